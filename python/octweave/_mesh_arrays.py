"""A stored mesh as whole arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Array, Floats, as_bytes
from ._errors import optional
from ._queries import _Queries


class _MeshArrays(_Queries):
    """The calls of `Database` that read a whole table or field."""

    def _table(self, place: int, table: Array, ids: tuple[int, int] | None = None) -> Array:
        arrays = [as_bytes(table) if n == place else np.empty(0, np.uint8) for n in range(3)]
        if table.size:
            self._core.fill_tables(arrays, ids, table.dtype == np.int64)
        return table

    def points(self) -> Floats:
        """The coordinates of each node, hanging ones included."""
        return self._table(0, np.empty((self._count("nodes"), self.dimension)))

    def elements(self, start: int | None = None, stop: int | None = None) -> Array:
        """The node ids of each element in VTK's order, as int32 where they fit.

        `start` and `stop` pick elements as a slice does, and then only those are read.
        """
        dtype = np.int32 if self._count("nodes") <= 2**31 else np.int64
        ids = range(len(self))[start:stop]
        part = None if len(ids) == len(self) else (ids.start, ids.stop)
        return self._table(1, np.empty((len(ids), 2**self.dimension), dtype), part)

    def hanging(self) -> NDArray[np.int64]:
        """A row for each hanging node: its id, then its two or four masters, padded with -1."""
        return self._table(2, np.empty((self._count("hanging_edge", "hanging_face"), 5), np.int64))

    def anchored(self) -> NDArray[np.int64]:
        """The ids of the nodes that do not hang, which are the columns of `constraints`."""
        is_anchored = np.ones(self._count("nodes"), bool)
        is_anchored[self.hanging()[:, 0]] = False
        return np.flatnonzero(is_anchored)

    def constraints(self) -> Any:
        """The SciPy `csr_array` P that gives the values at all nodes from the anchored ones.

        Assemble K and f over all nodes, solve ``(P.T @ K @ P) u = P.T @ f``, and take ``P @ u``.

        >>> mesh = ow.mesh(ow.Rule.points([(0.1, 0.2)], level=4))
        >>> points = mesh.points()
        >>> np.allclose(mesh.constraints() @ points[mesh.anchored()], points)
        True
        """
        sparse, nodes, hanging = optional("scipy.sparse"), self._count("nodes"), self.hanging()
        entries = nodes + self._count("hanging_edge") + 3 * self._count("hanging_face")
        dtype = np.int32 if entries < 2**31 else np.int64
        arrays = np.empty(nodes + 1, dtype), np.empty(entries, dtype), np.empty(entries)
        raw = [as_bytes(array) for array in arrays]
        _core.constraints(self._session, hanging.reshape(-1), raw, dtype is np.int64)
        return sparse.csr_array(arrays[::-1], shape=(nodes, nodes - len(hanging)))

    def field(self, name: str) -> Array:
        """A field's value for each element, or for each node if it is one of `node_fields`."""
        known = self.fields | self.node_fields
        if name not in known:
            raise KeyError(f"there is no field {name!r}, only {list(known)}")
        values = np.empty(len(self) if name in self.fields else self._count("nodes"), known[name])
        self._core.fill_field(name, as_bytes(values))
        return values
