"""A TIFF's layout and calibration against tifffile, on every order of axes."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import tifffile
from support import ow, refused
from volume_files import check, read

LENGTHS = {"T": 2, "C": 3, "Z": 4, "Y": 5, "X": 6, "S": 3}
ORDERS = ["".join(order) for n in (1, 2, 3) for order in itertools.permutations("TCZ", n)]
ORDERS = [order + "YX" for order in ORDERS if "Z" in order]


def stack(axes, seed=0):
    shape = [LENGTHS[axis] for axis in axes]
    return np.random.default_rng(seed).integers(0, 250, shape).astype("u1" if "S" in axes else "u2")


def frames(array, axes):
    """The volumes indexed x, y, z, with samples and channels counting fastest."""
    order = [axes.index(axis) for axis in "TCSXYZ" if axis in axes]
    turned = array.transpose(order)
    return turned.reshape(-1, *turned.shape[-3:])


def check_frames(path, array, axes, **options):
    due = frames(array, axes)
    assert ow("info", path)["frames"] == len(due)
    for frame, values in enumerate(due):
        np.testing.assert_array_equal(read(path, frame=frame, **options)[0], values)


@pytest.mark.parametrize("axes", [*ORDERS, "ZYXS", "TZYXS"])
@pytest.mark.parametrize("name", ["a.ome.tif", "a.tif"])
def test_every_order_of_axes(axes, name):
    colour = "rgb" if "S" in axes else "minisblack"
    tifffile.imwrite(name, stack(axes), metadata={"axes": axes}, photometric=colour)
    check_frames(name, stack(axes), axes)


@pytest.mark.parametrize("axes", ["ZYX", "ZCYX", "TZYX", "TZCYX", "ZYXS"])
@pytest.mark.parametrize("truncate", [False, True])
def test_hyperstacks_of_imagej(axes, truncate):
    tifffile.imwrite("a.tif", stack(axes), imagej=True, metadata={"axes": axes}, truncate=truncate)
    check_frames("a.tif", stack(axes), axes)


@pytest.mark.parametrize("kind", ["imagej", "ome"])
@pytest.mark.parametrize("axes", ["CYX", "TYX", "TCYX"])
def test_a_folder_of_slices_with_channels_and_times(kind, axes):
    Path("in").mkdir()
    whole = stack("Z" + axes)
    for z, planes in enumerate(whole):
        how = {kind: True, "photometric": "minisblack", "metadata": {"axes": axes}}
        tifffile.imwrite(f"in/z{z}.tif", planes, **how)
    check_frames("in", whole, "Z" + axes)


def test_several_images_in_a_file():
    images = [stack("ZYX", 1), stack("CZYX", 2)[:, :, :3]]
    with tifffile.TiffWriter("a.ome.tif") as file:
        for name, image, axes in zip(["left", "right"], images, ["ZYX", "CZYX"], strict=True):
            file.write(image, metadata={"axes": axes, "Name": name}, photometric="minisblack")
    about = ow("info", "a.ome.tif")
    assert about["variables"] == ["left", "right"] and "--variable" in about["warnings"][-1]
    check("a.ome.tif", images[0].T)
    check("a.ome.tif", images[1][2].T, variable="right", frame=2)


@pytest.mark.parametrize("tile", [None, (16, 16), (2, 16, 16), (16, 16, 16)])
def test_image_depth(tile):
    volume = np.arange(5 * 20 * 18, dtype="u2").reshape(5, 20, 18)
    how = {"volumetric": True, "tile": tile, "photometric": "minisblack", "compression": "zlib"}
    tifffile.imwrite("a.tif", volume, **how)
    check("a.tif", volume.T)


def test_steps_in_different_units_and_origins():
    sizes = {"PhysicalSizeX": 250, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 0.002}
    units = {"PhysicalSizeXUnit": "nm", "PhysicalSizeYUnit": "µm", "PhysicalSizeZUnit": "mm"}
    metadata = {"axes": "ZYX", **sizes, **units}
    tifffile.imwrite("a.ome.tif", stack("ZYX"), metadata=metadata, photometric="minisblack")
    about = ow("info", "a.ome.tif")
    assert (about["spacing"], about["units"]) == (pytest.approx([250, 500, 2000]), "nm")
    metadata = {"axes": "ZYX", "unit": "um", "zunit": "nm", "spacing": 300, "xorigin": 4}
    tifffile.imwrite("a.tif", stack("ZYX"), imagej=True, resolution=(2, 4), metadata=metadata)
    about = ow("info", "a.tif")
    assert about["spacing"] == pytest.approx([0.5, 0.25, 0.3])
    assert (about["bounds"]["min"], about["warnings"]) == ([-2, 0, 0], [])


def test_a_description_that_lists_more_than_there_is():
    description = "ImageJ=1.54\nimages=12\nchannels=3\nslices=4\n"
    tifffile.imwrite("a.tif", stack("ZYX"), description=description, metadata=None, photometric=1)
    assert "4 of its stack's 12 images" in refused("info", "a.tif")


@pytest.mark.parametrize(
    ("name", "shape", "ends", "frames"),
    [
        ("ome-positions-stacked/two.ome.tif", [6, 6, 5], [0, 100], 1),
        ("tiff-channels-as-slices/in", [4, 4, 3], [10, 12], 2),
        ("ome-tiffdata-ignored/in", None, [10, 11], 2),
        ("ome-xml-read-as-pixels/z0.ome.tif", None, [1, 3], 1),
        ("tiff-imagedepth/depth.tif", [6, 6, 5], None, 1),
        ("tiff-imagedepth/tiled.tif", [16, 16, 5], None, 1),
        ("imagej-calibration/ct.tif", None, [-1000, 500], 1),
    ],
)
def test_files_of_other_programs(cases, name, shape, ends, frames):
    about = ow("info", cases / name)
    found = [about["min"], about["max"]]
    assert (about["shape"], found, about["frames"]) == (
        shape or about["shape"],
        ends or found,
        frames,
    )


@pytest.mark.parametrize("name", ["slices", "noz.ome.tif"])
def test_a_step_that_is_not_given(cases, name):
    path = cases / "tiff-z-spacing-invented" / name
    assert any("no z step is given" in text for text in ow("info", path)["warnings"])
    assert ow("info", path, "--spacing", "1,1,3")["warnings"] == []


def test_images_that_are_not_planes_of_y_and_x_are_refused():
    tifffile.imwrite("a.tif", np.zeros((4, 5, 6, 2), "u1"), metadata={"axes": "ZYXC"})
    assert "ZYXC, so Y runs across the images" in refused("info", "a.tif")


@pytest.mark.parametrize(
    ("numbers", "has_gap"), [([0, 1, 2, 4, 5], True), ([8, 9, 10, 11], False), ([2, 4, 6], False)]
)
def test_a_missing_file_in_a_folder_gets_a_warning(numbers, has_gap):
    Path("a").mkdir()
    for number in numbers:
        tifffile.imwrite(f"a/scan7_{number}_c1.tif", np.zeros((5, 6), "u1"))
    warnings = " ".join(ow("info", "a")["warnings"])
    assert ('between "scan7_2_c1.tif" and "scan7_4_c1.tif"' in warnings) == has_gap
    assert ("missing" in warnings) == has_gap
