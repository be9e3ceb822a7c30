"""Arrays and frames as other packages hand them over, and warnings whose advice works."""

import json
import re
import sqlite3
from pathlib import Path

import geopandas
import netCDF4
import nibabel
import numpy as np
import pytest
import shapely
import trimesh
import xarray
import xxhash

import octweave as ow

X, Y, Z = np.linspace(0, 4000, 5), np.linspace(0, 4000, 3), np.array([-2000.0, -900, 0])
VS = np.broadcast_to([2000.0, 1400, 800], (5, 3, 3))


def followed(pattern, call, **options):
    """Repeats a call with the keywords that its warning advises. It must then give none."""
    with pytest.warns(UserWarning, match=pattern) as caught:
        call(**options)
    advice = re.search(pattern, " ".join(str(warning.message) for warning in caught))[0]
    return call(**options | eval(f"dict({advice.replace(' with ', ', ')})"))


def model(**options):
    given = {"source": {"vs": VS}, "axes": (X, Y, Z), "fmax": 0.2} | options
    return ow.mesh(**given)


@pytest.mark.filterwarnings("error")
def test_advice_on_models():
    due = model(source={"vs": VS, "rho": VS + 900}).digest
    light = {"vs": VS, "rho": (VS + 900) / 1000}
    assert followed(r"units=\{.*?}", model, source=light).digest == due
    gap = {"vs": np.where(np.arange(45).reshape(VS.shape) == 22, 1e9, VS)}
    filled = model(source={"vs": np.where(gap["vs"] == 1e9, np.nan, VS)}, no_data="nearest").digest
    assert followed(r'missing_value=.*"nearest"', model, source=gap).digest == filled
    assert followed('vertical="depth"', model, axes=(X, Y, -Z)).digest == model().digest
    ground = dict(topography=-400 + X[:, None] / 20 + 0 * Y, depth_from="sea")
    assert followed(r"ppw=\d+", model, **ground).summary["ground_error"]["max"] < 80


@pytest.mark.filterwarnings("error")
def test_advice_on_surfaces_and_bodies():
    x, y, z = np.ogrid[-9:10, -9:10, -9:10]
    distance = np.sqrt(x**2 + y**2 + z**2) - 6.2
    ball = followed('inside="below"', ow.isosurface, source=distance, value=0)
    assert ball.volume == pytest.approx(ow.isosurface(-distance, 0).volume)
    labels = (distance < 0) * (1 + (x > 0))
    with pytest.warns(UserWarning, match=re.escape("label=np.unique(array)[1:]")):
        ow.isosurface(labels, label=True)
    assert len(ow.isosurface(labels, label=np.unique(labels)[1:])) == 2
    assert len(ow.isosurface(labels > 0, label=True).faces) > 0
    cubes = trimesh.util.concatenate(
        [trimesh.creation.box().apply_translation([n, 0, 0]) for n in (0, 3)]
    )
    assert followed("bodies=True", ow.separate, geometries=cubes).min_clearance() == 2


def test_a_box_in_degrees():
    place = dict(axes=(X / 8000 + 24, Y / 8000 + 60, Z), units={"x": "degrees", "y": "degrees"})
    with pytest.raises(ValueError, match="lonlat_box") as refusal:
        model(box=((24.1, 60.1, -900), (24.2, 60.15, 0)), **place)
    advice = eval(f"dict({str(refusal.value).split('use ')[1].split(', or')[0]})")
    assert np.ptp(model(**place, **advice).bounds, axis=0) == pytest.approx([5540, 5570, 900], 0.01)


