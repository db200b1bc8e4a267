package verify

import (
	"math"
	"math/cmplx"
	"slices"
	"strconv"

	"github.com/coneflow/coneflow/internal/num/cmat"
	"github.com/coneflow/coneflow/network/multiphase"
)

// Feeder is a multiphase network at a reported point. Powers are judged on a base of 1 MVA.
type Feeder struct {
	// Network has its taps and switches as reported, and among its loads each device at its reported output.
	*multiphase.Network
	// Vm and Va are by node, in p.u. and degrees. A node at exactly 0 is cut off, and has no limits.
	Vm, Va []float64
	// Vmin and Vmax are by bus, and nil for none. Across makes them hold between the phases of each load too, and adds
	// the limits of checkPort.
	Vmin, Vmax []float64
	Across     bool
	// Rating, if not nil, chooses the amperes that limit a conductor.
	Rating func(multiphase.Rating) float64
	// Generators and Storage are for Options.Feeder, which takes the limits and the devices from the case and its point. They have
	// the pairs of nodes of each of the case's, and nil for the source and for a generator that is among the loads.
	Generators, Storage [][][2]int

	overloads []float64 // by line and then by transformer, as a share of its rating
}

// FeederReport is the verdict on a Feeder, with the loss in its branches and the power from its source.
type FeederReport struct {
	Report
	Loss   float64
	Supply complex128

	supplyNoise float64         // what the last digits of the voltages do to that
	flows       [][2]complex128 // by line and then by transformer: into its first terminal, and into the others
}

type feederCheck struct {
	*Feeder
	FeederReport
	v       []complex128 // in kV
	leaving []complex128 // kA
	noise   []float64    // what the last digits of the voltages do to that
}

// checkFeeder takes the place of the branches and the balances.
func (c *checker) checkFeeder(point Point) {
	f, net := *c.opts.Feeder, *c.opts.Feeder.Network
	f.Network, f.Across, net.Loads = &net, true, slices.Clone(net.Loads)
	for k, l := range net.Loads {
		if at := &c.nodes[l.Bus]; at.shed != 0 && l.Kind == multiphase.Demand {
			net.Loads[k].P, net.Loads[k].Q = l.P*(1-at.shed/at.bus.Pd), l.Q*(1-at.shed/at.bus.Pd)
		}
	}
	device := func(name string, row int, pairs [][2]int, output complex128) {
		if pairs != nil {
			bus := net.Nodes[max(pairs[0][0], pairs[0][1])].Bus
			net.Loads = append(net.Loads, multiphase.Load{Name: name + strconv.Itoa(row), Bus: bus, Branches: pairs, KV: 1, P: -real(output), Q: -imag(output)})
		}
	}
	for k, pairs := range f.Generators {
		if c.net.Generators[k].InService {
			device("generator ", k+1, pairs, c.outputs[k])
		}
	}
	for _, s := range point.Storage {
		device("storage ", s.Row, f.Storage[s.Row-1], complex(s.Discharge-s.Charge, s.Q))
	}
	squares, phases := make([]float64, len(c.nodes)), make([]float64, len(c.nodes))
	for i, node := range net.Nodes {
		if i < len(f.Vm) && node.Phase <= 3 && f.Vm[i] != 0 {
			squares[node.Bus], phases[node.Bus] = squares[node.Bus]+f.Vm[i]*f.Vm[i], phases[node.Bus]+1
		}
	}
	for i, bus := range c.net.Buses {
		f.Vmin, f.Vmax, c.nodes[i].vm = append(f.Vmin, bus.Vmin), append(f.Vmax, bus.Vmax), math.Sqrt(squares[i]/max(phases[i], 1))
	}
	f.overloads = make([]float64, len(c.net.Branches))
	for _, b := range point.Branches {
		if b.Overload != 0 {
			c.notePower(outside(b.Overload, 0, math.Inf(1)*c.opts.Overload), "the rating of branch", b.Row)
			c.penalty, f.overloads[b.Row-1] = c.penalty+c.opts.Overload*b.Overload, b.Overload/c.net.Branches[b.Row-1].CurrentRating()
		}
	}
	report := f.Check()
	c.note(report.Violation, report.Name, unnumbered)
	c.notePower(cmplx.Abs(report.Supply-c.outputs[0])-report.supplyNoise, "the output of generator", 1)
	copy(c.flows, report.flows)
	c.generation, c.load = report.Loss, 0
}

