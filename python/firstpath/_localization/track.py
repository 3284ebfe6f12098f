"""A whole log's track."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from .._likelihood.fix import Fix, from_records, new_records
from .._support import checks
from . import arguments
from .tracker import Tracker

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._support.checks import Seed
    from .localizer import Localizer


def track(
    localizer: Localizer,
    times: ArrayLike,
    ranges: ArrayLike | None,
    *,
    angles: ArrayLike | None = None,
    los: ArrayLike | None = None,
    odometry: ArrayLike | None = None,
    smooth: bool = False,
    speed: float = 1.5,
    clock: float | Literal["unknown"] = 0.0,
    particles: int | None = None,
    seed: Seed = None,
    progress: bool = False,
) -> Fix:
    """A fix for each epoch, at the mean time of its ranges."""
    if smooth or odometry is not None:
        raise NotImplementedError("smoothing and odometry")
    tracker = Tracker(localizer, speed=speed, clock=clock, particles=particles, seed=seed)
    measured = arguments.measurements(len(localizer.anchors), ranges, angles, los, many=True)
    moments = checks.measured("times", times)
    records = new_records(len(moments))
    for k, moment in enumerate(moments):
        lengths, bearings, flags = (each[k] if each.size else each for each in measured)
        tracker._native.update(np.nanmean(moment), lengths, bearings, flags, records[k : k + 1])
    return from_records(records, has_velocity=True)
