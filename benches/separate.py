"""Separating trees, nearest objects, regions and close pairs beside peers, with no file reading.

`tessellation.py` times whole commands.
"""

import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import fcl  # type: ignore[import-untyped]
import numpy as np
import shapely  # type: ignore[import-untyped]
from harness import RELEASE, Ask, Run, build, interleaved, median, require, serving, show
from numpy.typing import NDArray

DATA = Path(os.environ.get("OCTWEAVE_TEST_DATA") or sys.exit("set OCTWEAVE_TEST_DATA")) / "objects"


def timed(work: Callable[[], float]) -> Callable[[], Run]:
    def measure() -> Run:
        started = time.perf_counter()
        return Run({"answer": work()}, time.perf_counter() - started, 0)

    return measure


def compare(title: str, peer: Callable[[], Run], own: Callable[[], Run], least: float) -> None:
    theirs, ours = interleaved([peer, own], 7)
    require(title, round(ours.report["answer"], 6), round(theirs.report["answer"], 6))
    times = f"{theirs.seconds * 1e3:.3g} ms against {ours.seconds * 1e3:.3g}"
    show(f"{title}: {times}", theirs.seconds / ours.seconds, "×", least=least)


def maze(ask: Ask) -> None:
    compare("maze, plain top-down", ask("oracle", 113_000), ask("tree", 113_000), 6)
    for facets in 10**5, 10**6, 10**7:
        show(
            f"  {facets:,} facets", median(ask("tree", facets), 3).seconds / facets * 1e9, "ns each"
        )


def polygons(name: str, folder: Path) -> NDArray[np.object_]:
    """A map's objects. Their rings go to rings.json."""
    text = (DATA / f"{name}.geojson").read_text()
    shapes: NDArray[np.object_] = shapely.get_parts(shapely.from_geojson(text))
    rings = [shapely.get_rings(shapely.get_parts(shape)) for shape in shapes]
    listed = [[shapely.get_coordinates(ring).tolist() for ring in own] for own in rings]
    (folder / "rings.json").write_text(json.dumps(listed))
    return shapes


def nearest(name: str, ask: Ask, folder: Path) -> None:
    shapes = polygons(name, folder)

    def peer() -> float:
        tree = shapely.STRtree(shapes)
        options = {"exclusive": True, "return_distance": True, "all_matches": False}
        return float(tree.query_nearest(shapes, **options)[1].sum())

    compare(f"nearest in {name}, Shapely", timed(peer), ask("nearest", folder / "rings.json"), 10)


def regions(name: str, ask: Ask, folder: Path) -> None:
    shapes = polygons(name, folder)
    low, high = shapely.total_bounds(shapes).reshape(2, 2)
    step, margin = float((high - low).max()) / 4096, 0.05 * (high - low)
    clip = shapely.box(*(low - margin), *(high + margin))

    def peer() -> float:
        points, owners = shapely.get_coordinates(
            shapely.segmentize(shapes, step), return_index=True
        )
        kept = np.sort(np.unique(points, axis=0, return_index=True)[1])
        diagram = shapely.voronoi_polygons(
            shapely.multipoints(points[kept]), extend_to=clip, ordered=True
        )
        groups = np.split(shapely.get_parts(diagram), np.flatnonzero(np.diff(owners[kept])) + 1)
        # The peer gets the fast union of cells that are known not to overlap.
        dissolved = [shapely.coverage_union_all(cells) for cells in groups]
        return round(float(shapely.area(shapely.clip_by_rect(dissolved, *clip.bounds)).sum()))

    own = ask("regions", folder / "rings.json", step)
    compare(f"regions of {name}, Shapely", timed(peer), own, 80)


def gearbox(ask: Ask, folder: Path) -> None:
    vertices, groups = [], list[list[list[int]]]()
    for kind, *words in filter(
        None, map(str.split, (DATA / "gearbox.obj").read_text().split("\n"))
    ):
        if kind == "o":
            groups.append([])
        elif kind == "v":
            vertices.append([float(word) for word in words])
        elif kind == "f":
            groups[-1].append([int(word) - 1 for word in words])
    points = np.array(vertices)
    (folder / "parts.json").write_text(json.dumps([points[faces].tolist() for faces in groups]))
    parts = [np.unique(faces, return_inverse=True) for faces in groups]
    boxes = [(points[used].min(axis=0), points[used].max(axis=0)) for used, _ in parts]

    def peer() -> float:
        bodies: list[Any] = []
        for used, faces in parts:
            model = fcl.BVHModel()
            model.beginModel(len(used), faces.size // 3)
            model.addSubModel(points[used], faces.reshape(-1, 3))
            model.endModel()
            bodies.append(fcl.CollisionObject(model))
        # The peer is spared the pairs whose boxes are too far apart.
        return sum(
            fcl.distance(bodies[a], bodies[b]) <= 1
            for b, (low, high) in enumerate(boxes)
            for a in range(b)
            if (boxes[a][0] <= high + 1).all() and (low <= boxes[a][1] + 1).all()
        )

    compare("pairs in gearbox, FCL", timed(peer), ask("pairs", folder / "parts.json", 1), 3)


def main() -> None:
    build()
    with serving([RELEASE / "examples/bench_separate"]) as ask, tempfile.TemporaryDirectory() as at:
        maze(ask)
        for name in "islands", "helsinki":
            nearest(name, ask, Path(at))
        regions("helsinki", ask, Path(at))
        gearbox(ask, Path(at))


if __name__ == "__main__":
    main()
