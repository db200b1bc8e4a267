// Package cbf reads and writes cone programs in the Conic Benchmark Format, versions 1 to 4.
//
// A file states, for scalar variables x and symmetric matrix variables X_j >= 0,
//
//	minimise or maximise   sum <Fobj_j, X_j> + aobj'x + bobj
//	subject to             sum <F_ij, X_j> + (Ax + b)_i   in the cones of CON, by rows i
//	                       sum x_j H_ij + D_i >= 0        for each matrix i of PSDCON
//	                       x                              in the cones of VAR
//
// The cones F, L+, L-, L=, Q, QR and SVECPSD are read. Integers, other cones and sequences of problems are refused.
package cbf

import (
	"bufio"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/coneflow/coneflow/backend"
)

// Program is the content of a file.
type Program struct {
	// Problem has the file's scalar variables first, and then each matrix variable, packed as in [backend.Cones].
	Problem *backend.Problem
	// Maximise says that the file's objective is the negative of Problem's.
	Maximise bool
}

// limits bound the memory that a file can ask for.
type limits struct {
	size    int // variables, and rows, with a matrix counted by its triangle
	entries int // coordinates in all
}

var defaultLimits = limits{size: 50_000_000, entries: 200_000_000}

// Named reports whether path has the extension of a CBF file, compressed or not.
func Named(path string) bool {
	return strings.HasSuffix(strings.TrimSuffix(strings.ToLower(path), ".gz"), ".cbf")
}

// ReadFile reads the file at path, as [Read] does.
func ReadFile(path string) (*Program, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return Read(file, path)
}

// Read reads one program, plain or compressed by gzip. Errors give name and the line. One about a valid part of the
// format that has no equivalent in a [backend.Problem] matches [errors.ErrUnsupported].
func Read(r io.Reader, name string) (*Program, error) {
	return read(r, name, defaultLimits)
}

func read(r io.Reader, name string, most limits) (*Program, error) {
	buffered := bufio.NewReader(r)
	r = buffered
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		var err error
		if r, err = gzip.NewReader(buffered); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	p := parser{lines: newLines(r, name), most: most}
	if err := p.parse(); err != nil {
		return nil, err
	}
	return p.program()
}

// triangle returns the number of entries on and below the diagonal of a matrix.
func triangle(order int) int { return order * (order + 1) / 2 }

// packed returns the place of entry (i, j), or of (j, i), in the lower triangle taken by columns.
func packed(order, i, j int) int {
	i, j = max(i, j), min(i, j)
	return j*order - j*(j-1)/2 + i - j
}
