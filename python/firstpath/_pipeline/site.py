"""A localizer, and how a log's anchors answer to its own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from .measurements import Measurements

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._localization.localizer import Localizer
    from .._logs.log import Log
    from .._support.checks import Floats

_SAME_PLACE = 0.01  # metres


class Site(NamedTuple):
    """The anchors are in the localizer's order. `order` has the place of each in their table."""

    localizer: Localizer
    names: list[str]
    order: NDArray[np.intp]
    clock: float | Literal["unknown"]
    is_calibrated: bool = False

    def measured(self, log: Log) -> Measurements:
        return self.arranged(Measurements.of(log))

    def arranged(self, measured: Measurements) -> Measurements:
        """In the localizer's order. Angles are left out unless their noise is known."""
        columns = slice(None) if (np.diff(self.order) > 0).all() else self.order  # seldom a copy
        if self.localizer.angle_std is None:
            measured = measured._replace(angles=None)
        return measured.indexed((..., columns))


def matched(
    stored: Floats, names: Sequence[str], places: Floats, anchors: str, localizer: str
) -> NDArray[np.intp]:
    """For each of a localizer's anchors, which of the log's is at its place. The last two
    arguments name their files."""
    advice = "give the anchors that it was made for, or calibrate again"
    if len(stored) != len(names):
        raise ValueError(
            f"{anchors} has {len(names)} anchors, but {localizer} has {len(stored)}: {advice}"
        )
    if np.linalg.norm(stored - places, axis=1).max() <= _SAME_PLACE:
        return np.arange(len(stored))
    from scipy.spatial import KDTree

    gaps, nearest = map(np.asarray, KDTree(stored).query(places))
    if gaps.max() > _SAME_PLACE:
        raise ValueError(
            f"{anchors} puts anchor {names[int(gaps.argmax())]!r} {gaps.max():,.2f} m from the "
            f"nearest of {localizer}: {advice}"
        )
    if len(np.unique(nearest)) < len(nearest):
        raise ValueError(
            f"{anchors} has several anchors in one place, so it must list those of {localizer} "
            "in their order"
        )
    return np.argsort(nearest)
