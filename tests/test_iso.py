"""`octweave iso` and `index`: known answers, every output in an outside reader, and refusals."""

import gzip
import json
import sqlite3
from pathlib import Path

import numpy as np
import pytest
import trimesh
import vtk
from PIL import Image
from support import BASIN, ROOT, limit_file_size, ow, peak_of, refused, run
from vtkmodules.util.numpy_support import vtk_to_numpy

SCAN = ROOT / "examples/scan.nrrd"


def dot():
    values = np.zeros((3, 3, 3))
    values[1, 1, 1] = 1
    return values


def saved(values):
    np.save("a.npy", values)
    return "a.npy"


def nrrd(values, directions, origin="(0,0,0)", extra=""):
    sizes = " ".join(map(str, values.shape))
    header = (
        f"NRRD0004\ntype: double\ndimension: 3\nsizes: {sizes}\nspace dimension: 3\n"
        f"space directions: {directions}\nspace origin: {origin}\n{extra}"
        "endian: little\nencoding: raw\n\n"
    )
    Path("a.nrrd").write_bytes(header.encode() + values.astype("<f8").tobytes("F"))
    return "a.nrrd"


def in_vtk(path, reader=vtk.vtkXMLPolyDataReader):
    source = reader()
    source.SetFileName(str(path))
    source.Update()
    return source.GetOutput()


def iso(source, value, *flags):
    """The report, and the surface as VTK reads it."""
    report = ow("iso", source, "--value", value, "-o", "out.vtp", *flags)
    data = in_vtk("out.vtp")
    faces = vtk_to_numpy(data.GetPolys().GetConnectivityArray()).reshape(-1, 3)
    mesh = trimesh.Trimesh(vtk_to_numpy(data.GetPoints().GetData()), faces, process=False)
    normals = data.GetPointData().GetNormals()
    assert (len(mesh.vertices), len(mesh.faces)) == (report["vertices"], report["triangles"])
    return report, mesh, normals and vtk_to_numpy(normals)


def open_edges(mesh):
    return np.count_nonzero(np.unique(mesh.edges_sorted, axis=0, return_counts=True)[1] != 2)


@pytest.fixture
def volumes(models):
    return models.parent / "volumes"


def test_real_volumes_cross_the_expected_edges(volumes):
    for name, expected in json.loads((volumes / "expected.json").read_text())["volumes"].items():
        flags = ["--grid", volumes / "bluntfinxyz.bin"] if "bluntfin" in name else []
        ow("index", volumes / name, *flags, "-o", "index.owv")
        for case in expected["isovalues"]:
            stored = ow("iso", "index.owv", "--value", case["iso"], "-o", "stored.vtp")
            report, mesh, normals = iso(volumes / name, case["iso"], *flags)
            assert Path("stored.vtp").read_bytes() == Path("out.vtp").read_bytes()
            for found in report, stored:
                assert found["active_cells"] == case["active_cells"], (name, case["iso"])
                assert found["edge_vertices"] == case["sign_changing_edges"]
            # The centres of loops come first in all of their triangles, and nothing else does.
            first = np.bincount(mesh.faces[:, 0], minlength=len(mesh.vertices))
            is_centre = (first == np.bincount(mesh.faces.ravel())) & (first >= 8)
            assert is_centre.sum() >= report["vertices"] - report["edge_vertices"]
            size = np.ptp(case["crossings_bounds"], axis=0).max()
            assert np.allclose(mesh.bounds, case["crossings_bounds"], rtol=0, atol=1e-4 * size)
            mean = mesh.vertices[~is_centre].mean(axis=0)
            assert np.allclose(mean, case["crossings_mean"], rtol=0, atol=2e-5 * size)
            # The area depends on the case table, and most where many samples tie.
            slack = 0.15 if case["equals_a_sample"] else 0.05
            assert report["area"] == pytest.approx(case["vtkFlyingEdges3D"]["area"], rel=slack)
            assert report["area"] == pytest.approx(mesh.area)
            assert np.allclose(np.linalg.norm(normals, axis=1), 1)


