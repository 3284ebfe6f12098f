"""Options that several commands share."""

from __future__ import annotations

import argparse
import math
import sys

from .._analytic.link import Link
from .._model.link_settings import BLOCKINGS, LOS_CONDITIONS
from .._model.model import BooleanModel, Model
from .._model.model_file import load_model
from ._parsing import NumberList, count

_CITY_LISTS = {
    "widths": "building widths, in m",
    "orientations": "wall angles, in degrees (default: any, uniformly)",
    "width-weights": "relative frequencies of the widths (default: equal)",
    "orientation-weights": "likewise of the orientations",
}


def add_link(parser: argparse.ArgumentParser) -> None:
    city = parser.add_argument_group("the city: a model file, or --density and --widths")
    city.add_argument("--model", metavar="FILE", help="a model in JSON")
    city.add_argument("--density", type=float, metavar="N", help="buildings per km²")
    for name, meaning in _CITY_LISTS.items():
        city.add_argument(f"--{name}", action=NumberList, metavar="X", help=meaning)

    link = parser.add_argument_group("the link")
    link.add_argument(
        "--distance", type=float, required=True, metavar="M", help="from base to mobile, in m"
    )
    link.add_argument(
        "--direction",
        type=float,
        default=0.0,
        metavar="DEG",
        help="from base to mobile, in degrees counter-clockwise from +x (default: 0)",
    )
    link.add_argument(
        "--blocking",
        choices=list(BLOCKINGS),
        help="default: correlated with --los or a fitted model, else independent",
    )
    link.add_argument(
        "--los",
        choices=list(LOS_CONDITIONS),
        default="any",
        help="what is given about the line of sight (default: any)",
    )
    link.add_argument(
        "--max-path-length",
        type=float,
        default=math.inf,
        metavar="M",
        help="the longest path that is heard, in m (default: no limit)",
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")


def add_simulation(parser: argparse.ArgumentParser) -> None:
    add_seed(parser)
    parser.add_argument("--workers", type=count, metavar="N", help="threads (default: all cores)")


def link_from(arguments: argparse.Namespace) -> Link:
    return Link(
        _model_from(arguments),
        arguments.distance,
        math.radians(arguments.direction),
        blocking=arguments.blocking,
        los=arguments.los,
        max_path_length=arguments.max_path_length,
    )


def wants_progress() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _model_from(arguments: argparse.Namespace) -> Model:
    if arguments.model is not None:
        for name in ("density", *_CITY_LISTS):
            if getattr(arguments, name.replace("-", "_")) is not None:
                raise ValueError(f"--model describes the whole city, so leave out --{name}")
        return load_model(arguments.model)
    if arguments.density is None or arguments.widths is None:
        raise ValueError("describe the city with both --density and --widths, or with --model")
    return BooleanModel(
        arguments.density,
        arguments.widths,
        arguments.orientations,
        width_weights=arguments.width_weights,
        orientation_weights=arguments.orientation_weights,
    )
