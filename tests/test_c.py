"""The C library, and forests under a real MPI launcher."""

import re
import shutil
import subprocess
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest
from support import RELEASE, ROOT, flat, mpirun, ow, skip

HEADER = ROOT / "crates/c/include/octweave.h"
LIBRARY = RELEASE / "liboctweave_c.so"
FRONT = ROOT / "examples/tutorials/front.c"


def compiled(compiler, source, *flags):
    strict = "-O1", "-g", "-Wall", "-Wextra", "-Wpedantic", "-Werror"
    link = f"-I{HEADER.parent}", f"-L{RELEASE}", f"-Wl,-rpath,{RELEASE}", "-loctweave_c", "-lm"
    subprocess.run([compiler, *strict, *flags, source, *link, "-o", "program"], check=True)
    return "./program"


def printed(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def valgrind(*flags):
    if not shutil.which("valgrind"):
        skip("Valgrind is not installed")
    return "valgrind", "--quiet", "--leak-check=full", "--num-callers=50", *flags


def test_the_header_declares_what_the_library_has_and_the_test_calls_it_all():
    declared = set(re.findall(r"^(?!static)\w[\w *]*?\b(ow_\w+)\(", HEADER.read_text(), re.M))
    assert set(re.findall(r" T (\w+)", printed("nm", "-D", "--defined-only", LIBRARY))) == declared
    assert declared <= set(re.findall(r"ow_\w+", (ROOT / "tests/library.c").read_text()))


def test_every_call_works_and_nothing_leaks():
    program = compiled("cc", ROOT / "tests/library.c", "-std=c99")
    printed(*valgrind("--error-exitcode=1", "--errors-for-leak-kinds=definite,indirect"), program)
    assert ow("check", "rock.owv")["elements"] == 32**3 - 1
    assert flat("forest.owv")["level"].tolist() == [-1, -1, -1, -1, 0]


def test_the_header_serves_cpp():
    printed(compiled("c++", ROOT / "tests/library.c", "-x", "c++"))
    assert ow("check", "forest.owv")["elements"] == 5


def test_the_front_is_the_same_on_any_ranks():
    mpirun(1)
    program, results = compiled("mpicc", FRONT, "-std=c99"), []
    for ranks in 1, 2, 3, 7:
        first, last = map(float, re.findall(r"0\.\d+", printed(*mpirun(ranks), program, "6")))
        assert last == pytest.approx(first, rel=1e-13) and first == pytest.approx(
            np.pi / 16, rel=0.02
        )
        arrays = flat("front.owv")
        assert np.ptp(np.bincount(arrays["rank"], minlength=ranks)) <= 8
        results.append(arrays["u"])
    assert all(np.array_equal(u, results[0]) for u in results) and 0.9 < results[0].max() <= 1
    ow("plot", "front.owv", "--field", "rank", "-o", "ranks.png")


def test_the_front_leaks_nothing_on_ranks():
    """MPI loses memory of its own, so only errors with our code in their stack count."""
    launcher = *mpirun(2), *valgrind("--xml=yes", "--xml-file=rank%p.xml")
    printed(*launcher, compiled("mpicc", FRONT), "4")
    reports = [ET.parse(file) for file in Path().glob("rank*.xml")]
    assert len(reports) == 2
    for error in (error for report in reports for error in report.iter("error")):
        owners = [Path(frame.findtext("obj", "")).name for frame in error.iter("frame")]
        caller = next(name for name in owners if not name.startswith(("vgpreload", "libc.")))
        is_lost = error.findtext("kind") != "Leak_PossiblyLost"
        assert not (is_lost and caller in ("program", LIBRARY.name)), ET.tostring(error).decode()


def test_the_rust_example_is_the_same_on_any_ranks():
    lines = {
        printed(*mpirun(ranks), RELEASE / "examples/forest_on_ranks") for ranks in (1, 2, 3, 7)
    }
    assert len(lines) == 1 and lines.pop().endswith("area 3.000000000000\n")
