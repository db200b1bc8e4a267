"""The folder of a batch."""

from __future__ import annotations

import functools
import pathlib
import tempfile
from typing import Any

import pandas as pd

from . import _arrays, _worker
from ._errors import Error
from ._inputs import Path
from .results import MergeResult

# The columns that tell the rows of one scenario apart. Any other table is indexed by the scenario alone.
KEYS = {
    "buses": ["bus"],
    "nodes": ["bus", "phase"],
    "feeder_branches": ["name"],
    "generators": ["row"],
    "branches": ["row"],
    "dc_lines": ["row"],
    "constraints": ["row"],
    "cliques": ["clique", "position"],
    "lifted_buses": ["bus"],
    "lifted_branches": ["row"],
}
# The key of the manifest's `save` that asks for a table, where that is not the table's name.
SAVED_AS = dict.fromkeys(["dc_lines", "constraints"], "branches") | dict.fromkeys(
    ["lifted_buses", "lifted_branches", "cliques"], "lifted"
)


class Batch(MergeResult):
    """A folder that `batch` wrote. The keys of `merge --json` are attributes, and so are the tables.

    Each table is read when it is first used, and is indexed by `scenario`, from 1, and then by the bus or the row.
    """

    def __init__(self, folder: Path, digest: _worker.Reply | None = None) -> None:
        self.folder = pathlib.Path(folder).absolute()
        super().__init__(digest or self._merge("--json"), "merge")

    def _merge(self, *flags: str) -> _worker.Reply:
        # Its one warning is of an unfinished folder, which `missing` tells of.
        return _worker.run(["merge", "--partial", *flags, "--", str(self.folder)], quiet=True)

    def table(self, name: str) -> pd.DataFrame:
        """Read one of the folder's tables anew."""
        columns = _arrays.arrays(_worker.run(["python-worker", "table", "--", str(self.folder), name]).output)
        if not columns and (
            name in ("results", "inputs") or self.manifest.save.to_dict().get(SAVED_AS.get(name, name))
        ):
            return pd.DataFrame(columns=["scenario"]).set_index("scenario")  # it was asked for, and has no rows
        if not columns:
            present = sorted({part.parent.name for part in self.folder.glob("*/part-*.parquet")})
            raise Error(f"{self.folder} has no table {name}, but has {', '.join(present) or 'none'}: see `save`")
        table = pd.DataFrame(columns, copy=False).sort_values("scenario", kind="stable")
        return table.set_index(["scenario", *KEYS.get(name, [])])

    @functools.cached_property
    def results(self) -> pd.DataFrame:
        """One row for each scenario: its status, bound, cost and gap."""
        return self.table("results")

    @functools.cached_property
    def inputs(self) -> pd.DataFrame:
        """Every number in which a scenario differs from the case."""
        return self.table("inputs")

    @functools.cached_property
    def buses(self) -> pd.DataFrame:
        """Loads, voltages and prices, with `save="voltages"` or `"prices"`."""
        return self.table("buses")

    @functools.cached_property
    def generators(self) -> pd.DataFrame:
        """The dispatch, with `save="dispatch"`."""
        return self.table("generators")

    @functools.cached_property
    def branches(self) -> pd.DataFrame:
        """The flows, with `save="flows"`."""
        return self.table("branches")

    @functools.cached_property
    def dc_lines(self) -> pd.DataFrame:
        """The flows on DC lines, with `save="flows"`."""
        return self.table("dc_lines")

    @functools.cached_property
    def constraints(self) -> pd.DataFrame:
        """The values and prices of the constraints, with `save="flows"`."""
        return self.table("constraints")

    @functools.cached_property
    def duals(self) -> pd.DataFrame:
        """The multipliers of the AC point and of the relaxation, with `save="duals"`."""
        return self.table("duals")

    @functools.cached_property
    def lifted_buses(self) -> pd.DataFrame:
        """The diagonal of W, with `save="lifted"`."""
        return self.table("lifted_buses")

    @functools.cached_property
    def lifted_branches(self) -> pd.DataFrame:
        """The entry of W for each branch, with `save="lifted"`."""
        return self.table("lifted_branches")

    @functools.cached_property
    def cliques(self) -> pd.DataFrame:
        """The eigenvalues of each block of W, with `save="lifted"`."""
        return self.table("cliques")

    @functools.cached_property
    def nodes(self) -> pd.DataFrame:
        """The voltages and prices of a three-phase feeder, with `save="voltages"` or `"prices"`."""
        return self.table("nodes")

    @functools.cached_property
    def feeder_branches(self) -> pd.DataFrame:
        """The flows of a three-phase feeder, with `save="flows"`."""
        return self.table("feeder_branches")

    def to_ppc(self) -> dict[str, Any]:
        """Return the folder's copy of the case, unsolved."""
        return _arrays.ppc(_worker.run(["python-worker", "read", "--", str(self.folder / "base_case.m")]).output)

    def __repr__(self) -> str:
        return f"Batch({str(self.folder)!r}, rows={self.rows}, missing={self.missing}, statuses={self.statuses})"

    def __str__(self) -> str:
        return self._merge().output.decode().rstrip("\n")

    def _page(self) -> str:
        with tempfile.TemporaryDirectory(prefix="coneflow-") as folder:
            page = pathlib.Path(folder) / "report.html"
            self._merge(f"--html={page}")
            return page.read_text(encoding="utf-8")
