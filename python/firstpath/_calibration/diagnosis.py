"""What is amiss with a log, found by fitting rival accounts of it.

Each rival frees or changes one thing that users get wrong. It is believed only if it predicts each
measurement from the others far better, which blocked links alone never make it do.
"""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from .._localization import arguments
from .._localization.localizer import Localizer
from .._support import checks
from . import findings, inputs
from .excerpt import Epochs, Excerpt
from .findings import Finding
from .parameters import NOTHING
from .problem import Problem, search

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._support.checks import Floats
    from .fit import Fit

_RANGES = 1200  # that rivals are judged on, or so many for each anchor:
_RANGES_EACH, _MOST_RANGES = 40, 8000
CLEARLY = 0.25  # nats a measurement: errors smaller by over a fifth
# Reflections that last can pass for much, so where over this share of the ranges stays late, a
# rival must gain twice as much; and a height that changes, which can follow them, must gain this.
_FEW_LATE, _DECISIVELY = 0.1, 1.2
_EVIDENCE = 20  # nats in all, which chance does not give a rival however short the log
_ROUGH = 0.015  # of a usual distance: a larger error is worth seeking gross causes for
_USUAL_SCALES = 0.75, 1.33
_SUSPECTS = 8  # anchors, whose pairs may be swapped


class Rival(NamedTuple):
    gain: float  # over the plain fit's score
    finding: Finding
    factor: float = 1.0  # of the ranges' unit


def diagnose(
    localizer: Localizer,
    ranges: ArrayLike | None,
    *,
    times: ArrayLike | None = None,
    angles: ArrayLike | None = None,
    clock: ArrayLike | Literal["unknown"] = 0.0,
) -> tuple[Finding, ...]:
    """What is amiss between a localizer and a log; nothing if all is well.

    It looks for wrong units, time differences taken for ranges, a wrong height, anchors that are
    misplaced, swapped, stuck, unexplained or in a line, bounds that are too tight, a map or a
    calibration that does not fit, and numbers that fit no position. Blocked links are no finding.

    Parameters
    ----------
    localizer : Localizer
    ranges, times, angles, clock
        As in `calibrate`.

    Examples
    --------
    >>> anchors = np.array([(0, 0), (20, 0), (0, 20), (24, 17), (13, 25)])
    >>> site = fp.Localizer(anchors, 0.1, sight_distance=100, penetration=1)
    >>> ranges = site.sample(np.random.default_rng(0).uniform(0, 20, (100, 2)), seed=0)
    >>> fp.diagnose(site, ranges)
    ()
    >>> print(*fp.diagnose(site, ranges[:, [1, 0, 2, 3, 4]]))
    anchors 0, 1 are swapped, as each one's ranges fit the other's place: exchange their names
    """
    if not isinstance(localizer, Localizer):
        raise checks.wrong_kind("localizer", "a Localizer", localizer)
    places, random = localizer.anchors, np.random.default_rng(0)
    log = inputs.epochs_of(len(places), ranges, times, angles, clock)
    if log.angles is not None:  # the core says which anchors have no noise for them
        localizer.log_weights(np.empty((0, 2)), None, angles=np.fmax.reduce(log.angles, axis=0))
    if fault := inputs.gross_unit_fault(places, log, localizer.reach):
        return (Finding("units", (), fault),)
    log, stuck = inputs.without_stuck(inputs.one_sector_each(log, places, random))
    if not log.telling().size:
        return tuple(stuck)
    kept = {name: getattr(localizer, name) for name in ("bounds", "angle_std", "angles_at")}
    given = {name: value for name, value in kept.items() if value is not None}
    problem = small_problem(places, log, localizer.z, given, random)
    problem = replace(
        problem, offsets=localizer.offsets, scale=localizer.range_scale, unit=localizer.range_scale
    )
    is_traced = localizer.scene is not None and localizer.sight_distance is None
    if is_traced and (doubted := doubted_by_map(localizer, problem.excerpt)) is not None:
        if not doubted and localizer.bounds is None:
            return tuple(stuck)
        found = examine(problem, is_traced=True)[2]
        return (*stuck, *confirmed(found, doubted))
    problem, fit, found = examine(problem, is_traced=is_traced)
    return (*stuck, *(found or _misfits(localizer, problem, fit, is_traced)))


