# `make python-api` writes this file from the program's commands. Do not edit it.
"""One function for each command."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from pandas import DataFrame

from . import _call, results
from ._batch import Batch
from ._inputs import Case, Duration, Path, Table

__all__ = ["batch", "bench", "convert", "export", "hosting", "info", "merge", "pf", "schedule", "screen", "secure", "solve", "solvers"]


def batch(
    case: Case,
    *,
    out: Path | None = None,
    scenarios: Table | None = None,
    areas_from_zones: bool = False,
    outages: bool = False,
    sample: int | None = None,
    seed: int | None = None,
    load_factor: str | float | tuple[float, float] | None = None,
    noise: float | None = None,
    q_noise: float | None = None,
    cost_noise: float | None = None,
    outage_chance: float | None = None,
    save: Literal["voltages", "prices", "dispatch", "flows", "all", "duals", "lifted"] | Sequence[str] | None = None,
    workers: int | None = None,
    shard: str | float | tuple[float, float] | None = None,
    submit: Literal["slurm"] | None = None,
    shards: int | None = None,
    throttle: int | None = None,
    sbatch: str | Sequence[str] | None = None,
    relaxation: Literal["auto", "bfm", "socp", "bounded", "chordal", "sdp"] | None = None,
    solver: Literal["auto", "native", "ecos", "scs"] | Sequence[str] | None = None,
    objective: Literal["cost", "loss"] | None = None,
    plain: bool = False,
    free_load_q: bool = False,
    shed: float | None = None,
    overload: float | None = None,
    flow_limit: Literal["power", "real", "current"] | None = None,
    no_ac: bool = False,
    gap: float | None = None,
    tol: float | None = None,
    time_limit: Duration | None = None,
    threads: int | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    ratings: Literal["normal", "emergency", "none"] | None = None,
    constraints: Table | None = None,
    costs: Table | Case | None = None,
    devices: Table | None = None,
    ignore_unmodelled: bool = False,
    progress: bool | None = None,
) -> Batch:
    """Solve many scenarios of one network into a folder of Parquet tables.

    Solve many scenarios of one network, each with its own proven bound and verified AC point. An infeasible
    or failed scenario is a row with its reason. After an interruption of any kind, the same command goes on
    where it stopped.

    A scenario table (CSV, TSV, xlsx or Parquet) has one row for each scenario and any of the columns id,
    scale, pd:BUS, qd:BUS, vmin:BUS, vmax:BUS, pmin:ROW, pmax:ROW, pg:ROW, qmin:ROW, qmax:ROW, cost_scale:ROW,
    rate:ROW, branch_out and gen_out. A device's name may stand for its row. A file that ends in .m is a
    MATPOWER change table.

    With `outages` every unit is dispatched anew after each outage, so this is no N-1 security study.

    Args:
        out: the DIR of the results, which is created or resumed
        scenarios: take the scenarios from the table or the MATPOWER change table in FILE
        areas_from_zones: take the areas of a change table to be the buses' zones
        outages: take out each branch and each generator in turn
        sample: draw N random scenarios
        seed: the seed S of the samples
        load_factor: the range LOW:HIGH of a sample's system load factor (default 0.8:1)
        noise: the most by which each sampled load strays from that, in percent (default 5)
        q_noise: let each reactive load stray on its own, by at most this many percent
        cost_noise: let each generator's costs stray by at most this many percent
        outage_chance: the percent of samples that lose one random branch or generator
        save: also store a list of voltages, prices, dispatch, flows, all (those four), duals (with all) and
            lifted
        workers: solve N scenarios at once (default: one for each processor)
        shard: solve only shard I/N, from 0; auto/N or auto takes I from Slurm or Kubernetes
        submit: submit the unfinished shards and a merge to slurm, and return
        shards: the number N of shards to submit
        throttle: run at most N of the submitted shards at once
        sbatch: pass an option on to sbatch, as in --sbatch=--time=2:00:00 (may be repeated)
        relaxation: bfm (branch-flow SOCP), socp (bus-injection SOCP), bounded (small cliques), chordal, sdp
            (full matrix) or auto (default auto)
        solver: native, ecos, scs, a list to try in order, or auto (default auto)
        objective: cost ($/h) or loss (generation less load, MW) (default cost)
        plain: leave out the valid inequalities that tighten the relaxation
        free_load_q: do not hold dispatchable loads to a constant power factor
        shed: let each bus drop any share of its load, at this price in $/MWh
        overload: let each rating be exceeded, at this price in $/h for each MVA
        flow_limit: what a rating limits: power (MVA), real (MW) or current (default power)
        no_ac: stop after the relaxation and recovery: no local AC solve
        gap: tighten the bound and improve the AC point until they are within this many percent
        tol: the largest relative residual of an optimal relaxation (default 1e-06)
        time_limit: stop a solve after this long, such as 30s or 5m, with the bound so far
        threads: threads for each worker (default 1)
        vmin: for a .dss feeder: the least voltage of a phase, in p.u. (default 0.95)
        vmax: for a .dss feeder: the most, in p.u. (default 1.05)
        ratings: for a .dss feeder: which of the file's ratings hold: normal, emergency or none (default
            normal)
        constraints: add the limits in the TABLE of name, expression, min and max
        costs: take generator costs from FILE: a CSV table, a gencost table or another case
        devices: add the inverters, capacitors and flexible loads in the table FILE, as generators
        ignore_unmodelled: leave out storage, DC grids and the like with a warning, instead of refusing the
            case
        progress: whether long work shows a progress line (default: on a terminal and in a notebook)
    """
    return _call.batch(_call.Line("batch", [case], locals(), repeated=["sbatch"]))


def bench(
    *cases: Case | Sequence[Case],
    out: Path | None = None,
    solvers: Literal["native", "ecos", "scs"] | Sequence[str] | None = None,
    relaxations: Literal["auto", "bfm", "socp", "bounded", "chordal", "sdp"] | Sequence[str] | None = None,
    time_limit: Duration | None = None,
    memory_limit: str | float | None = None,
    repeats: int | None = None,
    tol: float | None = None,
    threads: int | None = None,
    objective: Literal["cost", "loss"] | None = None,
    plain: bool = False,
    free_load_q: bool = False,
    ignore_unmodelled: bool = False,
    no_ac: bool = False,
    baseline: Path | None = None,
    shift: Duration | None = None,
    json: bool = False,
    progress: bool | None = None,
) -> results.BenchResult:
    """Compare the solvers on networks and on cone programs in CBF.

    bench runs every case, relaxation and solver, each run in its own process under a time and a memory limit.
    A run is solved only if the residuals recomputed from its point say so. A crash or a hang is a row like
    any other.

    It writes report.html, report.md, report.tex, results.csv, results.json and more into DIR. The table for a
    paper, of AC cost, gap and time by case and relaxation, is in gaps.csv, gaps.md and gaps.tex. Run it again
    to resume, or to add cases, solvers or repeats. With no CASE it only writes the reports of what DIR holds.

    Args:
        out: the folder of the runs and the reports
        solvers: any of native, ecos and scs (default: those that are available)
        relaxations: any of bfm, socp, chordal, sdp and auto (default bfm)
        time_limit: for the solver, in each run (default 1m0s)
        memory_limit: for the process of each run, such as 500MB or 16GB (default 8GB)
        repeats: runs of each that solves; its time is their median (default 3)
        tol: the largest relative residual of a solved run (default 1e-06)
        threads: for each solver (default 1)
        objective: cost or loss (default cost)
        plain: leave out the valid inequalities that tighten the relaxations
        free_load_q: do not hold dispatchable loads to a constant power factor
        ignore_unmodelled: leave out storage and the like, instead of refusing the case
        no_ac: look for no AC points, and so give no gaps
        baseline: show what got slower or stopped solving since the benchmark in this folder
        shift: of the geometric means: differences well below it count for little (default 1s)
        json: print results.json instead of the tables
        progress: whether long work shows a progress line (default: on a terminal and in a notebook)
    """
    return _call.study(results.BenchResult, _call.Line("bench", [*cases], locals(), repeated=[]))


def convert(
    case: Case,
    out: Path,
    *,
    constraints: Table | None = None,
    costs: Table | Case | None = None,
    devices: Table | None = None,
    ignore_unmodelled: bool = False,
    json: bool = False,
    progress: bool | None = None,
) -> str | None:
    """Write a case as MATPOWER (.m, .mat) or PowerModels JSON (.json).

    convert writes a case in the format that the name OUT tells: .m, .mat or .json, compressed if .gz follows.
    Reading the new file gives the same network, to the last bit. If OUT is -, the case goes to standard
    output.

    Args:
        constraints: add the limits in the TABLE of name, expression, min and max
        costs: take generator costs from FILE: a CSV table, a gencost table or another case
        devices: add the inverters, capacitors and flexible loads in the table FILE, as generators
        ignore_unmodelled: leave out storage, DC grids and the like with a warning, instead of refusing the
            case
        json: write JSON to standard output, instead of a .m file
        progress: whether long work shows a progress line (default: on a terminal and in a notebook)
    """
    return _call.convert(_call.Line("convert", [case, out], locals(), repeated=[]))


def export(
    case: Case,
    *,
    output: Path | None = None,
    scale_objective: bool = False,
    relaxation: Literal["auto", "bfm", "socp", "bounded", "chordal", "sdp"] | None = None,
    solver: Literal["auto", "native", "ecos", "scs"] | Sequence[str] | None = None,
    objective: Literal["cost", "loss"] | None = None,
    plain: bool = False,
    free_load_q: bool = False,
    shed: float | None = None,
    overload: float | None = None,
    flow_limit: Literal["power", "real", "current"] | None = None,
    no_ac: bool = False,
    gap: float | None = None,
    tol: float | None = None,
    time_limit: Duration | None = None,
    threads: int | None = None,
    constraints: Table | None = None,
    costs: Table | Case | None = None,
    devices: Table | None = None,
    ignore_unmodelled: bool = False,
    scenario: str | int | None = None,
    scenarios: Table | None = None,
    areas_from_zones: bool = False,
    outages: bool = False,
    sample: int | None = None,
    seed: int | None = None,
    load_factor: str | float | tuple[float, float] | None = None,
    noise: float | None = None,
    q_noise: float | None = None,
    cost_noise: float | None = None,
    outage_chance: float | None = None,
    progress: bool | None = None,
) -> str | None:
    """Write the cone program of a relaxation for another solver, as CBF or sparse SDPA.

    export writes the relaxation that solve would solve. The extension of FILE picks the format: .cbf for
    MOSEK and others, or .dat-s for CSDP and SDPA, either with .gz after it if you like. The objective is
    linear and in the case's own units, constant term included, so the optimum of the file is that of the
    relaxation, unless `scale_objective` divides it.

    It takes the flags of solve that steer the solver too, which change nothing in the file.

    Args:
        output: the file to write: .cbf or .dat-s
        scale_objective: divide the objective by a power of ten, which the file's first comment states, to
            suit SDPA's default parameters
        relaxation: bfm (branch-flow SOCP), socp (bus-injection SOCP), bounded (small cliques), chordal, sdp
            (full matrix) or auto (default auto)
        solver: native, ecos, scs, a list to try in order, or auto (default auto)
        objective: cost ($/h) or loss (generation less load, MW) (default cost)
        plain: leave out the valid inequalities that tighten the relaxation
        free_load_q: do not hold dispatchable loads to a constant power factor
        shed: let each bus drop any share of its load, at this price in $/MWh
        overload: let each rating be exceeded, at this price in $/h for each MVA
        flow_limit: what a rating limits: power (MVA), real (MW) or current (default power)
        no_ac: stop after the relaxation and recovery: no local AC solve
        gap: tighten the bound and improve the AC point until they are within this many percent
        tol: the largest relative residual of an optimal relaxation (default 1e-06)
        time_limit: stop a solve after this long, such as 30s or 5m, with the bound so far
        threads: threads for one solve (default: all processors)
        constraints: add the limits in the TABLE of name, expression, min and max
        costs: take generator costs from FILE: a CSV table, a gencost table or another case
        devices: add the inverters, capacitors and flexible loads in the table FILE, as generators
        ignore_unmodelled: leave out storage, DC grids and the like with a warning, instead of refusing the
            case
        scenario: work on the scenario with this ID, of `scenarios`, `outages` or `sample`
        scenarios: take the scenarios from the table or the MATPOWER change table in FILE
        areas_from_zones: take the areas of a change table to be the buses' zones
        outages: take out each branch and each generator in turn
        sample: draw N random scenarios
        seed: the seed S of the samples
        load_factor: the range LOW:HIGH of a sample's system load factor (default 0.8:1)
        noise: the most by which each sampled load strays from that, in percent (default 5)
        q_noise: let each reactive load stray on its own, by at most this many percent
        cost_noise: let each generator's costs stray by at most this many percent
        outage_chance: the percent of samples that lose one random branch or generator
        progress: whether long work shows a progress line (default: on a terminal and in a notebook)
    """
    return _call.text(_call.Line("export", [case], locals(), repeated=[]))


def hosting(
    case: Case,
    *,
    buses: int | Sequence[int | str] | None = None,
    power_factor: float | None = None,
    export_limit: float | None = None,
    joint: bool = False,
    gap: float | None = None,
    time_limit: Duration | None = None,
    scenarios: Table | None = None,
    allow_existing: bool = False,
    threads: int | None = None,
    json: bool = False,
    all: bool = False,
    output: Path | Sequence[Path] | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    ratings: Literal["normal", "emergency", "none"] | None = None,
    costs: Table | Case | None = None,
    devices: Table | None = None,
    ignore_unmodelled: bool = False,
    progress: bool | None = None,
) -> results.HostingResult:
    """Find how much generation each bus of a radial feeder can take.

    hosting raises an injection at one bus at a time, and tells at what power a voltage limit, a branch's
    rating or the export limit is first met, and which. Generators keep their stored outputs. On a three-phase
    feeder the injection splits equally over the bus's phases, and regulators and capacitors stay where they
    settle before it.

    Args:
        buses: the buses to study, such as 18,33, or 675,646.2 on a .dss feeder (default: all but the head)
        power_factor: of the injections: positive supplies reactive power, negative absorbs it (default 1)
        export_limit: the most MW that may flow out through the feeder's head (default: no limit)
        joint: also maximise the total at those buses together, with a proven upper bound
        gap: tighten the bound of `joint` until it is within this many percent of the plan
        time_limit: give up on `gap`, and on a better `joint` plan for a .dss feeder, after this long
            (default: 60s)
        scenarios: take the least capacity over the scenarios in FILE, a table as for batch
        allow_existing: let a limit that is already broken stay so, if it gets no worse
        threads: threads to use (default: all processors)
        json: print the whole result as JSON
        all: list every bus in the text, however many there are
        output: also write a FILE: .json, .csv or .html (the feeder, coloured); may be repeated
        vmin: for a .dss feeder: the least voltage of a phase, in p.u. (default 0.95)
        vmax: for a .dss feeder: the most, in p.u. (default 1.05)
        ratings: for a .dss feeder: which of the file's ratings hold: normal, emergency or none (default
            normal)
        costs: take generator costs from FILE: a CSV table, a gencost table or another case
        devices: add the inverters, capacitors and flexible loads in the table FILE, as generators
        ignore_unmodelled: leave out storage, DC grids and the like with a warning, instead of refusing the
            case
        progress: whether long work shows a progress line (default: on a terminal and in a notebook)
    """
    return _call.study(results.HostingResult, _call.Line("hosting", [case], locals(), repeated=["output"]))


def info(
    case: Case,
    *,
    costs: Table | Case | None = None,
    devices: Table | None = None,
    ignore_unmodelled: bool = False,
    json: bool = False,
    progress: bool | None = None,
) -> results.InfoResult:
    """Describe a case, and list what is odd about it.

    info reads a case and counts what is in service. It also lists oddities: islands, zero impedances, limits
    that contradict each other, more load than capacity, and parts that are not modelled. These leave its exit
    code at 0.

    Args:
        costs: take generator costs from FILE: a CSV table, a gencost table or another case
        devices: add the inverters, capacitors and flexible loads in the table FILE, as generators
        ignore_unmodelled: leave out storage, DC grids and the like with a warning, instead of refusing the
            case
        json: print JSON
        progress: whether long work shows a progress line (default: on a terminal and in a notebook)
    """
    return _call.study(results.InfoResult, _call.Line("info", [case], locals(), repeated=[]))


def merge(
    dir: Path,
    *,
    csv: Path | None = None,
    html: Path | None = None,
    json: bool = False,
    partial: bool = False,
    progress: bool | None = None,
) -> Batch:
    """Check that a batch is complete, sum it up, and write it as CSV or as a page.

    Args:
        csv: write one row for each scenario to FILE, or to standard output for -
        html: write a page with charts to FILE
        json: print the digest as JSON
        partial: accept a folder that lacks scenarios
        progress: whether long work shows a progress line (default: on a terminal and in a notebook)
    """
    return _call.merge(_call.Line("merge", [dir], locals(), repeated=[]))


def pf(
    case: Case,
    *,
    costs: Table | Case | None = None,
    devices: Table | None = None,
    ignore_unmodelled: bool = False,
    method: Literal["newton", "sweep", "linear"] | None = None,
    q_limits: bool = False,
    flat: bool = False,
    tol: float | None = None,
    max_iterations: int | None = None,
    all: bool = False,
    json: bool = False,
    output: Path | Sequence[Path] | None = None,
    progress: bool | None = None,
) -> results.PfResult:
    """Run a power flow at the case's own dispatch.

    pf finds the voltages and flows that the case's loads, outputs and voltage set points give. It optimises
    nothing. If it finds no solution it names the bus with the worst mismatch, and exits with 4. On a
    three-phase feeder, regulators and switched capacitors settle as they do in OpenDSS.

    Args:
        costs: take generator costs from FILE: a CSV table, a gencost table or another case
        devices: add the inverters, capacitors and flexible loads in the table FILE, as generators
        ignore_unmodelled: leave out storage, DC grids and the like with a warning, instead of refusing the
            case
        method: newton; or, on a radial network, sweep (DistFlow) or linear (LinDistFlow) (default newton)
        q_limits: let a generator hold its voltage only within its reactive limits
        flat: ignore the voltages that the case stores
        tol: largest mismatch at a bus, in per unit (default 1e-10)
        max_iterations: iterations from each start (default 30)
        all: list every bus, generator and branch
        json: print JSON
        output: for a .dss feeder: also write a FILE, .json or .html; may be repeated
        progress: whether long work shows a progress line (default: on a terminal and in a notebook)
    """
    return _call.study(results.PfResult, _call.Line("pf", [case], locals(), repeated=["output"]))


def schedule(
    case: Case,
    *,
    periods: Table | None = None,
    storage: Table | None = None,
    ramp: float | None = None,
    areas_from_zones: bool = False,
    relaxation: Literal["auto", "bfm", "socp", "bounded", "chordal", "sdp"] | None = None,
    solver: Literal["auto", "native", "ecos", "scs"] | Sequence[str] | None = None,
    objective: Literal["cost", "loss"] | None = None,
    plain: bool = False,
    free_load_q: bool = False,
    shed: float | None = None,
    overload: float | None = None,
    flow_limit: Literal["power", "real", "current"] | None = None,
    no_ac: bool = False,
    gap: float | None = None,
    tol: float | None = None,
    time_limit: Duration | None = None,
    threads: int | None = None,
    json: bool = False,
    all: bool = False,
    output: Path | Sequence[Path] | None = None,
    duals: bool = False,
    vmin: float | None = None,
    vmax: float | None = None,
    ratings: Literal["normal", "emergency", "none"] | None = None,
    constraints: Table | None = None,
    costs: Table | Case | None = None,
    devices: Table | None = None,
    ignore_unmodelled: bool = False,
    progress: bool | None = None,
) -> results.ScheduleResult:
    """Schedule generators and storage over periods: a proven bound, a verified schedule and their gap.

    schedule solves the periods of a table as one problem, in which storage carries energy from each period to
    the next and ramps limit how fast generators move. It proves a lower bound on the cost of them all, and
    finds a schedule that meets the AC equations and every limit in each. No storage unit charges and
    discharges at once in it.

    The periods are the rows of a scenario table, as batch reads it, with one more column: hours, 1 by
    default.

    Args:
        periods: the TABLE of periods, in order: a scenario table that may have a column of hours
        storage: add the storage units in the TABLE of bus, power, energy and more
        ramp: let a generator's P change by at most this many percent of its Pmax in an hour (default: freely)
        areas_from_zones: take the areas of a change table to be the buses' zones
        relaxation: bfm (branch-flow SOCP), socp (bus-injection SOCP), bounded (small cliques), chordal, sdp
            (full matrix) or auto (default auto)
        solver: native, ecos, scs, a list to try in order, or auto (default auto)
        objective: cost ($/h) or loss (generation less load, MW) (default cost)
        plain: leave out the valid inequalities that tighten the relaxation
        free_load_q: do not hold dispatchable loads to a constant power factor
        shed: let each bus drop any share of its load, at this price in $/MWh
        overload: let each rating be exceeded, at this price in $/h for each MVA
        flow_limit: what a rating limits: power (MVA), real (MW) or current (default power)
        no_ac: stop after the relaxation and recovery: no local AC solve
        gap: tighten the bound and improve the AC point until they are within this many percent
        tol: the largest relative residual of an optimal relaxation (default 1e-06)
        time_limit: stop a solve after this long, such as 30s or 5m, with the bound so far
        threads: threads for one solve (default: all processors)
        json: print the whole result as JSON
        all: list every period, binding limit and generator in the text
        output: also write a FILE: .json (the result), .csv (a row for each period) or .html (a report); may
            be repeated
        duals: give every limit's multiplier in the JSON, for the AC schedule and for the relaxation
        vmin: for a .dss feeder: the least voltage of a phase, in p.u. (default 0.95)
        vmax: for a .dss feeder: the most, in p.u. (default 1.05)
        ratings: for a .dss feeder: which of the file's ratings hold: normal, emergency or none (default
            normal)
        constraints: add the limits in the TABLE of name, expression, min and max
        costs: take generator costs from FILE: a CSV table, a gencost table or another case
        devices: add the inverters, capacitors and flexible loads in the table FILE, as generators
        ignore_unmodelled: leave out storage, DC grids and the like with a warning, instead of refusing the
            case
        progress: whether long work shows a progress line (default: on a terminal and in a notebook)
    """
    return _call.study(results.ScheduleResult, _call.Line("schedule", [case], locals(), repeated=["output"]))


def screen(
    case: Case,
    *,
    contingencies: Table | None = None,
    emergency: float | None = None,
    q_limits: bool = False,
    threads: int | None = None,
    json: bool = False,
    all: bool = False,
    output: Path | Sequence[Path] | None = None,
    costs: Table | Case | None = None,
    devices: Table | None = None,
    ignore_unmodelled: bool = False,
    progress: bool | None = None,
) -> results.ScreenResult:
    """Run a power flow after each outage, and rank what they break.

    screen takes out each branch and each generator in turn, or each outage of a list, and runs a full AC
    power flow at the case's stored dispatch. It ranks the outages by what they overload, the voltages that
    they push past a limit and the load that they cut off. It exits with 0 once every outage has its row,
    whatever the rows say.

    Args:
        contingencies: take the outages from FILE: a table of id, branch_out and gen_out, or a MATPOWER change
            table (default: each branch and generator)
        emergency: the percent of its rating that a branch may carry after an outage (default 100)
        q_limits: let a generator hold its voltage only within its reactive limits
        threads: threads to use (default: all processors)
        json: print the whole result as JSON
        all: list every outage in the text, however many there are
        output: also write a FILE: .json, .csv or .html; may be repeated
        costs: take generator costs from FILE: a CSV table, a gencost table or another case
        devices: add the inverters, capacitors and flexible loads in the table FILE, as generators
        ignore_unmodelled: leave out storage, DC grids and the like with a warning, instead of refusing the
            case
        progress: whether long work shows a progress line (default: on a terminal and in a notebook)
    """
    return _call.study(results.ScreenResult, _call.Line("screen", [case], locals(), repeated=["output"]))


def secure(
    case: Case,
    *,
    contingencies: Table | None = None,
    emergency: float | None = None,
    redispatch: float | None = None,
    hold_voltages: bool = False,
    all_states: bool = False,
    relaxation: Literal["auto", "bfm", "socp", "bounded", "chordal", "sdp"] | None = None,
    solver: Literal["auto", "native", "ecos", "scs"] | Sequence[str] | None = None,
    objective: Literal["cost", "loss"] | None = None,
    plain: bool = False,
    free_load_q: bool = False,
    shed: float | None = None,
    overload: float | None = None,
    flow_limit: Literal["power", "real", "current"] | None = None,
    no_ac: bool = False,
    gap: float | None = None,
    tol: float | None = None,
    time_limit: Duration | None = None,
    threads: int | None = None,
    json: bool = False,
    all: bool = False,
    output: Path | Sequence[Path] | None = None,
    duals: bool = False,
    constraints: Table | None = None,
    costs: Table | Case | None = None,
    devices: Table | None = None,
    ignore_unmodelled: bool = False,
    progress: bool | None = None,
) -> results.SecureResult:
    """Find the cheapest dispatch that survives each outage, with a proven lower bound.

    secure finds the cheapest normal state from which the loss of any one branch or generator, or each outage
    of a list, can be survived. It verifies a state after every outage, proves a lower bound, and tells what
    security costs and which outages bind. An outage that no dispatch can survive is listed with its proof,
    and left out.

    Ctrl-C or `time_limit` stops it, and it prints the best bound that it has proved so far.

    Args:
        contingencies: take the outages from FILE: a table of id, branch_out and gen_out, or a MATPOWER change
            table (default: each branch and generator)
        emergency: the percent of its rating that a branch may carry after an outage (default 100)
        redispatch: the percent of its Pmax by which a generator may move after an outage; inf for no limit
            (default 10)
        hold_voltages: keep the normal voltage at each bus that still has a generator
        all_states: give the state after every outage in the JSON, not only after those that bind
        relaxation: bfm (branch-flow SOCP), socp (bus-injection SOCP), bounded (small cliques), chordal, sdp
            (full matrix) or auto (default auto)
        solver: native, ecos, scs, a list to try in order, or auto (default auto)
        objective: cost ($/h) or loss (generation less load, MW) (default cost)
        plain: leave out the valid inequalities that tighten the relaxation
        free_load_q: do not hold dispatchable loads to a constant power factor
        shed: let each bus drop any share of its load, at this price in $/MWh
        overload: let each rating be exceeded, at this price in $/h for each MVA
        flow_limit: what a rating limits: power (MVA), real (MW) or current (default power)
        no_ac: stop after the relaxation and recovery: no local AC solve
        gap: tighten the bound and improve the AC point until they are within this many percent
        tol: the largest relative residual of an optimal relaxation (default 1e-06)
        time_limit: stop a solve after this long, such as 30s or 5m, with the bound so far
        threads: threads for one solve (default: all processors)
        json: print the whole result as JSON
        all: list every outage that matters, and all of the normal state, in the text
        output: also write a FILE: .json (the result), .m or .mat (the case in its normal state) or .html (a
            report); may be repeated
        duals: give every limit's multiplier in the JSON, for the states that have prices
        constraints: add the limits in the TABLE of name, expression, min and max
        costs: take generator costs from FILE: a CSV table, a gencost table or another case
        devices: add the inverters, capacitors and flexible loads in the table FILE, as generators
        ignore_unmodelled: leave out storage, DC grids and the like with a warning, instead of refusing the
            case
        progress: whether long work shows a progress line (default: on a terminal and in a notebook)
    """
    return _call.study(results.SecureResult, _call.Line("secure", [case], locals(), repeated=["output"]))


def solve(
    case: Case,
    *,
    relaxation: Literal["auto", "bfm", "socp", "bounded", "chordal", "sdp"] | None = None,
    solver: Literal["auto", "native", "ecos", "scs"] | Sequence[str] | None = None,
    objective: Literal["cost", "loss"] | None = None,
    plain: bool = False,
    free_load_q: bool = False,
    shed: float | None = None,
    overload: float | None = None,
    flow_limit: Literal["power", "real", "current"] | None = None,
    no_ac: bool = False,
    gap: float | None = None,
    tol: float | None = None,
    time_limit: Duration | None = None,
    threads: int | None = None,
    json: bool = False,
    all: bool = False,
    output: Path | Sequence[Path] | None = None,
    duals: bool = False,
    lifted: bool = False,
    constraints: Table | None = None,
    costs: Table | Case | None = None,
    devices: Table | None = None,
    ignore_unmodelled: bool = False,
    vmin: float | None = None,
    vmax: float | None = None,
    ratings: Literal["normal", "emergency", "none"] | None = None,
    scenario: str | int | None = None,
    scenarios: Table | None = None,
    areas_from_zones: bool = False,
    outages: bool = False,
    sample: int | None = None,
    seed: int | None = None,
    load_factor: str | float | tuple[float, float] | None = None,
    noise: float | None = None,
    q_noise: float | None = None,
    cost_noise: float | None = None,
    outage_chance: float | None = None,
    progress: bool | None = None,
) -> results.SolveResult:
    """Solve optimal power flow: a proven lower bound, an AC-feasible point and their gap.

    solve proves a lower bound on the cost of operating a network, from a convex relaxation. It then finds a
    dispatch that meets the AC equations and every limit, and gives the gap between the two, the prices and
    the limits that bind.

    Ctrl-C or `time_limit` stops it, and it prints the best bound that it has proved so far.

    Args:
        relaxation: bfm (branch-flow SOCP), socp (bus-injection SOCP), bounded (small cliques), chordal, sdp
            (full matrix) or auto (default auto)
        solver: native, ecos, scs, a list to try in order, or auto (default auto)
        objective: cost ($/h) or loss (generation less load, MW) (default cost)
        plain: leave out the valid inequalities that tighten the relaxation
        free_load_q: do not hold dispatchable loads to a constant power factor
        shed: let each bus drop any share of its load, at this price in $/MWh
        overload: let each rating be exceeded, at this price in $/h for each MVA
        flow_limit: what a rating limits: power (MVA), real (MW) or current (default power)
        no_ac: stop after the relaxation and recovery: no local AC solve
        gap: tighten the bound and improve the AC point until they are within this many percent
        tol: the largest relative residual of an optimal relaxation (default 1e-06)
        time_limit: stop a solve after this long, such as 30s or 5m, with the bound so far
        threads: threads for one solve (default: all processors)
        json: print the whole result as JSON
        all: list every binding limit, bus, generator and branch in the text
        output: also write a FILE: .json (the result), .m or .mat (the solved case) or .html (a report); may
            be repeated
        duals: give every limit's multiplier in the JSON, for the AC point and for the relaxation
        lifted: give the relaxation's W and the eigenvalues of its cliques in the JSON
        constraints: add the limits in the TABLE of name, expression, min and max
        costs: take generator costs from FILE: a CSV table, a gencost table or another case
        devices: add the inverters, capacitors and flexible loads in the table FILE, as generators
        ignore_unmodelled: leave out storage, DC grids and the like with a warning, instead of refusing the
            case
        vmin: for a .dss feeder: the least voltage of a phase, in p.u. (default 0.95)
        vmax: for a .dss feeder: the most, in p.u. (default 1.05)
        ratings: for a .dss feeder: which of the file's ratings hold: normal, emergency or none (default
            normal)
        scenario: work on the scenario with this ID, of `scenarios`, `outages` or `sample`
        scenarios: take the scenarios from the table or the MATPOWER change table in FILE
        areas_from_zones: take the areas of a change table to be the buses' zones
        outages: take out each branch and each generator in turn
        sample: draw N random scenarios
        seed: the seed S of the samples
        load_factor: the range LOW:HIGH of a sample's system load factor (default 0.8:1)
        noise: the most by which each sampled load strays from that, in percent (default 5)
        q_noise: let each reactive load stray on its own, by at most this many percent
        cost_noise: let each generator's costs stray by at most this many percent
        outage_chance: the percent of samples that lose one random branch or generator
        progress: whether long work shows a progress line (default: on a terminal and in a notebook)
    """
    return _call.study(results.SolveResult, _call.Line("solve", [case], locals(), repeated=["output"]))


def solvers(
    *,
    json: bool = False,
    progress: bool | None = None,
) -> DataFrame:
    """List the cone solvers, and how to get those that are missing.

    Args:
        json: print JSON
        progress: whether long work shows a progress line (default: on a terminal and in a notebook)
    """
    return _call.solvers(_call.Line("solvers", [], locals(), repeated=[]))
