"""Invent a town and a walk, write them as files, track the walk and draw it.

It needs no download, and the extras 'plot' and 'maps'.

examples:
  firstpath demo --out demo/
"""

from __future__ import annotations

import argparse
import io
import json
import os
import shlex
import zlib
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import read_footprints
from .._support import checks
from .._support.files import replacing
from .._support.optional import extra
from . import _demo_town, _track
from ._fixes_file import write_csv
from ._options import add_seed
from ._parsing import Parser
from ._report import Report

if TYPE_CHECKING:
    from .._support.checks import Floats

_MAP, _RESULTS = "map.geojson", {"out": "track.csv", "plot": "track.png"}
_NOWHERE = 3.0, 55.0  # the longitude and latitude of the Dogger Bank, where no real town is


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", default="demo", metavar="DIR", help="the folder, made if need be (default: demo)"
    )
    add_seed(parser)


def run(arguments: argparse.Namespace) -> Report:
    with extra("plot", "maps"):
        import matplotlib  # noqa: F401
        import pyproj  # noqa: F401
        import shapely  # noqa: F401

    town = _demo_town.invent(checks.integer("--seed", arguments.seed, 0))
    folder, contents = Path(arguments.out), _contents(town)
    _check_is_ours(folder, list(contents))
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as files:
        for name, content in contents.items():
            files.enter_context(replacing(folder / name)).write(content)

    paths = {name.partition(".")[0]: name for name in contents} | _RESULTS
    prefix = "./" * str(folder).startswith("-")  # or the paths would pass for options
    words = [w for flag, name in paths.items() for w in (f"--{flag}", f"{prefix}{folder / name}")]
    words += ["--noise", f"{_demo_town.NOISE:g}", "--z", f"{_demo_town.HEIGHT:g}"]
    _track.add_arguments(parser := Parser())
    tracked = _track.run(parser.parse_args(words))

    command = shlex.join(["firstpath", "track", *words])
    reflected = 1 - town.is_direct[np.isfinite(town.ranges)].mean()
    story = (
        f"Invented a town and a walk, as {', '.join(contents)} in {os.path.join(folder, '')}\n"
        f"{reflected:.0%} of the ranges are reflections and {_demo_town.DELAYED_SHARE:.0%} are "
        f"delayed besides. The map's buildings are off by {_demo_town.WALL_ERROR:g} m."
    )
    written = [str(folder / name) for name in paths.values()]
    return Report(
        f"{story}\n\n$ {command}\n\n{tracked.text}",
        tracked.fields | {"files": written, "command": command},
    )


def _contents(town: _demo_town.Town) -> dict[str, bytes]:
    from .._logs.plane import Plane

    def degrees(points: Floats) -> Floats:
        return np.column_stack(Plane(*_NOWHERE).to_lonlat(points)).round(8)

    rings = [degrees(np.vstack([outline, outline[:1]])).tolist() for outline in town.mapped]
    shapes = [{"type": "Polygon", "coordinates": [ring]} for ring in rings]
    features = [
        {"type": "Feature", "properties": {"building": "yes", "height": height}, "geometry": shape}
        for shape, height in zip(shapes, town.heights.tolist(), strict=True)
    ]
    collection: dict[str, Any] = {"type": "FeatureCollection", "features": features}
    scene = read_footprints(collection)

    def places(points: Floats) -> dict[str, Floats]:
        """In degrees, and in the metres that the map will be read in."""
        lon, lat = degrees(points).T
        x, y = scene.to_local(lon, lat).round(3).T
        return {"lon": lon, "lat": lat, "x": x, "y": y}

    names, seconds = np.array(town.names), np.arange(len(town.walk))
    epoch, anchor = heard = np.nonzero(np.isfinite(town.ranges))
    ranges = town.ranges[heard].round(2)
    tables: dict[str, dict[str, Any]] = {
        "anchors.csv": {"anchor": names, **places(town.anchors[:, :2]), "z": town.anchors[:, 2]},
        "ranges.csv": {"epoch": epoch, "time": epoch, "anchor": names[anchor], "range": ranges},
        "truth.csv": {"epoch": seconds, "time": seconds, **places(town.walk)},
    }
    contents = {}
    for name, columns in tables.items():
        write_csv(stream := io.BytesIO(), columns)
        contents[name] = stream.getvalue()
    collection["firstpath_demo"] = {name: zlib.crc32(text) for name, text in contents.items()}
    return {_MAP: json.dumps(collection).encode()} | contents


def _check_is_ours(folder: Path, names: list[str]) -> None:
    """A user's files have these names too. The demo's map holds the checksums of its own."""
    sums = {}
    with suppress(OSError, ValueError, LookupError, TypeError):
        text = (folder / _MAP).read_bytes()
        sums = {**json.loads(text)["firstpath_demo"], _MAP: zlib.crc32(text)}
    for path in (folder / name for name in (names if sums else [*names, *_RESULTS.values()])):
        if path.is_file() and zlib.crc32(path.read_bytes()) != sums.get(path.name):
            raise ValueError(f"{path} is not the demo's, and would be lost: give another --out")
