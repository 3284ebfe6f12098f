"""A set of anchors that grows and shrinks, and the search for a good one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .network import Indices
    from .surrogate import Surrogate

_RANGES_AT_ONCE = 8192  # so that the surrogate's arrays stay in the cache
_MOST_SWEEPS = 8
_LEAST_GAIN = 1e-3  # of an anchor's worth, for which it is exchanged
_SCREEN, _SHORTLIST = 8, 12  # one epoch in so many rates all anchors, and all rate the best few


class Selection:
    """Knows what an anchor would add to the expected number of good fixes.

    A change touches only the epochs that hear its anchor, and a range's gain is worked out again
    only when it is asked for and its epoch has changed.
    """

    def __init__(
        self,
        surrogate: Surrogate,
        places: Floats,
        epoch: Indices,
        anchor: Indices,
        terms: Floats,
        anchors: int,
    ) -> None:
        """`places` has a column for each epoch, and the next three have one for each range."""
        order, epochs = np.argsort(anchor, kind="stable"), places.shape[1]
        self._surrogate, self._places = surrogate, places
        self._epoch, self._anchor, self._terms = epoch[order], anchor[order], terms[:, order]
        self._starts = np.searchsorted(self._anchor, np.arange(anchors + 1))
        self._sums, self._chances = np.zeros((len(terms), epochs)), np.zeros(epochs)
        self._gains = np.zeros(len(epoch))
        self._changes, self._rated_at = np.zeros(epochs, int), np.full(len(epoch), -1)
        lots = np.random.default_rng(0).integers(_SCREEN, size=len(self._chances))
        self._screened = np.flatnonzero(lots[self._epoch] == 0)
        self.is_chosen = np.zeros(anchors, bool)
        self._refresh(np.arange(epochs))

    def add(self, anchor: int) -> None:
        self._change(anchor, is_chosen=True)

    def remove(self, anchor: int) -> None:
        self._change(anchor, is_chosen=False)

    def gains(self, anchors: Indices) -> Floats:
        ranges = np.concatenate([np.arange(*self._starts[a : a + 2]) for a in anchors])
        return self._summed(ranges)[anchors]

    def shortlist(self, anchors: Indices) -> Indices:
        """Those of them that are not chosen and may add the most."""
        if len(anchors := anchors[~self.is_chosen[anchors]]) <= _SHORTLIST:
            return anchors
        rough = self._summed(self._screened)[anchors]
        return np.sort(anchors[np.argsort(-rough, kind="stable")[:_SHORTLIST]])

    def _summed(self, ranges: Indices) -> Floats:
        """These ranges' gains, by anchor."""
        stale = ranges[self._rated_at[ranges] != self._changes[self._epoch[ranges]]]
        for first in range(0, len(stale), _RANGES_AT_ONCE):
            part = stale[first : first + _RANGES_AT_ONCE]
            sums, places = self._of(epochs := self._epoch[part])
            sums += self._terms.take(part, axis=1)
            self._gains[part] = self._surrogate.chance(sums, places) - self._chances[epochs]
            self._rated_at[part] = self._changes[epochs]
        gains = np.bincount(self._anchor[ranges], self._gains[ranges], len(self.is_chosen))
        return gains.astype(float)

    def _change(self, anchor: int, *, is_chosen: bool) -> None:
        ranges = slice(*self._starts[anchor : anchor + 2])
        self._sums[:, self._epoch[ranges]] += (1 if is_chosen else -1) * self._terms[:, ranges]
        self._refresh(self._epoch[ranges])
        self.is_chosen[anchor] = is_chosen

    def _refresh(self, epochs: Indices) -> None:
        self._chances[epochs] = self._surrogate.chance(*self._of(epochs))
        self._changes[epochs] += 1

    def _of(self, epochs: Indices) -> tuple[Floats, Floats]:
        return self._sums.take(epochs, axis=1), self._places.take(epochs, axis=1)


def select(selection: Selection, count: int, bar: Any) -> Indices:
    """Greedily, then by exchanges, and last in the greedy order among themselves."""
    allowed = np.flatnonzero(~selection.is_chosen)

    def add_best(among: Indices, holder: int | None = None) -> int:
        """A `holder` keeps its place unless another is clearly better."""
        rivals = selection.shortlist(among)
        gains = selection.gains(rivals := rivals if holder is None else np.append(holder, rivals))
        gains[0] += (holder is not None) * _LEAST_GAIN * abs(gains[0])
        selection.add(best := int(rivals[gains.argmax()]))
        bar.update()
        return best

    chosen = [add_best(allowed) for _ in range(count)]
    # A fix needs several anchors, so the first were chosen before their partners were known.
    settled = 0
    for turn in range(_MOST_SWEEPS * count):
        bar.total += turn >= count
        selection.remove(old := chosen[turn % count])
        chosen[turn % count] = new = add_best(allowed, old)
        if (settled := settled + 1 if new == old else 1) == count:
            break
    for anchor in chosen:
        selection.remove(anchor)
    return np.array([add_best(np.sort(chosen)) for _ in range(count)], np.intp)
