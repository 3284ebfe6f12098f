"""The search for a good set: greedy starts, improved by exchanging one anchor at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from collections.abc import Iterable

    from .network import Indices
    from .selection import Selection

_MOST_SWEEPS, _MOST_STARTS = 8, 24
_RESTART_WORK = 2e7  # ratings of a range, or some five seconds, after which no start is begun
_LEAST_GAIN = 1e-3  # of an anchor's worth, for which it is exchanged


def best_of_starts(selection: Selection, count: int, bar: Any) -> list[int]:
    """A fix needs several anchors, so a greedy start may settle in the wrong part of the site.

    Each further one has half of the best set so far, and the rest at random.
    """
    free, random = np.flatnonzero(~selection.is_chosen), np.random.default_rng(0)
    found = [exchanged(selection, greedy(selection, free, count, bar), bar)]
    while len(found) < min(_MOST_STARTS, 2 * count - 1) and selection.work < _RESTART_WORK:
        stays = random.permutation(max(found)[1])[: count // 2]
        fresh = random.choice(np.setdiff1d(free, stays), count - len(stays), replace=False)
        found.append(exchanged(selection, [*stays.tolist(), *fresh.tolist()], bar))
    return max(found)[1]


def greedy(selection: Selection, among: Indices, count: int, bar: Any) -> list[int]:
    """Each adds the most to those before it. The selection ends as it began."""
    chosen = [_add_best(selection, among, bar) for _ in range(count)]
    _change(selection, chosen, is_chosen=False)
    return chosen


def exchanged(
    selection: Selection, start: list[int], bar: Any, most_work: float = np.inf
) -> tuple[float, list[int]]:
    """The worth and the anchors, once no exchange gains. The selection ends as it began."""
    free, chosen, settled = np.flatnonzero(~selection.is_chosen), list(start), 0
    _change(selection, chosen, is_chosen=True)
    for turn in list(range(len(chosen))) * _MOST_SWEEPS:
        if settled == len(chosen) or selection.work > most_work:
            break
        bar.total += 1
        selection.change(old := chosen[turn], is_chosen=False)
        chosen[turn] = _add_best(selection, free, bar, old)
        settled = settled + 1 if chosen[turn] == old else 1
    worth = selection.worth()
    _change(selection, chosen, is_chosen=False)
    return worth, chosen


def _add_best(selection: Selection, among: Indices, bar: Any, holder: int | None = None) -> int:
    """A `holder` keeps its place unless another is clearly better."""
    rivals = selection.shortlist(among)
    if holder is not None:
        rivals = np.append(holder, rivals[rivals != holder])
    gains = selection.gains(rivals)
    gains[0] += (holder is not None) * _LEAST_GAIN * abs(gains[0])
    selection.change(best := int(rivals[gains.argmax()]), is_chosen=True)
    bar.update()
    return best


def _change(selection: Selection, anchors: Iterable[int], *, is_chosen: bool) -> None:
    for anchor in anchors:
        selection.change(anchor, is_chosen=is_chosen)
