package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/opf"
)

// Secured is a network with its secure dispatch. This file holds its text, and the words that its page shares.
type Secured struct {
	Network   *network.Network
	Result    *opf.SecureResult
	File      string // the path of the case, if it has one
	TargetGap float64
}

// normal returns the report of the normal state, with the bound and the gap of the whole study.
func (s *Secured) normal() *Solved {
	r := s.Result.Result
	if r.AC, r.Relaxed, r.Exactness = nil, nil, nil; s.Result.AC != nil {
		r.AC = new(s.Result.AC.ACPoint)
	}
	return &Solved{Network: s.Network, Result: &r, File: s.File, TargetGap: s.TargetGap}
}

// point returns the dispatch to describe and its title, or nil.
func (s *Secured) point() (*opf.SecurePoint, string) {
	if s.Result.AC != nil {
		return s.Result.AC, "Normal state"
	}
	return s.Result.Partial, "A normal state that survives the other outages only (it is not secure)"
}

// terms says what may happen after an outage.
func (s *Secured) terms() string {
	t := &s.Result.Security
	text := counted(t.Listed, "outage", "outages") + ", ratings at " + setting(t.Emergency) + "%, "
	switch {
	case t.Redispatch == nil:
		text += "free redispatch"
	case *t.Redispatch == 0:
		text += "no redispatch"
	default:
		text += "redispatch within " + setting(*t.Redispatch) + "% of Pmax"
	}
	if t.HoldVoltages {
		text += ", voltages held"
	}
	return text
}

func (s *Secured) method(normal *Solved) string {
	r := s.Result
	return fmt.Sprintf("%s (%s, %d in the problem; %s)", r.Status, counted(r.Security.Rounds, "round", "rounds"), r.Security.InProblem, normal.method())
}

// figures returns the two ends, the gap, and what security costs.
func (s *Secured) figures(normal *Solved) []Figure {
	r, figures := s.Result, normal.figures()
	figures[0].Note = strings.Replace(figures[0].Note, "no dispatch", "no secure dispatch", 1)
	if r.AC == nil {
		return figures
	}
	figures[1].Note = fmt.Sprintf("verified to %.0e p.u. in %s", roundUp(r.AC.MaxViolation, 1), counted(r.AC.Verified+1, "state", "states"))
	for k := 3; k < len(figures); k++ {
		figures[k].Note += ", in the normal state"
	}
	plain, decimals := *r.Security.PlainObjective, normal.decimals()
	premium := Figure{"security", Fixed(*r.Security.Premium, decimals), r.Unit, "over " + Fixed(plain, decimals) + " with no outages"}
	if plain > 0 {
		premium.Note = Fixed(100**r.Security.Premium/plain, 2) + "% " + premium.Note
	}
	if figures = slices.Insert(figures, 3, premium); r.AC.OutagePenalty > 0 {
		figures = slices.Insert(figures, 4, Figure{"penalties", Fixed(r.AC.OutagePenalty, decimals), r.Unit, "of that, for shed load and overloads after outages"})
	}
	return figures
}

// Remedy returns what to try if outages stand in the way of a secure dispatch, and otherwise "".
func (s *Secured) Remedy() string {
	if len(s.Result.Conflicting)+len(s.Result.Unresolved) == 0 {
		return ""
	}
	remedy := "Put a price on what cannot be met with --shed or --overload, or allow more with --redispatch or --emergency."
	if len(s.Result.Conflicting) == 0 {
		remedy += " Where that is not enough, as with a voltage that is too high, --gap looks harder for a proof, and --contingencies can leave them out."
	}
	return remedy
}

