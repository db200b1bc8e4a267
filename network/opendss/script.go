package opendss

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/coneflow/coneflow/internal/files/source"
)

// script is the state of the interpreter.
type script struct {
	ctx       context.Context
	folder    string        // where files are looked for
	open      []os.FileInfo // the files that are being read
	frequency float64
	earth     string // the earth model of new lines

	bytes, files, visits int
	circuit
}

// circuit is what the command clear forgets.
type circuit struct {
	name    string
	objects []*object
	byName  map[string]*object
	active  *object

	loadFactor, generationFactor float64
	controlsOff                  bool
	// solveDue says that a solve has been asked for. It is run only if something changes later, since that then starts from
	// the taps that it leaves.
	solveDue bool

	legalBases  []float64
	bases       map[string]float64 // by bus, line to neutral
	coordinates map[string][2]float64
	warnings    []string
}

func (s *script) clear() {
	s.earth, s.circuit = "deri", circuit{
		byName: map[string]*object{}, loadFactor: 1, generationFactor: 1,
		bases: map[string]float64{}, coordinates: map[string][2]float64{},
	}
}

func (s *script) warnf(at place, format string, args ...any) {
	const most = 20
	if len(s.warnings) < most {
		s.warnings = append(s.warnings, fmt.Sprintf("%s:%d: ", at.file, at.line)+fmt.Sprintf(format, args...))
	}
}

// run carries out the commands of a file.
func (s *script) run(path string, data []byte) error {
	text, err := source.Text(data)
	if err != nil {
		return source.InFile(source.Name(path), err)
	}
	info, _ := os.Stat(path)
	s.open = append(s.open, info)
	defer func() { s.open = s.open[:len(s.open)-1] }()
	at, inComment := place{file: source.Name(path)}, false
	var values []value
	for line := range strings.SplitSeq(string(text), "\n") {
		if at.line++; inComment || strings.HasPrefix(strings.TrimLeft(line, " \t"), "/*") {
			inComment = !strings.Contains(line, "*/")
			continue
		}
		if values = split(line, at, values[:0]); len(values) == 0 {
			continue
		}
		if err := cmp.Or(s.ctx.Err(), s.command(&values[0], values[1:])); err != nil {
			return err
		}
	}
	return nil
}

var commands = newVocabulary(`new edit more m ~ select save? show? solve enable disable plot? reset? compile set dump? open close
	redirect help? quit? next panel? sample? clear about? calcvoltagebases setkvbase buildy? get? init? export? fileedit? voltages?
	currents? powers? seqvoltages? seqcurrents? seqpowers? losses? phaselosses? cktlosses? allocateloads formedit? totals? capacity
	classes? userclasses? zsc? zsc10? zscrefresh? ysc? puvoltages? varvalues? varnames? buscoords makebuslist? makeposseq reduce
	interpolate? alignfile? top? rotate? vdiff? summary? distribute? di_plot? comparecases? yearlycurves? cd visualize? closedi? doscmd
	estimate reconductor addbusmarker? uuids? guids? setloadandgenkv nodediff? rephase setbusxy latlongcoords batchedit reprocessbuses?
	clearbusmarkers? relcalc? var cleanup? nodelist? clearall remove giscoords?`)

func (s *script) command(first *value, rest []value) error {
	if first.name != "" {
		return s.assign(first, rest)
	}
	k := commands.find(first.word())
	if k < 0 && first.text != "?" {
		return first.errorf("%s is not a command of OpenDSS", source.Quote(first.text))
	}
	if k < 0 || commands.idle[k] {
		return nil
	}
	switch first.name = commands.names[k]; first.name {
	case "clear", "clearall":
		s.clear()
	case "more", "m", "~":
		if s.active == nil {
			return first.errorf("there is no object for this line to continue")
		}
		return s.change(first, s.active, rest)
	case "set", "solve":
		err := s.setOptions(rest)
		s.solveDue = s.solveDue || first.name == "solve"
		return err
	case "calcvoltagebases":
		return s.chooseBases(first.place, true)
	case "doscmd":
		s.warnf(first.place, "doscmd is skipped: a feeder's file runs no program")
	case "setkvbase", "setbusxy":
		return s.setBus(first, rest)
	case "redirect", "compile", "cd", "buscoords", "latlongcoords":
		return s.fileCommand(first, rest)
	case "new", "edit", "select", "enable", "disable", "open", "close", "batchedit":
		if len(rest) == 0 {
			return first.errorf("%s needs an object, such as line.650632", first.name)
		}
		return s.objectCommand(first, &rest[0], rest[1:])
	default:
		return first.errorf("the command %s is not modelled", first.name)
	}
	return nil
}

