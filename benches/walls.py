"""Label surfaces beside VTK's surface nets and zmesh, a large Zarr, and the time of a picture.

    python benches/walls.py [nets] [own] [labels] [store] [picture]

It needs the installed package, GNU time, Debian's mricron-data, `pip install vtk zmesh zarr nibabel
scipy`, and 6 GB of memory. `picture` compares with the command that OCTWEAVE_BEFORE names, if any.
"""

import os
import resource
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
import zarr
import zmesh
from harness import MIB, OCTWEAVE, ROOT, Run, interleaved, require, run, run_parts, show
from numpy.typing import NDArray
from scipy import spatial
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkSMPTools
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersCore import vtkSurfaceNets3D

import octweave as ow

Image = NDArray[Any]


def timed(work: Callable[[], int]) -> Callable[[], Run]:
    """Work that returns its triangles, as a measure."""

    def measure() -> Run:
        started = time.perf_counter()
        return Run({"triangles": work()}, time.perf_counter() - started, 0)

    return measure


def cells(shape: tuple[int, ...], count: int) -> Image:
    seeds = np.random.default_rng(1).random((count, 3)) * shape
    nearest = spatial.KDTree(seeds).query(np.indices(shape).reshape(3, -1).T, workers=2)[1]
    return np.asfortranarray(1 + nearest.reshape(shape), np.uint32)


def images() -> Iterator[tuple[str, Image]]:
    atlas: Any = nibabel.load("/usr/share/mricron/templates/aal.nii.gz")
    yield "The AAL atlas", np.asfortranarray(atlas.dataobj)
    # VTK leaves walls open at the image's faces, so there is a border.
    yield "5,000 cells", np.asfortranarray(np.pad(cells((254, 254, 126), 5000), 1), np.uint16)


def ours(image: Image, smooth: int = 0) -> int:
    return len(ow.label_surfaces(image, smooth=smooth, threads=2).faces)


def surface_nets(image: Image, smooth: int) -> int:
    data, nets = vtkImageData(), vtkSurfaceNets3D()
    data.SetDimensions(*image.shape)
    data.GetPointData().SetScalars(numpy_to_vtk(image.ravel("F")))  # type: ignore[no-untyped-call]
    nets.SetInputData(data)
    nets.GenerateLabels(int(image.max()), 1, int(image.max()))
    nets.SetSmoothing(smooth > 0)
    nets.SetNumberOfIterations(smooth)
    nets.SetOutputMeshTypeToTriangles()
    nets.Update()
    return int(nets.GetOutput().GetNumberOfCells())


def nets() -> None:
    vtkSMPTools.SetBackend("STDThread")
    vtkSMPTools.Initialize(2)
    for name, image in images():
        for smooth, least in (0, 3), (20, 2):
            own, peer = interleaved(
                [timed(partial(work, image, smooth)) for work in (ours, surface_nets)], 9
            )
            require("triangles", own.report, peer.report)
            show(
                f"{name}, {smooth} iterations, {own.report['triangles']:,} triangles",
                1e3 * own.seconds,
                "ms",
            )
            show(
                f"  against VTK's {1e3 * peer.seconds:.0f} ms",
                peer.seconds / own.seconds,
                "times",
                least=least,
            )


def own() -> None:
    def each(image: Image) -> int:
        found = ow.label_surfaces(image, normals=False, threads=2)
        return sum(len(surface.faces) for surface in found.values())

    def peer(image: Image) -> int:
        mesher = zmesh.Mesher((1, 1, 1))
        mesher.mesh(image, close=True)
        return sum(len(mesher.get(label).faces) for label in mesher.ids())

    for name, image in images():
        found, theirs = interleaved([timed(partial(work, image)) for work in (each, peer)], 5)
        show(f"{name}, each label's own surface", 1e3 * found.seconds, "ms")
        show(
            f"  against zmesh's {1e3 * theirs.seconds:.0f} ms",
            theirs.seconds / found.seconds,
            "times",
            least=5,
        )


def labels() -> None:
    """The same cells with few labels and with many, and then few large cells."""
    many = cells((256, 256, 256), 100_000)
    choices = [many, np.asfortranarray(many % 100 + 1), cells((256, 256, 256), 100)]
    runs = interleaved([timed(partial(ours, image)) for image in choices], 7)
    first, *others = (1e9 * done.seconds / done.report["triangles"] for done in runs)
    show("A triangle among 100,000 labels", first, "ns")
    for what, other in zip(["the same cells in 100 labels", "100 cells"], others, strict=True):
        show(f"  against {what}", first / other, "times", most=1.5)


def store() -> None:
    """4,096 round cells of 40 to 56 voxels across, and then 512 cells that fill the image."""
    radii = np.linalg.norm(np.indices((64, 64, 64)) - 31.5, axis=0)
    packed = cells((256, 256, 256), 512)
    for name in "round cells", "packed cells":
        array = zarr.create_array(
            "a.zarr", shape=(1024,) * 3, dtype="u4", chunks=(64,) * 3, overwrite=True
        )
        for n, at in enumerate(np.ndindex(16, 16, 16)):
            part = packed[*(slice(16 * own, 16 * own + 16) for own in at)]
            array.blocks[at] = (
                (n + 1) * (radii < 20 + n % 9)
                if name[0] == "r"
                else part.repeat(4, 0).repeat(4, 1).repeat(4, 2)
            )
        flags = ["--threads", 2, "--memory", "512MiB", "--json"]

        def extract(flags: list[object] = flags) -> Run:
            Path("a.vtp").unlink(missing_ok=True)
            return run([OCTWEAVE, "iso", "a.zarr", "--walls", "all", "-o", "a.vtp", *flags])

        found, read = interleaved(
            [extract, timed(lambda: np.size(zarr.open_array("a.zarr")[:]))], 3
        )
        print(f"1024³ labels of 32 bits, {name}: {found.report['triangles']:,} triangles")
        show("  read by zarr-python", read.seconds, "s")
        show(
            "  read and extracted, against that",
            found.report["seconds"]["extract"] / read.seconds,
            "times",
            most=2,
        )
        show(
            f"  with {found.report['bytes'] / MIB:,.0f} MiB written",
            found.seconds / read.seconds,
            "times",
            most=2,
        )
        show("  peak memory", found.peak_bytes / MIB, "MiB", most=512)


def picture() -> None:
    def draw(program: object) -> Run:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        run(
            [
                program,
                "iso",
                ROOT / "examples/scan.nrrd",
                "--value",
                100,
                "--close",
                "-o",
                "a.png",
                "--json",
            ]
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return Run({}, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, 0)

    programs = [OCTWEAVE, *filter(None, [os.environ.get("OCTWEAVE_BEFORE")])]
    now, *earlier = interleaved([partial(draw, program) for program in programs], 9)
    show("The scan's picture, in processor time", now.seconds, "s")
    for done in earlier:
        show(f"  against {done.seconds:.2f} s before", done.seconds / now.seconds, "times", least=4)


if __name__ == "__main__":
    run_parts(nets, own, labels, store, picture)
