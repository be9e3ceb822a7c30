"""`label_surfaces`, names and sampled values, and arrays that come in chunks."""

import pickle
from collections import Counter
from pathlib import Path

import dask.array
import h5py
import numpy as np
import pytest
import pyvista
import zarr

import octweave as ow

LABELS = np.random.default_rng(2).integers(0, 4, (5, 6, 7)).repeat(4, 0).repeat(4, 1).repeat(4, 2)


def test_walls_surfaces_and_the_table_agree():
    names = {1: "one", 2: ("two", (255, 0, 0))}
    found = ow.label_surfaces(LABELS, [1, 2], spacing=(1, 2, 3), smooth=5, names=names)
    table = found.table()
    assert list(found) == found.labels.tolist() == [1, 2] and 3 not in found
    assert table["name"] == ["one", "two"] and table["neighbours"] == [[2], [1]]
    assert table["volume"] == pytest.approx([own.volume for own in found.values()], rel=1e-4)
    assert table["volume"] == pytest.approx(6 * np.bincount(LABELS.ravel())[1:3], rel=0.01)
    assert (found[2].name, found[2].colour, table["colour"][1]) == ("two", (255, 0, 0), "#ff0000")
    found.write("a.vtp")
    stored, own = pyvista.read("a.vtp"), found.to_pyvista()
    assert np.array_equal(stored.points, own.points) and np.array_equal(stored.faces, own.faces)
    assert np.array_equal(stored["a"], found.a) and np.array_equal(stored["b"], found.b)
    found.write("each.obj", split=True)
    pickle.loads(pickle.dumps(found[2])).write("two.obj")
    assert Path("two.obj").read_text() == Path("each/2_two.obj").read_text()
    found.render("a.png", size=(300, 300), zoom=2)
    found.write_table("a.csv")
    assert Path("a.png").stat().st_size > 5000 and "2,two,#ff0000" in Path("a.csv").read_text()


def test_sampled_values():
    heat = ow.Volume(np.indices((4, 4, 4))[0], spacing=10)
    for surface in (
        ow.isosurface(LABELS, label=1, sample=heat),
        ow.label_surfaces(LABELS, sample=heat)[1],
    ):
        assert surface.samples == pytest.approx(surface.vertices[:, 0].clip(0) / 10, abs=1e-6)
        surface.write("a.vtp")
        assert np.array_equal(pyvista.read("a.vtp")["sample"], surface.samples)
    with pytest.raises(TypeError, match="no place in the world"):
        ow.isosurface(LABELS, 1, sample=LABELS)


@pytest.mark.parametrize("order", ["xyz", "zyx", "yxz"])
@pytest.mark.parametrize("package", ["dask", "zarr", "h5py"])
def test_each_chunk_is_read_once(package, order, monkeypatch):
    values, chunk, reads = np.tile(LABELS, (7, 7, 7)), (50, 40, 64), Counter()
    if package == "dask":

        def counted(block, block_id=None):
            # dask also tries the function on empty blocks.
            reads.update([block_id] if block.size else [])
            return block

        array = dask.array.from_array(values, chunks=chunk).map_blocks(counted, dtype=values.dtype)
    else:
        if package == "zarr":
            array = zarr.create_array("a.zarr", data=values, chunks=chunk)
        else:
            array = h5py.File("a.h5", "w").create_dataset("a", data=values, chunks=chunk)
        read = type(array).__getitem__

        def counted(self, key):
            spans = (range(n)[own] for own, n in zip(key, values.shape, strict=True))
            spans = [
                range(own[0] // n, own[-1] // n + 1) for own, n in zip(spans, chunk, strict=True)
            ]
            reads.update((i, j, k) for i in spans[0] for j in spans[1] for k in spans[2])
            return read(self, key)

        monkeypatch.setattr(type(array), "__getitem__", counted)
    found = ow.label_surfaces(array, axis_order=order).table()
    assert list(reads.values()) == [1] * (3 * 5 * 4)
    due = ow.label_surfaces(values, axis_order=order).table()
    assert (
        found["area"].tolist() == due["area"].tolist() and (found["voxels"] == due["voxels"]).all()
    )
