"""A localizer with fewer anchors or more, which shares the tables that it can."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._localization import plans

if TYPE_CHECKING:
    from typing import TypeAlias

    from numpy.typing import ArrayLike, NDArray

    from .._localization.localizer import Localizer
    from .._support.checks import Floats

    Indices: TypeAlias = NDArray[np.intp]


def subset(site: Localizer, anchors: ArrayLike) -> Localizer:
    """With the anchors of these indices, which may repeat."""
    return site.replace(**_of_anchors(site, np.asarray(anchors, np.intp)))


def extended(site: Localizer, places: Floats, *, progress: bool = False) -> Localizer:
    """With further anchors at these places, of shape (K, 3), that are like its median one."""
    count = len(site.anchors)
    changes = _of_anchors(site, np.r_[:count, np.zeros(len(places), np.intp)])
    changes["anchors"][count:] = places
    for name in changes.keys() & plans.FOR_EACH:
        changes[name][count:] = np.nanquantile(changes[name][:count], 0.5, method="lower")
    if "calibration_errors" in changes:
        changes["calibration_errors"][:, count:] = 0
    return site.replace(**changes, progress=progress)


def masts_of(anchors: Floats) -> Indices:
    """For each anchor, the first that stands at its place."""
    return np.asarray(_core.masts_of(np.ascontiguousarray(anchors)), np.intp)


def _of_anchors(site: Localizer, anchors: Indices) -> dict[str, Any]:
    """The arguments that change, as new arrays."""
    own = vars(site) | ({} if site.sight_distance is None else {"model": None})
    return {k: v for k, v in plans.selected(own, anchors).items() if v is not own[k]}
