"""Rival accounts of a log.

Each frees or changes one thing that users get wrong. It is believed only if it predicts each
measurement from the others far better than the plain fit does.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from . import findings
from .findings import Finding
from .parameters import NOTHING

if TYPE_CHECKING:
    from .fit import Fit
    from .problem import Problem

CLEARLY = 0.25  # nats a measurement: errors smaller by over a fifth
# Reflections that last can pass for much, so where over this share of the ranges stays late, a
# rival must gain twice as much; and a height that changes, which can follow them, must gain this.
FEW_LATE, _DECISIVELY = 0.1, 1.2
EVIDENCE = 20  # nats in all, which chance does not give a rival however short the log
_ROUGH = 0.015  # of a usual distance: a larger error is worth seeking gross causes for
USUAL_SCALES = 0.75, 1.33
_NORMAL_ENTROPY = 1.42  # nats, at a deviation of one
_LEVEL = 0.25  # metres, within which the anchors' heights are one
_LEAST_TRAVEL = 0.3  # of a link's length: over less, a wrong place is only an offset
_SUSPECTS = 8  # anchors, whose pairs may be swapped


class Rival(NamedTuple):
    gain: float  # over the plain fit's score
    finding: Finding
    fit: Fit
    factor: float = 1.0  # of the ranges' unit
    is_believed: bool = True  # on its own; else only once another shows that something is amiss


def best_rival(start: Problem, problem: Problem, fit: Fit) -> Rival | None:
    """`fit` is the plain one of `problem`, which is `start` with the offset that suits that."""
    count = len(problem.excerpt.ranges.value)
    rivals = [*_clock(problem, fit), *_height(start, problem, fit), *_misplaced(problem, fit)]
    error = math.exp(-fit.tilt.log_density.mean() - _NORMAL_ENTROPY) if count else 0
    if error > _ROUGH * problem.lengths[0]:
        rivals += [*_units(start, fit), *_swapped(problem, fit)]
    if any(each.is_believed and each.gain * count > EVIDENCE for each in rivals):
        return max(rivals, key=lambda each: each.gain)
    if error > 10 * _ROUGH * problem.span and _is_no_better_than_shuffled(start, fit):
        return Rival(0, findings.misfit(), fit)
    return None


def _needed(rival: Fit, *, among_reflections: float = 2 * CLEARLY) -> float:
    """The gain that a rival must have."""
    return CLEARLY if rival.errors.late.mean() < FEW_LATE else among_reflections


def _clock(problem: Problem, fit: Fit) -> Iterator[Rival]:
    excerpt = problem.excerpt
    if not excerpt.epochs.has_clock and np.isfinite(excerpt.epochs.ranges).sum(axis=1).mean() > 2.5:
        free = excerpt.with_ranges(excerpt.epochs.ranges, has_clock=True)
        rival = replace(problem, excerpt=free).quick_fit()
        clocks, doubts = rival.track.mean[:, -1], np.sqrt(rival.track.covariance[:, -1, -1])
        varies = np.quantile(abs(clocks - np.median(clocks)) / doubts, 0.75) > 3
        if (gain := rival.score - fit.score) > _needed(rival) and varies:
            yield Rival(gain, findings.clock(), rival)


def _height(start: Problem, problem: Problem, fit: Fit) -> Iterator[Rival]:
    if not len(problem.excerpt.ranges.value):
        return
    levels = problem.anchors[fit.counts > 0, 2]
    room = min(max(0.3 * start.lengths[0], 4), 300)
    low, high = levels.min() - room, min(levels.max() + room, levels.min() + 600)
    if np.ptp(levels) < _LEVEL:  # of the two mirror images, the receiver's
        low, high = (low, levels.max()) if problem.z[0] <= levels.max() else (levels.min(), high)
    # An offset may be what a wrong level was taken for.
    rival = replace(start, z=(low, high)).settled()[1]
    heights = rival.track.positions()[:, 2]
    lowest, highest = np.quantile(heights, [0.05, 0.95])
    doubt = math.sqrt(np.median(rival.track.covariance[:, 2, 2]))
    varies = highest - lowest > 5 * doubt
    needed = _needed(rival, among_reflections=_DECISIVELY) if varies else _needed(rival)
    # With no range to spare in an epoch, a height that changes can follow any error that lasts.
    if varies and problem.excerpt.epochs.counts().mean() < 3.5:
        return
    if (gain := rival.score - fit.score) > CLEARLY:
        if not varies:
            lowest = highest = np.median(heights)
        finding = findings.height(problem.z, lowest, highest, varies)
        yield Rival(gain, finding, rival, is_believed=gain > needed)


def _worst(fit: Fit) -> list[int]:
    """The anchors that were heard, from the one whose ranges are least likely."""
    anchor = fit.excerpt.ranges.anchor
    means = np.bincount(anchor, fit.tilt.log_density, len(fit.counts)) / np.maximum(fit.counts, 1)
    return [i for i in np.argsort(means).tolist() if fit.counts[i] >= 8]


def _misplaced(problem: Problem, fit: Fit) -> Iterator[Rival]:
    known, seen = fit.parameters, problem.excerpt.ranges
    heard = [i for i in _worst(fit) if known.place_of[i, 0] != NOTHING]
    if len(heard) < 4 or fit.travel < _LEAST_TRAVEL:
        return
    pulls = np.linalg.norm(known.mean[known.place_of[heard]], axis=1)
    for anchor in dict.fromkeys([heard[0], *(heard[k] for k in np.argsort(-pulls)[:4])]):
        rival, slots = fit.copy(), known.place_of[anchor]
        rival.parameters.spreads[slots] = fit.errors.distance
        rival.errors.own[:] = 0
        problem.quick_fit(rival)
        move, own = rival.parameters.mean[slots], seen.anchor == anchor
        doubt = math.sqrt(np.trace(rival.parameters.covariance[np.ix_(slots, slots)]))
        gain = rival.score - fit.score
        # A path that always comes by one wall fits the anchor's image, but is never early.
        lengths = np.linalg.norm(rival.track.positions(seen) - problem.anchors[anchor], axis=1)
        excess = rival.lengths(np.median(rival.parameters.each_offset())) - lengths
        is_early = (excess[own] < -3 * rival.errors.noise).mean() > 0.15
        least = max(5 * rival.errors.noise, 5 * doubt, 4 * problem.anchor_error)
        clear = rival.errors.clear
        is_sound = clear[own].mean() > max(0.5, 0.85 * clear[~own].mean())
        is_sound &= is_early or rival.errors.late.mean() < FEW_LATE
        if gain * len(own) > 3 * CLEARLY * own.sum() and math.hypot(*move) > least and is_sound:
            sectors = np.flatnonzero(known.place_of[:, 0] == slots[0])
            yield Rival(gain, findings.misplaced(sectors, *move), rival)


def _units(problem: Problem, fit: Fit) -> Iterator[Rival]:
    def converted(factor: float) -> Problem:
        excerpt = problem.excerpt.with_ranges(problem.excerpt.epochs.ranges / factor)
        return replace(problem, excerpt=excerpt, offsets=0.0, scale=1.0, unit=1.0, given={})

    factors = [each for each in findings.UNITS if abs(math.log(each / problem.scale)) > 0.3]
    misfits = {each: converted(each).misfit() + math.log(each) for each in factors}
    if (
        misfits[factor := min(misfits, key=misfits.__getitem__)]
        > problem.from_fit(fit).misfit() + 0.5
    ):
        return
    rival = converted(factor).settled()[1]
    gain = (rival.tilt.log_density - fit.tilt.log_density).mean() - math.log(factor)
    if gain > CLEARLY and USUAL_SCALES[0] < rival.scale < USUAL_SCALES[1]:
        yield Rival(gain, findings.units(factor * rival.scale), rival, factor * rival.scale)


def _swapped(problem: Problem, fit: Fit) -> Iterator[Rival]:
    def exchanged(pair: tuple[int, int]) -> Problem:
        anchors = problem.anchors.copy()
        anchors[[*pair]] = anchors[[*reversed(pair)]]
        return replace(problem, anchors=anchors)

    if len(suspects := _worst(fit)[:_SUSPECTS]) < 4:
        return
    misfits = {pair: exchanged(pair).misfit() for pair in itertools.combinations(suspects, 2)}
    pair = min(misfits, key=misfits.__getitem__)
    if misfits[pair] >= problem.misfit():
        return
    rival = exchanged(pair).quick_fit()
    if (gain := rival.score - fit.score) > _needed(rival):
        yield Rival(gain, findings.swapped(pair), rival)


def _is_no_better_than_shuffled(problem: Problem, fit: Fit) -> bool:
    ranges, random = problem.excerpt.epochs.ranges.copy(), np.random.default_rng(0)
    heard = np.isfinite(ranges)
    for anchor in np.flatnonzero(fit.counts):
        ranges[heard[:, anchor], anchor] = random.permutation(ranges[heard[:, anchor], anchor])
    shuffled = replace(problem, excerpt=problem.excerpt.with_ranges(ranges)).settled()[1]
    return heard.sum() > 50 and fit.score - shuffled.score < CLEARLY / 2
