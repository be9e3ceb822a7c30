"""`.view()` in a notebook's frame."""

from pathlib import Path

import numpy as np
import pytest
from browser import Tab, chromium
from support import BASIN

import octweave as ow

BALL = 8 - np.linalg.norm(np.indices((21, 21, 21)) - 10.0, axis=0)


def shaking():
    rock = {
        name: np.full((2, 2, 2), value)
        for name, value in {"vp": 5000, "vs": 2800, "rho": 2600}.items()
    }
    mesh = ow.mesh(rock, axes=([0, 8000], [0, 8000], [-4000, 0]), fmax=0.5)
    quake = dict(x=4000, y=4000, depth=2000, strike=0, dip=90, rake=0, magnitude=5)
    return ow.solve_waves(
        mesh, quake, {"name": ["near", "far"], "x": [4500, 7000], "y": 4000}, duration=8
    )


def test_everything_shows_itself_in_a_frame():
    block = ow.mesh(np.ones((3, 3, 5), "u1"), labels=True)
    pages = {
        "vs": ow.mesh(BASIN, fmax=0.1).view(slice="z=-100"),
        "float64": ow.Volume(BALL).view(value=[2, 5]),
        "surface at 2": ow.isosurface(BALL, 2).view(),
        "0 3": ow.label_surfaces((BALL > 0) * 3).view(),
        "road": ow.separate(
            {"house": [(0, 0), (4, 0), (4, 3), (0, 0)], "road": [(6, -9), (6, 9)]}
        ).view(),
        "von_mises": ow.solve_elastic(block, modulus=1, poisson=0.3, compress="z").view(),
        "potential": ow.solve_conduction(block, conductivity=1, axis="z").view(),
        "far": shaking().view(),
    }
    with chromium() as browser:
        tab = Tab(browser, (1000, 660))
        for words, page in pages.items():
            tab.page.set_content(page._repr_html_())
            frame = tab.page.frame_locator("iframe")
            frame.locator("#status[data-state=ready]").wait_for()
            assert words in frame.locator("#panel").text_content()
            assert frame.locator("#alert").is_hidden() and frame.locator("#cover").is_hidden()
            assert len(frame.locator(".pane:visible").first.screenshot()) > 8000, words
        frame.get_by_label("Station", exact=True).select_option(label="far")
        frame.locator("#status[data-state=ready]").wait_for()
        assert frame.locator("#drawer h2").inner_text() == "far" and not tab.errors


def test_keywords():
    page = ow.view(BASIN, field="vp", slice={"x": 5, "z": -5}, output="a.html", max_bytes=10**7)
    assert Path("a.html").read_text() == page.html and len(page.html) < 10**7
    with pytest.raises(ValueError, match="slice"):
        ow.view(BASIN, slice="w=1")
    with pytest.raises(TypeError, match="did you mean 'value'"):
        ow.view(BASIN, values=1)
    with pytest.raises(ow.LimitError, match="max_bytes="):
        ow.view(BASIN, max_bytes="1kB")
    with pytest.raises(ValueError, match="files"):
        ow.view()
