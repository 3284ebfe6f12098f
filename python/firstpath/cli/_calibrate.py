"""Learn a site's noise, offsets and delays from a log, with no true positions.

examples:
  firstpath calibrate --anchors anchors.csv --ranges ranges.csv --z 1.5 --out site.firstpath
  firstpath calibrate --anchors anchors.csv --ranges ranges.csv --map downtown.geojson
"""

from __future__ import annotations

import argparse
from contextlib import nullcontext

from .._support.files import replacing
from . import _site, _site_options
from ._report import Report
from ._site_summary import summary
from ._warnings import Warnings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _site_options.add_arguments(parser, may_be_stored=False)
    parser.add_argument("--out", metavar="FILE", help="write the localizer, for --localizer")


def run(arguments: argparse.Namespace) -> Report:
    _site_options.check(arguments)
    out, warnings = arguments.out, Warnings()
    with nullcontext() if out is None else replacing(out) as stream, warnings.shown():
        logs, scene = _site.read(arguments)
        site = _site.prepare(arguments, logs, scene, warnings, always_calibrate=True)
        if stream is not None:
            stream.write(site.localizer.__getstate__())
    text, fields = summary(logs, site)
    text.append("Add --out FILE to keep the localizer." if out is None else f"Wrote {out}.")
    fields |= {"files": [] if out is None else [out], "warnings": warnings.messages}
    return Report("\n\n".join(text), fields)
