"""DICOM as scanners write it, against pydicom and libjpeg."""

import imagecodecs
import numpy as np
import pydicom
import pytest
import volume_files
from support import ow
from volume_files import check, dicom, noise, read

LOSSLESS = "1.2.840.10008.1.2.4.57"


@pytest.mark.parametrize("predictor", range(1, 8))
@pytest.mark.parametrize("bits", [12, 16])
def test_lossless_jpeg_with_every_predictor(monkeypatch, predictor, bits):
    values = np.random.default_rng(predictor).integers(0, 2**bits, (9, 7, 3)).astype("u2")

    def encode(plane):
        return imagecodecs.jpeg8_encode(
            plane, lossless=True, predictor=predictor, bitspersample=bits
        )

    monkeypatch.setitem(volume_files.ENCODERS, LOSSLESS, encode)
    check(dicom("a.dcm", values, LOSSLESS, BitsStored=bits, HighBit=bits - 1), values)


@pytest.mark.parametrize("name", ["plain", "restart", "shift"])
def test_restart_markers_and_a_point_transform(cases, name):
    folder = cases / "dicom-lossless-jpeg"
    values = read(folder / f"{name}.dcm")[0]
    assert (values.min(), values.max()) == (1000, 1508)
    np.testing.assert_array_equal(values, read(folder / "plain.dcm")[0])


def test_bytes_in_big_endian_words(cases):
    name = "dicom-big-endian-8bit/ow.dcm"
    check(cases / name, pydicom.dcmread(cases / name).pixel_array.T)
    bounds = ow("iso", cases / name, "--value", 100, "-o", "a.ply")["bounds"]
    assert (bounds["min"][0], bounds["max"][0]) == (0.5, 1.5)


def test_a_segmentation_of_single_bits_in_rle(cases):
    values = read(cases / "dicom-seg-rle/seg.dcm")[0]
    assert (values.shape, values.sum()) == ((128, 128, 2), 800)


def test_nuclear_medicine_is_placed_by_its_detector(cases):
    path = cases / "dicom-nm-direction/spect.dcm"
    # Slices are sorted along their normal, so the file's first frame, at z = 500, comes last.
    values, (first, _, last) = read(path)
    np.testing.assert_array_equal(values, pydicom.dcmread(path).pixel_array[::-1].T)
    assert (first.tolist(), last[2]) == ([-100, -120, 488], 500)


def test_folders_with_index_files(cases):
    assert ow("info", cases / "dicom-dirfile/in")["shape"] == [6, 6, 3]


def test_a_step_that_is_not_given():
    warnings = ow("info", dicom("a.dcm", noise()))["warnings"]
    assert any("--spacing" in warning for warning in warnings)
