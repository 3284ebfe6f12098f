"""From a command's files and options to a log and its localizer."""

from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import Localizer, Log, Scene, calibrate, load_localizer, read_log
from .._evaluation.least_squares import least_squares
from ._map import read_map
from ._options import wants_progress
from ._site_options import stated
from ._warnings import Warnings

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

_SAME_PLACE = 0.01  # metres
_CLOCKED_EPOCHS = 2000  # that calibrate under an unknown clock, which is sought in each


class Site(NamedTuple):
    """The anchors are in the localizer's order, which may not be the log's."""

    localizer: Localizer
    names: list[str]
    ranges: Floats
    angles: Floats | None
    is_calibrated: bool

    def heard(self) -> NDArray[np.intp]:
        """How many anchors gave a range or an angle, in each epoch."""
        either = self.ranges if self.angles is None else np.fmax(self.ranges, self.angles)
        counts: NDArray[np.intp] = np.isfinite(either).sum(axis=1)
        return counts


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
    given, order = stated(arguments), np.arange(len(log.names))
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
            localizer = known.replace(**given, progress=wants_progress())
        elif calibrates:
            if "model" in given:  # in place of the walls that calibration lets the radio through
                given["penetration"] = 0.0
            localizer = _calibrated(arguments, log, known, given)
            localizer = localizer.replace(**given, progress=wants_progress())
        else:
            localizer = Localizer(log.anchors, scene=known, progress=wants_progress(), **given)
    columns = slice(None) if (np.diff(order) > 0).all() else order  # a copy only if need be
    angles = log.angles[:, columns] if log.angles is not None and uses_angles else None
    return Site(localizer, names, log.ranges[:, columns], angles, calibrates)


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
