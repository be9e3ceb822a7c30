"""Reasons to split cells."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Array, corners, flat, reals, rows, triangles
from ._cells import Cells, Domain, octants
from ._errors import LimitError
from ._options import whole

Split = Callable[[Cells], ArrayLike]

#: The most cells that a function gets at once.
BATCH = 1 << 15


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """A reason to split cells, for `mesh`. A cell splits if any of a mesh's rules says so.

    Shapes are in world coordinates. Each splits every cell below its `level` whose closed box
    meets it, or with `size` in its place, every such cell with a longer edge. Make one with the
    class methods.

    >>> well = ow.Rule.line([(0.3, 0.3, 1), (0.3, 0.3, 0.5)], level=5).padding(2)
    >>> hole = ow.Rule.ball((0.7, 0.7, 0.5), 0.2, level=4).void_inside()
    >>> int(ow.mesh([well, hole]).locate((0.7, 0.7, 0.5)))
    -1
    """

    # The extension reads these.
    _kind: str
    _level: int
    _dimension: int = 0
    _coordinates: Array = field(default_factory=lambda: np.empty(0))
    _triangles: Array = field(default_factory=lambda: np.empty(0, np.uint32))
    _radius: float = 0.0
    _padding: Sequence[Sequence[float]] = ()
    _void: Literal["inside", "outside"] | None = None
    _size: float | None = None

    def __repr__(self) -> str:
        goal = f"level {self._level}" if self._size is None else f"size {self._size:g}"
        return f"<octweave.Rule: {self._kind}, to {goal}>"

    @classmethod
    def _around(
        cls, kind: str, level: int | None, size: float | None, points: Array, **more: Any
    ) -> Rule:
        if (level is None) == (size is None):
            raise TypeError("a rule needs either a level or a size")
        level = 0 if level is None else whole("level", level, 0, 31)
        more["_size"] = None if size is None else float(size)
        return cls(kind, level, points.shape[1], flat(points, np.float64), **more)

    @classmethod
    def everywhere(cls, level: int | None = None, *, size: float | None = None) -> Rule:
        """Refines the whole domain."""
        return cls._around("everywhere", level, size, np.empty((0, 0)))

    @classmethod
    def shell(
        cls,
        center: ArrayLike,
        radius: float,
        level: int | None = None,
        *,
        size: float | None = None,
    ) -> Rule:
        """Refines around the surface of a sphere, or a circle."""
        return cls._around(
            "shell", level, size, rows("center", [center], 3, 2), _radius=float(radius)
        )

    @classmethod
    def ball(
        cls,
        center: ArrayLike,
        radius: float,
        level: int | None = None,
        *,
        size: float | None = None,
    ) -> Rule:
        """Refines a solid sphere, or a disc."""
        return cls._around(
            "ball", level, size, rows("center", [center], 3, 2), _radius=float(radius)
        )

    @classmethod
    def in_box(
        cls, min: ArrayLike, max: ArrayLike, level: int | None = None, *, size: float | None = None
    ) -> Rule:
        """Refines a solid box, which may be flat."""
        return cls._around(
            "box", level, size, np.array(corners("the box", np.stack([min, max]), 2, 3))
        )

    @classmethod
    def points(
        cls, points: ArrayLike, level: int | None = None, *, size: float | None = None
    ) -> Rule:
        """Refines around points."""
        return cls._around("points", level, size, rows("points", points, 3, 2))

    @classmethod
    def line(
        cls, points: ArrayLike, level: int | None = None, *, size: float | None = None
    ) -> Rule:
        """Refines along a line through points."""
        return cls._around("line", level, size, rows("points", points, 3, 2))

    @classmethod
    def polygon(
        cls, corners: ArrayLike, level: int | None = None, *, size: float | None = None
    ) -> Rule:
        """Refines along the outline of a polygon, in 2D."""
        return cls._around("polygon", level, size, rows("corners", corners, 2))

    @classmethod
    def surface(
        cls,
        vertices: ArrayLike,
        faces: ArrayLike,
        level: int | None = None,
        *,
        size: float | None = None,
    ) -> Rule:
        """Refines around a surface of triangles."""
        points = rows("vertices", vertices, 3)
        return cls._around("surface", level, size, points, _triangles=triangles(faces))

    @classmethod
    def cells(cls, cells: Cells | ArrayLike) -> Rule:
        """Splits just enough for each cell to exist. Rows are `i, j, k, level` or `i, j, level`."""
        if isinstance(cells, Cells):
            dimension = cells.index.shape[1]
        else:
            dimension = 2 if np.shape(cells)[-1:] == (3,) else 3
        listed = octants(cells, dimension)
        return cls("cells", int(listed[3::4].max(initial=0)), dimension, listed)

    def padding(self, cells: ArrayLike) -> Rule:
        """The shape with `cells[0]` cells of its level around it, `cells[1]` of the level above
        around those, and so on. One number pads every level. A level may have a number for each
        axis, as in ``[[4, 4, 2], [2, 2, 1]]``."""
        counts = reals("padding", cells)
        counts = np.full(32, counts) if counts.ndim == 0 else counts
        if counts.ndim > 2:
            raise ValueError("padding takes a number or a row of numbers for each level")
        return self._changed(_padding=(counts[:, None] if counts.ndim == 1 else counts).tolist())

    def void_inside(self) -> Rule:
        """Leaves out the leaves whose centres are inside the shape, which must be closed."""
        return self._changed(_void="inside")

    def void_outside(self) -> Rule:
        """Leaves out the leaves whose centres are outside it, and outside all other such shapes."""
        return self._changed(_void="outside")

    def _changed(self, **changes: Any) -> Rule:
        if self._kind == "cells":
            raise ValueError("padding and voids are for shapes, not for a list of cells")
        return replace(self, **changes)


def listed(rule: Rule, domain: Domain) -> Iterator[NDArray[np.uint32]]:
    """The batches of a list of cells."""
    if rule._dimension != len(domain.roots):
        raise ValueError(f"the cells have {rule._dimension} indices, unlike the domain's")
    for start in range(0, len(rule._coordinates), 4 * BATCH):
        yield rule._coordinates[start : start + 4 * BATCH]


class Stopped(Exception):
    """Carries a function's StopIteration out of the generators, which would replace it."""


