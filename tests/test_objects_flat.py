"""The readers of flat objects, against Shapely, pyshp and PROJ."""

import csv
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapefile
import shapely
from object_files import assert_survives, corners, damaged, each, error, facets_of, filling, read
from support import write

WKT = [
    "POINT (1000.5 -2)",
    "MULTIPOINT ((1 2), (3 4))",
    "LINESTRING Z (0 0 5, 1 1 5, 1 1 5, 2 0 5)",
    "MULTILINESTRING ((0 0, 1 0, 1 1, 0 0), (5 5, 6 6))",
    "POLYGON ((0 0, 0 9, 9 9, 9 0, 0 0), (1 1, 2 1, 2 2, 1 1))",
    "POLYGON EMPTY",
    "MULTIPOLYGON (((0 0, 0 9, 9 9, 0 0), (1 5, 2 5, 2 6, 1 5)), ((20 0, 20 1, 21 1, 20 0)))",
    "GEOMETRYCOLLECTION (POINT (1 2), GEOMETRYCOLLECTION (LINESTRING (0.1 0.2, 1e-7 3e8)))",
]
SHAPES = shapely.from_wkt(WKT)
FACETS = [facets_of(shape) for shape in SHAPES]
NAMES = [f'Åbo, "{number}"; NaN' for number in range(len(WKT))]


def features(shapes=SHAPES):
    return [
        {
            "type": "Feature",
            "properties": {"Name": name, "code": number},
            "geometry": json.loads(shapely.to_geojson(shape)),
        }
        for number, (name, shape) in enumerate(zip(NAMES, shapes, strict=False))
    ]


def collection(shapes=SHAPES, crs=None, name="a.geojson", **style):
    member = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    whole = {"type": "FeatureCollection", "features": features(shapes), **member}
    return write(name, json.dumps(whole, **style))


def table(separator=",", encoding="utf-8"):
    text = io.StringIO()
    rows = [(f"00{n}", wkt, name) for n, (wkt, name) in enumerate(zip(WKT, NAMES, strict=True))]
    csv.writer(text, delimiter=separator).writerows([("code", "outline", "name"), *rows])
    return write("a.csv", text.getvalue().encode(encoding))


def test_real_files_match_shapely_and_the_known_counts(models):
    folder = models.parent / "objects"
    for name, known in json.loads((folder / "expected.json").read_text()).items():
        found = read(folder / name)["facets"]
        assert (len(found), sum(map(len, found))) == (known["objects"], known["facets"])
        if name.endswith(".geojson"):
            shapes = shapely.from_geojson((folder / name).read_text()).geoms
            assert found == [facets_of(shape) for shape in shapes]


@pytest.mark.parametrize("style", [{}, {"sort_keys": True, "indent": 1, "ensure_ascii": False}])
def test_geojson(style):
    found = read(collection(**style))
    assert (found["facets"], found["names"], found["crs"]) == (FACETS, NAMES, None)
    assert found["properties"][1] == {"Name": NAMES[1], "code": 1}
    assert found["warnings"] == ["a.geojson: object 5 has no geometry"]


def test_geojson_sequences_and_bare_geometries():
    for lead in ["", "\x1e"]:
        write("a.jsonl", "".join(f"{lead}{json.dumps(one)}\r\n" for one in features()))
        assert read("a.jsonl")["facets"] == FACETS
    assert read(write("a.json", json.dumps(features())))["facets"] == FACETS
    assert read(write("a.json", shapely.to_geojson(SHAPES[-1])))["facets"] == FACETS[-1:]


def test_names_and_numbers_run_across_files():
    odd = '{"type":"Feature","id":7,"properties":{"a":NaN},"geometry":null}'
    write("b.geojson", odd + shapely.to_geojson(SHAPES[0]))
    found = read(collection(), "b.geojson", write("road.txt", "0 0\n1 1\n"))
    assert found["names"] == [*NAMES, "7", "", "road"]
    assert found["properties"][8] == {"a": None}
    assert "b.geojson: object 8 has no geometry" in found["warnings"]
    found = read("a.geojson", "road.txt", id="code")
    assert found["names"] == [*"01234567", ""] and "1 of 9" in found["warnings"][-1]
    assert '"Name", "code"' in error("a.geojson", id="nope")
    assert "3D" in error("a.geojson", write("wire.txt", "0 0 0\n1 1 1\n"))


