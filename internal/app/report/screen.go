package report

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/coneflow/coneflow/internal/files/table"
	"github.com/coneflow/coneflow/network"
	"github.com/coneflow/coneflow/powerflow"
)

// Screened is a screening of outages and its network.
type Screened struct {
	Network *network.Network
	Result  *powerflow.Screening
	File    string // the path of the case, if it has one
}

// Names words equipment by its row, and by the numbers and names of its buses.
type Names struct {
	net   *network.Network
	buses map[int]string
}

// NamesOf returns the names in a network.
func NamesOf(net *network.Network) Names {
	n := Names{net, map[int]string{}}
	for i := range net.Buses {
		if b := &net.Buses[i]; strings.TrimSpace(b.Name) != "" {
			n.buses[b.ID] = fmt.Sprintf(" %.30s", strings.Join(strings.Fields(b.Name), " "))
		}
	}
	return n
}

func (n Names) bus(id int) string { return strconv.Itoa(id) + n.buses[id] }

func (n Names) branch(row int) string {
	b := &n.net.Branches[row-1]
	return fmt.Sprintf("branch %d (%s to %s)", row, n.bus(b.From), n.bus(b.To))
}

// Outage names the first few of the branches and generators that are lost together.
func (n Names) Outage(branches, generators []int) string {
	const most = 3
	var parts []string
	for _, row := range branches[:min(len(branches), most)] {
		parts = append(parts, n.branch(row))
	}
	for _, row := range generators[:min(len(generators), most-len(parts))] {
		parts = append(parts, fmt.Sprintf("generator %d (at %s)", row, n.bus(n.net.Generators[row-1].Bus)))
	}
	return cmp.Or(strings.Join(parts, ", "), "nothing") + andMore(len(branches)+len(generators)-len(parts))
}

func andMore(count int) string {
	if count <= 0 {
		return ""
	}
	return " and " + Count(count) + " more"
}

func isVoltage(v *powerflow.Violation) bool {
	return v.Kind == powerflow.MinVoltage || v.Kind == powerflow.MaxVoltage
}

func violationPlace(v *powerflow.Violation) Place {
	if isVoltage(v) {
		return BusPlace(v.ID)
	}
	return BranchPlace(v.ID)
}

// violated names the equipment of a violation.
func (n Names) violated(v *powerflow.Violation) string {
	if isVoltage(v) {
		return "bus " + n.bus(v.ID)
	}
	return n.branch(v.ID)
}

// violationValue writes a value of a violation's kind, a flow as a percentage of the limit.
func violationValue(v *powerflow.Violation, value float64) string {
	switch {
	case isVoltage(v):
		return Fixed(value, 4) + " p.u."
	case v.Kind == powerflow.AngleLimit:
		return Fixed(value, 1) + " degrees"
	}
	percent := Fixed(100*value/v.Limit, 1)
	if percent == "100.0" {
		percent = Fixed(100*value/v.Limit, 3)
	}
	return percent + "%"
}

// violationLimit writes the limit that a violation breaks.
func violationLimit(v *powerflow.Violation) string {
	limit := strconv.FormatFloat(v.Limit, 'g', 6, 64)
	switch v.Kind {
	case powerflow.Rating:
		return "rated " + limit + " MVA"
	case powerflow.CurrentRating:
		return "rated " + limit + " MVA at 1 p.u."
	case powerflow.MinVoltage:
		return "at least " + limit
	case powerflow.MaxVoltage:
		return "at most " + limit
	default:
		return "limit " + limit + " degrees"
	}
}

// caused returns the violations that an outage brings about or makes worse. They come first.
func caused(o *powerflow.Outcome) []powerflow.Violation {
	if end := slices.IndexFunc(o.Violations, func(v powerflow.Violation) bool { return v.Severity == 0 }); end >= 0 {
		return o.Violations[:end]
	}
	return o.Violations
}

// outageWords words the outcomes of one screening.
type outageWords struct {
	Names
	// shortfall is the SlackExcess worth telling of. A slack that stands on a limit passes it with every change in the losses.
	shortfall float64
}

func (s *Screened) words() outageWords {
	const shareOfLoad = 0.01
	w := outageWords{Names: NamesOf(s.Network)}
	for i := range s.Network.Buses {
		if b := &s.Network.Buses[i]; b.Type != network.Isolated {
			w.shortfall += shareOfLoad * max(b.Pd, 0)
		}
	}
	if before := s.Result.Base.SlackExcess; before != nil {
		w.shortfall += *before
	}
	return w
}

