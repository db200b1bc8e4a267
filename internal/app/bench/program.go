package bench

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/conic/cbf"
	"github.com/coneflow/coneflow/network/casefile"
)

// readable reports why the file at path cannot be read, if it cannot.
func readable(path string, s Settings) (err error) {
	if cbf.Named(path) {
		_, err = cbf.ReadFile(path)
	} else {
		_, err = casefile.Options{IgnoreUnmodelled: s.IgnoreUnmodelled}.Read(path)
	}
	return err
}

// build returns the cone program of a file, and the warnings about it.
func build(path, relaxation string, s Settings) (*cbf.Program, []string, error) {
	if cbf.Named(path) {
		program, err := cbf.ReadFile(path)
		return program, nil, err
	}
	net, err := casefile.Options{IgnoreUnmodelled: s.IgnoreUnmodelled}.Read(path)
	if err != nil {
		return nil, nil, err
	}
	model, err := formulate.Build(net, formulate.Options{
		Relaxation: formulate.Relaxation(relaxation), Objective: formulate.Objective(s.Objective), Plain: s.Plain, FreeLoadQ: s.FreeLoadQ,
	})
	if err != nil {
		return nil, nil, err
	}
	return &cbf.Program{Problem: model.Problem}, slices.Concat(net.Warnings, model.Warnings), model.Problem.Validate()
}

// digest identifies all of p that an answer is judged by.
func digest(p *backend.Problem) string {
	hash := sha256.New()
	var word [8]byte
	put := func(v uint64) {
		binary.LittleEndian.PutUint64(word[:], v)
		hash.Write(word[:])
	}
	for _, list := range [][]int{
		{p.Cones.Zero, p.Cones.Nonnegative}, p.Cones.SecondOrder, p.Cones.PSD, p.Cones.Hermitian,
		p.P.Start, p.P.Column, p.A.Start, p.A.Column,
	} {
		put(uint64(len(list)))
		for _, v := range list {
			put(uint64(v))
		}
	}
	for _, list := range [][]float64{{p.Offset}, p.P.Value, p.C, p.A.Value, p.B, p.Lower, p.Upper} {
		put(uint64(len(list)))
		for _, v := range list {
			put(math.Float64bits(v))
		}
	}
	return hex.EncodeToString(hash.Sum(nil)[:8])
}
