# `make python-api` writes this file from the program's commands. Do not edit it.
"""The classes of results, with one attribute for each JSON key. The manual says what the keys mean."""

from __future__ import annotations

from typing import Any

from pandas import DataFrame

from ._record import Record, Result


class Residuals(Record):
    """A part of a result."""

    primal: float | None
    dual: float | None
    gap: float | None


class Exactness(Record):
    """A part of a result."""

    cone_gap: float
    cone_gap_branch: int | None
    cycle_error: float
    cycle_error_branch: int | None
    rank_ratio: float
    rank_ratio_buses: list[int]
    invented_loss: float
    loosest: DataFrame

    _parts = {
        "loosest": "row from to mismatch",
    }


class Tightened(Record):
    """A part of a result."""

    status: str
    objective: float | None


class Seconds(Record):
    """A part of a result."""

    read: float
    formulate: float
    solve: float
    recover: float
    ac: float
    tighten: float
    total: float


class Shortage(Record):
    """A part of a result."""

    shed: float
    limits: DataFrame
    cause: str

    _parts = {
        "limits": "kind element id",
    }


class Curtailment(Record):
    """A part of a result."""

    curtailed: float
    limits: DataFrame
    cause: str

    _parts = {
        "limits": "kind element id",
    }


class ACPoint(Record):
    """A part of a result."""

    objective: float
    max_violation: float
    iterations: int
    binding: DataFrame
    buses: DataFrame
    generators: DataFrame
    branches: DataFrame
    dc_lines: DataFrame
    constraints: DataFrame
    shortage: Shortage | None
    curtailment: Curtailment | None
    duals: DataFrame
    loss: float
    nodes: DataFrame
    taps: DataFrame
    capacitors: DataFrame
    periods: DataFrame

    _parts = {
        "binding": "kind element id price",
        "buses": "id vm va price_p price_q shed",
        "generators": "row bus pg qg",
        "branches": "row from to pf qf pt qt overload",
        "dc_lines": "row from to pf qf pt qt",
        "constraints": "name value price",
        "shortage": Shortage,
        "curtailment": Curtailment,
        "duals": "kind element id price",
        "nodes": "bus phase vm va price_p price_q shed",
        "taps": "transformer winding ratio",
        "capacitors": "name on",
        "periods": "id hours objective load binding loss nodes generators branches taps capacitors constraints shortage curtailment duals storage",
    }


class Point(Record):
    """A part of a result."""

    binding: DataFrame
    buses: DataFrame
    generators: DataFrame
    branches: DataFrame
    dc_lines: DataFrame
    constraints: DataFrame
    shortage: Shortage | None
    curtailment: Curtailment | None
    duals: DataFrame
    loss: float
    nodes: DataFrame
    taps: DataFrame
    capacitors: DataFrame
    periods: DataFrame

    _parts = {
        "binding": "kind element id price",
        "buses": "id vm va price_p price_q shed",
        "generators": "row bus pg qg",
        "branches": "row from to pf qf pt qt overload",
        "dc_lines": "row from to pf qf pt qt",
        "constraints": "name value price",
        "shortage": Shortage,
        "curtailment": Curtailment,
        "duals": "kind element id price",
        "nodes": "bus phase vm va price_p price_q shed",
        "taps": "transformer winding ratio",
        "capacitors": "name on",
        "periods": "id hours objective load binding loss nodes generators branches taps capacitors constraints shortage curtailment duals storage",
    }


class Lifted(Record):
    """A part of a result."""

    buses: DataFrame
    branches: DataFrame
    cliques: DataFrame

    _parts = {
        "buses": "id w",
        "branches": "row re im",
        "cliques": "buses eigenvalues",
    }


