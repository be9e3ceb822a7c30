"""Billions of elements in a fixed budget, on threads and on ranks.

    OCTWEAVE_TEST_DATA=FOLDER python3 benches/scale.py [SECTION...]

It needs Open MPI, GNU time, what scripts/network.py needs, and 8 GB in the temporary folder. All
sections take about a quarter of an hour.
"""

import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from harness import (
    MIB,
    OCTWEAVE,
    ROOT,
    Run,
    basin,
    build,
    interleaved,
    mesh,
    mpirun,
    require,
    run,
    shell,
    show,
)


def steps(done: Run) -> None:
    print("  steps:", ", ".join(f"{k} {v:.2f} s" for k, v in done.report["seconds"].items()))


def billion(folder: Path) -> None:
    for fields, limit in ("vp,vs,rho", 120), ("none", 15):
        done = mesh(basin(2.4), folder / "a.owv", "--memory", "512MiB", "--fields", fields)
        require("elements", done.report["elements"], 1_328_635_857)
        show(f"the basin at 2.4 Hz, fields {fields}", done.seconds, "s", most=limit)
        show("  peak memory", done.peak_bytes / MIB, "MiB", most=512)
        show("  the database", done.report["bytes"] / 1_328_635_857, "B/element", most=6)
        steps(done)
        checked = run([OCTWEAVE, "check", folder / "a.owv", "--memory", "64MiB", "--json"])
        show("  check in 64 MiB", checked.seconds, "s")
        show("  against meshing", checked.seconds / done.seconds, "times", most=1)
        show("  its peak memory", checked.peak_bytes / MIB, "MiB", most=64)


def budget(folder: Path) -> None:
    measure = partial(mesh, shell(folder, 14), folder / "a.owv", "--memory")
    tight, roomy = interleaved([partial(measure, "128MiB"), partial(measure, "8GiB")], 1)
    require("elements", tight.report["elements"], 2_428_689_936)
    require("the digest", tight.report["digest"], roomy.report["digest"])
    show("the shell at level 14 in 128 MiB", tight.seconds, "s")
    show("  peak memory", tight.peak_bytes / MIB, "MiB", most=128)
    show("  spilled", tight.report["spilled_bytes"] / MIB, "MiB")
    show("  against 8 GiB", tight.seconds / roomy.seconds, "times", most=1.5)
    steps(tight)


def growth(folder: Path) -> None:
    for name, sources in [
        ("the shell", [shell(folder, 10), shell(folder, 13), shell(folder, 14)]),
        ("the basin", [basin(0.3), basin(1), basin(2.2)]),
    ]:
        runs = interleaved([partial(mesh, source, folder / "a.owv") for source in sources], 1)
        costs = [1e9 * done.seconds / done.report["elements"] for done in runs]
        for done, cost in zip(runs, costs, strict=True):
            show(f"{name}, {done.report['elements']:,} elements", cost, "ns/element")
        show("  growth from the smallest", max(costs[1:]) / costs[0], "times", most=1.3)


def speedup(folder: Path) -> None:
    for name, source in (
        ("the shell at level 14", shell(folder, 14)),
        ("the basin at 2 Hz", basin(2)),
    ):
        measure = partial(mesh, source, folder / "a.owv", "--threads")
        one, threads, ranks = interleaved(
            [partial(measure, 1), partial(measure, 2), partial(measure, 1, launcher=mpirun(2))], 1
        )
        require("digests", len({done.report["digest"] for done in (one, threads, ranks)}), 1)
        show(f"{name}, {one.report['elements']:,} elements, one thread", one.seconds, "s")
        steps(one)
        show("  two threads", one.seconds / threads.seconds, "times", least=1.7)
        show("  two ranks, with mpirun's start", one.seconds / ranks.seconds, "times", least=1.7)
        steps(ranks)


