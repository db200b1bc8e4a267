package cli

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/coneflow/coneflow/opf"
)

var (
	relaxationNames = []string{"auto", "bfm", "socp", "bounded", "chordal", "sdp"}
	objectiveNames  = []string{"cost", "loss"}
	flowLimitNames  = []string{"power", "real", "current"}
)

// solveFlags are the flags that the commands which optimise share.
type solveFlags struct {
	relaxation, solver, objective string
	flowLimit                     string
	shed, overload                float64
	given                         func(flag string) bool
	plain, freeLoadQ, noAC        bool
	tolerance, gapPercent         float64
	timeLimit                     duration
	threads                       int
}

// register adds all the flags to command.
func (f *solveFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.SortFlags, f.given = false, flags.Changed
	flags.StringVar(&f.relaxation, "relaxation", "auto",
		"bfm (branch-flow SOCP), socp (bus-injection SOCP), bounded (small cliques), chordal, sdp (full matrix) or auto")
	flags.StringVar(&f.solver, "solver", "auto", "native, ecos, scs, a list to try in order, or auto")
	flags.StringVar(&f.objective, "objective", "cost", "cost ($/h) or loss (generation less load, MW)")
	flags.BoolVar(&f.plain, "plain", false, "leave out the valid inequalities that tighten the relaxation")
	flags.BoolVar(&f.freeLoadQ, "free-load-q", false, "do not hold dispatchable loads to a constant power factor")
	flags.Float64Var(&f.shed, "shed", 0, "let each bus drop any share of its load, at this `price` in $/MWh")
	flags.Float64Var(&f.overload, "overload", 0, "let each rating be exceeded, at this `price` in $/h for each MVA")
	flags.StringVar(&f.flowLimit, "flow-limit", "power", "what a rating limits: power (MVA), real (MW) or current")
	flags.BoolVar(&f.noAC, "no-ac", false, "stop after the relaxation and recovery: no local AC solve")
	flags.Float64Var(&f.gapPercent, "gap", 0, "tighten the bound and improve the AC point until they are within this many `percent`")
	flags.Float64Var(&f.tolerance, "tol", 1e-6, "the largest relative residual of an optimal relaxation")
	flags.Var(&f.timeLimit, "time-limit", "stop a solve after this long, such as 30s or 5m, with the bound so far")
	flags.IntVar(&f.threads, "threads", 0, "threads for one solve (default: all processors)")
	completeWith(command, "relaxation", relaxationNames...)
	completeWith(command, "solver", "auto", "native", "ecos", "scs")
	completeWith(command, "flow-limit", flowLimitNames...)
	completeWith(command, "objective", objectiveNames...)
}

// options returns what the flags ask for, or a usage error.
func (f *solveFlags) options() (opf.Options, error) {
	opts := opf.Options{
		Relaxation: opf.Relaxation(f.relaxation), Plain: f.plain, FreeLoadQ: f.freeLoadQ, NoAC: f.noAC,
		Tolerance: f.tolerance, TargetGap: f.gapPercent / 100, TimeLimit: time.Duration(f.timeLimit), Threads: f.threads,
		Shed: f.shed, Overload: f.overload, FlowLimit: opf.FlowLimit(f.flowLimit),
	}
	if err := oneOf("relaxation", f.relaxation, relaxationNames...); err != nil {
		return opts, err
	}
	if err := oneOf("objective", f.objective, objectiveNames...); err != nil {
		return opts, err
	}
	if err := errors.Join(oneOf("flow-limit", f.flowLimit, flowLimitNames...), f.checkPrice("shed", f.shed), f.checkPrice("overload", f.overload)); err != nil {
		return opts, err
	}
	if f.objective == "loss" {
		opts.Objective = opf.MinLoss
	}
	switch {
	case !(f.tolerance > 0 && f.tolerance < 1):
		return opts, usagef("--tol must lie between 0 and 1, and is %g", f.tolerance)
	case !(f.gapPercent >= 0) || math.IsInf(f.gapPercent, 0):
		return opts, usagef("--gap must be a positive percentage, and is %g", f.gapPercent)
	case f.gapPercent > 0 && f.noAC:
		return opts, usagef("--gap needs the AC point that --no-ac leaves out")
	case f.overload > 0 && opts.FlowLimit == opf.Current:
		return opts, usagef("--overload cannot go with --flow-limit current: that problem is not conic")
	case f.threads < 0:
		return opts, usagef("--threads cannot be negative")
	}
	var err error
	if opts.Solvers, err = opf.ParseSolvers(f.solver); err != nil {
		return opts, usagef("--solver: %w", err)
	}
	return opts, nil
}

func (f *solveFlags) checkPrice(flag string, price float64) error {
	if f.given(flag) && (!(price > 0) || math.IsInf(price, 1)) {
		return usagef("--%s must be a positive price, and is %g", flag, price)
	}
	return nil
}

// oneOf returns a usage error unless the value of the flag is among the choices.
func oneOf(flag, value string, choices ...string) error {
	if slices.Contains(choices, value) {
		return nil
	}
	return usagef("--%s is %q, and must be one of %s", flag, value, strings.Join(choices, ", "))
}

// completeWith has the shell offer the choices for a flag that command has.
func completeWith(command *cobra.Command, flag string, choices ...string) {
	if err := command.Flags().SetAnnotation(flag, choicesKey, choices); err != nil {
		panic(err)
	}
}

// duration is a flag such as 30s or 5m. A bare number is seconds.
type duration time.Duration

func (d *duration) Type() string { return "duration" }

func (d *duration) String() string {
	if *d == 0 {
		return "0"
	}
	return time.Duration(*d).String()
}

func (d *duration) Set(text string) error {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	value, err := time.ParseDuration(text)
	if err != nil || value < 0 {
		return usagef("give a length of time, such as 30s or 5m")
	}
	*d = duration(value)
	return nil
}
