"""Answers about objects, as columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats
from ._errors import optional


def _frame(table: Any, index: Any = None) -> Any:
    """A GeoDataFrame of a table's columns, with the line between each row's closest points."""
    geopandas, found = optional("geopandas"), np.isfinite(table.points).all(axis=(1, 2))
    lines = np.full(len(table), None)
    lines[found] = optional("shapely").linestrings(table.points[found])
    own = {key: item for key, item in vars(table).items() if key[0] != "_"}
    columns = {key: item for key, item in own.items() if np.ndim(item) == 1}
    if (centres := own.get("overlap_center")) is not None:
        columns |= {f"{axis}_overlap": at for axis, at in zip("xyz", centres.T, strict=False)}
    return geopandas.GeoDataFrame(columns, index=index, geometry=lines, crs=table._crs)


@dataclass(frozen=True, eq=False, repr=False)
class Pairs:
    """Pairs of objects that are close, in order. Each attribute has a row for each pair.

    Attributes
    ----------
    a, b
        The objects' numbers, with a < b.
    distance, gap
        Between the filled objects, as in Shapely, and between their outlines.
    relation
        Of a to b: "apart", "touches", "overlaps", "contains" or "within".
    points
        The outlines' closest points, a's first.
    overlap, overlap_center
        With ``overlaps=True``: the area or volume that they share, and its centroid or NaN.
    """

    a: NDArray[np.int64]
    b: NDArray[np.int64]
    distance: Floats
    gap: Floats
    relation: NDArray[np.str_]
    points: Floats
    _crs: Any = None
    overlap: Floats | None = None
    overlap_center: Floats | None = None

    def __len__(self) -> int:
        return len(self.a)

    def __repr__(self) -> str:
        kinds, counts = np.unique(self.relation, return_counts=True)
        each = "".join(f", {count:,} {kind}" for kind, count in zip(kinds, counts, strict=True))
        return f"<octweave.Pairs: {len(self):,} in all{each}>"

    def to_geopandas(self) -> Any:
        """A GeoDataFrame of the columns, with the line between each pair's closest points."""
        return _frame(self)


@dataclass(frozen=True, eq=False, repr=False)
class Nearest:
    """The nearest object to each object, or to each point. Each attribute has a row for each.

    Attributes
    ----------
    nearest
        Its number, or -1 if there is none.
    distance
        To the filled object, or NaN.
    points
        The closest point of what was asked about, then that of the nearest object.
    """

    nearest: NDArray[np.int64]
    distance: Floats
    points: Floats
    _crs: Any = None
    _index: Any = None

    def __len__(self) -> int:
        return len(self.nearest)

    def __repr__(self) -> str:
        found = self.distance[self.nearest >= 0]
        span = f", at distances from {found.min():g} to {found.max():g}" if len(found) else ""
        return f"<octweave.Nearest: {len(self):,} rows{span}>"

    def to_geopandas(self) -> Any:
        """A GeoDataFrame of the columns, with the line between each row's closest points.

        It has the index of the GeoPandas objects or points that were asked about.
        """
        return _frame(self, self._index)
