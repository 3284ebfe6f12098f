"""How the signal gets through: straight, through a floor plan's walls, or by a map's paths."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import Mount
from .._localization.localizer import Localizer
from . import inputs, outcome
from .errors import SIGHT
from .parameters import OFFSET
from .problem import Problem, search
from .traced import fit_traced

if TYPE_CHECKING:
    from .._scene.scene import Scene
    from .._support.checks import Floats
    from .excerpt import Epochs
    from .fit import Fit
    from .links import Links

_ROUNDS = 12  # of each stage
_UNUSUAL = 3.0  # nats, by which parameters are less likely than the usual ones
_ALIKE = 0.04  # nats a measurement, within which two accounts of a map explain as much
_PLACES = 10  # with paths of their own, that an anchor's ranges count for
_THICK = 5.0  # metres of solid, which are buildings and not a floor plan's walls
_FEW_RANGES = 200  # too few to judge a map by


def untold(
    places: Floats, log: Epochs, given: dict[str, Any], building: dict[str, Any]
) -> Localizer:
    """From a log that tells nothing. Without buildings, at most one link in ten is blocked."""
    usual: dict[str, Any] = {}
    if given["scene"] is None and "model" not in given:
        longest = np.clip(np.fmax.reduce(abs(log.ranges), axis=None, initial=0), 30, 2500)
        usual = {"reach": 2 * longest, "sight_distance": 10 * longest}
        usual["penetration_bias"] = np.minimum(5 * given["noise_std"], 1e4)
        given = inputs.for_walls(given)
    return Localizer(places, **usual | given, **building)


def _straight(problem: Problem, *, holds_offset: bool = False) -> Fit:
    """The second search knows the errors' law, and so finds the places that the first missed."""
    fit = problem.start()
    spread = fit.parameters.spreads[OFFSET]
    if holds_offset:
        fit.parameters.spreads[OFFSET] = 0
    fit.run(_ROUNDS, may_differ=False, report=problem.report)
    fit.restart(*problem.modes(_through_walls(problem, fit)))
    fit.run(_ROUNDS // 2, may_differ=False, report=problem.report)
    if holds_offset:
        fit.run(_ROUNDS, may_differ=False, report=problem.report)
        fit.parameters.release(OFFSET, spread)
    fit.run(_ROUNDS, may_differ=problem.may_differ, report=problem.report)
    return fit


def _through_walls(problem: Problem, fit: Fit) -> Localizer:
    found = outcome.radio(problem, fit) | outcome.walls(fit, has_plan=False)
    found["reach"] = problem.lengths[1]
    return Localizer(**found | inputs.for_walls(problem.given))


def without_map(problem: Problem) -> tuple[Fit, Localizer]:
    fit, given = _straight(problem), problem.given
    if fit.is_outside and fit.parameters.log_prior(fit.errors.noise) < -_UNUSUAL:
        # Nearer to the anchors a track is shorter, so one that is still rough slides down the
        # valley. What is unusual must beat a fit whose track has settled before the offset is free.
        usual = replace(problem, offsets=given.get("offsets", 0.0), scale=problem.unit)
        count = fit.weight * fit.counts.sum()
        fit = max(fit, _straight(usual, holds_offset=True), key=lambda each: each.evidence(count))
    site = _through_walls(problem, fit)
    if not problem.has_model:
        return fit, site
    # A model has its own law of the bias. If none is given, it is squares that block as often.
    law: dict[str, Any] = {"penetration": 0.0, "sight_distance": None, "penetration_slope": 0.0}
    law["penetration_bias"] = site.penetration_bias + site.penetration_slope * fit.errors.distance
    law["model"] = site.replace(sight_distance=np.clip(fit.errors.value(SIGHT), 0.1, 1e6)).model
    return fit, site.replace(**law | dict(given))


def with_map(
    problem: Problem,
    straight: Fit,
    site: Localizer,
    scene: Scene,
    shift_error: float,
    building: dict[str, Any],
) -> tuple[Fit, Localizer, bool]:
    """The scene as a floor plan, or as walls that reflect; and whether it fails to fit."""
    given, rivals, is_in_the_way = problem.given, [], True
    if not problem.has_model and not given.keys() & {"clutter", "bounces"}:
        rivals.append(_through_plan(problem, straight, site.replace(scene=scene)))
        is_in_the_way = (rivals[0][0].links.solid > _THICK).mean() > 0.3
    if "sight_distance" not in given and (given.get("penetration") != 1 or not rivals):
        rivals.append(fit_traced(problem, straight, scene, shift_error, building))
    best = max(merit(fit) for fit, _ in rivals)
    is_off = Mount.off_map in rivals[-1][1]._native.mounts()
    is_misfit = (is_in_the_way or is_off) and best < merit(straight) + _ALIKE
    if len(rivals := [rival for rival in rivals if not merit(rival[0]) < best - _ALIKE]) > 1:
        rivals.sort(key=lambda rival: _expected_error(rival[1], problem))
    return *rivals[0], is_misfit and len(straight.excerpt.ranges.value) > _FEW_RANGES


def merit(fit: Fit) -> float:
    """Offsets can stand in for reflections that last, so they are charged to few measurements."""
    return fit.evidence(_PLACES * max(int((fit.counts > 0).sum()), 1))


def _through_plan(problem: Problem, straight: Fit, plan: Localizer) -> tuple[Fit, Localizer]:
    def medium(fit: Fit, links: Links, receivers: Floats, _: Floats) -> Links:
        links.solid = plan._native.solid_depths(receivers, fit.excerpt.ranges.anchor)
        return links

    fit = straight.copy()
    fit.medium = medium
    seen, late = fit.excerpt.ranges, fit.errors.late
    depths = plan._native.solid_depths(fit.track.positions(seen), seen.anchor)
    fit.errors.blame_walls(depths @ late / (late.sum() + 1e-9))
    fit.run(_ROUNDS, may_differ=False, report=problem.report)
    fit.run(_ROUNDS // 2, may_differ=problem.may_differ, report=problem.report)
    found = outcome.radio(problem, fit) | outcome.walls(fit, has_plan=True)
    return fit, plan.replace(**found | dict(problem.given))


def _expected_error(site: Localizer, problem: Problem) -> float:
    epochs = problem.excerpt.epochs._replace(ranges=problem.excerpt.filled())
    epochs = epochs.take(np.arange(len(epochs.ranges))[:: len(epochs.ranges) // 150 + 1])
    covariances = search(site, epochs.ranges, epochs.angles, epochs.has_clock)["covariance"]
    return float(np.nanmean(np.sqrt(np.trace(covariances, axis1=1, axis2=2))))
