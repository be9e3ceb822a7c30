"""The fields of the JSON reports, each with the types that it takes, from runs of the command."""

import itertools
import json
import shlex
import tempfile
from collections.abc import Iterator
from pathlib import Path

import netCDF4

from .shell import output, program

#: Between them, these give every field of every report a value.
RUNS = """
mesh examples/basin.nc --fmax 0.2 --vs-min 700 -o basin.owv
mesh examples/basin.nc --fmax 0.2 --roots best --dry-run
mesh examples/scan.nrrd --threshold 100 --largest-component -o bone.owv
mesh degrees.csv --fmax 0.01 -o degrees.owv
mesh examples/basin.nc --fmax 0.1 --topography ground.csv --depth-from ground -o hills.owv
mesh labels.nrrd --labels --dry-run
info basin.owv
info examples/basin.nc
info examples/shell.toml
info examples/scan.nrrd
info examples/houses.geojson
info degrees.csv
info layers.csv
info steps.nc
info labels.nrrd
info named.vtk
info tests/data/balance/2d_clusters_l28.csv
info tests/data/format-1.owv
info tests/data/format-1-edited.owv
info tests/data/format-1-degrees.owv
check degrees.owv --pieces
check tests/data/format-1-edited.owv
export basin.owv basin.etree
export basin.owv basin.pvtu --parts 2
mesh examples/plate.stl --size 2.5 -o plate.owv
export plate.owv plate.msh --cells tet --fit examples/plate.stl
info basin.etree
import basin.etree -o tree.owv
export tree.owv tree.csv
balance tree.owv -o mesh.owv
balance degrees.owv -o mesh.owv
query basin.owv --point 9000,11000,-100 --local
query basin.owv --point 0,0,1e9
query basin.owv --box 9000,11000,-100,9001,11001,-99
query tests/data/format-1-degrees.owv --lonlat 179.9,-17,500
solve waves basin.owv --sources examples/quake.csv --duration 9 --dry-run
solve waves basin.owv --sources examples/quake.csv --stations sites.csv --duration 9 -o quake
solve waves basin.owv --sources examples/quake.csv --duration 0.1 --device gpu --dry-run
solve waves basin.owv --sources examples/quake.csv --duration 0.1 --device gpu -o quake
mesh examples/scan.nrrd --threshold otsu --box 0,0,0,32,32,5 -o sample.owv
solve elastic sample.owv --modulus 1 --poisson 0.3 --compress z
solve elastic sample.owv --modulus 1 --poisson 0.3 --tensor
solve conduction sample.owv --conductivity 1 --axis z
devices
devices --measure
index examples/scan.nrrd -o scan.owv
index labels.nrrd -o labels.owv
info scan.owv
info labels.owv
check scan.owv
iso scan.owv --value 100,140 --close -o bone.ply
iso scan.owv --value 100 --size 100x100 -o bone.png
iso labels.nrrd --label 1 -o labels.ply
iso labels.nrrd --label 9 -o labels.ply
iso labels.nrrd --label 1 --size 100x100 -o labels.png
iso labels.nrrd --walls all -o walls.ply
mesh examples/basin.nc --fmax 0.1 --shards -o shards.owv
info shards.owv
check shards.owv
merge shards.owv -o merged.owv
mesh degrees.csv --fmax 0.01 --shards -o shards.owv
merge shards.owv -o merged.owv
view examples/houses.geojson -o houses.html
plot basin.owv --size 200x200 -o basin.png
separate examples/houses.geojson --pairs a.csv --nearest b.csv --voronoi c.geojson -o gaps.owv
separate examples/houses.geojson --max-level 3 --method sampled
separate examples/houses.geojson --method sampled --device gpu
separate wells.wkt --projection auto --balance corner -o gaps.owv
separate examples/houses.geojson --voronoi c.gpkg --enclosures examples/streets.geojson
separate plates.obj --voronoi borders.vtp
plot gaps.owv --size 200x200 -o gaps.png
"""

#: Objects whose keys are data.
MAPS = {"levels", "labels", "metadata", "values", "variables"}

