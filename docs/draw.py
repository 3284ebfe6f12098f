"""Redraws every picture of the manual:  python docs/draw.py

The picture of a fit needs the Malmö map under FIRSTPATH_TEST_DATA, and is left as it is without.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import firstpath as fp
from firstpath.cli._figure import figure_file

DOCS = Path(__file__).resolve().parent
IMAGES = DOCS / "images"


def overview():
    city = fp.BooleanModel(90, [20, 30, 45])
    base, mobile = np.array([-100.0, 0]), np.array([100.0, 0])
    scenes = (city.sample_scene((-260, -190, 260, 190), seed=seed) for seed in range(1000))
    scene = next(
        s for s in scenes if not s.trace(base, mobile).los and len(s.reflections(base, mobile)) > 1
    )
    link = fp.Link(city, 200, los="blocked")
    with figure_file(str(IMAGES / "overview.png"), 10.5, 3.9) as figure:
        left, right = figure.subplots(1, 2)
        fp.plot.scene(left, scene, base, mobile)
        left.set(xlim=(-260, 260), ylim=(-190, 190), title="A blocked link in one random city")
        left.grid(visible=False)
        traced = link.simulate(300_000, seed=0).bias
        fp.plot.bias(right, traced, upto=900, color="C1", label="300,000 traced cities")
        fp.plot.bias(right, link.bias, upto=900, color="C0", label="correlated blocking")
        paper = fp.Link(city, 200).bias
        fp.plot.bias(right, paper, upto=900, color="C4", ls="--", label="independent blocking")
        right.set_title("How much longer its first reflection is, over all cities")
        right.legend()


def demo():
    """Its track, and a plan of its town."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run("-m", "firstpath", "demo", "--out", folder)
        reduce(folder / "track.png", "demo.png")
        files = "--anchors", folder / "anchors.csv", "--map", folder / "map.geojson"
        site = "--noise", "1", "--z", "1.5", "--bounds", "-195,-105,195,105"
        run("-m", "firstpath", "plan", *files, *site, "--add", "3", "--plot", folder / "plan.png")
        reduce(folder / "plan.png", "plan.png")


def drive():
    """The city guide's own command."""
    page = (DOCS / "city.md").read_text(encoding="utf-8").replace("\\\n", "")
    with tempfile.TemporaryDirectory() as folder:
        run(DOCS / "examples" / "drive_test.py", folder=folder)
        run("-m", *re.search(r"^firstpath track .*", page, re.M)[0].split(), folder=folder)
        reduce(Path(folder, "drive.png"), "drive.png")


def reduce(path, name):
    """To 128 colours, which makes the file a quarter of the size."""
    with Image.open(path) as picture:
        few = picture.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=2)
    few.save(IMAGES / name, optimize=True)


def run(*arguments, folder=IMAGES):
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True)


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    demo()
    drive()
    overview()
    run(DOCS / "examples" / "particle_filter.py")
    malmo = Path(os.environ.get("FIRSTPATH_TEST_DATA", ""), "maps", "malmo_mollevangen.geojson")
    if malmo.exists():
        run("-m", "firstpath", "fit", malmo.resolve(), "--plot", "fit.png")
        reduce(IMAGES / "fit.png", "fit.png")