def test_an_isovalue_equal_to_many_samples_leaves_no_hole_or_sliver(volumes):
    report, mesh, _ = iso(volumes / "ch2.nii.gz", 40, "--close")
    assert open_edges(mesh) == 0 and mesh.is_winding_consistent and mesh.area_faces.min() > 0
    assert report["volume"] == pytest.approx(mesh.volume)
    assert (report["space"], report["units"]) == ("RAS", "mm")


@pytest.mark.parametrize(
    ("shape", "nodes"),
    [
        ((320, 320, 40), 585_439),
        ((33, 33, 33), 5_803),
        ((40, 32, 32), 5_855),
        ((97, 97, 116), 160_383),
        ((256, 256, 113), 1_070_373),
    ],
)
def test_the_papers_node_counts(shape, nodes):
    report = ow("index", saved(np.zeros(shape, np.uint8)), "--leaf", 2, "-o", "a.owv")
    assert report["nodes"] == sum(report["nodes_by_depth"]) == nodes
    assert report["nodes_by_depth"][0] == 1
    assert ow("check", "a.owv")["nodes"] == ow("info", "a.owv")["nodes"] == nodes


@pytest.mark.parametrize("x", [1, -1])
def test_the_dot_faces_outward_in_either_hand(x):
    report, mesh, normals = iso(nrrd(dot(), f"({x},0,0) (0,1,0) (0,0,1)"), 0.5)
    assert (report["vertices"], report["triangles"]) == (6, 8)
    assert (report["area"], report["volume"]) == pytest.approx((3**0.5, 1 / 6))
    assert np.allclose(normals, 2 * (mesh.vertices - [x, 1, 1]))


def test_cells_that_touch_nan_are_skipped():
    values = np.zeros((4, 3, 3))
    values[1, 1, 1], values[2, 1, 1] = 1, np.nan
    report, mesh, normals = iso(saved(values), 0.5)
    assert (report["vertices"], report["triangles"], report["volume"]) == (5, 4, None)
    assert np.isfinite(mesh.vertices).all() and np.isfinite(normals).all()


def test_close_caps_the_border_and_moves_nothing():
    values = dot()
    values[0, 1, 1] = 1
    report, mesh, _ = iso(saved(values), 0.5)
    assert (report["vertices"], report["triangles"], open_edges(mesh)) == (9, 12, 4)
    assert "--close" in run("iso", "a.npy", "--value", 0.5, "-o", "a.stl").stderr
    report, closed, _ = iso("a.npy", 0.5, "--close")
    assert open_edges(closed) == 0 and report["volume"] == pytest.approx(0.5 + 1 / 12)
    assert set(map(tuple, mesh.vertices)) < set(map(tuple, closed.vertices))
    assert run("iso", "a.npy", "--value", 0.5, "--close", "-o", "a.stl").stderr == ""


def test_normals_are_in_world_space():
    i, _, k = np.indices((3, 3, 3))
    report, _, normals = iso(saved(i + k), 1.5, "--spacing", "1,1,4")
    assert np.allclose(normals, [-0.970143, 0, -0.242536], atol=1e-6)
    assert report["area"] == pytest.approx(12.369317)
    assert iso("a.npy", 1.5, "--no-normals")[2] is None


def test_a_dot_past_two_billion_samples_within_a_small_budget():
    with open("big.raw", "wb") as file:
        file.truncate(2048 * 1024 * 1030)
        file.seek(2045 + 2048 * (1021 + 1024 * 1027))
        file.write(b"\1")
    flags = ["--shape", "2048,1024,1030", "--dtype", "uint8", "--memory", "96MiB"]
    assert peak_of("iso", "big.raw", "--value", 0.5, "-o", "a.ply", *flags) <= 96 << 20
    mesh = trimesh.load("a.ply", process=False)
    assert mesh.bounds.tolist() == [[2044.5, 1020.5, 1026.5], [2045.5, 1021.5, 1027.5]]
    assert len(mesh.faces) == 8
    Path("big.raw").unlink()


