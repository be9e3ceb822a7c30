"""`octweave separate --voronoi` in 2D, against Shapely's geometry and distances."""

import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from shapely import LineString, Point, box
from support import ROOT, ow, refused, run, write
from test_separate import wkt

HOUSES = ROOT / "examples/houses.geojson"


def shapes_of(path):
    features = json.loads(Path(path).read_text())["features"]
    geometries = [feature["geometry"] for feature in features]
    shapes = [shapely.geometry.shape(one) if one else shapely.Polygon() for one in geometries]
    return np.array(shapes), [feature["properties"] for feature in features]


def regions_of(source, *flags):
    report = ow("separate", source, "--max-level", 2, "--voronoi", "v.geojson", *flags)
    return report, *shapes_of("v.geojson")


def check(source, shapes, *flags, clip=None):
    """Asserts all that is promised of the regions, and returns them."""
    report, regions, properties = regions_of(source, "--planar", *flags)
    shapes, precision = np.array(shapes), report["precision"]
    low, high = report["clip"]["min"], report["clip"]["max"]
    clip, noise = clip or box(*low, *high), 1e-13 * np.abs([low, high]).max()
    filled = regions[~shapely.is_empty(regions)]
    assert [one["object"] for one in properties] == list(range(len(shapes)))
    assert report["regions"] == len(filled)
    assert shapely.is_valid(regions).all() and shapely.coverage_is_valid(filled)
    slack = noise * clip.length
    assert shapely.area(regions).sum() == pytest.approx(clip.area, abs=slack, rel=0)
    assert (shapely.coverage_union_all(filled) ^ clip).area <= slack

    # A vertex or a point of a region is at most twice the precision farther than the nearest.
    rng, tree, cells = np.random.default_rng(0), shapely.STRtree(shapes), shapely.STRtree(regions)
    corners, owners = shapely.get_coordinates(regions, return_index=True)
    picked = rng.permutation(len(corners) - 1)[:1500]
    along = (corners[picked] + corners[picked + 1]) / 2 + rng.normal(0, precision, (len(picked), 2))
    points = shapely.points(np.r_[rng.uniform(low, high, (1500, 2)), along])
    inside, holders = cells.query(points, "intersects")
    points = np.r_[points[inside], shapely.points(corners[picked])]
    least = tree.query_nearest(points, return_distance=True, all_matches=False)[1]
    own = shapely.distance(points, shapes[np.r_[holders, owners[picked]]])
    assert (own - least).max() <= 2 * precision

    first, second = tree.query(shapes, "dwithin", 8 * noise)
    alone = np.setdiff1d(np.flatnonzero(shapely.covers(clip, shapes)), first[first != second])
    assert shapely.covers(regions[alone], shapes[alone]).all()

    edges = {}
    for number, region in enumerate(regions):
        for ring in shapely.get_rings(shapely.get_parts(region)):
            path = list(map(tuple, shapely.get_coordinates(ring).tolist()))
            edges.update(dict.fromkeys(zip(path, path[1:], strict=False), number))
    pairs = {(own, edges[b, a]) for (a, b), own in edges.items() if (b, a) in edges}
    listed = [(one["object"], other) for one in properties for other in one["neighbours"]]
    assert listed == sorted(pairs)
    return regions


@pytest.mark.parametrize("name", ["helsinki", "islands", "lakes", "glyphs"])
def test_real_maps_are_tiled_alike_on_any_threads(models, name):
    path = models.parent / f"objects/{name}.geojson"
    check(path, shapes_of(path)[0], "--threads", 3)
    ow("separate", path, "--planar", "--max-level", 2, "--voronoi", "1.geojson", "--threads", 1)
    assert Path("1.geojson").read_bytes() == Path("v.geojson").read_bytes()


