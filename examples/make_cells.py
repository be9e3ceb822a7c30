"""Writes cells.nrrd and cells.csv: a made-up embryo of 16 cells, and their names and colours."""

import colorsys
import gzip
from pathlib import Path

import numpy as np

COUNT = 16
turn, height = np.arange(COUNT) * np.pi * (3 - 5**0.5), np.linspace(-0.9, 0.9, COUNT)
across = np.sqrt(1 - height**2)
centres = 14 * np.stack([across * np.cos(turn), across * np.sin(turn), height], axis=1)
points = np.moveaxis(np.indices((64, 64, 64))[::-1] - 31.5, 0, -1)
distances = np.linalg.norm(points[..., None, :] - centres, axis=-1)
labels = (1 + distances.argmin(axis=-1)) * (distances.min(axis=-1) < 13)

header = """NRRD0004
type: uint8
dimension: 3
sizes: 64 64 64
spacings: 2 2 2
units: "um" "um" "um"
encoding: gzip

"""
samples = gzip.compress(labels.astype(np.uint8).tobytes(), mtime=0)
Path(__file__).with_name("cells.nrrd").write_bytes(header.encode() + samples)

rows = ["label,name,colour"]
for cell in range(COUNT):
    side, hue = ("vegetal", 0.02) if cell < COUNT // 2 else ("animal", 0.45)
    colour = colorsys.hsv_to_rgb(hue + 0.025 * (cell % 8), 0.4 + 0.15 * (cell % 3), 0.92)
    rows.append(f"{cell + 1},{side} {cell % 8 + 1},#{bytes(int(255 * x) for x in colour).hex()}")
Path(__file__).with_name("cells.csv").write_text("\n".join(rows) + "\n")
