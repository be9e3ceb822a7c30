"""`iso --walls`, against plain counts of voxels' faces, and against trimesh and VTK."""

import csv
import json
import struct
from collections import Counter
from pathlib import Path

import nibabel
import nrrd
import numpy as np
import pytest
import pyvista
import trimesh
from PIL import Image
from scipy import ndimage, spatial
from support import ow, refused, run, with_peak, write


def saved(labels, axes=(1, 1, 1), name="a.nrrd"):
    directions = np.diag(axes) if np.ndim(axes) == 1 else np.array(axes)
    nrrd.write(name, labels, {"space directions": directions * 1.0, "space dimension": 3})
    return name


def cells(shape, count, seed=0):
    """Voronoi cells with the labels from 1."""
    seeds = np.random.default_rng(seed).random((count, 3)) * shape
    nearest = spatial.KDTree(seeds).query(np.indices(shape).reshape(3, -1).T)[1]
    return (1 + nearest).reshape(shape).astype("u2")


def faces_between(labels):
    """Each face between unlike voxels: its centre, its labels, and its direction to the greater."""
    padded, found = np.pad(labels, 1), Counter()
    for step in np.eye(3, dtype=int):
        for at in np.argwhere(padded != np.roll(padded, -step, (0, 1, 2))):
            a, b = int(padded[*at]), int(padded[*(at + step)])
            found[*(at - 1 + step / 2), min(a, b), max(a, b), *(step * (1 if a < b else -1))] += 1
    return found


def own_surfaces(name="a.obj"):
    """Each object of an OBJ file by its label, with its vertices as they were written."""
    points, faces = [], {}
    for kind, *words in map(str.split, Path(name).read_text().splitlines()):
        if kind == "o":
            own = faces[int(words[0].split("_")[1])] = []
        elif kind == "v":
            points.append(list(map(float, words[:3])))
        elif kind == "f":
            own.append([int(word.split("/")[0]) - 1 for word in words])
    return {label: trimesh.Trimesh(points, own, process=False) for label, own in faces.items()}


def assert_manifold(surface):
    """Each edge is used once in each direction, and the triangles at a vertex form one fan."""
    successors = {
        (a, b): c
        for own in surface.faces.tolist()
        for a, b, c in zip(own, own[1:] + own, own[2:] + own, strict=False)
    }  # noqa: B905
    assert len(successors) == 3 * len(surface.faces) and all(
        (b, a) in successors for a, b in successors
    )
    fans = Counter()
    while successors:
        (vertex, _), end = successors.popitem()
        fans[vertex] += 1
        while (vertex, end) in successors:
            end = successors.pop((vertex, end))
    assert set(fans.values()) == {1}


