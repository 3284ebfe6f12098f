"""Redraw the figures and the table of O'Lone, Dhillon and Buehrer's paper.

examples:
  firstpath paper --out figures/
  firstpath paper --out draft/ --scale 0.05 --format pdf
"""

from __future__ import annotations

import argparse
import os

from .. import kl_divergence, moment_match
from .._support import checks
from .._support.files import replacing
from .._support.optional import progress_bar
from . import _options
from ._figure import FORMATS, figure_file
from ._paper_figures import FAMILIES, FIGURES, WIDE_DENSITIES, Experiments, wide_link
from ._report import Report, table

_CHOICES = """\
The paper's text leaves some parameters open. These are ours: 10, 40 and 70 buildings per km² in
exponential_approximation; 30, 60 and 90 in bias_by_density; 80, 200 and 350 m in bias_by_distance;
and the city in scene. blocked_links is not in the paper."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder, made if need be")
    parser.add_argument(
        "--scale",
        type=float,
        default=1.0,
        metavar="X",
        help="simulate X times as many scenes as the paper, from 0.001 to 20 (default: 1)",
    )
    parser.add_argument("--format", choices=FORMATS, default="png", help="default: png")
    _options.add_simulation(parser)


def run(arguments: argparse.Namespace) -> Report:
    if not 0.001 <= arguments.scale <= 20:
        raise ValueError(f"--scale must be between 0.001 and 20, got {arguments.scale:g}")
    seed, progress = checks.integer("--seed", arguments.seed, 0), _options.wants_progress()
    experiments = Experiments(arguments.scale, seed, arguments.workers, progress)
    os.makedirs(arguments.out, exist_ok=True)

    paths = []
    with progress_bar(progress, len(FIGURES), "drawing", "figure") as bar:
        for name, draw in FIGURES.items():
            paths.append(os.path.join(arguments.out, f"{name}.{arguments.format}"))
            with figure_file(paths[-1]) as figure:
                draw(figure, experiments)
            bar.update()

    divergences = [_divergences(density) for density in WIDE_DENSITIES]
    rows = [list(divergences[0]), *(_cells(**row) for row in divergences)]
    paths.append(os.path.join(arguments.out, "divergences.csv"))
    with replacing(paths[-1]) as stream:
        stream.writelines(",".join(row).encode() + b"\n" for row in rows)

    sections = [
        "Kullback-Leibler divergence D(fit || bias), in nats",
        table(rows, ">>>>>"),
        "Wrote\n" + table(([path] for path in paths), "<"),
        _CHOICES,
    ]
    return Report("\n\n".join(sections), {"divergences": divergences, "files": paths})


def _divergences(density: float) -> dict[str, float]:
    bias = wide_link(density).bias
    fits = {family: kl_divergence(moment_match(bias, family), bias) for family in FAMILIES}
    return {"density_per_km2": density, **fits}


def _cells(density_per_km2: float, **divergences: float) -> list[str]:
    return [f"{density_per_km2:g}", *(f"{value:.4f}" for value in divergences.values())]
