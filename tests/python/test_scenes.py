"""Objects in every form, against Shapely and the command."""

import json
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely
import trimesh
from support import ROOT
from support import ow as command

import octweave as ow

HOUSES = ROOT / "examples/houses.geojson"


@pytest.fixture
def houses():
    frame = geopandas.read_file(HOUSES).set_crs("EPSG:32635", allow_override=True)
    return frame.set_index(frame.index + 100)


def scatter(seed):
    """Geometries of every type, some of them missing or empty."""
    rng = np.random.default_rng(seed)

    def one(kind):
        at = shapely.Point(rng.uniform(0, 60, 2))
        ring = at.buffer(rng.uniform(2, 6), 2)
        if kind < 5:
            line = shapely.LineString(at.coords[0] + rng.uniform(-4, 4, (3, 2)))
            return [at, line, ring, ring.exterior, ring - at.buffer(1.5, 1)][kind]
        if kind == 5:
            return shapely.MultiPolygon(
                [ring - at.buffer(1, 1), shapely.affinity.translate(ring, 13)]
            )
        parts = [one(0), shapely.Polygon(), shapely.MultiPoint([one(0), one(0)]), one(4)]
        return shapely.GeometryCollection(parts)

    return np.array([None, *(one(n % 7) for n in range(40)), shapely.Polygon()])


@pytest.mark.parametrize("seed", range(4))
def test_against_shapely(seed):
    shapes = scatter(seed)
    scene, table = ow.separate(shapes), shapely.distance(shapes[:, None], shapes)
    pairs = scene.pairs(within=3)
    assert np.array_equal([pairs.a, pairs.b], np.nonzero(np.triu(table <= 3, 1)))
    assert np.allclose(pairs.distance, table[pairs.a, pairs.b])
    assert np.allclose(pairs.to_geopandas().length, pairs.gap)
    assert np.array_equal(pairs.relation == "apart", pairs.distance > 0)
    assert np.array_equal(scene.contacts(), np.c_[pairs.a, pairs.b][pairs.gap == 0])
    np.fill_diagonal(table, np.inf)
    nearest = scene.nearest()
    assert np.allclose(nearest.distance[1:-1], np.nanmin(table[1:-1], axis=1))
    assert nearest.nearest[[0, -1]].tolist() == [-1, -1]
    assert nearest.to_geopandas().geometry.isna().sum() == 2
    apart = np.nanmin(np.where(table > 0, table, np.inf)[1:-1], axis=1)
    assert np.allclose(scene.nearest(skip_contacts=True).distance[1:-1], apart)
    points = np.random.default_rng(seed).uniform(0, 60, (50, 2))
    field = np.nanmin(shapely.distance(shapely.points(points)[:, None], shapes), axis=1)
    assert np.allclose(scene.distances(points).distance, field)


def test_every_form_gives_the_commands_tree_and_regions(houses):
    report = command(
        "separate", HOUSES, "--balance", "corner", "-o", "a.owv", "--voronoi", "a.geojson"
    )
    rings = [np.array(shape.exterior.coords) for shape in houses.geometry]
    mixed = [*rings[:5], *houses.geometry[5:]]
    for source in (
        HOUSES,
        [str(HOUSES)],
        houses,
        houses.geometry,
        iter(houses.geometry),
        rings,
        mixed,
    ):
        scene = ow.separate(source)
        tree = scene.tree(balance="corner")
        assert (tree.digest, tree.summary["cells"]) == (report["digest"], report["cells"])
        assert scene.min_clearance() == report["min_clearance"]
    ow.separate(HOUSES).voronoi().write("b.geojson")
    assert Path("a.geojson").read_bytes() == Path("b.geojson").read_bytes()


def test_regions_tile_their_clip_and_hold_their_objects(houses):
    scene, land = ow.separate(houses, id_field="name"), houses.buffer(9).union_all()
    assert scene.names == houses["name"].tolist()
    regions = scene.voronoi(clip=land, precision=0.01)
    plots = regions.to_geopandas()
    assert plots.crs == houses.crs and plots["name"].equals(houses["name"])
    assert plots.contains(houses).all() and np.allclose(plots.area, regions.area)
    assert regions.area.sum() == pytest.approx(land.area) == plots.union_all().area
    for own, others in zip(plots.geometry, regions.neighbours, strict=True):
        shares = (plots.intersection(own).length > 0) & (plots.geometry != own)
        assert np.array_equal(others, np.flatnonzero(shares))
    regions.write("plots.geojson")
    assert geopandas.read_file("plots.geojson").crs == houses.crs
    Path("land.geojson").write_text(json.dumps(land.__geo_interface__))
    degrees = geopandas.GeoSeries([land], crs=houses.crs).to_crs(4326)
    for clip in "land.geojson", degrees:
        assert np.allclose(scene.voronoi(clip=clip, precision=0.01).area, regions.area)
    box = shapely.box(950, 1040, 1000, 1080)
    for clip in box, box.bounds, np.reshape(box.bounds, (2, 2)), box.exterior.coords[:-1]:
        part = scene.voronoi(clip=clip)
        assert part.area.sum() == pytest.approx(2000)
    assert np.array_equal(shapely.is_empty(part.to_shapely()), part.area == 0)
    assert [len(parts) > 0 for parts in part.polygons] == list(part.area > 0)


