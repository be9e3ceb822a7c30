"""Exports, as their real consumers see them."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import vtk
from laplace import patch_error
from scipy.interpolate import RegularGridInterpolator
from support import (
    BALANCE,
    BASIN,
    RELEASE,
    ROOT,
    basin,
    flat,
    ow,
    peak_of,
    recipe,
    refused,
    save,
    shell,
    write,
)
from vtk.util.numpy_support import vtk_to_numpy


def source(name):
    return {
        "basin": lambda: [BASIN, "--fmax", 0.06, "--balance", "edge"],
        "walls": lambda: [BALANCE / "3d_centre_l18.csv", "--balance", "edge", "--max-level", 9],
        "circle": lambda: [BALANCE / "2d_circle_l12.csv", "--max-level", 9],
        "roots": lambda: [
            recipe(
                "level = 4\nball = { center = [3, 1, 0], radius = 0.3 }",
                domain="min = [-1, 0, 0]\nmax = [3, 1, 2]\nroots = [5, 2, 3]",
            )
        ],
    }[name]()


SOURCES = ["basin", "walls", "circle", "roots"]


@pytest.mark.parametrize("name", SOURCES)
def test_the_patch_test(name):
    report = ow("mesh", *source(name), "-o", "a.owv")
    tables = flat("a.owv")
    points, elements, hanging = tables["points"], tables["elements"], tables["hanging"]
    assert (points.dtype, elements.dtype, hanging.dtype) == ("<f8", "<i4", "<i8")
    assert (len(elements), len(points)) == (report["elements"], report["nodes"])
    assert len(hanging) == report["hanging_edge"] + report["hanging_face"] > 0
    assert patch_error(points, elements, hanging) < 1e-10
    assert patch_error(points, elements, hanging[:0]) > 1e-4, "the constraints must matter"


def read_vtu(path):
    reader = vtk.vtkXMLUnstructuredGridReader(file_name=path)
    sizes = vtk.vtkCellSizeFilter(input_connection=reader.GetOutputPort())
    sizes.Update()
    return sizes.GetOutput()


@pytest.mark.parametrize("name", SOURCES)
def test_vtk_finds_positive_volumes_that_fill_the_domain(name):
    report = ow("mesh", *source(name), "-o", "a.owv")
    ow("export", "a.owv", "a.vtu")
    grid, tables, dimension = read_vtu("a.vtu"), flat("a.owv"), report["dimension"]
    volumes = vtk_to_numpy(grid.GetCellData().GetArray("Volume" if dimension == 3 else "Area"))
    assert len(volumes) == report["elements"] and volumes.min() > 0
    assert volumes.sum() == pytest.approx(
        np.prod(np.subtract(report["bounds"]["max"], report["bounds"]["min"])), rel=1e-10
    )
    assert (vtk_to_numpy(grid.GetPoints().GetData())[:, :dimension] == tables["points"]).all()
    assert (
        vtk_to_numpy(grid.GetCells().GetConnectivityArray()) == tables["elements"].ravel()
    ).all()
    for field in report["fields"]:
        assert (
            vtk_to_numpy(grid.GetCellData().GetArray(field["name"])) == tables[field["name"]]
        ).all()


@pytest.mark.parametrize("floor", [0, 600])
def test_fields_are_the_model_at_the_centres(floor):
    flags = ["--vs-min", floor] if floor else []
    report = ow("mesh", BASIN, "--fmax", 0.4, *flags, "-o", "a.owv")
    tables, model = flat("a.owv"), basin()
    corners = tables["points"][tables["elements"]]
    x, y, z = corners.mean(axis=1).T
    axes = [model[axis][1] for axis in ("depth", "y", "x")]
    vp, vs, rho = (
        RegularGridInterpolator(axes, model[name][1].astype(float))((-z, y, x))
        for name in ("vp", "vs", "rho")
    )
    raised = np.maximum(vs, floor)
    for name, expected in ("vp", vp * raised / vs), ("vs", raised), ("rho", rho):
        np.testing.assert_allclose(tables[name], expected, rtol=1e-7)
    edges = corners[:, 6] - corners[:, 0]
    assert report["raised_elements"] == (vs < floor).sum() and (floor == 0) == (
        report["raised_elements"] == 0
    )
    assert report["min_edge"] == edges.min()
    assert report["time_step"] == pytest.approx((edges.min(axis=1) / tables["vp"]).min())
    assert 0.4 <= report["resolved_frequency"] <= (raised / (10 * edges.max(axis=1))).min()

    ow("export", "a.owv", "a.csv")
    rows = np.genfromtxt("a.csv", delimiter=",", names=True)
    assert rows.dtype.names == ("i", "j", "k", "level", "vp", "vs", "rho")
    assert (rows["vs"].astype("f4") == tables["vs"]).all()
    assert (rows["k"] * 10000 / 2 ** rows["level"] - 10000 == corners[:, 0, 2]).all()


def test_the_streamed_ids_are_the_exported_ones():
    ow("mesh", BASIN, "--fmax", 0.6, "-o", "a.owv")
    ids = flat("a.owv")["elements"].ravel().astype("u8")
    streamed = json.loads(subprocess.check_output([RELEASE / "examples/node_checksum", "a.owv"]))
    assert streamed == {
        "ids": len(ids),
        "checksum": int((ids * np.arange(1, len(ids) + 1, dtype="u8")).sum()),
    }


def test_a_hostile_field_name_stays_text():
    name, model = 'q"<&>=1;..x', basin()
    model[name] = [*model["vs"][:2], {}]
    ow("mesh", save(model), "--fmax", 0.05, "--fields", f"{name},vs", "-o", "a.owv")
    ow("export", "a.owv", "a.vtu")
    ow("export", "a.owv", "a.csv")
    tables = flat("a.owv")
    assert (vtk_to_numpy(read_vtu("a.vtu").GetCellData().GetArray(name)) == tables["vs"]).all()
    assert Path("a.csv").read_text().startswith('i,j,k,level,"q""<&>=1;..x",vs\n')
    assert "q%22%3C%26%3E%3D1%3B%2E%2Ex" in tables


def test_a_folder_is_replaced_only_if_it_holds_an_export():
    ow("mesh", BASIN, "--fmax", 0.05, "-o", "a.owv")
    ow("mesh", BASIN, "--fmax", 0.05, "--fields", "vs", "-o", "b.owv")
    assert "rho" in flat("a.owv") and "rho" not in flat("b.owv")
    np.save("flat/fields/mine.npy", [1.0])
    assert "mine.npy" in refused("export", "a.owv", "flat", "--format", "npy")
    Path("flat/fields/mine.npy").unlink()
    write("flat/notes.txt", "mine")
    assert "notes.txt" in refused("export", "a.owv", "flat", "--format", "npy")
    assert "replace the input" in refused("export", "a.owv", ".", "--format", "npy")
    assert "replace the input" in refused("export", "a.owv", "a.owv", "--format", "csv")


def test_formats_that_need_nodes_or_a_name():
    ow("mesh", BASIN, "--fmax", 0.05, "--balance", "face", "-o", "a.owv")
    assert "has no nodes" in refused("export", "a.owv", "a.vtu")
    assert "has no nodes" in refused("export", "a.owv", "flat", "--format", "npy")
    assert "which format" in refused("export", "a.owv", "a.xyz", status=2)
    assert ow("export", "a.owv", "a.vtu", "--format", "csv")["format"] == "csv"


def test_node_fields_and_other_types():
    """The kept file has the fields tag (i8) and blob (9 bytes), and u = id / 3 on its nodes."""
    database = ROOT / "tests/data/format-1-edited.owv"
    nodes, tables = ow("export", database, "a.vtu")["nodes"], flat(database)
    grid = read_vtu("a.vtu")
    assert (tables["u"] == np.arange(nodes) / 3).all()
    assert (tables["tag"].dtype, tables["tag"][0]) == ("i1", -7)
    assert tables["blob"][0].tobytes() == b"octweave!"
    for data, name in [
        (grid.GetPointData(), "u"),
        *((grid.GetCellData(), n) for n in ("tag", "blob")),
    ]:
        assert np.array_equal(vtk_to_numpy(data.GetArray(name)), tables[name])
    ow("export", database, "a.csv")
    assert Path("a.csv").read_text().splitlines()[1] == "3,0,2,-7,0x" + b"octweave!".hex()

    assert "node field u" in refused("balance", database, "-o", "b.owv")
    report = ow("balance", database, "-o", "b.owv", "--drop-node-fields")
    assert (report["node_fields"], report["nodes"], report["interior_octants"]) == ([], nodes, 1)


def test_faces_keep_within_the_budget_that_they_ask_for():
    ow("mesh", shell(8), "-o", "a.owv")
    words = "export", "a.owv", "flat", "--format", "npy", "--faces", "--memory"
    least = int(re.search(r"--memory (\d+)MiB or more", refused(*words, "40MiB"))[1])
    assert peak_of(*words, f"{least}MiB") <= least * 2**20
    assert np.load("flat/faces/area.npy")[np.load("flat/face_sets/zmax.npy")].sum() == 1
