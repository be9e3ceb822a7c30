"""Folders of PNG and BMP slices beside Pillow, and Scanco's files beside AimIO."""

import itertools
import struct
from pathlib import Path

import numpy as np
import py_aimio
import pytest
from PIL import Image
from support import ow, refused, write
from volume_files import SHAPE, check, noise

SPACING, POSITION = (0.0607, 0.07, 0.082), (10, 20, 30)
PLACE = np.column_stack([np.diag(SPACING), np.multiply(SPACING, POSITION)])


def slices(values, ending, convert=Image.fromarray):
    Path("stack").mkdir()
    for z in range(values.shape[2]):
        # Names without padding, which sort wrongly as text.
        convert(values[:, :, z].swapaxes(0, 1).copy()).save(f"stack/rec_{z + 8}.{ending}")
    return "stack"


@pytest.mark.parametrize(
    ("ending", "dtype"), [("png", "u1"), ("png", "u2"), ("png", "?"), ("bmp", "u1"), ("BMP", "?")]
)
def test_grey_slices(ending, dtype):
    values = noise("u1") > 60 if dtype == "?" else noise(dtype)
    white = 255 if (ending, dtype) == ("BMP", "?") else 1
    check(slices(values, ending), values * white)


@pytest.mark.parametrize("ending", ["png", "bmp"])
def test_a_coloured_palette_gives_labels(ending):
    def paletted(plane):
        picture = Image.fromarray(plane)
        picture.putpalette(np.random.default_rng(0).bytes(3 * 127))
        return picture

    check(slices(noise("u1"), ending, paletted), noise("u1"))


@pytest.mark.parametrize(("ending", "channels"), [("png", 3), ("png", 4), ("bmp", 3), ("bmp", 4)])
def test_a_channel_of_colours(ending, channels):
    values = noise("u1", (*SHAPE, channels))
    slices(values, ending)
    for channel in range(3):
        check("stack", values[..., channel], frame=channel)


def test_strays_gaps_and_damage():
    slices(noise("u1"), "png")
    Image.new("RGB", (3, 3)).save("stack/rec_preview.png")
    write("stack/rec.log", "Pixel Size (um)=9")
    Path("stack/rec_10.png").unlink()
    report = ow("info", "stack")
    assert report["shape"] == [19, 6, 4]
    assert all(word in str(report["warnings"]) for word in ("rec_preview.png", "rec_11", "spacing"))
    write("stack/rec_9.png", Path("stack/rec_9.png").read_bytes()[:70])
    assert "rec_9.png" in refused("mesh", "stack", "--labels", "-o", "a.owv")
    Image.new("L", (3, 3)).save("stack/rec_9.png")
    assert "rec_9.png: this slice is 3 × 3" in refused("info", "stack")


def vax(values):
    return (4 * np.asarray(values, "<f4")).view("<u2").reshape(-1, 2)[:, ::-1].tobytes()


def aim(version, kind, data):
    numbers = [*POSITION, *SHAPE, 2, 1, 0, *[0] * 12]
    if version == 2:
        about = struct.pack("<27i", 16, 0, 0, 0, 0, kind, *numbers) + vax(SPACING) + bytes(20)
        start = struct.pack("<5i", 20, len(about), 8, len(data), 0)
    else:
        nanometres = [round(1e6 * step) for step in SPACING]
        about = struct.pack("<4i26q", 24, 0, 0, kind, *numbers, *nanometres, 0, 0)
        start = struct.pack("<16s5q", b"AIMDATA_V030   ", 40, len(about), 8, len(data), 0)
    return write("a.aim", start + about + b"\nlog  \n\0" + data)


@pytest.mark.parametrize("name", ["short", "char", "binary", "float"])
def test_what_aimio_writes(name):
    values = {
        "short": noise("i2"),
        "char": noise("i1"),
        "binary": 127 * (noise("i1") > 0).astype("i1"),
        "float": noise("f4") / 8,
    }[name]
    py_aimio.write_aim("a.aim", values.T.copy(), {"element_size": SPACING, "position": POSITION})
    check("a.aim", values, PLACE)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("packing", ["none", "bits", "two values", "runs"])
def test_each_packing_of_an_aim(version, packing):
    values = 100 * (noise("i1") > 0).astype("i1")
    values[:, :, :4] = values[:, :3] = 0
    # Runs leave out a margin, which the header calls the offset.
    inner = values[2:-2, 1:-1]
    inner[0, 0, 0] = 0
    values = np.pad(inner, [(2, 2), (1, 1), (0, 0)])
    runs = [(v, len(list(same))) for v, same in itertools.groupby(inner.ravel("F").tolist())]
    if packing == "none":
        kind, data = 0x20002, values.astype("<i2").tobytes("F")
    elif packing == "bits":
        blocks = np.pad(values > 0, [(0, 1), (0, 0), (0, 1)]).T.reshape(3, 2, 3, 2, 10, 2)
        bits = np.packbits(blocks.transpose(0, 2, 4, 1, 3, 5), bitorder="little")
        kind, data = 0x60001, bits.tobytes() + bytes([100])
    else:
        if packing == "runs":
            pairs = ([v, min(255, n - done)] for v, n in runs for done in range(0, n, 255))
            kind, data = 0x80002, bytes(itertools.chain(*pairs))
        else:
            counts = ([255] * ((n - 1) // 254) + [(n - 1) % 254 + 1] for _, n in runs)
            kind, data = 0x150001, bytes(itertools.chain([0, 100], *counts))
        width = 4 * (version - 1)
        data = (len(data) + width).to_bytes(width, "little") + data
    assert np.array_equal(py_aimio.read_aim(aim(version, kind, data))[0].T, values)
    check("a.aim", values, PLACE)
    write("a.aim", Path("a.aim").read_bytes()[:-9])
    assert "a.aim" in refused("mesh", "a.aim", "--labels", "-o", "a.owv")


def test_an_isq():
    header, micrometres = bytearray(1536), [19 * 82, 6 * 82, 5 * 41]
    struct.pack_into("<16s3i", header, 0, b"CTDATA-HEADER_V1", 3, 1536 + 1140, 6)
    struct.pack_into("<6i", header, 44, *SHAPE, *micrometres)
    struct.pack_into("<2i", header, 68, 41, 41)
    struct.pack_into("<i", header, 88, 8192)
    struct.pack_into("<i", header, 508, 2)
    path = write("C0001.ISQ;1", bytes(header) + noise("<i2").tobytes("F"))
    values, about = py_aimio.read_isq(path)
    assert np.array_equal(values.T, noise("i2"))
    check(path, values.T, np.diag([*about["spacing"], 1]) / 1000)
    assert ow("info", path)["units"] == "mm"
    write(path, Path(path).read_bytes()[:2000])
    assert "C0001.ISQ" in refused("info", path)
