"""No value, row, column or name is lost or changed on its way through."""

import csv
import json
from pathlib import Path

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
import trimesh
from support import flat, ow, recipe, refused, run, save, write


@pytest.mark.parametrize(
    ("dtype", "base"), [("i8", 2**59 + 4), ("i8", -(2**62)), ("u8", 2**64 - 9)]
)
def test_labels_of_64_bits(dtype, base):
    small = np.random.default_rng(2).integers(0, 4, (7, 6, 5))
    np.save("small.npy", small)
    np.save("large.npy", small.astype(dtype) + np.array(base, dtype))
    ow("index", "large.npy", "-o", "large.owv")
    counts = ow("info", "small.npy")["labels"]
    about = ow("info", "large.npy")
    assert about["labels"] == {str(base + int(label)): count for label, count in counts.items()}
    assert (about["min"], about["max"]) == (base, base + 3)
    ow("iso", "small.npy", "--label", 1, "-o", "small.stl")
    for source in "large.npy", "large.owv":
        sheet = ow("iso", source, "--label", base + 1, "-o", "large.stl")["sheets"][0]
        assert sheet["label"] == base + 1
        assert Path("large.stl").read_bytes() == Path("small.stl").read_bytes()
    ow("iso", "large.npy", "--label", f"{base + 1},{base + 2}", "-o", "a.obj")
    assert f"value_{base + 2}\n" in Path("a.obj").read_text()


def test_large_integers_in_netcdf_are_refused():
    ids = np.arange(8).reshape(2, 2, 2) + 2**60
    assert "2^53" in refused(
        "iso", save({"id": [tuple("zyx"), ids, {}]}), "--label", 1, "-o", "a.ply"
    )


def test_types_and_axes_of_npy(cases):
    assert "long doubles" in refused("info", cases / "npy-longdouble/a.npy")
    assert "not a real number" in refused("info", cases / "npy-longdouble/text.npy")
    four, five = (cases / f"npy-batch-axes/{name}.npy" for name in ("four", "five"))
    meshes = [ow("mesh", path, "--labels", "-o", "a.owv") for path in (four, five)]
    assert meshes[0]["digest"] == meshes[1]["digest"]
    assert sum(row["voxels"] for row in meshes[1]["labels"].values()) == 216


def test_a_volume_across_the_date_line(cases):
    bounds = ow("iso", cases / "netcdf-dateline-iso/m.nc", "--value", 2.5, "-o", "a.ply")["bounds"]
    assert bounds["min"][0] == bounds["max"][0] == 179.5


def test_rows_that_may_be_data_are_named(cases):
    flags = "--fmax", 0.3, "--box", "0,0,-4000,4000,4000,0", "--dry-run"
    layers = (cases / "hash-rows/layers.csv").read_text()
    (warning,) = ow("mesh", write("a.csv", layers), *flags)["warnings"]
    assert warning.startswith('line 2: "#1,500')
    followed = ow("mesh", write("a.csv", layers.replace("#", "")), *flags)
    assert (followed["elements"], followed["warnings"]) == (736, [])

    cells = write("cells.csv", "i,j,level\n# the corner, refined\n0,0,2\n#1,1,3\n")
    for command in ["info", cells], ["mesh", cells, "-o", "a.owv"]:
        (warning,) = ow(*command)["warnings"]
        assert "line 4" in warning
    points = write("p.csv", "name;x;y\n#7;0,1;0,2\nb;0,3;0,4\nTotal;0,4;0,6\n")
    warnings = run("query", "a.owv", "--points", points).stderr.splitlines()
    assert len(warnings) == 2 and "line 2" in warnings[0] and 'line 4: "Total' in warnings[1]


@pytest.mark.parametrize(
    "table",
    ["x,y,depth\n.1,.2,-.3", "Elevation (m),Easting,Northing\n.3,.1,.2", "x,y,depth,z\n.1,.2,9,.3"],
)
def test_points_go_by_the_names_that_models_accept(table):
    ow("mesh", recipe("level = 2"), "-o", "a.owv")
    assert ow("query", "a.owv", "--points", write("p.csv", table))["rows"][0][:3] == [0.1, 0.2, 0.3]


