"""`--device gpu`, on the first adapter: a real GPU, or else Mesa's lavapipe."""

import functools
import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import shapely
import xarray
from support import ROOT, mpirun, ow, refused, run, skip, with_peak, write
from test_waves import QUAKE, basin, killed_after_checkpoints, results, solve

GPU = ["--device", "gpu"]
SAMPLED = ["--method", "sampled", *GPU]
HOUSES = ROOT / "examples/houses.geojson"
NO_DRIVER = {**os.environ, "VK_DRIVER_FILES": "none.json", "VK_ICD_FILENAMES": "none.json"}


@functools.cache
def adapters():
    return ow("devices")["adapters"]


@pytest.fixture(autouse=True)
def adapter():
    return adapters()[0] if adapters() else skip("there is no GPU adapter")


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    """Makes the environment of a lavapipe that has the faults of vulkan_faults.c."""
    found = sorted(Path("/usr/share/vulkan/icd.d").glob("lvp_icd*.json"))
    if not found or not Path("/usr/include/vulkan").exists():
        skip("lavapipe or Vulkan's headers are not installed")
    folder, manifest = tmp_path_factory.mktemp("driver"), json.loads(found[0].read_text())
    real, manifest["ICD"]["library_path"] = manifest["ICD"]["library_path"], f"{folder}/faults.so"
    source = ROOT / "tests/vulkan_faults.c"
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", folder / "faults.so"], check=True)
    path = write(f"{folder}/faults.json", json.dumps(manifest))
    chosen = {"VK_DRIVER_FILES": path, "VK_ICD_FILENAMES": path, "REAL_DRIVER": real}
    return lambda **faults: {**os.environ, **chosen, **{k: str(v) for k, v in faults.items()}}


def motion():
    """Each station's displacement and velocity, and each map."""
    found = {}
    for path in Path("out/stations").glob("*.csv"):
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        found |= {f"{path.stem} u": table[:, 1:4], f"{path.stem} v": table[:, 4:]}
    for path in Path("out").glob("*.nc"):
        with xarray.open_dataset(path) as maps:
            found |= {name: values.to_numpy().astype(float) for name, values in maps.items()}
    return found


def assert_close(found, expected):
    assert found.keys() == expected.keys() and len(expected) >= 5
    for name, values in expected.items():
        assert (np.isnan(found[name]) == np.isnan(values)).all()
        error, size = (np.nansum(x**2) ** 0.5 for x in (found[name] - values, values))
        assert error < 1e-4 * size, name


def rupture():
    """An SRF file with slip rates that start at different times."""
    points = (
        f"{-122.47 + 0.003 * n} 47.53 {1 + 0.2 * n} 40 70 1e10 {0.3 * n} 0.4\n"
        "80 100 6 0 0 0 0\n0 50 100 70 30 0\n"
        for n in range(7)
    )
    return "1.0\nPOINTS 7\n" + "".join(points)


