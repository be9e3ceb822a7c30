"""Elasticity and conduction, beside a direct solve, CalculiX and exact answers."""

import re
from pathlib import Path

import meshio
import nrrd
import numpy as np
import pytest
from PIL import Image
from statics import PAIRS, Oracle, blobs, composite, lame, meshed
from support import BASIN, flat, mpirun, ow, recipe, refused, run, with_peak, write
from test_solvers import calculix
from volume_files import TURN

TIGHT = ["--tolerance", 1e-11]
ONE = ["--modulus", 200, "--poisson", 0.3]
BRICK = (0.5, 0.8, 1.1)
#: Each label's modulus, Poisson's ratio and density.
MATERIALS = np.array([[0, 0, 0], [2e4, 0.3, 2], [2, 0.45, 1], [300, -0.2, 5]])


def table():
    rows = "".join(f"{n},{e},{nu},{rho}\n" for n, (e, nu, rho) in enumerate(MATERIALS))
    return ["--material-table", write("m.csv", f"label,modulus,poisson,density\n{rows}")]


def conductivities(*values):
    rows = "".join(f"{n},{k}\n" for n, k in enumerate(values, 1))
    return ["--material-table", write("k.csv", f"label,conductivity\n{rows}")]


def solve(kind, *flags, **options):
    report = ow("solve", kind, "a.owv", *flags, *TIGHT, "-o", "out.owv", **options)
    assert report["residual"] <= 1e-11
    return report, flat("out.owv", "solved")


def assert_fields(found, due, tolerance=1e-6):
    """Components of one tensor are compared on one scale."""
    for name, values in due.items():
        scale = max(abs(v).max() for key, v in due.items() if key[:-2] == name[:-2])
        assert abs(found[name] - values).max() <= tolerance * scale, name


def oracle_of_composite(seed, axes=BRICK):
    report = meshed(composite(seed), axes=axes)
    assert report["hanging_edge"] and report["hanging_face"]
    oracle = Oracle()
    return oracle.elastic(*MATERIALS[oracle.tables["label"], :2].T)


@pytest.mark.parametrize(("seed", "axis"), [*enumerate("xyz")])
def test_compression_beside_a_direct_solve(seed, axis):
    oracle, along = oracle_of_composite(seed), np.eye(3)[seed]
    lengths, upper = np.ptp(oracle.points, axis=0), f"{axis}max"
    moved = 0.02 * lengths[seed]
    u, forces = oracle.solve(oracle.prescribing(**{f"{axis}min": 0 * along, upper: -moved * along}))
    report, found = solve("elastic", *table(), "--compress", axis, "--strain", 0.02)
    assert_fields(found, due := oracle.fields(u))
    reaction = (u * forces).sum() / moved
    strains = np.sqrt(2 * due["energy_density"] / MATERIALS[oracle.tables["label"], 0])
    critical = np.percentile(strains, 98, weights=oracle.volumes, method="inverted_cdf")
    figures = {
        "reaction": reaction,
        "stiffness": reaction / moved,
        "apparent_modulus": reaction / 0.02 / lengths.prod() * lengths[seed],
        "mean_energy_density": np.average(due["energy_density"], weights=oracle.volumes),
        "max_energy_density": due["energy_density"].max(),
        "max_von_mises": due["von_mises"].max(),
        "max_displacement": np.linalg.norm(u, axis=1).max(),
        "unknowns": 3 * (~(oracle.on(upper) | oracle.on(f"{axis}min")))[oracle.anchored].sum(),
    }
    assert {key: report[key] for key in figures} == pytest.approx(figures, rel=1e-6)
    assert report["failure_load"] == pytest.approx(reaction * 0.007 / critical, rel=2e-3)


def test_supports_and_loads_beside_a_direct_solve():
    oracle, nan = oracle_of_composite(3), np.nan
    gravity, traction = np.array([0.1, 0, -0.3]), np.array([0.02, -0.05, 0.01])
    on_side = oracle.on("ymax")[oracle.elements]
    areas = oracle.volumes / oracle.sizes / abs(oracle.edges[:, 1]).max() * (on_side.sum(1) == 4)
    masses = oracle.volumes * MATERIALS[oracle.tables["label"], 2]
    loads = np.outer(oracle.at_nodes(masses / 8), gravity)
    loads += np.outer(oracle.at_nodes(areas / 4, on_side), traction)
    given = oracle.prescribing(zmin=[nan, 0, 0], xmin=[0, nan, nan], xmax=[0.01, nan, nan])
    held = ["--fix", "zmin:yz", "--fix", "xmin:x", "--move", "xmax:0.01,,"]
    loaded = ["--traction", "ymax:0.02,-0.05,0.01", "--gravity", "0.1,0,-0.3"]
    report, found = solve("elastic", *table(), *held, *loaded)
    assert_fields(found, oracle.fields(oracle.solve(given, loads)[0]))
    total = np.sum([reaction["force"] for reaction in report["reactions"]], axis=0)
    assert total == pytest.approx(-loads.sum(0), rel=1e-7)


