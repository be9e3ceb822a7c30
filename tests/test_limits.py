"""Past each limit of the manual the command refuses, within 1 GiB. Just below, it reads."""

import bz2
import json
import resource
import struct
import zlib
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import shapely
import tifffile
from object_files import corners, filling, read
from support import ow, refused, write
from volume_files import dicom, noise

MIB = 2**20
POINT = '"geometry":{"type":"Point","coordinates":[500,2]}'
NRRD = "NRRD0004\ntype: uint8\ndimension: 3\n"
PLY = "ply\nformat binary_little_endian 1.0\nelement vertex {}\n"
PLY += "".join(f"property float {axis}\n" for axis in "xyz")
DOMAIN = "[domain]\nmin = [0, 0, 0]\nmax = [1, 1, 1]\n"
DEFLATED = "1.2.840.10008.1.2.1.99"


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (1024 * MIB, 1024 * MIB))
    # Generous: this ends a hang, and measures nothing.
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))


def nested(start, middle, end, depth):
    return start * depth + middle + end * depth


def feature(properties):
    return f'{{"type":"Feature","properties":{{"a":{properties}}},{POINT}}}'


def svg(body, entities=""):
    return f"<!DOCTYPE svg [{entities}]><svg>{body}</svg>"


def uses(leaf):
    levels = (f'<g id="a{n + 1}">' + f'<use href="#a{n}"/>' * 10 + "</g>" for n in range(12))
    return svg(f'<defs><g id="a0">{leaf}</g>{"".join(levels)}</defs><use href="#a12"/>')


def gltf(**members):
    mesh = {"primitives": [{"attributes": {"POSITION": 0}, "mode": 0}]}
    whole = {"asset": {"version": "2.0"}, "nodes": [{"mesh": 0}], "meshes": [mesh]}
    return json.dumps(whole | members)


def face(points):
    vertices = "".join(f"v {x} {y} 0\n" for x, y in points.tolist())
    return f"{vertices}f {' '.join(map(str, range(1, len(points) + 1)))}\n"


def npy(shape):
    text = f"{{'descr': '|u1', 'fortran_order': True, 'shape': {shape}}}".encode()
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(text)) + text


def zeros_in_bzip2():
    """Ten gigabytes."""
    return bz2.compress(bytes(10**7)) * 1000


def dicom_with(elements):
    syntax = DEFLATED.encode()
    meta = struct.pack("<HH2sH", 2, 0x10, b"UI", len(syntax)) + syntax
    return bytes(128) + b"DICM" + meta + zlib.compress(elements, 1, wbits=-15)


def sequence(group, element):
    return struct.pack("<HH2sxxi", group, element, b"SQ", -1)


def item(length):
    return struct.pack("<HHi", 0xFFFE, 0xE000, length)


def tiff_sharing_a_table():
    tags = [(256, 3, 1, 1), (257, 3, 1, 1), (258, 3, 1, 8), (273, 4, 10**5, 8), (279, 4, 1, 1)]
    entries = struct.pack("<H", 5) + b"".join(struct.pack("<HHII", *tag) for tag in tags)
    places = range(400_008, 400_008 + 66 * 20_000, 66)
    chain = b"".join(entries + struct.pack("<I", at) for at in [*places[1:], 0])
    return b"II*\0" + struct.pack("<I", places[0]) + bytes(400_000) + chain


