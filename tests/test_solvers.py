"""Meshes for solvers, as CalculiX, MFEM, VTK, discretize and METIS see them."""

import hashlib
import re
import shutil
import subprocess
from pathlib import Path

import discretize
import mfem.ser as mfem
import netCDF4
import numpy as np
import pytest
import vtk
from meshes import (
    ALIGNED,
    HOLLOW,
    SIDES,
    build,
    by_position,
    centres,
    constraints,
    face_sets,
    hanging_beside,
    read_csv,
    volumes,
)
from support import BALANCE, BASIN, ROOT, basin, ow, recipe, refused, run, save, skip, write
from vtk.util.numpy_support import vtk_to_numpy

EDITED = ROOT / "tests/data/format-1-edited.owv"


def program(name, *arguments):
    if not shutil.which(name):
        skip(f"{name} is not installed")
    done = subprocess.run([name, *arguments], capture_output=True, text=True, check=True)
    assert "ERROR" not in done.stdout.upper(), done.stdout
    return done.stdout


def cards(path):
    """Each keyword line of an Abaqus file, with its rows."""
    parts = (card.splitlines() for card in ("\n" + Path(path).read_text()).split("\n*")[1:])
    return {lines[0]: [line.split(", ") for line in lines[1:]] for lines in parts}


def calculix(step, material="*ELASTIC\n1000., 0.3\n*CONDUCTIVITY\n1."):
    """Runs one step on a.inp, and returns the rows that it prints."""
    section = f"*MATERIAL, NAME=M\n{material}\n*SOLID SECTION, ELSET=EALL, MATERIAL=M\n"
    write("job.inp", f"*INCLUDE, INPUT=a.inp\n{section if material else ''}{step}\n*END STEP\n")
    program("ccx", "job")
    rows = [line.split() for line in Path("job.dat").read_text().splitlines()]
    return np.array([row for row in rows if row and row[0].isdigit()], float)


@pytest.mark.parametrize("load", ["*BOUNDARY\nXMAX, 1, 1, 4e-5", "*DSLOAD\nXMAX, P, -10."])
def test_calculix_gets_uniform_stress(load):
    assert {len(masters) for masters in constraints(build("thirds")).values()} == {2, 4}
    ow("export", "a.owv", "a.inp")
    assert max(map(len, re.split(r", |\n", Path("a.inp").read_text())[1:])) <= 20
    held = "*BOUNDARY\nXMIN, 1, 1\nYMIN, 2, 2\nZMIN, 3, 3"
    stress = calculix(f"*STEP\n*STATIC\n{held}\n{load}\n*EL PRINT, ELSET=EALL\nS")[:, 2:]
    assert np.abs(stress - [10, 0, 0, 0, 0, 0]).max() < 1e-4


@pytest.mark.parametrize("name", ["circle", "mirrored", "flat mirrored"])
def test_calculix_in_two_dimensions_and_in_a_mirror(name):
    """A linear displacement on the whole boundary gives one stress everywhere."""
    tables = build(name)
    ow("export", "a.owv", "a.inp")
    free = (rows for key, rows in cards("a.inp").items() if re.fullmatch("NSET, NSET=[A-Z]+", key))
    nodes = {int(row[0]) - 1 for rows in free for row in rows}
    moved = tables["points"] * [1e-3, 0, 0][: tables["points"].shape[1]]
    held = "\n".join(
        f"{n + 1}, {a}, {a}, {u:.12e}" for n in nodes for a, u in enumerate(moved[n], 1)
    )
    step = f"*STEP\n*STATIC\n*BOUNDARY\n{held}\n*EL PRINT, ELSET=EALL\nS"
    stress = calculix(step, "*ELASTIC\n1000., 0.")[:, 2:]
    assert np.abs(stress - [1, 0, 0, 0, 0, 0]).max() < 1e-4


