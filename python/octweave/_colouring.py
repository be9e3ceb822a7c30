"""The keywords that name, colour and frame surfaces."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from ._arrays import integers, reals
from ._options import FilePath, whole

Rgb = tuple[int, int, int]


class ColourOptions(TypedDict, total=False):
    names: FilePath | Mapping[int, str | tuple[str, Rgb]] | None
    sample: Any
    range: tuple[float, float] | None
    colormap: str | None
    opacity: float | Sequence[float] | None


class ViewOptions(TypedDict, total=False):
    zoom: float
    center: Sequence[float] | None
    legend: bool


def label_of(label: Any) -> int:
    return int(integers("label", label, -(2**63), 2**64 - 1))


def _row(label: Any, entry: Any) -> tuple[int, str, list[int] | None]:
    name, colour = (entry, None) if isinstance(entry, str) else entry
    channels = None if colour is None else integers("a colour", colour, 0, 255).astype(int).tolist()
    return label_of(label), str(name), channels


def colouring(options: Mapping[str, Any], sample: Any) -> dict[str, Any]:
    """The keywords as the extension takes them. `sample` is its object for the second volume."""
    names, opacity, ends = (options.get(key) for key in ("names", "opacity", "range"))
    is_table = isinstance(names, str | os.PathLike)
    return {
        "table": os.fsdecode(options["names"]) if is_table else None,
        "rows": [] if is_table or names is None else [_row(*row) for row in names.items()],
        "sample": sample,
        "range": None if ends is None else reals("range", ends).tolist(),
        "colormap": options.get("colormap"),
        "opacity": [] if opacity is None else reals("opacity", opacity).ravel().tolist(),
    }


def framing(
    size: tuple[int, int], view: tuple[float, float], options: Mapping[str, Any]
) -> dict[str, Any]:
    """A picture's keywords, as the extension takes them."""
    center = options.get("center")
    return {
        "size": [whole("size", side, 1, 2**32 - 1) for side in size],
        "direction": view,
        "zoom": float(options.get("zoom", 1)),
        "center": None if center is None else reals("center", center).tolist(),
        "legend": bool(options.get("legend", True)),
    }
