"""The true positions that go with a log."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .epochs import read_labels
from .headings import roles
from .places import has_places, read_places
from .sources import open_table
from .table import Column, text, warn
from .times import SECOND, UNIX_TIMES, Times, read_times

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats
    from .log import Log

_SAME_TIME = 1e-6  # seconds
_WIDEST_GAP = 1.5  # of the truth's usual steps: one missing row is not bridged


def read_truth(source: Any, log: Log) -> Floats:
    """Where the receiver was in each of the log's epochs: (E, 2) metres, NaN where unknown.

    Rows are matched by epoch if both have one, and else by time. A truth that was sampled at
    times of its own is interpolated.
    """
    table = open_table("truth", source, has_places)
    places = read_places(table, prefer_degrees=log._in_degrees)
    xy = places.pairs
    if places.in_degrees:
        if log._frame is None:
            cause = "is in degrees, but the anchors are not: the truth must have 'x' and 'y'"
            raise ValueError(places.columns[0].say(0, cause))
        xy = log._frame.to_local(*xy.T)
    xy[np.isnan(xy).any(axis=1)] = np.nan
    if np.isnan(xy).all():
        raise ValueError(f"{table.source} must have a row with both coordinates, but has none")

    is_timed = log._start is not None and bool(roles(table.headings) & {"time", "date"})
    labels = read_labels(table, is_timed)
    has_own_labels = "epoch" in log._cells and len(np.unique(log.epochs)) == len(log.epochs)
    if labels and (has_own_labels or not (is_timed or "epoch" in log._cells)):
        role, column = "epoch", labels.column
        keys, wanted = labels.values[labels.codes], log.epochs
        if (keys.dtype.kind == "U") != (wanted.dtype.kind == "U"):
            keys, wanted = (np.array([text(v) for v in each.tolist()]) for each in (keys, wanted))
        keys, xy = _once_each(column, keys, xy)
        at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        truth = np.where((keys[at] == wanted)[:, None], xy[at], np.nan)
    elif is_timed and (times := read_times(table)):
        role, column = "time", times.column
        truth = _at_times(*_once_each(column, _seconds(times, log), xy), log.times)
    elif log._start is None:
        raise table.lacks("a column 'epoch', since the log has no times")
    else:
        raise table.lacks("a column 'epoch' or 'time' that tells the log's epochs apart")
    if np.isnan(truth).all():
        example = (log._written(role) or ["0"])[0]
        cause = f"must belong to one of the log's epochs, such as {example!r}, but no position does"
        raise ValueError(column.say(0, cause))
    return truth


def _seconds(times: Times, log: Log) -> Floats:
    """Since the log's first epoch."""
    start = log._start or 0
    if (
        times.is_unit_assumed
        and times.nanoseconds.max() < 1e6 * SECOND
        and start > UNIX_TIMES[0] * SECOND
    ):
        warn(times.column.say(0, "is taken for seconds since the log's first epoch"))
        start = 0
    return (times.nanoseconds - start) / SECOND


def _once_each(column: Column, keys: NDArray[Any], xy: Floats) -> tuple[NDArray[Any], Floats]:
    """The distinct keys in order, with their positions."""
    keys, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    same = np.isclose(xy, xy[first][codes], rtol=0, atol=0, equal_nan=True)
    column.refuse(~(same[:, 0] & same[:, 1]), "is there twice, and must have one position")
    return keys, xy[first]


def _at_times(times: Floats, xy: Floats, wanted: Floats) -> Floats:
    after = np.searchsorted(times, wanted - _SAME_TIME).clip(max=len(times) - 1)
    exact = np.abs(times[after] - wanted) <= _SAME_TIME
    truth: Floats = np.where(exact[:, None], xy[after], np.nan)
    during = (times >= wanted[0] - _SAME_TIME) & (times <= wanted[-1] + _SAME_TIME)
    if len(times) > 1 and (during.sum() > exact.sum() or not exact.any()):
        steps = np.diff(times, prepend=-np.inf)
        between = (
            ~exact & (wanted < times[-1]) & (steps[after] <= _WIDEST_GAP * np.median(steps[1:]))
        )
        for axis in 0, 1:
            truth[between, axis] = np.interp(wanted[between], times, xy[:, axis])
    return truth
