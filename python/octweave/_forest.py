"""An adaptive mesh in memory."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arrays import Floats, column, corners, flat, integers, kind_of, places
from ._cells import Cells, Domain
from ._errors import optional
from ._forest_tables import Change, Faces, Nodes
from ._options import (
    FilePath,
    Resources,
    root_counts,
    session,
    validate_keywords,
    whole,
)
from ._rule import Rule
from ._sources import MeshOptions, as_list, builder

Contact = Literal["face", "edge", "corner"]
Periodic = bool | Sequence[bool]


def periodic_axes(periodic: Periodic | None, dimension: int) -> list[bool] | None:
    """A flag for each of three axes, from one for all or one for each of the domain's."""
    if periodic is None:
        return None
    flags = np.asarray(periodic)
    if flags.shape not in ((), (dimension,)) or not np.isin(flags, (0, 1)).all():
        raise ValueError(f"periodic is True, False or {dimension} of them, not {periodic!r}")
    return [bool(flag) for flag in np.broadcast_to(flags, dimension)] + [False] * (3 - dimension)


def check_balance(balance: object) -> None:
    if balance not in (None, *get_args(Contact)):
        raise ValueError(f"a forest's balance is one of {get_args(Contact)}, not {balance!r}")


class Forest:
    """A balanced quadtree or octree in memory, which a solver adapts between its steps.

    Elements are numbered in Z-order, as in a `Database`. A call that raises changes nothing.

    >>> forest = ow.Forest(roots=(2, 1), bounds=((0, 0), (2, 1)), level=2, periodic=(True, False))
    >>> u = forest.cells().center[:, 0]
    >>> u = forest.adapt(np.where(u < 0.25, 1, -1)).cells(u)
    >>> len(forest), float(u @ forest.cells().size.prod(axis=1))
    (32, 2.0)
    """

    def __init__(
        self,
        source: Any = None,
        *,
        roots: Sequence[int] | Literal["best"] | None = None,
        bounds: ArrayLike | None = None,
        level: int = 0,
        periodic: Periodic | None = None,
        balance: Contact | None = None,
        **options: Any,
    ) -> None:
        """Splits a box of roots down to `level`, or builds the mesh of a source.

        Parameters
        ----------
        source
            Anything that `mesh` takes: rules, a velocity model, a label image or a recipe. Its
            fields are left behind. To keep them, use ``mesh(...).forest()``.
        roots, bounds
            The roots along each axis, and the box as (min, max). The default is the unit cube or
            square, cut into the fewest roots that are nearly cubic.
        level
            The level of the first elements, or with a source the least.
        periodic
            Whether to join the ends of all axes, or of each.
        balance
            "face", "edge" or "corner" (the default). Nodes need one of the last two.
        options
            `threads`, `memory`, `temp_dir` and `progress`, as for `open`. With a source, the
            other keywords of `mesh` too.
        """
        level = whole("level", level, 0, 31)
        check_balance(balance)
        is_path = isinstance(source, str | os.PathLike)
        if hasattr(source, "forest") or (is_path and os.fsdecode(source).lower().endswith(".owv")):
            raise TypeError("for the forest of a database, use ow.open(path).forest()")
        if isinstance(source, tuple | list) and source and np.isscalar(source[0]):
            raise TypeError(f"the first argument is a source; did you mean roots={source!r}?")
        if source is not None or options.get("refine") is not None:
            given = {"roots": roots, "bounds": bounds, "balance": balance}
            options |= {key: value for key, value in given.items() if value is not None}
            validate_keywords("Forest", options, MeshOptions)
            if level:
                options["refine"] = [*as_list(options.get("refine")), Rule.everywhere(level)]
            self._adopt(_built(source, periodic, balance, options))
            return
        validate_keywords("Forest", options, Resources)
        counts = None if roots is None else root_counts(roots)
        if bounds is None:
            axes = len(counts) if counts else 2 if np.array(periodic).shape == (2,) else 3
            bounds = [[0] * axes, [1] * axes]
        box = corners("bounds", bounds, 2, 3)
        self._adopt(
            _core.Forest(
                session(options), box, counts, level, periodic_axes(periodic, len(box[0])), balance
            )
        )

    def _adopt(self, core: _core.Forest) -> Self:
        place, self._periodic, self._balance = core.describe()
        self._core, self._domain = core, Domain.of(*place)
        return self

    def __len__(self) -> int:
        return self._core.size()[0]

    def __repr__(self) -> str:
        periodic = f", periodic {self.periodic}" if any(self.periodic) else ""
        about = f"{self.dimension}D, {len(self):,} elements, balance {self.balance}{periodic}"
        return f"<octweave.Forest: {about}>"

    def copy(self) -> Forest:
        """A forest that stays as it is when this one adapts. It costs nothing until then."""
        return adopted(self._core.copy())

    def __copy__(self) -> Forest:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Forest:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a forest cannot be pickled; save it, and take the database's forest")

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self._domain.roots)

    @property
    def roots(self) -> tuple[int, ...]:
        """The root cells along each axis."""
        return tuple(self._domain.roots.tolist())

    @property
    def bounds(self) -> Floats:
        """The domain's least and greatest coordinates, as two rows."""
        origin, edges, _ = self._domain
        return np.array([origin + part.sum(0) for part in (edges.clip(max=0), edges.clip(min=0))])

    @property
    def periodic(self) -> tuple[bool, ...]:
        """Whether each axis's ends are joined."""
        return tuple(self._periodic[: self.dimension])

    @property
    def balance(self) -> str:
        """The balance that it keeps."""
        return self._balance

    @property
    def nbytes(self) -> int:
        """The memory that the tree takes."""
        return self._core.size()[1]

    def cells(self) -> Cells:
        """The elements. Keep the result if you use it twice."""
        rows = self._core.cells().reshape(-1, 4)
        return Cells(self._domain, rows, np.arange(len(rows)))

    def adapt(self, flags: ArrayLike) -> Change:
        """Splits each element whose flag is 1, merges each family that is all -1, and balances.

        Flags are -1, 0 or 1, or bools that say what to split. A family with a void never merges.
        """
        array = np.asanyarray(flags)
        if array.ndim != 1:
            raise ValueError(f"flags must be one row of {len(self)}, not the shape {array.shape}")
        if array.dtype != np.int8 or np.ma.is_masked(array):
            if np.ma.is_masked(array) or array.dtype.kind not in "biuf":
                raise TypeError("flags must be the numbers -1, 0 and 1, and none may be masked")
            if len(wrong := np.flatnonzero((array != 0) & (abs(array) != 1))):
                raise ValueError(f"flag {wrong[0]} is {array[wrong[0]]}, and must be -1, 0 or 1")
        return Change(self._core.adapt(flat(array, np.int8)))

    def faces(self) -> Faces:
        """The faces between elements, and those on the boundary."""
        return Faces(self._core.faces(), self.dimension)

    def nodes(self, degree: int = 1) -> Nodes:
        """The nodes of a degree from 1 to 8."""
        degree = whole("degree", degree, 1, 8)
        return Nodes(self._core.nodes(degree), self.dimension, degree)

    def neighbours(self, elements: Cells | ArrayLike | None = None, by: Contact = "face") -> Any:
        """A SciPy `csr_array` with a row for each of these elements, or of all, that is True for
        the other elements that share at least part of a face, of an edge, or a corner with it.

        >>> ow.Forest(roots=(3, 3)).neighbours([0], by="corner").indices.tolist()
        [1, 2, 3]
        """
        elements = elements.element if isinstance(elements, Cells) else elements
        ids = (
            np.arange(len(self))
            if elements is None
            else integers("elements", elements, 0, len(self) - 1)
        )
        if ids.dtype == bool:
            raise TypeError("elements are ids; np.flatnonzero gives those of a mask")
        starts, found = self._core.neighbours(flat(ids, np.uint64), by)
        arrays = np.ones(len(found), bool), found, starts
        return optional("scipy.sparse").csr_array(arrays, shape=(ids.size, len(self)))

    def locate(self, points: ArrayLike) -> NDArray[np.int64]:
        """The id of the element that holds each point, or -1. Points wrap around periodic axes."""
        coordinates, shape = places(points, self.dimension)
        return self._core.locate(coordinates).reshape(shape)

    def save(
        self,
        path: FilePath,
        fields: Mapping[str, ArrayLike] | None = None,
        node_fields: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        """Writes an ordinary database, with values on elements and on all nodes of degree 1.

        An array `v` with several components becomes the fields `v_0`, `v_1` and so on. The
        database orders its nodes otherwise, so read a node field back with
        ``database.interpolate(name, forest.nodes().points)``.
        """
        self._core.save(os.fsdecode(path), [_columns(fields), _columns(node_fields)])


def adopted(core: _core.Forest) -> Forest:
    """The forest that the engine has made."""
    return Forest.__new__(Forest)._adopt(core)


def _built(
    source: Any, periodic: Periodic | None, balance: str | None, options: Mapping[str, Any]
) -> _core.Forest:
    """Meshes a source into a temporary file, or `output`, and reads that."""
    with (
        tempfile.TemporaryDirectory(prefix="octweave-", dir=options.get("temp_dir")) as folder,
        builder(source, options) as build,
    ):
        path = os.fsdecode(options.get("output") or os.path.join(folder, "mesh.owv"))
        axes = periodic_axes(periodic, len(build(path)["roots"]))
        return _core.Database(session(options), path).forest(axes, balance)


def _columns(fields: Mapping[str, ArrayLike] | None) -> list[tuple[str, str, NDArray[np.uint8]]]:
    if not isinstance(fields, Mapping | None):
        raise TypeError('fields go by name, as in {"u": u}')
    columns = []
    for name, values in (fields or {}).items():
        array = np.atleast_1d(values)
        for place in np.ndindex(array.shape[1:]):
            full, kind = "_".join([name, *map(str, place)]), kind_of(array.dtype)
            columns.append((full, kind, column(full, array[:, *place], kind, len(array))))
    return columns
