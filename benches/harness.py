"""Builds the programs, runs them with a stopwatch, and prints figures beside their targets."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
RELEASE = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release"
OCTWEAVE = RELEASE / "octweave"
MIB = 2**20

Command = Sequence[object]


@dataclass
class Run:
    """One finished command."""

    report: dict[str, Any]
    seconds: float
    peak_bytes: int


def build(*features: str) -> None:
    """Builds as scripts/test does, so that one build serves both."""
    command = ["cargo", "build", "--quiet", "--release", "--workspace", "--bins", "--examples"]
    wanted = [os.environ.get("OCTWEAVE_FEATURES", ""), *(f"octweave/{name}" for name in features)]
    subprocess.run([*command, "--features", " ".join(wanted)], cwd=ROOT, check=True)


def run_parts(*parts: Callable[[], None]) -> None:
    """Builds, and runs in a temporary folder the parts that the command line names, or else all."""
    build()
    by_name = {part.__name__: part for part in parts}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in sys.argv[1:] or by_name:
            by_name[name]()


def run(command: Command) -> Run:
    """Runs a command that prints JSON. Its time includes starting the process."""
    with tempfile.NamedTemporaryFile("r") as peak:
        # A child of this process would inherit its peak memory; a child of GNU time does not.
        timed = ["/usr/bin/time", "-f", "%M", "-o", peak.name, *map(str, command)]
        started = time.perf_counter()
        done = subprocess.run(timed, stdout=subprocess.PIPE, check=True)
        return Run(json.loads(done.stdout), time.perf_counter() - started, 1024 * int(peak.read()))


Ask = Callable[..., Callable[[], Run]]


@contextmanager
def serving(command: Command) -> Iterator[Ask]:
    """Starts a program that answers each line with JSON and its time. Words then make a measure."""
    pipe = subprocess.PIPE
    with subprocess.Popen(list(map(str, command)), stdin=pipe, stdout=pipe, text=True) as child:

        def ask(*words: object) -> Run:
            assert child.stdin and child.stdout
            print(*words, file=child.stdin, flush=True)
            report = json.loads(child.stdout.readline())
            return Run(report, report["seconds"], 0)

        yield lambda *words: lambda: ask(*words)


def interleaved(measures: Sequence[Callable[[], Run]], repeats: int) -> list[Run]:
    """Each measure's median run. They take turns, so that a busy spell slows them all alike."""
    rounds = [[measure() for measure in measures] for _ in range(repeats)]
    by_time = [sorted(runs, key=lambda one: one.seconds) for runs in zip(*rounds, strict=True)]
    return [runs[repeats // 2] for runs in by_time]


def median(measure: Callable[[], Run], repeats: int) -> Run:
    return interleaved([measure], repeats)[0]


def mesh(source: Command, output: Path, *flags: object, launcher: Command = ()) -> Run:
    """Meshes to a fresh file, so that deleting an old one is not timed."""
    shutil.rmtree(output, ignore_errors=True)
    output.unlink(missing_ok=True)
    threads = [] if "--threads" in flags else ["--threads", 2]
    return run([*launcher, OCTWEAVE, "mesh", *source, "-o", output, "--json", *threads, *flags])


def mpirun(ranks: int) -> Command:
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    return ["mpirun", *as_root, "--mca", "btl", "self,vader", "-n", ranks]


def shell(folder: Path, level: int) -> Command:
    recipe = folder / f"shell_{level}.toml"
    text = (ROOT / "examples/shell.toml").read_text()
    recipe.write_text(text.replace("level = 8", f"level = {level}"))
    return [recipe]


def basin(fmax: float, roots: str = "8x8x3") -> Command:
    data = os.environ.get("OCTWEAVE_TEST_DATA") or sys.exit("set OCTWEAVE_TEST_DATA")
    model = Path(data) / "models/la_basin.nc"
    return [model, "--fmax", fmax, "--roots", roots, "--balance", "edge"]


def require(what: str, found: object, expected: object) -> None:
    """A benchmark of a wrong answer is worth nothing."""
    if found != expected:
        sys.exit(f"{what}: found {found}, expected {expected}")


def show(what: str, value: float, unit: str = "", least: float = 0, most: float = 0) -> None:
    verdict = ""
    if least or most:
        is_met = value >= least if least else value <= most
        verdict = (
            f"target {'≥' if least else '≤'} {least or most:g}: {'met' if is_met else 'MISSED'}"
        )
    print(f"{what:<58}{value:>10.4g} {unit:<12}{verdict}", flush=True)
