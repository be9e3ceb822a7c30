"""A plain finite-element code for statics, with a direct solver, and images to run it on."""

import itertools

import nrrd
import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu
from support import flat, ow

#: The corners of an element in VTK's order.
CORNERS = np.array([[x, y, z] for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]])
GAUSS = list(itertools.product(0.5 + np.array([-0.5, 0.5]) / np.sqrt(3), repeat=3))
PAIRS = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "yz": (1, 2), "xz": (0, 2), "xy": (0, 1)}


def meshed(values, *flags, axes=(1, 1, 1), name="a.owv"):
    """Meshes an image whose voxels have these edges, or these rows as edges."""
    directions = np.diag(axes) if np.ndim(axes) == 1 else np.array(axes)
    nrrd.write("a.nrrd", values, {"space directions": directions * 1.0, "space dimension": 3})
    return ow("mesh", "a.nrrd", *(flags or ["--labels"]), "-o", name)


def blobs(shape, seed, width=2.5):
    """Smooth noise with a mean of 0 and a deviation of 1."""
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), width)
    return (noise - noise.mean()) / noise.std()


def composite(seed, shape=(12, 10, 14)):
    """One body of three labels, with pores, that has large and small elements."""
    labels = np.digitize(blobs(shape, seed), [-1.2, 0.2, 1]).astype("u1")
    pieces = ndimage.label(labels)[0]
    return labels * (pieces == np.bincount(pieces[pieces > 0]).argmax())


def shape_gradients(edges, within):
    factors = np.where(CORNERS, within, 1 - np.asarray(within))
    local = [(2 * CORNERS[:, a] - 1) * np.delete(factors, a, 1).prod(1) for a in range(3)]
    return np.linalg.solve(edges, local).T


def lame(modulus, poisson):
    return modulus * poisson / (1 + poisson) / (1 - 2 * poisson), modulus / (2 + 2 * poisson)


class Oracle:
    def __init__(self, database="a.owv"):
        self.tables = flat(database)
        self.points, self.elements = self.tables["points"], self.tables["elements"]
        corners = self.points[self.elements]
        edges = corners[:, [1, 3, 4]] - corners[:, :1]
        self.volumes, self.edges = np.linalg.det(edges), edges[0]
        self.sizes = np.cbrt(self.volumes / self.volumes[0])
        hanging, spread = self.tables["hanging"], sparse.eye_array(len(self.points)).tolil()
        for node, *masters in hanging:
            spread[node, node] = 0
            spread[node, [m for m in masters if m >= 0]] = 1 / sum(m >= 0 for m in masters)
        self.anchored = np.setdiff1d(range(len(self.points)), hanging[:, 0])
        self.spread = spread.tocsc()[:, self.anchored]

    def on(self, side):
        """Whether each node is on a side of the mesh's box."""
        along = self.points[:, "xyz".index(side[0])]
        return np.isclose(along, along.min() if side.endswith("min") else along.max())

    def integral(self, product):
        gradients = [shape_gradients(self.edges, point) for point in GAUSS]
        return sum(np.einsum(product, g, g) for g in gradients) * self.volumes[0] / 8

    def assemble(self, terms):
        """`terms` has each element's factors, with the first element's matrices."""
        count = len(terms[0][1]) // 8
        places = (count * self.elements[..., None] + range(count)).reshape(len(self.elements), -1)
        values = sum(np.multiply.outer(factor * self.sizes, matrix) for factor, matrix in terms)
        rows, columns = np.broadcast_arrays(places[:, :, None], places[:, None])
        self.matrix = sparse.coo_array((values.ravel(), (rows.ravel(), columns.ravel()))).tocsr()
        return self

    def conducting(self, conductivity):
        return self.assemble([(conductivity, self.integral("ak,bk->ab"))])

    def elastic(self, modulus, poisson):
        self.lame = np.broadcast_arrays(*lame(modulus, poisson), self.sizes)[:2]
        shear = self.integral("aj,bi->aibj").reshape(24, 24)
        shear = shear + np.kron(self.integral("ak,bk->ab"), np.eye(3))
        bulk = self.integral("ai,bj->aibj").reshape(24, 24)
        return self.assemble([(self.lame[0], bulk), (self.lame[1], shear)])

    def solve(self, prescribed, loads=0):
        """The values and the forces at all nodes. What is NaN in `prescribed` is free."""
        spread = sparse.kron(self.spread, sparse.eye_array(prescribed.shape[1])).tocsr()
        matrix, given = (spread.T @ self.matrix @ spread).tocsr(), prescribed[self.anchored].ravel()
        free, values = np.isnan(given), np.nan_to_num(given)
        forces = spread.T @ (np.zeros_like(prescribed) + loads).ravel() - matrix @ values
        options = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
        factors = splu(matrix[free][:, free].tocsc(), diag_pivot_thresh=0, **options)
        values[free] = factors.solve(forces[free])
        values = spread @ values
        return values.reshape(prescribed.shape), (self.matrix @ values).reshape(prescribed.shape)

    def prescribing(self, **sides):
        given = np.full((len(self.points), np.size(next(iter(sides.values())))), np.nan)
        for side, values in sides.items():
            given[self.on(side)] = np.where(np.isnan(values), given[self.on(side)], values)
        return given

    def at_nodes(self, weights, corners=True):
        """Sums each element's weight into some of its corners."""
        shares = np.broadcast_to(weights[:, None] * corners, self.elements.shape)
        return np.bincount(self.elements.ravel(), shares.ravel(), len(self.points))

    def gradients(self, values):
        centre = shape_gradients(self.edges, [0.5] * 3)
        return np.einsum("eai,aj,e->eij", values[self.elements], centre, 1 / self.sizes)

    def fields(self, displacement):
        gradients = self.gradients(displacement)
        strain = (gradients + gradients.transpose(0, 2, 1)) / 2
        bulk = np.multiply.outer(self.lame[0] * np.trace(strain, axis1=1, axis2=2), np.eye(3))
        stress = bulk + 2 * self.lame[1][:, None, None] * strain
        deviator = stress - np.multiply.outer(np.trace(stress, axis1=1, axis2=2) / 3, np.eye(3))
        return {
            **dict(zip(["ux", "uy", "uz"], displacement.T, strict=True)),
            **{f"strain_{name}": strain[:, i, j] for name, (i, j) in PAIRS.items()},
            **{f"stress_{name}": stress[:, i, j] for name, (i, j) in PAIRS.items()},
            "energy_density": (stress * strain).sum((1, 2)) / 2,
            "von_mises": np.sqrt(1.5 * (deviator**2).sum((1, 2))),
        }
