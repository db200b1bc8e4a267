package python

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/source"
)

const prelude = "import numpy as np\nfrom numpy import array\n"

// programs each leave numbers in x, which are given row after row. TestSweepNumPyAgrees checks them.
var programs = []struct{ text, want string }{
	{"x = -2**2 + 2**-1 + 1_0 / 4 - -1e-1", "[-0.9]"},
	{"x = array([\n  [1, 2.],  # it's [\n\n  [.5, -4],\n])", "[1 2 0.5 -4]"},
	{"x = [[0] * 2 + [1], (3, 4, 5)]", "[0 0 1 3 4 5]"},
	{"a = array([[1., 2], [3, 4]]); b = a[:, 1]; b /= 2; x = a", "[1 1 3 2]"},
	{"a = array([[1., 2], [3, 4]]); b = a[:, [1]]; b /= 2; x = a", "[1 2 3 4]"},
	{"a = array([[1., 2], [3, 4]]); b = a.copy(); b[0] = 0; a = a * [1, 10]; x = a.T", "[1 3 20 40]"},
	{"d = {'a': array([[1., 2, 3]])}; b = d[\"a\"]; d['a'] *= 2; x = b", "[2 4 6]"},
	{"x = array([[1., 2, 3], [4, 5, 6]]); x[:, [0, -1]] = x[:, [2, 0]] / 10", "[0.3 2 0.1 0.6 5 0.4]"},
	{"x = array([[1., 2], [3, 4]]); x[(x[:, 0] > 2) | (x[:, 1] == 7), 1] += 5; x[0][:1] = 9", "[9 2 3 9]"},
	{"x = array([[15, 25]]); x[:, 0] = x[:, 0] / 10", "[1 25]"},
	{"x = array([[15, 25]], dtype=float); x[:, 0] = x[:, 0] / 10", "[1.5 25]"},
	{"x = np.zeros((2, 2))\nfor i in range(x.shape[0]):\n\tif i == 0: x[i, 1] = 1\n\telif not i > 1:\n\t\tx[i, 0] = len(x)\n\telse: pass", "[0 1 2 0]"},
	{"x = array([[1., 2], [3, 4]])\nfor row in x:\n  row[1] *= np.sqrt(4)", "[1 4 3 8]"},
	{"x = np.vstack([np.ones((1, 2)), [float('-inf'), np.inf], np.arange(2).astype('float64')])", "[1 1 -Inf +Inf 0 1]"},
	{"def twice(v, by: float = 2) -> float:\n    '''Text.'''\n    return v * by\na, b = twice(1), \\\n twice(1, by=3)\nx = []\nx.append([a, b])", "[2 3]"},
	{"x = 1\nif __name__ == '__main__' + '':\n    pass", "[1]"},
	{"import time\nx: int = 3\nstamp = time.time() + x\nprint(stamp)", "[3]"},
}

func TestProgramsGiveWhatNumPyGives(t *testing.T) {
	for _, p := range programs {
		result, err := Run([]byte(prelude + p.text))
		require.NoError(t, err, p.text)
		x := result.Variables.Get("x")
		require.NoError(t, matlab.Fault(x), p.text)
		assert.Equal(t, p.want, fmt.Sprintf("%.12g", x.(*matlab.Matrix).Data), p.text)
	}
}

func TestTheOutermostFunctionGivesTheCase(t *testing.T) {
	result, err := Run([]byte(`# -*- coding: utf-8 -*-
"""Two
lines."""
from pypower.idx_bus import PD, REF
from pypower import idx_brch
def base():
    return dict(bus=[[1, REF, 5]], names=['it\'s', u"é" r'\n'])
def heavy(factor=2):
    ppc = base()
    ppc["bus"][0][PD] *= factor + idx_brch.BR_R
    ppc["when"] = datetime.now()
    return ppc
if __name__ == "__main__":
    runpf(heavy())
`))
	require.NoError(t, err)
	assert.Equal(t, []string{"heavy", " Two\n lines."}, []string{result.Function, result.Comment})
	ppc := result.Variables.Get("ppc").(*matlab.Struct)
	assert.Equal(t, []float64{1, 3, 20}, ppc.Get("bus").(*matlab.Matrix).Data)
	assert.Equal(t, []matlab.Value{matlab.Text("it's"), matlab.Text(`é\n`)}, ppc.Get("names").(*matlab.Cell).Items)
	assert.ErrorContains(t, matlab.Fault(ppc.Get("when")), `line 11, column 19: "datetime" is neither`)
}

