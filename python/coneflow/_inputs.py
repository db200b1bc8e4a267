"""Turns Python's values into the words and the files of a command line."""

from __future__ import annotations

import datetime
import json
import numbers
import os
import pathlib
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from . import _arrays, _worker
from ._errors import UsageError

Path: TypeAlias = str | os.PathLike[str]
Case: TypeAlias = Path | Mapping[str, Any]
Table: TypeAlias = Path | pd.DataFrame
Duration: TypeAlias = float | str | datetime.timedelta

SEPARATORS = {"load_factor": ":", "shard": "/"}  # of the flags that take a pair; any other list has commas
ROWS_HAVE_IDS = ("scenarios", "periods", "contingencies")
NOT_FLAGS = ("case", "cases", "dir", "progress")


@dataclass
class Line:
    """A call of a command: its operands, all the arguments of its function, and the flags that may be repeated."""

    command: str
    operands: Sequence[object]
    arguments: dict[str, Any]
    repeated: Sequence[str] = field(default_factory=list)

    def run(self, **overrides: object) -> _worker.Reply:
        with Files() as files:
            flags = []
            for name, value in (self.arguments | overrides).items():
                if name not in NOT_FLAGS and value is not None:
                    flags += self.flag(name, value, files)
            operands = [files.operand(one, self.command != "bench") for value in self.operands for one in items(value)]
            if self.arguments.get("submit") and (files.stdin or files.names):
                raise UsageError("submit needs files that the cluster's nodes can read: save the case and the tables")
            words = [*self.command.split(), *flags, "--", *operands]
            return _worker.run(words, files.stdin, self.arguments.get("progress"), files.names)

    def flag(self, name: str, value: object, files: Files) -> list[str]:
        if value is False:
            return []
        if isinstance(value, pd.DataFrame):
            words = [files.table(name, value)]
        elif isinstance(value, Mapping):
            words = [files.case(name, value)]
        else:
            words = [word(name, item) for item in items(value)]
        if not words:
            raise UsageError(f"{name} is an empty list: leave it out, or give at least one")
        if name not in self.repeated:
            words = [SEPARATORS.get(name, ",").join(words)]
        return [f"--{name.rstrip('_').replace('_', '-')}={one}" for one in words]


def items(value: object) -> list[object]:
    is_one = isinstance(value, str | bytes | Mapping | pd.DataFrame) or getattr(value, "ndim", 1) == 0
    return list(value) if isinstance(value, Iterable) and not is_one else [value]


def word(name: str, value: object) -> str:
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():f}s"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):  # a bus number from a PYPOWER array is a float
        return np.format_float_positional(float(value), trim="-")
    raise TypeError(f"{name} cannot be a {type(value).__name__}")


class Files:
    """The cases and tables of one call that have no file. Names says what messages should call them."""

    def __init__(self) -> None:
        self.stdin = b""
        self.names: dict[str, str] = {}
        self.folder: tempfile.TemporaryDirectory[str] | None = None

    def __enter__(self) -> Files:
        return self

    def __exit__(self, *_: object) -> None:
        if self.folder:
            self.folder.cleanup()

    def new(self, name: str, description: str) -> pathlib.Path:
        self.folder = self.folder or tempfile.TemporaryDirectory(prefix="coneflow-")
        path = pathlib.Path(self.folder.name) / name
        self.names[str(path)] = description
        return path

    def operand(self, value: object, may_pipe: bool) -> str:
        if isinstance(value, str | bytes | os.PathLike):
            return os.fsdecode(value)
        if not isinstance(value, Mapping):
            raise TypeError(f"expected a path or a case as a dict, and got a {type(value).__name__}")
        if self.stdin or not may_pipe:
            return self.case(f"case{len(self.names) + 1}", value)
        self.stdin, self.names["standard input"] = case_file(value), "the case dict"
        return "-"

    def case(self, name: str, case: Mapping[str, object]) -> str:
        content = case_file(case)
        path = self.new(name + (".json" if content.startswith(b"{") else ".mat"), f"the dict {name}")
        path.write_bytes(content)
        return str(path)

    def table(self, name: str, frame: pd.DataFrame) -> str:
        path = self.new(f"{name}.csv", f"the DataFrame {name} (whose header is line 1)")
        as_columns(frame, name in ROWS_HAVE_IDS).to_csv(path, index=False, encoding="utf-8")
        return str(path)


def case_file(case: Mapping[str, object]) -> bytes:
    buses = case.get("bus")
    if isinstance(buses, Mapping):  # PowerModels
        return json.dumps(dict(case), default=lambda value: value.tolist()).encode()
    if "res_bus" in case:
        raise UsageError("this is a pandapower network: convert it with pandapower's to_ppc(net, mode='opf')")
    return _arrays.mat_file(case)


def as_columns(frame: pd.DataFrame, has_ids: bool) -> pd.DataFrame:
    """Put an index that means something among the columns, and word the cells as a table has them."""
    names = [name for name in frame.index.names if name is not None and name not in frame.columns]
    has_id_column = any(str(column).strip().lower() == "id" for column in frame.columns)
    if has_ids and not has_id_column:
        # With an id, a row that changes nothing is no empty line.
        is_position = not names and pd.api.types.is_integer_dtype(frame.index)
        ids = range(1, len(frame) + 1) if is_position else [str(label) for label in frame.index]
        frame = pd.concat([pd.DataFrame({"id": ids}), frame.reset_index(drop=True)], axis="columns")
    elif names and not has_ids:
        frame = frame.reset_index(names)
    frame = frame.copy(deep=False)
    for position, (name, column) in enumerate(frame.items()):
        if column.dtype == object or str(name).endswith("_out"):
            frame.isetitem(position, column.map(cell).to_numpy())
    return frame


def cell(value: Any) -> str:
    """Word a cell that may list rows, or hold a whole number that a missing value nearby has made a float."""
    parts = [
        word("a cell", item) if isinstance(item, numbers.Real) else str(item)
        for item in items(value)
        if not pd.isna(item)  # type: ignore[call-overload]
    ]
    return (" " if all(part.isdigit() for part in parts) else ";").join(parts)
