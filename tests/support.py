"""Runs the command, and makes inputs for it."""

import atexit
import functools
import json
import os
import resource
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent
RELEASE = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release"
OCTWEAVE = RELEASE / "octweave"
BASIN = ROOT / "examples/basin.nc"
BALANCE = ROOT / "tests/data/balance"
#: Whether the release tier runs, as with `scripts/test --all`.
TEST_ALL = bool(os.environ.get("OCTWEAVE_TEST_ALL"))


def skip(reason):
    (pytest.fail if os.environ.get("OCTWEAVE_NO_SKIPS") else pytest.skip)(reason)


def run(*arguments, launcher=(), program=OCTWEAVE, **options):
    command = [*map(str, launcher), program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def ow(*arguments, **options):
    """The JSON of a command that must succeed."""
    done = run(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@functools.cache
def peak_launcher():
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    subprocess.run(["cc", ROOT / "tests/peak.c", "-o", f"{folder}/peak"], check=True)
    return [f"{folder}/peak"]


def with_peak(*arguments):
    """The JSON of a command that must succeed, and its peak resident memory in bytes."""
    report = ow(*arguments, launcher=peak_launcher())
    peak = int(Path("peak").read_text())
    Path("peak").unlink()
    assert peak > 1 << 20
    return report, peak


def peak_of(*arguments):
    return with_peak(*arguments)[1]


def mpirun(ranks):
    if "mpi" not in os.environ.get("OCTWEAVE_FEATURES", ""):
        skip("MPI is not installed")
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    on_this_machine = ["--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]
    return ["mpirun", *as_root, *on_this_machine, "--oversubscribe", "-n", str(ranks)]


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refused(*arguments, status=1, **options):
    """The message of a command that must fail and change no file."""
    before = snapshot()
    done = run(*arguments, **options)
    assert (done.returncode, done.stdout) == (status, ""), done.stderr
    assert "error: " in done.stderr and "panicked" not in done.stderr
    assert snapshot() == before
    return done.stderr


def unless_refused(*arguments):
    """The JSON of a command on a damaged file, or None if it fails with an error."""
    done = run(*arguments, "--json")
    if done.returncode == 0:
        return json.loads(done.stdout)
    assert (done.returncode, done.stdout) == (1, ""), done.stderr
    assert "error: " in done.stderr and "panicked" not in done.stderr
    return None


def limit_file_size():
    """Makes writes fail past 200 kB, as on a full disk."""
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))


def counts(report):
    return [report[key] for key in ("elements", "nodes", "hanging_edge", "hanging_face")]


def write(name, text):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


def recipe(*refines, domain="min = [0, 0, 0]\nmax = [1, 1, 1]"):
    tables = "".join(f"[[refine]]\n{refine}\n" for refine in refines)
    return write("recipe.toml", f"[domain]\n{domain}\n{tables}")


def shell(level):
    return recipe(f"level = {level}\nshell = {{ center = [0.5, 0.5, 0.5], radius = 0.4 }}")


def flat(database, folder="flat"):
    """The flat files, by name."""
    ow("export", database, folder, "--format", "npy")
    return {path.stem: np.load(path) for path in Path(folder).rglob("*.npy")}


def basin(path=BASIN):
    """The variables of the example or of a copy, each as its dimensions, values and attributes."""
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return {
            name: [v.dimensions, np.array(v[:]), dict(v.__dict__)]
            for name, v in file.variables.items()
        }


def save(variables, name="model.nc", format="NETCDF4", unlimited=(), **storage):
    """Writes variables as they are, with no packing or masking by the library."""
    with netCDF4.Dataset(name, "w", format=format) as file:
        for key, (dimensions, values, attributes) in variables.items():
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, None if dimension in unlimited else size)
            options = storage if values.ndim > 1 else {}
            fill = attributes.get("_FillValue")
            variable = file.createVariable(
                key, values.dtype, dimensions, fill_value=fill, **options
            )
            variable.set_auto_maskandscale(False)
            variable.setncatts({k: v for k, v in attributes.items() if k != "_FillValue"})
            variable[:] = values
    return name
