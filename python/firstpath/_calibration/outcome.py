"""What a fit has learnt, as the arguments of a localizer."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from . import errors
from .parameters import NOTHING, OFFSET, SCALE
from .problem import search

if TYPE_CHECKING:
    from .._localization.localizer import Localizer
    from .._support.checks import Floats
    from .excerpt import Epochs
    from .fit import Fit
    from .problem import Problem

_MOST_MODES = 24  # of the calibration's errors; what the rest add is left to each anchor alone
# The Hessian takes the errors' law and the linearisation for exact, and so understates a variance.
_UNDERSTATED = 2.5
_VALLEY_ROUNDS = 16
_MARGIN = 0.15  # of the site's longer side, around the anchors and the receiver's places
_NOISE_STEP = 1.1  # between the noises of a model's anchors, as each takes a table
# An error that repeats from epoch to epoch is largely one that moves the fix, and so leaves no
# residual. This is about its size over that of the residuals.
_SHARED = 1.8
_FEWEST_PAIRS = 50
_EPOCHS = 200  # that show where the receiver goes, or whether errors repeat


def radio(problem: Problem, fit: Fit) -> dict[str, Any]:
    """What holds whatever the paths are."""
    # A noise that is too small does more harm than one too large.
    noise = fit.errors.each(errors.NOISE) / fit.scale * (1 + min(fit.errors.noise_doubt, 0.2))
    if problem.has_model:
        noise = _NOISE_STEP ** np.round(np.log(noise) / math.log(_NOISE_STEP))
    found = {
        "anchors": fit.anchors() if problem.anchor_error else problem.anchors,
        "noise_std": noise.clip(1e-3, 1e4),
        "offsets": fit.parameters.each_offset(),
        "range_scale": fit.scale,
        "z": problem.heights(),
    }
    if len(fit.excerpt.angles.value):
        found["angle_std"] = fit.angle_errors.noise
    return found


def walls(fit: Fit, *, has_plan: bool) -> dict[str, Any]:
    """The law of a radio that passes through them."""
    law = fit.errors
    delay = law.each(errors.DELAY) / fit.scale
    found = {
        "penetration": 1.0,
        "penetration_bias": delay.clip(1e-3, 1e4),
        "penetration_slope": np.minimum(delay * law.value(errors.GROWTH) / law.distance, 100),
        "sight_distance": law.each(errors.SIGHT).clip(0.1, 1e6),
    }
    if has_plan:
        found["wall_bias"] = min(law.value(errors.WALL_BIAS) / fit.scale, 100)
        found["wall_opacity"] = min(law.value(errors.OPACITY), 100)
    return found


def doubts(problem: Problem, fit: Fit) -> dict[str, Any]:
    """What the log could not tell, as the main modes of the parameters' covariance."""
    known, distance = fit.parameters, fit.errors.distance
    covariance = _UNDERSTATED * _mean_square_error(problem, fit)
    if not problem.anchor_error:  # the anchors stay as surveyed, however they seemed to move
        moves = np.zeros(len(known.mean))
        moves[known.places] = known.mean[known.places]
        covariance += np.outer(moves, moves)
    metres = np.ones(len(covariance))  # that a unit of each adds to all the anchors together
    metres[[OFFSET, SCALE]] = math.sqrt(np.count_nonzero(fit.counts) + 1) * np.array([1, distance])
    values, vectors = np.linalg.eigh(covariance * np.outer(metres, metres))
    modes = (vectors * np.sqrt(values.clip(0))).T[::-1] / metres
    modes[:, NOTHING] = 0
    offsets = modes[:, [OFFSET]] + modes[:, known.offset_of]
    scales = np.broadcast_to(modes[:, [SCALE]], offsets.shape)
    each = np.dstack([offsets, scales, modes[:, known.place_of]]) / fit.scale

    rest = (each[_MOST_MODES:] ** 2 @ [1, 0, 0.5, 0.5]).sum(axis=0)
    if "offsets" not in problem.given:
        is_unlearnt = (known.offset_of == NOTHING) | (not problem.may_differ)
        rest += is_unlearnt * known.own_spread(fit.errors.noise) ** 2
    rest += (known.place_of[:, 0] == NOTHING) * problem.anchor_error**2
    return {
        "calibration_errors": each[:_MOST_MODES].clip(-1e6, 1e6),
        "offset_error": np.sqrt(rest).clip(0, 1e4),
    }


