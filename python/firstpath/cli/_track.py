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

import numpy as np

from .. import Fix, Log, Tracker
from .._support.optional import progress_bar
from . import _positioning
from ._options import wants_progress
from ._parsing import between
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
    return _positioning.run(arguments, _track, is_track=True)


def _track(arguments: argparse.Namespace, log: Log, site: Site) -> Fix:
    if log._start is None:
        warnings.warn(f"{arguments.ranges} has no times, so epochs count as seconds", stacklevel=1)
    tracker = Tracker(
        site.localizer, speed=arguments.speed, clock=arguments.clock, seed=arguments.seed
    )
    n = len(log.times)
    fixes = Fix(
        np.empty((n, 2)), np.empty((n, 2)), np.empty((n, 2, 2)), np.empty(n), np.empty(n, int)
    )
    with (
        progress_bar(wants_progress(), n, "tracking", "epoch") as bar,
        warnings.catch_warnings(record=True) as caught,
    ):
        for i, time in enumerate(log.times):
            angles = None if site.angles is None else site.angles[i]
            for field, value in vars(tracker.update(time, site.ranges[i], angles=angles)).items():
                getattr(fixes, field)[i] = value
            bar.update()
    # As in `locate`, the units are doubted only if most epochs doubt them.
    if 2 * len(caught) > np.isfinite(site.ranges).any(axis=1).sum():
        warnings.warn(Counter(str(w.message) for w in caught).most_common(1)[0][0], stacklevel=1)
    return fixes
