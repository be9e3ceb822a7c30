"""The viewer's page in Chromium: what its pixels and its panels show."""

import json
import re
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import earth
import matplotlib
import nibabel
import numpy as np
import pytest
import trimesh
from browser import BACKGROUND, Tab, chromium, viewing
from PIL import Image
from support import BASIN, ROOT, ow, write

HOSTILE = '</script><img src=x onerror="document.title=1"><!--'


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def tab(browser):
    tab = Tab(browser)
    yield tab
    tab.page.close()
    assert not tab.errors


def colour(share, name="viridis"):
    return pytest.approx(255 * np.array(matplotlib.colormaps[name](float(share))[:3]), abs=9)


def middle(pixels, right=15, down=15):
    """A pixel beside the middle, where the lines of the planes cross."""
    return pixels[len(pixels) // 2 + down, pixels.shape[1] // 2 + right]


def count(pixels, rgb, tolerance=6):
    return (abs(pixels - rgb).max(axis=2) <= tolerance).sum()


def state(tab, name):
    """A setting in the address, once that has caught up."""
    tab.page.wait_for_url(re.compile(f"[#&]{name}="))
    return json.loads(dict(parse_qsl(urlsplit(tab.page.url).fragment))[name])


def layers():
    """A cube of 8 km with Vs of 1,000 above z = -2,000, and 4,000 below."""
    soil, rock = "2000,1000,2000", "7000,4000,2500"
    rows = f"0,{soil}\n2000,{soil}\n2000,{rock}\n8000,{rock}\n"
    write("layers.csv", "depth (m),vp (m/s),vs (m/s),rho (kg/m3)\n" + rows)
    ow("mesh", "layers.csv", "--box", "0,0,-8000,8000,8000,0", "--fmax", 0.2, "-o", "a.owv")
    return "a.owv"


def balls(name="balls.npy"):
    """Values that fall by 1 a sample from 20 in the middle."""
    np.save(name, (20 - np.linalg.norm(np.indices((41, 41, 41)) - 20.0, axis=0)).astype("f4"))
    return name


def test_colours_follow_the_field_the_map_the_range_and_the_scale(tab):
    with viewing(layers(), "--slice", "z=-500") as viewer:
        tab.open(viewer.url, edges=False, hanging=False)
        assert middle(tab.pixels("z")) == colour(0) and middle(tab.pixels("y")) == colour(1)
        assert middle(tab.type("Least value", 0).pixels("z")) == colour(0.25)
        assert middle(tab.choose("Colour map", "magma").pixels("z")) == colour(0.25, "magma")
        tab.type("Least value", 250).tick("Log scale")
        assert middle(tab.pixels("z")) == colour(0.5, "magma")
        # The colour bar runs through the whole map.
        bar = tab.pixels("3d")[64:264, -16]
        assert bar[2] == colour(0.99, "magma") and bar[100] == colour(0.5, "magma")
        assert (
            tab.type("Least value", 9999).control("Least value").get_attribute("aria-invalid")
            == "true"
        )
        tab.choose("Colour by", "rho")
        assert [tab.control(f"{end} value").input_value() for end in ("Least", "Greatest")] == [
            "2000",
            "2500",
        ]


def test_a_click_and_the_go_to_box_show_the_element(tab):
    with viewing(layers()) as viewer:
        tab.open(viewer.url).type("Go to a point", "(1100, 2100, −300)")
        found = ow("query", "a.owv", "--point", "1100,2100,-300")
        row = dict(zip(found["columns"], found["rows"][0], strict=True))
        facts = tab.facts()
        assert (facts["Element"], facts["vs"], facts["Level"]) == (
            str(row["element"]),
            "1000 m/s",
            str(row["level"]),
        )
        assert [tab.control(f"Place of plane {axis}").input_value() for axis in "xyz"] == [
            "1100",
            "2100",
            "-300",
        ]
        assert tab.click("y", 0.55, 0.7).facts()["vs"] == "4000 m/s"
        assert tab.click("3d", 0.55, 0.75).facts()["vs"] == "4000 m/s"
        assert not tab.click("y", 0.95, 0.5).facts() and "nothing here" in tab.page.inner_text(
            "#picked"
        )
        for typed, words in ("1, 2", "Give 3 numbers"), ("1 2 3", "z runs from -8000 to 0"):
            assert words in tab.type("Go to a point", typed).page.inner_text("#panel")


def test_planes_are_dragged_and_views_are_turned_moved_and_zoomed(tab):
    with viewing(layers()) as viewer:
        before = tab.open(viewer.url, edges=False, hanging=False).pixels("3d")
        assert middle(tab.pixels("z")) == colour(1)
        # The line of the z plane in the y pane, whose 8 km fill its height but for 56 pixels.
        scale = 8000 / (tab.pane("y").bounding_box()["height"] - 56)
        tab.drag(tab.spot("y", 0.6), (0, -70))
        assert float(tab.control("Place of plane z").input_value()) == pytest.approx(
            -4000 + 70 * scale, abs=40
        )
        assert middle(tab.pixels("z")) == colour(0)
        # The handle of the x plane is the one large red spot in 3D.
        rows, columns = np.nonzero(
            abs(tab.pixels("3d")[:-90] - [0xD2, 0x3F, 0x3F]).max(axis=2) == 0
        )
        corner = tab.spot("3d", 0, 0)
        tab.drag((corner[0] + np.median(columns), corner[1] + np.median(rows)), (-60, 0))
        assert 1000 < float(tab.control("Place of plane x").input_value()) < 3500
        turned = tab.drag(tab.spot("3d", 0.1, 0.1), (100, 0)).pixels("3d")
        assert (
            state(tab, "turn") == pytest.approx([-98, 26], abs=0.3)
            and (turned != before).any(axis=2).mean() > 0.1
        )
        moved = tab.drag(tab.spot("3d", 0.1, 0.1), (40, 0), "right").pixels("3d")
        assert (
            abs(moved[200:500, 140:540] - turned[200:500, 100:500]).max(axis=2) > 30
        ).mean() < 0.01
        tab.page.mouse.move(*tab.spot("3d"))
        tab.page.mouse.wheel(0, -300)
        assert (
            state(tab, "closeness") == 2
            and count(tab.pixels("3d"), BACKGROUND) < count(moved, BACKGROUND) / 1.3
        )


@pytest.mark.parametrize("level", [4, 27])
def test_a_flat_view_zooms_down_to_edges_and_hanging_nodes(tab, level):
    size, corner = 2.0**-level, [0.75, 0.25]
    write("cells.csv", f"i,j,level\n{int(0.75 / size)},{int(0.25 / size)},{level}\n")
    ow("mesh", "cells.csv", "-o", "a.owv")
    with viewing("a.owv") as viewer:
        height = tab.open(viewer.url).pane("z").bounding_box()["height"]
        # The finest elements are then 64 pixels wide. Four lie up and right of the middle.
        zoom = 64 / size / (round(height) - 56)
        plain = tab.open(
            viewer.url, centre=[*corner, 0], zoom=zoom, edges=False, hanging=False
        ).pixels("z")
        edges, (row, column) = tab.tick("Edges").pixels("z"), np.array(plain.shape[:2]) // 2
        lines = (
            np.flatnonzero((edges != plain).any(axis=2)[row - 30, column - 200 : column + 200])
            - 200
        )
        assert {round(x / 64) for x in lines} == {-2, 0, 1, 2} and abs(
            (lines + 32) % 64 - 32
        ).max() <= 1
        marks = (tab.tick("Hanging nodes").pixels("z") - edges).min(axis=2) > 30
        near = np.argwhere(marks[row - 140 : row + 12, column - 12 : column + 140]) - [140, 12]
        assert {(round(-up / 64), round(x / 64)) for up, x in near} == {
            (0, 1),
            (1, 0),
            (2, 1),
            (1, 2),
        }


def test_the_body_shows_where_there_are_voids_and_is_deformed(tab):
    np.save("post.npy", np.pad(np.ones((4, 4, 16), "u1"), [(6, 6), (6, 6), (0, 0)]))
    ow("mesh", "post.npy", "--labels", "-o", "a.owv")
    ow(
        "solve",
        "elastic",
        "a.owv",
        "--modulus",
        1,
        "--poisson",
        0,
        "--compress",
        "z",
        "-o",
        "b.owv",
    )

    def height(pixels):
        column = pixels[:, pixels.shape[1] // 2 + 20]
        return (np.ptp(column, axis=1) > 40).sum()

    with viewing("b.owv", "--field", "uz") as viewer:
        tab.open(viewer.url, turn=[-90, 0], planes=[False] * 3, deform1=0)
        at_rest = height(tab.pixels("3d"))
        assert height(tab.type("Factor on displacements", 25).pixels("3d")) == pytest.approx(
            0.75 * at_rest, abs=3
        )
        # A click finds the element that has moved there.
        assert float(tab.click("3d", 0.51, 0.5).facts()["uz"]) == pytest.approx(
            -0.16 * 2 / 3, abs=0.002
        )
        assert (
            at_rest > 200
            and height(tab.tick("Outer surface", False).press("Clear").pixels("3d")) == 0
        )


def test_isosurfaces_follow_their_slider_and_can_be_clear_and_saved(tab):
    def radius(pixels):
        return np.sqrt((pixels[..., 0] - pixels[..., 2] > 12)[:-90].sum() / np.pi)

    with viewing(balls(), "--value", 5) as viewer:
        large = radius(tab.open(viewer.url).pixels("3d"))
        # The surface follows while the button is still down.
        box = tab.control("Isovalue").bounding_box()
        tab.page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + box["height"] / 2)
        tab.page.mouse.down()
        tab.page.mouse.move(box["x"] + 0.75 * box["width"], box["y"] + box["height"] / 2, steps=3)
        small, value = radius(tab.pixels("3d")), float(tab.control("Exact isovalue").input_value())
        tab.page.mouse.up()
        assert 9 < value < 15 and small / large == pytest.approx((20 - value) / 15, rel=0.03)
        tab.type("Exact isovalue", 5).press("Add an isosurface").type("Exact isovalue 2", 14)
        clear = tab.pixels("3d")
        inner, outer = middle(clear, 0, 25), middle(clear, 0, 100)
        assert inner[0] - inner[1] > 60 and 0 < outer[0] - outer[1] < 20 and outer[2] < 235
        tab.choose("Surface format", "STL")
        radii = np.linalg.norm(trimesh.load(tab.download("Download")).vertices - 20, axis=1)
        assert set(np.round(radii)) == {6, 15}
        tab.type("Exact isovalue", 50).type("Exact isovalue 2", 60)
        assert tab.page.inner_text("#note") == "No surface has this isovalue."


def test_labels_are_searched_hidden_and_found(tab):
    image = np.zeros((30, 20, 20), "i2")
    image[2:14, 4:16, 4:16], image[16:28, 4:16, 4:16] = 7, 300
    nibabel.save(nibabel.Nifti1Image(image, np.eye(4)), "atlas.nii")
    write("names.csv", "label,name,colour\n7,left lobe,#ff0000\n300,right lobe,#0000ff\n")

    def shown(pane):
        pixels = tab.pixels(pane)[30:-70, :-30]
        return [
            ((pixels[..., n] > 90) & (np.delete(pixels, n, 2).max(axis=2) < 40)).sum() > 1000
            for n in (0, 2)
        ]

    with viewing("atlas.nii", "--names", "names.csv") as viewer:
        tab.open(viewer.url)
        assert shown("z") == shown("3d") == [True, True]
        tab.type("Search labels", "RIGHT lo")
        assert tab.page.locator(".labels li").all_inner_texts() == ["300 right lobe"]
        tab.press("Only these")
        assert shown("z") == shown("3d") == [False, True]
        assert trimesh.load(tab.download("Download")).bounds[:, 0] == pytest.approx(
            [15.5, 27.5], abs=1
        )
        assert tab.press("300 right lobe").facts()["label"] == "300 right lobe"
        assert "Nothing matches" in tab.type("Search labels", "liver").page.inner_text("#panel")


def test_waves_have_their_map_seismograms_and_movie(tab, quake):
    with viewing(quake) as viewer:
        peaks = tab.open(viewer.url).pixels("z")
        # The map is 20 km square, with the source at (10, 5) km and a station at (4, 10).
        rows, columns = np.nonzero(abs(peaks - [0x6E, 0xDC, 0xFF]).max(axis=2) < 4)
        box = tab.pane("z").bounding_box()
        kilometre = (box["height"] / 2 - rows.mean()) / -5
        assert columns.mean() == pytest.approx(box["width"] / 2, abs=2) and 25 < kilometre < 33
        tab.click("z", 0.5 - 6 * kilometre / box["width"], 0.5)
        assert tab.page.inner_text("#drawer h2") == "west"
        traces = np.asarray(Image.open(tab.download("Save PNG")).convert("RGB")).astype(int)[-220:]
        for rgb in (0xD2, 0x3F, 0x3F), (0x23, 0x91, 0x4B), (0x2A, 0x6F, 0xD6):
            assert count(traces, rgb, 60) > 500
        assert tab.choose("Station", "Zürich <b>").page.inner_text("#drawer h2") == "Zürich <b>"
        still = tab.choose("Colour by", "velocity").pixels("z")
        assert middle(still) == colour(0, "magma")
        tab.page.get_by_role("button", name="Play").click()
        while int(tab.control("Snapshot").input_value()) < 3:
            tab.page.wait_for_timeout(20)
        tab.page.get_by_role("button", name="Pause").click()
        tab.control("Snapshot").fill("6")
        assert (tab.pixels("z") != still).any(axis=2).mean() > 0.1


def test_objects_with_their_contacts_regions_and_tree(tab):
    squares = [f"POLYGON (({x} 0, {x + 2} 0, {x + 2} 2, {x} 2, {x} 0))" for x in (0, 2, 7)]
    with viewing(write("a.wkt", "\n".join(squares))) as viewer:
        every = tab.open(viewer.url).pixels("z")
        red = np.nonzero(abs(every[40:-40, 60:] - [220, 20, 40]).max(axis=2) < 9)[1] + 60
        unit = (every.shape[1] - 56) / 9.9
        assert len(red) > 100 and (red - every.shape[1] / 2) / unit == pytest.approx(-2.5, abs=0.03)
        assert [tuple(middle(every, round(x * unit), 0)) != BACKGROUND for x in (0, 1.5)] == [
            True,
            True,
        ]
        assert tuple(middle(every, 0, 0)) != tuple(middle(every, round(1.5 * unit), 0))
        facts = tab.click("z", 0.5, 0.45).facts()
        assert (facts["Object"], facts["Touches"], float(facts["Distance"])) == (
            "1",
            "0",
            pytest.approx(0.5, abs=0.02),
        )
        assert float(facts["Region's area"]) == pytest.approx(3.5 * 2.2, rel=0.01)
        bare = tab.press("Clear").tick("Regions", False).tick("Contacts", False).pixels("z")
        assert tuple(middle(bare, 0, 0)) == BACKGROUND and not count(
            bare[40:-40, 60:], (220, 20, 40)
        )
        assert (tab.tick("Tree").pixels("z") != bare).any(axis=2).sum() > 200


def test_a_map_shows_over_a_mesh_only_at_its_top(tab, quake):
    with viewing(quake.parent / "a.owv", quake) as viewer:
        assert "pgv" in tab.open(viewer.url).click("z", 0.42, 0.3).facts()
        assert count(tab.pixels("z"), (0x6E, 0xDC, 0xFF)) > 20
        facts = tab.type("Place of plane z", -8000).click("z", 0.42, 0.3).facts()
        assert (
            "vs" in facts and "pgv" not in facts and not count(tab.pixels("z"), (0x6E, 0xDC, 0xFF))
        )


def test_a_model_in_degrees_takes_and_gives_degrees(tab):
    model = earth.netcdf(earth.rock(), -122.5 + earth.X / 1e4, 47.5 + earth.Y / 1e4, degrees=True)
    with viewing(model) as viewer:
        tab.open(viewer.url).type("Go to degrees", "-122.45 47.53 20").page.wait_for_selector(
            "#picked dd"
        )
        assert tab.settle().facts()["Lon, lat"] == "-122.45, 47.53"
        assert tab.control("Place of plane z").input_value() == "-20"


def test_an_image_fills_the_view_and_a_scan_steps_by_voxels_past_its_outliers(tab):
    ramp = np.broadcast_to(np.arange(40, dtype="f4")[:, None], (50, 40, 30)).copy()
    ramp[3, 3, 3] = 1e9
    np.save("image.npy", ramp[:, :, :1])
    np.save("scan.npy", ramp)
    with viewing("image.npy") as viewer:
        pixels = tab.open(viewer.url).pixels("z")
        assert (
            tab.pane("3d").is_hidden()
            and middle(pixels, 9, -250)[0] < 40 < 215 < middle(pixels, 9, 250)[0]
        )
    with viewing("scan.npy", "--spacing", 0.5) as viewer:
        assert middle(tab.open(viewer.url).pixels("z"), 9, -80)[0] > 215
        for key in "PageUp", "PageUp", "Enter":
            tab.pane("z").press(key)
        assert tab.settle().facts()["i, j, k"].endswith(", 17")


def test_the_address_restores_the_view_and_the_png_shows_it(tab):
    with viewing(layers()) as viewer:
        tab.open(viewer.url).choose("Colour by", "level").choose("Colour map", "cividis").type(
            "Place of plane y", 700
        )
        tab.drag(tab.spot("3d", 0.1, 0.1), (50, 20)).press("3D").click("3d", 0.5, 0.6)
        state(tab, "picked")
        tab.page.locator("h1").click()
        before, facts = tab.pixels("3d"), tab.facts()
        tab.page.reload()
        # WebGL may settle the lines of pixels where two surfaces meet either way.
        assert (tab.pixels("3d") != before).any(
            axis=2
        ).mean() < 0.002 and tab.facts() == facts != {}
        saved = np.asarray(Image.open(tab.download("Save PNG")).convert("RGB")).astype(int)
        assert (abs(saved[:600, :900] - before[:600, :900]).max(axis=2) > 40).mean() < 0.02
        # A mangled address keeps what is sound in it.
        tab.page.goto("about:blank")
        tab.open(
            viewer.url
            + '#zoom="x"&at=[1,2]&range1=[3,1]&layout="q"'
            + '&turn={&field1="rho"&surfaces1=[1]&closeness=0'
        )
        assert tab.control("Least value").input_value() == "2000" and tab.pane("x").is_visible()


def test_it_works_by_keyboard_alone(tab):
    with viewing(layers()) as viewer:
        tab.open(viewer.url, edges=False, hanging=False)
        reached = []
        for _ in range(32):
            tab.page.keyboard.press("Tab")
            reached.append(
                tab.page.evaluate(
                    "(e => e.id || e.ariaLabel || e.textContent)(document.activeElement)"
                )
            )
        assert {"Save PNG", "pane-3d", "pane-x", "Plane z", "Go to a point", "Colour by"} <= set(
            reached
        )
        for key in "ArrowLeft", "+":
            tab.pane("3d").press(key)
        assert (state(tab, "closeness"), state(tab, "turn")) == (1.5, [-68, 26])
        for key in ["PageUp"] * 16 + ["Enter"]:
            tab.pane("z").press(key)
        assert tab.settle().facts()["vs"] == "1000 m/s"
        assert "Page Up" in tab.press("Help").page.inner_text("dialog")


@pytest.mark.parametrize("size", [(1366, 680), (390, 760)])
def test_it_fits_a_laptop_and_a_narrow_window(tab, size):
    tab.page.set_viewport_size({"width": size[0], "height": size[1]})
    with viewing(balls()) as viewer:
        tab.open(viewer.url)
        assert tab.page.evaluate(
            "[document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
        ) == list(size)
        for control in tab.page.locator(
            "button:visible, input:visible, select:visible, .pane"
        ).all():
            box = control.bounding_box()
            assert box["x"] >= 0 and box["x"] + box["width"] <= size[0] and box["width"] >= 12
        assert middle(tab.pixels("x"), 4, 4).min() > 200 and min(tab.pixels("x").shape[:2]) > 100


def test_loading_empty_and_error_states_say_what_is_going_on(tab):
    with viewing(layers()) as viewer:
        held = []
        tab.page.route(re.compile("slice"), lambda route: held.append(route))
        tab.page.goto(viewer.url)
        tab.page.locator("#status", has_text="Loading…").wait_for()
        while not held:
            tab.page.wait_for_timeout(20)
        tab.page.unroute_all(behavior="ignoreErrors")
        assert tab.open(viewer.url).page.inner_text("#status") == "Ready"
        ow("mesh", BASIN, "--fmax", 0.1, "-o", "a.owv")
        assert "a.owv: it has changed" in tab.type("Place of plane x", 10).page.inner_text("#alert")
        with tab.page.expect_navigation():
            tab.page.get_by_role("button", name="Reload").click()
        assert (
            tab.settle().page.is_hidden("#alert")
            and tab.type("Go to a point", "15000 15000 -9000").facts()
        )
        Path("a.owv").write_text("spoilt")
        assert "not an octweave database" in tab.open(viewer.url).page.inner_text("#cover")
    np.save("nothing.npy", np.full((3, 3, 3), np.nan))
    with viewing("nothing.npy") as viewer:
        assert "It has no values" in tab.open(viewer.url).page.inner_text("#panel")
    assert "The viewer has stopped" in tab.type("Place of plane x", 0).page.inner_text("#alert")


def test_a_browser_without_webgl_is_told_so(tab):
    tab.page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
    with viewing(balls()) as viewer:
        assert "no WebGL 2" in tab.open(viewer.url).page.inner_text("#cover")


def test_a_saved_page_shows_the_same_with_no_server_and_no_network(tab):
    with viewing(layers()) as viewer:
        tab.open(viewer.url, hanging=False).type("Place of plane z", -500).choose(
            "Colour by", "rho"
        ).press("y")
        live, name = tab.pixels("y"), tab.download("Save page")
    ow("view", "a.owv", "--slice", "z=-500", "--field", "vs", "-o", "one.html")
    Path("a.owv").unlink()
    tab.requests.clear()
    saved = tab.open(Path(name).absolute().as_uri()).pixels("y")
    assert (abs(saved - live).max(axis=2) > 40).mean() < 0.01 and tab.control(
        "Plane z"
    ).is_disabled()
    assert tab.choose("Colour by", "vp").click("y", 0.55, 0.7).facts() == {"vp": "7000 m/s"}
    tab.open(Path("one.html").absolute().as_uri(), edges=False, hanging=False)
    assert middle(tab.pixels("z")) == colour(0) and not tab.control("Colour by").count()
    assert {url.split(":")[0] for url in tab.requests} <= {"file", "data", "blob"}


def test_saved_surfaces_results_and_objects(tab, quake):
    ow("view", balls(), "--value", "5,14", "-o", "a.html")
    inner = middle(tab.open(Path("a.html").absolute().as_uri()).pixels("3d"), 0, 25)
    assert inner[0] - inner[1] > 60
    ow("view", quake, "-o", "b.html")
    tab.open(Path("b.html").absolute().as_uri()).choose("Station", "west").choose(
        "Colour by", "velocity"
    )
    still = tab.pixels("z")
    tab.control("Snapshot").fill("6")
    assert (tab.pixels("z") != still).any(axis=2).mean() > 0.1 and tab.page.is_hidden("#alert")
    report = ow("view", ROOT / "examples/houses.geojson", "-o", "c.html", "--max-bytes", "600kB")
    tab.open(Path("c.html").absolute().as_uri())
    assert count(tab.pixels("z"), (0x4E, 0x79, 0xA7)) > 500
    assert report["reductions"][0][1:] in tab.page.get_by_label("This page is reduced").inner_text()


def test_names_stay_text_in_the_live_page_and_the_saved_one(tab):
    square = {"type": "Polygon", "coordinates": [[[500, 500], [600, 500], [600, 600], [500, 500]]]}
    feature = {
        "type": "Feature",
        "properties": {"name": HOSTILE, HOSTILE: HOSTILE},
        "geometry": square,
    }
    name = write(
        "<i>NONCE&amp;.geojson", json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    ow("view", name, "--title", HOSTILE + '"SAVED"', "-o", "a.html")
    with viewing(name) as viewer:
        assert tab.open(viewer.url).click("z", 0.6, 0.6).facts()[HOSTILE] == HOSTILE
        for url, title in (
            (viewer.url, name),
            (Path("a.html").absolute().as_uri(), HOSTILE + '"SAVED"'),
        ):
            tab.open(url)
            assert (tab.page.inner_text("h1"), tab.page.title()) == (title, f"{title} · octweave")
            assert (
                tab.page.inner_text(".labels") == f"0 {HOSTILE}"
                and not tab.page.locator("img, i").count()
            )
