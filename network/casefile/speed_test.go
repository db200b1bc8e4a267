package casefile

import (
	"bytes"
	"fmt"
	"os"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/internal/testkit/testenv"
	"github.com/coneflow/coneflow/network"
)

// tiled returns a .m file of so many copies of a case, side by side.
func tiled(t testing.TB, path string, copies int) []byte {
	t.Helper()
	net, err := Read(path)
	require.NoError(t, err)
	highest := 0
	for _, b := range net.Buses {
		highest = max(highest, b.ID)
	}
	all := &network.Network{BaseMVA: net.BaseMVA}
	for shift := 0; shift < copies*highest; shift += highest {
		for _, b := range net.Buses {
			b.ID += shift
			all.Buses = append(all.Buses, b)
		}
		for _, g := range net.Generators {
			g.Bus += shift
			all.Generators = append(all.Generators, g)
		}
		for _, b := range net.Branches {
			b.From, b.To = b.From+shift, b.To+shift
			all.Branches = append(all.Branches, b)
		}
	}
	var file bytes.Buffer
	require.NoError(t, writers[".m"](&file, all))
	return file.Bytes()
}

func benchmarkParse(b *testing.B, data []byte) {
	b.SetBytes(int64(len(data)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := parse(data); err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkRead times all that follows the system call: bytes to a validated network.
func BenchmarkRead(b *testing.B) {
	for _, name := range []string{"pglib/pglib_opf_case1354_pegase.m", "matpower/case13659pegase.m", "matpower/case_ACTIVSg10k.m"} {
		b.Run(name, func(b *testing.B) {
			data, err := os.ReadFile(testenv.Shared(b, "cases/"+name))
			require.NoError(b, err)
			benchmarkParse(b, data)
		})
	}
	for _, copies := range []int{1, 3, 10} {
		b.Run(fmt.Sprintf("case13659pegase_times_%d", copies), func(b *testing.B) {
			benchmarkParse(b, tiled(b, testenv.Shared(b, "cases/matpower/case13659pegase.m"), copies))
		})
	}
}

func TestMemoryIsLinearInTheFile(t *testing.T) {
	for _, copies := range []int{1, 10} {
		data := tiled(t, testenv.Shared(t, "cases/matpower/case13659pegase.m"), copies)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		net, err := parse(data)
		runtime.ReadMemStats(&after)
		require.NoError(t, err)
		assert.Len(t, net.Buses, 13659*copies)
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(8*len(data)), "%d copies", copies)
	}
}
