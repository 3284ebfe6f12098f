"""Each receiver's fixes: of a whole log on all cores, or of a stream's epochs one by one."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._localization.track import reported_track
from .._localization.tracker import Tracker
from .measurements import Measurements, joined
from .receivers import indexed, slices
from .threads import on_all_cores

if TYPE_CHECKING:
    from .._likelihood.fix import Fix
    from .._logs.stream import Epoch
    from .._support.checks import Floats
    from .site import Site

_IDLE = 600.0  # seconds, after which a tracker knows no more than a new one would


def locate(site: Site, measured: Measurements, *, progress: bool = False) -> Fix:
    _, ranges, angles, los = measured
    return site.localizer.locate(
        ranges, angles=angles, los=los, clock=site.clock, progress=progress
    )


def locate_all(site: Site, measured: Mapping[str, Measurements], *, progress: bool) -> list[Fix]:
    """All tags' epochs in one call, which shares them among the cores."""
    fixes = locate(site, joined(parts := list(measured.values())), progress=progress)
    return [indexed(fixes, own) for own in slices(parts)]


def track_all(
    site: Site,
    measured: Mapping[str, Measurements],
    *,
    odometry: Mapping[str, Floats],
    progress: bool,
    **settings: Any,
) -> list[Fix]:
    """Every tag has the same seed, so that its track does not depend on the others."""

    def track(tag: str, report: Callable[[int], object]) -> Fix:
        # A log is in order of its epochs' first ranges, and one straggler moves a mean far.
        order = np.argsort(measured[tag].mean_times().round(9), kind="stable")
        times, ranges, angles, los = measured[tag].indexed(order)
        own: dict[str, Any] = settings | {
            "angles": angles,
            "los": los,
            "odometry": odometry.get(tag),
        }
        fixes = reported_track(site.localizer, times, ranges, report, clock=site.clock, **own)
        return indexed(fixes, np.argsort(order))

    sizes = {tag: len(own.ranges) for tag, own in measured.items()}
    return on_all_cores(track, sizes, "tracking", "epoch", progress=progress)


class Trackers:
    """One for each tag of a stream that has been heard of late, the latest last."""

    def __init__(self, site: Site, **settings: Any) -> None:
        from .._logs.stream import MAX_TAGS

        self._new_tracker = partial(Tracker, site.localizer, clock=site.clock, **settings)
        # With when each was heard by the stream's clock, for a tag may have its own.
        self._tags: OrderedDict[str, tuple[Tracker, float]] = OrderedDict()
        self._now, self._most = -np.inf, MAX_TAGS

    def __call__(self, epoch: Epoch, measured: Measurements) -> Fix:
        is_known = epoch.index > 0 and epoch.tag in self._tags
        tracker = self._tags[epoch.tag][0] if is_known else self._new_tracker()
        times, ranges, angles, los = measured
        fix = tracker.update(times, ranges, angles=angles, los=los)
        self._now = max(self._now, epoch.time)
        self._tags[epoch.tag] = tracker, self._now
        self._tags.move_to_end(epoch.tag)
        while len(self._tags) > self._most or self._longest_silence() > _IDLE:
            self._tags.popitem(last=False)
        return fix

    def _longest_silence(self) -> float:
        return self._now - next(iter(self._tags.values()))[1]
