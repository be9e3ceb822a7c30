"""Answers that came from other programs."""

import hashlib
import json
from pathlib import Path

import pytest
from support import BALANCE, counts, flat, ow, recipe, refused, shell, write

EXPECTED = json.loads((BALANCE / "expected.json").read_text())
LOS_ANGELES = ["--roots", "8x8x3", "--ppw", 10]


@pytest.mark.parametrize(("name", "mode"), [(n, m) for n in EXPECTED for m in EXPECTED[n]])
def test_cell_lists_as_p4est_balances_them(name, mode):
    expected = dict(EXPECTED[name][mode])
    report = ow("mesh", BALANCE / name, "--balance", mode, "-o", "a.owv")
    ow("export", "a.owv", "a.csv")
    leaves = Path("a.csv").read_text().split("\n", 1)[1].replace(",", " ")
    assert hashlib.sha256(leaves.encode()).hexdigest() == expected.pop("sha256")
    for described in report, ow("info", "a.owv"), ow("check", "a.owv"):
        assert {key: described[key] for key in expected} == expected
        assert described["digest"] == report["digest"]
    assert (report["nodes"] is None) == (mode in ("none", "face"))
    # A second balance changes nothing.
    assert ow("mesh", "a.csv", "--balance", mode, "-o", "b.owv")["digest"] == report["digest"]


def test_edge_balance_is_corner_balance_in_two_dimensions():
    meshes = [
        ow("mesh", BALANCE / "2d_circle_l12.csv", "--balance", mode, "-o", mode)
        for mode in ("edge", "corner")
    ]
    assert meshes[0]["digest"] == meshes[1]["digest"] and counts(meshes[0]) == counts(meshes[1])


@pytest.mark.parametrize(
    ("level", "mode", "expected"),
    [
        (8, "none", [461_728]),
        (8, "face", [534_416]),
        (8, "edge", [575_240]),
        (8, "corner", [592_544, 790_485, 262_464, 131_184]),
        (9, "none", [1_845_096]),
        (9, "face", [2_134_616]),
        (9, "edge", [2_295_112]),
        (9, "corner", [2_370_432, 3_160_879, 1_052_448, 526_176]),
        (10, "none", [7_378_736]),
        (10, "corner", [9_480_920, 12_642_843, 4_214_232, 2_107_056]),
        (11, "none", [29_516_824]),
        (11, "corner", [37_950_984]),
    ],
)
def test_the_shell_as_p4est_meshes_it(level, mode, expected):
    for output in ["-o", "a.owv"], ["--dry-run"]:
        assert (
            counts(ow("mesh", shell(level), "--balance", mode, *output))[: len(expected)]
            == expected
        )


@pytest.mark.parametrize(
    ("fmax", "mode", "expected"),
    [
        (0.025, "edge", [56_976, 85_555, 20_795, 9_883]),
        (0.05, "edge", [214_343, 314_455, 70_358, 34_119]),
        (0.1, "none", [841_998]),
        (0.1, "edge", [843_916, 1_215_633, 254_984, 125_363]),
        (0.25, "edge", [6_120_593]),
        (0.5, "edge", [28_167_387]),
        (1, "edge", [147_188_639]),
        pytest.param(2, "edge", [867_045_560], marks=pytest.mark.release),
        pytest.param(2.4, "edge", [1_328_635_857], marks=pytest.mark.release),
    ],
)
def test_the_los_angeles_basin(models, fmax, mode, expected):
    output = ["-o", "la.owv"] if fmax <= 0.5 else ["--dry-run"]
    report = ow(
        "mesh", models / "la_basin.nc", "--fmax", fmax, *LOS_ANGELES, "--balance", mode, *output
    )
    assert counts(report)[: len(expected)] == expected
    if fmax <= 0.5:
        assert ow("check", "la.owv")["ok"]


@pytest.mark.parametrize(
    "name",
    [
        "big_endian",
        "classic",
        "kilometres",
        "nc4_zlib",
        "packed_i16",
        "unlimited",
        "upper_case",
        "xyz_order",
        "y_descends",
    ],
)
def test_one_model_saved_in_many_ways(models, name):
    report = ow("mesh", models / f"netcdf/{name}.nc", "--fmax", 0.05, *LOS_ANGELES, "-o", "a.owv")
    assert counts(report) == [191_978, 279_213, 59_978, 29_336]
    ow("mesh", models / "netcdf/classic.nc", "--fmax", 0.05, *LOS_ANGELES, "-o", "b.owv")
    assert abs(flat("a.owv")["vs"] - flat("b.owv")["vs"]).max() < (
        0.26 if name == "packed_i16" else 1e-3
    )


@pytest.mark.parametrize("name", ["hole_default_fill", "hole_fill_value"])
def test_models_with_holes(models, name):
    message = refused("mesh", models / f"netcdf/{name}.nc", "--fmax", 0.05, "-o", "a.owv")
    assert f"{name}.nc: vs has no data at x = 0 m, y = 0 m, depth = 37.5 km" in message
    assert "2,204 more samples" in message


@pytest.mark.release
def test_a_uniform_cube_past_32_bits():
    report = ow("mesh", recipe("level = 11"), "--dry-run")
    assert counts(report) == [8_589_934_592, 8_602_523_649, 0, 0]


def test_one_cell_in_the_corner():
    report = ow("mesh", write("a.csv", "i,j,k,level\n0,0,0,2\n"), "-o", "a.owv")
    assert counts(report) == [15, 46, 9, 3]


@pytest.mark.parametrize("corner", range(8))
def test_the_deepest_cell_in_each_corner(corner):
    index = [(2**31 - 1) * (corner >> axis & 1) for axis in range(3)]
    cells = write("a.csv", "i,j,k,level\n{},{},{},31\n".format(*index))
    # Each level below the first adds seven elements and nineteen nodes, of which twelve hang.
    assert counts(ow("mesh", cells, "-o", "a.owv")) == [1 + 7 * 31, 8 + 19 * 31, 9 * 30, 3 * 30]
    tables = flat("a.owv")
    corners = tables["points"][tables["elements"]]
    smallest = corners[(corners[:, 6] - corners[:, 0]).max(axis=1) == 2.0**-31]
    assert [i / 2**31 for i in index] in smallest[:, 0].tolist()