# fmt: off
PAST = {
    "deep.geojson": (lambda: nested('{"geometries":[', "", "]}", 10**5), "recursion limit"),
    "deep-property.geojson": (lambda: feature(nested("[", "", "]", 10**5)), "recursion limit"),
    "wide-property.geojson": (lambda: feature(f"[{'0,' * 10**7}0]"), "memory budget"),
    "deep.wkt": (lambda: nested("GEOMETRYCOLLECTION(", "POINT(1 2)", ")", 10**5), "64 deep"),
    "wide.csv": (lambda: "POINT (1 2)" + ",;|\t" * 10**6, "16384 columns"),
    "deep.svg": (lambda: svg(nested("<g>", "", "</g>", 10**5)), "nested too deeply"),
    "uses.svg": (lambda: uses(""), "uses multiply"),
    "hidden-uses.svg": (lambda: uses('<g display="none"/>' * 1000), "uses multiply"),
    "styled-uses.svg": (lambda: uses(f'<g style="{"a:b;" * 10**4}"/>'), "uses multiply"),
    "curves.svg": (lambda: svg(f'<path d="M0 0{"a9 9 0 1 1 .1 0z" * 10**6}"/>'), "memory budget"),
    "laughs.svg": (lambda: svg("&b;", '<!ENTITY a "a"><!ENTITY b "&a;&a;">'), "no markup or"),
    "entity.svg": (lambda: svg("&a;" * 10**5, f'<!ENTITY a "{"a" * 10**5}">'), "64 MiB"),
    "attributes.svg": (
        lambda: svg("<g" + "".join(f' a{n}=""' for n in range(10**5)) + "/>"), "256 attributes"
    ),
    "namespaces.svg": (
        lambda: svg("".join(f'<g xmlns:a{n}="a">' for n in range(10**5))), "64 namespaces"
    ),
    "rings.svg": (
        lambda: svg('<path d="' + "".join(f"M-{n}-{n}H{n}V{n}z" for n in range(1, 10**5)) + '"/>'),
        "inside one another",
    ),
    "deep.gltf": (lambda: nested("[", "", "]", 10**5), "recursion limit"),
    "graph.gltf": (
        lambda: gltf(nodes=[{"children": [n + 1] * 2} for n in range(99)] + [{}]), "twice"
    ),
    "primitives.gltf": (
        lambda: gltf(nodes=[{"mesh": 0}] * 10**5, meshes=[{"primitives": [{}] * 10**4}]),
        "many primitives",
    ),
    "count.gltf": (
        lambda: gltf(accessors=[{"type": "VEC3", "componentType": 5126, "count": 4 * 10**9}]),
        "memory budget",
    ),
    "tangle.obj": (lambda: face(np.random.default_rng(1).random((10**4, 2))), "crosses itself"),
    "count.ply": (lambda: PLY.format(10**18) + "end_header\n", "cut short"),
    "header.ply": (lambda: PLY.format(1) + "comment a\n" * MIB, "longer than 1 MiB"),
    "count.stl": (lambda: bytes(80) + b"\xff" * 54, "4,294,967,295 triangles"),
    "line.csv": (lambda: "i,j,level\n" + "1" * 2 * MIB, "longer than 1 MiB"),
    "quote.csv": (lambda: 'i,j,level\n"' + "0,0,1\n" * 3 * MIB, "line 2: a quote is not closed"),
    "long.toml": (lambda: DOMAIN + "#\n" * 3 * MIB, "4 MiB"),
    "deep.toml": (lambda: "a = " + nested("[", "", "]", 10**5), "recurs"),
    "size.npy": (lambda: npy((30_000, 30_000, 10**6)), "cut short"),
    "plane.npy": (lambda: npy((10**6, 10**6, 2)), "past the limits"),
    "size.npy.bz2": (
        lambda: bz2.compress(npy((10**4, 10**4, 10**4))) + zeros_in_bzip2(), "may unpack to"
    ),
    "size.nrrd": (
        lambda: f"{NRRD}sizes: 9999 9999 9999\nencoding: gz\n\n".encode() + zlib.compress(b"a"),
        "cut short",
    ),
    "line.nrrd": (lambda: NRRD + "a" * 2 * MIB, "longer than 1 MiB"),
    "header.nrrd": (lambda: NRRD + f"# {'a' * 999}\n" * 17_000, "longer than 16 MiB"),
    "names.nhdr": (
        lambda: f"{NRRD}sizes: 2 2 2\ndata file: {'a' * 10**5}%d 1 1000000 1\n", "64 MiB of paths"
    ),
    "tag.vti": (lambda: '<VTKFile a="' + ">" * 2 * MIB, "longer than 1 MiB"),
    "arrays.vtk": (
        lambda: "# vtk\n\nASCII\nPOINT_DATA 1\n" + "VECTORS a int\n1 2 3\n" * 70_000,
        "65,536 arrays",
    ),
    "tables.tif": (tiff_sharing_a_table, "share long tables"),
    "deep.dcm": (lambda: dicom_with((sequence(8, 0x1140) + item(-1)) * 10**5), "too deeply"),
    "frames.dcm": (lambda: dicom_with(sequence(0x5200, 0x9230) + item(0) * 10**6), "262,144"),
}
# fmt: on


@pytest.mark.parametrize("name", PAST)
def test_past_a_limit(name):
    make, cause = PAST[name]
    write(name, make())
    command = ["info", name]
    if name in ("line.csv", "quote.csv") or name.endswith(".toml"):
        command = ["mesh", name, "-o", "a.owv"]
    elif name.endswith((".csv", ".gltf")):
        command[0] = "separate"
    said = refused(*command, "--threads", 2, preexec_fn=cap)
    assert name in said and cause in said and len(said) < 500


ROWS = 2**20 + 1
QUAKE = "x,y,z,fx,fy,fz\n"
# fmt: off
LISTS = {
    "sources.csv": ("--sources", lambda: QUAKE + "5,5,-5,1,0,0\n" * ROWS),
    "CMTSOLUTION": ("--sources", lambda: "half duration: 1\n" + "Mrr: 1\n" * ROWS),
    "points.srf": ("--sources", lambda: "1.0\nPOINTS 5000000\n"),
    "rates.srf": ("--sources", lambda: "1.0\nPOINTS 1\n0 0 1 0 0 1 0 1\n0 1 9999999999\n"),
    "stations.csv": ("--stations", lambda: "name,x,y,z\n" + "a,5,5,-5\n" * ROWS),
    "STATIONS": ("--stations", lambda: "a b 0 0 0 0\n" * ROWS),
}
# fmt: on


