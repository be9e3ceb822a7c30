"""Describes a file of any kind, or the machine's GPUs."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack

from . import _core
from ._errors import warn
from ._keywords import MODEL, VOLUME, typed
from ._options import (
    FilePath,
    ReadOptions,
    Resources,
    Spacing,
    session,
    validate_keywords,
)


class InfoOptions(ReadOptions, Spacing, total=False):
    units: Mapping[str, str] | None
    columns: Sequence[str] | None
    layers: Literal["step", "linear"] | None
    projection: str | None
    vertical: Literal["depth", "elevation"] | None


class AllInfoOptions(InfoOptions, Resources, total=False):
    pass


def report(text: str) -> dict[str, Any]:
    """The engine's JSON, with its warnings given."""
    fields: dict[str, Any] = json.loads(text)
    warn(fields["warnings"])
    return fields


def info(path: FilePath, **options: Unpack[AllInfoOptions]) -> dict[str, Any]:
    """The JSON fields of `octweave info` for any file that the package reads. Flags are keywords.

    >>> np.save("ramp.npy", np.arange(24.0).reshape(2, 3, 4))
    >>> about = ow.info("ramp.npy")
    >>> about["shape"], about["max"]
    ([2, 3, 4], 23.0)
    """
    validate_keywords("info", options, AllInfoOptions)
    model, volume = typed(options, MODEL), typed(options, VOLUME)
    return report(_core.info(session(options), os.fsdecode(path), model, volume))


def devices(*, measure: bool = False) -> list[dict[str, Any]]:
    """The GPUs, the best first, as `octweave devices` gives them. `measure` times a copy on each.

    >>> all(adapter["device"].startswith("gpu:") for adapter in ow.devices())
    True
    """
    adapters: list[dict[str, Any]] = report(_core.devices(session({}), bool(measure)))["adapters"]
    return adapters
