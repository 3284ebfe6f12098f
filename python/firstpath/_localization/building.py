"""Tracing the map for each anchor, under a progress bar or on an executor."""

from __future__ import annotations

import os
import warnings
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._support.executors import distribute
from .._support.optional import progress_bar
from . import plans

if TYPE_CHECKING:
    from concurrent.futures import Executor


_MOST_TASKS = 64  # on an executor, since each carries the map
_MOUNT_WARNINGS = {
    _core.Mount.roof: "deep inside a building, as on a roof: that building is taken to end below "
    "it. Check its height; on a map without heights all others block it, however low",
    _core.Mount.off_map: "off the map, out of reach of every building: check that the anchors and "
    "the map are in the same frame (a map's to_local converts degrees)",
}


def path_tables(
    given: dict[str, Any], threads: int, executor: Executor | None, progress: bool
) -> list[bytes]:
    """`given` holds a localizer's arguments, as its attributes have them."""
    count = len(given["anchors"])
    tables = np.empty(count, dtype=object)
    with progress_bar(progress, count, "tracing", "anchor") as bar:
        if executor is None:
            step = 2 * (threads or os.cpu_count() or 1)
            for first in range(0, count, step):
                tables[first : first + step] = _task(given, threads, first, step)
                bar.update(min(step, count - first))
        else:
            task = partial(_task, given, threads or 1)
            distribute(executor, task, tables, -(-count // _MOST_TASKS), bar.update)
    return list(tables)


def _task(given: dict[str, Any], threads: int, first: int, count: int) -> list[bytes]:
    some = plans.selected(given, slice(first, first + count))
    return plans.to_core(some | {"bounds": None})[0].path_tables(threads)


def warn_of_mounts(mounts: list[_core.Mount]) -> None:
    for kind, message in _MOUNT_WARNINGS.items():
        if found := [str(i) for i, mount in enumerate(mounts) if mount == kind]:
            listed = ", ".join(found[:20]) + f" and {len(found) - 20} more" * (len(found) > 20)
            subject = f"anchor {listed} is" if len(found) == 1 else f"each of anchors {listed} is"
            warnings.warn(f"{subject} {message}", stacklevel=3)
