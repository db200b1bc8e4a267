package testenv

import (
	"os"
	"strconv"
	"testing"
)

// Times returns the multiple of their usual count that the random tests run at, which `make properties` sets.
func Times(t testing.TB) int {
	t.Helper()
	text := os.Getenv("CONEFLOW_TEST_TIMES")
	if text == "" {
		return 1
	}
	times, err := strconv.Atoi(text)
	if err != nil || times < 1 {
		t.Fatalf("CONEFLOW_TEST_TIMES is %q, and must be a whole number from 1 up", text)
	}
	return times
}

// Seeds returns how many seeds to try of a random family that usually gets so many.
func Seeds(t testing.TB, usual int) uint64 {
	t.Helper()
	return uint64(usual * Times(t)) //nolint:gosec // both are positive
}
