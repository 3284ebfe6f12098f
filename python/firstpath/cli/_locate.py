"""Locate each epoch of a log of ranges on its own.

Unless it has --localizer, or --noise with --map or --model, it first calibrates from the log.

examples:
  firstpath locate --anchors anchors.csv --ranges ranges.csv --z 1.5 --out fixes.csv
  firstpath locate --anchors anchors.csv --ranges ranges.csv --map downtown.geojson --noise 1.5
  firstpath locate --anchors anchors.csv --ranges tdoa.csv --clock unknown --plot fixes.png
  radio | firstpath locate --anchors anchors.csv --localizer site.firstpath --ranges - --out -
"""

from __future__ import annotations

import argparse
from collections.abc import Mapping

from .. import Fix
from . import _live, _positioning
from ._measurements import Measurements, joined
from ._options import wants_progress
from ._receivers import indexed, slices
from ._report import Report
from ._site import Site

add_arguments = _positioning.add_arguments


def run(arguments: argparse.Namespace) -> Report:
    if arguments.ranges == "-":
        return _live.run(arguments, _follower)
    return _positioning.run(arguments, lambda *_: _locate, is_track=False)


def _locate(site: Site, measured: Mapping[str, Measurements]) -> list[Fix]:
    """All tags' epochs in one call, which shares them among the cores."""
    _, ranges, angles, los = joined(parts := list(measured.values()))
    fixes = site.localizer.locate(
        ranges, angles=angles, los=los, clock=site.clock, progress=wants_progress()
    )
    return [indexed(fixes, own) for own in slices(parts)]


def _follower(_: argparse.Namespace, site: Site, __: object) -> _live.Follower:
    return lambda _, measured: site.localizer.locate(
        measured.ranges, angles=measured.angles, los=measured.los, clock=site.clock
    )
