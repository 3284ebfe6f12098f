"""What a receiver might measure, drawn from the localizer's own density."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._localization.arguments import ABSENT
from .blocks import check_cancelled

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._support.checks import Floats
    from .links import Links
    from .network import Indices

UNLISTED = -1  # in place of a path: the background, a wall's delay or an outlier
_SEARCHES_AT_ONCE = 16  # the dearest take a fraction of a second, after which Ctrl-C is seen


class Epochs:
    """`draws` in a row for each position. The true clock is 0.

    Attributes
    ----------
    ranges, angles : shape (E, M)
        The angles are empty if the localizer takes none.
    link, epoch, length, log_density, path : shape (R,)
        Of each range that is heard, in order of the links.
    """

    def __init__(self, links: Links, draws: int, random: np.random.Generator) -> None:
        site, self._links, self._random = links.site, links, random
        self.positions = np.repeat(links.positions, draws, axis=0)
        ranges = site.sample(self.positions, seed=random)
        rows = draws * links.place[:, np.newaxis] + np.arange(draws)
        link, draw = np.nonzero(np.isfinite(ranges[rows, links.anchor[:, np.newaxis]]))
        epoch, anchor = rows[link, draw], links.anchor[link]
        length = (ranges[epoch, anchor] - site.offsets[anchor]) / site.range_scale
        log_density = links.log_density(link, length)
        path = self._paths(link, length, log_density)
        unlisted = random.random(len(link)) * (links.background + links.through_walls)[link]
        is_heard = (path != UNLISTED) | (unlisted >= links.floor[link])
        self.link, self.epoch, self.length, self.log_density, self.path, anchor = (
            each[is_heard] for each in (link, epoch, length, log_density, path, anchor)
        )

        self.ranges = np.full(ranges.shape, np.nan)
        self.ranges[self.epoch, anchor] = ranges[self.epoch, anchor] + self._lasting_errors(anchor)
        self.angles: Floats = ABSENT
        if site.angle_std is not None:
            self.angles = np.full(ranges.shape, np.nan)
            self.angles[self.epoch, anchor] = self._angles()

    def located(self, rows: Indices, is_used: ArrayLike = True) -> Floats:
        """These epochs' posterior means by a global search, from the anchors that are used."""
        ranges, angles = (
            np.where(is_used, each[rows], np.nan) if each.size else each
            for each in (self.ranges, self.angles)
        )
        means, search = np.empty((len(rows), 2)), self._links.site._native.rough_means
        for first in range(0, len(rows), _SEARCHES_AT_ONCE):
            check_cancelled()
            part = slice(first, first + _SEARCHES_AT_ONCE)
            search(ranges[part], angles[part], self._links.seeks_clock, 1, means[part])
        return means

    def _paths(self, link: Indices, length: Floats, log_density: Floats) -> Indices:
        """The path that each range came by, drawn from its posterior."""
        links = self._links
        peaks = links.chance / np.sqrt(2 * np.pi * links.variance)
        misses = length[:, np.newaxis] - links.paths["length"][link]
        logs = -0.5 * misses**2 / links.variance[link] - log_density[:, np.newaxis]
        shares = peaks[link] * np.exp(logs.clip(-100, 100))
        is_passed = shares.cumsum(axis=1) > self._random.random((len(shares), 1))
        return np.where(is_passed[:, -1], is_passed.argmax(axis=1), UNLISTED)

    def _lasting_errors(self, anchor: Indices) -> Floats:
        """What the calibration left, which is new in each draw since nobody knows it."""
        site, normal = self._links.site, self._random.standard_normal
        errors: Floats = site.offset_error[anchor] * normal(len(anchor))
        if site.calibration_errors is not None:
            amounts = normal((len(self.ranges), len(site.calibration_errors)))
            offset, scale, x, y = np.tensordot(amounts, site.calibration_errors, 1)[
                self.epoch, anchor
            ].T
            way = self._links.paths["gradient"][self.link, 0]
            errors += offset + scale * self.length - x * way["x"] - y * way["y"]
        return errors

    def _angles(self) -> Floats:
        links, link, random = self._links, self.link, self._random
        bearings, variances, _ = links.bearings()
        chosen = link, np.maximum(self.path, 0)  # what passes through walls comes straight
        noise = 2 * np.arctan(random.normal(size=len(link)) * np.sqrt(variances[chosen]) / 2)
        late, background = links.through_walls[link], (links.background - links.floor)[link]
        is_reflected = random.random(len(link)) * (late + background) >= late
        turns = random.uniform(-1, 1, len(link))
        if links.site.scene is None:
            straight = links.paths["length"][link, 0]
            turns = _reflected_turns(np.maximum(self.length, straight), straight, turns)
        turns *= np.pi * (is_reflected & (self.path == UNLISTED))
        angles: Floats = (bearings[chosen] + turns + noise) % (2 * np.pi)
        return angles


def _reflected_turns(path: Floats, straight: Floats, uniform: Floats) -> Floats:
    """A reflection's angle γ off the direct path, in half turns, from a uniform on (−1, 1).

    Its density 1 / √((s − d)² + 4 s d sin²(γ / 2)) integrates to an elliptic integral.
    """
    from scipy.special import ellipj, ellipk

    m = np.minimum(4 * path * straight / ((path + straight) ** 2 + 1e-300), 1 - 1e-9)
    turns: Floats = np.sign(uniform) * (1 - ellipj(np.abs(uniform) * ellipk(m), m)[3] / (np.pi / 2))
    return turns
