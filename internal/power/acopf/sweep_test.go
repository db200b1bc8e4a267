//go:build sweep

package acopf_test

import (
	"math"
	"testing"
)

func TestSweepPGLibFromNoStart(t *testing.T) { checkPGLib(t, quickBuses, math.Inf(1)) }

func TestSweepMATPOWERCosts(t *testing.T) { checkMATPOWER(t, quickBuses, math.Inf(1)) }
