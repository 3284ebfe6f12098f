"""How high each feature is above the ground, from its tags or its geometry."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._support import checks
from ._errors import MapError
from ._features import listed
from ._tags import FOOT, UNITS, Tags, key_of
from ._workspace import Workspace

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

STOREY = 3.0  # metres, as OpenStreetMap's renderers take it
_TALLEST = 999.0  # no building reaches it, so from here on a number stands for "unknown"
_TALLEST_MEDIAN, _FEWEST = 80.0, 20  # no district has so many buildings that are mostly taller
_NAMED_UNITS = {name: UNITS[name] for name in ("m", "ft", "dm", "cm", "mm")}

# In order of preference. 3D BAG's own blocks rise to the 70th percentile of the roof.
_ABOVE_SEA = ("roof_70p", "roof_50p")
_STATED = ("height", "height_m", "height_ft", "hauteur", "height_roof", *_ABOVE_SEA)


class Request(NamedTuple):
    """What `read_footprints` was told of heights. With no column and no number, they are sought."""

    column: str | None
    number: float | None  # in metres, for all; inf for endless walls
    unit: float | None  # in metres


def request_of(heights: object, unit: object) -> Request:
    metres = None if unit is None else checks.choice("height_unit", unit, _NAMED_UNITS)
    if heights is None:
        return Request(None, math.inf, metres)
    if isinstance(heights, str):
        return Request(None if heights == "auto" else heights, None, metres)
    try:
        number = checks.number("heights", heights)
    except TypeError:
        kinds = '"auto", None, the name of a column or a number'
        raise checks.wrong_kind("heights", kinds, heights) from None
    if not (0 < (height := number * (metres or 1)) < _TALLEST or height == math.inf):
        raise ValueError(f"heights must be above 0 and below {_TALLEST:g} m, got {number}")
    return Request(None, height, metres)


class Z(NamedTuple):
    """The features' third coordinate, NaN where they have none."""

    feet: Floats
    tops: Floats
    unit: float  # in metres: that of the coordinate system


def heights_of(
    tags: Tags, z: Z, kept: NDArray[np.bool_], request: Request, workspace: Workspace
) -> tuple[Floats, NDArray[np.object_]]:
    """Each feature's height in metres, or NaN; and the kind of source that it is from, or ""."""
    column, warnings = request.column, workspace.warnings
    if column is not None and key_of(column) not in (*tags.names, "z"):
        others = f": it has {listed(list(workspace.seen))}" if workspace.seen else ""
        raise MapError(f"has no column {column!r} for heights= (--heights){others}")
    heights, sources = np.full(tags.count, np.nan), np.full(tags.count, "", dtype=object)
    for source, name, values in _candidates(tags, z, request, warnings):
        new = np.isnan(heights) & (values > 0) & (values < _TALLEST)
        heights[new], sources[new] = values[new], source
        if (found := values[new & kept]).size >= _FEWEST and np.median(found) > _TALLEST_MEDIAN:
            warnings.append(
                f"has a median height of {np.median(found):.0f} m by {name}, which may be in feet "
                "or above the sea: pass height_unit= (--height-unit) or heights= (--heights)"
            )
    if column is not None and np.isnan(heights).all():
        raise MapError(
            f"has no height between 0 and {_TALLEST:g} m in {column!r}: choose another "
            "column with heights= (--heights), or name its unit with height_unit= (--height-unit)"
        )
    return heights, sources


def _candidates(
    tags: Tags, z: Z, request: Request, warnings: list[str]
) -> Iterator[tuple[str, str, Floats]]:
    """Each source of heights, the best first: its kind, its name in the map, and its values."""
    z_unit = request.unit or z.unit
    chosen = None if request.column is None else key_of(request.column)
    if chosen == "z" and chosen not in tags.names:
        yield "geometry", "z", z.tops * z_unit
    for key in _STATED if chosen is None else [chosen]:
        if key in tags.names and key != "levels":
            yield "stated", tags.names[key], _stated(tags, key, request.unit, warnings)
    if chosen is None:
        feet = np.where(tags.among("altitude_mode", "relativetoground"), 0, z.feet)  # KML's
        with np.errstate(invalid="ignore", over="ignore"):
            rises = (z.tops - feet) * z_unit
        yield "geometry", "z", rises
    if chosen in (None, "levels") and "levels" in tags.names:
        levels = np.clip(tags.numbers("levels"), -_TALLEST, _TALLEST)
        roof = np.clip(np.nan_to_num(tags.numbers("roof_levels")), 0, _TALLEST)
        yield "levels", tags.names["levels"], STOREY * (levels + roof)


def _stated(tags: Tags, key: str, unit: float | None, warnings: list[str]) -> Floats:
    # New York's `height_roof` is in feet. GeoClimate's, which comes with `height_wall`, is not.
    in_feet = key == "height_roof" and "height_wall" not in tags.names
    in_feet |= bool(re.search(r"(?i)[\W_](ft|feet)\W*$", tags.names[key]))
    heights = tags.lengths(key, unit or (FOOT if in_feet else 1))
    if key not in _ABOVE_SEA:
        return heights
    if "ground" not in tags.names:
        warnings.append(
            "has its roofs' heights above the sea, but not the ground's (b3_h_maaiveld), so they "
            "are not used: join that column to the layer"
        )
    with np.errstate(invalid="ignore", over="ignore"):
        return heights - tags.lengths("ground", unit or 1)
