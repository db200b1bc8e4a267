package native

// The constants that were chosen by measurement. Costs and distances are those of the scaled problem.
const (
	// The starting point has every cone at least startMargin inside, and all products s o z equal to startMu.
	startMargin = 1.0
	startMu     = 0.5

	// The centring weight is the share of the gap that the affine step leaves, to the power centringPower.
	centringPower = 3.0
	leastCentring = 1e-4
	// The second-order term is damped once the affine step is shorter than 1 over secondOrderGain.
	secondOrderGain = 100.0

	// A centrality corrector aims at a step of trialGain times the present one plus trialExtra, with the products
	// between lowProduct and highProduct times their target. One is tried while a step is below goodStep, and another
	// if it multiplied the product of the two steps by worthwhileGain.
	maxCorrectors  = 2.0
	goodStep       = 0.9
	trialGain      = 1.5
	trialExtra     = 0.1
	lowProduct     = 0.1
	highProduct    = 10.0
	worthwhileGain = 1.05

	// A step goes this share of the way to the boundary: the first if it is short, the second if it is full.
	shortFraction = 0.9
	fullFraction  = 0.99

	// Refinement ends when the residual is within residualShare of the residual or gapShare of the relative gap, or
	// within aimShare of the tolerance. The last two shrink with a cost that is below 1.
	residualShare = 1e-2
	gapShare      = 1e-4
	// It also ends after a step that leaves more than refinementStall of the residual.
	refinementStall = 0.99
	// Once refinement has cut a step to misledStep of its length, the predictor and the correctors are refined too.
	misledStep = 0.6

	// Added to the diagonal: for a variable that has curvature, for one that has none, and for a zero row.
	primalRegularization = 1e-13
	freeRegularization   = 1e-8
	dualRegularization   = 1e-10
	// A variable's diagonal entry also grows by about its own rounding. The damped method takes more of both.
	diagonalGrowth       = 2.3e-16
	dampedGrowth         = 1e-13
	dampedRegularization = 1e-8

	// The growth is waryGrowth once a pivot has been lost. An iteration whose refinement ends failedRefinement times
	// short of its aim is done again with ten times as much, up to mostGrowth.
	waryGrowth       = 3e-15
	failedRefinement = 100.0
	mostGrowth       = 1e-12

	// A pivot below lostPivot times its diagonal entry is rounding. A variable's becomes restoredPivot times that entry,
	// and a zero row's lostRowGain times the rounding. The embedding takes such a row to depend on others, and drops it.
	lostRowGain   = 30.0
	lostPivot     = 1e-15
	restoredPivot = 1e-12
	// No pivot may be so small that its reciprocal, times two entries, could overflow.
	underflowPivot = 1e-100

	// An error in the scaling of a matrix cone is magnified as the gap closes, so it may be driftShare over the relative
	// gap, up to roughError. That also serves for the eigenvalues that only guide a step.
	driftShare = 1e-14
	roughError = 1e-6

	// aimShare is the share of the tolerance at which the method stops.
	aimShare = 0.1
	// An iteration makes progress if it leaves progressShare of the merit. A method has stalled after patience
	// iterations without, or endgamePatience once the merit is within endgame times the tolerance, where rounding is
	// the usual cause. Its best iterate is then judged if it is within nearOptimum times the tolerance.
	progressShare   = 0.7
	patience        = 20
	endgamePatience = 8
	endgame         = 100.0
	nearOptimum     = 1e3
	// A certificate is looked for once the dual cost is above the primal by divergedExcess of its size, or the primal is
	// divergedCost times its largest coefficient below 0. Looking costs about an iteration.
	divergedExcess = 0.5
	divergedCost   = 1e3
	// A warm start is an optimum moved coldShare of the way to the cold start.
	coldShare = 0.1
	// A limit is admitted once it has less than nearShare of the room that the guess leaves it. It enters at least entryShare of
	// that room deep. From 0.15 to 0.7, and from 0.03 to 0.3, the iterations on PGLib-OPF change by under 3%.
	nearShare  = 0.4
	entryShare = 0.1
)
