package reliability

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/testkit/testenv"
)

var families = []struct {
	name  string
	build func(*program)
}{
	{"lp_sparse", plantedLP(60, 150, 60, 60, 0.05)},
	{"lp_dense", plantedLP(25, 60, 25, 25, 1)},
	{"lp_primal_degenerate", plantedLP(30, 70, 10, 30, 0.3)},
	{"lp_dual_degenerate", plantedLP(30, 70, 30, 55, 0.3)},
	{"lp_both_degenerate", plantedLP(30, 70, 15, 45, 0.3)},
	{"assignment", assignment},
	{"shortest_path", shortestPath},
	{"klee_minty", kleeMinty},
	{"median", median},
	{"knapsack", knapsack},
	{"chebyshev", chebyshev},
	{"no_interior", noInterior},
	{"odd_parts", oddParts},
	{"only_equalities", onlyEqualities},
	{"lp_no_objective", noObjective(assignment)},

	{"least_norm", leastNorm(120, 15)},
	{"least_norm_singular", leastNorm(40, 8)},
	{"normal_equations", normalEquations(40, 15, 15)},
	{"normal_equations_singular", normalEquations(40, 15, 8)},
	{"lasso", lasso},
	{"markowitz", markowitz},
	{"risk_limit", riskLimit},
	{"weber_2", weber(2)},
	{"weber_3", weber(3)},
	{"weber_7", weber(7)},
	{"chain", chain},

	{"maxcut_primal_cycle", oddCycle(11).maxCutPrimal},
	{"maxcut_primal_complete", complete(8).maxCutPrimal},
	{"maxcut_dual_paley", paley(29).maxCutDual},
	{"maxcut_dual_hypercube", hypercube(4).maxCutDual},
	{"theta_primal_paley", paley(13).thetaPrimal},
	{"theta_primal_hypercube", hypercube(3).thetaPrimal},
	{"theta_dual_cycle", oddCycle(21).thetaDual},
	{"theta_dual_paley", paley(17).thetaDual},
	{"hermitian_2", hermitianShift(2)},
	{"hermitian_4", hermitianShift(4)},
	{"hermitian_15", hermitianShift(15)},
	{"nearest_matrix", nearestMatrix},
	{"nuclear_norm", nuclearNorm},
	{"sum_of_squares", sumOfSquares},
	{"sdp_no_objective", noObjective(paley(13).thetaPrimal)},

	{"infeasible_lp", beyondOptimum(plantedLP(25, 60, 25, 25, 0.3), 0.1)},
	{"infeasible_assignment", beyondOptimum(assignment, 0.01)},
	{"infeasible_equalities", contradictoryEqualities},
	{"infeasible_portfolio", beyondOptimum(riskLimit, 0.1)},
	{"infeasible_weber", beyondOptimum(weber(3), 0.01)},
	{"infeasible_theta", beyondOptimum(paley(13).thetaPrimal, 0.01)},
	{"infeasible_hermitian", beyondOptimum(hermitianShift(5), 0.01)},
	{"unbounded_lp", unboundedLP},
	{"unbounded_free_variable", unboundedFreeVariable},
	{"unbounded_cone", unboundedCone},
	{"unbounded_matrix", unboundedMatrix},
}

// disguises make a program harder and leave its optimum as it is.
var disguises = []struct {
	name  string
	apply func(*program)
}{
	{"plain", func(*program) {}},
	{"repeated", (*program).repeat},
	{"scaled", func(p *program) { p.rescale(2) }},
}

func TestPrograms(t *testing.T) {
	for _, family := range families {
		for _, disguise := range disguises {
			t.Run(family.name+"/"+disguise.name, func(t *testing.T) {
				for seed := range testenv.Seeds(t, 1) {
					p := &program{Rand: rand.New(rand.NewPCG(seed, 1))}
					family.build(p)
					disguise.apply(p)
					p.check(t, fmt.Sprint(family.name, " ", disguise.name, " ", seed))
				}
			})
		}
	}
}

func (p *program) check(t *testing.T, label string) {
	s := solve(t, label, p.problem(), 1)
	switch {
	case math.IsInf(p.optimum, 1):
		requireStatus(t, s, backend.Infeasible)
	case math.IsInf(p.optimum, -1):
		requireStatus(t, s, backend.Unbounded)
	default:
		requireStatus(t, s, backend.Optimal)
		assertNear(t, p.optimum, s.Objective, "the objective")
		const rounding = 1e-12 // of the data, and of the optimum as it is computed here
		assert.LessOrEqual(t, s.LowerBound, p.optimum+rounding*math.Abs(p.optimum), "the bound lies above the optimum")
	}
}
