"""Results: JSON objects whose keys are attributes, and whose lists of objects are DataFrames."""

from __future__ import annotations

import html
import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, TypeGuard

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import _arrays, _worker
from ._errors import Error


class Record:
    """A JSON object. An attribute is made when it is first read, so a loop pays only for what it uses."""

    # The class of each object within this one, and the columns of each table, which an empty one does not tell.
    _parts: ClassVar[Mapping[str, type | str]] = {}

    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data

    def _attribute(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        key = name.removesuffix("_")
        if key not in self._data and not any(name in vars_of(kind) for kind in type(self).__mro__):
            raise AttributeError(f"{type(self).__name__} has no {name!r}, but has {', '.join(self._data)}")
        value = self.__dict__[name] = convert(self._data.get(key), self._parts.get(key))
        return value

    if not TYPE_CHECKING:  # so that a misspelt attribute is an error there
        __getattr__ = _attribute

    def __getitem__(self, key: str) -> Any:
        if key not in self._data:
            raise KeyError(key)
        return getattr(self, key)

    def __contains__(self, key: str) -> bool:
        return key in self._data

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._data})

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={brief(value)}' for key, value in self._data.items())})"

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON object, of plain dicts and lists."""
        return {key: plain(value) for key, value in self._data.items()}


class Columns:
    """A list of objects as the program sends it: an array for each key, with NaN for null."""

    def __init__(self) -> None:
        self.arrays: dict[str, NDArray[Any]] = {}

    def __len__(self) -> int:
        return len(next(iter(self.arrays.values())))

    def rows(self) -> list[dict[str, Any]]:
        columns = [
            (np.where(np.isnan(array), np.array(None), array) if array.dtype.kind == "f" else array).tolist()
            for array in self.arrays.values()
        ]
        return [dict(zip(self.arrays, row, strict=True)) for row in zip(*columns, strict=True)]


def with_tables(data: dict[str, Any], tables: bytes) -> dict[str, Any]:
    """Put each column where its name says: ac.periods.0.buses.vm is a column of the first period's buses."""
    for name, array in _arrays.arrays(tables).items() if tables else ():
        *path, table, column = name.split(".")
        parent: Any = data
        for step in path:
            parent = parent[int(step) if isinstance(parent, list) else step]
        if not isinstance(parent.get(table), Columns):
            parent[table] = Columns()
        parent[table].arrays[column] = array
    return data


def plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    return value.rows() if isinstance(value, Columns) else value


def vars_of(kind: type) -> Mapping[str, object]:
    """Return the attributes that a class declares. The program leaves some out where they do not apply."""
    return getattr(kind, "__annotations__", {})


def brief(value: object) -> str:
    if isinstance(value, dict):
        return "..."
    return f"[{len(value)} rows]" if is_table(value) else repr(value)


def is_table(value: object) -> TypeGuard[Columns | list[dict[str, Any]]]:
    return isinstance(value, Columns) or (isinstance(value, list) and bool(value) and isinstance(value[0], dict))


def convert(value: Any, part: type | str | None = None) -> Any:
    if isinstance(value, dict):
        return (part if isinstance(part, type) else Record)(value)
    if is_table(value):
        return indexed(pd.DataFrame(value.arrays)) if isinstance(value, Columns) else frame(value)
    if isinstance(value, list) and isinstance(part, str):
        return indexed(pd.DataFrame(columns=part.split()))
    return value


def frame(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Make a table in which a missing number is NaN. A list within a row, such as a period's buses, is a table too."""
    table = pd.DataFrame(rows)
    for name in table.columns[table.dtypes == np.dtype(object)]:
        cells = table[name].to_numpy(copy=True)
        if all(cell is None for cell in cells):
            table[name] = np.nan
        elif any(isinstance(cell, list | dict | Columns) for cell in cells):
            holds_tables = any(map(is_table, cells))
            for i, cell in enumerate(cells):
                cells[i] = convert(cell, "" if holds_tables else None)
            table[name] = cells
    return indexed(table)


def indexed(table: pd.DataFrame) -> pd.DataFrame:
    """Index a table by what its rows are about, if that is one bus, node, row or name."""
    columns = list(table.columns)
    if columns[:2] == ["bus", "phase"]:
        return table.set_index(["bus", "phase"])
    if columns[:1] in (["id"], ["row"], ["name"], ["scenario"]) and "element" not in columns:
        return table.set_index(columns[0])
    return table


def inline(page: str) -> str:
    """Put a page in a frame, so that its style and the notebook's leave each other alone."""
    return f'<iframe srcdoc="{html.escape(page)}" style="width:100%;height:720px;border:0" title="coneflow"></iframe>'


class Result(Record):
    """What a command found. `print` gives the command's text, and a notebook shows its report."""

    def __init__(self, reply: _worker.Reply, command: str, form: str = "text", flags: Sequence[str] = ()) -> None:
        super().__init__(with_tables(json.loads(reply.output), reply.tables))
        self._command, self._form = command, form
        self._flags = [f"--command={command}", *flags]  # what a report repeats of the call
        self._kept = reply.network and reply.network + reply.tables + reply.output

    def _show(self, form: str) -> bytes:
        """Have the program write this result in a form. That is empty if the result has no such form."""
        return self._kept and _worker.run(["python-worker", "show", *self._flags, form], self._kept).output

    def __str__(self) -> str:
        if self._form == "json":
            return json.dumps(self.to_dict(), indent=2)
        return self._show(self._form).decode().rstrip("\n") or repr(self)

    def _page(self) -> str:
        return self._show("page").decode()

    def to_html(self) -> str:
        """Return the report, as one page that needs no other file."""
        page = self._page()
        if not page:
            raise Error(f"this result of {self._command} has no report")
        return page

    def _repr_html_(self) -> str:
        page = self._page()
        return inline(page) if page else f"<pre>{html.escape(str(self))}</pre>"

    def to_ppc(self) -> dict[str, Any]:
        """Return the case at the AC point of `solve` or at the solution of `pf`, as PYPOWER returns a solved case."""
        if self._command == "pf" and self._data["converged"] and "buses" in self._data:
            return at_power_flow(_arrays.ppc(self._show("case")), self.to_dict())
        solved = self._show("solved") if self._data.get("ac") else b""
        if not solved:
            reason = self._data.get("no_ac_reason") or "this result has no single AC point of a balanced network"
            raise Error(f"there is no solved case: {reason}")
        return _arrays.ppc(solved) | {"success": True}


def at_power_flow(case: dict[str, Any], flow: Mapping[str, Any]) -> dict[str, Any]:
    """Write a power flow into the columns that MATPOWER has for it."""
    place = {int(bus): i for i, bus in enumerate(case["bus"][:, 0])}
    for bus in flow["buses"]:
        case["bus"][place[bus["id"]], 7:9] = bus["vm"], bus["va"]
    case["branch"] = np.hstack([case["branch"][:, :13], np.zeros((len(case["branch"]), 4))])
    case["gen"][:, 1:3] = 0
    for table, key, first, names in [
        ("gen", "generators", 1, ["pg", "qg"]),
        ("branch", "branches", 13, ["pf", "qf", "pt", "qt"]),
        ("dcline", "dc_lines", 3, ["pf", "pt", "qf", "qt"]),
    ]:
        for row in flow[key]:
            case[table][row["row"] - 1, first : first + len(names)] = [row[name] for name in names]
    return case | {"success": True}
