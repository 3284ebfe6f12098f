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
    """One reflected path, or none, for each of an array of links.

    Attributes
    ----------
    los : ndarray of bool
        Whether the direct path is clear.
    path_length, bias : ndarray
        The path's length, and its excess over the distance, in metres; inf if there is none.
    aoa : ndarray
        The bearing from the mobile to `point`, in [0, 2π); NaN if there is none.
    point : ndarray, shape (..., 2)
        The last reflection point; NaN if there is none.
    bounces : ndarray of int
        How many reflections the path has; 0 if there is none. By default, one for each path.
    elevation : ndarray
        The angle above the horizontal at which the mobile sees the last reflection; NaN if there
        is none. By default, and in the plane, 0 for each path.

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
    bounces: NDArray[np.int32] = None  # type: ignore[assignment]
    elevation: Floats = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.bounces is None:
            counts = np.empty(np.shape(self.path_length), np.int32)
            vars(self)["bounces"] = np.isfinite(self.path_length, out=counts)
        if self.elevation is None:
            vars(self)["elevation"] = np.where(self.bounces, 0.0, np.nan)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()  # a pickle need not have the last two

    def __len__(self) -> int:
        return len(self.los)


def from_records(records: NDArray[Any]) -> Arrivals:
    """Views of the core's structured array, so that nothing is copied."""
    later = {}
    if "bounces" in (records.dtype.names or ()):
        later = {name: records[name] for name in ("bounces", "elevation")}
        records = records["arrival"]
    fields = {name: records[name] for name in ("los", "path_length", "bias", "aoa")}
    return Arrivals(**fields, point=records["point"].view((np.float64, 2)), **later)