// Check sums the currents at each node, and tests each limit.
func (f *Feeder) Check() FeederReport {
	c := &feederCheck{Feeder: f, leaving: make([]complex128, len(f.Nodes)), noise: make([]float64, len(f.Nodes))}
	if len(f.Vm) != len(f.Nodes) || len(f.Va) != len(f.Nodes) {
		c.note(math.NaN(), "the list of nodes", "")
		return c.FeederReport
	}
	for i, node := range f.Nodes {
		c.v = append(c.v, cmplx.Rect(f.Vm[i]*f.Buses[node.Bus].BaseKV, f.Va[i]*math.Pi/180))
	}
	c.source()
	for k := range f.Lines {
		c.line(&f.Lines[k])
	}
	for k := range f.Transformers {
		c.transformer(&f.Transformers[k])
	}
	for _, bank := range f.Capacitors {
		for k := 0; k < len(bank.From) && bank.On; k++ {
			c.through(bank.From[k], bank.To[k], bank.Y*(c.at(bank.From[k])-c.at(bank.To[k])), 0)
		}
	}
	for k := range f.Loads {
		c.load(&f.Loads[k])
	}
	for i, node := range f.Nodes {
		// Beside a switch of a few nano-ohms, the voltages' last digits alone would fail a point. Only there is that excused.
		mismatch, noise := cmplx.Abs(c.leaving[i])*f.Buses[node.Bus].BaseKV, c.noise[i]*f.Buses[node.Bus].BaseKV
		c.note(max(mismatch-noise, min(mismatch, Tolerance/10)), "the balance of node ", f.NodeName(i))
		if c.limited(i) {
			c.note(max(f.Vmin[node.Bus]-f.Vm[i], f.Vm[i]-f.Vmax[node.Bus]), "the voltage limits of node ", f.NodeName(i))
		}
	}
	return c.FeederReport
}

func (c *feederCheck) note(violation float64, what, name string) {
	if math.IsNaN(violation) {
		violation = math.Inf(1)
	}
	if violation > c.Violation {
		c.Violation, c.Report.Name = violation, what+name
	}
}

func (c *feederCheck) limited(node int) bool {
	return c.Vmin != nil && node != multiphase.Ground && c.Nodes[node].Phase <= 3 && c.Vm[node] != 0 &&
		c.Nodes[node].Bus != c.Nodes[c.Source.Nodes[0]].Bus
}

func (c *feederCheck) at(node int) complex128 {
	if node == multiphase.Ground {
		return 0
	}
	return c.v[node]
}

const lastDigits = 8 * 0x1p-52

// through records a current from one node to another, made by voltages that would each drive so much.
func (c *feederCheck) through(from, to int, current complex128, driven float64) {
	for k, node := range [2]int{from, to} {
		if node != multiphase.Ground {
			c.leaving[node] += complex(float64(1-2*k), 0) * current
			c.noise[node] += lastDigits * driven
		}
	}
}

// series returns the currents that some drops drive through an impedance, and the most that voltages of that size could.
func (c *feederCheck) series(name string, z [][]complex128, drops []complex128, size float64) (currents []complex128, driven float64) {
	y, currents := cmat.Inverse(z), make([]complex128, len(drops))
	if y == nil {
		c.note(math.NaN(), "the impedance of ", name)
	}
	for i, row := range y {
		for j, entry := range row {
			currents[i] += entry * drops[j]
		}
	}
	return currents, cmat.Norm(y...) * size
}

func (c *feederCheck) source() {
	s := &c.Source
	drops := make([]complex128, len(s.Nodes))
	for k, node := range s.Nodes {
		drops[k] = s.EMF[k] - c.v[node]
	}
	currents, driven := c.series("the source", s.Z, drops, cmplx.Abs(s.EMF[0]))
	for k, node := range s.Nodes {
		c.through(multiphase.Ground, node, currents[k], driven)
		c.Supply, c.supplyNoise = c.Supply+c.v[node]*cmplx.Conj(currents[k]), c.supplyNoise+lastDigits*driven*cmplx.Abs(c.v[node])
	}
}

// enter records the currents into the conductors of a terminal of the last branch, of which the first are rated, and returns their
// real power.
func (c *feederCheck) enter(name string, terminal int, nodes []int, currents []complex128, driven float64, rating multiphase.Rating, rated int) (power float64) {
	if terminal == 0 {
		c.flows = append(c.flows, [2]complex128{})
	}
	last, allowed := len(c.flows)-1, 1.0
	if c.overloads != nil {
		allowed += c.overloads[last]
	}
	for k, node := range nodes {
		c.through(node, multiphase.Ground, currents[k], driven)
		s := c.at(node) * cmplx.Conj(currents[k])
		power, c.flows[last][min(terminal, 1)] = power+real(s), c.flows[last][min(terminal, 1)]+s
		if k < rated && node != multiphase.Ground && c.Rating != nil && c.Rating(rating) > 0 {
			c.note(1000*cmplx.Abs(currents[k])/c.Rating(rating)-allowed, "the rating of ", name)
		}
	}
	return power
}

