package matlab

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/internal/testkit/testnet"
)

// show writes a matrix as MATLAB's mat2str does with 12 digits, without the brackets.
func show(v Value) string {
	m, ok := v.(*Matrix)
	if !ok {
		return fmt.Sprint(v)
	}
	var rows []string
	for i := range m.Rows {
		var cells []string
		for _, x := range m.Row(i) {
			cells = append(cells, strings.TrimPrefix(strconv.FormatFloat(x, 'g', 12, 64), "+"))
		}
		rows = append(rows, strings.Join(cells, " "))
	}
	return strings.Join(rows, ";")
}

// programs each leave a value in x. TestSweepOctaveAgrees checks the expected values.
var programs = []struct{ text, want string }{
	{"x = [1 -2]", "1 -2"},
	{"x = [1 - 2]", "-1"},
	{"x = [1-2 3]", "-1 3"},
	{"x = [1 2 3 - 4 5 -6]", "1 2 -1 5 -6"},
	{"x = [1 2 3 *4 5 ./ 2 1./4]", "1 2 12 2.5 0.25"},
	{"x = [1, -50/3 12/sqrt(4) +4]", "1 -16.6666666667 6 4"},
	{"a = 2; x = [a -a, a - a, a (3)]", "2 -2 0 2 3"},
	{"a = [1 2]; x = [a' a']", "1 1;2 2"},
	{"x = [1 2\n\n3 4;;\n% 5 6\n7 8 % nine\n]", "1 2;3 4;7 8"},
	{"x = [1 2 ... rest\n 3]", "1 2 3"},
	{"x = [1,2,;3,4,]", "1 2;3 4"},
	{"x = [1. .5 -.5 1e3 1E-2 1d2 2.e1 007]", "1 0.5 -0.5 1000 0.01 100 20 7"},
	{"x = [1 Inf -Inf NaN]", "1 Inf -Inf NaN"},
	{"x = [1 2 3:5]", "1 2 3 4 5"},
	{"x = [1 2 3 : 5]", "1 2 3 4 5"},
	{"x = [1 2 3 == 3]", "1 2 1"},
	{"x = 1;\n%{\nx = 2;\n%}\n", "1"},
	{"x = -2^2 + 2^-1 + 2^3^2", "60.5"},
	{"x = 1:2 + 3", "1 2 3 4 5"},
	{"x = ~0 == 1 | 0 & 0", "1"},
	{"x = 0:0.1:0.3", "0 0.1 0.2 0.3"},
	{"x = 5:-2:0", "5 3 1"},
	{"x = size(1:0)", "1 0"},
	{"x = [1 2;3 4] * [1;1]", "3;7"},
	{"x = [1 2;3 4] .^ 2 ./ [1 2]", "1 2;9 8"},
	{"x = 2 \\ [4 6]", "2 3"},
	{"x = [[1;2] [3;4]; [] 5 6]", "1 3;2 4;5 6"},
	{"a = [1 2 3;4 5 6]; x = [a(2) a(end) a(end,1) a(1,end-1)]", "4 6 4 2"},
	{"a = [1 2 3;4 5 6]; x = a(:)'", "1 4 2 5 3 6"},
	{"a = [1 2 3;4 5 6]; x = a(a > 2)", "4;5;3;6"},
	{"a = [1 2 3;4 5 6]; x = a(a(:,1) > 1, [3 1])", "6 4"},
	{"x = [1 2 3;4 5 6]; x(:, [1, 3]) = x(:, [1 3]) / 10", "0.1 2 0.3;0.4 5 0.6"},
	{"x = [1 2;3 4]; x(:, [2 1]) = x", "2 1;4 3"},
	{"x = [1 2;3 4]; x([2 1], :) = x", "3 4;1 2"},
	{"x = [1 2;3 4]; x(end+1, :) = [5 6]; x(1, 4) = 7", "1 2 0 7;3 4 0 0;5 6 0 0"},
	{"x = [1 2;3 4;5 6]; x(2, :) = []; x(:, 1) = []", "2;6"},
	{"x = 1:5; x([1 3]) = []", "2 4 5"},
	{"x = []; x(3) = 1", "0 0 1"},
	{"x = []; x(:, 1) = [1;2]", "1;2"},
	{"x = [1 2]; y = x; y(1) = 9", "1 2"},
	{"s.a = [1 2]; t = s; t.a(1) = 9; x = s.a", "1 2"},
	{"s.a.b = 3; x = s.('a').b", "3"},
	{"c = {'a', 2; 'b', [3 4]}; x = c{2, 2}", "3 4"},
	{"c = {[1 2]}; x = c{1}; x(1) = 5; x = c{1}", "1 2"},
	{"x = strcmp({'it''s', 'b'}, \"it's\")", "1 0"},
	{"s = struct('a', 1, 'b', 2); s = rmfield(s, 'a'); x = [isfield(s, 'a') isfield(s, 'b')]", "0 1"},
	{"x = 0; if x, x = 1; elseif [1 1], x = 2; else, x = 3; end", "2"},
	{"x = 1; if 0\n y = no_such_function(2);\nend", "1"},
	{"x = 1; if [], x = 2; end; if [1 0], x = 3; end", "1"},
	{"x = 0; for k = 1:9, if k == 2, continue; end; if k > 4, break; end; x = x + k; end", "8"},
	{"x = []; for k = 1:2, r = [0 0]; r(k) = k; x = [x; r]; end", "1 0;0 2"},
	{"x = 1; while x < 100, x = x * 3; end", "243"},
	{"x = 0 && no_such_variable", "0"},
	{"x = 2; x *= 1 + 2", "6"},
	{"x = 100 * sin(acos(0.85))", "52.6782687643"},
	{"x = [sind(180) cosd(60) tand(45) atan2(1, 1) hypot(3, 4)]", "0 0.5 1 0.785398163397 5"},
	{"x = [round(-2.5) fix(-2.5) floor(-2.5) ceil(-2.5) mod(-1, 3) rem(-1, 3) mod(5, 0)]", "-3 -2 -3 -2 2 -1 5"},
	{"x = [log(exp(2)) log10(1000) abs(-2) sign(-3) pi]", "2 3 2 -1 3.14159265359"},
	{"a = [1 5;7 2]; x = [sum(a) sum(a, 2)' prod([2 3]) mean(a(:)) sum([])]", "8 7 6 9 6 3.75 0"},
	{"a = [1 5;7 NaN]; x = [max(a) min(a, [], 2)' max([1 9], 4)]", "7 5 1 7 4 9"},
	{"[a, k] = max([3 9 4]); x = [a k]", "9 2"},
	{"x = find(isinf([1;Inf;-Inf]) & [1;1;0])", "2"},
	{"[r, c] = find([0 1;1 0]); x = [r c]", "2 1;1 2"},
	{"[~, x] = ismember([5 1], [7 5])", "2 0"},
	{"x = sortrows([2 1;1 2;2 0], [1 -2])", "1 2;2 1;2 0"},
	{"x = [unique([3 1 3]) sort([2 1]) cumsum([1 2])]", "1 3 1 2 1 3"},
	{"x = [any([0 1]) all([0 1]) isempty([]) isnan(NaN)]", "1 0 1 1"},
	{"a = zeros(2, 3); [r, c] = size(a); x = [r c size(a) size(a, 1) numel(a) length(a)]", "2 3 2 3 2 6 3"},
	{"x = [ones(2, 1) eye(2) repmat([1;2], 1, 2)]", "1 1 0 1 1;1 0 1 2 2"},
	{"x = [reshape(1:4, 2, []); linspace(0, 1, 2)]", "1 3;2 4;0 1"},
	{"y = 1; clear y; x = exist('y', 'var')", "0"},
	{"s = 'b'; switch s\n case 'a'\n x = 1;\n case {'c', 'b'}\n x = 2;\n otherwise\n x = 3;\n end", "2"},
	{"x = 0; for k = 1:3, switch k, case 1, continue; case {2 7}, x = x + 10; otherwise, x = x + 1; end; end", "11"},
	{"try\n x = 1;\n catch err\n x = 2;\n end", "1"},
	{"z = (3 + 4i) * 2 / (1 - 1j); x = [real(z) imag(z) abs(3 + 4*j) angle(i) 1i^2]", "-1 7 5 1.57079632679 -1"},
	{"z = [1+2i 3i -4j]; x = imag([z' z.'])", "-2 2;-3 3;4 -4"},
	{"z = zeros(1, 2); z(2) = complex(1, 2); z(3) = 5; z(1) = []; x = [real(1 ./ z) imag(sum(conj(z)))]", "0.2 0.2 -2"},
	{"z = [1 2i; 3 4] * [1i; 1]; x = [real(z) imag(z)]", "0 3;4 3"},
	{"z = 2 * exp(1i * pi / 6); x = [imag(z) imag(sqrt(-4)) z == z]", "1 2 1"},
	{"z = [1i 2]; y = z; y(1) = 3i; x = imag(z(1))", "1"},
	{"x = [cat(1, [1 2], [3 4]) cat(2, [5;6], [7;8])]", "1 2 5 7;3 4 6 8"},
	{"p = cat(3, [1 2;3 4], [5 6;7 8]); x = [p(:, 1, 2) p(:, 2, end)]", "5 6;7 8"},
	{"x = full(sparse([1 2 2], [3 1 1], [5 6 1], 2, 3))", "0 0 5;7 0 0"},
	{"x = sparse(2, 2); x(1, :) = 4; x = full([x; sparse(1, 2, 1)])", "4 4;0 0;0 1"},
	{"x = strcmp(sprintf('%s-%03d|%5.2f %g%%', 'a', 7, pi, 1e6), 'a-007| 3.14 1e+06%')", "1"},
	{"x = strcmp(sprintf('%d, ', [1 2;3 4]), '1, 3, 2, 4, ')", "1"},
	{"x = strcmp([num2str(12) num2str(pi) num2str(1234.56789) num2str(0.5, '%.2f') num2str(pi, 3)], '123.14161234.56790.503.14')", "1"},
	{"x = str2double(strcat('1', lower('E '), int2str(1.6)))", "100"},
	{"s.(sprintf('g%d', 2)) = 4; x = s.g2", "4"},
	{"a = 1; c = {'a' a 'b'; 'c' 2 'd'}; x = size(c) % the boys'", "2 3"},
}

