"""Fits in which each range may have come by any of a map's paths."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import USUAL_CLUTTER
from .._localization.localizer import Localizer
from . import errors, outcome
from .links import Links
from .parameters import SHIFT_X, SHIFT_Y

if TYPE_CHECKING:
    from .._scene.scene import Scene
    from .._support.checks import Floats
    from .fit import Fit
    from .problem import Problem

_CITY_REACH, _CITY_MAP_ERROR = 300.0, 0.5  # a smaller site has both in proportion
_ROUNDS = 10  # after each search
_SHIFT = [SHIFT_X, SHIFT_Y]
_MOST_TRACES = 5
_MOST_SEARCHES = 3  # with a narrower noise
_SEARCH_NOISE = 2  # over a fit's, which is too small while it has only its best ranges
_USUAL_SCALE = 0.02  # from the expected one
_OFFSET_EVIDENCE = 10  # nats, that an offset of several noises needs


class TracedMap:
    """The medium of a radio that walls reflect. It learns the clutter and the map's error."""

    def __init__(self, site: Localizer, clutter: float | None) -> None:
        self.site, self.is_free = site.replace(clutter=None), clutter is None
        self.clutter = 0.1 if clutter is None else clutter
        self.roughness = 1.0  # the variance of the paths' lengths, over what the tables say

    def __call__(self, fit: Fit, direct: Links, receivers: Floats, lengths: Floats) -> Links:
        anchor, known = fit.excerpt.ranges.anchor, fit.parameters
        paths, background = self.site._native.paths_of(receivers, anchor)
        arrival = np.stack([paths["gradient"][axis] for axis in "xyz"], axis=-1)
        level = np.hypot(arrival[..., 0], arrival[..., 1])[..., np.newaxis]
        departure = level * np.stack([np.cos(paths["aod"]), np.sin(paths["aod"])], axis=-1)
        # The anchors and the map have moved a little since it was traced.
        by_shift = departure - arrival[..., :2]
        moved = (fit.anchors() - self.site.anchors)[anchor, :2, np.newaxis]
        length = paths["length"] + by_shift @ (known.mean[_SHIFT] - self.site.map_shift)
        length -= (departure @ moved)[..., 0]
        variance = self.roughness * paths["std"] ** 2
        variance += (by_shift**2).sum(axis=-1) * np.diag(known.covariance)[_SHIFT].mean()

        # Given that it was heard.
        usual = paths["chance"]
        chance = usual * (1 - self.clutter) / (1 - USUAL_CLUTTER)
        background = np.maximum(background + (usual - chance).sum(axis=1), 1e-4)
        heard = chance.sum(axis=1) + background
        chance, background = chance / heard[:, np.newaxis], background / heard
        spread = variance + (fit.errors.each(errors.NOISE)[anchor] ** 2 + fit.variances)[:, None]
        self._errors, self._chance, self._spread = lengths[:, np.newaxis] - length, chance, spread
        densities = self._densities(0.0)
        best = np.arange(len(anchor)), densities.argmax(axis=1)
        self._chosen = background, (self.roughness * paths["std"] ** 2)[best]
        return Links(
            length[best],
            direct.straight,
            arrival[best],
            departure[best],
            direct.solid,
            variance[best],
            densities.sum(axis=1) - densities[best],
            np.rint(length[best] - direct.straight).astype(np.intp),
            (chance[best], background),
        )

    def _densities(self, change: Floats | float) -> Floats:
        """Of each range by each path, if the range were longer by `change`."""
        misfit = (self._errors + change) ** 2 / self._spread
        densities: Floats = self._chance * np.exp(-0.5 * misfit) / np.sqrt(math.tau * self._spread)
        return densities

    def run(self, fit: Fit, problem: Problem, *, may_differ: bool) -> None:
        for _ in range(_ROUNDS):
            fit.run(1, may_differ=may_differ, report=problem.report)
            self.learn(fit)
            self.undo_false_offsets(fit)

    def undo_false_offsets(self, fit: Fit) -> None:
        """Without the map, a reflection that an anchor is mostly heard by passes for its offset."""
        known, anchor = fit.parameters, fit.excerpt.ranges.anchor
        own, floor = known.mean[known.offset_of], 0.05 / fit.errors.distance
        logs = [np.log(self._densities(by).sum(axis=1) + floor) for by in (0.0, own[anchor, None])]
        is_false = np.bincount(anchor, logs[0] - logs[1], len(own)) < _OFFSET_EVIDENCE
        known.forget(known.offset_of[is_false & (abs(own) > 2 * fit.errors.noise)])

    def learn(self, fit: Fit) -> None:
        background, variance = self._chosen
        if self.is_free:  # EM: the clutter grows by what is unexplained beyond the expected
            excess = (fit.errors.late + fit.errors.outliers - background).mean()
            self.clutter = float(np.clip(self.clutter + excess, USUAL_CLUTTER, 0.9))
        scores = fit.errors.widening * variance / 2
        self.roughness *= math.exp(np.clip(scores.sum() / ((scores**2).sum() + 2), -0.5, 0.5))