def test_other_columns_are_passed_through():
    kept = [['Zürich, "A"', "007", "-5"], ["=1+1", "12345678901234567890", ""]]
    with open("p.csv", "w", newline="") as file:
        rows = [[a, 0.5, b, 0.25, c] for a, b, c in kept]
        csv.writer(file).writerows([["Name", "x", "ID", "y", "distance"], *rows])
    ow("mesh", write("cells.csv", "i,j,level\n0,0,1"), "-o", "a.owv")
    found = ow("query", "a.owv", "--points", "p.csv", "--keep-columns")
    assert found["columns"][-3:] == ["Name", "ID", "distance"]
    assert [row[-3:] for row in found["rows"]] == kept
    objects = write("a.wkt", "POINT (900 0)\nPOINT (0 900)")
    ow("separate", objects, "--distances", "d.csv", "--points", "p.csv", "--keep-columns")
    printed = run("query", "a.owv", "--points", "p.csv", "--keep-columns").stdout
    kept[1][0] = "'=1+1"
    for text, last in (printed, "distance"), (Path("d.csv").read_text(), "distance_"):
        assert [row[-3:] for row in csv.reader(text.splitlines())] == [["Name", "ID", last], *kept]


def test_padding_by_axis():
    point = "level = 4\npoints = [[0.53, 0.53, 0.53]]\npadding = "
    same = [ow("mesh", recipe(point + p), "-o", "a.owv")["digest"] for p in ("[2]", "[[2, 2, 2]]")]
    assert same[0] == same[1]
    ow("mesh", recipe(point + "[[4, 2, 0]]"), "-o", "a.owv", "--balance", "none")
    ow("export", "a.owv", "a.csv")
    cells = np.loadtxt("a.csv", delimiter=",", skiprows=1)
    assert (np.ptp(cells[cells[:, 3] == 4, :3], axis=0) + 1).tolist() == [10, 6, 2]
    assert "3 numbers" in refused("mesh", recipe(point + "[[4, 2]]"), "--dry-run")


CODES = [32601, 32760, 25832, 23030, 26910, 26717, 31983, 28355, 7855, 4326, 4258, 4269, 3857]
CODES += [3035, 27700, 2157, 28992, 31370, 2154, 2056, 21781, 3006, 3067, 5514, 2193, 5070]


@pytest.mark.parametrize("code", [*CODES, 2263])
def test_the_system_of_a_shapefile_goes_out(code):
    points = shapely.points([[1, 1], [2, 2]])
    geopandas.GeoDataFrame({"a": [1, 2]}, geometry=points, crs=code).to_file("a.shp")
    ow("separate", "a.shp", "--planar", "--voronoi", "r.geojson")
    name = json.loads(Path("r.geojson").read_text())["crs"]["properties"]["name"]
    assert name.startswith("urn:") == (code in CODES)
    assert name.endswith("CRS84") if code == 4326 else pyproj.CRS(name).to_epsg() == code


def test_degrees_in_a_system_outside_epsg(cases):
    mars = cases / "geojson-nonepsg-degrees/mars.geojson"
    plain, projected = ow("separate", mars), ow("separate", mars, "--projection", "auto")
    assert "may be degrees" in plain["warnings"][0]
    assert projected["min_clearance"] > 1e4 * plain["min_clearance"]
    assert "on the Earth" in projected["warnings"][0]


@pytest.mark.parametrize("count", [4, 7, 16, 50, 128, 360])
@pytest.mark.parametrize("centre", [(0, 0), (385_000.5, 6_672_000.25)])
def test_regions_that_meet_at_one_point(count, centre):
    angles = 2 * np.pi * np.arange(count) / count
    points = centre + 100 * np.c_[np.cos(angles), np.sin(angles)]
    write("a.wkt", "".join(f"POINT ({x!r} {y!r})\n" for x, y in points.tolist()))
    ow("separate", "a.wkt", "--planar", "--voronoi", "r.geojson")
    for n, region in enumerate(json.loads(Path("r.geojson").read_text())["features"]):
        assert region["geometry"]["type"] == "Polygon"
        assert set(region["properties"]["neighbours"]) == {(n - 1) % count, (n + 1) % count}


