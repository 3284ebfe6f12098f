"""A localizer from a log alone, by expectation-maximisation.

Each round draws positions from every epoch's posterior, and moves the parameters to where the
ranges are likelier at those positions. All anchors first share one set of parameters. Then each
gets its own, under a normal prior about the common ones.
"""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._model.model import BooleanModel
from .._support import checks
from .._support.optional import progress_bar
from . import arguments
from .localizer import Localizer

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._scene.scene import Scene
    from .._support.checks import Floats, Seed

# An anchor's parameters: its offset, and the logs of its noise, of its delay through walls, and of
# the distance at which its line of sight is clear with chance 1/e. A map has only the first two.
_LEAST = np.array([-1e9, *np.log([2e-3, 2e-3, 0.2])])
_MOST = np.array([1e9, *np.log([1e3, 1e4, 2e4])])
_SPREAD = np.array([0.3, 0.3, 0.4, 0.6])  # among anchors; the offset's is in noise plus delay
_LONGEST_STEP = 0.7
_SAME_PLACE = 1.0
# Errors that repeat from epoch to epoch are largely common to the anchors too, and no residual
# shows the part that moves the fix. This is its size over theirs, as seen on three real logs.
_SHARED = 2.0

_COMMON_ROUNDS, _OWN_ROUNDS, _AVERAGED_ROUNDS = 14, 14, 4
_EPOCHS, _DRAWS = 400, 6  # in a round, and for each of them
_FEW_EPOCHS = 30


def calibrate(
    anchors: ArrayLike,
    ranges: ArrayLike,
    *,
    scene: Scene | None = None,
    z: float = 0.0,
    bounds: ArrayLike | None = None,
    seed: Seed = 0,
    progress: bool = False,
) -> Localizer:
    """A localizer that fits a log, which needs no true positions and no starting values.

    It learns each anchor's noise and offset. Without a scene it takes the radio to pass through
    walls, and also learns how soon each anchor's line of sight is lost and how late it then is.

    Parameters
    ----------
    anchors : array_like, shape (M, 2) or (M, 3)
    ranges : array_like, shape (E, M)
        NaN where not heard. Only epochs with three ranges or more tell anything.
    scene, z, bounds, progress
        As in `Localizer`.
    seed : int or numpy.random.Generator

    Warns
    -----
    UserWarning
        Where the log cannot tell anchors apart, and they keep the common values: there are too few
        epochs, the receiver hardly moves, or an anchor is never heard.

    Examples
    --------
    >>> random = np.random.default_rng(0)
    >>> anchors = np.array([(0, 0), (20, 0), (0, 20), (20, 20), (10, 25)])
    >>> distances = np.linalg.norm(random.uniform(0, 20, (100, 1, 2)) - anchors, axis=-1)
    >>> site = fp.calibrate(anchors, distances + random.normal(2.0, 0.1, distances.shape))
    >>> site.offsets.round()
    array([2., 2., 2., 2., 2.])
    """
    places = arguments.anchor_places(anchors)
    log = arguments.measurements(len(places), ranges, None, None, many=True)[0]
    log = log.reshape(-1, len(places))
    random = np.random.default_rng(checks.random_key(seed))
    counts = np.isfinite(log).sum(axis=1)
    telling = np.flatnonzero(counts >= 3)
    if not telling.size:
        raise ValueError(
            f"ranges must have an epoch with three or more, got at most {counts.max(initial=0)}: "
            "fewer fit any calibration, so give a Localizer its noise and a scene or a model"
        )
    sample = log[random.permutation(telling)[: _EPOCHS * _OWN_ROUNDS]]
    if np.isinf(sample).any():
        raise ValueError("ranges must be finite, or NaN for an anchor that was not heard, got inf")

    options: dict[str, Any] = {"scene": scene, "z": z, "bounds": bounds}
    span = math.hypot(*np.ptp(places[np.isfinite(sample).any(axis=0), :2], axis=0))
    scale = float(np.clip(min(span, 2 * np.nanmedian(abs(sample))), 1, 5000))
    if scene is None:
        options |= {"penetration": 1.0, "model": _sight_model(scale)}
        options["reach"] = min(5000, max(1.5 * span, 2 * np.nanquantile(sample, 0.9), 1))
    else:
        options["reach"] = float(np.clip(np.nanquantile(sample, 0.75), 300, 5000))
    first = Localizer(places, 0.02 * scale, progress=progress, **options)
    with warnings.catch_warnings(record=True) as faults:
        warnings.simplefilter("always")
        first.locate(sample[:20], clock="unknown")
    for fault in faults:
        raise ValueError(f"cannot calibrate, as {fault.message}")

    rounds = _COMMON_ROUNDS + _OWN_ROUNDS
    with progress_bar(progress, rounds, "calibrating", "round") as bar:
        fitted = _Fit(first, sample, scale, random).run(bar.update)
    offsets, (noise, delay, sight) = fitted[:, 0], np.exp(fitted[:, 1:]).T
    if scene is None:
        options |= {"model": [_sight_model(length) for length in sight], "penetration_bias": delay}
        found = Localizer(places, noise, offsets=offsets, **options)
        repeated = math.sqrt(_repetition(found, log, random)) * float(np.median(noise))
        options["shared_error"] = _SHARED * repeated
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # those of the map have been given
        return Localizer(places, noise, offsets=offsets, progress=progress, **options)


