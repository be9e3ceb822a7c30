"""`octweave separate --enclosures`, against momepy and against each enclosure on its own."""

import geopandas
import momepy
import numpy as np
import pytest
import shapely
from shapely import LineString, Point, box
from support import ow, refused, write
from test_separate import wkt
from test_voronoi import collection, regions_of, scene


def town(seed):
    """Slanted streets with a dead end, houses clear of them, and the limit around all."""
    rng = np.random.default_rng(seed)
    ends = 50 * np.arange(1, 4)[:, None] + rng.uniform(-20, 20, (2, 3, 2))
    streets = [LineString([(a, -5), (b, 205)]) for a, b in ends[0]]
    streets += [LineString([(-5, a), (205, b)]) for a, b in ends[1]]
    spots = 17 * np.indices((11, 9)).reshape(2, -1).T + rng.uniform(6, 10, (99, 2))
    houses = shapely.box(*spots.T, *(spots + rng.uniform(4, 9, (99, 2))).T)
    houses = houses[shapely.distance(houses, shapely.union_all(streets)) > 1]
    everything = [houses, [*streets, LineString([(0, 199), (3, 197)])], [box(0, 0, 200, 200)]]
    return [shapely.transform(shapes, lambda xy: xy + [385e3, 6672e3]) for shapes in everything]


def saved(name, shapes):
    return write(name, "\n".join(shapely.to_wkt(shapes, rounding_precision=-1)))


@pytest.mark.parametrize("given", ["lines", "polygons"])
@pytest.mark.parametrize("seed", range(2))
def test_regions_are_those_of_momepy(seed, given):
    houses, streets, limit = town(seed)
    blocks = momepy.enclosures(geopandas.GeoSeries(streets), limit[0])
    theirs = momepy.enclosed_tessellation(
        geopandas.GeoSeries(houses), blocks, shrink=0, segment=0.1, n_jobs=1
    )
    flags = ["--enclosures", saved("e.wkt", streets), "--clip", saved("limit.wkt", limit)]
    if given == "polygons":
        flags = ["--enclosures", saved("e.wkt", blocks.geometry.values)]
    report, regions, properties = regions_of(wkt(*houses), *flags, "--threads", 3)
    count, empty = len(houses), theirs[theirs.index < 0]
    assert [own["object"] for own in properties] == [*range(count)] + [None] * len(empty)
    assert [report[key] for key in ("regions", "enclosures", "empty_enclosures")] == [
        count,
        len(blocks),
        len(empty),
    ]
    assert len(empty) > 0 and shapely.is_valid(regions).all() and shapely.coverage_is_valid(regions)
    assert shapely.area(regions).sum() == pytest.approx(200**2)
    due = theirs.loc[range(count)]
    assert (shapely.area(regions[:count] ^ due.geometry.to_numpy()) / due.area).max() < 0.01
    numbers = [own["enclosure"] for own in properties[:count]]
    pairs = set(zip(numbers, due["enclosure_index"], strict=True))
    assert len(pairs) == len(set(numbers)) and (given == "lines" or all(a == b for a, b in pairs))
    for own, region in zip(properties, regions, strict=True):
        touches = np.flatnonzero(shapely.length(regions[:count] & region) > 0)
        assert own["neighbours"] == [other for other in touches if other != own["object"]]
    assert (regions_of(wkt(*houses), *flags, "--threads", 1)[1] == regions).all()


@pytest.mark.parametrize("seed", range(16))
def test_each_enclosure_is_divided_as_if_it_were_alone(seed):
    shapes, rng = np.array(scene(seed, 60)), np.random.default_rng(seed)
    low, high = shapely.total_bounds(shapes).reshape(2, 2)
    seeds = shapely.multipoints(rng.uniform(low, high, (5, 2)))
    blocks = shapely.get_parts(
        shapely.voronoi_polygons(seeds, extend_to=box(*low - 1, *high + 1))
    ) & box(*low - 1, *high + 1)
    flags = ["--planar", "--precision", 1e-3]
    _, regions, properties = regions_of(
        wkt(*shapes), *flags, "--enclosures", saved("e.wkt", blocks)
    )
    assert shapely.is_valid(regions).all() and shapely.coverage_is_valid(
        regions[~shapely.is_empty(regions)]
    )
    assert shapely.area(regions).sum() == pytest.approx(shapely.area(blocks).sum())
    for number, block in enumerate(blocks):
        shares = shapely.area(shapes & block) > 0.05 * shapely.area(shapes)
        lines = (shapely.area(shapes) == 0) & shapely.intersects(shapes, block.buffer(-1e-6))
        members = np.flatnonzero(shares | lines)
        if len(members):
            alone = regions_of(wkt(*shapes[members]), *flags, "--clip", saved("c.wkt", [block]))[1]
            found = {
                own["object"]: region
                for own, region in zip(properties, regions, strict=True)
                if own["enclosure"] == number
            }
            for member, due in zip(members, alone, strict=True):
                assert found.get(member, shapely.Polygon()).area == pytest.approx(
                    due.area, abs=1e-3 * due.length
                )