@pytest.mark.parametrize("seed", range(8))
def test_a_wall_for_each_pair_of_unlike_voxels(seed):
    random = np.random.default_rng(seed)
    kind = ["u1", "i2", "i4", "u8", "f4", "i1", "u4", "f8"][seed]
    shape = [
        (70, 3, 4),
        (1, 5, 6),
        (64, 2, 2),
        (3, 4, 30),
        (129, 2, 3),
        (65, 4, 1),
        (5, 6, 7),
        (63, 3, 2),
    ][seed]
    labels = (random.integers(0, 4, shape) - ("u" not in kind)).astype(kind)
    np.save("a.npy", np.asfortranarray(labels) if seed % 2 else labels)
    report = ow("iso", "a.npy", "--walls", "all", "-o", "a.vtp")
    walls, due = pyvista.read("a.vtp"), faces_between(labels)
    corners = walls.points[walls.regular_faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    rows = np.c_[(corners.min(1) + corners.max(1)) / 2, walls["a"], walls["b"], normals]
    assert Counter(map(tuple, rows)) == due + due
    assert (
        len(np.unique(walls.points, axis=0))
        == walls.n_points
        == len(np.unique(walls.regular_faces))
    )
    assert [report["labels"], report["triangles"]] == [3, 2 * len(due)]


@pytest.mark.parametrize(
    "finish", ["", "--smooth 10", "--smooth 5 --decimate 0.4", "--decimate 0.1"]
)
@pytest.mark.parametrize("count", [2, 3, 9])
def test_each_label_is_closed_and_manifold_even_in_noise(count, finish):
    labels = np.random.default_rng(count).integers(0, count, (9, 8, 10)).astype("u1")
    ow("iso", saved(labels, (-1, 2, 3)), "--walls", "all", *finish.split(), "-o", "a.obj")
    surfaces = own_surfaces()
    assert list(surfaces) == list(range(1, count))
    for label, surface in surfaces.items():
        assert_manifold(surface)
        slack = 0.35 if "decimate" in finish else 0.05 if finish else 1e-9
        assert surface.volume == pytest.approx(6 * (labels == label).sum(), rel=slack)


def test_an_edge_that_two_sheets_would_share_is_split():
    block = np.ones((2, 2, 3), "u1")
    block[[0, 1], [1, 0], 1] = 0
    ow("iso", saved(block), "--walls", 1, "-o", "a.obj")
    (surface,) = own_surfaces().values()
    assert_manifold(surface)
    assert len(surface.faces) == 2 * len(faces_between(block)) + 4 and surface.volume == 10


@pytest.mark.parametrize("iterations", [1, 20, 200])
def test_smoothing_keeps_volumes_and_walls_shared(iterations):
    labels = cells((40, 36, 30), 60)
    labels[np.linalg.norm(np.indices(labels.shape).T - [20, 18, 15], axis=3).T > 14] = 0
    labels[1:5, 1:5, 1:5] = 99
    flags = ["--walls", "all", "--smooth", iterations]
    ow("iso", saved(labels), *flags, "--table", "a.csv", "-o", "a.vtp")
    ow("iso", "a.nrrd", *flags, "-o", "a.obj")
    walls, surfaces = pyvista.read("a.vtp"), own_surfaces()
    for row in csv.DictReader(Path("a.csv").read_text().splitlines(True)):
        surface, voxels = surfaces[int(row["label"])], (labels == int(row["label"])).sum()
        assert [float(row["volume"]), float(row["area"])] == pytest.approx(
            [surface.volume, surface.area], abs=1e-3, rel=1e-3
        )
        assert int(row["voxels"]) == voxels and (
            voxels < 27 or abs(surface.volume / voxels - 1) < 0.02
        )
    # Only the middles of split edges are no vertices of the walls.
    assert (spatial.KDTree(walls.points).query(surface.vertices)[0] < 1e-5).mean() > 0.99
    outer = walls.extract_cells((walls["a"] == 0) & (walls["b"] < 99)).area
    assert iterations < 20 or outer == pytest.approx(4 * np.pi * 14**2, rel=0.05)


def test_decimation_keeps_every_wall_and_the_shapes():
    labels = cells((48, 40, 44), 12)
    whole = ow("iso", saved(labels), "--walls", "all", "--smooth", 10, "-o", "a.vtp")
    flags = ["--walls", "all", "--smooth", 10, "--decimate", 0.1]
    report = ow("iso", "a.nrrd", *flags, "-o", "b.vtp")
    assert report["triangles"] == pytest.approx(whole["triangles"] / 10, rel=0.01)
    before, after = (
        set(zip(own["a"], own["b"], strict=True)) for own in map(pyvista.read, ["a.vtp", "b.vtp"])
    )
    ow("iso", "a.nrrd", *flags, "-o", "a.obj")
    assert before == after
    for label, surface in own_surfaces().items():
        assert_manifold(surface)
        assert surface.volume == pytest.approx((labels == label).sum(), rel=0.02)


def test_ranges_merges_a_box_and_the_table():
    labels = cells((12, 11, 10), 9)
    chosen = np.select(
        [np.isin(labels, [2, 3, 4]), np.isin(labels, [6, 8, 9])], [labels, np.uint16(6)]
    )[:8]
    flags = ["--walls", "2-4, 6+8-9,77", "--box", "0,0,0,14,99,99", "--table", "a.csv"]
    report = ow("iso", saved(labels, (2, 1, 1)), *flags, "-o", "a.ply")
    assert report["warnings"] == ["no voxel has the label 77"]
    pairs = Counter(face[3:5] for face in faces_between(chosen))
    stored = trimesh.load("a.ply", process=False).metadata["_ply_raw"]["face"]["data"]
    assert Counter(zip(stored["a"], stored["b"], strict=True)) == pairs + pairs
    for row in csv.DictReader(Path("a.csv").read_text().splitlines(True)):
        label = int(row["label"])
        others = sorted(a + b - label for a, b in pairs if label in (a, b) and a)
        assert row["neighbours"].split() == list(map(str, others))
        assert float(row["volume"]) == 2 * int(row["voxels"]) == 2 * (chosen == label).sum()


def test_ids_of_64_bits_stay_exact():
    ids = [2**64 - 1, 2**64 - 2, 2**59 + 1]
    np.save("a.npy", np.array([[ids]], "u8"))
    ow("iso", "a.npy", "--walls", "all", "-o", "a.vtp")
    assert set(pyvista.read("a.vtp")["b"].tolist()) == set(ids)
    assert ".vtp" in refused("iso", "a.npy", "--walls", "all", "-o", "a.ply")
    ow("iso", "a.npy", "--walls", f"{ids[1]}-{ids[0]}", "--split", "-o", "each.stl")
    assert {path.stem for path in Path("each").iterdir()} == set(map(str, ids[:2]))


@pytest.mark.parametrize("ending", ["vtp", "glb"])
def test_threads_and_memory_change_nothing(ending):
    labels = np.kron(
        np.random.default_rng(1).permutation(40**3).reshape(40, 40, 40), np.ones((3, 3, 2), "u4")
    )
    np.save("a.npy", (labels % (10**6 if ending == "vtp" else 500)).astype("u4"))
    command = ["iso", "a.npy", "--walls", "all", "-o"]
    ow(*command, f"a.{ending}", "--threads", 1)
    assert with_peak(*command, f"b.{ending}", "--threads", 3, "--memory", "80MiB")[1] < 80 << 20
    assert Path(f"a.{ending}").read_bytes() == Path(f"b.{ending}").read_bytes()
    assert "--memory" in refused(*command, "c.vtp", "--smooth", 1, "--memory", "80MiB")


def document(name):
    data = Path(name).read_bytes()
    return json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])