class SolveResult(Result):
    """What `solve` found."""

    schema: int
    case: str
    relaxation: str
    solver: str
    status: str
    unit: str
    flow_limit: str
    objective: float | None
    lower_bound: float | None
    iterations: int
    residuals: Residuals | None
    exact: bool
    exactness: Exactness | None
    tightened: Tightened | None
    gap: float | None
    gap_reached: bool | None
    progress: DataFrame
    holds_without: list[str]
    no_ac_reason: str | None
    blame: DataFrame
    seconds: Seconds
    warnings: list[str]
    ac: ACPoint | None
    relaxed: Point | None
    lifted: Lifted | None
    periods: DataFrame
    ramp: float | None

    _parts = {
        "residuals": Residuals,
        "exactness": Exactness,
        "tightened": Tightened,
        "progress": "seconds step lower_bound ac_objective",
        "blame": "kind element id weight",
        "seconds": Seconds,
        "ac": ACPoint,
        "relaxed": Point,
        "lifted": Lifted,
        "periods": "id hours",
    }


class Machine(Record):
    """A part of a result."""

    cpu: str
    processors: int
    memory: int
    system: str
    go: str


class Settings(Record):
    """A part of a result."""

    tolerance: float
    time_limit: float
    memory_limit: int
    threads: int
    objective: str
    plain: bool
    free_load_q: bool
    ignore_unmodelled: bool


class Comparison(Record):
    """A part of a result."""

    dir: str
    compared: int
    missing: int
    differences: list[str]
    changes: DataFrame

    _parts = {
        "changes": "case relaxation solver change before after ratio",
    }


class BenchResult(Result):
    """What `bench` found."""

    schema: int
    coneflow: str
    began: str
    machine: Machine
    settings: Settings
    solvers: DataFrame
    cases: DataFrame
    ac_points: DataFrame
    shift: float
    groups: DataFrame
    rows: DataFrame
    gaps: DataFrame
    baseline: Comparison | None
    warnings: list[str]

    _parts = {
        "machine": Machine,
        "settings": Settings,
        "solvers": "name version library",
        "cases": "name path sha256",
        "ac_points": "case objective seconds message",
        "groups": "relaxation problems scores",
        "rows": "case relaxation solver status claim objective lower_bound primal_residual dual_residual gap_residual iterations seconds peak_bytes processors variables rows nonzeros program settings message warnings repeats seconds_min seconds_max",
        "gaps": "case relaxation solver status lower_bound ac_objective gap seconds ac_seconds",
        "baseline": Comparison,
    }


class Joint(Record):
    """A part of a result."""

    total: float
    upper_bound: float | None
    gap: float | None
    gap_reached: bool | None
    injections: DataFrame
    limit: str
    limit_kind: str
    limit_at: int | None
    scenario: str | None
    max_violation: float
    buses: DataFrame
    branches: DataFrame
    loss: float
    nodes: DataFrame
    generators: DataFrame
    taps: DataFrame
    capacitors: DataFrame

    _parts = {
        "injections": "id p",
        "buses": "id vm va role",
        "branches": "row from to pf qf pt qt",
        "nodes": "bus phase vm va price_p price_q shed",
        "generators": "row name bus pg qg",
        "taps": "transformer winding ratio",
        "capacitors": "name on",
    }


class HostingResult(Result):
    """What `hosting` found."""

    schema: int
    case: str
    scenarios: int
    power_factor: float
    export_limit: float | None
    solved: bool
    buses: DataFrame
    joint: Joint | None
    power_flows: int
    warnings: list[str]

    _parts = {
        "buses": "id capacity limit limit_kind limit_at scenario",
        "joint": Joint,
    }


class Counts(Record):
    """A part of a result."""

    buses: int
    branches: int
    generators: int
    dc_lines: int


class InfoResult(Result):
    """What `info` found."""

    schema: int
    name: str
    base_mva: float
    buses: int
    branches: int
    generators: int
    dc_lines: int
    out_of_service: Counts
    islands: int
    radial: bool
    pd: float | None
    qd: float | None
    pmin: float | None
    pmax: float | None
    costs: list[str]
    oddities: DataFrame
    warnings: list[str]
    nodes: int
    transformers: int
    loads: int
    capacitors: int
    controls: int

    _parts = {
        "out_of_service": Counts,
        "oddities": "kind fatal message ids",
    }


class Tables(Record):
    """A part of a result."""

    buses: bool
    generators: bool
    branches: bool
    duals: bool
    lifted: bool


