"""Objects, and what lies between them."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core, _plot
from ._arrays import Array, Floats, corners, places
from ._database import Database, built
from ._errors import warn
from ._objects import gather, scene_arrays
from ._options import (
    Balance,
    FilePath,
    Resources,
    balance_name,
    pick,
    session,
    validate_keywords,
    whole_or_none,
)
from ._tables import Nearest, Pairs
from ._view import PageOptions, ViewPage, page_of
from ._voronoi import Borders, Regions

RELATIONS = np.array(["apart", "touches", "overlaps", "contains", "within"])


class Scene:
    """Objects that are ready for questions, numbered from 0. Get one from `separate`.

    Polygons and closed surfaces count as filled. Whether objects meet is exact. Distances are
    rounded, but are zero only where objects meet.
    """

    def __init__(
        self,
        core: _core.Scene,
        settings: Mapping[str, Any],
        frame: Any = None,
        is_projected: bool = False,
    ) -> None:
        """Scenes come from `separate`, and are not made by hand."""
        self._core, self._settings, self._frame = core, settings, frame
        self._about: dict[str, Any] = json.loads(core.describe())
        self._crs = self._about["crs"] if frame is None else frame.crs
        self._is_projected = is_projected or self._about["projection"] is not None
        warn(self._about["warnings"])

    def __len__(self) -> int:
        return int(self._about["count"])

    def __repr__(self) -> str:
        facets = f"{self._about['facets']:,} {'segments' if self.dimension == 2 else 'triangles'}"
        return f"<octweave.Scene: {self.dimension}D, {len(self):,} objects, {facets}>"

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return int(self._about["dimension"])

    @property
    def names(self) -> list[str]:
        """Each object's name, which may be empty."""
        return self._core.names()

    @property
    def bounds(self) -> Floats:
        """The least and greatest coordinates, as two rows."""
        return np.array(self._about["bounds"])[:, : self.dimension]

    def _ends(self, points: Floats) -> Floats:
        return points.reshape(-1, 2, 3)[..., : self.dimension]

    def _nearest(self, arrays: tuple[Array, Array, Array], index: Any) -> Nearest:
        return Nearest(arrays[0], arrays[1], self._ends(arrays[2]), self._crs, index)

    def contacts(self) -> NDArray[np.int64]:
        """The pairs whose outlines meet or are within the tolerance, one a row."""
        return self._core.contacts().reshape(-1, 2)

    def pairs(self, within: float = 0.0, *, overlaps: bool = False) -> Pairs:
        """Every pair whose distance is at most `within`, or the tolerance.

        `overlaps` adds the area or volume that each shares, and its centroid.

        >>> pairs = ow.separate([(0, 0), (3, 4), (50, 0)]).pairs(within=10)
        >>> pairs.a.tolist(), pairs.b.tolist(), pairs.distance.tolist()
        ([0], [1], [5.0])
        """
        objects, distance, gap, relation, points, shared = self._core.pairs(within, bool(overlaps))
        a, b = objects.reshape(-1, 2).T
        rows, ends = shared.reshape(-1, 4), self._ends(points)
        more = (rows[:, 0], rows[:, 1 : 1 + self.dimension]) if overlaps else (None, None)
        return Pairs(a, b, distance, gap, RELATIONS[relation], ends, self._crs, *more)

    def nearest(self, *, skip_contacts: bool = False) -> Nearest:
        """Each object's nearest other: of several, the lowest-numbered.

        `skip_contacts` looks past objects at distance 0, or within the tolerance.

        >>> ow.separate([(0, 0), (3, 4), (50, 0)]).nearest().nearest.tolist()
        [1, 0, 1]
        """
        index = None if self._frame is None else self._frame.index
        return self._nearest(self._core.nearest(bool(skip_contacts)), index)

    def distances(self, points: ArrayLike) -> Nearest:
        """The distance field: the nearest object to each point.

        Numbers are in the scene's own plane. GeoPandas points are brought into it.
        """
        given: Any = points
        index = None
        if hasattr(given, "get_coordinates"):
            if given.crs is not None and self._crs is not None:
                given = given.to_crs(self._crs)
            given = given.get_coordinates(include_z=self.dimension == 3)
            index = given.index
        found = places(given, self.dimension)[0]
        if index is None:
            self._doubt_degrees(found.reshape(-1, 3))
        return self._nearest(self._core.distances(found), index)

    def _doubt_degrees(self, points: ArrayLike) -> None:
        fits_globe = np.size(points) and (np.abs(points)[..., :2] <= (180, 90)).all()
        if self._is_projected and fits_globe:
            warn(["these numbers are taken as the map's metres; give degrees as a GeoSeries"])

    def min_clearance(self) -> float | None:
        """The least distance between two objects, if there are two."""
        return self._core.min_clearance()

    def _beside(self, shapes: Any) -> tuple[Any, ...]:
        """A clip's or enclosures' shapes, in the scene's own plane."""
        if paths := _paths(shapes):
            return paths, None, self._about["projection"], self._settings["planar"], None
        is_placed = getattr(shapes, "crs", None) is not None
        if is_placed and self._crs is not None:
            shapes = shapes.to_crs(self._crs)
        is_ring = isinstance(shapes, list | tuple | np.ndarray) and _is_box(shapes[:2])
        shapes = [np.r_[shapes, shapes[:1]]] if is_ring else shapes
        if self._is_projected and not is_placed:
            self._doubt_degrees(gather(shapes)[0].points)
        return scene_arrays(shapes, None, None)

    def voronoi(
        self,
        *,
        clip: Any = None,
        precision: float | Literal["auto"] | None = None,
        enclosures: Any = None,
        max_distance: float | None = None,
        ties: Literal["smaller", "bisect"] = "smaller",
    ) -> Any:
        """What is nearer to each object than to any other: `Regions` in 2D, `Borders` in 3D.

        `clip` is a box as (min, max), by default that of the objects plus 5% on each side. In 2D it
        may be polygons instead, in any form that `separate` takes. Borders keep within `precision`
        of the true ones: by default 1/4096 of the objects' extent in 2D, and 1/64 in 3D.
        "auto" follows the objects' size.

        The rest is for 2D. `enclosures` are polygons, or the streets that bound them: only the
        objects in one compete for it, and the precision is "auto" by default. `max_distance` limits
        each region to a buffer of its object. With ``ties="bisect"``, two objects that share a
        corner divide the wedge beyond it.

        >>> plots = ow.separate([(1, 1), (5, 1)]).voronoi(clip=((0, 0), (10, 2)))
        >>> plots.area.tolist(), plots.neighbours[0].tolist()
        ([6.0, 14.0], [1])
        """
        if ties not in ("smaller", "bisect"):
            raise ValueError(f'ties is "smaller" or "bisect", not {ties!r}')
        box = corners("clip", clip, self.dimension) if _is_box(clip) else None
        if box is not None:
            self._doubt_degrees(box)
        how = {
            "corners": box,
            "polygons": None if clip is None or box is not None else self._beside(clip),
            "enclosures": None if enclosures is None else self._beside(enclosures),
            "precision": None if precision == "auto" else precision,
            "is_auto": precision == "auto",
            "max_distance": max_distance,
            "bisects": ties == "bisect",
        }
        if self.dimension == 3:
            borders, mesh = _core.Borders.of(self._core, how)
            warn(borders.warnings())
            return Borders(borders, mesh)
        try:
            regions = _core.Regions(self._core, how)
        except ValueError as error:
            if "its coordinates are degrees" not in str(error):
                raise
            hint = "give it as a GeoDataFrame, which is brought into the objects' system"
            raise type(error)(f"{str(error).splitlines()[0]}\n  {hint}") from None
        warn(regions.warnings())
        return Regions(regions, self.names, self._crs, self._frame)

    def tree(
        self,
        *,
        output: FilePath | None = None,
        balance: Balance = "none",
        method: Literal["top-down", "sampled"] = "top-down",
        max_level: int | None = None,
        max_cells: int | None = None,
        split_contacts: bool = False,
        device: str = "cpu",
    ) -> Database:
        """The tree in which no leaf meets two objects that do not touch.

        With edge or corner balance it is a mesh that resolves every gap. Its fields are `objects`
        (how many outlines meet a leaf), `object` (the first, or -1), `nearest` and `distance`. Its
        summary also has `cells`, `leaves`, `depth`, `unresolved` and `unresolved_pairs`. The
        sampled method also runs with `device="gpu"`.

        >>> tree = ow.separate([(0, 0), (3, 4), (50, 0)]).tree(balance="corner")
        >>> int(tree.field("objects").max())
        1
        """
        if method not in ("top-down", "sampled"):
            raise ValueError(f'the method is "top-down" or "sampled", not {method!r}')
        how = {
            "is_sampled": method == "sampled",
            "max_level": whole_or_none("max_level", max_level, 0, 31),
            "max_cells": whole_or_none("max_cells", max_cells, 1),
            "split_contacts": bool(split_contacts),
            "balance": balance_name(balance),
            "device": str(device),
        }
        tree = built(lambda path: json.loads(self._core.tree(how, path)), output, self._settings)
        warn(tree._summary.pop("device_warnings"))
        if count := tree._summary["unresolved"]:
            warn([f"{count:,} leaves still meet two objects; see summary['unresolved_pairs']"])
        return tree

    def view(self, **options: Unpack[PageOptions]) -> ViewPage:
        """Shows it in a notebook. The keywords are those of `octweave.view`."""
        return page_of(self._core, options, pick(self._settings, Resources))

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws outlines on Matplotlib axes, and returns the collection that `style` goes to."""
        coordinates, objects = self._core.outlines()
        facets = coordinates.reshape(-1, self.dimension, self.dimension)
        return _plot.outlines(facets, objects, ax, style)


def _paths(source: Any) -> list[Any] | None:
    listed = list(source) if isinstance(source, list | tuple) else [source]
    return listed if listed and all(isinstance(one, str | os.PathLike) for one in listed) else None


def _is_box(clip: Any) -> bool:
    """Whether it is a run of numbers, or two such."""
    if not isinstance(clip, list | tuple | np.ndarray):
        return False
    is_pair = len(clip) == 2 and all(isinstance(end, list | tuple | np.ndarray) for end in clip)
    return all(isinstance(x, Real) for x in ([*clip[0], *clip[1]] if is_pair else clip))


def separate(
    geometries: Any,
    *,
    names: Iterable[object] | None = None,
    tolerance: float = 0.0,
    id_field: str | None = None,
    projection: str | None = None,
    planar: bool = False,
    bodies: bool = False,
    layer: str | None = None,
    **resources: Unpack[Resources],
) -> Scene:
    """Gets objects ready for questions about their contacts, clearances and Voronoi regions.

    Parameters
    ----------
    geometries
        A GeoDataFrame or GeoSeries, a trimesh scene, one or more files, an array of points, or a
        list or dict of objects. An object is a Shapely geometry, whose z is ignored; anything with
        `vertices` and `faces`; a tuple of those two; triangles of the shape (n, 3, 3); a point; or
        the points of a line. A flat line that ends where it began is a filled polygon.
    names, id_field
        A name for each object, or the column or property that has them.
    layer
        The layer of a GeoPackage. A path such as "city.gpkg:streets" names its own.
    bodies
        Makes each connected body an object, as the parts of an assembly in one STL file need.
    tolerance
        Outlines that are at most this far apart count as touching.
    projection, planar
        Degrees are refused, unless `projection` turns them into metres ("auto", a UTM zone such as
        "EPSG:32635", or a PROJ string) or `planar` takes them as they are.
    threads, memory, temp_dir, progress
        As for `open`.

    Examples
    --------
    >>> house = [(0, 0), (4, 0), (4, 3), (0, 3), (0, 0)]
    >>> scene = ow.separate({"house": house, "road": [(6, -9), (6, 9)], "stove": (1, 1)})
    >>> scene.pairs(within=2).relation.tolist()
    ['apart', 'contains']
    """
    validate_keywords("separate", resources, Resources)
    shared, settings = session(resources), {**resources, "planar": bool(planar)}
    if paths := _paths(geometries):
        if names is not None:
            raise ValueError("names cannot be given with files; id_field picks a property")
        files = paths, id_field, projection, bool(planar), layer
        return Scene(_core.Scene(shared, files, tolerance, bool(bodies)), settings)
    if layer is not None:
        raise ValueError("layer is for the files of GeoPackages")
    crs = getattr(geometries, "crs", None)
    if projection is not None:
        if crs is None:
            raise ValueError("projection is for files, and for GeoPandas objects that have a crs")
        crs = geometries.estimate_utm_crs() if projection == "auto" else projection
        geometries = geometries.to_crs(crs)
        crs = geometries.crs
    if crs is not None and crs.is_geographic and not planar:
        hint = 'try projection="auto" for metres, or planar=True to take them as they are'
        raise ValueError(f"the coordinates are degrees, in which distances mislead\n  {hint}")
    if crs is not None and not planar and re.search("(Pseudo-|Web.|World.)Mercator", crs.name):
        warn(["a Mercator map stretches lengths; projection='auto' gives true metres"])
    if id_field is not None:
        if names is not None or not hasattr(geometries, "columns"):
            raise ValueError("id_field is for files and GeoDataFrames, in place of names")
        if id_field not in geometries.columns:
            raise KeyError(f"there is no column {id_field!r}, only {list(geometries.columns)}")
        names = geometries[id_field]
    if bodies and hasattr(geometries, "explode"):
        # GeoPandas parts them, so that each keeps its row.
        parts = geometries.geometry.reset_index(drop=True).explode(index_parts=False).index
        names = None if names is None else np.array(list(names), object)[parts]
        geometries, bodies = geometries.explode(index_parts=True), False
    frame = geometries.copy(deep=False) if hasattr(geometries, "to_crs") else None
    core = _core.Scene(shared, scene_arrays(geometries, names, crs), tolerance, bool(bodies))
    return Scene(core, settings, frame, projection is not None)
