"""From a localizer's arguments to its attributes, with the map traced wherever the user says."""

from __future__ import annotations

import os
import warnings
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._support import checks
from .._support.executors import checked_executor, distribute
from .._support.optional import progress_bar
from . import notes, plans

if TYPE_CHECKING:
    from concurrent.futures import Executor


_MOST_TASKS = 64  # on an executor, since each carries the map
_MOUNT_WARNINGS = {
    _core.Mount.roof: "deep inside a building, as on a roof: that building is taken to end below "
    "it. Check its height; on a map without heights all others block it, however low",
    _core.Mount.off_map: "off the map, out of reach of every building: check that the anchors and "
    "the map are in the same frame (a map's to_local converts degrees)",
}


def built(
    given: dict[str, Any],
    other: _core.Localizer | None,
    workers: int | None,
    executor: Executor | None,
    progress: bool,
) -> dict[str, Any]:
    """The attributes of a new localizer, which shares those of the other's tables that fit."""
    plan, models = plans.to_core(given)
    threads, shows = checks.workers(workers), checks.flag("progress", progress)
    tables = []  # else the core traces the map in one call
    is_watched = checked_executor(executor) is not None or shows
    if is_watched and given["scene"] is not None and not (other and other.has_paths_for(plan)):
        checked = plans.from_core(plan) | {"scene": given["scene"]}
        if checked["sight_distance"] is None:  # a floor plan has no paths to trace
            tables = _path_tables(checked, threads, executor, shows)
    native = _core.Localizer(plan, tables, other, threads)
    return attributes(native, notes.Notes(models, given["scene"]))


def attributes(native: _core.Localizer, known: notes.Notes) -> dict[str, Any]:
    """From the core, and from `known` what only Python knows."""
    plan = native.plan()
    models = known.models or [notes.model_from(parts) for parts in plan.settings.components()]
    model = models[0] if len(models) == 1 else tuple(models[k] for k in plan.anchors["model"])
    own = {"model": model, "scene": known.scene, "_native": native, "_notes": known}
    return plans.from_core(plan) | own


def changed(old: dict[str, Any], changes: dict[str, Any], *, has_own_model: bool) -> dict[str, Any]:
    """A localizer's arguments after some changes."""
    kept = dict(old)
    for name in plans.FOR_EACH:  # one for all still fits another number of anchors
        if old[name] is not None and (old[name] == old[name][0]).all():
            kept[name] = old[name][0]
    if not has_own_model and (old["sight_distance"] is not None or "scene" in changes):
        kept["model"] = None  # the core chooses it again
    return kept | changes


def _path_tables(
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