def test_calculix_conducts_heat_through_hanging_nodes():
    x = build("thirds")["points"][:, 0]
    ow("export", "a.owv", "a.inp")
    start = "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 0.\n*STEP\n*HEAT TRANSFER, STEADY STATE"
    held = "*BOUNDARY\nXMIN, 11, 11, -1.\nXMAX, 11, 11, 3."
    assert (
        np.abs(calculix(f"{start}\n{held}\n*NODE PRINT, NSET=NALL\nNT")[:, 1] - 1e3 * x).max()
        < 1e-5
    )


@pytest.mark.parametrize("name", HOLLOW)
def test_abaqus_sets(name):
    tables = build(name)
    ow("export", "a.owv", "a.inp")
    deck, elements = cards("a.inp"), tables["elements"]
    faces = {
        8: ["0123", "4567", "0145", "1256", "2367", "0347"],
        4: ["01", "12", "23", "03"],
    }[elements.shape[1]]
    for label in 3, 7, 300:
        kind = "C3D8" if elements.shape[1] == 8 else "CPE4"
        rows = np.array(deck[f"ELEMENT, TYPE={kind}, ELSET=LABEL_{label}"], int) - 1
        assert np.array_equal(rows[:, 0], np.flatnonzero(tables["label"] == label))
        assert (rows[:, 1:] == elements[rows[:, 0]]).all()
    for key, expected in face_sets(name, tables).items():
        rows, nodes = deck[f"SURFACE, NAME={key.upper()}, TYPE=ELEMENT"], set().union(*expected)
        found = [elements[int(e) - 1, list(map(int, faces[int(s[1]) - 1]))] for e, s in rows]
        assert set(map(frozenset, found)) == expected and len(found) == len(expected)
        for ending, wanted in ("_ALL", nodes), ("", nodes - set(tables["hanging"][:, 0])):
            assert [int(n) - 1 for (n,) in deck[f"NSET, NSET={key.upper()}{ending}"]] == sorted(
                wanted
            )


def test_materials_reach_the_solver():
    tables = build("basin")
    report = ow("export", "a.owv", "a.inp", "--materials", "vs", "--bins", 5)
    assert report["files"] == ["a.inp", "a.inp.materials.csv"]
    vs, weights, deck = tables["vs"].astype(float), volumes(tables), cards("a.inp")
    bins = np.digitize(vs, np.linspace(vs.min(), vs.max(), 6)[1:-1]) + 1
    table = read_csv("a.inp.materials.csv")
    assert [int(row["id"]) for row in table] == list(np.unique(bins)) and len(table) > 2
    for row in table:
        own = bins == int(row["id"])
        members = deck[f"ELEMENT, TYPE=C3D8, ELSET={row['name']}"]
        assert [int(member[0]) - 1 for member in members] == list(np.flatnonzero(own))
        assert (int(row["count"]), float(row["volume"])) == pytest.approx(
            (own.sum(), weights[own].sum())
        )
        assert float(row["low"]) <= vs[own].min() and vs[own].max() <= float(row["high"])
        for name in "vp", "vs", "rho":
            assert float(row[name]) == pytest.approx(
                np.average(tables[name][own], weights=weights[own])
            )

    # One material in uniaxial strain has the modulus rho vp².
    ow("export", "a.owv", "a.inp", "--materials", "vs", "--bins", 1)
    (row,) = read_csv("a.inp.materials.csv")
    held = "".join(
        f"{side.upper()}, {n // 2 + 1}, {n // 2 + 1}, {n // 5}.\n" for n, side in enumerate(SIDES)
    )
    stress = calculix(f"*STEP\n*STATIC\n*BOUNDARY\n{held}*EL PRINT, ELSET=EALL\nS", material="")
    modulus = float(row["rho"]) * float(row["vp"]) ** 2
    np.testing.assert_allclose(stress[:, 4], modulus / np.ptp(tables["points"][:, 2]), rtol=1e-5)


