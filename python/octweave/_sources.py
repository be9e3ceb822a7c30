"""Turns a source and the keywords of `mesh` into the engine's call."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core, _grids, _topography
from ._arrays import corners, reals
from ._cells import Domain
from ._errors import warn
from ._info import info
from ._keywords import BOX, LABELS, MODEL, PART, VOLUME, typed
from ._options import (
    Balance,
    FilePath,
    Placement,
    ReadOptions,
    Resources,
    balance_name,
    pick,
    refuse,
    root_counts,
    session,
    whole_or_none,
)
from ._rule import Rule, Split, Stopped, descend, listed
from ._volume import Volume


class ModelOptions(TypedDict, total=False):
    fmax: float | None
    ppw: float | None
    vs_min: float | None
    surface_size: float | None
    derive: Mapping[str, str] | None
    fields: Sequence[str] | None
    units: Mapping[str, str] | None
    columns: Sequence[str] | None
    use: Mapping[str, str] | None
    vp_vs_ratio: float | None
    reference: FilePath | None
    layers: Literal["step", "linear"] | None
    projection: str | None
    missing_value: float | None
    no_data: Literal["void", "nearest"] | float | Mapping[str, float] | None
    water: Literal["void", "fluid"] | None
    lonlat_box: ArrayLike | None
    vertical: Literal["depth", "elevation"] | None
    topography: FilePath | ArrayLike | None
    depth_from: Literal["sea", "ground"] | None


class LabelOptions(TypedDict, total=False):
    labels: bool
    threshold: float | Literal["otsu"] | None
    gaussian: float | None
    skin: int | None
    keep_background: bool
    max_size: int | None
    largest_component: bool


class PartOptions(TypedDict, total=False):
    size: float | None
    outside: bool


class Box(TypedDict, total=False):
    box: ArrayLike | None


class Bounds(TypedDict, total=False):
    bounds: ArrayLike | None


class MeshOptions(
    ModelOptions,
    LabelOptions,
    PartOptions,
    ReadOptions,
    Placement,
    Box,
    Bounds,
    Resources,
    total=False,
):
    output: FilePath | None
    shards: bool
    refine: Rule | Split | Sequence[Rule | Split] | None
    roots: Sequence[int] | Literal["best"] | None
    balance: Balance
    max_level: int | None
    max_elements: int | float | None


Build = Callable[[str | None], dict[str, Any]]


@contextmanager
def builder(source: Any, options: Mapping[str, Any]) -> Iterator[Build]:
    """A function that writes the mesh to a path, or only counts it, and gives its summary."""
    ground, folder = options.get("topography"), options.get("temp_dir")
    with _topography.as_file(ground, lambda: _footprint(source, options), folder) as path:
        yield _builder(source, {**options, "topography": path})


def _footprint(source: Any, options: Mapping[str, Any]) -> _topography.Plan:
    """Where a model's samples are along x and y, or else its ends."""
    if not isinstance(source, str | os.PathLike):
        model = _model(source, {**options, "topography": None})
        units = dict(model["model"]["units"] or [])
        return model["axes"][:2], [units.get(axis, "m") for axis in "xy"]
    reading: Any = {key: options.get(key) for key in ("units", "columns", "projection", "vertical")}
    with warnings.catch_warnings(action="ignore"):
        about = info(source, **reading, **pick(options, Resources))
    if "bounds" in about:
        ends = np.array([about["bounds"]["min"], about["bounds"]["max"]])
        return list(ends.T[:2]), ["m", "m"]
    box, lonlat_box = (
        typed(options, BOX)["box"],
        typed({**options, "topography": None}, MODEL)["lonlat_box"],
    )
    if not (box or lonlat_box):
        raise ValueError("a 1D model has no extent of its own; give box=(min, max)")
    return list(np.reshape(box or lonlat_box, (2, -1)).T[:2]), ["m" if box else "degrees"] * 2


def _builder(source: Any, options: Mapping[str, Any]) -> Build:
    rules = as_list(options.get("refine"))
    if source is None or all(map(_is_rule, given := as_list(source))):
        rules += as_list(source)
        start: dict[str, Any] = {"bounds": _domain(rules, options)}
    elif isinstance(source, str | os.PathLike):
        start = _file(source, options)
    elif any(map(_is_rule, given)):
        raise TypeError("rules go beside another source in refine=")
    elif hasattr(source, "faces") and hasattr(source, "vertices"):
        raise TypeError("a part is meshed from its file, so save it as STL or OBJ first")
    elif options.get("fmax") is not None and not isinstance(source, Volume):
        start = _model(source, options)
    else:
        start = _labels(source, options)
    settings, shared = _settings(rules, options), session(options)

    def build(path: str | None) -> dict[str, Any]:
        try:
            summary: dict[str, Any] = json.loads(
                _core.build(shared, start, settings | {"output": path})
            )
        except Stopped as carrier:
            raise carrier.args[0] from None
        warn(summary["warnings"])
        return summary

    return build


def _is_rule(value: object) -> bool:
    return isinstance(value, Rule) or callable(value)


