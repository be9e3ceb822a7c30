"""Builds meshes."""

from __future__ import annotations

from typing import Any, Literal, Unpack, overload

from ._database import Database, built
from ._options import validate_keywords
from ._sources import MeshOptions, builder


@overload
def mesh(
    source: Any = None, *, dry_run: Literal[False] = False, **options: Unpack[MeshOptions]
) -> Database: ...
@overload
def mesh(
    source: Any = None, *, dry_run: Literal[True], **options: Unpack[MeshOptions]
) -> dict[str, Any]: ...
def mesh(
    source: Any = None, *, dry_run: bool = False, **options: Unpack[MeshOptions]
) -> Database | dict[str, Any]:
    """Builds a balanced mesh. Each flag of `octweave mesh` is a keyword, with `_` for `-`.

    Parameters
    ----------
    source
        A file: a velocity model, a label image, a recipe or a cell list. Or a velocity model as
        an xarray Dataset, a dict of arrays such as ``{"vs": vs, "vp": vp}``, or one array of Vs.
        Or a label image as an array or a `Volume`. Or what `refine` takes, within `bounds`.
    output
        The database to write. Without it, a temporary file that goes with the result.
    shards
        Write it as a folder with one shard. The command writes one for each MPI rank.
    refine
        Further reasons to split: a `Rule`, a function, or a list of them. A function gets
        batches of `Cells`, from the roots down, and returns a bool for each cell.
    bounds
        The domain of rules alone, as (min, max). The default is the unit cube, or the unit
        square if a rule is flat.
    roots, balance, max_level, max_elements
        The roots along each axis or "best"; "none", "face", "edge" or "corner" (the default);
        and limits.
    dry_run
        Only count, and return what `Database.summary` would be.
    axes, spacing, origin, affine
        Where an array's samples are: the coordinates along x, y and z (which is up), or a
        regular grid. Models are in SI units, unless `units` or xarray's attributes give others.
    axis_order
        An array's axes, if they are not "xyz". h5py, tifffile and scikit-image give "zyx".
    box, lonlat_box
        The part of a model or an image to mesh, as (min, max); or of a model, in degrees and z.
    topography
        A file, a DataArray, ``(x, y, heights)``, or heights indexed [x, y] that span the model.
    fmax, ppw, vs_min, fields, units, columns, use, vp_vs_ratio, reference, layers, projection,
    missing_value, no_data, water, vertical, depth_from, surface_size, derive
        For velocity models. A cell splits while an edge exceeds ``Vs / (ppw * fmax)``.
    labels, threshold, gaussian, skin, keep_background, max_size, largest_component
        For label images. A threshold may be "otsu".
        An array of integers or bools is one unless `fmax` is given.
    size, outside
        For a part in an STL or OBJ file, with `surface_size` and `box`.
    frame, variable, grid, shape, dtype, big_endian, offset
        For reading a label image from a file.
    threads, memory, temp_dir, progress
        As for `open`.

    Examples
    --------
    >>> x = y = np.linspace(0, 8000, 9)
    >>> z = np.array([-4000, -500, 0])
    >>> vs = np.broadcast_to([3000, 1500, 400], (9, 9, 3))
    >>> basin = ow.mesh({"vs": vs}, axes=(x, y, z), fmax=0.2, balance="edge")
    >>> basin.roots, basin.summary["min_edge"]
    ((2, 2, 1), 125.0)

    >>> def near_floor(cells):
    ...     return (cells.min[:, 2] == 0) & (cells.level < 6)
    >>> len(ow.mesh(near_floor))
    9556

    >>> ow.mesh(np.ones((4, 4, 4), bool), spacing=0.5, dry_run=True)["elements"]
    1
    """
    validate_keywords("mesh", options, MeshOptions)
    with builder(source, options) as build:
        return build(None) if dry_run else built(build, options.get("output"), options)
