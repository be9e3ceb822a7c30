"""The commands and examples of the manual and of --help run as they are written."""

import itertools
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import earth
import geopandas
import nibabel
import nrrd
import numpy as np
import pytest
import tifffile
import trimesh
from browser import viewing
from support import BASIN, ROOT, ow, run, skip, write
from volume_files import series

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
COMMANDS = re.findall(r"^  (\w+)", run("-h").stdout.split("Commands:")[1].split("\n\n")[0], re.M)
SOLVERS = ["solve waves", "solve elastic", "solve conduction"]
SAMPLE = "examples/scan.nrrd --threshold 100 --box 0,0,0,32,32,10"
BALL = (600 - 60 * np.linalg.norm(np.indices((24, 24, 24)) - 11.3, axis=0)).astype("i2")
LABELS = np.select([BALL > 400, BALL > 100], [7, 3]).astype("i2")


def nifti(values):
    return lambda name: nibabel.save(nibabel.Nifti1Image(values, np.eye(4)), name)


def valley(name):
    rows = itertools.product([0, 1, 2], repeat=3)
    write(name, "".join(f"{x} {y} {depth} {2 + depth}\n" for x, y, depth in rows))


def cascadia(name):
    source = earth.netcdf(earth.rock(), -122.5 + earth.X / 1e4, 47.5 + earth.Y / 1e4, degrees=True)
    ow("mesh", source, "--fmax", 0.05, "-o", name)


def ct(name):
    positions = [[0, 0, z] for z in range(6)]
    series(name, BALL[:, :, 9:15], positions, ImageOrientationPatient=[1, 0, 0, 0, 1, 0])


def cvm(name):
    ow("mesh", BASIN, "--fmax", 0.2, "-o", "cvm.owv")
    ow("export", "cvm.owv", name, "--format", "etree")


def houses():
    return geopandas.read_file("examples/houses.geojson").set_crs(32635, allow_override=True)


def quake(name):
    ow("mesh", BASIN, "--fmax", 0.1, "-o", "small.owv")
    ow(
        "solve",
        "waves",
        "small.owv",
        "--sources",
        "examples/quake.csv",
        "--sigma",
        4,
        "--duration",
        30,
        "-o",
        name,
    )


def pressed(name):
    ow("mesh", *SAMPLE.split(), "-o", "small.owv")
    ow(
        "solve",
        "elastic",
        "small.owv",
        "--modulus",
        1,
        "--poisson",
        0.3,
        "--compress",
        "z",
        "-o",
        name,
    )


def assembly(name):
    parts = {n: trimesh.creation.box().apply_translation([1.2 * n, 0, 0]) for n in range(3)}
    trimesh.Scene({f"part{n}": part for n, part in parts.items()}).export(name)


# The files that the manual expects a reader to bring.
BROUGHT = {
    "ak135.tvel": lambda name: write(name, "P\nS\n0 5.8 3.4 2.7\n200 8.3 4.5 3.4\n"),
    "assembly.obj": assembly,
    "basin.owv": lambda name: ow("mesh", BASIN, "--fmax", 0.3, "-o", name),
    "buildings.geojson": lambda name: shutil.copy("examples/houses.geojson", name),
    "buildings.shp": lambda name: houses().to_file(name),
    "cascadia.owv": cascadia,
    "ct/": ct,
    "cvm.e": cvm,
    "district.geojson": lambda name: houses().dissolve().convex_hull.to_file(name),
    "grains.wkt": lambda name: write(name, "POLYGON ((0 0, 2 0, 1 2, 0 0))\nPOINT (2 1)\n"),
    "head.nii.gz": nifti(BALL),
    "labels.nrrd": lambda name: nrrd.write(name, LABELS),
    "organs.nii.gz": nifti(LABELS),
    "pressed.owv": pressed,
    "quake": quake,
    "sample.owv": lambda name: ow("mesh", *SAMPLE.split(), "-o", name),
    "scan.tif": lambda name: tifffile.imwrite(name, BALL),
    "stations.csv": lambda name: write(name, "x,y,z\n9000,11000,0\n"),
    "tree.owv": lambda name: ow("mesh", BASIN, "--fmax", 0.3, "--balance", "none", "-o", name),
    "valley.txt": valley,
}


