"""Arrays and xarray objects as the engine reads them: a part at a time, or in place."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, Floats, as_bytes, flat, reals
from ._errors import warn

_ANGLES = ("lon", "long", "longitude", "lat", "latitude")
_DOWN = ("depth", "dep")
_NAMES = (
    ("x", "easting", "east", "utmx", "utm_x", "projection_x_coordinate", *_ANGLES[:3]),
    ("y", "northing", "north", "utmy", "utm_y", "projection_y_coordinate", *_ANGLES[3:]),
    ("z", "elevation", "elev", "height", "altitude", *_DOWN),
)


def is_xarray(value: object, name: str) -> bool:
    """Whether it is a `Dataset` or a `DataArray`. Nobody has one without importing xarray."""
    return isinstance(value, getattr(sys.modules.get("xarray"), name, ()))


class _Reordered:
    """An array that is read in slices, such as an HDF5 dataset, with its axes in another order."""

    def __init__(self, array: Any, axes: list[int]) -> None:
        self.array, self.axes, self.dtype = array, axes, array.dtype
        self.shape = tuple(array.shape[axis] for axis in axes)
        chunks = getattr(array, "chunks", None)
        self.chunks = chunks and tuple(chunks[axis] for axis in axes)

    def __getitem__(self, key: slice | tuple[slice, ...]) -> Array:
        parts = (*(key if isinstance(key, tuple) else [key]), slice(None), slice(None))
        stored = tuple(parts[self.axes.index(axis)] for axis in range(3))
        part: Array = np.asanyarray(self.array[stored])
        return part.transpose(self.axes)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype)


def _in_order(values: Any, axis_order: str) -> Any:
    if not isinstance(axis_order, str) or sorted(axis_order.lower()) != list("xyz"):
        raise ValueError(f'axis_order has each of x, y and z once, as "zyx", not {axis_order!r}')
    if is_xarray(values, "DataArray"):
        raise ValueError("axis_order cannot be given with a DataArray, which names its axes")
    axes = [axis_order.lower().index(name) for name in "xyz"]
    return values.transpose(axes) if isinstance(values, np.ndarray) else _Reordered(values, axes)


def of_nibabel(image: Any) -> tuple[Array, dict[str, Any]] | None:
    """The scaled samples of a nibabel image, and the keywords that place them."""
    if not (hasattr(image, "dataobj") and hasattr(image, "affine")):
        return None
    array = np.asanyarray(image.dataobj)
    if np.prod(array.shape[3:]) > 1:
        raise ValueError(f"the image has the shape {array.shape}; choose a frame with .slicer")
    name = getattr(image.header, "get_xyzt_units", lambda: [""])()[0]
    place = {"affine": image.affine, "units": {"mm": "mm", "meter": "m", "micron": "µm"}.get(name)}
    return array.reshape(array.shape[:3]), {k: v for k, v in place.items() if v is not None}


def grid(name: str, values: Any, axis_order: str | None = None) -> Any:
    """Three-dimensional samples, indexed [x, y, z]. What can be sliced, as HDF5 and Zarr arrays
    can, is not loaded."""
    if hasattr(values, "keys") and not hasattr(values, "shape"):
        names = ", ".join(map(str, list(values.keys())[:8]))
        raise TypeError(f"{name} is a group; give the file's path, or one of its arrays: {names}")
    if not (hasattr(values, "shape") and isinstance(getattr(values, "dtype", None), np.dtype)):
        values = np.asarray(values)
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {values.dtype}")
    if len(values.shape) != 3:
        raise ValueError(f"{name} must have three axes, x, y and z, not the shape {values.shape}")
    return values if axis_order is None else _in_order(values, axis_order)


def coordinates(axes: Sequence[Any], shape: Sequence[int]) -> list[list[float]]:
    """A list of coordinates for each axis of an array."""
    lists = [reals("axes", axis) for axis in axes]
    if [axis.shape for axis in lists] != [(n,) for n in shape]:
        found = ", ".join(str(axis.shape) for axis in lists)
        raise ValueError(f"axes of the shapes {found} do not fit samples of the shape {shape}")
    return [axis.tolist() for axis in lists]


def _clues(array: Any, dimension: str) -> list[str]:
    attributes = array[dimension].attrs
    names = [attributes.get("axis"), attributes.get("standard_name"), dimension]
    return [str(name).lower() for name in (*names, attributes.get("long_name")) if name]


def axis_of(array: Any, dimension: str) -> int | None:
    if "positive" in array[dimension].attrs:
        return 2
    clues = _clues(array, dimension)
    return next((n for clue in clues for n, names in enumerate(_NAMES) if clue in names), None)


def oriented(
    array: Any, vertical: str | None = None
) -> tuple[Any, list[Floats], dict[str, str]] | None:
    """A DataArray in the order x, y, z, its coordinates with z up, and their units.

    It is None unless names or attributes say which dimension is which, as in a netCDF file.
    """
    along = {axis_of(array, dimension): dimension for dimension in array.dims}
    if along.keys() != {0, 1, 2}:
        return None
    axes, units = [], {}
    for n, name in enumerate("xyz"):
        axis, clues = array[along[n]], set(_clues(array, along[n]))
        values = axis.values
        if found := axis.attrs.get("units", "degrees" if clues.intersection(_ANGLES) else None):
            units[name] = str(found)
        if values.dtype == np.float32 and units.get(name, "").lower().startswith("deg"):
            # A single-precision 38.2° stands for 38.2°, and not for a place 8 cm away.
            values = values.astype(str).astype(float)
        values = reals(f"the axis {along[n]!r}", values)
        way = str(axis.attrs.get("positive", "down" if clues.intersection(_DOWN) else "up"))
        is_down = vertical == "depth" if vertical and n == 2 else way.lower() == "down"
        axes.append(0.0 - values if is_down else values)
    return array.transpose(*(along[n] for n in range(3))), axes, units


def dataset(
    source: Any, vertical: str | None
) -> tuple[dict[str, Any], list[Floats], dict[str, str]]:
    """The 3D variables of a Dataset, their axes, and all units that it states."""
    source = source.squeeze(drop=True)
    solid = {str(name): array for name, array in source.data_vars.items() if array.ndim == 3}
    if len({frozenset(array.dims) for array in solid.values()}) != 1:
        raise ValueError("the dataset needs variables with three dimensions, the same for all")
    variables: dict[str, Any] = {}
    units: dict[str, str] = {}
    for name, array in solid.items():
        if missing := [dimension for dimension in array.dims if dimension not in array.coords]:
            raise ValueError(f"the dataset has no coordinates along {missing[0]!r}")
        found = oriented(array, vertical)
        if found is None:
            message = f"nothing says which of the dimensions {array.dims} is which"
            raise ValueError(f"{message}\n  name them x, y and depth or z")
        variables[name], axes = found[0].variable, found[1]
        units |= found[2] | ({name: array.attrs["units"]} if array.attrs.get("units") else {})
    if source.attrs.get("data_layout") == "cell":
        warn(["the samples are taken as points; mesh the file to have data_layout honoured"])
    return variables, axes, units


def values_of(array: Any, part: Any = ...) -> Floats:
    """Part of an array as floats. It is NaN where xarray's attributes say that there is no data."""
    values, attrs = reals("a model", array[part]), getattr(array, "attrs", {})
    if not hasattr(array, "encoding"):
        return values
    if attrs.keys() & {"scale_factor", "add_offset"}:
        raise ValueError("the values are still packed; open the file with mask_and_scale=True")
    # xarray unpacks the values, but not a range that is given in their stored type.
    scale, offset = array.encoding.get("scale_factor", 1), array.encoding.get("add_offset", 0)
    ends = attrs.get("valid_range", (attrs.get("valid_min"), attrs.get("valid_max")))
    is_gap = np.isin(values, np.r_[attrs.get("missing_value", []), attrs.get("_FillValue", [])])
    for sign, end in zip((-1, 1), ends, strict=True):
        if end is not None and np.asarray(end).dtype.kind in "iu" and (scale, offset) != (1, 0):
            is_gap |= sign * (np.round((values - offset) / scale) - end) > 0
        elif end is not None:
            is_gap |= sign * (values - end) > 0
    return np.where(is_gap, np.nan, values) if is_gap.any() else values


