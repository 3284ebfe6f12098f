"""Follow moving receivers through a log of ranges, or live.

Unless it has --localizer, or --noise with --map or --model, it first calibrates from the log.

examples:
  firstpath track --anchors anchors.csv --ranges ranges.csv --z 1.5 --out track.csv --plot track.png
  firstpath track --anchors anchors.csv --ranges ranges.csv --map downtown.geojson --truth truth.csv
  firstpath track --anchors a.csv --ranges r.csv --z 0:8 --odometry wheels.csv --smooth --out a.tum
  radio | firstpath track --anchors anchors.csv --localizer site.firstpath --ranges - --out -
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

from .. import Log
from .._pipeline.fixes import Trackers, track_all
from .._pipeline.site import Site
from . import _live, _positioning
from ._options import wants_progress
from ._parsing import between
from ._report import Report

if TYPE_CHECKING:
    from .._logs.stream import Stream


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _positioning.add_arguments(parser)
    motion = parser.add_argument_group("the motion")
    motion.add_argument(
        "--speed",
        type=between(1e-3, 1e3),
        default=1.5,
        metavar="M/S",
        help="a first guess of the receiver's speed (default: 1.5, a walk)",
    )
    motion.add_argument(
        "--odometry", metavar="FILE", help="CSV: time,[tag,]distance,turn since the row before"
    )
    motion.add_argument(
        "--smooth", action="store_true", help="let every fix use the later epochs too"
    )


def run(arguments: argparse.Namespace) -> Report:
    if arguments.ranges == "-":
        return _live.run(arguments, partial(_follower, arguments))
    return _positioning.run(arguments, _solver, is_track=True)


def _warn_of_no_times(source: str) -> None:
    warnings.warn(f"{source} has no times, so epochs count as seconds", stacklevel=1)


def _solver(arguments: argparse.Namespace, logs: Mapping[str, Log]) -> _positioning.Solver:
    from .._logs.odometry import read_odometry

    odometry = {} if arguments.odometry is None else read_odometry(arguments.odometry, logs)
    if odometry and (lacking := [tag for tag in arguments.tag or logs if tag not in odometry]):
        said = f"{arguments.odometry} has no rows of {_positioning.listed(lacking)}"
        warnings.warn(f"{said}, where the ranges alone are used", stacklevel=1)
    if any(log.start_time is None for log in logs.values()):
        _warn_of_no_times(arguments.ranges)
    settings = {name: getattr(arguments, name) for name in ("smooth", "speed", "seed")}
    return partial(track_all, odometry=odometry, progress=wants_progress(), **settings)


def _follower(arguments: argparse.Namespace, site: Site, stream: Stream) -> Trackers:
    if not stream.has_times:
        _warn_of_no_times("standard input")
    return Trackers(site, speed=arguments.speed, seed=arguments.seed)
