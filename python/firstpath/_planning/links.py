"""The links between some positions and the anchors that reach them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .. import _core

if TYPE_CHECKING:
    from .._localization.localizer import Localizer
    from .._support.checks import Floats
    from .network import Indices

_FLOOR = 0.1  # of a link's chance of silence: the most that its floor comes to
_NEAREST = 0.01  # metres from a path's source, within which it has no direction


class Links:
    """In order of their anchors. Lengths are before the radio's offset and scale.

    Attributes
    ----------
    anchor, place : shape (L,)
        The indices of each link's ends.
    paths : shape (L, 8)
        The core's records, with the direct path first.
    chance, variance : shape (L, 8)
        That a path is the first to be heard, and of its measured length.
    through_walls, background : shape (L,)
        Chances, as in `Paths`.
    floor : shape (L,)
        The part of the background that a map's density keeps where no path arrives, lest one range
        rule a place out. Clutter delays a path and does not make one, so a plan cannot count on it.
    mass, heard : shape (L,)
        The density's integral, with the floor and without.
    axes
        Which of x, y, z and the clock are unknown.
    """

    def __init__(self, site: Localizer, positions: Floats, seeks_clock: bool) -> None:
        self.site, self.positions, self.seeks_clock = site, positions, seeks_clock
        self.axes = np.flatnonzero([True, True, isinstance(site.z, tuple), seeks_clock])
        apart = positions[:, :2] - site.anchors[:, np.newaxis, :2]
        distances = np.hypot(apart[..., 0], apart[..., 1])
        self.anchor, self.place = np.nonzero(distances <= site.reach)
        self.distance = np.maximum(distances[self.anchor, self.place], _NEAREST)
        self.paths, background = site._native.paths_of(positions[self.place], self.anchor)

        self.noise = site.noise_std[self.anchor]
        self.variance = self.noise[:, np.newaxis] ** 2 + self.paths["std"] ** 2
        self.chance = self.paths["chance"].copy()
        self.chance[:, 1:] *= 1 - site.penetration
        self.through_walls = site.penetration * (1 - self.chance[:, 0])
        self.background = (1 - site.penetration) * background
        self.mass = np.minimum(self.chance.sum(axis=1) + self.through_walls + self.background, 1)
        self.floor = site._is_traced * np.minimum(self.background, _FLOOR * (1 - self.mass))
        self.heard = self.mass - self.floor

    def prior(self, spread: float) -> Floats:
        """The precision of each unknown: a uniform height's, and for the others this spread's."""
        spreads = np.array([spread, spread, np.ptp(self.site.z) / np.sqrt(12), spread])
        return np.diag(spreads[self.axes] ** -2.0)

    def length_gradients(self) -> Floats:
        """Of each path by the unknowns, of shape (L, 8, D)."""
        slopes = [self.paths["gradient"][axis] for axis in "xyz"] + [np.ones_like(self.chance)]
        return np.stack([slopes[axis] for axis in self.axes], axis=-1)

    def bearings(self) -> tuple[Floats, Floats, Floats]:
        """Of each path: the angle that is measured, its variance, and its gradient but for a sign.

        The variance is NaN where an anchor measures none.
        """
        site, paths = self.site, self.paths
        assert site.angle_std is not None
        is_departure = site.angles_at == "anchor"
        level = np.hypot(paths["gradient"]["x"], paths["gradient"]["y"])
        is_straight = np.cos(paths["aod"] - paths["aoa"]) < 1e-6 - 1  # in plan: over roofs too
        arms = np.where(is_straight, self.distance[:, np.newaxis], level * paths["last_stretch"])
        arms = np.maximum(arms, _NEAREST)
        if is_departure:  # which stays aimed at a corner, wherever the receiver is behind it
            arms[~is_straight & (paths["last_stretch"] < 0.999 * paths["length"])] = np.inf
        variances = site.angle_std[self.anchor, np.newaxis] ** 2
        variances = variances + paths["std"] ** 2 * (_core.TILT_LENGTH**-2 + arms**-2.0)
        gradients = np.zeros((*arms.shape, len(self.axes)))
        gradients[..., 0] = -np.sin(paths["aoa"]) / arms
        gradients[..., 1] = np.cos(paths["aoa"]) / arms
        return paths["aod" if is_departure else "aoa"], np.minimum(variances, 1), gradients

    def log_density(self, links: Indices, lengths: Floats) -> Floats:
        """Of being heard with these lengths, for ascending `links` that may repeat."""
        values = self._each(self.site.log_weights, links, lengths, np.empty(len(links)))
        values += np.log(self.site.range_scale)
        if self.site.scene is None:  # whose density is conditional on being heard
            values += np.log(np.maximum(self.mass[links], 1e-300))
        return values

    def score(self, links: Indices, lengths: Floats) -> Floats:
        """The gradient of that by the unknowns."""
        scores = np.empty((len(links), 4))
        self._each(self.site.gradient, links, lengths, scores[:, :3])
        if self.seeks_clock:
            step = self.noise[links] / 4
            early, late = (self.log_density(links, lengths + s) for s in (-step, step))
            scores[:, 3] = (early - late) / (2 * step)
        return scores[:, self.axes]

    def _each(
        self, function: Callable[..., Floats], links: Indices, lengths: Floats, out: Floats
    ) -> Floats:
        """One call serves all of an anchor's ranges, since a range may be given as a clock."""
        site, anchors = self.site, self.anchor[links]
        clocks = -(site.offsets[anchors] + site.range_scale * lengths)
        ends = np.searchsorted(anchors, np.arange(len(site.anchors) + 1))
        for anchor in np.flatnonzero(np.diff(ends)):
            part = slice(*ends[anchor : anchor + 2])
            ranges = np.where(np.arange(len(site.anchors)) == anchor, 0, np.nan)
            out[part] = function(
                self.positions[self.place[links[part]]], ranges, clock=clocks[part]
            )
        return out
