"""Elasticity and conduction on a stored mesh."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Unpack

import numpy as np

from . import _core
from ._arrays import Floats
from ._database import Database, built
from ._errors import warn
from ._keywords import STATICS, table, typed
from ._options import FilePath, Resources, session, validate_keywords
from ._view import PageOptions, ViewPage


class StaticOptions(Resources, total=False):
    material_table: Any
    tolerance: float | None
    max_iterations: int | None
    output: FilePath | None


class ElasticOptions(StaticOptions, total=False):
    modulus: float | None
    poisson: float | None
    modulus_law: tuple[float, float] | None
    compress: Literal["x", "y", "z"] | None
    strain: float | None
    ends: Literal["held", "sliding"] | None
    tensor: bool
    fix: str | Sequence[str] | Mapping[str, str] | None
    move: Mapping[str, Sequence[float | None]] | None
    traction: Mapping[str, Sequence[float]] | None
    gravity: Sequence[float] | None
    density: float | None


@dataclass(frozen=True, eq=False)
class Deformation:
    """The results of `solve_elastic`. What does not apply to the load case is None.

    Attributes
    ----------
    mesh
        A copy of the mesh with the node fields ux, uy and uz, and the fields energy_density,
        von_mises, strain_xx to strain_xy, and stress_xx to stress_xy.
    reaction, stiffness, apparent_modulus, failure_load
        As in the command's JSON.
    tensor
        The 6 x 6 stiffness, in the order xx, yy, zz, yz, xz, xy, with engineering shears.
    summary
        That JSON, with the iterations, the residual and the loose pieces.
    """

    __module__ = "octweave"

    mesh: Database = field(repr=False)
    reaction: float | None
    stiffness: float | None
    apparent_modulus: float | None
    failure_load: float | None
    tensor: Floats | None
    summary: dict[str, Any] = field(repr=False)

    def view(self, **options: Unpack[PageOptions]) -> ViewPage:
        """Shows the results in a notebook. The keywords are those of `octweave.view`."""
        return self.mesh.view(**options)


@dataclass(frozen=True, eq=False)
class Conductance:
    """The results of `solve_conduction`.

    Attributes
    ----------
    mesh
        A copy of the mesh with the node field potential, and the fields flux_x, flux_y and flux_z.
    effective_conductivity, tortuosity
        The latter is None without a path.
    summary
        The command's JSON, with the iterations, the residual and the loose pieces.
    """

    __module__ = "octweave"

    mesh: Database = field(repr=False)
    effective_conductivity: float
    tortuosity: float | None
    summary: dict[str, Any] = field(repr=False)

    def view(self, **options: Unpack[PageOptions]) -> ViewPage:
        """Shows the results in a notebook. The keywords are those of `octweave.view`."""
        return self.mesh.view(**options)


def _materials(source: Any, names: list[str]) -> Any:
    """A table, which may be given as each label's numbers."""
    if not isinstance(source, Mapping) or any(isinstance(key, str) for key in source):
        return table("material_table", source)
    rows = [[label, *np.ravel(values)] for label, values in source.items()]
    if (width := max(map(len, rows), default=0)) > len(names):
        raise ValueError(f"a label in material_table has at most {', '.join(names[1:])}")
    return names[:width], [[str(value) for value in row] for row in rows]


def _solve(
    mesh: Database | FilePath, conducts: bool, options: Mapping[str, Any]
) -> tuple[Database, dict[str, Any]]:
    opened = mesh if isinstance(mesh, Database) else Database(mesh)
    keywords, settings = typed(options, STATICS), {**opened._resources, **options}
    keywords |= {name: keywords[name] or [] for name in ("fix", "move", "traction")}
    names = ["label", *(["conductivity"] if conducts else ["modulus", "poisson", "density"])]
    source = options.get("material_table")
    keywords["material_table"] = None if source is None else _materials(source, names)
    summary: dict[str, Any] = {}

    def build(path: str) -> dict[str, Any]:
        report = _core.solve_static(session(settings), opened._core, conducts, keywords, path)
        summary.update(json.loads(report))
        return {}

    solved = built(build, options.get("output"), settings)
    warn(summary["warnings"])
    return solved, summary


def solve_elastic(mesh: Database | FilePath, **options: Unpack[ElasticOptions]) -> Deformation:
    """Solves for the displacement of a linear elastic body, in the caller's units.

    Parameters
    ----------
    modulus, poisson
        One material for all elements. Without any, it comes from the fields vp, vs and rho.
    material_table
        Or each label's: a file, a DataFrame or columns by name, with label, modulus, poisson and
        perhaps density; or a dict such as {1: (10000, 0.3)}.
    modulus_law
        Or (A, B), for a modulus of A * grey**B.
    compress, strain, ends
        Fixes the lower side of an axis, and moves the upper one down by the strain, by default
        0.01. The ends are "held" or "sliding".
    tensor
        Or finds the stiffness tensor.
    fix, move, traction
        Or supports and loads on face sets, such as fix=["zmin", "xmin:x"] and
        traction={"zmax": (0, 0, -1)}. A component of a move that is None stays free.
    gravity, density
        An acceleration, and the density if the material has none.
    tolerance, max_iterations
        The relative residual to reach, by default 1e-6, and when to fail.
    output
        The database for the results. Without it they are in a temporary one.
    threads, memory, temp_dir, progress
        As for `open`. The defaults are those of `mesh`.

    Examples
    --------
    >>> block = ow.mesh(np.ones((8, 8, 8), int), max_size=1)
    >>> found = ow.solve_elastic(block, modulus=500, poisson=0.3, compress="z", ends="sliding")
    >>> round(found.apparent_modulus, 3), round(float(found.mesh.field("stress_zz").mean()), 3)
    (500.0, -5.0)
    """
    validate_keywords("solve_elastic", options, ElasticOptions)
    solved, summary = _solve(mesh, False, options)
    tensor = summary["tensor"] and np.array(summary["tensor"])
    return Deformation(
        mesh=solved,
        reaction=summary["reaction"],
        stiffness=summary["stiffness"] if tensor is None else None,
        apparent_modulus=summary["apparent_modulus"],
        failure_load=summary["failure_load"],
        tensor=tensor,
        summary=summary,
    )


def solve_conduction(
    mesh: Database | FilePath,
    *,
    axis: Literal["x", "y", "z"],
    conductivity: float | None = None,
    **options: Unpack[StaticOptions],
) -> Conductance:
    """Holds the lower side of an axis at 1 and the upper at 0, and solves for the steady flow.

    Parameters
    ----------
    conductivity
        That of all elements.
    material_table
        Or each label's: a table with label and conductivity, or a dict such as {1: 2.5}.
    tolerance, max_iterations, output, threads, memory, temp_dir, progress
        As for `solve_elastic`.

    Examples
    --------
    >>> layers = ow.mesh(np.broadcast_to([1, 2], (2, 2, 2)))
    >>> found = ow.solve_conduction(layers, axis="z", material_table={1: 1, 2: 3})
    >>> round(found.effective_conductivity, 6)
    1.5
    """
    validate_keywords("solve_conduction", options, StaticOptions)
    solved, summary = _solve(mesh, True, {**options, "axis": axis, "conductivity": conductivity})
    return Conductance(solved, summary["effective_conductivity"], summary["tortuosity"], summary)