def test_wkt():
    spread = "\r\n".join(WKT).replace(", ", ",\r\n\t").lower()
    for text in ["\n".join(WKT), "\ufeff# shapes\n" + spread]:
        assert read(write("a.wkt", text))["facets"] == FACETS
    found = read(write("a.txt", "SRID=3067;MULTIPOINTM(1 2 0,3 4 0)\nPOINT ZM (1000.5 -2 3 4)"))
    assert found["facets"] == [FACETS[1], FACETS[0]]
    assert found["crs"]["properties"]["name"] == "urn:ogc:def:crs:EPSG::3067"


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_wkt_in_a_table(separator, encoding):
    found = read(table(separator, encoding))
    assert (found["facets"], found["names"]) == (FACETS, NAMES)
    assert found["properties"][2] == {"code": "002", "name": NAMES[2]}


def test_long_cells_titles_and_missing_geometries():
    line = shapely.LineString(np.random.default_rng(1).random((40_000, 2)))
    text = f'Roads,,\n\n,name,geometry\n0,a,\n1,b,"{shapely.to_wkt(line, -1)}"\n'
    found = read(write("a.csv", text))
    assert found["names"] == ["a", "b"] and found["facets"][0] == []
    assert np.allclose(corners(found["facets"][1]), corners(facets_of(line)), rtol=0, atol=1e-15)
    for text in ["wkt\nSRID=3067;LINESTRING(0 0, 1 1)\n", "SRID=3067;LINESTRING(0 0, 1 1)\n"]:
        found = read(write("a.csv", text))
        assert found["facets"] == [[[[0, 0, 1, 1], False]]] and found["crs"]


def shapes_file(shapes, encoding="utf-8", name="a"):
    with shapefile.Writer(name, encoding=encoding) as out:
        for field in [("NAME", "C", 30), ("n", "N", 9), ("x", "N", 9, 2), ("ok", "L"), ("on", "D")]:
            out.field(*field)
        for number, shape in enumerate(shapes):
            if shape is None:
                out.null()
            elif shape.geom_type == "Point":
                out.point(shape.x, shape.y)
            else:
                out.shape(shape.__geo_interface__)
            out.record(f"Москва {number}", number, 1.25, True, "20200131")
    return f"{name}.shp"


@pytest.mark.parametrize("chosen", [[0], [1], [3], [4, 6]])
@pytest.mark.parametrize(("encoding", "page"), [("utf-8", ""), ("cp1251", "ANSI 1251")])
def test_shapefiles(chosen, encoding, page):
    path = shapes_file([None, *SHAPES[chosen]], encoding)
    write("a.cpg", page)
    write("a.prj", pyproj.CRS(3067).to_wkt("WKT1_ESRI"))
    found = read(path)
    assert found["facets"] == [[], *(FACETS[number] for number in chosen)]
    row = {"NAME": "Москва 1", "n": 1, "x": 1.25, "ok": True, "on": "2020-01-31"}
    assert (found["properties"][1], found["names"][1]) == (row, "Москва 1")
    assert pyproj.CRS(found["crs"]["properties"]["name"]).to_epsg() == 3067
    assert sorted(found["files"]) == ["a.cpg", "a.dbf", "a.prj", "a.shp", "a.shx"]
    Path("a.shx").unlink()
    assert read(path)["facets"] == found["facets"]


def test_shapefiles_with_z_and_deleted_rows():
    with shapefile.Writer("a") as out:
        out.field("id", "C", 8)
        for name in ["gone", "kept"]:
            out.linez([[[0, 1, 7], [2, 3, 7]]])
            out.record(name)
    write("a.dbf", Path("a.dbf").read_bytes().replace(b" gone", b"*gone"))
    found = read("a.shp")
    assert (found["names"], found["facets"]) == (["kept"], [[[[0, 1, 2, 3], False]]])


@pytest.mark.parametrize(
    "text", ["0 0\n1.5 2\n3 4", "x,y\r\n0,0\r\n1.5,2\r\n3,4\r\n", "# a\n 0\t0\n\n1,5\t2\n3\t4\n"]
)
def test_polylines(text):
    facets = [[[0, 0, 1.5, 2], False], [[1.5, 2, 3, 4], False]]
    assert read(write("a.dat", text))["facets"] == [facets]


