"""Isosurfaces beside VTK's Flying Edges, on two threads, with the volume in memory.

python benches/iso.py [sphere] [command] [gyroid] [head] [stored] [--quick]

--quick leaves out the two slow peers.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
import vtk  # type: ignore[import-untyped]
from harness import (
    MIB,
    OCTWEAVE,
    RELEASE,
    Ask,
    Run,
    build,
    interleaved,
    require,
    run,
    serving,
    show,
)
from numpy.typing import NDArray
from skimage.measure import marching_cubes
from vtkmodules.util.numpy_support import numpy_to_vtk

# Arrays are indexed [z, y, x], which is the memory order of VTK and of our raw files.
Array = NDArray[Any]
REPEATS = 5


def sphere(kind: type) -> Array:
    """Radius 188 in 512³, at 0 as floats and at 127.5 as bytes."""
    x = np.arange(512, dtype=np.float32) - 255.5
    inward: Array = 188 - np.sqrt(x**2 + x[:, None] ** 2 + x[:, None, None] ** 2)
    return np.asarray(inward if kind is np.float32 else np.clip(128 + 8 * inward, 0, 255), kind)


def gyroid() -> Array:
    angle = np.arange(512) * (2 * np.pi * 11 / 512)
    sin, cos = np.sin(angle).astype(np.float32), np.cos(angle).astype(np.float32)
    total: Array = sin * cos[:, None] + sin[:, None] * cos[:, None, None]
    return np.asarray(total + sin[:, None, None] * cos)


def head() -> Array:
    data = os.environ.get("OCTWEAVE_TEST_DATA") or sys.exit("set OCTWEAVE_TEST_DATA")
    image: Any = nibabel.load(Path(data) / "volumes/ch2.nii.gz")
    return np.ascontiguousarray(np.asarray(image.dataobj).T)


@contextmanager
def ours(array: Array, folder: Path) -> Iterator[Ask]:
    """Starts a process that holds the volume, and gives a maker of measures."""
    array.tofile(folder / "volume.raw")
    kind = "u8" if array.dtype == np.uint8 else "f32"
    command = [RELEASE / "examples/bench_iso", folder / "volume.raw", kind, *array.shape[::-1]]
    with serving(command) as ask:
        ask("read", 2)()
        (folder / "volume.raw").unlink()
        yield ask


def in_vtk(method: type, array: Array, value: float, normals: int) -> Callable[[], Run]:
    image = vtk.vtkImageData()
    image.SetDimensions(*array.shape[::-1])
    image.GetPointData().SetScalars(numpy_to_vtk(array.ravel()))  # type: ignore[no-untyped-call]

    def measure() -> Run:
        contour = method()
        contour.SetInputData(image)
        contour.SetValue(0, value)
        contour.SetComputeNormals(normals)
        contour.ComputeScalarsOff()
        contour.ComputeGradientsOff()
        started = time.perf_counter()
        contour.Update()
        seconds = time.perf_counter() - started
        surface = contour.GetOutput()
        return Run({"edge_vertices": surface.GetNumberOfPoints(), "surface": surface}, seconds, 0)

    return measure


def warm(measure: Callable[[], Run]) -> Callable[[], Run]:
    """The second of two runs. A virtual machine's host takes back memory that has been idle."""
    return lambda: [measure(), measure()][1]


def compare(name: str, array: Array, value: float, targets: list[float], folder: Path) -> None:
    """`targets` has the least ratio without an index, and perhaps that with one."""
    with ours(array, folder) as ask:
        for normals in (0, 1):
            title = f"{name}, normals {'on' if normals else 'off'}"
            measures = [ask("extract", 2, value, indexed, normals) for indexed in (0, 1)]
            measures.insert(0, in_vtk(vtk.vtkFlyingEdges3D, array, value, normals))
            measures.append(ask("extract", 1, value, 0, normals))
            peer, *found, alone = interleaved([warm(one) for one in measures], REPEATS)
            show(f"{title}: Flying Edges", peer.seconds * 1e3, "ms")
            for how, one, least in zip(("no index", "indexed"), found, [*targets, 0], strict=False):
                require(title, one.report["edge_vertices"], peer.report["edge_vertices"])
                ratio = peer.seconds / one.seconds
                show(f"  {how}, {one.seconds * 1e3:.1f} ms", ratio, "×", least=least)
            least = 1.7 if name == "gyroid" else 0
            show("  two threads against one", alone.seconds / found[0].seconds, "×", least=least)
        read, index = interleaved([ask("read", 2), ask("index", 2)], REPEATS)
    show(f"{name}: one read pass", read.seconds * 1e3, "ms")
    most = 2 if array.nbytes > 100 * MIB else 0
    show("  building the index", index.seconds / read.seconds, "passes", most=most)
    show("  its size", 100 * index.report["bytes"] / array.nbytes, "%", most=1)
    if "--quick" not in sys.argv:
        plain = in_vtk(vtk.vtkMarchingCubes, array, value, 1)()
        show("  plain marching over all cells (vtkMarchingCubes)", plain.seconds * 1e3, "ms")
        started = time.perf_counter()
        marching_cubes(array, value)  # type: ignore[no-untyped-call]
        show("  scikit-image", (time.perf_counter() - started) * 1e3, "ms")


