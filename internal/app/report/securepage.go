package report

import (
	"fmt"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/opf"
)

// Page returns the report as a page.
func (s *Secured) Page() *Page {
	r, normal := s.Result, s.normal()
	page := &Page{
		Title: caseTitle(s.File, r.Case), Warnings: r.Warnings,
		Subtitle: fmt.Sprintf("%s · %s · %s · %s", normal.size(), s.terms(), s.method(normal), Seconds(r.Seconds.Total)),
	}
	page.Verdict, page.Tone = s.verdict(normal)
	if r.Status != backend.Infeasible && r.Status != backend.Unbounded {
		page.Figures = s.figures(normal)
		for i := range page.Figures {
			page.Figures[i].Label = capitalised(page.Figures[i].Label)
		}
	}
	p, title := s.point()
	if p != nil {
		s.addOutages(page, normal, p, title)
	}
	names := NamesOf(s.Network)
	for _, list := range s.faultLists() {
		table := &Table{Header: []string{"outage", "why"}, Prose: true, Verbatim: []int{0}}
		for _, f := range list.faults {
			table.AddAt(outagePlace(s.Network, f.BranchOut, f.GeneratorOut), outageName(names, f.OutageName), f.Reason)
		}
		page.Add(list.title, "", table)
	}
	if p != nil {
		s.addHarmless(page, p)
	}
	normal.addBlame(page)
	normal.addSteps(page)
	if p != nil {
		page.Add("Voltages and flows in the normal state", "", append(blocks(normal.overview(&p.Point)), normal.voltageProfile(&p.Point))...)
		binding := normal.binding(&p.Point, everything)
		if binding != nil {
			binding.Caption = "Binding limits"
		}
		tables := append([]*Table{normal.shedTable(&p.Point, everything), normal.overloadTable(&p.Point, everything), normal.constraintTable(&p.Point, everything),
			binding}, normal.equipment(&p.Point)...)
		page.Add("Limits and equipment in the normal state", "", wide(tables...)...)
	}
	return page
}

// addHarmless lists the outages that are survived at no cost.
func (s *Secured) addHarmless(page *Page, p *opf.SecurePoint) {
	table, names := &Table{Header: []string{"outage"}, Prose: true, Verbatim: []int{0}}, NamesOf(s.Network)
	add := func(o opf.OutageName) {
		table.AddAt(outagePlace(s.Network, o.BranchOut, o.GeneratorOut), outageName(names, o))
	}
	for i := range p.Outages {
		if o := &p.Outages[i]; !o.Binds && o.Penalty == 0 {
			add(o.OutageName)
		}
	}
	for _, o := range p.OtherOutages {
		add(o)
	}
	if len(table.Rows) > 0 {
		page.Add("Outages that are survived at no cost", "A state within every limit was verified after each, and none of them binds.", table)
	}
}

// addOutages shows the normal state on a map, and what happens after the outages that matter.
func (s *Secured) addOutages(page *Page, normal *Solved, p *opf.SecurePoint, title string) {
	list, names, drawing := decisive(p), NamesOf(s.Network), NewMap(s.Network)
	limits := &Table{Header: []string{"after the outage of", "limit", s.Result.Unit + " per unit eased", "unit"}, Verbatim: []int{0}}
	inTheWay := map[Place]float64{}
	for _, o := range list {
		counted := map[Place]bool{}
		for _, l := range o.Limits {
			if at := elementPlace(s.Network, l.Element, l.ID); !counted[at] {
				inTheWay[at], counted[at] = inTheWay[at]+1, true
			}
		}
		for _, b := range o.Binding {
			if !normal.pinned(b.Limit) {
				limits.AddAt(elementPlace(s.Network, b.Element, b.ID), outageName(names, o.OutageName), limitName(s.Network, b.Limit), Digits(b.Price, 3), b.Kind.Unit())
			}
		}
	}
	if len(inTheWay) > 0 {
		drawing.Colour(View{Name: "In the way", Unit: "outages", Ramp: Alarm, Note: "After how many outages a limit here is a main obstacle."}, inTheWay)
	}
	drawing.Views = append(drawing.Views, normal.views(&p.Point)...)
	page.Add(title, "", drawing)
	if len(list) == 0 {
		return
	}
	const namedLimits = 3
	binding, paying := s.outageTables(normal, p, everything, namedLimits)
	page.Add("The outages that matter", "One that binds holds the normal state away from a cheaper one.",
		wide(binding, paying, captioned("Binding limits after outages", limits, everything))...)
}
