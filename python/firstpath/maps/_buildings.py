"""From a map's features to the outlines of its buildings, with a count of all that is left out."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from . import _blocks, _projection
from ._errors import MapError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats
    from ._features import Features

_BROKEN = "broken geometry"
_MAX_COORDINATE = 1e9


class _Selection:
    """The features that are still taken for buildings."""

    def __init__(self, count: int, skipped: Counter[str]) -> None:
        self.kept = np.ones(count, dtype=bool)
        self.skipped = skipped

    def drop(self, reason: str, which: Any) -> None:
        """Leaves out the features that a mask or a list of indices selects."""
        before = self.kept.sum()
        self.kept[which] = False
        self.skipped[reason] += int(before - self.kept.sum())
        if not self.kept.any():
            counts = ", ".join(f"{why}: {count}" for why, count in (+self.skipped).items())
            raise MapError(
                f"has no buildings ({counts or 'it has no features'}): export the buildings' "
                "outlines as polygons"
            )


def outlines_of(
    features: Features, crs: Any, skipped: Counter[str]
) -> tuple[list[Floats], tuple[float, float] | None]:
    """The blocks in local metres, and the origin's longitude and latitude unless `crs` is local."""
    geometries, tags, _ = features
    selection = _Selection(len(geometries), skipped)
    selection.drop(_BROKEN, shapely.is_missing(geometries) | shapely.is_empty(geometries))
    selection.drop("point or line", shapely.get_dimensions(geometries) < 2)
    if tags is not None:
        selection.drop("no building tag", [not tag for tag in tags])
        selection.drop("building=no", [tag in ("no", "false", "0", "0.0") for tag in tags])

    def drop_beyond(reason: str, limit: float, points: Floats, owners: NDArray[np.intp]) -> None:
        selection.drop(reason, owners[~(np.hypot(*points.T) <= limit)])

    drop_beyond(_BROKEN, _MAX_COORDINATE, *shapely.get_coordinates(geometries, return_index=True))
    polygons, owners = _blocks.polygons_in(np.where(selection.kept, geometries, np.array(None)))
    origin = None
    if isinstance(crs, str) and crs.lower() == "local":
        _projection.check_metres(polygons)
    else:
        points, index = shapely.get_coordinates(polygons, return_index=True)
        points, origin = _projection.project(points, polygons, crs)
        drop_beyond(_BROKEN, _MAX_COORDINATE, points, owners[index])
        placed = selection.kept.sum()
        drop_beyond("far from the rest", _projection.MAX_RADIUS, points, owners[index])
        if selection.kept.sum() < 0.9 * placed:
            raise MapError("has buildings more than 400 km from its middle: export one city")
        is_kept = selection.kept[owners]
        polygons = shapely.set_coordinates(polygons[is_kept], points[is_kept[index]])
        owners = owners[is_kept]

    polygons, sources = _blocks.repaired(polygons)
    selection.drop("no area", np.bincount(owners[sources], minlength=len(geometries)) == 0)
    return _blocks.merged(polygons), origin