def read_mfem(path):
    """The mesh, each element's corners, and the number of true linear unknowns."""
    mesh = mfem.Mesh(path, 1, 1)
    points, basis = np.array(mesh.GetVertexArray()), mfem.H1_FECollection(1, mesh.Dimension())
    corners = points[[mesh.GetElementVertices(e) for e in range(mesh.GetNE())]]
    return mesh, corners, mfem.FiniteElementSpace(mesh, basis).GetTrueVSize()


@pytest.mark.parametrize("name", [*HOLLOW, "thirds", "circle", "basin"])
def test_mfem(name):
    tables = build(name)
    ow("export", "a.owv", "a.mesh")
    mesh, corners, unknowns = read_mfem("a.mesh")
    assert unknowns == len(tables["points"]) - len(tables["hanging"])
    ours, theirs = by_position(centres(tables)), by_position(corners.mean(axis=1))
    np.testing.assert_allclose(
        corners[theirs], tables["points"][tables["elements"]][ours], atol=1e-12
    )
    assert min(map(mesh.GetElementVolume, range(mesh.GetNE()))) > 0
    labels = tables.get("label", np.ones(len(ours)))
    assert (np.array(mesh.GetAttributeArray())[theirs] == labels[ours]).all()

    # The constraints must carry the coordinates of the true unknowns to all vertices.
    basis = mfem.H1_FECollection(1, mesh.Dimension())
    space, points = mfem.FiniteElementSpace(mesh, basis), np.array(mesh.GetVertexArray())
    for coordinate in points.T:
        true, spread = mfem.Vector(unknowns), mfem.Vector(len(points))
        space.GetRestrictionMatrix().Mult(mfem.Vector(coordinate.copy()), true)
        space.GetProlongationMatrix().Mult(true, spread)
        np.testing.assert_allclose(spread.GetDataArray(), coordinate, atol=1e-9)

    attributes = np.array(mesh.GetBdrAttributeArray())
    found = points[[mesh.GetBdrElementVertices(e) for e in range(mesh.GetNBE())]].mean(axis=1)
    for key, faces in face_sets(name, tables, is_covered=np.any).items():
        expected = tables["points"][list(map(list, faces))].mean(axis=1)
        own = found[attributes == [*SIDES, "surface"].index(key) + 1]
        np.testing.assert_allclose(
            own[by_position(own)], expected[by_position(expected)], atol=1e-12
        )


def read_htg(path):
    reader = vtk.vtkXMLHyperTreeGridReader(file_name=path)
    cells = vtk.vtkHyperTreeGridToUnstructuredGrid(input_connection=reader.GetOutputPort())
    cells.Update()
    return cells.GetOutput()


def cell_centres(grid):
    ids = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(grid.GetNumberOfCells(), -1)
    return vtk_to_numpy(grid.GetPoints().GetData()).astype(float)[ids].mean(axis=1)


def test_trees_without_balance():
    report = ow("mesh", BALANCE / "3d_tiny_l3.csv", "--balance", "none", "-o", "a.owv")
    for name in "a.mesh", "a.htg", "a.csv":
        ow("export", "a.owv", name)
    cells = np.loadtxt("a.csv", delimiter=",", skiprows=1)
    expected = (cells[:, :3] + 0.5) / 2 ** cells[:, 3:]
    assert len(expected) == report["elements"] == 22
    for found in read_mfem("a.mesh")[1].mean(axis=1), cell_centres(read_htg("a.htg")):
        assert np.array_equal(found[by_position(found)], expected[by_position(expected)])
    assert "octweave balance" in refused("export", "a.owv", "a.msh", "--format", "ubc")
    for name in "a.inp", "a.exo", "a.metis":
        assert "has no nodes" in refused("export", "a.owv", name)


