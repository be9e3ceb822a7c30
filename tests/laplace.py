"""A finite-element patch test on the flat files."""

import itertools

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import spsolve

VTK_CORNERS = np.array(
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]
)


def stiffness(points, elements):
    """The Laplace matrix of isoparametric elements, by Gauss quadrature."""
    dimension, local = points.shape[1], 0
    signs = 2 * VTK_CORNERS[: 2**dimension, :dimension] - 1
    for point in itertools.product([-(3**-0.5), 3**-0.5], repeat=dimension):
        factors = (1 + signs * point) / 2
        slopes = signs / 2 * factors.prod(axis=1, keepdims=True) / factors
        jacobians = np.einsum("ci,ecj->eij", slopes, points[elements])
        volumes = np.linalg.det(jacobians)
        assert (volumes > 0).all()
        gradients = np.linalg.inv(jacobians) @ slopes.T
        local = local + np.einsum("e,eia,eib->eab", volumes, gradients, gradients)
    rows = np.repeat(elements, elements.shape[1], axis=1)
    return sparse.csr_array(
        (local.ravel(), (rows.ravel(), np.tile(elements, elements.shape[1]).ravel()))
    )


def patch_error(points, elements, hanging):
    """Solves with a linear field on the boundary, and returns the largest departure from it."""
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0).max()
    anchored = np.setdiff1d(np.arange(len(points)), hanging[:, 0])
    row, slot = np.nonzero(hanging[:, 1:] >= 0)
    masters, weights = hanging[row, slot + 1], 1 / (hanging[row, 1:] >= 0).sum(axis=1)
    assert np.isin(masters, anchored).all()
    entries = (
        np.r_[np.ones(len(anchored)), weights],
        (np.r_[anchored, hanging[row, 0]], np.r_[anchored, masters]),
    )
    spread = sparse.csc_array(entries, shape=(len(points),) * 2)[:, anchored]
    matrix = (spread.T @ stiffness(points, elements) @ spread).tocsr()
    exact = 0.5 + points @ [1.0, -2.0, 3.0][: points.shape[1]]
    fixed = ((points == 0) | (points == points.max(axis=0))).any(axis=1)[anchored]
    solution = np.where(fixed, exact[anchored], 0)
    solution[~fixed] = spsolve(matrix[~fixed][:, ~fixed].tocsc(), -(matrix @ solution)[~fixed])
    return abs(spread @ solution - exact).max()
