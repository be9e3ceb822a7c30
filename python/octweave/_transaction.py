"""Edits."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _core
from ._arrays import column, dtype_of, kind_of
from ._cells import Cells, octant, octants
from ._errors import OutdatedError
from ._stored import _Stored

Values = Mapping[str, ArrayLike] | None
Supply = ArrayLike | Callable[[int, int], ArrayLike]


class Transaction:
    """Edits that reach the file all at once, or not at all. Get one from `Database.transaction`.

    `cells` is a `Cells`, or one or more rows of `i, j, k, level` (`i, j, level` in 2D). `values`
    has every field, with a value for each cell or one for all; a `Cells` brings its own. If a row
    is refused, the rows before it have been applied, and the transaction goes on.

    Adding, removing or dividing a leaf leaves the tree without nodes until `Database.balance`.

    >>> mesh = ow.mesh(ow.Rule.everywhere(1), bounds=((0, 0), (1, 1)))
    >>> x, y = mesh.points().T
    >>> with mesh.transaction() as edit:
    ...     edit.attach_to_nodes("u", x + 2 * y)
    ...     edit.set_metadata("solver", "by formula")
    >>> mesh.interpolate("u", [(0.25, 0.5)]).tolist()
    [1.25]
    """

    def __init__(self, database: _Stored) -> None:
        """The same as `Database.transaction`."""
        self._database, self._is_open = database, True
        self._core = _core.Transaction(database._session, database.path)
        self._is_reshaped = False
        # The file is locked now. What the caller has read must be what is about to be edited.
        current = json.loads(_core.Database(database._session, database.path).describe())
        if current["digest"] != database.digest:
            self.rollback()
            cause = "it has been edited or replaced since it was opened"
            raise OutdatedError(f"{database.path}: {cause}\n  open the database again")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *exception: object) -> None:
        if kind is None and self._is_open:
            self.commit()
        else:
            self.rollback()

    def __repr__(self) -> str:
        state = "open" if self._is_open else "ended"
        return f"<octweave.Transaction on {self._database.path.name!r}: {state}>"

    def commit(self) -> None:
        """Makes the edits durable, and shows them in the database that it came from."""
        self._is_open = False
        self._core.commit()
        if self._database._open:
            self._database._reload()

    def rollback(self) -> None:
        """Drops the edits."""
        self._is_open = False
        self._core.rollback()

    def _put(self, verb: str, cells: Cells | ArrayLike, values: Values) -> None:
        if values is None:
            values = cells.fields if isinstance(cells, Cells) else {}
        rows, fields = octants(cells, self._database.dimension), dict(self._core.fields())
        if set(values) != set(fields):
            raise ValueError(f"the values must be those of {list(fields)}, not of {list(values)}")
        count = len(rows) // 4
        self._apply(verb, rows, [column(n, values[n], fields[n], count) for n in fields])

    def _apply(self, verb: str, rows: NDArray[np.uint32], columns: list[NDArray[np.uint8]]) -> None:
        self._is_reshaped |= verb not in ("update", "insert_interior")
        self._core.apply(verb, rows, columns)

    def append(self, cells: Cells | ArrayLike, values: Values = None) -> None:
        """Adds leaves after all others, in Z-order. It is the fast way to fill a database."""
        self._put("append", cells, values)

    def insert(self, cells: Cells | ArrayLike, values: Values = None) -> None:
        """Adds leaves that overlap no others, in any order."""
        self._put("insert", cells, values)

    def insert_interior(self, cells: Cells | ArrayLike, values: Values = None) -> None:
        """Gives values to cells that are no leaves and lie in none, for where no leaf answers."""
        self._put("insert_interior", cells, values)

    def update(self, cells: Cells | ArrayLike, values: Values = None) -> None:
        """Replaces the values of leaves or interior octants."""
        self._put("update", cells, values)

    def delete(self, cells: Cells | ArrayLike) -> None:
        """Removes leaves, which leaves gaps, or interior octants."""
        self._apply("delete", octants(cells, self._database.dimension), [])

    def subdivide(self, cells: Cells | ArrayLike) -> None:
        """Replaces leaves with their children, which inherit their values."""
        self._apply("subdivide", octants(cells, self._database.dimension), [])

    def get(self, cell: Cells | ArrayLike) -> dict[str, Any] | None:
        """The values of exactly this cell with the edits so far, or None if it is not stored."""
        found = self._core.get(octant(cell, self._database.dimension))
        if found is None:
            return None
        fields = zip(self._core.fields(), found, strict=True)
        return {name: raw.view(dtype_of(kind)).item() for (name, kind), raw in fields}

    def attach_to_elements(self, name: str, values: Supply, dtype: DTypeLike | None = None) -> None:
        """Adds a field to the elements, of the values' type unless `dtype` gives another.

        `values` is an array, one number for all, or a function of `start` and `stop` that gives
        the values of those ids. The function's type is float64 by default.
        """
        self._attach(name, values, dtype, False)

    def attach_to_nodes(self, name: str, values: Supply, dtype: DTypeLike | None = None) -> None:
        """Adds a field to the nodes, hanging ones included, as `attach_to_elements` does."""
        self._attach(name, values, dtype, True)

    def _attach(self, name: str, values: Supply, dtype: DTypeLike | None, to_nodes: bool) -> None:
        array = np.empty(()) if callable(values) else np.asanyarray(values)
        kind, asked = kind_of(array.dtype if dtype is None else dtype), 0

        def misfit(count: int | str) -> ValueError:
            each = "node, hanging ones included" if to_nodes else "element"
            return ValueError(
                f"{name!r} needs {count} values, one for each {each}: not {array.shape}"
            )

        def read(start: int, stop: int) -> NDArray[np.uint8]:
            nonlocal asked
            asked = stop
            if callable(values):
                return column(name, values(start, stop), kind, stop - start)
            if array.ndim and stop > len(array):
                raise misfit("more")
            return column(name, array[start:stop] if array.ndim else array, kind, stop - start)

        # After an edit to the shape, only the engine's requests tell the count.
        count = None if self._is_reshaped else self._core.counts[to_nodes]
        if count is not None and array.shape not in ((), (count,)):
            raise misfit(count)
        self._core.attach(name, kind, to_nodes, read)
        if array.shape not in ((), (asked,)):
            self._core.remove_field(name)
            raise misfit(asked)

    def remove_field(self, name: str) -> None:
        """Removes a field of the elements or of the nodes."""
        self._core.remove_field(name)

    def set_metadata(self, key: str, value: str | None) -> None:
        """Sets a note, or with None removes it."""
        self._core.set_metadata(key, value)