def doubted_by_map(site: Localizer, excerpt: Excerpt) -> list[int] | None:
    """The anchors that a traced map mostly fails to explain; None if it fails the whole log."""
    epochs, seen = excerpt.epochs, excerpt.ranges
    fixes = search(site, epochs.ranges, epochs.angles, epochs.has_clock)[seen.epoch]
    paths, _ = site._native.paths_of(np.column_stack([fixes["mode"], fixes["z"]]), seen.anchor)
    lengths = (seen.value - site.offsets[seen.anchor] - fixes["clock"]) / site.range_scale
    spread = np.hypot(paths["std"], site.noise_std[seen.anchor, np.newaxis])
    fits = (abs(lengths[:, np.newaxis] - paths["length"]) < 3 * spread) & (paths["chance"] > 1e-3)
    is_stray = ~fits.any(axis=1)
    if is_stray.sum() > (site.clutter or 0) * len(lengths) + max(0.15 * len(lengths), 10):
        return None
    strays, counts = np.bincount(seen.anchor, is_stray), np.bincount(seen.anchor)
    doubted: list[int] = np.flatnonzero((strays > 0.6 * counts) & (counts >= 20)).tolist()
    return doubted


def confirmed(found: list[Finding], doubted: list[int]) -> list[Finding]:
    """Where a map explains the log, fits without it count only against anchors that it doubts."""
    kept = [f for f in found if f.kind in ("bounds", "units") or set(f.anchors) & set(doubted)]
    rest = set(doubted).difference(*(f.anchors for f in kept))
    return [*kept, findings.unexplained(rest)] if rest else kept


def small_problem(
    places: Floats, log: Epochs, z: object, given: dict[str, object], random: np.random.Generator
) -> Problem:
    low, high = arguments.heights(z)
    budget = np.clip(_RANGES_EACH * log.heard().any(axis=0).sum(), _RANGES, _MOST_RANGES)
    return Problem(
        places, Excerpt.of(log, budget, random), (low, low if high is None else high), given
    )


def examine(problem: Problem, *, is_traced: bool) -> tuple[Problem, Fit, list[Finding]]:
    """A quick fit, and what is amiss. Ranges in a unit near enough to a metre are fitted in it."""
    start = problem
    problem, fit = problem.settled()
    count = len(problem.excerpt.ranges.value)
    rivals = [*_clock(problem, fit), *_height(start, problem, fit), *_misplaced(problem, fit)]
    error = math.exp(-fit.tilt.log_density.mean() - 1.42) if count else 0  # as a normal deviation
    if error > _ROUGH * problem.lengths[0]:
        rivals += [*_units(start, fit), *_swapped(problem, fit)]
    best = max(
        (r for r in rivals if r.gain * count > _EVIDENCE), key=lambda r: r.gain, default=None
    )
    if best and 0.25 < best.factor < 4 and best.factor != 1 and "range_scale" not in problem.given:
        return examine(
            replace(start, offsets=0.0, scale=best.factor, unit=best.factor), is_traced=is_traced
        )
    if best:
        return problem, fit, [best.finding]
    if error > 10 * _ROUGH * problem.span and _is_no_better_than_shuffled(start, fit):
        return problem, fit, [findings.misfit()]
    found = [*_unexplained(fit), *_outside(problem, fit)]
    if not is_traced:
        found += _collinear(problem, fit)
    if not _USUAL_SCALES[0] < fit.scale < _USUAL_SCALES[1] and "range_scale" not in problem.given:
        found.insert(0, findings.units(fit.scale))
    return problem, fit, found


def _needed(rival: Fit, *, among_reflections: float = 2 * CLEARLY) -> float:
    """The gain that a rival must have."""
    return CLEARLY if rival.errors.late.mean() < _FEW_LATE else among_reflections


def _clock(problem: Problem, fit: Fit) -> Iterator[Rival]:
    excerpt = problem.excerpt
    if not excerpt.epochs.has_clock and np.isfinite(excerpt.epochs.ranges).sum(axis=1).mean() > 2.5:
        free = excerpt.with_ranges(excerpt.epochs.ranges, has_clock=True)
        rival = replace(problem, excerpt=free).quick_fit()
        clocks, doubts = rival.track.mean[:, -1], np.sqrt(rival.track.covariance[:, -1, -1])
        varies = np.quantile(abs(clocks - np.median(clocks)) / doubts, 0.75) > 3
        if (gain := rival.score - fit.score) > _needed(rival) and varies:
            yield Rival(gain, findings.clock())


