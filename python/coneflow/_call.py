"""What the functions of the commands do with their command lines."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, TypeVar

import pandas as pd

from . import _arrays, _record
from ._batch import Batch
from ._inputs import Case, Line, Table, word

__all__ = ["Line", "batch", "convert", "merge", "read", "solvers", "study", "text"]

Found = TypeVar("Found", bound=_record.Result)


def study(kind: type[Found], line: Line) -> Found:
    reply = line.run(json=True)
    form = "json" if line.arguments["json"] else "all" if line.arguments.get("all") else "text"
    case = line.arguments.get("case")
    said = {name: line.arguments.get(name) for name in ("scenario", "gap")} | {
        "file": None if isinstance(case, Mapping) else case
    }
    return kind(
        reply,
        line.command,
        form,
        [f"--{name}={word(name, value)}" for name, value in said.items() if value is not None],
    )


def text(line: Line) -> str | None:
    return line.run().output.decode() or None


def convert(line: Line) -> str | None:
    del line.arguments["out"]  # an operand here, and a flag elsewhere
    return text(line)


def solvers(line: Line) -> pd.DataFrame:
    return _record.frame(json.loads(line.run(json=True).output))


def batch(line: Line) -> Batch:
    output = line.run().output
    if line.arguments["submit"]:
        print(output.decode(), end="")  # the ids of the jobs
    return Batch(line.arguments["out"])


def merge(line: Line) -> Batch:
    return Batch(line.arguments["dir"], line.run(json=True))


def read(
    case: Case, *, costs: Table | Case | None = None, devices: Table | None = None, ignore_unmodelled: bool = False
) -> dict[str, Any]:
    """Read a case of any format as a PYPOWER dict, which every function takes in place of a path.

    `bus`, `gen`, `branch` and `gencost` are NumPy arrays with MATPOWER's columns and the file's own bus numbers.

    Args:
        costs: take generator costs from a table or from another case
        devices: add the inverters, capacitors and flexible loads in a table, as generators
        ignore_unmodelled: leave out what the model lacks with a warning, instead of refusing the case
    """
    return _arrays.ppc(Line("python-worker read", [case], locals()).run().output)
