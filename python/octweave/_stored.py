"""An open database, and what its header says."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, Unpack

import numpy as np

from . import _core
from ._arrays import Floats, dtype_of
from ._cells import Domain
from ._options import FilePath, Resources, session, validate_keywords


class _Stored:
    """The part of `Database` that holds the file."""

    def __init__(self, path: FilePath, **resources: Unpack[Resources]) -> None:
        """The same as `open`."""
        validate_keywords("open", resources, Resources)
        self._path, self._resources = Path(path).absolute(), resources
        self._session = session(resources)
        self._scratch: Callable[[], object] | None = None
        self._open: _core.Database | None = None
        self._reload()

    def _reload(self) -> None:
        self._open = _core.Database(self._session, self._path)
        self._summary: dict[str, Any] = json.loads(self._open.describe())
        self._domain = Domain.of(*(self._summary[key] for key in ("origin", "edges", "roots")))

    @property
    def _core(self) -> _core.Database:
        if self._open is None:
            raise ValueError("the database is closed")
        return self._open

    def close(self) -> None:
        """Lets go of the file, and deletes it if it is temporary. A `with` block does so too."""
        self._open = None
        if self._scratch:
            self._scratch()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        if self._scratch:
            raise TypeError("a temporary mesh cannot be pickled; give it an output")
        return type(self), (self._path,)

    def __len__(self) -> int:
        return int(self._summary["elements"])

    def __repr__(self) -> str:
        about, levels = self._summary, list(self.levels)
        parts = [f"{self.dimension}D", f"{len(self):,} elements"]
        parts[1] += f" at levels {levels[0]} to {levels[-1]}" if levels else ""
        parts += [f"{about['nodes']:,} nodes"] if about["nodes"] is not None else []
        parts += [f"balance {about['balance']}", f"fields {[*self.fields, *self.node_fields]}"]
        name = "" if self._scratch else f" {self._path.name!r}"
        return f"<octweave.Database{name}: {', '.join(parts)}>"

    @property
    def path(self) -> Path:
        """The file, or the folder of shards."""
        return self._path

    @property
    def summary(self) -> dict[str, Any]:
        """The JSON fields of `octweave info`, or of the command that would have built it."""
        copy: dict[str, Any] = json.loads(json.dumps(self._summary))
        return copy

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self._domain.roots)

    @property
    def roots(self) -> tuple[int, ...]:
        """The root cells along each axis."""
        return tuple(self._summary["roots"])

    @property
    def bounds(self) -> Floats:
        """The domain's least and greatest coordinates, as two rows."""
        return np.array([self._summary["bounds"][end] for end in ("min", "max")])

    @property
    def levels(self) -> dict[int, int]:
        """The number of elements at each level."""
        return {int(level): count for level, count in self._summary["levels"].items()}

    @property
    def digest(self) -> str:
        """A hash of the domain, the cells and all values."""
        return str(self._summary["digest"])

    @property
    def fields(self) -> dict[str, np.dtype[Any]]:
        """The type of each field of the elements."""
        return {field["name"]: dtype_of(field["type"]) for field in self._summary["fields"]}

    @property
    def node_fields(self) -> dict[str, np.dtype[Any]]:
        """The type of each field of the nodes."""
        return {field["name"]: dtype_of(field["type"]) for field in self._summary["node_fields"]}

    @property
    def metadata(self) -> dict[str, str]:
        """The notes that transactions have set."""
        return dict(self._summary["metadata"])

    def _count(self, *keys: str) -> int:
        """Counts of nodes. If there are none, the engine raises and says why."""
        if self._summary["nodes"] is None:
            self._core.node(0)
        return sum(self._summary[key] for key in keys)
