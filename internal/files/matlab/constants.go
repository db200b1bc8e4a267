package matlab

import (
	"slices"
	"strings"
)

// constants are the results of one of MATPOWER's idx_ functions. A file binds them by position, which is not always
// the order of the columns.
type constants struct {
	names   string
	numbers []int
}

// upTo returns the numbers of the inclusive ranges first, last, first, last, ...
func upTo(bounds ...int) []int {
	var numbers []int
	for pair := range slices.Chunk(bounds, 2) {
		for n := pair[0]; n <= pair[1]; n++ {
			numbers = append(numbers, n)
		}
	}
	return numbers
}

var indexFunctions = map[string]constants{
	"idx_bus": {
		`PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN`,
		upTo(1, 4, 1, 17),
	},
	"idx_brch": {
		`F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX
		MU_ANGMIN MU_ANGMAX`,
		upTo(1, 11, 14, 19, 12, 13, 20, 21),
	},
	"idx_gen": {
		`GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN PC1 PC2 QC1MIN QC1MAX
		QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF`,
		upTo(1, 10, 22, 25, 11, 21),
	},
	"idx_cost": {`PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST`, upTo(1, 2, 1, 5)},
	"idx_area": {`AREA_I PRICE_REF_BUS`, upTo(1, 2)},
	"idx_ct": {
		`CT_LABEL CT_PROB CT_TABLE CT_TBUS CT_TGEN CT_TBRCH CT_TAREABUS CT_TAREAGEN CT_TAREABRCH CT_ROW CT_COL
		CT_CHGTYPE CT_REP CT_REL CT_ADD CT_NEWVAL CT_TLOAD CT_TAREALOAD CT_LOAD_ALL_PQ CT_LOAD_FIX_PQ CT_LOAD_DIS_PQ
		CT_LOAD_ALL_P CT_LOAD_FIX_P CT_LOAD_DIS_P CT_TGENCOST CT_TAREAGENCOST CT_MODCOST_F CT_MODCOST_X`,
		append(upTo(1, 3, 1, 6, 4, 6, 1, 3, 7, 7, 7, 8, 1, 6, 9, 10), -1, -2),
	},
	"idx_dcline": {
		`F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1 MU_PMIN MU_PMAX MU_QMINF
		MU_QMAXF MU_QMINT MU_QMAXT`,
		upTo(1, 23),
	},
}

// Constants returns the results of one of MATPOWER's idx_ functions, by their names.
func Constants(function string) map[string]int {
	c, byName := indexFunctions[function], map[string]int{}
	for i, name := range strings.Fields(c.names) {
		byName[name] = c.numbers[i]
	}
	return byName
}

func (c constants) values(m *machine) []Value {
	m.spend(nodeWork * len(c.numbers))
	values := make([]Value, len(c.numbers))
	for i, n := range c.numbers {
		values[i] = Scalar(float64(n))
	}
	return values
}

// define sets each constant as a field of s.
func (c constants) define(m *machine, s *Struct) {
	values := c.values(m)
	for i, name := range strings.Fields(c.names) {
		s.Set(name, values[i])
	}
}

func (m *machine) defineConstants() {
	for _, name := range []string{"idx_bus", "idx_brch", "idx_gen", "idx_cost", "idx_ct"} {
		indexFunctions[name].define(m, m.variables)
	}
}
