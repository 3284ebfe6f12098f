"""Locate each epoch of a log of ranges on its own.

Unless it has --localizer, or --noise with --map or --model, it first calibrates from the log.

examples:
  firstpath locate --anchors anchors.csv --ranges ranges.csv --z 1.5 --out fixes.csv
  firstpath locate --anchors anchors.csv --ranges ranges.csv --map downtown.geojson --noise 1.5
  firstpath locate --anchors anchors.csv --ranges tdoa.csv --clock unknown --plot fixes.png
"""

from __future__ import annotations

import argparse

from .. import Fix, Log
from . import _positioning
from ._options import wants_progress
from ._report import Report
from ._site import Site

add_arguments = _positioning.add_arguments


def run(arguments: argparse.Namespace) -> Report:
    return _positioning.run(arguments, _locate, is_track=False)


def _locate(arguments: argparse.Namespace, _: Log, site: Site) -> Fix:
    return site.localizer.locate(
        site.ranges, angles=site.angles, clock=arguments.clock, progress=wants_progress()
    )
