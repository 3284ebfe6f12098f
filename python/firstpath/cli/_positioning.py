"""What `locate` and `track` share: from the files to the fixes, their errors and a picture."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack

import numpy as np

from .. import Fix, Log
from .._pipeline.diagnosis import are_mostly_unexplained, findings
from .._pipeline.measurements import Measurements
from .._pipeline.receivers import Receiver, judged, shared_seconds
from .._pipeline.site import Site
from .._support.files import replacing
from . import _fixes_figure, _fixes_file, _fixes_summary, _site, _site_options
from ._figure import figure_file
from ._options import wants_progress
from ._report import Report
from ._site_summary import summary
from ._warnings import Warnings

# From the measurements by tag to the fixes of each.
Solver = Callable[[Site, Mapping[str, Measurements]], list[Fix]]

_LISTED_TAGS = 5  # in a message


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _site_options.add_arguments(parser, may_be_stored=True, may_be_live=True)
    results = parser.add_argument_group("the results")
    results.add_argument(
        "--out",
        metavar="FILE",
        help="write the fixes, as .csv, .geojson or .tum; '-' prints CSV, or lines of --json",
    )
    results.add_argument("--plot", metavar="FILE", help="draw them, as .png, .pdf or .svg")
    results.add_argument(
        "--truth", metavar="FILE", help="CSV of true positions, to report the errors"
    )
    results.add_argument(
        "--tag", action="append", metavar="NAME", help="only this receiver's; may be repeated"
    )


def run(
    arguments: argparse.Namespace,
    solver_for: Callable[[argparse.Namespace, Mapping[str, Log]], Solver],
    *,
    is_track: bool,
) -> Report:
    """Every file is opened or read first, so that a mistake in one costs no wait."""
    from .._logs.truth import read_truths

    _site_options.check(arguments)
    warnings, is_printed = Warnings(), arguments.out == "-"
    with warnings.shown(), ExitStack() as files:
        stream = figure = truths = None
        if arguments.out is not None and not is_printed:
            write = _fixes_file.writer(arguments.out)
            stream = files.enter_context(replacing(arguments.out))
        if arguments.plot is not None:
            figure = files.enter_context(figure_file(arguments.plot))
        logs, known = _site.read(arguments)
        tags = _chosen_tags(arguments, logs)
        if arguments.truth is not None:
            truths = read_truths(arguments.truth, logs)
        solve = solver_for(arguments, logs)

        site = _site.prepare(arguments, logs, known, warnings)
        measured = {tag: site.measured(logs[tag]) for tag in tags}
        if not any(own.heard().any() for own in measured.values()):
            raise ValueError(f"{arguments.ranges} must have a range, but no anchor is ever heard")
        seconds = dict(zip(logs, shared_seconds(logs), strict=True))
        receivers = [
            Receiver(tag, logs[tag], seconds[tag], measured[tag], fixes)
            for tag, fixes in zip(tags, solve(site, measured), strict=True)
        ]
        # A calibration has warned of its own findings.
        if not site.is_calibrated:
            has_times = logs[tags[0]].start_time is not None
            for finding in findings(site, list(measured.values()), has_times=has_times):
                warnings.add(str(finding), site.names)
        _doubt_the_unexplained(receivers, warnings)
        if truths is not None:
            receivers = judged(receivers, truths, site, arguments.bounds, progress=wants_progress())

        if stream is not None:
            write(stream, receivers, site)
        if figure is not None:
            _fixes_figure.draw(figure, receivers, site, is_track=is_track)
    if is_printed:
        _fixes_file.print_rows(_fixes_file.table_of(receivers, site), as_json=arguments.json)

    text, fields = summary(logs, site)
    more_text, more_fields = _fixes_summary.summary(receivers, site, is_track=is_track)
    written = [path for path in (arguments.out, arguments.plot) if path not in (None, "-")]
    if written:
        more_text.append(f"Wrote {' and '.join(written)}.")
    elif not is_printed:
        more_text.append("Add --out FILE to keep them.")
    fields |= more_fields | {"files": written, "warnings": warnings.messages}
    return Report("\n\n".join(text + more_text), fields, is_aside=is_printed)


def unexplained_warning(whose: str = "") -> str:
    return (
        f"most ranges{whose} are unexplained, so the fixes may be far off: check their unit, the "
        "anchors' places, --z, --clock, --noise, --reach and --bounds"
    )


def listed(tags: Sequence[str]) -> str:
    more = len(tags) - _LISTED_TAGS
    return ", ".join(map(repr, tags[:_LISTED_TAGS])) + f" and {more:,} more" * (more > 0)


def _chosen_tags(arguments: argparse.Namespace, logs: Mapping[str, Log]) -> list[str]:
    tags = list(dict.fromkeys(arguments.tag or logs))
    if lacking := [tag for tag in tags if tag not in logs]:
        has = f"has {listed(list(logs))}" if any(logs) else "has no column of tags"
        raise ValueError(f"--tag must be one of the log's, got {lacking[0]!r}: it {has}")
    if len(tags) > 1 and (arguments.out or "").lower().endswith(".tum"):
        raise ValueError(f"a .tum file holds one track, so choose a --tag of {listed(tags)}")
    return tags


def _doubt_the_unexplained(receivers: Sequence[Receiver], warnings: Warnings) -> None:
    counts = [(r.fixes.unexplained.sum(), np.isfinite(r.measured.ranges).sum()) for r in receivers]
    if are_mostly_unexplained(*np.sum(counts, axis=0)):
        warnings.add(unexplained_warning())
    elif tags := [
        r.tag for r, n in zip(receivers, counts, strict=True) if are_mostly_unexplained(*n)
    ]:
        warnings.add(unexplained_warning(f" of {listed(tags)}"))
