package opendss

import (
	"slices"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
)

// model is the state of one object. Properties act on it in the order in which they are given.
type model interface {
	// set gives a property, by its full name in v. One that it does not know is refused.
	set(s *script, v *value)
	// like copies another model of its class.
	like(other model)
}

// settler is a model that derives some values from others at the end of each command.
type settler interface{ settle() }

// equipment is a model that is part of the network.
type equipment interface {
	build(b *builder, o *object) error
}

type object struct {
	model
	place
	class    *class
	name     string // with its class
	disabled bool
	// refusals are the properties that ask for what is not modelled. They matter only if the object is used.
	refusals []value
	next     int // the property that a value with no name is for
}

func (o *object) refusal() error {
	if len(o.refusals) == 0 {
		return nil
	}
	v := &o.refusals[0]
	return v.errorf("%s has %s=%s, which is not modelled", o.name, v.name, source.Quote(v.text))
}

type class struct {
	name       string
	properties *vocabulary // nil if any is accepted
	create     func(s *script) model
	control    bool // it acts only while controls are on, and is built after the rest
}

// These end the lists of properties of all equipment that carries power, and of all equipment.
const (
	ofDelivery  = " normamps emergamps faultrate? pctperm? repair?"
	ofEquipment = " basefreq enabled like"
)

var classes = func() map[string]*class {
	all := map[string]*class{}
	add := func(c class) { all[c.name] = &c }
	for _, c := range []class{
		sourceClass, lineClass, lineCodeClass, geometryClass, wireClass, transformerClass, transformerCodeClass, capacitorClass,
		reactorClass, loadClass, shapeClass, curveClass, generatorClass, photovoltaicClass, storageClass, regulatorClass, capacitorControlClass,
	} {
		add(c)
	}
	// Meters only watch, and data has an effect only through the property that names it.
	for name := range strings.FieldsSeq("monitor energymeter sensor growthshape tshape priceshape spectrum tcc_curve cndata tsdata linespacing") {
		add(class{name: name, create: func(*script) model { return idle{} }})
	}
	for name := range strings.FieldsSeq("fuse relay recloser swtcontrol") {
		add(class{name: name, create: func(*script) model { return protection{} }})
	}
	for name := range strings.FieldsSeq("isource fault autotrans indmach012 windgen upfc vccs vsconverter gicline gicsource gictransformer equivalent") {
		add(class{name: name, create: func(*script) model { return unmodelled{} }})
	}
	for name := range strings.FieldsSeq("invcontrol expcontrol storagecontroller gendispatcher upfccontrol espvlcontrol") {
		add(class{name: name, create: func(*script) model { return unmodelled{} }, control: true})
	}
	return all
}()

type idle struct{}

func (idle) set(*script, *value) {}
func (idle) like(model)          {}

// protection is a fuse or a breaker, which is taken to stay closed.
type protection struct{ idle }

func (protection) set(_ *script, v *value) {
	isState := v.name == "action" || v.name == "state" || v.name == "normal"
	v.refuseIf(isState && slices.ContainsFunc(v.items(), func(item string) bool { return item[0] != 'c' }))
}

func (protection) build(*builder, *object) error { return nil }

type unmodelled struct{ idle }

func (unmodelled) build(_ *builder, o *object) error {
	return o.errorf("%s is of a class that is not modelled", o.name)
}

// edit gives an object the properties of one command.
func (s *script) edit(o *object, values []value) error {
	s.active, o.next = o, 0
	for k := range values {
		v := &values[k]
		if properties := o.class.properties; properties != nil {
			if v.name != "" {
				if o.next = properties.find(v.name); o.next < 0 {
					return v.errorf("%s has no property %s", o.name, source.Word(v.name))
				}
			} else if o.next >= len(properties.names) {
				return v.errorf("%s has no property left for %s", o.name, source.Quote(v.text))
			}
			v.name = properties.names[o.next]
			if o.next++; properties.idle[o.next-1] {
				continue
			}
		}
		switch v.name {
		case "enabled":
			o.disabled = !v.yes()
		case "like":
			if other := s.lookUp(o.class.name, v); other != nil {
				o.like(other.model)
				o.refusals = slices.Clone(other.refusals)
			}
		default:
			o.set(s, v)
		}
		if v.err != nil {
			return v.err
		}
		if o.refusals = slices.DeleteFunc(o.refusals, func(old value) bool { return old.name == v.name }); v.refused {
			o.refusals = append(o.refusals, *v)
		}
	}
	if m, ok := o.model.(settler); ok {
		m.settle()
	}
	return nil
}

// lookUp returns the object of a class that a value names. If there is none, that is the value's fault.
func (s *script) lookUp(class string, v *value) *object {
	o := s.byName[class+"."+v.word()]
	if o == nil {
		v.fail("the name of a " + class + " that is already defined")
	}
	return o
}

// use returns the model of the data that a value names, or nil after a fault.
func use[M model](s *script, class string, v *value) (m M) {
	if o := s.lookUp(class, v); o != nil {
		if v.err = o.refusal(); v.err == nil {
			return o.model.(M)
		}
	}
	return m
}
