"""`octweave separate`: trees, contacts and clearances against exact answers, Shapely and FCL."""

import csv
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import shapely
import trimesh
from support import ow, peak_of, refused, run, write

FLAT = ["lakes", "islands", "countries", "helsinki", "glyphs"]


@pytest.fixture
def objects(models):
    return models.parent / "objects"


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wkt(*shapes):
    rows = (shapely.to_wkt(shape, rounding_precision=-1) for shape in shapes)
    return write("a.wkt", "\n".join(rows))


def solids(*meshes):
    text, first = "", 1
    for mesh in meshes:
        text += "o part\n" + "".join(f"v {x!r} {y!r} {z!r}\n" for x, y, z in mesh.vertices.tolist())
        text += "".join(f"f {a} {b} {c}\n" for a, b, c in mesh.faces + first)
        first += len(mesh.vertices)
    return write("a.obj", text)


def cube(low, high):
    return trimesh.creation.box(bounds=np.broadcast_arrays(low, high, [0] * 3)[:2])


def pairs(source, within, *flags):
    ow(
        "separate",
        source,
        "--planar",
        "--max-level",
        4,
        "--pairs",
        "p.csv",
        "--within",
        within,
        *flags,
    )
    return {(int(row["a"]), int(row["b"])): row for row in table("p.csv")}


def relation(a, b):
    tests = {"apart": a.disjoint, "touches": a.touches, "contains": a.contains, "within": a.within}
    return next((name for name, test in tests.items() if test(b)), "overlaps")


def outline(shape):
    return shape.boundary if shape.area else shape


@pytest.mark.parametrize("name", [f"{name}.geojson" for name in FLAT] + ["gearbox.obj", "ur5e.obj"])
def test_the_expected_trees_and_contacts(objects, name):
    expected = json.loads((objects / "expected.json").read_text())[name]
    for tree in expected["trees"]:
        flags = ["--planar", "--max-level", tree["max_level"]]
        flags += ["--split-contacts"] * tree["split_contacts"]
        found = ow("separate", objects / name, *flags)
        assert (found["objects"], found["facets"]) == (expected["objects"], expected["facets"])
        assert found["min_clearance"] == pytest.approx(expected["min_clearance"], rel=1e-9)
        assert (found["origin"], found["side"]) == (tree["origin"], tree["side"])
        # The contacts that the other trees in space rest on are not exact.
        if found["dimension"] == 2 or tree["split_contacts"]:
            keys = "cells", "leaves", "depth", "unresolved"
            assert [found[key] for key in keys] == [tree[key] for key in keys]
    if found["dimension"] == 2:
        touching = expected["touching_pairs"]
        listed = pairs(objects / name, 0)
        assert found["contacts"] == len(touching)
        assert [list(pair) for pair, row in listed.items() if row["gap"] == "0.0"] == touching
        nested = [list(pair) for pair, row in listed.items() if row["gap"] != "0.0"]
        assert nested == expected["nested_pairs_filled_but_outlines_apart"]
        sampled = ow("separate", objects / name, "--planar", "--method", "sampled")
        assert sampled["unresolved"] == 0 and sampled["cells"] > found["cells"]


def test_gaps_in_the_gearbox_are_those_of_fcl(objects):
    expected = json.loads((objects / "expected.json").read_text())["gearbox.obj"]
    found = pairs(objects / "gearbox.obj", 1.1)
    for a, b, distance in expected["fcl_distances_below_1pct_extent"]:
        assert float(found[a, b]["gap"]) == pytest.approx(distance, abs=1e-6)


@pytest.mark.parametrize(("name", "within"), [("helsinki", 3), ("glyphs", 300), ("lakes", 0.5)])
def test_pairs_and_nearest_objects_are_those_of_shapely(objects, name, within):
    path = objects / f"{name}.geojson"
    shapes = shapely.get_parts(shapely.from_geojson(path.read_text()))
    distances = shapely.distance(shapes[:, None], shapes)
    found = pairs(path, within, "--nearest", "n.csv")
    assert list(found) == list(map(tuple, np.argwhere(np.triu(distances <= within, 1)).tolist()))
    for (a, b), row in found.items():
        assert row["relation"] == relation(shapes[a], shapes[b])
        assert float(row["distance"]) == pytest.approx(distances[a, b], abs=1e-8)
    np.fill_diagonal(distances, np.inf)
    ow("separate", path, "--planar", "--nearest", "apart.csv", "--skip-contacts")
    for file, due in ("n.csv", distances), ("apart.csv", np.where(distances, distances, np.inf)):
        for own, row in enumerate(table(file)):
            other, distance = int(row["nearest"]), float(row["distance"])
            assert distance == pytest.approx(due[own].min(), abs=1e-8) == due[own, other]
            assert distance > 0 or other == due[own].argmin()
            ends = [
                shapely.Point(float(row[f"x{end}"]), float(row[f"y{end}"]))
                for end in ("", "_nearest")
            ]
            assert ends[0].distance(ends[1]) == pytest.approx(distance, abs=1e-8)
            assert shapely.dwithin(ends, shapes[[own, other]], 1e-8).all()


