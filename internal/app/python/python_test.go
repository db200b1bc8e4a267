package python

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/network"
)

func frame(kind byte, content string) []byte {
	return append(binary.LittleEndian.AppendUint32([]byte{kind}, uint32(len(content))), content...)
}

func TestTheEndOfInputInterruptsACommand(t *testing.T) {
	t.Chdir(t.TempDir())
	in, requests := io.Pipe()
	go func() { _, _ = requests.Write(append(frame('i', "case"), frame('r', `{"args":["x"],"dir":"."}`)...)) }()
	var out bytes.Buffer
	require.NoError(t, Serve(t.Context(), in, &out, func(ctx context.Context, _ []string, stdin io.Reader, stdout, _ io.Writer) int {
		_, _ = io.Copy(stdout, stdin)
		_ = requests.Close()
		<-ctx.Done()
		return 130
	}))
	assert.Equal(t, append(frame('o', "case"), frame('x', "130")...), out.Bytes())
}

func TestAResultComesBackWhole(t *testing.T) {
	type key struct {
		ID int `json:"id"`
	}
	type row struct {
		key
		Name  string   `json:"name"`
		On    bool     `json:"on"`
		Price *float64 `json:"price"`
		Rare  float64  `json:"rare,omitempty"`
	}
	type period struct {
		Worst *int  `json:"worst"`
		Rows  []row `json:"rows"`
	}
	type result struct {
		Periods []period `json:"periods"`
		First   *period  `json:"first"`
	}
	build := func() *result {
		r := &result{Periods: []period{{new(3), []row{{key{-7}, "é", true, new(0.0), 0}, {key{8}, "", false, nil, 0}}}, {nil, []row{}}}}
		r.First = &r.Periods[0]
		return r
	}
	var out bytes.Buffer
	stream, sent := &Stream{replies: &replies{out: bufio.NewWriter(&out)}, kind: outputFrame}, build()
	stream.Keep(Subject{Network: &network.Network{Name: "mesh"}})
	require.NoError(t, stream.WriteResult(sent))
	require.NoError(t, stream.replies.out.Flush())
	assert.Equal(t, build(), sent)

	var kept, last []byte
	for _, kind := range []byte{networkFrame, tablesFrame, outputFrame} {
		var err error
		last, err = readFrame(&out, kind)
		require.NoError(t, err)
		kept = append(kept, last...)
	}
	assert.JSONEq(t, `{"periods":[{"worst":3,"rows":[]},{"worst":null,"rows":[]}],"first":{"worst":3,"rows":[]}}`, string(last))
	subject, decode, err := Kept(bytes.NewReader(kept))
	require.NoError(t, err)
	var back *result
	require.NoError(t, decode(&back))
	assert.Equal(t, "mesh", subject.Network.Name)
	assert.Equal(t, sent, back)
}

func FuzzRequests(f *testing.F) {
	line, _ := json.Marshal(request{Args: []string{"solve"}})
	f.Add(append(frame('i', "case"), frame('r', string(line))...))
	f.Fuzz(func(t *testing.T, input []byte) {
		requests := make(chan request, len(input))
		require.Error(t, readRequests(t.Context(), bytes.NewReader(input), requests))
		for range len(requests) {
			require.Less(t, len((<-requests).input), len(input))
		}
	})
}