class Manifest(Record):
    """A part of a result."""

    format: str
    version: int
    case: str
    case_checksum: str
    scenarios: int
    source: str
    relaxation: str
    solver: str
    objective: str
    plain: bool
    free_load_q: bool
    no_ac: bool
    target_gap: float
    tolerance: float
    time_limit: float
    shed: float
    overload: float
    flow_limit: str
    voltage_cost: str
    feeder: str
    save: Tables
    checksum: str
    inputs: bool
    case_file: str
    scenario_file: str

    _parts = {
        "save": Tables,
    }


class Range(Record):
    """A part of a result."""

    count: int
    min: float
    mean: float
    max: float


class MergeResult(Result):
    """What `merge` found."""

    manifest: Manifest
    rows: int
    missing: int
    statuses: dict[str, Any]
    exact: int
    unit: str
    lower_bound: Range | None
    ac_objective: Range | None
    gap: Range | None
    seconds: Range | None
    shed: Range | None
    overload: Range | None
    most_shed: DataFrame
    costliest: DataFrame
    widest_gaps: DataFrame
    unsolved: DataFrame
    limits: DataFrame
    warnings: dict[str, Any]
    checksum: str

    _parts = {
        "manifest": Manifest,
        "statuses": dict,
        "lower_bound": Range,
        "ac_objective": Range,
        "gap": Range,
        "seconds": Range,
        "shed": Range,
        "overload": Range,
        "most_shed": "scenario id status objective lower_bound ac_objective gap exact iterations seconds max_violation load relaxation solver unit no_ac_reason warnings branch_out gen_out shed overload shed_cause",
        "costliest": "scenario id status objective lower_bound ac_objective gap exact iterations seconds max_violation load relaxation solver unit no_ac_reason warnings branch_out gen_out shed overload shed_cause",
        "widest_gaps": "scenario id status objective lower_bound ac_objective gap exact iterations seconds max_violation load relaxation solver unit no_ac_reason warnings branch_out gen_out shed overload shed_cause",
        "unsolved": "scenario id status objective lower_bound ac_objective gap exact iterations seconds max_violation load relaxation solver unit no_ac_reason warnings branch_out gen_out shed overload shed_cause",
        "limits": "kind element id scenarios total_price",
        "warnings": dict,
    }


class Bounds(Record):
    """A part of a result."""

    hold: bool
    reason: str | None
    buses: DataFrame

    _parts = {
        "buses": "id parent vm_max p_min q_min",
    }


class PfResult(Result):
    """What `pf` found."""

    schema: int
    method: str
    converged: bool
    iterations: int
    mismatch: float
    mismatch_bus: int
    loss: float
    buses: DataFrame
    generators: DataFrame
    branches: DataFrame
    dc_lines: DataFrame
    warnings: list[str]
    bounds: Bounds | None
    case: str
    nodes: DataFrame
    taps: DataFrame
    capacitors: DataFrame

    _parts = {
        "buses": "id vm va role",
        "generators": "row bus pg qg at_limit",
        "branches": "row from to pf qf pt qt",
        "dc_lines": "row from to pf qf pt qt",
        "bounds": Bounds,
        "nodes": "bus phase vm va price_p price_q shed",
        "taps": "transformer winding ratio",
        "capacitors": "name on",
    }


class ACSchedule(Record):
    """A part of a result."""

    objective: float
    max_violation: float
    iterations: int
    periods: DataFrame

    _parts = {
        "periods": "id hours objective load binding buses generators branches dc_lines constraints shortage curtailment duals storage",
    }


class RelaxedSchedule(Record):
    """A part of a result."""

    periods: DataFrame

    _parts = {
        "periods": "id hours objective load binding buses generators branches dc_lines constraints shortage curtailment duals storage",
    }


class ScheduleResult(Result):
    """What `schedule` found."""

    schema: int
    case: str
    relaxation: str
    solver: str
    status: str
    unit: str
    flow_limit: str
    objective: float | None
    lower_bound: float | None
    iterations: int
    residuals: Residuals | None
    exact: bool
    exactness: Exactness | None
    tightened: Tightened | None
    gap: float | None
    gap_reached: bool | None
    progress: DataFrame
    holds_without: list[str]
    no_ac_reason: str | None
    seconds: Seconds
    warnings: list[str]
    lifted: Lifted | None
    periods: DataFrame
    ramp: float | None
    blame: DataFrame
    ac: ACSchedule | None
    relaxed: RelaxedSchedule | None

    _parts = {
        "residuals": Residuals,
        "exactness": Exactness,
        "tightened": Tightened,
        "progress": "seconds step lower_bound ac_objective",
        "seconds": Seconds,
        "lifted": Lifted,
        "periods": "id hours",
        "blame": "kind element id weight period",
        "ac": ACSchedule,
        "relaxed": RelaxedSchedule,
    }


