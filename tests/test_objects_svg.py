"""An SVG's shapes against the pixels that resvg paints."""

import io

import numpy as np
import pytest
import resvg_py
import shapely
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath
from object_files import corners, error, read
from PIL import Image
from support import ow, write

SIDE = 100


def drawing(body):
    size = f'width="{SIDE}" height="{SIDE}" viewBox="0 0 {SIDE} {SIDE}"'
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    return f"<svg {spaces} {size}>{body}</svg>"


def is_filled(facets, x, y):
    """Whether a ray from each point crosses an odd number of an object's walls."""
    (x0, y0), (x1, y1) = corners([f for f in facets if f[1]]).transpose(1, 2, 0)[..., None, None]
    with np.errstate(all="ignore"):
        crosses = ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return crosses.sum(axis=0) % 2 == 1


def assert_as_painted(body, painted_as=None):
    picture = resvg_py.svg_to_bytes(svg_string=drawing(painted_as or body), skip_system_fonts=True)
    alpha = np.array(Image.open(io.BytesIO(bytes(picture))).convert("RGBA"))[..., 3]
    found = read(write("a.svg", drawing(body)))
    x, y = np.meshgrid(np.arange(SIDE) + 0.5, -0.5 - np.arange(SIDE))
    filled = np.any([is_filled(facets, x, y) for facets in found["facets"]], axis=0)
    walls = shapely.multilinestrings(np.concatenate([corners(f) for f in found["facets"]]))
    is_clear = shapely.distance(walls, shapely.points(x, y)) > 0.75
    assert (alpha > 128).sum() > 20
    np.testing.assert_array_equal(filled[is_clear], alpha[is_clear] > 128)
    # No wall is left inside the paint.
    for facets in found["facets"]:
        start, end = corners(facets).transpose(1, 0, 2)
        middle, across = (start + end) / 2, (end - start)[:, ::-1] * [1e-7, -1e-7]
        sides = [is_filled(facets, *(middle + way * across).T[:, None]) for way in (1, -1)]
        assert (sides[0] != sides[1]).all()
    return found


def scribble(random, rings):
    """Rings on a coarse grid, so that they cross, touch and share stretches."""
    points = random.integers(1, 10, (rings, random.integers(3, 7), 2)) * 10
    return " ".join("M" + " ".join(f"{x},{y}" for x, y in ring) + "Z" for ring in points)


@pytest.mark.parametrize("rule", ["nonzero", "evenodd"])
@pytest.mark.parametrize("seed", range(8))
def test_subpaths_that_cross(rule, seed):
    random = np.random.default_rng(seed)
    assert_as_painted(f'<path fill-rule="{rule}" d="{scribble(random, 2 + seed % 3)}"/>')


@pytest.mark.parametrize("letter", "ÅÇĐØßę&@")
def test_glyphs(letter):
    outline = TextPath((15, 20), letter, size=75, prop=FontProperties("DejaVu Sans"))
    words = {1: "M", 2: "L", 3: "Q", 4: "C"}
    steps = [
        "Z" if code == 79 else words[code] + " ".join(f"{x:.3f}" for x in points)
        for points, code in outline.iter_segments()
    ]
    assert_as_painted(f'<path d="{"".join(steps)}"/>')


WASHER = 'd="M10,10h80v80H10z M30,30h40v40H30z"'
SQUARE = '<rect x="5" y="5" width="10" height="10"/>'