@pytest.mark.parametrize("seed", range(3))
def test_relations_on_a_small_lattice_are_those_of_shapely(seed):
    rng = np.random.default_rng(seed)

    def corners(count):
        return rng.integers(0, 7, (count, 2)) + 6_000_000 * seed

    def box():
        return shapely.envelope(shapely.MultiPoint(corners(2)))

    makers = [
        lambda: shapely.Point(corners(1)[0]),
        lambda: shapely.LineString(corners(rng.integers(2, 4))),
        lambda: shapely.Polygon(corners(rng.integers(3, 6))),
        box,
        lambda: shapely.convex_hull(shapely.MultiPoint(corners(20))),
        lambda: shapely.envelope(shapely.MultiPoint(corners(9))) ^ box(),
    ]
    shapes = [makers[n % 6]() for n in range(180)]
    shapes = [one for one in shapes if one.is_valid and one.is_simple and not one.is_empty]
    shapes = [one for one in shapes if one.geom_type != "GeometryCollection"]
    found = pairs(wkt(*shapes), 99)
    for a, b in itertools.combinations(range(len(shapes)), 2):
        assert found[a, b]["relation"] == relation(shapes[a], shapes[b]), (shapes[a], shapes[b])
        assert float(found[a, b]["gap"]) == pytest.approx(
            outline(shapes[a]).distance(outline(shapes[b])), abs=1e-8
        )
    assert len({row["relation"] for row in found.values()}) == 5


@pytest.mark.parametrize("shear", [0, 1])
def test_relations_of_boxes_on_a_small_lattice(shear):
    rng = np.random.default_rng(shear)
    low = rng.integers(0, 4, (60, 3))
    high = low + rng.integers(1, 4, (60, 3))
    meshes = [cube(*ends) for ends in zip(low, high, strict=True)]
    for mesh in meshes:
        mesh.vertices = (
            mesh.vertices @ [[1, shear, 0], [0, 1, 2 * shear], [shear, 0, 1]] + shear * 1e6
        )
    found = pairs(solids(*meshes), 99)
    for (a, b), row in found.items():
        shared = (np.minimum(high[a], high[b]) - np.maximum(low[a], low[b])).min()
        holds = [
            (low[p] <= low[q]).all() and (high[q] <= high[p]).all() for p, q in ((a, b), (b, a))
        ]
        cases = {
            "apart": shared < 0,
            "touches": shared == 0,
            "contains": holds[0],
            "within": holds[1],
        }
        assert row["relation"] == next((name for name in cases if cases[name]), "overlaps"), (a, b)
    assert len({row["relation"] for row in found.values()}) == 5


@pytest.mark.parametrize(
    ("low", "high", "due"),
    [
        ([1, 0, 0], [2, 1, 1], ("touches", 0, 0)),
        ([1, 0.3, 0.2], [1.4, 0.7, 0.6], ("touches", 0, 0)),
        ([0.4, 0.4, 1.005], [0.6, 0.6, 3], ("apart", 0.005, 0.005)),
        ([0.4, 0.4, 1], [0.6, 0.6, 3], ("touches", 0, 0)),
        ([0.4, 0.4, 0.9], [0.6, 0.6, 3], ("overlaps", 0, 0)),
        ([0.4, 0.4, 1 - 2**-40], [0.6, 0.6, 3], ("overlaps", 0, 0)),
        (-1, 2, ("within", 0, 1)),
    ],
)
def test_the_unit_cube_and_another(low, high, due):
    row = pairs(solids(cube(0, 1), cube(low, high)), 0.5)[0, 1]
    assert (row["relation"], float(row["distance"]), float(row["gap"])) == pytest.approx(due)


