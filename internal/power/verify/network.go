package verify

// The network equations. A branch with series impedance z, end shunts yf and yt, and ratio t at the from end takes in
//
//	Sf = U conj((U - Vt)/z + yf U)        St = Vt conj((Vt - U)/z + yt Vt),        U = Vf/t,
//
// and at each bus the injections equal the load, the shunt's draw and what enters the branches.

import (
	"math"
	"math/cmplx"

	"github.com/coneflow/coneflow/network"
)

const (
	degree   = math.Pi / 180
	fullTurn = 360
)

func (c *checker) checkVoltages(buses []Bus) {
	for i := range c.net.Buses {
		if b := &c.net.Buses[i]; b.Type != network.Isolated {
			c.nodes[i].bus = b
			c.byID[b.ID] = &c.nodes[i]
		}
	}
	for _, b := range buses {
		if n := c.byID[b.ID]; n != nil {
			n.vm, n.va, n.shed = b.Vm, b.Va, b.Shed
			n.listed++
		}
	}
	for i := range c.nodes {
		n := &c.nodes[i]
		b := n.bus
		if b == nil || !c.present(n.listed, "the voltage of bus", b.ID, n.vm, n.va, n.shed) {
			continue
		}
		served := c.checkShedding(n)
		n.surplus = -complex(served*b.Pd+b.Gs*n.vm*n.vm, served*b.Qd-b.Bs*n.vm*n.vm)
		if c.load += served * b.Pd; n.vm == 0 || c.opts.Feeder != nil {
			continue
		}
		c.note(outside(n.vm, max(b.Vmin, 0), b.Vmax), "the voltage limit of bus", b.ID)
		if b.Type == network.Reference {
			c.note(math.Abs(math.Remainder(n.va-b.Va, fullTurn))*degree, "the reference angle of bus", b.ID)
		}
	}
}

// checkShedding returns the share of a bus's load that is served.
func (c *checker) checkShedding(n *node) float64 {
	most := 0.0
	if c.opts.Shed > 0 {
		most = max(n.bus.Pd, 0)
	}
	c.notePower(outside(n.shed, 0, most), "the limit on the load shed at bus", n.bus.ID)
	c.penalty += c.opts.Shed * n.shed
	switch {
	case most > 0:
		return 1 - n.shed/most
	case c.opts.Shed > 0 && n.vm == 0:
		return 0
	default:
		return 1
	}
}

func (c *checker) checkBranches(branches []Branch) {
	reported, listed := byRow(branches, len(c.net.Branches), func(b Branch) int { return b.Row })
	base := complex(c.net.BaseMVA, 0)
	for i := range c.net.Branches {
		b, row, r := &c.net.Branches[i], i+1, reported[i]
		from, to := c.byID[b.From], c.byID[b.To]
		if !b.InService || from == nil || to == nil {
			continue
		}
		given := (branches != nil || b.IsTie()) && c.present(listed[i], "the flow of branch", row, r.Pf, r.Qf, r.Pt, r.Qt, r.Overload)
		var sf, st complex128
		if b.IsTie() {
			sf, st = c.checkTie(b, r, from, to)
		} else {
			sf, st = flows(b, from, to)
			sf, st = sf*base, st*base
		}
		from.surplus -= sf
		to.surplus -= st
		if c.flows != nil {
			c.flows[i] = [2]complex128{sf, st}
		}
		if given {
			c.notePower(max(cmplx.Abs(complex(r.Pf, r.Qf)-sf), cmplx.Abs(complex(r.Pt, r.Qt)-st)), "the flow equation of branch", row)
		}
		if from.vm == 0 || to.vm == 0 {
			c.note(max(from.vm, to.vm), "the voltage across branch", row)
			continue
		}
		c.checkRatings(b, row, r.Overload, [2]complex128{sf, st}, [2]float64{from.vm, to.vm})
		c.note(angleViolation(b, from.va-to.va)*degree, "the angle limit of branch", row)
	}
}

// checkTie judges the voltages of a branch of no impedance. They do not settle its flow, so it returns the reported Sf, and
// the St that goes with it, in MVA.
func (c *checker) checkTie(b *network.Branch, r Branch, from, to *node) (sf, st complex128) {
	ratio := b.Tap
	if ratio == 0 {
		ratio = 1
	}
	u := cmplx.Rect(from.vm/ratio, (from.va-to.va-b.Shift)*degree)
	c.note(cmplx.Abs(u-complex(to.vm, 0)), "the voltage across branch", r.Row)
	drawn := complex(b.GFrom+b.GTo, -b.BFrom-b.BTo-b.B) * complex(to.vm*to.vm*c.net.BaseMVA, 0)
	return complex(r.Pf, r.Qf), drawn - complex(r.Pf, r.Qf)
}

func (c *checker) checkRatings(b *network.Branch, row int, overload float64, flows [2]complex128, vm [2]float64) {
	price, most := c.opts.Overload, math.Inf(1)
	if b.OverloadPrice > 0 {
		price = b.OverloadPrice
	} else if price == 0 {
		most = 0
	}
	c.notePower(outside(overload, 0, most), "the rating of branch", row)
	c.penalty += price * overload
	for end, s := range flows {
		size := cmplx.Abs(s)
		c.notePower(size/vm[end]-b.CurrentRating(), "the current limit of branch", row)
		if c.opts.RealRatings {
			size = math.Abs(real(s))
		} else if c.opts.CurrentRatings {
			size /= vm[end]
		}
		c.notePower(size-b.Rating()-overload, "the rating of branch", row)
	}
}

// flows returns Sf and St in per unit. Powers do not depend on a common angle, so the to bus is put at angle 0, which
// keeps the rounding of a large angle out of the drop across a tiny impedance.
func flows(b *network.Branch, from, to *node) (sf, st complex128) {
	ratio := b.Tap
	if ratio == 0 {
		ratio = 1
	}
	u, v := cmplx.Rect(from.vm/ratio, (from.va-to.va-b.Shift)*degree), complex(to.vm, 0)
	series := (u - v) / complex(b.R, b.X)
	return u * cmplx.Conj(series+complex(b.GFrom, b.BFrom+b.B/2)*u),
		v * cmplx.Conj(complex(b.GTo, b.BTo+b.B/2)*v-series)
}

// angleViolation returns how many degrees the difference lies outside the branch's range. Voltages fix a difference
// only up to whole turns. For a range of at most half a turn the nearest turn counts. A wider range would then allow
// nearly anything, so the difference is taken within half a turn of 0, or of the branch's own shift.
func angleViolation(b *network.Branch, difference float64) float64 {
	low, high := b.AngleMin, b.AngleMax
	if low == 0 && high == 0 {
		return 0
	}
	if low <= -fullTurn {
		low = math.Inf(-1)
	}
	if high >= fullTurn {
		high = math.Inf(1)
	}
	near := func(centre float64) float64 {
		return outside(centre+math.Remainder(difference-centre, fullTurn), low, high)
	}
	if high-low <= fullTurn/2 {
		return near((low + high) / 2)
	}
	return min(near(0), near(b.Shift))
}

func (c *checker) checkBalances() {
	for i := range c.nodes {
		if n := &c.nodes[i]; n.bus != nil {
			c.notePower(math.Abs(real(n.surplus)), "the real power balance of bus", n.bus.ID)
			c.notePower(math.Abs(imag(n.surplus)), "the reactive power balance of bus", n.bus.ID)
		}
	}
}