def test_the_tensor_beside_a_direct_solve():
    oracle, columns = oracle_of_composite(4), []
    outside = np.any([oracle.on(axis + end) for axis in "xyz" for end in ("min", "max")], axis=0)
    for i, j in PAIRS.values():
        strain = np.outer(np.eye(3)[i], np.eye(3)[j])
        moved = np.where(outside[:, None], oracle.points @ (strain + strain.T) / 2, np.nan)
        fields = oracle.fields(oracle.solve(moved)[0])
        columns.append([fields[f"stress_{name}"] @ oracle.volumes for name in PAIRS])
    report, found = solve("elastic", *table(), "--tensor")
    due = np.transpose(columns) / np.ptp(oracle.points, axis=0).prod()
    assert abs(report["stiffness"] - due).max() < 1e-8 * due.max()
    assert found["von_mises_xy"] == pytest.approx(0.01 * fields["von_mises"], rel=1e-4)


@pytest.mark.parametrize(("seed", "axis"), [*enumerate("xyz")])
def test_conduction_beside_a_direct_solve(seed, axis):
    labels, each = composite(seed + 5, (24, 20, 18)), np.array([0, 1e4, 1, 30])
    meshed(labels, axes=BRICK)
    oracle = Oracle()
    k, lengths = each[oracle.tables["label"]], np.ptp(oracle.points, axis=0)
    given = oracle.prescribing(**{f"{axis}min": 1, f"{axis}max": 0})
    potential, flows = oracle.conducting(k).solve(given)
    report, found = solve("conduction", *conductivities(*each[1:]), "--axis", axis)
    flux = -k * oracle.gradients(potential)[:, 0].T
    assert_fields(found, {"potential": potential[:, 0]})
    assert_fields(found, {f"flux_{name}": own for name, own in zip("xyz", flux, strict=True)})
    effective = (potential * flows).sum() * lengths[seed] ** 2 / lengths.prod()
    assert report["effective_conductivity"] == pytest.approx(effective, rel=1e-9)
    assert report["tortuosity"] == pytest.approx(each[labels].mean() / effective, rel=1e-9)


def test_beside_calculix():
    meshed(composite(1), axes=BRICK)
    ow("export", "a.owv", "a.inp")
    sections = "".join(
        f"*MATERIAL, NAME=M{n}\n*ELASTIC\n{e}, {nu}\n"
        f"*SOLID SECTION, ELSET=LABEL_{n}, MATERIAL=M{n}\n"
        for n, (e, nu) in enumerate(MATERIALS[1:, :2], 1)
    )
    held = "*BOUNDARY\nZMIN, 1, 3\nZMAX, 1, 1, 0.03\nZMAX, 3, 3, -0.1"
    due = calculix(f"{sections}*STEP\n*STATIC\n{held}\n*NODE PRINT, NSET=NALL\nU", "")[:, 1:]
    _, found = solve("elastic", *table(), "--fix", "zmin", "--move", "zmax:0.03,,-0.1")
    assert_fields(found, dict(zip(["ux", "uy", "uz"], due.T, strict=True)), 2e-6)


def graded_block():
    """Eight levels, which all but a few elements skip."""
    domain = "min = [0, 0, 0]\nmax = [3, 1, 2]\nroots = [2, 1, 1]"
    source = recipe("level = 9\nball = { center = [0.9, 0.3, 0.2], radius = 1e-4 }", domain=domain)
    assert ow("mesh", source, "--balance", "edge", "-o", "a.owv")["hanging_face"] > 100


@pytest.mark.parametrize(
    "flags",
    [
        "--compress z --ends sliding",
        "--fix xmin:x --fix ymin:y --fix zmin:z --traction zmax:0,0,-2",
        "--fix xmin:x --fix ymin:y --fix zmin:z --move zmax:,,-0.02",
    ],
)
def test_the_patch_test(flags):
    graded_block()
    report, found = solve("elastic", *ONE, *flags.split())
    due = {f"stress_{name}": np.array(-2.0 * (name == "zz")) for name in PAIRS}
    assert_fields(found, due)
    assert report["reaction"] == pytest.approx(6, rel=1e-9)
    centre = [1.5, 0.5, 0] if "sliding" in flags else 0
    moved = (found["points"] - centre) * [0.003, 0.003, -0.01]
    assert_fields(found, dict(zip(["ux", "uy", "uz"], moved.T, strict=True)), 1e-8)