func (n outageWords) slackIsShort(o *powerflow.Outcome) bool {
	return o.SlackExcess != nil && *o.SlackExcess > n.shortfall
}

// effects words what an outage does, or returns nothing if it does no harm.
func (n outageWords) effects(o *powerflow.Outcome) (effects []string) {
	if !o.Converged {
		effects = append(effects, "no solution was found")
	}
	if list := caused(o); len(list) > 0 {
		v := &list[0]
		text := n.violated(v) + " at " + violationValue(v, v.Value)
		if v.Existing {
			text += " (before, " + violationValue(v, *v.Before) + ")"
		}
		effects = append(effects, text+andMore(len(list)-1))
	}
	if o.LostBuses > 0 {
		text := fmt.Sprintf("cuts off %s with %s MW of load", counted(o.LostBuses, "bus", "buses"), Fixed(o.LostLoad, 1))
		if o.IslandLoad != 0 {
			text += " (" + Fixed(o.IslandLoad, 1) + " MW can be served in an island)"
		}
		if o.LostGeneration != 0 {
			text += ", and " + Fixed(o.LostGeneration, 1) + " MW of generation is lost"
		}
		effects = append(effects, text)
	}
	if n.slackIsShort(o) {
		effects = append(effects, "the slack is "+Fixed(*o.SlackExcess, 1)+" MW past its limits")
	}
	if o.NewSlack != nil && len(effects) > 0 {
		effects = append(effects, "bus "+n.bus(*o.NewSlack)+" takes over as the slack")
	}
	return effects
}

// screenTally counts outages. One may be in several of the first four.
type screenTally struct{ failed, violating, splitting, short, harmless int }

func (s *Screened) tally() (t screenTally) {
	n := s.words()
	for k := range s.Result.Outages {
		o, harmless := &s.Result.Outages[k], 1
		count := func(total *int, applies bool) {
			if applies {
				*total, harmless = *total+1, 0
			}
		}
		count(&t.failed, !o.Converged)
		count(&t.violating, len(caused(o)) > 0)
		count(&t.splitting, o.LostBuses > 0)
		count(&t.short, n.slackIsShort(o))
		t.harmless += harmless
	}
	return t
}

func (s *Screened) scope() string {
	r := s.Result
	scope := counted(len(r.Outages), "outage", "outages") + " at the stored dispatch"
	if r.Emergency != 100 {
		scope += fmt.Sprintf(", with %g%% of each rating allowed", r.Emergency)
	}
	if r.ReactiveLimits {
		scope += ", within reactive limits"
	}
	return scope
}

func (s *Screened) figures() []Figure {
	t := s.tally()
	figures := []Figure{
		{Label: "violate", Value: Count(t.violating), Note: "break a limit, or make a broken one worse"},
		{Label: "no solution", Value: Count(t.failed), Note: "the power flow does not converge"},
		{Label: "split", Value: Count(t.splitting), Note: "cut buses off"},
	}
	if t.short > 0 {
		figures = append(figures, Figure{Label: "slack short", Value: Count(t.short), Note: "push the slack past its real limits by over 1% of the load"})
	}
	return append(figures, Figure{Label: "harmless", Value: Count(t.harmless), Note: "do none of these"})
}

// before says how things stand with no outage.
func (s *Screened) before() string {
	base := &s.Result.Base
	if !base.Converged {
		return "Even with no outage the power flow finds no solution. Many cases store only a placeholder for their dispatch: " +
			"coneflow solve CASE -o solved.m stores a real one."
	}
	text := "With no outage no limit is violated."
	if count := len(base.Violations); count > 0 {
		text = "With no outage " + counted(count, "limit is", "limits are") + " already violated. An outage counts only for what it adds."
	}
	if *base.SlackExcess >= 0.05 { // any less would be written as 0
		text += " The slack is " + Fixed(*base.SlackExcess, 1) + " MW past its real limits."
	}
	return text
}

