package cbf

import (
	"bytes"
	"compress/gzip"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/conic/affine"
)

// file writes a file of which each argument is a section, with | between lines.
func file(sections ...string) string {
	return strings.ReplaceAll(strings.Join(sections, "\n\n"), "|", "\n") + "\n"
}

const head = "VER|3|OBJSENSE|MIN|VAR|2 1|F 2" // seven lines, so that the next section begins on line 9

var everything = file(
	"# every part that is read|VER|4", "OBJSENSE|MAX", "PSDVAR|1|2", "VAR|4 3|F 1|L- 1|Q 2", "INT|0", "PSDCON|1|2",
	"CON|9 5|QR 3|F 1|L= 1|L+ 1|SVECPSD 3",
	"OBJFCOORD|2|0 0 0 1|0 1 0 3", "OBJACOORD|1|0 2", "OBJBCOORD|7",
	"FCOORD|1|4 0 0 1 5", "ACOORD|5|5 3 2|0 0 1|1 1 -1|3 0 9|7 2 4", "BCOORD|3|2 6|4 -1|6 8",
	"HCOORD|1|0 0 1 0 2", "DCOORD|1|0 1 1 3",
)

func evaluate(f affine.Form, x []float64) float64 {
	for _, t := range f.Terms {
		f.Constant += t.Value * x[t.Column]
	}
	return f.Constant
}

func slacksAt(p *backend.Problem, x []float64) (slacks []float64) {
	for _, row := range affine.Slacks(p) {
		slacks = append(slacks, evaluate(row, x))
	}
	return slacks
}

// somewhere is x = (1, -3, 5, 4) and X = [2, 0.5; 0.5, 6].
var somewhere = []float64{1, -3, 5, 4, 2, 0.5 * math.Sqrt2, 6}

func TestReadsEveryPart(t *testing.T) {
	program, err := Read(strings.NewReader(everything), "all.cbf")
	require.NoError(t, err)
	p := program.Problem
	assert.True(t, program.Maximise)
	assert.Equal(t, backend.Cones{Zero: 1, Nonnegative: 2, SecondOrder: []int{3, 2}, PSD: []int{2, 2, 2}}, p.Cones)
	assert.InDelta(t, -(2 + 2*3*0.5 + 2*1 + 7), evaluate(affine.Objective(p), somewhere), 1e-14)
	assert.InDeltaSlice(t, []float64{
		2*5*0.5 - 1, // L=
		2 * 4, 3,    // L+, and L- on x1
		(1 + 3) / math.Sqrt2, (1 - 3) / math.Sqrt2, 6, // QR
		5, 4, // Q on x2, x3
		8, 4 * 5, 0, // SVECPSD
		0, 2 * math.Sqrt2, 3, // PSDCON
		2, 0.5 * math.Sqrt2, 6, // PSDVAR
	}, slacksAt(p, somewhere), 1e-14)
}

func compressed(t testing.TB, text string) []byte {
	var buffer bytes.Buffer
	w := gzip.NewWriter(&buffer)
	_, err := w.Write([]byte(text))
	require.NoError(t, errors.Join(err, w.Close()))
	return buffer.Bytes()
}

func TestReadsOtherSpellings(t *testing.T) {
	want, err := Read(strings.NewReader(everything), "")
	require.NoError(t, err)
	for name, text := range map[string]string{
		"gzip":           string(compressed(t, everything)),
		"Windows":        "\ufeff" + strings.ReplaceAll(everything, "\n", "\r\n"),
		"no blank lines": strings.TrimSpace(strings.ReplaceAll(everything, "\n\n", "\n")),
		"tabs, comments": strings.NewReplacer(" ", " \t", "\n", " # note\n").Replace(everything),
	} {
		got, err := Read(strings.NewReader(text), "")
		require.NoError(t, err, name)
		assert.Equal(t, want, got, name)
	}
}

func TestRefusesTheRestByName(t *testing.T) {
	for section, want := range map[string]string{
		"INT|1|0":             "x.cbf:10: not supported: integer variables (INT)",
		"POWCONES|1 2|2|1|1":  "power cones (POWCONES)",
		"POW*CONES|1 2|2|1|1": "power cones (POW*CONES)",
		"CON|3 1|EXP 3":       "the exponential cone (EXP)",
		"CON|3 1|EXP* 3":      "the exponential cone (EXP*)",
		"CON|3 1|@0:POW 3":    "the power cone (POW)",
		"CON|3 1|GMEANABS 3":  "the geometric mean cone (GMEANABS)",
		"CON|3 1|ONENORM 3":   "the norm cone ONENORM",
		"OBJBCOORD|1|CHANGE":  "a sequence of problems (CHANGE)",
	} {
		_, err := Read(strings.NewReader(file(head, section)), "x.cbf")
		assert.ErrorIs(t, err, errors.ErrUnsupported, section)
		assert.ErrorContains(t, err, want)
	}
}

