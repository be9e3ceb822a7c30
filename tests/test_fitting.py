"""Parts, and meshes that are fitted to parts, scans and the ground."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
import trimesh
from conforming import TURN, Simplices, plate, saved
from scipy import ndimage
from statics import blobs, meshed
from support import BASIN, ROOT, ow, refused, run, with_peak, write
from test_solvers import cards, program


def fitted(surface, size, *flags, mesh=()):
    ow("mesh", saved(surface), "--size", size, *mesh, "-o", "a.owv")
    return Simplices("--fit", "part.stl", *flags)


def assert_smooth_angles(made):
    assert made.angles[0] >= 8 and made.angles[1] <= 168


def test_a_sphere_converges_at_second_order():
    sphere, errors = trimesh.creation.icosphere(6), []
    for cells in 4, 8, 16:
        made = fitted(sphere, 1 / cells)
        errors.append(1 - made.volumes.sum() / sphere.volume)
        radii = np.linalg.norm(made.points[made.boundary], axis=2)
        assert abs(radii - 1).max() < 2e-4 and made.report["warnings"] == []
        sag = 1 - np.linalg.norm(made.points[made.boundary].mean(1), axis=1).min()
        assert 0.9 * sag < made.report["max_distance"] < 2 * sag
        assert_smooth_angles(made)
    assert 0 < errors[-1] < 0.003
    assert np.log2(errors[0] / errors[2]) / 2 == pytest.approx(2, abs=0.2)


def test_nodes_of_order_2_lie_on_the_surface():
    torus = trimesh.creation.torus(1, 0.4, 200, 80).apply_transform(TURN)
    made = fitted(torus, 0.3, "--order", 2, mesh=["--surface-size", 0.15])
    x, y, z = (made.points[made.boundary.ravel()] @ TURN[:3, :3]).T
    errors = abs(np.hypot(np.hypot(x, y) - 1, z) - 0.4)
    assert np.quantile(errors, 0.99) < 1e-3 and made.jacobians().min() > 0.05
    assert made.report["volume"] == pytest.approx(torus.volume, rel=1e-3)
    assert_smooth_angles(made)


def bracket():
    """An L of two flat legs, with a chamfer."""
    outline = [(0, 0), (3, 0), (3, 0.7), (2.6, 1), (1, 1), (1, 2.5), (0, 2.5)]
    faces = [(0, n, n + 1) for n in range(1, 6)]
    return trimesh.creation.extrude_triangulation(outline, faces, 1.7)


@pytest.mark.parametrize("seed", [*range(6), 29])
def test_flat_faces_stay_flat_and_sharp_edges_are_followed(seed):
    solid = [trimesh.creation.box([1, 2, 1.5]), bracket(), trimesh.creation.icosahedron()][seed % 3]
    turn = trimesh.transformations.random_rotation_matrix(np.random.default_rng(seed).random(3))
    solid.apply_transform(turn if seed > 1 else np.eye(4))
    made = fitted(solid, 0.13 + seed % 8 / 100)
    assert made.volumes.sum() == pytest.approx(solid.volume, rel=1e-6)
    assert made.report["max_distance"] < 1e-6 and made.report["warnings"] == []
    assert sum(map(made.area, made.sets.keys() - {"part"})) == pytest.approx(solid.area, rel=1e-6)
    assert made.angles[0] >= 2


def test_the_peak_stress_at_a_hole():
    """A fine mesh from Gmsh gives 3.37, as benches/conforming.py shows."""
    Path("examples").symlink_to(ROOT / "examples")
    ow("mesh", "examples/plate.toml", "-o", "a.owv")
    assert ow("info", "examples/plate.toml")["max_level"] == 2
    flags = ["--cells", "tet", "--order", 2, "--fit", "examples/plate.stl"]
    report = ow("export", "a.owv", "plate.inp", *flags)
    assert report["volume"] == pytest.approx(20000 - 125 * np.pi, rel=1e-4)
    program("ccx", shutil.copy("examples/pull.inp", "pull.inp").removesuffix(".inp"))
    stress = runpy.run_path("examples/tutorials/peak_stress.py")["stress"]
    assert stress.max() == pytest.approx(3.37, rel=0.03) and Path("plate.png").exists()


def named_box(ending):
    """A box of 4 × 2 × 2 whose ends are objects of their own."""
    box = trimesh.creation.box(bounds=[[0, 0, 0], [4, 2, 2]])
    groups = np.array(["1st end", "sides", "Load"])[1 + box.face_normals[:, 0].round().astype(int)]
    lines = ["o box", *(f"v {x} {y} {z}" for x, y, z in box.vertices)] if ending == "obj" else []
    for name in dict.fromkeys(groups):
        if ending == "obj":
            lines += [f"g {name}", *(f"f {a} {b} {c}" for a, b, c in box.faces[groups == name] + 1)]
        else:
            facets = (
                "".join(f"vertex {x} {y} {z}\n" for x, y, z in t)
                for t in box.triangles[groups == name]
            )
            lines += [
                f"solid {name}",
                *(f"facet\nouter loop\n{f}endloop\nendfacet" for f in facets),
                "endsolid",
            ]
    return write(f"part.{ending}", "\n".join(lines))


@pytest.mark.parametrize("ending", ["stl", "obj"])
def test_objects_and_shapes_become_face_sets(ending):
    shape = '[[face_set]]\nname = "pad"\nbox = { min = [1, 0, 2], max = [2, 2, 2] }'
    text = f'[part]\nfile = "{named_box(ending)}"\nsize = 1\nsurface_size = 0.5\n{shape}\n'
    ow("mesh", write("a.toml", text), "-o", "a.owv")
    for made in Simplices(), Simplices("--fit", f"part.{ending}"):
        areas = {name: made.area(name) for name in ("set_1st_end", "Load", "sides", "pad", "xmax")}
        assert list(areas.values()) == pytest.approx([4, 4, 30, 2, 4])
    ow("export", "a.owv", "a.inp")
    deck = cards("a.inp")
    assert deck["NSET, NSET=LOAD"] == deck["NSET, NSET=XMAX"]
    assert len(deck["SURFACE, NAME=PAD, TYPE=ELEMENT"]) == 8
    ow("export", "a.owv", "a.exo")
    assert b"set_1st_end" in Path("a.exo").read_bytes()
    loads = ["--fix", "set_1st_end", "--traction", "load:3,0,0", "--traction", "pad:0,0,1"]
    report = ow("solve", "elastic", "a.owv", "--modulus", 1, "--poisson", 0.3, *loads)
    assert report["reactions"][0]["force"] == pytest.approx([-12, 0, -2], abs=1e-3)


def test_the_space_around_a_part():
    cylinder = trimesh.creation.cylinder(0.5, 3, 90)
    flags = ["--outside", "--surface-size", 0.125, "--box", "-2,-1.5,-1,3,1.5,1"]
    made = fitted(cylinder, 0.5, "--order", 2, mesh=flags)
    assert made.report["volume"] == pytest.approx(30 - cylinder.volume * 2 / 3, rel=1e-4)
    assert made.area("part") == made.area("surface") == pytest.approx(2 * np.pi, rel=0.01)
    assert made.area("xmax") == pytest.approx(6) and made.jacobians().min() > 0
    assert_smooth_angles(made)


@pytest.mark.parametrize("axes", [(1, 1, 1), (-0.5, 0.6, 0.8)])
def test_a_scans_isosurface(axes):
    grey = blobs((26, 22, 24), 1, 3).astype("f4")
    meshed(grey, "--threshold", -0.2, axes=axes)
    made = Simplices("--fit", "a.nrrd", "--fit-value", -0.2)
    on_surface = made.points[np.unique(made.sets["surface"])] / axes
    values = ndimage.map_coordinates(grey, on_surface.T, order=1, mode="nearest")
    assert abs(values + 0.2).max() < 1e-5 and len(made.sets) == 7
    fine = ndimage.zoom(grey, 4, order=1, mode="nearest", grid_mode=True)
    volume = (fine >= -0.2).sum() / 64 * abs(np.prod(axes))
    assert made.volumes.sum() == pytest.approx(volume, rel=0.005)
    assert made.report["max_distance"] < 0.6 and made.report["warnings"] == []
    assert made.angles[0] >= (8 if axes == (1, 1, 1) else 5)
    message = refused("export", "a.owv", "a.vtu", "--cells", "tet", "--fit", "a.nrrd", status=2)
    assert "--fit-value -0.2" in message


@pytest.mark.parametrize("background", [[], ["--keep-background"]])
def test_labels_share_their_smoothed_walls(background):
    labels = np.argmax([blobs((24, 20, 22), seed, 3) for seed in range(4)], axis=0).astype("u1")
    meshed(labels, "--labels", *background)
    made = Simplices("--fit", "a.nrrd")
    found, due = np.bincount(made.fields["label"], made.volumes), np.bincount(labels.ravel())
    assert found[1:] == pytest.approx(due[1:], rel=0.03) and made.angles[0] >= 2
    assert (found.sum() == pytest.approx(labels.size)) == bool(background)
    voxels = tuple(np.rint(made.corners.mean(1)).astype(int).T)
    assert np.average(labels[voxels] == made.fields["label"], weights=made.volumes) > 0.93


def test_the_ground():
    x, y = np.meshgrid(*[np.linspace(0, 20000, 81)] * 2)
    height = lambda x, y: -900 + 700 * np.sin(x / 3000) * np.cos(y / 4000)  # noqa: E731
    table = np.column_stack([x.ravel(), y.ravel(), height(x, y).ravel()])
    np.savetxt("ground.csv", table, delimiter=",", header="x,y,z", comments="")
    flags = ["--topography", "ground.csv", "--depth-from", "ground", "--surface-size", 700]
    ow("mesh", BASIN, "--fmax", 0.03, *flags, "-o", "a.owv")
    made = Simplices("--fit", "ground.csv")
    x, y, z = made.points[np.unique(made.sets["surface"])].T
    assert abs(z - height(x, y)).max() < 2 and made.fields["vs"].min() > 0
    assert made.area("zmin") == pytest.approx(4e8) and made.area("surface") > 4e8
    assert_smooth_angles(made)


def test_an_open_surface_is_refused_with_the_place():
    box = trimesh.creation.box(bounds=[[0, 0, 0], [2, 2, 2]])
    box.update_faces(box.face_normals[:, 2] < 0.5)
    message = refused("mesh", saved(box), "--size", 1, "-o", "a.owv")
    assert (
        "part.stl: the surface is open along 4 edges, as at x = " in message and "z = 2" in message
    )


def test_a_thin_feature_gets_a_warning_with_the_place():
    disc = trimesh.creation.icosphere(4).apply_scale([1, 1, 0.03]).apply_translation([0, 0, 2.13])
    both = trimesh.creation.icosphere(3) + disc
    (warning,) = ow("mesh", saved(both), "--size", 0.25, "-o", "a.owv")["warnings"][:1]
    assert "wide at x = " in warning and "z = 2.1" in warning
    warning = Simplices("--fit", "part.stl").report["warnings"][0]
    assert "thinner than the cells" in warning and "z = 2.1" in warning


def test_the_wrong_surface_or_size_is_refused():
    ow("mesh", saved(trimesh.creation.icosphere(2)), "--size", 0.1, "-o", "a.owv")
    export = ["export", "a.owv", "a.vtu", "--cells", "tet", "--fit"]
    assert "does not follow" in refused(*export, saved(trimesh.creation.icosphere(2, 0.5), "b.stl"))
    assert "misses the mesh" in refused(*export, saved(trimesh.creation.icosphere(2, 50), "b.stl"))
    assert "does not follow" in refused(
        *export, saved(trimesh.creation.icosphere(2, 0.01), "b.stl")
    )
    assert "less than a cell" in refused("mesh", "b.stl", "--size", 1, "-o", "b.owv")
    assert "needs --size" in refused("mesh", "part.stl", "-o", "b.owv", status=2)
    assert "too many cells" in refused("mesh", "part.stl", "--size", 1e-9, "-o", "b.owv")
    assert "for parts" in refused("mesh", BASIN, "--size", 1, "-o", "b.owv", status=2)


def test_the_advised_memory_is_enough_and_threads_change_nothing():
    ow("mesh", saved(plate()), "--size", 1, "-o", "a.owv")
    export = ["export", "a.owv", "--cells", "tet", "--order", 2, "--fit", "part.stl"]
    memory = "64MiB"
    while (done := run(*export, "a.vtu", "--memory", memory, "--threads", 1)).returncode:
        memory = done.stderr.split("--memory ")[1].split()[0]
    assert with_peak(*export, "b.vtu", "--memory", memory)[1] < int(memory[:-3]) << 20
    assert Path("a.vtu").read_bytes() == Path("b.vtu").read_bytes()
