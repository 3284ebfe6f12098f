"""Each receiver of a log, with its fixes and what they are judged by."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._evaluation.least_squares import least_squares
from .._evaluation.scores import ellipses
from .._likelihood.fix import Fix
from .measurements import Measurements, joined

if TYPE_CHECKING:
    from .._logs.log import Log
    from .._support.checks import Floats
    from .site import Site


class Receiver(NamedTuple):
    """`truth` and `rival`, which is least squares' fixes, have rows of x, y and z."""

    tag: str
    log: Log
    seconds: Floats  # since any receiver's first epoch
    measured: Measurements
    fixes: Fix
    truth: Floats | None = None
    rival: Floats | None = None

    def errors(self) -> tuple[Floats, Floats]:
        """The horizontal ones of the fixes, and of least squares."""
        assert self.truth is not None
        assert self.rival is not None
        truth = self.truth[:, :2]
        return np.hypot(*(self.fixes.mean - truth).T), np.hypot(*(self.rival[:, :2] - truth).T)

    def are_held(self) -> Floats:
        """For each epoch that has a fix and a truth, 1 if the 90% ellipse holds that, or else 0."""
        assert self.truth is not None
        major, minor, degrees = ellipses(self.fixes.covariance)
        miss = (self.truth[:, :2] - self.fixes.mean) @ (1, 1j) * np.exp(-1j * np.radians(degrees))
        is_held = np.hypot(miss.real * minor, miss.imag * major) <= major * minor
        return np.asarray(is_held[np.isfinite(miss)], float)

    def doubt(self) -> float:
        """What sets the worst receivers first: the mean error, or else the fixes' own estimate."""
        if self.truth is None:
            sizes = np.sqrt(np.trace(self.fixes.covariance, axis1=1, axis2=2))
        else:
            sizes = self.errors()[0]
        return float(np.nanmean(sizes)) if np.isfinite(sizes).any() else 0.0


def judged(
    receivers: Sequence[Receiver],
    truths: Mapping[str, Floats],
    site: Site,
    bounds: Sequence[float] | None,
    *,
    progress: bool,
) -> list[Receiver]:
    """Least squares is told the height, the clock and stated bounds, and nothing that was learnt:
    with a calibration's offsets it would share that calibration's faults, and so hide them."""
    parts = [receiver.measured for receiver in receivers]
    found = least_squares(
        receivers[0].log.anchors[site.order],
        joined(parts).ranges - (0 if site.clock == "unknown" else site.clock),
        z=site.localizer.z,
        bounds=bounds,
        has_clock=site.clock == "unknown",
        progress=progress,
    )
    return [
        receiver._replace(truth=truths[receiver.tag], rival=found[own, :3])
        for receiver, own in zip(receivers, slices(parts), strict=True)
    ]


def shared_seconds(logs: Mapping[str, Log]) -> list[Floats]:
    """Each log's times, from the first epoch of any."""
    first = min(log._start or 0 for log in logs.values())
    return [log.times + ((log._start or 0) - first) / 1e9 for log in logs.values()]


def all_errors(receivers: Sequence[Receiver]) -> tuple[Floats, Floats]:
    ours, theirs = np.hstack([receiver.errors() for receiver in receivers])
    return ours, theirs


def indexed(fixes: Fix, index: Any) -> Fix:
    """Every field by a NumPy index: a slice of the epochs, or None to give one an axis."""
    values: list[Any] = [None if v is None else np.asarray(v)[index] for v in vars(fixes).values()]
    return Fix(*values)


def concatenated(parts: Sequence[Fix]) -> Fix:
    fields = zip(*(vars(part).values() for part in parts), strict=True)
    values: list[Any] = [None if each[0] is None else np.concatenate(each) for each in fields]
    return Fix(*values)


def slices(parts: Sequence[Measurements]) -> list[slice]:
    """Where each part's epochs are, once they are joined."""
    ends = np.cumsum([len(part.ranges) for part in parts]).tolist()
    return list(map(slice, [0, *ends], ends))
