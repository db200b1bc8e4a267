"""NumPy arrays on their way to the program, as a MAT file, and back from it."""

from __future__ import annotations

import json
import math
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The types of element and the classes of array in "MAT-File Format" (MathWorks), level 5.
INT8, INT32, UINT32, DOUBLE, MATRIX, UTF8 = 1, 5, 6, 9, 14, 16
CELL, STRUCT, OBJECT, CHAR, SPARSE, REAL = 1, 2, 3, 4, 5, 6
COMPLEX = 1 << 11


def mat_file(case: Mapping[str, object]) -> bytes:
    """Save a PYPOWER dict as mpc. The program decides what each key means, as it does for any file."""
    # pandapower keeps its solver's matrices, which are large, under "internal".
    fields = {key: value for key, value in case.items() if key != "internal"}
    return b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM" + variable(fields, b"mpc")


def element(kind: int, content: bytes) -> bytes:
    return b"".join([struct.pack("<II", kind, len(content)), content, bytes(-len(content) % 8)])


def variable(value: object, name: bytes = b"") -> bytes:
    flags, shape, parts = layout(value)
    head = [
        element(UINT32, struct.pack("<II", flags, 0)),
        element(INT32, struct.pack(f"<{len(shape)}i", *shape)),
        element(INT8, name),
    ]
    return element(MATRIX, b"".join(head + parts))


def layout(value: object) -> tuple[int, tuple[int, ...], list[bytes]]:
    """Return the class, the shape and the elements of a value."""
    if value is None:
        return REAL, (0, 0), []
    if isinstance(value, str):
        return CHAR, (1, len(value)), [element(UTF8, value.encode())]
    if isinstance(value, Mapping):
        keys = [str(key).encode() for key in value]
        width = max(map(len, keys), default=0) + 1
        names = [element(INT32, struct.pack("<i", width)), element(INT8, b"".join(k.ljust(width, b"\0") for k in keys))]
        return STRUCT, (1, 1), names + [variable(item) for item in value.values()]
    if hasattr(value, "tocsc"):  # a sparse matrix of SciPy
        m = value.tocsc()
        places = [element(INT32, index.astype("<i4").tobytes()) for index in (m.indices, m.indptr)]
        return SPARSE, m.shape, [*places, element(DOUBLE, m.data.real.astype("<f8").tobytes())]
    return array_layout(as_array(value))


def as_array(value: Any) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError:  # rows of unequal length
        return np.array([object()])
    if array.dtype == object and not any(isinstance(item, str) or item is None for item in array.flat):
        try:
            return array.astype(float)
        except (TypeError, ValueError):
            pass
    return array


def array_layout(array: NDArray[Any]) -> tuple[int, tuple[int, ...], list[bytes]]:
    shape = array.shape if array.ndim > 1 else (array.size, 1)
    if array.dtype.kind in "biufc":
        parts = [array.real, array.imag] if array.dtype.kind == "c" else [array]
        flags = REAL | COMPLEX if len(parts) == 2 else REAL
        return flags, shape, [element(DOUBLE, part.astype("<f8", copy=False).tobytes("F")) for part in parts]
    items = array.ravel("F").tolist()
    if all(item is None or isinstance(item, str | int | float) for item in items):
        return CELL, shape, [variable(item) for item in items]
    return OBJECT, (1, 1), []


def arrays(output: bytes) -> dict[str, NDArray[Any]]:
    """Read the named arrays that the program wrote: a line of JSON that describes them, and then their data."""
    at = output.index(b"\n") + 1
    found = {}
    for entry in json.loads(output[:at]):
        is_text = entry["type"] == "text"
        data = np.frombuffer(output, "<i8" if is_text else entry["type"], math.prod(entry["shape"]), at)
        at += data.nbytes
        data = np.array(entry["words"] or [], dtype=object)[data] if is_text else data.copy()
        found[entry["name"]] = data.reshape(entry["shape"])
    return found


def ppc(output: bytes) -> dict[str, Any]:
    """Make a PYPOWER dict of the arrays of a case."""
    top: dict[str, Any] = {}
    for name, array in arrays(output).items():
        *path, key = name.split(".")
        parent = top
        for step in path:
            parent = parent.setdefault(step, {})
        if array.dtype == object:
            parent[key] = array.tolist()
        else:
            parent[key] = array.item() if key in ("baseMVA", "f") else array
    case: dict[str, Any] = top["mpc"]
    return case
