"""Ranges that are no measurements: a code for a failure, or the last value over again."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from . import findings

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .excerpt import Epochs, Indices

_SHORTEST_STALL = 8  # epochs
_CHANCE = -20  # the log of the chance of a run of one value, below which it is none
_CODE_SHARE, _FEWEST_CODES = 0.005, 10  # of all ranges
_FEWEST_VALUES = 30  # distinct ones, among which one can stand out


def without_stuck(log: Epochs) -> tuple[Epochs, list[findings.Finding]]:
    ranges, found = log.ranges.copy(), []
    codes = [*_codes(ranges)]
    ranges[np.isin(ranges, [code for code in codes if code != 0])] = np.nan
    is_relative = log.has_clock or _are_differences(ranges)  # so a zero is the reference's
    for code in codes:
        if code != 0 or not is_relative:
            is_code = log.ranges == code
            ranges[is_code] = np.nan
            found.append(findings.coded(np.flatnonzero(is_code.any(axis=0)), is_code.sum(), code))
    for anchor in range(ranges.shape[1]):
        if stalls := [run for run in _stalls(ranges, anchor) if ranges[run[0], anchor] != 0]:
            ranges[np.concatenate(stalls), anchor] = np.nan
            found.append(findings.stuck(anchor, sum(map(len, stalls))))
    return log._replace(ranges=ranges), found


def _codes(ranges: Floats) -> Iterator[float]:
    """Values such as 0, −1 and 655.35: frequent, beyond nearly all others, and jumped to."""
    series = ranges.T[np.isfinite(ranges.T)]  # each anchor's in turn
    values, counts = np.unique(series, return_counts=True)
    if len(values) < _FEWEST_VALUES:
        return
    is_frequent = counts >= max(_CODE_SHARE * len(series), _FEWEST_CODES, 20 * np.median(counts))
    low, middle, high = np.quantile(values, [0.01, 0.5, 0.99])
    for value in values[is_frequent & ((values <= max(low, 0)) | (values >= high))].tolist():
        is_code = ranges == value
        # A receiver that stops, or a range that is cut off at zero, gets there slowly.
        beside = np.r_[ranges[:-1][is_code[1:]], ranges[1:][is_code[:-1]]]
        beside = beside[np.isfinite(beside) & (beside != value)]
        is_dead = (is_code | np.isnan(ranges)).all(axis=0) & is_code.any(axis=0)
        jump = np.median(abs(beside - value)) if len(beside) >= _FEWEST_CODES else 0
        if jump > 0.3 * abs(middle - value) > 0 or (value <= 0 and is_dead.any()):
            yield value


def _are_differences(ranges: Floats) -> bool:
    """Whether nearly every epoch has a zero, and no one dead anchor accounts for that."""
    is_zero = ranges == 0
    if is_zero.any(axis=1).sum() < 0.9 * np.isfinite(ranges).any(axis=1).sum():
        return False
    return bool(is_zero.any(axis=0).sum() > 1 or (ranges < 0).sum() > 0.1 * is_zero.sum())


def _stalls(ranges: Floats, anchor: int) -> list[Indices]:
    """The runs of epochs in which an anchor repeats one range while the others' change."""
    rows = np.flatnonzero(np.isfinite(ranges[:, anchor]))
    starts = np.flatnonzero(np.diff(ranges[rows, anchor], prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(rows))
    usual = 1 - 1 / max(np.quantile(lengths, 0.75), 1.1) if len(starts) > 3 else 0.1
    is_long = (lengths >= _SHORTEST_STALL) & (lengths * math.log(usual) < _CHANCE)
    runs = (rows[k + 1 : k + n] for k, n in zip(starts[is_long], lengths[is_long], strict=True))
    return [run for run in runs if _moves(ranges[run[0] : run[-1] + 1])]


def _moves(ranges: Floats) -> bool:
    """Whether an anchor's range drifts by over half a metre, and far more than it steps."""
    for column in ranges.T:
        values = column[np.isfinite(column)]
        if len(values) >= _SHORTEST_STALL - 2 and (step := np.median(abs(np.diff(values)))) > 0:
            first, last = np.quantile(values, [0.15, 0.85])
            if last - first > max(4 * step, 0.5):
                return True
    return False