def test_one_material_has_its_own_tensor():
    graded_block()
    first, mu = lame(200, 0.3)
    due = np.diag([2 * mu] * 3 + [mu] * 3) + first * np.outer(*[[1, 1, 1, 0, 0, 0]] * 2)
    assert abs(solve("elastic", *ONE, "--tensor")[0]["stiffness"] - due).max() < 1e-7


@pytest.mark.parametrize("axis", "xz")
def test_layers_in_series_and_in_parallel(axis):
    layers, moduli = np.repeat([1, 2, 1], [9, 3, 8]).astype("u1"), np.array([0, 1e4, 1])
    assert meshed(np.broadcast_to(layers, (12, 8, 20)), axes=BRICK)["hanging_face"]
    due = moduli[layers].mean() if axis == "x" else 1 / np.mean(1 / moduli[layers])
    report = solve("conduction", *conductivities(1e4, 1), "--axis", axis)[0]
    assert report["effective_conductivity"] == pytest.approx(due, rel=1e-9)
    source = write("m.csv", "label,modulus,poisson\n1,1e4,0\n2,1,0\n")
    report = solve("elastic", "--material-table", source, "--compress", axis)[0]
    assert report["apparent_modulus"] == pytest.approx(due, rel=1e-9)


@pytest.mark.parametrize("turn", [np.eye(3)[[2, 0, 1]], np.diag([1, -1, -1]), -np.eye(3), TURN])
def test_a_turned_or_mirrored_image_gives_the_turned_answer(turn):
    strain = np.array([[1, 2, 3], [2, -4, 5], [3, 5, 6.0]])

    def stress(turn):
        meshed(composite(2), axes=np.diag(BRICK) @ turn)
        turned = turn.T @ strain @ turn
        voigt = [turned[i, j] * (1 + (i != j)) for i, j in PAIRS.values()]
        xx, yy, zz, yz, xz, xy = np.dot(solve("elastic", *ONE, "--tensor")[0]["tensor"], voigt)
        axis = "xyz"[abs(turn[0]).argmax()]
        figures = [
            solve("elastic", *ONE, "--compress", axis)[0]["stiffness"],
            solve("conduction", "--conductivity", 2, "--axis", axis)[0]["tortuosity"],
        ]
        return [*(turn @ [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]] @ turn.T).ravel(), *figures]

    assert stress(turn) == pytest.approx(stress(np.eye(3)), rel=1e-7)


def test_a_modulus_law_and_wave_speeds():
    meshed(50 + 10 * blobs((8, 9, 10), 0), "--threshold", 5, "--max-size", 2)
    oracle = Oracle()
    oracle.elastic(0.5 * oracle.tables["grey"] ** 1.7, 0.3)
    u = oracle.solve(oracle.prescribing(zmin=[0, 0, 0], zmax=[0, 0, -0.1]))[0]
    found = solve("elastic", "--modulus-law", "0.5,1.7", "--compress", "z")[1]
    assert_fields(found, oracle.fields(u))

    ow("mesh", BASIN, "--fmax", 0.06, "--balance", "edge", "-o", "a.owv")
    oracle = Oracle("a.owv")
    vp, vs, rho = (oracle.tables[name].astype(float) for name in ("vp", "vs", "rho"))
    poisson = (vp**2 / 2 - vs**2) / (vp**2 - vs**2)
    oracle.elastic(2 * rho * vs**2 * (1 + poisson), poisson)
    weights = np.outer(oracle.at_nodes(rho * oracle.volumes / 8), [0, 0, -9.8])
    u = oracle.solve(oracle.prescribing(zmin=[0, 0, 0]), weights)[0]
    assert_fields(solve("elastic", "--fix", "zmin", "--gravity", "0,0,-9.8")[1], oracle.fields(u))


def foam(shape=(32, 28, 36)):
    """Struts of two labels, with loose pieces and with voxels that touch by an edge or a corner."""
    meshed(np.digitize(blobs(shape, 7, 1.5), [0.3, 1]).astype("u1"))
    return ["--material-table", write("m.csv", "label,modulus,poisson\n1,5,0.3\n2,90,0.2\n")]


