// Package slurm submits commands to Slurm through its sbatch program.
package slurm

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"regexp"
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
	// After is the id of a job that must first end, in any way.
	After string
	CPUs  int // for each task; 0 leaves it to the cluster
	// Options are further arguments of sbatch.
	Options []string
}

// receipt is what sbatch prints: the job's id, and perhaps a cluster's name.
var receipt = regexp.MustCompile(`(?m)^(\d+)(;.*)?$`)

// Submit queues the job and returns its id.
func (j Job) Submit(ctx context.Context) (id string, err error) {
	command := exec.CommandContext(ctx, "sbatch", j.arguments()...)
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
		arguments, log = append(arguments, "--array="+ranges(j.Array)), "%A_%a"
	}
	if j.After != "" {
		arguments = append(arguments, "--dependency=afterany:"+j.After)
	}
	if j.CPUs > 0 {
		arguments = append(arguments, "--cpus-per-task="+strconv.Itoa(j.CPUs))
	}
	return append(append(arguments, "--output="+j.Name+"-"+log+".log"), j.Options...)
}

// script begins with a command of its own, after which sbatch looks for no more directives.
func (j Job) script() string {
	words := make([]string, len(j.Command))
	for i, word := range j.Command {
		words[i] = quote(word)
	}
	return "#!/bin/sh\nset -e\ncd " + quote(j.Dir) + "\nexec " + strings.Join(words, " ") + "\n"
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
