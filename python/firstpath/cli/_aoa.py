"""Where the first reflection comes from, and which beams to try first.

examples:
  firstpath aoa --density 30 --widths 10,20,30,40 --orientations 60 --distance 350
  firstpath aoa --model downtown.json --distance 100 --beams 32 --plot aoa.png
"""

from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING

import numpy as np

from .. import BeamSweep, Link, beam_sweep, plot
from . import _options
from ._figure import figure_file
from ._parsing import count
from ._report import Quantity, Report, chances, link_report, table, title

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUBJECT = "Angle of arrival"
_LISTED_BEAMS = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _options.add_link(parser)
    parser.add_argument(
        "--beams", type=count, default=16, metavar="N", help="equal sectors to rank (default: 16)"
    )
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the density and the best beams, as .png, .pdf or .svg"
    )


def run(arguments: argparse.Namespace) -> Report:
    link = _options.link_from(arguments)
    aoa = link.aoa
    sweep = beam_sweep(aoa, arguments.beams)
    if arguments.plot is not None:
        with figure_file(arguments.plot, 7, 6.8) as figure:
            _draw(figure, link, sweep)
    angles, masses = aoa.atoms
    quantities = [
        Quantity("circmean_deg", "circular mean", math.degrees(aoa.circmean()), "°"),
        Quantity("circstd_deg", "circular standard deviation", math.degrees(aoa.circstd()), "°"),
        Quantity("mean_tried", f"mean beams tried, of {arguments.beams}", sweep.mean_tried),
        *chances(link.p_reflection, link.p_los),
    ]
    return link_report(
        _SUBJECT,
        link,
        quantities,
        _best_beams(sweep),
        sectors_deg=np.degrees(sweep.sectors),
        probabilities=sweep.probabilities,
        atoms={"angles_deg": np.degrees(angles), "probabilities": masses},
    )


def _best_beams(sweep: BeamSweep) -> str:
    rows = [("beam", "from", "to", "probability", "so far")]
    chance = sweep.probabilities[:_LISTED_BEAMS]
    for i, total in enumerate(np.cumsum(chance)):
        start, end = (f"{angle % 360:.2f}°" for angle in np.degrees(sweep.sectors[i]))
        rows.append((str(i + 1), start, end, f"{chance[i]:.4f}", f"{total:.4f}"))
    return table(rows, ">>>>>")


def _draw(figure: Figure, link: Link, sweep: BeamSweep) -> None:
    ax = figure.add_subplot(projection="polar")
    line = plot.aoa(ax, link.aoa, sweep=sweep, label="density (per rad)")
    ax.fill_between(*line.get_data(), color=line.get_color(), alpha=0.18, linewidth=0)
    rim = ax.get_xaxis_transform()
    ax.plot(link.direction + math.pi, 1, "k^", transform=rim, clip_on=False, label="base")
    ax.set_yticks(ax.get_yticks()[1:-1:2])
    ax.tick_params(axis="x", pad=8)
    ax.tick_params(axis="y", labelsize=8, labelcolor="0.4")
    ax.set_title(title(_SUBJECT, link), pad=14)
    figure.legend(loc="outside lower center", ncols=5, columnspacing=1.2, handlelength=1.2)