def scene(seed, most=30):
    """Mixed objects. On a lattice they touch and tie; turned, they miss that by rounding."""
    rng = np.random.default_rng(seed)
    is_lattice, is_turned, is_far = seed % 2, seed // 2 % 2, seed // 4 % 2

    def corners(count):
        centre, offsets = rng.uniform(0, 24, 2), rng.uniform(-3, 3, (count, 2))
        return (centre + offsets).round(0 if is_lattice else 12)

    def frame():
        return shapely.envelope(shapely.MultiPoint(corners(6)))

    makers = [
        lambda: Point(corners(1)[0]),
        lambda: shapely.MultiPoint(corners(3)),
        lambda: LineString(corners(rng.integers(2, 6))),
        lambda: shapely.convex_hull(shapely.MultiPoint(corners(7))),
        lambda: Point(corners(1)[0]).buffer(2, 4) - Point(corners(1)[0]).buffer(1),
        frame,
        lambda: (one := frame()) - one.buffer(-1),
    ]
    shapes = [makers[n]() for n in rng.integers(0, len(makers), rng.integers(2, most))]
    gap = 10.0 ** -rng.integers(3, 10)
    shapes += [shapes[0], shapes[1].centroid, box(30, 0, 32, 5), box(32 + gap, 1, 34, 9)]
    cos, sin = np.cos(is_turned * 0.7), np.sin(is_turned * 0.7)
    shift = is_far * np.array([385e3, 6672e3])
    shapes = shapely.transform(shapes, lambda xy: xy @ [[cos, sin], [-sin, cos]] + shift)
    return [shape for shape in shapes if shape.is_valid and not shape.is_empty]


@pytest.mark.parametrize("seed", range(32))
def test_seeded_scenes(seed):
    shapes = scene(seed, 30 if seed % 5 else 150)
    check(wkt(*shapes), shapes, *["--precision", 1e-4] * (seed % 3 == 0))
    check(wkt(*shapes), shapes, "--ties", "bisect")


@pytest.mark.parametrize(
    "shapes",
    [
        [Point(3, 4)],
        [Point(3, 4), Point(3, 4)],
        [Point(x, 0) for x in range(5)],
        [Point(x, 0.3 * x) for x in range(400)],
        [Point(1, 1)] * 200 + [LineString([(0, y), (90, y + 1)]) for y in range(200)],
        [Point(x, y) for x in range(9) for y in range(9)],
        [Point(np.cos(turn), np.sin(turn)) for turn in np.arange(60) * np.pi / 30],
        [LineString([(0, 0), (np.cos(turn), np.sin(turn))]) for turn in range(6)],
        [LineString([(0, y), (1, 0.3 + y)]) for y in (0, 1e-11, 0.5)],
        [Point(0, 0).buffer(1).exterior, Point(0, 0).buffer(2).exterior, Point(0, 0)],
        [box(x, y, x + 1, y + 1) for x in range(5) for y in range(5) if (x + y) % 2],
        [Point(np.cos(turn), np.sin(turn)) for turn in np.arange(700) * np.pi / 350],
        [LineString([(-n, 2 * n), (600 - n, 300 + 2 * n)]) for n in range(300)],
        [Point(0, 0).buffer(n, 5).exterior for n in range(1, 90)],
    ],
)
def test_degenerate_scenes(shapes):
    check(wkt(*shapes), shapes)


@pytest.mark.parametrize("seed", range(4))
def test_polygons_that_cross_themselves_are_filled_by_parity(seed):
    rng = np.random.default_rng(seed)
    rings = rng.uniform(0, 30, (8, 1, 2)) + rng.uniform(-4, 4, (8, 7, 2))
    fans = [[shapely.Polygon(ring[[0, n, n + 1]]) for n in range(1, 6)] for ring in rings]
    regions = regions_of(wkt(*shapely.polygons(rings)))[1]
    points = shapely.points(rng.uniform(rings.min((0, 1)), rings.max((0, 1)), (2000, 2)))
    inside = shapely.contains(np.array(fans)[..., None], points).sum(axis=1) % 2
    distances = np.where(inside, 0, shapely.distance(shapely.linearrings(rings)[:, None], points))
    holders = shapely.contains(regions[:, None], points)
    assert shapely.is_valid(regions).all() and (holders.sum(axis=0) == 1).all()
    assert (distances - distances.min(axis=0))[holders].max() <= 2 * 38 / 4096