def as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _domain(rules: list[Any], options: Mapping[str, Any]) -> list[list[float]]:
    refuse(
        options, "rules alone", PartOptions, ModelOptions, LabelOptions, ReadOptions, Placement, Box
    )
    if options.get("bounds") is not None:
        return corners("bounds", options["bounds"], 2, 3)
    hints = [rule._dimension for rule in rules if isinstance(rule, Rule)]
    dimension = 2 if 2 in (*hints, np.size(options.get("roots", ()))) else 3
    return [[0.0] * dimension, [1.0] * dimension]


def _labelled(options: Mapping[str, Any]) -> dict[str, Any]:
    labels = typed(options, LABELS)
    is_otsu = labels["threshold"] == "otsu"
    return labels | {"otsu": is_otsu, "threshold": None if is_otsu else labels["threshold"]}


def _file(path: FilePath, options: Mapping[str, Any]) -> dict[str, Any]:
    refuse({**options, "spacing": None}, "a file", Placement, Bounds)
    given = {
        "model": typed(options, MODEL),
        "volume": typed(options, VOLUME),
        **typed(options, PART),
    }
    return {"file": os.fsdecode(path), "labels": _labelled(options), **typed(options, BOX), **given}


def _model(source: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    refuse(options, "a velocity model in memory", PartOptions, LabelOptions, ReadOptions, Bounds)
    model = typed(options, MODEL)
    if (vertical := model["vertical"]) not in (None, "depth", "elevation"):
        raise ValueError(f'vertical is "depth" or "elevation", not {vertical!r}')
    if _grids.is_xarray(source, "DataArray"):
        source = source.to_dataset(name=source.name or "vs")
    if _grids.is_xarray(source, "Dataset"):
        refuse(options, "a dataset, which has its own coordinates", Placement)
        variables, axes, units = _grids.dataset(source, vertical)
        model["units"] = [*units.items(), *(model["units"] or [])]
    else:
        variables = dict(source) if isinstance(source, Mapping) else {"vs": source}
        order = options.get("axis_order")
        variables = {
            name: _grids.grid(repr(name), array, order) for name, array in variables.items()
        }
        axes = list(_axes(variables, options))
        if vertical == "depth" and len(axes) == 3:
            axes[2] = 0.0 - reals("axes", axes[2])
    coordinates, readers = _grids.model(variables, axes)
    return {"axes": coordinates, "variables": readers, "model": model, **typed(options, BOX)}


def _axes(variables: Mapping[str, Any], options: Mapping[str, Any]) -> Any:
    given = pick({**options, "axis_order": None}, Placement)
    if given.keys() == {"axes"}:
        return given["axes"]
    if given.keys() - {"origin"} != {"spacing"}:
        raise ValueError("a velocity model in arrays needs axes=(x, y, z), or spacing and origin")
    origin, spacing = (np.broadcast_to(given.get(key, 0), 3) for key in ("origin", "spacing"))
    shapes = [_grids.grid(repr(name), array).shape for name, array in variables.items()]
    return [
        origin[n] + spacing[n] * np.arange(s[n], dtype=float) for s in shapes[:1] for n in range(3)
    ]


def _labels(source: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(source, Mapping):
        raise ValueError("a velocity model needs fmax, the highest frequency to resolve")
    refuse(options, "a label image in memory", PartOptions, ModelOptions, ReadOptions, Bounds)
    if isinstance(source, Volume):
        refuse(options, "a Volume, which has its place", Placement)
    else:
        placed = pick(options, Placement) | pick(options, Resources)
        source = Volume(source, index=False, **placed)
    threshold, box = options.get("threshold"), options.get("box")
    if source.dtype.kind == "f" and threshold is None and not options.get("labels"):
        raise ValueError("floats need fmax if they are Vs, or else threshold or labels=True")
    whole_or_none("max_size", options.get("max_size"), 1, 2**32 - 1)
    labels = _labelled(options)
    if threshold is not None and not labels["otsu"]:
        labels["threshold"] = float(threshold)
    region = None if box is None else corners("box", box, 3)
    return {"image": source._core, "box": region, "labels": labels}


def _settings(rules: list[Any], options: Mapping[str, Any]) -> dict[str, Any]:
    if strays := [rule for rule in rules if not _is_rule(rule)]:
        raise TypeError(f"refine takes rules and functions, not {type(strays[0]).__name__}")
    roots = options.get("roots")
    is_best = isinstance(roots, str) and roots == "best"
    max_level = whole_or_none("max_level", options.get("max_level"), 0, 31)
    max_elements = whole_or_none("max_elements", options.get("max_elements"), 1)

    def lister(rule: Rule | Split) -> Callable[..., Iterator[NDArray[np.uint32]]]:
        def start(origin: Any, edges: Any, counts: Any, deepest: int) -> Any:
            domain = Domain.of(origin, edges, counts)
            if isinstance(rule, Rule):
                return listed(rule, domain)
            return descend(rule, domain, deepest, max_level, max_elements)

        return start

    shapes = [rule for rule in rules if isinstance(rule, Rule) and rule._kind != "cells"]
    return {
        "roots": None if roots is None or is_best else root_counts(roots),
        "best_roots": is_best,
        "shards": bool(options.get("shards")),
        "balance": balance_name(options.get("balance", "corner")),
        "max_level": max_level,
        "max_elements": max_elements,
        "shapes": shapes,
        "lists": [lister(rule) for rule in rules if rule not in shapes],
    }