@pytest.mark.parametrize("code", [4326, 4269, 4258, 6318, 7844, 9518, 3067, 3857, 4087, 27700])
def test_declared_degrees_are_refused(code):
    crs, town = pyproj.CRS(code), [shapely.box(24.9, 60.1, 25, 60.2)]
    paths = [collection(town, f"urn:ogc:def:crs:EPSG::{code}")]
    paths.append(write("a.wkt", f"SRID={code};{town[0].wkt}"))
    for version in ["WKT1_ESRI", "WKT1_GDAL", "WKT2_2019"]:
        paths.append(shapes_file(town, name=version))
        write(f"{version}.prj", crs.to_wkt(version))
    for path in paths:
        if crs.is_geographic:
            assert "--planar" in error(path)
        else:
            assert ["Mercator" in text for text in read(path)["warnings"]] == [True] * (
                code == 3857
            )
        found = read(path, planar="yes")
        assert found["facets"] == [facets_of(town[0])] or path.endswith(".shp")
        assert found["crs"] and not found["warnings"]


def test_doubtful_and_conflicting_systems():
    small = [shapely.box(0, 0, 1, 1)]
    assert "may be degrees" in read(collection(small))["warnings"][0]
    assert not read("a.geojson", planar="yes")["warnings"]
    assert "degrees" in error(collection(small, "urn:ogc:def:crs:OGC:1.3:CRS84"))
    other = collection(small, "EPSG:3857", "b.geojson")
    assert "EPSG:3857" in error(collection(small, "EPSG:3067"), other)
    assert "projected already" in read(other, projection="auto")["warnings"][0]
    assert "not longitudes" in error(collection(), projection="auto")
    world = collection([shapely.box(-180, -90, 180, 90)])
    assert "changes lengths" in read(world, projection="auto")["warnings"][0]


@pytest.mark.parametrize("projection", ["auto", "EPSG:32660", "+proj=utm +zone=60 +units=ft"])
@pytest.mark.parametrize("latitude", [1.3, 52, -40])
def test_projected_objects_overlay_their_input(projection, latitude):
    places = [(179.98, latitude), (-179.97, latitude + 0.03)]
    found = read(collection(shapely.points(places), "EPSG:4326"), projection=projection)
    points = np.array([corners(facets)[0, 0] for facets in found["facets"]])
    metres = pyproj.Geod(ellps="WGS84").inv(*places[0], *places[1])[2]
    assert np.linalg.norm(points[0] - points[1]) == pytest.approx(metres, rel=2e-3)
    back = pyproj.Transformer.from_crs(found["crs"]["properties"]["name"], 4326, always_xy=True)
    assert np.allclose(list(back.itransform(points)), places, rtol=0, atol=1e-7)
    assert found["projection"] and not found["warnings"]


def drawing(body):
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    return write(
        "a.svg", f'<?xml version="1.0"?>\n<svg {spaces} viewBox="0 0 200 100">{body}</svg>'
    )


DRAWING = """
<defs><rect id="unit" width="1" height="1"/>
<symbol id="icon" viewBox="0 0 1 1"><use href="#unit"/></symbol></defs>
<g id="layer" transform="translate(10 20) scale(2)">
  <rect id="box" x="1" y="2" width="3" height="4" data-floor="2"/>
  <use xlink:href="#unit" id="copy" x="5" transform="rotate(90)"/>
  <polygon points="0,0 4,0 0,3"/>
</g>
<use href="#icon" width="8" height="4"/>
<rect x="50%" width="1in" height="10%" style="fill:none"/>
<path fill-rule="evenodd" d="M0 0H9V9H0Z m1 1h2v2h-2z"/>
<path d="M0 0H9V9H0Z m1 1h2v2h-2z"/>
<path d="M0 0H9V9H0Z m1 1v2h2v-2z"/>
<path d="M0 0 4 0 0 3"/>
<g display="none"><circle r="1"/></g><text>a</text>
<path d="M0 0 4 0 0 3" stroke="red"/><line x2="4" y2="1"/>
<polyline points="0 0 1 1 2 0" fill="none"/>
"""


