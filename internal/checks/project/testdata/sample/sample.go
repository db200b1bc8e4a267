// Package sample has one declaration of each kind that the record of the API tells apart.
package sample

type Kind int

const (
	first Kind = iota
	Second
)

func (Kind) String() string { return "" }

type limits struct{ Most, least int }

type Options struct {
	limits
	Kinds  map[string][2]Kind `json:"kinds"`
	hidden bool
}

func (o *Options) Reset() { o.check() }

func (*Options) check() {}

type Settings = Options

var Default *Options

type Solver interface {
	Solve(opts Options) error
	Name() string
}

func Solve(stop func(iteration int) bool, opts ...Options) (count int, err error) { return 0, nil }

func First[T any](values []T) T { return values[0] }
