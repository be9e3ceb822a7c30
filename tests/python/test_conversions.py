"""Other packages' types, and plots."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import pyvista
import shapely
import trimesh
from support import BASIN, ROOT

import octweave as ow

TURNED = [[0.8, -0.6, 0, 1], [0.6, 0.8, 0.3, 2], [0, 0, -1, 3], [0, 0, 0, 1]]
LABELS = 1 + (np.indices((8, 8, 8)).sum(axis=0) > 9)


def square():
    return ow.mesh(ow.Rule.shell((1, 1), 0.7, 5), bounds=((0, 0), (4, 2)))


def test_pyvista_and_meshio_agree_with_the_export():
    for mesh in ow.mesh(BASIN, fmax=0.1), square(), ow.mesh(LABELS, affine=TURNED):
        with mesh.transaction() as edit:
            edit.attach_to_nodes("u", mesh.points()[:, 0])
            edit.attach_to_elements("tag", b"abc")
        stored = pyvista.read(mesh.export("a.vtu")[0])
        for grid in mesh.to_pyvista(), pyvista.from_meshio(mesh.to_meshio()):
            for name in "points", "cells", "celltypes":
                assert np.array_equal(getattr(grid, name), getattr(stored, name))
            for name in mesh.fields | mesh.node_fields:
                assert np.array_equal(grid[name], stored[name])
        assert np.allclose(mesh.cells().corners, mesh.points()[mesh.elements()])


def test_discretize_has_the_same_cells():
    for mesh in ow.mesh(BASIN, fmax=0.2), square(), ow.mesh(LABELS, spacing=(-1, 2, 3)):
        tree = mesh.to_discretize()
        ids = mesh.locate(tree.cell_centers)
        assert sorted(ids) == list(range(len(mesh))) and tree.n_total_nodes == len(mesh.points())
        assert np.allclose(tree.h_gridded, mesh.cells().size[ids])
    mesh = ow.mesh(BASIN, fmax=0.2, roots=(5, 5, 3))
    with pytest.warns(UserWarning, match="padded"):
        ids = mesh.locate(mesh.to_discretize().cell_centers)
    assert sorted(ids[ids >= 0]) == list(range(len(mesh)))
    with pytest.raises(ValueError, match="turned"):
        ow.mesh(LABELS, affine=TURNED).to_discretize()


def test_a_quadtree_as_a_geodataframe():
    mesh = square()
    frame = mesh.to_geopandas("EPSG:32635")
    assert frame.area.sum() == frame.union_all().area == 8 and frame.crs.to_epsg() == 32635
    assert np.array_equal(mesh.locate(frame.centroid.get_coordinates()), frame.index)


def test_surfaces():
    surface = ow.isosurface(np.pad(LABELS, 1), 0.5)
    data = surface.to_pyvista()
    assert data.volume == pytest.approx(surface.volume) and surface.to_trimesh().is_watertight
    assert np.array_equal(data.point_data.active_normals, surface.normals)
    assert np.array_equal(surface.to_meshio().cells_dict["triangle"], surface.faces)
    empty = ow.isosurface(LABELS, 9)
    assert empty.to_pyvista().n_cells == len(empty.to_trimesh().faces) == 0
    for one in surface, empty:
        drawn = one.plot(color="red")
        drawn.figure.canvas.draw()
        assert len(drawn.get_paths()) == len(one.faces)
    plt.close("all")


def polygons(drawn):
    return np.array([shapely.Polygon(path.vertices) for path in drawn.get_paths()])


@pytest.mark.parametrize("z", [0, -100, -5000, -10000])
def test_a_slice_covers_the_domain_once_with_the_right_values(ax, z):
    mesh = ow.mesh(BASIN, fmax=0.1)
    drawn = mesh.plot(slice=f"z={z}", ax=ax, cmap="magma", vmin=0)
    shapes = polygons(drawn)
    assert shapely.area(shapes).sum() == 20000**2 and drawn.get_clim()[0] == 0
    centers = np.insert(shapely.get_coordinates(shapely.centroid(shapes)), 2, z, axis=1)
    assert np.array_equal(drawn.get_array(), mesh.query(centers)["vs"])


def test_slices_of_turned_grids(ax):
    shapes = polygons(ow.mesh(LABELS, affine=TURNED).plot(slice=("x", 2.1), ax=ax))
    assert shapely.area(shapes).sum() == pytest.approx(
        shapely.convex_hull(shapely.union_all(shapes)).area
    )
    values = np.random.default_rng(1).random((4, 5, 6))
    swapped = [[0, 0, 1, 0], [0, 2, 0, 0], [-1, 0, 0, 0], [0, 0, 0, 1]]
    drawn = ow.Volume(values, affine=swapped).plot(slice="z=-2.2", ax=ax)
    assert np.array_equal(drawn.get_array(), values[2])
    assert np.array_equal(ow.Volume(values[:, :, :1]).plot(ax=ax).get_array(), values[:, :, 0])
    with pytest.raises(ValueError, match="outside"):
        ow.Volume(values).plot(slice="y=9", ax=ax)


def test_flat_plots(ax):
    mesh, scene = square(), ow.separate(ROOT / "examples/houses.geojson")
    assert np.array_equal(mesh.plot(ax=ax).get_array(), mesh.cells().level)
    assert len(scene.plot(ax).get_segments()) == 6 * len(scene)
    regions = scene.voronoi()
    assert np.allclose(shapely.area(polygons(regions.plot(ax))), regions.area)
    ax.figure.canvas.draw()
    assert ax.get_xlim()[1] >= scene.bounds[1, 0]


def test_reprs():
    mesh, scene = ow.mesh(BASIN, fmax=0.1, output="a.owv"), ow.separate([(0, 0), (3, 4)])
    for thing, part in [
        (mesh, f"'a.owv': 3D, {len(mesh):,} elements"),
        (mesh.cells()[:3], "3 at levels"),
        (mesh.transaction(), "open"),
        (ow.Rule.everywhere(3), "level 3"),
        (ow.Volume(LABELS, units="mm"), "8 × 8 × 8 int64, extent 7 × 7 × 7 mm"),
        (ow.isosurface(np.pad([[[1]]], 1), 0.5), "at 0.5: 6 vertices, 8 faces"),
        (scene, "2D, 2 objects"),
        (scene.pairs(9), "1 apart"),
        (scene.nearest(), "from 5 to 5"),
        (scene.voronoi(), "2 objects"),
    ]:
        assert part in repr(thing)


def test_a_part_goes_to_fitted_tetrahedra():
    trimesh.creation.icosphere(3).export("ball.stl")
    ball = ow.mesh("ball.stl", size=0.4, surface_size=0.2)
    files = ball.export("ball.vtu", cells="tet", order=2, fit=Path("ball.stl"))
    assert files == [Path("ball.vtu")] and files.summary["min_dihedral"] > 8
    assert files.summary["volume"] == pytest.approx(trimesh.load("ball.stl").volume, rel=2e-3)
    air = ow.mesh("ball.stl", size=0.25, outside=True, box=((-2, -2, -2), (2, 2, 2)))
    found = air.export("case", format="openfoam").summary
    assert found["volume"] == pytest.approx(64 - 4.15, abs=0.25)
    with pytest.raises(ValueError, match="cells"):
        ball.export("ball.vtu", cells="prism")
