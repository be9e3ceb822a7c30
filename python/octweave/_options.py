"""Keyword arguments that several calls share, and their way to the engine."""

import operator
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _core
from ._arrays import integers
from ._progress import Watcher

FilePath = str | os.PathLike[str]
Balance = Literal["none", "face", "edge", "corner"]


class Resources(TypedDict, total=False):
    """What a call may use. No setting changes a result."""

    threads: int | None
    memory: int | str | None
    temp_dir: FilePath | None
    progress: bool | Callable[[str, float], object] | None


class ReadOptions(TypedDict, total=False):
    """How to read a volume file."""

    frame: int | None
    variable: str | int | None
    grid: FilePath | None
    shape: Sequence[int] | None
    dtype: DTypeLike | None
    big_endian: bool
    offset: int | None


class Spacing(TypedDict, total=False):
    """The distance between samples, of an array or in place of a file's."""

    spacing: ArrayLike | None


class Placement(Spacing, total=False):
    """Where the samples of an array are."""

    origin: ArrayLike | None
    affine: ArrayLike | None
    axes: Sequence[ArrayLike] | None
    axis_order: str | None


def pick(options: Mapping[str, Any], group: type) -> dict[str, Any]:
    """The options of one group that are set."""
    given = {key: options.get(key) for key in group.__annotations__}
    return {key: value for key, value in given.items() if value is not None and value is not False}


def validate_keywords(call: str, options: Mapping[str, Any], *groups: type) -> None:
    """Refuses a keyword that is in none of the groups."""
    known = [key for group in groups for key in group.__annotations__]
    for key in options.keys() - known:
        import difflib

        hint = "".join(f"; did you mean {k!r}?" for k in difflib.get_close_matches(key, known, 1))
        raise TypeError(f"{call}() got an unexpected keyword argument {key!r}{hint}")


def refuse(options: Mapping[str, Any], source: str, *groups: type) -> None:
    """Refuses options that would do nothing for this kind of source."""
    if unused := [key for group in groups for key in pick(options, group)]:
        raise ValueError(f"{', '.join(unused)} cannot be given with {source}")


def whole(name: str, value: Any, least: int, most: int = 2**63 - 1) -> int:
    """A whole number in a range. It may be written like 2e9."""
    if isinstance(value, float | np.floating) and value.is_integer():
        value = int(value)
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if not least <= number <= most:
        span = f"at least {least}" if number < least else f"at most {most}"
        raise ValueError(f"{name} must be {span}, not {number}")
    return number


def whole_or_none(name: str, value: Any, least: int, most: int = 2**63 - 1) -> int | None:
    return None if value is None else whole(name, value, least, most)


def root_counts(roots: Any) -> list[int]:
    counts = integers("roots", roots, 1, 2**24)
    if counts.shape not in ((2,), (3,)):
        raise ValueError("roots needs a count for each axis, such as (8, 8, 3)")
    return [int(count) for count in counts]


def balance_name(value: Any) -> str:
    if value not in get_args(Balance):
        raise ValueError(f"balance is one of {get_args(Balance)}, not {value!r}")
    return str(value)


def session(options: Mapping[str, Any]) -> _core.Session:
    memory, progress = options.get("memory"), options.get("progress")
    if memory is not None and not isinstance(memory, str):
        memory = f"{whole('memory', memory, 1)}B"
    threads = whole_or_none("threads", options.get("threads"), 1, 2**16) or 0
    folder = options.get("temp_dir")
    return _core.Session(threads, memory, folder, Watcher(progress), callable(progress))
