"""Independent answers for the wave solver: a plain finite-element code, and exact solutions."""

import itertools

import numpy as np
from scipy.special import erfc

import octweave as ow

#: The corners of an element in VTK's order.
CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]] * 2)
CORNERS[4:, 2] = 1


def rise(t, time, sigma):
    return erfc((time - t) / (sigma * np.sqrt(2))) / 2


def gaussian(t, time, sigma):
    return np.exp(-(((t - time) / sigma) ** 2) / 2) / (sigma * np.sqrt(2 * np.pi))


def misfit(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def with_fields(mesh, **fields):
    with mesh.transaction() as edit:
        for name, values in fields.items():
            edit.attach_to_elements(name, np.broadcast_to(values, len(mesh)).astype("f4"))
    return mesh


def block(low, high, edge, finer=None, **fields):
    """A box of cubes. Those that `finer` picks by their centres are halved."""
    roots = np.rint(np.subtract(high, low) / edge).astype(int)
    rule = ow.Rule.everywhere(0) if finer is None else lambda c: (c.level < 1) & finer(c.center)
    return with_fields(ow.mesh(rule, bounds=(low, high), roots=roots), **fields)


def table(points, **columns):
    return {**dict(zip("xyz", np.transpose(points), strict=True)), **columns}


def stations_at(points):
    return table(points, name=range(len(points)))


def gradients(corners, within):
    """The gradient of each shape function at a place in an element."""
    factors = np.where(CORNERS, within, 1 - np.asarray(within))
    local = [(2 * CORNERS[:, a] - 1) * np.delete(factors, a, 1).prod(1) for a in range(3)]
    return np.linalg.solve(corners[[1, 3, 4]] - corners[0], local).T


def stiffnesses(corners):
    """The matrices of λ, at the centre alone, and of μ, at the corners."""
    volume = abs(np.linalg.det(corners[[1, 3, 4]] - corners[0]))
    divergence, shear = gradients(corners, [0.5] * 3).ravel(), np.zeros((8, 3, 8, 3))
    for point in CORNERS:
        g = gradients(corners, point)
        shear += np.einsum("ak,bk,ij->aibj", g, g, np.eye(3)) + np.einsum("aj,bi->aibj", g, g)
    return volume * np.outer(divergence, divergence), volume * shear.reshape(24, 24) / 8


class Oracle:
    """The same method in double precision, in the world's axes and on exported arrays."""

    def __init__(self, mesh):
        self.mesh, self.points, self.elements = mesh, mesh.points(), mesh.elements()
        self.constraints = mesh.constraints().tocsr()
        self.vp, self.vs, self.rho = (
            mesh.field(name).astype(float) for name in ("vp", "vs", "rho")
        )
        self.edges = self.points[self.elements[:, [1, 3, 4]]] - self.points[self.elements[:, :1]]
        self.masses = self.rho * abs(np.linalg.det(self.edges))
        self.mass = self.assembled(np.repeat(self.masses / 8, 8).reshape(-1, 8, 1))
        # All elements are alike but for their size, and a stiffness grows as the edge does.
        lengths = np.linalg.norm(self.edges[:, 0], axis=1)
        self.scales, self.matrices = (
            lengths / lengths[0],
            stiffnesses(self.points[self.elements[0]]),
        )

    def assembled(self, values):
        """Sums values at the elements' corners into the anchored nodes."""
        columns = values.reshape(self.elements.size, -1).T
        sums = [np.bincount(self.elements.ravel(), c, len(self.points)) for c in columns]
        return self.constraints.T @ np.transpose(sums)

    def stiffness(self, u):
        local = (self.constraints @ u)[self.elements].reshape(-1, 24)
        mu = self.rho * self.vs**2
        moduli = [self.scales * (self.rho * self.vp**2 - 2 * mu), self.scales * mu]
        forces = sum(m[:, None] * (local @ k) for m, k in zip(moduli, self.matrices, strict=True))
        return self.assembled(forces)

    def dashpots(self):
        """A 3 × 3 matrix for each node, from the domain's sides but the one that faces up."""
        origin, edges = np.array(self.mesh.summary["origin"]), np.array(self.mesh.summary["edges"])
        fractions = np.linalg.solve(edges.T, (self.points - origin).T).T[self.elements]
        normals = edges / np.linalg.norm(edges, axis=1)[:, None]
        sides = sorted(
            itertools.product(range(3), (0, 1)), key=lambda s: normals[s[0], 2] * (s[1] - 0.5)
        )
        parts = np.zeros((len(self.elements), 8, 3, 3))
        for axis, end in sides[:-1]:
            along = np.outer(normals[axis], normals[axis])
            speeds = np.multiply.outer(self.vp, along) + np.multiply.outer(
                self.vs, np.eye(3) - along
            )
            quarter = self.masses / abs(self.edges @ normals[axis]).max(1) / 4
            on_side = abs(fractions[..., axis] - end) < 1e-9
            parts += on_side[..., None, None] * (quarter[:, None, None] * speeds)[:, None]
        return self.assembled(parts).reshape(-1, 3, 3)

    def weights(self, points):
        """The matrix that interpolates the anchored nodes at some points."""
        from scipy.sparse import coo_array

        found = self.mesh.locate(points)
        offsets = points - self.points[self.elements[found, 0]]
        within = np.linalg.solve(self.edges[found].transpose(0, 2, 1), offsets[..., None])[..., 0]
        values = np.where(CORNERS, within[:, None], 1 - within[:, None]).prod(2)
        places = (np.repeat(range(len(points)), 8), self.elements[found].ravel())
        return (
            coo_array((values.ravel(), places), (len(points), len(self.points))) @ self.constraints
        )

    def displacements(self, times, places, forces, time, sigma, stations, absorbs):
        step, load, read = times[1], self.weights(places).T @ forces, self.weights(stations)
        inertia = self.mass[..., None] * np.eye(3)
        drag = self.dashpots() * step / 2 if absorbs else 0
        inverse, (u, change), samples = (
            np.linalg.inv(inertia + drag),
            np.zeros((2, *load.shape)),
            [],
        )
        for t in times:
            samples.append(read @ u)
            force = step**2 * (load * rise(t, time, sigma) - self.stiffness(u))
            force += np.einsum("nij,nj->ni", inertia - drag, change)
            change = np.einsum("nij,nj->ni", inverse, force)
            u = u + change
        return np.stack(samples, 1)


def lamb(t, distance, vs, rho, time, sigma):
    """The surface's rise under an upward force of 1 N, where λ = μ (Pekeris, 1955)."""
    root, rayleigh = np.sqrt(3), np.sqrt(3 + np.sqrt(3)) / 2
    # Between the P wave and the Rayleigh wave; the squares take out the singularity at the latter.
    reach = np.sqrt(rayleigh - 1 / root)
    s = (np.arange(20000) + 0.5) / 20000 * reach
    tau = rayleigh - s**2
    pole = np.sqrt((3 * root + 5) / (rayleigh**2 - tau**2))
    early = (
        6
        - pole
        - root / np.sqrt(tau**2 - 0.25)
        + np.sqrt((3 * root - 5) / (tau**2 + (root - 3) / 4))
    )
    step = np.where(tau < 1, early / 32, (6 - pole) / 16) * 2 * s * reach / 20000
    delay = distance / vs
    moving = gaussian(t[:, None] - tau * delay, time, sigma) @ step * delay
    return (moving + 3 / 8 * rise(t - rayleigh * delay, time, sigma)) / (
        np.pi * rho * vs**2 * distance
    )


def full_space(t, offset, moment, vp, vs, rho, time, sigma):
    """The displacement around a moment tensor (Aki and Richards, equation 4.29)."""
    r = np.linalg.norm(offset)
    g = np.asarray(offset) / r
    radial, trace, across = g * (g @ moment @ g), g * np.trace(moment), moment @ g
    delays = r / vp + (np.arange(500) + 0.5) / 500 * (r / vs - r / vp)
    near = rise(t[:, None] - delays, time, sigma) @ delays * (r / vs - r / vp) / 500
    terms = [
        (near / r**4, 15 * radial - 3 * trace - 6 * across),
        (rise(t - r / vp, time, sigma) / (vp * r) ** 2, 6 * radial - trace - 2 * across),
        (rise(t - r / vs, time, sigma) / (vs * r) ** 2, -6 * radial + trace + 3 * across),
        (gaussian(t - r / vp, time, sigma) / (vp**3 * r), radial),
        (gaussian(t - r / vs, time, sigma) / (vs**3 * r), across - radial),
    ]
    return sum(np.outer(history, pattern) for history, pattern in terms) / (4 * np.pi * rho)