class Outcome(Record):
    """A part of a result."""

    id: str
    branch_out: list[int]
    gen_out: list[int]
    converged: bool
    lost_buses: int
    lost_load: float
    island_load: float
    lost_generation: float
    loss: float | None
    max_loading: float | None
    max_loading_branch: int | None
    min_vm: float | None
    min_vm_bus: int | None
    max_vm: float | None
    max_vm_bus: int | None
    new_slack: int | None
    slack_excess: float | None
    severity: float | None
    violations: DataFrame
    unlisted: int

    _parts = {
        "violations": "kind id value limit before existing severity",
    }


class ScreenResult(Result):
    """What `screen` found."""

    schema: int
    emergency: float
    q_limits: bool
    base: Outcome
    outages: DataFrame
    warnings: list[str]

    _parts = {
        "base": Outcome,
        "outages": "id branch_out gen_out converged lost_buses lost_load island_load lost_generation loss max_loading max_loading_branch min_vm min_vm_bus max_vm max_vm_bus new_slack slack_excess severity violations unlisted",
    }


class SecurePoint(Record):
    """A part of a result."""

    objective: float
    max_violation: float
    iterations: int
    binding: DataFrame
    buses: DataFrame
    generators: DataFrame
    branches: DataFrame
    dc_lines: DataFrame
    constraints: DataFrame
    shortage: Shortage | None
    curtailment: Curtailment | None
    duals: DataFrame
    verified: int
    outage_penalty: float
    outages: DataFrame
    other_outages: DataFrame

    _parts = {
        "binding": "kind element id price",
        "buses": "id vm va price_p price_q shed",
        "generators": "row bus pg qg",
        "branches": "row from to pf qf pt qt overload",
        "dc_lines": "row from to pf qf pt qt",
        "constraints": "name value price",
        "shortage": Shortage,
        "curtailment": Curtailment,
        "duals": "kind element id price",
        "outages": "id branch_out gen_out binds penalty limits binding buses generators branches dc_lines constraints shortage curtailment duals",
        "other_outages": "id branch_out gen_out",
    }


class Security(Record):
    """A part of a result."""

    emergency: float
    redispatch: float | None
    hold_voltages: bool
    listed: int
    in_problem: int
    in_bound: int
    rounds: int
    plain_objective: float | None
    plain_lower_bound: float | None
    premium: float | None


class SecureResult(Result):
    """What `secure` found."""

    schema: int
    case: str
    relaxation: str
    solver: str
    status: str
    unit: str
    flow_limit: str
    objective: float | None
    lower_bound: float | None
    iterations: int
    residuals: Residuals | None
    exact: bool
    exactness: Exactness | None
    tightened: Tightened | None
    gap: float | None
    gap_reached: bool | None
    progress: DataFrame
    holds_without: list[str]
    no_ac_reason: str | None
    blame: DataFrame
    seconds: Seconds
    warnings: list[str]
    relaxed: Point | None
    lifted: Lifted | None
    ac: SecurePoint | None
    security: Security
    unsecurable: DataFrame
    conflicting: DataFrame
    unresolved: DataFrame
    partial: SecurePoint | None

    _parts = {
        "residuals": Residuals,
        "exactness": Exactness,
        "tightened": Tightened,
        "progress": "seconds step lower_bound ac_objective",
        "blame": "kind element id weight",
        "seconds": Seconds,
        "relaxed": Point,
        "lifted": Lifted,
        "ac": SecurePoint,
        "security": Security,
        "unsecurable": "id branch_out gen_out reason blame",
        "conflicting": "id branch_out gen_out reason blame",
        "unresolved": "id branch_out gen_out reason blame",
        "partial": SecurePoint,
    }