@pytest.mark.filterwarnings("ignore:the (elements are too tall|topography)")
def test_topography_in_every_form():
    heights = -900 + X[:, None] / 5 + Y / 50
    rows = np.column_stack([a.ravel() for a in (*np.meshgrid(X, Y, indexing="ij"), heights)])
    np.savetxt("ground.csv", rows, delimiter=",", header="x,y,z", comments="")
    due = model(topography="ground.csv", depth_from="sea").digest
    grid = xarray.DataArray(heights.T, {"y": Y, "x": X})
    for ground in heights, heights.tolist(), heights[::2], (X, Y, heights), grid:
        assert model(topography=ground, depth_from="sea").digest == due
    variables = {"vs": (tuple("xyz"), VS, {"units": "m/s"})}
    axes = {name: (name, at, {"units": "m"}) for name, at in zip("xyz", (X, Y, Z), strict=True)}
    xarray.Dataset(variables, axes).to_netcdf("model.nc")
    assert ow.mesh("model.nc", fmax=0.2, topography=heights, depth_from="sea").digest == due
    with pytest.raises(ValueError, match=r"^.{0,200}$"):
        model(reference=np.zeros((300, 300)).tolist())


@pytest.mark.parametrize("order", ["zyx", "yzx", "xzy"])
def test_the_order_of_an_array_s_axes(order):
    values = np.random.default_rng(1).integers(0, 3, (5, 6, 7)).astype("u1")
    stored = np.ascontiguousarray(values.transpose(["xyz".index(axis) for axis in order]))
    with netCDF4.Dataset("a.h5", "w") as file:
        for name, size in zip("abc", stored.shape, strict=True):
            file.createDimension(name, size)
        lazy = file.createVariable("v", "u1", tuple("abc"), fill_value=False)
        lazy[:] = stored
        for array in stored, lazy:
            how = dict(spacing=(1, 2, 3), axis_order=order)
            assert ow.mesh(array, **how).digest == ow.mesh(values, spacing=(1, 2, 3)).digest
            found, due = (
                ow.isosurface(array, 1.5, **how),
                ow.isosurface(values, 1.5, spacing=(1, 2, 3)),
            )
            assert (len(found.faces), found.area) == (len(due.faces), pytest.approx(due.area))
            np.testing.assert_array_equal(ow.Volume(array, **how).to_numpy(), values)
    turned = VS.transpose(["xyz".index(axis) for axis in order])
    assert model(source={"vs": turned}, axis_order=order).digest == model().digest


def test_an_image_from_nibabel():
    matrix = np.array([[0, -2, 0, 9], [1.5, 0, 0, -4], [0, 0, 3, 1], [0, 0, 0, 1]])
    values = np.random.default_rng(1).integers(0, 3, (5, 6, 7, 1)).astype("i2")
    nibabel.Nifti1Image(values, matrix).to_filename("a.nii")
    volume = ow.Volume(nibabel.load("a.nii"))
    np.testing.assert_array_equal(volume.affine, matrix)
    assert volume.space == "RAS"
    assert ow.mesh(nibabel.load("a.nii")).digest == ow.mesh("a.nii", labels=True).digest


def test_labels_of_64_bits():
    small = np.random.default_rng(2).integers(0, 4, (7, 6, 5)).astype("u8")
    base = 2**64 - 9
    for n, found in enumerate(
        ow.isosurface(small + np.uint64(base), label=[base + 1, base + 2]), 1
    ):
        assert found.value == base + n
        np.testing.assert_array_equal(found.faces, ow.isosurface(small, label=n).faces)
    with pytest.raises(ValueError, match="rounded"):
        ow.isosurface(np.ma.masked_equal(small + np.uint64(base), base), label=1)


def test_padding_by_axis():
    rule = ow.Rule.points([(0.53, 0.53, 0.53)], 4).padding([[4, 2, 0]])
    cells = ow.mesh(rule, balance="none").cells()
    assert (np.ptp(cells.index[cells.level == 4], axis=0) + 1).tolist() == [10, 6, 2]


