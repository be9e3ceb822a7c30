"""Label images, against plain NumPy and SciPy."""

import itertools
import zlib

import nibabel
import numpy as np
import pytest
import SimpleITK
from scipy import ndimage
from skimage.filters import threshold_otsu
from support import counts, flat, ow, refused, run, save


def blobs(seed, shape, values, dtype):
    """Smooth regions of these values, with a little noise."""
    random = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(random.normal(size=shape), 5)
    cuts = np.quantile(field, np.linspace(0.4, 1, len(values))[:-1])
    image = np.array(values, dtype)[np.digitize(field, cuts)]
    noise = random.random(shape) < 0.001
    image[noise] = random.choice(np.array(values, dtype), noise.sum())
    return image


def saved(image, order="F", name="image.npy"):
    np.save(name, np.asarray(image, order=order))
    return name


def elements(report, database="a.owv"):
    """Each element's lower voxel, its side in voxels, and its fields. Voxels are one unit apart."""
    ow("export", database, "a.csv")
    rows = np.loadtxt("a.csv", delimiter=",", skiprows=1, ndmin=2)
    root = (report["bounds"]["max"][0] - report["bounds"]["min"][0]) / report["roots"][0]
    sides = (root / 2 ** rows[:, 3]).astype(int)
    return rows[:, :3].astype(int) * sides[:, None], sides, rows[:, 4:], int(root)


def box(corner, side):
    return tuple(slice(n, n + side) for n in corner)