@pytest.mark.parametrize("precision", [3, 0.05])
def test_borders_stay_within_the_precision_of_far_finer_ones(precision):
    fine, coarse = (regions_of(HOUSES, "--precision", step)[1] for step in (1e-3, precision))
    apart = shapely.hausdorff_distance(shapely.boundary(fine), shapely.boundary(coarse))
    assert precision / 100 < apart.max() <= precision


def test_a_border_is_straight_and_then_a_parabola():
    shapes = [box(0, 0, 10, 1), box(4.5, 1.2, 5.5, 2.2)]
    regions = check(wkt(*shapes), shapes, "--precision", 1e-5)
    border = regions[0] & regions[1]
    x = np.linspace(4.3, 5.7, 141)
    y = 1.1 + np.maximum(abs(x - 5) - 0.5, 0) ** 2 / 0.4
    assert shapely.distance(border, shapely.points(x, y)).max() <= 1e-5


@pytest.mark.parametrize(
    ("spans", "areas"),
    [
        ([(0, 10), (10, 10.6), (10.6, 20)], [300, 12, 288]),
        ([(0, 12), (8, 20)], [340, 260]),
        ([(0, 13), (8, 20)], [260, 340]),
        ([(0, 20), (0, 20)], [600, 0]),
    ],
)
def test_ties_go_to_the_smaller_and_then_the_first(spans, areas):
    shapes = [box(left, 0, right, 10) for left, right in spans]
    regions = check(wkt(*shapes), shapes, "--clip", "-5,-5,25,15")
    assert shapely.area(regions) == pytest.approx(areas, abs=1e-9)


def test_mirror_images_that_share_a_corner_get_the_same(cases):
    path = cases / "shared-corner/mirror.wkt"
    shapes, clip = shapely.from_wkt(path.read_text().split("\n")[:2]), "950,950,1050,1050"
    assert shapely.area(check(path, shapes, "--clip", clip)) == pytest.approx([6250, 3750])
    halved = check(path, shapes, "--clip", clip, "--ties", "bisect")
    assert shapely.area(halved) == pytest.approx([5000, 5000])


@pytest.mark.parametrize("seed", range(8))
def test_a_bisected_wedge_is_the_limit_of_objects_that_shrink_apart(seed):
    """Each wall's end is cut back a little, after which no tie is left."""
    rng = np.random.default_rng(seed)
    corners, lines, shorter = rng.uniform(0, 30, (12, 2)), [], []
    for corner, turns in zip(corners, rng.uniform(0, 6.3, (12, 2)), strict=True):
        for way in np.c_[np.cos(turns), np.sin(turns)]:
            lines.append(LineString([corner, corner + way / 2]))
            shorter.append(LineString([corner + 1e-6 * way, corner + way / 2]))
    flags = ["--precision", 1e-4, "--clip", "5,-9,40,25" if seed % 2 else "-9,-9,40,40"]
    found = check(wkt(*lines), lines, "--ties", "bisect", *flags)
    assert shapely.area(found ^ regions_of(wkt(*shorter), "--planar", *flags)[1]).max() < 0.01


@pytest.mark.parametrize("seed", range(12))
def test_a_greatest_distance_cuts_each_region_to_a_buffer(seed):
    shapes, distance = np.array(scene(seed)), [0.3, 2, 9][seed % 3]
    flags = ["--planar", "--precision", 1e-3]
    report, found, properties = regions_of(wkt(*shapes), *flags, "--max-distance", distance)
    clip = ",".join(map(str, [*report["clip"]["min"], *report["clip"]["max"]]))
    whole = regions_of(wkt(*shapes), *flags, "--clip", clip)[1]
    buffers = shapely.buffer(shapes, distance, quad_segs=64)
    assert shapely.is_valid(found).all() and shapely.coverage_is_valid(
        found[~shapely.is_empty(found)]
    )
    assert (shapely.area(found ^ (whole & buffers)) <= 2e-3 * shapely.length(buffers)).all()
    assert shapely.area(found).sum() == pytest.approx(shapely.union_all(buffers).area, rel=3e-3)
    for own, region in zip(properties, found, strict=True):
        touches = np.flatnonzero(shapely.length(found & region) > 0)
        assert own["neighbours"] == [other for other in touches if other != own["object"]]


