"""Follow a moving receiver through a log of ranges.

Unless it has --localizer, or --noise with --map or --model, it first calibrates from the log.

examples:
  firstpath track --anchors anchors.csv --ranges ranges.csv --z 1.5 --out track.csv --plot track.png
  firstpath track --anchors anchors.csv --ranges ranges.csv --map downtown.geojson --truth truth.csv
  firstpath track --anchors anchors.csv --ranges ranges.csv --localizer site.firstpath --speed 10
"""

from __future__ import annotations

import argparse
import warnings
from collections import Counter
from collections.abc import Mapping

import numpy as np

from .. import Fix, Log, Tracker
from .._support.optional import progress_bar
from . import _positioning
from ._measurements import Measurements
from ._options import wants_progress
from ._parsing import between
from ._receivers import concatenated, indexed
from ._report import Report
from ._site import Site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _positioning.add_arguments(parser)
    parser.add_argument(
        "--speed",
        type=between(1e-3, 1e3),
        default=1.5,
        metavar="M/S",
        help="the receiver's usual speed (default: 1.5, a walk)",
    )


def run(arguments: argparse.Namespace) -> Report:
    return _positioning.run(arguments, _solver, is_track=True)


def _solver(arguments: argparse.Namespace, logs: Mapping[str, Log]) -> _positioning.Solver:
    if not all(log.has_times for log in logs.values()):
        warnings.warn(f"{arguments.ranges} has no times, so epochs count as seconds", stacklevel=1)
    return lambda site, measured: [_track(arguments, site, own) for own in measured.values()]


def _track(arguments: argparse.Namespace, site: Site, measured: Measurements) -> Fix:
    tracker = Tracker(site.localizer, speed=arguments.speed, clock=site.clock, seed=arguments.seed)
    times, fixes = np.nanmin(measured.times, axis=1), []
    with (
        progress_bar(wants_progress(), len(times), "tracking", "epoch") as bar,
        warnings.catch_warnings(record=True) as caught,
    ):
        for i, time in enumerate(times):
            ranges, angles, los = (None if array is None else array[i] for array in measured[1:])
            fixes.append(indexed(tracker.update(time, ranges, angles=angles, los=los), None))
            bar.update()
    # As in `locate`, the units are doubted only if most epochs doubt them.
    if 2 * len(caught) > np.isfinite(measured.ranges).any(axis=1).sum():
        warnings.warn(Counter(str(w.message) for w in caught).most_common(1)[0][0], stacklevel=1)
    return concatenated(fixes)
