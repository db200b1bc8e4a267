"""Measures what Python adds to the program's own time. Usage: speed.py SMALL_CASE LARGE_CASE."""

import statistics
import sys
import time
from collections.abc import Callable

import coneflow


def report(title: str, repeats: int, measure: Callable[[], float]) -> None:
    print(f"{title}: {1000 * statistics.median(measure() for _ in range(repeats)):.1f} ms, the median of {repeats}")


def outside(result: coneflow.results.SolveResult, began: float) -> float:
    """Return the time since began, less the solve's own. Reading the case counts as ours."""
    return time.perf_counter() - began - (result.seconds.total - result.seconds.read)


def in_a_loop() -> float:
    began = time.perf_counter()
    small["bus"][:, 2] *= 0.9999
    result = coneflow.solve(small)
    assert result.ac is not None and len(result.ac.buses) == len(small["bus"])
    return outside(result, began)


def in_and_out() -> float:
    began = time.perf_counter()
    result = coneflow.solve(coneflow.read(sys.argv[2]), relaxation="bfm")
    for point in (result.ac, result.relaxed):
        assert point is not None and len(point.buses) and len(point.generators) and len(point.branches)
    result.to_ppc()
    return outside(result, began)


small = coneflow.read(sys.argv[1])
report("A call in a loop, with the DataFrame of buses", 500, in_a_loop)
report("A file to a dict, the dict in, six DataFrames and the solved dict out", 3, in_and_out)