def test_degrees(houses):
    degrees = houses.translate(500_000, 6_000_000).to_crs(4326)
    with pytest.raises(ValueError, match="degrees"):
        ow.separate(degrees)
    expected = ow.separate(houses).min_clearance()
    assert ow.separate(degrees, projection="auto").min_clearance() == pytest.approx(expected)
    assert ow.separate(degrees, planar=True).min_clearance() < 1e-4


def test_solids():
    boxes = [trimesh.creation.box().apply_translation((x, 0, 0)) for x in (0, 1.5, 4)]
    placed = trimesh.Scene({"box": boxes[0]})
    for x in 1.5, 4:
        matrix = trimesh.transformations.translation_matrix((x, 0, 0))
        placed.graph.update(f"at {x}", geometry="box", matrix=matrix)
    for source in (
        boxes,
        placed,
        [(b.vertices, b.faces) for b in boxes],
        [b.triangles for b in boxes],
    ):
        scene = ow.separate(source)
        assert sorted(scene.nearest().distance) == [0.5, 0.5, 1.5]
    assert scene.distances([(0, 0, 0), (0, 0, 2)]).distance.tolist() == [0, 1.5]
    borders = scene.voronoi(precision=0.05)
    expected = np.where(borders.pairs[:, :1] == 0, 0.75, 2.75)
    assert len(expected) and np.allclose(borders.vertices[borders.faces, 0], expected, atol=0.05)
    borders.write("borders.vtp")
    import pyvista

    for data in pyvista.read("borders.vtp"), borders.to_pyvista():
        assert np.array_equal(data.cell_data["b"], borders.pairs[:, 1])
    assert np.array_equal(
        borders.to_meshio().cell_data["a"][0], borders.to_trimesh().face_attributes["a"]
    )


def test_unresolved_leaves_warn():
    with pytest.warns(UserWarning, match="still meet two objects"):
        tree = ow.separate(np.array([(0, 0), (1e-6, 0), (1, 1)])).tree(max_level=3)
    assert [(pair["a"], pair["b"]) for pair in tree.summary["unresolved_pairs"]] == [(0, 1)]


@pytest.mark.parametrize(
    "source, options, error, message",
    [
        ([], {}, ValueError, "no object"),
        ([shapely.Point()], {}, ValueError, "no object"),
        (7, {}, TypeError, "geometries or files"),
        ([(0, 0), (1, 1, 1)], {}, ValueError, "some are not"),
        ([(0, 0), (np.nan, 1)], {}, ValueError, "object 1"),
        ([(0, 0), "text"], {}, TypeError, "object 1"),
        ([(np.eye(3), [(0, 1, 3)])], {}, ValueError, "vertex 3"),
        ([(np.eye(3), [(0, 1, -1)])], {}, ValueError, "faces must be from 0"),
        ([(0, 0)], dict(names="ab"), ValueError, "2 names for 1"),
        ([(0, 0)], dict(tolerance=-1), ValueError, "tolerance"),
        ("none.geojson", {}, FileNotFoundError, "none.geojson"),
    ],
)
def test_refusals(source, options, error, message):
    with pytest.raises(error, match=message):
        ow.separate(source, **options)


def test_points_in_degrees_are_converted_or_doubted():
    def degrees(*places):
        return geopandas.GeoSeries(shapely.points(places), crs=4326)

    scene = ow.separate(degrees((27, 60), (27.02, 60.01)), projection="auto")
    found = scene.distances(degrees((27.03, 60.01)))
    assert found.nearest.tolist() == [1] and found.distance == pytest.approx([557.6], abs=0.1)
    with pytest.warns(UserWarning, match="metres"):
        scene.distances([(27.03, 60.01)])
    with pytest.warns(UserWarning, match="metres"):
        scene.voronoi(clip=((26, 59), (28, 61)))


