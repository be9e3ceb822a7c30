"""OpenFOAM cases, as `checkMesh` and `laplacianFoam` see them."""

import re
from pathlib import Path

import numpy as np
import pytest
import trimesh
from conforming import TURN, foam, foam_list, plate, saved
from meshes import build, volumes
from statics import composite, meshed
from support import ow, recipe, refused, write
from test_conforming import random_tree

#: A wall that is one cell thick has a small determinant in any mesh.
ALSO_THIN = "Concave cells|Cells with small determinant"


def checked(*flags, allowed="Concave cells"):
    """The report, what checkMesh prints, and the faults that it finds."""
    report = ow("export", "a.owv", "case", "--format", "openfoam", *flags)
    text = foam("checkMesh", "-allTopology", "-allGeometry")
    assert int(re.search(r"cells: +(\d+)", text)[1]) == report["elements"]
    assert float(re.search(r"Total volume = (\S+)\. ", text)[1]) == pytest.approx(
        report["volume"], rel=2e-3
    )
    return (
        report,
        text,
        [fault for fault in re.findall(r"\*\*\*(.*)", text) if not re.match(allowed, fault)],
    )


@pytest.mark.parametrize("seed", range(4))
def test_random_trees_pass_check_mesh(seed):
    tables = random_tree(seed)
    report, text, faults = checked(allowed=ALSO_THIN)
    assert faults == [] and report["elements"] == len(tables["elements"])
    if tables["points"].shape[1] == 3:
        assert report["volume"] == pytest.approx(volumes(tables).sum())
        assert float(re.search(r"non-orthogonality Max: (\S+)", text)[1]) == pytest.approx(
            25.24, abs=0.01
        )


@pytest.mark.parametrize("name", ["mirrored", "flat mirrored"])
def test_zones_patches_and_fields(name):
    tables = build(name)
    _, text, faults = checked(allowed=ALSO_THIN)
    assert faults == [] and all(f"LABEL_{label} " in text for label in (3, 7, 300))
    assert re.search(r"surface +\d+", text) and ("frontAndBack" in text) == ("flat" in name)
    assert np.array_equal(foam_list("case/0/label", "f8"), tables["label"])
    assert "volScalarField: f" in foam("postProcess", "-func", "mag(f)", "-time", "0").replace(
        "s: ", ": "
    )


def test_laplacian_foam_finds_a_linear_temperature():
    ow(
        "mesh",
        recipe("level = 2", "level = 5\nball = { center = [0.4, 0.5, 0.6], radius = 0.1 }"),
        "-o",
        "a.owv",
    )
    ow("export", "a.owv", "case", "--format", "openfoam")
    head = "FoamFile {{ version 2.0; format ascii; class {}; object {}; }}\n".format
    ends = "xmin { type fixedValue; value uniform 1; } xmax { type fixedValue; value uniform 3; }"
    patches = f'boundaryField {{ ".*" {{ type zeroGradient; }} {ends} }}'
    field = f"dimensions [0 0 0 1 0 0 0]; internalField uniform 0; {patches}"
    write("case/0/T", head("volScalarField", "T") + field)
    write(
        "case/constant/transportProperties", head("dictionary", "transportProperties") + "DT 1e6;"
    )
    solver = "solvers { T { solver PCG; preconditioner DIC; tolerance 1e-12; } }"
    write(
        "case/system/fvSolution",
        head("dictionary", "fvSolution") + solver + "SIMPLE { nNonOrthogonalCorrectors 30; }",
    )
    control = Path("case/system/controlDict")
    control.write_text(control.read_text() + "writeFormat binary;\n")
    # A new export into the case leaves the user's files alone.
    ow("export", "a.owv", "case", "--format", "openfoam")
    foam("laplacianFoam")
    ow("export", "a.owv", "flat", "--format", "npy")
    x = np.load("flat/points.npy")[np.load("flat/elements.npy"), 0].mean(1)
    assert abs(foam_list("case/1/T", "f8") - 1 - 2 * x).max() < 1e-5


@pytest.mark.parametrize("name", ["sphere", "box", "plate"])
def test_fitted_cases_pass_check_mesh(name):
    solid, flags = {
        "sphere": (trimesh.creation.icosphere(4), "--size 0.8 --surface-size 0.1 --outside"),
        "box": (trimesh.creation.box([1, 2, 1.5]).apply_transform(TURN), "--size 0.12"),
        "plate": (plate(), "--size 1.25"),
    }[name]
    stairs = ow("mesh", saved(solid), *flags.split(), "-o", "a.owv")
    report, text, faults = checked("--fit", "part.stl", allowed=ALSO_THIN)
    assert faults == report["warnings"] == []
    whole = np.prod(np.subtract(stairs["bounds"]["max"], stairs["bounds"]["min"]))
    found = whole - report["volume"] if name == "sphere" else report["volume"]
    assert found == pytest.approx(solid.volume, rel=0.01) and re.search(r"part +\d+", text)
    assert report["elements"] < 1.3 * stairs["elements"]


def test_a_foreign_mesh_or_folder_is_not_replaced():
    meshed(composite(0))
    export = ["export", "a.owv", "case", "--format", "openfoam"]
    Path("case").mkdir()
    write("case/notes.txt", "mine")
    assert "notes.txt" in refused(*export)
    Path("case/constant/polyMesh").mkdir(parents=True)
    write("case/constant/polyMesh/points", "from blockMesh")
    assert "remove that mesh first" in refused(*export)


def test_a_block_on_the_floor_and_an_empty_face_set():
    part = f'[part]\nfile = "{saved(trimesh.creation.box(bounds=[[3, 3, 0], [5.3, 5.3, 2.3]]))}"'
    domain = "[domain]\nmin = [0, 0, 0]\nmax = [8, 8, 4]"
    empty = '[[face_set]]\nname = "miss"\nball = { center = [9, 9, 9], radius = 1 }'
    ow(
        "mesh",
        write("a.toml", f"{part}\nsize = 0.5\noutside = true\n{domain}\n{empty}"),
        "-o",
        "a.owv",
    )
    report, _, faults = checked("--fit", "part.stl")
    assert faults == [] and report["volume"] == pytest.approx(256 - 2.3**3)
    assert report["warnings"] == ["the face set miss has no faces, and is left out"]


def test_a_fault_in_long_voxels_is_rare_and_has_a_warning():
    radii = np.linalg.norm((np.indices((26, 26, 14)).T - [12.3, 12.6, 6.4]) * [1, 1, 2], axis=3).T
    meshed(np.select([radii < 6, radii < 11], [2, 1]).astype("u1"), "--labels", axes=(1, 1, 2))
    report, _, faults = checked("--fit", "a.nrrd", allowed=ALSO_THIN)
    assert len(faults) <= len(report["warnings"]) and all(
        "1 place" in own for own in report["warnings"]
    )
