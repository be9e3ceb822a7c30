"""The forest from Python: its sources, its arrays' shapes and types, and its refusals."""

import copy
import gc
import json
from pathlib import Path

import numpy as np
import pytest
from support import BASIN, ROOT

import octweave as ow


def rows(cells):
    return np.column_stack([cells.index, cells.level]).tolist()


def graded(**options):
    return ow.Forest(ow.Rule.points([(0.3, 0.4, 0.45)], level=4), **options)


def test_the_moving_sphere_has_p4ests_counts():
    case = json.loads((ROOT / "tests/data/forest-p4est.json").read_text())[1]
    forest = ow.Forest(roots=case["roots"], level=2, periodic=case["periodic"])
    u = forest.cells().center
    for step, count in enumerate(case["elements"]):
        cells, center = forest.cells(), (case["x0"] + step * case["dx"], 0.45, 0.55)
        low, high = cells.min - center, cells.max - center
        near, far = np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)
        meets = ((near**2).sum(1) <= 0.39**2) & ((far**2).sum(1) >= 0.39**2)
        u = forest.adapt(np.where(meets, cells.level < 6, -1 * (cells.level > 2))).cells(u)
        assert len(forest) == count
    assert forest.cells().size.prod(1) @ u == pytest.approx([0.5] * 3, abs=1e-12)
    for degree, anchored in case["anchored_by_degree"].items():
        assert forest.nodes(int(degree)).constraints.shape[1] == anchored


@pytest.mark.parametrize("degree", range(1, 9))
def test_constraints_keep_polynomials_of_their_degree(degree):
    nodes = graded(bounds=((0, 0, 0), (2, 1, 0.5)), roots=(1, 1, 1)).nodes(degree)
    values = ((nodes.points - 0.3) ** degree).prod(axis=1)
    assert len(nodes.anchored) < len(nodes) and nodes.elements.shape[1] == (degree + 1) ** 3
    assert np.allclose(nodes.constraints @ values[nodes.anchored], values, rtol=0, atol=1e-12)
    inner = np.polynomial.Legendre.basis(degree).deriv().roots()
    along = nodes.points[nodes.elements[0, : degree + 1], 0]
    assert np.allclose(2 * along / along[-1] - 1, [-1, *np.sort(inner.real), 1])


def test_arrays_keep_their_shape_and_type():
    forest = graded()
    old, points = forest.cells(), forest.nodes().points
    change = forest.adapt(np.where(old.center[:, 0] > 0.75, 1, -1))
    new, volume = forest.cells(), old.size.prod(1)
    assert set(change.runs["fate"]) == {-1, 0, 1}
    assert np.array_equal(forest.locate(old.center[change.source]) >= 0, np.ones(len(new), bool))
    assert np.array_equal(np.maximum(old.min[change.source], new.min), new.min)
    for dtype, due in (
        ("f4", "f4"),
        (">f8", ">f8"),
        ("c8", "c8"),
        ("c16", "c16"),
        ("i2", "f8"),
        ("?", "f8"),
    ):
        values = (np.random.default_rng(1).random((3, 2, len(old))) * 9).T.astype(dtype)
        values = values * 1j if values.dtype.kind == "c" else values
        carried = change.cells(values)
        assert carried.shape == (len(new), 2, 3) and carried.dtype == due
        assert np.allclose(carried.T @ new.size.prod(1), values.T @ volume)

    def trilinear(at):
        return np.column_stack([(at + 1).prod(axis=1), at[:, 1]])

    assert np.allclose(change.nodes(trilinear(points)), trilinear(forest.nodes().points))


