"""Solves a Poisson problem on an L-shaped domain, and refines where the error is.

    python examples/tutorials/l_shape.py

The solution r^(2/3) sin(2θ/3) has an infinite slope at the inner corner. On uniform meshes, the
error in the energy norm therefore falls only as N^(-1/3) with N unknowns. Adapting restores
N^(-1/2), the best that bilinear elements can do. It needs SciPy and Matplotlib, and writes
l_shape.png.
"""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sparse
from matplotlib.collections import PolyCollection
from numpy.typing import NDArray
from scipy.sparse.linalg import spsolve

import octweave as ow

Array = NDArray[np.float64]

# The stiffness matrix of a bilinear square of any size. Its nodes are in the forest's order.
LINE_STIFFNESS, LINE_MASS = np.array([[1, -1], [-1, 1]]), np.array([[2, 1], [1, 2]]) / 6
STIFFNESS = np.kron(LINE_MASS, LINE_STIFFNESS) + np.kron(LINE_STIFFNESS, LINE_MASS)
GAUSS = 0.5 + np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)]) / np.sqrt(12)


def exact(points: Array) -> tuple[Array, Array]:
    """The solution's values, and its gradients."""
    r, angle = np.hypot(*points.T), np.arctan2(points[:, 1], points[:, 0]) % (2 * np.pi)
    slope = 2 / 3 / np.cbrt(np.maximum(r, 1e-300))
    gradient = slope[:, None] * np.column_stack([-np.sin(angle / 3), np.cos(angle / 3)])
    return r ** (2 / 3) * np.sin(2 * angle / 3), gradient


def gradient(corners: Array, cells: ow.Cells, points: Array) -> Array:
    """The gradient at a point in each cell, from the values at that cell's corners."""
    (x, y), (a, b, c, d) = ((points - cells.min) / cells.size).T, corners.T
    slopes = (b - a) * (1 - y) + (d - c) * y, (c - a) * (1 - x) + (d - b) * x
    return np.asarray(np.column_stack(slopes) / cells.size)


def solve(nodes: ow.Nodes, faces: ow.Faces) -> Array:
    """The solution at every node."""
    elements, spread = nodes.elements, nodes.constraints
    rows, columns = elements.repeat(4, axis=1).ravel(), np.tile(elements, 4).ravel()
    stiffness = sparse.csr_array((np.tile(STIFFNESS.ravel(), len(elements)), (rows, columns)))
    matrix = (spread.T @ stiffness @ spread).tocsr()

    # A boundary face has -1 on one side. Its two nodes take the exact values.
    is_free = np.ones(len(nodes.anchored), bool)
    sides = np.array([[(0, 2), (1, 3)], [(0, 1), (2, 3)]])
    for end, (inside, outside) in enumerate(
        [(faces.upper, faces.lower), (faces.lower, faces.upper)]
    ):
        is_boundary = outside < 0
        is_free[elements[inside[is_boundary, None], sides[faces.axis[is_boundary], end]]] = False
    u = np.where(is_free, 0, exact(nodes.points[nodes.anchored])[0])
    u[is_free] = spsolve(matrix[is_free][:, is_free], -(matrix @ u)[is_free])
    return np.asarray(spread @ u)


def estimate(corners: Array, cells: ow.Cells, faces: ow.Faces) -> Array:
    """Each element's squared error, from the jumps in the slope across its faces."""
    inner = np.flatnonzero((faces.lower >= 0) & (faces.upper >= 0))
    lower, upper = faces.lower[inner], faces.upper[inner]
    below, above = (
        gradient(corners[ids], cells[ids], faces.center[inner]) for ids in (lower, upper)
    )
    squares = (faces.area[inner] * (above - below)[np.arange(len(inner)), faces.axis[inner]]) ** 2
    return np.bincount(np.r_[lower, upper], np.r_[squares, squares], len(cells)).astype(float)


def error(corners: Array, cells: ow.Cells) -> float:
    """The true error in the energy norm."""
    places = [cells.min + within * cells.size for within in GAUSS]
    squares = sum((gradient(corners, cells, at) - exact(at)[1]) ** 2 for at in places)
    return float(np.sqrt(np.sum(cells.size.prod(axis=1) @ squares) / len(GAUSS)))


figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
rates = {}
for method in "uniform", "adaptive":
    # Four roots, of which one is void.
    notch = ow.Rule.in_box((0, -1), (1, 0), level=0).void_inside()
    forest = ow.Forest(notch, bounds=((-1, -1), (1, 1)), roots=(2, 2), level=1)
    unknowns: list[int] = []
    errors: list[float] = []
    while len(forest) < 20_000:
        cells, nodes, faces = forest.cells(), forest.nodes(), forest.faces()
        corners = solve(nodes, faces)[nodes.elements]
        unknowns.append(len(nodes.anchored))
        errors.append(error(corners, cells))

        # Split the fewest elements that hold half of the squared error.
        squares = estimate(corners, cells, faces)
        ranked = np.sort(squares)[::-1]
        least = ranked[np.searchsorted(ranked.cumsum(), ranked.sum() / 2)]
        forest.adapt(squares >= (least if method == "adaptive" else 0))
        if method == "adaptive" and len(cells) < 1500:
            shown = PolyCollection(
                list(cells.corners), array=corners.mean(axis=1), edgecolor="k", lw=0.2
            )

    later = slice(len(errors) // 2, None)
    rates[method] = -np.polyfit(np.log(unknowns[later]), np.log(errors[later]), 1)[0]
    print(
        f"{method}: error {errors[-1]:.2e} with {unknowns[-1]:,} unknowns, rate {rates[method]:.3f}"
    )
    right.loglog(unknowns, errors, ".-", label=f"{method}, rate {rates[method]:.2f}")

left.add_collection(shown)
left.set(xlim=(-1, 1), ylim=(-1, 1), aspect=1, title="An adapted mesh, and the solution")
right.set(xlabel="unknowns", ylabel="error in the energy norm")
right.legend()
figure.savefig("l_shape.png", dpi=90)
