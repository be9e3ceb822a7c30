"""The wave solver against a plain code, exact solutions and the laws that it must keep."""

import itertools

import numpy as np
import pytest
from elastic import (
    Oracle,
    block,
    full_space,
    gaussian,
    lamb,
    misfit,
    stations_at,
    table,
    with_fields,
)
from scipy.spatial.transform import Rotation

import octweave as ow

EXPECTED = ["the mesh resolves", "only .* of the source", "qp is lowered", "the topography is"]
EXPECTED += ["voids take", "the source at"]
pytestmark = pytest.mark.filterwarnings(*(f"ignore:{warning}" for warning in EXPECTED))

ROCK = {"vp": 1000 * np.sqrt(3), "vs": 1000, "rho": 2000}
FORCES = ("fx", "fy", "fz")


def rough(seed, voxels, turn=None, edges=(10, 10, 10)):
    """A mesh of a few blobs, with voids, several levels and another material in each element."""
    random = np.random.default_rng(seed)
    grid = np.indices(voxels).T / np.max(voxels)
    waves = np.sin(grid @ random.normal(0, 7, (3, 5)) + random.uniform(0, 6, 5)).sum(-1).T
    affine = np.eye(4)
    affine[:3, :3] = (np.eye(3) if turn is None else turn) * edges
    labels = np.digitize(waves, [-1.6, -0.3, 1.2]).astype("u1")
    mesh = ow.mesh(labels, affine=affine, balance="edge" if seed % 2 else "corner")
    vs = random.uniform(500, 1500, len(mesh))
    vp = vs * random.uniform(1.2, 4, len(mesh))
    return with_fields(mesh, vs=vs, vp=vp, rho=random.uniform(1500, 3000, len(mesh)))


def inside(mesh, count, random):
    corners = mesh.points()[mesh.elements()[random.integers(len(mesh), size=count)]]
    steps = corners[:, [1, 3, 4]] - corners[:, :1]
    return corners[:, 0] + np.einsum("na,nax->nx", random.uniform(0.01, 0.99, (count, 3)), steps)


def time_step(mesh):
    source = table(mesh.cells().center[:1], fx=1, fy=0, fz=0)
    return ow.solve_waves(mesh, source, duration=1e3, dry_run=True)["time_step"]


TURNED = Rotation.from_euler("xyz", [20, 100, 40], degrees=True).as_matrix()


@pytest.mark.parametrize(
    ("seed", "voxels", "turn", "edges", "sides"),
    [
        (1, (64, 64, 32), None, (10, 10, 10), "absorbing"),
        (2, (32, 32, 32), None, (10, 17, 6), "absorbing"),
        (3, (32, 16, 32), TURNED, (8, 10, 13), "absorbing"),
        (4, (29, 21, 13), TURNED * [1, -1, 1], (10, 10, 10), "free"),
    ],
)
def test_a_plain_code_gives_the_same_motion(seed, voxels, turn, edges, sides):
    mesh, random = rough(seed, voxels, turn, edges), np.random.default_rng(seed)
    assert len(mesh.hanging()) > 100 and (seed > 1 or len(mesh) > 2 * 8192)
    places, stations, forces = (
        inside(mesh, 300, random),
        inside(mesh, 300, random),
        random.normal(0, 1e6, (300, 3)),
    )
    step = time_step(mesh)
    timing = {"time": 15 * step, "sigma": 3 * step}
    sources = table(places, **dict(zip(FORCES, forces.T, strict=True)), **timing)
    found = ow.solve_waves(mesh, sources, stations_at(stations), duration=70 * step, sides=sides)
    absorbs = sides == "absorbing"
    expected = Oracle(mesh).displacements(
        found.time, places, forces, **timing, stations=stations, absorbs=absorbs
    )
    assert misfit(found.displacement, expected) < 1e-5
    assert misfit(found.velocity[:, 1:-1], np.gradient(expected, step, axis=1)[:, 1:-1]) < 1e-5


def test_elements_that_share_no_node_move_alone():
    # So many nodes that a chunk must be cut in two.
    labels = np.zeros((64, 64, 40), "u1")
    labels[::2, ::2, ::2] = 1
    mesh = with_fields(ow.mesh(labels), **ROCK)
    centres = mesh.cells().center[::997]
    source = table(centres, fx=2000.0, fy=0, fz=0, time=0.005, sigma=0.001)
    found = ow.solve_waves(mesh, source, stations_at(centres), duration=0.02, sides="free")
    assert np.allclose(found.velocity[:, -1], [found.time[-1] - 0.005, 0, 0], rtol=1e-5, atol=1e-9)


