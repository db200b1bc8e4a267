package matpower

import (
	"math"
	"slices"

	"github.com/coneflow/coneflow/internal/files/matlab"
	"github.com/coneflow/coneflow/internal/files/source"
	"github.com/coneflow/coneflow/network"
)

// otherSoftLimits are the limits beside RATE_A that MATPOWER can soften.
var otherSoftLimits = []string{"VMAX", "VMIN", "PMAX", "PMIN", "QMAX", "QMIN", "ANGMAX", "ANGMIN"}

// readSoftLimits reads softlims.RATE_A, or the idx and cost that MATPOWER 6 has in softlims itself.
func (r *reader) readSoftLimits(f *matlab.Field) bool {
	s, ok := f.Value.(*matlab.Struct)
	if !ok {
		return false
	}
	if s.Get("idx") != nil || s.Get("cost") != nil {
		r.readSoftRatings(f.Name, s)
		return true
	}
	for _, kind := range s.Fields {
		name := f.Name + "." + source.Word(kind.Name)
		switch settings, isStruct := kind.Value.(*matlab.Struct); {
		case isStruct && isText(settings.Get("hl_mod"), "none"), !isStruct && matlab.IsEmpty(kind.Value):
		case isStruct && kind.Name == "RATE_A":
			r.readSoftRatings(name, settings)
		default:
			r.unmodelled("soft limits other than ratings", name)
		}
	}
	if len(s.Fields) > 0 && slices.ContainsFunc(otherSoftLimits, func(name string) bool { return s.Get(name) == nil }) {
		r.warn("limits that %ssoftlims does not name stay hard, as in MATPOWER with opf.softlims.default = 0", r.prefix)
	}
	return true
}

func isText(v matlab.Value, text string) bool {
	t, ok := v.(matlab.Text)
	return ok && string(t) == text
}

func (r *reader) readSoftRatings(name string, s *matlab.Struct) {
	if mode := s.Get("hl_mod"); mode != nil && !isText(mode, "remove") {
		r.unmodelled("hard limits above soft ratings", name+".hl_mod")
		return
	}
	inner := r.within(name, s)
	defer func() { r.failWith(inner.err) }()
	index, cost := inner.table("idx", nil, false), inner.table("cost", nil, false)
	var rows []int
	for k := range index.Data {
		row := index.whole(k/index.Cols, k%index.Cols, "the branch")
		if rows = append(rows, row); row < 1 || row > len(r.net.Branches) {
			index.fail(k/index.Cols, k%index.Cols, "there is no branch %d", row)
		}
	}
	for i := 0; index.field == nil && i < len(r.net.Branches); i++ {
		if b := &r.net.Branches[i]; b.InService && b.RateA > 0 {
			rows = append(rows, i+1)
		}
	}
	prices := cost.Data
	if len(prices) == 0 {
		prices = []float64{defaultOverloadPrice(r.net)}
	}
	if len(prices) != 1 && len(prices) != len(rows) {
		inner.fail(cost.field.Locate(), "%s has %d numbers, and needs one, or one for each of the %d soft ratings", cost.name, len(prices), len(rows))
	}
	for k := 0; k < len(rows) && inner.err == nil; k++ {
		b := &r.net.Branches[rows[k]-1]
		if b.OverloadPrice = prices[k%len(prices)]; b.OverloadPrice == 0 { // an overload that costs nothing is no limit
			b.RateA = 0
		}
	}
}

// defaultOverloadPrice is MATPOWER's: twice the highest marginal cost of a running unit at its Pmax, and at least 1000.
func defaultOverloadPrice(net *network.Network) float64 {
	price := 1000.0
	for i := range net.Generators {
		g := &net.Generators[i]
		if slope := marginalCost(&g.CostP, g.Pmax); g.InService && slope*0 == 0 {
			price = math.Max(price, 2*slope)
		}
	}
	return price
}

func marginalCost(c *network.Cost, output float64) (slope float64) {
	for k := range len(c.Coefficients) - 1 {
		slope = slope*output + float64(len(c.Coefficients)-1-k)*c.Coefficients[k]
	}
	for k := 1; k < len(c.Points); k++ {
		if a, b := c.Points[k-1], c.Points[k]; k == 1 || output >= a.Output {
			slope = (b.Cost - a.Cost) / (b.Output - a.Output)
		}
	}
	return slope
}

// readCallbacks accepts a userfcn that only tells which parts were toggled on, since their own fields are read or refused.
func (r *reader) readCallbacks(f *matlab.Field) bool {
	s, ok := f.Value.(*matlab.Struct)
	if !ok || len(s.Fields) != 1 {
		return false
	}
	toggled, ok := s.Get("status").(*matlab.Struct)
	limits, _ := r.fields.Get("softlims").(*matlab.Struct)
	if ok && !isBlank(toggled.Get("softlims")) && (limits == nil || len(limits.Fields) == 0) {
		r.unmodelled("MATPOWER's default soft limits", "userfcn.status.softlims")
	}
	return ok
}

func (w *writer) softRatings() {
	var rows, prices []float64
	for i := range w.net.Branches {
		if price := w.net.Branches[i].OverloadPrice; price > 0 {
			rows, prices = append(rows, float64(i+1)), append(prices, price)
		}
	}
	if len(rows) == 0 {
		return
	}
	w.flat("branches with soft ratings, which MATPOWER uses only after toggle_softlims", "softlims.RATE_A.idx", []column{{"branch", ""}}, rows)
	w.flat("the price of each overload, $/h for each MVA", "softlims.RATE_A.cost", []column{{"price", ""}}, prices)
	w.add("", "softlims.RATE_A.hl_mod", matlab.Text("remove"))
	for _, name := range otherSoftLimits {
		w.add("", "softlims."+name+".hl_mod", matlab.Text("none"))
	}
}