def _height(start: Problem, problem: Problem, fit: Fit) -> Iterator[Rival]:
    if not len(problem.excerpt.ranges.value):
        return
    levels = problem.anchors[fit.counts > 0, 2]
    room = min(max(0.3 * start.lengths[0], 4), 300)
    low, high = levels.min() - room, min(levels.max() + room, levels.min() + 600)
    if np.ptp(levels) < 3 * fit.errors.noise:  # of the two mirror images, the receiver's
        low, high = (low, levels.max()) if problem.z[0] <= levels.max() else (levels.min(), high)
    # An offset may be what a wrong level was taken for.
    rival = replace(start, z=(low, high)).settled()[1]
    heights = rival.track.positions()[:, 2]
    lowest, highest = np.quantile(heights, [0.05, 0.95])
    doubt = math.sqrt(np.median(rival.track.covariance[:, 2, 2]))
    varies = highest - lowest > 5 * doubt
    needed = _needed(rival, among_reflections=_DECISIVELY) if varies else _needed(rival)
    if (gain := rival.score - fit.score) > needed:
        if not varies:
            lowest = highest = np.median(heights)
        yield Rival(gain, findings.height(problem.z, lowest, highest, varies))


def _lengths(fit: Fit, offsets: Floats | float) -> Floats:
    """What the ranges measure, without these offsets, the clock and the scale."""
    seen = fit.excerpt.ranges
    clocks = fit.track.mean[seen.epoch, -1] * fit.track.has_clock
    lengths: Floats = (seen.value - offsets - clocks) / fit.scale
    return lengths


def _worst(fit: Fit) -> list[int]:
    """The anchors that were heard, from the one whose ranges are least likely."""
    anchor = fit.excerpt.ranges.anchor
    means = np.bincount(anchor, fit.tilt.log_density, len(fit.counts)) / np.maximum(fit.counts, 1)
    return [i for i in np.argsort(means).tolist() if fit.counts[i] >= 8]


def _misplaced(problem: Problem, fit: Fit) -> Iterator[Rival]:
    known, seen = fit.parameters, problem.excerpt.ranges
    heard = [i for i in _worst(fit) if known.place_of[i, 0] != NOTHING]
    if len(heard) < 4:
        return
    pulls = np.linalg.norm(known.mean[known.place_of[heard]], axis=1)
    for anchor in dict.fromkeys([heard[0], *(heard[k] for k in np.argsort(-pulls)[:4])]):
        rival, slots = copy.deepcopy(fit), known.place_of[anchor]
        rival.parameters.spreads[slots] = fit.errors.distance
        rival.errors.own[:] = 0
        problem.quick_fit(rival)
        move, own = rival.parameters.mean[slots], seen.anchor == anchor
        doubt = math.sqrt(np.trace(rival.parameters.covariance[np.ix_(slots, slots)]))
        gain = rival.score - fit.score
        # A path that always comes by one wall fits the anchor's image, but is never early.
        lengths = np.linalg.norm(rival.track.positions(seen) - problem.anchors[anchor], axis=1)
        excess = _lengths(rival, np.median(rival.parameters.each_offset())) - lengths
        is_early = (excess[own] < -3 * rival.errors.noise).mean() > 0.15
        least = max(5 * rival.errors.noise, 5 * doubt, 4 * problem.anchor_error)
        clear = rival.errors.clear
        is_sound = clear[own].mean() > max(0.5, 0.85 * clear[~own].mean())
        is_sound &= is_early or rival.errors.late.mean() < _FEW_LATE
        if gain * len(own) > 3 * CLEARLY * own.sum() and math.hypot(*move) > least and is_sound:
            sectors = np.flatnonzero(known.place_of[:, 0] == slots[0])
            yield Rival(gain, findings.misplaced(sectors, *move))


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
    if gain > CLEARLY and _USUAL_SCALES[0] < rival.scale < _USUAL_SCALES[1]:
        yield Rival(gain, findings.units(factor * rival.scale), factor * rival.scale)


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
        yield Rival(gain, findings.swapped(pair))


