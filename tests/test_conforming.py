"""Tetrahedra and triangles without hanging nodes, as CalculiX, Gmsh, MFEM and VTK see them."""

import subprocess
import sys
from pathlib import Path

import meshio
import mfem.ser as mfem
import numpy as np
import pytest
import pyvista
from conforming import EDGES, Simplices, measures
from meshes import HOLLOW, SIDES, build, volumes
from statics import blobs, composite, meshed
from support import BASIN, flat, ow, refused, with_peak, write
from test_solvers import calculix


def random_tree(seed):
    """Several roots, levels and voids, in two dimensions or in three."""
    random, dimension = np.random.default_rng(seed), 2 + (seed % 3 > 0)
    roots = random.integers(1, 4, dimension)
    text = f"[domain]\nmin = {[0] * dimension}\nmax = {roots.tolist()}\nroots = {roots.tolist()}\n"
    for n, centre in enumerate(random.random((6, dimension)) * roots):
        shape = f"ball = {{ center = {centre.tolist()}, radius = {0.3 if n < 2 else 0.02} }}"
        void = 'void = "inside"' if n < 2 else ""
        text += f"[[refine]]\nlevel = {random.integers(2, 5 + 3 * (n > 1))}\n{shape}\n{void}\n"
    balance = ["edge", "corner"][seed % 2]
    ow("mesh", write("a.toml", text), "--balance", balance, "-o", "a.owv")
    return flat("a.owv")


@pytest.mark.parametrize("seed", range(9))
def test_random_trees_with_voids_conform(seed):
    whole, made = volumes(random_tree(seed)).sum(), Simplices("--order", 1 + seed % 2)
    assert [made.volumes.sum(), made.report["volume"]] == pytest.approx([whole] * 2, rel=1e-12)
    assert made.angles[0] >= (30 if made.dimension == 3 else 45) - 1e-9
    # Were a face cut differently on its two sides, it would count as boundary.
    exposed = 0
    ow("export", "a.owv", "faces", "--format", "npy", "--faces")
    for path in Path("faces/face_sets").iterdir():
        due = np.load("faces/faces/area.npy")[np.load(path)].sum()
        edges = np.diff(made.points[made.sets[path.stem][:, : made.dimension]], axis=1)
        found = np.sqrt(np.linalg.det(edges @ edges.transpose(0, 2, 1))).sum() / edges.shape[1]
        assert found == pytest.approx(due)
        exposed += 1
    assert exposed == len(made.sets)
    if seed % 2:
        ends = made.points[made.nodes[:, EDGES[: made.nodes.shape[1] - made.dimension - 1]]]
        assert np.allclose(made.points[made.nodes[:, made.dimension + 1 :]], ends.mean(2))


