"""`solve_waves` from Python, and the conventions of sources against ObsPy and pyprop8."""

import os
import warnings

import numpy as np
import pandas as pd
import pyproj
import pyprop8
import pytest
from elastic import block, misfit, stations_at, table, with_fields
from obspy import read_events
from obspy.imaging.scripts.mopad import MomentTensor
from pyprop8.utils import make_moment_tensor, rtf2xyz

import octweave as ow

ROCK = {"vp": 5000, "vs": 2800, "rho": 2600}
TENSOR = ("mxx", "myy", "mzz", "mxy", "mxz", "myz")
CMT = """ PDE 2011  3  1 12 30 59.25  {lat} {lon}   2.0 5.0 5.0 SOMEWHERE
event name:     TEST01
time shift:      0.4000
half duration:   {half}
latitude:       {lat}
longitude:      {lon}
depth:           2.1000
Mrr:       1.100000e+23
Mtt:      -0.400000e+23
Mpp:      -0.700000e+23
Mrt:       0.900000e+23
Mrp:      -0.500000e+23
Mtp:       0.300000e+23
"""


def columns_of(tensor):
    return {name: tensor["xyz".index(name[1]), "xyz".index(name[2])] for name in TENSOR}


@pytest.fixture(scope="module")
def mapped():
    """A mesh far from its zone's meridian, its centre in degrees, and the turn to its axes."""
    x, y, zone = 760_000, 6_650_000, pyproj.Proj("EPSG:32633")
    model = {name: np.full((2, 2, 2), value) for name, value in ROCK.items()}
    axes = ([x - 4000, x + 4000], [y - 4000, y + 4000], [-4000, 0])
    mesh = ow.mesh(model, axes=axes, fmax=1, projection="EPSG:32633")
    lon, lat = zone(x, y, inverse=True)
    angle = np.radians(zone.get_factors(lon, lat).meridian_convergence)
    assert angle > 0.05
    turn = np.array(
        [[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]]
    )

    def solve(sources, **options):
        stations = stations_at([(x + 2000, y + 900, 0), (x - 700, y - 2500, -300)])
        return ow.solve_waves(mesh, sources, stations, duration=7, **options).displacement

    return solve, {"lon": lon, "lat": lat, "depth": 2100}, turn


def test_a_cmt_is_read_as_obspy_reads_it(mapped, tmp_path):
    (solve, place, turn), path = mapped, tmp_path / "CMTSOLUTION"
    path.write_text(CMT.format(**place, half=1.2))
    t = read_events(path)[0].focal_mechanisms[0].moment_tensor.tensor
    ned = MomentTensor([t.m_rr, t.m_tt, t.m_pp, t.m_rt, t.m_rp, t.m_tp], system="USE").get_M(
        system="NED"
    )
    to_enu = turn @ [[0, 1, 0], [1, 0, 0], [0, 0, -1]]
    sigma = 1.2 / 1.628 / np.sqrt(2)
    same = {**place, **columns_of(to_enu @ np.asarray(ned) @ to_enu.T)}
    assert misfit(solve(path), solve({**same, "sigma": sigma, "time": 5 * sigma + 0.4})) < 1e-5
    assert misfit(solve(path, sigma=0.7), solve({**same, "sigma": 0.7, "time": 3.9})) < 1e-5


@pytest.mark.parametrize("angles", [(0, 90, 0), (37, 28, 100), (250, 71, -35)])
def test_strike_dip_and_rake_are_pyprop8s(mapped, angles):
    solve, place, turn = mapped
    tensor = turn @ rtf2xyz(make_moment_tensor(*angles, 10 ** (1.5 * 4.5 + 9.1), 0, 0)) @ turn.T
    fault = {**place, **dict(zip(("strike", "dip", "rake"), angles, strict=True)), "magnitude": 4.5}
    assert misfit(solve(fault), solve({**place, **columns_of(tensor)})) < 1e-5


@pytest.mark.parametrize("version", [1, 2])
def test_an_srf_is_the_sum_of_its_points(mapped, tmp_path, version):
    (solve, place, _), path = mapped, tmp_path / "rupture.srf"
    rates = np.exp(-(((np.arange(601) * 0.01 - 3) / 0.6) ** 2) / 2)
    rows = "\n".join(" ".join(f"{rate:.5e}" for rate in rates[n : n + 6]) for n in range(0, 601, 6))
    start, material = f"{place['lon']} {place['lat']}", " 2.0e5 2.2" if version == 2 else ""
    path.write_text(
        f"{version}.0\n# made up\nPLANE 1\n{start} 1 2 1 2\n40 60 1 0 1\nPOINTS 3\n"
        f"{start} 2.1 40 60 1e10 0.2 0.01{material}\n70 30 601 10 601 0 0\n{rows}\n{rows}\n"
        f"{start} 2.5 40 60 1e10 0.0 0.01{material}\n70 0 0 0 0 0 0\n"
        f"{start} 1.5 0 0 2e10 0.5 0.01{material}\n0 0 0 0 0 5 601\n{rows}\n"
    )
    mu = 2600 * 2800**2
    lam = 2600 * 5000**2 - 2 * mu
    slips = [{"rake": rake, "moment": mu * 1e6 * slip} for rake, slip in [(70, 0.3), (160, 0.1)]]
    points = [{**place, "strike": 40, "dip": 60, "time": 3.2, **slip} for slip in slips]
    crack = columns_of(np.diag([lam, lam, lam + 2 * mu]) * 2e6 * 0.05)
    points.append({**place, "depth": 1500, "time": 3.5, **crack})
    assert misfit(solve(path), solve(pd.DataFrame(points).assign(sigma=0.6))) < 1e-4
    # One Gaussian smoothed by another is a third, and comes 5 sigma later.
    smooth = pd.DataFrame(points).assign(sigma=np.hypot(0.6, 0.3))
    smooth["time"] += 1.5
    assert misfit(solve(path, sigma=0.3), solve(smooth)) < 1e-4