def test_a_surface_larger_than_the_budget_is_the_same_file():
    saved(np.random.default_rng(5).integers(0, 4, (150, 100, 100), np.uint8))
    flags = ["--value", "1,2.5", "--close"]
    ow("iso", "a.npy", *flags, "-o", "whole.ply", "--threads", 1)
    assert Path("whole.ply").stat().st_size > 100 << 20
    assert peak_of("index", "a.npy", "-o", "a.owv", "--memory", "32MiB") <= 32 << 20
    for source in "a.npy", "a.owv":
        assert peak_of("iso", source, *flags, "-o", "parts.ply", "--memory", "40MiB") <= 40 << 20
        assert Path("parts.ply").read_bytes() == Path("whole.ply").read_bytes()
    for flag in ["--memory", "13MiB"], ["--memory", "40MiB", "--smooth", 1]:
        assert "MiB is too small" in run("iso", "a.npy", *flags, "-o", "b.ply", *flag).stderr


@pytest.mark.parametrize(
    "flags",
    [["--threads", 3], ["--close", "--memory", "256MiB"], ["--box", "1,2,9,300,250,250"]],
    ids=["threads", "too full for a thread", "box"],
)
def test_threads_that_read_a_plain_file_apart_make_the_same_surface(flags):
    """A compressed file can only be read in order. Its surface is the one to match."""
    x, rng = np.arange(256.0) - 127.3, np.random.default_rng(1)
    values = np.round(100 - np.sqrt(x**2 + x[:, None] ** 2 + x[:, None, None] ** 2)).clip(-2, 2)
    # Flat stretches and NaN leave normals to the triangles, also where two slabs meet.
    values[100:130, 25:31, :190] = rng.choice([-2, 2, np.nan], (30, 6, 190), p=[0.48, 0.48, 0.04])
    values[60:250, :, 198:204] = rng.choice([-2, 2], (190, 256, 6))
    header, samples = Path(nrrd(values, "(1,0,0) (0,1,0) (0,0,1)")).read_bytes().split(b"\n\n", 1)
    packed = header.replace(b"raw", b"gzip") + b"\n\n" + gzip.compress(samples, 1)
    Path("b.nrrd").write_bytes(packed)
    found = [
        ow("iso", f"{name}.nrrd", "--value", "0,0.5", "-o", f"{name}.ply", *flags) for name in "ab"
    ]
    assert found[0]["sheets"] == found[1]["sheets"] and found[0]["triangles"] > 10**6
    assert Path("a.ply").read_bytes() == Path("b.ply").read_bytes()


@pytest.mark.parametrize("output", ["a.ply", "a.png"])
def test_an_empty_surface_is_a_note_with_the_range(output):
    done = run("iso", saved(dot()), "--value", 2, "-o", output)
    assert done.returncode == 0 and "empty" in done.stderr and "from 0 to 1" in done.stderr
    assert Path(output).exists()


@pytest.mark.parametrize("far", [False, True])
@pytest.mark.parametrize("extension", ["ply", "stl", "obj", "glb", "vtp"])
def test_every_format_opens_in_an_outside_reader(extension, far):
    origin = np.array([500_000, 6_000_000, 0]) * far
    units = 'space units: "mm" "mm" "mm"\n'
    source = nrrd(dot(), "(0.1,0,0) (0,0.2,0) (0,0,0.4)", "({},{},{})".format(*origin), units)
    done = run("iso", source, "--value", 0.5, "-o", f"a.{extension}")
    assert ("single precision" in done.stderr) == (far and extension == "stl")
    if done.stderr:
        return
    if extension == "vtp":
        mesh = iso(source, 0.5)[1]
    else:
        mesh = trimesh.load(f"a.{extension}", force="mesh", process=False)
    if extension == "glb":
        mesh.vertices = mesh.vertices[:, [0, 2, 1]] * [1000, -1000, 1000]
    mesh.vertices -= origin
    assert np.allclose(mesh.bounds, [[0.05, 0.1, 0.2], [0.15, 0.3, 0.6]], rtol=0, atol=1e-6)
    assert len(mesh.faces) == 8 and mesh.volume == pytest.approx(0.008 / 6, rel=1e-4)