@pytest.mark.parametrize("name", [*ALIGNED, "many blocks"])
def test_hyper_tree_grid(name):
    tables = build(name)
    ow("export", "a.owv", "a.htg")
    grid, expected = read_htg("a.htg"), centres(tables)
    found = cell_centres(grid)[:, : expected.shape[1]]
    ours, theirs = by_position(expected), by_position(found)
    np.testing.assert_allclose(found[theirs], expected[ours], rtol=1e-6)
    for field in {"f", "label", "vs"} & set(tables):
        assert (
            vtk_to_numpy(grid.GetCellData().GetArray(field))[theirs] == tables[field][ours]
        ).all()


def read_exodus(path):
    """The element blocks, side sets and node sets, by name."""
    reader = vtk.vtkExodusIIReader(file_name=path)
    reader.UpdateInformation()
    for kind in reader.ELEM_BLOCK, reader.NODAL, reader.SIDE_SET, reader.NODE_SET:
        reader.SetAllArrayStatus(kind, 1)
    for kind in reader.SIDE_SET, reader.NODE_SET:
        for n in range(reader.GetNumberOfObjects(kind)):
            reader.SetObjectStatus(kind, n, 1)
    reader.GenerateGlobalElementIdArrayOn()
    reader.GenerateGlobalNodeIdArrayOn()
    reader.Update()
    return [
        {
            group.GetMetaData(n).Get(group.NAME()): group.GetBlock(n)
            for n in range(group.GetNumberOfBlocks())
        }
        for group in map(reader.GetOutput().GetBlock, (0, 4, 7))
    ]


def global_cells(grid):
    ids = vtk_to_numpy(grid.GetPointData().GetArray("GlobalNodeId")) - 1
    cells = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    return ids[cells].reshape(grid.GetNumberOfCells(), -1)


@pytest.mark.parametrize("name", [*HOLLOW, "many blocks"])
def test_exodus(name):
    tables = build(name)
    field, flags = ("f", []) if name in HOLLOW else ("vs", ["--materials", "vs", "--bins", 4])
    assert "cannot hold constraints" in run("export", "a.owv", "a.exo", *flags).stderr
    assert hanging_beside("a.exo") == constraints(tables)
    (blocks, sides, nodes), seen = read_exodus("a.exo"), []
    for key, grid in blocks.items():
        ids = vtk_to_numpy(grid.GetCellData().GetArray("GlobalElementId")) - 1
        assert (global_cells(grid) == tables["elements"][ids]).all()
        assert (vtk_to_numpy(grid.GetCellData().GetArray(field)) == tables[field][ids]).all()
        expected = centres(tables)[ids]
        np.testing.assert_allclose(cell_centres(grid)[:, : expected.shape[1]], expected, atol=1e-9)
        assert flags or {f"LABEL_{label}" for label in tables["label"][ids]} == {key}
        seen.extend(ids)
    assert sorted(seen) == list(range(len(tables["elements"])))
    expected = face_sets(name, tables)
    assert {key: set(map(frozenset, global_cells(grid))) for key, grid in sides.items()} == expected
    for key, faces in expected.items():
        assert list(global_cells(nodes[key]).ravel()) == sorted(set().union(*faces))
    ioss = vtk.vtkIOSSReader(file_name="a.exo")
    ioss.Update()
    assert ioss.GetOutputDataObject(0).GetNumberOfCells() == len(seen)


def test_exodus_keeps_node_fields_and_says_what_it_drops():
    assert "blob" in run("export", EDITED, "a.exo").stderr
    (grid,) = read_exodus("a.exo")[0].values()
    ids, u = (vtk_to_numpy(grid.GetPointData().GetArray(key)) for key in ("GlobalNodeId", "u"))
    assert (u == (ids - 1) / 3).all()


