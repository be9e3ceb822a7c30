"""Whole runs of `separate`: their growth with the objects, a hairline terrace, and a city.

    python benches/tessellation.py [growth] [terrace] [city]

It needs OCTWEAVE_TEST_DATA, GNU time, and `pip install momepy`, which takes minutes on the city.
"""

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import geopandas
import momepy
import numpy as np
import shapely  # type: ignore[import-untyped]
from harness import MIB, OCTWEAVE, Run, interleaved, median, require, run, run_parts, show

FAULTS = Path(os.environ.get("OCTWEAVE_TEST_DATA") or sys.exit("set OCTWEAVE_TEST_DATA")) / "faults"

#: The lesser number of objects of each layout. The circle is made here.
LAYOUTS = {
    **dict.fromkeys(["random", "grid", "gridrot", "parcels", "terrace", "terracerot"], 2000),
    **dict.fromkeys(
        ["street", "roads", "roadsrot", "pointrow", "lake", "district", "circle"], 1000
    ),
    **{"row": 800, "rings": 100, "points": 4000, "pointgrid": 4000, "coasts": 4000},
    **{"outlier": 2000, "cubes": 216, "bricks": 216},
}


def separate(*words: object) -> Run:
    return run([OCTWEAVE, "separate", *words, "--threads", 2, "--json"])


def layout(kind: str, count: int) -> Path:
    path = Path(f"{kind}{count}.{'obj' if kind in ('cubes', 'bricks') else 'wkt'}")
    if kind == "circle":
        places = 5e5 + 4e6j + count * np.exp(2j * np.pi * np.arange(count) / count)
        path.write_text("".join(f"POINT ({at.real} {at.imag})\n" for at in places.tolist()))
    else:
        command = [sys.executable, str(FAULTS / "growth/layouts.py"), kind, str(count)]
        path.write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    return path


def growth() -> None:
    for kind, count in LAYOUTS.items():
        paths = [layout(kind, count), layout(kind, 10 * count)]
        diagram = "a.vtp" if paths[0].suffix == ".obj" else "a.geojson"
        for flags in ["--nearest", "a.csv"], ["--pairs", "a.csv"], ["--voronoi", diagram]:
            small, large = interleaved([partial(separate, path, *flags) for path in paths], 3)
            what = f"{kind} {10 * count:,}, {flags[0]}: {large.seconds:.2g} s"
            show(what, large.seconds / small.seconds, "times", most=15)
            what = f"  {large.peak_bytes / MIB:.0f} MiB"
            show(what, large.peak_bytes / small.peak_bytes, "times", most=15)


def terrace() -> None:
    work = partial(separate, FAULTS / "terrace-hairline/terrace.wkt", "--voronoi", "a.geojson")
    show("Six terraced houses", 1e3 * median(work, 9).seconds, "ms", most=50)


def city() -> None:
    """100,000 turned houses, 16 to a block of 80 by 80."""
    rng, origin = np.random.default_rng(1), [385e3, 6672e3]
    spots = 20 * np.indices((400, 250)).reshape(2, -1).T + rng.uniform(7, 13, (100_000, 2))
    corners = rng.uniform(3, 4.5, (100_000, 1, 2)) * [[-1, -1], [1, -1], [1, 1], [-1, 1]]
    turned = (corners @ [1, 1j]) * np.exp(1j * rng.uniform(0, np.pi, (100_000, 1)))
    rings = np.stack([turned.real, turned.imag], -1) + spots[:, None] + origin
    lows = 80 * np.indices((100, 63)).reshape(2, -1).T + origin
    houses = geopandas.GeoSeries(shapely.polygons(rings), crs=3067)
    blocks = geopandas.GeoSeries(shapely.box(*lows.T, *(lows + 80).T), crs=3067)
    houses.to_file("houses.gpkg")
    blocks.to_file("blocks.gpkg")
    work = partial(
        separate, "houses.gpkg", "--enclosures", "blocks.gpkg", "--voronoi", "plots.gpkg"
    )
    ours = median(work, 3)
    show("100,000 buildings, from and to GeoPackages", ours.seconds, "s")
    show("  the regions alone", ours.report["seconds"]["voronoi"], "s")
    show("  peak memory", ours.peak_bytes / MIB, "MiB")
    started = time.perf_counter()
    theirs = momepy.enclosed_tessellation(houses, blocks, n_jobs=2)
    seconds = time.perf_counter() - started
    apart = np.abs(geopandas.read_file("plots.gpkg").area / theirs.area.sort_index() - 1)
    require("areas within 1% of momepy's, in the mean", apart.mean() < 0.01, True)
    what = f"The regions against momepy's {seconds:.0f} s"
    show(what, seconds / ours.report["seconds"]["voronoi"], "times", least=50)


if __name__ == "__main__":
    run_parts(growth, terrace, city)
