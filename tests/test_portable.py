"""Other processors give the same bytes."""

import os
import platform
import shutil
from pathlib import Path

import pytest
from support import BASIN, ROOT, ow, skip

pytestmark = pytest.mark.release

SCAN, HOUSES = ROOT / "examples/scan.nrrd", ROOT / "examples/houses.geojson"


def work(**how):
    meshes = [[BASIN, "--fmax", 0.3], [SCAN, "--threshold", 100]]
    found = [ow("mesh", *flags, "-o", "a.owv", **how)["digest"] for flags in meshes]
    ow("export", "a.owv", "a.vtu", **how)
    ow("index", SCAN, "-o", "index.owv", **how)
    ow("iso", "index.owv", "--value", 100, "--close", "-o", "a.ply", **how)
    ow("separate", HOUSES, "--nearest", "a.csv", **how)
    ow("mesh", BASIN, "--fmax", 0.15, "--derive", "qs=graves", "-o", "a.owv", **how)
    quake = ["--sources", ROOT / "examples/quake.csv", "--sigma", 0.3, "--duration", 5]
    ow("solve", "waves", "a.owv", *quake, "-o", "out", **how)
    return found + [Path(name).read_bytes() for name in ("a.vtu", "a.ply", "a.csv", "out/peaks.nc")]


@pytest.mark.parametrize(
    "processor", ["qemu64", "Nehalem", "Haswell"], ids=["SSE2", "SSE4", "AVX2"]
)
def test_an_older_processor(processor):
    if platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"):
        skip("this needs qemu-user on an x86-64")
    assert work(launcher=["qemu-x86_64", "-cpu", processor]) == work()


# Cross-compiling takes too long for every run. docs/reference/architecture.md has the commands.
if ARM := os.environ.get("OCTWEAVE_ARM"):

    def test_arm():
        emulator = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]
        assert work(launcher=emulator, program=ARM) == work()