@pytest.mark.parametrize("name", LISTS)
def test_too_many_sources_or_stations(name):
    flag, make = LISTS[name]
    write("a.csv", "depth (m),vp (m/s),vs (m/s),rho (kg/m3)\n0,900,500,2000\n99,900,500,2000\n")
    where = "--box=-50,-50,-99,50,50,0", "--projection", "equirectangular:0,0"
    ow("mesh", "a.csv", *where, "--fmax", 1, "-o", "a.owv")
    inputs = {"--sources": write("one.csv", QUAKE + "5,5,-5,1,0,0\n"), flag: write(name, make())}
    solve = "solve", "waves", "a.owv", "--duration", 1, "--dry-run", "--threads", 2
    said = refused(*solve, *(word for pair in inputs.items() for word in pair), preexec_fn=cap)
    assert f"{name}: line " in said and ("over 1,048,576" in said or "over 4,194,304" in said)


def test_too_many_materials():
    np.save("a.npy", np.ones((2, 2, 2), "u1"))
    ow("mesh", "a.npy", "--labels", "-o", "a.owv")
    write("a.csv", "label,conductivity\n" + "".join(f"{n},1\n" for n in range(ROWS)))
    solve = "solve", "conduction", "a.owv", "--axis", "z", "--material-table", "a.csv"
    assert "over 1,048,576" in refused(*solve, "--threads", 2, preexec_fn=cap)


def test_a_model_of_too_many_columns():
    write("a.txt", "x y z vs\n" + "1 " * 10**5)
    assert "1024 columns" in refused("mesh", "a.txt", "--fmax", 1, "-o", "a.owv", preexec_fn=cap)


def test_a_netcdf_variable_that_was_never_written():
    with netCDF4.Dataset("a.nc", "w") as file:
        for axis in "zyx":
            file.createDimension(axis, 20_000)
            file.createVariable(axis, "f4", [axis])[:] = np.arange(20_000)
            file[axis].units = "m"
        file.createVariable("vs", "f4", list("zyx"), chunksizes=[1, 999, 999]).units = "m/s"
    for command in ["info"], ["mesh", "--fmax", 1, "-o", "a.owv"]:
        assert "claims 8,000,000,000,000 samples" in refused(*command, "a.nc", preexec_fn=cap)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.geojson", feature(nested("[", "", "]", 120))),
        ("a.wkt", nested("GEOMETRYCOLLECTION(", "POINT(500 2)", ")", 64)),
        ("a.csv", "POINT (500 2)" + ",a" * 16_383),
        ("a.svg", svg(nested("<g>", '<line x2="1"/>', "</g>", 199))),
        ("a.svg", svg('<line x2="&a;"/>', '<!ENTITY a "1">')),
    ],
    ids=range(5),
)
def test_just_below_a_limit(name, text):
    assert ow("info", write(name, text), preexec_fn=cap)["objects"] == 1


def test_a_path_with_many_holes_and_islands():
    places = [(4 * i + 1, 4 * j + 1) for i in range(30) for j in range(30)]
    rings = "".join(f"M{x} {y}h3v3h-3zm1 1h1v1h-1z" for x, y in places)
    for rule, area in ("evenodd", 122**2 - 900 * 8), ("nonzero", 122**2):
        path = f'<path fill-rule="{rule}" d="M0 0H122V122H0z{rings}"/>'
        assert filling(read(write("a.svg", svg(path)))["facets"][0]).area == area


@pytest.mark.parametrize("kind", ["star", "comb", "spiral"])
def test_a_face_with_many_dents(kind):
    n = np.arange(4000)
    if kind == "comb":
        points = np.r_[np.c_[n // 2, (n + 1) // 2 % 2 * 50], [[2000, -1], [0, -1]]]
    else:
        angles = n * 2 * np.pi / 4000 if kind == "star" else np.r_[n, n[::-1]] / 100
        noisy = np.random.default_rng(1).uniform(1, 2, 4000)
        radii = noisy if kind == "star" else 9 + angles + np.repeat([0, 3], 4000)
        points = np.c_[radii * np.cos(angles), radii * np.sin(angles)]
    shape = shapely.Polygon(points)
    triangles = shapely.polygons(corners(read(write("a.obj", face(points)))["facets"][0])[..., :2])
    assert shape.is_valid and len(triangles) == len(points) - 2
    assert shapely.area(triangles).sum() == pytest.approx(shape.area, rel=1e-12)


def test_a_deflated_file_of_many_frames():
    values = noise("i2", (6, 5, 300))
    about = ow("info", dicom("a.dcm", values, DEFLATED), "--temp-dir", ".", preexec_fn=cap)
    assert about["histogram"] == ow("info", dicom("b.dcm", values))["histogram"]


def test_tiff_channels_of_different_widths():
    tifffile.imwrite("a.tif", np.zeros((4, 4, 3), "u1"), photometric="rgb")
    write("a.tif", Path("a.tif").read_bytes().replace(b"\x08\0\x08\0\x08\0", b"\5\0\6\0\5\0"))
    assert "different sample types" in refused("info", "a.tif")
