"""Draws on Matplotlib axes."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core
from ._arrays import Array, Floats, flat
from ._cells import CORNERS
from ._errors import optional
from ._mesh_arrays import _MeshArrays

#: The corners at the ends of a hexahedron's edges.
EDGES = np.array(
    [
        e
        for e in itertools.combinations(range(8), 2)
        if abs(CORNERS[e[0]] - CORNERS[e[1]]).sum() == 1
    ]
).T


def _plane(slice: str | tuple[str, float], bounds: Floats) -> tuple[int, float, list[int]]:
    """The axis across a slice, its place on it, and the axes of the picture."""
    name, at = slice.partition("=")[::2] if isinstance(slice, str) else slice
    if name.strip().lower() not in ("x", "y", "z"):
        raise ValueError(f'a slice is like "z", "z=-100" or ("z", -100), not {slice!r}')
    axis = "xyz".index(name.strip().lower())
    low, high = bounds[:, axis]
    place = (low + high) / 2 if at == "" else float(at)
    if not low <= place <= high:
        raise ValueError(f"the slice is outside the domain, whose {name} is from {low} to {high}")
    return axis, place, [other for other in range(3) if other != axis]


def _flat_axes(ax: Any, shown: list[int]) -> Any:
    ax = optional("matplotlib.pyplot").gca() if ax is None else ax
    ax.set(aspect="equal", xlabel="xyz"[shown[0]], ylabel="xyz"[shown[1]])
    return ax


def _add(ax: Any, collection: Any) -> Any:
    ax.add_collection(collection)
    ax.autoscale_view()
    return collection


def _cut(corners: Floats, axis: int, at: float, is_top: bool) -> tuple[Array, Floats]:
    """Which hexahedra a plane cuts, and their polygons in it. Short ones repeat a corner."""
    height = corners[:, :, axis] - at
    is_above = height >= 0 if is_top else height > 0
    crosses = is_above[:, EDGES[0]] != is_above[:, EDGES[1]]
    kept = crosses.any(axis=1)
    height, crosses, corners = height[kept], crosses[kept], np.delete(corners[kept], axis, 2)
    (near, far), (start, end) = (height[:, e] for e in EDGES), (corners[:, e] for e in EDGES)
    points = start + (near / np.where(crosses, near - far, 1))[..., None] * (end - start)
    counts = crosses.sum(axis=1, keepdims=True)
    arms = points - ((points * crosses[..., None]).sum(axis=1) / counts)[:, None]
    order = np.where(crosses, np.arctan2(arms[..., 1], arms[..., 0]), np.inf).argsort(axis=1)
    order = np.take_along_axis(order, np.minimum(np.arange(counts.max(initial=4)), counts - 1), 1)
    return kept, np.take_along_axis(points, order[..., None], 1)


def database(mesh: _MeshArrays, field: Any, slice: Any, ax: Any, style: dict[str, Any]) -> Any:
    if mesh.dimension == 2:
        cells, shown = mesh.cells(), [0, 1]
        polygons, centers = cells.corners, cells.center
    else:
        box = mesh.bounds
        axis, at, shown = _plane(slice, box)
        is_top, box[:, axis] = at == box[1, axis], at
        cells = mesh.cells(box)
        kept, polygons = _cut(cells.corners, axis, at, is_top)
        cells, centers = cells[kept], np.insert(polygons.mean(axis=1), axis, at, axis=1)
    if field is None:
        numbers = [name for name, dtype in mesh.fields.items() if dtype.kind != "V"]
        field = "vs" if "vs" in numbers else [*numbers, "level"][0]
    if not isinstance(field, str):
        if np.shape(field) != (len(mesh),):
            raise ValueError(f"the field needs {len(mesh)} values, one for each element")
        values = np.asanyarray(field)[cells.element]
    elif field in mesh.node_fields:
        values = mesh.interpolate(field, centers)
    elif field in mesh.fields:
        values = cells[field]
    else:
        values = cells.level if field == "level" else mesh.field(field)
    collections = optional("matplotlib.collections")
    drawn = collections.PolyCollection(polygons, array=values, edgecolors="#0006", linewidths=0.2)
    drawn.set(**{key: value for key, value in style.items() if key not in ("vmin", "vmax")})
    drawn.set_clim(style.get("vmin"), style.get("vmax"))
    return _add(_flat_axes(ax, shown), drawn)


def volume(
    core: _core.Volume,
    samples: Callable[[], Array],
    shape: tuple[int, ...],
    bounds: Floats,
    slice: Any,
    ax: Any,
    style: dict[str, Any],
) -> Any:
    axis, at, shown = _plane(slice, bounds)

    def positions(*ranges: Any) -> Floats:
        index = np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1)
        return core.positions(flat(index, np.uintp)).reshape(index.shape).squeeze()

    # Of a turned grid it shows the plane of samples that is most like the one asked for.
    full, middle = [np.arange(n) for n in shape], [[n // 2] for n in shape]
    lines = [positions(*middle[:n], full[n], *middle[n + 1 :]).reshape(-1, 3) for n in range(3)]
    spans = np.array([abs(line[-1] - line[0]) for line in lines])
    lengths = np.linalg.norm(spans, axis=1)
    across = int(np.argmax(np.divide(spans[:, axis], lengths, out=np.ones(3), where=lengths > 0)))
    plane = int(np.argmin(abs(lines[across][:, axis] - at)))
    values = samples().take(plane, across)
    points = positions(*full[:across], [plane], *full[across + 1 :]).reshape(*values.shape, 3)
    x, y = points[..., shown[0]], points[..., shown[1]]
    return _flat_axes(ax, shown).pcolormesh(x, y, values, **{"shading": "nearest"} | style)


def triangles(corners: Array, ax: Any, style: dict[str, Any]) -> Any:
    """Draws shaded triangles on 3D axes, or on a new figure's."""
    if ax is None:
        ax = optional("matplotlib.pyplot").figure().add_subplot(projection="3d")
    elif ax.name != "3d":
        raise ValueError('surfaces need axes made with projection="3d"')
    art = optional("mpl_toolkits.mplot3d.art3d")
    colors = {} if {"facecolors", "facecolor", "color"} & style.keys() else {"facecolors": "C0"}
    style = {"facecolors" if key in ("color", "facecolor") else key: style[key] for key in style}
    drawn = art.Poly3DCollection(corners, **{"shade": len(corners) > 0} | colors | style)
    ax.add_collection3d(drawn, autolim=len(corners) > 0)
    ax.set(aspect="equal", xlabel="x", ylabel="y", zlabel="z")
    return drawn