def test_several_values_give_labelled_surfaces():
    report, _, _ = iso(saved(dot() - 1), "-0.75,-0.5")
    assert [(one["value"], one["triangles"]) for one in report["sheets"]] == [
        (-0.75, 8),
        (-0.5, 8),
    ]
    labels = vtk_to_numpy(in_vtk("out.vtp").GetCellData().GetArray("value"))
    assert labels.tolist() == [-0.75] * 8 + [-0.5] * 8


def test_a_label_is_its_own_mask_whatever_its_neighbours():
    labels = np.random.default_rng(2).choice([0, 7, 2**32 - 2, 2**32 - 1], (9, 8, 7))
    for label in 7, 2**32 - 2:
        ow("iso", saved(labels.astype(np.uint32)), "--label", label, "-o", "label.stl")
        ow("iso", saved(labels == label), "--value", 0.5, "-o", "mask.stl")
        assert Path("label.stl").read_bytes() == Path("mask.stl").read_bytes()


def test_box_and_scale():
    saved(np.ones((9, 9, 9)))
    flags = ["--spacing", 0.1, "--box", "-5,0.3,0.25,0.2,0.7,99", "--close", "--scale", 10]
    report, mesh, _ = iso("a.npy", 0.5, *flags)
    assert np.allclose(mesh.bounds, [[0, 3, 3], [2, 7, 8]])
    assert report["volume"] == pytest.approx(40)
    assert "spans x 0 to 8" in refused(
        "iso", "a.npy", "--value", 1, "-o", "a.ply", "--box", "9,9,9,20,20,20"
    )


def test_a_scan_becomes_one_printable_body():
    rough, mesh, _ = iso(SCAN, 100, "--close")
    bodies = mesh.split()
    flags = ["--close", "--largest-component", "--smooth", 10, "--decimate", 0.25]
    report = ow("iso", SCAN, "--value", 100, *flags, "-o", "a.stl")
    printed = trimesh.load("a.stl")
    assert printed.is_volume and printed.body_count == 1
    assert report["dropped_pieces"] == len(bodies) - 1 > 5
    assert printed.volume == pytest.approx(max(body.volume for body in bodies), rel=0.02)
    assert len(printed.faces) == pytest.approx(rough["triangles"] / 4, rel=0.05)


def test_an_earth_model_has_z_up():
    report, mesh, normals = iso(BASIN, 1500, "--variable", "vs")
    assert mesh.bounds[1][2] <= 0 and normals[:, 2].mean() > 0.5


def picture(*arguments):
    ow("iso", *arguments, "--value", 100, "--size", "200x160", "--view", "-40,25", "-o", "a.png")
    return np.asarray(Image.open("a.png").convert("RGB"), float)


def test_rays_see_what_the_triangles_cover_from_any_source():
    cast = picture(SCAN)
    ow("index", SCAN, "-o", "a.owv", "--leaf", 3)
    assert cast.shape == (160, 200, 3) and abs(picture("a.owv") - cast).mean() < 0.1
    drawn = picture(SCAN, "--decimate", 0.99)
    assert abs(drawn - cast).mean() < 3 < abs(cast - cast[0, 0]).mean() / 3


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("--value nan -o b.ply", 2, "finite"),
        ("--value 1,1 -o b.ply", 2, "twice"),
        ("--value 1 --label 1 -o b.ply", 2, "cannot be used"),
        ("--value 1 -o b.xyz", 2, "which format"),
        ("--value 1 -o b.ply --decimate 2", 2, "share"),
        ("--value 1 -o b.ply --scale -1", 2, "scale"),
        ("--value 1 -o b.ply --view 1,2", 2, "pictures"),
        ("--value 1 -o b.ply --box 1,2", 2, "six"),
        ("--value 1 -o a.npy --format ply", 1, "replace the input"),
        ("--value 1 -o none/b.ply", 1, "folder"),
    ],
)
def test_wrong_flags_are_refused(flags, status, words):
    assert words in refused("iso", saved(dot()), *flags.split(), status=status)


