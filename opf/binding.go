package opf

import (
	"cmp"
	"math"
	"slices"

	"github.com/coneflow/coneflow/formulate"
	"github.com/coneflow/coneflow/internal/num/arith"
	"github.com/coneflow/coneflow/internal/power/acopf"
	"github.com/coneflow/coneflow/internal/power/grid"
	"github.com/coneflow/coneflow/network"
)

const (
	// negligiblePrice is the share of the mean price of power below which a multiplier is a solver's noise.
	negligiblePrice = 1e-5
	// negligibleBlame is the same for a share of the largest multiplier in a proof of infeasibility.
	negligibleBlame = 1e-3
	listedBlame     = 20
)

var relaxedKinds = [...]LimitKind{
	formulate.BalanceP: BalanceP, formulate.BalanceQ: BalanceQ, formulate.Vmin: Vmin, formulate.Vmax: Vmax,
	formulate.LinearVmax: Vmax, formulate.ReferenceAngle: ReferenceAngle, formulate.ReferenceCut: Cut,
	formulate.RatingFrom: RatingFrom, formulate.RatingTo: RatingTo, formulate.AngleMin: AngleMin,
	formulate.AngleMax: AngleMax, formulate.AngleCut: Cut, formulate.Pmin: Pmin, formulate.Pmax: Pmax,
	formulate.Qmin: Qmin, formulate.Qmax: Qmax, formulate.Smax: Smax, formulate.PowerFactor: PowerFactor,
	formulate.CapabilityUpper: Capability, formulate.CapabilityLower: Capability, formulate.DCLoss: DCLoss,
}

var acKinds = [...]LimitKind{
	acopf.VoltageMin: Vmin, acopf.VoltageMax: Vmax, acopf.RealMin: Pmin, acopf.RealMax: Pmax, acopf.ReactiveMin: Qmin,
	acopf.ReactiveMax: Qmax, acopf.ApparentPower: Smax, acopf.RatingFrom: RatingFrom, acopf.RatingTo: RatingTo,
	acopf.AngleMin: AngleMin, acopf.AngleMax: AngleMax, acopf.Coupling: Capability,
}

// unitLimit names a limit of the grid's unit u. The from end of a DC line injects minus the line's power.
func (j *job) unitLimit(kind LimitKind, u int) Limit {
	unit := &j.grid.Units[u]
	switch {
	case unit.Kind == grid.Generator:
		return Limit{kind, network.GeneratorElement, unit.Index + 1}
	case unit.Kind == grid.DCFrom && kind == Pmin:
		kind = Pmax
	case unit.Kind == grid.DCFrom && kind == Pmax:
		kind = Pmin
	}
	return Limit{kind, network.DCLineElement, unit.Index + 1}
}

func (j *job) relaxedLimit(l *formulate.Limit) Limit {
	switch kind := relaxedKinds[l.Kind]; {
	case l.Kind < formulate.RatingFrom:
		return Limit{kind, network.BusElement, l.Number}
	case l.Kind < formulate.Pmin:
		return Limit{kind, network.BranchElement, l.Number}
	default:
		return j.unitLimit(kind, l.Element)
	}
}

// bindingRelaxed returns the inequalities whose multiplier, against the mean price, outweighs their slack. At the end of
// an interior-point solve one of the two is tiny, and the other is not.
func (j *job) bindingRelaxed(r *relaxed) []Binding {
	limits := r.model.Limits(r.Z)
	meanPrice := 0.0
	for i := range limits {
		if limits[i].Kind <= formulate.BalanceQ {
			meanPrice += limits[i].Weight / float64(len(j.grid.Buses))
		}
	}
	// Where power is left over, every price is 0, and the costs must give the scale.
	meanPrice = max(meanPrice, medianMagnitude(r.model.Problem.C))
	var bind []*formulate.Limit
	for i := range limits {
		l := &limits[i]
		if l.Row >= r.model.Problem.Cones.Zero && l.Weight > negligiblePrice*meanPrice && j.slack(r, l) < min(l.Weight/meanPrice, 1e-3) {
			bind = append(bind, l)
		}
	}
	slices.SortFunc(bind, func(a, b *formulate.Limit) int { return cmp.Compare(b.Weight, a.Weight) })
	binding := make([]Binding, len(bind))
	for i, l := range bind {
		binding[i] = Binding{j.relaxedLimit(l), l.Multiplier}
		if l.Kind == formulate.AngleMin || l.Kind == formulate.AngleMax {
			binding[i].Price *= math.Sqrt(arith.Norm(r.point.Branches[l.Element].W)) // the multiplier is that at 1 p.u.
		}
	}
	return binding
}

