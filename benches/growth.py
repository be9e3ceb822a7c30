"""The time for ten times as many shapes, triangles or shuffled edits, on one thread.

python3 benches/growth.py [shapes] [tilted] [edits]
"""

import math
import random
import shutil
from functools import partial
from pathlib import Path

from harness import MIB, RELEASE, Run, interleaved, mesh, require, run, run_parts, show

CUBE = "[domain]\nmin = [0, 0, 0]\nmax = [1, 1, 1]\n"
EDITS = RELEASE / "examples/bench_edits"
REPEATS = 5


def compare(what: str, small: Run, large: Run) -> None:
    times = f"{what}: {small.seconds:.2g} s, {large.seconds:.2g} s"
    show(times, large.seconds / small.seconds, "times", most=15)


def meshes(what: str, recipes: list[Path]) -> None:
    work = [partial(mesh, [path], Path("a.owv"), "--threads", 1) for path in recipes]
    compare(what, *interleaved(work, REPEATS))


def balls(count: int, extra: str) -> Path:
    """Balls of radius 0.008 at level 8."""
    rng, path = random.Random(1), Path(f"balls_{count}.toml")
    centres = ([round(rng.random(), 6) for _ in range(3)] for _ in range(count))
    table = "[[refine]]\nlevel = 8\nball = {{ center = {}, radius = 0.008 }}\n{}\n"
    path.write_text(CUBE + "".join(table.format(centre, extra) for centre in centres))
    return path


def shapes() -> None:
    for name, extra in ("balls", ""), ("void balls", 'void = "inside"'):
        for count in 200, 2000:
            recipes = [balls(count, extra), balls(10 * count, extra)]
            meshes(f"{count:,} and {10 * count:,} {name}", recipes)


def cylinder(triangles: int, roots: int, level: int) -> Path:
    """The inside of a cylinder as CAD programs export it, tilted by 30 degrees."""
    count, cos, sin = triangles // 4, math.cos(math.pi / 6), math.sin(math.pi / 6)
    angles = [math.tau * n / count for n in range(count)]
    points = [(0.3 * math.cos(a), 0.3 * math.sin(a), z) for z in (-0.3, 0.3) for a in angles]
    lines = [
        f"v {0.5 + x * cos + z * sin:.9f} {0.5 + y:.9f} {0.5 - x * sin + z * cos:.9f}"
        for x, y, z in [*points, (0, 0, -0.3), (0, 0, 0.3)]
    ]
    for a in range(1, count + 1):
        b, low, high = a % count + 1, 2 * count + 1, 2 * count + 2
        c, d = b + count, a + count
        lines += [f"f {a} {b} {c}", f"f {a} {c} {d}", f"f {low} {b} {a}", f"f {high} {d} {c}"]
    path = Path(f"cylinder_{triangles}.toml")
    path.with_suffix(".obj").write_text("\n".join(lines) + "\n")
    refine = f'level = {level}\nsurface = "{path.stem}.obj"\nvoid = "outside"'
    path.write_text(f"{CUBE}roots = {[roots] * 3}\n[[refine]]\n{refine}\n")
    return path


def tilted() -> None:
    for count in 200, 2000:
        recipes = [cylinder(count, 1, 7), cylinder(10 * count, 1, 7)]
        meshes(f"{count:,} and {10 * count:,} triangles", recipes)
    # The cells on the surface grow with the square of 256 / 80.
    meshes("  with ten times the cells too", [cylinder(2000, 5, 4), cylinder(20_000, 1, 8)])


def edit(action: str, order: str, count: int, leaves: int) -> Run:
    """One transaction within 40 MiB. Its time runs from its start to the end of its commit."""
    Path("a.owv").unlink(missing_ok=True)
    if action == "update":
        if not Path(f"{leaves}.owv").exists():
            run([EDITS, f"{leaves}.owv", "create", "sorted", 0, leaves, 256])
        shutil.copy(f"{leaves}.owv", "a.owv")
    done = run([EDITS, "a.owv", action, order, count, leaves, 40])
    return Run(done.report, done.report["seconds"], done.peak_bytes)


def edits() -> None:
    for what, action, count, leaves in [
        ("updates of one leaf in 75", "update", 28_000, 2_100_000),
        ("updates of one leaf in 75", "update", 280_000, 21_000_000),
        ("inserts", "insert", 500_000, 500_000),
        ("inserts", "insert", 5_000_000, 5_000_000),
        ("inserts in one cell of 100", "insert", 500_000, 50_000_000),
    ]:
        sizes = [("shuffled", 10), ("shuffled", 1), ("sorted", 1)]
        work = [partial(edit, action, order, count // n, leaves // n) for order, n in sizes]
        small, large, in_order = interleaved(work, min(REPEATS, 3))
        require("the digest", large.report["digest"], in_order.report["digest"])
        compare(f"{count // 10:,} and {count:,} {what}", small, large)
        show("  against the same edits in order", large.seconds / in_order.seconds, "times")
        show("  peak memory", large.peak_bytes / MIB, "MiB", most=40)


if __name__ == "__main__":
    run_parts(shapes, tilted, edits)
