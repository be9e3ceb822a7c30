"""Databases of format 1, of each kind. Every release must read the same content from them.

test_layout.py, test_index_layout.py and the library's tests hold three more to their bytes.
"""

import io
import shutil
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
import trimesh
from support import ROOT, flat, ow, run
from volume_files import MATRIX

KEPT = ROOT / "tests/data"
DIGESTS = {
    "format-1-curvilinear": None,
    "format-1-degrees": "2d0defe89c4006a310843f607c17eede",
    "format-1-edited": "fe52d383bf09c0a88bcee846ec232a95",
    "format-1-index": None,
    "format-1-labels": "1363e73d9b03d413d266d68c85c351e5",
    "format-1-objects": "639e9967945f51f41bf5266c7bdd1b40",
    "format-1-rectilinear": None,
    "format-1": "54c4976afba27b396694c9ca897fc4b2",
}
INDICES = np.indices((7, 6, 5))
LABELS = np.array([0, 3, 4_000_000_000], "u4")[(INDICES[0] // 4 + INDICES[1] // 2 * INDICES[2]) % 3]
OBJECTS = ["POLYGON ((0 0, 3 0, 1 2, 0 0))", "LINESTRING (4 0, 1.5 2.5, 4 4)", "POINT (0 4)"]
GRIDS = {
    "rectilinear": np.stack([INDICES[0] ** 2, INDICES[1], 2 * INDICES[2]], -1),
    "curvilinear": np.stack([INDICES[0] ** 2 + INDICES[1], INDICES[1], 2 * INDICES[2]], -1),
}


def kept(kind):
    return shutil.copy(KEPT / f"format-1-{kind}.owv", "a.owv")


def table(*command):
    return np.genfromtxt(io.StringIO(run(*command).stdout), delimiter=",", names=True)


def test_every_file_is_whole_and_stays_unchanged():
    assert {path.stem for path in KEPT.glob("format-1*.owv")} == set(DIGESTS)
    for name, digest in DIGESTS.items():
        shutil.copy(KEPT / f"{name}.owv", "a.owv")
        report = ow("check", "a.owv")
        assert (report["format_version"], report.get("digest")) == (1, digest)
        assert Path("a.owv").read_bytes() == (KEPT / f"{name}.owv").read_bytes()


def test_a_turned_label_image():
    centres = INDICES.reshape(3, -1).T @ MATRIX[:3, :3].T + MATRIX[:3, 3]
    np.savetxt("points.csv", centres, delimiter=",", header="x,y,z", comments="")
    found = table("query", kept("labels"), "--points", "points.csv")["label"]
    assert np.nan_to_num(found).tolist() == LABELS.ravel().tolist()


def test_a_model_across_the_date_line():
    """It is centred on 180° E, 17° S, and Vs is 1000 m/s plus the depth."""
    found = table("query", kept("degrees"), "--lonlat", "-179.95,-17.02,500")
    earth = pyproj.Geod(ellps="WGS84")
    due = [earth.inv(0, -17, 0.05, -17)[2], -earth.inv(0, -16.99, 0, -17.01)[2], -500]
    assert [found[axis] for axis in "xyz"] == pytest.approx(due, rel=1e-5)
    tables = flat("a.owv")
    assert tables["vs"] == pytest.approx(1000 - tables["points"][tables["elements"], 2].mean(1))


def test_a_separating_quadtree():
    tables, objects = flat(kept("objects")), shapely.from_wkt(OBJECTS)
    cells = shapely.polygons(tables["points"][tables["elements"], :2])
    outlines = [objects[0].boundary, *objects[1:]]
    assert (
        tables["objects"].tolist() == shapely.intersects(cells[:, None], outlines).sum(1).tolist()
    )


@pytest.mark.parametrize("grid", GRIDS)
def test_an_index_on_an_uneven_grid(grid):
    """The samples are i, so 2.5 lies halfway between the planes 2 and 3."""
    ow("iso", kept(grid), "--value", 2.5, "-o", "a.ply")
    found = trimesh.load("a.ply", process=False).vertices
    assert sorted(found.tolist()) == sorted(GRIDS[grid][2:4].mean(0).reshape(-1, 3).tolist())
