"""A surface in one call."""

from __future__ import annotations

from typing import Any, Unpack, overload

from ._options import ReadOptions, Resources, validate_keywords
from ._surface import Surface
from ._volume import Grid, IsoOptions, Number, Numbers, volume_of


class AllOptions(IsoOptions, Grid, ReadOptions, Resources, total=False):
    pass


@overload
def isosurface(
    source: Any, value: Number, *, label: None = None, **options: Unpack[AllOptions]
) -> Surface: ...
@overload
def isosurface(
    source: Any, value: Numbers, *, label: None = None, **options: Unpack[AllOptions]
) -> list[Surface]: ...
@overload
def isosurface(
    source: Any, value: None = None, *, label: Number, **options: Unpack[AllOptions]
) -> Surface: ...
@overload
def isosurface(
    source: Any, value: None = None, *, label: Numbers, **options: Unpack[AllOptions]
) -> list[Surface]: ...
def isosurface(
    source: Any, value: Any = None, *, label: Any = None, **options: Unpack[AllOptions]
) -> Surface | list[Surface]:
    """Extracts a surface from an array or a file, in one pass and with no index.

    It takes the keywords of `Volume` or `Volume.read`, and those of `Volume.isosurface`.

    >>> x, y, z = np.ogrid[-1:1:41j, -1:1:41j, -1:1:21j]
    >>> ball = ow.isosurface(1 - x**2 - y**2 - z**2, 0.36, spacing=(0.05, 0.05, 0.1), origin=-1)
    >>> round(ball.volume / (4 / 3 * np.pi * 0.8**3), 1)
    1.0
    """
    validate_keywords("isosurface", options, AllOptions)
    volume = volume_of(source, options, wants_labels=label is not None)
    how: Any = {key: item for key, item in options.items() if key in IsoOptions.__annotations__}
    found: Surface | list[Surface] = volume.isosurface(value, **how, label=label)
    return found