def boxes(*ends, inward=()):
    shells = [trimesh.creation.box(bounds=np.reshape(box, (2, 3))) for box in ends]
    for number in inward:
        shells[number].invert()
    trimesh.util.concatenate(shells).export("a.stl")
    return "a.stl"


def cut(surface, void):
    """The centres of the unit cells that stay."""
    domain = "min = [0, 0, 0]\nmax = [8, 8, 8]"
    shape = f'level = 3\nsurface = "{surface}"\nvoid = "{void}"'
    ow("mesh", recipe("level = 3", shape, domain=domain), "-o", "a.owv")
    arrays = flat("a.owv")
    return set(map(tuple, arrays["points"][arrays["elements"]].mean(axis=1)))


@pytest.mark.parametrize("seed", range(6))
def test_shells_that_overlap_are_their_union(seed):
    random, centres = np.random.default_rng(seed), np.array(list(np.ndindex(8, 8, 8))) + 0.5
    low = random.integers(0, 4, (3, 3))
    ends = [*np.c_[low, low + random.integers(2, 5, (3, 3))]]
    inside = np.any([((box[:3] < centres) & (centres < box[3:])).all(axis=1) for box in ends], 0)
    path = boxes(*ends, ends[0], inward=range(4 * (seed % 2)))
    assert cut(path, "outside") == set(map(tuple, centres[inside]))
    assert cut(path, "inside") == set(map(tuple, centres[~inside]))


def test_cavities_and_inner_walls():
    assert len(cut(boxes([1, 1, 1, 7, 7, 7], [3, 3, 3, 5, 5, 5], inward=[1]), "outside")) == 208
    assert len(cut(boxes([0, 0, 0, 4.5, 8, 8], [2.5, 0, 0, 6, 8, 8]), "inside")) == 2 * 64


def test_polygons_that_overlap_are_their_union():
    parts = [shapely.box(0, 0, 6, 6), shapely.box(3, 0, 9, 6), shapely.box(1, 1, 2, 2)]
    pins = "POINT (4 3)\nPOINT (1.5 1.5)\n"
    write("a.wkt", pins + shapely.MultiPolygon(parts).wkt)
    ow("separate", "a.wkt", "--planar", "--pairs", "a.csv")
    with open("a.csv") as file:
        rows = [(row["relation"], float(row["gap"])) for row in csv.DictReader(file)]
    assert rows == [("within", 3), ("within", 1.5)]


def test_the_bodies_of_one_file():
    hollow, cavity, core = [0, 0, 0, 6, 6, 6], [1, 1, 1, 5, 5, 5], [2, 2, 2, 4, 4, 4]
    path = boxes(hollow, [6, 0, 0, 12, 6, 6], cavity, core, inward=[2])
    (warning,) = ow("separate", path)["warnings"]
    assert "3 bodies" in warning and "--bodies" in warning
    apart = ow("separate", path, "--bodies", "--nearest", "a.csv")
    assert (apart["objects"], apart["contacts"], apart["warnings"]) == (3, 1, [])
    assert Path("a.csv").read_text().splitlines()[3].startswith("2,0,1.0,a.2,a.0,")
    ring = shapely.box(0, 0, 9, 9) - shapely.box(1, 1, 8, 8)
    write("a.wkt", shapely.MultiPolygon([ring, shapely.box(3, 3, 6, 6)]).wkt)
    assert ow("separate", "a.wkt", "--planar", "--bodies")["min_clearance"] == 2


def test_a_mesh_from_hercules(cases):
    names = "control", "half_ticks"
    both = [ow("import", cases / f"hercules-mesh-etree/{n}.etree", "-o", "a.owv") for n in names]
    assert both[1]["elements"] == 8 and both[0]["digest"] == both[1]["digest"]