def _is_no_better_than_shuffled(problem: Problem, fit: Fit) -> bool:
    ranges, random = problem.excerpt.epochs.ranges.copy(), np.random.default_rng(0)
    heard = np.isfinite(ranges)
    for anchor in np.flatnonzero(fit.counts):
        ranges[heard[:, anchor], anchor] = random.permutation(ranges[heard[:, anchor], anchor])
    shuffled = replace(problem, excerpt=problem.excerpt.with_ranges(ranges)).settled()[1]
    return heard.sum() > 50 and fit.score - shuffled.score < CLEARLY / 2


def _unexplained(fit: Fit) -> Iterator[Finding]:
    """Anchors whose ranges are wild: outliers, or often far too short, which no blocked one is."""
    anchor = fit.excerpt.ranges.anchor
    excess = _lengths(fit, fit.parameters.each_offset()[anchor]) - fit.links.length
    is_short = excess < -6 * np.sqrt(fit.errors.noise**2 + fit.variances)
    wild = np.bincount(anchor, np.maximum(fit.errors.outliers, 2 * is_short), len(fit.counts))
    if len(found := np.flatnonzero((wild > 0.5 * fit.counts) & (fit.counts >= 10))):
        yield findings.unexplained(found)


def _outside(problem: Problem, fit: Fit) -> Iterator[Finding]:
    if (box := problem.given.get("bounds")) is not None:
        places = fit.track.positions()[:, :2]
        doubts = np.sqrt(np.diagonal(fit.track.covariance, axis1=1, axis2=2)[:, :2])
        beyond = np.maximum(np.array(box[:2]) - places, places - box[2:])
        is_clear = np.bincount(fit.excerpt.ranges.epoch, fit.errors.late, len(places)) < 1.5
        if (
            share := ((beyond > 3 * doubts + 3 * fit.errors.noise).any(axis=1) & is_clear).mean()
        ) > 0.05:
            yield findings.bounds(share)


def _collinear(problem: Problem, fit: Fit) -> Iterator[Finding]:
    heard = np.flatnonzero(fit.counts)
    if len(problem.excerpt.angles.value) or len(heard) < 2:
        return
    middle = problem.anchors[heard, :2].mean(axis=0)
    normal = np.linalg.svd(problem.anchors[heard, :2] - middle, full_matrices=False)[2][-1]
    places = fit.track.positions()[:, :2]
    aside = (places - middle) @ normal
    images = places - 2 * np.outer(aside, normal)
    box = problem.given.get("bounds", (-math.inf, -math.inf, math.inf, math.inf))
    is_twofold = ((images > box[:2]) & (images < box[2:])).all(axis=1)
    is_twofold &= abs(aside) > 2 * fit.errors.noise
    thickness = abs((problem.anchors[heard, :2] - middle) @ normal).max()
    if (
        thickness < min(1.5 * fit.errors.noise, 0.1 * problem.span + 0.01)
        and is_twofold.mean() > 0.25
    ):
        yield findings.collinear(heard)


def _misfits(
    localizer: Localizer, problem: Problem, fit: Fit, is_traced: bool
) -> Iterator[Finding]:
    """Where the log is sound, but this localizer does not suit it."""
    count = len(problem.excerpt.ranges.value)

    def loses(**held: object) -> bool:
        given = {
            **problem.given,
            "offsets": localizer.offsets,
            "range_scale": localizer.range_scale,
            **held,
        }
        as_given = replace(
            problem, given=given, offsets=localizer.offsets, scale=localizer.range_scale
        )
        loss = fit.score - as_given.quick_fit().score
        return loss > CLEARLY and loss * count > _EVIDENCE

    if not count:
        return
    if is_traced:  # without the map, a reflection that lasts looks like an offset
        yield findings.stale("offsets and scale") if loses() else findings.map_misfit()
    elif loses():
        yield findings.stale("offsets and scale")
    elif fit.errors.noise > 2 * fit.scale * np.median(localizer.noise_std):
        law = {
            name: getattr(localizer, name)
            for name in ("noise_std", "sight_distance", "penetration_bias", "penetration_slope")
        }
        if loses(**{name: value for name, value in law.items() if value is not None}):
            yield findings.stale(f"noise, as theirs is about {fit.errors.noise:.2g} m")
