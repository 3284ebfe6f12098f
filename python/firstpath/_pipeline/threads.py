"""Tasks on all cores, under one progress bar."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from typing import TypeVar

from .._support.optional import progress_bar

Result = TypeVar("Result")

_POLL_SECONDS = 0.25  # lets Ctrl-C through, on platforms where it does not end a wait


def on_all_cores(
    task: Callable[[str, Callable[[int], object]], Result],
    sizes: Mapping[str, int],
    description: str,
    unit: str,
    *,
    progress: bool,
) -> list[Result]:
    """`task(key, report)` for each key, the largest first. A task reports its steps often, since
    that is where Ctrl-C or another's failure stops it."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    has_ended, lock = threading.Event(), threading.Lock()

    def report(steps: int) -> None:
        if has_ended.is_set():
            raise CancelledError
        with lock:
            bar.update(steps)

    with progress_bar(progress, sum(sizes.values()), description, unit) as bar:
        pool = ThreadPoolExecutor(cores)
        try:
            order = sorted(sizes, key=sizes.__getitem__, reverse=True)
            futures = {key: pool.submit(task, key, report) for key in order}
            pending = set(futures.values())
            while pending:
                done, pending = wait(pending, _POLL_SECONDS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
        finally:
            has_ended.set()
            pool.shutdown(cancel_futures=True)
    return [futures[key].result() for key in sizes]
