"""How well fitted models describe the maps, and what `firstpath fit` costs."""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import astuple
from pathlib import Path

import numpy as np

import firstpath as fp
from maps import CRS, MISSING, PATHS, scene_and_model

PEAK_MEMORY = (
    "import re, sys; from firstpath.cli import main; main(sys.argv[1:]); "
    r"print(re.search(r'VmHWM:\s*(\d+)', open('/proc/self/status').read())[1])"
)


def command_cost(path, crs, folder):
    options = ["--out", folder / "model.json", "--plot", folder / "fit.png"]
    command = [
        sys.executable,
        "-c",
        PEAK_MEMORY,
        "fit",
        path,
        *options,
        *["--crs", "local"] * bool(crs),
    ]
    start = time.perf_counter()
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return f"{time.perf_counter() - start:.1f} s, {int(output.split()[-1]) / 1e3:.0f} MB"


def write_tiled(scene, path, columns=5, rows=2):
    low, high = np.reshape(scene.bounds, (2, 2))
    rings = [
        (np.vstack([outline, outline[0]]) + (high - low + 10) * step).tolist()
        for step in np.ndindex(columns, rows)
        for outline in scene.polygons
    ]
    shapes = [{"type": "Polygon", "coordinates": [ring]} for ring in rings]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def rows():
    if not PATHS:
        yield MISSING
        return
    tables = {city: fp.compare(*scene_and_model(city)) for city in PATHS}
    for city, table in tables.items():
        for distance, *pairs, ks, _ in zip(*astuple(table), strict=True):
            form = "P(LOS) {:.3f} / {:.3f}; P(reflection) {:.2f} / {:.2f}; median {:.0f} / {:.0f} m"
            measured = f"KS {ks:.3f}; {form.format(*pairs)}"
            yield f"{city}, {distance:.0f} m (model / map)", measured
    yield "median KS", f"{np.median([t.ks for t in tables.values()]):.3f}"
    gap = np.max([abs(t.p_los_model - t.p_los_map) for t in tables.values()])
    yield "worst P(LOS)", f"{gap:.3f} off"

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for city, path in PATHS.items():
            yield (
                f"`firstpath fit`, {city}",
                command_cost(path, CRS.get(city), folder),
            )
        write_tiled(scene_and_model("Geneva")[0], tiled := folder / "tiled.geojson")
        yield "Geneva tiled ten times", command_cost(tiled, "local", folder)
