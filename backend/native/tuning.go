package native

// The constants of the method. Costs and distances are those of the scaled problem, whose mean cost coefficient is 1. Where no
// other reason is given, a value took the fewest iterations over PGLib-OPF, and `make reliability` guards it.

// centring is how far from the cones' boundaries the method keeps.
type centring struct {
	// At the start every cone is at least margin inside. A caller's guess says that 1 is a fair distance.
	margin float64
	// The centring weight is the share of the gap that the affine step leaves, to this power.
	power float64
}

// Mehrotra's power is 3. With a guess, small cones take a tenth fewer iterations if they keep less far away, but matrix cones more.
var (
	usualCentring = centring{margin: 1, power: 3}
	closeCentring = centring{margin: 0.4, power: 5}
)

// The start.
const (
	// All products s o z are startMu, so that the multipliers are about as large as the costs.
	startMu = 0.5
	// A warm start is an optimum moved coldShare of the way to the cold start. Less leaves no room for other limits to bind.
	coldShare = 0.1
	// A limit is admitted once it has less than nearShare of the room that the guess leaves it. It enters at least entryShare of
	// that room deep. From 0.15 to 0.7, and from 0.03 to 0.3, the iterations change by under 3%.
	nearShare  = 0.4
	entryShare = 0.1
)

// The step.
const (
	// With a centring weight below leastCentring the iterate would come too near the boundary for the next factor.
	leastCentring = 1e-4
	// The second-order term is damped once the affine step is shorter than 1 over secondOrderGain, since it then describes a
	// point far outside the cones.
	secondOrderGain = 100.0

	// A centrality corrector aims at a step of trialGain times the present one plus trialExtra. It raises every product to its
	// target, and lowers none by more than that: Gondzio's range of a tenth to ten times takes more iterations. It is kept if it
	// leaves keptShare of the product of the two steps, since the next iteration gains from the centring. None is
	// tried once both steps pass goodStep. Each costs about a fifth of an iteration.
	maxCorrectors = 2
	goodStep      = 0.9
	trialGain     = 1.5
	trialExtra    = 0.3
	keptShare     = 0.8

	// With matrix cones, correctors go on however long the steps are, and there is one more for each flopsPerCorrector that the
	// factorization spends on an entry of the factor. Four take an eighth fewer iterations than two, and six a fifth. After
	// steps of longStep a corrector lowers its target by lowerAim.
	flopsPerCorrector = 750.0
	mostCorrectors    = 6
	mostHalvings      = 2
	longStep          = 0.75
	lowerAim          = 0.6

	// A step goes this share of the way to the boundary: the first if it is short, which is a sign of poor centring, and the
	// second if it is full.
	shortFraction = 0.9
	fullFraction  = 0.99

	// An error in the scaling of a matrix cone is magnified as the gap closes, so it may be driftShare, about 50 roundings, over
	// the relative gap, up to roughError. That also serves for the start. The eigenvalues that guide a corrector need only guideError.
	driftShare = 1e-14
	roughError = 1e-6
	guideError = 0.1
)

// Refinement.
const (
	// It ends when the error is within residualShare of the residual, which is what the longest step leaves anyway; or within
	// gapShare of the relative gap, which two such steps do not reach; or within aimShare of the tolerance. The last two shrink
	// with a cost that is below 1.
	residualShare = 1e-2
	gapShare      = 1e-4
	// The error is not even measured while it was far within that. Beside the accuracy it grows about threefold in an iteration,
	// and hardly ever by errorGrowth. With mostTrust, three iterations at most go unchecked.
	errorGrowth = 100.0
	mostTrust   = 1e7
	// It also ends after a step that leaves more than refinementStall of the error, which is then rounding.
	refinementStall = 0.99
	// Once it has cut a step to misledStep of its length, the predictor and the correctors are refined too.
	misledStep = 0.6
)

// Regularization. Each amount is as small as keeps the pivots' signs, since refinement must undo it.
const (
	// Added to the diagonal: for a variable that has curvature; for one that has none, the root of the rounding unit, which
	// balances the two errors; and for a zero row.
	primalRegularization = 1e-13
	freeRegularization   = 1e-8
	dualRegularization   = 1e-10
	// A method that lingers takes less for a zero row, which may nearly depend on others. From 1e-12 to 1e-17 as many get through.
	exactingRegularization = 1e-12
	// A variable's diagonal entry also grows by its own rounding. The damped method takes more of that, and of each amount.
	diagonalGrowth       = 2.3e-16
	dampedGrowth         = 1e-13
	dampedRegularization = 1e-8

	// The growth is waryGrowth, the rounding of a dozen updates, once a pivot has been lost. An iteration whose refinement ends
	// failedRefinement times short of its aim is done again with ten times as much, up to mostGrowth.
	waryGrowth       = 3e-15
	failedRefinement = 100.0
	mostGrowth       = 1e-12

	// A pivot below lostPivot times its diagonal entry is rounding. A variable's becomes restoredPivot times that entry,
	// and a zero row's lostRowGain times the rounding. The embedding takes such a row to depend on others, and drops it.
	lostPivot     = 1e-15
	restoredPivot = 1e-12
	lostRowGain   = 30.0
	// No pivot may be so small that its reciprocal, times two entries, could overflow.
	underflowPivot = 1e-100
)

// Groups.
const (
	// A group cannot admit a limit on the way, so it has from the start all that have less than groupShare of their room at the
	// base's optimum. With less, an eighth of the samples of some networks broke a limit that was left out.
	groupShare = 0.7
	// A member starts nearer to its optimum than a problem alone, so groupCold takes the place of coldShare. With half of it, one
	// in ten was given up on some networks. An optimum that is only a start needs no more than anchorTolerance.
	groupCold       = 0.04
	anchorTolerance = 1e-4
	// One member that makes no progress holds up the others, so it is given up sooner than a problem alone.
	groupPatience = 5
	// Beyond so many entries of a point, or so many updates of the factor for each, one problem at a time is faster.
	mostGroupEntries = 50_000
	mostGroupUpdates = 100
)

// When to stop.
const (
	// The method stops at aimShare of the tolerance, since backend.Assess measures the unscaled problem.
	aimShare = 0.1
	// An iteration makes progress if it leaves progressShare of the merit. A method has stalled after patience iterations
	// without, about as many as a whole solve takes, or endgamePatience once the merit is within endgame times the tolerance,
	// where rounding is the usual cause. Its best iterate is then judged if it is within nearOptimum times the tolerance.
	progressShare   = 0.7
	patience        = 20
	endgamePatience = 8
	endgame         = 100.0
	nearOptimum     = 1e3
	// Only above lingerMerit does a case of PGLib-OPF pause on its way.
	lingerMerit = 1e-2
	// A certificate is looked for once the dual cost is above the primal by divergedExcess of its size, or the primal is
	// divergedCost times its largest coefficient below 0. Looking costs about an iteration, so it must be rare otherwise.
	divergedExcess = 0.5
	divergedCost   = 1e3
)
