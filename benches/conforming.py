"""Conforming exports beside plain writes, Gmsh and snappyHexMesh, and the peak stress at a hole.

    python benches/conforming.py [streamed] [fitted] [foam] [plate]

It needs GNU time, OpenFOAM, CalculiX, `pip install gmsh trimesh` and 4 GB in the temporary folder.
"""

import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import gmsh
import trimesh
from harness import MIB, OCTWEAVE, ROOT, Run, interleaved, median, mesh, run, run_parts, show

EXAMPLES = ROOT / "examples"


def export(output: str, *flags: object) -> Run:
    shutil.rmtree(output, ignore_errors=True)
    return run([OCTWEAVE, "export", "a.owv", output, *flags, "--threads", 2, "--json"])


def from_part(part: list[object], output: str, *flags: object) -> Run:
    """Both commands, from the STL to the solver's files."""
    meshing, done = mesh(part, Path("a.owv")), export(output, *flags)
    return Run(done.report, meshing.seconds + done.seconds, done.peak_bytes)


def plain_write(size: int) -> Run:
    block, started = os.urandom(8 * MIB), time.perf_counter()
    with open("plain", "wb", buffering=0) as file:
        for _ in range(size // len(block)):
            file.write(block)
        os.fsync(file.fileno())
    seconds = time.perf_counter() - started
    os.remove("plain")
    return Run({}, seconds, 0)


def streamed() -> None:
    mesh([EXAMPLES / "basin.nc", "--fmax", 2, "--roots", "2x2x1"], Path("a.owv"))
    flags = ["--format", "npy", "--cells", "tet", "--memory", "256MiB"]
    size = export("flat", *flags).report["bytes"]
    ours, plain = interleaved([lambda: export("flat", *flags), lambda: plain_write(size)], 3)
    print(f"{ours.report['elements']:,} tetrahedra with three fields, {size / MIB:,.0f} MiB")
    show("  as npy", size / MIB / ours.seconds, "MiB/s")
    show("  plain synced writes", size / MIB / plain.seconds, "MiB/s")
    show("  against those", plain.seconds / ours.seconds, "times", least=0.5)
    show("  peak memory", ours.peak_bytes / MIB, "MiB", most=256)
    shutil.rmtree("flat")


def start_gmsh(**options: float) -> None:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("General.NumThreads", 2)
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)


def hxt(size: float, remeshes: bool = False) -> Run:
    """Unless Gmsh remeshes the surface, it keeps the STL's triangles."""
    started = time.perf_counter()
    start_gmsh(Algorithm3D=10, MeshSizeMax=size, MeshSizeExtendFromBoundary=0)
    gmsh.merge("ball.stl")
    if remeshes:
        gmsh.model.mesh.classifySurfaces(0.7, True, True)
        gmsh.model.mesh.createGeometry()
    patches = [tag for _, tag in gmsh.model.getEntities(2)]
    gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop(patches)])
    gmsh.model.geo.synchronize()
    gmsh.model.mesh.generate(3)
    gmsh.write("theirs.msh")
    seconds, count = time.perf_counter() - started, gmsh.option.getNumber("Mesh.NbTetrahedra")
    gmsh.finalize()
    return Run({"elements": int(count)}, seconds, 0)


def fitted() -> None:
    trimesh.creation.icosphere(5).export("ball.stl")
    size = 0.03 * (hxt(0.03).report["elements"] / 1e6) ** (1 / 3)
    flags = ["--cells", "tet", "--fit", "ball.stl"]
    measures = [
        lambda: from_part(["ball.stl", "--size", 0.0302], "a.msh", *flags),
        lambda: hxt(size, remeshes=True),
        lambda: hxt(size),
    ]
    ours, *peers = interleaved(measures, 3)
    print("A sphere of 20,480 triangles, from the STL to a .msh file")
    show(f"  ours, {ours.report['elements']:,} tetrahedra", ours.seconds, "s")
    show("  peak memory", ours.peak_bytes / MIB, "MiB")
    for theirs, how in zip(peers, ["remeshes the surface", "keeps the triangles"], strict=True):
        show(f"  Gmsh with HXT {how}, {theirs.report['elements']:,}", theirs.seconds, "s")
        ratio = ours.report["elements"] / theirs.report["elements"] * theirs.seconds / ours.seconds
        show("    against it, for a tetrahedron", ratio, "times", least=3)


BLOCK_MESH = """
vertices ((-2 -2 -2) (2 -2 -2) (2 2 -2) (-2 2 -2) (-2 -2 2) (2 -2 2) (2 2 2) (-2 2 2));
blocks (hex (0 1 2 3 4 5 6 7) (32 32 32) simpleGrading (1 1 1));
boundary ();
defaultPatch { name sides; type patch; }
"""
SNAPPY = """
castellatedMesh true; snap false; addLayers false; mergeTolerance 1e-6;
geometry { ball.stl { type triSurfaceMesh; name ball; } }
castellatedMeshControls {
    maxLocalCells 100000000; maxGlobalCells 100000000; minRefinementCells 0; nCellsBetweenLevels 1;
    features (); refinementSurfaces { ball { level (4 4); } } refinementRegions { }
    resolveFeatureAngle 30; locationInMesh (1.91 1.92 1.93); allowFreeStandingZoneFaces true;
}
snapControls { nSmoothPatch 3; tolerance 2; nSolveIter 30; nRelaxIter 5; }
addLayersControls {
    relativeSizes true; layers { } expansionRatio 1; finalLayerThickness 0.3; minThickness 0.1;
}
meshQualityControls {
    maxNonOrtho 65; maxBoundarySkewness 20; maxInternalSkewness 4; maxConcave 80; minVol 1e-13;
    minTetQuality 1e-15; minArea -1; minTwist 0.02; minDeterminant 0.001; minFaceWeight 0.05;
    minVolRatio 0.01; minTriangleTwist -1; nSmoothScale 4; errorReduction 0.75;
}
"""


