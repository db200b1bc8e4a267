package cli

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/coneflow/coneflow/batch"
	"github.com/coneflow/coneflow/internal/app/slurm"
)

// parseShard reads I/N, auto/N or auto. The empty text is the whole batch.
func parseShard(text string, getenv func(string) string) (batch.Shard, error) {
	if text == "" {
		return batch.Shard{}, nil
	}
	indexText, countText, hasCount := strings.Cut(text, "/")
	if indexText == "auto" {
		if !hasCount {
			return shardOfArray(getenv)
		}
		if indexText = cmp.Or(getenv("SLURM_ARRAY_TASK_ID"), getenv("JOB_COMPLETION_INDEX")); indexText == "" {
			return batch.Shard{}, usagef("--shard %s needs SLURM_ARRAY_TASK_ID or JOB_COMPLETION_INDEX, and neither is set", text)
		}
	}
	index, indexErr := strconv.Atoi(indexText)
	count, countErr := strconv.Atoi(countText)
	switch {
	case indexErr != nil || countErr != nil:
		return batch.Shard{}, usagef("--shard is %q, and must be like 0/4, auto/4 or auto", text)
	case index < 0 || index >= count:
		return batch.Shard{}, usagef("there is no shard %d of %d: shards count from 0", index, count)
	}
	return batch.Shard{Index: index, Count: count}, nil
}

// shardOfArray takes each task of a Slurm array, wherever its indices begin, for one shard.
func shardOfArray(getenv func(string) string) (batch.Shard, error) {
	number := func(name string) int {
		value, err := strconv.Atoi(getenv("SLURM_ARRAY_TASK_" + name))
		if err != nil {
			return -1
		}
		return value
	}
	id, count, first, last := number("ID"), number("COUNT"), max(number("MIN"), 0), number("MAX")
	switch {
	case id < 0 || count < 1:
		return batch.Shard{}, usagef("--shard auto needs a Slurm job array; on Kubernetes give the number of shards too, as in auto/8")
	case last >= 0 && last-first+1 != count || id < first || id-first >= count:
		return batch.Shard{}, usagef("--shard auto needs an array without gaps; give the number of shards too, as in auto/8")
	}
	return batch.Shard{Index: id - first, Count: count}, nil
}

// submitFlags hand a batch to a cluster.
type submitFlags struct {
	scheduler        string
	shards, throttle int
	sbatch           []string
	options          slurm.Options // sbatch, once checked
}

func (f *submitFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.scheduler, "submit", "", "submit the unfinished shards and a merge to `slurm`, and return")
	flags.IntVar(&f.shards, "shards", 0, "the number `N` of shards to submit")
	flags.IntVar(&f.throttle, "throttle", 0, "run at most `N` of the submitted shards at once")
	flags.StringArrayVar(&f.sbatch, "sbatch", nil, "pass an `option` on to sbatch, as in --sbatch=--time=2:00:00 (may be repeated)")
	completeWith(command, "submit", "slurm")
}

func (f *submitFlags) check(command *cobra.Command) (err error) {
	given := command.Flags().Changed
	switch {
	case !given("submit") && (given("shards") || given("sbatch") || given("throttle")):
		return usagef("--shards, --throttle and --sbatch go with --submit; to run one shard here, use --shard I/N")
	case !given("submit"):
		return nil
	case f.shards < 1:
		return usagef("--submit needs --shards, of at least 1")
	case given("shard"):
		return usagef("--submit gives each task its shard, so leave out --shard")
	case f.throttle < 0:
		return usagef("--throttle cannot be negative")
	}
	if f.options, err = slurm.ParseOptions(f.sbatch); err != nil {
		return usagef("--sbatch: %w; --shards sets how many there are, and --throttle how many run at once", err)
	}
	return oneOf("submit", f.scheduler, "slurm")
}

// submitBatch checks the input and makes the folder here, so that no task waits in a queue only to fail.
func (a *app) submitBatch(command *cobra.Command, path string, f *batchFlags, opts batch.Options) error {
	for _, input := range []string{path, f.scenarios.file, f.cases.costs, f.cases.devices, f.cases.constraints} {
		if info, err := os.Stat(input); input == "-" || err == nil && !info.Mode().IsRegular() {
			return usagef("--submit needs files that the cluster's nodes can read, and %s is none", input)
		}
	}
	net, set, err := a.loadScenarios(path, f, &opts)
	if err != nil {
		return err
	}
	if err := batch.Create(command.Context(), f.out, net, set, opts); err != nil {
		return err
	}
	folder, err := batch.OpenPartial(f.out)
	if err != nil {
		return err
	}
	unfinished := folder.Unfinished(f.submit.shards)
	if len(unfinished) == 0 {
		_, err := fmt.Fprintln(a.stdout, "nothing to submit: the folder is complete")
		return err
	}
	tasks, merge, err := slurmJobs(command.Flags(), path, f)
	if err != nil {
		return err
	}
	tasks.Array = unfinished
	err = tasks.SubmitArrays(command.Context(), slurm.ArraySize(command.Context()), func(id string, count int) {
		merge.After = append(merge.After, id)
		_, _ = fmt.Fprintf(a.stdout, "job %s: %d of %d shards\n", id, count, f.submit.shards) // the merge must be queued regardless
	})
	if err != nil && merge.After != nil {
		return fmt.Errorf("some shards are queued; when they have ended, the same command submits the rest: %w", err)
	} else if err != nil {
		return err
	}
	id, err := merge.Submit(command.Context())
	if err != nil {
		return fmt.Errorf("the shards are queued, and the merge is not: %w", err)
	}
	_, err = fmt.Fprintf(a.stdout, "job %s: the merge, which writes results.csv and report.html\n", id)
	a.notef("the logs go to %s; if a task dies, the same command submits what is left", merge.LogDir)
	return err
}

// slurmJobs returns jobs that repeat this command line for one shard, and that merge the folder.
func slurmJobs(flags *pflag.FlagSet, path string, f *batchFlags) (tasks, merge slurm.Job, err error) {
	program, programErr := os.Executable()
	dir, dirErr := os.Getwd()
	logs, logsErr := filepath.Abs(filepath.Join(f.out, "logs"))
	if err := cmp.Or(programErr, dirErr, logsErr); err != nil {
		return tasks, merge, err
	}
	words := []string{program, "batch", fmt.Sprintf("--shard=auto/%d", f.submit.shards)}
	flags.Visit(func(flag *pflag.Flag) {
		if !slices.Contains([]string{"submit", "shards", "throttle", "sbatch"}, flag.Name) {
			words = append(words, "--"+flag.Name+"="+flag.Value.String())
		}
	})
	tasks = slurm.Job{
		Name: "coneflow-batch", Command: append(words, "--", path), Dir: dir, LogDir: logs,
		CPUs: max(f.workers, 1) * max(f.solve.threads, 1), Throttle: f.submit.throttle, Options: f.submit.options,
	}
	merge = slurm.Job{Name: "coneflow-merge", Dir: dir, LogDir: logs, Options: f.submit.options.ForFollower(), Command: []string{
		program, "merge", "--csv=" + filepath.Join(f.out, "results.csv"), "--html=" + filepath.Join(f.out, "report.html"), "--", f.out,
	}}
	return tasks, merge, os.MkdirAll(logs, 0o777)
}