@pytest.mark.parametrize("name", ALIGNED)
def test_ubc(name):
    tables = build(name)
    report = ow("export", "a.owv", "a.msh", "--format", "ubc")
    assert report["files"] == ["a.msh", "a.label.mod", "a.f.mod", "a.active"]
    mesh = discretize.TreeMesh.read_UBC("a.msh")
    active, values = mesh.read_model_UBC("a.active") == 1, mesh.read_model_UBC("a.f.mod")
    found, expected = mesh.cell_centers[active], centres(tables)
    ours, theirs = by_position(expected), by_position(found)
    np.testing.assert_allclose(found[theirs], expected[ours], atol=1e-12)
    assert (values[active][theirs] == tables["f"][ours]).all()
    assert set(values[~active]) == {-99999}


@pytest.mark.parametrize("name", ["many blocks", "flat", "hollow"])
def test_metis(name):
    tables = build(name)
    ow("export", "a.owv", "a.metis")
    assert (np.loadtxt("a.metis", skiprows=1) == tables["elements"] + 1).all()
    assert hanging_beside("a.metis") == constraints(tables)
    program("mpmetis", "a.metis", "3")
    sizes = np.bincount(np.loadtxt("a.metis.epart.3", dtype=int))
    assert sizes.sum() == len(tables["elements"]) and sizes.min() > sizes.sum() / 4


def test_a_box_is_a_mesh_of_its_own():
    build("basin")
    box = ["--box", "0,0,-4000,9000,12000,0"]
    report = ow("export", "a.owv", "a.mesh", *box)
    ow("export", "a.owv", "flat", "--format", "npy", *box)
    assert read_mfem("a.mesh")[2] == report["nodes"] - len(np.load("flat/hanging.npy"))
    ow("export", "a.owv", "a.htg", *box)
    assert read_htg("a.htg").GetNumberOfCells() == report["elements"]
    ow("export", "a.owv", "a.exo", *box)
    assert "surface" in read_exodus("a.exo")[1]


@pytest.mark.parametrize("name", ["a.inp", "a.exo", "a.mesh", "a.htg", "a.metis"])
def test_threads_and_memory_change_no_byte(name):
    ow("mesh", BASIN, "--fmax", 0.5, "-o", "a.owv")
    flags = ["--materials", "vs", "--bins", 9] if name in ("a.inp", "a.exo", "a.mesh") else []
    written = []
    for resources in ["--threads", 3], ["--memory", "52MiB"]:
        files = ow("export", "a.owv", name, *flags, *resources)["files"]
        written.append([Path(file).read_bytes() for file in files])
    assert written[0] == written[1]


SHELL = "level = {}\nshell = {{ center = {}, radius = 0.3 }}"
#: Meshes that take several tasks, and the start of each export's SHA-256 in the last release.
RELEASED = {
    "solid": (
        3,
        [3, 2, 5],
        5,
        "edge",
        {"inp": "099a5e96593a", "mesh": "3bf9e29537eb", "exo": "b8cd4d91a218"},
    ),
    "unbalanced": (3, [3, 2, 5], 5, "none", {"mesh": "8fff2c95ba5a"}),
    "flat": (
        2,
        [7, 3],
        11,
        "edge",
        {"inp": "0d99b01980ce", "mesh": "2de47253e658", "exo": "f1274193389d"},
    ),
    "many roots": (
        3,
        [41, 33, 37],
        1,
        "edge",
        {"inp": "91d1bc1d0e9e", "mesh": "0113bd90f9d5", "exo": "98c9d63dc517"},
    ),
}


@pytest.mark.parametrize("name", RELEASED)
def test_large_exports_keep_the_released_bytes(name):
    dimension, roots, level, balance, digests = RELEASED[name]
    domain = f"min = {[0] * dimension}\nmax = {[1] * dimension}\nroots = {roots}"
    source = recipe(SHELL.format(level, [0.25, 0.4, 0.5][:dimension]), domain=domain)
    assert ow("mesh", source, "--balance", balance, "-o", "a.owv")["elements"] > 2 * 2**14
    for ending, digest in digests.items():
        ow("export", "a.owv", f"a.{ending}", "--threads", 2, "--memory", "64MiB")
        assert hashlib.sha256(Path(f"a.{ending}").read_bytes()).hexdigest()[:12] == digest