func TestNamesThePlaceOfAFault(t *testing.T) {
	whole := compressed(t, everything)
	for text, want := range map[string]string{
		"":                           "x.cbf:1: the file has no VER",
		"function mpc = a":           `x.cbf:1: a CBF file begins with VER, not "function"`,
		file("VER|5"):                "x.cbf:2: not supported: version 5",
		file("VER|1|VAR|1 1|F 1"):    "the file has no OBJSENSE",
		file("VER|1|OBJSENSE|min"):   `x.cbf:4: OBJSENSE is MIN or MAX, not "min"`,
		file("VER|1|OBJSENSE|MIN"):   "the file declares no variables",
		string(whole[:len(whole)-5]): "unexpected EOF",

		file(head, "VAR|1 1|F 1"):                          "x.cbf:9: VAR appears twice",
		file(head, "QCOORD|0"):                             `x.cbf:9: unknown keyword "QCOORD"`,
		file(head, "CON|3 1|Z 3"):                          `x.cbf:11: unknown cone "Z"`,
		file(head, "CON|3 1|Q 2"):                          "x.cbf:11: the cones of CON cover 2 of its 3 entries",
		file(head, "CON|3 1|Q 4"):                          "x.cbf:11: the size of the cone is 4, which is outside 1 to 3",
		file(head, "CON|1 1|QR 1"):                         "a QR cone has at least 2 entries",
		file(head, "CON|4 1|SVECPSD 4"):                    "not the triangle of a matrix",
		file(head, "CON|2000000000 1|L= 2000000000"):       "x.cbf:10: the size of CON is 2000000000, which is outside",
		file(head, "PSDCON|1|99999999999999999999"):        "x.cbf:11: the order of the matrix is 99999999999999999999",
		file(head, "PSDCON|2|9000|9000"):                   "x.cbf:12: the matrices of PSDCON exceed the limit",
		file(head, "OBJACOORD|999999999999"):               "x.cbf:10: the number of coordinates",
		file(head, "OBJACOORD|2|0 1"):                      "x.cbf:11: the file ends inside OBJACOORD",
		file(head, "OBJACOORD|1|0 1|1 1"):                  "x.cbf:12: expected a keyword",
		file(head, "OBJACOORD|2|0 1|BCOORD"):               "x.cbf:12: OBJACOORD needs 2 fields",
		file(head, "OBJACOORD|1|2 1"):                      "x.cbf:11: the variable index is 2, which is outside 0 to 1",
		file(head, "OBJACOORD|1|0.5 1"):                    "not a whole number",
		file(head, "OBJACOORD|1|0 NaN"):                    `"NaN" is not a finite number`,
		file(head, "OBJACOORD|1|0 1,5"):                    `"1,5" is not a finite number`,
		file(head, "BCOORD|1|0 1"):                         "x.cbf:11: there is no room for a constraint index of 0",
		file(head, "OBJBCOORD|1|CON|1 1|L= 1"):             "x.cbf:11: CON must come before all coordinates",
		file(head, "OBJACOORD|2|0 1|0 2"):                  "x.cbf:12: line 11 gives the same coordinate",
		file(head, "PSDCON|1|2|DCOORD|2|0 1 0 1|0 0 1 1"):  "x.cbf:15: line 14 gives the same coordinate",
		file(head, "PSDCON|1|2|DCOORD|1|0 2 0 1"):          "the row in the matrix is 2",
		file(head, "#"+strings.Repeat("x", 2*longestLine)): "x.cbf:9: the line is longer",
	} {
		_, err := Read(strings.NewReader(text), "x.cbf")
		assert.ErrorContains(t, err, want)
	}
}

func TestWrittenFileReadsBack(t *testing.T) {
	first, err := Read(strings.NewReader(everything), "")
	require.NoError(t, err)
	var text bytes.Buffer
	require.NoError(t, Write(&text, first.Problem, "a name\nVER\n9"))
	assert.True(t, strings.HasPrefix(text.String(), "# a name VER 9\nVER\n1\n"))
	second, err := Read(&text, "")
	require.NoError(t, err)
	assert.Equal(t, first.Problem.Cones, second.Problem.Cones)
	assert.Equal(t, affine.Objective(first.Problem), affine.Objective(second.Problem))
	assert.InDeltaSlice(t, slacksAt(first.Problem, somewhere), slacksAt(second.Problem, somewhere), 1e-14)
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(everything))
	f.Add(compressed(f, everything))
	f.Add([]byte(file(head, "CON|3 1|@0:POW 3")))
	f.Fuzz(func(t *testing.T, data []byte) {
		small := limits{size: 1000, entries: 1000}
		first, err := read(bytes.NewReader(data), "fuzz.cbf", small)
		if err != nil {
			require.ErrorContains(t, err, "fuzz.cbf:")
			return
		}
		var text bytes.Buffer
		require.NoError(t, Write(&text, first.Problem, ""))
		second, err := Read(&text, "")
		require.NoError(t, err)
		require.Equal(t, first.Problem.C, second.Problem.C)
		require.Len(t, second.Problem.B, len(first.Problem.B))
	})
}
