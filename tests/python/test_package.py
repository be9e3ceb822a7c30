"""The installed package, its docstrings, its manual and its tutorials."""

import doctest
import importlib
import importlib.metadata
import inspect
import json
import pkgutil
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import BASIN, ROOT
from support import ow as command

import octweave as ow

MODULES = ["octweave", *(m.name for m in pkgutil.iter_modules(ow.__path__, "octweave."))]


def test_the_wheel():
    wheel = importlib.metadata.distribution("octweave")
    assert not Path(ow.__file__).is_relative_to(ROOT / "python")
    assert wheel.version == ow.__version__ and "cp311-abi3" in wheel.read_text("WHEEL")
    assert [re.match(r"\w+", need)[0] for need in wheel.requires] == ["numpy"]
    assert {"py.typed", "_core.pyi", "LICENSE-MIT"} <= {file.name for file in wheel.files}
    program = Path(sys.executable).with_name("octweave")
    words = "mesh", str(BASIN), "--fmax", "0.2", "-o", "a.owv"
    report = json.loads(subprocess.check_output([program, *words, "--json"]))
    assert report["digest"] == command(*words)["digest"]
    assert subprocess.run([program, "mesh"], capture_output=True).returncode == 2


def test_the_command_keeps_within_its_budget():
    """The interpreter counts too."""
    text = """import sys, octweave.__main__ as command
assert command.main() == 0 and "numpy" not in sys.modules
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    words = "mesh", BASIN, "--fmax", "2", "-o", "a.owv", "--memory", "48MiB"
    assert (
        int(subprocess.check_output([sys.executable, "-c", text, *words]).split()[-1]) < 48 * 1024
    )


def test_numpy_is_all_that_it_imports():
    text = """import sys, numpy
before = set(sys.modules)
import octweave as ow
ow.mesh(lambda c: c.level < 2).points()
ow.isosurface(numpy.ones((2, 2, 2)), 1), ow.separate([(0, 0)])
new = {name.split(".")[0] for name in sys.modules.keys() - before}
print(*new - sys.stdlib_module_names - {"numpy"})
sys.modules["scipy"] = None
ow.mesh().constraints()
"""
    done = subprocess.run([sys.executable, "-c", text], capture_output=True, text=True)
    assert done.stdout == "octweave\n" and "pip install scipy" in done.stderr


def test_the_examples_in_docstrings():
    results = [
        doctest.testmod(importlib.import_module(name), extraglobs={"ow": ow, "np": np})
        for name in MODULES
    ]
    assert sum(one.failed for one in results) == 0 and sum(one.attempted for one in results) > 50


def test_everything_public_has_a_docstring():
    for name in ow.__all__:
        thing = getattr(ow, name)
        assert thing.__doc__, name
        for key, member in inspect.getmembers(thing):
            if not key.startswith("_") and (inspect.isroutine(member) or type(member) is property):
                assert member.__doc__, (name, key)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/tutorials/adaptive.md",
        "docs/guides/python.md",
        "docs/guides/forest.md",
        "docs/guides/waves.md",
        "docs/guides/statics.md",
        "docs/guides/conforming.md",
        "docs/guides/viewer.md",
    ],
)
def test_the_manual(page):
    Path("examples").symlink_to(ROOT / "examples")
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)
    assert blocks
    exec("".join(blocks), {})


def tutorial(name):
    names = runpy.run_path(str(ROOT / f"examples/tutorials/{name}.py"))
    names["plt"].close("all")
    assert Path(f"{name}.png").stat().st_size > 10_000
    return names


def test_the_poisson_error_falls_at_second_order():
    names = tutorial("poisson")
    errors = np.array(names["errors"])
    assert len(names["mesh"].hanging()) > 1000 and errors[-1] < 0.01
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx([2, 2], abs=0.1)


def test_adapting_restores_the_optimal_rate_on_the_l_shape():
    names = tutorial("l_shape")
    assert names["rates"]["adaptive"] == pytest.approx(1 / 2, abs=0.03)
    assert names["rates"]["uniform"] == pytest.approx(1 / 3, abs=0.03)


def test_the_front_comes_round_with_its_mass():
    names = tutorial("front")
    masses, cells, u = np.array(names["masses"]), names["forest"].cells(), names["u"]
    assert abs(masses / masses[0] - 1).max() < 1e-13 and -1e-15 < u.min() < u.max() < 1 + 1e-12
    assert np.average(cells.center, 0, u * cells.size.prod(1)) == pytest.approx([0.5] * 2, abs=0.01)
    assert cells.level.max() - cells.level.min() > 2


def test_the_sweep_finds_the_edge_of_the_bone():
    names = tutorial("isovalues")
    assert 80 < names["best"] < 120 and (np.diff(names["enclosed"]) < 0).all()
    assert names["bone"].to_trimesh().is_watertight


def test_each_house_gets_a_plot():
    names = tutorial("plots")
    assert names["plots"].contains(names["houses"]).all()
    assert names["plots"].area.sum() == pytest.approx(names["land"].area)
