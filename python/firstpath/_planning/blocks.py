"""Positions in blocks of neighbours, each with the anchors that it may hear.

So the work grows with the area and not with its square, and a task carries only the tables that it
reads. The blocks and their seeds do not depend on what runs them.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._localization.localizer import Localizer
from .._support import checks
from .._support.executors import distribute
from .._support.optional import progress_bar
from .network import masts_of, subset

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from .._support.checks import Floats
    from .network import Indices

_EPOCHS_A_BLOCK = 1024  # a fraction of a second
_PLACES_A_REGION = 1024  # which share one set of anchors
_MOST_TASKS = 64  # on an executor, since each carries tables
_FARTHEST = 1e9  # a scene's coordinates

_thread = threading.local()  # each of our own has the event `is_over`


class Block(NamedTuple):
    site: Localizer
    anchors: Indices  # the index of each of its anchors, in the whole localizer
    places: Indices  # and of each of its positions, among all
    positions: Floats
    seed: tuple[int, int]


def checked_positions(localizer: Localizer, positions: object) -> Floats:
    """With a height, which by default is the localizer's."""
    if not isinstance(localizer, Localizer):
        raise checks.wrong_kind("localizer", "a Localizer", localizer)
    array = checks.floats("positions", positions)
    if array.shape[-1:] not in ((2,), (3,)):
        raise ValueError(f"positions must have shape (..., 2) or (..., 3), got {array.shape}")
    if (wrong := array[~(np.abs(array) <= _FARTHEST)]).size:
        raise ValueError(f"positions must be finite and within ±{_FARTHEST:g} m, got {wrong[0]}")
    heights = np.full((*array.shape[:-1], 3 - array.shape[-1]), np.mean(localizer.z))
    return np.concatenate([array, heights], axis=-1)


def blocks_of(site: Localizer, positions: Floats, draws: int, key: int) -> list[Block]:
    """Of a mast's sectors only the first is kept, since they share one first path."""
    masts = np.flatnonzero(masts_of(site.anchors) == np.arange(len(site.anchors)))
    plan = site.anchors[masts, :2]
    # A localizer needs an anchor, and one that reaches its bounds.
    nearest = 0 if site.bounds is None else _gaps(plan, np.reshape(site.bounds, (2, 2))).argmin()
    whole = site if len(masts) == len(site.anchors) else subset(site, masts)
    blocks: list[Block] = []
    for region in _halved(positions, np.arange(len(positions)), _PLACES_A_REGION):
        near = np.union1d(np.flatnonzero(_gaps(plan, positions[region, :2]) <= site.reach), nearest)
        is_worthwhile = 2 * len(near) <= len(masts)
        own = (subset(whole, near), masts[near]) if is_worthwhile else (whole, masts)
        for places in _halved(positions, region, max(1, _EPOCHS_A_BLOCK // draws)):
            blocks.append(Block(*own, places, positions[places], (key, len(blocks))))
    return blocks


def mapped(
    work: Callable[[Block], Any],
    blocks: list[Block],
    description: str,
    *,
    threads: int,
    executor: Executor | None = None,
    progress: bool,
) -> list[Any]:
    """The result for each block, from `executor` or else from this many threads; 0 is all."""
    results = np.empty(len(blocks), dtype=object)
    with progress_bar(progress, len(blocks), description, "block") as bar, ExitStack() as stack:
        step = -(-len(blocks) // _MOST_TASKS) or 1
        if executor is None:
            is_over, step = threading.Event(), 1
            executor = stack.enter_context(
                ThreadPoolExecutor(threads or _cores(), "", setattr, (_thread, "is_over", is_over))
            )
            stack.callback(is_over.set)
        slicing: Any = _Slicing(getattr(executor, "get_executor", lambda: executor)(), blocks)
        distribute(slicing, partial(_each, work), results, step, bar.update)
    return list(results)


def check_cancelled() -> None:
    """Ends a block's work on one of our threads, after Ctrl-C or another block's failure."""
    if hasattr(_thread, "is_over") and _thread.is_over.is_set():
        raise CancelledError


class _Slicing(NamedTuple):
    """An executor that hands each task its own blocks alone."""

    executor: Executor
    blocks: list[Block]

    def submit(self, task: Callable[[list[Block]], Any], first: int, count: int) -> Any:
        return self.executor.submit(task, self.blocks[first : first + count])


def _cores() -> int | None:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()


def _each(work: Callable[[Block], Any], blocks: list[Block]) -> Any:
    return np.fromiter(map(work, blocks), dtype=object, count=len(blocks))


def _halved(positions: Floats, places: Indices, most: int) -> Iterator[Indices]:
    """The leaves of a k-d tree."""
    if len(places) > most:
        plan = positions[places, :2]
        order = np.argsort(plan[:, np.ptp(plan, axis=0).argmax()], kind="stable")
        for half in np.array_split(places[order], 2):
            yield from _halved(positions, half, most)
    elif places.size:
        yield places


def _gaps(anchors: Floats, points: Floats) -> Floats:
    """From each anchor to the box around the points."""
    gaps: Floats = np.hypot(*(anchors - anchors.clip(points.min(axis=0), points.max(axis=0))).T)
    return gaps