def test_layers_against_pyprop8():
    # A source just below an interface, which no stencil may reach across.
    soft, hard, sigma = (3200, 1700, 2200), (5200, 3000, 2700), 0.4
    mesh = ow.mesh(
        ow.Rule.everywhere(4), bounds=((-1e4, -1e4, -12e3), (1e4, 1e4, 0)), roots=(10, 10, 6)
    )
    values = np.where(mesh.cells().center[:, 2:] > -1000, soft, hard)
    with_fields(mesh, **dict(zip(ROCK, values.T, strict=True)))
    tensor, places = (
        rtf2xyz(make_moment_tensor(30, 50, 70, 1, 0, 0)),
        np.array([(2500, 1000, 0), (-1500, 3000, 0)]),
    )
    source = table([(40, -30, -1030)], **columns_of(1e15 * tensor), time=1.6, sigma=sigma)
    found = ow.solve_waves(mesh, source, stations_at(places), duration=4.8)

    model = pyprop8.LayeredStructureModel(
        [[1, *np.divide(soft, 1e3)], [np.inf, *np.divide(hard, 1e3)]]
    )
    point = pyprop8.PointSource(0.04, -0.03, 1.03, tensor, np.zeros((3, 1)), 0)
    receivers = pyprop8.ListOfReceivers(places[:, 0] / 1e3, places[:, 1] / 1e3, depth=0)
    time, expected = pyprop8.compute_seismograms(
        model,
        point,
        receivers,
        48,
        0.1,
        source_time_function=lambda w: 1j * w * np.exp(-((w * sigma) ** 2) / 2 - 1.6j * w),
        xyz=True,
        stencil_kwargs={"kmin": 0, "kmax": 8, "nk": 200},
        show_progress=False,
    )
    ours = [
        [np.interp(time, found.time, trace) for trace in station.T] for station in found.velocity
    ]
    print("the misfit is", misfit(np.array(ours), expected))
    assert misfit(np.array(ours), expected) < 0.03


@pytest.fixture(scope="module")
def small():
    return block((0, 0, -2000), (4000, 3000, 0), 250, **ROCK)


BLAST = {"x": 1000, "y": 1000, "depth": 800, **columns_of(1e15 * np.eye(3))}


def test_the_results_are_arrays(small, tmp_path):
    stations = pd.DataFrame(
        {"Name": ["007", "deep"], "X": 3000, "Y": [1500, 2000], "z": [np.nan, -700]}
    )
    found = ow.solve_waves(small, BLAST, stations, duration=5, map_step=500)
    assert found.stations == ["007", "deep"]
    assert found.positions.tolist() == [[3000, 1500, 0], [3000, 2000, -700]]
    assert found.time[0] == 0 and 0 <= found.time[-1] - 5 < found.summary["time_step"]
    assert (found.x[6], found.y[3], found.pgv.shape) == (3000, 1500, (9, 7))
    speed, moved = (
        np.hypot(*series[0].T[:2]).max() for series in (found.velocity, found.displacement)
    )
    sharpest = np.hypot(*np.gradient(found.velocity[0], found.time, axis=0).T[:2]).max()
    assert found.summary["stations"][0]["pgv"] == pytest.approx(speed)
    assert [found.pgv[6, 3], found.pga[6, 3], found.pgd[6, 3]] == pytest.approx(
        [speed, sharpest, moved], rel=0.01
    )
    again = ow.solve_waves(
        small.path, BLAST, stations, duration=5, output=tmp_path / "out", threads=1
    )
    written = np.loadtxt(tmp_path / "out/stations/007.csv", "f4", delimiter=",", skiprows=1)
    assert np.array_equal(written[:, 4:], found.velocity[0]) and np.array_equal(
        again.velocity, found.velocity
    )


@pytest.mark.filterwarnings("ignore:voids take 14%")
def test_the_map_is_empty_where_there_is_no_ground():
    labels = np.ones((8, 8, 4), "u1")
    labels[:3, :3] = 0
    mesh = with_fields(ow.mesh(labels), **ROCK)
    force = table([(5, 5, 1)], fx=1, fy=0, fz=0)
    found = ow.solve_waves(mesh, force, duration=0.03, map_step=1)
    assert np.array_equal(np.isnan(found.pgv), np.outer(found.x < 2.5, found.y < 2.5))


