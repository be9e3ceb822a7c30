"""The viewer's page, for notebooks and for colleagues."""

from __future__ import annotations

import html
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Unpack

from . import _core
from ._errors import warn
from ._info import InfoOptions
from ._keywords import MODEL, VIEW, VOLUME, typed
from ._objects import scene_arrays
from ._options import FilePath, Resources, session, validate_keywords


class PageOptions(Resources, total=False):
    output: FilePath | None
    max_bytes: int | str | None
    slice: str | Mapping[str, float] | None
    field: str | None
    value: float | Sequence[float] | None
    labels: bool
    names: FilePath | None
    title: str | None


class AllPageOptions(PageOptions, InfoOptions, total=False):
    id_field: str | None
    planar: bool
    bodies: bool


@dataclass(frozen=True)
class ViewPage:
    """A view as one HTML document that needs no server. A notebook shows it as a cell's result.

    Attributes
    ----------
    html
        The document.
    reductions
        How it has less detail than its files. The page says the same.
    """

    __module__ = "octweave"

    html: str = field(repr=False)
    reductions: list[str]

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 620px; border: 1px solid #d8dde4"
        return (
            f'<iframe title="octweave" style="{style}" sandbox="allow-scripts allow-downloads" '
            f'srcdoc="{html.escape(self.html)}"></iframe>'
        )


def page_of(
    subject: object,
    options: Mapping[str, Any],
    defaults: Mapping[str, Any],
    known: type = PageOptions,
) -> ViewPage:
    validate_keywords("view", options, known)
    given = {**defaults, **options}
    # Objects also take a projection that a model does not: "auto".
    model = typed(
        given | ({"projection": None} if given.get("projection") == "auto" else {}), MODEL
    )
    text, reductions, warnings = _core.view(
        session(given), subject, typed(given, VIEW), model, typed(given, VOLUME)
    )
    warn(warnings)
    return ViewPage(text, reductions)


def page_of_surfaces(
    surfaces: Mapping[str, Any], options: Mapping[str, Any], title: str
) -> ViewPage:
    """Shows each surface as an object, by its name."""
    scene = _core.Scene(session(options), scene_arrays(surfaces, None, None), 0.0, False)
    return page_of(scene, options, {"title": title, "field": "objects"})


def view(*files: FilePath, **options: Unpack[AllPageOptions]) -> ViewPage:
    """Shows any files that `octweave view` does, as a page for a notebook or a colleague.

    Parameters
    ----------
    output
        A file to write the page to as well.
    max_bytes
        The most that the page may take: bytes, or a text such as the default, "20MB".
    slice
        Where the planes lie, such as "z=-100" or {"x": 500, "z": -100}. By default in the middle.
    field
        The only field to hold. By default it holds all.
    value
        One or more isovalues. The default for a volume is Otsu's threshold.
    labels, names
        Shows the last volume as labels, with the names and colours of a table.
    title
        The heading, in place of the files' names.
    threads, memory, temp_dir, progress
        As for `open`. The keywords of `info`, and `id_field`, `planar` and `bodies` of `separate`,
        say how to read the files.

    Examples
    --------
    >>> np.save("ramp.npy", np.arange(24.0).reshape(2, 3, 4))
    >>> ow.view("ramp.npy", value=10.5, output="ramp.html")
    ViewPage(reductions=[])
    """
    if not all(isinstance(file, str | bytes | os.PathLike) for file in files):
        raise TypeError(
            "view() takes files, one argument each; a Volume or a mesh has its own .view()"
        )
    return page_of([os.fsdecode(file) for file in files], options, {}, AllPageOptions)
