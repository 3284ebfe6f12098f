"""Locate each epoch of a log of ranges on its own.

Unless it has --localizer, or --noise with --map or --model, it first calibrates from the log.

examples:
  firstpath locate --anchors anchors.csv --ranges ranges.csv --z 1.5 --out fixes.csv
  firstpath locate --anchors anchors.csv --ranges ranges.csv --map downtown.geojson --noise 1.5
  firstpath locate --anchors anchors.csv --ranges tdoa.csv --plot fixes.png
  radio | firstpath locate --anchors anchors.csv --localizer site.firstpath --ranges - --out -
"""

from __future__ import annotations

import argparse
from functools import partial

from .._pipeline.fixes import locate, locate_all
from . import _live, _positioning
from ._options import wants_progress
from ._report import Report

add_arguments = _positioning.add_arguments


def run(arguments: argparse.Namespace) -> Report:
    if arguments.ranges == "-":
        return _live.run(arguments, lambda site, _: lambda _, measured: locate(site, measured))
    solve = partial(locate_all, progress=wants_progress())
    return _positioning.run(arguments, lambda *_: solve, is_track=False)
