"""Pictures, read back pixel by pixel."""

import base64
import io
import xml.etree.ElementTree as ElementTree

import nibabel
import numpy as np
import pytest
from PIL import Image
from scipy.interpolate import RegularGridInterpolator
from support import BASIN, basin, ow, peak_of, refused, run, save, shell, write
from volume_files import MATRIX, plot3d

GREY = ["--colormap", "grey", "--no-edges"]


def plot(source, *flags):
    """The report, the frame's pixels, and the point in the world at each one's centre."""
    report = ow("plot", source, "-o", "a.png", *flags)
    page = np.asarray(Image.open("a.png"))
    assert page.shape == (report["height"], report["width"], 3)
    (x, y), (width, height) = report["frame"]["corner"], report["frame"]["size"]
    (left, bottom), (right, top) = report["window"]["min"], report["window"]["max"]
    across = left + (np.arange(width) + 0.5) * ((right - left) / width)
    up = top - (np.arange(height) + 0.5) * ((top - bottom) / height)
    points = np.stack(np.meshgrid(across, up), -1)
    if plane := report["slice"]:
        points = np.insert(points, "xyz".index(plane["axis"]), plane["at"], -1)
    return report, page[y : y + height, x : x + width].astype(int), points


def assert_shows(pixels, values, low, high, share=1):
    """Grey stands for a value, and white for none."""
    due = np.nan_to_num(np.clip((values - low) / (high - low) * 256 - 0.5, 0, 255), nan=255)
    assert (np.abs(pixels[..., 0] - due) <= 0.501).mean() >= share and np.ptp(due) > 0


def queried(database, points):
    header = ",".join("xyz"[: points.shape[-1]])
    rows = points.reshape(-1, points.shape[-1])
    np.savetxt("points.csv", rows, delimiter=",", header=header, comments="")
    table = io.StringIO(run("query", database, "--points", "points.csv").stdout)
    return np.genfromtxt(table, delimiter=",", names=True).reshape(points.shape[:2])


@pytest.mark.parametrize(("plane", "field"), [("z=0", "vs"), ("y=9000", "rho"), ("X", "level")])
def test_each_pixel_shows_its_element(plane, field):
    ow("mesh", BASIN, "--fmax", 0.5, "-o", "a.owv")
    flags = ["--slice", plane, "--field", field.upper(), "--size", "300x200", *GREY]
    report, pixels, points = plot("a.owv", *flags)
    values = queried("a.owv", points)[field].astype("f4")
    assert (report["min"], report["max"], report["width"]) == (values.min(), values.max(), 300)
    assert_shows(pixels, values, values.min(), values.max())


def test_a_model_is_trilinear_and_an_etree_is_its_mesh():
    variables = basin()
    dimensions, values, about = variables["vs"]
    axes = [
        variables[name][1] * (1000 if variables[name][2]["units"] == "km" else 1)
        for name in dimensions
    ]
    model = RegularGridInterpolator(axes, values * (1000 if about["units"] == "km/s" else 1.0))
    for plane in ["z=-130", "x=7100"]:
        _, pixels, points = plot(BASIN, "--slice", plane, "--range", "0,4000", *GREY)
        by_name = {"x": points[..., 0], "y": points[..., 1], "depth": -points[..., 2]}
        assert_shows(pixels, model(tuple(by_name[name] for name in dimensions)), 0, 4000)
    ow("mesh", BASIN, "--fmax", 0.35, "--roots", "6x6x3", "-o", "a.owv")
    ow("export", "a.owv", "a.e", "--format", "etree")
    both = [plot(name, "--slice", "z=-130", *GREY)[1] for name in ("a.owv", "a.e")]
    assert (both[0] == both[1]).mean() > 0.99


@pytest.mark.parametrize("plane", "xyz")
def test_a_turned_image_its_index_and_its_mesh_agree(plane):
    image = np.random.default_rng(1).integers(0, 5, (16, 24, 8), "i2")
    nibabel.save(nibabel.Nifti1Image(image, MATRIX), "a.nii")
    ow("index", "a.nii", "-o", "index.owv")
    ow("mesh", "a.nii", "--labels", "-o", "mesh.owv")
    for source in ["a.nii", "index.owv", "mesh.owv"]:
        _, pixels, points = plot(source, "--slice", plane, "--range", "0,8", *GREY)
        at = np.floor(nibabel.affines.apply_affine(np.linalg.inv(MATRIX), points) + 0.5001)
        inside = ((at >= 0) & (at < image.shape)).all(-1)
        values = np.where(
            inside, image[tuple(np.moveaxis(at * inside[..., None], -1, 0).astype(int))], np.nan
        )
        values[values == 0] = np.nan if source == "mesh.owv" else 0
        assert_shows(pixels, values, 0, 8, share=0.995)
    colours = [
        plot(s, "--slice", plane, "--labels", "--no-edges")[1] for s in ("a.nii", "mesh.owv")
    ]
    assert [len(np.unique(c[::5, ::5].reshape(-1, 3), axis=0)) for c in colours] == [5, 5]