def on_hosts(folder: Path, ranks: int, *flags: str) -> Run:
    """The basin at 2.4 Hz, with a host for each rank. The report gains three lists by rank."""
    network = [sys.executable, ROOT / "scripts/network.py", "--traffic", folder / "sent", ranks]
    timed = ["env", f"LD_PRELOAD={folder}/steps.so", f"STEPS={folder}/steps"]
    done = mesh(basin(2.4), folder / "a.owv", "--threads", 1, *flags, launcher=network + timed)
    times = np.array([np.loadtxt(folder / f"steps{rank}") for rank in range(ranks)])
    work, steps = times[:, -1, 0], np.diff(times[:, :, 0])
    # Only constructing and storing shrink with more ranks. They are the two longest steps.
    shared = np.argsort(steps.sum(axis=0))[-2:]
    if not flags:
        # Meanwhile rank 0's other threads write the one file.
        steps[0] = np.diff(times[0, :, 1])
    sent = json.loads((folder / "sent").read_text())
    done.report |= {"sent": sent, "work": work, "serial": work - steps[:, shared].sum(axis=1)}
    return done


def cluster(folder: Path) -> None:
    compiler = ["mpicc", "-shared", "-fPIC", ROOT / "benches/steps.c", "-o", folder / "steps.so"]
    subprocess.run(list(map(str, compiler)), check=True)
    alone = mesh(basin(2.4), folder / "a.owv", "--threads", 1)
    show("the basin at 2.4 Hz, one thread", alone.seconds, "s")
    for ranks, flags in itertools.product([2, 8, 32], [[], ["--shards"]]):
        report = on_hosts(folder, ranks, *flags).report
        require("the digest", report["digest"], alone.report["digest"])
        work, serial = sum(report["work"]), report["serial"]
        show(f"{ranks} ranks, {'shards' if flags else 'one file'}: all processor time", work, "s")
        show("  the busiest rank against the mean", max(report["work"]) * ranks / work, "times")
        show("  serial work on rank 0", serial[0], "s")
        show("  the most on another rank", max(serial[1:]), "s")
        show("  the most, of all work", 100 * max(serial) / work, "%", most=1 if flags else 0)
        show("  sent by all ranks", sum(report["sent"]) / 1e6, "MB")
        show("  the most by one", max(report["sent"]) / 1e6, "MB")


def plain_write(path: Path, size: int) -> Run:
    started, chunk = time.perf_counter(), os.urandom(MIB)
    with path.open("wb", buffering=0) as file:
        for _ in range(size // MIB):
            file.write(chunk)
        os.fsync(file.fileno())
    seconds = time.perf_counter() - started
    path.unlink()
    return Run({}, seconds, 0)


def export(folder: Path) -> None:
    def flat() -> Run:
        flags = ["--format", "npy", "--json", "--threads", 2, "--memory", "128MiB"]
        done = run([OCTWEAVE, "export", folder / "a.owv", folder / "flat", *flags])
        shutil.rmtree(folder / "flat")
        return done

    mesh(basin(0.5), folder / "a.owv")
    size = flat().report["bytes"]
    ours, plain = interleaved([flat, partial(plain_write, folder / "plain", size)], 3)
    show("flat export of the basin at 0.5 Hz, synced", size / ours.seconds / 1e6, "MB/s")
    show("  peak memory", ours.peak_bytes / MIB, "MiB", most=128)
    show("plain writes of as many bytes, synced", size / plain.seconds / 1e6, "MB/s")
    show("  export against them", plain.seconds / ours.seconds, "times", least=0.5)


def roots(folder: Path) -> None:
    for fmax in 0.5, 1:
        best, usual = (mesh(basin(fmax, r), folder / "a.owv").report for r in ("best", "8x8x3"))
        print(f"the basin at {fmax} Hz: roots {best['roots']} give {best['elements']:,} elements")
        show(
            "  against the default roots",
            best["elements"] / best["default_roots_elements"],
            "times",
        )
        show("  against 8x8x3", best["elements"] / usual["elements"], "times")
        show("  the search", best["seconds"]["construct"] - usual["seconds"]["construct"], "s")


def main() -> None:
    sections: list[Callable[[Path], None]] = [billion, budget, growth, speedup, cluster]
    sections += [export, roots]
    build("mpi")
    for section in sections:
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as folder:
                section(Path(folder))


if __name__ == "__main__":
    main()