// padding makes a text long enough for scanRun, which stays clear of the end.
var padding = "\n%" + strings.Repeat(" ", window)

func TestProgramsGiveWhatMATLABGives(t *testing.T) {
	for _, p := range programs {
		for _, text := range []string{p.text, p.text + padding} {
			result, err := Run([]byte(text))
			require.NoError(t, err, p.text)
			assert.Equal(t, p.want, show(result.Variables.Get("x")), p.text)
		}
	}
}

func TestIndexConstantsBindByPosition(t *testing.T) {
	for text, want := range map[string]string{
		"[a, b, c, d, e, f, PD] = idx_bus; x = [a d e PD]":                                           "1 4 1 3",
		"[a b c d e f g h i j k ...\n PF l m n o p ANGMIN] = idx_brch; x = [k PF ANGMIN]":            "11 14 12",
		"[a, b, c, d, e, f, g, h, PMAX, i, MU, j, k, l, PC1] = idx_gen; x = [PMAX MU PC1]":           "9 22 11",
		"define_constants; x = [VMIN RATE_A ANGMAX QC2MAX NCOST COST CT_TAREALOAD CT_REP CT_NEWVAL]": "13 6 13 16 4 5 8 1 7",
		"c = idx_dcline; x = [c.PMIN c.LOSS1]":                                                       "10 17",
	} {
		result, err := Run([]byte(text))
		require.NoError(t, err, text)
		assert.Equal(t, want, show(result.Variables.Get("x")), text)
	}
}

