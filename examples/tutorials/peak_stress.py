"""Prints the peak stress in pull.frd, which CalculiX wrote, and draws the plate's top face."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.tri import Triangulation

results = Path("pull.frd").read_text()


def block(title: str) -> list[str]:
    """The rows of a block. Their columns have fixed widths."""
    return results.split(title)[1].split("\n -3")[0].splitlines()


def numbers(title: str) -> list[list[float]]:
    rows = (row for row in block(title) if row.startswith(" -1"))
    return [[float(row[n : n + 12]) for n in (13, 25, 37)] for row in rows]


points, stress = np.array(numbers("    2C")), np.array(numbers("STRESS"))[:, 0]
corners = np.array([row.split()[1:5] for row in block("    3C") if row.startswith(" -2")], int) - 1
print(f"The peak stress along the plate is {stress.max():.2f} MPa")

is_on_top = points[corners, 2] > 4.999
top = corners[is_on_top & (is_on_top.sum(axis=1, keepdims=True) == 3)].reshape(-1, 3)
figure, axes = plt.subplots(figsize=(8, 3), layout="constrained")
face = Triangulation(points[:, 0], points[:, 1], top)
colours = axes.tripcolor(face, stress, shading="gouraud", cmap="magma")
axes.triplot(face, color="white", linewidth=0.25)
axes.set(aspect="equal", xlim=(0, 100), ylim=(0, 40), xlabel="x (mm)", ylabel="y (mm)")
figure.colorbar(colours, label="Stress along x (MPa)")
figure.savefig("plate.png")