def test_energy_is_kept_for_ten_thousand_steps():
    mesh, random = rough(5, (8, 8, 8), edges=(10, 14, 8)), np.random.default_rng(5)
    oracle, step = Oracle(mesh), time_step(mesh)
    nodes = oracle.points[mesh.anchored()]
    # A pulse of couples, which is over by step 100 and leaves no momentum.
    kick = table(np.tile(inside(mesh, 1, random), (2, 1)), mxy=0, mxz=0, myz=0, sigma=5 * step)
    kick |= {name: [1e9, -1e9] for name in ("mxx", "myy", "mzz")} | {"time": [30 * step, 40 * step]}
    found = ow.solve_waves(mesh, kick, stations_at(nodes), duration=10_101 * step, sides="free")

    def energy(n):
        before, after = found.displacement[:, n].astype(float), found.displacement[:, n + 1]
        kinetic = (oracle.mass * ((after - before) / step) ** 2).sum()
        return kinetic + (after * oracle.stiffness(before)).sum()

    drift = max(abs(energy(n) / energy(100) - 1) for n in range(600, 10_101, 500))
    print("the energy drifts by", drift)
    assert len(mesh.hanging()) and energy(100) > 0 and drift < 1e-4


@pytest.mark.parametrize("quality", [{}, {"qs": 20, "qp": 30}])
def test_source_and_station_can_change_places(quality):
    mesh, random = with_fields(rough(6, (24, 24, 16)), **quality), np.random.default_rng(6)
    (a, b), directions, step = inside(mesh, 2, random), random.normal(size=(2, 3)), time_step(mesh)

    def heard(source, station, push, listen):
        force = table([source], **dict(zip(FORCES, push, strict=True)), sigma=20 * step)
        return (
            ow.solve_waves(mesh, force, stations_at([station]), duration=800 * step).velocity[0]
            @ listen
        )

    error = misfit(heard(a, b, *directions), heard(b, a, *directions[::-1]))
    print("reciprocity holds to", error)
    assert error < 1e-4


@pytest.mark.parametrize("quality", [{}, {"qs": 5}])
def test_mud_under_steep_ground_is_stable(quality):
    axes, random = ([0, 800], [0, 600], [-300, 0, 200]), np.random.default_rng(7)
    model = {"vs": [600, 100, 100], "vp": [3000, 1000, 1000], "rho": 1800, **quality}
    model = {name: np.broadcast_to(values, (2, 2, 3)) for name, values in model.items()}
    ground = random.uniform(-50, 200, (7, 6))
    mesh = ow.mesh(
        model,
        axes=axes,
        fmax=0.25,
        fields=list(model),
        topography=ground,
        depth_from="sea",
        balance="edge",
    )
    step = time_step(mesh)
    # Kicks so short that they excite every mode, with nothing at the sides to damp one.
    kicks = table(
        np.repeat(inside(mesh, 20, random), 2, 0), mxx=0, myy=0, mxz=0, myz=0, sigma=step / 2
    )
    kicks |= {"mzz": [1e9, -1e9] * 20, "mxy": [1e9, -1e9] * 20, "time": [5 * step, 6 * step] * 20}
    found = ow.solve_waves(
        mesh, kicks, stations_at(inside(mesh, 50, random)), duration=20_000 * step, sides="free"
    )
    first, last = (np.sqrt((part**2).mean()) for part in np.array_split(found.velocity, 10, 1)[::9])
    assert len(mesh.levels) > 1 and 0 < last < 1.5 * first


def test_lambs_problem_converges_at_second_order():
    errors = []
    for edge in (75, 37.5):
        mesh = block((-2400, -2400, -2700), (3300, 3000, 0), edge, **ROCK)
        force = table([(0, 0, 0)], fx=0, fy=0, fz=1, time=1.25, sigma=0.25)
        found = ow.solve_waves(
            mesh, force, stations_at([(1200, 0, 0), (900, 600, 0)]), duration=3.3
        )
        distances = np.hypot(*found.positions.T[:2])
        expected = [lamb(found.time, r, 1000, 2000, 1.25, 0.25) for r in distances]
        errors.append(misfit(found.displacement[..., 2], expected))
    print("Lamb's problem errs by", errors)
    assert errors[1] < 0.005 and errors[0] / errors[1] > 3.2