def test_wrong_inputs_and_full_disks_are_refused():
    assert "no cells" in refused("iso", saved(np.ones((4, 4, 1))), "--value", 1, "-o", "b.ply")
    assert "leaf" in refused("index", "a.npy", "--leaf", 0, "-o", "b.owv", status=2)
    ow("index", "a.npy", "-o", "volume.owv")
    ow("mesh", ROOT / "examples/shell.toml", "--max-level", 2, "-o", "mesh.owv")
    assert "holds a mesh" in refused("iso", "mesh.owv", "--value", 1, "-o", "b.ply")
    assert "holds a volume" in refused("export", "volume.owv", "b.vtu")
    saved(np.random.default_rng(0).random((50, 50, 50)))
    refused("index", "a.npy", "-o", "volume.owv", preexec_fn=limit_file_size)
    refused("iso", "a.npy", "--value", 0.5, "-o", "b.ply", preexec_fn=limit_file_size)


@pytest.mark.parametrize("table", ["bricks", "leaves", "header"])
def test_a_damaged_index_is_noticed(table):
    ow("index", SCAN, "-o", "a.owv")
    with sqlite3.connect("a.owv") as database:
        row, data = database.execute(f"SELECT id, data FROM {table}").fetchone()
        changed = data[:20] + bytes([data[20] ^ 4]) + data[21:]
        database.execute(f"UPDATE {table} SET data = ? WHERE id = ?", (changed, row))
    database.close()
    assert "checksum" in refused("check", "a.owv")
    assert "checksum" in refused("iso", "a.owv", "--value", 100, "-o", "b.ply")


def test_an_index_does_not_replace_another_scan():
    Path("b.nrrd").write_bytes(SCAN.read_bytes())
    assert "another kind" in refused("index", saved(dot()), "-o", "b.nrrd")


@pytest.mark.parametrize("kind", ["i2", "u4", "f4"])
def test_info_lists_the_labels_of_a_segmentation(kind):
    labels = np.repeat([0, 3, 7, 1002], [20, 4, 2, 1]).reshape(3, 3, 3).astype(kind)
    assert ow("info", saved(labels))["labels"] == {"0": 20, "3": 4, "7": 2, "1002": 1}
    assert ow("info", saved(labels / 2))["labels"] is None


def test_a_huge_fill_value_is_drawn_like_a_large_one():
    ball = np.linalg.norm(np.indices((20, 20, 20)) - 9.5, axis=0) < 8
    large = picture(saved(np.where(ball, 101, -1e4)))
    for fill in -1e30, -np.inf:
        assert abs(picture(saved(np.where(ball, 101, fill))) - large).mean() < 1


def test_decimation_says_when_it_distorts():
    flags = ["--value", 100, "--close", "--largest-component", "-o", "a.ply", "--decimate"]
    assert "changed the area" in run("iso", SCAN, *flags, 0.01).stderr
    assert run("iso", SCAN, *flags, 0.5).stderr == ""


def test_a_slip_with_the_value_is_explained():
    np.save("a.npy", np.arange(20, 47).reshape(3, 3, 3))
    said = run("iso", "a.npy", "--value", 5, "--close", "--smooth", 1, "-o", "a.stl")
    assert "only the caps" in said.stderr and "from 20 to 46" in said.stderr
    assert "finish" in said.stdout
    assert not run("iso", "a.npy", "--value", 30, "--close", "-o", "a.stl").stderr
    assert "'--value'" in run("iso", "a.npy", "--threshold", 30, "-o", "a.stl").stderr
