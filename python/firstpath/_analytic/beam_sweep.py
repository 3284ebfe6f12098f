"""The order in which to try beams."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._support import checks
from .distribution import AngleDistribution

if TYPE_CHECKING:
    from .._support.checks import Floats


@dataclass(frozen=True, eq=False)
class BeamSweep:
    """Equal sectors around the mobile, likeliest first.

    Attributes
    ----------
    sectors : ndarray, shape (beams, 2)
        Each one's start, in [0, 2π), and its end, one beam width later.
    probabilities : ndarray
        That the first reflection arrives in each.
    mean_tried : float
        The mean number of beams tried, in this order, until it is found.

    Examples
    --------
    >>> town = fp.BooleanModel(60, widths=[10, 20, 30, 40])
    >>> sweep = fp.beam_sweep(fp.Link(town, 200).aoa, beams=4)
    >>> np.degrees(sweep.sectors[0]), sweep.probabilities.round(2)
    (array([135., 225.]), array([0.43, 0.21, 0.21, 0.16]))
    """

    sectors: Floats
    probabilities: Floats
    mean_tried: float


def beam_sweep(aoa: AngleDistribution, beams: int) -> BeamSweep:
    """Divides the circle into `beams` sectors, one centred on the base, and ranks them.

    Examples
    --------
    >>> town = fp.BooleanModel(60, widths=[10, 20, 30, 40])
    >>> sweep = fp.beam_sweep(fp.Link(town, 200).aoa, beams=16)
    >>> print(f"{sweep.mean_tried:.1f} beams are tried on average")
    6.6 beams are tried on average
    """
    if not isinstance(aoa, AngleDistribution):
        raise checks.wrong_kind("aoa", "an angle distribution, such as link.aoa", aoa)
    count = checks.integer("beams", beams, 1, 10**6)
    width = math.tau / count
    starts = np.sort((aoa._towards_base + width * (np.arange(count) - 0.5) + math.tau) % math.tau)
    below = aoa.cdf(starts)
    probabilities = np.diff(below, append=1 + below[0])
    order = np.argsort(-probabilities, kind="stable")
    sectors = np.column_stack([starts, starts + width])[order]
    mean_tried = float(probabilities[order] @ np.arange(1, count + 1))
    return BeamSweep(sectors, probabilities[order], mean_tried)
