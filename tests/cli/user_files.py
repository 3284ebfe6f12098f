"""One walk, in an open hall and in a street, as a user's files. The ranges are plain geometry."""

import csv
import json
from pathlib import Path

import numpy as np
from pyproj import Geod

HALL = "--anchors anchors.csv --ranges ranges.csv"
STORED = f"{HALL} --localizer hall.firstpath"
STREET = "--anchors degrees.csv --ranges street.csv"

NAMES = ["007", "0x6A1", "Küche", "=1+1", "$x^$"]
ANCHORS = np.array([(-40, 10, 3), (30, -12, 4), (35, 25, 2.5), (-8, -15, 6), (5, 30, 3)])
TIMES = 0.75 * np.arange(40)
WALK = np.column_stack([TIMES - 5, 10 + 2 * np.sin(TIMES / 5)])
NOISE, OFFSET = 0.1, 0.8  # only the hall's ranges have the offset

# In the street a kiosk hides the first anchor, which is heard by way of the wall at y = 35.
BLOCKS = [(-24, 5, -18, 14), (-60, 35, 60, 45)]
MIRRORED = np.vstack([(-40, 60, 3), ANCHORS[1:]])
EARTH, ORIGIN = Geod(ellps="WGS84"), (24.94, 60.17)


def ranges(anchors=ANCHORS, walk=WALK, seed=0):
    distances = np.linalg.norm(np.insert(walk, 2, 1.5, axis=1)[:, np.newaxis] - anchors, axis=-1)
    return (distances + np.random.default_rng(seed).normal(0, NOISE, distances.shape)).round(3)


def degrees(points):
    x, y = np.transpose(points)[:2]
    start = np.full((2, len(x)), np.reshape(ORIGIN, (2, 1)))
    return np.column_stack(EARTH.fwd(*start, np.degrees(np.arctan2(x, y)), np.hypot(x, y))[:2])


def write(path, header, *columns):
    with open(path, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *zip(*columns, strict=True)])


def write_log(path, lengths, labels=TIMES, role="time"):
    write(path, [role, *NAMES], labels, *np.transpose(lengths))


def walk_of(tag):
    """The k-th tag walks beside the first, and starts k/4 s after it."""
    return TIMES + tag / 4, np.add(WALK, (0, -1.5 * (tag % 12)))


def tagged_rows(tags, epochs=40):
    """In the hall, as (time, tag, anchor, range) in order of time."""
    rows = []
    for k, tag in enumerate(tags):
        times, walk = walk_of(k)
        lengths = ranges(walk=walk, seed=k) + OFFSET
        for time, own in zip(times[:epochs], lengths.round(3), strict=False):
            rows += [(time, tag, *pair) for pair in zip(NAMES, own, strict=True)]
    return sorted(rows, key=lambda row: row[0])


def write_tags(tags, epochs=40):
    write(
        "ranges.csv",
        ["time", "tag", "anchor", "range"],
        *zip(*tagged_rows(tags, epochs), strict=True),
    )
    truth = [(t, tag, *p) for k, tag in enumerate(tags) for t, p in zip(*walk_of(k), strict=True)]
    write("truth.csv", ["time", "tag", "x", "y"], *zip(*truth, strict=True))


def read(path):
    """By heading, a column's cells as text."""
    with open(path, encoding="utf-8-sig", newline="") as file:
        return {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}


def numbers(path, *headings):
    table = read(path)
    return np.array([[float(cell or "nan") for cell in table[name]] for name in headings]).T


def misses(path):
    return np.linalg.norm(numbers(path, "x", "y") - WALK, axis=1)


def misses_on_earth(lonlat):
    return EARTH.inv(*np.transpose(lonlat), *degrees(WALK).T)[2]


def write_files():
    write("anchors.csv", ["anchor", "x", "y", "z"], NAMES, *ANCHORS.T)
    write("degrees.csv", ["anchor", "lon", "lat", "z"], NAMES, *degrees(ANCHORS).T, ANCHORS[:, 2])
    write("truth.csv", ["time", "x", "y"], TIMES, *WALK.T)
    write("truth_degrees.csv", ["time", "lon", "lat"], TIMES, *degrees(WALK).T)
    write_log("ranges.csv", ranges() + OFFSET)
    write_log("street.csv", ranges(MIRRORED))
    rings = [np.array([(a, b), (c, b), (c, d), (a, d), (a, b)]) for a, b, c, d in BLOCKS]
    for name, place in (("map", degrees), ("local", np.asarray)):
        shapes = [{"type": "Polygon", "coordinates": [place(ring).tolist()]} for ring in rings]
        features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
        collection = {"type": "FeatureCollection", "features": features}
        Path(f"{name}.geojson").write_text(json.dumps(collection))
