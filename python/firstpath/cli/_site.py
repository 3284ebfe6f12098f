"""From a command's files and options to its logs and their localizer."""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .. import Localizer, Log, Scene, calibrate, load_localizer, read_logs
from .._pipeline.measurements import Measurements, joined
from .._pipeline.site import Site, matched
from ._map import read_map
from ._options import wants_progress
from ._site_options import check_bounds, clock_of, stated
from ._warnings import Warnings

if TYPE_CHECKING:
    from .._support.checks import Floats

Known = Scene | Localizer | None


def read_known(arguments: argparse.Namespace) -> Known:
    """The stored localizer or the map, if there is one."""
    known: Known = None
    if arguments.localizer is not None:
        known = load_localizer(arguments.localizer)
    elif arguments.map is not None:
        known = read_map(arguments)
    if scene_of(known) is None and arguments.map_error is not None:
        raise ValueError("--map-error describes a map, so it needs --map")
    return known


def scene_of(known: Known) -> Scene | None:
    return known.scene if isinstance(known, Localizer) else known


def read(arguments: argparse.Namespace) -> tuple[dict[str, Log], Known]:
    """The logs by tag, and what is known of their site. Without tags, the one key is empty."""
    known = read_known(arguments)
    tables = arguments.anchors, arguments.ranges
    logs = read_logs(*tables, scene=scene_of(known), columns=dict(arguments.column or ()))
    check_bounds(arguments, next(iter(logs.values()))._frame)
    return logs, known


def is_described(arguments: argparse.Namespace) -> bool:
    """Whether the options give a localizer without a calibration."""
    if arguments.anchor_error or arguments.map_shift_error:
        return False
    has_buildings = arguments.map is not None or arguments.model is not None
    return arguments.localizer is not None or (arguments.noise is not None and has_buildings)


def described(
    arguments: argparse.Namespace,
    names: Sequence[str],
    anchors: Floats,
    known: Known,
    warnings: Warnings,
    *,
    is_tdoa: bool = False,
) -> Site:
    """From the anchors alone, if `is_described`. The options overrule a stored localizer."""
    given, order = stated(arguments), np.arange(len(names))
    if isinstance(known, Localizer):
        order = matched(known.anchors, names, anchors, arguments.anchors, arguments.localizer)
    with warnings.shown(names := [names[i] for i in order.tolist()]):
        if isinstance(known, Localizer):
            localizer = known.replace(**given, progress=wants_progress())
        else:
            localizer = Localizer(anchors, scene=known, progress=wants_progress(), **given)
    return Site(localizer, names, order, clock_of(arguments, is_tdoa))


def prepare(
    arguments: argparse.Namespace,
    logs: Mapping[str, Log],
    known: Known,
    warnings: Warnings,
    *,
    always_calibrate: bool = False,
) -> Site:
    """One localizer for all the logs: stored, described, or else calibrated from all of them."""
    first, is_tdoa = next(iter(logs.values())), any(log.is_tdoa for log in logs.values())
    has_angles = any(
        log.angles is not None and np.isfinite(log.angles).any() for log in logs.values()
    )
    check_angles(arguments, known, warnings, has_angles=has_angles)
    if is_described(arguments) and not always_calibrate:
        return described(arguments, first.names, first.anchors, known, warnings, is_tdoa=is_tdoa)

    assert not isinstance(known, Localizer)
    given, clock = stated(arguments), clock_of(arguments, is_tdoa)
    measured = joined([Measurements.of(log) for log in logs.values()])
    doubts = {name: getattr(arguments, name) or 0.0 for name in ("anchor_error", "map_shift_error")}
    with warnings.shown(first.names):
        localizer = calibrate(
            first.anchors,
            measured.ranges,
            times=measured.times if first.start_time is not None else None,
            angles=measured.angles if "angle_std" in given else None,
            clock=clock,
            scene=known,
            seed=arguments.seed,
            progress=wants_progress(),
            **doubts,
            **given,
        )
    order = np.arange(len(first.names))
    return Site(localizer, list(first.names), order, clock, is_calibrated=True)


def check_angles(
    arguments: argparse.Namespace, known: Known, warnings: Warnings, *, has_angles: bool
) -> None:
    """Warns of angles with no noise, and of a noise with no angles."""
    source = "standard input" if arguments.ranges == "-" else arguments.ranges
    has_noise = arguments.angle_noise_deg is not None
    if has_angles and not has_noise and getattr(known, "angle_std", None) is None:
        warnings.add(f"the angles of {source} are not used without --angle-noise-deg")
    elif not has_angles and (has_noise or arguments.angles_at):
        warnings.add(f"{source} has no angles, so only its ranges are used")
