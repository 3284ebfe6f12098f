"""The Fisher information about a position, and the Cramér–Rao bound."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .links import Links
    from .network import Indices

# A range is integrated by the trapezoid rule, which is all but exact on a bell that is sampled once
# a deviation. These are the nodes about each path, in deviations.
_BELL = np.arange(-4, 5) * 0.9
_FAINT = 0.005  # the chance of a path that gets none
_WIDTH, _STEP = 3.0, 0.25  # about the straight line, the nodes are noise × WIDTH × sinh(k × STEP)
_LONGEST = 3.0  # reaches, of a bias


def information(links: Links) -> Floats:
    """For each position, the mean outer product of the score, summed over its links: (N, D, D).

    The ranges' is that of the localizer's own density. Angles add theirs as if paths were known.
    """
    link, lengths, widths = _nodes(links)
    weights = widths * np.exp(links.log_density(link, lengths))
    weights *= (links.mass / np.maximum(np.bincount(link, weights), 1e-300))[link]
    total = _summed(links, link, weights, links.score(link, lengths))
    if links.site.angle_std is not None:
        _, variances, gradients = links.bearings()
        chances = links.chance.copy()
        chances[:, 0] += links.through_walls
        weights, link = np.nan_to_num(chances / variances), np.indices(chances.shape)[0]
        total += _summed(links, link.ravel(), weights.ravel(), np.concatenate(gradients))
    return total


def bound(links: Links, information: Floats) -> Floats:
    """On the RMS error in the plane. One beyond the reach says nothing, and is inf."""
    reach = links.site.reach
    # The second term keeps a singular matrix from rounding to an indefinite one.
    held = information + links.prior(1e3 * reach) + 1e-13 * information * np.eye(len(links.axes))
    covariances = np.linalg.inv(held)
    rms = np.sqrt(covariances[:, 0, 0] + covariances[:, 1, 1])
    return np.where(rms <= reach, rms, np.inf)


def _nodes(links: Links) -> tuple[Indices, Floats, Floats]:
    """The link, the length and the weight of each node."""
    lengths, straight = links.paths["length"], links.paths["length"][:, :1]
    last = np.arcsinh(_LONGEST * links.site.reach / (_WIDTH * links.site.noise_std.min()))
    steps = np.arange(-6, max(last / _STEP, 6) + 1)
    ladder = straight + np.outer(links.noise, _WIDTH * np.sinh(_STEP * steps))
    bells = lengths[:, 1:, np.newaxis] + np.sqrt(links.variance[:, 1:, np.newaxis]) * _BELL
    bells = np.where(links.chance[:, 1:, np.newaxis] > _FAINT, bells, ladder[:, :1, np.newaxis])
    nodes = np.sort(np.hstack([ladder, bells.reshape(len(bells), -1)]))
    widths = np.gradient(nodes, axis=1)
    is_used = widths > 0
    return np.nonzero(is_used)[0], nodes[is_used], widths[is_used]


def _summed(links: Links, link: Indices, weights: Floats, vectors: Floats) -> Floats:
    count, size, place = len(links.positions), len(links.axes), links.place[link]
    total = np.empty((count, size, size))
    for i, k in zip(*np.triu_indices(size), strict=True):
        products = weights * vectors[:, i] * vectors[:, k]
        total[:, i, k] = total[:, k, i] = np.bincount(place, products, count)
    return total