func TestFunctionsGiveTheirNameOutputsAndComment(t *testing.T) {
	result, err := Run([]byte("function [a, b] = 14-bus\n% one\n%two\n\n% three\na = 1; return; b = 2;\nend\n"))
	require.NoError(t, err)
	assert.Equal(t, "14-bus", result.Function)
	assert.Equal(t, []string{"a", "b"}, result.Outputs)
	assert.Equal(t, " one\ntwo", result.Comment)
	assert.Nil(t, result.Variables.Get("b"))
}

var faults = []struct{ text, place, cause string }{
	{"x = [1 2\n3\n4 5]", "2:2", "row 2 has 1 values where other rows have 2"},
	{"x = [1 2 3\n3 4\n4 5]", "1:10", "row 1 has 3 values where other rows have 2"},
	{"x = [1 2\n3 0,5\n4 5]", "2:5", "decimal point"},
	{"x = [1 2\n3 4", "2:4", "the file ends inside the table that opens on line 1"},
	{"x = [1 2\ny = 3", "2:1", `its closing "]" is missing`},
	{"x = [1,,2]", "1:8", "a value is missing"},
	{"x = [1 2.3.4]", "1:8", `"2.3.4" is not a number`},
	{"x = [1 2ix]", "1:8", "not a number"},
	{"x = acos(2)", "1:5", "complex"},
	{"x = floor(1i)", "1:5", "not a complex number"},
	{"x = [1 \u22122]", "1:8", "typographic minus"},
	{"% é\nx = 'é' ? 2", "2:9", "unexpected character"},
	{"x = 'open", "1:5", "no closing '"},
	{"%{\nx = 1", "1:1", "never closed"},
	{"x = 1;\n1 2 3;", "2:3", "expected the end of the statement"},
	{"x = y + 1", "1:5", `"y" is neither a variable`},
	{"x = [1 2]; y = x(3)", "1:16", "there is no element 3"},
	{"x = [1 2]; x(0) = 1", "1:12", "positive whole number"},
	{"x = [1 2] + [1 2 3]", "1:11", "do not match"},
	{"if 1\nx = 1", "1:1", `has no "end"`},
	{"switch 1\ncase 1", "1:1", `has no "end"`},
	{"x = @sin", "1:5", "function handles"},
	{"function x = f\nx = abs(1);\nfunction y = abs(a)\ny = 2;", "2:5", "only the first is evaluated"},
	{"clc\nfunction x = f\nx = 1;", "2:1", "must open its file"},
	{"error('stop')", "1:1", "its own error"},
	{"x = load('other.mat')", "1:5", "cannot reach other files or programs"},
	{"system('true')", "1:1", "cannot reach other files or programs"},
	{"eval('x = 1')", "1:1", "cannot reach other files or programs"},
	{"x = 1:1e12", "1:6", "longer than the limit"},
	{"x = 1:Inf", "1:6", "longer than the limit"},
	{"x = zeros(1e5)", "1:5", "larger than the limit"},
	{"x(1e9) = 1", "1:1", "past the limit"},
	{"x(1e6, 1e6) = 1", "1:1", "larger than the limit"},
	{"x = (1:1e5)' + (1:1e5)", "1:14", "larger than the limit"},
	{"x = " + strings.Repeat("(", 201) + "1" + strings.Repeat(")", 201), "1:205", "deeper than the limit of 200"},
	{"x = " + strings.Repeat("[", 1e5), "1:205", "deeper than the limit of 200"},
	{"x = " + strings.Repeat("-", 1e5) + "1", "1:205", "deeper than the limit of 200"},
}

