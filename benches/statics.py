"""`solve elastic` beside ParOSol, `solve conduction` beside TauFactor, and the error of merging.

    python benches/statics.py [bone] [large] [porous] [refining] [merging]

It needs GNU time, `pip install parosol-py taufactor pynrrd scipy` and 8 GB of memory.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import nrrd
import numpy as np
from harness import OCTWEAVE, Command, Run, build, median, mesh, require, run, show
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

COMPRESSION = ["--modulus", 10000, "--poisson", 0.3, "--compress", "z"]
CONDUCTION = ["--conductivity", 1, "--axis", "x"]


def scan() -> Path:
    data = os.environ.get("OCTWEAVE_TEST_DATA") or sys.exit("set OCTWEAVE_TEST_DATA")
    return Path(data) / "statics/trabecular.nrrd"


def solve(kind: str, database: Path, flags: Command) -> Run:
    resources = ["--threads", 2, "--memory", "10GiB"]
    return run([OCTWEAVE, "solve", kind, database, *flags, *resources, "--json"])


def compressed(image: Path, folder: Path, *flags: object) -> Run:
    mesh([image, "--labels", *flags], folder / "bone.owv")
    return solve("elastic", folder / "bone.owv", COMPRESSION)


def bone(folder: Path) -> None:
    import parosol_py

    mesh([scan(), "--labels", "--max-size", 1], folder / "bone.owv")
    flags = [*COMPRESSION, "-o", folder / "solved.owv"]
    ours = median(lambda: solve("elastic", folder / "bone.owv", flags), 5)
    print(f"The bone: {ours.report['unknowns']:,} unknowns")
    for key, due, most in [
        ("stiffness", 935.13, 0.01),
        ("failure_load", 50.933, 0.1),
        ("mean_energy_density", 0.059093, 0.1),
    ]:
        show(f"  error of {key}", 100 * abs(ours.report[key] / due - 1), "%", most=most)
    show(f"  ours, in {ours.report['iterations']} iterations, with the fields", ours.seconds, "s")
    theirs = parosol_py.solve(
        material=10000.0 * (nrrd.read(str(scan()))[0].T > 0),
        spacing=(0.0607,) * 3,
        mpi_processes=2,
        work_dir=folder,
    ).summary.run
    seconds = theirs.overall_time_seconds
    show(f"  ParOSol on two ranks, in {theirs.iterations} iterations", seconds, "s")
    show("  against ParOSol", seconds / ours.seconds, "times", least=20)


def large(folder: Path) -> None:
    image = nrrd.read(str(scan()))[0]
    np.save(folder / "large.npy", np.pad(image, [(0, 3 * n) for n in image.shape], "symmetric"))
    small = compressed(scan(), folder, "--max-size", 1).report
    done = compressed(folder / "large.npy", folder, "--max-size", 1)
    require("elements", done.report["elements"], 64 * small["elements"])
    print(f"64 mirror images of it: {done.report['unknowns']:,} unknowns")
    show(f"  {done.report['iterations']} iterations", done.seconds, "s")
    show("  against the bone's", done.report["iterations"] / small["iterations"], "times", most=1.5)
    show("  memory for an unknown", done.peak_bytes / done.report["unknowns"], "bytes", most=120)


def pores(side: int) -> NDArray[np.uint8]:
    noise = gaussian_filter(np.random.default_rng(1).normal(size=(side,) * 3), 3)
    return np.asarray(noise > np.quantile(noise, 0.6), np.uint8)


def porous(folder: Path) -> None:
    import taufactor
    import torch

    image = pores(256)
    np.save(folder / "porous.npy", image)
    torch.set_num_threads(2)
    started = time.perf_counter()
    solver = taufactor.Solver(image, device="cpu")
    tortuosity = float(solver.solve(verbose=False)[0])
    theirs = time.perf_counter() - started
    print("A 256³ image, of which 40% conducts")
    show(f"  TauFactor, {solver.iter} sweeps, tortuosity {tortuosity:.4f}", theirs, "s")
    for flags in [], ["--max-size", 1]:
        meshing = mesh([folder / "porous.npy", "--labels", *flags], folder / "porous.owv")
        done = solve("conduction", folder / "porous.owv", CONDUCTION)
        found, seconds = done.report, meshing.seconds + done.seconds
        print(f"  {found['elements']:,} elements, tortuosity {found['tortuosity']:.4f}")
        show(f"    meshing and {found['iterations']} iterations", seconds, "s")
        show("    against TauFactor", theirs / seconds, "times", least=10)


def refining(folder: Path) -> None:
    """Elements and finite volumes close in on the voxels' own tortuosity from opposite sides."""
    import taufactor

    for cuts in 1, 2, 4:
        image = np.kron(pores(32), np.ones((cuts,) * 3, "u1"))
        np.save(folder / "cut.npy", image)
        mesh([folder / "cut.npy", "--labels", "--max-size", 1], folder / "cut.owv")
        ours = solve("conduction", folder / "cut.owv", CONDUCTION).report["tortuosity"]
        theirs = taufactor.Solver(image, device="cpu").solve(verbose=False, conv_crit=1e-3)[0]
        print(f"Each voxel in {cuts}³ parts: tortuosity {ours:.3f}; TauFactor {theirs:.3f}")


def merging(folder: Path) -> None:
    """The bone as it was scanned, and smoothly resampled to voxels of half the size."""
    doubled = np.kron(nrrd.read(str(scan()))[0] > 0, np.ones((2, 2, 2), "f4"))
    np.save(folder / "fine.npy", gaussian_filter(doubled, 1) > 0.5)
    for image in scan(), folder / "fine.npy":
        due = compressed(image, folder, "--max-size", 1).report
        print(f"{image.name}: {due['elements']:,} voxels")
        for flags in [], ["--max-size", 2], ["--skin", 1], ["--skin", 2]:
            found = compressed(image, folder, *flags).report
            errors = (100 * (found[key] / due[key] - 1) for key in ("stiffness", "failure_load"))
            print(
                f"  {' '.join(map(str, flags)):<14}{found['elements']:>10,} elements, "
                "stiffness {:+.3f}%, failure load {:+.3f}%".format(*errors)
            )


def main() -> None:
    build()
    parts = {part.__name__: part for part in (bone, large, porous, refining, merging)}
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
