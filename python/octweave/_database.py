"""Stored meshes."""

from __future__ import annotations

import json
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, Unpack

from numpy.typing import ArrayLike

from . import _convert, _plot
from ._errors import warn
from ._forest import Contact, Forest, Periodic, adopted, check_balance, periodic_axes
from ._forest_tables import Faces
from ._keywords import EXPORT, typed
from ._mesh_arrays import _MeshArrays
from ._options import Balance, FilePath, Resources, balance_name, pick
from ._transaction import Transaction
from ._view import PageOptions, ViewPage, page_of


class Files(list[Path]):
    """The files of an export."""

    summary: dict[str, Any]


class Database(_MeshArrays):
    """A stored mesh or tree. Get one from `mesh`, `open`, `create` or `import_etree`.

    It holds no arrays: each call reads what it needs from the file, so keep what you use twice.
    Elements and nodes are numbered in Z-order. Threads may share it, and a pickle is its path.

    >>> mesh = ow.mesh(lambda cells: (cells.level < 2) & (cells.index == 0).all(axis=1))
    >>> len(mesh), mesh.points().shape, len(mesh.hanging())
    (15, (46, 3), 12)
    """

    def transaction(self) -> Transaction:
        """Starts to edit. A `with` block commits at its end, unless it raises."""
        if self._open is None:
            raise ValueError("the database is closed")
        return Transaction(self)

    def check(self) -> None:
        """Verifies checksums, order, balance, counts and the digest, or raises `DamagedError`."""
        self._core.check()

    def pieces(self) -> int:
        """The number of sets of elements that are connected through faces.

        >>> ow.mesh(np.array([[[1, 0, 1]]])).pieces()
        2
        """
        return self._core.pieces()

    def balance(
        self,
        balance: Balance = "corner",
        *,
        output: FilePath | None = None,
        drop_node_fields: bool = False,
    ) -> Database:
        """The coarsest balanced refinement, as a new database. Children inherit their values.

        Fields on nodes cannot be kept, so they are refused unless `drop_node_fields` is set.
        """
        core, name = self._core, balance_name(balance)

        def build(path: str) -> dict[str, Any]:
            summary: dict[str, Any] = json.loads(core.balance(path, name, bool(drop_node_fields)))
            warn(summary["warnings"])
            return summary

        return built(build, output, self._resources)

    def merge(self, output: FilePath | None = None) -> Database:
        """A folder of shards as one file with the same digest, which can be edited.

        >>> sharded = ow.mesh(ow.Rule.everywhere(2), shards=True)
        >>> sharded.merge().digest == sharded.digest
        True
        """
        core = self._core
        return built(lambda path: dict(json.loads(core.merge(path))), output, self._resources)

    def forest(self, *, periodic: Periodic | None = None, balance: Contact | None = None) -> Forest:
        """The tree as a `Forest`, voids included. The defaults are those that it was saved with.

        A tree that needs it is balanced. Otherwise the elements are the same, so `field` fits both.
        """
        check_balance(balance)
        return adopted(self._core.forest(periodic_axes(periodic, self.dimension), balance))

    def faces(self) -> Faces:
        """The faces between elements, and the sets of boundary faces. No axis is periodic here."""
        return Faces(self._core.faces(), self.dimension)

    def export(
        self,
        output: FilePath,
        format: str | None = None,
        *,
        box: ArrayLike | None = None,
        materials: str | None = None,
        bins: int | None = None,
        parts: int | None = None,
        compress: bool = False,
        temperature: bool = True,
        faces: bool = False,
        cells: Literal["hex", "tet"] = "hex",
        order: int | None = None,
        fit: FilePath | None = None,
        fit_value: float | None = None,
    ) -> list[Path]:
        """Writes the mesh as `octweave export` does, and returns the files.

        The extension picks the format, or `format` does: csv, vtu, npy, abaqus, mfem, exodus, htg,
        ubc, metis, etree, gmsh or openfoam.

        `cells="tet"` gives tetrahedra of `order` 1 or 2 with no hanging nodes. `fit` puts their
        boundary, or OpenFOAM's, on the surface in a file; a grey image also needs `fit_value`. The
        list of files has the attribute `summary`: the command's JSON, with the angles.

        For Abaqus's own C3D8, `temperature=False` leaves out the equations that CalculiX's heat
        jobs need. `faces=True` adds the arrays of `faces` to an npy folder.

        >>> [file.name for file in ow.mesh(ow.Rule.everywhere(2)).export("cube.vtu")]
        ['cube.vtu']
        """
        how: dict[str, object] = {
            "format": format,
            "box": box,
            "materials": materials,
            "bins": bins,
        }
        how |= {"parts": parts, "compress": compress, "temperature": temperature, "faces": faces}
        if cells not in ("hex", "tet"):
            raise ValueError(f'cells is "hex" or "tet", not {cells!r}')
        how |= {"tetrahedra": cells == "tet", "order": order, "fit": fit, "fit_value": fit_value}
        files, warnings, report = self._core.export(os.fsdecode(output), typed(how, EXPORT))
        warn(warnings)
        written = Files(files)
        written.summary = json.loads(report)
        return written

    def to_pyvista(self) -> Any:
        """A PyVista `UnstructuredGrid`, with the fields as cell data and point data."""
        return _convert.to_pyvista(self)

    def to_meshio(self) -> Any:
        """A `meshio.Mesh`, with the fields as cell data and point data."""
        return _convert.to_meshio(self)

    def to_discretize(self) -> Any:
        """A discretize `TreeMesh`, which has its own order of cells and no voids.

        ``mesh.locate(tree.cell_centers)`` gives each of its cells' element, or -1 in a void.
        """
        return _convert.to_discretize(self)

    def to_geopandas(self, crs: Any = None) -> Any:
        """A GeoDataFrame with a row for each element of a quadtree."""
        return self.cells().to_geopandas(crs)

    def view(self, **options: Unpack[PageOptions]) -> ViewPage:
        """Shows it in a notebook. The keywords are those of `octweave.view`."""
        self._core.describe()
        title = {"title": "mesh"} if self._scratch else {}
        return page_of([self._path], options, {**self._resources, **title})

    def plot(
        self,
        field: str | ArrayLike | None = None,
        *,
        slice: str | tuple[str, float] = "z",
        ax: Any = None,
        **style: Any,
    ) -> Any:
        """Draws a quadtree, or a slice such as "z=-100" or ("x", 5), on Matplotlib axes.

        `field` is a field's name, "level", or a value for each element; the default is vs, or else
        the first. `style` goes to the `PolyCollection`, which is returned for a colour bar.
        """
        return _plot.database(self, field, slice, ax, style)


def _discard(folder: str, owner: int) -> None:
    # A forked child must leave its parent's file alone.
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def built(
    build: Callable[[str], dict[str, Any]], output: FilePath | None, options: Mapping[str, Any]
) -> Database:
    """Opens what `build` writes: at `output`, or in a temporary folder that goes with it."""
    folder = None
    if output is None:
        folder = tempfile.mkdtemp(prefix="octweave-", dir=options.get("temp_dir"))
        output = os.path.join(folder, "mesh.owv")
    try:
        summary = build(os.fspath(output))
        database = Database(output, **pick(options, Resources))
    except BaseException:
        if folder:
            _discard(folder, os.getpid())
        raise
    database._summary |= summary
    if folder:
        database._scratch = weakref.finalize(database, _discard, folder, os.getpid())
    return database
