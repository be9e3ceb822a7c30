"""Volumes and their isosurfaces."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _grids, _plot
from ._arrays import Array, Floats, as_bytes, corners, reals
from ._colouring import ColourOptions, ViewOptions, colouring, framing, label_of
from ._errors import LimitError, warn
from ._keywords import VOLUME, typed
from ._options import (
    FilePath,
    Placement,
    ReadOptions,
    Resources,
    Spacing,
    pick,
    refuse,
    session,
    validate_keywords,
    whole,
    whole_or_none,
)
from ._surface import Surface
from ._view import PageOptions, ViewPage, page_of

Number = float | np.integer[Any] | np.floating[Any]
Numbers = Sequence[float] | Array


class Finishing(TypedDict, total=False):
    normals: bool
    box: ArrayLike | None
    scale: float
    smooth: int
    decimate: float


class IsoOptions(Finishing, ColourOptions, total=False):
    inside: Literal["above", "below"]
    close: bool
    largest_component: bool


class RenderOptions(IsoOptions, ViewOptions, total=False):
    pass


class Grid(Placement, total=False):
    points: ArrayLike | None
    units: str | None


class ArrayOptions(Grid, Resources, total=False):
    pass


class FileOptions(ReadOptions, Spacing, Resources, total=False):
    pass


def volume_of(source: Any, options: Mapping[str, Any], *, wants_labels: bool = False) -> Volume:
    """An array or a file as a volume with no index, by those of the keywords that are for it."""
    if isinstance(source, Volume):
        refuse(options, "a Volume, which has its own", ArrayOptions, ReadOptions)
        return source
    if isinstance(source, str | os.PathLike):
        refuse({**options, "spacing": None}, "a file", Grid)
        return Volume._read(source, pick(options, FileOptions), False, None, wants_labels)
    refuse(options, "an array", ReadOptions)
    return Volume(source, index=False, **pick(options, ArrayOptions))


def finishing(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that isosurfaces and walls have in common, as the extension takes them."""
    box, sample = options.get("box"), options.get("sample")
    if sample is not None and not isinstance(sample, Volume | str | os.PathLike):
        raise TypeError("sample is a file or a Volume, since an array has no place in the world")
    return {
        "region": None if box is None else corners("box", box, 3),
        "scale": float(options.get("scale", 1)),
        "normals": bool(options.get("normals", True)),
        "smooth": whole("smooth", options.get("smooth", 0), 0, 2**32 - 1),
        "decimate": float(options.get("decimate", 1)),
        "colouring": colouring(options, None if sample is None else volume_of(sample, {})._core),
    }


