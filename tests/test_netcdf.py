"""One model as netCDF writers save it, and models that must be refused."""

import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import BASIN, ROOT, basin, flat, ow, refused, run, save, unless_refused, write

FIELDS = ("vp", "vs", "rho")
MESH = ["--fmax", 0.1, "-o", "a.owv"]


def digest(path, *flags):
    return ow("mesh", path, *MESH, *flags)["digest"]


def transposed(model, order=(1, 2, 0)):
    for name in FIELDS:
        model[name][:2] = [model[name][0][n] for n in order], model[name][1].transpose(order)


def all_descending(model):
    for variable in model.values():
        variable[1] = np.flip(variable[1])


def rename(model, **names):
    for old, new in names.items():
        model[new] = model.pop(old)
    for variable in model.values():
        variable[0] = [names.get(dimension, dimension) for dimension in variable[0]]


def elevation(model):
    model["depth"][1:] = -model["depth"][1], {"units": "metres"}
    rename(model, depth="z")


def z_down(model):
    rename(model, depth="z")


def other_names(model):
    model["x"][2]["axis"] = "X"
    rename(model, x="u", y="Northing", vs="Vs", rho="density")


def kilometres(model):
    for axis in "x", "y", "depth":
        model[axis][1:] = (model[axis][1] / 1000).astype("f4"), {**model[axis][2], "units": "km"}


def one_time_step(model):
    for name in FIELDS:
        model[name][:2] = ("time", *model[name][0]), model[name][1][None]


def coordinates_under_other_names(model):
    for name in FIELDS:
        model[name][0] = ("nz", "ny", "nx")
    for axis, dimension in ("x", "nx"), ("y", "ny"), ("depth", "nz"):
        model[axis][0] = (dimension,)


@pytest.mark.parametrize(
    "change",
    [
        transposed,
        all_descending,
        elevation,
        z_down,
        other_names,
        kilometres,
        one_time_step,
        coordinates_under_other_names,
    ],
)
@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_layouts(change, format):
    change(model := basin())
    assert digest(save(model, format=format)) == digest(BASIN)


@pytest.mark.parametrize(
    "storage",
    [
        {"format": "NETCDF3_64BIT_OFFSET", "unlimited": ["depth"]},
        {"format": "NETCDF3_64BIT_DATA"},
        {"format": "NETCDF4_CLASSIC", "zlib": True, "chunksizes": (4, 5, 6), "fletcher32": True},
        {"unlimited": ["depth", "x"]},
    ],
)
def test_storage(storage):
    assert digest(save(basin(), **storage)) == digest(BASIN)


def test_packing_and_units():
    model = basin()
    packed = np.round((model["vs"][1] - 200) / 0.08).astype("u2").view("i2")
    model["vs"][1:] = (
        packed,
        {"units": "km s-1", "scale_factor": 0.08e-3, "add_offset": 0.2, "_Unsigned": "true"},
    )
    model["rho"][1:] = model["rho"][1] / 1000, {"units": "g/cm^3"}
    assert packed.min() < 0
    digest(save(model, format="NETCDF3_CLASSIC"))
    found = flat("a.owv")
    digest(BASIN)
    for name in FIELDS:
        np.testing.assert_allclose(found[name], flat("a.owv")[name], atol=0.05)


@pytest.mark.parametrize(
    ("value", "attributes", "cause"),
    [
        (0, {}, "vs is 0"),
        (-5, {}, "vs is -5"),
        (np.inf, {}, "vs is inf"),
        (np.nan, {}, "vs has no data"),
        (9.96921e36, {}, "vs has no data"),
        (99999, {"_FillValue": np.float32(99999)}, "vs has no data"),
        (999.9, {"missing_value": 999.9}, "vs has no data"),
        (9000, {"valid_range": np.array([0, 8000], "f4")}, "vs has no data"),
    ],
)
def test_one_bad_sample_is_named(value, attributes, cause):
    digest(BASIN)
    model = basin()
    model["vs"][1][3, 16, 12] = value
    model["vs"][2] |= attributes
    assert f"model.nc: {cause} at x = 12 km, y = 16 km, depth = 200 m\n" in refused(
        "mesh", save(model), *MESH
    )


def test_a_gap_matters_only_in_a_stored_field():
    model = basin()
    model["vp"][1][0, 0, :3] = np.nan
    assert "vp has no data" in refused("mesh", save(model), *MESH)
    assert ow("mesh", "model.nc", *MESH, "--fields", "vs,rho")["time_step"] is None
    assert ow("info", "model.nc")["variables"]["vp"]["missing"] == 3


@pytest.mark.parametrize(
    ("name", "units", "cause"),
    [
        ("vs", None, "vs has no units"),
        ("vs", "knots", 'vs has the unknown units "knots"'),
        ("vs", "%", "perturbations"),
        ("rho", "m/s", 'rho cannot be in "m/s"'),
        ("x", None, "x has no units"),
        ("x", "degrees_east", "in degrees"),
    ],
)
def test_units_are_never_guessed(name, units, cause):
    model = basin()
    right = model[name][2].pop("units")
    model[name][2] |= {"units": units} if units else {}
    assert cause in refused("mesh", save(model), *MESH)
    assert digest("model.nc", "--units", f"{name}={right}") == digest(BASIN)


