"""octweave on two threads beside p4est on two ranks, then the Los Angeles basin.

    OCTWEAVE_TEST_DATA=FOLDER python3 benches/mesh.py [LEVEL]

It needs Debian's libp4est-dev, openmpi-bin and time.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from harness import (
    MIB,
    RELEASE,
    ROOT,
    basin,
    build,
    median,
    mesh,
    mpirun,
    require,
    run,
    shell,
    show,
)


def against_p4est(folder: Path, level: int) -> None:
    driver, database = folder / "p4est_shell", folder / "shell.owv"
    source = ROOT / "benches/p4est_shell.c"
    subprocess.run(["mpicc", "-O3", source, "-o", driver, "-lp4est", "-lsc"], check=True)
    peer = run([*mpirun(2), driver, level]).report
    ours = median(lambda: mesh(shell(folder, level), database), 9)
    stream = median(lambda: run([RELEASE / "examples/node_checksum", database, 2]), 9)

    report, steps = ours.report, ours.report["seconds"]
    hanging = report["hanging_edge"] + report["hanging_face"]
    require("elements", report["elements"], peer["elements"])
    require("anchored nodes", report["nodes"] - hanging, peer["anchored"])
    require("node ids", stream.report["ids"], 8 * peer["elements"])

    balanced, with_ids = steps["construct"] + steps["balance"], ours.seconds + stream.seconds
    print(f"The shell at level {level}: {report['elements']:,} elements; the counts agree")
    show("p4est: refine and balance", peer["balance_seconds"], "s")
    show("p4est: with ghost and lnodes", peer["total_seconds"], "s")
    show("p4est: peak memory of both ranks", peer["peak_bytes"] / MIB, "MiB")
    show("construct and balance", balanced, "s")
    show("  against p4est", peer["balance_seconds"] / balanced, "times", least=100)
    show("the mesh command", ours.seconds, "s")
    show("  against p4est", peer["total_seconds"] / ours.seconds, "times", least=40)
    show("its peak memory", ours.peak_bytes / MIB, "MiB")
    show("  against p4est", peer["peak_bytes"] / ours.peak_bytes, "times less", least=30)
    show("the mesh command, then all node ids to a checksum", with_ids, "s")
    show("  against p4est", peer["total_seconds"] / with_ids, "times", least=60)
    show("the database", report["bytes"] / report["elements"], "B/element", most=0.1)


def los_angeles(folder: Path) -> None:
    ours = median(lambda: mesh(basin(0.5), folder / "basin.owv"), 5)
    elements = ours.report["elements"]
    require("elements", elements, 28_167_387)
    print(f"The basin at 0.5 Hz with vp, vs and rho: {elements:,} elements")
    show("the mesh command", ours.seconds, "s")
    show("  elements a second", elements / ours.seconds / 1e6, "million", least=10)
    show("the database", ours.report["bytes"] / elements, "B/element", most=6)


def main() -> None:
    build()
    with tempfile.TemporaryDirectory() as folder:
        against_p4est(Path(folder), int(sys.argv[1]) if len(sys.argv) > 1 else 11)
        los_angeles(Path(folder))


if __name__ == "__main__":
    main()