def oracle(image, root, keep_background=False, max_size=np.inf, skin=0):
    """The elements before balance."""
    void = -(2**40) if keep_background else 0
    padding = [(0, -n % root) for n in image.shape]
    padded, found = np.pad(image.astype(np.int64), padding, constant_values=void), set()
    cells = [(at, root) for at in itertools.product(*(range(0, n, root) for n in padded.shape))]
    while cells:
        corner, side = cells.pop()
        part = padded[box(corner, side)]
        around = image[tuple(slice(max(0, n - skin), n + side + skin) for n in corner)]
        must_split = side > max_size or (around == part.min()).sum() < (side + 2 * skin) ** 3
        if side > 1 and (part.min() != part.max() or (must_split and part.min() != void)):
            halves = itertools.product(*((n, n + side // 2) for n in corner))
            cells += [(at, side // 2) for at in halves]
        elif padded[corner] != void:
            found.add((*corner, side, int(padded[corner])))
    return found


def voxels_of(report):
    return {int(label): entry["voxels"] for label, entry in report["labels"].items()}


def census(image):
    return {int(k): n for k, n in zip(*np.unique(image, return_counts=True), strict=True) if k}


@pytest.mark.parametrize(
    ("shape", "values", "dtype"),
    [
        ((64, 64, 64), [0, 1, 2, 255], "u1"),
        ((70, 33, 45), [0, -3, 7, -32768], "i2"),
        ((37, 66, 20), [0, 300, 65535], "u2"),
        ((41, 40, 39), [0, 2**32 - 1, 2**31, 5], "u4"),
        ((35, 9, 50), [4, 2**32 - 1, 0], "i8"),
        ((50, 34, 17), [0, -(2**31), 9], "f4"),
        ((45, 38, 1), [0, 1, 2], "f8"),
        ((1, 1, 70), [0, 1], "?"),
    ],
)
@pytest.mark.parametrize("options", [{}, {"keep_background": True}, {"max_size": 3}, {"skin": 3}])
def test_the_tree_is_the_oracles(shape, values, dtype, options):
    image = blobs(sum(shape), shape, values, dtype)
    flags = ["--keep-background"] * ("keep_background" in options)
    flags += ["--max-size", 3] * ("max_size" in options)
    flags += ["--skin", 3] * ("skin" in options)
    flags += ["--labels", "--balance", "none"]
    report = ow("mesh", saved(image), "-o", "a.owv", *flags)
    corners, sides, fields, root = elements(report)
    found = np.column_stack([corners, sides, fields]).astype(np.int64)
    assert set(map(tuple, found.tolist())) == oracle(image, root, **options)
    assert all(-n % root <= -(-n // 8) for n in shape)
    for label, entry in report["labels"].items():
        own = sides[fields[:, 0] == int(label)]
        assert (entry["elements"], entry["voxels"]) == (len(own), (own**3).sum())
    assert sum(entry["elements"] for entry in report["labels"].values()) == report["elements"]
    assert ow("mesh", saved(image, "C"), "-o", "b.owv", *flags)["digest"] == report["digest"]


def test_large_uniform_parts_and_balance():
    image = np.full((128, 128, 128), 3, "u1")
    image[:64, 64:], image[64:96, :32, :32], image[65, 65, 63] = 0, 4, 5
    report = ow("mesh", saved(image), "--labels", "-o", "a.owv")
    corners, sides, fields, _ = elements(report)
    painted = np.zeros_like(image)
    for corner, side, (label,) in zip(corners, sides, fields, strict=True):
        painted[box(corner, side)] += int(label)
    assert (painted == image).all() and sides.max() == 32 and ow("check", "a.owv")["ok"]
    assert counts(ow("mesh", "image.npy", "--labels", "--dry-run")) == counts(report)
    assert "--max-size" in run("mesh", "image.npy", "--labels", "-o", "a.owv").stdout
    plain = run("mesh", "image.npy", "--labels", "--max-size", 1, "-o", "a.owv").stdout
    assert f"{np.count_nonzero(image):,} at level 7" in plain and "--max-size" not in plain


@pytest.mark.parametrize("dtype", ["i2", "f4", "f8"])
@pytest.mark.parametrize("flags", [[], ["--keep-background"]])
def test_a_threshold_keeps_mean_greys(dtype, flags):
    noise = np.random.default_rng(2).normal(size=(120, 70, 64))
    image = (3000 * ndimage.gaussian_filter(noise, 6) - 50).astype(dtype)
    image[:64, :64] = np.abs(image[:64, :64]) + 1
    image[:32, :32, :32] = 77
    flags = ["--threshold", -20, "--balance", "none", *flags]
    report = ow("mesh", saved(image), "-o", "a.owv", *flags)
    assert voxels_of(report)[1] == (image >= -20).sum()
    corners, sides, fields, root = elements(report)
    means = [image[box(*cell)].mean(dtype="f8") for cell in zip(corners, sides, strict=True)]
    assert fields[:, 1] == pytest.approx(means, rel=1e-13) and sides.max() == root
    assert ow("mesh", saved(image, "C"), "-o", "b.owv", *flags)["digest"] == report["digest"]


@pytest.mark.parametrize("density", [0.02, 0.3, 0.34, None])
def test_the_largest_component(density):
    shape, random = (70, 97, 66), np.random.default_rng(5)
    image = blobs(1, shape, [0, 1, 2], "u1")
    if density:
        image = (random.random(shape) < density) * random.integers(1, 4, shape, "u1")
        image[40:43, 40:43, 40:43] = 1
    else:
        image[32:64, 32:64, 32:64] = 2
    pieces, count = ndimage.label(image)
    kept = image * (pieces == 1 + np.bincount(pieces.ravel())[1:].argmax())
    report = ow("mesh", saved(image, "C"), "--labels", "--largest-component", "-o", "a.owv")
    assert report["dropped_pieces"] == count - 1
    assert report["dropped_voxels"] == np.count_nonzero(image) - np.count_nonzero(kept)
    assert report["digest"] == ow("mesh", saved(kept), "--labels", "-o", "b.owv")["digest"]


@pytest.mark.parametrize("mirror", [1, -1])
def test_elements_lie_where_the_matrix_puts_them(mirror):
    image = blobs(3, (20, 17, 12), [0, 1, 2], "i2")
    matrix = np.array([[0, 0.5 * mirror, 0.25, 9], [2, 0, 0, -4], [0.5, 0, 3, 1], [0, 0, 0, 1]])
    nibabel.save(nibabel.Nifti1Image(image, matrix), "a.nii.gz")
    report = ow("mesh", "a.nii.gz", "--labels", "-o", "a.owv")
    mesh = flat("a.owv")
    corners = mesh["points"][mesh["elements"]]
    volumes = np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1])
    inside = corners[:, 0] * 0.99 + corners[:, 6] * 0.01
    at = np.rint(nibabel.affines.apply_affine(np.linalg.inv(matrix), inside)).astype(int)
    assert (volumes > 0).all() and (image[tuple(at.T)] == mesh["label"]).all()
    for label, voxels in census(image).items():
        volume = pytest.approx(voxels * abs(np.linalg.det(matrix)))
        assert volumes[mesh["label"] == label].sum() == volume
        assert report["labels"][str(label)]["volume"] == volume


def test_neither_threads_budget_nor_file_change_the_mesh():
    image = np.zeros((700, 500, 40), "i4")
    image[100:300, 90:490] = np.random.default_rng(4).integers(0, 3, (200, 400, 40)) * 70000
    flags = ["--labels", "-o", "a.owv"]
    digest = ow("mesh", saved(image), *flags)["digest"]
    tight = ow("mesh", "image.npy", *flags, "--memory", "48MiB", "--threads", 3)
    assert tight["digest"] == digest and tight["spilled_bytes"] > 0
    ow("index", "image.npy", "-o", "index.owv")
    assert ow("mesh", "index.owv", *flags, "--threads", 1)["digest"] == digest
    image.T.astype(">f4").tofile("a.raw")
    assert (
        ow("mesh", "a.raw", "--shape", "700,500,40", "--dtype", ">f4", *flags)["digest"] == digest
    )


@pytest.mark.parametrize("order", ["F", "C"])
def test_a_box(order):
    image = blobs(6, (80, 70, 90), [0, 1, 2], "u1")
    for region, part in [
        ("2.5,-9,7,75,40.2,80", image[3:76, :41, 7:81]),
        ("0,0,5,99,99,5", image[:, :, 5:6]),
    ]:
        report = ow("mesh", saved(image, order), "--labels", "--box", region, "-o", "a.owv")
        assert voxels_of(report) == census(part)
        assert counts(report) == counts(ow("mesh", saved(part), "--labels", "--dry-run"))
    assert report["bounds"]["min"] == [-0.5, -0.5, 4.5]


def test_a_level_limit_takes_the_label_at_the_centre():
    image = blobs(7, (64, 64, 64), [0, 1, 2], "u1")
    report = ow("mesh", saved(image), "--labels", "--max-level", 4, "-o", "a.owv")
    assert voxels_of(report) == {k: 64 * n for k, n in census(image[2::4, 2::4, 2::4]).items()}
    assert "centre" in report["warnings"][0]


def test_the_frog(models):
    path = models.parent / "formats/metaimage/frogtissue.mhd"
    report = ow("mesh", path, "--labels", "-o", "a.owv")
    header = SimpleITK.ImageFileReader()
    header.SetFileName(path)
    header.ReadImageInformation()
    voxels = census(np.frombuffer(zlib.decompress(path.with_suffix(".zraw").read_bytes()), "u1"))
    _, sides, fields, _ = elements(report)
    assert {k: (sides[fields[:, 0] == k] ** 3).sum() for k in np.unique(fields)} == voxels
    volumes = {int(label): entry["volume"] for label, entry in report["labels"].items()}
    assert volumes == {k: n * np.prod(header.GetSpacing()) for k, n in voxels.items()}


@pytest.mark.parametrize(
    ("value", "shown"), [(1.5, "1.5"), (np.nan, "NaN"), (2.0**32, "4294967296"), (np.inf, "inf")]
)
def test_what_is_no_label_is_refused(value, shown):
    image = np.ones((40, 50, 60))
    image[33, 2, 41] = value
    for order in "FC":
        message = refused("mesh", saved(image, order), "--labels", "-o", "a.owv")
        assert f"image.npy: the voxel 33,2,41 is {shown}" in message and "--threshold" in message


def test_other_refusals():
    image = np.zeros((4, 4, 4), "i8")
    assert "empty" in ow("mesh", saved(image), "--labels", "-o", "a.owv")["warnings"][0]
    image[0, 0, 1], image[3, 0, 0] = -1, 2**31
    assert "holds both" in refused("mesh", saved(image), "--labels", "-o", "a.owv")
    command = ["mesh", saved(np.ones((4, 4, 4), "u1")), "-o", "a.owv"]
    assert "--labels" in refused(*command)
    assert "--labels" in refused(*command, "--max-size", 2, status=2)
    assert "--roots" in refused(*command, "--labels", "--roots", "1x1x1", status=2)
    assert "velocity" in refused(*command, "--labels", "--fmax", 1, status=2)
    assert "no sample" in refused(*command, "--labels", "--box", "7,7,7,9,9,9")
    assert "--memory" in refused(*command, "--labels", "--memory", "16MiB")
    SimpleITK.WriteImage(SimpleITK.GetImageFromArray(np.ones((4, 4, 4), "u1")), "a.mhd")
    assert "input" in refused("mesh", "a.mhd", "--labels", "-o", "a.raw")
    axes = {name: [(name,), np.array([0.0, 1, 5]), {}] for name in "xyz"}
    save({**axes, "rock": [("z", "y", "x"), np.ones((3, 3, 3), "i2"), {}]})
    assert "unevenly" in refused("mesh", "model.nc", "--labels", "-o", "a.owv")
    assert ow("mesh", "model.nc", "--labels", "--spacing", 1, "--dry-run")["elements"] == 20


def voxels_and_greys(report):
    corners, _, fields, _ = elements(report)
    order = np.lexsort(corners.T[::-1])
    return corners[order], fields[order, 1]


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_otsus_threshold_is_scikit_images(dtype):
    random = np.random.default_rng(3)
    image = blobs(1, (40, 33, 20), [60, 170], "f8") + random.normal(0, 25, (40, 33, 20))
    image = np.rint(image.clip(0, 255)).astype(dtype)
    report = ow("mesh", saved(image), "--threshold", "otsu", "-o", "a.owv")
    assert report["threshold"] == threshold_otsu(image.astype(int)) + 1
    assert voxels_of(report) == {1: (image >= report["threshold"]).sum()}
    assert "one value" in refused("mesh", saved(0 * image), "--threshold", "otsu", "-o", "b.owv")


@pytest.mark.parametrize(
    ("shape", "sigma", "order"),
    [((70, 33, 45), 0.8, "F"), ((9, 40, 3), 2.5, "C"), ((20, 9, 1), 1, "F")],
)
def test_the_gaussian_is_scipys(shape, sigma, order):
    image = np.random.default_rng(0).integers(0, 3000, shape).astype("i2")
    due, source = ndimage.gaussian_filter(image * 1.0, sigma), saved(image, order)
    # In the widest gap near the median, so that rounding moves no voxel across.
    middle = np.sort(due.ravel())[due.size // 2 :][:60]
    threshold = middle[np.diff(middle).argmax() :][:2].mean()
    flags = ["--gaussian", sigma, "--max-size", 1, "-o", "a.owv"]
    corners, greys = voxels_and_greys(ow("mesh", source, "--threshold", threshold, *flags))
    assert np.array_equal(corners, np.argwhere(due >= threshold))
    assert greys == pytest.approx(due[due >= threshold], rel=1e-6)
    # The filter reaches beyond a box.
    report = ow("mesh", source, "--threshold", 0, "--box", "2,1,0,6,5,0.4", *flags)
    assert voxels_and_greys(report)[1] == pytest.approx(due[2:7, 1:6, 0].ravel(), rel=1e-6)
    found = ow("mesh", source, "--threshold", "otsu", *flags)["threshold"]
    assert abs(found - threshold_otsu(due.ravel(), 4096)) < 0.05 * due.std()
    assert "--threshold" in refused("mesh", source, "--labels", *flags, status=2)