func TestFaultsNameTheirPlaceAndCause(t *testing.T) {
	for _, f := range faults {
		result, err := Run([]byte(f.text))
		if err == nil {
			err = Fault(result.Variables)
		}
		require.ErrorContains(t, err, f.cause, "%.40s", f.text)
		assert.ErrorContains(t, source.InFile("f", err), "f:"+f.place+": ", "%.40s", f.text)
	}
}

func TestOnlyWhatDependsOnAFailedStatementIsLost(t *testing.T) {
	for text, lost := range map[string]bool{
		"y = odd(2); plot(y); hold on; z = y + 1":               false,
		"s.when = datestr(now); s.x = 1; x = s.x":               false,
		"x = odd(2); x = 1":                                     false,
		"f = @(k) 'a'; g = cellfun(@numel, {}); t(2).a = 1":     false,
		"if odd(1), y = 2; error('old'); end":                   false,
		"for k = odd(1), if k, break; end; y = k; end":          false,
		"try, y = odd(1); catch, y = 2; end":                    false,
		"global y; disp(x(9)); savecase('a', x); y = load('a')": false,
		"y = odd(2); x = y + 1":                                 true,
		"x(odd(1)) = 2; x(1) = 3":                               true,
		"s.a = odd(1); t = s; x = t.a":                          true,
		"s.a = 1; s.(odd(1)) = 2; x = s.a":                      true,
		"s = odd(1); s.a = 1; x = s.a":                          true,
		"[y, x] = odd(1)":                                       true,
		"if odd(1), y = 1; else, x = 2; end":                    true,
		"switch odd(1), case 1, x = 2; end":                     true,
		"while odd(1), x = 2; end":                              true,
		"for k = 1:2, if odd(k), break; end; y = k; end":        true,
		"if odd(1), return; end":                                true,
		"if odd(1), s.a = 1; end; x = exist('s', 'var')":        true,
		"s.b = 1; if odd(1), s.a = 1; end; x = isfield(s, 'a')": true,
		"try, odd(1); x = 2; end":                               true,
		"try, y = odd(1); catch, x = 2; end":                    true,
		"try, try, odd(1); end; catch, x = 2; end":              true,
		"global x":                           true,
		"my_script":                          true,
		"if odd(1), my_script(); end":        true,
		"if odd(1), clear x; end":            true,
		"if odd(1), y = evalc('x = 2'); end": true,
		"load other.mat":                     true,
		"load('other.mat')":                  true,
	} {
		result, err := Run([]byte("x = 1; " + text))
		if err == nil {
			err = Fault(result.Variables.Get("x"))
		}
		if assert.Equal(t, lost, err != nil, "%s: %v", text, err) && !lost {
			assert.Equal(t, "1", show(result.Variables.Get("x")), text)
			assert.Contains(t, result.Skipped.Warnings()[0], "line 1 is passed over", text)
		}
	}
}

