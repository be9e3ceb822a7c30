"""The viewer, timed at its server: the basin of 1.3 billion elements, and the isovalue slider.

    python benches/view.py [basin] [slider]

Each time runs from the request to the last byte of its answer, with the file in the system's cache.
The requests are those that the page makes. OCTWEAVE_BIG_BASIN may name the basin at 2.4 Hz, if it
is meshed already.
"""

import json
import os
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote
from urllib.request import ProxyHandler, build_opener

import harness
import iso
import numpy as np
from harness import MIB, OCTWEAVE, require, run_parts, show

Asker = Callable[..., tuple[float, dict[str, Any]]]
AXES = [(1, 2), (0, 2), (0, 1)]
#: The sides of a rough picture and of a full one, as in page/pictures.js.
ROUGH, FULL = 96, 1000


@contextmanager
def viewing(*arguments: object) -> Iterator[tuple[Asker, Callable[[], float]]]:
    """A function that times a question and gives its answer's header, and one for the peak MiB."""
    command = [OCTWEAVE, "view", "--no-browser", "--threads", 2, *arguments]
    opener, room = build_opener(ProxyHandler({})), memoryview(bytearray(1 << 20))
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        url = server.stdout.readline().strip()

        def ask(ask: str, **query: object) -> tuple[float, dict[str, Any]]:
            started = time.perf_counter()
            with opener.open(f"{url}data?{quote(json.dumps({'ask': ask, **query}))}") as answer:
                header = json.loads(answer.read(int.from_bytes(answer.read(4), "little")))
                while answer.readinto(room):
                    pass
            return time.perf_counter() - started, header

        def peak() -> float:
            status = Path(f"/proc/{server.pid}/status").read_text()
            return int(status.split("VmHWM:")[1].split()[0]) * 1024 / MIB

        try:
            yield ask, peak
        finally:
            server.terminate()


def warm(path: Path) -> None:
    """Reads a file into the system's cache."""
    with path.open("rb", buffering=0) as file:
        while file.read(MIB):
            pass


def basin() -> None:
    mesh = Path(os.environ.get("OCTWEAVE_BIG_BASIN", "basin.owv"))
    if not mesh.exists():
        require(
            "elements", harness.mesh(harness.basin(2.4), mesh).report["elements"], 1_328_635_857
        )
    warm(mesh)
    started = time.perf_counter()
    with viewing(mesh, "--memory", "256MiB") as (ask, peak):
        about = ask("describe")[1]
        bounds, field = np.array(about["bounds"]), about["layers"][0]["field"]

        def picture(axis: int, at: float, side: int, zoom: float = 1) -> float:
            # A zoom closes in on the top of the basin's middle, where the elements are finest.
            focus = np.array([[50_000], [50_000], [0]])
            window = (focus + (bounds - focus) / zoom)[list(AXES[axis])].tolist()
            where = {"axis": axis, "at": at, "window": window, "size": [side, side]}
            seconds, header = ask(
                "slice", field=field, rough=side < FULL, hanging=side == FULL, **where
            )
            require("a picture with values", header["shown"] is not None, True)
            return seconds

        for axis, at in enumerate(about["at"]):
            picture(axis, at, ROUGH)
        show(
            "from the start to a picture of all three planes",
            time.perf_counter() - started,
            "s",
            most=1,
        )
        for axis, at in enumerate(about["at"]):
            picture(axis, at, FULL)
        show("  and to the full pictures", time.perf_counter() - started, "s")
        planes = [(0, 31_000), (1, 47_000), (1, 62_000), (2, -9000), (2, -700), (2, -60), (2, 0)]
        moves = [(axis, at, zoom) for axis, at in planes for zoom in (1, 4, 20, 500)]
        for name, side, most in ("coarse", ROUGH, 150), ("full", FULL, 1500):
            warm(mesh)
            times = {move: 1000 * picture(*move[:2], side, move[2]) for move in moves}
            axis, at, zoom = max(times, key=times.__getitem__)
            show(
                f"a {name} picture after {len(moves)} moves: the median",
                statistics.median(times.values()),
                "ms",
                most=most,
            )
            show(
                f"  the slowest: {'xyz'[axis]} = {at}, zoom {zoom}",
                max(times.values()),
                "ms",
                most=most,
            )
        show("peak memory", peak(), "MiB", most=256)


def slider() -> None:
    head = Path(os.environ["OCTWEAVE_TEST_DATA"]) / "volumes/ch2.nii.gz"
    np.save("sphere.npy", iso.sphere(np.float32))
    np.save("gyroid.npy", iso.gyroid())
    for name, file, values, most in (
        ("the head", head, np.arange(20.5, 200, 10), 50),
        ("a sphere in 512³", "sphere.npy", np.linspace(-60, 150, 12), 150),
        ("a gyroid in 512³", "gyroid.npy", np.linspace(-1.2, 1.2, 12), 150),
    ):
        with viewing(file) as (ask, _):
            steps = [
                ask("surface", values=[value], rough=True, triangles=4_000_000) for value in values
            ]
            kind = "a preview" if all(header["reduced"] for _, header in steps) else "whole"
            require(
                "whole surfaces", kind == "whole", all(not header["reduced"] for _, header in steps)
            )
            times = [1000 * seconds for seconds, _ in steps]
            show(f"a step on {name}, {kind}: the median", statistics.median(times), "ms", most=most)
            show("  the slowest", max(times), "ms", most=most)
            if kind != "whole":
                show(
                    "  the full surface after it",
                    1000 * ask("surface", values=[0], triangles=6_000_000)[0],
                    "ms",
                )


if __name__ == "__main__":
    run_parts(basin, slider)
