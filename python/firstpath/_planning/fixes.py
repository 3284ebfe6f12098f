"""The posterior means of drawn epochs, with as few global searches as will do.

The truth is known here, so the posterior around it is cheap to integrate. That is the whole
posterior unless some other place looks alike, which only a search can tell. So at each position the
epochs are searched in batches, from the weakest evidence up, until a whole batch finds nothing new.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from .._localization.arguments import ABSENT

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .epochs import Epochs
    from .links import Links

_BATCHES, _SMALLEST_BATCH = 8, 4  # a share of the draws, so that more of them miss less
_AGREEMENT = 0.5  # of the bound on the RMS error: how far apart the two means may be
_POINTS = 64  # in the plane, and twice as many for each further unknown
_SPREAD = 2.0  # of the points, over the bound's: the posterior is as wide as that, and as far off
_FEWEST_POINTS = 8  # that carry the weight, or else the posterior is not where the points are


def posterior_means(links: Links, epochs: Epochs, information: Floats) -> Floats:
    """Of shape (N, draws, 2), with NaN where nothing is heard."""
    covariances = np.linalg.inv(information + links.prior(links.site.reach)).astype(float)
    means, evidence = _local_means(links, epochs, covariances)
    count, draws = evidence.shape
    tolerances = _AGREEMENT**2 * (covariances[:, 0, 0] + covariances[:, 1, 1])
    order, size = np.argsort(evidence, kind="stable"), max(_SMALLEST_BATCH, draws // _BATCHES)
    places = np.arange(count)[:, np.newaxis]  # those still in doubt
    for first in range(0, draws, size):
        batch = order[places[:, 0], first : first + size]
        found = epochs.located((draws * places + batch).ravel()).reshape(*batch.shape, 2)
        agrees = ((found - means[places, batch]) ** 2).sum(axis=-1) <= tolerances[places]
        means[places, batch] = found
        if not (places := places[~agrees.all(axis=1)]).size:
            break
    return means


def _local_means(links: Links, epochs: Epochs, covariances: Floats) -> tuple[Floats, Floats]:
    """By importance sampling: the means, and the log-evidence for them. Or else NaN and −inf.

    The evidence is against ranges and angles that could be anything.
    """
    site, count = links.site, len(links.positions)
    normals, draws = _normal_points(len(links.axes)), len(epochs.ranges) // count
    states = np.zeros((count, len(normals), 4))
    states[..., :3] = links.positions[:, np.newaxis]
    states[..., links.axes] += _SPREAD * normals @ np.linalg.cholesky(covariances).swapaxes(1, 2)
    if not isinstance(site.z, tuple):
        states[..., 2] = site.z
    xmin, ymin, xmax, ymax = site.bounds or (-np.inf, -np.inf, np.inf, np.inf)
    low, high = (xmin, ymin, np.min(site.z)), (xmax, ymax, np.max(site.z))
    is_allowed = np.all((states[..., :3] >= low) & (states[..., :3] <= high), -1, keepdims=True)

    logs = np.empty((count, draws, len(normals)))
    points, clocks = np.ascontiguousarray(states[..., :3]), np.ascontiguousarray(states[..., 3])
    for row, (ranges, out) in enumerate(
        zip(epochs.ranges, logs.reshape(-1, len(normals)), strict=True)
    ):
        angles = epochs.angles[row] if epochs.angles.size else ABSENT
        site._native.log_weights(
            points[row // draws], ranges, angles, ABSENT, clocks[row // draws], out
        )
    logs += 0.5 * (normals**2).sum(axis=1)
    peaks = logs.max(axis=-1)
    weights = np.exp(logs - peaks[..., np.newaxis]) * np.swapaxes(is_allowed, 1, 2)
    totals = weights.sum(axis=-1) + 1e-100

    heard = np.isfinite(epochs.ranges).sum(axis=1).reshape(count, draws)
    evidence = peaks + np.log(totals) + heard * np.log(site.reach)
    if epochs.angles.size:
        evidence += np.isfinite(epochs.angles).sum(axis=1).reshape(count, draws) * np.log(2 * np.pi)
    is_sound = (heard > 0) & (totals**2 > _FEWEST_POINTS * (weights**2).sum(axis=-1) + 1e-100)
    means = weights @ points[..., :2] / totals[..., np.newaxis]
    return np.where(is_sound[..., np.newaxis], means, np.nan), np.where(is_sound, evidence, -np.inf)


@cache
def _normal_points(dimensions: int) -> Floats:
    """A Kronecker lattice of standard normals, in opposite pairs."""
    from scipy.special import ndtri

    count = _POINTS << (dimensions - 2)
    steps = np.array([1 / count, (np.sqrt(5) - 1) / 2, np.sqrt(2) - 1, np.sqrt(3) - 1])
    points: Floats = ndtri(
        (np.outer(np.arange(count) - (count - 1) / 2, steps[:dimensions]) + 0.5) % 1
    )
    return points