def _ask(split: Split, cells: Cells) -> Array:
    try:
        answer = np.asarray(split(cells))
    except StopIteration as error:
        raise Stopped(error) from None
    if answer.dtype != bool or answer.shape not in ((), (len(cells),)):
        found = f"{answer.dtype} with the shape {answer.shape}"
        raise TypeError(f"a rule must return a bool for each of {len(cells)} cells, not {found}")
    return np.broadcast_to(answer, len(cells))


def descend(
    split: Split, domain: Domain, deepest: int, max_level: int | None, max_elements: int | None
) -> Iterator[NDArray[np.uint32]]:
    """Asks a function from the roots down, and yields a child of each cell that it splits.

    It goes depth first, so only a batch for each level waits in memory.
    """
    count = 2 ** len(domain.roots)
    steps = np.array([[n & 1, n >> 1 & 1, n >> 2, 0] for n in range(count)], np.int32)
    leaves = roots = int(np.prod(domain.roots, dtype=object))

    def visit(batch: NDArray[np.int32], level: int) -> Iterator[NDArray[np.uint32]]:
        nonlocal leaves
        if level == max_level:
            return
        batch.flags.writeable = False
        firsts = batch[_ask(split, Cells(domain, batch))] * np.int32(2)
        if level == deepest:
            if len(firsts) and max_level is None:
                message = f"the rule still splits cells at the deepest level, {deepest}"
                raise LimitError(f"{message}\n  make it stop, or give max_level")
            return
        leaves += len(firsts) * (count - 1)
        if max_elements is not None and leaves > count * max_elements:
            raise LimitError(f"the rule gives far more than {max_elements:,} elements")
        firsts[:, 3] = level + 1
        yield flat(firsts.view(np.uint32), np.uint32)
        for start in range(0, len(firsts), BATCH // count):
            children = firsts[start : start + BATCH // count, None] + steps
            yield from visit(children.reshape(-1, 4), level + 1)

    for start in range(0, roots, BATCH):
        index = np.unravel_index(np.arange(start, min(start + BATCH, roots)), tuple(domain.roots))
        batch = np.zeros((len(index[0]), 4), np.int32)
        batch[:, : len(index)] = np.column_stack(index)
        yield from visit(batch, 0)
