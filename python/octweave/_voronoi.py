"""Voronoi diagrams of objects."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core, _plot
from ._arrays import Array, Floats, flat
from ._errors import optional, warn
from ._options import FilePath
from ._surface import Surface

#: A GeoPackage's types for NumPy's kinds.
_TYPES = {"b": "BOOLEAN", "i": "INTEGER", "f": "REAL", "M": "DATETIME"}


def _split(values: Any, offsets: Array) -> list[Any]:
    return [values[start:stop] for start, stop in pairwise(offsets.tolist())]


def _plain(value: Any) -> Any:
    """A cell as JSON can hold it. What JSON has no type for becomes text."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, int | str):
        return value
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


class Regions:
    """The Voronoi region of each object in the plane, in their order. Together they tile the clip.

    A tie goes to the smaller object. One that is nearest nowhere in the clip has no polygons.
    With enclosures, an object has a region in each that it is in, and the empty ones come last.
    """

    def __init__(self, core: _core.Regions, names: list[str], crs: Any, frame: Any) -> None:
        """Regions come from `Scene.voronoi`, and are not made by hand."""
        self._core, self._names, self._crs, self._frame = core, names, crs, frame
        self._owners = core.owners().reshape(-1, 2)

    def __len__(self) -> int:
        return len(self._owners)

    def __repr__(self) -> str:
        about = f"area {self.area.sum():g}, precision {self.precision:g}"
        return f"<octweave.Regions: {len(self._names):,} objects, {about}>"

    @property
    def precision(self) -> float:
        """How far a border may be from the true one."""
        return self._core.precision()

    @property
    def objects(self) -> NDArray[np.int64]:
        """Each region's object, or -1 for an empty enclosure."""
        return self._owners[:, 0]

    @property
    def enclosures(self) -> NDArray[np.int64]:
        """The number of each region's enclosure, or -1 if it is in none."""
        return self._owners[:, 1]

    @cached_property
    def area(self) -> Floats:
        """Each region's area."""
        return self._core.areas()

    @cached_property
    def neighbours(self) -> list[NDArray[np.int64]]:
        """For each region, the objects whose regions share more than points with its own."""
        return _split(*self._core.neighbours())

    @cached_property
    def polygons(self) -> list[list[list[Floats]]]:
        """Each region's parts. A part is an anticlockwise closed ring, then its clockwise holes."""
        points, (rings, parts, regions) = self._core.polygons()
        return _split(_split(_split(points.reshape(-1, 2), rings), parts), regions)

    def write(self, output: FilePath) -> None:
        """Writes GeoJSON, a GeoPackage or a shapefile, as `octweave separate --voronoi` does.

        A GeoDataFrame's columns are kept, and so is its index if that has a name.
        """
        if Path(output).suffix.lower() not in (".geojson", ".json", ".gpkg", ".shp"):
            formats = (
                "GeoJSON, a GeoPackage or a shapefile; end the name in .geojson, .gpkg or .shp"
            )
            raise ValueError(f"{output}: regions are written as {formats}")
        frame, crs, rows, types = self._frame, None, None, []
        if getattr(frame, "crs", None) is not None:
            code = frame.crs.to_epsg(min_confidence=90)
            crs = f"urn:ogc:def:crs:EPSG::{code}" if code else frame.crs.to_wkt()
            if not code and Path(output).suffix.lower() == ".shp":
                with suppress(optional("pyproj.exceptions").CRSError):
                    crs = frame.crs.to_wkt("WKT1_ESRI")
        if hasattr(frame, "columns"):
            table = frame.drop(columns=frame.geometry.name)
            named = [name for name in table.index.names if name is not None and name not in table]
            table = table.reset_index(named) if named else table
            cells = table.astype(object).where(table.notna(), None).to_numpy()
            rows = [
                dict(zip(map(str, table.columns), map(_plain, row), strict=True)) for row in cells
            ]
            kinds = [(str(name), _TYPES.get(own.kind)) for name, own in table.dtypes.items()]
            types = [pair for pair in kinds if pair[1]]
        warn(self._core.write(output, json.dumps([crs, rows, types])))

    def to_shapely(self) -> NDArray[np.object_]:
        """A Polygon for each region, or a MultiPolygon if it has several parts or none."""
        shapely, (points, offsets) = optional("shapely"), self._core.polygons()
        kind = shapely.GeometryType.MULTIPOLYGON
        shapes = shapely.from_ragged_array(kind, points.reshape(-1, 2), tuple(offsets))
        is_single = np.diff(offsets[2]) == 1
        shapes[is_single] = shapely.get_geometry(shapes[is_single], 0)
        return np.asarray(shapes)

    def to_geopandas(self) -> Any:
        """A GeoDataFrame of the regions, with the index and the columns of the one that was given.

        Enclosures add the column `enclosure`. The empty ones have the index -1, -2 and so on.
        """
        geopandas, frame = optional("geopandas"), self._frame
        if not hasattr(frame, "columns"):
            columns = {"name": self._names} if any(self._names) else {}
            index = range(len(self._names)) if frame is None else frame.index
            nothing = [None] * len(self._names)
            frame = geopandas.GeoDataFrame(columns, index=index, geometry=nothing, crs=self._crs)
        if (self.enclosures >= 0).any():
            own = self.objects[self.objects >= 0]
            index = [*frame.index[own], *range(-1, len(own) - len(self) - 1, -1)]
            # Whole numbers would turn into floats beside the empty enclosures' missing values.
            frame, name = frame.reset_index(drop=True), frame.index.name
            for key, kind in frame.dtypes.items():
                if len(own) < len(self) and kind.kind in "biu":
                    frame[key] = frame[key].convert_dtypes()
            frame = frame.reindex(self.objects).set_axis(index).rename_axis(name)
            frame = frame.rename(columns={"enclosure": "input_enclosure"})
            frame["enclosure"] = self.enclosures
        return frame.set_geometry(geopandas.GeoSeries(self.to_shapely(), crs=self._crs).values)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws on Matplotlib axes, and returns the `PathCollection` that `style` goes to."""
        return _plot.regions(self.polygons, ax, style)


class Borders:
    """The surface between the Voronoi regions of objects in space.

    >>> borders = ow.separate([(0, 0, 0), (2, 0, 0)]).voronoi(clip=((-1, -1, -1), (3, 1, 1)))
    >>> np.allclose(borders.vertices[:, 0], 1, atol=borders.precision), borders.pairs[0].tolist()
    (True, [0, 1])
    """

    def __init__(self, core: _core.Borders, mesh: tuple[float, Floats, Array, Array]) -> None:
        """Borders come from `Scene.voronoi`, and are not made by hand."""
        self._core, (self._precision, vertices, faces, pairs) = core, mesh
        self._surface = Surface(vertices.reshape(-1, 3), faces.view(np.int32).reshape(-1, 3))
        self._pairs: NDArray[np.int32] = pairs.view(np.int32).reshape(-1, 2)

    def __repr__(self) -> str:
        return f"<octweave.Borders: {len(self.faces):,} faces, precision {self.precision:g}>"

    @property
    def vertices(self) -> Array:
        """The triangles' corners."""
        return self._surface.vertices

    @property
    def faces(self) -> Array:
        """Three vertices each, anticlockwise as seen from the second object of their pair."""
        return self._surface.faces

    @property
    def pairs(self) -> NDArray[np.int32]:
        """Each triangle's two objects, the lower first."""
        return self._pairs

    @property
    def precision(self) -> float:
        """How far a triangle may be from a true border."""
        return self._precision

    def write(self, output: FilePath, format: str | None = None) -> None:
        """Writes VTP, PLY or OBJ, by the extension unless `format` names one."""
        faces, pairs = (
            flat(array.view(np.uint32), np.uint32) for array in (self.faces, self.pairs)
        )
        name = (format or Path(output).suffix[1:]).lower()
        self._core.write((flat(self.vertices, np.float64), faces, pairs), output, name)

    def to_trimesh(self) -> Any:
        """A `trimesh.Trimesh`, with the pairs as the face attributes a and b."""
        mesh = self._surface.to_trimesh()
        mesh.face_attributes.update(a=self.pairs[:, 0], b=self.pairs[:, 1])
        return mesh

    def to_pyvista(self) -> Any:
        """A PyVista `PolyData`, with the pairs as the cell data a and b."""
        data = self._surface.to_pyvista()
        data.cell_data["a"], data.cell_data["b"] = self.pairs.T
        return data

    def to_meshio(self) -> Any:
        """A `meshio.Mesh`, with the pairs as the cell data a and b."""
        mesh = self._surface.to_meshio()
        mesh.cell_data.update(a=[self.pairs[:, 0]], b=[self.pairs[:, 1]])
        return mesh

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws on Matplotlib's 3D axes, as `Surface.plot` does."""
        return self._surface.plot(ax, **style)
