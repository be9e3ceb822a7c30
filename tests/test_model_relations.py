"""What a real model lacks for a simulation: derived fields, a fine surface, and ground points."""

import earth
import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from support import BASIN, ow, refused, save, write

HEIGHTS = np.random.default_rng(2).uniform(-1500, -100, (len(earth.Y), len(earth.X)))


def topography():
    axes = {
        name: [(name,), values, {"units": "m"}] for name, values in [("x", earth.X), ("y", earth.Y)]
    }
    return [
        "--topography",
        save({**axes, "z": [("y", "x"), HEIGHTS, {"units": "m"}]}, "ground.nc"),
        "--depth-from",
        "sea",
    ]


@pytest.mark.parametrize(
    ("vs", "relation", "expected"),
    [
        (200, "brocher", [1329.1, 1518.5, 13, 26]),
        (1000, "olsen", [2458.2, 2080.0, 20, 30]),
        (3500, "graves", [5956.8, 2707.5, 175, 350]),
        (2000, "brocher", [3592.7, 2333.2, 157.1, 314.2]),
    ],
)
def test_the_published_values(vs, relation, expected):
    source = write("layer.csv", f"thickness (m),vs (m/s)\n1000,{vs}\n")
    relations = f"qp={relation},rho=brocher,qs={relation},vp=brocher"
    report = earth.mesh(source, "--box", "0,0,-1000,1000,1000,0", "--derive", relations)
    fields = earth.elements()[3]
    assert [fields[name][0] for name in ("vp", "rho", "qs", "qp")] == pytest.approx(
        expected, abs=0.1
    )
    full = write("full.csv", f"thickness (m),vs (m/s),vp (m/s)\n1000,{vs},{fields['vp'][0]}\n")
    assert report["time_step"] == pytest.approx(
        earth.mesh(full, "--box", "0,0,-1000,1000,1000,0")["time_step"]
    )


def test_relations_take_each_elements_own_vs():
    ow("mesh", BASIN, "--fmax", 0.2, "-o", "cvm.owv")
    ow("export", "cvm.owv", "cvm.e", "--format", "etree")
    for source in (BASIN, "cvm.e"):
        report = earth.mesh(source, "--vs-min", 600, "--derive", "qs=graves,vp=brocher")
        assert report["warnings"] == ["--derive replaces the model's own vp"]
        fields = earth.elements()[3]
        assert fields["vs"].min() == 600 and np.allclose(fields["qs"], fields["vs"] / 20)
        assert np.allclose(
            fields["vp"],
            1000 * np.polyval([-0.0251, 0.2683, -0.8206, 2.0947, 0.9409], fields["vs"] / 1000),
        )


def test_relations_that_cannot_be_applied():
    mesh = [
        "mesh",
        earth.netcdf({"vs": earth.rock()["vs"]}),
        "--fmax",
        0.1,
        "-o",
        "a.owv",
        "--derive",
    ]
    assert "needs the field vp" in refused(*mesh, "rho=brocher", status=2)
    assert 'no relation "gardner"' in refused(*mesh, "rho=gardner", status=2)
    assert "names qs twice" in refused(*mesh, "qs=olsen,qs=graves", status=2)
    assert "for solids" in refused(*mesh, "vp=brocher", "--water", "fluid", status=2)


def test_a_models_q_is_not_left_out_in_silence():
    source = write(
        "layer.csv", "thickness (m),vp (m/s),vs (m/s),rho (kg/m3),qs\n1000,2000,1000,2000,30\n"
    )
    box = ["--box", "0,0,-1000,1000,1000,0"]
    (warning,) = earth.mesh(source, *box)["warnings"]
    assert "--fields vp,vs,rho,qs keeps it" in warning
    assert earth.mesh(source, *box, "--fields", "vp,vs,rho,qs")["warnings"] == []


@pytest.mark.parametrize("is_flat", [True, False])
def test_a_fine_surface_and_points_on_it(is_flat):
    earth.mesh(
        earth.netcdf(earth.rock()),
        "--surface-size",
        70,
        *([] if is_flat else topography()),
        fmax=0.05,
    )
    low, high, _, _ = earth.elements()
    places = np.random.default_rng(3).uniform(0, 8000, (300, 2))
    table = "name,x,y\n" + "".join(f"s,{x},{y}\n" for x, y in places) + "far,9000,0\n"
    found = ow("query", "a.owv", "--points", write("points.csv", table), "--on-ground")
    *rows, far = (
        [row[found["columns"].index(name)] for name in ("z", "element")] for row in found["rows"]
    )
    assert far == [None, None]
    for place, (z, element) in zip(places, rows, strict=True):
        column = np.flatnonzero(((low[:, :2] <= place) & (place < high[:, :2])).all(1))
        assert element == column[high[column, 2].argmax()] and z == high[element, 2]
        assert (high - low)[element].max() == 62.5
    real = 0 if is_flat else RegularGridInterpolator((earth.Y, earth.X), HEIGHTS)(places[:, ::-1])
    assert abs(np.array(rows)[:, 0] - real).max() < 150 and (high - low).max() >= 500
    (row,) = ow("query", "a.owv", "--point", "{},{}".format(*places[0]), "--on-ground")["rows"]
    assert row[2:4] == rows[0]
    assert "needs 2 numbers" in refused(
        "query", "a.owv", "--point", "1,1,0", "--on-ground", status=2
    )


def test_a_box_that_cuts_the_hills_off_gets_a_warning():
    source = write(
        "layer.csv", "thickness (m),vs (m/s),vp (m/s),rho (kg/m3)\n9000,2000,4000,2500\n"
    )
    hills = write("hills.csv", "x_m,y_m,z_m\n0,0,800\n4000,0,2000\n0,4000,900\n4000,4000,800\n")
    flags = ["--topography", hills, "--depth-from", "ground", "--surface-size", 200, "--box"]
    (warning,) = earth.mesh(source, *flags, "0,0,-4000,4000,4000,0")["warnings"]
    assert warning == "the ground rises to z = 2000 m, but --box cuts it off at 0 m"
    assert earth.mesh(source, *flags, "0,0,-4000,4000,4000,2000")["warnings"] == []

    quake = write("quake.csv", "x,y,burial,fx,fy,fz\n2000,2000,500,0,0,1\n")
    plan = ow("solve", "waves", "a.owv", "--sources", quake, "--duration", 9, "--dry-run")
    (ground,) = ow("query", "a.owv", "--point", "2000,2000", "--on-ground")["rows"]
    assert plan["hypocentre"][2] == ground[2] - 500 > 0
