"""A localizer from a log alone."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.model import BooleanModel
from .._support import checks
from .._support.optional import progress_bar
from . import arguments
from .estimator import EPOCHS, ROUNDS, Estimator
from .localizer import Localizer

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._scene.scene import Scene
    from .._support.checks import Floats, Seed

_FEW_EPOCHS = 30
_SURVEYED_EPOCHS = 1000  # that show where the receiver goes
_MARGIN = 0.15  # of the site's longer side, around the anchors and those places
# Errors that repeat from epoch to epoch are largely common to the anchors too, and no residual
# shows the part that moves the fix. This is about its size over theirs, in three real logs.
_SHARED = 1.7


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
    walls, and also learns how soon each anchor's line of sight is lost and how late it then is;
    the `shared_error`; and, unless they are given, `bounds` around the anchors and the log's fixes.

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
    if np.isinf(log).any():
        raise ValueError("ranges must be finite, or NaN for an anchor that was not heard, got inf")
    counts = np.isfinite(log).sum(axis=1)
    telling = np.flatnonzero(counts >= 3)
    if not telling.size:
        raise ValueError(
            f"ranges must have an epoch with three or more, got at most {counts.max(initial=0)}: "
            "fewer fit any calibration, so give a Localizer its noise and a scene or a model"
        )
    sample = log[random.permutation(telling)[: EPOCHS * ROUNDS]]
    _require_metres(places, sample[:20], 40 if scene is None else 300)

    options: dict[str, Any] = {"scene": scene, "z": z, "bounds": bounds}
    span = math.hypot(*np.ptp(places[np.isfinite(sample).any(axis=0), :2], axis=0))
    scale = float(np.clip(min(span, 2 * np.nanmedian(abs(sample))), 1, 5000))
    if scene is None:
        options |= {"penetration": 1.0, "model": _sight_model(scale)}
        options["reach"] = min(5000, max(1.5 * span, 2 * np.nanquantile(sample, 0.9), 1))
    else:
        options["reach"] = float(np.clip(np.nanquantile(sample, 0.75), 300, 5000))
    first = Localizer(places, 0.02 * scale, progress=progress, **options)

    def built(tunings: Floats) -> Localizer:
        offsets, noise, delay, sight = tunings.T
        if scene is None:
            options.update(model=[_sight_model(each) for each in sight], penetration_bias=delay)
        return first.replace(noise_std=noise, offsets=offsets, **options)

    estimator = Estimator(first, sample, scale, random)
    with progress_bar(progress, 2 * ROUNDS, "calibrating", "round") as bar:
        common = estimator.fit_common(bar.update)
        if scene is None and bounds is None:
            options["bounds"] = _extent(built(common), sample[:_SURVEYED_EPOCHS])
            estimator.site = built(common)
        tunings = estimator.fit_each(_tells_anchors_apart(estimator), bar.update)
    if scene is None:
        repeated = math.sqrt(_repetition(built(tunings), log, random))
        options["shared_error"] = _SHARED * repeated * float(np.median(tunings[:, 1]))
    return built(tunings)


def _require_metres(places: Floats, ranges: Floats, least_reach: float) -> None:
    """Judges by the anchors' extent, as a reach that is fitted to the ranges excuses any unit."""
    with warnings.catch_warnings(record=True) as faults:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        reach = min(5000, max(least_reach, math.hypot(*np.ptp(places[:, :2], axis=0))))
        site = Localizer(places, reach / 20, model=_sight_model(reach), penetration=1, reach=reach)
        site.locate(ranges, clock="unknown")
        site.locate(np.minimum(abs(ranges), reach))  # an offset explains long ones, not tiny ones
    for fault in faults:
        raise ValueError(f"a calibration needs lengths in metres, but {fault.message}")


def _tells_anchors_apart(estimator: Estimator) -> bool:
    """Warns its caller's caller where the log cannot."""
    if len(estimator.log) < _FEW_EPOCHS:
        doubt = f"the log has only {len(estimator.log)} epochs with three ranges or more"
    elif not estimator.receiver_moves():
        doubt = "the receiver hardly moves"
    else:
        if unheard := np.flatnonzero(np.isnan(estimator.log).all(axis=0)).tolist():
            doubt = f"anchors {unheard} are never heard beside two others"
            warnings.warn(f"{doubt}, so they keep the common values", stacklevel=3)
        return True
    warnings.warn(f"{doubt}, so all anchors keep the common values", stacklevel=3)
    return False


def _extent(site: Localizer, ranges: Floats) -> tuple[float, ...]:
    """A box around the anchors and around the fixes, less the doubt of each."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fixes = site.locate(ranges)
    doubt = 2 * np.sqrt(np.diagonal(fixes.covariance, axis1=1, axis2=2))
    kept = fixes.unexplained == fixes.unexplained.min()
    low = np.vstack(
        [site.anchors[:, :2], (fixes.mean + doubt)[kept], np.median(fixes.mean, axis=0)]
    ).min(axis=0)
    high = np.vstack(
        [site.anchors[:, :2], (fixes.mean - doubt)[kept], np.median(fixes.mean, axis=0)]
    ).max(axis=0)
    margin = max(_MARGIN * max(high - low), 10 * site.noise_std.max())
    return tuple(np.r_[low - margin, high + margin].round(2).tolist())


def _repetition(site: Localizer, log: Floats, random: np.random.Generator) -> float:
    """The correlation of the residuals from one epoch to the next, from their signs; at least 0."""
    telling = np.isfinite(log).sum(axis=1) >= 4
    starts = random.permutation(np.flatnonzero(telling[:-1] & telling[1:]))[: EPOCHS // 2]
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