var faults = map[string]string{
	"x = array([[1, 2],\n[3]])":                    "4:1: the table is ragged: row 2 has 1 values",
	"x = [[1, 2],\n[3]]":                           "4:1: the table is ragged",
	"x = array([[1, 2],\n":                         "3:10: this bracket is never closed",
	"x = array([[1 2]])":                           `3:15: "2" is not supported here`,
	"x = 'open":                                    "3:5: this text has no closing quote",
	"x = 1\n  x = 2":                               "4:3: this line is not indented",
	"x = array([1]); x /= 2":                       "give it dtype=float",
	"x = np.loadtxt('bus.txt')":                    `3:5: "numpy.loadtxt" is not a supported function`,
	"import os\nx = os.system('true')":             `"os.system" is not a supported function`,
	"x = array([1.])\nchange(x)":                   `4:1: "change" is neither`,
	"x = array([1.])\ny = x.view()\ny[0] = 2":      `the attribute "view"`,
	"x = 1\nwhile x < 5:\n  x += 1":                `"while" is neither`,
	"x = 1\nif odd():\n  pass\nelse:\n  x = 2":     `"odd" is neither`,
	"x = 1\ny = x = odd()":                         "is",
	"x = 1\nfor i in [1]:\n  break\n  x = 2":       `"break" is neither`,
	"x = 1\nexec('x = 2')":                         `"exec" is neither`,
	"x = 1 if True else 2":                         `"if" is not supported here`,
	"def a():\n  return {}\ndef b():\n  return {}": "both a and b could be the case",
	"def f():\n  return f()":                       "deeper than the limit",
	"x = []\nx.append(x)":                          "deeper than the limit",
	"x = np.zeros((100000, 100000))":               "larger than the limit",
	"for i in range(999999):\n  np.zeros(999999)":  "computes more than the limit",
	"x = " + strings.Repeat("[", 1e4):              "deeper than the limit",
	"x = " + strings.Repeat("-", 1e4) + "1":        "deeper than the limit",
	"x = [1]\nfor i in range(99):\n  x = x + x":    "limit",
}

func TestFaultsNameTheirPlaceAndCause(t *testing.T) {
	for text, want := range faults {
		result, err := Run([]byte(prelude + text))
		if err == nil {
			err = matlab.Fault(result.Variables.Get("x"))
		}
		if assert.Error(t, err, "%.40s", text) {
			assert.ErrorContains(t, source.InFile("f", err), want)
		}
	}
}

func TestPythonIsToldFromMATLAB(t *testing.T) {
	for text, want := range map[string]bool{
		"# a case\n\"\"\"Text": true, "from numpy import array": true, "import numpy as np": true, "def case():": true,
		"ppc = {}\nppc['bus'] = 1": true, "function mpc = a\n% ppc['bus']": false, "# Octave\nmpc.bus = [1]": false, "": false,
	} {
		assert.Equal(t, want, Is([]byte(text)), text)
	}
}

func FuzzRun(f *testing.F) {
	for _, p := range programs {
		f.Add(prelude + p.text)
	}
	for text := range faults {
		if !strings.Contains(text, "99") {
			f.Add(prelude + text[:min(len(text), 300)])
		}
	}
	f.Fuzz(func(t *testing.T, program string) {
		result, err := Run([]byte(program))
		if err != nil {
			return
		}
		for _, field := range result.Variables.Fields {
			if m, ok := field.Value.(*matlab.Matrix); ok {
				require.Len(t, m.Data, m.Rows*m.Cols)
				if m.Rows > 0 {
					m.Locate(m.Rows-1, 0)
				}
			}
		}
	})
}
