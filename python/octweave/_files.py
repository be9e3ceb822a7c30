"""Opens and makes databases."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from numpy.typing import ArrayLike, DTypeLike

from . import _core
from ._arrays import corners, kind_of
from ._database import Database, built
from ._info import report
from ._options import (
    FilePath,
    Resources,
    root_counts,
    session,
    validate_keywords,
)


def open(path: FilePath, **resources: Unpack[Resources]) -> Database:
    """Opens a database, reading only its header.

    Parameters
    ----------
    threads
        The most threads for each call. The default is all cores.
    memory
        The engine's budget, in bytes or like "512MiB". The default is half of what there is.
        Arrays that go in or come out do not count.
    temp_dir
        Where what does not fit in the budget goes.
    progress
        By default long calls show a bar in a terminal or a notebook. False hides it, True shows
        it anywhere, and a function gets the step's name and the fraction done.

    Examples
    --------
    >>> ow.mesh(ow.Rule.everywhere(2), output="cube.owv").close()
    >>> with ow.open("cube.owv", memory="256MiB") as mesh:
    ...     len(mesh)
    64
    """
    return Database(path, **resources)


def create(
    output: FilePath | None = None,
    *,
    bounds: ArrayLike = ((0, 0, 0), (1, 1, 1)),
    roots: Sequence[int] | None = None,
    fields: Mapping[str, DTypeLike] | None = None,
    **resources: Unpack[Resources],
) -> Database:
    """Makes a database with no cells, in place of any file at `output`, or a temporary one.

    `bounds` is (min, max), with two numbers each for a quadtree, and there is one root by default.
    A field holds integers, floats, or a fixed number of bytes such as "V12".

    >>> tree = ow.create("rock.owv", fields={"vs": "float32"})
    >>> with tree.transaction() as edit:
    ...     edit.append([(0, 0, 0, 1), (1, 0, 0, 1)], {"vs": [300, 900]})
    >>> tree.field("vs").tolist()
    [300.0, 900.0]
    """
    validate_keywords("create", resources, Resources)
    box = corners("bounds", bounds, 2, 3)
    counts = [1] * len(box[0]) if roots is None else root_counts(roots)
    schema = [(name, kind_of(dtype)) for name, dtype in (fields or {}).items()]

    def build(path: str) -> dict[str, Any]:
        _core.Database.create(session(resources), path, box, counts, schema)
        return {}

    return built(build, output, resources)


def import_etree(
    path: FilePath, *, output: FilePath | None = None, **resources: Unpack[Resources]
) -> Database:
    """Reads a CMU etree into a database: at `output`, or a temporary one.

    >>> _ = ow.mesh(ow.Rule.everywhere(2)).export("cube.e", "etree")
    >>> len(ow.import_etree("cube.e"))
    64
    """
    validate_keywords("import_etree", resources, Resources)
    return built(
        lambda to: report(_core.import_etree(session(resources), os.fsdecode(path), to)),
        output,
        resources,
    )
