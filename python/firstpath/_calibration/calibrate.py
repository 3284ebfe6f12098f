"""A localizer from a log alone."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._localization import arguments
from .._localization.building import warn_of_mounts
from .._localization.localizer import Localizer
from .._support import checks
from .._support.optional import progress_bar
from . import inputs, media, outcome
from .diagnosis import confirmed, doubted_by_map, examine, small_problem
from .excerpt import Epochs, Excerpt
from .findings import map_misfit, reflections
from .parameters import OFFSET, usual_offset
from .problem import Problem
from .rivals import CLEARLY
from .sectors import one_sector_each, tied_sectors
from .stuck import without_stuck

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._scene.scene import Scene
    from .._support.checks import Seed
    from .fit import Fit

_RANGES = 6000  # in the excerpt, or so many for each anchor:
_RANGES_EACH, _MOST_RANGES = 150, 30_000
_FEW_EPOCHS = 30
_MOST_SCALE = 0.1  # no radio's is farther off: outside the anchors, their offsets pass for one
_UNTOLD = 8  # usual offsets: a doubt past this is more than the ellipses allow for


def calibrate(
    anchors: ArrayLike,
    ranges: ArrayLike | None,
    *,
    times: ArrayLike | None = None,
    angles: ArrayLike | None = None,
    clock: ArrayLike | Literal["unknown"] = 0.0,
    anchor_error: float = 0.0,
    map_shift_error: float = 0.0,
    scene: Scene | None = None,
    z: float | tuple[float, float] = 0.0,
    bounds: ArrayLike | None = None,
    seed: Seed = 0,
    progress: bool = False,
    **settings: Any,
) -> Localizer:
    """A localizer that fits a log, which needs no true positions and no starting values.

    It learns only what the log can tell. The rest stays at its prior, and that doubt widens the
    ellipses. It learns the noises, the offsets and a range scale, and whether the radio passes
    through walls or is reflected by the scene's. For the first kind it learns how soon the line of
    sight is lost, how late a range then is, and `bounds`; for the second the `clutter`, and a
    `reach` and a `map_error`.

    Parameters
    ----------
    anchors : array_like, shape (M, 2) or (M, 3)
    ranges, angles : array_like, shape (E, M)
        NaN where not heard.
    times : array_like, shape (E,) or (E, M), optional
        In seconds. With them the receiver's continuity is evidence, and an epoch may have a single
        range. Where they run backwards, another walk starts.
    clock : float, array_like of shape (E,), or "unknown"
        As in `Localizer.locate`.
    anchor_error, map_shift_error : float
        The deviations in metres of the anchors' surveyed x and y, and of the map's place against
        them. Above zero, those are learnt too.
    scene, z, bounds, progress, **settings
        Arguments of `Localizer`. Those that are given are kept, and not learnt.
    seed : int or numpy.random.Generator
        Which epochs of a long log are used.

    Warns
    -----
    UserWarning
        Of each finding of `diagnose`; and where the log cannot tell anchors apart, so that they
        keep common values.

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
    log = inputs.epochs_of(len(places), ranges, times, angles, clock)
    building = {name: settings.pop(name, None) for name in ("workers", "executor")}
    building["progress"] = checks.flag("progress", progress)
    scene, given = (
        arguments.scene(scene),
        inputs.settings_of(places, z, settings | {"bounds": bounds}),
    )
    anchor_error = inputs.deviation("anchor_error", anchor_error)
    if (shift_error := inputs.deviation("map_shift_error", map_shift_error)) and scene is None:
        raise ValueError(f"map_shift_error describes a map, so it needs a scene, got {shift_error}")
    random = np.random.default_rng(checks.random_key(seed))
    if fault := inputs.gross_unit_fault(places, log, 40 if scene is None else 300):
        raise ValueError(f"a calibration needs lengths in metres, but {fault}")
    unheard = np.flatnonzero(~log.heard().any(axis=0)).tolist()
    ties, excesses = tied_sectors(log.ranges, places)
    log, findings = without_stuck(one_sector_each(log, places, random))
    if not log.telling().size:
        if "noise_std" in given:
            return media.untold(places, log, given | {"scene": scene, "z": z}, building)
        most = np.isfinite(log.ranges).sum(axis=1).max(initial=0)
        raise ValueError(
            f"ranges must have an epoch with {'four' if log.has_clock else 'three'} or more, got "
            f"at most {most}: fewer fit any calibration, so give the noise_std (--noise)"
        )
    if "offsets" not in given:
        log = log._replace(ranges=log.ranges - excesses, ties=ties)

    with progress_bar(progress, 0, "calibrating", "round") as bar:
        scale = given.get("range_scale", 1.0)
        problem = replace(
            small_problem(places, log, z, given, random),
            anchor_error=anchor_error,
            offsets=given.get("offsets", 0.0),
            scale=scale,
            unit=scale,
            report=bar.update,
        )
        problem, first, found = examine(problem, is_traced=scene is not None)
        if found and found[0].kind == "units" and problem.unit == scale:  # past any range_scale
            raise ValueError(f"a calibration needs lengths in metres, but {found[0]}")
        budget = np.clip(_RANGES_EACH * (len(places) - len(unheard)), _RANGES, _MOST_RANGES)
        problem = replace(problem.from_fit(first), excerpt=Excerpt.of(log, budget, random))
        if limit := _limit(log, first):
            offsets = given.get("offsets", float(np.median(problem.offsets)))
            problem = replace(problem, may_differ=False, offsets=offsets)
        fit, site = media.without_map(problem)
        if scene is not None:
            straight = fit
            fit, site, is_misfit = media.with_map(problem, fit, site, scene, shift_error, building)
            is_decided = media.merit(fit) > media.merit(straight) + CLEARLY
            if site.sight_distance is None and (is_decided or found == [reflections()]):
                doubted = doubted_by_map(site, first.excerpt)
                found = found if doubted is None else confirmed(found, doubted)
            found = found or [map_misfit()] * is_misfit

    extras = outcome.doubts(problem, fit)
    if site.sight_distance is not None or site.scene is None:
        extras["shared_error"] = outcome.shared_error(site, log, fit, random)
        extras["bounds"] = outcome.extent(site, log, fit)
    extras["offsets"] = site.offsets + excesses
    site = site.replace(**extras | given)
    warn_of_mounts(site._native.mounts())
    for message in (*findings, *(found or _warnings(problem, fit, site, limit, unheard))):
        warnings.warn(str(message), stacklevel=2)
    return site