@pytest.mark.parametrize("case", ["basin", "attenuating hills", "boxes", "rupture", "many forces"])
def test_waves_are_those_of_the_processor(case, adapter):
    inputs, flags = {}, ["--snapshots", 3]
    if case == "attenuating hills":
        write("ground.csv", "x,y,z\n0,0,-1900\n20000,0,-100\n0,20000,-500\n20000,20000,0\n")
        hills = ["--topography", "ground.csv", "--depth-from", "ground"]
        basin("--derive", "qs=graves", *hills, fmax=0.1)
    elif case == "boxes":
        basin("--roots", "2x3x2", "--derive", "qs=graves", fmax=0.08)
        flags = ["--sides", "free"]
    elif case == "rupture":
        zone = "+proj=tmerc +lon_0=-122.5 +lat_0=47.5"
        write(
            "layers.csv",
            "depth(m),vp(m/s),vs(m/s),rho(kg/m3)\n0,2000,900,2000\n900,5000,2800,2600\n",
        )
        box = ["--box", "0,0,-8000,8000,8000,0", "--projection", zone]
        ow("mesh", "layers.csv", *box, "--fmax", 0.15, "-o", "a.owv")
        inputs = {"sources": rupture(), "stations": "name,x,y\nA,6000,1000\n"}
    else:
        basin(fmax=0.1)
    if case == "many forces":
        rows = (f"7000,9000,-2000,{n}e9,0,3e11,{4 + n / 300}\n" for n in range(600))
        inputs = {"sources": "x,y,z,fx,fy,fz,time\n" + "".join(rows)}
    command = solve(*flags, "--sigma", 0.6, **inputs, duration=9)
    report, expected = ow(*command), motion()
    assert (report["device"], report["adapter"]) == ("cpu", None)
    found = ow(*command, *GPU)
    assert (found["device"], found["adapter"]) == ("gpu", adapter["name"])
    assert 60 < found["bytes_per_step"] / found["elements"] < 400
    warned = any("slower than --device cpu" in warning for warning in found["warnings"])
    assert warned == (adapter["kind"] == "software")
    assert_close(motion(), expected)


def test_small_buffers_and_ranks_give_the_same_bytes(faulty):
    assert basin("--derive", "qs=graves")["elements"] > 4 * 8192
    many = "name,x,y\n" + "".join(f"s{n},{7000 + 90 * n},{9000 + 50 * n}\n" for n in range(40))
    command = solve("--sigma", 0.1, "--snapshots", 0.5, stations=many, duration=1.6)
    _, on_cpu = ow(*command), motion()
    _, expected = ow(*command, *GPU, env=faulty()), results()
    assert_close(motion(), on_cpu)
    small = faulty(BINDING=900_000)
    assert ow("devices", env=small)["adapters"][0]["max_binding"] == 900_000
    report = ow(*command, *GPU, env=small)
    assert results() == expected and 28 * report["elements"] > 900_000
    ow(*command, *GPU, env=small, launcher=mpirun(3))
    assert results() == expected


def test_a_checkpoint_serves_either_device():
    basin("--derive", "qs=graves", fmax=0.1)
    flags = ["--snapshots", 2, "--sigma", 0.3]
    _, exact = ow(*solve(*flags, *GPU, duration=9)), results()
    expected = motion()
    command = solve(*flags, "--checkpoint", 1e-5, duration=9)
    killed_after_checkpoints([*command, *GPU], 7)
    shutil.copytree("out", "kept", ignore=shutil.ignore_patterns(".*"))
    assert ow(*solve(*flags, *GPU, "--resume", duration=9))["resumed_at"] > 6
    assert results() == exact
    shutil.copytree("kept", "out", dirs_exist_ok=True)
    killed_after_checkpoints([*command, "--resume"], 3)
    assert ow(*solve(*flags, *GPU, "--resume", duration=9))["resumed_at"] > 6
    assert_close(motion(), expected)
    for draft in Path().rglob(".octweave-*"):
        draft.unlink()


@pytest.mark.parametrize(("call", "ranks"), [("submit", 1), ("wait", 1), ("wait", 2)])
def test_a_lost_device_is_an_error_and_its_checkpoint_stays(faulty, call, ranks):
    basin()
    command = solve("--snapshots", 1, "--sigma", 0.3, duration=8)
    _, expected = ow(*command), motion()
    shutil.rmtree("out")
    env = faulty(LOSE_AT="out/checkpoint/manifest.json", LOSE_IN=call)
    # Of two ranks, only the second loses its device.
    second = ["sh", "-c", '[ $OMPI_COMM_WORLD_RANK = 1 ] || unset LOSE_AT; exec "$@"', "sh"]
    launcher = [*mpirun(2), *second] if ranks == 2 else []
    done = run(*command, *GPU, "--checkpoint", 1e-6, env=env, launcher=launcher)
    assert done.returncode == 1 and done.stderr.count("the GPU was lost") == 1, done.stderr
    assert "go on with --resume, on any device" in done.stderr and "panicked" not in done.stderr
    assert ow(*command, "--resume")["resumed_at"] > 0
    assert_close(motion(), expected)


