"""A whole log's track."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import _core
from .._likelihood.fix import Fix, from_records, new_records
from .._support import checks
from .._support.optional import progress_bar
from . import arguments
from .localizer import Localizer
from .tracker_settings import TrackerSettings

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .._support.checks import Seed

# The fewest ranges that a map must explain in an epoch, on average, for a track to leave a wrong
# set of paths. An unknown clock lets it slide along a street, and so costs three.
_ENOUGH_RANGES, _ENOUGH_DIFFERENCES = 2.5, 5.5
_FEWEST_EPOCHS = 20


def track(
    localizer: Localizer,
    times: ArrayLike,
    ranges: ArrayLike | None,
    *,
    angles: ArrayLike | None = None,
    los: ArrayLike | None = None,
    odometry: ArrayLike | None = None,
    smooth: bool = False,
    speed: float = 1.5,
    clock: float | Literal["unknown"] = 0.0,
    particles: int | None = None,
    seed: Seed = None,
    progress: bool = False,
    start: ArrayLike | Fix | None = None,
    search: int | None = None,
    acceleration: float | None = None,
    error_memory: float | None = None,
) -> Fix:
    """A fix for each epoch of a log, at the mean time of its ranges.

    Parameters
    ----------
    localizer : Localizer
    times : array_like, shape (E,) or (E, M)
        In seconds: each epoch's, or each range's own. The epochs' means must not run backwards.
    ranges, angles, los : array_like, shape (E, M)
        As for `Localizer.locate`.
    odometry : array_like, shape (K, 3), optional
        Rows of the arguments of `Tracker.move`: a time, a distance and a turn.
    smooth : bool
        Every fix uses the later epochs too.
    speed, clock, particles, seed, start, search, acceleration, error_memory
        As for `Tracker`.
    progress : bool
        Shows a bar on standard error.

    Warns
    -----
    UserWarning
        If a map's paths explain so few ranges that the ellipses may be too small.

    Examples
    --------
    >>> anchors = np.array([(0, 0), (60, 0), (0, 80), (60, 80)])
    >>> site = fp.Localizer(anchors, 0.2, model=fp.BooleanModel(60, [20]))
    >>> ranges = [np.linalg.norm(anchors - (20 + t, 30 + 2 * t), axis=1) for t in range(10)]
    >>> walk = fp.track(site, range(10), ranges, smooth=True, seed=1)
    >>> walk.mean.shape, walk.mean[0].round(), walk.velocity[0].round()
    ((10, 2), array([20., 30.]), array([1., 2.]))
    """
    settings = TrackerSettings.checked(
        speed=speed,
        clock=clock,
        particles=particles,
        seed=seed,
        start=start,
        search=search,
        acceleration=acceleration,
        error_memory=error_memory,
    )
    log = _Log(localizer, times, ranges, angles, los, odometry)
    if checks.flag("progress", progress):
        with progress_bar(True, len(log.times), "tracking", "epoch") as bar:
            records = log.run(settings, smooth, bar.update)
    else:
        records = log.run(settings, smooth, lambda _: None)
    return from_records(records, has_velocity=True)


def reported_track(
    localizer: Localizer,
    times: ArrayLike,
    ranges: ArrayLike | None,
    report: Callable[[int], object],
    *,
    angles: ArrayLike | None = None,
    los: ArrayLike | None = None,
    odometry: ArrayLike | None = None,
    smooth: bool = False,
    **settings: Any,
) -> Fix:
    """`track`, which often tells `report` how many more epochs are done, and stops if it raises."""
    log = _Log(localizer, times, ranges, angles, los, odometry)
    records = log.run(TrackerSettings.checked(**settings), smooth, report)
    return from_records(records, has_velocity=True)


class _Log:
    """Arrays whose shapes fit each other and the localizer."""

    def __init__(
        self,
        localizer: Localizer,
        times: object,
        ranges: object,
        angles: object,
        los: object,
        odometry: object,
    ) -> None:
        if not isinstance(localizer, Localizer):
            raise checks.wrong_kind("localizer", "a Localizer", localizer)
        self.localizer, count = localizer, len(localizer.anchors)
        self.measured = arguments.measurements(count, ranges, angles, los, many=True)
        if len(shape := self.measured[0].shape) != 2:
            raise ValueError(f"ranges must have shape (E, {count}), a row an epoch, got {shape}")
        self.times = checks.measured("times", times)
        if self.times.shape not in (shape[:1], shape):
            raise ValueError(
                f"times must have shape {shape[:1]} or {shape}, got {self.times.shape}"
            )
        self.odometry = checks.floats("odometry", () if odometry is None else odometry)
        if self.odometry.shape[1:] != (3,) and self.odometry.shape != (0,):
            raise ValueError(
                "odometry must have shape (K, 3), with rows of a time, a distance and a turn, "
                f"got {self.odometry.shape}"
            )

    def run(
        self, settings: TrackerSettings, smooth: object, report: Callable[[int], object]
    ) -> NDArray[np.void]:
        records, reported = new_records(len(self.times)), 0

        def on_progress(done: int) -> None:
            nonlocal reported
            report(done - reported)
            reported = done

        _core.track(
            self.localizer._native,
            settings.native(),
            self.times,
            *self.measured,
            self.odometry,
            checks.flag("smooth", smooth),
            on_progress,
            records,
        )
        if doubt := self._doubt(records["unexplained"], has_clock=settings.clock is None):
            warnings.warn(doubt, stacklevel=3)
        return records

    def _doubt(self, unexplained: NDArray[Any], *, has_clock: bool) -> str | None:
        """A path that is mistaken is so for many epochs, each of which the filter takes for new."""
        site, (ranges, angles, _) = self.localizer, self.measured
        if not site._is_traced or np.isfinite(angles).any() or self.odometry.size:
            return None
        epochs, anchors = np.nonzero(np.isfinite(ranges))
        masts = _core.masts_of(np.ascontiguousarray(site.anchors))
        heard = np.unique(epochs * len(masts) + masts[anchors]) // len(masts)
        counts = np.bincount(heard, minlength=len(ranges))
        is_whole = counts > 1  # an update of one range is only part of an epoch
        if is_whole.sum() < max(_FEWEST_EPOCHS, np.count_nonzero(counts) / 2):
            return None
        explained = (counts - unexplained)[is_whole].mean()
        if explained >= (_ENOUGH_DIFFERENCES if has_clock else _ENOUGH_RANGES):
            return None
        return (
            f"the map explains only {explained:.1f} ranges an epoch"
            f"{', with an unknown clock' * has_clock}, so the track may follow the wrong paths "
            "for a while, and be farther off than its ellipses say: add anchors, or compare it "
            "with single fixes"
        )