def first_settings(problem: Problem, scene: Scene, straight: Fit) -> dict[str, Any]:
    """A reach and a map error that suit the site."""
    corners = np.reshape(scene.bounds if len(scene) else [], (-1, 2))
    size = math.hypot(*np.ptp(np.vstack([problem.anchors[:, :2], corners]), axis=0))
    longest = problem.from_fit(straight).longest(0.85)
    reach = problem.given.get("reach", max(min(1.5 * size, _CITY_REACH), longest, 1))
    reach = float(f"{min(reach, 5000):.3g}")
    return {"reach": reach, "map_error": _CITY_MAP_ERROR * min(1, reach / _CITY_REACH)}


def _started(
    problem: Problem, straight: Fit, site: Localizer, doubt: float
) -> tuple[Fit, TracedMap]:
    """From the straight fit's radios. A scale can stand in for reflections, so it has a rival."""

    def start(begin: Problem, site: Localizer) -> tuple[Fit, TracedMap]:
        fit = begin.start(site)
        fit.errors.reset(straight.errors.noise, delay=0.2 * fit.errors.distance)
        fit.parameters.free(_SHIFT, np.array(site.map_shift), doubt)
        fit.medium = medium = TracedMap(site, problem.given.get("clutter"))
        return fit, medium

    rivals = [start(problem.from_fit(straight), site)]
    if abs(straight.scale / problem.unit - 1) > _USUAL_SCALE:
        usual = replace(problem.from_fit(straight), scale=problem.unit)
        rivals.append(start(usual, site.replace(range_scale=problem.unit)))
        for fit, medium in rivals:
            medium.run(fit, problem, may_differ=False)
        rivals.sort(key=lambda rival: -rival[0].score)
    return rivals[0]


def fit_traced(
    problem: Problem, straight: Fit, scene: Scene, shift_error: float, building: dict[str, Any]
) -> tuple[Fit, Localizer]:
    """Traces the map again whenever it, or an anchor, proves to lie elsewhere."""
    given = problem.given
    tracing = first_settings(problem, scene, straight)
    usual_error = given.get("map_error", tracing["map_error"])
    # Until the shift is known, walls may be off by much of it.
    doubt = shift_error if "map_shift" not in given else 0
    error = max(usual_error, min(doubt / 2, 20))
    changes = outcome.radio(problem, straight) | tracing | dict(given)
    changes["map_error"] = error
    site = Localizer(**changes, scene=scene, **building)

    fit, medium = _started(problem, straight, site, doubt)
    site = medium.site.replace(clutter=site.clutter)

    for traces in range(1, _MOST_TRACES + 1):
        medium.run(fit, problem, may_differ=False)
        changes = outcome.radio(problem, fit) | dict(given)
        changes["clutter"] = medium.clutter
        shift = fit.parameters.mean[_SHIFT]
        moves = np.vstack([(changes["anchors"] - site.anchors)[:, :2], shift - site.map_shift])
        moved = np.linalg.norm(moves, axis=1).max()
        wanted = site.map_error * math.sqrt(medium.roughness)
        wanted = max(usual_error, min(wanted, moved / 2) if "map_error" in given else wanted)
        is_settled = (
            moved < max(usual_error, 0.02) and 0.67 * wanted <= site.map_error <= 1.5 * wanted
        )
        if is_settled or traces == _MOST_TRACES:
            break
        changes |= {"map_shift": shift, "map_error": min(wanted, 20)}
        if 0.5 < np.median(changes["noise_std"] / site.noise_std) < 2:
            del changes["noise_std"]  # near enough for a search, and a new one takes a new table
        site = site.replace(**changes, **_threads(building))
        medium.site, medium.roughness = site.replace(clutter=None), 1.0
        fit.restart(*problem.modes(site))

    # A search with a straight fit's noise lands in wrong modes, whose ranges then pass for clutter.
    for _ in range(_MOST_SEARCHES):
        noise = np.minimum(_SEARCH_NOISE * changes["noise_std"], 1e4)
        if np.median(site.noise_std / noise) < 1.5:
            break
        site = site.replace(noise_std=noise, offsets=changes["offsets"])
        fit.restart(*problem.modes(site))
        medium.run(fit, problem, may_differ=False)
        changes = outcome.radio(problem, fit) | dict(given)

    site = site.replace(offsets=changes["offsets"], range_scale=fit.scale, clutter=medium.clutter)
    fit.restart(*problem.modes(site))
    medium.run(fit, problem, may_differ=problem.may_differ)
    changes = outcome.radio(problem, fit)
    changes["clutter"] = medium.clutter
    if not problem.anchor_error or moved < usual_error / 4:
        changes["anchors"] = site.anchors
    return fit, site.replace(**changes | dict(given), **_threads(building))


def _threads(building: dict[str, Any]) -> dict[str, Any]:
    return {name: building[name] for name in ("workers", "progress")}
