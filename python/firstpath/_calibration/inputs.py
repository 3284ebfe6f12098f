"""The arguments of `calibrate` and `diagnose`, checked and made ready for a fit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._likelihood.fix import unit_fault
from .._localization import arguments
from .._localization.localizer import ARGUMENTS, Localizer
from .._support import checks
from .excerpt import Epochs
from .problem import search

if TYPE_CHECKING:
    from .._support.checks import Floats

_FARTHEST = 1e12  # metres, as in the core, so that no square overflows


def epochs_of(count: int, ranges: object, times: object, angles: object, clock: object) -> Epochs:
    """With a known clock taken off the ranges."""
    lengths, bearings, _ = arguments.measurements(count, ranges, angles, None, many=True)
    lengths = lengths.reshape(-1, count)
    if np.isinf(lengths).any():
        raise ValueError("ranges must be finite, or NaN for an anchor that was not heard, got inf")
    if (abs(bearings) > 4 * math.pi).any():
        largest = np.nanmax(abs(bearings))
        raise ValueError(f"angles must be in radians, within two turns of zero, got {largest}")
    log = Epochs(lengths, bearings.reshape(lengths.shape) if np.isfinite(bearings).any() else None)
    if (clocks := arguments.clocks(clock, lengths.shape[:1])) is None:
        log = log._replace(has_clock=True)
    elif not np.isfinite(clocks).all():
        raise ValueError(f"clock must be finite, got {clocks[~np.isfinite(clocks)][0]}")
    elif clocks.any():
        log = log._replace(ranges=lengths - clocks[..., np.newaxis])
    if (abs(log.ranges) > _FARTHEST).any():
        log = log._replace(ranges=log.ranges.clip(-_FARTHEST, _FARTHEST))
    if times is None:
        return log
    seconds = checks.measured("times", times)
    if seconds.shape not in (lengths.shape, lengths.shape[:1]):
        raise ValueError(
            f"times must have shape {lengths.shape[:1]} or {lengths.shape}, got {seconds.shape}"
        )
    seconds = np.broadcast_to(seconds if seconds.ndim == 2 else seconds[:, None], lengths.shape)
    if not (abs(seconds[log.heard()]) < 1e15).all():
        raise ValueError("times must be finite, in seconds, wherever something was heard")
    return log._replace(times=seconds)


def settings_of(places: Floats, z: object, settings: dict[str, Any]) -> dict[str, Any]:
    """Those that are given, as a localizer has them. One that takes no work checks their values."""
    if unknown := sorted(settings.keys() - ARGUMENTS):
        raise TypeError(f"calibrate got an unexpected keyword argument {unknown[0]!r}")
    given = {name: value for name, value in settings.items() if value is not None}
    if "sight_distance" in given:
        given.setdefault("penetration", 1.0)
    usual: dict[str, Any] = {"noise_std": 1.0, "sight_distance": 1.0, "z": z}
    plain = Localizer(places, **usual | for_walls(given))
    if "penetration" in given:
        given["penetration"] = checks.number("penetration", given["penetration"])
    return given | {name: getattr(plain, name) for name in given.keys() - {"model", "penetration"}}


def for_walls(given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a localizer whose radio passes through walls."""
    return {name: value for name, value in given.items() if name != "model"} | {"penetration": 1.0}


def deviation(name: str, value: object) -> float:
    if not 0 <= (number := checks.number(name, value)) <= 100:
        raise ValueError(f"{name} must be between 0 and 100 m, got {number}")
    return number


def gross_unit_fault(places: Floats, log: Epochs, least_reach: float) -> str | None:
    """Judges by the anchors' extent, as a reach that is fitted to the ranges excuses any unit."""
    rows = np.flatnonzero(np.isfinite(log.ranges).sum(axis=1) >= 3)
    ranges = log.ranges[rows[:: len(rows) // 20 + 1]]
    reach = min(5000, max(least_reach, math.hypot(*np.ptp(places[:, :2], axis=0))))
    site = Localizer(places, reach / 20, sight_distance=reach, penetration=1, reach=reach)
    fault = unit_fault(search(site, ranges, None, has_clock=True))
    if fault or log.has_clock:
        return fault
    # An offset explains long ones, but not tiny ones.
    return unit_fault(search(site, np.minimum(abs(ranges), reach), None, has_clock=False))
