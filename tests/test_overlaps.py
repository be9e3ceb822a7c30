"""`octweave separate --overlaps`, against Shapely and manifold3d."""

import numpy as np
import pandas
import pytest
import shapely
import trimesh
from manifold3d import Manifold
from support import ow, write
from test_separate import wkt
from test_voronoi import scene


def pairs(*arguments):
    report = ow("separate", *arguments, "--pairs", "p.csv", "--overlaps", "--within", 1)
    return report, pandas.read_csv("p.csv")


@pytest.mark.parametrize("seed", range(8))
def test_areas_and_centroids_are_shapelys(seed):
    shapes = np.array(scene(seed, 150))
    found = pairs(wkt(*shapes), "--planar")[1]
    shared = shapes[found["a"]] & shapes[found["b"]]
    assert found["overlap"].to_numpy() == pytest.approx(shapely.area(shared), abs=1e-7)
    large = shapely.area(shared) > 1e-3
    centres = shapely.get_coordinates(shapely.centroid(shared[large]))
    assert (
        large.any()
        and np.abs(found[["x_overlap", "y_overlap"]][large] - centres).max(axis=None) < 1e-5
    )
    assert found["x_overlap"][found["overlap"] == 0].isna().all()


def as_mesh(solid):
    mesh = solid.to_mesh64()
    return trimesh.Trimesh(mesh.vert_properties, mesh.tri_verts, process=False)


@pytest.mark.parametrize("seed", range(6))
def test_volumes_and_centroids_are_manifolds(seed):
    """On a lattice faces coincide. Some files are inside out, and some are wound at random."""
    rng, solids, lines, count = np.random.default_rng(seed), [], [], 1
    kinds = [
        Manifold.cube((2, 3, 2)),
        Manifold.sphere(1.5, 20),
        Manifold.cube((5, 5, 5), True) - Manifold.cube((3, 3, 3), True),
        Manifold.cylinder(3, 2, 2, 24) - Manifold.cylinder(3, 1, 1, 24),
        Manifold.cube((1, 1, 1)),
    ]
    for number in range(14):
        turned = kinds[number % 5].rotate(rng.uniform(0, 90, 3) * (seed % 2))
        solids.append(turned.translate(rng.uniform(0, 5, 3).round(9 * (seed % 2))))
        mesh = as_mesh(solids[-1])
        is_flipped = rng.random(len(mesh.faces)) < [0, number % 2, 0.5][seed // 2]
        faces = np.where(is_flipped[:, None], mesh.faces[:, ::-1], mesh.faces) + count
        lines += [
            f"o part{number}",
            *("v {} {} {}".format(*point) for point in (mesh.vertices + 1000).tolist()),
        ]
        lines += ["f {} {} {}".format(*face) for face in faces]
        count += len(mesh.vertices)
    found = pairs(write("a.obj", "\n".join(lines)))[1]
    assert (found["overlap"] > 0.1).sum() > 10
    for row in found.itertuples():
        shared = solids[row.a] ^ solids[row.b]
        assert row.overlap == pytest.approx(shared.volume(), abs=1e-9)
        if row.overlap > 1e-3:
            centre = as_mesh(shared).center_mass + 1000
            assert [row.x_overlap, row.y_overlap, row.z_overlap] == pytest.approx(centre, abs=1e-6)


def test_the_bodies_of_one_file_and_open_surfaces():
    cube = trimesh.creation.box()
    (cube + cube.copy().apply_translation([0.75, 0, 0.5])).export("a.stl")
    found = pairs("a.stl", "--bodies")[1]
    assert found.iloc[0, -4:].tolist() == pytest.approx([0.125, 0.375, 0, 0.25])
    trimesh.Trimesh(cube.vertices + 0.5, cube.faces[1:]).export("open.stl")
    report, found = pairs("a.stl", "open.stl", "--bodies")
    assert "not closed" in report["warnings"][0] and found["overlap"].tolist()[1:] == [0, 0]