def _request(value: Any, label: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    if (value is None) == (label is None):
        raise TypeError("give either a value or a label; for bools, label=True")
    if label is None:
        numbers: Array = reals("value", value)
    else:
        # As objects, since NumPy makes floats of a list that has ids of both signs or types.
        numbers = np.asarray(label, object)
    if numbers.ndim > 1:
        raise ValueError("give one value, or a list of them")
    labels = None if label is None else [label_of(one) for one in numbers.ravel()]
    inside = options.get("inside", "above")
    if inside not in ("above", "below") or (inside == "below" and labels):
        raise ValueError('inside is "above" or "below", and is for values and not for labels')
    return {
        "values": numbers.astype(float).ravel().tolist(),
        "labels": labels,
        "is_inside_below": inside == "below",
        "close": bool(options.get("close")),
        "largest_component": bool(options.get("largest_component")),
        **finishing(options),
    }


class Volume:
    """Samples on a grid with a min-max octree, so that a surface costs time by its own size.

    Parameters
    ----------
    array
        Real numbers indexed [x, y, z], of any type, order, stride and byte order. NaN and masked
        samples mean no data. A contiguous array or memory map is used in place, and must not
        change while an index of it is in use. A DataArray is placed by its coordinates, and a
        nibabel image by its matrix.
    axis_order
        The array's axes, if they are not "xyz". h5py, tifffile and scikit-image give "zyx".
    spacing, origin
        A regular grid. By default sample (i, j, k) is at (i, j, k).
    affine, axes, points
        Or a 4×4 matrix from indices to the world, or the coordinates along x, y and z, or a
        point for each sample.
    units
        The unit of length, such as "mm", for the files that surfaces are written to.
    index, leaf
        Whether to build the index, and the cells along its leaves' edges. An array that is not
        contiguous is loaded for it if the budget allows, and is otherwise read for each surface.
    threads, memory, temp_dir, progress
        As for `open`.

    Examples
    --------
    >>> x, y, z = np.ogrid[-20:21, -20:21, -20:21]
    >>> volume = ow.Volume(-np.sqrt(x**2 + y**2 + z**2), spacing=0.1)
    >>> [round(volume.isosurface(-radius).area / np.pi) for radius in (5, 10, 15)]
    [1, 4, 9]
    """

    def __init__(
        self,
        array: Any,
        *,
        index: bool = True,
        leaf: int | None = None,
        **options: Unpack[ArrayOptions],
    ) -> None:
        validate_keywords("Volume", options, ArrayOptions)
        if isinstance(array, str | os.PathLike):
            raise TypeError("Volume takes an array; Volume.read takes a file")
        given, space = pick(options, Grid), None
        if scan := _grids.of_nibabel(array):
            array = scan[0]
            if not given.keys() - {"units"}:
                given, space = scan[1] | given, "RAS"
        array = _grids.grid("a volume", array, given.pop("axis_order", None))
        if _grids.is_xarray(array, "DataArray"):
            if not given.keys() - {"units"}:
                found = _grids.oriented(array)
                array, given["axes"] = (
                    found[:2] if found else (array, [array[n] for n in array.dims])
                )
            array = array.variable if array.chunks else array.values
        samples, kind, z_fastest, chunk = _grids.samples(array)
        layout = _grids.layout(tuple(array.shape), given) | {"kind": kind, "z_fastest": z_fastest}
        layout["chunk"] = chunk
        self._array: Any = array
        self._start(_core.Volume(session(options), layout, samples), options, index, leaf)
        self._about["space"] = space

    @classmethod
    def read(
        cls,
        path: FilePath,
        *,
        index: bool = True,
        leaf: int | None = None,
        **options: Unpack[FileOptions],
    ) -> Self:
        """Reads NIfTI, DICOM, NRRD, TIFF, Zarr, HDF5, NumPy or another volume, or a stored index.

        `frame`, `variable`, `grid`, `shape`, `dtype`, `big_endian`, `offset` and `spacing` are the
        command's flags. A file is loaded and indexed if the budget allows, and is otherwise read
        for each surface. Of a stored index, only the bricks that a surface meets are read.
        """
        validate_keywords("read", options, FileOptions)
        return cls._read(path, options, index, leaf, False)

    @classmethod
    def _read(
        cls, path: FilePath, options: Mapping[str, Any], index: bool, leaf: int | None, labels: bool
    ) -> Self:
        core = _core.Volume.read(
            session(options), os.fsdecode(path), typed(options, VOLUME), labels
        )
        volume = cls.__new__(cls)
        volume._array = None
        volume._start(core, options, index, leaf)
        return volume

    def _start(
        self, core: _core.Volume, options: Mapping[str, Any], index: bool, leaf: int | None
    ) -> None:
        self._core, (about, files) = core, core.describe()
        self._about: dict[str, Any] = json.loads(about)
        self._files = [file.absolute() for file in files]
        # Surfaces keep these, and must stay fit to pickle.
        self._resources = pick({**options, "progress": None}, Resources)
        leaf = whole_or_none("leaf", leaf, 1, 256)
        warn(self._about["warnings"])
        if index and not self._about["stored"]:
            with contextlib.suppress(LimitError):
                core.index(leaf)

    def __repr__(self) -> str:
        extent = " × ".join(f"{side:g}" for side in np.ptp(self.bounds, axis=0))
        samples = f"{' × '.join(map(str, self.shape))} {self.dtype}"
        return f"<octweave.Volume: {samples}, extent {extent} {self.units or 'units'}>"

    @property
    def shape(self) -> tuple[int, ...]:
        """The samples along x, y and z."""
        return tuple(self._about["shape"])

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the samples as they are stored, before a file's scaling."""
        return np.dtype(str(self._about["dtype"]))

    @property
    def bounds(self) -> Floats:
        """The least and greatest world coordinates, as two rows."""
        return np.array(self._about["bounds"])

    @property
    def affine(self) -> Floats | None:
        """The 4×4 matrix from indices to the world, if the grid is regular."""
        rows = self._about["affine"]
        return None if rows is None else np.array([*rows, [0, 0, 0, 1]], float)

    @property
    def units(self) -> str | None:
        """The world's unit of length, if it is known."""
        return self._about["units"] and str(self._about["units"])

    @property
    def space(self) -> str | None:
        """A scan's convention, "RAS" or "LPS", if it has one."""
        return self._about["space"] and str(self._about["space"])

    def range(self) -> tuple[float, float] | None:
        """The least and the greatest value, unless all are NaN."""
        found = self._core.range()
        return None if found is None else (found[0], found[1])

    def to_numpy(self) -> Array:
        """The values, indexed [x, y, z], after a file's scaling."""
        if self._array is not None:
            values: Array = np.asanyarray(self._array)
            return values
        stored: Array = np.empty(self.shape, self.dtype, "C" if self._about["z_fastest"] else "F")
        self._core.fill(as_bytes(stored if self._about["z_fastest"] else stored.T))
        slope, intercept = self._about["scaling"]
        if (slope, intercept) == (1, 0):
            return stored
        return np.asarray(stored.astype(float) * slope + intercept)

    @overload
    def isosurface(
        self, value: Number, *, label: None = None, **options: Unpack[IsoOptions]
    ) -> Surface: ...
    @overload
    def isosurface(
        self, value: Numbers, *, label: None = None, **options: Unpack[IsoOptions]
    ) -> list[Surface]: ...
    @overload
    def isosurface(
        self, value: None = None, *, label: Number, **options: Unpack[IsoOptions]
    ) -> Surface: ...
    @overload
    def isosurface(
        self, value: None = None, *, label: Numbers, **options: Unpack[IsoOptions]
    ) -> list[Surface]: ...
    def isosurface(
        self, value: Any = None, *, label: Any = None, **options: Unpack[IsoOptions]
    ) -> Surface | list[Surface]:
        """The surface around the samples that are at least `value`, or that equal `label`.

        A list of values or labels gives a list of surfaces, from one pass.

        Parameters
        ----------
        inside
            "below" encloses the samples that are at most `value`, as a signed distance field needs.
        normals
            Whether vertices get normals, as they do by default.
        close
            Caps the surface at the border of the volume, or of `box`.
        box
            Uses only the samples in this box of the world, as (min, max).
        scale
            Multiplies the coordinates.
        largest_component, smooth, decimate
            Keeps only the largest body; smooths so many times; keeps this share of the triangles.
        names
            The labels' names and colours: a table's file, or a dict of names or (name, colour).
        sample, range, colormap
            A second volume or its file, which gives `samples` and colours; the values at the ends
            of the colour map; and that map.
        opacity
            From 0 to 1, for all surfaces or for each, in pictures.
        """
        validate_keywords("isosurface", options, IsoOptions)
        request, surfaces = _request(value, label, options), []
        sheets, looks, warnings = self._core.isosurface(request)
        warn(warnings)
        if isinstance(label, bool | np.bool_) and label and (self.range() or (0, 1))[1] > 1:
            calls = "label_surfaces(array), or label=np.unique(array)[1:]"
            warn([f"label=True means the label 1; for all labels, use {calls}"])
        for n, (number, sheet) in enumerate(zip(request["values"], sheets, strict=True)):
            # A float would round a large label.
            number = request["labels"][n] if label is not None and abs(number) >= 2**53 else number
            surface = self._surface(sheet, number, looks[n] if looks else None)
            if not len(surface.faces):
                warn([f"the surface at {number:g} is empty; `Volume.range` gives the values"])
                surface.normals = sheet[2].reshape(-1, 3) if request["normals"] else None
            surface._colours = {key: options.get(key) for key in ("range", "colormap")}
            surfaces.append(surface)
        return surfaces if np.ndim(value if label is None else label) else surfaces[0]

    def _surface(
        self, sheet: tuple[Array, ...], value: float, look: tuple[str, bytes] | None
    ) -> Surface:
        vertices, faces, normals = (array.reshape(-1, 3) for array in sheet[:3])
        faces = faces.view(np.int32) if len(vertices) <= 2**31 else faces
        surface = Surface(vertices, faces, normals if len(normals) else None, value, self.units)
        surface.samples = sheet[3] if len(sheet[3]) else None
        if look:
            surface.name, surface.colour = look[0] or None, tuple(look[1])
        surface._inputs, surface._resources = self._files, self._resources
        return surface

    def render(
        self,
        output: FilePath,
        value: Number | Numbers | None = None,
        *,
        label: Number | Numbers | None = None,
        size: tuple[int, int] = (1024, 1024),
        view: tuple[float, float] = (30, 20),
        **options: Unpack[RenderOptions],
    ) -> None:
        """Writes a PNG of isosurfaces. `view` is the azimuth and the elevation, in degrees.

        `zoom` magnifies about the point `center`, and `legend=False` leaves out the legend.
        """
        validate_keywords("render", options, RenderOptions)
        how = framing(size, view, options)
        warn(self._core.render(_request(value, label, options), output, how))

    def write_index(self, output: FilePath, *, leaf: int | None = None) -> None:
        """Stores the samples with their index, as `octweave index` does, for `Volume.read`."""
        self._core.write_index(output, whole_or_none("leaf", leaf, 1, 256))

    def view(self, **options: Unpack[PageOptions]) -> ViewPage:
        """Shows it in a notebook. The keywords are those of `octweave.view`."""
        return page_of(self._core, options, self._resources)

    def plot(self, *, slice: str | tuple[str, float] = "z", ax: Any = None, **style: Any) -> Any:
        """Draws the plane of samples nearest to a slice, such as "z=12", on Matplotlib axes.

        `style` goes to `pcolormesh`, whose result is returned. A file is read whole for it.
        """
        return _plot.volume(self._core, self.to_numpy, self.shape, self.bounds, slice, ax, style)
