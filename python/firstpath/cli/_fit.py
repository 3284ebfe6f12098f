"""Fit a model to a map of building footprints.

examples:
  firstpath fit downtown.geojson --out downtown.json --plot downtown.png
  firstpath fit city.gpkg --layer buildings --out city.json
  firstpath fit campus.geojson --crs local --region 0,0,800,600 --out campus.json
"""

from __future__ import annotations

import argparse
import os
from contextlib import ExitStack
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from .. import Comparison, Link, ModelMixture, Scene, baselines, compare, fit, plot
from .._analytic.fitting.survey import Survey
from .._model.model_file import encode
from .._support.files import replacing
from . import _options
from ._figure import figure_file
from ._map import add_map, read_map
from ._parsing import NumberList
from ._report import Report
from ._warnings import Warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_KS, _MAX_LOS_GAP, _MIN_BIASES = 0.15, 0.05, 100
_RAYS = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_map(parser, "map", has_heights=False)  # a model is fitted in the plane
    parser.add_argument("--out", metavar="FILE", help="write the model, as JSON")
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the map and the fit, as .png, .pdf or .svg"
    )
    parser.add_argument(
        "--region",
        action=NumberList,
        metavar="M",
        help="where links lie: xmin,ymin,xmax,ymax in local metres (default: all but the rim)",
    )
    _options.add_seed(parser)


def run(arguments: argparse.Namespace) -> Report:
    warnings = Warnings()
    with ExitStack() as files:  # opened first, so that a bad path costs no wait
        stream = None if arguments.out is None else files.enter_context(replacing(arguments.out))
        figure = (
            None
            if arguments.plot is None
            else files.enter_context(figure_file(arguments.plot, 12, 7))
        )
        with warnings.shown():
            scene = read_map(arguments)
        region, seed = arguments.region, arguments.seed
        try:
            model = fit(scene, region=region, seed=seed, progress=_options.wants_progress())
        except ValueError as error:
            raise ValueError(f"{arguments.map}: {error}") from None
        comparison = compare(scene, model, region=region, seed=seed + 1)
        if figure is not None:
            _draw(figure, scene, Survey(scene, region, seed + 1), model, comparison)
            figure.suptitle(
                f"{os.path.basename(arguments.map)}: traced links beside the fitted model",
                parse_math=False,
            )
        if stream is not None:
            stream.write(encode(model))

    for doubt in _doubts(comparison):
        warnings.add(doubt)
    skipped = "".join(f"\n  skipped {n}: {why}" for why, n in scene.footprints_skipped.items())
    text = [
        f"Read {scene.footprints_read} footprints, which form {len(scene)} blocks.{skipped}",
        "The model beside freshly traced links. Past P(LOS), all is of the blocked links.",
        repr(comparison),
        "Add --out FILE to keep the model." if stream is None else f"Wrote {arguments.out}.",
    ]
    fields = {
        "footprints_read": scene.footprints_read,
        "footprints_skipped": dict(scene.footprints_skipped),
        "blocks": len(scene),
        "comparison": asdict(comparison),
        "warnings": warnings.messages,
    }
    return Report("\n\n".join(text), fields)


def _doubts(comparison: Comparison) -> list[str]:
    found = []
    gaps = np.abs(comparison.p_los_model - comparison.p_los_map)
    for distance, gap, ks, biases in zip(
        comparison.distance, gaps, comparison.ks, comparison.reflections, strict=True
    ):
        if gap > _MAX_LOS_GAP:
            found.append(f"at {distance:.0f} m the model's P(LOS) is {gap:.2f} off the map's")
        if biases < _MIN_BIASES:
            found.append(
                f"at {distance:.0f} m only {biases:.0f} biases were traced, too few to judge"
            )
        elif ks > _MAX_KS:
            found.append(f"at {distance:.0f} m the model describes the bias badly (KS {ks:.2f})")
    return found


def _draw(
    figure: Figure, scene: Scene, survey: Survey, model: ModelMixture, comparison: Comparison
) -> None:
    grid = figure.add_gridspec(len(comparison.distance), 2, width_ratios=[3, 2])
    plan = figure.add_subplot(grid[:, 0])
    plot.scene(plan, scene)
    plan.grid(visible=False)
    for row, (distance, ks) in enumerate(zip(comparison.distance, comparison.ks, strict=True)):
        bases, mobiles = survey.links(distance, 20_000)
        arrivals = scene.trace(bases, mobiles)
        reflected = np.flatnonzero(~arrivals.los & np.isfinite(arrivals.bias))
        for i in reflected[: _RAYS // len(comparison.distance)]:
            plan.plot(*np.transpose([bases[i], arrivals.point[i], mobiles[i]]), color="C1", lw=1.3)
            plan.plot(*np.transpose([bases[i], mobiles[i]]), ":o", color="0.1", lw=1, ms=3)

        ax, bias = figure.add_subplot(grid[row, 1]), Link(model, distance, los="blocked").bias
        upto = bias.ppf(0.95)
        if reflected.size:
            plot.bias(
                ax,
                arrivals.bias[reflected],
                cumulative=True,
                upto=upto,
                color="C1",
                lw=3,
                label="traced",
            )
        plot.bias(ax, bias, cumulative=True, upto=upto, color="C0", label=f"model (KS {ks:.2f})")
        plot.bias(
            ax,
            baselines.tr38901_bias("UMi"),
            cumulative=True,
            upto=upto,
            color="C4",
            ls="--",
            label="3GPP UMi",
        )
        ax.set_title(f"Blocked links of {distance:.0f} m")
        ax.legend(loc="lower right")
    plan.set_title("Some blocked links (dotted) and their first reflections")
