"""What a search gives."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from .._support.checks import Floats

FIX_COLUMNS = 11  # of the core's rows: mean, mode, covariance, clock, unexplained, unit fault

_UNIT_FAULTS = {
    1: "the anchors are far closer together than the ranges are long: if they are in degrees, "
    "convert them to metres, as read_log and a map's to_local do",
    2: "the ranges are far too short for the distances between the anchors: they must be in "
    "metres, not in seconds or kilometres, and so must the anchors",
    3: "the ranges are far too long for these anchors: they must be in metres, not in millimetres "
    "or centimetres. If they are metres, the clock is off, or the reach is set too short",
}


@dataclass(frozen=True, eq=False)
class Fix:
    """A position's posterior in the plane. For many epochs, each field has a leading axis.

    Attributes
    ----------
    mean, mode : ndarray, shape (2,)
    covariance : ndarray, shape (2, 2)
    clock : float
        What the receiver adds to every range, in metres: as given, or else its posterior mean.
    unexplained : int
        How many of the epoch's ranges are, at the mode, likelier outliers than not. With a map,
        a range that none of the map's paths explains is an outlier.

    Examples
    --------
    >>> likelihood = fp.RangeLikelihood(fp.BooleanModel(60, [20]), noise_std=0.5)
    >>> fix = likelihood.locate([(0, 0), (60, 0), (0, 80), (60, 80)], [50, 50, 50, 50])
    >>> fix.mean.round(), fix.covariance.shape, fix.unexplained
    (array([30., 40.]), (2, 2), 0)
    """

    mean: Floats
    mode: Floats
    covariance: Floats
    clock: Any = 0.0
    unexplained: Any = 0


def from_rows(rows: Floats) -> Fix:
    """Of one row or many. Warns its caller's caller if most of them seem in the wrong units."""
    faults = rows[..., 10]
    if faults.any() and 2 * np.count_nonzero(faults) > np.count_nonzero(~np.isnan(rows[..., 0])):
        commonest = np.bincount(faults.astype(int).ravel())[1:].argmax() + 1
        warnings.warn(_UNIT_FAULTS[int(commonest)], stacklevel=3)
    if rows.ndim == 1:
        return Fix(rows[:2], rows[2:4], rows[4:8].reshape(2, 2), float(rows[8]), int(rows[9]))
    covariance = rows[:, 4:8].reshape(-1, 2, 2)
    return Fix(rows[:, :2], rows[:, 2:4], covariance, rows[:, 8], rows[:, 9].astype(int))
