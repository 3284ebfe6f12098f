"""How much longer than the link its first reflection is.

examples:
  firstpath bias --density 30 --widths 10,20,30,40 --orientations 20,40,60 --distance 350
  firstpath bias --model downtown.json --distance 100 --los blocked --plot bias.png
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import numpy as np

from .. import Link, moment_match, plot, show_config
from . import _options
from ._figure import figure_file
from ._report import Report, bias_statistics, chances, link_report, title

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUBJECT = "Bias of the first reflection"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _options.add_link(parser)
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the density and its fits, as .png, .pdf or .svg"
    )


def run(arguments: argparse.Namespace) -> Report:
    link = _options.link_from(arguments)
    if arguments.plot is not None:
        with figure_file(arguments.plot) as figure:
            _draw(figure, link)
    bias = link.bias
    quantities = bias_statistics(bias.mean(), bias.std(), *bias.ppf([0.5, 0.9]))
    quantities += chances(link.p_reflection, link.p_los)
    return link_report(_SUBJECT, link, quantities, kernels=show_config("dicts")["kernels"])


def _draw(figure: Figure, link: Link) -> None:
    ax, upto = figure.subplots(), link.bias.ppf(0.98)
    line = plot.bias(ax, link.bias, upto=upto, linewidth=2.4, label="model")
    ax.fill_between(*line.get_data(), alpha=0.1, linewidth=0)
    for family, dashes in (("gamma", "--"), ("exponential", ":")):
        fitted = moment_match(link.bias, family)
        plot.bias(ax, fitted, upto=upto, linestyle=dashes, label=f"{family} fit")
    ax.set_ylim(0, 1.1 * np.max(line.get_ydata()))  # the gamma may have a pole
    ax.set_title(title(_SUBJECT, link))
    ax.legend()
