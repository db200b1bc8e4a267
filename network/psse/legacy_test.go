package psse

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// oldFile returns one case as a revision up to 33 writes it, with no comments and no closing Q.
func oldFile(header string, revision int, shunt bool) string {
	var text strings.Builder
	add := func(first, last int, records string) {
		if first <= revision && revision <= last {
			text.WriteString(records + "0\n")
		}
	}
	text.WriteString(header + "\n\n\n")
	add(23, 23, "1,3,0,0,0,0,4,1.02,0,'UP',132,5\n2,1,30,10,1,7,4,0.99,-2,'DOWN',33,5\n")
	add(24, 30, "1,'UP',132,3,0,0,4,5,1.02,0,1\n2,'DOWN',33,1,1,7,4,5,0.99,-2,1\n")
	add(31, 33, "1,'UP',132,3,4,5,1,1.02,0\n2,'DOWN',33,1,4,5,1,0.99,-2\n")
	add(24, 33, "2,'1',1,4,5,30,10,0,0,0,0,1\n")
	add(31, 33, "2,'1',1,1,7\n")
	add(23, 33, "1,'1',30,5,40,-40,1.02,0,100,0,1,0,0,1,1,100,90,0\n")
	add(23, 26, "1,2,'A',0.01,0.1,0.02,50,0,0,0,0,0.001,0,0,0.002,1\n1,2,'B',0,0.25,0,60,0,0,1.25,0,0,0,0,0,1\n")
	add(23, 26, "1,2,'B',0,1.5,0.5,1.1,0.9,0.01,3\n")
	add(27, 33, "1,2,'A',0.01,0.1,0.02,50,0,0,0.001,0,0,0.002,1,0,1,1\n")
	add(27, 33, "1,2,0,'B',1,1,1,0,0,2,'',1\n0,0.25,100\n1.25,0,0,60,0,0,0,0,1.1,0.9,1.1,0.9,33,3\n1,0\n")
	add(23, 33, "4,1,0,10,'AREA'\n")
	add(23, 33, "")
	add(29, 33, "")
	record := func(middle string) string {
		if !shunt {
			return ""
		}
		return "2,1," + middle + ",12,2,6\n"
	}
	add(23, 28, record("1.05,0.95,0"))
	add(29, 29, record("1.05,0.95,0,' '"))
	add(30, 30, record("1.05,0.95,0,100,' '"))
	add(23, 33, "3,1,1,1.5,3\n")
	for _, records := range []string{"", "", "5,'ZONE'\n", "", "1,'OWNER'\n", ""} {
		add(23, 33, records)
	}
	add(31, 31, record("1.05,0.95,0,100,' '"))
	add(32, 33, record("0,1,1.05,0.95,0,100,' '"))
	return text.String()
}

func TestOldRevisionsAreReadWithOrWithoutTheirNumber(t *testing.T) {
	for _, shunt := range []bool{true, false} {
		want, err := Parse([]byte(oldFile("0,100,33", 33, shunt)))
		require.NoError(t, err)
		require.Equal(t, 0.5, want.Branches[1].X, "corrected")
		require.Equal(t, shunt, want.Buses[1].Bs == 19)
		for revision := oldestRevision; revision <= 33; revision++ {
			for _, header := range []string{fmt.Sprintf("0,100,%d", revision), fmt.Sprintf("0 100 / PSS/E-%d.1", revision), "0  100.0"} {
				got, err := Parse([]byte(oldFile(header, revision, shunt)))
				require.NoError(t, err, "%d, %s", revision, header)
				assert.Equal(t, header == "0  100.0", strings.Contains(got.Warnings[0], "states no version"))
				got.Warnings = want.Warnings
				assert.Equal(t, want, got, "%d, %s", revision, header)
			}
		}
	}
}

func TestAnOldFileCutBeforeItsCorrectionTablesIsRefused(t *testing.T) {
	for _, revision := range []int{23, 26, 28, 30} {
		text := oldFile("0,100", revision, true)
		for end := range strings.Index(text, "3,1,1,1.5,3\n") + len("3,1,1,1.5,3\n") {
			_, err := Parse([]byte(text[:end]))
			require.Error(t, err, "revision %d, cut at %d", revision, end)
		}
	}
}