func (s *Screened) existing(n outageWords) *Table {
	list := &Table{Header: []string{"already violated", "value", "limit"}}
	for k := range s.Result.Base.Violations {
		v := &s.Result.Base.Violations[k]
		list.AddAt(violationPlace(v), n.violated(v), violationValue(v, v.Value), violationLimit(v))
	}
	return list
}

func fixedOrDash(x *float64, decimals int) string {
	if x == nil {
		return "-"
	}
	return Fixed(*x, decimals)
}

// ownID returns the id of an outage, or "" if that only repeats its equipment.
func ownID(o *powerflow.Outcome) string {
	if len(o.Branches)+len(o.Generators) == 1 {
		if row := strconv.Itoa(slices.Concat(o.Branches, o.Generators)[0]); o.ID == "branch:"+row || o.ID == "gen:"+row {
			return ""
		}
	}
	return o.ID
}

// Text returns the report for a terminal. Unless all is set, it lists only the most severe outages.
func (s *Screened) Text(all bool) string {
	const outages, violations = 20, 10
	r, n := s.Result, s.words()
	text := Printable(cmp.Or(s.Network.Name, "case")) + ": " + s.scope() + "\n\n" + headline(s.figures()) + "\n" + wrap(s.before())
	if list := s.existing(n); len(list.Rows) > 0 {
		if list.Indent = "  "; !all {
			list = list.head(violations)
		}
		text += list.String() + moreRows(len(r.Base.Violations)-len(list.Rows))
	}
	ranked, count := &Table{Header: []string{"severity", "id", "outage, and what it does"}, Indent: "  "}, 0
	for _, k := range r.Ranking() {
		o := &r.Outages[k]
		effects := n.effects(o)
		if len(effects) > 0 && !all {
			count++
		}
		if all || len(effects) > 0 && count <= outages {
			ranked.Add(fixedOrDash(o.Severity, 1), ownID(o), n.Outage(o.Branches, o.Generators))
			for _, effect := range effects {
				ranked.Add("", "", "  "+effect)
			}
		}
	}
	if len(ranked.Rows) == 0 {
		return text
	}
	return text + "\n" + ranked.String() + moreRows(count-outages)
}

func moreRows(count int) string {
	if count <= 0 {
		return ""
	}
	return "  (" + Count(count) + " more: --all lists them)\n"
}

// WriteCSV writes a row for each outage, in the order of the list. A value that does not exist is an empty cell.
func (s *Screened) WriteCSV(w io.Writer) error {
	r, n, out := s.Result, s.words(), csv.NewWriter(w)
	ranks := make([]int, len(r.Outages))
	for rank, k := range r.Ranking() {
		ranks[k] = rank + 1
	}
	number := func(x *float64) string {
		if x == nil {
			return ""
		}
		return strconv.FormatFloat(*x, 'f', -1, 64)
	}
	whole := func(x *int) string {
		if x == nil {
			return ""
		}
		return strconv.Itoa(*x)
	}
	rows := func(list []int) string { return strings.Trim(fmt.Sprint(list), "[]") }
	_ = out.Write([]string{ // the writer keeps its first error
		"id", "converged", "lost_load", "loss", "max_loading", "min_vm", "max_vm", "violations", "caused", "severity", "rank",
		"max_loading_branch", "min_vm_bus", "max_vm_bus", "lost_buses", "island_load", "lost_generation", "slack_excess", "new_slack",
		"branch_out", "gen_out", "equipment", "effects",
	})
	for k := range r.Outages {
		o := &r.Outages[k]
		var violations, made *int
		if o.Converged {
			violations, made = new(len(o.Violations)+o.Unlisted), new(len(caused(o)))
		}
		_ = out.Write([]string{
			table.Inert(o.ID), strconv.FormatBool(o.Converged), number(&o.LostLoad), number(o.Loss), number(o.MaxLoading),
			number(o.MinVm), number(o.MaxVm), whole(violations), whole(made), number(o.Severity), strconv.Itoa(ranks[k]),
			whole(o.MaxLoadingBranch), whole(o.MinVmBus), whole(o.MaxVmBus), strconv.Itoa(o.LostBuses), number(&o.IslandLoad),
			number(&o.LostGeneration), number(o.SlackExcess), whole(o.NewSlack), rows(o.Branches), rows(o.Generators),
			n.Outage(o.Branches, o.Generators), strings.Join(n.effects(o), "; "),
		})
	}
	out.Flush()
	return out.Error()
}