@pytest.mark.parametrize(
    "body",
    [
        f'<style>.a{{fill-rule:evenodd}}</style><path class="b a" {WASHER}/>',
        f"<style><![CDATA[/* }} */ g > path, i {{fill-rule: evenodd}}]]></style>"
        f"<g><path {WASHER}/></g>",
        f"<style>#w{{fill-rule:nonzero}} .a{{fill-rule:evenodd}}</style>"
        f'<path id="w" class="a" {WASHER}/>',
        f'<style>path{{fill-rule:evenodd}}</style><path fill-rule="nonzero" {WASHER}/>',
        f'<style>path{{fill-rule:evenodd}}</style><path style="fill-rule:nonzero" {WASHER}/>',
        f"<style>*{{fill-rule:evenodd!important}}</style>"
        f'<path style="fill-rule:nonzero" {WASHER}/>',
        f'<style>.off{{display:none}}</style><g class="off"><path {WASHER}/></g>{SQUARE}',
        f"<style>g path{{visibility:hidden}}</style><g><a><path {WASHER}/></a></g>{SQUARE}",
        '<style>.a{fill:red}</style><path class="a" d="M10 10 90 20 50 80"/>',
        '<polyline points="10,10 90,20 50,80"/>',
        f'<path opacity="0" {WASHER}/>{SQUARE}',
        f'<clipPath id="c"><circle cx="30" cy="30" r="35"/></clipPath>'
        f'<path clip-path="url(#c)" {WASHER}/>',
        f'<clipPath id="c" transform="scale(2)"><path clip-rule="evenodd" {WASHER}/>'
        f"{SQUARE}</clipPath>"
        '<g transform="rotate(9)" clip-path="url(#c)"><circle cx="50" cy="40" r="45"/></g>',
        f'<defs><path id="p" d="M0 0 90 30 20 99z"/></defs>'
        f'<clipPath id="c"><use xlink:href="#p"/></clipPath>'
        f'<clipPath id="d"><rect width="50" height="99"/></clipPath>'
        f'<g style="clip-path:url(#c)"><path clip-path="url(#d)" {WASHER}/></g>',
    ],
)
def test_styles_and_clips(body):
    assert_as_painted(body)


@pytest.mark.parametrize(
    ("css", "plain"),
    [
        ("translate(40px, 40px)", "translate(40 40)"),
        ("translateX(50%) translateY(0.25in) rotate(0.125turn)", "translate(50 24) rotate(45)"),
        ("scaleX(3) skewY(20deg)", "scale(3 1) skewY(20)"),
    ],
)
def test_transforms_with_units(css, plain):
    shape = '<rect width="20" height="20" {}/>'
    assert_as_painted(
        shape.format(f'style="transform: {css}"'), shape.format(f'transform="{plain}"')
    )


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ("<flowRoot><flowPara>x</flowPara></flowRoot>", "text is left out"),
        ("<foreignObject/>", "foreign objects"),
        ('<rect width="9" height="9" mask="url(#m)"/>', "masks"),
        ('<path d="M0 0h9" stroke="red" marker-end="url(#m)"/>', "markers"),
        ('<rect width="9" height="9" clip-path="inset(2px)"/>', "clip-path"),
        ("<style>@media print { rect { display: none } }</style>", "@media print"),
        ("<style>rect:not(.a) { display: none }</style>", "rect:not(.a)"),
        ('<path d="M0 0h9v9" stroke="red"/>', "taken as lines"),
        ('<path d="M0 0h24v24H0z" fill="none"/>', "neither a fill nor a stroke"),
    ],
)
def test_what_is_left_out_is_named(body, named):
    (warning,) = ow("info", write("a.svg", drawing(SQUARE + body)))["warnings"]
    assert named in warning


def test_references_and_rules_that_never_end():
    loop = '<clipPath id="c"><rect width="5" height="5" clip-path="url(#c)"/></clipPath>'
    assert "uses itself" in error(write("a.svg", drawing(f'{loop}<g clip-path="url(#c)"/>')))
    rule = f"<style>i {'g ' * 40}rect {{ fill: red }}</style>"
    assert "too long" in error(write("a.svg", drawing(rule + "<g>" * 99 + SQUARE + "</g>" * 99)))


@pytest.mark.parametrize(
    ("name", "clearance"),
    [
        ("svg-dropped-subpath/a.svg", 0),
        ("svg-nonzero-overlap/a.svg", 0),
        ("svg-css-fill/evenodd.svg", 15),
        ("svg-clip/a.svg", 30),
    ],
)
def test_clearances(cases, name, clearance):
    assert ow("info", cases / name)["min_clearance"] == clearance


def test_a_size_in_a_style_is_not_dropped_in_silence():
    text = drawing('<style>circle{r:10px}</style><circle cx="50" cy="50" r="3"/>')
    assert "sizes in styles" in read(write("a.svg", text))["warnings"][0]
