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
    if isinstance(value, bool):
        raise ValueError("expected a number")
    (only,) = _items(value)
    return float(only)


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
    "threshold": _number,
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
BOX: Converters = {"box": _box}
EXPORT: Converters = {
    **dict.fromkeys(["format", "materials"], str),
    **dict.fromkeys(["bins", "parts"], _count(0, 2**32 - 1)),
    **BOX,
    **dict.fromkeys(["compress", "faces", "temperature"], bool),
}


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
