"""Work on a `concurrent.futures` executor."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from . import checks

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

    from numpy.typing import NDArray

_POLL_SECONDS = 0.25
_MAX_PENDING_TASKS = 1024


def checked_executor(executor: Executor | None) -> Executor | None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise checks.wrong_kind("executor", "a concurrent.futures.Executor", executor)
    return executor


def distribute(
    executor: Executor,
    task: Callable[[int, int], Any],
    records: NDArray[Any],
    step: int,
    report: Callable[[int], object],
) -> None:
    """Fills `records`, `step` of them a task. A failure or Ctrl-C cancels the tasks that wait."""
    from concurrent.futures import FIRST_COMPLETED, wait

    if hasattr(executor, "get_executor"):  # a Dask client, whose own futures cannot be waited for
        executor = executor.get_executor()
    pending: dict[Future[Any], NDArray[Any]] = {}

    def collect() -> None:
        # The timeout lets Ctrl-C through on platforms where it does not end a wait.
        for future in wait(pending, _POLL_SECONDS, FIRST_COMPLETED).done:
            part = pending.pop(future)
            part[:] = future.result()
            report(len(part))

    try:
        for first in range(0, len(records), step):
            part = records[first : first + step]
            pending[executor.submit(task, first, len(part))] = part
            while len(pending) >= _MAX_PENDING_TASKS:
                collect()
        while pending:
            collect()
    finally:
        for future in pending:
            future.cancel()
