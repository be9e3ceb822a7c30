"""Topography in memory, which the engine reads from a temporary table."""

import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import _grids
from ._arrays import Floats, reals
from ._errors import warn

#: The coordinates along x and y, and their units.
Plan = tuple[Sequence[Any], Sequence[str | None]]


def _of_data_array(grid: Any) -> tuple[Floats, Plan, str]:
    along = {_grids.axis_of(grid, dimension): dimension for dimension in grid.dims}
    if along.keys() != {0, 1} or not all(dimension in grid.coords for dimension in grid.dims):
        raise ValueError("topography needs coordinates named x and y, or lon and lat")
    axes = [grid[along[n]] for n in range(2)]
    units = [
        axis.attrs.get("units", "degrees" if str(axis.name).lower()[:3] in ("lon", "lat") else "m")
        for axis in axes
    ]
    heights = _grids.values_of(grid.transpose(along[0], along[1]).variable)
    heights = -heights if _grids.counts_down(grid) else heights
    return heights, ([axis.values for axis in axes], units), grid.attrs.get("units", "m")


def _placed(topography: Any, model: Callable[[], Plan]) -> tuple[Floats, Plan, str]:
    """The heights indexed [x, y], their place and their unit."""
    if _grids.is_xarray(topography, "DataArray"):
        return _of_data_array(topography.squeeze(drop=True))
    if isinstance(topography, tuple) and len(topography) == 3 and np.ndim(topography[2]) == 2:
        return reals("topography", topography[2]), (topography[:2], [None, None]), "m"
    heights = reals("topography", topography)
    if heights.ndim != 2:
        raise ValueError(f"topography needs heights indexed [x, y], not the shape {heights.shape}")
    axes, units = model()
    if heights.shape != tuple(map(len, axes)):
        warn(["the topography is taken to span the model evenly; (x, y, heights) places it"])
        axes = [np.linspace(a[0], a[-1], n) for a, n in zip(axes, heights.shape, strict=True)]
    return heights, (axes, units), "m"


@contextmanager
def as_file(topography: Any, model: Callable[[], Plan], temp_dir: Any) -> Iterator[Any]:
    """A path for the `topography` keyword. `model` says where the model's own samples are."""
    if (
        topography is None
        or topography is False
        or isinstance(topography, str | bytes | os.PathLike)
    ):
        yield topography
        return
    heights, (axes, units), unit = _placed(topography, model)
    x, y = np.meshgrid(*_grids.coordinates(axes, heights.shape), indexing="ij")
    names = [f"{name} ({u})" if u else name for name, u in zip("xyz", [*units, unit], strict=True)]
    with tempfile.TemporaryDirectory(prefix="octweave-", dir=temp_dir) as folder:
        path = os.path.join(folder, "topography.csv")
        rows = np.column_stack([x.ravel(), y.ravel(), heights.ravel()])
        np.savetxt(path, rows, "%.17g", ",", header=",".join(names), comments="", encoding="utf-8")
        yield path
