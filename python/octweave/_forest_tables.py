"""What a forest gives a solver: changes, faces and nodes."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arrays import Array, Floats, flat, reals
from ._errors import optional


class Change:
    """What `Forest.adapt` did. It carries arrays from the forest before to the forest after.

    An array has a row of any shape for each element or node. Floats and complex numbers keep their
    type. Integers and bools become float64, since they are averaged: use `source` for labels.

    >>> forest = ow.Forest(roots=(2, 1))
    >>> change = forest.adapt([1, 0])
    >>> change.cells([10, 20]).tolist(), change.source.tolist()
    ([10.0, 10.0, 10.0, 10.0, 20.0], [0, 0, 0, 0, 1])
    """

    def __init__(self, core: _core.Change) -> None:
        """Changes come from `Forest.adapt`, and are not made by hand."""
        self._core = core

    def __repr__(self) -> str:
        old, new = self._core.lengths()
        return f"<octweave.Change: {old:,} to {new:,} elements>"

    def _carry(self, values: ArrayLike, on_nodes: bool) -> Array:
        array = np.asanyarray(values)
        if array.ndim == 0:
            raise ValueError(f"the array needs a row for each {'node' if on_nodes else 'element'}")
        if array.dtype.kind == "c":
            parts = self._carry(np.stack([array.real, array.imag], axis=-1), on_nodes)
            return parts.view(f"c{2 * parts.itemsize}")[..., 0]
        row = array.shape[1:]
        new = self._core.carry(flat(reals("the array", array), float), int(np.prod(row)), on_nodes)
        return new.reshape(-1, *row).astype(
            array.dtype if array.dtype.kind == "f" else float, copy=False
        )

    def cells(self, values: ArrayLike) -> Array:
        """Children copy their parent, and parents take the mean, so the integral is kept."""
        return self._carry(values, False)

    def nodes(self, values: ArrayLike) -> Array:
        """Carries values on all nodes of degree 1, exactly for a trilinear field.

        A node that stays keeps its value, a new one is interpolated, and hanging ones are then set
        from their masters.
        """
        return self._carry(values, True)

    @cached_property
    def runs(self) -> Array:
        """A record for each run of elements with one `fate`: 0 kept, 1 split or -1 merged.

        The old elements `old_start:old_stop` became the new ones `new_start:new_stop`.
        """
        names = ["fate", "old_start", "old_stop", "new_start", "new_stop"]
        return self._core.runs().view([(name, np.int64) for name in names])

    @cached_property
    def source(self) -> NDArray[np.int64]:
        """For each new element: its old id, its parent's, or its first child's."""
        runs = self.runs
        old, new = (runs[f"{age}_stop"] - runs[f"{age}_start"] for age in ("old", "new"))
        run = np.repeat(np.arange(len(runs)), new)
        step = np.arange(len(run)) - runs["new_start"][run]
        return np.asarray(runs["old_start"][run] + step * old[run] // new[run])


class Faces:
    """Every face of a mesh, as arrays with an item for each.

    A hanging face is listed once for each small side, and so is one that lies partly beside a void.

    >>> faces = ow.Forest(roots=(2, 1), bounds=((0, 0), (2, 3))).faces()
    >>> inner = (faces.lower >= 0) & (faces.upper >= 0)
    >>> len(faces), faces.area[inner].tolist(), faces.upper[faces.sets["ymin"]].tolist()
    (7, [3.0], [0, 1])
    """

    def __init__(self, core: _core.Faces, dimension: int) -> None:
        """Faces come from a `Forest` or a `Database`, and are not made by hand."""
        self._core, self._dimension = core, dimension
        self._lower, self._upper, self._axis = core.arrays()

    def __len__(self) -> int:
        return len(self._axis)

    def __repr__(self) -> str:
        boundary = sum(map(len, self.sets.values()))
        return f"<octweave.Faces: {len(self):,}, of which {boundary:,} on the boundary>"

    @property
    def lower(self) -> NDArray[np.int32]:
        """The element on the side of lower indices, or -1 for the outside or a void."""
        return self._lower

    @property
    def upper(self) -> NDArray[np.int32]:
        """The same on the side of higher indices."""
        return self._upper

    @property
    def axis(self) -> NDArray[np.int8]:
        """The axis that crosses the face: 0, 1 or 2 for i, j or k."""
        return self._axis

    @cached_property
    def area(self) -> Floats:
        """The area, or in 2D the length."""
        return self._core.areas()

    @cached_property
    def center(self) -> Floats:
        """The middle, in the world. On a periodic seam it is at one of the two ends."""
        return self._core.centers().reshape(-1, 3)[:, : self._dimension]

    @cached_property
    def sets(self) -> dict[str, NDArray[np.int32]]:
        """The boundary faces on each side, "xmin" to "zmax", and beside a void, "surface"."""
        return dict(self._core.sets())


class Nodes:
    """The nodes of continuous elements of one degree, at Gauss-Lobatto points.

    Anchored nodes come first, and hanging ones after them.

    >>> forest = ow.Forest(roots=(2, 1))
    >>> _ = forest.adapt([1, 0])
    >>> nodes = forest.nodes(degree=2)
    >>> nodes.elements.shape, nodes.constraints.shape
    ((5, 9), (31, 29))
    """

    def __init__(self, core: _core.Nodes, dimension: int, degree: int) -> None:
        """Nodes come from `Forest.nodes`, and are not made by hand."""
        self._core, self._dimension, self._degree = core, dimension, degree

    def __len__(self) -> int:
        return self._core.counts()[0]

    def __repr__(self) -> str:
        anchored = self._core.counts()[1]
        return f"<octweave.Nodes: {len(self):,} of degree {self.degree}, {anchored:,} anchored>"

    @property
    def degree(self) -> int:
        """The degree."""
        return self._degree

    @cached_property
    def anchored(self) -> NDArray[np.int64]:
        """The ids of the nodes that do not hang, which are the columns of `constraints`."""
        return np.arange(self._core.counts()[1])

    @cached_property
    def elements(self) -> NDArray[np.int32]:
        """Each element's nodes: ``degree + 1`` along each axis, with i running fastest."""
        return self._core.elements().reshape(-1, (self._degree + 1) ** self._dimension)

    @cached_property
    def points(self) -> Floats:
        """The coordinates. A periodic node is there once, at the lower end of its axis."""
        return self._core.points().reshape(-1, 3)[:, : self._dimension]

    @cached_property
    def constraints(self) -> Any:
        """The SciPy `csr_array` P that gives the values at all nodes from the anchored ones.

        Assemble K and f over all nodes, solve ``(P.T @ K @ P) u = P.T @ f``, and take ``P @ u``.
        """
        sparse, (nodes, anchored) = optional("scipy.sparse"), self._core.counts()
        weights, masters, starts = self._core.constraints()
        index = np.int32 if anchored + len(weights) < 2**31 else np.int64
        own = np.arange(anchored, dtype=index)
        arrays = (
            np.r_[np.ones(anchored), weights],
            np.r_[own, masters],
            np.r_[own, (anchored + starts).astype(index)],
        )
        return sparse.csr_array(arrays, shape=(nodes, anchored))
