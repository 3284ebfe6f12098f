"""A mast's sectors hear one first path, so their ranges differ by offsets and noise alone."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .excerpt import Epochs, masts_of

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .excerpt import Indices

_FEWEST_PAIRS = 10
# Of the site's extent. Sectors that hear different paths differ by more, from place to place.
_MOST_SCATTER = 0.01


def one_sector_each(log: Epochs, places: Floats, random: np.random.Generator) -> Epochs:
    """A mast's sectors share their errors, so in each epoch one of those heard speaks for it."""
    masts = masts_of(places)
    shared = np.flatnonzero(np.bincount(masts) > 1)
    if not shared.size:
        return log
    ranges = log.ranges.copy()
    for mast in shared:
        sectors = ranges[:, masts == mast]
        lots = np.isfinite(sectors) * random.uniform(1, 2, sectors.shape)
        ranges[:, masts == mast] = np.where(lots == lots.max(axis=1)[:, None], sectors, np.nan)
    return log._replace(ranges=ranges)


def tied_sectors(ranges: Floats, places: Floats) -> tuple[Indices, Floats]:
    """For each anchor, a sector of its mast and how far its offset exceeds that one's.

    That needs no position. A sector that is not heard together with another is tied to itself.
    """
    masts, counts = masts_of(places), np.isfinite(ranges).sum(axis=0)
    ties, excesses = np.arange(len(places)), np.zeros(len(places))
    most_scatter = _MOST_SCATTER * math.hypot(*np.ptp(places[:, :2], axis=0))
    for mast in np.flatnonzero(np.bincount(masts) > 1):
        sectors = sorted(np.flatnonzero(masts == mast), key=lambda sector: -counts[sector])
        for k, sector in enumerate(sectors):
            for other in sectors[:k]:
                differences = ranges[:, sector] - ranges[:, other]
                differences = differences[np.isfinite(differences)]
                if len(differences) < _FEWEST_PAIRS:
                    continue
                usual = np.median(differences)
                if np.median(abs(differences - usual)) < most_scatter:
                    ties[sector], excesses[sector] = ties[other], excesses[other] + usual
                    break
    return ties, excesses