@pytest.mark.parametrize("ranks", [0, 3])
def test_threads_and_ranks_give_the_same_answer(ranks):
    material, options = foam(), {"launcher": mpirun(ranks)} if ranks else {}
    for command, figure, field in [
        (["elastic", *material, "--compress", "y", "--ends", "sliding"], "stiffness", "von_mises"),
        (
            ["elastic", *material, "--fix", "xmin", "--traction", "xmax:0,1,0"],
            "reaction",
            "stress_xy",
        ),
        (["conduction", "--conductivity", 1, "--axis", "z"], "tortuosity", "potential"),
    ]:
        due, fields = solve(*command, "--threads", 1)
        report, found = solve(*command, "--threads", 1 if ranks else 3, **options)
        assert report[figure] == pytest.approx(due[figure], rel=1e-8)
        assert report["iterations"] <= 1.3 * due["iterations"]
        assert all(report[key] == due[key] > 0 for key in ("unknowns", "loose_pieces"))
        assert_fields(found, {name: fields[name] for name in (field, "left_out")}, 1e-5)


def test_loose_pieces_are_left_out_and_counted():
    image = np.zeros((12, 8, 8), "u1")
    image[:4, :4] = 1
    meshed(image)
    due = solve("elastic", *ONE, "--compress", "z")[0]["stiffness"]
    image[6:8, 2:4, 2:4] = image[10, 6, 3:6] = 1
    meshed(image)
    report, found = solve("elastic", *ONE, "--compress", "z")
    assert (report["loose_pieces"], report["loose_elements"]) == (2, 4)
    assert report["stiffness"] == pytest.approx(due)
    loose = found["points"][found["elements"]].mean(1)[:, 0] > 5
    assert np.array_equal(found["left_out"], loose) and not found["von_mises"][loose].any()
    report = solve("conduction", "--conductivity", 3, "--axis", "z")[0]
    assert report["tortuosity"] == pytest.approx(image.sum() / 128)
    image[11] = 1
    meshed(image)
    report = solve("conduction", "--conductivity", 3, "--axis", "x")[0]
    assert (report["effective_conductivity"], report["tortuosity"]) == (0, None)
    assert "no path" in report["warnings"][-1]


def test_a_slender_beam_bends_as_a_beam():
    meshed(np.ones((400, 8, 8), "u1"), "--labels", "--max-size", 1)
    flags = ["--modulus", 1e6, "--poisson", 0, "--fix", "xmin", "--traction", "xmax:0,0,1"]
    report = ow("solve", "elastic", "a.owv", *flags)
    assert report["max_displacement"] == pytest.approx(64 * 400**3 / (3e6 * 8**4 / 12), rel=0.01)
    assert report["iterations"] < 40


def test_the_bone(models):
    ow(
        "mesh",
        models.parent / "statics/trabecular.nrrd",
        "--labels",
        "--max-size",
        1,
        "-o",
        "a.owv",
    )
    report = ow("solve", "elastic", "a.owv", "--modulus", 1e4, "--poisson", 0.3, "--compress", "z")
    assert [report["stiffness"], report["reaction"]] == pytest.approx([935.13, 71.519], rel=1e-4)
    found = [report["failure_load"], report["mean_energy_density"]]
    assert found == pytest.approx([50.933, 0.059093], rel=1e-3) and report["iterations"] < 25