func TestApostrophesInNamesNeedNotBeDoubled(t *testing.T) {
	names := []string{"St Anne's 138", "L'Anse d'Or", "James' Bay", "'t Hof", "Jones'", "D'Évry", "Pier' 2", "Quay"}
	for _, separator := range []string{";\n\t", "\n", "; % it's\n", "; "} {
		result, err := Run([]byte("x = {\n'" + strings.Join(names, "'"+separator+"'") + "'};"))
		require.NoError(t, err)
		cell := result.Variables.Get("x").(*Cell)
		require.Len(t, cell.Items, len(names))
		for i, name := range names {
			assert.Equal(t, Text(name), cell.Items[i], "%q", separator)
		}
	}
}

func TestScaleLoadScalesAsInMATPOWER(t *testing.T) {
	const start = `c.bus = [1 3 10 4 0 0 1; 2 1 30 8 0 0 2]; c.gen = [2 -5 -1 0 -4 1 100 1 0 -20]; c.gencost = [2 0 0 3 1 6 7];`
	for call, want := range map[string]string{ // Pd, Qd, and the load's Pmin, Qmin and cost
		"c = scale_load(2, c)": "20 60 8 16 -40 -8 0.5 6 14",
		"c = scale_load([2 3], c, [], struct('pq', 'P', 'cost', 0))":                "20 90 4 8 -60 -4 1 6 7",
		"c = scale_load(2, c, [1; 0])":                                              "20 30 8 8 -20 -4 1 6 7",
		"c = scale_load(30, c, [], struct('scale', 'QUANTITY'))":                    "5 15 2 4 -10 -2 2 6 3.5",
		"c = scale_load(100, c, [], struct('scale', 'QUANTITY', 'which', 'FIXED'))": "20 60 8 16 -20 -4 1 6 7",
		"c.bus = scale_load(2, c.bus)":                                              "20 60 8 16 -20 -4 1 6 7",
		"[c.bus, c.gen] = scale_load(2, c.bus, c.gen, [], struct('which', 'D'))":    "10 30 4 8 -40 -8 1 6 7",
	} {
		result, err := Run([]byte(start + call + "; x = [c.bus(:, 3)' c.bus(:, 4)' c.gen([10 5]) c.gencost(5:7)]"))
		require.NoError(t, err, call)
		assert.Equal(t, want, show(result.Variables.Get("x")), call)
	}
}

