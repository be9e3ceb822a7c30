"""The forest on two threads beside p4est on two ranks, and then at 16 times the size.

    python3 benches/forest.py

It needs Debian's libp4est-dev, openmpi-bin and time, and 8 GB of memory.
"""

import subprocess
import tempfile
from pathlib import Path

from harness import RELEASE, ROOT, build, mpirun, require, run, show

#: Each step, its name, and how many times as fast as p4est it should be.
STEPS = [
    ("adapt", "adapt, and carry one array", 15),
    ("nodes1", "nodes of degree 1", 15),
    ("nodes2", "nodes of degree 2", 8),
    ("faces", "faces", 10),
]


def main() -> None:
    build()
    with tempfile.TemporaryDirectory() as folder:
        driver, source = Path(folder, "p4est_sphere"), ROOT / "benches/p4est_sphere.c"
        subprocess.run(["mpicc", "-O3", source, "-o", driver, "-lp4est", "-lsc", "-lm"], check=True)
        peer = run([*mpirun(2), driver, 9]).report
    ours, large = (run([RELEASE / "examples/bench_forest", level, 2]).report for level in (9, 11))
    for count in ("elements", "anchored", "faces"):
        require(count, ours[count], peer[count])
    print(f"The sphere at level 9: {ours['elements']:,} elements; the counts agree")
    print(f"The sphere at level 11: {large['elements']:,} elements")
    for step, name, least in STEPS:
        seconds, theirs = ours["seconds"][step], peer["seconds"][step]
        show(name, 1000 * seconds, "ms")
        show("  p4est", 1000 * theirs, "ms")
        show("  against p4est", theirs / seconds, "times", least=least)
        growth = large["seconds"][step] / large["elements"] / (seconds / ours["elements"])
        show("  time for a leaf at level 11", growth, "times", most=1.3)
    show("the forest", ours["bytes"] / ours["elements"], "B/leaf", most=2)


if __name__ == "__main__":
    main()