def test_wrong_calls_change_nothing():
    forest = ow.Forest(roots=(2, 1), level=1, memory="13MiB")
    for flags, error, words in [
        ([1] * 7, ValueError, "7 flags for 8"),
        ([0] * 7 + [257], ValueError, "flag 7 is 257"),
        (np.full(8, 255, "u1"), ValueError, "flag 0 is 255"),
        (np.full(8, 2, "i1"), ValueError, "flag 0 is 2"),
        ([0.5] * 8, ValueError, "flag 0 is 0.5"),
        ([np.nan] * 8, ValueError, "flag 0 is nan"),
        (np.ones((4, 2)), ValueError, r"shape \(4, 2\)"),
        (["1"] * 8, TypeError, "-1, 0 and 1"),
    ]:
        with pytest.raises(error, match=words):
            forest.adapt(flags)
    change, kept = forest.adapt([True] + [False] * 7), copy.copy(forest)
    with pytest.raises(ValueError, match="11 rows, but there are 8 elements before"):
        change.cells(np.ones((11, 8)))
    with pytest.raises(ValueError, match="8 rows, but there are 15 nodes of degree 1 before"):
        change.nodes(np.ones(8))
    with pytest.raises(ow.LimitError, match="memory="):
        for _ in range(12):
            before = len(forest)
            forest.adapt(np.ones(before))
    assert len(forest.cells()) == before > len(kept) == 11
    for options in (
        {"periodic": (1, 0, 0), "roots": (1, 1)},
        {"periodic": "xy"},
        {"balance": "none"},
    ):
        with pytest.raises(ValueError, match=next(iter(options))):
            ow.Forest(**options)
    for source, words in (
        ((2, 1), "roots="),
        ("a.owv", r"\.forest\(\)"),
        (ow.mesh(), r"\.forest\(\)"),
    ):
        with pytest.raises(TypeError, match=words):
            ow.Forest(source)
    with pytest.raises(TypeError, match="by name"):
        kept.save("a.owv", np.ones(11))
    with pytest.warns(UserWarning, match="rule 1: the shape lies outside the domain$"):
        ow.Forest(ow.Rule.ball((5, 5), 0.2, size=0.01))
    with pytest.raises(TypeError, match="did you mean 'threads'"):
        ow.Forest(thread=2)


def test_every_source_gives_the_mesh_that_mesh_gives():
    labels = np.indices((7, 6, 5)).sum(0) % 5 // 2
    for source, options in [
        (BASIN, {"fmax": 0.2, "balance": "edge"}),
        (labels, {"spacing": (1, 2, 3)}),
        (lambda cells: cells.level < 3 * (cells.index.sum(1) == 0), {"roots": (3, 2)}),
        (ow.Rule.ball((0.5, 0.5), 0.3, size=0.02).void_inside(), {}),
    ]:
        mesh, forest = ow.mesh(source, **options), ow.Forest(source, **options)
        assert rows(mesh.cells()) == rows(forest.cells()) == rows(mesh.forest().cells())
        assert np.array_equal(forest.bounds, mesh.bounds)
        assert sorted(forest.nodes().points.tolist()) == sorted(mesh.points().tolist())
        assert len(forest.nodes().anchored) == len(mesh.anchored())
        faces, stored = forest.faces(), mesh.faces()
        assert np.array_equal(faces.lower, stored.lower) and np.array_equal(faces.area, stored.area)
        assert (len(faces.sets["surface"]) > 0) == (source is labels or isinstance(source, ow.Rule))


def test_an_image_ends_with_its_voxels():
    faces = ow.mesh(np.ones((7, 6, 5), bool), spacing=(1, 2, 3)).faces()
    areas = {name: faces.area[ids].sum() for name, ids in faces.sets.items()}
    assert list(areas.values()) == [180, 180, 105, 105, 84, 84, 0]
    with pytest.raises(ValueError, match="cannot be periodic"):
        ow.Forest(np.ones((7, 6, 5), bool), periodic=True)