def _repetition(site: Localizer, log: Floats, random: np.random.Generator) -> float:
    """The correlation of the residuals from one epoch to the next, from their signs; at least 0."""
    telling = np.isfinite(log).sum(axis=1) >= 4
    starts = random.permutation(np.flatnonzero(telling[:-1] & telling[1:]))[: _EPOCHS // 2]
    ranges = log[np.concatenate([starts, starts + 1])]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of anchors that these epochs do not hear
        fixes = np.column_stack([site.locate(ranges).mode, np.full(len(ranges), site.z)])
        residuals = ranges - np.linalg.norm(fixes[:, np.newaxis] - site.anchors, axis=-1)
        before, after = np.split(np.sign(residuals - np.nanmedian(residuals, axis=0)), 2)
    agreements = (before * after)[np.isfinite(before * after)]
    if agreements.size < _FEW_EPOCHS:
        return 0.0
    return math.sin(math.pi / 2 * max(0, agreements.mean() - 2 / math.sqrt(agreements.size)))


def _sight_model(length: float) -> BooleanModel:
    """Small squares, among which a line of sight is clear with chance exp(−distance / length)."""
    width = float(f"{max(length / 200, 0.01, 0.1 / length):.2g}")  # within a model's limits
    return BooleanModel(float(f"{1e6 * math.pi / (4 * width * length):.4g}"), [width])


class _Fit:
    def __init__(self, site: Localizer, log: Floats, scale: float, random: np.random.Generator):
        self.site, self.log, self.random = site, log, random
        self.free = 4 if site.scene is None else 2
        start = np.clip([0, *np.log([0.02 * scale, 0.05 * scale, scale])], _LEAST, _MOST)
        self.common = start
        self.own = np.tile(start, (log.shape[1], 1))

    def run(self, report: Any) -> Floats:
        self.common[0] = self.own[:, 0] = self.first_offset()
        for _ in range(_COMMON_ROUNDS):
            self.improve(self.epochs(_EPOCHS // 2), spread=1e-3 * _SPREAD)
            report()
        if reason := self.why_common():
            warnings.warn(f"{reason}, so all anchors keep the common values", stacklevel=3)
        elif unheard := np.flatnonzero(np.isnan(self.log).all(axis=0)).tolist():
            warnings.warn(
                f"anchors {unheard} are never heard beside two others, "
                "so they keep the common values",
                stacklevel=3,
            )
        results = []
        for _ in range(_OWN_ROUNDS):
            spread = _SPREAD * (1e-3 if reason else 1)
            if not reason:  # offsets that prove to differ widely are let differ more
                spread[0] = max(spread[0], 1.5 * self.own[:, 0].std() / self.unit()[0])
            self.improve(self.epochs(_EPOCHS), spread)
            results.append(np.tile(self.common, (len(self.own), 1)) if reason else self.own)
            report()
        fitted: Floats = np.mean(results[-_AVERAGED_ROUNDS:], axis=0)
        return fitted

    def first_offset(self) -> float:
        """The clock of the epochs that fit among the anchors: far from them, any clock fits."""
        states = self.draw(self.epochs(_EPOCHS // 4), clock=None).reshape(-1, 3)
        middle = self.site.anchors[np.isfinite(self.log).any(axis=0), :2].mean(axis=0)
        nearest = np.argsort(np.linalg.norm(states[:, :2] - middle, axis=1))
        return float(np.median(states[nearest[: len(states) // 3], 2]))

    def epochs(self, count: int) -> Floats:
        return self.log[self.random.permutation(len(self.log))[:count]]

    def unit(self) -> Floats:
        """Of each parameter, so that a step of one is about as large in all."""
        noise, delay = np.exp(self.common[1:3])
        return np.array([noise + delay / 2 * (self.free == 4), 1, 1, 1])

    def trial(self, parameters: Floats) -> _core.Trial:
        tunings = np.column_stack([parameters[:, 0], np.exp(parameters[:, 1:])])
        return _core.Trial(self.site._native, tunings)

    def draw(self, ranges: Floats, clock: float | None = 0.0) -> Floats:
        states = np.empty((len(ranges), _DRAWS, 3))
        self.trial(self.own).draw(ranges, clock, checks.random_key(self.random), states)
        return states

    def novelty(self, states: Floats) -> Floats:
        """One over the number of epochs at each epoch's place: there, errors repeat."""
        x, y = np.median(states[..., :2], axis=1).T
        near = np.hypot(x - x[:, np.newaxis], y - y[:, np.newaxis]) < _SAME_PLACE * np.exp(
            self.common[1]
        )
        shares: Floats = 1 / near.sum(axis=1)
        return shares

    def why_common(self) -> str | None:
        if len(self.log) < _FEW_EPOCHS:
            return f"the log has only {len(self.log)} epochs with three ranges or more"
        states = self.draw(self.epochs(_EPOCHS // 2))
        places = np.median(states[..., :2], axis=1)
        travel = np.median(np.linalg.norm(places - np.median(places, axis=0), axis=1))
        doubt = np.median(np.linalg.norm(states[..., :2] - places[:, np.newaxis], axis=-1))
        return "the receiver hardly moves" if travel < 3 * doubt else None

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
            at[..., 2] = -ranges[heard, anchor, np.newaxis]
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
