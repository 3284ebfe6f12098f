"""The true positions that go with a log."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .companions import rows_by_tag, seconds_on
from .labels import read_labels
from .places import TRUTH, read_heights, read_places
from .sources import open_table
from .table import Column, text, warn
from .times import time_columns

if TYPE_CHECKING:
    from collections.abc import Mapping

    from numpy.typing import NDArray

    from .._support.checks import Floats
    from .log import Log
    from .table import Table

_SAME_TIME = 1e-6  # seconds
_WIDEST_GAP = 1.5  # of the truth's usual steps: one missing row is not bridged


def read_truths(source: Any, logs: Mapping[str, Log]) -> dict[str, Floats]:
    """Where each receiver was in each of its log's epochs: (E, 3) metres, NaN where unknown.

    Rows are matched by epoch if both have one, and else by time. A truth that was sampled at
    times of its own is interpolated to the mean time of each epoch's ranges.
    """
    table, log = open_table("truth", source, TRUTH), next(iter(logs.values()))
    points, rows = _points(table, log), rows_by_tag(table, logs)
    truths = {tag: np.full((len(each.times), 3), np.nan) for tag, each in logs.items()}

    is_timed = log.start_time is not None and bool(time_columns(table))
    labels = read_labels(table, is_timed)
    has_own_labels = "epoch" in log._cells and all(
        len(np.unique(each.epochs)) == len(each.epochs) for each in logs.values()
    )
    if labels and (has_own_labels or not (is_timed or "epoch" in log._cells)):
        role, column = "epoch", labels.column
        for tag, own in rows.items():
            keys, wanted = labels.values[labels.codes[own]], logs[tag].epochs
            if (keys.dtype.kind == "U") != (wanted.dtype.kind == "U"):
                keys, wanted = (np.array([text(v) for v in k.tolist()]) for k in (keys, wanted))
            keys, known = _once_each(column.take(own), keys, points[own])
            at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
            truths[tag] = np.where((keys[at] == wanted)[:, None], known[at], np.nan)
    elif is_timed:
        times, seconds = seconds_on(logs, table, rows, points)
        role, column = "time", times.column
        for tag, own in rows.items():
            truths[tag] = _at_times(
                *_once_each(column.take(own), seconds[own], points[own]), logs[tag]
            )
    elif log.start_time is None:
        raise table.lacks("a column 'epoch', since the log has no times")
    else:
        raise table.lacks("a column 'epoch' or 'time' that tells the log's epochs apart")
    if all(np.isnan(truth).all() for truth in truths.values()):
        example = (log._written(role) or ["0"])[0]
        cause = f"must belong to one of the log's epochs, such as {example!r}, but no position does"
        raise ValueError(column.say(0, cause))
    return truths


def _points(table: Table, log: Log) -> Floats:
    places = read_places(table, prefer_degrees=log._in_degrees)
    xy = places.pairs
    if places.in_degrees:
        if log._frame is None:
            cause = "is in degrees, but the anchors are not: the truth must have 'x' and 'y'"
            raise ValueError(places.columns[0].say(0, cause))
        xy = log._frame.to_local(*xy.T)
    try:
        points = np.column_stack([xy, read_heights(table, places)])
    except ValueError as error:  # the errors in the plane can still be had
        warn(f"{error}; the true heights are not read")
        points = np.column_stack([xy, np.full(len(xy), np.nan)])
    points[np.isnan(xy).any(axis=1)] = np.nan
    if np.isnan(points).all():
        raise ValueError(f"{table.source} must have a row with both coordinates, but has none")
    return points


def _once_each(column: Column, keys: NDArray[Any], points: Floats) -> tuple[NDArray[Any], Floats]:
    """The distinct keys in order, with their positions."""
    keys, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    same = np.isclose(points, points[first][codes], rtol=0, atol=0, equal_nan=True)
    column.refuse(~(same[:, 0] & same[:, 1]), "is there twice, and must have one position")
    return keys, points[first]


def _at_times(times: Floats, points: Floats, log: Log) -> Floats:
    first = last = wanted = log.times
    if log._own_times is not None:
        lags = log.range_times - first[:, None]
        last = first + np.nan_to_num(np.fmax.reduce(lags, axis=1))
        wanted = first + np.nansum(lags, axis=1) / np.maximum((~np.isnan(lags)).sum(axis=1), 1)
    # A row from within an epoch's span serves where there is nothing to interpolate between.
    within = np.searchsorted(times, first - _SAME_TIME).clip(max=len(times) - 1)
    is_within = (times[within] >= first - _SAME_TIME) & (times[within] <= last + _SAME_TIME)
    truth: Floats = np.where(is_within[:, None], points[within], np.nan)
    if len(times) > 1:
        during = (times >= first[0] - _SAME_TIME) & (times <= last[-1] + _SAME_TIME)
        has_own_clock = during.sum() > is_within.sum() or not is_within.any()
        after = np.searchsorted(times, wanted - _SAME_TIME).clip(max=len(times) - 1)
        exact = np.abs(times[after] - wanted) <= _SAME_TIME
        steps = np.diff(times, prepend=-np.inf)
        between = ~exact & (wanted < times[-1]) & (is_within | has_own_clock)
        between &= steps[after] <= _WIDEST_GAP * np.median(steps[1:])
        found = np.column_stack([np.interp(wanted, times, axis) for axis in points.T])
        between &= ~np.isnan(found[:, 0])
        truth[between], truth[exact] = found[between], points[after[exact]]
    return truth
