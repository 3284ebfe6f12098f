"""An invented town, a walk through it, and the ranges that a radio would measure there.

Nothing here comes from a localizer: paths are traced among the true buildings, which the map
gets slightly wrong.
"""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import Scene

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

NOISE, HEIGHT, SPEED = 1.0, 1.5, 1.5  # of a range; and the receiver's
WALL_ERROR = 0.3  # a deviation, of each building's place and height on the map
DELAYED_SHARE, _MEAN_DELAY = 0.05, 15.0  # by what no map shows, such as a bus
_BOUNCES, _REACH, _BOUNCE_COST = 3, 300.0, 15.0  # each bounce takes this much off the reach

# Streets join the crossings of a bent grid. Places are given as (column, row) of that grid.
_COLUMNS, _ROWS, _BLOCK, _STREET = 7, 4, (52.0, 46.0), 15.0
_SQUARE = 3, 2  # the block that is left open, but for a tower
_WALK = [(0.9, 1), (2, 1), (2, 3), (3, 3), (3.15, 2.2), (4, 2), (4, 1), (6, 1), (6, 2), (5, 2)]
_WALK += [(5, 3), (6.1, 3)]
_ANCHORS = {
    "Mill": (0.93, 1.92),
    "School": (1.93, 0.45),
    "Chapel": (1.77, 3.23),
    "Market": (3.5, 2.5),
    "Bank": (2.93, 1.08),
    "Library": (5.07, 0.6),
    "Station": (6.55, 1.92),
    "Theatre": (4.55, 2.08),
    "Harbour": (5.78, 3.23),
}
_MAST = 6.0  # above the street, or above the roof that it stands on
_LOWEST, _TALLEST = 6.0, 20.0  # of the roofs


class Town(NamedTuple):
    mapped: list[Floats]  # the outlines as the map has them
    heights: Floats  # likewise
    names: list[str]
    anchors: Floats  # (M, 3)
    walk: Floats  # (E, 2), a second apart
    ranges: Floats  # (E, M)
    is_direct: NDArray[np.bool_]


def invent(seed: int) -> Town:
    random = np.random.default_rng(seed)
    outlines = _buildings(random)
    mapped = [outline + random.normal(0, WALL_ERROR, 2) for outline in outlines]
    heights = random.uniform(_LOWEST, _TALLEST, len(outlines))
    scene, feet, walk = (
        Scene(outlines, heights=heights),
        _place(np.array([*_ANCHORS.values()])),
        _walk(),
    )
    anchors = np.column_stack([feet, (scene.roof_height(feet) + _MAST).round(1)])

    receivers = np.insert(walk, 2, HEIGHT, axis=1)[:, np.newaxis]
    paths = scene.trace(anchors, receivers, bounces=_BOUNCES)
    lengths = np.where(paths.los, np.linalg.norm(receivers - anchors, axis=-1), paths.path_length)
    is_heard = lengths < _REACH - _BOUNCE_COST * np.where(paths.los, 0, paths.bounces)
    ranges = lengths + random.normal(0, NOISE, lengths.shape)
    is_delayed = random.random(lengths.shape) < DELAYED_SHARE
    ranges += is_delayed * random.exponential(_MEAN_DELAY, lengths.shape)
    surveyed = (heights + random.normal(0, WALL_ERROR, len(heights))).round(1)
    ranges[~is_heard] = np.nan
    return Town(mapped, surveyed, list(_ANCHORS), anchors, walk, ranges, paths.los)


def _place(grid: Floats) -> Floats:
    """From (column, row) to metres: the streets fan out a little, and follow a river's bend."""
    u, v = (grid - (_COLUMNS / 2, _ROWS / 2)).T
    return np.column_stack([_BLOCK[0] * u * (1 + 0.04 * v) + 4 * v, _BLOCK[1] * v - 1.3 * u * u])


def _buildings(random: np.random.Generator) -> list[Floats]:
    import shapely

    shapes: list[Any] = []
    for column, row in itertools.product(range(-1, _COLUMNS + 1), range(-1, _ROWS + 1)):
        corners = _place(np.add([(0, 0), (1, 0), (1, 1), (0, 1)], (column, row)))
        block: Any = shapely.Polygon(corners).buffer(-_STREET / 2, join_style="mitre")
        if (column, row) == _SQUARE:
            shapes.append(block.centroid.buffer(6, quad_segs=2))
            continue
        a, b, c, d = corners if random.random() < 0.5 else np.roll(corners, 1, axis=0)
        share, kind = random.uniform(0.42, 0.58), random.random()
        cut = shapely.LineString([a + share * (b - a), d + share * (c - d)])
        if kind < 0.45:  # an alley
            block -= cut.buffer(2.5)
        elif kind < 0.75:  # a yard that opens on the street
            block -= shapely.LineString([cut.coords[0], *cut.centroid.coords]).buffer(
                6, cap_style="flat"
            )
        for part in shapely.get_parts(block):
            shapes.append(part.buffer(-random.uniform(0, 1.5), join_style="mitre"))
    return [np.array(shape.exterior.coords)[:-1] for shape in shapes]


def _walk() -> Floats:
    corners = _place(np.array(_WALK))
    along = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
    steps = np.arange(0, along[-1], SPEED)
    line = np.column_stack([np.interp(steps, along, axis) for axis in corners.T])
    line += 1.5 * np.sin(steps[:, np.newaxis] / (17, 23))  # nobody walks straight
    return np.column_stack([np.convolve(axis, np.ones(7) / 7, "valid") for axis in line.T])