def test_answers_keep_the_index_and_doubts_are_voiced():
    points = shapely.points([(0, 0), (1, 0), (10, 0)])
    frame = geopandas.GeoDataFrame(geometry=points, index=[2, 1, 0], crs=3067)
    scene = ow.separate(frame)
    assert scene.nearest().to_geopandas()["distance"].to_dict() == {2: 1, 1: 1, 0: 9}
    assert scene.distances(frame.geometry).to_geopandas()["nearest"].to_dict() == {2: 0, 1: 1, 0: 2}
    with pytest.raises(ValueError, match="GeoJSON"):
        scene.voronoi().write("a.kml")
    with pytest.warns(UserWarning, match="Mercator"):
        ow.separate(frame.to_crs(3857))
    with pytest.warns(UserWarning, match="metres"):
        ow.separate(frame.to_crs(4326), projection="auto").voronoi(clip=shapely.box(20, 0, 30, 1))


def test_enclosures_buffers_and_ties_are_the_commands(houses):
    streets = ROOT / "examples/streets.geojson"
    flags = ["--enclosures", streets, "--max-distance", 9, "--ties", "bisect"]
    command("separate", HOUSES, "--voronoi", "a.gpkg", *flags)
    due, houses = geopandas.read_file("a.gpkg"), houses.set_axis(100 + np.arange(len(houses)))
    lines = geopandas.read_file(streets).set_crs(houses.crs, allow_override=True)
    for given in streets, lines:
        plots = ow.separate(houses).voronoi(enclosures=given, max_distance=9, ties="bisect")
        assert plots.area == pytest.approx(due.area) and len(plots) == len(houses)
        assert (plots.objects == due["object"]).all() and (
            plots.enclosures == due["enclosure"]
        ).all()
    frame = plots.to_geopandas()
    assert (frame.index == 100 + plots.objects).all() and (
        frame["name"].to_numpy() == due["name"]
    ).all()
    plots.write("b.shp")
    assert geopandas.read_file("b.shp")["name"].tolist() == due["name"].tolist()
    assert len(ow.separate("a.gpkg", layer="a")) == len(due)


def test_empty_enclosures_come_last():
    blocks = [shapely.box(x, 0, x + 10, 10) for x in (0, 10, 20)]
    plots = ow.separate({"well": (15, 5), "far": (99, 5)}).voronoi(enclosures=blocks)
    frame = plots.to_geopandas()
    assert (frame.index.tolist(), frame["enclosure"].tolist()) == ([0, 1, -1, -2], [1, -1, 0, 2])
    assert frame["name"].tolist()[:2] == ["well", "far"] and frame.area.tolist() == [
        100,
        0,
        100,
        100,
    ]


def test_overlaps_and_the_warning_on_precision():
    scene = ow.separate([shapely.box(0, 0, 4, 4), shapely.box(3, 2, 9, 9), shapely.Point(9000, 0)])
    pairs = scene.pairs(overlaps=True)
    assert (pairs.overlap.tolist(), pairs.overlap_center.tolist()) == ([2], [[3.5, 3]])
    assert pairs.to_geopandas()["y_overlap"].tolist() == [3] and scene.pairs().overlap is None
    with pytest.warns(UserWarning, match='precision="auto"'):
        scene.voronoi()
    assert scene.voronoi(precision="auto").precision == 7 / 256
    with pytest.raises(ValueError, match="objects in the plane"):
        ow.separate([(0, 0, 0), (1, 0, 0)]).voronoi(ties="bisect")


@pytest.mark.parametrize("output", ["a.gpkg", "a.shp"])
def test_a_frames_index_types_and_system_are_kept(output):
    columns = {"key": [7, 9], "cell": [2**53 + 1, 5], "height": [np.inf, 1.5], "unknown": np.nan}
    frame = geopandas.GeoDataFrame(
        columns, geometry=shapely.points([(1, 1), (3, 1)]), crs="ESRI:54009"
    )
    blocks = [shapely.box(0, 0, 4, 4), shapely.box(4, 0, 8, 4)]
    plots = ow.separate(frame.set_index("key")).voronoi(enclosures=blocks)
    assert plots.to_geopandas().loc[7, "cell"] == 2**53 + 1
    ow.separate(frame.set_index("key")).voronoi().write(output)
    found = geopandas.read_file(output)
    assert found.crs == frame.crs and found.astype({"key": int})[list(columns)].equals(
        frame[list(columns)]
    )
