"""A range factor for GTSAM."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._likelihood.range_likelihood import RangeLikelihood
from .._support import checks
from .._support.optional import extra

with extra("gtsam"):
    import gtsam

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

__all__ = ["range_factor"]


def range_factor(
    key: int,
    anchor: ArrayLike,
    measured: float,
    likelihood: RangeLikelihood,
    *,
    pose: bool = False,
    height: float = 0.0,
    los: bool | None = None,
) -> Any:
    """A ``gtsam.CustomFactor`` whose cost is −logpdf of one range, less the least that it can be.

    The density is the mean over all directions, so the Jacobian is exact for any model.

    Parameters
    ----------
    key : int
        Of a ``Point2``, or with ``pose=True`` of a ``Pose2``.
    anchor : array_like, shape (2,)
    measured : float
        Leave out the factor of an anchor that was not heard.
    likelihood : RangeLikelihood
    height, los
        As in `RangeLikelihood.logpdf`.
    """
    if not isinstance(likelihood, RangeLikelihood):
        raise checks.wrong_kind("likelihood", "a RangeLikelihood", likelihood)
    place = checks.floats("anchor", anchor).copy()
    if place.shape != (2,) or not np.isfinite(place).all():
        raise ValueError(f"anchor must be a finite point of shape (2,), got {place.tolist()}")
    for name, value in (("measured", measured), ("height", height)):
        if not math.isfinite(checks.number(name, value)):
            raise ValueError(f"{name} must be finite, got {value}")
    residual = _Residual(likelihood, measured, height, los)

    def error(_: Any, values: Any, jacobians: list[Any] | None) -> Any:
        frame = values.atPose2(key) if pose else None
        offset = (values.atPoint2(key) if frame is None else frame.translation()) - place
        distance = math.hypot(*offset)
        value = residual.value(distance)
        if jacobians is not None:
            row = residual.slope(distance, value) * (offset / distance if distance else offset)
            if frame is not None:  # a pose moves in its own frame
                row = np.append(row @ frame.rotation().matrix(), 0)
            jacobians[0] = row[np.newaxis]
        return np.array([value])

    return gtsam.CustomFactor(gtsam.noiseModel.Unit.Create(1), [key], error)


class _Residual:
    """r(d) with r²/2 = peak − logpdf(d). It changes sign at the peak, where it is nearly linear, so
    that Gauss–Newton converges there as it does on a Gaussian."""

    def __init__(
        self, likelihood: RangeLikelihood, measured: float, height: float, los: bool | None
    ) -> None:
        self._logpdf = partial(likelihood.logpdf, measured, height=height, los=los)
        self._gradient = partial(likelihood.gradient, measured, height=height, los=los)
        noise = likelihood.noise_std
        straight = np.maximum(measured + noise * np.linspace(-8, 8, 65), abs(height))
        trials = np.sqrt(straight**2 - height**2)
        trials = np.unique(np.concatenate([trials, np.linspace(0, trials[-1], 128)]))
        for _ in range(6):  # each round narrows the bracket 32 times
            best = int(np.argmax(self._logpdf(trials)))
            self._mode = trials[best]
            trials = np.linspace(
                trials[max(best - 1, 0)], trials[min(best + 1, trials.size - 1)], 65
            )
        self._peak = self._logpdf(self._mode)
        self._step = 1e-3 * noise

    def value(self, distance: float) -> float:
        drop = max(self._peak - self._logpdf(distance), 0)
        return math.copysign(math.sqrt(2 * drop), distance - self._mode)

    def slope(self, distance: float, value: float) -> float:
        if abs(value) > 1e-4:
            return float(-self._gradient(distance) / value)
        bend = (self._gradient(distance) - self._gradient(distance + self._step)) / self._step
        return math.sqrt(max(bend, 0))  # the limit at the peak
