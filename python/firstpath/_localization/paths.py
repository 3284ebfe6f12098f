"""What may arrive first at one place."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._support import checks

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .. import _core
    from .._support.checks import Floats


@dataclass(frozen=True, eq=False)
class Paths:
    """The paths that may arrive first at one place, from one anchor.

    The direct path is always the first entry, however unlikely, and the likeliest others follow.
    `chance`, `silence`, `background` and `through_walls` add up to one.

    Attributes
    ----------
    length : ndarray
        In space, and before the radio's offset and scale.
    aoa, aod : ndarray
        The bearings that each comes from at the receiver, and leaves the anchor in, in [0, 2π).
    chance : ndarray
        That it is the first to be heard.
    std : ndarray
        The deviation that the map's errors add to its length.
    silence : float
        The chance that nothing is heard.
    background : float
        The chance that the first path is none of these, and is late by a statistical law.
    through_walls : float
        The chance that the direct path is blocked, and arrives late.
    elevation : ndarray
        The angle above the horizon that each comes from.
    last_stretch : ndarray
        Its length since it last bent round a corner or over an edge; all of it if it never did.

    Examples
    --------
    >>> wall = fp.Scene([[(-50, 40), (90, 40), (90, 50), (-50, 50)]])
    >>> site = fp.Localizer([(0, 0)], 0.5, scene=wall, reach=100)
    >>> site.paths((60, 0), 0).length.round()
    array([ 60., 100.])
    """

    length: Floats
    aoa: Floats
    aod: Floats
    chance: Floats
    std: Floats
    silence: float
    background: float
    through_walls: float
    elevation: Floats
    last_stretch: Floats

    def __len__(self) -> int:
        return len(self.length)


def paths_at(
    native: _core.Localizer, position: ArrayLike, anchor: int, count: int, z: float
) -> Paths:
    """`count` is the number of anchors, and `z` the height of a position that has none."""
    place = checks.floats("position", position)
    if place.shape not in ((2,), (3,)):
        raise ValueError(f"position must have shape (2,) or (3,), got {place.shape}")
    x, y, z = [*place, z][:3]
    index = checks.integer("anchor", anchor, 0, count - 1)
    rows, background, through_walls, silence = native.paths(x, y, z, index)
    names = "length", "aoa", "aod", "chance", "std", "last_stretch"
    return Paths(
        **{name: rows[name].copy() for name in names},
        silence=silence,
        background=background,
        through_walls=through_walls,
        elevation=-np.arcsin(rows["gradient"]["z"].clip(-1, 1)),
    )