def test_regions_keep_a_frame_s_columns():
    columns = {"id": [2**62 + 1, 3], "h": [0.1 + 0.2, np.nan], "use": ["shop", None]}
    points = shapely.points([[385000, 6672000], [385009, 6672004]])
    frame = geopandas.GeoDataFrame(columns, geometry=points, crs=3067)
    frame["built"] = np.array(["1999-01-02", "NaT"], "M8[s]")
    ow.separate(frame.to_crs(frame.crs.to_wkt())).voronoi().write("a.geojson")
    written = json.loads(Path("a.geojson").read_text())
    first, second = (feature["properties"] for feature in written["features"])
    assert [first[key] for key in columns] == [2**62 + 1, 0.1 + 0.2, "shop"]
    assert (first["built"][:10], second["h"], second["built"]) == ("1999-01-02", None, None)
    assert written["crs"]["properties"]["name"].endswith("EPSG::3067")


def description(path, change=None):
    """A database's description, which a function may change as docs/reference/database.md says."""
    with sqlite3.connect(path) as file:
        about = json.loads(file.execute("SELECT data FROM header WHERE id = 1").fetchone()[0][:-8])
        if change:
            change(about)
            text = json.dumps(about).encode()
            place = b"".join(n.to_bytes(16, "little") for n in (1 << 64, 0, 1 << 93))
            checksum = xxhash.xxh3_64_intdigest(text, xxhash.xxh3_64_intdigest(place))
            file.execute(
                "UPDATE header SET data = ? WHERE id = 1", [text + checksum.to_bytes(8, "little")]
            )
    file.close()
    return about


def test_keys_of_a_later_version_are_kept_and_the_recipe_is_not_needed():
    mesh = ow.mesh(np.ones((5, 6, 7), "u1"), output="a.owv")
    due = mesh.export("a.inp")[0].read_text()

    def change(about):
        about["recipe"] = {}
        for part in about, about["fields"][0], about["layers"][0]:
            part["later"] = {"id": 2**63 + 1}

    description("a.owv", change)
    with (mesh := ow.open("a.owv")).transaction() as edit:
        edit.set_metadata("note", "edited")
    about = description("a.owv")
    parts = about, about["fields"][0], about["layers"][0]
    assert [part["later"] for part in parts] == [{"id": 2**63 + 1}] * 3
    assert mesh.export("b.inp")[0].read_text() == due


@pytest.mark.filterwarnings("ignore:the (elements are too tall|topography)")
def test_xarray_means_what_its_file_means():
    across = {name: (name, at, {"units": "m"}) for name, at in (("x", X), ("y", Y))}
    depths = 200 + X[:, None] / 20 + 0 * Y
    for name, more in ("depth", {}), ("sea", {"positive": "down"}):
        xarray.Dataset({name: (("x", "y"), depths, {"units": "m", **more})}, across).to_netcdf(
            "z.nc"
        )
        meshes = [
            model(topography=z, depth_from="ground")
            for z in ("z.nc", xarray.load_dataset("z.nc")[name])
        ]
        assert meshes[0].digest == meshes[1].digest and meshes[1].bounds[1, 2] == -200

    vs, axes = (
        np.where(np.arange(45).reshape(VS.shape) == 22, 9000, VS),
        across | {"z": ("z", Z, {"units": "m"})},
    )
    packed = {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1}
    for limit, encoding in (
        ({"valid_range": [0.0, 8000]}, {}),
        ({"valid_max": np.int16(16000)}, packed),
    ):
        dataset = xarray.Dataset({"vs": (tuple("xyz"), vs, {"units": "m/s", **limit})}, axes)
        dataset.to_netcdf("vs.nc", encoding={"vs": encoding})
        due = ow.mesh("vs.nc", fmax=0.2, no_data="nearest").digest
        assert ow.mesh(xarray.load_dataset("vs.nc"), fmax=0.2, no_data="nearest").digest == due
    with pytest.raises(ValueError, match="still packed"):
        ow.mesh(xarray.load_dataset("vs.nc", mask_and_scale=False), fmax=0.2)
    dataset.vs.attrs = {"units": "m/s", "missing_value": 9000}
    assert ow.mesh(dataset, fmax=0.2, no_data="nearest").digest == due
