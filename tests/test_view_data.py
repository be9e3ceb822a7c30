"""What the viewer's server sends, against exports, NumPy and the other commands."""

import itertools
from pathlib import Path

import netCDF4
import nibabel
import nrrd
import numpy as np
import pytest
import trimesh
from browser import viewing
from support import BASIN, ROOT, flat, ow, recipe, write

EXAMPLES = ROOT / "examples"
AXES = [[1, 2], [0, 2], [0, 1]]


def picture(viewer, axis, at, window, size=(61, 47), **more):
    """A slice's packet, with its pixels' centres."""
    packet = viewer.ask("slice", axis=axis, at=at, window=window, size=size, **more)
    (left, right), (bottom, top) = packet["window"]
    shares = [(np.arange(n) + 0.5) / n for n in packet["size"]]
    grid = np.meshgrid(left + shares[0] * (right - left), top - shares[1] * (top - bottom))
    return packet, np.insert(np.stack(grid, -1).reshape(-1, 2), axis, at, axis=1)


def boxes(files):
    corners = files["points"][files["elements"]]
    return corners.min(axis=1), corners.max(axis=1)


def holders(files, points):
    """The element at each point, or -1, by trying them all."""
    low, high = boxes(files)
    is_in = ((low <= points[:, None]) & (points[:, None] < high)).all(axis=2)
    return np.where(is_in.any(axis=1), is_in.argmax(axis=1), -1)


def porous(seed, shape=(13, 10, 9), affine=None):
    """A mesh of random labels and voids, with some large elements. Returns its image."""
    random = np.random.default_rng(seed)
    image = random.integers(0, 4, shape).astype("u1")
    image[:8, :8, 4:8] = 2
    image[8:, :4, :4] = 0
    nibabel.save(nibabel.Nifti1Image(image, np.eye(4) if affine is None else affine), "image.nii")
    ow("mesh", "image.nii", "--labels", "-o", "a.owv")
    return image


def skin_of(viewer, **query):
    """Each face's corners in the world, its outward axis and sign, and the packet."""
    lattice, packet = viewer.ask("describe")["layers"][0]["lattice"], viewer.ask("surface", **query)
    faces = packet["faces"].reshape(-1, 4).astype(np.int64)
    size, axis, upper = 1 << (faces[:, 3] & 255), faces[:, 3] >> 9 & 3, faces[:, 3] >> 8 & 1
    turns = np.array([[0, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]])
    steps = np.array(
        [np.roll(turns + [up, 0, 0], a, axis=1) for a, up in zip(axis, upper, strict=True)]
    )
    ticks = np.minimum((faces[:, None, :3] + steps) * size[:, None, None], lattice["ends"])
    return lattice["origin"] + ticks @ np.array(lattice["steps"]), axis, 2 * upper - 1, packet


def enclosed(corners, sign):
    """The volume within some faces, and the sum of their area vectors: 0 if they close."""
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 0]) * sign[:, None]
    return abs((areas * corners[:, 0]).sum() / 3), areas.sum(axis=0)


@pytest.mark.parametrize("seed", range(3))
def test_a_slice_has_the_value_and_level_of_the_element_at_each_pixel(seed):
    ow("mesh", BASIN, "--fmax", 0.15, "-o", "a.owv")
    files, random = flat("a.owv"), np.random.default_rng(seed)
    low, high = boxes(files)
    with viewing("a.owv") as viewer:
        bounds = np.array(viewer.ask("describe")["bounds"])
        at, window = (
            random.uniform(*bounds[seed]),
            bounds[AXES[seed]] + random.uniform(-3000, 3000, (2, 2)),
        )
        packet, points = picture(viewer, seed, at, window.tolist(), field=viewer.field("vp"))
        levels = picture(viewer, seed, at, window.tolist(), field=viewer.field("level"))[0]
        found = holders(files, points)
        probe = dict(viewer.ask("probe", point=points[found >= 0][7].tolist())["facts"])
    np.testing.assert_array_equal(packet["values"], np.where(found < 0, np.nan, files["vp"][found]))
    np.testing.assert_array_equal(packet["levels"], np.nan_to_num(levels["values"] + 1))
    assert np.ptp((high - low)[found, 0][found >= 0] * 2 ** levels["values"][found >= 0]) < 1e-6
    assert packet["range"] == [files["vp"].min(), files["vp"].max()]
    element = found[found >= 0][7]
    assert probe["Element"] == str(element)
    assert float(probe["vs"].removesuffix(" m/s")) == pytest.approx(files["vs"][element], rel=1e-6)
    assert np.array(probe["Size"].split(" × "), float) == pytest.approx((high - low)[element])


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_marks_are_the_hanging_nodes_nearest_to_the_plane(dimension):
    domain = f"min = {[0] * dimension}\nmax = {[1] * dimension}"
    ball = f"level = 4\nshell = {{ center = {[0.4] * dimension}, radius = 0.2 }}"
    ow("mesh", recipe(ball, domain=domain), "-o", "a.owv")
    files, at = flat("a.owv"), 0.34 * (dimension - 2)
    points = np.pad(files["points"], [(0, 0), (0, 3 - files["points"].shape[1])])
    low, high = boxes({**files, "points": points})
    hanging, due = set(files["hanging"][:, 0]), set()
    for element in np.flatnonzero((low[:, 2] <= at) & (at <= high[:, 2])):
        nodes = files["elements"][element]
        away = abs(points[nodes, 2] - at)
        due |= {tuple(points[node, :2]) for node in nodes[away == away.min()] if node in hanging}
    with viewing("a.owv") as viewer:
        marks = picture(viewer, 2, at, [[0, 1], [0, 1]], (400, 400), hanging=True)[0]["hanging"]
        few = picture(viewer, 2, at, [[0, 1], [0, 1]], (20, 20), hanging=True)[0]["hanging"]
    assert {(x, y) for x, y, _ in marks} == due and len(due) > 20 and not few
    assert [z for *_, z in marks] == pytest.approx([at] * len(marks))