@pytest.mark.parametrize("name", [*HOLLOW, "many blocks"])
def test_each_cell_has_its_leafs_fields(name):
    tables, made = build(name), Simplices()
    within = np.searchsorted(volumes(tables).cumsum(), made.volumes.cumsum() - made.volumes / 2)
    corners = tables["points"][tables["elements"][within]]
    assert (corners.min(1) <= made.corners.min(1)).all() and (
        made.corners.max(1) <= corners.max(1)
    ).all()
    assert made.fields and all(np.array_equal(v, tables[k][within]) for k, v in made.fields.items())
    if name != "sheared":
        for side in set(SIDES) & set(made.sets):
            along = made.points[:, SIDES.index(side) // 2]
            assert np.allclose(
                along[made.sets[side]], along.min() if "min" in side else along.max()
            )


def test_threads_and_memory_change_nothing():
    ow("mesh", BASIN, "--fmax", 0.5, "--balance", "edge", "-o", "a.owv")
    command = ["export", "a.owv", "--cells", "tet"]
    ow(*command, "a.vtu", "--threads", 3)
    assert with_peak(*command, "b.vtu", "--threads", 1, "--memory", "64MiB")[1] < 64 << 20
    assert Path("a.vtu").read_bytes() == Path("b.vtu").read_bytes()


def sample(dimension):
    if dimension == 3:
        meshed(composite(0), axes=np.diag([-0.5, 0.8, 1.1]))
    else:
        build("flat mirrored")


both_orders_and_dimensions = pytest.mark.parametrize(
    ("order", "dimension"), [(1, 3), (2, 3), (1, 2), (2, 2)]
)


@both_orders_and_dimensions
def test_the_patch_test_in_calculix(order, dimension):
    """A pressure on all faces gives that pressure everywhere."""
    sample(dimension)
    made = Simplices("--order", order)
    ow("export", "a.owv", "a.inp", "--cells", "tet", "--order", order)
    assert "EQUATION" not in Path("a.inp").read_text()
    held = [f"{axis}MIN, {n}, {n}" for n, axis in enumerate("XYZ"[:dimension], 1)]
    loads = [f"{name.upper()}, P, 2." for name in made.sets if "min" not in name]
    step = "\n".join(
        ["*STEP\n*STATIC\n*BOUNDARY", *held, "*DSLOAD", *loads, "*EL PRINT, ELSET=EALL\nS"]
    )
    stress = calculix(step)[:, 2:]
    assert np.abs(stress - [-2, -2, -2 if dimension == 3 else -1.2, 0, 0, 0]).max() < 1e-4


@both_orders_and_dimensions
def test_mfem_reads_it(order, dimension):
    sample(dimension)
    made = Simplices("--order", order, "--materials", "label")
    ow("export", "a.owv", "a.mesh", "--cells", "tet", "--order", order)
    mesh = mfem.Mesh("a.mesh", 1, 0, False)
    assert mesh.Conforming() and mesh.CheckElementOrientation(False) == 0
    assert mesh.CheckBdrElementOrientation(False) == 0 and mesh.GetNBE() == len(made.boundary)
    assert np.array_equal(mesh.GetAttributeArray(), np.load("tets/material.npy"))
    assert mesh.bdr_attributes.ToList() == sorted(
        [*SIDES, "surface"].index(k) + 1 for k in made.sets
    )
    point = mfem.IntegrationPoint()
    point.Set3(0.2, 0.3, 0.1 * (dimension - 2))
    weights = np.array([0.5 - 0.1 * (dimension - 2), 0.2, 0.3, 0.1][: dimension + 1])
    for n in range(0, len(made.cells), 7):
        assert np.allclose(
            mesh.GetElementTransformation(n).Transform(point), weights @ made.corners[n]
        )


GMSH = """import gmsh, json
gmsh.initialize(); gmsh.option.setNumber("General.Terminal", 0); gmsh.open("a.msh")
model, found = gmsh.model, {}
for dimension, tag in model.getPhysicalGroups():
    (entity,) = model.getEntitiesForPhysicalGroup(dimension, tag)
    (tags,) = model.mesh.getElements(dimension, entity)[1]
    found[model.getPhysicalName(dimension, tag)] = len(tags)
    assert abs(model.mesh.getElementQualities(tags, "minSJ") - 1).max() < 1e-6
print(repr([found, len(gmsh.view.getTags())]))
"""


@both_orders_and_dimensions
def test_gmsh_reads_it(order, dimension):
    sample(dimension)
    made = Simplices("--order", order)
    ow("export", "a.owv", "a.msh", "--cells", "tet", "--order", order)
    labels = zip(*np.unique(made.fields["label"], return_counts=True), strict=True)
    due = {f"LABEL_{label}": int(n) for label, n in labels} | {
        k: len(v) for k, v in made.sets.items()
    }
    # Gmsh brings libraries of its own, which do not go with VTK's.
    assert eval(subprocess.check_output([sys.executable, "-c", GMSH])) == [due, len(made.fields)]
    read = meshio.read("a.msh")
    cells = np.concatenate([block.data for block in read.cells if block.dim == dimension])
    assert np.array_equal(cells, made.nodes[np.argsort(made.fields["label"], kind="stable")])


@both_orders_and_dimensions
def test_vtk_reads_vtu_and_exodus(order, dimension):
    sample(dimension)
    made, flags = Simplices("--order", order), ["--cells", "tet", "--order", order]
    ow("export", "a.owv", "a.vtu", *flags, *["--compress"][: order - 1])
    grid = pyvista.read("a.vtu")
    assert np.array_equal(grid.cell_connectivity, made.nodes.ravel())
    assert np.array_equal(grid.points[:, :dimension], made.points)
    assert np.array_equal(grid["label"], made.fields["label"])
    assert set(grid.celltypes) == {[[5, 22], [10, 24]][dimension - 2][order - 1]}
    ow("export", "a.owv", "a.exo", *flags)
    reader = pyvista.get_reader("a.exo")
    reader.side_sets.enable_all()
    read = reader.read()
    for block in read["Element Blocks"]:
        corners = block.points[block.cell_connectivity.reshape(block.n_cells, -1)]
        own = made.fields["label"] == block["label"][0]
        assert measures(corners[:, : dimension + 1, :dimension]) == pytest.approx(
            made.volumes[own], rel=1e-4
        )
    for name, faces in made.sets.items():
        side = read["Side Sets"][name]
        centres = side.points[side.cell_connectivity.reshape(side.n_cells, -1)].mean(1)
        assert np.allclose(centres[:, :dimension], made.points[faces].mean(1), atol=1e-5)


def test_a_box_and_the_sets_table():
    meshed(np.digitize(blobs((12, 12, 12), 0), [-1, 0]).astype("u1"))
    made = Simplices("--box", "0,0,0,5,20,20", "--materials", "label")
    table = np.genfromtxt("tets.materials.csv", delimiter=",", names=True)
    assert made.points[:, 0].max() < 8 and "surface" in made.sets
    assert table["count"].tolist() == np.bincount(made.fields["label"])[1:].tolist()
    assert table["volume"] == pytest.approx(np.bincount(made.fields["label"], made.volumes)[1:])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.msh", "needs --cells tet; for a UBC mesh"),
        ("a.csv --cells tet", "take --cells tet"),
        ("a.vtu --order 2", "needs --cells tet"),
        ("a.vtu --cells tet --order 3", "1 or 2"),
        ("a.vtu --fit a.nrrd", "--fit needs"),
        ("a.vtu --cells tet --fit-value 3", "needs --fit"),
        ("a.vtu --cells tet --parts 2", "neither --parts"),
    ],
)
def test_flags_that_do_not_go_together(words, cause):
    meshed(composite(0))
    assert cause in refused("export", "a.owv", *words.split(), status=2)
