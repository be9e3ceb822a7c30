"""Budgets, spilling, dry runs, the choice of roots, and ids past 32 bits."""

import itertools
import math
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import (
    BASIN,
    RELEASE,
    basin,
    counts,
    flat,
    limit_file_size,
    ow,
    recipe,
    refused,
    save,
    shell,
    with_peak,
    write,
)


def least_budget(*command):
    """The budget that a refusal names, in MiB."""
    return int(
        re.search(r"would do is --memory (\d+)MiB", refused(*command, "--memory", "1MiB"))[1]
    )


def within_least_budget(*command):
    """Runs a command in the least memory that it accepts, and holds it to that."""
    least = least_budget(*command)
    assert f"--memory {least}MiB" in refused(*command, "--memory", f"{least - 1}MiB")
    Path("scratch").mkdir(exist_ok=True)
    flags = ["--memory", f"{least}MiB", "--temp-dir", "scratch"]
    report, peak = with_peak(*command, *flags)
    assert peak <= least << 20
    assert not list(Path("scratch").iterdir())
    return report


def fine_model():
    """The example on a grid whose samples take over 100 MB in memory."""
    model = basin()
    for axis, count in ("depth", 100), ("y", 230), ("x", 210):
        old, place = model[axis][1], model["vs"][0].index(axis)
        model[axis][1] = np.linspace(old[0], old[-1], count)
        nearest = np.searchsorted(old, model[axis][1])
        for name in "vp", "vs", "rho":
            model[name][1] = model[name][1].take(nearest, axis=place)
    return model


def test_a_tree_that_spills():
    tight = within_least_budget("mesh", shell(11), "-o", "a.owv")
    roomy = ow("mesh", shell(11), "-o", "b.owv")
    assert tight["spilled_bytes"] > 0 == roomy["spilled_bytes"]
    assert tight["digest"] == roomy["digest"] == within_least_budget("check", "a.owv")["digest"]


@pytest.mark.parametrize(
    "storage", [{"format": "NETCDF3_64BIT_OFFSET"}, {}, {"zlib": True, "complevel": 1}]
)
def test_a_model_larger_than_the_budget(storage):
    command = ["mesh", save(fine_model(), **storage), "--fmax", 1.5, "-o", "a.owv"]
    tight, roomy = within_least_budget(*command), ow(*command)
    for key in "digest", "time_step", "resolved_frequency":
        assert tight[key] == roomy[key]
    assert within_least_budget("info", "model.nc")["shape"] == [210, 230, 100]


@pytest.mark.release
def test_a_long_cell_list():
    cells = np.c_[np.random.default_rng(1).integers(0, 2**12, (150_000, 3)), np.full(150_000, 12)]
    rows = "".join("{},{},{},{}\n".format(*cell) for cell in cells)
    command = ["mesh", write("cells.csv", "i,j,k,level\n" + rows), "-o", "a.owv"]
    assert within_least_budget(*command)["digest"] == ow(*command)["digest"]
    assert within_least_budget("check", "a.owv")["ok"]


def test_exports_do_not_depend_on_the_budget():
    ow("mesh", BASIN, "--fmax", 1.2, "-o", "a.owv")
    for suffix in "csv", "vtu":
        within_least_budget("export", "a.owv", f"tight.{suffix}")
        ow("export", "a.owv", f"roomy.{suffix}", "--threads", 3)
        assert Path(f"tight.{suffix}").read_bytes() == Path(f"roomy.{suffix}").read_bytes()
    within_least_budget("export", "a.owv", "tight", "--format", "npy")
    for name, table in flat("a.owv").items():
        assert np.array_equal(np.load(next(Path("tight").rglob(f"{name}.npy"))), table)


def test_a_temporary_folder_that_is_missing_or_full():
    command = ["mesh", shell(11), "-o", "a.owv", "--memory", "28MiB", "--temp-dir"]
    assert "nowhere: no such file or folder" in refused(*command, "nowhere")
    assert "temporary file" in refused(*command, ".", preexec_fn=limit_file_size)


@pytest.mark.parametrize(
    "source",
    [[BASIN, "--fmax", 3], [BASIN, "--fmax", 3, "--fields", "none"], [BASIN, "--fmax", 0.3]],
)
def test_a_dry_run_counts_exactly_and_estimates_the_size(source):
    dry = ow("mesh", *source, "--dry-run")
    assert not list(Path().iterdir()) and dry["digest"] is None
    real = ow("mesh", *source, "-o", "a.owv")
    assert (counts(dry), dry["levels"]) == (counts(real), real["levels"])
    assert dry["bytes"] == pytest.approx(real["bytes"], rel=0.2)


