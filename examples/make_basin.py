"""Writes basin.nc: a made-up sedimentary basin, 20 by 20 km and 10 km deep.

    python examples/make_basin.py

It needs NumPy and netCDF4. Copy it to put your own arrays in the form that octweave reads.
"""

from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]


def properties(x: Array, y: Array, depth: Array) -> dict[str, tuple[Array, str]]:
    """Soft sediment fills a bowl 2.5 km deep, and the rock around it stiffens with depth."""
    floor = 2500 * np.exp(-(((x - 9000) / 5500) ** 2) - ((y - 11000) / 3500) ** 2)
    rock = 1800 + 1700 * (1 - np.exp(-depth / 2500))
    sediment = 250 + 28 * np.sqrt(depth)
    share = np.clip((floor - depth - 150) / 400, 0, 1)
    vs = share * sediment + (1 - share) * rock
    vp = 1.73 * vs + 1100 * share
    return {"vp": (vp, "m/s"), "vs": (vs, "m/s"), "rho": (310 * vp**0.25, "kg/m3")}


def write(path: Path) -> None:
    depths = [0, 50, 100, 200, 350, 500, 750, 1000, 1500, 2000, 2500, 3500, 5000, 7500, 10000]
    across = np.linspace(0, 20000, 21)
    axes = {"depth": np.array(depths, float), "y": across, "x": across}
    depth, y, x = np.meshgrid(*axes.values(), indexing="ij")
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.title = "A synthetic sedimentary basin"
        for name, coordinates in axes.items():
            file.createDimension(name, len(coordinates))
            axis = file.createVariable(name, "f8", (name,))
            axis[:], axis.units = coordinates, "m"
        file["depth"].positive = "down"
        for name, (values, units) in properties(x, y, depth).items():
            variable = file.createVariable(name, "f4", tuple(axes))
            variable[:], variable.units = np.round(values, 1), units


if __name__ == "__main__":
    write(Path(__file__).with_name("basin.nc"))