@pytest.mark.parametrize("seed", range(4))
def test_the_skin_is_the_faces_between_solid_and_void(seed):
    turn = trimesh.transformations.random_rotation_matrix(np.random.default_rng(seed).random(3))
    affine = [np.eye(4), np.diag([-2.0, 1, 0.5, 1]), turn, turn @ np.diag([1, -1, 3, 1])][seed]
    image = porous(seed, affine=affine)
    with viewing("a.owv") as viewer:
        corners, axis, sign, packet = skin_of(viewer, triangles=100_000)
        labels = viewer.ask("labels", field=viewer.field("label"))
        painted = viewer.ask("paint", field=viewer.field("label"), triangles=100_000)["values"]
    indices = (
        nibabel.affines.apply_affine(np.linalg.inv(nibabel.load("image.nii").affine), corners) + 0.5
    )
    ranges = np.rint([indices.min(axis=1), indices.max(axis=1)]).astype(int)
    found = []
    for low, high, a, up, place in zip(*ranges, axis, sign, painted, strict=True):
        low[a] -= up > 0
        high[a] = low[a] + 1
        cells = itertools.product(*map(range, low, high))
        found += [(*cell, a, up, int(labels["ids"][int(place)])) for cell in cells]
    padded, due = np.pad(image, 1), []
    for a, up in itertools.product(range(3), (-1, 1)):
        is_bare = (image > 0) & (np.roll(padded, -up, a)[1:-1, 1:-1, 1:-1] == 0)
        due += [(*cell, a, up, image[tuple(cell)]) for cell in np.argwhere(is_bare)]
    assert sorted(found) == sorted(due) and packet["reduced"] is None
    assert (
        labels["ids"] == ["1", "2", "3"]
        and sum(labels["counts"]) == ow("info", "a.owv")["elements"]
    )


def test_a_skin_with_few_triangles_is_coarse_but_closed_and_a_box_has_the_detail():
    ball = 'level = 8\nvoid = "outside"\nball = { center = [0.5, 0.5, 0.5], radius = 0.4 }'
    ow("mesh", recipe(ball.replace("level = 8", "level = 7")), "-o", "a.owv")
    with viewing("a.owv") as viewer:
        corners, _, sign, packet = skin_of(viewer, triangles=20_000)
        near, _, _, fine = skin_of(
            viewer, triangles=20_000, within=[[0.85, 0.45, 0.45], [0.95, 0.55, 0.55]]
        )
    volume, closure = enclosed(corners, sign)
    assert len(corners) <= 10_000 and "level 5" in packet["reduced"] and not closure.any()
    assert volume == pytest.approx(4 / 3 * np.pi * 0.4**3, rel=0.08)
    assert fine["reduced"] is None and abs(np.linalg.norm(near - 0.5, axis=2) - 0.4).max() < 2 / 128


