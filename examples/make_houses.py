"""Writes houses.geojson and streets.geojson: made-up buildings along a curved street, in metres."""

import json
from pathlib import Path

import numpy as np

rng = np.random.default_rng(4)
features: list[dict[str, object]] = []
for side in -2, -1, 1, 2:
    along = rng.uniform(0, 6)
    while along < 150:
        width, depth = rng.uniform(8, 17), rng.uniform(7, 13)
        notch = rng.uniform(0.3, 0.7) if rng.random() < 0.5 else 0.99
        x, y = np.array([(0, 0), (1, 0), (1, notch), (notch, notch), (notch, 1), (0, 1), (0, 0)]).T
        x, y = (
            along + width * x,
            np.sign(side) * (22 * abs(side) - 14 + rng.uniform(0, 3) + depth * y),
        )
        turn, radius = (x - 75) / 260, 260 + y
        ring = np.c_[1000 + radius * np.sin(turn), 800 + radius * np.cos(turn)].round(2)
        geometry = {"type": "Polygon", "coordinates": [ring.tolist()]}
        properties = {"name": f"house {len(features) + 1}"}
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
        along += width + rng.choice([0.3, 2, 5, 12])

collection = {"type": "FeatureCollection", "features": features}
Path(__file__).with_name("houses.geojson").write_text(json.dumps(collection) + "\n")

# Three curved streets, and two that cross them, as places along and across the middle one.
courses = [(np.linspace(-16, 176, 25), np.full(25, y)) for y in (-52, 0, 52)]
courses += [(np.full(2, x), np.array([-56, 56])) for x in (-12, 172)]
streets = []
for x, y in courses:
    turn, radius = (x - 75) / 260, 260 + y
    line = np.c_[1000 + radius * np.sin(turn), 800 + radius * np.cos(turn)].round(2)
    geometry = {"type": "LineString", "coordinates": line.tolist()}
    streets.append({"type": "Feature", "properties": {}, "geometry": geometry})
collection = {"type": "FeatureCollection", "features": streets}
Path(__file__).with_name("streets.geojson").write_text(json.dumps(collection) + "\n")