@pytest.mark.parametrize(
    ("corners", "due"),
    [
        ([[0, 0, 1], [1, 0, 1], [0, 2, 1]], "touches"),
        ([[0, 0, 0.5], [1, 0, 0.5], [0, 1, 0.5]], "contains"),
        ([[0, 0, 0.5], [2, 0, 0.5], [0, 2, 0.5]], "overlaps"),
        ([[0, 0, 0], [1, 1, 1], [1, 1, 1]], "contains"),
        ([[1, 1, 1], [2, 1, 1], [1, 2, 2]], "touches"),
    ],
)
def test_an_open_surface_is_not_filled(corners, due):
    sheet = trimesh.Trimesh(corners, [[0, 1, 2]], process=False)
    assert pairs(solids(cube(0, 1), sheet), 0)[0, 1]["relation"] == due


def test_a_tolerance_widens_what_touches():
    source = wkt(shapely.box(0, 0, 10, 1), shapely.box(4.5, 1.2, 5.5, 2.2))
    plain, wide = ow("separate", source), ow("separate", source, "--tolerance", 0.25)
    assert plain["min_clearance"] == wide["min_clearance"] == pytest.approx(0.2)
    assert (plain["contacts"], wide["contacts"], wide["cells"]) == (0, 1, 1) and plain["cells"] > 1
    assert pairs(source, 0, "--tolerance", 0.25)[0, 1]["relation"] == "touches"


@pytest.mark.parametrize("method", ["top-down", "sampled"])
def test_a_hairline_gap_is_reported_within_a_small_budget(method):
    lines = [shapely.LineString([(0, y), (1, 0.3 + y)]) for y in (0, 1e-13, 0.5)]
    flags = [wkt(*lines), "--method", method, "--max-cells", "1e6"]
    assert peak_of("separate", *flags, "--memory", "64MiB") < 64 << 20
    done = run("separate", *flags, "--json")
    (pair,) = json.loads(done.stdout)["unresolved_pairs"]
    assert (pair["a"], pair["b"]) == (0, 1) and pair["leaves"] > 0
    assert "--max-cells" in done.stderr and "0 and 1 at" in done.stderr


@pytest.mark.parametrize("balance", ["none", "corner"])
def test_the_stored_tree_has_each_leafs_objects_and_distance(balance):
    shapes = [shapely.Point(3.1, 3).buffer(2), shapely.LineString([(0, 5.3), (9, 5.01)])]
    shapes += [shapely.box(7, 0, 9, 2), shapely.box(6, 2, 8, 4), shapely.Point(2.5, 2.6)]
    report = ow("separate", wkt(*shapes), "--balance", balance, "-o", "a.owv")
    assert ow("check", "a.owv")["digest"] == report["digest"]
    assert (
        (report["elements"] == report["leaves"]) == (report["nodes"] is None) == (balance == "none")
    )
    assert (
        ow("separate", "a.wkt", "--balance", balance, "-o", "b.owv", "--threads", 1)["digest"]
        == report["digest"]
    )
    ow("export", "a.owv", "a.csv")
    for row in table("a.csv"):
        side = report["side"] / 2 ** int(row["level"])
        low = report["origin"] + side * np.array([int(row["i"]), int(row["j"])])
        cell = shapely.box(*low, *(low + side))
        met = [n for n, shape in enumerate(shapes) if outline(shape).intersects(cell)]
        assert (int(row["objects"]), int(row["object"])) == (len(met), min(met, default=-1))
        assert len(met) < 2 or met == [2, 3]
        distances = shapely.distance(cell.centroid, shapes)
        assert (
            float(row["distance"])
            == pytest.approx(distances.min())
            == distances[int(row["nearest"])]
        )


def test_the_distance_field_at_points_in_space():
    points = np.random.default_rng(3).uniform(-2, 6, (200, 3))
    np.savetxt("points.csv", points, delimiter=",", header="x,y,z")
    boxes = [(0, 3), (1, 2), (4, 5)]
    ow(
        "separate",
        solids(*(cube(*box) for box in boxes)),
        "--points",
        "points.csv",
        "--distances",
        "d.csv",
    )
    due = np.array([np.linalg.norm(points - points.clip(*box), axis=1) for box in boxes]).T
    rows = table("d.csv")
    assert np.allclose([float(row["distance"]) for row in rows], due.min(axis=1))
    # Inside two, the smaller is the nearest.
    assert [int(row["nearest"]) for row in rows] == [
        [1, 2, 0][n] for n in due[:, [1, 2, 0]].argmin(axis=1)
    ]


