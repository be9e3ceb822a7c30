"""Checks the keywords for reading and exporting, and gives each the type that the extension takes.

Lists and maps may also be given as text with commas, such as "vs,vp" or "vs=km/s".
"""

import math
import os
import re
import reprlib
import textwrap
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._options import whole


def _items(value: Any, separators: str = ",") -> list[Any]:
    """The items of text, or of lists within lists."""
    if isinstance(value, str):
        return [item.strip() for item in re.split(f"[{separators}]", value)]
    if np.iterable(value):
        return [item for inner in value for item in _items(inner, separators)]
    return [value]


def _number(value: Any) -> float:
    if isinstance(value, bool) or len(items := _items(value)) != 1:
        raise ValueError("expected a number")
    return float(items[0])


def _count(least: int, most: int = 2**63 - 1) -> Callable[[Any], int]:
    return lambda value: whole("it", int(value) if isinstance(value, str) else value, least, most)


def _names(value: Any) -> list[str]:
    return [str(item) for item in _items(value)]


def _fields(value: Any) -> list[str]:
    names = _names(value)
    return [] if [name.lower() for name in names] in (["none"], [""]) else names


def _entries(value: Any) -> list[tuple[str, str]]:
    pairs = (
        value.items() if isinstance(value, Mapping) else [i.split("=", 1) for i in _names(value)]
    )
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError('expected names with values, such as {"vs": "km/s"}')
    return [(str(name).strip(), str(item).strip()) for name, item in pairs]


def _finite(value: Any) -> float:
    if not math.isfinite(number := _number(value)):
        raise ValueError("expected a finite number")
    return number


def _no_data(value: Any) -> str | float | list[tuple[str, float]]:
    if isinstance(value, Mapping):
        return [(str(name).strip().lower(), _finite(item)) for name, item in value.items()]
    return value if isinstance(value, str) else _finite(value)


def _box(value: Any) -> list[float]:
    numbers = [_number(item) for item in _items(value)]
    if any(map(math.isnan, numbers)):
        raise ValueError("expected numbers, not NaN")
    return numbers


def _corners(value: Any) -> list[list[float]]:
    if len(numbers := _box(value)) != 6:
        raise ValueError("expected two corners, each of a longitude, a latitude and a z")
    return [numbers[:3], numbers[3:]]


