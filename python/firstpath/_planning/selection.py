"""A set of anchors that grows and shrinks, and the search for a good one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .network import Indices
    from .surrogate import Surrogate

_RANGES_AT_ONCE = 8192  # so that the surrogate's arrays stay in the cache
_MOST_SWEEPS, _MOST_STARTS = 8, 24
_RESTART_WORK = 4e7  # ratings of a range, or some ten seconds, after which no start is begun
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
        from scipy.sparse import csr_matrix

        order, epochs = np.argsort(anchor, kind="stable"), places.shape[1]
        self._surrogate, self._places = surrogate, np.ascontiguousarray(places)
        self._epoch, self._anchor = epoch[order], anchor[order]
        self._terms = terms.take(order, axis=1)  # contiguous, or each later `take` would copy it
        self._starts = np.searchsorted(self._anchor, np.arange(anchors + 1))
        self._sums, self._chances = np.zeros((len(terms), epochs)), np.zeros(epochs)
        self._gains = np.zeros(len(epoch))
        self._changes, self._rated_at = np.zeros(epochs, int), np.full(len(epoch), -1)
        lots = np.random.default_rng(0).integers(_SCREEN, size=len(self._chances))
        screened = np.flatnonzero(lots[self._epoch] == 0)
        self._screened = np.split(screened, np.searchsorted(screened, self._starts[1:-1]))
        hears = csr_matrix((np.ones(len(epoch)), self._epoch, self._starts), (anchors, epochs))
        self._neighbours = (hears[:, lots == 0] @ hears[:, lots == 0].T).tolil().rows
        self._rough, self._is_stale = np.zeros(anchors), np.ones(anchors, bool)
        self.is_chosen = np.zeros(anchors, bool)
        self.work = 0
        self._refresh(np.arange(epochs))

    def add(self, anchor: int) -> None:
        self._change(anchor, is_chosen=True)

    def remove(self, anchor: int) -> None:
        self._change(anchor, is_chosen=False)

    def worth(self) -> float:
        return float(self._chances.sum())

    def gains(self, anchors: Indices) -> Floats:
        ranges = np.concatenate([np.arange(*self._starts[a : a + 2]) for a in anchors])
        return self._summed(ranges)[anchors]

    def shortlist(self, anchors: Indices) -> Indices:
        """Those of them that are not chosen and may add the most."""
        if len(anchors := anchors[~self.is_chosen[anchors]]) <= _SHORTLIST:
            return anchors
        if (stale := anchors[self._is_stale[anchors]]).size:
            ranges = np.concatenate([self._screened[anchor] for anchor in stale])
            self._rough[stale], self._is_stale[stale] = self._summed(ranges)[stale], False
        return np.sort(anchors[np.argsort(-self._rough[anchors], kind="stable")[:_SHORTLIST]])

    def _summed(self, ranges: Indices) -> Floats:
        """These ranges' gains, by anchor."""
        stale = ranges[self._rated_at[ranges] != self._changes[self._epoch[ranges]]]
        self.work += len(stale)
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
        self.is_chosen[anchor], self._is_stale[self._neighbours[anchor]] = is_chosen, True

    def _refresh(self, epochs: Indices) -> None:
        self._chances[epochs] = self._surrogate.chance(*self._of(epochs))
        self._changes[epochs] += 1

    def _of(self, epochs: Indices) -> tuple[Floats, Floats]:
        return self._sums.take(epochs, axis=1), self._places.take(epochs, axis=1)


def select(selection: Selection, count: int, bar: Any) -> Indices:
    """The best of several starts, each improved by exchanges, in its own greedy order."""
    allowed, random = np.flatnonzero(~selection.is_chosen), np.random.default_rng(0)

    def add_best(among: Indices, holder: int | None = None) -> int:
        """A `holder` keeps its place unless another is clearly better."""
        rivals = selection.shortlist(among)
        gains = selection.gains(rivals := rivals if holder is None else np.append(holder, rivals))
        gains[0] += (holder is not None) * _LEAST_GAIN * abs(gains[0])
        selection.add(best := int(rivals[gains.argmax()]))
        bar.update()
        return best

    def exchanged(chosen: list[int]) -> tuple[float, list[int]]:
        """Their worth once no exchange gains, and the anchors, which it takes out again."""
        settled = 0
        for turn in range(_MOST_SWEEPS * count):
            bar.total += 1
            selection.remove(old := chosen[turn % count])
            chosen[turn % count] = new = add_best(allowed, old)
            if (settled := settled + 1 if new == old else 1) == count:
                break
        worth = selection.worth()
        for anchor in chosen:
            selection.remove(anchor)
        return worth, chosen

    # A fix needs several anchors, so a greedy start may settle in the wrong part of the site.
    # Each further one has half of the best set so far, and the rest at random.
    found = [exchanged([add_best(allowed) for _ in range(count)])]
    while len(found) < min(_MOST_STARTS, 2 * count - 1) and selection.work < _RESTART_WORK:
        stays = random.permutation(max(found)[1])[: count // 2]
        fresh = random.choice(np.setdiff1d(allowed, stays), count - len(stays), replace=False)
        for anchor in (start := [*stays.tolist(), *fresh.tolist()]):
            selection.add(anchor)
        found.append(exchanged(start))
    return np.array([add_best(np.sort(max(found)[1])) for _ in range(count)], np.intp)