@pytest.mark.parametrize(
    "text",
    [
        "label,name,colour\n1,Left lobe,#c80a1e\n2,Ü,#0000ff",
        "colour,name,label\n#c80a1e,Left lobe,1.0e+00\n#0000ff,Ü,2E0",
        "Name;ID;R;G;B\nLeft lobe;1,0;200;10;30\nÜ;2;0;0;255",
        "LabelValue,Name,Color_R,Color_G,Color_B,Color_A\n"
        "1,Left lobe,200,10,30,255\n2,Ü,0,0,255,255",
        "#No. Label Name: R G B A\n\n0 Unknown 0 0 0 0\n1  Left lobe  200 10 30 0\n2\tÜ\t0 0 255 0",
        "1 Left lobe 200 10 30 0 # a note\n2 Ü 0 0 255 0 #x",
        '0 0 0 0 0 0 0 ""\n1 200 10 30 1 1 1 "Left lobe"\n2 0 0 255 1 1 1 "Ü"',
        '# ITK-SnAP\n    1  200 10 30  1 1 1 "Left lobe"\n    2  0 0 255  0.5 1 1 "Ü"',
    ],
)
def test_tables_of_names(text):
    flags = ["--walls", "all", "--names", write("names.txt", text + "\n"), "--table", "a.csv"]
    report = ow("iso", saved(np.array([[[1, 2, 3]]], "u1")), *flags, "-o", "a.vtp")
    rows = [row[:3] for row in csv.reader(Path("a.csv").read_text().splitlines(True))]
    assert rows[1:3] == [["1", "Left lobe", "#c80a1e"], ["2", "Ü", "#0000ff"]]
    assert "lacks 1 of the labels, such as 3" in report["warnings"][0]
    assert "Left lobe" in pyvista.read("a.vtp").field_data["name"]