def through_the_command(folder: Path) -> None:
    """The sphere with normals, from file to file. The command itself times its extraction."""
    array, raw, ply = sphere(np.float32), folder / "sphere.raw", folder / "sphere.ply"
    array.tofile(raw)
    flags = ["--shape", "512,512,512", "--dtype", "float32", "--value", 0, "--threads", 2]

    def command() -> Run:
        ply.unlink(missing_ok=True)
        return run([OCTWEAVE, "iso", raw, *flags, "-o", ply, "--json"])

    def pipeline() -> Run:
        ply.unlink(missing_ok=True)
        started, writer = time.perf_counter(), vtk.vtkPLYWriter()
        samples = np.fromfile(raw, np.float32).reshape(array.shape)
        writer.SetInputData(in_vtk(vtk.vtkFlyingEdges3D, samples, 0, 1)().report["surface"])
        writer.SetFileName(str(ply))
        writer.Write()
        with ply.open() as file:
            os.fsync(file.fileno())
        return Run({}, time.perf_counter() - started, 0)

    measures = [in_vtk(vtk.vtkFlyingEdges3D, array, 0, 1), pipeline, command]
    peer, whole, done = interleaved([warm(one) for one in measures], REPEATS)
    require("the vertices", done.report["edge_vertices"], peer.report["edge_vertices"])
    extract = done.report["seconds"]["extract"]
    show("the command: Flying Edges", peer.seconds * 1e3, "ms")
    show(f"  its extraction, {extract * 1e3:.1f} ms", peer.seconds / extract, "×", least=8)
    show("  Flying Edges with reading and writing", whole.seconds * 1e3, "ms")
    show(f"  the whole command, {done.seconds * 1e3:.0f} ms", whole.seconds / done.seconds, "×")
    show("  its peak memory", done.peak_bytes / MIB, "MiB")


def stored(folder: Path) -> None:
    """A sphere of radius 900 in 2048³ bytes, whose surface alone is larger than the budget."""
    raw, index, budget = folder / "big.raw", folder / "big.owv", ["--memory", "512MiB"]
    x = np.arange(2048, dtype=np.float32) - 1023.5
    across = x**2 + x[:, None] ** 2
    with raw.open("wb") as file:
        for z in x[:1024]:
            np.clip(128 + 8 * (900 - np.sqrt(across + z * z)), 0, 255).astype(np.uint8).tofile(file)
        file.flush()
        for plane in np.memmap(raw, np.uint8, "r", shape=(1024, 2048, 2048))[::-1]:
            plane.tofile(file)
    shape = ["--shape", "2048,2048,2048", "--dtype", "uint8"]
    made = run([OCTWEAVE, "index", raw, *shape, "-o", index, *budget, "--json"])
    raw.unlink()
    show(f"2048³ bytes: index, {made.seconds:.1f} s", made.peak_bytes / MIB, "MiB", most=512)
    ply = folder / "big.ply"
    found = run([OCTWEAVE, "iso", index, "--value", 127.5, "-o", ply, *budget, "--json"])
    report = found.report
    require("its volume", round(report["volume"] / (4 / 3 * np.pi * 900**3), 3), 1)
    title = f"  {report['triangles'] / 1e6:.0f} million triangles, {found.seconds:.1f} s"
    show(title, found.peak_bytes / MIB, "MiB", most=512)
    show("  bricks read", 100 * report["bricks_read"] / report["bricks"], "%")


def main() -> None:
    build()
    vtk.vtkSMPTools.SetBackend("STDThread")
    vtk.vtkSMPTools.Initialize(2)
    chosen = set(sys.argv[1:]) - {"--quick"} or {"sphere", "command", "gyroid", "head", "stored"}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if "sphere" in chosen:
            compare("sphere, f32", sphere(np.float32), 0, [5, 15], folder)
            compare("sphere, u8", sphere(np.uint8), 127.5, [5, 15], folder)
        if "command" in chosen:
            through_the_command(folder)
        if "gyroid" in chosen:
            compare("gyroid", gyroid(), 0.125, [2.5], folder)
        if "head" in chosen:
            compare("ch2", head(), 40.5, [2.5], folder)
        if "stored" in chosen:
            stored(folder)


if __name__ == "__main__":
    main()
