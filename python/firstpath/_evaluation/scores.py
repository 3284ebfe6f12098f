"""Errors against the truth, and the errors that fixes expect of themselves."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .._support.checks import Floats

_ELLIPSE_SCALE = -2 * math.log(1 - 0.9)  # the 90th percentile of chi² with two degrees of freedom


def ellipses(covariances: Floats) -> tuple[Floats, Floats, Floats]:
    """The semi-axes of each 90% ellipse, and its major axis in degrees from +x, within ±90."""
    xx, xy, yy = covariances[:, 0, 0], covariances[:, 0, 1], covariances[:, 1, 1]
    middle, radius = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    major, minor = np.sqrt(_ELLIPSE_SCALE * np.maximum([middle + radius, middle - radius], 0))
    return major, minor, np.degrees(np.arctan2(2 * xy, xx - yy)) / 2


def statistics(errors: Floats) -> dict[str, float]:
    """Of the errors that are known."""
    errors = errors[np.isfinite(errors)]
    values = [errors.mean(), *np.quantile(errors, [0.5, 0.9])] if errors.size else [math.nan] * 3
    return dict(
        zip(("epochs", "mean", "median", "percentile_90"), (errors.size, *values), strict=True)
    )


def comparison(ours: Floats, theirs: Floats) -> dict[str, dict[str, float]]:
    """The statistics of a localizer's errors, and of least squares' in the same epochs."""
    return {
        "error": statistics(ours),
        "error_where_compared": statistics(ours[np.isfinite(theirs)]),
        "least_squares_error": statistics(theirs),
    }
