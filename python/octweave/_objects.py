"""Geometries of other packages, as the arrays that the engine takes."""

import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array, Floats, flat, reals, rows, triangles

LINE, OUTLINE, HOLE, SURFACE = range(4)
# Shapely's type ids.
_POLYGON, _FIRST_MULTI = 3, 4


class Parts(NamedTuple):
    """Each part's object, kind, and numbers of points and of triangles; then all of those."""

    table: Array
    points: Floats
    triangles: Array = np.empty(0, np.uint32)

    def packed(self) -> tuple[Array, Floats, Array]:
        table = np.column_stack([self.table[:, :2], self.table[:, 2:].cumsum(axis=0)])
        return flat(table, np.int64), flat(self.points, np.float64), self.triangles


def _table(*columns: Any) -> Array:
    return np.column_stack(np.broadcast_arrays(*columns)).astype(np.int64)


def _of_shapely(shapes: Array) -> Parts:
    """Only collections and polygons with holes are taken apart, since that copies them."""
    shapely, owner = sys.modules["shapely"], np.arange(len(shapes))
    points = shapely.get_coordinates(shapes)
    while (is_multi := (kinds := shapely.get_type_id(shapes)) >= _FIRST_MULTI).any():
        counts = np.where(is_multi, shapely.get_num_geometries(shapes), 1)
        parts, shapes = shapely.get_parts(shapes[is_multi]), shapes.repeat(counts)
        shapes[is_multi.repeat(counts)], owner = parts, owner.repeat(counts)
    counts = 1 + shapely.get_num_interior_rings(shapes)
    sizes, has_holes = shapely.get_num_coordinates(shapes).repeat(counts), counts > 1
    roles = np.full(len(sizes), HOLE)
    roles[counts.cumsum() - counts] = np.where(kinds == _POLYGON, OUTLINE, LINE)
    if has_holes.any():
        rings = shapely.get_rings(shapes[has_holes])
        sizes[has_holes.repeat(counts)] = shapely.get_num_coordinates(rings)
    return Parts(_table(owner.repeat(counts), roles, sizes, 0)[sizes > 0], points)


def _is_shapely(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("shapely"), "Geometry", ()))


def _has_faces(value: object) -> bool:
    return hasattr(value, "vertices") and hasattr(value, "faces")


def _of_one(item: Any) -> Parts:
    if _is_shapely(item):
        return _of_shapely(np.array([item]))
    if _has_faces(item):
        item = item.vertices, item.faces
    elif not (isinstance(item, tuple) and len(item) == 2 and np.ndim(item[0]) == 2):
        array = reals("coordinates", item)
        if array.shape[1:] != (3, 3):
            line = rows("coordinates", array, 2, 3)
            is_ring = line.shape[1] == 2 and len(line) > 3 and (line[0] == line[-1]).all()
            table = np.array([[0, OUTLINE if is_ring else LINE, len(line), 0]])
            return Parts(table[: len(line)], line)
        item = array.reshape(-1, 3), np.arange(3 * len(array)).reshape(-1, 3)
    vertices, faces = rows("vertices", item[0], 3), triangles(item[1])
    return Parts(np.array([[0, SURFACE, len(vertices), len(faces) // 3]]), vertices, faces)


def _of_each(items: Sequence[Any]) -> Parts:
    found = []
    for number, item in enumerate(items):
        try:
            if item is not None and len((parts := _of_one(item)).points):
                parts.table[:, 0] = number
                found.append(parts)
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"object {number}: {error}") from None
    if len({parts.points.shape[1] for parts in found}) > 1:
        raise ValueError("some objects are flat and some are not")
    if not found:
        raise ValueError("no object has any points")
    return Parts(*map(np.concatenate, zip(*found, strict=True)))


def gather(source: Any) -> tuple[Parts, int, list[str] | None]:
    """The parts of all objects, the number of objects, and their names if they have any."""
    names = None
    if hasattr(source, "graph") and hasattr(source, "geometry"):
        # A trimesh scene places each geometry once for each node that shows it.
        names = list(source.graph.nodes_geometry)
        placed = (source.graph[name] for name in names)
        source = [source.geometry[key].copy().apply_transform(matrix) for matrix, key in placed]
    elif hasattr(source, "geometry"):
        source = np.asarray(source.geometry)
    elif hasattr(source, "items") and not hasattr(source, "shape"):
        names, source = [str(name) for name in source], list(source.values())
    elif _is_shapely(source) or _has_faces(source):
        source = [source]
    if isinstance(source, np.ndarray) and source.dtype != object and source.ndim == 2:
        points = rows("points", source, 2, 3)
        return Parts(_table(np.arange(len(points)), LINE, 1, 0), points), len(points), names
    if not np.iterable(source):
        raise TypeError(f"expected geometries or files, not {type(source).__name__}")
    items = source if isinstance(source, np.ndarray) else list(source)
    if (
        len(items)
        and "shapely" in sys.modules
        and (isinstance(items, list) or items.dtype.hasobject)
    ):
        shapes = items if isinstance(items, np.ndarray) else np.fromiter(items, object)
        if shapes.ndim == 1 and sys.modules["shapely"].is_valid_input(shapes).all():
            return _of_shapely(shapes), len(items), names
    return _of_each(list(items)), len(items), names


def scene_arrays(geometries: Any, names: Iterable[object] | None, crs: Any) -> tuple[Any, ...]:
    parts, count, own = gather(geometries)
    labels = (own or [""] * count) if names is None else [str(name) for name in names]
    if len(labels) != count:
        raise ValueError(f"there are {len(labels)} names for {count} objects")
    # Looking for a code that is not stated takes a good part of a second.
    code = re.fullmatch(r"(?:urn:ogc:def:crs:)?EPSG::?(\d+)", getattr(crs, "srs", ""), re.I)
    urn = f"urn:ogc:def:crs:EPSG::{code[1]}" if code else None
    return parts.points.shape[1], labels, urn, parts.packed()