def test_c_order_uneven_and_curvilinear_grids():
    values = np.random.default_rng(2).integers(0, 200, (7, 6, 5)).astype("f4")
    axes = [np.arange(7.0) ** 2, 9 - np.arange(6.0) ** 1.5, np.arange(5.0)]
    np.save("a.npy", values)
    save(
        {
            **{n: [(n,), a, {}] for n, a in zip("xyz", axes, strict=True)},
            "t": [tuple("xyz"), values, {}],
        }
    )
    plot3d("a.xyz", [np.stack(np.meshgrid(*axes, indexing="ij"), -1)], ("<", "f4", "c"))
    plot3d("a.q", [np.stack([values] * 5, -1)], ("<", "f4", "c"), flow=True)
    for source, flags, places in [
        ("a.npy", [], [np.arange(n) for n in values.shape]),
        ("model.nc", ["--variable", "t"], axes),
        ("a.q", ["--grid", "a.xyz"], axes),
    ]:
        _, pixels, points = plot(source, "--slice", "z=2.8", "--range", "0,250", *GREY, *flags)
        at = [np.abs(points[..., a, None] - places[a]).argmin(-1) for a in range(3)]
        assert_shows(pixels, values[tuple(at)], 0, 250, share=0.995)


def test_edges_lie_on_faces_and_fade():
    ow("mesh", write("a.csv", "i,j,level\n0,0,2\n"), "-o", "a.owv")
    report, pixels, points = plot("a.owv", "--size", "500x400")
    is_edge = (pixels != plot("a.owv", "--size", "500x400", "--no-edges")[1]).any(-1)
    side = 0.5 ** queried("a.owv", points)["level"][..., None]
    distance = np.minimum(points % side, -points % side).min(-1) * report["frame"]["size"][0]
    assert is_edge[distance < 0.9].all() and not is_edge[distance > 1].any()
    ow(
        "mesh",
        write("a.toml", "[domain]\nmin=[0,0]\nmax=[1,1]\n[[refine]]\nlevel=10"),
        "-o",
        "a.owv",
    )
    assert (plot("a.owv")[1] == plot("a.owv", "--no-edges")[1]).all()
    assert "two dimensions" in refused("plot", "a.owv", "-o", "a.png", "--slice", "x=0", status=2)


def test_the_deepest_level_costs_nothing_and_can_be_seen():
    peaks, last = [], 2**31 - 1
    for cell in ["3,3,3,2", f"{last},{last},{last},31"]:
        ow("mesh", write("a.csv", f"i,j,k,level\n{cell}\n"), "-o", "a.owv")
        peaks.append(peak_of("plot", "a.owv", "-o", "a.png", "--slice", "z=1"))
    assert peaks[1] < 1.1 * peaks[0] < 64 << 20
    near = 1 - 2**-28
    report, _, _ = plot("a.owv", "--slice", "z=1", "--box", f"{near},{near},1,1")
    assert (report["min"], report["max"]) == (29, 31)


def test_svg_keeps_text_as_text():
    ow("mesh", BASIN, "--fmax", 0.2, "-o", "a.owv")
    ow("plot", "a.owv", "-o", "a.SVG", "--title", '<b> & "\x01')
    root = ElementTree.parse("a.SVG").getroot()
    texts = [text.text for text in root.findall(".//{*}text")]
    assert {'<b> & " ', "x (km)", "y (km)", "vs (m/s)", "0", "10"} <= set(texts)
    data = root.find(".//{*}image").get("{http://www.w3.org/1999/xlink}href").split(",")[1]
    assert (np.asarray(Image.open(io.BytesIO(base64.b64decode(data)))) == plot("a.owv")[1]).all()


def test_refusals():
    ow("mesh", shell(3), "-o", "a.owv")
    for status, cause, *flags in [
        (1, "z runs from 0 to 1", "--slice", "z=-1"),
        (1, "the box misses", "--box", "2,2,3,3"),
        (1, '"level"', "--field", "vs"),
        (1, "--memory", "--memory", "20MiB"),
        (2, "z=-100", "--slice", "w=1"),
        (2, "least coordinates", "--box", "0,0,1"),
        (2, "lower first", "--range", "3,3"),
        (2, "pixels a side", "--size", "5x99999"),
    ]:
        assert cause in refused("plot", "a.owv", "-o", "a.png", *flags, status=status)
    assert ".png or .svg" in refused("plot", "a.owv", "-o", "a.jpg", status=2)
    assert "octweave mesh" in refused("plot", "recipe.toml", "-o", "a.png")
    np.save("gaps.npy", np.full((2, 2, 2), np.nan))
    assert "blank" in ow("plot", "gaps.npy", "-o", "a.png", "--size", "100x100")["warnings"][0]