def test_junctions_that_meet_across_a_slanted_street_are_one():
    houses = [Point(x, y) for x in range(5, 100, 10) for y in (-7, 7)]
    shapes = [*houses, box(0, -20, 100, 0), box(0, 0, 100, 20)]
    shapes = shapely.transform(shapes, lambda xy: xy @ [[0.8, 0.6], [-0.6, 0.8]] + [385e3, 6672e3])
    _, regions, properties = regions_of(
        wkt(*shapes[:20]), "--enclosures", saved("e.wkt", shapes[20:])
    )
    assert shapely.is_valid(regions).all() and shapely.coverage_is_valid(regions)
    assert [own["neighbours"] for own in properties[2:18]] == [
        sorted([n - 2, n ^ 1, n + 2]) for n in range(2, 18)
    ]


def test_objects_on_a_border_outside_and_in_named_blocks():
    blocks = [box(0, 0, 100, 100), box(100, 0, 200, 100), box(200, 0, 300, 100)]
    names = [{"name": name} for name in ("west", "middle", "park")]
    flags = ["--enclosures", collection("e.geojson", "EPSG:3067", blocks, names)]
    houses = [box(90, 10, 110, 20), box(190.2, 10, 200.2, 20), box(90, 80, 100, 90), Point(400, 0)]
    report, regions, properties = regions_of(wkt(*houses), *flags)
    found = [(own["object"], own["enclosure"], own["enclosure_name"]) for own in properties]
    assert found == [
        (0, 0, "west"),
        (0, 1, "middle"),
        (1, 1, "middle"),
        (2, 0, "west"),
        (3, None, None),
        (None, 2, "park"),
    ]
    assert shapely.area(regions) == pytest.approx([5000, 5010, 4990, 5000, 0, 10000])
    assert "are in no enclosure" in report["warnings"][-1]
    near = regions_of(wkt(*houses), *flags, "--max-distance", 2, "--picture", "a.png")[1]
    assert shapely.area(near)[[0, 5]] == pytest.approx([100 + 60 + 2 * np.pi, 10000], rel=1e-3)


def test_the_ground_around_streets_is_kept_only_for_its_objects():
    ring = saved("e.wkt", [box(1000, 0, 1100, 100).exterior, LineString([(1050, -9), (1050, 109)])])
    inside = [Point(1010, 10), Point(1010, 90)]
    assert shapely.area(regions_of(wkt(*inside), "--enclosures", ring)[1]) == pytest.approx(
        [2500, 2500, 5000]
    )
    _, regions, properties = regions_of(wkt(*inside, Point(1200, 50)), "--enclosures", ring)
    assert properties[2]["enclosure"] == 2 and len(regions[2].interiors) == 1
    loose = saved("e.wkt", [LineString([(1000, 50), (1020, 50)])])
    assert (
        "must meet or cross"
        in ow("separate", wkt(*inside), "--voronoi", "v.geojson", "--enclosures", loose)[
            "warnings"
        ][0]
    )
    assert "no line" in refused(
        "separate", "e.wkt", "--voronoi", "v.geojson", "--enclosures", wkt(*inside)
    )


def test_streets_on_another_map_or_elsewhere():
    houses = collection("a.geojson", "EPSG:4326", [Point(27, 60), Point(27.001, 60)], [{}, {}])
    ring = collection("e.geojson", "EPSG:32635", [LineString(box(0, 0, 90, 90).exterior)], [{}])
    command = ["separate", houses, "--voronoi", "v.geojson", "--enclosures", ring, "--projection"]
    assert "not in the objects' projection" in refused(*command, "auto")
    (warning,) = ow(*command, "EPSG:32635")["warnings"]
    assert "all objects are in one enclosure" in warning
