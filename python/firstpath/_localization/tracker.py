"""A particle filter over a localizer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from .. import _core
from .._likelihood.fix import Fix, from_records, new_records
from .._support import checks
from . import arguments
from .localizer import Localizer

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._support.checks import Seed

_PARTICLES = 2000


class Tracker:
    """Follows a moving receiver, from no starting position.

    It keeps to the outdoors where there is a map, coasts through epochs with nothing heard, and
    finds the receiver again when it is lost or carried off. A pickle or a copy of it goes on as
    the original does.

    Parameters
    ----------
    localizer : Localizer
    speed : float
        The receiver's usual speed, in metres a second.
    clock : float or "unknown"
        What the receiver adds to every range, in metres. An unknown clock may drift or jump.
    particles : int, optional
        By default 2,000.
    seed : int or numpy.random.Generator, optional

    Examples
    --------
    >>> anchors = np.array([(0, 0), (60, 0), (0, 80), (60, 80)])
    >>> site = fp.Localizer(anchors, 0.2, model=fp.BooleanModel(60, [20]))
    >>> tracker = fp.Tracker(site, seed=1)
    >>> for time in range(10):
    ...     fix = tracker.update(time, np.linalg.norm(anchors - (20 + time, 40), axis=1))
    >>> fix.mean.round()
    array([29., 40.])
    """

    def __init__(
        self,
        localizer: Localizer,
        *,
        speed: float = 1.5,
        clock: float | Literal["unknown"] = 0.0,
        particles: int | None = None,
        seed: Seed = None,
    ) -> None:
        if not isinstance(localizer, Localizer):
            raise checks.wrong_kind("localizer", "a Localizer", localizer)
        self._localizer = localizer
        self._settings = (
            checks.number("speed", speed),
            None if arguments.is_unknown(clock) else checks.number("clock", clock),
            _PARTICLES if particles is None else checks.integer("particles", particles, 100, 10**6),
            checks.random_key(seed),
        )
        self._native = _core.Tracker(localizer._native, *self._settings)

    def update(
        self,
        time: float,
        ranges: ArrayLike | None,
        *,
        angles: ArrayLike | None = None,
        los: ArrayLike | None = None,
    ) -> Fix:
        """The posterior after one more epoch; NaN until something has been heard.

        `time` is in seconds, and must not run backwards. The other arguments are those of
        `Localizer.log_weights`. After an error the tracker is as it was.
        """
        measured = arguments.measurements(len(self._localizer.anchors), ranges, angles, los)
        record = new_records()
        self._native.update(checks.number("time", time), *measured, record)
        return from_records(record)

    def __getstate__(self) -> tuple[Any, ...]:
        return self._localizer, self._settings, self._native.to_bytes()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._localizer, self._settings, belief = state
        self._native = _core.Tracker(self._localizer._native, *self._settings)
        self._native.restore(belief)

    def __repr__(self) -> str:
        speed, clock, particles, _ = self._settings
        return (
            f"Tracker({self._localizer!r}, speed={speed:g}, "
            f"clock={'unknown' if clock is None else clock!r}, particles={particles})"
        )
