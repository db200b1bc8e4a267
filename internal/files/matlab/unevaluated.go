package matlab

// A statement that cannot be evaluated leaves an Unevaluated in all that it might have assigned, and the program goes on.
// Any use of that value fails with the same cause, so the mark spreads to exactly what depends on the statement. Where it
// cannot be told what a statement assigns, as with a script or eval, the program stops.

import (
	"fmt"
	"slices"

	"github.com/coneflow/coneflow/internal/files/source"
)

// Unevaluated stands for a value that depends on a statement that could not be evaluated.
type Unevaluated struct {
	Text   []byte // of the program
	Offset int
	Cause  error
}

// Describe implements Value.
func (*Unevaluated) Describe() string { return "a value that could not be evaluated" }

// Err returns the cause, with its place.
func (u *Unevaluated) Err() error { return source.Locate(u.Text, u.Offset).Errorf("%w", u.Cause) }

// Fault returns why v, or a field of it, could not be evaluated, or nil if all of it was.
func Fault(v Value) error {
	switch v := v.(type) {
	case *Unevaluated:
		return v.Err()
	case *Struct:
		for i := range v.Fields {
			if err := Fault(v.Fields[i].Value); err != nil {
				return err
			}
		}
	}
	return nil
}

// Skipped collects the statements that could not be evaluated. Its zero value is empty.
type Skipped struct {
	first   []*Unevaluated
	offsets map[int]bool
}

// Add counts a statement once, however often it fails.
func (s *Skipped) Add(u *Unevaluated) {
	const named = 3
	if s.offsets == nil {
		s.offsets = map[int]bool{}
	}
	if !s.offsets[u.Offset] && len(s.first) < named {
		s.first = append(s.first, u)
	}
	s.offsets[u.Offset] = true
}

// Warnings are for a reader that has found no Fault in what it needs.
func (s *Skipped) Warnings() []string {
	var warnings []string
	for _, u := range s.first {
		line := source.Locate(u.Text, u.Offset).Line
		warnings = append(warnings, fmt.Sprintf("line %d is passed over, since the network does not depend on it: %v", line, u.Cause))
	}
	if more := len(s.offsets) - len(s.first); more > 0 {
		warnings = append(warnings, fmt.Sprintf("further statements that are passed over for that reason: %d", more))
	}
	return warnings
}

// failWork is the work of unwinding from a statement that fails.
const failWork = 64 * nodeWork

// fail gives up the current statement.
func (m *machine) fail(format string, args ...any) {
	panic(&Unevaluated{m.text, m.at, fmt.Errorf(format, args...)})
}

// stop ends the program.
func (m *machine) stop(format string, args ...any) {
	panic(failure{source.Locate(m.text, m.at).Errorf(format, args...)})
}

// known returns v, unless it could not be evaluated.
func (m *machine) known(v Value) Value {
	if u, ok := v.(*Unevaluated); ok {
		panic(u)
	}
	return v
}

// attempt executes a statement, and marks what it assigns if it fails.
func (m *machine) attempt(statement node) flow {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case *Unevaluated:
			m.depth, m.ends, m.failed = 0, m.ends[:0], r
			m.spend(failWork)
			m.skipped.Add(r)
			_, simple := statement.(*assignNode)
			m.abandon([]node{statement}, r, simple, false)
		default:
			panic(r)
		}
	}()
	return m.execute(statement)
}

// abandon marks all that statements might assign. They are certain if they would surely have run, and looped if they are
// inside a loop that is abandoned with them.
func (m *machine) abandon(statements []node, cause *Unevaluated, certain, looped bool) {
	for _, statement := range statements {
		m.spend(nodeWork)
		switch n := statement.(type) {
		case *assignNode:
			for _, target := range n.targets {
				m.mark(pathOf(target), cause, certain, n.columns)
			}
		case *ifNode:
			m.abandonArms(n.arms, cause, looped)
		case *switchNode:
			m.abandonArms(n.arms, cause, looped)
		case *tryNode:
			m.abandon(slices.Concat(n.body, n.handler), cause, false, looped)
		case *forNode:
			m.mark([]string{n.variable}, cause, false, nil)
			m.abandon(n.body, cause, false, true)
		case *whileNode:
			m.abandon(n.body, cause, false, true)
		case *globalNode:
			for _, name := range n.names {
				m.mark([]string{name}, cause, false, nil)
			}
		case *jumpNode:
			if n.flow == flowReturn || !looped {
				panic(failure{cause.Err()})
			}
		}
		if m.mayAssignAnything(statement) {
			panic(failure{cause.Err()})
		}
	}
}

func (m *machine) abandonArms(arms []arm, cause *Unevaluated, looped bool) {
	for _, a := range arms {
		m.abandon(a.body, cause, false, looped)
	}
}

// mayAssignAnything recognises the statements that change variables which they do not name as targets. A name that stands
// alone may be that of a script.
func (m *machine) mayAssignAnything(statement node) bool {
	name, arguments, isCall := m.asCall(statement)
	switch n := statement.(type) {
	case *commandNode:
		name = n.name
	case *assignNode:
		name, _, _ = m.asCall(n.value)
		return slices.Contains(runners, name)
	}
	_, isBuiltin := builtins[name]
	isScript := isCall && len(arguments) == 0 && !isBuiltin && !commands[name] && !m.locals[name]
	return isScript || slices.Contains(runners, name) || slices.Contains(definers, name)
}

// pathOf returns the variable and the fields that hold all that an assignment to target can change.
func pathOf(target node) []string {
	var path []string
	for {
		switch n := target.(type) {
		case *nameNode:
			path = append(path, n.name)
			slices.Reverse(path)
			return path[:min(len(path), source.MaxDepth)]
		case *fieldNode:
			if name, fixed := n.name.(*textNode); fixed {
				path = append(path, string(name.value))
			} else {
				path = nil
			}
			target = n.base
		case *indexNode:
			path, target = nil, n.base
		default:
			return nil
		}
	}
}

// mark leaves cause at the end of path, or where the structs on the way end. If it is not certain that the assignment
// runs, it is not known either whether a struct that it would create exists.
func (m *machine) mark(path []string, cause *Unevaluated, certain bool, columns []string) {
	parent := m.variables
	for i, name := range path {
		m.spend(4 * nodeWork)
		old, last := parent.Get(name), i == len(path)-1
		if !last && certain && (old == nil || isA[*Matrix](old) && IsEmpty(old)) {
			old = parent.Set(name, &Struct{}).Value
		}
		if inner, ok := old.(*Struct); ok && !last {
			parent = inner
			continue
		}
		if f := parent.Field(name); last || f == nil || !isA[*Unevaluated](f.Value) {
			if f = parent.Set(name, cause); columns != nil {
				f.Columns = columns
			}
		}
		return
	}
}

// runTry runs the body. Whether MATLAB would fail where this fails is not known, so neither is what the statement does.
func (m *machine) runTry(n *tryNode) flow {
	outer := m.failed
	m.failed = nil
	f := m.run(n.body)
	if m.failed != nil {
		panic(m.failed)
	}
	m.failed = outer
	return f
}