def test_a_label_has_one_colour_and_its_name_stays_text():
    name = '=../a "b" <c> #d\\'
    with open("names.csv", "w") as file:
        csv.writer(file).writerows([["label", "name", "colour"], [7, name, "#ff0000"]])
    labels = np.pad(np.array([[[7, 40]]], "u1").repeat(4, 0).repeat(4, 1).repeat(4, 2), 1)
    command = ["iso", saved(labels), "--walls", "all", "--names", "names.csv", "--table", "a.csv"]
    for output in "a.glb", "a.obj", "a.ply", "a.vtp", "a.png":
        ow(*command, "-o", output)
    rows = list(csv.reader(Path("a.csv").read_text().splitlines(True)))
    colours = {7: [255, 0, 0], 40: list(bytes.fromhex(rows[2][2][1:]))}
    assert rows[1][1] == f"'{name}" and list(own_surfaces()) == [7, 40]
    assert [node["name"] for node in document("a.glb")["nodes"]] == [name, "label_40"]
    assert document("a.glb")["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"] == [
        1,
        0,
        0,
        1,
    ]
    walls = pyvista.read("a.vtp")
    due = [colours[label] for label in walls["b"]]
    assert (
        walls["colour"].tolist() == trimesh.load("a.ply").visual.face_colors[:, :3].tolist() == due
    )
    ow("plot", "a.nrrd", "--names", "names.csv", "--slice", "x", "-o", "b.png")
    for picture in "a.png", "b.png":
        assert {tuple(own) for own in colours.values()} <= {
            own for _, own in Image.open(picture).getcolors(1 << 20)
        }
    for ending in "stl", "ply":
        ow(*command, "--split", "-o", f"each.{ending}")
        files = sorted(Path("each").iterdir())
        assert [file.name[:6] for file in files] == [f"40.{ending}", "7_%3D%"]
        assert [trimesh.load(file).volume for file in files] == pytest.approx([64, 64])
    files[0].rename("each/41.ply")
    assert "41.ply" in refused(*command, "--split", "-o", "each.stl")
    Path("each/41.ply").unlink()
    write("each/notes.txt", "mine")
    assert "notes.txt" in refused(*command, "--split", "-o", "each.stl")


@pytest.mark.parametrize("what", ["--walls all --smooth 3", "--value 0.5", "--label 1 --scale 2"])
def test_a_second_volume_is_sampled_in_the_world(what):
    ball = (np.linalg.norm(np.indices((20, 20, 20)) - 9.4, axis=0) < 7).astype("u1")
    header = {
        "space": "left-posterior-superior",
        "space directions": np.eye(3),
        "space units": ["mm"] * 3,
    }
    nrrd.write("a.nrrd", ball, header)
    # In RAS and in micrometres, with a value of x + 2 y + 3 z in LPS millimetres.
    x, y, z = 5.0 * np.indices((5, 5, 5))
    heat = nibabel.Nifti1Image(x + 2 * y + 3 * z, np.diag([-5000, -5000, 5000, 1]))
    heat.header.set_xyzt_units("micron")
    nibabel.save(heat, "heat.nii")
    command = ["iso", "a.nrrd", *what.split(), "--sample", "heat.nii", "--colormap", "grey"]
    for ending in "vtp", "ply", "glb":
        assert ow(*command, "-o", f"a.{ending}")["warnings"] == []
    surface = pyvista.read("a.vtp")
    values = surface.points @ [1, 2, 3] / (2 if "scale" in what else 1)
    assert surface["sample"] == pytest.approx(values, abs=1e-3)
    greys = trimesh.load("a.ply", process=False).visual.vertex_colors[:, 0]
    assert greys == pytest.approx(255 * (values - values.min()) / np.ptp(values), abs=1.1)
    assert "COLOR_0" in document("a.glb")["meshes"][0]["primitives"][0]["attributes"]
    assert "no value anywhere" in refused(*command, "--sample-spacing", 1, "-o", "b.ply")
    assert (
        "% of the surface" in ow(*command, "--sample-spacing", 3000, "-o", "b.png")["warnings"][0]
    )


