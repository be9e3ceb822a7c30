"""Extracted surfaces."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _core, _plot
from ._arrays import Array, flat, triangles
from ._colouring import colouring
from ._errors import optional, warn
from ._options import FilePath, session
from ._view import PageOptions, ViewPage, page_of_surfaces


@dataclass(eq=False, repr=False)
class Surface:
    """Triangles with shared vertices, facing away from the samples that are at least `value`.

    Attributes
    ----------
    vertices
        World coordinates: float32, or float64 where the grid is far from the origin.
    faces
        Three vertices for each triangle, anticlockwise when seen from outside.
    normals
        An outward unit vector for each vertex, or None.
    value
        The isovalue or the label.
    units
        The unit of length, if the volume has one.
    samples
        A second volume's value at each vertex, or None.
    name, colour
        A label's name, and its red, green and blue, or None.

    Examples
    --------
    >>> surface = ow.isosurface(np.pad([[[1]]], 1), 0.5, spacing=(1, 1, 6))
    >>> surface.vertices.shape, surface.faces.shape, round(surface.volume, 6)
    ((6, 3), (8, 3), 1.0)
    """

    vertices: NDArray[np.floating[Any]]
    faces: NDArray[np.integer[Any]]
    normals: NDArray[np.float32] | None = None
    value: float = 0.0
    units: str | None = None
    samples: NDArray[np.float32] | None = field(default=None, kw_only=True)
    name: str | None = field(default=None, kw_only=True)
    colour: tuple[int, ...] | None = field(default=None, kw_only=True)
    _colours: Mapping[str, Any] = field(default_factory=dict, init=False)
    _inputs: list[Path] = field(default_factory=list, init=False)
    _resources: Mapping[str, Any] = field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        counts = f"{len(self.vertices):,} vertices, {len(self.faces):,} faces"
        return f"<octweave.Surface at {self.value:g}: {counts}>"

    def _sheet(self) -> tuple[float, Array, Array, Array]:
        vertices = np.asarray(self.vertices)
        normals = np.empty((0, 3)) if self.normals is None else np.asarray(self.normals)
        if vertices.shape[1:] != (3,) or normals.shape[1:] != (3,):
            raise ValueError("vertices and normals must have the shape (n, 3)")
        dtype = np.float32 if vertices.dtype == np.float32 else np.float64
        return self.value, flat(vertices, dtype), triangles(self.faces), flat(normals, np.float32)

    @property
    def area(self) -> float:
        """The sum of the triangles' areas."""
        return _core.measure(session(self._resources), self._sheet())[0]

    @property
    def volume(self) -> float | None:
        """The volume that it encloses, or None if it is open."""
        return _core.measure(session(self._resources), self._sheet())[1]

    def write(self, output: FilePath, format: str | None = None) -> None:
        """Writes PLY, STL, OBJ, GLB or VTP, by the extension unless `format` names one."""
        name, shared = (format or Path(output).suffix[1:]).lower(), session(self._resources)
        about = {
            "units": self.units,
            "inputs": self._inputs,
            "label": self.colour and (int(self.value), self.name or "", list(self.colour)),
            "samples": flat([] if self.samples is None else self.samples, np.float32),
            "colouring": colouring(self._colours, None),
        }
        warn(_core.write_surface(shared, self._sheet(), output, name, about))

    def to_trimesh(self) -> Any:
        """A `trimesh.Trimesh` with the same vertices and faces."""
        make, normals = optional("trimesh").Trimesh, self.normals if len(self.faces) else None
        return make(self.vertices, self.faces, vertex_normals=normals, process=False)

    def to_pyvista(self) -> Any:
        """A PyVista `PolyData`, with the normals and samples as point data."""
        data = optional("pyvista").PolyData.from_regular_faces(self.vertices, self.faces)
        if self.normals is not None and len(self.normals):
            data.point_data.active_normals = self.normals
        if self.samples is not None:
            data.point_data["sample"] = self.samples
        return data

    def to_meshio(self) -> Any:
        """A `meshio.Mesh`, with the normals as the point data nx, ny and nz."""
        columns = () if self.normals is None else self.normals.T
        data = dict(zip(("nx", "ny", "nz"), columns, strict=False))
        return optional("meshio").Mesh(self.vertices, [("triangle", self.faces)], point_data=data)

    def view(self, **options: Unpack[PageOptions]) -> ViewPage:
        """Shows it in a notebook. The keywords are those of `octweave.view`."""
        name = self.name or f"surface at {self.value:g}"
        return page_of_surfaces({name: self}, options, name)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws on Matplotlib's 3D axes, and returns the `Poly3DCollection` that `style` goes to.

        Matplotlib is slow past 100,000 triangles. `Volume.render` is not.
        """
        return _plot.triangles(self.vertices[self.faces], ax, style)