// verdict says what the dispatch survives, and what it does not.
func (s *Secured) verdict(normal *Solved) (string, Tone) {
	r, tone := s.Result, Good
	sentences := []string{strings.Replace(normal.caveat(), "no AC point", "no secure dispatch", 1), s.Remedy()}
	if ac := r.AC; ac != nil {
		paying := 0
		for i := range ac.Outages {
			if ac.Outages[i].Penalty > 0 {
				paying++
			}
		}
		text := fmt.Sprintf("This dispatch survives %s of %s", Count(ac.Verified), counted(r.Security.Listed, "outage", "outages"))
		if paying > 0 {
			text += ", " + Count(paying) + " of them only by shedding load or exceeding a rating"
		}
		if sentences = append(sentences, text+"."); paying > 0 {
			tone = Bad
		}
	}
	if len(r.Unsecurable) > 0 {
		sentences = append(sentences, fmt.Sprintf("No dispatch at all can survive %s, which the study leaves out.", counted(len(r.Unsecurable), "outage", "outages")))
	}
	if sentences[0] != "" || len(r.Unsecurable) > 0 || r.AC != nil && len(normal.concessions(&r.AC.Point)) > 0 {
		tone = Bad
	}
	return joined(append(sentences, normal.target(), normal.proviso())...), tone
}

// outageName words an outage by its equipment, after its id unless that says no more.
func outageName(names Names, o opf.OutageName) string {
	equipment := names.Outage(o.BranchOut, o.GeneratorOut)
	if len(o.BranchOut)+len(o.GeneratorOut) == 1 &&
		(len(o.BranchOut) == 1 && o.ID == fmt.Sprint("branch:", o.BranchOut[0]) || len(o.GeneratorOut) == 1 && o.ID == fmt.Sprint("gen:", o.GeneratorOut[0])) {
		return equipment
	}
	if strings.IndexFunc(o.ID, unicode.IsLetter) != 0 { // a table would take it for a number
		return "outage " + o.ID + ": " + equipment
	}
	return o.ID + ": " + equipment
}

// stake returns what one more MW of redispatch for every generator would save after an outage.
func stake(o *opf.OutageState) (sum float64) {
	for _, b := range o.Binding {
		if b.Kind == opf.RedispatchUp || b.Kind == opf.RedispatchDown {
			sum += b.Price
		}
	}
	return sum
}

// decisive returns the outages that bind or pay a penalty: those that bind first, and then the dearest.
func decisive(p *opf.SecurePoint) (list []*opf.OutageState) {
	for i := range p.Outages {
		if o := &p.Outages[i]; o.Binds || o.Penalty > 0 {
			list = append(list, o)
		}
	}
	slices.SortStableFunc(list, func(a, b *opf.OutageState) int {
		if a.Binds && b.Binds {
			return cmp.Or(cmp.Compare(b.Penalty, a.Penalty), cmp.Compare(stake(b), stake(a)))
		}
		weight := map[bool]float64{true: math.Inf(1)}
		return cmp.Compare(weight[b.Binds]+b.Penalty, weight[a.Binds]+a.Penalty)
	})
	return list
}

// obstacles words up to most of what stands in the way after an outage.
func (s *Secured) obstacles(o *opf.OutageState, most int) string {
	var words []string
	if slices.ContainsFunc(o.Buses, func(b opf.Bus) bool { return b.Vm == 0 && b.Shed > 0 }) {
		words = append(words, "load cut off")
	}
	for _, l := range o.Limits {
		if l.Kind == opf.RatingFrom || l.Kind == opf.RatingTo {
			words = append(words, elementName(s.Network, l.Element, l.ID)+" rating")
		} else {
			words = append(words, limitName(s.Network, l))
		}
	}
	if words = slices.Compact(words); len(words) == 0 && o.Binds {
		return "the redispatch that it needs"
	}
	return strings.Join(words[:min(most, len(words))], ", ")
}