@pytest.fixture(autouse=True)
def examples(in_empty_folder):
    Path("examples").symlink_to(ROOT / "examples")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def run_lines(text):
    """Runs the lines that call octweave, and counts them."""
    text = re.sub(r"^(cargo run --release --|mpirun -n \d+ octweave)", "octweave", text, flags=re.M)
    lines = [line.split(" > ")[0] for line in text.replace("\\\n", "").splitlines()]
    commands = [shlex.split(line, comments=True) for line in lines if re.match(" *octweave ", line)]
    for _, *words in commands:
        for before, word in itertools.pairwise(words):
            if word in BROUGHT and before != "-o" and not Path(word).exists():
                BROUGHT[word](word)
        if words[0] == "view" and "-o" not in words:
            with viewing(*words[1:]) as viewer:
                assert viewer.ask("describe")["layers"]
            continue
        done = run(*words)
        assert done.returncode == 0, (words, done.stderr)
    return len(commands)


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("^octweave ", "".join(blocks(p, "sh")), re.M)],
    ids=lambda page: page.name,
)
def test_commands(page):
    if page.name == "gpu.md" and not ow("devices")["adapters"]:
        skip("there is no adapter")
    assert run_lines("".join(blocks(page, "sh")))


@pytest.mark.parametrize("command", [*sorted(set(COMMANDS) - {"help"}), *SOLVERS])
def test_the_examples_in_the_help(command):
    assert run_lines(run(*command.split(), "--help").stdout.split("\nExample")[1])


def test_recipes():
    shutil.copy(BASIN, "basin.nc")
    shutil.copy("examples/plate.stl", "plate.stl")
    recipes = [block for page in PAGES for block in blocks(page, "toml")]
    assert len(recipes) >= 2
    for text in recipes:
        assert ow("mesh", write("a.toml", text), "--dry-run")["elements"] > 1


def test_the_constraint_matrix_keeps_linear_functions():
    ow("mesh", BASIN, "--fmax", 0.3, "-o", "a.owv")
    ow("export", "a.owv", "flat", "--format", "npy")
    names, points = {}, np.load("flat/points.npy")
    exec(blocks(ROOT / "docs/guides/exports.md", "python")[0], names)
    assert len(names["anchored"]) < len(points)
    assert np.allclose(names["P"] @ points[names["anchored"]], points)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            titles = re.findall("^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
    if page.name not in ("README.md", "SUMMARY.md"):
        link = f"]({page.relative_to(ROOT / 'docs').as_posix()})"
        assert link in (ROOT / "docs/SUMMARY.md").read_text()
        assert link in (ROOT / "docs/README.md").read_text()


def test_the_code_that_the_manual_names_exists():
    text = "".join(page.read_text() for page in PAGES)
    named = re.findall(r"`([\w-]+)/([\w/]+\.rs)`", text)
    assert named
    for crate, path in named:
        assert (ROOT / "crates" / crate / "src" / path).exists() or (ROOT / crate / path).exists()


@pytest.mark.parametrize(
    ("typed", "due"),
    [
        ("iso --smo", "--smooth"),
        ("mesh a --balance e", "edge"),
        ("plot a --colormap r", "red-blue"),
    ],
)
def test_bash_completes(typed, due):
    script, (*_, before, last) = (
        write("complete.sh", run("completions", "bash").stdout),
        typed.split(),
    )
    words = f"COMP_WORDS=(octweave {typed}); COMP_CWORD={len(typed.split())}"
    call = f"_octweave octweave {last} {before}"
    shell = ["bash", "-c", f". ./{script}; {words}; {call}; echo $COMPREPLY"]
    assert subprocess.run(shell, capture_output=True, text=True).stdout == due + "\n"