def test_a_coarse_default_precision_gets_a_warning():
    shapes = [box(n, 0, n + 8, 12) for n in (0, 20, 40, 9000)]
    assert "--precision auto" in regions_of(wkt(*shapes))[0]["warnings"][-1]
    report = regions_of(wkt(*shapes), "--precision", "auto")[0]
    assert report["precision"] == 12 / 256 and "coarse" not in str(report["warnings"])
    points = [Point(n, 500) for n in (0, 4, 8, 9000)]
    assert regions_of(wkt(*points), "--precision", "auto")[0]["precision"] == 4 / 256


def test_the_tree_is_built_only_as_far_as_it_is_needed(cases):
    path = cases / "terrace-hairline/terrace.wkt"
    report = ow("separate", path, "--voronoi", "v.geojson", "--picture", "a.png")
    assert report["partial_tree"] and report["cells"] < 1e6 and report["warnings"] == []
    same = ow("separate", path, "--max-level", report["depth"])
    assert [same[key] for key in ("cells", "unresolved", "partial_tree")] == [
        report["cells"],
        report["unresolved"],
        False,
    ]
    whole, brief = ow("separate", HOUSES), ow("separate", HOUSES, "--nearest", "n.csv")
    assert (brief["cells"], brief["partial_tree"]) == (whole["cells"], False)


def test_a_clip_may_be_polygons_or_leave_objects_out():
    shapes = shapes_of(HOUSES)[0]
    parts = [Point(1000, 1060).buffer(50) - box(990, 1050, 1010, 1070), box(1020, 900, 1300, 1070)]
    clip = write("clip.wkt", "\n".join(part.wkt for part in parts))
    check(HOUSES, shapes, "--clip", clip, clip=shapely.union_all(parts))
    assert shapely.is_empty(check(HOUSES, shapes, "--clip", "990,1050,1010,1070")).any()
    assert (~shapely.is_empty(check(HOUSES, shapes, "--clip", "9e3,9e3,9001,9001"))).sum() == 1


def collection(name, crs, shapes, properties):
    features = [
        {"type": "Feature", "properties": own, "geometry": shape.__geo_interface__}
        for shape, own in zip(shapes, properties, strict=True)
    ]
    member = {"type": "name", "properties": {"name": crs}}
    return write(
        name, json.dumps({"type": "FeatureCollection", "crs": member, "features": features})
    )


def test_properties_and_the_coordinate_system_are_kept():
    given = [{"name": 'a "b"\n', "object": [1, None]}, {"floors": 2.5}]
    source = collection("a.geojson", "EPSG:3067", [Point(0, 0), Point(4, 0)], given)
    assert regions_of(source)[2] == [
        {"object": 0, "neighbours": [1], "name": given[0]["name"], "input_object": [1, None]},
        {"object": 1, "neighbours": [0], "floors": 2.5},
    ]
    assert json.loads(Path("v.geojson").read_text())["crs"]["properties"]["name"] == "EPSG:3067"
    clip = collection("clip.geojson", "EPSG:3857", [box(-9, -9, 9, 9)], [{}])
    assert "3857" in run("separate", source, "--voronoi", "v.geojson", "--clip", clip).stderr


