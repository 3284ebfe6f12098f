"""What `locate` and `track` share: from the files to the fixes, their errors and a picture."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import Fix, Log
from .._evaluation.least_squares import least_squares
from .._evaluation.scores import comparison
from .._support.files import replacing
from . import _fixes_figure, _fixes_file, _site, _site_options
from ._figure import figure_file
from ._options import wants_progress
from ._report import Report, table
from ._site import Site
from ._site_summary import summary
from ._warnings import Warnings

if TYPE_CHECKING:
    from .._support.checks import Floats

_FEW_RANGES = 10  # so many may be unexplained by chance


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _site_options.add_arguments(parser, may_be_stored=True)
    results = parser.add_argument_group("the results")
    results.add_argument("--out", metavar="FILE", help="write the fixes, as .csv or .geojson")
    results.add_argument("--plot", metavar="FILE", help="draw them, as .png, .pdf or .svg")
    results.add_argument(
        "--truth", metavar="FILE", help="CSV of true positions, to report the errors"
    )


def run(
    arguments: argparse.Namespace,
    solve: Callable[[argparse.Namespace, Log, Site], Fix],
    *,
    is_track: bool,
) -> Report:
    from .._logs.truth import read_truth

    _site_options.check(arguments)
    warnings = Warnings()
    with warnings.shown(), ExitStack() as files:  # opened first, so that a bad path costs no wait
        stream = figure = truth = rival = None
        if arguments.out is not None:
            write = _fixes_file.writer(arguments.out)
            stream = files.enter_context(replacing(arguments.out))
        if arguments.plot is not None:
            figure = files.enter_context(figure_file(arguments.plot))
        log, known = _site.read(arguments)
        if arguments.truth is not None:
            truth = read_truth(arguments.truth, log)
        site = _site.prepare(arguments, log, known, warnings)
        if not (heard := site.heard()).any():
            raise ValueError(f"{arguments.ranges} must have a range, but no anchor is ever heard")
        fixes = solve(arguments, log, site)
        if fixes.unexplained.sum() > max(np.isfinite(site.ranges).sum() / 2, _FEW_RANGES):
            warnings.add(
                "most ranges are unexplained, so the fixes may be far off: check their unit, the "
                "anchors' places, --z, --clock, --noise, --reach and --bounds"
            )

        lengths = {"clock": fixes.clock} if arguments.clock == "unknown" else {}
        if truth is not None:
            rival = _rival(site, arguments.clock)
            lengths["error"] = np.hypot(*(fixes.mean - truth).T)
        if stream is not None:
            write(stream, _fixes_file.columns_of(log, fixes, heard, **lengths))
        if figure is not None:
            _fixes_figure.draw(figure, log, site, fixes, truth, rival, is_track=is_track)

    text, fields = summary(log, site)
    fields |= {"fixes": int(np.isfinite(fixes.mean[:, 0]).sum())}
    fields |= {"unexplained": int(fixes.unexplained.sum())}
    text.append(
        f"{'Tracked' if is_track else 'Located'} {fields['fixes']:,} epochs, "
        f"which leave {fields['unexplained']:,} ranges unexplained."
    )
    if truth is not None and rival is not None:
        errors = comparison(lengths["error"], np.hypot(*(rival - truth).T))
        text.append(_error_table(errors))
        fields |= errors
    written = [path for path in (arguments.out, arguments.plot) if path is not None]
    text.append(f"Wrote {' and '.join(written)}." if written else "Add --out FILE to keep them.")
    return Report("\n\n".join(text), fields | {"files": written, "warnings": warnings.messages})


def _rival(site: Site, clock: Any) -> Floats:
    """Least squares, told the same height, offsets, bounds and clock."""
    known, is_unknown = site.localizer, clock == "unknown"
    ranges = site.ranges - (known.offsets + (0 if is_unknown else clock))
    found = least_squares(
        known.anchors,
        ranges,
        z=float(np.mean(known.z)),
        bounds=known.bounds,
        has_clock=is_unknown,
        progress=wants_progress(),
    )
    return found[:, :2]


def _error_table(errors: dict[str, dict[str, float]]) -> str:
    ours, compared, theirs = errors.values()
    shown = {"firstpath": ours}
    if 0 < compared["epochs"] < ours["epochs"]:
        shown["  where least squares has a fix"] = compared
    rows = [["error (m)", "epochs", "mean", "median", "90th percentile"]]
    for name, statistics in (shown | {"least squares": theirs}).items():
        count, *values = statistics.values()
        rows.append([name, f"{count:,}", *(f"{v:.2f}" if count else "none" for v in values)])
    return table(rows, "<>>>>")
