"""Questions to a database."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Array, Floats, corners, flat, integers, places
from ._cells import Cells, octant
from ._options import whole
from ._stored import _Stored


class Node(NamedTuple):
    """A node, and the two or four that it hangs on. An anchored node has no masters."""

    id: int
    position: tuple[float, ...]
    masters: tuple[int, ...]


class _Queries(_Stored):
    """The part of `Database` that walks and searches."""

    def _cells(self, arrays: tuple[Array, Array, list[Array]], fields: Any = None) -> Cells:
        types = self.fields if fields is None else fields
        values = {name: raw.view(types[name]) for name, raw in zip(types, arrays[2], strict=True)}
        return Cells(self._domain, arrays[0].view(np.int32).reshape(-1, 4), arrays[1], values)

    def cursor(
        self,
        *,
        start: Cells | ArrayLike | None = None,
        box: ArrayLike | None = None,
        batch: int = 1 << 18,
    ) -> Iterator[Cells]:
        """Walks through the stored cells in Z-order, `batch` at a time, in little memory.

        It begins at the cell `start`, or keeps to the elements whose closed boxes meet `box`.
        Without a box it yields interior octants too, whose `element` is -1.

        >>> mesh = ow.mesh(ow.Rule.everywhere(3))
        >>> [len(cells) for cells in mesh.cursor(batch=200)]
        [200, 200, 112]
        """
        if start is not None and box is not None:
            raise ValueError("a cursor takes start or box, not both")
        first = [0] * 4 if start is None else octant(start, self.dimension)
        region = None if box is None else corners("box", box, self.dimension)
        cursor, rows = self._core.cursor(first, region), whole("batch", batch, 1)
        fields = self.fields

        def walk() -> Iterator[Cells]:
            while cells := self._cells(cursor.take(rows), fields):
                yield cells

        return walk()

    def cells(self, box: ArrayLike | None = None) -> Cells:
        """All elements in one batch, or those whose closed boxes meet `box`, as (min, max)."""
        region = None if box is None else corners("box", box, self.dimension)
        cells = self._cells(self._core.cursor([0] * 4, region).take(2**63))
        return cells[cells.element >= 0] if self._summary["interior_octants"] else cells

    def locate(self, points: ArrayLike) -> NDArray[np.int64]:
        """The id of the element that holds each point, or -1. The last axis has the coordinates.

        >>> ow.mesh(ow.Rule.everywhere(1)).locate([(1, 1, 1), (0.1, 0.6, 0.1), (2, 2, 2)]).tolist()
        [7, 2, -1]
        """
        run, shape = places(points, self.dimension)
        return self._core.locate(run).reshape(shape)

    def query(self, points: ArrayLike) -> Cells:
        """The smallest stored cell that holds each point, with its fields."""
        cells = self._cells(self._core.query(places(points, self.dimension)[0]))
        for values in cells.fields.values():
            if values.dtype.kind == "f":
                values[cells.level < 0] = np.nan
        return cells

    def local_coordinates(self, points: ArrayLike) -> Floats:
        """Each point's coordinates in its element, from -1 to 1, or NaN."""
        run, shape = places(points, self.dimension)
        return self._core.local_coordinates(run).reshape(*shape, 3)[..., : self.dimension]

    def interpolate(self, field: str, points: ArrayLike) -> Floats:
        """A node field at each point, from its element's corners, or NaN."""
        run, shape = places(points, self.dimension)
        return self._core.interpolate(field, run).reshape(shape)

    def ground(self, xy: ArrayLike) -> Floats:
        """The z of the top of the mesh at each x and y, or NaN where it has no element.

        >>> ow.mesh(ow.Rule.everywhere(1)).ground([(0.2, 0.7), (2, 2)]).tolist()
        [1.0, nan]
        """
        run, shape = places(xy, 2)
        return self._core.ground(run).reshape(shape)

    def project(self, lonlat: ArrayLike) -> Floats:
        """The x and y of longitudes and latitudes, by the mesh's own map."""
        run, shape = places(lonlat, 2)
        return self._core.project(flat(run.reshape(-1, 3)[:, :2], float)).reshape(*shape, 2)

    def search(self, cell: Cells | ArrayLike) -> Cells:
        """The smallest stored cell that is or holds `i, j, k, level`: a batch of one, or none."""
        return self._cells(self._core.search(octant(cell, self.dimension)))

    def element(self, id: int) -> Cells:
        """The element with this id, as a batch of one."""
        if not 0 <= id < len(self):
            raise IndexError(f"there is no element {id} among {len(self)}")
        return self._cells(self._core.element(id))

    def neighbours(self, cell: Cells | ArrayLike, step: Sequence[int]) -> Cells:
        """The elements across a face of a cell, for a step like (1, 0, 0), an edge or a corner."""
        steps = integers("step", step, -1, 1).astype(int)
        if steps.shape != (self.dimension,):
            raise ValueError(f"a step has {self.dimension} numbers")
        found = self._core.neighbours(octant(cell, self.dimension), [*steps.tolist(), 0][:3])
        return self._cells(found)

    def node(self, id: int) -> Node:
        """The node with this id."""
        found = self._core.node(id) if 0 <= id < self._count("nodes") else None
        if found is None:
            raise IndexError(f"there is no node {id} among {self._count('nodes')}")
        return Node(int(id), tuple(found[0][: self.dimension]), tuple(found[1]))

    def node_at(self, position: ArrayLike) -> Node | None:
        """The node at a position, give or take a millionth of the element there."""
        id = self._core.node_at(places(position, self.dimension)[0].tolist())
        return None if id is None else self.node(id)