def test_a_mirrored_domain_keeps_its_node_values_and_its_sides():
    forest = ow.Forest(np.indices((4, 4, 4)).sum(0) // 5 + 1, affine=np.diag([-1.0, 2, 3, 1]))
    faces = forest.faces()
    assert (faces.center[faces.sets["xmin"], 0] == forest.bounds[0, 0]).all()
    forest.save("a.owv", node_fields={"at": forest.nodes().points})
    mesh = ow.open("a.owv")
    assert np.array_equal(np.transpose([mesh.field(f"at_{n}") for n in range(3)]), mesh.points())


def test_a_saved_forest_comes_back_periodic():
    forest = ow.Forest(ow.Rule.cells([(0, 0, 4)]), periodic=(True, True), balance="face")
    assert len(forest) == 28
    forest.save("a.owv", fields={"id": np.arange(28, dtype="u2"), "at": forest.cells().center})
    mesh = ow.open("a.owv")
    mesh.check()
    assert list(mesh.fields) == ["id", "at_0", "at_1"] and mesh.field("id").dtype == "u2"
    assert np.array_equal(mesh.field("at_1"), mesh.cells().center[:, 1])
    assert (mesh.forest().periodic, len(mesh.forest(balance="corner"))) == ((True, True), 31)
    assert (
        len(mesh.faces().sets["xmin"]) == len(mesh.forest(periodic=False).faces().sets["xmin"]) > 0
    )
    with pytest.raises(ValueError, match="field u: the array has 27 rows"):
        forest.save("a.owv", fields={"u": np.ones(27)})
    assert ow.open("a.owv").digest == mesh.digest


def test_a_node_field_comes_back_for_a_restart():
    hole = ow.Rule.ball((0.1, 0.1, 0.1), 0.2, level=4).void_inside()
    forest = ow.Forest(hole, periodic=True, bounds=((0, 0, 0), (0.7, 0.9, 1.1)), roots=(3, 1, 2))
    nodes = forest.nodes()
    v = nodes.constraints @ np.random.default_rng(2).random(len(nodes.anchored))
    forest.save("a.owv", node_fields={"v": v})
    mesh = ow.open("a.owv")
    assert mesh.interpolate("v", mesh.forest().nodes().points) == pytest.approx(v, abs=1e-12)


def test_an_edited_tree_with_gaps_is_balanced_as_balance_does():
    tree = ow.create(roots=(5, 3, 4), bounds=((0, 0, 0), (5, 3, 4)))
    with pytest.raises(ValueError, match="at least one element"):
        tree.forest()
    with tree.transaction() as edit:
        edit.insert([(0, 0, 0, 0), (16, 3, 3, 4), (9, 5, 7, 1)])
    with pytest.raises(ValueError, match=r"Database.balance\(\)"):
        tree.faces()
    assert rows(tree.forest().cells()) == rows(tree.balance().cells())


def test_neighbours_and_points():
    forest = graded(periodic=(True, False, False))
    faces, near = forest.faces(), forest.neighbours()
    inner = (faces.lower >= 0) & (faces.upper >= 0)
    pairs = {frozenset(pair) for pair in zip(faces.lower[inner], faces.upper[inner], strict=True)}
    assert pairs == set(map(frozenset, zip(*near.nonzero(), strict=True)))
    assert near.nnz < forest.neighbours(by="edge").nnz < forest.neighbours(by="corner").nnz
    assert (forest.neighbours([5, 2]) != near[[5, 2]]).nnz == 0
    assert (forest.neighbours(forest.cells()[3:5]) != near[3:5]).nnz == 0
    centers = forest.cells().center
    found = forest.locate([centers + (-3, 0, 0), centers + (0, 1, 0), centers * np.nan])
    assert found.tolist() == [list(range(len(forest))), *[[-1] * len(forest)] * 2]


def test_arrays_outlive_their_owner_and_cannot_be_changed():
    lower, elements = graded().faces().lower, graded().nodes(2).elements
    gc.collect()
    assert np.array_equal(lower, graded().faces().lower) and elements.min() == 0
    with pytest.raises(ValueError, match="read-only"):
        elements[0] = 7


def test_an_npy_export_has_the_faces():
    mesh = ow.mesh(ow.Rule.ball((0.5, 0.5, 0.5), 0.3, level=4).void_inside())
    for _ in range(2):
        mesh.export("flat", "npy", faces=True)
    faces = mesh.faces()
    for name in "lower", "upper", "axis", "area":
        assert np.array_equal(np.load(f"flat/faces/{name}.npy"), getattr(faces, name))
    sets = {file.stem: np.load(file).tolist() for file in Path("flat/face_sets").iterdir()}
    assert sets == {name: ids.tolist() for name, ids in faces.sets.items()} and sets["surface"]
    with pytest.raises(ValueError, match="only npy takes faces="):
        mesh.export("a.vtu", faces=True)


def test_a_rule_takes_a_size_in_place_of_its_level():
    box = {"bounds": ((0, 0), (0.6, 0.2)), "roots": (2, 1)}
    for size, level in (0.3 / 8, 3), (0.0374, 4), (5, 0):
        by_size, by_level = (
            ow.mesh(ow.Rule.line([(0, 0), (0.1, 0.1)], **goal).padding([[2, 1]]), **box)
            for goal in ({"size": size}, {"level": level})
        )
        assert by_size.digest == by_level.digest
    text = "[domain]\nmin = [0, 0]\nmax = [0.6, 0.2]\nroots = [2, 1]\n[[refine]]\n"
    Path("a.toml").write_text(text + "size = 0.1")
    assert ow.mesh("a.toml").levels == {2: 32}
    for keys in "", "size = 1\nlevel = 1", "size = 0", "size = 1e-30":
        Path("a.toml").write_text(text + keys)
        with pytest.raises(ValueError, match=r"a\.toml.*size"):
            ow.mesh("a.toml")
    with pytest.raises(TypeError, match="either a level or a size"):
        ow.Rule.everywhere()