def foam() -> None:
    Path("theirs/constant/triSurface").mkdir(parents=True)
    trimesh.creation.icosphere(5).export("theirs/constant/triSurface/ball.stl")
    part: list[object] = ["theirs/constant/triSurface/ball.stl", "--outside", "--size", 0.125]
    part += ["--surface-size", 0.125 / 16, "--box", "-2,-2,-2,2,2,2"]
    ours = median(lambda: from_part(part, "case", "--format", "openfoam"), 3)
    shutil.copytree("case/system", "theirs/system")
    for name, text in ("blockMeshDict", BLOCK_MESH), ("snappyHexMeshDict", SNAPPY):
        head = f"FoamFile {{ version 2.0; format ascii; class dictionary; object {name}; }}\n"
        Path("theirs/system", name).write_text(head + text)
    with open("theirs/system/controlDict", "a") as control:
        control.write("writeFormat binary;\n")
    settings, started = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ}, time.perf_counter()
    for command in ["blockMesh"], ["snappyHexMesh", "-overwrite"]:
        log = subprocess.check_output(command, cwd="theirs", env=settings, text=True)
    seconds, cells = time.perf_counter() - started, int(re.findall(r"cells:(\d+)", log)[-1])
    print("The space around that sphere, in 32³ cells with four levels more on its surface")
    show(f"  ours, {ours.report['elements']:,} cells", ours.seconds, "s")
    show(f"  snappyHexMesh on one core, {cells:,}", seconds, "s")
    show("  against it", seconds / ours.seconds, "times", least=30)
    show("  if it were twice as fast on two", seconds / 2 / ours.seconds, "times", least=30)
    done = from_part(part, "case", "--format", "openfoam", "--fit", part[0])
    show("  ours, fitted", done.seconds, "s")


def peak_stress() -> float:
    """That of plate.inp under the tutorial's load."""
    shutil.copy(EXAMPLES / "pull.inp", ".")
    subprocess.run(["ccx", "pull"], check=True, capture_output=True)
    rows = Path("pull.frd").read_text().split("STRESS")[1].split("\n -3")[0].splitlines()
    return max(float(row[13:25]) for row in rows if row.startswith(" -1"))


def gmsh_plate(size: float) -> int:
    """Writes plate.inp from the true cylinder, with cells of this size on it, and counts them."""
    start_gmsh(ElementOrder=2)
    shapes = gmsh.model.occ
    box, hole = shapes.addBox(0, 0, 0, 100, 40, 5), shapes.addCylinder(50, 20, 0, 0, 0, 5, 5)
    shapes.cut([(3, box)], [(3, hole)])
    shapes.synchronize()
    gmsh.model.mesh.setSizeCallback(
        lambda _, __, x, y, *___: min(5, size + 0.4 * abs(abs(complex(x - 50, y - 20)) - 5))
    )
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.model.mesh.generate(3)
    tags, flat, _ = gmsh.model.mesh.getNodes()
    points = dict(zip(tags, flat.reshape(-1, 3), strict=True))
    tets = gmsh.model.mesh.getElementsByType(11)[1].reshape(-1, 10)[:, [*range(8), 9, 8]]
    gmsh.finalize()
    lines = ["*NODE", *("{}, {:.9f}, {:.9f}, {:.9f}".format(n, *at) for n, at in points.items())]
    lines += ["*ELEMENT, TYPE=C3D10, ELSET=EALL"]
    lines += [", ".join(map(str, [n, *tet])) for n, tet in enumerate(tets, 1)]
    lines += ["*NSET, NSET=XMIN", *(str(n) for n, at in points.items() if at[0] < 1e-6)]
    lines += ["*SURFACE, NAME=XMAX"]
    for n, tet in enumerate(tets, 1):
        for side, corners in enumerate([[0, 1, 2], [0, 1, 3], [1, 2, 3], [0, 2, 3]], 1):
            if all(points[node][0] > 100 - 1e-6 for node in tet[corners]):
                lines.append(f"{n}, S{side}")
    Path("plate.inp").write_text("\n".join(lines) + "\n")
    return len(tets)


def plate() -> None:
    count, due = gmsh_plate(0.35), peak_stress()
    show(f"The plate with a hole: Gmsh, {count:,} tetrahedra of order 2", due, "MPa")
    shutil.copy(EXAMPLES / "plate.stl", ".")
    for size in 2.5, 1.25, 0.625:
        text = (EXAMPLES / "plate.toml").read_text().replace("1.25", str(size))
        Path("plate.toml").write_text(text)
        flags = ["--cells", "tet", "--order", 2, "--fit", "plate.stl"]
        count = from_part(["plate.toml"], "plate.inp", *flags).report["elements"]
        found = peak_stress()
        show(f"  cells of {size} at the hole, {count:,} tetrahedra", found, "MPa")
    show("  error of the last", 100 * abs(found / due - 1), "%", most=3)


if __name__ == "__main__":
    run_parts(streamed, fitted, foam, plate)