@pytest.mark.filterwarnings("ignore:the sources add up")
def test_results_scale_with_the_source_in_any_units(small):
    station = stations_at([(3000, 1500, 0)])
    huge, tiny = (
        ow.solve_waves(small, BLAST | columns_of(size * np.eye(3)), station, duration=5).velocity
        for size in (2.0**90, 2.0**-20)
    )
    assert (
        np.allclose(huge / 2.0**110, tiny, rtol=1e-6, atol=1e-6 * abs(tiny).max())
        and abs(tiny).max() > 0
    )


def test_messages_name_keywords_and_rows(small):
    with pytest.raises(ValueError, match=r'row 1: the station "b", at x = 9000, y = 0, is outside'):
        ow.solve_waves(small, BLAST, {"name": ["a", "b"], "x": [0, 9000], "y": 0}, duration=5)
    with pytest.raises(ValueError, match="snapshots=... needs a folder: output"):
        ow.solve_waves(small, BLAST, duration=5, snapshots=1)
    with pytest.raises(ow.LimitError, match='try memory="'):
        ow.solve_waves(small, BLAST, duration=5, memory="20MiB")
    with pytest.raises(TypeError, match="did you mean 'sigma'"):
        ow.solve_waves(small, BLAST, duration=5, sigmas=1)
    with pytest.warns(UserWarning, match="use sigma=0.45") as caught:
        ow.solve_waves(small, BLAST, duration=5, sigma=0.1)
    assert len(caught) == 1


def test_a_callback_can_stop_a_run(small):
    def stop(step, fraction):
        if step == "solve":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ow.solve_waves(small, BLAST, duration=1e5, progress=stop)


def test_meshes_that_are_no_elastic_bodies_are_refused():
    square = with_fields(ow.mesh(ow.Rule.everywhere(2), bounds=((0, 0), (1, 1))), **ROCK)
    affine = np.eye(4)
    affine[0, 1] = 0.3
    sheared = with_fields(ow.mesh(np.ones((4, 4, 4), bool), affine=affine), **ROCK)
    for mesh, cause in [(square, "two dimensions"), (sheared, "sheared")]:
        with pytest.raises(ValueError, match=cause):
            ow.solve_waves(mesh, BLAST, duration=1)
    for name, value, cause in [
        ("vs", 0, "is a fluid"),
        ("rho", np.nan, "has a rho of NaN"),
        ("vs", -3, "has a vs of -3"),
        ("vp", 3000, "has a vp of 3000 and a vs of 2800"),
        ("qs", 2, "has a qs of 2"),
    ]:
        fields = {key: np.full(64, float(own)) for key, own in {**ROCK, "qs": 50}.items()}
        fields[name][[7, 40]] = value
        with pytest.raises(ValueError, match=f"element 7, at x = 1.5, y = 1.5, z = 1.5, {cause}"):
            ow.solve_waves(block([0] * 3, [4] * 3, 1, **fields), BLAST, duration=1)


def test_the_ground_of_a_turned_mesh():
    random, affine = np.random.default_rng(3), np.eye(4)
    affine[:3, :3] = np.linalg.qr(random.normal(size=(3, 3)))[0]
    mesh = ow.mesh(random.random((8, 8, 8)) < 0.3, affine=affine)
    places, levels = (
        random.uniform(*mesh.bounds[:, :2], (200, 2)),
        np.linspace(*mesh.bounds[::-1, 2], 3000),
    )
    heights = mesh.ground(places)
    columns = np.concatenate(
        np.broadcast_arrays(places[:, None, :1], places[:, None, 1:], levels[:, None]), 2
    )
    is_solid = mesh.locate(columns) >= 0
    highest = np.where(is_solid.any(1), levels[is_solid.argmax(1)], np.nan)
    # A line may clip a corner between two of the levels.
    assert np.isclose(heights, highest, atol=0.01, equal_nan=True).mean() > 0.97
    assert 50 < np.isfinite(heights).sum() < 190


def test_the_wheel_has_the_gpu_back_end():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if not ow.devices():
            (pytest.fail if os.environ.get("OCTWEAVE_NO_SKIPS") else pytest.skip)("no adapter")
        rock = {name: np.full((2, 2, 2), x) for name, x in dict(vp=5e3, vs=3e3, rho=2e3).items()}
        mesh = ow.mesh(rock, axes=([0, 4000], [0, 4000], [-4000, 0]), fmax=0.5)
        force = dict(x=2000, y=2100, depth=1500, fx=1e9, fy=0, fz=2e9, sigma=0.2)
        station = dict(name="A", x=1000, y=3000)
        cpu, gpu = (
            ow.solve_waves(mesh, force, station, duration=3, device=d) for d in ("cpu", "gpu")
        )
        tree = ow.separate([(0, 0), (3, 4), (50, 0)]).tree(method="sampled", device="gpu")
    assert gpu.summary["adapter"] == ow.devices()[0]["name"]
    assert np.linalg.norm(gpu.velocity - cpu.velocity) < 1e-4 * np.linalg.norm(cpu.velocity)
    assert tree.field("objects").max() == 1
