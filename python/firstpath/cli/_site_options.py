"""The options that describe a log and its site."""

from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import load_model
from .._support import checks
from ._map import add_map
from ._options import add_seed
from ._parsing import NumberList, assignment, between, clock, frequency, heights

if TYPE_CHECKING:
    from .._logs.places import Frame


class _Unstated(float):
    """A default, told apart from the same number as typed."""


def add_arguments(
    parser: argparse.ArgumentParser,
    *,
    may_be_stored: bool,
    may_be_live: bool = False,
    has_log: bool = True,
) -> None:
    log = parser.add_argument_group("the log" if has_log else "the anchors and the receiver")
    log.add_argument(
        "--anchors",
        required=has_log,
        metavar="FILE",
        help="CSV: a name, then x,y[,z] or lon,lat[,z]",
    )
    if has_log:
        log.add_argument(
            "--ranges",
            required=True,
            metavar="FILE",
            help="CSV: time,[tag,]anchor,range[,angle], or reference,tdoa_ns for the range, or "
            "time and a column for each anchor" + "; '-' reads a live stream" * may_be_live,
        )
    log.add_argument(
        "--column",
        type=assignment,
        action="append",
        metavar="ROLE=NAME",
        help=f"which column is which, as in {'range_mm=D1' if has_log else 'x=East'}, where the "
        "headings do not tell",
    )
    log.add_argument(
        "--z",
        type=heights,
        metavar="M",
        help="the receiver's height from the anchors' zero, which on a map is the ground; or "
        "LOW:HIGH to estimate it (default: 0)",
    )
    log.add_argument(
        "--clock",
        type=clock,
        default=_Unstated(0),
        metavar="M",
        help="what the receiver adds to every range, or 'unknown' "
        + ("(default: 0; unknown for TDOA)" if has_log else "as for TDOA (default: 0)"),
    )
    log.add_argument(
        "--angle-noise-deg",
        type=between(0.01, 57),
        metavar="DEG",
        help="the deviation of an angle; angles are used only with it",
    )
    log.add_argument(
        "--angles-at", choices=["receiver", "anchor"], help="who measures them (default: receiver)"
    )

    site = parser.add_argument_group("the site")
    add_map(site, "--map")
    site.add_argument(
        "--map-error",
        type=between(0, 20),
        metavar="M",
        help="how far off a wall may be, as a deviation (default: 0.5)",
    )
    site.add_argument("--model", metavar="FILE", help="the buildings' statistics, as fit writes")
    if may_be_stored:
        site.add_argument(
            "--localizer", metavar="FILE", help="what calibrate wrote, in place of a map or a model"
        )
    site.add_argument(
        "--noise",
        type=between(1e-3, 1e3),
        metavar="M",
        help="the deviation of a direct range" + " (default: calibrated from the log)" * has_log,
    )
    site.add_argument(
        "--reach",
        type=between(1, 5000),
        metavar="M",
        help="the farthest that an anchor is heard (default: 300, or as calibrated)",
    )
    site.add_argument(
        "--bounds",
        action=NumberList,
        metavar="M",
        help="where the receiver can be: xmin,ymin,xmax,ymax in local metres",
    )
    site.add_argument(
        "--frequency", type=frequency, metavar="HZ", help="such as 3.5GHz (default: 30GHz)"
    )
    site.add_argument(
        "--margin-db",
        type=between(0, 60),
        metavar="DB",
        help="how much weaker than a direct path at the reach a path is heard (default: 24)",
    )
    site.add_argument(
        "--penetration",
        type=between(0, 1),
        metavar="SHARE",
        help="of blocked direct paths, those that arrive anyway (default: 0, or as calibrated)",
    )
    if has_log:
        site.add_argument(
            "--anchor-error",
            type=between(0, 100),
            metavar="M",
            help="how far off the anchors' x and y may be, for calibration to mend (default: 0)",
        )
        site.add_argument(
            "--map-shift-error",
            type=between(0, 100),
            metavar="M",
            help="how far the map may be shifted against them, likewise (default: 0)",
        )
    parser.set_defaults(localizer=None, anchor_error=None, map_shift_error=None)
    add_seed(parser)


def check(arguments: argparse.Namespace) -> None:
    """Refuses options that contradict each other, before any file is opened."""
    given = {name for name, value in vars(arguments).items() if value is not None}
    for name in ("map", "model", "anchor_error"):
        if {"localizer", name} <= given:
            raise ValueError(
                f"--localizer describes the whole site, so leave out --{name.replace('_', '-')}"
            )
    for name in ("crs", "layer", "heights", "height_unit", "map_shift_error"):
        if name in given and "map" not in given:
            raise ValueError(f"--{name.replace('_', '-')} describes a map, so it needs --map")
    checks.integer("--seed", arguments.seed, 0)


def check_bounds(arguments: argparse.Namespace, frame: Frame | None) -> None:
    """Refuses the site's own degrees, in either order, which as metres would be a speck."""
    if frame is None or arguments.bounds is None or len(arguments.bounds) != 4:
        return
    corners, middle = np.reshape(arguments.bounds, (2, 2)), np.ravel(frame.to_lonlat(np.zeros(2)))
    for degrees in corners, corners[:, ::-1]:
        if (abs(degrees - middle) < 0.5).all():
            box = np.sort(frame.to_local(*degrees.T), axis=0)
            raise ValueError(
                f"--bounds must be in local metres, but {','.join(map(str, arguments.bounds))} "
                f"are degrees: for that box, give --bounds {','.join(f'{e:.1f}' for e in box.flat)}"
            )


def clock_of(arguments: argparse.Namespace, is_tdoa: bool) -> float | Literal["unknown"]:
    if arguments.clock == "unknown" or (is_tdoa and isinstance(arguments.clock, _Unstated)):
        return "unknown"
    return float(arguments.clock)


def stated(arguments: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `Localizer` that the options state."""
    same = "z", "reach", "map_error", "angles_at", "frequency", "margin_db", "penetration"
    given = {name: getattr(arguments, name) for name in same}
    given |= {"noise_std": arguments.noise, "bounds": arguments.bounds and tuple(arguments.bounds)}
    if arguments.model is not None:
        given["model"] = load_model(arguments.model)
    if arguments.angle_noise_deg is not None:
        given["angle_std"] = math.radians(arguments.angle_noise_deg)
    return {name: value for name, value in given.items() if value is not None}
