"""Optimal power flow with a proven lower bound, an AC-feasible point and the gap between them.

    r = coneflow.solve("case118.m", relaxation="chordal", gap=0.1)
    r.status, r.lower_bound, r.gap, r.ac.objective, r.ac.buses

Each command of the program is a function, each flag a keyword, and each JSON key an attribute of the result. A case is
a path, a PYPOWER dict or a PowerModels dict, and a table is a path or a DataFrame.
"""

from . import _commands, results
from ._batch import Batch
from ._call import read
from ._commands import *  # noqa: F403
from ._errors import ConeflowWarning, Error, UsageError
from ._record import Record, Result
from ._worker import version as _version

__version__ = _version()
__all__ = ["Batch", "ConeflowWarning", "Error", "Record", "Result", "UsageError", "read", "results"]
__all__ += _commands.__all__
