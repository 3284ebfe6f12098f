"""Errors against the truth, and the errors that fixes expect of themselves."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .._support.checks import Floats

# Those that 3GPP reports (TR 38.855), by their keys in the order of their release.
PERCENTILES = {"median": 50} | {f"percentile_{q}": q for q in (90, 67, 80, 95)}
_ELLIPSE_SCALE = -2 * math.log(1 - 0.9)  # the 90th percentile of chi² with two degrees of freedom


def ellipses(covariances: Floats) -> tuple[Floats, Floats, Floats]:
    """The semi-axes of each 90% ellipse, and its major axis in degrees from +x, within ±90."""
    xx, xy, yy = covariances[:, 0, 0], covariances[:, 0, 1], covariances[:, 1, 1]
    middle, radius = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    major, minor = np.sqrt(_ELLIPSE_SCALE * np.maximum([middle + radius, middle - radius], 0))
    return major, minor, np.degrees(np.arctan2(2 * xy, xx - yy)) / 2


def statistics(errors: Floats) -> dict[str, float]:
    """Of the errors that are known: their count, their mean and the `PERCENTILES`."""
    errors = errors[np.isfinite(errors)]
    if not errors.size:
        return {"epochs": 0} | dict.fromkeys(["mean", *PERCENTILES], math.nan)
    values = np.percentile(errors, list(PERCENTILES.values())).tolist()
    found = dict(zip(PERCENTILES, values, strict=True))
    return {"epochs": errors.size, "mean": float(errors.mean())} | found


def paired(ours: Floats, theirs: Floats) -> tuple[Floats, Floats]:
    """Two methods' errors in the epochs that both have a fix for."""
    both = np.isfinite(ours) & np.isfinite(theirs)
    return ours[both], theirs[both]


def comparison(ours: Floats, theirs: Floats) -> dict[str, dict[str, float]]:
    """The statistics of a localizer's errors; then its and least squares' in the same epochs."""
    keys = "error", "error_where_compared", "least_squares_error"
    return dict(zip(keys, map(statistics, (ours, *paired(ours, theirs))), strict=True))