def test_the_best_roots():
    command = ["mesh", BASIN, "--fmax", 0.7, "--balance", "edge"]
    best = ow(*command, "--roots", "best", "-o", "a.owv")
    others = [ow(*command, "--dry-run", "--roots", f"{2 * n}x{2 * n}x{n}") for n in range(1, 13)]
    assert best["elements"] <= min(other["elements"] for other in others)
    assert best["elements"] < best["default_roots_elements"] == others[0]["elements"]
    edges = np.divide([20000, 20000, 10000], best["roots"])
    assert edges.max() <= 1.1 * edges.min() and best["resolved_frequency"] >= 0.7


def uniform_node_id(point, level):
    """Counts the nodes of a uniform cube that come before a point in Z-order."""
    side, before = 2**level, 0
    leaf = [min(x, side - 1) for x in point]
    for size in (2**bit for bit in range(level)):
        place = sum((leaf[axis] // size % 2) << axis for axis in range(3))
        for sibling in range(place):
            corner = [
                x // (2 * size) * 2 * size + (sibling >> a & 1) * size for a, x in enumerate(leaf)
            ]
            before += math.prod(size + (x + size == side) for x in corner)
    own = itertools.product(*([x, side] if x == side - 1 else [x] for x in reversed(leaf)))
    return before + list(own).index(tuple(reversed(point)))


@pytest.mark.release
def test_ids_past_32_bits():
    report = ow("mesh", recipe("level = 11"), "-o", "cube.owv", "--memory", "64MiB")
    assert counts(report) == counts(ow("info", "cube.owv")) == [8**11, 2049**3, 0, 0]
    corners = [
        (0, 0, 0),
        (1, 0, 0),
        (1, 1, 0),
        (0, 1, 0),
        (0, 0, 1),
        (1, 0, 1),
        (1, 1, 1),
        (0, 1, 1),
    ]
    for first in 2**32 - 300, 8**11 - 600:
        command = [RELEASE / "examples/element_nodes", "cube.owv", str(first), "600"]
        rows = subprocess.check_output(command, text=True).splitlines()
        assert len(rows) == 600
        for element, *nodes in (map(int, row.split()) for row in rows):
            cell = [sum((element >> 3 * bit + a & 1) << bit for bit in range(11)) for a in range(3)]
            assert nodes == [uniform_node_id(np.add(cell, c).tolist(), 11) for c in corners]
    assert uniform_node_id([2048] * 3, 11) == 2049**3 - 1


def test_millions_of_roots():
    flat_domain = "min = [0, 0, 0]\nmax = [4000, 4000, 1]"
    assert within_least_budget("mesh", recipe(domain=flat_domain), "-o", "a.owv")["roots"][0] > 3000


@pytest.mark.release
def test_a_model_in_many_small_chunks():
    model = {name: v for name, v in fine_model().items() if name not in ("vp", "rho")}
    assert within_least_budget("info", save(model, chunksizes=(20, 1, 1)))["min"] == 250


def test_stored_trees_stream_too():
    ow("mesh", BASIN, "--fmax", 2, "--balance", "none", "-o", "a.owv")
    balance = ["balance", "a.owv", "-o", "b.owv"]
    assert within_least_budget(*balance)["digest"] == ow(*balance)["digest"]
    within_least_budget("export", "b.owv", "a.e", "--format", "etree")
    assert within_least_budget("import", "a.e", "-o", "c.owv")["elements"] > 10**7
    assert (
        within_least_budget("mesh", "a.e", "--fmax", 0.5, "-o", "d.owv")["resolved_frequency"]
        >= 0.5
    )
    within_least_budget("export", "b.owv", "a.vtu", "--box", "0,0,-300,20000,10000,0")


def test_a_query_of_many_points():
    ow("mesh", BASIN, "--fmax", 2, "-o", "a.owv")
    points = np.random.default_rng(1).uniform([0, 0, -2000], [20000, 20000, 0], (300_000, 3))
    np.savetxt("points.csv", points, fmt="%.2f", delimiter=",")
    command = ["query", "a.owv", "--points", "points.csv"]
    assert within_least_budget(*command) == ow(*command)