def test_missing_variables_and_bad_axes():
    assert 'no variable "qs"; the file has depth, y, x, vp, vs, rho' in refused(
        "mesh", BASIN, *MESH, "--fields", "qs"
    )
    for change, cause in [
        (lambda model: model.pop("vs"), 'no variable "vs"'),
        (lambda model: model.pop("x"), 'coordinates along "x"'),
        (lambda model: model["y"][1].__setitem__(4, 3000), "repeat or turn back"),
        (lambda model: model["y"][1].__setitem__(4, np.nan), "missing or not finite"),
        (lambda model: rename(model, x="u"), 'which way the axis "u" runs'),
        (
            lambda model: model.update(vs=[("y", "x"), model["vs"][1][0], model["vs"][2]]),
            "has the dimensions",
        ),
    ]:
        change(model := basin())
        assert cause in refused("mesh", save(model), *MESH)


def test_a_z_that_may_be_a_depth_gets_a_warning():
    model = basin()
    del model["depth"][2]["positive"]
    rename(model, depth="z")
    assert "taken to point up" in run("mesh", save(model), *MESH).stderr


def test_absurd_sizes_are_refused_with_their_cause():
    message = refused("mesh", BASIN, "--fmax", 1000, "-o", "a.owv")
    assert "would have about" in message and "--fmax 1000 needs edges of 0.025 m" in message
    model = basin()
    model["vs"][1] /= 1000
    assert "looks like km/s" in refused("mesh", save(model), *MESH)


def test_a_level_limit_lowers_the_frequency():
    report = ow("mesh", BASIN, "--fmax", 1000, "--max-level", 3, "-o", "a.owv")
    assert report["levels"] == {"3": 4 * 512}
    assert report["resolved_frequency"] == pytest.approx(250 / (10 * 1250))
    assert "resolves 0.02 Hz and not 1000 Hz" in report["warnings"][0]


@pytest.mark.parametrize(
    "storage",
    [
        {"format": "NETCDF3_CLASSIC"},
        {"format": "NETCDF3_CLASSIC", "unlimited": ["depth"]},
        {},
        {"zlib": True},
    ],
)
def test_cut_and_damaged_files(storage):
    whole, chance = Path(save(basin(), **storage)).read_bytes(), random.Random(1)
    for length in [3, 40, 500, len(whole) // 2, len(whole) - 4]:
        assert "bad.nc: " in refused("mesh", write("bad.nc", whole[:length]), *MESH)
    flags = [*MESH, "--max-level", 3]
    due = ow("mesh", "model.nc", *flags)["digest"]
    for _ in range(60):
        damaged = bytearray(whole)
        damaged[chance.randrange(600)] ^= 1 << chance.randrange(8)
        found = unless_refused("mesh", write("bad.nc", bytes(damaged)), *flags)
        if found and found["digest"] != due:
            # The damage changed the model. It must be the model that the netCDF library sees.
            assert found["digest"] == ow("mesh", save(basin("bad.nc"), "seen.nc"), *flags)["digest"]


def test_info_and_the_example_script():
    Path("make.py").write_text((ROOT / "examples/make_basin.py").read_text())
    subprocess.run([sys.executable, "make.py"], check=True)
    report, vs = ow("info", "basin.nc"), basin()["vs"][1]
    assert report == ow("info", BASIN)
    assert [report[key] for key in ("shape", "min", "max", "units")] == [
        [21, 21, 15],
        vs.min(),
        vs.max(),
        "m/s",
    ]


def test_values_that_are_probably_mistakes():
    for name, change, doubt in [
        ("vp", lambda values: values / 1000, "check their units"),
        ("vs", lambda values: values * 1000, "--units vs=mm/s"),
        ("depth", lambda values: -values, "above the ground"),
    ]:
        model = basin()
        del model["depth"][2]["positive"]
        model[name][1] = change(model[name][1])
        assert doubt in ow("mesh", save(model), *MESH)["warnings"][0]
    model["rho"][1][0, 0, 0] = -999
    assert "rho is -999" in refused("mesh", save(model), *MESH)


@pytest.mark.parametrize("scale", [0.5, -0.5])
def test_a_valid_range_is_packed_unless_it_is_in_floats(scale):
    packed = np.arange(1000, 1064, dtype="i2").reshape(4, 4, 4)
    ends = np.array([1010, 1050], "i2")
    for valid in ends, np.sort(ends * scale + 7).astype("f4"):
        notes = {"scale_factor": np.float32(scale), "add_offset": np.float32(7)}
        about = ow("info", save({"a": [("p", "q", "r"), packed, notes | {"valid_range": valid}]}))
        assert [about["missing"], about["min"], about["max"]] == [23, *sorted(ends * scale + 7)]


def test_units_alone_make_a_longitude_and_a_latitude():
    model = basin()
    for axis, units in ("x", "degrees_east"), ("y", "degree_N"):
        model[axis][1:] = np.linspace(10, 10.2, len(model[axis][1])), {"units": units}
    named = digest(save(model))
    rename(model, x="p", y="q")
    assert digest(save(model)) == named