def test_a_body_is_deformed_and_coloured_by_its_node_fields():
    np.save("block.npy", np.ones((4, 5, 8), "u1"))
    ow("mesh", "block.npy", "--labels", "-o", "a.owv")
    material = "--modulus", 100, "--poisson", 0.25, "--ends", "sliding", "--tolerance", 1e-10
    ow("solve", "elastic", "a.owv", *material, "--compress", "z", "-o", "b.owv")
    with viewing("b.owv") as viewer:
        corners, _, _, packet = skin_of(viewer, triangles=10_000)
        painted = viewer.ask("paint", field=viewer.field("displacement"), triangles=10_000)[
            "values"
        ]
        cut, points = picture(viewer, 0, 1.2, [[0, 4], [0, 7]], field=viewer.field("uz"))
    # The block shortens by 1%, and widens by a quarter of that.
    moves, corners = packet["moves"].reshape(-1, 3), corners.reshape(-1, 3)
    assert np.ptp(moves - corners * [0.0025, 0.0025, -0.01], axis=0) == pytest.approx(0, abs=1e-6)
    assert painted == pytest.approx(np.linalg.norm(moves, axis=1), abs=1e-7)
    assert cut["values"] == pytest.approx(-0.01 * (points[:, 2] + 0.5), abs=1e-7)