def _mean_square_error(problem: Problem, fit: Fit) -> Floats:
    """Of the parameters. They keep to zero on little evidence, so a fit with wider priors judges.

    Outside the anchors it must follow a curved valley, which one step does not.
    """
    wide = fit.copy()
    wide.parameters.widen(fit.errors.noise, problem.span)
    rounds = _VALLEY_ROUNDS if fit.is_outside else 1
    wide.run(rounds, may_differ=problem.may_differ, report=problem.report)
    bias = wide.parameters.mean - fit.parameters.mean
    error: Floats = wide.parameters.covariance + np.outer(bias, bias)
    return error


def shared_error(site: Localizer, log: Epochs, fit: Fit, random: np.random.Generator) -> float:
    """From the correlation of each anchor's successive residuals, as their signs show it."""
    agreements = _agreements_of_fixes(site, log, random)
    if agreements.size < _FEWEST_PAIRS and fit.excerpt.run > 1:  # only a track has residuals
        seen = fit.excerpt.ranges
        order = np.argsort(seen.anchor, kind="stable")
        anchor, run = seen.anchor[order], seen.epoch[order] // fit.excerpt.run
        signs = np.sign(fit.tilt.slope[order])
        agreements = (signs[1:] * signs[:-1])[(np.diff(anchor) == 0) & (np.diff(run) == 0)]
    if agreements.size < _FEWEST_PAIRS:
        return 0.0
    excess = agreements.sum() - 2 * math.sqrt(agreements.size)  # over what chance gives
    repetition = math.sin(math.pi / 2 * max(0, excess) / agreements.size)
    return min(_SHARED * math.sqrt(repetition) * float(np.median(site.noise_std)), 1e4)


def _agreements_of_fixes(site: Localizer, log: Epochs, random: np.random.Generator) -> Floats:
    """±1 for each anchor in some pairs of epochs: those with two ranges to spare, or else one."""
    spare = np.isfinite(log.ranges).sum(axis=1) - 2 - log.has_clock
    spare = np.minimum(spare[:-1], spare[1:])
    starts = np.flatnonzero(spare >= (2 if (spare >= 2).sum() >= _FEWEST_PAIRS else 1))
    starts = random.permutation(starts)[:_EPOCHS]
    ranges = log.ranges[np.concatenate([starts, starts + 1])]
    fixes = search(site, ranges, None, log.has_clock)
    places = np.column_stack([fixes["mode"], fixes["z"]])[:, np.newaxis]
    lengths = site.range_scale * np.linalg.norm(places - site.anchors, axis=-1)
    residuals = ranges - fixes["clock"][:, np.newaxis] - lengths
    if not (residuals := residuals[:, np.isfinite(residuals).any(axis=0)]).size:
        return np.empty(0)
    before, after = np.split(np.sign(residuals - np.nanmedian(residuals, axis=0)), 2)
    agreements: Floats = (before * after)[np.isfinite(before * after)]
    return agreements


def extent(site: Localizer, log: Epochs, fit: Fit) -> tuple[float, ...]:
    """A box around the anchors and the receiver's places, each less its doubt along x and y."""
    places, covariances = fit.track.positions()[:, :2], fit.track.covariance[:, :2, :2]
    if len(rows := np.flatnonzero(log.counts() >= 3)) > len(places):
        # The fit saw only part of the log. So add epochs from all over it, and its farthest.
        nearest = np.fmin.reduce(log.ranges[rows] - site.offsets, axis=1)
        some = log.take(np.r_[rows[:: len(rows) // _EPOCHS + 1], rows[np.argsort(-nearest)[:20]]])
        fixes = search(site, some.ranges, some.angles, log.has_clock)
        fixes = fixes[fixes["unexplained"] == fixes["unexplained"].min()]
        places = np.vstack([places, fixes["mean"]])
        covariances = np.vstack([covariances, fixes["covariance"]])
    doubts = 2 * np.sqrt(abs(np.diagonal(covariances, axis1=1, axis2=2)))
    middle = np.median(places, axis=0)
    low = np.vstack([site.anchors[:, :2], places + doubts, middle]).min(axis=0)
    high = np.vstack([site.anchors[:, :2], places - doubts, middle]).max(axis=0)
    margins = np.full(4, max(_MARGIN * max(high - low), 10 * site.noise_std.max(), 0.1))
    if site.scene is not None and len(site.scene):  # a floor plan that holds it all ends the site
        edges = np.add(site.scene.bounds, np.tile(site.map_shift, 2))
        room = np.r_[low - edges[:2], edges[2:] - high]
        if (room > 0).all():
            margins = np.minimum(margins, np.maximum(room, 3 * site.noise_std.max()))
    return tuple(np.r_[low - margins[:2], high + margins[2:]].round(2).tolist())
