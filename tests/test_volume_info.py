"""`info` on volumes: its flags, its histogram, and what it says of bad files."""

import gzip
import random
import zlib
from pathlib import Path

import mrcfile
import nibabel
import nrrd
import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
import vtk
from support import BASIN, ow, refused, run, unless_refused, write
from test_volume_formats import vtk_grid
from volume_files import ENCODERS, MATRIX, dicom, noise, plot3d


@pytest.mark.parametrize("dtype", ["u1", "i2", "i8", "f2", "f4"])
def test_histogram(dtype):
    values = noise(dtype)
    if values.dtype.kind == "f":
        values[0, 0, :3] = np.nan, np.nan, np.inf
    np.save("a.npy", values)
    about, finite = ow("info", "a.npy"), values[np.isfinite(values)].astype("f8")
    assert [about["min"], about["max"]] == [finite.min(), finite.max()]
    assert about["missing"] == np.isnan(values).sum()
    edges, counts = about["histogram"]["edges"], about["histogram"]["counts"]
    assert counts == np.histogram(finite, edges)[0].tolist() and sum(counts) == finite.size
    assert "####" in run("info", "a.npy").stdout


def test_histograms_of_little_and_of_models():
    for value, counts in (7.0, [8]), (np.nan, []):
        np.save("a.npy", np.full((2, 2, 2), value))
        assert ow("info", "a.npy")["histogram"]["counts"] == counts
    about = ow("info", BASIN)
    assert sum(about["histogram"]["counts"]) == np.prod(about["shape"])


def test_raw_and_flags():
    raw = write("a.raw", b"head" + noise(">i2").tobytes("F"))
    flags = ["--shape", "19x6x5", "--dtype", ">i2"]
    about = ow("info", raw, *flags, "--offset", 4, "--spacing", "1,2,3")
    assert [about["min"], about["max"]] == [noise().min(), noise().max()]
    assert about["index_to_world"] == np.diag([1, 2, 3, 1]).tolist()
    assert "1,144 bytes" in refused("info", raw, *flags)
    assert "--shape" in refused("info", raw, status=2)
    nibabel.Nifti1Image(noise(), MATRIX).to_filename("a.nii")
    found = ow("info", "a.nii", "--spacing", 1)["index_to_world"]
    np.testing.assert_allclose(found, MATRIX / [2, 1.5, 3, 1], atol=1e-6)
    for wrong in flags, ["--variable", "a"], ["--grid", raw], ["--big-endian"]:
        assert wrong[0] in refused("info", "a.nii", *wrong, status=2)
    assert "no frame 1" in refused("info", "a.nii", "--frame", 1)


@pytest.mark.parametrize("side", [20, 440, 2000, 2**31 - 1, 2**63])
def test_lying_headers(side):
    data, sizes = random.Random(1).randbytes(7000) + bytes(300), f"{side} {side} {side}"
    head = f"NRRD0004\ntype: uchar\ndimension: 3\nsizes: {sizes}\nencoding: "
    meta = f"NDims = 3\nDimSize = {sizes}\nElementType = MET_UCHAR\nCompressedData = True\n"
    legacy = (
        f"# vtk DataFile Version 3.0\n\nBINARY\nDATASET STRUCTURED_POINTS\nDIMENSIONS {sizes}\n"
    )
    long = data * 15 if side > 20 else data
    for name, content in [
        ("a.nrrd", f"{head}raw\n\n".encode() + data),
        ("b.nrrd", f"{head}gzip\n\n".encode() + gzip.compress(long, 0)),
        ("a.mha", f"{meta}ElementDataFile = LOCAL\n".encode() + zlib.compress(long, 0)),
        ("a.vtk", f"{legacy}POINT_DATA {side**3}\nSCALARS a char\n".encode() + data),
    ]:
        message = refused("info", write(name, content), "--memory", "32MiB")
        assert name in message and "budget" not in message


def test_a_bad_checksum_is_found():
    np.save("a.npy", noise())
    packed = bytearray(gzip.compress(Path("a.npy").read_bytes(), 0))
    packed[500] ^= 1
    assert "damaged" in refused("info", write("a.npy.gz", bytes(packed)))


def samples():
    values, way = noise("u2"), (">", "f4", "fortran")
    np.save("a.npy", values)
    nibabel.Nifti1Image(values, MATRIX).to_filename("a.nii")
    mrcfile.write("a.mrc", values)
    nrrd.write("a.nrrd", values)
    sitk.WriteImage(sitk.GetImageFromArray(values), "a.mha")
    tifffile.imwrite("a.tif", values.T, compression="lzw", predictor=True)
    for n, syntax in enumerate(["1.2.840.10008.1.2", "1.2.840.10008.1.2.5", *ENCODERS]):
        dicom(f"{n}.dcm", values, syntax)
    for writer in (
        vtk.vtkDataSetWriter(file_name="a.vtk"),
        vtk.vtkXMLDataSetWriter(file_name="a.vts"),
    ):
        writer.SetInputData(vtk_grid("vts")[0])
        writer.Write()
    plot3d("a.q", [noise("f4", (4, 3, 3, 5))], way, flow=True)
    files = sorted(Path().iterdir())
    plot3d("a.xyz", [noise("f4", (4, 3, 3, 3))], way)
    return files


def test_cut_and_corrupt_files():
    rng = random.Random(2)
    for path in samples():
        whole, flags = path.read_bytes(), ["--grid", "a.xyz"] * (path.suffix == ".q")
        due = ow("info", path, *flags)
        for _ in range(15):
            path.write_bytes(whole[: rng.randrange(len(whole))])
            # A cut may spare all that is read, or only text that says where the samples are.
            found = unless_refused("info", path, *flags)
            assert found is None or found["histogram"] == due["histogram"], path
        for _ in range(60):
            bad = bytearray(whole)
            for _ in range(3):
                at = rng.randrange(min(len(bad), rng.choice([200, 900, len(bad)])))
                bad[at] = rng.choice([0, 1, 57, 127, 255, rng.randrange(256)])
            path.write_bytes(bad)
            if found := unless_refused("info", path, *flags):
                assert_believable(found, due, path)


def assert_believable(found, due, path):
    """Most formats have no checksum, so three changed bytes may be read as other values."""
    counts, size = np.array(found["histogram"]["counts"]), np.prod(found["shape"])
    assert counts.sum() + found["missing"] + found["infinite"] == size, path
    assert np.isfinite(np.array([*found["bounds"].values()], float)).all(), path
    if path.suffix == ".nrrd" and all(found[key] == due[key] for key in ("shape", "dtype")):
        # Its samples are gzipped, so they are right or refused.
        assert found["histogram"] == due["histogram"]
    if path.suffix in (".npy", ".mha") and found["histogram"]["edges"] == due["histogram"]["edges"]:
        # Each byte belongs to one sample.
        assert abs(counts - due["histogram"]["counts"]).sum() <= 2 * (
            3 + abs(size - np.prod(due["shape"]))
        )