def test_an_isosurface_and_its_download_are_those_of_iso():
    scan = EXAMPLES / "scan.nrrd"
    ow("iso", scan, "--value", "90,120", "-o", "both.ply")
    ow("iso", scan, "--value", 90, "-o", "one.ply")
    due = trimesh.load("one.ply", process=False)
    with viewing(scan) as viewer:
        packet = viewer.ask("surface", values=[90], triangles=10**6)
        coarse = viewer.ask("surface", values=[90], triangles=len(due.faces) // 3)
        outside = viewer.ask("surface", values=[90], triangles=10**6, within=[[900] * 3, [901] * 3])
        histogram = viewer.ask("histogram")
        assert viewer.get(viewer.route("download", values=[90, 120], format="ply")) == (
            200,
            Path("both.ply").read_bytes(),
        )
    assert packet["positions"].reshape(-1, 3) + packet["origin"] == pytest.approx(
        due.vertices, abs=1e-5
    )
    assert (packet["triangles"].reshape(-1, 3) == due.faces).all() and packet["reduced"] is None
    assert 0 < len(coarse["triangles"]) <= len(due.faces) and "1/2" in coarse["reduced"]
    # The coarse samples are 1 mm apart.
    middles = [np.median(own["positions"].reshape(-1, 3), axis=0) for own in (coarse, packet)]
    assert middles[0] == pytest.approx(middles[1], abs=1)
    assert not len(outside["triangles"])
    samples = nrrd.read(str(scan))[0]
    assert histogram["counts"] == np.histogram(samples, len(histogram["counts"]))[0].tolist()


def test_a_volume_past_the_budget_is_read_in_place():
    x = np.arange(300, dtype="f4") - 149.5
    np.save("ball.npy", 100 - np.sqrt(x**2 + x[:, None] ** 2 + x[:, None, None] ** 2))
    with viewing("ball.npy", "--memory", "128MiB") as viewer:
        rough, full = (
            viewer.ask("surface", values=[0], triangles=10**6, rough=own) for own in (True, False)
        )
        cut, points = picture(viewer, 1, 150, [[0, 299], [0, 299]])
        assert viewer.peak() < 128 << 20
    assert "1/3" in rough["reduced"] and len(full["triangles"]) > 8 * len(rough["triangles"])
    for packet in rough, full:
        assert abs(np.linalg.norm(packet["positions"].reshape(-1, 3), axis=1) - 100).max() < 0.1
    assert cut["values"] == pytest.approx(
        100 - np.linalg.norm(np.floor(points + 0.5) - 149.5, axis=1), abs=1e-4
    )


def test_labels_that_a_double_cannot_tell_apart_stay_apart():
    ids = [2**63 + 1, 2**63 + 2, 2**63 + 3]
    image = np.zeros((6, 4, 4), "u8")
    image[1], image[2:4], image[5, :2] = ids
    np.save("ids.npy", image)
    write("names.csv", f"label,name,colour\n{ids[1]},middle,#102030\n")
    with viewing("ids.npy", "--names", "names.csv") as viewer:
        assert viewer.ask("describe")["layers"][0]["field"] == 1
        labels, walls = (
            viewer.ask("labels", field=1),
            viewer.ask("surface", field=1, triangles=10**6),
        )
        row = picture(viewer, 2, 1, [[-0.5, 5.5], [0.5, 1.5]], (6, 1), field=1)[0]["values"]
        facts = dict(viewer.ask("probe", field=1, point=[3, 1, 1])["facts"])
        assert facts == {"label": f"{ids[1]} middle", "i, j, k": "3, 1, 1"}
    assert (labels["ids"], labels["counts"]) == ([str(n) for n in ids], [16, 32, 8])
    assert labels["names"] == ["", "middle", ""] and labels["colours"][3:6].tolist() == [16, 32, 48]
    places = np.rint(labels["positions"].reshape(-1, 3) + labels["origin"]).astype(int)
    assert image[tuple(places.T)].tolist() == ids and set(walls["values"]) == {0, 1, 2}
    np.testing.assert_array_equal(row, [np.nan, 0, 1, 1, np.nan, 2])


def test_a_model_has_each_variable_with_its_surfaces():
    axes = {"x": [0, 10, 30.0], "y": [0, 20.0], "z": [-40, -10, 0.0]}
    x, _, z = np.meshgrid(*axes.values(), indexing="ij")
    rows = np.column_stack(
        [
            a.ravel()
            for a in (*np.meshgrid(*axes.values(), indexing="ij"), 4000 + 10 * x, 2000 - 5 * z)
        ]
    )
    np.savetxt(
        "model.csv", rows, delimiter=",", header="x (m),y (m),z (m),vp (m/s),vs (m/s)", comments=""
    )
    with viewing("model.csv") as viewer:
        for name, value, axis, at in ("vp", 4200, 0, 20), ("vs", 2100, 2, -20):
            packet = viewer.ask("surface", field=viewer.field(name), values=[value], triangles=1000)
            places = packet["positions"].reshape(-1, 3)[:, axis] + packet["origin"][axis]
            assert len(places) and places == pytest.approx(at)
        cut, points = picture(viewer, 1, 5, [[0, 30], [-40, 0]], field=viewer.field("vp"))
        assert dict(viewer.ask("probe", point=[15, 5, -4])["facts"]) == {
            "vp": "4150 m/s",
            "vs": "2020 m/s",
        }
    assert cut["values"] == pytest.approx(4000 + 10 * points[:, 0])


def test_the_results_of_waves_are_those_in_their_files(quake):
    with viewing(quake) as viewer:
        about = viewer.ask("describe")["layers"][0]
        whole = {"axis": 2, "window": [[0, 1], [0, 1]], "size": [999, 999]}
        pga, vy = (
            viewer.ask("slice", field=viewer.field(name), number=5, **whole)
            for name in ("pga", "vy")
        )
        thin = viewer.ask("slice", field=viewer.field("vy"), number=5, **whole | {"size": [9, 9]})
        traces = viewer.ask("traces", number=1)
    with (
        netCDF4.Dataset(quake / "peaks.nc") as peaks,
        netCDF4.Dataset(quake / "snapshots.nc") as movie,
    ):
        assert (pga["values"] == peaks["pga"][::-1].ravel()).all()
        assert (vy["values"] == movie["vy"][5, ::-1].ravel()).all() and vy["values"].any()
        step = -(-len(peaks["x"]) // 9)
        assert (thin["values"] == movie["vy"][5, ::step, ::step][::-1].ravel()).all()
        assert about["times"] == movie["time"][:].tolist()
        assert np.mean(pga["window"], axis=1) == pytest.approx([peaks[a][:].mean() for a in "xy"])
        assert list(peaks["station_name"][:]) == ["west", "Zürich <b>"]
    assert about["stations"] == [["west", [4000, 10000]], ["Zürich <b>", [15000, 15000]]]
    assert about["sources"] == [[10000, 5000]]
    table = np.loadtxt(next(quake.glob("stations/Z*.csv")), delimiter=",", skiprows=1, dtype="f4")
    assert (traces["values"].reshape(6, -1) == table[:, 1:].T).all()
    assert traces["step"] == pytest.approx(table[1, 0])


def test_objects_in_space_with_their_contacts_tree_and_borders():
    places = {"left": 0, "middle": 1, "right": 3}
    parts = {
        name: trimesh.creation.box().apply_translation([x, 0, 0]) for name, x in places.items()
    }
    trimesh.Scene(parts).export("boxes.obj")
    with viewing("boxes.obj") as viewer:
        regions, tree, objects, contacts = (
            viewer.ask("surface", field=n, triangles=1000) for n in range(4)
        )
        names, facts = (
            viewer.ask("labels")["names"],
            dict(viewer.ask("probe", point=[1.7, 0, 0])["facts"]),
        )
    x = [
        own["positions"].reshape(-1, 3)[:, 0] + own["origin"][0]
        for own in (objects, contacts, regions)
    ]
    assert sorted(names) == sorted(places) and len(objects["triangles"]) == 3 * 36
    assert [x[0][objects["values"] == n].mean() for n in range(3)] == [
        places[name] for name in names
    ]
    assert x[1].tolist() == [0.5] and np.isclose(x[2], 2, atol=0.07).any() and len(tree["lines"])
    assert (facts["Object"][2:], facts["Distance"], facts["Touches"][2:]) == (
        "middle",
        "0.2",
        "left",
    )
