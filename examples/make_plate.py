"""Writes plate.stl: a plate of 100 × 40 × 5 mm with a hole of 10 across."""

from pathlib import Path

import numpy as np

# Rays from the hole's centre cut the plate into wedges. Four of them meet its corners.
corner = np.arctan2(20, 50)
quarter = np.r_[np.linspace(0, corner, 7)[:-1], np.linspace(corner, np.pi / 2, 19)]
half = np.r_[quarter[:-1], np.pi - quarter[:0:-1]]
angles = np.r_[half, np.pi + half]
rays = np.c_[np.cos(angles), np.sin(angles)]
inner, outer = 5 * rays, rays / abs(rays / [50, 20]).max(axis=1, keepdims=True)

# The four loops, in the order in which a wedge's section runs around.
section = [(inner, 5), (outer, 5), (outer, 0), (inner, 0)]
a = np.array([np.c_[loop + np.array([50, 20]), np.full(len(loop), z)] for loop, z in section])
b, d = np.roll(a, -1, axis=0), np.roll(a, -1, axis=1)
c = np.roll(b, -1, axis=1)
triangles = np.r_[np.stack([a, b, c], 2), np.stack([a, c, d], 2)].reshape(-1, 3, 3).round(6)

records = np.zeros(len(triangles), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("", "u2")])
records["corners"] = triangles
head = b"A plate with a hole, in millimetres".ljust(80) + len(records).to_bytes(4, "little")
Path(__file__).with_name("plate.stl").write_bytes(head + records.tobytes())