def test_a_job_past_the_devices_memory_is_refused_before_it_starts(faulty):
    basin(fmax=0.5)
    command = solve(*GPU, "--sigma", 0.01, duration=0.01)
    message = refused(*command, env=faulty(MEMORY=30 << 20))
    assert "this run needs" in message and "memory is full" in message and "warning" not in message
    assert "is needed, and the adapter allows" in refused(*command, env=faulty(BINDING=100_000))
    assert "try --memory" in refused(*command, "--memory", "200MiB")
    estimate = ow(*command, "--dry-run")
    needed = float(message.split("needs ")[1].split()[0]) * 2**20
    assert 0.9 < estimate["device_memory"] / needed < 1.25 and estimate["estimated_seconds"] > 0
    assert with_peak(*command)[1] < estimate["memory"]
    message = refused("separate", HOUSES, *SAMPLED, env=faulty(BINDING=4096))
    assert "is needed, and the adapter allows" in message and "--device cpu" in message


def test_without_a_driver_only_the_gpu_is_refused():
    listed = ow("devices", env=NO_DRIVER)
    assert listed["adapters"] == [] and "mesa-vulkan-drivers" in listed["warnings"][0]
    basin(fmax=0.1)
    for command in solve(sources=QUAKE), ["separate", HOUSES, "--method", "sampled"]:
        message = refused(*command, *GPU, env=NO_DRIVER)
        assert "no GPU was found" in message and "libvulkan1" in message
        assert ow(*command, env=NO_DRIVER)["device"] == "cpu"
        assert "octweave devices" in refused(*command, "--device", "gpu:99", status=2)
    assert "needs --method sampled" in refused("separate", HOUSES, *GPU, status=2)


def test_devices_are_listed_and_measured(adapter):
    assert f"gpu:0      {adapter['name']}" in run("devices").stdout
    assert adapter["copy_bandwidth"] is None
    assert ow("devices", "--measure")["adapters"][0]["copy_bandwidth"] > 0


@pytest.mark.parametrize("name", ["islands", "helsinki"])
def test_no_leaf_of_a_real_map_meets_two_objects_that_are_apart(models, name):
    path = models.parent / f"objects/{name}.geojson"
    report = ow("separate", path, "--planar", *SAMPLED, "-o", "tree.owv")
    on_cpu = ow("separate", path, "--planar", "--method", "sampled")
    assert (report["device"], report["unresolved"]) == ("gpu", 0)
    assert report["cells"] < 1.1 * on_cpu["cells"]
    assert report["doubtful_leaves"] < report["leaves"] / 100
    ow("export", "tree.owv", "tree.csv")
    cells = np.genfromtxt("tree.csv", delimiter=",", names=True, usecols=("i", "j", "level"))
    sides = report["side"] / 2 ** cells["level"][:, None]
    lows = report["origin"] + np.column_stack([cells["i"], cells["j"]]) * sides
    outlines = shapely.boundary(shapely.get_parts(shapely.from_geojson(path.read_text())))
    tree = shapely.STRtree(shapely.box(*lows.T, *(lows + sides).T))
    objects, leaves = tree.query(outlines, "intersects")
    order = np.argsort(leaves, kind="stable")
    objects, leaves = objects[order], leaves[order]
    pairs = set()
    for gap in range(1, np.bincount(leaves).max()):
        same = leaves[gap:] == leaves[:-gap]
        pairs |= set(zip(objects[gap:][same], objects[:-gap][same], strict=True))
    assert len(set(objects)) == len(outlines)
    assert all(outlines[a].intersects(outlines[b]) for a, b in pairs)
