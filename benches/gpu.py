"""Waves and the sampled quadtree on a GPU, beside its copy bandwidth and the processor.

    python benches/gpu.py [OCTWEAVE] [--device gpu:N] [--fmax HZ]

It builds nothing and needs only NumPy. OCTWEAVE is a command that has the feature `gpu`: by default
the release build, or else the one on the path. The basin is that of Los Angeles if
OCTWEAVE_TEST_DATA is set, and otherwise the example's, at about as many elements.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from harness import OCTWEAVE, ROOT, basin, require, show

#: What any step must move: a node's displacement and momentum, read and written, and its mass; and
#: an element's two moduli.
NODE_BYTES, ELEMENT_BYTES = 52, 8

#: The paper's time for its maze of 113,084 segments, in seconds.
PAPER = 0.414


class Bench:
    def __init__(self, program: str, device: str, folder: Path) -> None:
        self.program, self.device, self.folder = program, ["--device", device], folder
        listed = self.ow("devices", "--measure")
        if not listed["adapters"]:
            sys.exit(listed["warnings"][0])
        self.adapter = listed["adapters"][int(device.partition(":")[2] or 0)]
        self.bandwidth = self.adapter["copy_bandwidth"]

    def ow(self, *words: object) -> Any:
        command = [self.program, *map(str, words), "--json"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        return json.loads(done.stdout) if done.returncode == 0 else sys.exit(done.stderr)

    def show(self, what: str, value: float, unit: str, least: float = 0) -> None:
        print(f"{self.adapter['name']}, {self.bandwidth / 1e9:.4g} GB/s: ", end="")
        show(what, value, unit, least)

    def waves(self, fmax: float | None) -> None:
        is_software, database = self.adapter["kind"] == "software", self.folder / "basin.owv"
        share = 0.25 if is_software else 1
        if os.environ.get("OCTWEAVE_TEST_DATA"):
            source = basin(fmax or 0.5 * share)
        else:
            source = [ROOT / "examples/basin.nc", "--fmax", fmax or 4 * share, "--balance", "edge"]
        mesh = self.ow("mesh", *source, "-o", database)
        x, y, _ = np.mean([mesh["bounds"]["min"], mesh["bounds"]["max"]], axis=0)
        quake, stations = self.folder / "quake.csv", self.folder / "stations.csv"
        quake.write_text(f"x,y,depth,strike,dip,rake,magnitude\n{x},{y},2000,30,60,90,6\n")
        stations.write_text(f"name,x,y,depth\nnear,{x + 90},{y},2100\n")
        solve = ["solve", "waves", database, "--sources", quake, "--stations", stations]
        step = self.ow(*solve, "--duration", 1, "--dry-run")["time_step"]
        steps = 100 if is_software else 1000
        solve += ["--sigma", steps / 10 * step, "--duration", steps * step]
        runs, traces = [], []
        threads = os.cpu_count()
        for device in self.device, ["--threads", str(threads)]:
            runs.append(self.ow(*solve, *device, "-o", self.folder / "out"))
            table = np.loadtxt(self.folder / "out/stations/near.csv", delimiter=",", skiprows=1)
            traces.append(table[:, 4:])
        misfit = float(np.linalg.norm(traces[0] - traces[1]) / np.linalg.norm(traces[1]))
        require("a seismogram within 1e-4 of the processor's", misfit < 1e-4, True)
        ours, theirs = (run["seconds"]["steps"] / (run["steps"] + 1) for run in runs)
        elements, moved = mesh["elements"], runs[0]["bytes_per_step"]
        anchored = mesh["nodes"] - mesh["hanging_edge"] - mesh["hanging_face"]
        needed = NODE_BYTES * anchored + ELEMENT_BYTES * elements
        print(f"Waves on {Path(str(source[0])).name}: {elements:,} elements, {steps} steps")
        self.show("a step", 1e3 * ours, "ms")
        self.show("element-steps a second", elements / ours / 1e9, "billion")
        self.show(f"against {threads} threads of the processor", theirs / ours, "times")
        self.show("the seismogram's misfit against theirs", misfit, "")
        self.show("bytes that an element-step must move", needed / elements, "bytes")
        self.show(
            "  over the time, of the copy bandwidth", needed / ours / self.bandwidth * 100, "%", 40
        )
        self.show("bytes that the kernels move for one", moved / elements, "bytes")
        self.show(
            "  over the time, of the copy bandwidth", moved / ours / self.bandwidth * 100, "%"
        )

    def maze(self, vertices: int) -> None:
        path = self.folder / "maze.wkt"
        walls = (", ".join(f"{x} {y}" for x, y in wall) for wall in corridor(vertices // 2))
        path.write_text("".join(f"LINESTRING ({wall})\n" for wall in walls))
        separate = ["separate", path, "--planar", "--method", "sampled", "--threads", 2]
        turns = [[self.ow(*separate, *device) for device in (self.device, [])] for _ in range(7)]
        require("the unresolved leaves", {run["unresolved"] for turn in turns for run in turn}, {0})
        ours, theirs = np.median([[run["seconds"]["tree"] for run in turn] for turn in turns], 0)
        opening = float(np.median([run["seconds"]["device"] for run, _ in turns]))
        report, on_cpu = turns[0]
        print(
            f"The maze of {vertices:,} vertices: {report['cells']:,} cells "
            f"({on_cpu['cells']:,} on the processor), {report['doubtful_leaves']} doubtful"
        )
        self.show("the tree, with its transfers", 1e3 * ours, "ms")
        self.show(
            f"  against two threads of the processor, {1e3 * theirs:.3g} ms",
            theirs / ours,
            "times",
            1,
        )
        self.show("  against the paper", PAPER / ours, "times", 1)
        self.show("opening the device and compiling, before that", 1e3 * opening, "ms")


def corridor(count: int) -> list[list[list[float]]]:
    """The two walls of a corridor along Hilbert's curve, as in bench_separate.rs."""
    n = np.arange(count + 2)
    x, y = np.zeros((2, len(n)))
    for level in range(14):
        side, digit = 1 << level, n >> (2 * level) & 3
        x, y = (
            np.choose(digit, [y, x, x + side, 2 * side - 1 - y]),
            np.choose(digit, [x, y + side, y + side, side - 1 - x]),
        )
    curve = np.column_stack([x, y])
    across = np.clip(curve[2:] - curve[:-2], -1, 1)[:, ::-1] * [-1, 1]
    return [(1.07 * (curve[1:-1] + width * across)).tolist() for width in (0.2, -0.2)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", nargs="?", default=OCTWEAVE if OCTWEAVE.exists() else "octweave")
    parser.add_argument("--device", default="gpu")
    parser.add_argument("--fmax", type=float, help="the basin's frequency")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(str(arguments.program), arguments.device, Path(folder))
        if bench.adapter["kind"] == "software":
            print("This adapter is software, so these times say nothing of a GPU.")
        bench.waves(arguments.fmax)
        bench.maze(113_000)


if __name__ == "__main__":
    main()