def test_svg_shapes():
    found, box = read(drawing(DRAWING)), shapely.box
    frame = box(0, -9, 9, 0) - box(1, -3, 3, -1)
    triangles = shapely.polygons([[(10, -20), (18, -20), (10, -26)], [(0, 0), (4, 0), (0, -3)]])
    shapes = [box(12, -32, 18, -24), box(8, -32, 10, -30), triangles[0], box(2, -4, 6, 0)]
    shapes += [box(100, -10, 196, 0), frame, box(0, -9, 9, 0), frame, triangles[1]]
    for facets, shape in zip(found["facets"][:-3], shapes, strict=True):
        assert (filling(facets) ^ shape).area < 1e-9
    assert [[wall for _, wall in facets] for facets in found["facets"][-3:]] == [
        [False] * count for count in (2, 1, 2)
    ]
    assert found["names"][:3] == ["box", "copy", "layer"]
    assert found["properties"][0] == {"floor": "2", "group": "layer"}
    assert "text is left out" in found["warnings"][0]


SQUARE = 'rect width="2" height="2"'


@pytest.mark.parametrize(
    ("body", "bounds"),
    [
        (f'<{SQUARE} transform="scale(2)" transform-origin="1 2"/>', (-1, -2, 3, 2)),
        (
            f'<{SQUARE} transform="rotate(180)" style="transform-origin:center"/>',
            (198, -100, 200, -98),
        ),
        (f"<switch><title>a</title><{SQUARE}/><circle r='9'/></switch>", (0, -2, 2, 0)),
        (
            f'<defs><svg id="a" viewBox="0 0 2 2" width="4" height="4"><{SQUARE}/></svg></defs>'
            '<use href="#a" width="6" height="6"/>',
            (0, -6, 6, 0),
        ),
        (
            f'<defs><g id="a"><svg viewBox="0 0 2 2" width="4" height="4"><{SQUARE}/></svg></g>'
            '</defs><use href="#a" width="6" height="6"/>',
            (0, -4, 4, 0),
        ),
    ],
)
def test_svg_places(body, bounds):
    (facets,) = read(drawing(body))["facets"]
    assert np.allclose(filling(facets).bounds, bounds)


def test_svg_transform_box_is_refused():
    body = f'<{SQUARE} transform="scale(2)" style="transform-box:fill-box"/>'
    assert 'transform-box "fill-box"' in error(drawing(body))


def bezier(*points):
    t, points = np.linspace(0, 1, 2001)[:, None], list(np.array(points, float))
    while len(points) > 1:
        points = [a + t * (b - a) for a, b in zip(points, points[1:], strict=False)]
    return points[0]


def ellipse(x, y, rx, ry, start=0, end=2):
    angles = np.linspace(start * np.pi, end * np.pi, 2001)
    return np.c_[x + rx * np.cos(angles), y + ry * np.sin(angles)]


@pytest.mark.parametrize(
    ("element", "curves"),
    [
        ('circle cx="3" cy="4" r=".01"', [ellipse(3, 4, 0.01, 0.01)]),
        ('ellipse rx="500" ry="20"', [ellipse(0, 0, 500, 20)]),
        ('path d="M5 0A5 2 0 1 1 0-2"', [ellipse(0, 0, 5, 2, 0, 1.5)]),
        ('path d="M5 0A5 2 90 0 0 1 0"', [ellipse(3, 0, 2, 5, 0, -1)]),
        (
            'rect width="6" height="2" rx="1"',
            [ellipse(5, 1, 1, 1, -0.5, 0.5), ellipse(1, 1, 1, 1, 0.5, 1.5), [(5, 0)]],
        ),
        (
            'path d="M1 1c0 4 3 4 3 0s5-9 4 0"',
            [bezier((1, 1), (1, 5), (4, 5), (4, 1)), bezier((4, 1), (4, -3), (9, -8), (8, 1))],
        ),
        (
            'path d="M0 0Q1 5 2 0t3 0"',
            [bezier((0, 0), (1, 5), (2, 0)), bezier((2, 0), (3, -5), (5, 0))],
        ),
    ],
)
def test_svg_curves_are_within_the_tolerance(element, curves):
    chords = corners(read(drawing(f'<{element} fill="none"/>'))["facets"][0])
    curve = np.concatenate(curves) * (1, -1)
    gap = shapely.hausdorff_distance(shapely.multilinestrings(chords), shapely.LineString(curve))
    assert gap <= 1e-4 * np.linalg.norm(np.ptp(curve, axis=0)) and len(chords) < 300