def outlines(facets: Floats, objects: Array, ax: Any, style: dict[str, Any]) -> Any:
    """Draws segments or triangles in a colour for each object."""
    colors = optional("matplotlib").colormaps["tab10"](objects % 10)
    if facets.shape[1] == 3:
        return triangles(facets, ax, {"facecolors": colors} | style)
    ax, is_point = _flat_axes(ax, [0, 1]), (facets[:, 0] == facets[:, 1]).all(axis=1)
    drawn = optional("matplotlib.collections").LineCollection(facets, colors=colors, linewidths=1)
    drawn.set(**style)
    if is_point.any():
        ax.scatter(*facets[is_point, 0].T, s=9, c=style.get("color", colors[is_point]))
    return _add(ax, drawn)


def regions(polygons: list[list[list[Floats]]], ax: Any, style: dict[str, Any]) -> Any:
    """Fills each region's polygons, whose holes run the other way round."""
    path = optional("matplotlib.path").Path
    paths = [
        path.make_compound_path(*(path(ring, closed=True) for rings in region for ring in rings))
        for region in polygons
    ]
    colors = optional("matplotlib").colormaps["tab10"](np.arange(len(paths)) % 10, alpha=0.3)
    drawn = optional("matplotlib.collections").PathCollection(paths, edgecolors="0.3", lw=0.5)
    drawn.set(**({} if "array" in style else {"facecolor": colors}))
    drawn.set(**style)
    return _add(_flat_axes(ax, [0, 1]), drawn)
