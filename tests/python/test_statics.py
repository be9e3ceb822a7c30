"""`solve_elastic` and `solve_conduction`, beside the command."""

import numpy as np
import pandas as pd
import pytest
from statics import blobs, composite
from support import ow as command
from support import write

import octweave as ow

TABLE = {"label": [1, 2, 3], "modulus": [5, 70, 900], "poisson": [0.1, 0.2, 0.3]}


@pytest.fixture
def mesh():
    return ow.mesh(composite(0), output="a.owv")


def without_times(report):
    return {key: value for key, value in report.items() if key != "seconds"}


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--compress y --ends sliding", {"compress": "y", "ends": "sliding"}),
        ("--tensor", {"tensor": True}),
        (
            "--fix zmin --fix xmin:x --move zmax:,,0.1 --traction ymax:1,0,2",
            {
                "fix": ["zmin", "xmin:x"],
                "move": {"zmax": (None, None, 0.1)},
                "traction": {"ymax": np.array([1, 0, 2])},
            },
        ),
        (
            "--fix zmin --gravity 0,0,-9 --density 2",
            {"fix": "zmin", "gravity": (0, 0, -9), "density": 2},
        ),
    ],
)
def test_elastic_is_the_commands(mesh, flags, keywords):
    path = write("m.csv", pd.DataFrame(TABLE).to_csv(index=False))
    due = command(
        "solve", "elastic", "a.owv", "--material-table", path, *flags.split(), "-o", "b.owv"
    )
    for table in path, TABLE, pd.DataFrame(TABLE), {1: (5, 0.1), 2: (70, 0.2), 3: (900, 0.3)}:
        found = ow.solve_elastic(mesh, material_table=table, **keywords)
        assert without_times(found.summary) == without_times(due)
    assert found.mesh.digest == ow.open("b.owv").digest
    assert np.array_equal(found.tensor, due["tensor"]) and found.reaction == due["reaction"]


def test_conduction_is_the_commands(mesh):
    path = write("k.csv", "label,conductivity\n1,1\n2,0\n3,9\n")
    due = command("solve", "conduction", "a.owv", "--material-table", path, "--axis", "x")
    found = ow.solve_conduction(
        "a.owv", axis="x", material_table={1: 1, 2: 0, 3: 9}, output="b.owv"
    )
    assert without_times(found.summary) == without_times(due)
    assert found.tortuosity == due["tortuosity"] and "potential" in ow.open("b.owv").node_fields


def test_segmenting_is_the_commands():
    np.save("a.npy", image := blobs((20, 18, 22), 0, 1))
    flags = "--gaussian 2 --threshold otsu --skin 1 --dry-run"
    due = command("mesh", "a.npy", *flags.split())
    for source in image, "a.npy":
        found = ow.mesh(source, gaussian=2, threshold="otsu", skin=1)
        assert (len(found), found.summary["threshold"]) == (due["elements"], due["threshold"])


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"compress": "w"}, "x, y or z"),
        ({"fix": "zmin"}, 'try compress="z"'),
        ({"fix": "top", "gravity": (0, 0, 1), "density": 1}, "none of the face sets"),
        ({"fix": "zmin", "traction": {"zmax": (1, 2)}}, "expected 3 numbers"),
        ({"compress": "z", "poisson": 0.5}, "between -1 and 0.5"),
        ({"compress": "z", "max_iterations": 1}, "raise max_iterations"),
    ],
)
def test_refusals_speak_of_keywords(mesh, keywords, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        ow.solve_elastic(mesh, **{"modulus": 1, "poisson": 0.3, "output": "b.owv", **keywords})
    assert not (tmp_path / "b.owv").exists()
