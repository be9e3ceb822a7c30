"""Queries, edits and exports, against plain NumPy and the command."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import BASIN, ROOT
from support import ow as command

import octweave as ow


@pytest.fixture
def mesh():
    return ow.mesh(BASIN, fmax=0.25, output="basin.owv")


def test_shards_are_read_and_merged(mesh):
    ow.mesh(BASIN, fmax=0.25, output="shards.owv", shards=True).close()
    sharded = pickle.loads(pickle.dumps(ow.open("shards.owv")))
    assert sharded.path.is_dir() and ow.info("shards.owv")["shards"] == 1
    assert np.array_equal(sharded.field("vs"), mesh.field("vs"))
    assert np.array_equal(sharded.elements(), mesh.elements())
    assert len(sharded.forest()) == len(mesh)
    with pytest.raises(ValueError, match=r"Database\.merge\(\)"), sharded.transaction() as edit:
        edit.set_metadata("note", "lost")
    merged = sharded.merge("one.owv")
    with merged.transaction() as edit:
        edit.set_metadata("note", "kept")
    assert (merged.digest, command("info", "one.owv")["metadata"]) == (
        mesh.digest,
        {"note": "kept"},
    )


def test_points_against_a_search_of_all_boxes(mesh):
    cells, (low, high) = mesh.cells(), mesh.bounds
    points = low + np.random.default_rng(2).uniform(-0.1, 1.1, (200, 3)) * (high - low)
    holds = ((cells.min <= points[:, None]) & (points[:, None] < cells.max)).all(axis=2)
    expected = np.where(holds.any(axis=1), holds.argmax(axis=1), -1)
    assert 0 < (expected < 0).sum() < 150
    for given in points, np.asfortranarray(points, ">f8"), points.tolist():
        assert np.array_equal(mesh.locate(given), expected)
    assert mesh.locate(points.reshape(4, 50, 3)).shape == (4, 50)
    assert mesh.locate([]).shape == (0,) and mesh.locate([np.nan] * 3) == -1
    found = mesh.query(points)
    assert np.array_equal(found.element, expected)
    vs = np.where(expected < 0, np.nan, cells["vs"][expected])
    assert np.array_equal(found["vs"], vs, equal_nan=True)
    local = 2 * (points - found.center) / found.size
    assert np.allclose(mesh.local_coordinates(points), local, equal_nan=True)
    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(ids, expected) for ids in pool.map(mesh.locate, [points] * 8))
    assert np.array_equal(pickle.loads(pickle.dumps(mesh)).locate(points), expected)


def test_more_points_than_one_batch():
    points = np.random.default_rng(1).random((2**21 + 9, 2))
    expected = (points >= 0.5) @ (1, 2)
    assert np.array_equal(ow.mesh(ow.Rule.everywhere(1), roots=(1, 1)).locate(points), expected)


def test_cursors_boxes_and_neighbours(mesh):
    cells = mesh.cells()
    batches = list(mesh.cursor(batch=777))
    assert {len(batch) for batch in batches[:-1]} == {777}
    assert np.array_equal(np.concatenate([b.element for b in batches]), np.arange(len(mesh)))
    assert np.array_equal(np.concatenate([b["rho"] for b in batches]), mesh.field("rho"))
    assert next(mesh.cursor(start=cells[1234], batch=2)).element.tolist() == [1234, 1235]
    box = np.array([(8000, 9000, -900), (10000, 9500, 0)])
    meets = ((cells.min <= box[1]) & (cells.max >= box[0])).all(axis=1)
    assert np.array_equal(mesh.cells(box).element, np.flatnonzero(meets))
    assert len(mesh.cells(box + 1e6)) == 0
    one = mesh.element(900)
    assert mesh.search([*one.index[0] * 2, one.level[0] + 1]).element.tolist() == [900]
    across = ((cells.min < one.max) & (cells.max > one.min))[:, 1:].all(axis=1)
    expected = np.flatnonzero(across & (cells.min[:, 0] == one.max[0, 0]))
    assert len(expected) and np.array_equal(mesh.neighbours(one, (1, 0, 0)).element, expected)
    row = mesh.hanging()[5]
    node = mesh.node_at(mesh.points()[row[0]])
    assert node == mesh.node(row[0]) and [node.id, *node.masters] == row[row >= 0].tolist()
    assert mesh.node_at((1, 2, -3)) is None


def test_a_copy_by_cursor_and_append(mesh):
    copy = ow.create(bounds=mesh.bounds, roots=mesh.roots, fields=mesh.fields)
    with copy.transaction() as edit:
        for cells in mesh.cursor(batch=1000):
            edit.append(cells)
    assert copy.balance("corner").digest == mesh.digest


def test_every_type_of_field():
    types = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8", "V5"]
    rng = np.random.default_rng(3)
    values = {kind: np.frombuffer(rng.bytes(4 * int(kind[1])), kind) for kind in types}
    tree = ow.create(bounds=((0, 0), (1, 1)), fields={kind: kind for kind in types})
    with tree.transaction() as edit:
        swapped = {kind: a.astype(a.dtype.newbyteorder()) for kind, a in values.items()}
        edit.append([(0, 0, 1), (1, 0, 1), (0, 1, 1), (1, 1, 1)], swapped)
        assert edit.get((1, 0, 1)) == {kind: a[1].item() for kind, a in values.items()}
    for kind, array in values.items():
        assert tree.field(kind).tobytes() == tree.cells()[kind].tobytes() == array.tobytes()
        assert tree.element(2)[kind].tobytes() == array[2:3].tobytes()


@pytest.mark.parametrize("seed", range(3))
def test_random_edits_against_a_dict(seed):
    rng, tree = np.random.default_rng(seed), ow.create(bounds=((0, 0), (1, 1)), fields={"n": "i2"})
    leaves = {(i, j, 2): 4 * i + j for i in range(4) for j in range(4)}
    with tree.transaction() as edit:
        edit.insert(list(leaves), {"n": list(leaves.values())})
        edit.insert_interior((0, 0, 0), {"n": -1})
        for step in range(60):
            cell = i, j, level = list(leaves)[rng.integers(len(leaves))]
            if step % 3 == 0:
                edit.subdivide(cell)
                children = [(2 * i + a, 2 * j + b, level + 1) for a in (0, 1) for b in (0, 1)]
                leaves |= dict.fromkeys(children, leaves.pop(cell))
            elif step % 3 == 1:
                edit.update(cell, {"n": step})
                leaves[cell] = step
            else:
                edit.delete(cell)
                del leaves[cell]
        for wrong in len(leaves) - 1, len(leaves) + 1:
            with pytest.raises(ValueError, match="one for each element"):
                edit.attach_to_elements("id", np.arange(wrong))
        edit.attach_to_elements("id", np.arange(len(leaves)))
    tree.check()
    cells = tree.cells()
    assert dict(zip(map(tuple, np.c_[cells.index, cells.level]), cells["n"], strict=True)) == leaves
    assert np.array_equal(cells["id"], cells.element)
    assert next(tree.cursor()).element[0] == -1 == tree.search((0, 0, 0))["n"][0]
    with pytest.raises(ValueError, match="balance"):
        tree.points()


def test_attached_fields_and_rollback(mesh):
    before, linear = mesh.digest, mesh.points() @ (1, 2, 3)
    with pytest.raises(ZeroDivisionError), mesh.transaction() as edit:
        edit.remove_field("vs")
        edit.attach_to_elements("q", lambda start, stop: 1 / 0)
    assert ow.open(mesh.path).digest == before
    with mesh.transaction() as edit:
        with pytest.raises(ValueError, match="hanging ones included"):
            edit.attach_to_nodes("u", linear[mesh.anchored()])
        with pytest.raises(ValueError, match="from 0 to 255"):
            edit.attach_to_elements("id", np.arange, "u1")
        edit.attach_to_nodes("u", linear)
        edit.attach_to_elements("id", np.arange, "u4")
        edit.attach_to_elements("soft", mesh.field("vs") < 1000)
        edit.remove_field("rho")
        edit.set_metadata("by", "a <test>")
    assert list(mesh.fields) == ["vp", "vs", "id", "soft"] and mesh.metadata == {"by": "a <test>"}
    assert np.array_equal(mesh.field("u"), linear)
    assert np.array_equal(mesh.field("id"), np.arange(len(mesh)))
    assert mesh.interpolate("u", (900, 1100, -50)) == pytest.approx(2950)
    assert command("check", mesh.path)["digest"] == mesh.digest != before
    with pytest.raises(ValueError, match="has ended"):
        edit.remove_field("u")


def test_exports_are_the_commands(mesh):
    box = (0, 0, -2000), (9000, 9000, 0)
    assert mesh.export("a.vtu", box=box, compress=True) == [Path("a.vtu")]
    command("export", mesh.path, "b.vtu", "--box", "0,0,-2000,9000,9000,0", "--compress")
    assert Path("a.vtu").read_bytes() == Path("b.vtu").read_bytes()
    mesh.export("a.e", "etree")
    assert ow.import_etree("a.e").digest == command("import", "a.e", "-o", "b.owv")["digest"]
    with pytest.raises(ValueError, match="which format"):
        mesh.export("a.what")


def test_longitudes_and_latitudes():
    path = ROOT / "tests/data/format-1-degrees.owv"
    report, mesh = command("query", path, "--lonlat", "179.9,-17,500"), ow.open(path)
    row = dict(zip(report["columns"], report["rows"][0], strict=True))
    assert mesh.locate([*mesh.project((179.9, -17)), -500]) == row["element"]


def test_damage_and_other_programs(mesh):
    reader = ow.open(mesh.path)
    with mesh.transaction() as edit:
        edit.update(mesh.element(0), {"vp": 1, "vs": 2, "rho": 3})
    with pytest.raises(ow.OutdatedError):
        reader.field("vs")
    data = bytearray(mesh.path.read_bytes())
    data[len(data) // 2 :: 97] = bytes(len(data[len(data) // 2 :: 97]))
    Path("bad.owv").write_bytes(data)
    with pytest.raises(ow.DamagedError, match="bad.owv"):
        ow.open("bad.owv").check()


@pytest.mark.parametrize(
    "call, error, message",
    [
        (lambda mesh: mesh.field("vz"), KeyError, "only .'vp'"),
        (lambda mesh: mesh.locate([(1, 2)]), ValueError, "3 coordinates"),
        (lambda mesh: mesh.element(-1), IndexError, "no element"),
        (lambda mesh: mesh.node(10**30), IndexError, "no node"),
        (lambda mesh: mesh.search((0, 0, 0.5, 1)), ValueError, "whole numbers"),
        (lambda mesh: mesh.neighbours((0, 0, 0, 999), (1, 0, 0)), ValueError, "deepest"),
        (lambda mesh: mesh.cells([(1, 1, 1), (0, 0, 0)]), ValueError, "box"),
        (lambda mesh: mesh.interpolate("vs", (0, 0, 0)), ValueError, "vs"),
        (lambda mesh: mesh.transaction().update((0, 0, 0, 1), {"vs": 1}), ValueError, "'rho'"),
        (lambda mesh: mesh.export(mesh.path, "csv"), ValueError, "input"),
        (lambda mesh: ow.open(BASIN), ValueError, "basin.nc"),
    ],
)
def test_refusals(mesh, call, error, message):
    with pytest.raises(error, match=message):
        call(mesh)


def test_cells_that_are_out_of_range_are_refused_or_not_found(mesh):
    edit = mesh.transaction()
    for cell in (2**31 - 1,) * 4, (2**31 - 1, 0, 0, 1), (0, 0, 0, 32), (5, 5, 5, 0):
        for call in mesh.search, edit.get, lambda cell: list(mesh.cursor(start=cell)):
            try:
                assert not call(cell)
            except ValueError as error:
                assert "the cell" in str(error)
        for call in edit.delete, edit.subdivide:
            with pytest.raises(ValueError, match="the cell"):
                call(cell)


def test_an_old_handle_does_not_edit_the_file_that_replaced_it():
    old, new = (ow.mesh(ow.Rule.points([(x, x, x)], level=3), output="a.owv") for x in (0.1, 0.9))
    with pytest.raises(ow.OutdatedError, match="replaced"):
        old.transaction()
    with new.transaction() as edit:
        edit.attach_to_nodes("x", new.points()[:, 0])
    assert (ow.open("a.owv").field("x") == new.points()[:, 0]).all()