POINT = '{"type":"Point","coordinates":[1,2]}\n'


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.geojson", " \n", "the file is empty"),
        ("a.geojson", '{"type":"FeatureCollection","features":[]}', "no objects"),
        ("a.geojson", POINT + POINT.replace("1", "NaN"), "feature 1: a coordinate is NaN"),
        ("a.geojson", POINT + POINT[:-5], "feature 1: the file is cut short"),
        ("a.geojson", POINT.replace("Point", "Polygon"), "feature 0: the coordinates of a Polygon"),
        ("a.geojson", POINT.replace(",2", ""), "only one coordinate"),
        ("a.geojson", POINT * 2 + POINT[:-1] + "{1}", "must be a string at line 3 column 38"),
        ("a.json", '{"type":"Topology","arcs":[]}', '"Topology" is no type'),
        ("a.wkt", "POINT (1 2)\nPOINT (nan 2)", "line 2: a coordinate is NaN"),
        ("a.wkt", "POINT (1 2)\n\nPOLYGN ((1 2))", "line 3: expected a geometry"),
        ("a.wkt", "LINESTRING (0 0, 1 1 2 2)", "a point has 4 numbers"),
        ("a.wkt", "CIRCULARSTRING (0 0, 1 1, 2 0)", "not supported"),
        ("a.csv", "id,wkt\n1,PIONT (1 2)\n2,POINT (1 2)\n", "line 2: expected a geometry"),
        ("a.csv", 'id,wkt\n1,POINT (1 2)\n\n2,"POINT (1 inf)"\n', "line 4: a coordinate is inf"),
        ("a.csv", "id,wkt\n1,LINESTRING (1 2, 3 4)\n", "line 2: the row has more values"),
        ("a.csv", "x,y\n1,2\n", "no column holds"),
        ("a.txt", "0 0\n1 nan\n", 'line 2: y is "nan"'),
        ("a.txt", "0 0\n1 1 1\n", "line 2"),
        ("a.svg", '<svg>\n<path d="M0 0L1 x"/></svg>', "line 2, <path>: its path is malformed"),
        ("a.svg", '<svg><g id="a"><use href="#a"/></g></svg>', "uses itself"),
    ],
)
def test_bad_input_is_named(name, text, message):
    said = error(write(name, text))
    assert said.startswith(f"error: {name}: ") and message in said


def test_the_memory_budget_is_kept():
    line = shapely.LineString(np.random.default_rng(1).random((100_000, 2)))
    assert "--memory" in error(collection([line]), memory=20 << 20)


def test_other_files_are_not_taken_for_objects():
    ours = [collection(), table(), drawing(DRAWING), write("a.txt", "0 0\n1 1\n")]
    others = [write("b.csv", "i,j,level\n0,0,1\n"), write("b.txt", "x y z vs\n0 0 0 1\n")]
    others += [write("b.toml", "[domain]\n"), write("b.raw", bytes(99)), "missing.obj", "."]
    assert [found for found, _ in each(ours + others)] == [True] * 4 + [False] * 6


def test_damaged_files_never_crash():
    paths = [collection(), table(), write("a.wkt", "\n".join(WKT)), write("a.txt", "1 2.5\n" * 9)]
    curves = '<path d="M5 0A5 2 0 1 1 0-2c0 4 3 4 3 0t1 1"/><circle r="2"/>'
    for seed, path in enumerate([*paths, drawing(DRAWING + curves)]):
        assert_survives(damaged(Path(path), seed))
    shapes_file(SHAPES[[4, 6]])
    for part in [".shp", ".dbf", ".shx"]:
        copies = damaged(Path("a").with_suffix(part), 7, 200)
        for copy in copies:
            for other in {".shp", ".dbf", ".shx"} - {part}:
                shutil.copy(f"a{other}", copy.with_suffix(other))
        assert_survives([copy.with_suffix(".shp") for copy in copies])
