"""Meshes in the types of other packages."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ._arrays import Array, Floats
from ._errors import optional, warn
from ._mesh_arrays import _MeshArrays


def _values(mesh: _MeshArrays, names: Iterable[str]) -> dict[str, Array]:
    """Fields, with bytes as rows of uint8."""
    found = {name: mesh.field(name) for name in names}
    for name, values in found.items():
        if values.dtype.kind == "V":
            found[name] = values.view(np.uint8).reshape(len(values), values.itemsize)
    return found


def _lifted(points: Floats) -> Floats:
    return points if points.shape[1] == 3 else np.pad(points, ((0, 0), (0, 1)))


def to_pyvista(mesh: _MeshArrays) -> Any:
    pyvista = optional("pyvista")
    kind = pyvista.CellType.HEXAHEDRON if mesh.dimension == 3 else pyvista.CellType.QUAD
    grid = pyvista.UnstructuredGrid({kind: mesh.elements()}, _lifted(mesh.points()))
    for data, names in (grid.cell_data, mesh.fields), (grid.point_data, mesh.node_fields):
        for name, values in _values(mesh, names).items():
            data[name] = values
    return grid


def to_meshio(mesh: _MeshArrays) -> Any:
    return optional("meshio").Mesh(
        mesh.points(),
        [("hexahedron" if mesh.dimension == 3 else "quad", mesh.elements())],
        point_data=_values(mesh, mesh.node_fields),
        cell_data={name: [values] for name, values in _values(mesh, mesh.fields).items()},
    )


def to_discretize(mesh: _MeshArrays) -> Any:
    discretize, domain = optional("discretize"), mesh._domain
    if not domain.is_aligned:
        raise ValueError("a TreeMesh runs along x, y and z, and this domain is turned")
    if mesh.summary["balance"] == "none":
        raise ValueError("a TreeMesh is always balanced; call balance() first")
    roots = [1 << (count - 1).bit_length() for count in mesh.roots]
    if tuple(roots) != mesh.roots:
        warn([f"a TreeMesh needs powers of two, so the roots {mesh.roots} are padded to {roots}"])
    finest = max([1, *mesh.levels])
    steps = abs(domain.edges.diagonal()) / domain.roots / 2**finest
    widths = [np.full(count << finest, step) for count, step in zip(roots, steps, strict=True)]
    tree = discretize.TreeMesh(widths, origin=mesh.bounds[0], diagonal_balance=False)
    for cells in mesh.cursor(box=mesh.bounds):
        tree.insert_cells(cells.center, cells.level + (tree.max_level - finest), finalize=False)
    tree.finalize()
    return tree