def test_a_hostile_field_name_stays_text():
    name, model = 'x=q"<&>;..x' + "y" * 40, basin()
    model[name] = [*model["vs"][:2], {}]
    ow("mesh", save(model), "--fmax", 0.05, "--roots", "2x2x1", "--fields", name, "-o", "a.owv")
    for output in "a.inp", "a.exo":
        ow("export", "a.owv", output, "--materials", name, "--bins", 2)
        assert name in read_csv(f"{output}.materials.csv")[0]
    assert "<" not in Path("a.inp").read_text()
    with netCDF4.Dataset("a.exo") as file:
        assert netCDF4.chartostring(file["name_elem_var"][:])[0] == name
    ow("export", "a.owv", "a.htg")
    assert read_htg("a.htg").GetCellData().HasArray(name)
    files = ow("export", "a.owv", "a.msh", "--format", "ubc")["files"]
    assert files[1] == f"a.x%3Dq%22%3C%26%3E%3B%2E%2Ex{'y' * 40}.mod"


def test_formats_refuse_what_they_cannot_hold():
    build("sheared")
    assert "rotated or sheared" in refused("export", "a.owv", "a.htg")
    assert "rotated or sheared" in refused("export", "a.owv", "a.msh", "--format", "ubc")
    build("thirds")
    assert "not 3x1x3" in refused("export", "a.owv", "a.msh", "--format", "ubc")
    ow("mesh", recipe(), "-o", "a.owv")
    assert "one leaf" in refused("export", "a.owv", "a.msh", "--format", "ubc")
    ow("mesh", recipe("level = 10"), "-o", "a.owv")
    for name in "a.inp", "a.exo", "a.metis":
        assert "holds at most" in refused("export", "a.owv", name)


def test_options_that_do_not_fit():
    build("hollow")
    for output, *flags, message in [
        ("a.inp", "--bins", 3, "needs --materials"),
        ("a.inp", "--materials", "f", "--bins 16"),
        ("a.inp", "--materials", "f", "--bins", 0, "at least 1"),
        ("a.htg", "--materials", "label", "take --materials"),
        ("a.inp", "--parts", 2, "take --parts"),
        ("a.exo", "--compress", "takes --compress"),
        ("a.e", "--format exodus"),
    ]:
        assert message in refused("export", "a.owv", output, *flags, status=2)
    assert "label" in refused("export", "a.owv", "a.inp", "--materials", "vs", "--bins", 2)
    Path("a.owv").rename("a.exo.hanging.csv")
    assert "replace the input" in refused("export", "a.exo.hanging.csv", "a.exo")


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_reaction_on_a_side_equals_the_load(dimension):
    low, high, axis = [0] * dimension, [1] * dimension, "XYZ"[dimension - 1]
    part = f"level = 3\nbox = {{ min = {low}, max = {[0.4, *high[1:]]} }}"
    source = recipe("level = 2", part, domain=f"min = {low}\nmax = {high}")
    ow("mesh", source, "-o", "a.owv")
    ow("export", "a.owv", "a.inp")
    step = f"*STEP\n*STATIC\n*BOUNDARY\n{axis}MIN, 1, {dimension}\n*DSLOAD\n{axis}MAX, P, 1."
    whole, half = (
        calculix(f"{step}\n*NODE PRINT, NSET={axis}MIN_{name}\nRF")[:, 1:].sum(0)
        for name in ("ALL", "HALF")
    )
    assert np.abs(whole + half / 2 - np.eye(3)[dimension - 1]).max() < 1e-5 < np.abs(half).max()


def test_a_model_without_materials_says_so():
    for fields, advice in ("vp,vs,rho", "--materials vs --bins"), ("vs", "vp, vs and rho"):
        ow("mesh", BASIN, "--fmax", 0.1, "--fields", fields, "-o", "a.owv")
        assert advice in ow("export", "a.owv", "a.inp")["warnings"][0]