def _warnings(
    problem: Problem, fit: Fit, site: Localizer, limit: str | None, unheard: list[int]
) -> list[str]:
    """Of what a sound log cannot tell."""
    if limit:
        return [f"{limit}, so all anchors keep the common values"]
    if unheard:
        return [f"anchors {unheard} are never heard, so they keep the common values"]
    is_lasting = site.shared_error > fit.errors.noise and "shared_error" not in problem.given
    if is_lasting and (fit.counts > 0).sum() == 3 and fit.is_outside:
        return [
            "outside three anchors, an error that lasts cannot be told from a move, so fixes may "
            "be farther off than their ellipses say: add an anchor on the receiver's far side"
        ]
    if "offsets" in problem.given or not fit.counts.any():
        return []
    doubt = fit.parameters.told(OFFSET) / usual_offset(fit.errors.noise)
    is_untold = not fit.track.has_clock and doubt > _UNTOLD
    is_untold |= fit.is_outside and abs(fit.scale / problem.unit - 1) > _MOST_SCALE
    if is_untold or np.ptp(fit.parameters.each_offset()) > 2 * problem.span:
        return [
            "the log cannot tell the anchors' offsets from where the receiver is, so fixes may be "
            "far off: log a walk nearer to the anchors, or give the offsets"
        ]
    return []


def _limit(log: Epochs, fit: Fit) -> str | None:
    """Why the log cannot tell anchors apart, if it cannot."""
    if (count := len(log.telling())) < _FEW_EPOCHS:
        return f"the log has only {count} epochs that tell anything"
    places = fit.track.positions()[:, :2]
    travel = np.quantile(np.linalg.norm(places - np.median(places, axis=0), axis=1), 0.75)
    doubt = np.median(np.trace(fit.track.covariance[:, :2, :2], axis1=1, axis2=2)) ** 0.5
    return (
        "the receiver hardly moves"
        if travel < 3 * min(fit.errors.noise, 2 * doubt) + doubt
        else None
    )
