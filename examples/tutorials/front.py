"""Carries a disc once round a periodic box by finite volumes, on a mesh that follows its edge.

    python examples/tutorials/front.py

What leaves one element through a face enters the other, and adapting keeps the integral. So the
mass stays the same to rounding. It needs Matplotlib, and writes front.png.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import PolyCollection
from numpy.typing import NDArray

import octweave as ow

Array = NDArray[np.float64]

COARSEST, FINEST = 3, 8
VELOCITY = np.array([1.0, 1.0])
# Each adaptation serves for four steps, in which the front moves two of the finest cells.
ROUNDS, STEPS = 2**FINEST // 2, 4
DT = 1 / (ROUNDS * STEPS)


def disc(cells: ow.Cells) -> Array:
    return np.where(np.hypot(*(cells.center - 0.5).T) < 0.25, 1.0, 0.0)


def flags(forest: ow.Forest, u: Array) -> NDArray[np.int64]:
    """Splits beside a large jump, and merges where all jumps are small."""
    faces, level, largest = forest.faces(), forest.cells().level, np.zeros(len(forest))
    for side in faces.lower, faces.upper:
        np.maximum.at(largest, side, abs(u[faces.upper] - u[faces.lower]))
    splits, merges = (largest > 0.01) & (level < FINEST), (largest < 0.003) & (level > COARSEST)
    return splits.astype(np.int64) - merges


forest = ow.Forest(roots=(1, 1), level=COARSEST, periodic=True)
for _ in range(COARSEST, FINEST):
    forest.adapt(flags(forest, disc(forest.cells())))
u, masses = disc(forest.cells()), []

figure, axes = plt.subplots(1, 3, figsize=(10.5, 3.7), layout="constrained")
pictures = dict(zip([0, 3 * ROUNDS // 8, ROUNDS - 1], axes, strict=True))
for turn in range(ROUNDS):
    u = forest.adapt(flags(forest, u)).cells(u)
    cells, faces = forest.cells(), forest.faces()
    volume, flow = cells.size.prod(axis=1), VELOCITY[faces.axis] * faces.area
    upwind = np.where(flow > 0, faces.lower, faces.upper)
    for _ in range(STEPS):
        moved = DT * flow * u[upwind]
        u = u + (np.bincount(faces.upper, moved) - np.bincount(faces.lower, moved)) / volume
    masses.append(u @ volume)

    if ax := pictures.get(turn):
        mesh = PolyCollection(list(cells.corners), array=u, cmap="Wistia", edgecolor="k", lw=0.1)
        ax.add_collection(mesh)
        ax.set(aspect=1, title=f"t = {(turn + 1) / ROUNDS:.2f}: {len(forest):,} elements")

print(f"mass {masses[0]:.15f} at the start, and {masses[-1]:.15f} at the end")
figure.savefig("front.png", dpi=90)
