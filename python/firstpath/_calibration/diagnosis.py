"""What is amiss between a log and its site."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from .._localization import arguments
from .._localization.localizer import Localizer
from .._support import checks
from . import findings, inputs
from .excerpt import Epochs, Excerpt, masts_of
from .findings import Finding
from .problem import Problem, search
from .rivals import CLEARLY, EVIDENCE, FEW_LATE, USUAL_SCALES, Rival, best_rival
from .sectors import one_sector_each
from .stuck import without_stuck

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._support.checks import Floats
    from .fit import Fit

_RANGES = 1200  # that rivals are judged on, or so many for each anchor:
_RANGES_EACH, _MOST_RANGES = 40, 8000
_SHORT = 0.7  # of a link's length: one path may last throughout a shorter walk
_DETOUR = 0.1  # of a link's length: what a reflection usually adds, and a radio does not
_MOSTLY = 0.6  # of a mast's ranges, that a map must fail to explain
_CELLS = 12  # along its reach; in so many squares of that size it must be heard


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
    log, stuck = without_stuck(one_sector_each(log, places, random))
    if not log.telling().size:
        return tuple(stuck)
    kept = {name: getattr(localizer, name) for name in ("bounds", "angle_std", "angles_at")}
    given = {name: value for name, value in kept.items() if value is not None}
    problem = small_problem(places, log, localizer.z, given, random)
    problem = replace(
        problem, offsets=localizer.offsets, scale=localizer.range_scale, unit=localizer.range_scale
    )
    is_traced = localizer._is_traced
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
    # A path that the map lacks lasts over some ground, but none is shorter than the direct one.
    masts = masts_of(site.anchors)
    mast, size = masts[seen.anchor], len(masts)
    cells = np.floor(np.nan_to_num(fixes["mode"]) * _CELLS / site.reach)
    places = np.unique(np.column_stack([mast, cells]), axis=0)[:, 0].astype(np.intp)
    if is_stray.sum() > len(mast) * ((site.clutter or 0) + 0.1 + 2 / math.sqrt(len(places) + 1)):
        return None
    is_early = is_stray & (lengths < paths["length"][:, 0])
    count, early, stray = (np.bincount(mast, w, size) for w in (None, is_early, is_stray))
    is_proven = (np.bincount(places, minlength=size) >= _CELLS) | (early > 0.2 * count)
    is_doubted = is_proven & (stray > _MOSTLY * count) & (count >= 20)
    doubted: list[int] = np.unique(seen.anchor[is_doubted[mast]]).tolist()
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
    best = best_rival(start, problem, fit)
    if best and 0.25 < best.factor < 4 and best.factor != 1 and "range_scale" not in problem.given:
        return examine(
            replace(start, offsets=0.0, scale=best.factor, unit=best.factor), is_traced=is_traced
        )
    if _may_be_reflections(fit, best):
        return problem, fit, [findings.reflections()]
    if best:
        return problem, fit, [best.finding]
    found = [*_unexplained(fit), *_outside(problem, fit)]
    if not is_traced:
        found += _collinear(problem, fit)
    if not USUAL_SCALES[0] < fit.scale < USUAL_SCALES[1] and "range_scale" not in problem.given:
        found.insert(0, findings.units(fit.scale))
    return problem, fit, found


def _may_be_reflections(plain: Fit, rival: Rival | None) -> bool:
    """Whether the best account of a short walk needs delays that reflections would give as well."""
    fit = rival.fit if rival else plain
    is_gross = rival and rival.finding.kind in ("units", "misfit")
    if is_gross or fit.travel > _SHORT or not fit.counts.any():
        return False
    if rival and fit.errors.late.mean() > FEW_LATE:
        return True
    # A reflection only lengthens, so enough anchors that share the least offset settle the matter.
    offsets = fit.parameters.each_offset()[fit.excerpt.ranges.anchor]
    detours = offsets - np.quantile(offsets, 0.05)
    direct = (detours < 5 * fit.errors.noise).sum() / len(fit.excerpt) - fit.track.has_clock
    is_long = detours.max() > max(_DETOUR * fit.errors.distance, 5 * fit.errors.noise)
    return bool(is_long and (rival or direct < 3))


def _unexplained(fit: Fit) -> Iterator[Finding]:
    """Anchors whose ranges are wild: outliers, or often far too short, which no blocked one is."""
    anchor = fit.excerpt.ranges.anchor
    excess = fit.lengths(fit.parameters.each_offset()[anchor]) - fit.links.length
    noise = max(fit.errors.noise, 0.003 * fit.errors.distance)  # a still radio's is too small
    is_early = excess < -6 * np.sqrt(noise**2 + fit.variances)
    outliers = fit.errors.outliers * (fit.travel > _SHORT)  # else they may be one long reflection
    wild = np.bincount(anchor, np.maximum(outliers, 2 * is_early), len(fit.counts))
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
        return loss > CLEARLY and loss * count > EVIDENCE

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