def test_names_stay_text_and_a_lone_object_has_no_nearest():
    names = ['=HYPERLINK("x")', "a,b\nc"]
    features = [
        {
            "type": "Feature",
            "properties": {"tag": name},
            "geometry": {"type": "Point", "coordinates": [500 + n, 0]},
        }
        for n, name in enumerate(names)
    ]
    write("a.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    row = pairs("a.geojson", 1, "--id-field", "tag")[0, 1]
    assert (row["name_a"], row["name_b"]) == ("'" + names[0], "a,b c")
    report = ow("separate", wkt(shapely.Point(500, 1)), "--nearest", "n.csv", "-o", "a.owv")
    assert (report["cells"], report["min_clearance"], table("n.csv")[0]["nearest"]) == (1, None, "")
    assert ow("info", "a.geojson")["objects"] == 2


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("--method sampled", 2, "two dimensions"),
        ("--tolerance -1", 2, "0 or more"),
        ("--pairs p.csv --within nan", 2, "0 or more"),
        ("--pairs p.csv --nearest ./p.csv", 2, "two outputs"),
        ("--pairs a.obj", 1, "replace the input"),
        ("--pairs p.csv -o tree.png", 2, "database"),
        ("--pairs p.csv --points none.csv --distances d.csv", 1, "none.csv"),
    ],
)
def test_wrong_flags_leave_no_output(flags, status, words):
    assert words in refused(
        "separate", solids(cube(0, 1), cube(2, 3)), *flags.split(), status=status
    )
    assert not Path("p.csv").exists()


@pytest.mark.parametrize("seed", range(4))
def test_objects_whose_boxes_all_overlap(seed):
    """Slanted lines and strips, and rings within rings, with small things among and inside them."""
    rng = np.random.default_rng(seed)
    if seed % 2:
        shapes = [shapely.Point(0, 0).buffer(3 * n, 3).exterior for n in range(1, 80)]
    else:
        shapes = [
            shapely.LineString([(-2 * n, 2 * n), (200 - 2 * n, 170 + 2 * n)]) for n in range(80)
        ]
    shapes = [
        shape.buffer(0.7, 1) if seed > 1 and n % 2 else shape for n, shape in enumerate(shapes)
    ]
    small = shapely.points(rng.uniform(-100, 200, (120, 2)))
    holes = shapely.box(*(corners := 300 + 3 * np.indices((9, 9)).reshape(2, -1)), *(corners + 2))
    lake = shapely.box(290, 290, 340, 340) - shapely.union_all(holes)
    shapes = np.array(
        [
            *shapes,
            *small[:60],
            *shapely.buffer(small[60:], 0.2, quad_segs=1),
            lake,
            *shapely.points(rng.uniform(295, 330, (30, 2))),
        ]
    )
    distances = shapely.distance(shapes[:, None], shapes) + np.diag(np.full(len(shapes), np.inf))
    points = rng.uniform(-100, 340, (400, 2))
    write("points.csv", "x,y\n" + "".join(f"{x},{y}\n" for x, y in points))
    flags = [
        "--nearest",
        "n.csv",
        "--pairs",
        "p.csv",
        "--within",
        2.5,
        "--points",
        "points.csv",
        "--distances",
        "d.csv",
    ]
    report = ow("separate", wkt(*shapes), *flags)
    nearest, pairs, field = (
        np.genfromtxt(f"{name}.csv", delimiter=",", skip_header=1) for name in "npd"
    )
    assert nearest[:, 2] == pytest.approx(distances.min(axis=1), abs=1e-9)
    assert pairs[:, :2].tolist() == np.argwhere(np.triu(distances <= 2.5)).tolist()
    assert field[:, 3] == pytest.approx(
        shapely.distance(shapes[:, None], shapely.points(points)).min(axis=0), abs=1e-9
    )
    outlines = np.where(shapely.area(shapes) > 0, shapely.boundary(shapes), shapes)
    assert report["contacts"] == np.triu(shapely.intersects(outlines[:, None], outlines), 1).sum()
