"""Stopping a command."""

from __future__ import annotations

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_REPEAT_SECONDS = 0.05


@contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C or a `kill` ends the block with `KeyboardInterrupt`, so that it unwinds cleanly.

    One exception is not enough: finalisers and the start-up code of extension modules, such as
    `numpy.random`, drop it or turn it into another. So it is raised until the block has ended.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    requested, ended = False, threading.Event()

    def interrupt(*_: object) -> None:
        nonlocal requested
        requested = True
        if not ended.is_set() and not _is_unwinding():
            raise KeyboardInterrupt

    def repeat() -> None:
        while not ended.wait(_REPEAT_SECONDS):
            if requested:
                _thread.interrupt_main(signal.SIGTERM)

    numbers = [signal.SIGTERM]
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # as in a shell's background job
        numbers.append(signal.SIGINT)
    handlers, report = [signal.getsignal(number) for number in numbers], sys.unraisablehook
    repeater = threading.Thread(target=repeat, daemon=True)
    repeater.start()
    try:
        sys.unraisablehook = lambda dropped: None if requested else report(dropped)
        for number in numbers:
            signal.signal(number, interrupt)
        yield
    finally:
        ended.set()
        repeater.join()
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
        sys.unraisablehook = report
        if requested:
            raise KeyboardInterrupt


def _is_unwinding() -> bool:
    """Whether clean-up after an interrupt is under way, which another must not cut short."""
    error = sys.exc_info()[1]
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