@pytest.mark.parametrize(
    "finer", [None, lambda centres: centres[:, 0] > 0], ids=["even", "by a step"]
)
def test_a_moment_tensor_is_second_order_anywhere(finer):
    moment = np.array([[1, 0.6, -0.3], [0.6, -0.5, 0.8], [-0.3, 0.8, 0.2]]) * 1e12
    columns = {f"m{'xyz'[i]}{'xyz'[j]}": moment[i, j] for i in range(3) for j in range(i, 3)}
    stations, errors = np.array([(800, 400, 0), (-400, 400, -800), (0, -800, 400)]), []
    for edge in (200, 100):
        mesh = block(
            [-4000] * 3,
            [4000] * 3,
            edge,
            finer and (lambda c: finer(c) & (abs(c) < 1600).all(1)),
            **ROCK,
        )
        # The same place within an element, far from its centre.
        place = edge * np.array([0.05, 0.9, 0.2])
        source = table([place], **columns, time=1.6, sigma=0.4)
        found = ow.solve_waves(mesh, source, stations_at(stations), duration=4)
        expected = [
            full_space(found.time, s - place, moment, **ROCK, time=1.6, sigma=0.4) for s in stations
        ]
        errors.append(misfit(found.displacement, expected))
    print("a moment tensor errs by", errors)
    assert errors[1] < 0.03 and errors[0] / errors[1] > 3.3


def plane_wave(stations, sigma, duration, finer=None, options=None, **fields):
    """The velocity along a free bar with λ = 0, in which a P wave of 1,000 m/s is plane."""
    mesh = block(
        (-40_000, 0, 0),
        (40_000, 100, 100),
        50,
        finer,
        vp=1000,
        vs=1000 / np.sqrt(2),
        rho=2000,
        **fields,
    )
    shares = {0: 1, 50: 2, 100: 1}
    sheet = [(0, y, z, shares[y] * shares[z]) for y, z in itertools.product(shares, repeat=2)]
    source = table(np.array(sheet)[:, :3], fx=np.array(sheet)[:, 3], fy=0, fz=0, sigma=sigma)
    places = stations_at([(x, 50, 50) for x in stations])
    found = ow.solve_waves(mesh, source, places, duration=duration, sides="free", **(options or {}))
    # The velocity follows the force, so the acceleration is a pulse.
    return found.time, np.gradient(found.velocity[..., 0].astype(float), found.time, axis=1)


def spectrum(time, trace, frequencies):
    return np.exp(-2j * np.pi * np.outer(frequencies, time)) @ trace


def test_a_change_of_level_reflects_little():
    time, (trace,) = plane_wave([2000], 0.12, 18, finer=lambda centres: centres[:, 0] > 8000)
    # 40, 20 and 10 of the larger elements to a wavelength.
    frequencies, is_early = np.array([0.5, 1, 2]), time < 8.5
    direct, echo = (
        abs(spectrum(time, trace * part, frequencies)) for part in (is_early, ~is_early)
    )
    print("the reflection is", echo / direct)
    assert np.all(echo / direct < [0.002, 0.007, 0.025]) and np.all(echo / direct > 1e-4)


def test_the_error_grows_with_distance_as_the_manual_says():
    # At 2 Hz a wavelength is 500 m, or ten elements.
    distances, sigma = np.array([5, 10, 20]), 0.25
    time, pulses = plane_wave(500 * distances, sigma, 14)
    for distance, pulse in zip(distances, pulses, strict=True):
        # Far from a moment tensor, the velocity is the derivative of the Gaussian.
        exact = gaussian(time, 5 * sigma + distance / 2, sigma) * np.trapezoid(pulse, time)
        error = misfit(np.gradient(pulse), np.gradient(exact))
        # Central differences take back some of the error of the fastest wave, as this one is.
        courant = 1000 * time[1] / 50
        assert error == pytest.approx(1.2 * distance / 10**2 * (1 - courant**2), abs=0.008)


