"""Etrees made here: their dialects, their faults, and meshing them."""

import itertools
import random
from pathlib import Path

import etree
import numpy as np
import pytest
from support import BALANCE, BASIN, flat, ow, refused, unless_refused, write

DIALECTS = {
    "hercules": "Title:t Author:a\tDate:d 3 Vp(float);Vs(float);density(float) 34 -118 "
    f"8000 4000 100 3100 {2**31} {2**30} {3 * 2**28}",
    "ucvm": "SCEC_CVM_V1|a title|me|today|200|1|4|vp,float,4,m/s|+proj=utm +zone=11|-118,34,100|0|"
    f"8000,4000,3000|{2**31},{2**30},{3 * 2**28}",
    "labase": "LABASE latfrom 34 lonfrom -118 depfrom 100 xsize 8000 ysize 4000 zsize 3000",
}


def imported(name, content):
    """The rows of the octants that an etree imports as, or None if it is refused."""
    if unless_refused("import", write(name, content), "-o", "imported.owv") is None:
        return None
    ow("export", "imported.owv", "imported.csv")
    return set(Path("imported.csv").read_text().splitlines()[1:])


def material():
    """Cubes of 1 km, some divided and one missing."""
    chance, leaves = random.Random(2), {}
    open_cells = [(*index, 3) for index in itertools.product(range(8), range(4), range(3))][1:]
    while open_cells:
        *index, level = open_cells.pop()
        if level < 6 and chance.random() < 0.15:
            open_cells += [
                (*(2 * np.array(index) + c).tolist(), level + 1)
                for c in itertools.product((0, 1), repeat=3)
            ]
        else:
            vs = chance.choice([150, 900, 2000, 2500, 2500, 3000] if level > 4 else [1500, 3000])
            leaves[(*index, level)] = 2 * vs, vs, 2000 + level
    return leaves


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("order", "<>")
def test_dialects_give_world_coordinates(dialect, order):
    leaves = material()
    about = ow("info", etree.write("a.e", leaves, DIALECTS[dialect], order))
    flip = slice(None, None, -1 if dialect == "labase" else 1)
    assert (about["dialect"], about["elements"]) == (dialect, len(leaves))
    assert about["bounds"] == {"min": [0, 0, -3100], "max": [*[8000, 4000][flip], -100]}
    assert ow("import", "a.e", "-o", "a.owv")["metadata"] == {"etree": DIALECTS[dialect]}
    centres = (np.array(list(leaves))[:, :3] + 0.5) * 8000 / 2 ** np.array(list(leaves))[:, 3:]
    np.savetxt("points.txt", np.c_[centres[:, :2][:, flip], -100 - centres[:, 2]])
    assert [
        tuple(row[5:]) for row in ow("query", "a.owv", "--points", "points.txt")["rows"]
    ] == list(leaves.values())


@pytest.mark.parametrize(("roots", "floor"), [("8x4x3", 0), ("5x3x2", 400)])
def test_a_material_etree_as_a_model(roots, floor):
    leaves, counts = material(), [int(n) for n in roots.split("x")]
    cells, values = np.array(list(leaves)), np.array(list(leaves.values()))
    low, high = ((cells[:, :3] + end) * 8000 / 2 ** cells[:, 3:] for end in (0, 1))
    expected, open_cells = {}, [(*index, 0) for index in itertools.product(*map(range, counts))]
    while open_cells:
        *index, level = open_cells.pop()
        start, centre, end = (
            np.array([8000, 4000, 3000]) * ((np.array(index) + at) / 2**level) / counts
            for at in (0, 0.5, 1)
        )
        touching = values[((low <= end) & (start <= high)).all(axis=1), 1]
        if (end - start).max() > max(touching.min(initial=10**9), floor) / (10 * 0.2):
            open_cells += [
                (*(2 * np.array(index) + c).tolist(), level + 1)
                for c in itertools.product((0, 1), repeat=3)
            ]
        else:
            for vp, vs, rho in values[((low <= centre) & (centre < high)).all(axis=1)]:
                expected[(*index, level)] = vp * max(vs, floor) / vs, max(vs, floor), rho
    source = [
        etree.write("a.e", leaves, DIALECTS["ucvm"]),
        "--fmax",
        0.2,
        "--roots",
        roots,
        *(["--vs-min", floor] if floor else []),
    ]
    report = ow("mesh", *source, "--balance", "none", "-o", "a.owv")
    ow("export", "a.owv", "a.csv")
    assert {
        tuple(row[:4]): tuple(row[4:])
        for row in np.loadtxt("a.csv", delimiter=",", skiprows=1).tolist()
    } == expected
    assert report["resolved_frequency"] >= 0.2 and (report["raised_elements"] > 0) == (floor > 0)
    ow("mesh", *source, "-o", "a.owv")
    tables = flat("a.owv")
    a, b, c = (np.subtract(*tables["points"][tables["elements"][:, [n, 0]].T]) for n in (1, 3, 4))
    assert (np.einsum("ij,ij->i", np.cross(a, b), c) > 0).all()


