"""Shares a simulation out among threads or an executor's workers."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

from .. import _core
from .._model.model import Model, core_mixture
from .._scene.arrivals import Arrivals, from_records
from .._support import checks
from .._support.executors import checked_executor, distribute
from .._support.optional import progress_bar

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from .._model.link_settings import Settings
    from .._support.checks import Seed, Size

_TASK_SECONDS = 0.25
_MAX_TASK_SCENES = 2**15


def simulate(
    model: Model,
    settings: Settings,
    size: Size,
    *,
    seed: Seed,
    workers: int | None,
    executor: Executor | None,
    progress: bool,
) -> Arrivals:
    """`Link.simulate`."""
    shape, threads = checks.shape(size), checks.workers(workers)
    checked_executor(executor)
    count = math.prod(shape)
    build = partial(_simulator, model, settings, checks.random_key(seed), count)
    simulator = build()
    records, step = simulator.records(count), simulator.scenes_in(_TASK_SECONDS)

    with ExitStack() as stack:
        report: Callable[[int], object] = lambda _: None  # noqa: E731
        if progress:
            report = stack.enter_context(progress_bar(True, count, "simulating", "scene")).update
        if executor is None:
            step *= threads or os.cpu_count() or 1
            for first in range(0, count, step):
                simulator.run(first, part := records[first : first + step], threads)
                report(len(part))
        else:
            step = min(step, _MAX_TASK_SCENES, count // 16 + 1)
            distribute(executor, partial(_task, build, threads or 1), records, step, report)
    return from_records(records.reshape(shape))


def _simulator(model: Model, settings: Settings, key: int, count: int) -> _core.Simulator:
    return _core.Simulator(core_mixture(model), settings.to_core(), key, count)


def _task(build: Callable[[], _core.Simulator], threads: int, first: int, count: int) -> Any:
    simulator = build()
    simulator.run(first, records := simulator.records(count), threads)
    return records
