// Package slurm submits commands to Slurm through its sbatch program.
package slurm

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Job is one command, to be run once or for each index of an array.
type Job struct {
	Name string
	// Command is run in the folder Dir. Each word reaches the program as it is.
	Command []string
	Dir     string
	// LogDir, which must exist, gets a file of output for each task.
	LogDir string
	Array  []int // rising indices, or nil
	// Offset is added to the index that each task of the array sees, and Throttle, if positive, is how many run at once.
	Offset, Throttle int
	// After holds the ids of jobs that must first end, in any way.
	After []string
	CPUs  int // for each task; 0 leaves it to the cluster
	// Options are the user's. They replace the name, the log and the processors above, and add to After.
	Options Options
}

// receipt is what sbatch prints: the job's id, and perhaps a cluster's name.
var receipt = regexp.MustCompile(`(?m)^(\d+)(;.*)?$`)

// Submit queues the job and returns its id.
func (j Job) Submit(ctx context.Context) (id string, err error) {
	command := exec.CommandContext(ctx, "sbatch", j.arguments()...)
	// From this variable sbatch would make an array of a job that is none.
	command.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "SBATCH_ARRAY_INX=") })
	var complaint bytes.Buffer
	command.Stdin, command.Stderr = strings.NewReader(j.script()), &complaint
	output, err := command.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return "", errors.New("sbatch is not on the PATH: submit from a login node of the cluster")
	} else if err != nil {
		return "", fmt.Errorf("sbatch refused the job: %s", cmp.Or(strings.TrimSpace(complaint.String()), err.Error()))
	}
	match := receipt.FindSubmatch(output)
	if match == nil {
		return "", fmt.Errorf("sbatch printed %q instead of a job id", output)
	}
	return string(match[1]), nil
}

func (j Job) arguments() []string {
	// The log's folder goes in --chdir, since --output would expand a % in its name.
	arguments, log := []string{"--parsable", "--job-name=" + j.Name, "--chdir=" + j.LogDir, "--ntasks=1"}, "%j"
	if j.Array != nil {
		array := "--array=" + ranges(j.Array)
		if j.Throttle > 0 {
			array += "%" + strconv.Itoa(j.Throttle)
		}
		arguments, log = append(arguments, array), "%A_%a"
	}
	options := j.Options
	if len(j.After) > 0 {
		// Slurm cannot join alternatives, which have a "?", to another condition. The jobs in After have waited for them.
		dependency := "--dependency=afterany:" + strings.Join(j.After, ":")
		if theirs := options.value("dependency"); theirs != "" && !strings.Contains(theirs, "?") {
			dependency += "," + theirs
		}
		arguments, options = append(arguments, dependency), options.without("dependency")
	}
	if j.CPUs > 0 {
		arguments = append(arguments, "--cpus-per-task="+strconv.Itoa(j.CPUs))
	}
	arguments = append(arguments, "--output="+j.Name+"-"+log+".log")
	for _, o := range options {
		arguments = append(arguments, o.words...)
	}
	return arguments
}

// SubmitArrays queues the job in as many arrays as it takes to keep every index below size, and calls queued for each.
// Throttled arrays run one after another, so that the throttle holds for all of them together.
func (j Job) SubmitArrays(ctx context.Context, size int, queued func(id string, tasks int)) error {
	for waiting := j.Array; len(waiting) > 0; {
		j.Offset, j.Array = waiting[0]/size*size, nil
		for len(waiting) > 0 && waiting[0] < j.Offset+size {
			j.Array, waiting = append(j.Array, waiting[0]-j.Offset), waiting[1:]
		}
		id, err := j.Submit(ctx)
		if err != nil {
			return err
		}
		if queued(id, len(j.Array)); j.Throttle > 0 {
			j.After = []string{id}
		}
	}
	return nil
}

// arrayLimit matches the two settings of slurm.conf that bound an array.
var arrayLimit = regexp.MustCompile(`(?:MaxArraySize\s*=\s*|max_array_tasks=)([1-9]\d{0,8})`)

// ArraySize returns how many tasks an array may have on this cluster, or Slurm's default if scontrol does not say.
func ArraySize(ctx context.Context) int {
	const usual = 1001
	config, _ := exec.CommandContext(ctx, "scontrol", "show", "config").Output()
	var limits []int
	for _, match := range arrayLimit.FindAllSubmatch(config, -1) {
		limit, _ := strconv.Atoi(string(match[1])) // at most nine digits
		limits = append(limits, limit)
	}
	if limits == nil {
		return usual
	}
	return slices.Min(limits)
}

// script begins with a command of its own, after which sbatch looks for no more directives.
func (j Job) script() string {
	words := make([]string, len(j.Command))
	for i, word := range j.Command {
		words[i] = quote(word)
	}
	text := "#!/bin/sh\nset -e\ncd " + quote(j.Dir) + "\n"
	if j.Offset > 0 {
		text += fmt.Sprintf("export SLURM_ARRAY_TASK_ID=$((SLURM_ARRAY_TASK_ID + %d))\n", j.Offset)
	}
	return text + "exec " + strings.Join(words, " ") + "\n"
}

func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }

// ranges writes rising indices in the form 0-3,7.
func ranges(indices []int) string {
	var runs []string
	for first := 0; first < len(indices); {
		last := first
		for last+1 < len(indices) && indices[last+1] == indices[last]+1 {
			last++
		}
		run := strconv.Itoa(indices[first])
		if last > first {
			run += "-" + strconv.Itoa(indices[last])
		}
		runs, first = append(runs, run), last+1
	}
	return strings.Join(runs, ",")
}
