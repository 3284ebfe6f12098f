"""From a command's files and options to a log and its localizer."""

from __future__ import annotations

import argparse
import inspect
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import Localizer, Log, Scene, calibrate, load_localizer, load_model, read_log
from .._support import checks
from ._least_squares import least_squares
from ._map import add_map, read_map
from ._options import wants_progress
from ._parsing import NumberList, between, clock
from ._report import table
from ._warnings import Warnings

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

_SAME_PLACE = 0.01  # metres
_CLOCKED_EPOCHS = 2000  # that calibrate under an unknown clock, which is sought in each
_LISTED_ANCHORS = 20


class Site(NamedTuple):
    """The anchors are in the localizer's order, which may not be the log's."""

    localizer: Localizer
    names: list[str]
    ranges: Floats
    angles: Floats | None
    is_calibrated: bool


def add_arguments(parser: argparse.ArgumentParser) -> None:
    log = parser.add_argument_group("the log")
    log.add_argument(
        "--anchors", required=True, metavar="FILE", help="CSV: a name, then x,y[,z] or lon,lat[,z]"
    )
    log.add_argument(
        "--ranges",
        required=True,
        metavar="FILE",
        help="CSV: time,anchor,range[,angle], or time and a column for each anchor",
    )
    log.add_argument(
        "--z", type=between(-1e6, 1e6), metavar="M", help="the receiver's height (default: 0)"
    )
    log.add_argument(
        "--clock",
        type=clock,
        default=0.0,
        metavar="M",
        help="what the receiver adds to every range, or 'unknown', as in TDOA (default: 0)",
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
    site.add_argument(
        "--noise",
        type=between(1e-3, 1e3),
        metavar="M",
        help="the deviation of a direct range (default: calibrated from the log)",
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
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.set_defaults(localizer=None)


def check(arguments: argparse.Namespace) -> None:
    """Refuses options that contradict each other, before any file is opened."""
    given = {name for name, value in vars(arguments).items() if value is not None}
    for name in ("map", "model"):
        if {"localizer", name} <= given:
            raise ValueError(f"--localizer describes the whole site, so leave out --{name}")
    for name in ("crs", "layer"):
        if name in given and "map" not in given:
            raise ValueError(f"--{name} describes a map, so it needs --map")
    checks.integer("--seed", arguments.seed, 0)


def read(arguments: argparse.Namespace) -> tuple[Log, Scene | Localizer | None]:
    """The log, and what is known of its site."""
    known: Scene | Localizer | None = None
    if arguments.localizer is not None:
        known = load_localizer(arguments.localizer)
    elif arguments.map is not None:
        known = read_map(arguments)
    scene = known.scene if isinstance(known, Localizer) else known
    if scene is None and arguments.map_error is not None:
        raise ValueError("--map-error describes a map, so it needs --map")
    return read_log(arguments.anchors, arguments.ranges, scene=scene), known


def prepare(
    arguments: argparse.Namespace,
    log: Log,
    known: Scene | Localizer | None,
    warnings: Warnings,
    *,
    always_calibrate: bool = False,
) -> Site:
    """A localizer that is stored, described or calibrated. What the options give overrules it."""
    given, order = _given(arguments), np.arange(len(log.names))
    if isinstance(known, Localizer):
        order = _matched(known.anchors, log, arguments)
    names = [log.names[i] for i in order]
    is_described = "noise_std" in given and (known is not None or "model" in given)
    calibrates = always_calibrate or not (is_described or isinstance(known, Localizer))

    has_angles = log.angles is not None and bool(np.isfinite(log.angles).any())
    uses_angles = "angle_std" in given or getattr(known, "angle_std", None) is not None
    if has_angles and not uses_angles:
        warnings.add(f"the angles of {arguments.ranges} are not used without --angle-noise-deg")
    elif not has_angles and given.keys() & {"angle_std", "angles_at"}:
        warnings.add(f"{arguments.ranges} has no angles, so only its ranges are used")

    with warnings.shown(names):
        if isinstance(known, Localizer):
            localizer = _changed(known, given)
        elif calibrates:
            if "model" in given:  # in place of the walls that calibration lets the radio through
                given["penetration"] = 0.0
            localizer = _changed(_calibrated(arguments, log, known, given), given)
        else:
            localizer = Localizer(log.anchors, scene=known, progress=wants_progress(), **given)
    columns = slice(None) if (np.diff(order) > 0).all() else order  # a copy only if need be
    angles = log.angles[:, columns] if log.angles is not None and uses_angles else None
    return Site(localizer, names, log.ranges[:, columns], angles, calibrates)


def summary(log: Log, site: Site) -> tuple[list[str], dict[str, Any]]:
    """What was read and what was calibrated, as paragraphs and as JSON's fields."""
    localizer, counts = site.localizer, np.isfinite(site.ranges).sum(axis=0)
    text = (
        f"Read {counts.sum():,} ranges{'' if site.angles is None else ' with angles'} from "
        f"{len(site.names):,} anchors, in {len(log.epochs):,} epochs"
        f"{'' if localizer.scene is None else f', and a map of {len(localizer.scene):,} blocks'}."
    )
    fields: dict[str, Any] = {"epochs": len(log.epochs), "calibration": None}
    if not site.is_calibrated:
        return [text], fields

    columns = {"offset": localizer.offsets, "noise": localizer.noise_std}
    if localizer.penetration:
        columns["delay"] = localizer.penetration_bias
    anchors: list[dict[str, Any]] = [
        {"anchor": name, "ranges": int(counts[i])} | {k: float(v[i]) for k, v in columns.items()}
        for i, name in enumerate(site.names)
    ]
    rows = [["anchor", "ranges", *columns]] + [
        [row["anchor"], f"{row['ranges']:,}", *(f"{row[key]:.2f}" for key in columns)]
        for row in anchors[:_LISTED_ANCHORS]
    ]
    title = "Calibrated from the log, in metres"
    title += "; the delay is the mean through walls." if localizer.penetration else "."
    listing = table(rows, "<>" + ">" * len(columns))
    if (more := len(site.names) - _LISTED_ANCHORS) > 0:
        listing += f"\n  and {more:,} more, which --json lists"
    if localizer.bounds is not None:
        box = ",".join(f"{edge:.1f}" for edge in localizer.bounds)
        listing += f"\n\nThe receiver is kept within --bounds {box}."
    fields["calibration"] = {
        "anchors": anchors,
        "bounds": localizer.bounds,
        "reach": localizer.reach,
        "shared_error": localizer.shared_error,
    }
    return [f"{text}\n{title}", listing], fields


def _given(arguments: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `Localizer` that the options state."""
    given = {name: getattr(arguments, name) for name in ("z", "reach", "map_error", "angles_at")}
    given |= {"noise_std": arguments.noise, "bounds": arguments.bounds and tuple(arguments.bounds)}
    if arguments.model is not None:
        given["model"] = load_model(arguments.model)
    if arguments.angle_noise_deg is not None:
        given["angle_std"] = math.radians(arguments.angle_noise_deg)
    return {name: value for name, value in given.items() if value is not None}


def _changed(localizer: Localizer, changes: dict[str, Any]) -> Localizer:
    names = inspect.signature(Localizer).parameters
    kept = {name: getattr(localizer, name) for name in names if hasattr(localizer, name)}
    if all(name != "model" and np.array_equal(kept[name], new) for name, new in changes.items()):
        return localizer
    return Localizer(**kept | changes, progress=wants_progress())


def _calibrated(
    arguments: argparse.Namespace, log: Log, scene: Scene | None, given: dict[str, Any]
) -> Localizer:
    is_unknown = arguments.clock == "unknown"
    telling = np.flatnonzero(np.isfinite(log.ranges).sum(axis=1) >= 3 + is_unknown)
    if not telling.size:
        raise ValueError(
            f"{arguments.ranges} has no epoch with {'four' if is_unknown else 'three'} ranges, "
            "which calibration needs: locate and track do without it, given --noise and either "
            "--map or --model"
        )
    z, bounds = given.get("z", 0.0), given.get("bounds")
    options = {"z": z, "bounds": bounds, "seed": arguments.seed, "progress": wants_progress()}
    if not is_unknown:
        return calibrate(log.anchors, log.ranges - arguments.clock, scene=scene, **options)

    # The clocks and the calibration each need the other, so they take turns.
    ranges = log.ranges[telling[:: math.ceil(len(telling) / _CLOCKED_EPOCHS)]]
    clocks = least_squares(log.anchors, ranges, z=z, bounds=bounds, has_clock=True)[:, 2]
    first = calibrate(log.anchors, ranges - clocks[:, np.newaxis], scene=scene, **options)
    clocks = first.locate(ranges, clock="unknown", progress=wants_progress()).clock
    return calibrate(log.anchors, ranges - clocks[:, np.newaxis], scene=scene, **options)


def _matched(stored: Floats, log: Log, arguments: argparse.Namespace) -> NDArray[np.intp]:
    """For each of a localizer's anchors, which of the log's is at its place."""
    anchors, localizer = arguments.anchors, arguments.localizer
    advice = "give the anchors that it was made for, or calibrate again"
    if len(stored) != len(log.names):
        raise ValueError(
            f"{anchors} has {len(log.names)} anchors, but {localizer} has {len(stored)}: {advice}"
        )
    if np.linalg.norm(stored - log.anchors, axis=1).max() <= _SAME_PLACE:
        return np.arange(len(stored))
    from scipy.spatial import KDTree

    gaps, nearest = map(np.asarray, KDTree(stored).query(log.anchors))
    if gaps.max() > _SAME_PLACE:
        raise ValueError(
            f"{anchors} puts anchor {log.names[gaps.argmax()]!r} {gaps.max():,.2f} m from the "
            f"nearest of {localizer}: {advice}"
        )
    if len(np.unique(nearest)) < len(nearest):
        raise ValueError(
            f"{anchors} has several anchors in one place, so it must list those of {localizer} "
            "in their order"
        )
    return np.argsort(nearest)
