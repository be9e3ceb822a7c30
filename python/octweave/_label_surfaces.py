"""The surfaces of all labels of a segmentation."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from . import _core
from ._arrays import Array
from ._colouring import ColourOptions, ViewOptions, framing, label_of
from ._errors import optional, warn
from ._options import FilePath, ReadOptions, Resources, validate_keywords
from ._surface import Surface
from ._view import PageOptions, ViewPage, page_of_surfaces
from ._volume import Finishing, Grid, Volume, finishing, volume_of


class AllOptions(Finishing, ColourOptions, Grid, ReadOptions, Resources, total=False):
    pass


def _ids(labels: list[int]) -> Array:
    return np.array(labels, np.uint64 if max(labels, default=0) >= 2**63 else np.int64)


class LabelSurfaces(Mapping[int, Surface]):
    """The walls between labels, and a mapping from each label but 0 to its own closed `Surface`.

    `vertices`, `faces`, `a` and `b` have each wall once, so neighbours neither overlap nor part.
    """

    def __init__(self, core: _core.LabelSurfaces, volume: Volume) -> None:
        self._core, self._volume = core, volume
        self._counts, warnings = core.describe()
        warn(warnings)

    def __repr__(self) -> str:
        return f"<octweave.LabelSurfaces: {len(self):,} labels, {self._counts[2]:,} faces>"

    def __len__(self) -> int:
        return self._counts[0]

    def __iter__(self) -> Iterator[int]:
        return iter(self._core.labels())

    def __getitem__(self, label: int) -> Surface:
        return self._surfaces[label]

    @cached_property
    def _surfaces(self) -> dict[int, Surface]:
        sheets = zip(self, self._core.sheets(), self._core.looks(), strict=True)
        return {label: self._volume._surface(sheet, label, look) for label, sheet, look in sheets}

    @cached_property
    def _shared(self) -> tuple[Array, Array, Array, Array]:
        vertices, faces, sides, labels = self._core.shared()
        faces = faces.view(np.int32) if len(vertices) <= 3 * 2**31 else faces
        return vertices.reshape(-1, 3), faces.reshape(-1, 3), sides.reshape(-1, 2), _ids(labels)

    @property
    def labels(self) -> Array:
        """The labels but 0, in order."""
        return _ids(self._core.labels())

    @property
    def vertices(self) -> Array:
        """The walls' vertices in the world."""
        return self._shared[0]

    @property
    def faces(self) -> Array:
        """Three vertices for each triangle, anticlockwise when seen from its label `b`."""
        return self._shared[1]

    @cached_property
    def a(self) -> Array:
        """The lesser label beside each triangle."""
        labels: Array = self._shared[3][self._shared[2][:, 0]]
        return labels

    @cached_property
    def b(self) -> Array:
        """The greater label beside each triangle."""
        labels: Array = self._shared[3][self._shared[2][:, 1]]
        return labels

    def table(self) -> dict[str, Any]:
        """Columns for pandas: label, name, colour, voxels, volume, area and neighbours."""
        looks, rows = self._core.looks(), self._core.table()
        return {
            "label": self.labels,
            "name": [name for name, _ in looks],
            "colour": [f"#{bytes(colour).hex()}" for _, colour in looks],
            "voxels": np.array([row[0] for row in rows], np.int64),
            "volume": np.array([row[1] for row in rows]),
            "area": np.array([row[2] for row in rows]),
            "neighbours": [row[3] for row in rows],
        }

    def write(self, output: FilePath, format: str | None = None, *, split: bool = False) -> None:
        """Writes PLY or VTP with each wall once, or OBJ, GLB or STL with each label's surface.

        With `split` it writes a folder, with a file for each label: "cells.stl" gives cells/7.stl.
        """
        path, ending = Path(output), Path(output).suffix[1:].lower()
        is_named = ending in ("ply", "stl", "obj", "glb", "vtp")
        name = format or (ending if is_named or not split else "ply")
        warn(
            self._core.write(
                path.with_suffix("") if split and is_named else path, name.lower(), split
            )
        )

    def write_table(self, output: FilePath) -> None:
        """Writes the `table` as CSV."""
        self._core.write_table(output)

    def render(
        self,
        output: FilePath,
        *,
        size: tuple[int, int] = (1024, 1024),
        view: tuple[float, float] = (30, 20),
        **options: Unpack[ViewOptions],
    ) -> None:
        """Writes a PNG, as `Volume.render` does."""
        validate_keywords("render", options, ViewOptions)
        self._core.render(output, framing(size, view, options))

    def view(self, **options: Unpack[PageOptions]) -> ViewPage:
        """Shows each label as an object in a notebook, as `octweave.view` does."""
        named = {f"{label} {own.name or ''}".strip(): own for label, own in self.items()}
        return page_of_surfaces(named, options, "labels")

    def to_pyvista(self) -> Any:
        """A PyVista `PolyData` of the walls, with `a` and `b` as cell data."""
        data = optional("pyvista").PolyData.from_regular_faces(self.vertices, self.faces)
        data.cell_data.update({"a": self.a, "b": self.b})
        return data


def label_surfaces(
    image: Any, walls: str | Iterable[int] = "all", **options: Unpack[AllOptions]
) -> LabelSurfaces:
    """Extracts the surfaces of all labels in one pass. What lies outside the image is label 0.

    `image` is an array, a file or a `Volume`, with the keywords of `Volume` or `Volume.read`.
    `walls` lists the labels, or is a text such as "1-116,200+201", where A+B merges B into A.
    `smooth`, `decimate`, `box`, `scale`, `normals`, `names`, `sample`, `range`, `colormap` and
    `opacity` are those of `Volume.isosurface`.

    >>> found = ow.label_surfaces(np.array([[[3, 7]]]), spacing=2)
    >>> list(found), len(found.faces), found[7].volume
    ([3, 7], 22, 8.0)
    """
    validate_keywords("label_surfaces", options, AllOptions)
    volume = volume_of(image, options, wants_labels=True)
    text = walls if isinstance(walls, str) else ",".join(str(label_of(one)) for one in walls)
    return LabelSurfaces(
        _core.LabelSurfaces(volume._core, {"walls": text, **finishing(options)}), volume
    )
