"""Seismic waves on a stored mesh."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import Floats, flat
from ._database import Database
from ._errors import warn
from ._keywords import WAVES, table, typed
from ._options import FilePath, Resources, session, validate_keywords
from ._view import PageOptions, ViewPage, page_of


class WaveOptions(Resources, total=False):
    output: FilePath | None
    sigma: float | None
    attenuation: bool
    reference_frequency: float | None
    sides: Literal["absorbing", "free"]
    map_step: float | None
    snapshots: float | None
    checkpoint: float | None
    resume: bool
    device: str


@dataclass(frozen=True, eq=False)
class Shaking:
    """The results of `solve_waves`, in SI units along x, y and z.

    Attributes
    ----------
    time
        The time of each sample.
    stations, positions
        The stations' names, and where they stand.
    displacement, velocity
        Indexed by station, sample and component.
    x, y
        The axes of the maps.
    pgv, pga, pgd
        The peak length of the ground's horizontal velocity, acceleration and displacement,
        indexed [x, y]. They are NaN where there is no ground.
    summary
        What the command prints as JSON.
    """

    __module__ = "octweave"

    time: Floats = field(repr=False)
    stations: list[str]
    positions: Floats = field(repr=False)
    displacement: NDArray[np.float32] = field(repr=False)
    velocity: NDArray[np.float32] = field(repr=False)
    x: Floats = field(repr=False)
    y: Floats = field(repr=False)
    pgv: NDArray[np.float32] = field(repr=False)
    pga: NDArray[np.float32] = field(repr=False)
    pgd: NDArray[np.float32] = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    _folder: Path | None = field(default=None, repr=False)

    def view(self, **options: Unpack[PageOptions]) -> ViewPage:
        """Shows the maps, seismograms and snapshots in a notebook, as `octweave.view` does."""
        traces = np.concatenate([self.displacement, self.velocity], axis=2).transpose(0, 2, 1)
        arrays = {
            "axes": [self.x, self.y],
            "peaks": [flat(peaks.T, np.float32) for peaks in (self.pgv, self.pga, self.pgd)],
            "sources": [self.summary["hypocentre"][:2]],
            "stations": list(zip(self.stations, self.positions[:, :2].tolist(), strict=True)),
            "traces": flat(traces, np.float32),
            "time_step": self.summary["time_step"],
            "folder": self._folder,
        }
        return page_of(arrays, options, {})


@overload
def solve_waves(
    mesh: Database | FilePath,
    sources: Any,
    stations: Any = None,
    *,
    duration: float,
    dry_run: Literal[False] = False,
    **options: Unpack[WaveOptions],
) -> Shaking: ...
@overload
def solve_waves(
    mesh: Database | FilePath,
    sources: Any,
    stations: Any = None,
    *,
    duration: float,
    dry_run: Literal[True],
    **options: Unpack[WaveOptions],
) -> dict[str, Any]: ...
def solve_waves(
    mesh: Database | FilePath,
    sources: Any,
    stations: Any = None,
    *,
    duration: float,
    dry_run: bool = False,
    **options: Unpack[WaveOptions],
) -> Shaking | dict[str, Any]:
    """Simulates elastic waves on a mesh that has vp, vs and rho, and perhaps qs and qp.

    Parameters
    ----------
    sources
        A CMTSOLUTION file, an SRF file or a table. A table may be a dict or a DataFrame, with
        x, y, z or lon, lat, depth; then mxx, myy, mzz, mxy, mxz, myz, or strike, dip, rake with
        moment or magnitude, or fx, fy, fz; and perhaps time and sigma.
    stations
        A STATIONS file, or a table with name, and x, y or lon, lat. Without z or depth a
        station stands on the ground.
    duration
        The seconds to simulate.
    output
        A folder for the seismograms, the maps and their pictures. Without it nothing is written.
    sigma
        The width of every source's Gaussian, in seconds. It smooths an SRF's slip rates.
    attenuation, reference_frequency
        Whether Q is used, and the frequency at which the speeds then hold: by default 1 Hz.
    sides
        "absorbing" (the default) or "free".
    map_step, snapshots
        The metres between the maps' points, and the seconds between snapshots in `output`.
    checkpoint, resume
        The minutes between saves in `output`, and whether to go on from the last.
    device
        "cpu" (the default), "gpu", or one of `devices()` such as "gpu:1".
    dry_run
        Only check, and return the steps, the memory and an estimate of the time.
    threads, memory, temp_dir, progress
        As for `open`. The defaults are those of `mesh`.

    Examples
    --------
    >>> rock = {"vp": 5000, "vs": 2800, "rho": 2600}
    >>> model = {name: np.full((2, 2, 2), value) for name, value in rock.items()}
    >>> mesh = ow.mesh(model, axes=([0, 8000], [0, 8000], [-4000, 0]), fmax=1)
    >>> quake = dict(x=4000, y=4000, depth=2000, strike=0, dip=90, rake=0, magnitude=5)
    >>> stations = {"name": ["near", "far"], "x": [4500, 7000], "y": 4000}
    >>> shaking = ow.solve_waves(mesh, quake, stations, duration=6)
    >>> shaking.stations, shaking.velocity.shape == (2, len(shaking.time), 3)
    (['near', 'far'], True)
    """
    validate_keywords("solve_waves", options, WaveOptions)
    opened = mesh if isinstance(mesh, Database) else Database(mesh)
    keywords = typed(
        {"attenuation": True, **options, "duration": duration, "dry_run": dry_run}, WAVES
    )
    keywords["sources"] = table("sources", sources)
    keywords["stations"] = None if stations is None else table("stations", stations)
    early: list[str] = []

    def warn_early(messages: list[str]) -> None:
        early.extend(messages)
        warn(messages)

    shared = session({**opened._resources, **options})
    report, arrays = _core.solve_waves(shared, opened._core, keywords, warn_early)
    summary: dict[str, Any] = json.loads(report)
    warn(summary["warnings"][len(early) :])
    if arrays is None:
        return summary
    (x, y), (displacement, velocity, *peaks) = arrays
    time, found = summary["time_step"] * np.arange(summary["steps"] + 1), summary["stations"]
    pgv, pga, pgd = (values.reshape(len(y), len(x)).T for values in peaks)
    return Shaking(
        time=time,
        stations=[station["name"] for station in found],
        positions=np.reshape([station["position"] for station in found], (-1, 3)),
        displacement=displacement.reshape(len(found), len(time), 3),
        velocity=velocity.reshape(len(found), len(time), 3),
        x=x,
        y=y,
        pgv=pgv,
        pga=pga,
        pgd=pgd,
        summary=summary,
        _folder=keywords["output"] and Path(keywords["output"]).absolute(),
    )