#: Fields that a report has only because it shares its form with another, and that stay empty.
ALWAYS_EMPTY = {
    "balance database.default_roots_elements",
    "balance database.ground_error",
    "balance database.node_fields",
    "balance database.raised_elements",
    "balance database.resolved_frequency",
    "balance database.shards",
    "balance database.stable_time_step",
    "balance database.time_step",
    "import database.hanging_edge",
    "import database.hanging_face",
    "import database.node_fields",
    "import database.nodes",
    "import database.projection",
    "import database.shards",
    "info model.space",
    "info objects.projection",
    "merge database.node_fields",
    "merge database.shards",
    "mesh database.node_fields",
    # Only an adapter that cannot be used lacks anything.
    "devices devices.adapters[].lacks",
    # Only a run that was interrupted gives it a number.
    "solve waves.resumed_at",
}


def write_inputs(folder: Path) -> None:
    """The kinds of input that the examples lack."""
    corners = itertools.product((10, 11), (45, 46), (0, 50000))
    texts = {
        "degrees.csv": "lon,lat,depth(m),vs(m/s)\n"
        + "".join(f"{lon},{lat},{depth},3000\n" for lon, lat, depth in corners),
        "ground.csv": "x,y,z\n0,0,-900\n20000,0,-100\n0,20000,-500\n20000,20000,0\n",
        "sites.csv": "name,x,y\nA,9000,11000\n",
        "layers.csv": "depth(m),vs(m/s)\n0,500\n1000,2000\n",
        "labels.nrrd": "NRRD0004\ntype: uint8\ndimension: 3\nsizes: 2 2 2\nencoding: ascii\n"
        "space: left-posterior-superior\nspace directions: (1,0,0) (0,1,0) (0,0,1)\n\n"
        "0 1 1 0 2 2 0 0\n",
        "named.vtk": "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\n"
        "DIMENSIONS 2 2 2\nPOINT_DATA 8\nSCALARS heat float\nLOOKUP_TABLE default\n"
        "0 1 2 3 4 5 6 7.5\n",
        "wells.wkt": "POINT (24.9 60.1)\nPOINT (24.91 60.11)\n",
        "plates.obj": "o a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"
        "o b\nv 0 0 1\nv 1 0 1\nv 0 1 1\nf 4 5 6\n",
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    with netCDF4.Dataset(folder / "steps.nc", "w") as file:
        for axis in "depth", "y", "x":
            file.createDimension(axis, 2)
            file.createVariable(axis, "f8", (axis,))[:] = 0, 1000
            file[axis].units = "m"
        file.createVariable("vs", "u1", ("depth", "y", "x"), fill_value=False)[:] = 2
        file["vs"].units = "km/s"


def paths(value: object, path: str) -> Iterator[str]:
    if path.endswith(".recipe"):
        yield f"{path}: for people, with keys that may change"
    elif isinstance(value, dict):
        for key, inner in value.items():
            is_data = path.split(".")[-1] in MAPS
            yield from paths(inner, f"{path}.{'*' if is_data else key}")
    elif isinstance(value, list):
        yield f"{path}: list"
        # Every report's warnings are of one type, so a few runs with warnings will do.
        items = "warnings[]" if path.endswith(".warnings") else f"{path}[]"
        for inner in value:
            yield from paths(inner, items)
    else:
        kinds = {bool: "boolean", str: "text", int: "number", float: "number"}
        yield f"{path}: {kinds.get(type(value), 'null')}"


def never_filled(listing: set[str]) -> set[str]:
    """The fields that were only ever null or an empty list, so that their type is unknown."""
    empty = {line.rsplit(": ", 1)[0] for line in listing if line.endswith((": null", ": list"))}
    filled = [line for line in listing if not line.endswith((": null", ": list"))]
    return {
        path
        for path in empty
        if not path.endswith(".warnings")
        and not any(line.startswith((f"{path}:", f"{path}.", f"{path}[")) for line in filled)
    }


def lines(checkout: Path) -> Iterator[str]:
    listing: set[str] = set()
    with tempfile.TemporaryDirectory() as name:
        write_inputs(Path(name))
        for link in "examples", "tests":
            Path(name, link).symlink_to(checkout / link)
        for words in map(shlex.split, RUNS.strip().splitlines()):
            report = json.loads(output(program(checkout), *words, "--json", folder=Path(name)))
            listing.update(paths(report, f"{words[0]} {report.get('kind', '')}".strip()))
    if unknown := never_filled(listing) - ALWAYS_EMPTY:
        raise SystemExit(f"no run gives a value to {', '.join(sorted(unknown))}")
    return iter(listing)
