package scs

import (
	"fmt"
	"io"
	"math"
	"os"
	"time"
)

// Settings are all those of SCS. A zero field keeps the library's default. Each comment gives the name in C and that
// default.
type Settings struct {
	AbsoluteTolerance      float64 // eps_abs, 1e-4
	RelativeTolerance      float64 // eps_rel, 1e-4
	InfeasibilityTolerance float64 // eps_infeas, 1e-7

	MaxIterations int           // max_iters, 100,000
	TimeLimit     time.Duration // time_limit_secs, none: for each solve, without the set-up

	NoNormalize bool    // turns normalize off, by which SCS equilibrates the data
	Scale       float64 // scale, 0.1: the first weight of the dual against the primal
	FixedScale  bool    // turns adaptive_scale off
	PrimalScale float64 // rho_x, 1e-6
	Relaxation  float64 // alpha, 1.5; below 2

	NoAcceleration       bool // turns Anderson acceleration off
	AccelerationLookback int  // acceleration_lookback, 10; in the releases of 3.2, negative for type II
	AccelerationInterval int  // acceleration_interval, 10

	DataFile string // write_data_filename: SCS writes the problem there
	CSVFile  string // log_csv_filename: SCS writes a row there for each iteration, which is slow

	// Log, if not nil, turns verbose on and receives the output. A build that was not made for R prints to standard
	// output instead, and says there that it was interrupted even if Log is nil.
	Log io.Writer
}

func (s Settings) validate() error {
	for _, setting := range []struct {
		name         string
		value, limit float64
	}{
		{"AbsoluteTolerance", s.AbsoluteTolerance, math.Inf(1)},
		{"RelativeTolerance", s.RelativeTolerance, math.Inf(1)},
		{"InfeasibilityTolerance", s.InfeasibilityTolerance, math.Inf(1)},
		{"MaxIterations", float64(s.MaxIterations), math.Inf(1)},
		{"TimeLimit", s.TimeLimit.Seconds(), math.Inf(1)},
		{"Scale", s.Scale, math.Inf(1)},
		{"PrimalScale", s.PrimalScale, math.Inf(1)},
		{"Relaxation", s.Relaxation, 2},
		{"AccelerationLookback, without its sign,", math.Abs(float64(s.AccelerationLookback)), 1 << 15},
		{"AccelerationInterval", float64(s.AccelerationInterval), math.Inf(1)},
	} {
		if !(setting.value >= 0 && setting.value < setting.limit) {
			return fmt.Errorf("the setting %s is %g; it must be at least 0 and below %g", setting.name, setting.value, setting.limit)
		}
	}
	return nil
}

// createFiles makes sure that the files can be written, since SCS does not check that it has opened them.
func (s Settings) createFiles() error {
	for _, name := range []string{s.DataFile, s.CSVFile} {
		if name != "" {
			if err := os.WriteFile(name, nil, 0o666); err != nil {
				return err
			}
		}
	}
	return nil
}
