"""What a search gives."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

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
    z, z_std : float
        The receiver's height: as given, with a deviation of 0, or else its posterior's.
    velocity : ndarray of shape (2,), or None
        From a tracker, in metres a second.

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
    z: Any = np.nan
    z_std: Any = np.nan
    velocity: Any = None


_FIELDS = [field.name for field in fields(Fix)]


def new_records(*shape: int) -> NDArray[np.void]:
    """Room for the core to write fixes in."""
    return np.empty(shape, _core.FIX)


def unit_fault(records: NDArray[np.void]) -> str | None:
    """What is wrong with the units, if most of these fixes doubt them."""
    faults = records["unit_fault"]
    if 2 * np.count_nonzero(faults) <= np.isfinite(records["mean"][:, 0]).sum():
        return None
    return _UNIT_FAULTS[int(np.bincount(faults)[1:].argmax()) + 1]


def from_records(records: NDArray[np.void], *, has_velocity: bool = False) -> Fix:
    """Of one record or many. Warns its caller's caller if most seem in the wrong units."""
    if records.ndim == 0:
        *values, number = records.item()
        fault = _UNIT_FAULTS.get(number)
    else:
        values, fault = [records[name] for name in _FIELDS], unit_fault(records)
    if fault:
        warnings.warn(fault, stacklevel=3)
    return Fix(*(values if has_velocity else values[:-1]))
