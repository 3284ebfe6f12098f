"""Writes the files of a simulated UWB site into the current folder: two vehicles in a hall."""

from pathlib import Path

import numpy as np

random = np.random.default_rng(0)
anchors = np.array([(0, 0, 4), (20, -1, 5), (40, 0, 4), (40, 24, 5), (20, 25, 4), (0, 24, 5)])
offsets = random.normal(0.4, 0.05, len(anchors))  # the antennas' delays, in metres


def pose(tag, time):
    """Each drives round an ellipse of its own: x, y and the heading."""
    (a, b), rate = {"truck": ((16, 9), 0.1), "cart": ((9, 5), -0.15)}[tag]
    cos, sin = np.cos(rate * time), np.sin(rate * time)
    return 20 + a * cos, 12 + b * sin, np.arctan2(rate * b * cos, -rate * a * sin)


files = {
    "anchors.csv": ["anchor,x,y,z", *map("A{},{},{},{}".format, range(1, 7), *anchors.T)],
    "ranges.csv": ["time,tag,anchor,range_mm"],
    "wheels.csv": ["time,tag,distance,turn"],
    "truth.csv": ["time,tag,x,y"],
}
for start in np.arange(0, 60, 0.25):
    for tag, time in ("truck", start), ("cart", start + 0.1):
        (x, y, heading), before = pose(tag, time), pose(tag, time - 0.25)
        distance = np.hypot(x - before[0], y - before[1]) * random.normal(1.02, 0.01)
        turn = np.angle(np.exp(1j * (heading - before[2]))) + random.normal(0, 0.003)
        files["wheels.csv"].append(f"{time:.2f},{tag},{distance:.4f},{turn:.4f}")
        files["truth.csv"].append(f"{time:.2f},{tag},{x:.3f},{y:.3f}")
        for k, anchor in enumerate(anchors):  # polled in turn; racks delay one range in four
            now = time + 0.01 * k
            length = np.linalg.norm(anchor - (*pose(tag, now)[:2], 1.2)) + offsets[k]
            length += random.normal(0, 0.08) + (random.random() < 0.25) * random.exponential(1)
            files["ranges.csv"].append(f"{now:.2f},{tag},A{k + 1},{1000 * length:.0f}")

for name, lines in files.items():
    Path(name).write_text("\n".join([*lines, ""]))
