package project

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// surface is a set of lines, each a fact that users of some packages can rely on. A compatible change only adds lines.
// So the names of parameters are left out, while all the methods of an interface stand in one line.
type surface struct {
	lines map[string]bool
	seen  map[types.Object]bool
}

// surfaceOf returns the sorted facts of the packages, and of the hidden types that their users can reach.
func surfaceOf(t *testing.T, paths ...string) []string {
	t.Helper()
	compiled := map[string]string{}
	for _, p := range list(t, append([]string{"-export", "-deps"}, paths...)...) {
		compiled[p.ImportPath] = p.Export
	}
	reader := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	s := surface{map[string]bool{}, map[types.Object]bool{}}
	for _, path := range paths {
		p, err := reader.Import(path)
		require.NoError(t, err)
		for _, name := range p.Scope().Names() {
			if token.IsExported(name) {
				s.object(p.Scope().Lookup(name))
			}
		}
	}
	return slices.Sorted(maps.Keys(s.lines))
}

func (s surface) add(o types.Object, fact string) {
	name, _ := local(o.Pkg().Path())
	s.lines[name+"."+o.Name()+fact] = true
}

func (s surface) object(o types.Object) {
	if s.seen[o] {
		return
	}
	s.seen[o] = true
	switch o := o.(type) {
	case *types.Const:
		s.add(o, " const "+s.text(o.Type())+" = "+o.Val().ExactString())
	case *types.Var:
		s.add(o, " var "+s.text(o.Type()))
	case *types.Func:
		if !takesHidden(o.Signature()) {
			s.add(o, " "+s.text(o.Type()))
		}
	case *types.TypeName:
		s.typeName(o)
	}
}

// takesHidden reports whether a function takes a pointer to an internal type, so that users have nothing to call it with.
func takesHidden(f *types.Signature) bool {
	return slices.ContainsFunc(slices.Collect(f.Params().Variables()), func(v *types.Var) bool {
		pointer, _ := v.Type().(*types.Pointer)
		if pointer == nil {
			return false
		}
		named, _ := pointer.Elem().(*types.Named)
		return named != nil && named.Obj().Pkg() != f.Params().At(0).Pkg() && isInternal(named.Obj().Pkg().Path())
	})
}

func (s surface) typeName(o *types.TypeName) {
	named, ok := o.Type().(*types.Named)
	if !ok {
		s.add(o, " type = "+s.text(types.Unalias(o.Type())))
		return
	}
	kind := "struct"
	if structure, ok := named.Underlying().(*types.Struct); ok {
		s.fields(o, structure)
	} else {
		kind = s.text(named.Underlying())
	}
	s.add(o, " type"+s.parameters(named.TypeParams())+" "+kind)
	onValue := types.NewMethodSet(named)
	for method := range types.NewMethodSet(types.NewPointer(named)).Methods() {
		if m := method.Obj(); m.Exported() && onValue.Lookup(nil, m.Name()) != nil {
			s.add(o, "."+m.Name()+" method "+s.text(m.Type()))
		} else if m.Exported() {
			s.add(o, "."+m.Name()+" pointer method "+s.text(m.Type()))
		}
	}
}

func (s surface) fields(o *types.TypeName, structure *types.Struct) {
	if types.Comparable(structure) {
		s.add(o, " comparable")
	}
	for i := range structure.NumFields() {
		switch field := structure.Field(i); {
		case field.Embedded() && (field.Exported() || promotes(field.Type())):
			s.add(o, " embeds "+s.text(field.Type()))
		case field.Exported():
			s.add(o, strings.TrimRight("."+field.Name()+" field "+s.text(field.Type())+" "+structure.Tag(i), " "))
		}
	}
}

// promotes reports whether embedding a type shows users any field. Its methods are recorded with the outer type's.
func promotes(embedded types.Type) bool {
	if pointer, ok := embedded.(*types.Pointer); ok {
		embedded = pointer.Elem()
	}
	structure, ok := embedded.Underlying().(*types.Struct)
	return ok && slices.ContainsFunc(slices.Collect(structure.Fields()), func(f *types.Var) bool {
		return f.Exported() || f.Embedded() && promotes(f.Type())
	})
}

func (s surface) parameters(list *types.TypeParamList) string {
	var constraints []string
	for p := range list.TypeParams() {
		constraints = append(constraints, p.String()+" "+s.text(p.Constraint()))
	}
	if constraints == nil {
		return ""
	}
	return "[" + strings.Join(constraints, ", ") + "]"
}

// text writes a type, and adds the facts of the module's hidden types in it.
func (s surface) text(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		o := t.Origin().Obj()
		if o.Pkg() != nil && strings.HasPrefix(o.Pkg().Path(), module+"/") && (isInternal(o.Pkg().Path()) || !o.Exported()) {
			s.object(o)
		}
		for argument := range t.TypeArgs().Types() {
			s.text(argument)
		}
		return types.TypeString(t, (*types.Package).Name)
	case *types.Pointer:
		return "*" + s.text(t.Elem())
	case *types.Slice:
		return "[]" + s.text(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), s.text(t.Elem()))
	case *types.Map:
		return "map[" + s.text(t.Key()) + "]" + s.text(t.Elem())
	case *types.Signature:
		results := s.tuple(t.Results(), false)
		if t.Results().Len() > 1 {
			results = "(" + results + ")"
		}
		return strings.TrimSpace("func" + s.parameters(t.TypeParams()) + "(" + s.tuple(t.Params(), t.Variadic()) + ") " + results)
	case *types.Interface:
		if !t.IsMethodSet() {
			return t.String()
		}
		var methods []string
		for m := range t.Methods() {
			methods = append(methods, m.Name()+strings.TrimPrefix(s.text(m.Type()), "func"))
		}
		return "interface{" + strings.Join(methods, "; ") + "}"
	default:
		return types.TypeString(t, (*types.Package).Name)
	}
}

func (s surface) tuple(t *types.Tuple, variadic bool) string {
	texts := make([]string, t.Len())
	for i := range texts {
		if texts[i] = s.text(t.At(i).Type()); variadic && i == len(texts)-1 {
			texts[i] = "..." + strings.TrimPrefix(texts[i], "[]")
		}
	}
	return strings.Join(texts, ", ")
}

func TestSurfaceHoldsWhatAChangeCouldBreak(t *testing.T) {
	const sample = "internal/checks/project/testdata/sample"
	facts := surfaceOf(t, module+"/"+sample)
	for i := range facts {
		facts[i] = strings.TrimPrefix(facts[i], sample+".")
	}
	assert.Equal(t, []string{
		"Default var *sample.Options",
		"First func[T interface{}]([]T) T",
		"Kind type int",
		"Kind.String method func() string",
		"Options embeds sample.limits",
		"Options type struct",
		`Options.Kinds field map[string][2]sample.Kind json:"kinds"`,
		"Options.Reset pointer method func()",
		"Second const sample.Kind = 1",
		"Settings type = sample.Options",
		"Solve func(func(int) bool, ...sample.Options) (int, error)",
		"Solver type interface{Name() string; Solve(sample.Options) error}",
		"limits comparable",
		"limits type struct",
		"limits.Most field int",
	}, facts)
}