def test_a_mesh_becomes_a_material_etree_with_depth_down():
    report = ow("mesh", BASIN, "--fmax", 0.35, "--roots", "6x6x3", "-o", "a.owv")
    assert "--format etree" in refused("export", "a.owv", "a.e", status=2)
    ow("export", "a.owv", "a.e", "--format", "etree")
    about, data = ow("info", "a.e"), Path("a.e").read_bytes()
    assert (about["elements"], about["bounds"]) == (report["elements"], report["bounds"]) and about[
        "elements"
    ] > 162 * 193
    ticks = np.random.default_rng(1).integers(0, [6 * 2**28, 6 * 2**28, 2**27], (100, 3))
    np.savetxt("points.txt", (ticks + 0.5) * [1, 1, -1] * 20000 / (6 * 2**28))
    for tick, row in zip(
        ticks.tolist(), ow("query", "a.owv", "--points", "points.txt")["rows"], strict=True
    ):
        assert etree.search(data, (*tick, 31)) == (row[4] + 3, tuple(np.float32(row[5:])))


def test_what_cannot_be_read_or_written():
    leaves, command = material(), ["import", "bad.e", "-o", "a.owv"]
    etree.write("bad.e", {**leaves, (1, 0, 0, 1): (1, 1, 1)}, "")
    assert "inside a leaf" in refused(*command)
    assert "no size in metres" in refused("mesh", "bad.e", "--fmax", 1, "-o", "a.owv")
    etree.write("bad.e", {**leaves, (0, 0, 0, 3): (1500, 0, 1000)}, DIALECTS["ucvm"])
    assert "bad.e: Vs is 0 in the octant 0,0,0 at level 3" in refused(
        "mesh", "bad.e", "--fmax", 1, "-o", "a.owv", "--temp-dir", "."
    )
    etree.write("bad.e", leaves, "LABASE xsize 1")
    assert "does not give a box" in refused(*command)
    whole, chance = (
        Path(etree.write("bad.e", leaves, DIALECTS["ucvm"])).read_bytes(),
        random.Random(1),
    )
    for length in 100, 310, 5000, len(whole) - 3:
        write("bad.e", whole[:length])
        assert "cut short" in refused(*command)
    due = imported("whole.e", whole)
    for _ in range(150):
        damaged, in_page = bytearray(whole), chance.randrange(1, 4) * 4096 + chance.randrange(60)
        place = chance.choice([chance.randrange(17), chance.randrange(273, 360), in_page])
        damaged[place] ^= 1 << chance.randrange(8)
        # An etree has no checksum. A flipped bit in a page may change one octant, or cut the page
        # short, and one in the schema may change the values. Nothing else may be made up.
        if (found := imported("bad.e", bytes(damaged))) is None:
            continue
        if place == in_page:
            assert len(found - due) <= 1
        else:
            assert {tuple(row.split(",")[:4]) for row in found} == {
                tuple(row.split(",")[:4]) for row in due
            }
    ow("mesh", BALANCE / "2d_centre_l28.csv", "-o", "a.owv")
    assert "three dimensions" in refused("export", "a.owv", "a.e", "--format", "etree")
