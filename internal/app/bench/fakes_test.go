package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/coneflow/coneflow/backend"
)

// TestMain lets the test program be its own child, with solvers that misbehave.
func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == "worker" {
		if Serve(os.Stdin, os.Stdout, func(name string) (backend.Solver, error) { return fake(name), nil }) != nil {
			os.Exit(1)
		}
		return
	}
	// The race detector otherwise keeps every child waiting for a second as it exits.
	_ = os.Setenv("GORACE", "atexit_sleep_ms=0")
	m.Run()
}

// The programs: the least t with t >= |(3, 4)|, the same as a maximum of -t, and one with a matrix.
const (
	norm    = "VER\n1\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nCON\n3 1\nQ 3\nOBJACOORD\n1\n0 1\nACOORD\n1\n0 0 1\nBCOORD\n2\n1 3\n2 4\n"
	maximum = "VER\n1\nOBJSENSE\nMAX\nVAR\n1 1\nF 1\nCON\n3 1\nQ 3\nOBJACOORD\n1\n0 -1\nACOORD\n1\n0 0 1\nBCOORD\n2\n1 3\n2 4\n"
	matrix  = "VER\n1\nOBJSENSE\nMIN\nPSDVAR\n1\n2\n"
)

// fake is a solver that knows the answer to norm, and does what its name says.
type fake string

func (f fake) Info() backend.Info {
	if f == "crashes on loading" {
		panic("a bad library")
	}
	return backend.Info{Name: string(f), Available: f != "missing", Reason: "run make libs", Version: "1.2"}
}

func (f fake) Solve(ctx context.Context, p *backend.Problem, opts backend.Options) (*backend.Answer, error) {
	answer := &backend.Answer{Claim: backend.Optimal, X: []float64{5}, Z: []float64{1, -0.6, -0.8}, Iterations: 7}
	answer.Settings = fmt.Sprint(opts.Tolerance, opts.Threads, runtime.GOMAXPROCS(0), " ", os.Getenv("OPENBLAS_NUM_THREADS"))
	switch f {
	case "crashes":
		panic("index out of range")
	case "exits":
		os.Exit(0)
	case "hangs":
		time.Sleep(time.Hour)
	case "eats memory":
		hoard := slices.Repeat([]byte{1}, 400e6)
		time.Sleep(time.Hour)
		runtime.KeepAlive(hoard)
	case "stops in time":
		<-ctx.Done()
		answer.Claim, answer.X[0] = backend.Limit, 6
	case "gives up":
		answer.Claim, answer.X[0] = backend.Inaccurate, 5.001
	case "tires":
		answer.Claim, answer.X[0] = backend.Limit, 6
	case "is late":
		<-ctx.Done()
	case "claims too little":
		answer.X[0] = 4.9
	case "claims too much":
		answer.X[0] = 5.1
	case "claims infeasible":
		answer.Claim = backend.Infeasible
	case "is modest":
		answer.Claim = backend.Inaccurate
	case "changes the program":
		p.B[1], p.B[2], answer.X[0] = 6, 8, 10
	case "prints":
		fmt.Print("iteration 1\n{\"Stage\": \"finished\"}\nno line end")
	case "refuses":
		return nil, errors.New("not today")
	}
	return answer, nil
}

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o666))
	return path
}

// newPlan returns a plan to give norm to the solvers once.
func newPlan(t *testing.T, solvers ...string) *Plan {
	t.Helper()
	self, err := os.Executable()
	require.NoError(t, err)
	return &Plan{
		Dir: filepath.Join(t.TempDir(), "out"), Paths: []string{write(t, "norm.cbf", norm)}, Relaxations: []string{"bfm"},
		Solvers: solvers, Repeats: 1, Version: "test", Worker: []string{self, "worker"}, Reports: []string{"report.html"},
		Settings: Settings{Tolerance: 1e-7, TimeLimit: 60, MemoryLimit: 8e9, Threads: 3, Objective: "cost"},
	}
}

func execute(t *testing.T, p *Plan) *Folder {
	t.Helper()
	folder, err := p.Execute(t.Context())
	require.NoError(t, err)
	return folder
}
