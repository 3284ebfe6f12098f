"""Learn a site's noise, offsets and delays from a log, with no true positions.

examples:
  firstpath calibrate --anchors anchors.csv --ranges ranges.csv --z 1.5 --out site.firstpath
  firstpath calibrate --anchors anchors.csv --ranges ranges.csv --map downtown.geojson
  firstpath calibrate --anchors rough.csv --ranges r.csv --anchor-error 0.5 --anchors-out new.csv
"""

from __future__ import annotations

import argparse
import csv
import io
from contextlib import ExitStack
from typing import TYPE_CHECKING

import numpy as np

from .. import Log
from .._support.files import replacing
from . import _site, _site_options
from ._report import Report
from ._site_summary import summary
from ._warnings import Warnings

if TYPE_CHECKING:
    from .._support.checks import Floats


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _site_options.add_arguments(parser, may_be_stored=False)
    parser.add_argument("--out", metavar="FILE", help="write the localizer, for --localizer")
    parser.add_argument(
        "--anchors-out", metavar="FILE", help="write the anchors as --anchor-error has moved them"
    )


def run(arguments: argparse.Namespace) -> Report:
    _site_options.check(arguments)
    if arguments.ranges == "-":
        raise ValueError("calibrate needs a whole log, so give --ranges a file, not '-'")
    if arguments.anchors_out is not None and not arguments.anchor_error:
        raise ValueError("--anchors-out needs --anchor-error, without which no anchor moves")
    paths, warnings = (arguments.out, arguments.anchors_out), Warnings()
    with warnings.shown(), ExitStack() as files:
        out, table = (
            None if path is None else files.enter_context(replacing(path)) for path in paths
        )
        logs, scene = _site.read(arguments)
        site = _site.prepare(arguments, logs, scene, warnings, always_calibrate=True)
        if out is not None:
            out.write(site.localizer.__getstate__())
        if table is not None:
            table.write(_anchors_table(next(iter(logs.values())), site.localizer.anchors))
    text, fields = summary(logs, site)
    written = [path for path in paths if path is not None]
    text.append(
        f"Wrote {' and '.join(written)}." if written else "Add --out FILE to keep the localizer."
    )
    return Report("\n\n".join(text), fields | {"files": written, "warnings": warnings.messages})


def _anchors_table(log: Log, anchors: Floats) -> bytes:
    """In degrees if the log's anchors were, so that --anchors reads it into the same frame."""
    degrees = log.to_lonlat(anchors[:, :2]) if log._in_degrees else None
    x, y = anchors[:, :2].T.round(4) if degrees is None else np.round(degrees, 9)
    table = csv.writer(text := io.StringIO(), lineterminator="\n")
    table.writerow(["anchor", *(("x", "y") if degrees is None else ("lon", "lat")), "z"])
    table.writerows(zip(log.names, x, y, anchors[:, 2], strict=True))
    return text.getvalue().encode()