// assign carries out class.name.property=value, of which the class, or the class and the name, may be left out.
func (s *script) assign(first *value, rest []value) error {
	o := s.active
	if dot := strings.LastIndexByte(first.name, '.'); dot >= 0 {
		name := first.name[:dot]
		if first.name = first.name[dot+1:]; !strings.Contains(name, ".") && o != nil {
			name = o.class.name + "." + name
		}
		if o = s.byName[name]; o == nil {
			return first.errorf("%s is not defined", source.Quote(name))
		}
	}
	if o == nil {
		return first.errorf("there is no object that %s could belong to", source.Word(first.name))
	}
	return s.change(first, o, append([]value{*first}, rest...))
}

// change is edit, after any solve that is due.
func (s *script) change(command *value, o *object, values []value) error {
	if _, matters := o.model.(equipment); matters {
		if err := s.solve(command.place); err != nil {
			return err
		}
	}
	return s.edit(o, values)
}

func (s *script) objectCommand(command, target *value, rest []value) error {
	className, name, _ := strings.Cut(target.word(), ".")
	if className == "circuit" && command.name == "new" {
		if s.name != "" {
			return target.errorf("a second circuit needs the command clear before it")
		}
		s.name, className, name = cmp.Or(name, "circuit"), "vsource", "source"
	} else if className == "circuit" {
		className, name = "vsource", "source"
	}
	c := classes[className]
	if c == nil || name == "" {
		return target.errorf("%s must be a class of OpenDSS and a name, such as line.650632", source.Quote(target.text))
	}
	if command.name == "batchedit" {
		_, pattern, _ := strings.Cut(target.text, ".")
		return s.editAll(command, c, pattern, rest)
	}
	if command.name == "enable" || command.name == "disable" {
		rest = []value{{place: command.place, name: "enabled", text: fmt.Sprint(command.name == "enable")}}
		if name == "*" {
			return s.editAll(command, c, "", rest)
		}
	}
	o := s.byName[className+"."+name]
	switch {
	case o == nil && command.name == "new":
		return s.create(command, c, name, rest)
	case o == nil:
		return target.errorf("%s is not defined", source.Quote(target.text))
	case command.name == "new":
		s.warnf(command.place, "%s is defined again, which edits the first", o.name)
	case command.name == "select":
		rest = nil
	case command.name == "open" || command.name == "close":
		return cmp.Or(s.solve(command.place), operate(command, o, rest))
	}
	return s.change(command, o, rest)
}

func (s *script) create(command *value, c *class, name string, values []value) error {
	o := &object{model: c.create(s), place: command.place, class: c, name: c.name + "." + name}
	if _, isEquipment := o.model.(equipment); isEquipment {
		if s.name == "" {
			return command.errorf("%s comes before any new circuit: name the feeder's master file", o.name)
		}
		if err := s.solve(command.place); err != nil {
			return err
		}
	}
	if len(s.objects) == maxObjects {
		return command.errorf("there are more objects than the limit of %d", maxObjects)
	}
	s.objects, s.byName[o.name] = append(s.objects, o), o
	return s.edit(o, values)
}

func (s *script) editAll(command *value, c *class, pattern string, values []value) error {
	const longest = 1000
	matcher, err := regexp.Compile("(?i)" + pattern)
	if err != nil || len(pattern) > longest {
		return command.errorf("%s is not a regular expression of at most %d characters", source.Quote(pattern), longest)
	}
	if err := s.visit(command.place, 1+len(values)); err != nil {
		return err
	}
	for _, o := range s.objects {
		if o.class == c && matcher.MatchString(o.name[len(c.name)+1:]) {
			if err := s.change(command, o, append([]value(nil), values...)); err != nil {
				return err
			}
		}
	}
	return nil
}

// visit counts some passes over all objects against the limit.
func (s *script) visit(at place, passes int) error {
	const overhead = 1000 // of a pass, in objects
	if s.visits += passes * (len(s.objects) + overhead); s.visits > max(maxVisits, 4*solveVisits*(len(s.objects)+overhead)) {
		return at.errorf("the script solves or edits the whole circuit more often than the limit allows")
	}
	return nil
}

// operate opens or closes a terminal of a line.
func operate(command *value, o *object, values []value) error {
	l, isLine := o.model.(*line)
	end, conductor := 1, 0
	for k := range values {
		v := &values[k]
		if v.name = cmp.Or(v.name, [2]string{"term", "cond"}[min(k, 1)]); v.name[0] == 't' {
			end = v.integer(1, 2)
		} else {
			conductor = v.integer(0, maxConductors)
		}
		if v.err != nil {
			return v.err
		}
	}
	switch {
	case isLine && (conductor == 0 || l.phases == 1):
		l.open[end-1] = command.name == "open"
	case command.name == "open" || isLine && l.open[end-1]:
		return command.errorf("%s of %s is not modelled: only a line's whole terminal can be operated", command.name, o.name)
	}
	return nil
}

