"""Writes the files of a simulated 5G drive test into the current folder.

The ranges are drawn from a localizer's own density, on a map that is slightly truer than the one
that is written. So the files show the formats and the steps, and prove nothing about accuracy.
"""

import json
from pathlib import Path

import numpy as np

import firstpath as fp

METRES_PER_NS = 0.299792458
random = np.random.default_rng(0)


def degrees(points):
    """Longitudes and latitudes along the last axis, somewhere in the North Sea."""
    return points / (64_000, 111_300) + (3, 55)


def footprints(outlines, heights):
    features = [
        {
            "type": "Feature",
            "properties": {"building": "yes", "height": round(height, 1)},
            "geometry": {"type": "Polygon", "coordinates": [ring.tolist()]},
        }
        for ring, height in zip(degrees(outlines), heights, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}


def write(name, header, rows):
    Path(name).write_text("\n".join([header, *rows, ""]))


# Five by four blocks, with streets on the lines x = 60 i - 150 and y = 60 j - 120.
centres = 60.0 * np.array(list(np.ndindex(5, 4))) - (120, 90)
square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
outlines = centres[:, np.newaxis] + square * random.uniform(18, 23, (20, 1, 2))
heights = random.uniform(9, 21, 20)
town = fp.read_footprints(footprints(outlines, heights))
mapped = footprints(outlines + random.normal(0, 0.3, (20, 1, 2)), heights)
Path("town.geojson").write_text(json.dumps(mapped))

roofs = [0, 3, 5, 6, 13, 14, 16, 19]
masts, tops = degrees(centres[roofs] + random.uniform(-15, 15, (8, 2))), heights[roofs] + 5
rows = map("gNB{},{:.7f},{:.7f},{:.1f}".format, range(1, 9), *masts.T, tops)
write("masts.csv", "anchor,lon,lat,height", rows)

# A lap of 600 m at 8 m/s, with two epochs a second.
times = np.arange(0, 75, 0.5)
corners = [(-90, -60), (90, -60), (90, 60), (-90, 60), (-90, -60)]
along = [np.interp(8 * times, [0, 180, 300, 480, 600], axis) for axis in np.transpose(corners)]
drive = degrees(np.column_stack(along))
write("gnss.csv", "time,lon,lat", map("{},{:.7f},{:.7f}".format, times, *drive.T))

anchors = np.column_stack([town.to_local(*masts.T), tops])
site = fp.Localizer(anchors, 1.5, scene=town, z=1.5, frequency=3.5e9, margin_db=43, reach=250)
arrivals = site.sample(town.to_local(*drive.T), seed=random)
rows = []
for time, epoch in zip(times, arrivals / METRES_PER_NS, strict=True):
    heard = np.argsort(epoch)[: np.isfinite(epoch).sum()]  # the earliest is the reference
    rows += [
        f"{time},gNB{k + 1},gNB{heard[0] + 1},{epoch[k] - epoch[heard[0]]:.1f}" for k in heard[1:]
    ]
write("tdoa.csv", "time,anchor,reference,tdoa_ns", rows)
