"""What links receive, as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats


@dataclass(frozen=True, eq=False)
class Arrivals:
    """One reflection, or none, for each of an array of links.

    Attributes
    ----------
    los : ndarray of bool
        Whether the direct path is clear.
    path_length, bias : ndarray
        The reflection's length, and its excess over the distance, in metres; inf if there is none.
    aoa : ndarray
        The bearing from the mobile to the reflection point, in [0, 2π); NaN if there is none.
    point : ndarray, shape (..., 2)
        The reflection point; NaN if there is none.

    Examples
    --------
    >>> scene = fp.Scene([[(-50, 30), (50, 30), (50, 40), (-50, 40)]])
    >>> arrivals = scene.trace((-40, 0), [(40, 0), (40, 90)])
    >>> arrivals.los, arrivals.bias
    (array([ True, False]), array([20., inf]))
    """

    los: NDArray[np.bool_]
    path_length: Floats
    bias: Floats
    aoa: Floats
    point: Floats

    def __len__(self) -> int:
        return len(self.los)


def from_records(records: NDArray[Any]) -> Arrivals:
    """Views of the core's structured array, so that nothing is copied."""
    point = records["point"].view((np.float64, 2))
    return Arrivals(records["los"], records["path_length"], records["bias"], records["aoa"], point)
