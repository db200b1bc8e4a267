package casefile

import (
	"bytes"
	"errors"
	"regexp"

	"github.com/coneflow/coneflow/internal/files/matfile"
	"github.com/coneflow/coneflow/internal/files/python"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/network/matpower"
	"github.com/coneflow/coneflow/network/powermodels"
	"github.com/coneflow/coneflow/network/psse"
)

// parse gives data to the reader of its format. Whatever is no other format is MATLAB.
func parse(data []byte) (*network.Network, error) {
	if matfile.IsBinary(data) {
		return matpower.Parse(data)
	}
	for _, kind := range binaryKinds {
		if bytes.HasPrefix(data, []byte(kind.start)) {
			return nil, wrongKind(kind.name)
		}
	}
	text, err := source.Text(data)
	if err != nil {
		return nil, wrongKind("binary data")
	}
	start := bytes.TrimSpace(text)
	if len(start) == 0 {
		return nil, errors.New("the file is empty")
	}
	read := matpower.Parse
	switch {
	case start[0] == '{' && psse.IsRAWX(start):
		read = psse.Parse
	case start[0] == '{':
		read = powermodels.Parse
	case isRAW(start):
		read = psse.Parse
	}
	net, err := read(text)
	if err != nil {
		return nil, explain(start[:min(len(start), 1024)], err)
	}
	return net, nil
}

// isRAW recognises the comment, or the first field IC, with which a RAW file opens.
func isRAW(start []byte) bool {
	if bytes.HasPrefix(start, []byte("@!")) || start[0] == ',' {
		return true
	}
	return (start[0] == '0' || start[0] == '1') && (len(start) == 1 || bytes.IndexByte([]byte(", \t\n/"), start[1]) >= 0)
}

func wrongKind(name string) error {
	return errors.New("this is " + name + "; a case is MATPOWER (.m, .mat), PYPOWER, PSS/E RAW or PowerModels JSON")
}

var binaryKinds = []struct{ start, name string }{
	{"PK\x03\x04", "a zip archive or a spreadsheet"},
	{"\xd0\xcf\x11\xe0", "an Office document"},
	{"%PDF-", "a PDF document"},
	{"\x89PNG", "an image"},
	{"\xff\xd8\xff", "an image"},
	{"PAR1", "a Parquet table"},
	{"\x1f\x8b", "compressed twice"},
	{"BZh", "compressed with bzip2, where only gzip is read"},
	{"\xfd7zXZ", "compressed with xz, where only gzip is read"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd, where only gzip is read"},
	{"7z\xbc\xaf", "a 7z archive"},
	{"FuP_pHyS", "a PSS/E saved case (.sav), which PSS/E can write as RAW"},
}

var textKinds = []struct{ pattern, name string }{
	{`^version https://git-lfs`, "a Git LFS pointer, not the file that it stands for: run git lfs pull"},
	{`(?i)^<(!doctype html|html)`, "a web page: download the raw file instead"},
	{`^<`, "XML, such as CIM, which is not read"},
	{`^\{\\rtf`, "rich text: save it as plain text"},
	{`^\[\s*[{"]`, "a JSON array"},
	{`(?m)^BUS DATA FOLLOWS`, "the IEEE Common Data Format, which MATPOWER's cdf2mpc converts"},
	{`(?im)^\s*new\s+(object=)?circuit\.`, "an OpenDSS model, which only the three-phase studies read, from a file whose name ends in .dss"},
	{`(?im)^title\s*\n[^!]*^!`, "a PSLF case, which PSLF can write as RAW"},
	{`^("?[\w :.-]+"?[,;\t])+"?[\w :.-]+"?\n[^\n=%]*\d[^\n=%]*(\n|$)`, "a table, such as a CSV file"},
}

// explain replaces the error of a reader if the start of the text shows that it is another kind of file altogether.
func explain(start []byte, err error) error {
	if regexp.MustCompile(`^([-+\d.eE]+[,;\t ]+){7}[-.\d]`).Match(start) {
		return wrongKind("a table of bare numbers")
	}
	if isRAW(start) {
		return err
	}
	for _, kind := range textKinds {
		if regexp.MustCompile(kind.pattern).Match(start) {
			return wrongKind(kind.name)
		}
	}
	if at, ok := errors.AsType[*source.Error](err); ok && at.Line == 1 && start[0] != '{' && !python.Is(start) &&
		!bytes.HasPrefix(start, []byte("function")) {
		return at.Errorf("this is not a MATPOWER, PSS/E RAW or PowerModels case; read as MATLAB: %w", at.Err)
	}
	return err
}