def test_results_go_to_export_query_and_plot():
    meshed(composite(0))
    found = solve("elastic", *ONE, "--compress", "z")[1]
    assert ow("check", "out.owv")["elements"] == len(found["label"])
    ow("export", "out.owv", "a.vtu")
    vector = meshio.read("a.vtu").point_data["displacement"]
    assert np.array_equal(vector.T, [found["ux"], found["uy"], found["uz"]])
    corners = found["elements"][17]
    point = ",".join(map(str, found["points"][corners].mean(0)))
    answer = ow("query", "out.owv", "--point", point)
    row = dict(zip(answer["columns"], *answer["rows"], strict=True))
    assert row["uz"] == pytest.approx(found["uz"][corners].mean())
    assert row["von_mises"] == pytest.approx(found["von_mises"][17])
    for name in "uz", "energy_density":
        ow("plot", "out.owv", "--field", name, "--slice", "y=4", "-o", "a.png")
        assert len(Image.open("a.png").getcolors(1 << 20)) > 50
    # A result can be solved on again, and its fields are replaced.
    Path("out.owv").rename("a.owv")
    again = solve("elastic", *ONE, "--compress", "z", "--strain", 0.02)[1]
    assert_fields(again, {"uz": 2 * found["uz"]})


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--traction zmax:0,0,1", 1, "not held: nothing supports it"),
        ("--fix zmin:z --traction zmax:0,0,1", 1, "not held: it is free to slide along x"),
        ("--fix zmin:z --fix xmin:y --fix ymin:x --gravity 0,0,1 --density 1", 1, "free to turn"),
        ("--fix zmin --move xmax:1,0,0", 1, "xmax is empty\n  the body lies between x = -0.5"),
        ("--compress z --max-iterations 1 --tolerance 1e-14", 1, "the residual is"),
        ("--compress z --tolerance 1e-30", 1, "did not converge"),
        ("--compress z --memory 20MiB", 1, "budget"),
        ("--fix zmin", 2, "nothing loads the body"),
        ("--fix top --traction zmax:0,0,1", 2, "none of the face sets"),
        ("--fix zmin --gravity 0,0,1", 2, "--gravity needs --density"),
        ("--compress z --tensor", 2, "does not go with"),
        ("--compress z --strain nan", 2, "--strain"),
    ],
)
def test_a_load_case_is_refused_with_its_cause(flags, status, cause):
    image = np.ones((10, 8, 8), "u1")
    image[9] = 0
    meshed(image, "--labels", "--max-size", 1)
    command = ["solve", "elastic", "a.owv", *ONE, *flags.split(), "-o", "out.owv"]
    assert cause in refused(*command, status=status)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,5,0.3\n3,5,0.3", "the label 2 has no material"),
        ("1,5,0.3\n2,5,0.5", "line 3: poisson is 0.5"),
        ("1,5,-1", "line 2: poisson is -1"),
        ("1,-5,0.3", "line 2: the modulus is -5"),
        ("1,5,0.3\n1,6,0.3", "line 3: the label 1 has a row already"),
        ("1,5", "line 2"),
    ],
)
def test_a_material_is_refused_with_its_cause(text, cause):
    meshed(composite(0))
    command = ["solve", "elastic", "a.owv", "--compress", "z", "-o", "out.owv"]
    source = write("m.csv", f"label,modulus,poisson\n{text}\n")
    assert cause in refused(*command, "--material-table", source)
    assert "between -1 and 0.5" in refused(*command, "--modulus", 1, "--poisson", 0.5, status=2)


@pytest.mark.parametrize("kind", ["elastic", "conduction", "graded"])
def test_the_advised_memory_is_enough(kind):
    if kind == "graded":
        ow("mesh", BASIN, "--fmax", 0.45, "--balance", "edge", "-o", "a.owv")
    else:
        meshed((blobs((96, 96, 96), 1) > 0).astype("u1"))
    problem = {
        "elastic": ["elastic", "a.owv", *ONE, "--compress", "z"],
        "conduction": ["conduction", "a.owv", "--conductivity", 1, "--axis", "z"],
        "graded": ["elastic", "a.owv", "--compress", "z"],
    }[kind]
    command = ["solve", *problem, "--tolerance", 1e-2, "-o", "out.owv"]
    advice = re.search(r"--memory (\d+)MiB", refused(*command, "--memory", "70MiB"))[1]
    peak = with_peak(*command, "--memory", f"{advice}MiB")[1]
    assert 0.4 < peak / 2**20 / int(advice) < 1


def test_likely_slips_get_a_message():
    image = np.ones((6, 6, 9), "u1")
    image[:, :, 6] = 0
    meshed(image[:, :, :7], "--labels")
    command = ["solve", "elastic", "a.owv", "--compress", "x"]
    assert "is a fraction" in ow(*command, *ONE, "--strain", 1)["warnings"][0]
    table = write("m.csv", "label,modulus,poisson\n0,1,0.3\n1,5,0.3\n")
    assert "--keep-background" in ow(*command, "--material-table", table)["warnings"][0]
    meshed(image, "--labels")
    loads = ["--fix", "zmin", "--traction", "zmax:0,0,1"]
    assert "no face with a traction is joined" in refused(*command[:3], *ONE, *loads)


def test_the_summary_names_the_units():
    header = {"space directions": np.eye(3), "space dimension": 3, "space units": ["um"] * 3}
    nrrd.write("a.nrrd", np.ones((3, 3, 3), "u1"), header)
    ow("mesh", "a.nrrd", "--labels", "-o", "a.owv")
    summary = run("solve", "elastic", "a.owv", "--compress", "x", *ONE).stdout
    assert "lengths in um, and forces in the modulus's unit × um²" in summary