func (c *feederCheck) line(l *multiphase.Line) {
	drops, size, buses := make([]complex128, len(l.From)), 0.0, [2]int{-1, -1}
	for k := range drops {
		drops[k], size = c.at(l.From[k])-c.at(l.To[k]), max(size, cmplx.Abs(c.at(l.From[k])))
	}
	series, driven, power := make([]complex128, len(drops)), 0.0, 0.0
	if l.Z != nil {
		series, driven = c.series(l.Name, l.Z, drops, size)
	}
	for end, nodes := range [2][]int{l.From, l.To} {
		currents := make([]complex128, len(nodes))
		for k, node := range nodes {
			if currents[k] = complex(float64(1-2*end), 0) * series[k]; node != multiphase.Ground {
				buses[end] = c.Nodes[node].Bus
			}
			for j := 0; j < len(nodes) && l.Y != nil && (end == 0 || l.Z != nil); j++ {
				currents[k] += l.Y[k][j] * c.at(nodes[j])
			}
		}
		power += c.enter(l.Name, end, nodes, currents, driven, l.Rating, len(nodes))
	}
	if isShunt := buses[0] == buses[1] || min(buses[0], buses[1]) < 0; l.Z == nil || !isShunt {
		c.Loss += power
	}
}

func (c *feederCheck) transformer(t *multiphase.Transformer) {
	currents, driven := make([][]complex128, len(t.Windings)), 0.0
	for k, w := range t.Windings {
		currents[k] = make([]complex128, len(w.Nodes))
		for i, y := range w.Y {
			currents[k][i] = y * c.at(w.Nodes[i])
		}
	}
	for phase := range t.Windings[0].Coils {
		// In per unit, each coil has a voltage, and gives what the first one's lead over it drives.
		coils, leads := make([]complex128, len(t.Windings)), make([]complex128, len(t.Windings))
		for k, w := range t.Windings {
			coils[k] = (c.at(w.Nodes[w.Coils[phase][0]]) - c.at(w.Nodes[w.Coils[phase][1]])) / complex(w.KV*w.Tap, 0)
			leads[k] = coils[0] - coils[k]
		}
		given, most := c.series(t.Name, t.Z, leads[1:], 2*t.MVA)
		taken := make([]complex128, len(t.Windings))
		for k, current := range given {
			taken[0], taken[k+1] = taken[0]+current, -current
		}
		taken[1] += t.Magnetising * coils[1]
		for k, w := range t.Windings {
			current := taken[k] * complex(t.MVA/(w.KV*w.Tap), 0)
			currents[k][w.Coils[phase][0]] += current
			currents[k][w.Coils[phase][1]] -= current
		}
		driven = most
	}
	for k, w := range t.Windings {
		c.Loss += c.enter(t.Name, k, w.Nodes, currents[k], driven/w.KV, t.Rating, len(w.Coils)*max(1-k, 0))
	}
}

func (c *feederCheck) load(l *multiphase.Load) {
	for _, ends := range l.Branches {
		a, b := c.at(ends[0]), c.at(ends[1])
		if c.Across && ends[0] != ends[1] && (a != 0 || b != 0) {
			c.checkPort(l, ends, cmplx.Abs(a-b))
		}
		if a == b {
			continue
		}
		u := cmplx.Abs(a - b)
		p, _ := l.CurveP.At(u / l.KV)
		q, _ := l.CurveQ.At(u / l.KV)
		c.through(ends[0], ends[1], cmplx.Conj(complex(p*l.P, q*l.Q)/(a-b))/complex(float64(len(l.Branches)), 0), 0)
		if c.Across && l.Kind == multiphase.Demand && c.limited(ends[0]) && c.limited(ends[1]) {
			base := math.Sqrt(3)
			if math.Abs(cmplx.Phase(a/b)) > 5*math.Pi/6 { // the two halves of a centre-tapped winding
				base = 2
			}
			u /= base * c.Buses[l.Bus].BaseKV
			c.note(max(c.Vmin[l.Bus]-u, u-c.Vmax[l.Bus]), "the voltage limits across ", l.Name)
		}
	}
}

// checkPort judges the limits that hold across a load whatever its bus's are. A device has no Kind.
func (c *feederCheck) checkPort(l *multiphase.Load, ends [2]int, u float64) {
	if u /= c.Buses[l.Bus].BaseKV; min(ends[0], ends[1]) != multiphase.Ground && max(c.Nodes[ends[0]].Phase, c.Nodes[ends[1]].Phase) <= 3 {
		u /= math.Sqrt(3)
	}
	p, _ := l.CurveP.At(1e-100)
	q, _ := l.CurveQ.At(1e-100)
	if l.Kind == "" || math.Hypot(p*l.P, q*l.Q) > 1e-90*math.Hypot(l.P, l.Q) { // its current has no bound as the voltage falls
		c.note(0.5-u, "the least voltage across ", l.Name)
	}
	c.note(u-10, "the greatest voltage across ", l.Name)
}