def test_a_side_reflects_part_of_a_rayleigh_wave():
    force, traces = table([(0, 0, 0)], fx=0, fy=0, fz=1, time=1, sigma=0.2), []
    for east in (3600, 6400):
        mesh = block((-1600, -4000, -4000), (east, 4000, 0), 100, **ROCK)
        found = ow.solve_waves(mesh, force, stations_at([(2800, 0, 0)]), duration=6.5)
        traces.append(found.velocity[0])
    # A surface wave's amplitude falls as the root of the distance.
    reflection = misfit(*traces) * np.sqrt(4400 / 2800)
    print("a side reflects", reflection)
    assert 0.05 < reflection < 0.25


@pytest.mark.parametrize("q", [10, 40, 100, 200])
def test_q_holds_over_the_top_decade(q):
    resolved = 1000 / np.sqrt(2) / 500
    frequencies = resolved * np.logspace(-1, 0, 7)
    options = {"reference_frequency": frequencies[2]}
    # A high Q needs a long way for its loss to stand out from rounding.
    way = 2 * max(1, q // 40)
    time, traces = plane_wave([2000, 2000 + 1000 * way], 0.15, 30, options=options, qs=q, qp=q)
    near, far = (spectrum(time, trace, frequencies) for trace in traces)
    omega = 2 * np.pi * frequencies
    delay = way - np.angle(far / near * np.exp(1j * omega * way)) / omega
    measured = np.pi * frequencies * delay / -np.log(abs(far / near))
    print("Q is", measured / q, "and the speed", 1000 * way / delay)
    assert np.all(abs(measured / q - 1) < 0.08)
    assert abs(1000 * way / delay[2] - 1000) < 1 + 60 / q
    assert delay[0] > delay[3]


def test_q_holds_for_oblique_s_waves():
    # Two runs differ by the loss alone. The S wave of this force is strongest along both diagonals.
    places, frequency = np.array([(1400, 1400, 0), (1200, 1200, 1200)]), 1
    mesh = block([-2400] * 3, [3600] * 3, 100, **ROCK, qs=40)
    source = table([(0, 0, 0)], fx=1, fy=-1, fz=0, time=1, sigma=0.2)
    distances, spectra = np.linalg.norm(places, axis=1), []
    for attenuation in (False, True):
        found = ow.solve_waves(
            mesh, source, stations_at(places), duration=4.4, attenuation=attenuation
        )
        window = np.exp(-(((found.time - 1 - distances[:, None] / 1000) / 1.1) ** 8))
        spectra.append(spectrum(found.time, (window * found.velocity[..., 0]).T, [frequency])[0])
    measured = np.pi * frequency * distances / 1000 / np.log(abs(spectra[0] / spectra[1]))
    print("Q is", measured)
    assert np.all(abs(measured / 40 - 1) < 0.1)


def test_soft_soil_does_not_lock():
    # A free cube of soil with Vp / Vs = 10, in which an S wave runs along a diagonal of x and z.
    edge, frequency = 10, 1
    mesh = block([-480] * 3, [480] * 3, edge, vp=1000, vs=100, rho=1800)
    steps = np.array([14, 21])
    source = table([(0, 0, 0)], mxx=1e9, myy=0, mzz=-1e9, mxy=0, mxz=0, myz=0, time=0.9, sigma=0.2)
    found = ow.solve_waves(
        mesh, source, stations_at(np.outer(steps, [edge, 0, edge])), duration=5.4
    )
    distances, pulses = steps * edge * np.sqrt(2), found.velocity @ [1, 0, -1]
    lags = []
    for distance, pulse, offset in zip(
        distances, pulses, np.outer(steps, [edge, 0, edge]), strict=True
    ):
        exact = full_space(found.time, offset, np.diag([1e9, 0, -1e9]), 1000, 100, 1800, 0.9, 0.2)
        window = np.exp(-(((found.time - 0.9 - distance / 100) / 1.1) ** 6))
        ours, right = (
            spectrum(found.time, window * v, [frequency])[0]
            for v in (pulse, np.gradient(exact @ [1, 0, -1], found.time))
        )
        lags.append(-np.angle(ours / right) / (2 * np.pi * frequency))
    speed = np.diff(distances) / (np.diff(distances) / 100 + np.diff(lags))
    print("the oblique S wave has a speed of", speed)
    assert abs(speed - 100) < 3
