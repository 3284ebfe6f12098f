"""The parameters of anchors from their ranges alone, by expectation-maximisation.

Each round draws positions from every epoch's posterior, and moves the parameters to where the
ranges are likelier at those positions. An anchor's own are under a normal prior about the common.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._support import checks

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .localizer import Localizer

# An anchor's parameters: its offset, and the logs of its noise, of its delay through walls, and of
# the distance at which its line of sight is clear with chance 1/e. A map has only the first two.
_LEAST = np.array([-1e9, *np.log([2e-3, 2e-3, 0.2])])
_MOST = np.array([1e9, *np.log([1e3, 1e4, 2e4])])
_SPREAD = np.array([0.3, 0.3, 0.7, 1.0])  # among anchors; the offset's is in noise plus delay
_LONGEST_STEP = 0.7
_NO_SPREAD = 1e-3 * _SPREAD

ROUNDS = 12  # of each stage
EPOCHS = 400  # in a round
_AVERAGED_ROUNDS = 4
_DRAWS = 6  # for each epoch


def _tunings(parameters: Floats) -> Floats:
    return np.column_stack([parameters[:, 0], np.exp(parameters[:, 1:])])


class Estimator:
    """`site` gives the anchors, the map and the bounds. `scale` is about the length of a range."""

    def __init__(self, site: Localizer, log: Floats, scale: float, random: np.random.Generator):
        self.site, self.log, self.random = site, log, random
        self.free = 4 if site.scene is None else 2
        start = np.clip([0, *np.log([0.02 * scale, 0.05 * scale, scale])], _LEAST, _MOST)
        self.common = start
        self.own = np.tile(start, (log.shape[1], 1))

    def fit_common(self, report: Callable[[], object]) -> Floats:
        """Rows of an offset, a noise, a delay and a sight length, the same for all anchors."""
        self.common[0] = self.own[:, 0] = self.first_offset()
        for _ in range(ROUNDS):
            self.improve(self.epochs(EPOCHS // 2), _NO_SPREAD)
            report()
        return _tunings(self.own)

    def fit_each(self, may_differ: bool, report: Callable[[], object]) -> Floats:
        """The same rows, going on from `fit_common`."""
        results = []
        for _ in range(ROUNDS):
            # Offsets that prove to differ widely are let differ more.
            seen = [1.5 * self.own[:, 0].std() / self.unit()[0], 0, 0, 0]
            self.improve(
                self.epochs(EPOCHS), np.maximum(_SPREAD, seen) if may_differ else _NO_SPREAD
            )
            results.append(self.own if may_differ else np.tile(self.common, (len(self.own), 1)))
            report()
        return _tunings(np.mean(results[-_AVERAGED_ROUNDS:], axis=0))

    def first_offset(self) -> float:
        """The clock of the epochs that fit among the anchors: far from them, any clock fits."""
        states = self.draw(self.epochs(EPOCHS // 4), clock=None).reshape(-1, 4)
        middle = self.site.anchors[np.isfinite(self.log).any(axis=0), :2].mean(axis=0)
        nearest = np.argsort(np.linalg.norm(states[:, :2] - middle, axis=1))
        return float(np.median(states[nearest[: len(states) // 3], 3]))

    def epochs(self, count: int) -> Floats:
        return self.log[self.random.permutation(len(self.log))[:count]]

    def unit(self) -> Floats:
        """Of each parameter, so that a step of one is about as large in all."""
        noise, delay = np.exp(self.common[1:3])
        return np.array([noise + delay / 2 * (self.free == 4), 1, 1, 1])

    def trial(self, parameters: Floats) -> _core.Trial:
        return _core.Trial(self.site._native, _tunings(parameters))

    def draw(self, ranges: Floats, clock: float | None = 0.0) -> Floats:
        states = np.empty((len(ranges), _DRAWS, 4))
        self.trial(self.own).draw(ranges, clock, checks.random_key(self.random), states)
        return states

    def novelty(self, states: Floats) -> Floats:
        """One over the number of epochs at each epoch's place: there, errors repeat."""
        x, y = np.median(states[..., :2], axis=1).T
        near = np.hypot(x - x[:, np.newaxis], y - y[:, np.newaxis]) < np.exp(self.common[1])
        shares: Floats = 1 / near.sum(axis=1)
        return shares

    def receiver_moves(self) -> bool:
        """Whether it travels clearly farther than one fix is in doubt."""
        states = self.draw(self.epochs(EPOCHS // 2))
        places = np.median(states[..., :2], axis=1)
        travel = np.median(np.linalg.norm(places - np.median(places, axis=0), axis=1))
        doubt = np.median(np.linalg.norm(states[..., :2] - places[:, np.newaxis], axis=-1))
        return bool(travel > 3 * doubt)

    def improve(self, ranges: Floats, spread: Floats) -> None:
        states = self.draw(ranges)
        weights = self.novelty(states)
        for _ in range(2):
            self.step(*self.scores(ranges, states, weights), np.diag(spread[: self.free] ** -2.0))

    def scores(self, ranges: Floats, states: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """For each anchor, the gradient of the mean log-density and its information matrix."""
        nudges = 0.02 * np.diag(self.unit())[: self.free]
        trials = [(self.trial(self.own + nudge), self.trial(self.own - nudge)) for nudge in nudges]
        gradients = np.zeros((len(self.own), self.free))
        information = np.zeros((len(self.own), self.free, self.free))
        for anchor in np.flatnonzero(np.isfinite(ranges).any(axis=0)).tolist():
            heard = np.isfinite(ranges[:, anchor])
            at = states[heard]
            at[..., 3] = -ranges[heard, anchor, np.newaxis]
            rises = [
                up.log_densities(anchor, at) - down.log_densities(anchor, at) for up, down in trials
            ]
            slopes, share = np.array(rises) / 0.04, np.repeat(weights[heard], _DRAWS) / _DRAWS
            gradients[anchor], information[anchor] = slopes @ share, (slopes * share) @ slopes.T
        return gradients, information

    def step(self, gradients: Floats, information: Floats, prior: Floats) -> None:
        """Fisher scoring, for the common parameters and each anchor's departure from them."""
        n, unit = self.free, self.unit()[: self.free]
        departures = (self.own - self.common)[:, :n, np.newaxis] / unit[:, np.newaxis]
        pull = gradients[..., np.newaxis] + information @ departures
        inverse = np.linalg.inv(information + prior)
        # With each anchor's own part solved for, and a little damping.
        curvature = (prior @ inverse @ information).sum(axis=0) + 0.1 * np.eye(n)
        shift = np.linalg.solve(curvature, (prior @ inverse @ pull).sum(axis=0))
        shift /= max(1, abs(shift).max() / _LONGEST_STEP)
        change = inverse @ (pull - information @ shift) - departures
        change /= np.maximum(1, abs(change).max(axis=1, keepdims=True) / _LONGEST_STEP)
        pad = ((0, 0), (0, 4 - n))
        self.own = np.clip(self.own + np.pad((shift + change)[..., 0] * unit, pad), _LEAST, _MOST)
        self.common = np.clip(self.common + np.pad(shift[:, 0] * unit, pad[1]), _LEAST, _MOST)
