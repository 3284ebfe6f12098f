"""The odometry that goes with a log."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .columns import Quantity, candidates, find
from .companions import rows_by_tag, seconds_on
from .header import PERFECT, Kind
from .headings import roles
from .numbers import numbers
from .sources import open_table
from .table import changes, for_each, in_all, warn
from .times import time_columns

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from .._support.checks import Floats
    from .log import Log

# What wheels do at most, per second. Past these, numbers with no unit are in another.
_FASTEST, _SHARPEST = 100.0, 4 * np.pi
_LONGEST = 1e9  # metres, or radians


def _fit(headings: Sequence[str]) -> int:
    found = roles(headings)
    return PERFECT * bool(found & {"travel", "range"} and found & {"turn", "angle"})


def read_odometry(source: Any, logs: Mapping[str, Log]) -> dict[str, Floats]:
    """For each receiver that has any, (K, 3) rows in order of time: seconds on its log's `times`,
    and the metres forward and radians counter-clockwise since the row before."""
    table = open_table("odometry", source, Kind(_fit, "time,distance,turn"))
    is_turn = candidates(table, "turn") or any("angle" in h.casefold() for h in table.headings)
    if not _fit(table.headings) or not is_turn or not time_columns(table):
        raise table.lacks("columns 'time', 'distance' and 'turn', each since the row before")
    if any(log.start_time is None for log in logs.values()):
        raise ValueError(f"{table.source} must go with a log that has times, but this one has none")
    distance = find(table, "travel") or find(table, "range")
    turn = find(table, "turn") or find(table, "angle")
    assert distance
    assert turn
    read = numbers(distance), numbers(turn)
    steps = np.column_stack([each.values for each in read])
    for quantity, values in zip((distance, turn), steps.T, strict=True):
        quantity.column.refuse(np.abs(values) > _LONGEST, f"must be within ±{_LONGEST:g}")
        if (empty := np.isnan(values)).all():
            raise ValueError(f"{quantity.column.where} must have numbers, but is empty")
        if empty.any():
            warn(quantity.column.say(empty.argmax(), f"leaves its row unread{in_all(empty.sum())}"))
    rows = rows_by_tag(table, logs)
    times, seconds = seconds_on(logs, table, rows, steps)

    def of_tag(tag: str) -> Floats:
        own = rows[tag][~np.isnan(steps[rows[tag]]).any(axis=1)]
        own = own[np.argsort(seconds[own], kind="stable")]
        if not own.size:
            return np.empty((0, 3))
        found = np.column_stack([seconds[own], steps[own]])
        copies = own[1:][(np.diff(found, axis=0) == 0).all(axis=1)]
        # On a coarse clock, steady wheels give equal rows at one time.
        if copies.size and 2 * changes(found[:, 0]).sum() >= len(own):
            cause = f"repeats another row{in_all(len(copies))}, and is counted once"
            warn(times.column.say(copies[0], cause))
            found, own = found[~np.isin(own, copies)], own[~np.isin(own, copies)]
        for quantity, values, each, limit in zip(
            (distance, turn), found.T[1:], read, (_FASTEST, _SHARPEST), strict=True
        ):
            _check_steps(
                quantity._replace(column=quantity.column.take(own)),
                found[:, 0],
                values,
                np.inf if each.has_unit else limit,
            )
        first = np.flatnonzero(changes(found[:, 0]))
        return np.column_stack([found[first, 0], np.add.reduceat(found[:, 1:], first)])

    found = {tag: own for tag, own in zip(rows, for_each(of_tag, rows), strict=True) if len(own)}
    if not any(own[0, 0] <= logs[tag].times[-1] and own[-1, 0] >= 0 for tag, own in found.items()):
        example = (next(iter(logs.values()))._written("time") or ["0"])[0]
        cause = (
            f"must be on the clock of the log, which starts at {example!r}, but no row is within it"
        )
        raise ValueError(times.column.say(0, cause))
    return found


def _check_steps(quantity: Quantity, times: Floats, values: Floats, fastest: float) -> None:
    """Refuses what cannot be metres or radians since the row before."""
    if len(values) < 20 or times[-1] == times[0]:
        return
    column, sizes, rises = quantity.column, np.abs(values), np.diff(values)
    is_turn = "rad" in quantity.units
    if not is_turn and (rises >= 0).all() and (rises > 0).mean() > 0.5:
        cause = "only ever grows, as a total does: each row must be the distance since the last"
        warn(column.say(-1, cause))
    step = np.median(np.diff(times[changes(times)]))
    if np.quantile(sizes, 0.95) > fastest * step:
        unit = "'turn_deg' or 'turn_rad'" if is_turn else "'distance_mm' or 'distance_m'"
        cause = (
            f"is too much for {step:.3g} s: it must be the change since the row before, and the "
            f"heading must state its unit, as {unit}"
        )
        raise ValueError(column.say(sizes.argmax(), cause))