@pytest.mark.parametrize("projection", ["auto", "EPSG:32635"])
def test_degrees_are_measured_in_metres_and_written_in_degrees(projection):
    shapes, clip = [Point(27, 60), Point(27.02, 60.01)], box(26.98, 59.99, 27.05, 60.02)
    source = collection("a.geojson", "EPSG:4326", shapes, [{}, {}])
    flags = ["--clip", collection("clip.geojson", "EPSG:4326", [clip], [{}])]
    regions = regions_of(source, "--projection", projection, *flags)[1]
    assert "crs" not in json.loads(Path("v.geojson").read_text())
    assert (shapely.union_all(regions) ^ clip).area < 1e-3 * clip.area
    # Here a degree of longitude is half as long, so the two are at opposite corners of a square.
    assert (regions[0] & regions[1]).distance(Point(27.02, 60)) < 1e-4


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("v.kml", 2, "GeoJSON"),
        ("v.geojson --max-distance 0", 2, "positive"),
        ("v.geojson --max-distance nan", 2, "positive"),
        ("v.geojson --layer a", 2, "GeoPackages"),
        ("v.geojson --enclosures clip.geojson --clip 50,50,60,60", 1, "no enclosure"),
        ("clip.geojson --enclosures clip.geojson", 1, "replace the input"),
        ("v.geojson --precision 0", 2, "positive"),
        ("v.geojson --precision nan", 2, "positive"),
        ("v.geojson --precision 1e-20", 1, "rounding"),
        ("v.geojson --precision 1e-11 --memory 64MiB", 1, "--precision"),
        ("v.geojson --clip 0,0,1", 2, "2 least"),
        ("v.geojson --clip 0,0,x,1", 2, "numbers"),
        ("v.geojson --clip 1,0,0,1", 2, "empty"),
        ("v.geojson --clip 0,0,inf,1", 2, "finite"),
        ("v.geojson --clip none.wkt", 1, "none.wkt"),
        ("v.geojson --clip a.wkt", 1, "no polygon"),
        ("clip.geojson --clip clip.geojson", 1, "replace the input"),
    ],
)
def test_wrong_flags_leave_no_output(flags, status, words):
    source = wkt(Point(500, 30), LineString([(400, 0), (600, 0)]))
    collection("clip.geojson", "EPSG:3067", [box(0, 0, 9, 9)], [{}])
    command = "separate", source, "--pairs", "p.csv", "--voronoi", *flags.split()
    assert words in refused(*command, status=status)


@pytest.mark.parametrize("projection", ["auto", "EPSG:32635"])
def test_with_a_projection_every_place_is_in_degrees(projection):
    source = collection("a.geojson", "EPSG:4326", [Point(27, 60), Point(27.02, 60.01)], [{}, {}])
    flags = ["--projection", projection, "--points", "p.csv", "--distances", "d.csv"]
    due = pyproj.Geod(ellps="WGS84").inv(27.03, 60.01, 27.02, 60.01)[2]
    for text in "x,y\n27.03,60.01", "Lat,Lon\n60.01,27.03":
        write("p.csv", text)
        regions = regions_of(source, *flags, "--clip", "26.9,59.9,27.1,60.1")[1]
        assert shapely.total_bounds(regions) == pytest.approx([26.9, 59.9, 27.1, 60.1])
        row = np.genfromtxt("d.csv", delimiter=",", skip_header=1)
        assert row[[0, 1, 2, 5, 6]] == pytest.approx([27.03, 60.01, 1, 27.02, 60.01])
        assert row[3] == pytest.approx(due, rel=1e-3)
    write("p.csv", "x,y\n500000,6650000")
    assert "in degrees" in refused("separate", source, *flags)


def test_coordinate_systems_that_differ_or_mislead():
    def drawn(name, code):
        text = pyproj.CRS(code).to_wkt("WKT1_ESRI")
        return collection(name, text, [box(1000, 1000, 1010, 1010)], [{}])

    own, other = drawn("a.geojson", 3067), drawn("b.geojson", 3879)
    assert "one system" in refused("separate", own, other)
    assert "one system" in refused("separate", own, "--voronoi", "v.geojson", "--clip", other)
    flags = ["--voronoi", "v.geojson", "--clip", drawn("c.geojson", 4326)]
    assert "the objects are not" in refused("separate", own, *flags)
    assert "Mercator" in ow("separate", drawn("m.geojson", 3857))["warnings"][0]
    assert "Mercator" in ow("separate", "m.geojson", "--projection", "auto")["warnings"][1]
    regions_of(write("a.wkt", "POINT (1001 1001)"), "--clip", own)
    assert "TM35FIN" in json.loads(Path("v.geojson").read_text())["crs"]["properties"]["name"]
    ow("separate", HOUSES, "-o", "a.owv")
    assert "separate --balance" in ow("balance", "a.owv", "-o", "b.owv")["warnings"][0]


def test_projections_that_cannot_be_used():
    for text, cause in ("+proj=tmerc +lon_0=27°", "ASCII"), ("EPSG:3067", "UTM zones"):
        assert cause in refused("separate", HOUSES, "--projection", text, status=2)
