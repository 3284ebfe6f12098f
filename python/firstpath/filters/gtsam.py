"""A range factor for GTSAM."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from .._likelihood.range_likelihood import RangeLikelihood
from .._localization.localizer import Localizer
from .._support import checks
from .._support.optional import extra
from ._costs import FieldCost, RadialCost, localizer_cost, spatial_cost

with extra("gtsam"):
    import gtsam

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._support.checks import Floats

__all__ = ["range_factor"]

_KINDS = ("Point2", "Pose2", "Point3", "Pose3")


def range_factor(
    key: int,
    anchor: ArrayLike,
    measured: float,
    likelihood: RangeLikelihood | Localizer,
    *,
    pose: bool = False,
    height: float = 0.0,
    los: bool | None = None,
) -> Any:
    """A ``gtsam.CustomFactor`` whose cost is −logpdf of one range, less a constant.

    It is linearised as GTSAM's robust losses are, by reweighting: the gradient is the cost's own,
    and a range far from its circle weighs little. The cost has local minima, so start from
    `locate`.

    Parameters
    ----------
    key : int
        Of a ``Point2``, ``Pose2``, ``Point3`` or ``Pose3``. The factor finds which it is.
    anchor : array_like of shape (2,) or (3,), or int
        Its position, which needs a height if the variable has one. With a localizer, its index
        will do.
    measured : float
        Leave out the factor of an anchor that was not heard.
    likelihood : RangeLikelihood or Localizer
        Of the first, the density is the mean over all directions.
    pose : bool
        Says that the variable is a ``Pose2``, which saves the first look for it.
    height, los
        As in `RangeLikelihood.logpdf`. A localizer has its own heights, and so has an anchor of
        three coordinates.

    Examples
    --------
    >>> likelihood = fp.RangeLikelihood(fp.BooleanModel(60, 25), noise_std=1.5)
    >>> graph, start = gtsam.NonlinearFactorGraph(), gtsam.Values()
    >>> for anchor, measured in [((100, 20), 90), ((10, 100), 80), ((-70, -40), 100)]:
    ...     graph.add(range_factor(0, anchor, measured, likelihood))
    >>> start.insert(0, np.array([12.0, 17.0]))
    >>> gtsam.GaussNewtonOptimizer(graph, start).optimize().atPoint2(0).round()
    array([10., 20.])
    """
    if not isinstance(likelihood, (RangeLikelihood, Localizer)):
        raise checks.wrong_kind("likelihood", "a RangeLikelihood or a Localizer", likelihood)
    for name, value in (("measured", measured), ("height", height)):
        if not math.isfinite(checks.number(name, value)):
            raise ValueError(f"{name} must be finite, got {value}")
    if isinstance(likelihood, Localizer):
        if height:
            raise ValueError(f"height must be 0 with a Localizer, which has its own, got {height}")
        index = _index_of(anchor, likelihood.anchors)
        return _factor(key, localizer_cost(likelihood, index, measured, los), pose)
    place = checks.floats("anchor", anchor).copy()
    if place.shape not in ((2,), (3,)) or not np.isfinite(place).all():
        raise ValueError(
            f"anchor must be a finite point of shape (2,) or (3,), got {place.tolist()}"
        )
    if place.size == 3:
        if height:
            raise ValueError(f"height must be 0 with an anchor that has its own, got {height}")
        return _factor(key, spatial_cost(likelihood, place, measured, los), pose)
    return _factor(key, RadialCost(likelihood, place, measured, height, los), pose)


def _index_of(anchor: ArrayLike, anchors: Floats) -> int:
    place = checks.floats("anchor", anchor)
    if place.ndim == 0:
        return checks.integer("anchor", anchor, 0, len(anchors) - 1)
    if place.shape in ((2,), (3,)):
        found = np.flatnonzero((anchors[:, : place.size] == place).all(axis=1))
        if found.size == 1:
            return int(found[0])
    raise ValueError(
        "anchor must be an index, or the position of just one of the localizer's anchors, "
        f"got {place.tolist()}"
    )


def _factor(key: int, cost: RadialCost | FieldCost, pose: bool) -> Any:
    kind = "Pose2" if pose else "Point2"  # that of the last call: a failed look is slow

    def variable(values: Any) -> Any:
        nonlocal kind
        for each in dict.fromkeys([kind, *_KINDS]):
            with suppress(RuntimeError):
                found, kind = getattr(values, f"at{each}")(key), each
                return found
        name = gtsam.DefaultKeyFormatter(key)
        raise TypeError(f"the variable {name} must be a Point2, a Pose2, a Point3 or a Pose3")

    # GTSAM asks for Jacobians to linearise, and for none to learn the cost.
    def error(_: Any, values: Any, jacobians: list[Any] | None) -> Any:
        found = variable(values)
        point = found if isinstance(found, np.ndarray) else found.translation()
        if len(point) == 3 and isinstance(cost, RadialCost):
            raise ValueError(f"anchor must have three coordinates for a {kind}, got two")
        if jacobians is None:
            return cost.residual(point)
        rows, residual = cost.linearised(point)
        if point is not found:  # a pose moves in its own frame, and a Pose3 turns first
            turns = (0, 1) if len(point) == 2 else (3, 0)
            rows = np.pad(rows @ found.rotation().matrix(), ((0, 0), turns))
        jacobians[0] = rows
        return residual

    return gtsam.CustomFactor(gtsam.noiseModel.Unit.Create(cost.size), [key], error)
