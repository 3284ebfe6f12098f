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
from collections import OrderedDict
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import Fix, Log, Tracker
from .._localization.track import reported_track
from . import _live, _positioning
from ._measurements import Measurements
from ._parsing import between
from ._receivers import indexed
from ._report import Report
from ._site import Site
from ._threads import on_all_cores

if TYPE_CHECKING:
    from .._logs.stream import Epoch, Stream

_IDLE = 600.0  # seconds, after which a tracker knows no more than a new one would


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
        return _live.run(arguments, _Trackers)
    return _positioning.run(arguments, _solver, is_track=True)


def _settings(arguments: argparse.Namespace, site: Site) -> dict[str, Any]:
    """The same seed for every tag, so that its track does not depend on the others."""
    return {"speed": arguments.speed, "clock": site.clock, "seed": arguments.seed}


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

    def solve(site: Site, measured: Mapping[str, Measurements]) -> list[Fix]:
        def track(tag: str, report: Callable[[int], object]) -> Fix:
            # A log is in order of its epochs' first ranges, and one straggler moves a mean far.
            order = np.argsort(measured[tag].mean_times().round(9), kind="stable")
            times, ranges, angles, los = measured[tag].indexed(order)
            fixes = reported_track(
                site.localizer,
                times,
                ranges,
                report,
                angles=angles,
                los=los,
                odometry=odometry.get(tag),
                smooth=arguments.smooth,
                **_settings(arguments, site),
            )
            return indexed(fixes, np.argsort(order))

        sizes = {tag: len(own.ranges) for tag, own in measured.items()}
        return on_all_cores(track, sizes, "tracking", "epoch")

    return solve


class _Trackers:
    """One for each tag of a stream that has been heard of late, the latest last."""

    def __init__(self, arguments: argparse.Namespace, site: Site, stream: Stream) -> None:
        from .._logs.stream import MAX_TAGS

        if not stream.has_times:
            _warn_of_no_times("standard input")
        self._new_tracker = partial(Tracker, site.localizer, **_settings(arguments, site))
        # With when each was heard by the stream's clock, for a tag may have its own.
        self._tags: OrderedDict[str, tuple[Tracker, float]] = OrderedDict()
        self._now, self._most = -np.inf, MAX_TAGS

    def __call__(self, epoch: Epoch, measured: Measurements) -> Fix:
        is_known = epoch.index > 0 and epoch.tag in self._tags
        tracker = self._tags[epoch.tag][0] if is_known else self._new_tracker()
        times, ranges, angles, los = measured
        fix = tracker.update(times, ranges, angles=angles, los=los)
        self._now = max(self._now, epoch.time)
        self._tags[epoch.tag] = tracker, self._now
        self._tags.move_to_end(epoch.tag)
        while len(self._tags) > self._most or self._longest_silence() > _IDLE:
            self._tags.popitem(last=False)
        return fix

    def _longest_silence(self) -> float:
        return self._now - next(iter(self._tags.values()))[1]