def counts_down(array: Any) -> bool:
    """Whether a DataArray holds depths, by its attributes or else its name."""
    names = {str(name).lower() for name in (array.name, array.attrs.get("standard_name"))}
    return str(array.attrs.get("positive", "down" if names & {*_DOWN} else "up")).lower() == "down"


def model(
    variables: Mapping[str, Any], axes: Sequence[Any]
) -> tuple[list[list[float]], list[tuple[str, Callable[[Any], Floats]]]]:
    """The axes of a velocity model, and a function for each variable that reads a box of it."""

    def reader(array: Any) -> Callable[[Any], Floats]:
        return lambda box: flat(values_of(array, tuple(slice(*a) for a in box)).T, float)

    grids = {name: grid(repr(name), array) for name, array in variables.items()}
    if not grids:
        raise ValueError("a velocity model needs a variable, such as 'vs'")
    lists = [coordinates(axes, array.shape) for array in grids.values()]
    return lists[0], [(name, reader(array)) for name, array in grids.items()]


def _batch(array: Any, z_fastest: bool) -> list[int] | None:
    """The box of whole chunks to read at once, with its fastest axis first, if there are chunks."""
    if not (chunks := getattr(array, "chunks", None)) or 0 in array.shape:
        return None
    # dask lists the size of every chunk.
    order = slice(None, None, -1 if z_fastest else 1)
    box, shape = [int(np.max(sizes)) for sizes in chunks][order], array.shape[order]
    for axis in range(3):
        more = (16 << 20) // (math.prod(box) * array.dtype.itemsize)
        box[axis] *= max(1, min(more, -(-shape[axis] // box[axis])))
    return box


def samples(
    array: Any,
) -> tuple[NDArray[np.uint8] | Callable[..., NDArray[np.uint8]], str, bool, list[int] | None]:
    """An array's own bytes, or else a function that converts some of its planes or a box; the type
    of a sample; whether z is the fastest axis; and the size of that box."""
    is_plain = isinstance(array, np.ndarray)
    has_gaps = is_plain and hasattr(array, "mask") and np.ma.is_masked(array)
    dtype = array.dtype.newbyteorder("=")
    if has_gaps:
        if (
            dtype.kind in "iu"
            and array.count()
            and max(int(array.max()), -int(array.min())) > 2**53
        ):
            raise ValueError("masked integers past 2**53 would be rounded; use array.filled(0)")
        dtype = np.result_type(dtype, np.float32)
    dtype = np.dtype(np.uint8 if dtype.kind == "b" else float if dtype.itemsize > 8 else dtype)
    z_fastest = not is_plain or abs(array.strides[2]) <= abs(array.strides[0])
    if isinstance(array, _Reordered):
        z_fastest = array.axes[2] != 0
    if is_plain and not has_gaps:
        array = np.asarray(array).view(np.uint8) if array.dtype == bool else np.asarray(array)
        if array.dtype == dtype and array.flags.aligned and array.flags.forc:
            z_fastest = array.flags.c_contiguous
            return as_bytes(array if z_fastest else array.T), dtype.name, z_fastest, None

    def convert(planes: Array) -> NDArray[np.uint8]:
        if hasattr(planes, "mask") and np.ma.is_masked(planes):
            if dtype.kind != "f":
                raise ValueError("some samples are masked; load the array, or give it as floats")
            planes = np.ma.filled(planes.astype(dtype), np.nan)
        return as_bytes(flat(planes, dtype))

    def read(first: int, count: int) -> NDArray[np.uint8]:
        part = slice(first, first + count)
        return convert(array[part] if z_fastest else array[:, :, part].T)

    def read_box(ends: list[tuple[int, int]]) -> NDArray[np.uint8]:
        box = tuple(slice(*pair) for pair in ends)
        return convert(array[box[::-1]] if z_fastest else array[box].T)

    batch = _batch(array, z_fastest)
    return read_box if batch else read, dtype.name, z_fastest, batch


def _triple(name: str, values: Any) -> Floats:
    array = reals(name, values)
    if array.shape not in ((), (3,)):
        raise ValueError(f"{name} needs one number or three")
    return np.broadcast_to(array, 3)


def layout(shape: tuple[int, ...], given: Mapping[str, Any]) -> dict[str, Any]:
    """Where the samples are, as the extension takes it."""
    ways = {"spacing" if key == "origin" else key for key in given} - {"units"}
    if len(ways) > 1:
        raise ValueError(f"{' and '.join(sorted(ways))} each place the samples; give one")
    spacing, origin = _triple("spacing", given.get("spacing", 1)), given.get("origin", 0)
    regular = np.column_stack([np.diag(spacing), _triple("origin", origin)])
    affine, points = reals("affine", given.get("affine", regular)), None
    if affine.shape not in ((3, 4), (4, 4)) or (affine[3:] != (0, 0, 0, 1)).any():
        raise ValueError("affine must be a 4×4 matrix that ends in the row 0, 0, 0, 1")
    if "points" in given:
        points = reals("points", given["points"])
        if points.shape != (*shape, 3):
            raise ValueError(f"points must have the shape {(*shape, 3)}, not {points.shape}")
        points = flat(points.transpose(2, 1, 0, 3), np.float64)
    axes = coordinates(given["axes"], shape) if "axes" in given else None
    place = {"affine": affine[:3].tolist(), "axes": axes, "points": points}
    return {"shape": shape, "units": given.get("units"), **place}
