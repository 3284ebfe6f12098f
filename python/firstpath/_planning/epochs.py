"""What a receiver might measure, drawn from the localizer's own density."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._likelihood.fix import new_records
from .._localization.arguments import ABSENT
from .._support.immutable import lazy

if TYPE_CHECKING:
    from .._localization.localizer import Localizer
    from .._support.checks import Floats
    from .links import Links
    from .network import Indices

UNLISTED = -1  # in place of a path: the background, a wall's delay or an outlier


class Epochs:
    """`draws` in a row for each position. The true clock is 0.

    Attributes
    ----------
    ranges, angles : shape (E, M)
        The angles are empty if the localizer takes none.
    link, epoch, length : shape (R,)
        Of each range that is heard, in order of the links.
    """

    def __init__(self, links: Links, draws: int, random: np.random.Generator) -> None:
        site, self._links, self._random = links.site, links, random
        self.positions = np.repeat(links.positions, draws, axis=0)
        self.ranges = site.sample(self.positions, seed=random)
        rows = draws * links.place[:, np.newaxis] + np.arange(draws)
        self.link, draw = np.nonzero(np.isfinite(self.ranges[rows, links.anchor[:, np.newaxis]]))
        self.epoch, anchor = rows[self.link, draw], links.anchor[self.link]
        self.length = (self.ranges[self.epoch, anchor] - site.offsets[anchor]) / site.range_scale
        self.ranges[self.epoch, anchor] += self._lasting_errors(anchor)
        self.angles: Floats = ABSENT
        if site.angle_std is not None:
            self.angles = np.full(self.ranges.shape, np.nan)
            self.angles[self.epoch, anchor] = self._angles()

    @lazy
    def log_density(self) -> Floats:
        return self._links.log_density(self.link, self.length)

    @lazy
    def path(self) -> Indices:
        """The path that each range came by, drawn from its posterior."""
        links, variances = self._links, self._links.variance[self.link]
        misses = self.length[:, np.newaxis] - links.paths["length"][self.link]
        logs = -0.5 * misses**2 / variances - self.log_density[:, np.newaxis]
        shares = links.chance[self.link] * np.exp(np.minimum(logs, 100))
        shares /= np.sqrt(2 * np.pi * variances)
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
        late = links.through_walls[link]
        is_reflected = random.random(len(link)) * (late + links.background[link]) >= late
        turns = random.uniform(-1, 1, len(link))
        if links.site.scene is None:
            straight = links.paths["length"][link, 0]
            turns = _reflected_turns(np.maximum(self.length, straight), straight, turns)
        turns *= np.pi * (is_reflected & (self.path == UNLISTED))
        angles: Floats = (bearings[chosen] + turns + noise) % (2 * np.pi)
        return angles


def searched(site: Localizer, ranges: Floats, angles: Floats, seeks_clock: bool) -> Floats:
    """The mean of `locate`, on this thread, and without its doubts about the units."""
    records = new_records(len(ranges))
    site._native.locate(ranges, angles, ABSENT, ABSENT if seeks_clock else np.zeros(()), 1, records)
    return records["mean"]


def _reflected_turns(path: Floats, straight: Floats, uniform: Floats) -> Floats:
    """A reflection's angle γ off the direct path, in half turns, from a uniform on (−1, 1).

    Its density 1 / √((s − d)² + 4 s d sin²(γ / 2)) integrates to an elliptic integral.
    """
    from scipy.special import ellipj, ellipk

    m = np.minimum(4 * path * straight / ((path + straight) ** 2 + 1e-300), 1 - 1e-9)
    turns: Floats = np.sign(uniform) * (1 - ellipj(np.abs(uniform) * ellipk(m), m)[3] / (np.pi / 2))
    return turns
