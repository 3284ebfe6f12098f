"""A moving receiver's track, epoch by epoch."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from .. import _core
from .._likelihood.fix import Fix, from_records, new_records
from .._support import checks
from . import arguments
from .localizer import Localizer
from .tracker_settings import TrackerSettings

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._support.checks import Floats, Seed

    ByAnchor = ArrayLike | Mapping[int, float | None]


class Particles(NamedTuple):
    """See `Tracker.particles`."""

    positions: Floats
    weights: Floats


class Tracker:
    """Follows a moving receiver, from no starting position and at any pace.

    It keeps to the outdoors where there is a map, coasts through epochs with nothing heard, and
    finds the receiver again when it is lost or carried off. Times are in seconds, and must not run
    backwards from one call to the next. After an error the tracker is as it was. A pickle or a copy
    of it goes on as the original does.

    Parameters
    ----------
    localizer : Localizer
    speed : float
        A first guess of the receiver's usual speed, in metres a second.
    clock : float or "unknown"
        What the receiver adds to every range, in metres. An unknown clock may drift or jump.
    particles : int, optional
        About how many places an update weighs. By default 2,000.
    seed : int or numpy.random.Generator, optional
    start : array_like or Fix, optional
        Where the receiver is at the first call. A position is taken to be good to a metre.
    search : int, optional
        The most places that an update weighs in search of a receiver that was carried off. By
        default that search has what is left of `particles`, and at least a quarter of them.
    acceleration : float, optional
        The white noise of the motion, in m/s^1.5. By default it is learnt, and may change.
    error_memory : float, optional
        The seconds for which an anchor's error repeats; 0 if errors are independent. By default it
        is learnt.

    Examples
    --------
    >>> anchors = np.array([(0, 0), (60, 0), (0, 80), (60, 80)])
    >>> site = fp.Localizer(anchors, 0.2, model=fp.BooleanModel(60, [20]))
    >>> tracker = fp.Tracker(site, seed=1)
    >>> for time in range(10):
    ...     fix = tracker.update(time, np.linalg.norm(anchors - (20 + time, 40), axis=1))
    >>> fix.mean.round(), tracker.predict(11).mean.round()
    (array([29., 40.]), array([31., 40.]))
    """

    def __init__(
        self,
        localizer: Localizer,
        *,
        speed: float = 1.5,
        clock: float | Literal["unknown"] = 0.0,
        particles: int | None = None,
        seed: Seed = None,
        start: ArrayLike | Fix | None = None,
        search: int | None = None,
        acceleration: float | None = None,
        error_memory: float | None = None,
    ) -> None:
        if not isinstance(localizer, Localizer):
            raise checks.wrong_kind("localizer", "a Localizer", localizer)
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
        self._build(localizer, settings)

    def _build(self, localizer: Localizer, settings: TrackerSettings) -> None:
        self._localizer, self._settings, self._count = localizer, settings, len(localizer.anchors)
        self._native = _core.Tracker(localizer._native, settings.native())

    def update(
        self,
        time: ByAnchor,
        ranges: ByAnchor | None,
        *,
        angles: ByAnchor | None = None,
        los: ByAnchor | None = None,
    ) -> Fix:
        """The posterior after one more epoch; NaN until something has been heard.

        Parameters
        ----------
        time : float or array_like, shape (M,)
            With one for each range, the fix is for the mean time of those that were heard.
        ranges, angles, los : array_like, shape (M,)
            As for `Localizer.log_weights`. Each, and `time`, may be a mapping from anchors'
            indices. One range is enough for an update.
        """
        anchors, count = None, self._count
        given: dict[str, Any] = {"time": time, "ranges": ranges, "angles": angles, "los": los}
        if any(isinstance(each, Mapping) for each in given.values()):
            anchors, given = self._listed(given)
            count = len(anchors)
        times = checks.measured("time", given["time"])
        if times.shape not in ((), (count,)):
            raise ValueError(
                f"time must be a number, or one for each of the {count} anchors, "
                f"got shape {times.shape}"
            )
        measured = arguments.measurements(count, given["ranges"], given["angles"], given["los"])
        record = new_records()
        self._native.update(times, *measured, anchors, record)
        return from_records(record, has_velocity=True)

    def _listed(self, given: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        """The anchors that any argument names, and each argument's values for those."""
        mappings = {}
        for name, value in given.items():
            if isinstance(value, Mapping):
                key = f"an anchor's index in {name}"
                mappings[name] = {
                    checks.integer(key, k, 0, self._count - 1): v for k, v in value.items()
                }
            elif value is not None and (name != "time" or np.ndim(value)):
                if (array := checks.measured(name, value)).shape != (self._count,):
                    raise ValueError(
                        f"{name} must be a mapping, or have shape ({self._count},), "
                        f"got {array.shape}"
                    )
                mappings[name] = dict(enumerate(array))
        anchors = sorted(set().union(*mappings.values()))
        columns = {name: [each.get(k) for k in anchors] for name, each in mappings.items()}
        return np.array(anchors, np.uintp), given | columns

    def move(self, time: float, distance: float, turn: float) -> None:
        """Odometry since the last call: metres forward, and radians counter-clockwise.

        The heading, and the odometry's noise, scale and drift, are learnt. The first call only sets
        the odometry's clock, and so does the first after a gap. Where the calls stop, the receiver
        moves as it does without them.
        """
        self._native.move(
            checks.number("time", time),
            checks.number("distance", distance),
            checks.number("turn", turn),
        )

    def predict(self, time: float) -> Fix:
        """The fix that an epoch with nothing heard would give. It changes nothing."""
        record = new_records()
        self._native.predict(checks.number("time", time), record)
        return from_records(record, has_velocity=True)

    @property
    def particles(self) -> Particles:
        """Draws from the last update's posterior; none until something has been heard.

        It is a pair: `positions` of shape (N, 2), or (N, 3) if the height is open, and equal
        `weights` that sum to one.
        """
        positions = self._native.particles()
        is_open = isinstance(self._localizer.z, tuple)
        weights = np.ones(len(positions)) / len(positions)
        return Particles(np.ascontiguousarray(positions[:, : 2 + is_open]), weights)

    def __getstate__(self) -> tuple[Any, ...]:
        return self._localizer, tuple(self._settings), self._native.to_bytes()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        localizer, settings, belief = state
        self._build(localizer, TrackerSettings(*settings))
        self._native.restore(belief)

    def __repr__(self) -> str:
        speed, clock, particles, *_ = self._settings
        return (
            f"Tracker({self._localizer!r}, speed={speed:g}, "
            f"clock={'unknown' if clock is None else clock!r}, particles={particles})"
        )