// medianMagnitude leaves out zeros, and returns 0 if there is nothing else.
func medianMagnitude(values []float64) float64 {
	var sizes []float64
	for _, v := range values {
		if v != 0 {
			sizes = append(sizes, math.Abs(v))
		}
	}
	if len(sizes) == 0 {
		return 0
	}
	slices.Sort(sizes)
	return sizes[len(sizes)/2]
}

// slack returns by how much, in per unit, the relaxed point stays within an inequality.
func (j *job) slack(r *relaxed, l *formulate.Limit) float64 {
	switch l.Kind {
	case formulate.RatingFrom:
		return j.grid.Branches[l.Element].Rate - math.Sqrt(arith.Norm(r.point.Branches[l.Element].Sf))
	case formulate.RatingTo:
		return j.grid.Branches[l.Element].Rate - math.Sqrt(arith.Norm(r.point.Branches[l.Element].St))
	case formulate.Smax:
		return j.grid.Units[l.Element].Smax - math.Sqrt(arith.Norm(r.point.Units[l.Element]))
	default:
		slack := r.model.Problem.B[l.Row]
		columns, values := r.model.Problem.A.Row(l.Row)
		for k, column := range columns {
			slack -= values[k] * r.X[column]
		}
		return slack
	}
}

func (j *job) bindingAC(limits []acopf.Limit) []Binding {
	g := j.grid
	slices.SortFunc(limits, func(a, b acopf.Limit) int { return cmp.Compare(b.Multiplier, a.Multiplier) })
	binding := make([]Binding, 0, len(limits))
	for _, l := range limits {
		b := Binding{Price: l.Multiplier / g.Base}
		switch kind := acKinds[l.Kind]; kind {
		case Vmin, Vmax:
			b = Binding{Limit{kind, network.BusElement, g.Buses[l.Index].ID}, l.Multiplier}
		case AngleMin, AngleMax:
			b = Binding{Limit{kind, network.BranchElement, g.Branches[l.Index].Index + 1}, l.Multiplier * grid.Degree}
		case RatingFrom, RatingTo:
			b.Limit = Limit{kind, network.BranchElement, g.Branches[l.Index].Index + 1}
		case Capability:
			b.Limit = j.unitLimit(kind, g.Couplings[l.Index].Terms[0].Unit)
		default:
			b.Limit = j.unitLimit(kind, l.Index)
		}
		if arith.Finite(b.Price) {
			binding = append(binding, b)
		}
	}
	return binding
}

// blame reads the certificate of an infeasible relaxation.
func (j *job) blame(r *relaxed) []Blame {
	blame := []Blame{}
	if !r.refuted() {
		return blame
	}
	limits := r.model.Limits(r.Z)
	slices.SortStableFunc(limits, func(a, b formulate.Limit) int { return cmp.Compare(b.Weight, a.Weight) })
	var balances, others int
	for i := range limits {
		weight, listed := limits[i].Weight/limits[0].Weight, &others
		if limits[i].Kind <= formulate.BalanceQ {
			listed = &balances
		}
		if weight > negligibleBlame && *listed < listedBlame {
			*listed++
			blame = append(blame, Blame{j.relaxedLimit(&limits[i]), weight})
		}
	}
	return blame
}
