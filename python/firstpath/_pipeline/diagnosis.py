"""What is amiss between a site and its receivers, in a log or as a stream goes on."""

from __future__ import annotations

import os
import sys
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from threading import Event, Thread, get_native_id
from typing import TYPE_CHECKING

from .._calibration.diagnosis import diagnose
from .measurements import Measurements, joined

if TYPE_CHECKING:
    from .._calibration.findings import Finding
    from .site import Site

_Epochs = deque[tuple[str, Measurements]]  # with their tags

_FEW_RANGES = 10  # so many may be unexplained by chance
_FIRST_LOOK = 400  # epochs: on fewer, a receiver that has hardly moved makes anchors look misplaced
_GROWTH = 4  # times more epochs at each next look
_EPOCHS = 5000  # that a look takes in, and that pass between two, at most
_CELLS = 10**6  # of those epochs and the anchors, at most
_LOWEST_PRIORITY = 19
_SWITCH = 1e-4  # seconds that a fix may wait for the interpreter, each time; Python's own is 5 ms


def findings(site: Site, parts: Sequence[Measurements], *, has_times: bool) -> tuple[Finding, ...]:
    times, ranges, angles, _ = joined(parts)
    return diagnose(
        site.localizer, ranges, times=times if has_times else None, angles=angles, clock=site.clock
    )


def are_mostly_unexplained(unexplained: int, ranges: int) -> bool:
    return unexplained > max(ranges / 2, _FEW_RANGES)


class Watch:
    """Diagnoses a stream's latest epochs now and then, on another thread so that no fix waits, and
    once more when its `with` block ends well. Each finding is reported once."""

    def __init__(self, site: Site, report: Callable[[str], None], *, has_times: bool) -> None:
        self._site, self._report, self._has_times = site, report, has_times
        self._latest: _Epochs = deque(maxlen=min(_EPOCHS, _CELLS // len(site.names)))
        self._said: set[object] = set()
        self._count, self._due, self._has_ended = 0, _FIRST_LOOK, False
        self._thread, self._may_run = Thread(), Event()

    def __enter__(self) -> Watch:
        self._interval = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH)
        return self

    def pause(self) -> None:
        """Until the next `add`, so that a fix has the interpreter to itself."""
        self._may_run.clear()

    def add(self, tag: str, measured: Measurements) -> None:
        self._may_run.set()
        self._latest.append((tag, measured))
        self._count += 1
        if self._count >= self._due and not self._thread.is_alive():
            self._due = min(_GROWTH * self._count, self._count + _EPOCHS)
            self._thread = Thread(target=self._look_aside, args=[self._latest.copy()])
            self._thread.start()

    def __exit__(self, kind: object, *_: object) -> None:
        self._has_ended = True
        self._may_run.set()
        if self._thread.is_alive():
            self._thread.join()
        sys.setswitchinterval(self._interval)
        if kind is None and self._latest:
            self._look(self._latest)

    def _look_aside(self, epochs: _Epochs) -> None:
        """A look may take seconds, and Ctrl-C reaches no other thread: so each call is a check."""

        def check(*_: object) -> None:
            if not self._may_run.is_set():
                self._may_run.wait()
            if self._has_ended:
                raise SystemExit  # which nothing else catches, and which removes this check

        if sys.platform == "linux":  # where a thread has its own priority, and hands it on
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, get_native_id(), _LOWEST_PRIORITY)
        with suppress(SystemExit):
            sys.setprofile(check)
            self._look(epochs)
            sys.setprofile(None)

    def _look(self, epochs: _Epochs) -> None:
        by_tag: dict[str, list[Measurements]] = {}
        for tag, measured in epochs:
            by_tag.setdefault(tag, []).append(measured)
        parts = [Measurements.stacked(own) for own in by_tag.values()]
        try:
            found = findings(self._site, parts, has_times=self._has_times)
            messages = {(each.kind, each.anchors): str(each) for each in found}
        except (ValueError, RuntimeError) as error:  # the fixes go on without it
            messages = {("", ()): f"the stream could not be diagnosed: {error}"}
        for key, message in messages.items():
            if key not in self._said:
                self._report(message)
                self._said.add(key)