// outageTables lists up to most of the outages that bind, and of the others that pay a penalty, with so many limits each.
func (s *Secured) outageTables(normal *Solved, p *opf.SecurePoint, most, limits int) (binding, paying *Table) {
	header := []string{"outage", "on", "shed, MW", "overload, " + normal.ratingUnit()}
	binding, paying = &Table{Header: header, Verbatim: []int{0}}, &Table{Header: header, Verbatim: []int{0}}
	names := NamesOf(s.Network)
	amount := func(v float64) string {
		if v == 0 {
			return ""
		}
		return Digits(v, 4)
	}
	for _, o := range decisive(p) {
		table := paying
		if o.Binds {
			table = binding
		}
		_, shed := shedding(&o.Point)
		_, over := overloaded(&o.Point)
		table.AddAt(outagePlace(s.Network, o.BranchOut, o.GeneratorOut), outageName(names, o.OutageName), s.obstacles(o, limits), amount(shed), amount(over))
	}
	return captioned("Outages that bind", binding, most), captioned("Outages that pay a penalty, and do not bind", paying, most)
}

// faultList is outages that stand in the way for one kind of reason.
type faultList struct {
	title  string
	faults []opf.OutageFault
}

func (s *Secured) faultLists() []faultList {
	return slices.DeleteFunc([]faultList{
		{"Outages in conflict", s.Result.Conflicting}, {"Outages neither survived nor proved hopeless", s.Result.Unresolved},
		{"Outages that no dispatch can survive", s.Result.Unsecurable},
	}, func(l faultList) bool { return len(l.faults) == 0 })
}

// Text returns the report for a terminal: about one screen, or with all, every list in full.
func (s *Secured) Text(all bool) string {
	r, normal, most := s.Result, s.normal(), 8
	if all {
		most = everything
	}
	var out strings.Builder
	section := func(title string, table *Table) {
		if table != nil {
			table.Indent = "  "
			out.WriteString("\n" + wrap(cmp.Or(title, table.Caption)) + table.String())
		}
	}
	out.WriteString(Printable(cmp.Or(r.Case, "case")) + ": " + normal.size() + "\n" + s.terms() + "\n" + Printable(s.method(normal)) + "\n")
	if r.Status != backend.Infeasible && r.Status != backend.Unbounded {
		out.WriteString("\n" + headline(s.figures(normal)))
	}
	verdict, _ := s.verdict(normal)
	out.WriteString("\n" + wrap(verdict))
	names := NamesOf(s.Network)
	for _, list := range s.faultLists() {
		shown := list.faults[:min(len(list.faults), most/2)]
		out.WriteString("\n" + list.title + "\n")
		for _, f := range shown {
			out.WriteString("  " + Printable(outageName(names, f.OutageName)) + "\n")
			for line := range strings.Lines(wrap(f.Reason)) {
				out.WriteString("    " + line)
			}
		}
		if rest := len(list.faults) - len(shown); rest > 0 {
			out.WriteString(" " + andMore(rest) + "; --all lists them\n")
		}
	}
	limits, _ := normal.blame(most)
	section("Limits of the normal state that the proof rests on", limits)
	if p, title := s.point(); p != nil {
		binding, paying := s.outageTables(normal, p, most, 1)
		section("", binding)
		section("", paying)
		section(title, normal.overview(&p.Point))
		section("", normal.shedTable(&p.Point, most))
		section("", normal.overloadTable(&p.Point, most))
		section("", normal.constraintTable(&p.Point, most))
		if all {
			section("Binding limits", normal.binding(&p.Point, most))
			for _, table := range normal.equipment(&p.Point) {
				out.WriteString("\n" + table.String())
			}
		}
	}
	out.WriteString("\ntime " + normal.timing() + "\n")
	return out.String()
}

// Case returns the normal state, to be written as a solved case. Where voltages are held, each bus with a
// running generator is a PV bus, so that a power flow after an outage holds them too.
func (s *Secured) Case() *Solved {
	normal := s.normal()
	if s.Result.Security.HoldVoltages && s.Result.AC != nil {
		normal.Network = s.Network.Clone()
		for _, g := range s.Result.AC.Generators {
			if bus := normal.bus(g.Bus); bus.Type != network.Reference {
				bus.Type = network.PV
			}
		}
	}
	return normal
}

// WriteCase writes the Case, with a function of the given name.
func (s *Secured) WriteCase(w io.Writer, name string) error { return s.Case().WriteCase(w, name) }