func TestEndlessProgramsAreStopped(t *testing.T) {
	for _, text := range []string{
		"while 1, end",
		"x = 1; while 1, x = [x x]; end",
		"x = 'ab'; while 1, x = [x x]; end",
		"x = {1}; while 1, x = {x}; end",
		"s.a = 1; while 1, s.a = s; end",
		"x = ones(1000); x = x * x",
		"while 1, y = odd(1); end",
		"x = 1" + strings.Repeat("+1", 2*maxChain),
	} {
		_, err := Run([]byte(text))
		assert.ErrorContains(t, err, "limit", "%.40s", text)
	}
}

func TestNestingUpToTheLimitIsRead(t *testing.T) {
	result, err := Run([]byte("x = " + strings.Repeat("[", source.MaxDepth) + "1" + strings.Repeat("]", source.MaxDepth)))
	require.NoError(t, err)
	assert.Equal(t, "1", show(result.Variables.Get("x")))
}

func TestNumbersAreRoundedCorrectly(t *testing.T) {
	number := rapid.StringMatching(`[-+]?([0-9]{1,18}(\.[0-9]{0,18})?|\.[0-9]{1,40}|[0-9]{30,40})([eE][-+]?[0-9]{1,3})?`)
	testnet.Check(t, 500, func(t *rapid.T) {
		words := rapid.SliceOfN(number, 1, 20).Draw(t, "words")
		blanks := rapid.SampledFrom([]string{" ", "\t", "\t  ", ", ", strings.Repeat(" ", window)}).Draw(t, "blanks")
		result, err := Run([]byte("x = [" + strings.Join(words, blanks) + ";]" + padding))
		require.NoError(t, err)
		got := result.Variables.Get("x").(*Matrix).Data
		require.Len(t, got, len(words))
		for i, word := range words {
			want, _ := strconv.ParseFloat(word, 64)
			require.Equal(t, math.Float64bits(want), math.Float64bits(got[i]), word)
		}
	})
}

// FuzzRun also checks that the fast path for plain numbers, which padding turns on, changes no value.
func FuzzRun(f *testing.F) {
	for _, p := range programs {
		f.Add(p.text)
	}
	for _, fault := range faults {
		f.Add(fault.text[:min(len(fault.text), 300)])
	}
	f.Fuzz(func(t *testing.T, program string) {
		text, err := source.Text([]byte(program))
		if err != nil {
			return
		}
		plain, err := Run(text)
		if err != nil {
			return
		}
		padded, err := Run([]byte(string(text) + padding))
		require.NoError(t, err)
		for _, field := range plain.Variables.Fields {
			if m, ok := field.Value.(*Matrix); ok && len(m.Data) < 1000 {
				require.Len(t, m.Data, m.Rows*m.Cols)
				require.Equal(t, show(m), show(padded.Variables.Get(field.Name)))
			}
		}
	})
}
