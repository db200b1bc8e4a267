package slurm

import (
	"fmt"
	"slices"
	"strings"
)

// Options are further options of sbatch.
type Options []option

type option struct {
	name  string // the long one, if it is among known
	value string
	words []string // as the user wrote it
}

// use says which jobs an option of sbatch suits. One that is not known suits all.
type use int

const (
	allJobs   use = iota
	tasksOnly     // it says when the tasks start, what they are called or what they take
	noJob         // it would change what is run, or keep sbatch from naming the job
)

var known = []struct {
	name   string
	letter string
	use
}{
	{"array", "a", noJob}, {"wrap", "", noJob}, {"test-only", "", noJob},
	{"dependency", "d", tasksOnly}, {"begin", "b", tasksOnly}, {"hold", "H", tasksOnly},
	{"job-name", "J", tasksOnly}, {"output", "o", tasksOnly}, {"error", "e", tasksOnly},
	{"cpus-per-task", "c", tasksOnly}, {"exclusive", "", tasksOnly}, {"nodes", "N", tasksOnly},
	{"ntasks", "n", tasksOnly}, {"ntasks-per-node", "", tasksOnly},
}

// ParseOptions reads arguments of sbatch as it does: a value follows "=", a letter, or in the next word, and a long name
// may be cut short.
func ParseOptions(words []string) (Options, error) {
	var options Options
	for _, word := range words {
		last := len(options) - 1
		switch {
		case len(word) > 1 && word[0] == '-' && word != "--":
			options = append(options, parseOption(word))
		case last >= 0 && options[last].value == "" && word != "--":
			options[last].value, options[last].words = word, append(options[last].words, word)
		default:
			return nil, fmt.Errorf("%q is no option, and sbatch would take it for the job's script", word)
		}
	}
	for _, o := range options {
		if o.use() == noJob {
			return nil, fmt.Errorf("sbatch's --%s cannot be passed on, since the batch decides which tasks there are", o.name)
		}
	}
	return options, nil
}

func parseOption(word string) option {
	o := option{words: []string{word}, value: word[2:]}
	long, isLong := strings.CutPrefix(word, "--")
	if isLong {
		long, o.value, _ = strings.Cut(long, "=")
	}
	for _, k := range known {
		if isLong && strings.HasPrefix(k.name, long) || !isLong && word[1:2] == k.letter {
			o.name = k.name
			break
		}
	}
	return o
}

func (o option) use() use {
	for _, k := range known {
		if k.name == o.name {
			return k.use
		}
	}
	return allJobs
}

// ForFollower returns those that also suit a small job after the tasks, such as the account, the partition and the time.
func (options Options) ForFollower() Options {
	return slices.DeleteFunc(slices.Clone(options), func(o option) bool { return o.use() != allJobs })
}

func (options Options) without(name string) Options {
	return slices.DeleteFunc(slices.Clone(options), func(o option) bool { return o.name == name })
}

// value returns that of the last option with the name, which is the one that sbatch obeys.
func (options Options) value(name string) (value string) {
	for _, o := range options {
		if o.name == name {
			value = o.value
		}
	}
	return value
}