def picture(*flags):
    ow("iso", "a.nrrd", *flags, "--size", "400x300", "-o", "a.png")
    return np.asarray(Image.open("a.png"), int)


@pytest.mark.parametrize("what", ["--walls", "--label"])
def test_pictures_have_a_legend_transparency_and_zoom(what):
    radii = np.linalg.norm(np.indices((40, 40, 40)) - 19.5, axis=0)
    saved(np.select([radii < 5, radii < 9], [2, 1]).astype("u1"))
    names = write("a.csv", "label,name,colour\n1,Shell,#0000ff\n2,Core,#ff0000\n")
    flags = [what, "1,2", "--names", names]
    plain, legend = picture(*flags, "--no-legend"), picture(*flags)
    assert (plain == legend)[60:].all() and (legend[:60, 300:] == [255, 0, 0]).all(2).any()
    seen = lambda pixels, channel: pixels[..., channel] > pixels[..., 1] + 30  # noqa: E731
    assert not seen(plain, 0).any()
    clear = picture(*flags, "--no-legend", "--opacity", "0.2,1")
    assert seen(clear, 0).sum() / seen(plain, 2).sum() == pytest.approx(25 / 81, rel=0.2)
    zoomed = picture(*flags, "--no-legend", "--zoom", 2)
    assert seen(zoomed, 2).sum() / seen(plain, 2).sum() == pytest.approx(4, rel=0.05)
    moved = picture(*flags, "--no-legend", "--center", "19.5,19.5,30")
    assert ndimage.center_of_mass(seen(moved, 2))[0] > 180


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--walls 1-", "is no label, range or merge"),
        ("--walls 1+2,3+2", "the label 2 is in two merges"),
        ("--walls 1+2,2+3", "the label 2 is in two merges"),
        ("--walls all --opacity 2", "--opacity is from 0 to 1"),
        ("--walls all --names bad.csv", "bad.csv: line 3: `0.5 0 0` is no colour"),
        ("--walls all --scale 0.5 --table a.ply", "--table needs a place of its own"),
        ("--walls all", "the value 0.5 is no label"),
    ],
)
def test_mistakes_are_refused_with_their_cause(flags, cause):
    write("bad.csv", "id,name,r,g,b\n1,a,0,0,0\n2,b,0.5,0,0\n")
    done = run("iso", saved(np.full((2, 2, 2), 0.5)), *flags.split(), "-o", "a.ply")
    assert done.returncode and cause.replace("`", '"') in done.stderr and not Path("a.ply").exists()


def test_an_empty_name_keeps_its_colour_and_negative_neighbours_stay_numbers():
    names = write("names.txt", '1 255 0 0 1 1 1 ""\n')
    image = saved(np.array([[[-1, 1, 3]]], "i1"))
    ow("iso", image, "--walls", "all", "--names", names, "--table", "a.csv", "-o", "a.vtp")
    row = Path("a.csv").read_text().splitlines()[2].split(",")
    assert (row[:3], row[-1]) == (["1", "", "#ff0000"], "-1 3")


@pytest.mark.parametrize("smooth", [0, 20])
def test_decimation_keeps_volumes(smooth):
    labels = cells((40, 36, 30), 20)
    flags = ["--walls", "all", "--smooth", smooth, "--decimate", 0.03]
    report = ow("iso", saved(labels, (0.2, 0.2, 2)), *flags, "-o", "a.obj")
    assert not any("volume" in warning for warning in report["warnings"])
    for label, surface in own_surfaces().items():
        assert surface.volume == pytest.approx(0.08 * (labels == label).sum(), rel=0.025)