// setBus carries out setkvbase and setbusxy.
func (s *script) setBus(command *value, values []value) error {
	order, bus := []string{"bus", "x", "y"}, ""
	if command.name == "setkvbase" {
		order = []string{"bus", "kvll", "kvln"}
	}
	for k := range values {
		v := &values[k]
		at := s.coordinates[bus]
		switch v.name = cmp.Or(v.name, order[min(k, 2)]); {
		case v.name == "bus":
			bus = v.terminal().bus
		case bus == "" || v.name != order[1] && v.name != order[2]:
			return v.errorf("%s takes %s, in that order", command.name, strings.Join(order, ", "))
		case v.name == "kvll":
			s.bases[bus] = v.positive() / sqrt3
		case v.name == "kvln":
			s.bases[bus] = v.positive()
		default:
			at[v.name[0]-'x'] = v.number()
			s.coordinates[bus] = at
		}
		if v.err != nil {
			return v.err
		}
	}
	return nil
}

var options = newVocabulary(`type element hour? sec? year frequency stepsize? mode random? number? time? class? object circuit? editor?
	tolerance? maxiterations? h? loadmodel loadmult normvminpu? normvmaxpu? emergvminpu? emergvmaxpu? %mean? %stddev? ldcurve? %growth?
	genkw? genpf? capkvar? addtype? allowduplicates zonelock? ueweight? lossweight? ueregs? lossregs? voltagebases algorithm? trapezoidal?
	autobuslist? controlmode tracecontrol? genmult defaultdaily? defaultyearly? allocationfactors cktmodel pricesignal? pricecurve?
	terminal? basefrequency harmonics? maxcontroliter? bus? datapath keeplist? reduceoption? demandinterval? %normal diverbose? casename?
	nodewidth? log? recorder? overloadreport? voltexceptionreport? cfactors showexport? numallociterations? defaultbasefrequency
	daisysize? loadshapeclass? earthmodel querylog? neglectloady? registryupdate? miniterations? keepload? zmag? linetypes?
	eventlogdefault? showreports? longlinecorrection`)

var modes = newVocabulary("snapshot") // that are read

func (s *script) setOptions(values []value) error {
	for i := range values {
		v := &values[i]
		k := options.find(v.name)
		switch {
		case strings.Contains(v.name, "mark"): // of plots
			continue
		case k < 0:
			return v.errorf("the option %s is not known", source.Word(cmp.Or(v.name, v.text)))
		case options.idle[k]:
			continue
		}
		v.name = options.names[k]
		if err := cmp.Or(s.solve(v.place), s.setOption(v), v.err); err != nil {
			return err
		}
		if v.refused {
			return v.errorf("the option %s=%s is not modelled: a feeder is read as one snapshot", v.name, source.Quote(v.text))
		}
	}
	return nil
}

func (s *script) setOption(v *value) (err error) {
	switch v.name {
	case "voltagebases":
		s.legalBases = nil
		v.each(100, func(_ int, item *value) { s.legalBases = append(s.legalBases, item.positive()) })
	case "loadmult":
		s.loadFactor = v.number()
	case "genmult":
		s.generationFactor = v.number()
	case "defaultbasefrequency", "basefrequency":
		s.frequency = v.positive()
	case "frequency":
		v.refuseIf(v.number() != s.frequency)
	case "earthmodel":
		s.earth = v.choice("deri", "carson", "fullcarson")
	case "controlmode":
		mode := v.choice("static", "off", "event", "time", "multirate")
		s.controlsOff, v.refused = mode == "off", mode != "off" && mode != "static"
	case "mode":
		v.refuseIf(modes.find(v.word()) != 0)
	case "year":
		v.refuseIf(v.integer(0, 1e4) > 1) // loads grow from the second
	case "loadmodel":
		v.refuseIf(v.choice("powerflow", "admittance") != "powerflow")
	case "cktmodel":
		v.refuseIf(v.choice("multiphase", "positive") != "multiphase")
	case "allowduplicates", "longlinecorrection":
		v.refuseIf(v.yes())
	case "allocationfactors":
		return s.editAll(v, classes["load"], "", []value{{place: v.place, name: "allocationfactor", text: v.text, quoted: v.quoted}})
	case "datapath":
		if s.folder, err = s.locate(v.text); errors.Is(err, os.ErrNotExist) { // it is often a folder of another machine, for output
			return nil
		}
	default:
		v.refused = true
	}
	return err
}
