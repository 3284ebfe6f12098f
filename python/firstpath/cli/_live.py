"""`locate` and `track` on standard input: a fix as soon as each epoch is complete."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import Fix
from .._pipeline.diagnosis import Watch, are_mostly_unexplained
from .._pipeline.measurements import Measurements
from .._pipeline.receivers import indexed
from .._pipeline.site import Site
from . import _fixes_file, _site, _site_options
from ._live_output import row_by_row
from ._positioning import unexplained_warning
from ._report import Report
from ._warnings import Warnings, print_warning

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._logs.stream import Epoch, Stream
    from ._fixes_file import Columns

# From an epoch, and its measurements in the localizer's order, to its fix.
Follower = Callable[["Epoch", Measurements], Fix]

_OF_WHOLE_LOGS = "plot", "truth", "smooth", "odometry", "anchor_error", "map_shift_error"
_JUDGED_RANGES = 100  # at a time, for whether most are unexplained


def run(arguments: argparse.Namespace, follower_for: Callable[[Site, Stream], Follower]) -> Report:
    """Nothing here may grow with the rows: a stream runs for days."""
    from .._logs.stream import Stream

    _check(arguments)
    warnings, totals = Warnings(), Counter(epochs=0, fixes=0, unexplained=0)
    with warnings.shown(), row_by_row(arguments.out, as_json=arguments.json) as write:
        known = _site.read_known(arguments)
        stream = Stream(
            arguments.anchors,
            sys.stdin.buffer,
            scene=_site.scene_of(known),
            columns=dict(arguments.column or ()),
            report=print_warning,
        )
        _site_options.check_bounds(arguments, stream._site.frame)
        site = _site.described(arguments, stream.names, stream.anchors, known, warnings)
        stream.start()
        site = site._replace(clock=_site_options.clock_of(arguments, stream.is_tdoa))
        _site.check_angles(arguments, known, warnings, has_angles=stream.has_angles)
        if arguments.tag and not stream.has_tags:
            raise ValueError("--tag needs a column of tags, but standard input has none")

        follow = follower_for(site, stream)
        report = partial(warnings.add, names=site.names)
        with Watch(site, report, has_times=stream.has_times) as watch:
            for epoch, measured, fix in _fixes(
                stream, arguments.tag, site, follow, watch, warnings
            ):
                write(_row(epoch, measured, fix, stream, site))
                is_fixed = int(np.isfinite(fix.mean[0]))
                totals.update(epochs=1, fixes=is_fixed, unexplained=int(fix.unexplained))
                watch.add(epoch.tag, measured)
        if not totals["epochs"]:
            whose = " of a --tag" * bool(arguments.tag)
            raise ValueError(f"standard input must have an epoch{whose}, but ended without one")

    if arguments.out in (None, "-"):
        return Report("", {}, is_aside=True)
    text = f"Wrote {totals['fixes']:,} fixes of {totals['epochs']:,} epochs to {arguments.out}."
    fields = {"calibration": None, "files": [arguments.out], "warnings": warnings.messages}
    return Report(text, {**totals, **fields})


def _check(arguments: argparse.Namespace) -> None:
    _site_options.check(arguments)
    for name in _OF_WHOLE_LOGS:
        if getattr(arguments, name, None):
            flag = name.replace("_", "-")
            raise ValueError(f"--{flag} needs a whole log, so give --ranges a file, not '-'")
    if arguments.out not in (None, "-") and not arguments.out.lower().endswith(".csv"):
        raise ValueError(f"--out of a stream must end in .csv, or be '-', got {arguments.out!r}")
    if not _site.is_described(arguments):
        raise ValueError(
            "a stream is not calibrated from, so --ranges - needs --localizer, as calibrate "
            "writes from a recorded log, or --noise with --map or --model"
        )
    if sys.stdin is None:
        raise ValueError("--ranges - needs standard input, but that is closed")


def _fixes(
    stream: Stream,
    tags: Sequence[str] | None,
    site: Site,
    follow: Follower,
    watch: Watch,
    warnings: Warnings,
) -> Iterator[tuple[Epoch, Measurements, Fix]]:
    unexplained = ranges = 0
    for epoch in (epoch for epoch in stream if not tags or epoch.tag in tags):
        watch.pause()
        times = epoch.range_times
        if np.isnan(times).all():
            times = np.full(len(times), epoch.time)
        measured = site.arranged(Measurements(times, epoch.ranges, epoch.angles, epoch.los))
        try:
            fix = follow(epoch, measured)
        except ValueError as error:
            whose = f" of {epoch.tag!r}" * stream.has_tags
            print_warning(f"the epoch{whose} at {epoch.time:g} s is skipped: {error}")
            continue
        yield epoch, measured, fix
        unexplained += int(fix.unexplained)
        if (ranges := ranges + np.isfinite(measured.ranges).sum()) >= _JUDGED_RANGES:
            if are_mostly_unexplained(unexplained, ranges):
                warnings.add(unexplained_warning())
            unexplained = ranges = 0


def _row(epoch: Epoch, measured: Measurements, fix: Fix, stream: Stream, site: Site) -> Columns:
    def column(cell: str | float) -> NDArray[Any]:
        return np.array([cell], dtype=object if isinstance(cell, str) else None)

    labels: dict[str, str | float] = {"epoch": epoch.index, "time": epoch.time, **epoch.written}
    row = {name: column(cell) for name, cell in labels.items()}
    row["seconds"] = column(round(epoch.time, 9))
    row |= _fixes_file.columns_of(
        indexed(fix, None), measured.heard()[None], site, stream.to_lonlat
    )
    return row | {"tag": column(epoch.tag)} if stream.has_tags else row
