"""`solve waves` beside a dense C loop and beside Devito, and its errors on LOH.1.

    python benches/waves.py

It needs gcc, GNU time, Open MPI, `pip install devito` and 3 GB of memory.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import OCTWEAVE, ROOT, Command, Run, basin, build, mesh, mpirun, require, run, show

LOH = ROOT / "tests/data/waves"
#: The greatest Courant number of the fourth-order staggered scheme in three dimensions.
COURANT = 6 / 7 / np.sqrt(3)
TURNS = 3


def solve(database: Path, inputs: Command, duration: float, threads: int, ranks: int = 1) -> Run:
    flags = [*inputs, "--duration", duration, "--threads", threads, "--json"]
    command = [OCTWEAVE, "solve", "waves", database, "-o", database.with_suffix(""), *flags]
    return run([*(mpirun(ranks) if ranks > 1 else []), *command])


def rate(done: Run) -> float:
    """Millions of element-steps a second."""
    return float(
        done.report["elements"] * done.report["steps"] / done.report["seconds"]["steps"] / 1e6
    )


def dense_rate(program: Path) -> float:
    done = subprocess.run([program, "250", "9"], capture_output=True, text=True, check=True)
    return float(re.findall(r"[\d.]+", done.stderr)[0])


def worst_misfit(folder: Path) -> float:
    """Over each station's three components and the first 7 s."""
    answer, misfits = np.loadtxt(LOH / "loh1_velocity.csv", delimiter=",", skiprows=1)[:351], []
    for place, name in enumerate("ABC"):
        ours = np.loadtxt(folder / f"stations/{name}.csv", delimiter=",", skiprows=1)
        found = np.transpose([np.interp(answer[:, 0], ours[:, 0], v) for v in ours.T[4:]])
        expected = answer[:, 1 + 3 * place : 4 + 3 * place]
        misfits.append(float(np.linalg.norm(found - expected) / np.linalg.norm(expected)))
    return max(misfits)


def layer_over_half_space(folder: Path, dense: Path) -> None:
    inputs = ["--sources", LOH / "loh1_source.csv", "--stations", LOH / "loh1_stations.csv"]
    source, database = (
        [LOH / "loh1.csv", "--box", "-13000,-12000,-16000,19000,20000,0"],
        folder / "loh.owv",
    )
    for fmax, most in [(2.6, 4), (1.3, 12)]:
        mesh(source, database, "--fmax", fmax)
        solve(database, inputs, 7, 2)
        show(
            f"LOH.1 at {fmax} Hz: the worst misfit",
            100 * worst_misfit(folder / "loh"),
            "%",
            most=most,
        )
    turns = [(dense_rate(dense), rate(solve(database, inputs, 9, 1))) for _ in range(TURNS)]
    theirs, ours = np.median(turns, 0)
    show("  element-steps a second on one thread", ours, "million")
    show("  dense.c", theirs, "million")
    show("  against dense.c", ours / theirs, "times", least=1)


def los_angeles(folder: Path, dense: Path) -> None:
    database, fmax = folder / "basin.owv", 0.5
    about = mesh(basin(fmax), database).report
    low, high = np.array([about["bounds"]["min"], about["bounds"]["max"]])
    x, y, _ = (low + high) / 2
    (folder / "quake.csv").write_text(
        f"x,y,depth,strike,dip,rake,magnitude,time,sigma\n{x},{y},2000,30,60,90,6,3.2,1\n"
    )
    turns, inputs = [], ["--sources", folder / "quake.csv"]
    for _ in range(TURNS):
        runs = [solve(database, inputs, 0.15, *each) for each in [(1, 1), (2, 1), (1, 2)]]
        require("the peak velocities", len({one.report["pgv"] for one in runs}), 1)
        turns.append([dense_rate(dense), *map(rate, runs)])
    theirs, one, threads, ranks = np.median(turns, 0)
    report = runs[1].report
    print(f"The basin: {report['elements']:,} elements, in steps of {report['time_step']} s")
    show("  element-steps a second on one thread", one, "million")
    show("  against dense.c", one / theirs, "times", least=0.5)
    show("  two threads against one", threads / one, "times", least=1.7)
    show("  two ranks against one", ranks / one, "times", least=1.7)
    show("  peak memory for an element", runs[1].peak_bytes / report["elements"], "bytes", most=100)
    show("  setup on two threads", report["seconds"]["setup"], "s")

    model = run([OCTWEAVE, "info", basin(fmax)[0], "--json"]).report["variables"]
    spacing = model["vs"]["min"] / fmax / 5
    points, step = np.prod((high - low) / spacing), COURANT * spacing / model["vp"]["max"]
    script = ROOT / "benches/devito_elastic.py"
    devito = run(["env", "OMP_NUM_THREADS=2", sys.executable, script, 40]).report["rate"]
    ours = report["elements"] / (threads * 1e6) / report["time_step"]
    print(f"Devito's grid: {points:.3g} points {spacing:.1f} m apart, in steps of {step:.3g} s")
    show("  point-steps a second on two threads", devito / 1e6, "million")
    show("  a simulated second", points / devito / step, "s")
    show("  ours", ours, "s")
    show("  against Devito", points / devito / step / ours, "times", least=250)


def main() -> None:
    build("mpi")
    with tempfile.TemporaryDirectory() as name:
        folder, flags = Path(name), ["-O3", "-march=native", "-ffast-math"]
        subprocess.run(
            ["gcc", *flags, ROOT / "benches/dense.c", "-o", folder / "dense", "-lm"], check=True
        )
        layer_over_half_space(folder, folder / "dense")
        los_angeles(folder, folder / "dense")


if __name__ == "__main__":
    main()