def _three(convert: Callable[[Any], float]) -> Callable[[Any], list[float]]:
    def check(value: Any) -> list[float]:
        numbers = [convert(item) for item in _items(value, ",xX×")]
        if len(numbers) not in (1, 3) or not all(number > 0 for number in numbers):
            raise ValueError("expected one or three positive numbers")
        return numbers * (3 // len(numbers))

    return check


def _cell(value: Any) -> str:
    """A value as a table has it. NaN is an empty cell, as it is to pandas."""
    is_missing = value is None or (isinstance(value, float) and np.isnan(value))
    return "" if is_missing else str(value)


def table(name: str, source: Any) -> str | tuple[list[str], list[list[str]]]:
    """A file's name, or the names and the rows of a table."""
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    if not hasattr(source, "keys"):
        raise TypeError(f"{name} is a file, or columns by name in a dict or a DataFrame")
    keys = list(source.keys())
    columns = [np.atleast_1d(np.asarray(source[key], object)) for key in keys]
    lengths = {len(column) for column in columns} - {1}
    if len(lengths) > 1 or any(column.ndim > 1 for column in columns):
        raise ValueError(f"each column of {name} has one value, or one for every row")
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    return [str(key) for key in keys], [[_cell(value) for value in row] for row in rows]


def _numbers(count: int, may_lack: bool = False) -> Callable[[Any], list[float | None]]:
    def check(value: Any) -> list[float | None]:
        if len(items := _items(value)) != count:
            raise ValueError(f"expected {count} numbers")
        return [None if may_lack and item in (None, "") else _number(item) for item in items]

    return check


def _on_sets(convert: Callable[[Any], Any]) -> Callable[[Any], list[tuple[str, Any]]]:
    """Face sets with their values: a dict, or one or more texts such as "zmin:z"."""

    def check(value: Any) -> list[tuple[str, Any]]:
        if not isinstance(value, Mapping):
            texts = [value] if isinstance(value, str) else value
            pairs = [[*str(text).split(":", 1), None][:2] for text in texts]
        else:
            pairs = [list(pair) for pair in value.items()]
        return [(str(name), convert(item)) for name, item in pairs]

    return check


def _threshold(value: Any) -> float | str:
    return "otsu" if isinstance(value, str) and value.lower() == "otsu" else _number(value)


def _planes(value: Any) -> list[tuple[str, float]]:
    pairs = value.items() if isinstance(value, Mapping) else [str.partition(value, "=")[::2]]
    if any(axis.strip().lower() not in ("x", "y", "z") for axis, _ in pairs):
        raise ValueError('it is like "z=-100" or {"x": 500, "z": -100}')
    return [(axis.strip(), float(at)) for axis, at in pairs if at != ""]


Converters = Mapping[str, Callable[[Any], Any]]

MODEL: Converters = {
    **dict.fromkeys(["fmax", "ppw", "vs_min", "vp_vs_ratio", "missing_value"], _number),
    "surface_size": _number,
    **dict.fromkeys(["layers", "projection", "water", "depth_from", "vertical"], str),
    **dict.fromkeys(["reference", "topography"], os.fsdecode),
    **dict.fromkeys(["units", "use", "derive"], _entries),
    "fields": _fields,
    "columns": _names,
    "no_data": _no_data,
    "lonlat_box": _corners,
}
LABELS: Converters = {
    **dict.fromkeys(["labels", "keep_background", "largest_component"], bool),
    "threshold": _threshold,
    "gaussian": _number,
    "skin": _count(0, 2**32 - 1),
    "max_size": _count(1, 2**32 - 1),
}
VOLUME: Converters = {
    "frame": _count(0),
    "variable": str,
    "grid": os.fsdecode,
    "shape": _three(_count(1)),
    "dtype": lambda dtype: np.dtype(dtype).str,
    "big_endian": bool,
    "offset": _count(0),
    "spacing": _three(_number),
}
WAVES: Converters = {
    **dict.fromkeys(["duration", "sigma", "reference_frequency", "map_step"], _number),
    **dict.fromkeys(["snapshots", "checkpoint"], _number),
    **dict.fromkeys(["attenuation", "resume", "dry_run"], bool),
    **dict.fromkeys(["sides", "device"], str),
    "output": os.fsdecode,
}
STATICS: Converters = {
    **dict.fromkeys(["modulus", "poisson", "strain", "density"], _number),
    **dict.fromkeys(["conductivity", "tolerance"], _number),
    **dict.fromkeys(["compress", "ends", "axis"], str),
    "modulus_law": _numbers(2),
    "gravity": _numbers(3),
    "tensor": bool,
    "fix": _on_sets(lambda letters: "xyz" if letters is None else "".join(letters)),
    "move": _on_sets(_numbers(3, may_lack=True)),
    "traction": _on_sets(_numbers(3)),
    "max_iterations": _count(1),
}
VIEW: Converters = {
    **dict.fromkeys(["output", "names"], os.fsdecode),
    **dict.fromkeys(["field", "title", "id_field", "projection"], str),
    **dict.fromkeys(["labels", "planar", "bodies"], bool),
    "max_bytes": lambda size: size if isinstance(size, str) else f"{_count(1)(size)}B",
    "slice": _planes,
    "value": lambda values: [_number(value) for value in np.ravel(values)],
}
BOX: Converters = {"box": _box}
EXPORT: Converters = {
    **dict.fromkeys(["format", "materials"], str),
    **dict.fromkeys(["bins", "parts"], _count(0, 2**32 - 1)),
    **BOX,
    **dict.fromkeys(["compress", "faces", "temperature", "tetrahedra"], bool),
    "order": _count(1, 2),
    "fit": os.fsdecode,
    "fit_value": _number,
}
PART: Converters = {"size": _number, "outside": bool}


def typed(options: Mapping[str, Any], converters: Converters) -> dict[str, Any]:
    """A value for each keyword of a group. One that is not set is None, or False for a switch."""
    values = {}
    for keyword, convert in converters.items():
        value = options.get(keyword)
        is_unset = value is None or value is False or value is np.False_
        try:
            values[keyword] = None if is_unset and convert is not bool else convert(value)
        except (TypeError, ValueError) as error:
            shown = textwrap.shorten(reprlib.repr(value), 80, placeholder=" ...")
            raise ValueError(f"{keyword} cannot be {shown}: {error}") from None
    return values
