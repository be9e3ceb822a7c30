"""Parts to mesh, and plain checks of tetrahedra and of OpenFOAM's files."""

import itertools
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import shapely
import trimesh
from support import ow, skip

#: The ends of a quadratic tetrahedron's edges in VTK's order. A triangle has the first three.
EDGES = np.array([[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]])
TURN = trimesh.transformations.euler_matrix(0.4, 0.7, 0.2)


def saved(surface, name="part.stl"):
    surface.export(name)
    return name


def plate(segments=24):
    """100 × 40 × 5, with a hole of 10 across."""
    outline = shapely.box(0, 0, 100, 40) - shapely.Point(50, 20).buffer(5, segments)
    flat = shapely.get_coordinates(shapely.constrained_delaunay_triangles(outline))
    points, faces = np.unique(flat.reshape(-1, 4, 2)[:, :3].reshape(-1, 2), True, True, axis=0)[::2]
    solid = trimesh.creation.extrude_triangulation(points, faces.reshape(-1, 3), 5)
    solid.fix_normals()
    return solid


def measures(corners):
    """The signed volume or area of each simplex."""
    edges = corners[:, 1:] - corners[:, :1]
    return np.linalg.det(edges) / (6 if edges.shape[1] == 3 else 2)


class Simplices:
    """An export to flat files, which has been checked for conformity and against its own report."""

    def __init__(self, *flags, database="a.owv"):
        self.report = ow("export", database, "tets", "--format", "npy", "--cells", "tet", *flags)
        self.points, self.nodes = np.load("tets/points.npy"), np.load("tets/elements.npy")
        self.fields, self.sets = (
            {path.stem: np.load(path) for path in Path("tets", folder).iterdir()}
            for folder in ("fields", "face_sets")
        )
        self.dimension = dimension = self.points.shape[1]
        self.cells = self.nodes[:, : dimension + 1]
        self.corners = self.points[self.cells]
        self.volumes = measures(self.corners)
        assert np.load("tets/hanging.npy").shape == (0, 5) and (self.volumes > 0).all()
        assert [self.report["elements"], self.report["nodes"]] == [
            len(self.cells),
            len(self.points),
        ]
        assert len(np.unique(self.nodes)) == len(np.unique(self.points, axis=0)) == len(self.points)
        self.check_faces()
        self.check_angles()

    def check_faces(self):
        """Each face is in two cells or in one of the standard sets, whose faces point outward."""
        subsets = list(itertools.combinations(range(self.dimension + 1), self.dimension))
        faces = np.sort(self.cells[:, subsets].reshape(-1, self.dimension))
        keys = faces.astype("i8") @ len(self.points) ** np.arange(self.dimension)
        _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
        standard = re.compile("[xyz]m(in|ax)|surface")
        self.boundary = np.concatenate([v for k, v in self.sets.items() if standard.fullmatch(k)])
        outer = self.boundary[:, : self.dimension]
        assert counts.max() <= 2 and len(outer) == (counts == 1).sum()
        assert set(map(tuple, np.sort(outer))) == set(map(tuple, faces[firsts[counts == 1]]))
        cones = np.insert(self.points[outer], 0, self.points[0], axis=1)
        assert np.isclose(measures(cones).sum(), self.volumes.sum(), rtol=1e-8)

    def check_angles(self):
        normals = np.linalg.inv(self.corners[:, 1:] - self.corners[:, :1]).transpose(0, 2, 1)
        normals = np.insert(normals, 0, -normals.sum(1), axis=1)
        normals /= np.linalg.norm(normals, axis=2, keepdims=True)
        a, b = EDGES[: 3 * self.dimension - 3].T
        angles = np.degrees(np.arccos(-(normals[:, a] * normals[:, b]).sum(2)))
        self.angles = [self.report["min_dihedral"], self.report["max_dihedral"]]
        assert np.allclose(self.angles, [angles.min(), angles.max()], atol=1e-5)

    def area(self, name):
        a, b, c = self.points[self.sets[name][:, :3].T]
        return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2

    def jacobians(self):
        """A quadratic tetrahedron's at 35 points, over that of its straight one."""
        nodes, found = self.points[self.nodes], []
        for weights in itertools.product(range(5), repeat=4):
            if sum(weights) == 4:
                at, slopes = np.divide(weights, 4), np.zeros((10, 4))
                slopes[range(4), range(4)] = 4 * at - 1
                slopes[range(4, 10), EDGES.T] = 4 * at[EDGES.T[::-1]]
                found.append(np.linalg.det((slopes[:, 1:] - slopes[:, :1]).T @ nodes))
        return np.array(found) / (6 * self.volumes)


def foam(program, *arguments, case="case"):
    """What one of OpenFOAM's programs prints."""
    if not shutil.which(program):
        skip("OpenFOAM is not installed")
    settings = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ}
    done = subprocess.run(
        [program, *arguments], cwd=case, env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


def foam_list(path, dtype):
    """The first binary list in one of OpenFOAM's files."""
    data = Path(path).read_bytes()
    found = re.compile(rb"(\d+)\s*\(").search(data, data.index(b"}"))
    return np.frombuffer(data, dtype, int(found[1]), found.end())
