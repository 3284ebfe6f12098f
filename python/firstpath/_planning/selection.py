"""A set of anchors that grows and shrinks, and knows what each other one would add."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from .._support.checks import Floats
    from .network import Indices
    from .surrogate import Surrogate

_RANGES_AT_ONCE = 8192  # so that the surrogate's arrays stay in the cache
_SCREEN, _SHORTLIST = 8, 12  # one epoch in so many rates all anchors, and all rate the best few


class Ranges(NamedTuple):
    """Those that are heard in all epochs. Each field has them along its last axis."""

    epoch: Indices
    anchor: Indices
    terms: Floats  # the surrogate's
    measured: Floats  # a row of ranges, and one of angles if there are any

    def taken(self, indices: Indices) -> Ranges:
        """Contiguous, or each later `take` would copy them."""
        return Ranges._make(field.take(indices, axis=-1) for field in self)


class Selection:
    """An anchor's worth is what it adds to the expected number of good fixes.

    A change touches only the epochs that hear its anchor, and a range's gain is worked out again
    only when it is asked for and its epoch has changed.
    """

    def __init__(self, surrogate: Surrogate, places: Floats, ranges: Ranges, anchors: int) -> None:
        """`places` has a column for each epoch."""
        from scipy.sparse import csr_matrix

        self.surrogate, self.places, epochs = surrogate, places, places.shape[1]
        self.ranges = ranges = ranges.taken(np.argsort(ranges.anchor, kind="stable"))
        self.is_chosen, self.work, count = np.zeros(anchors, bool), 0, len(ranges.epoch)
        self._starts = np.searchsorted(ranges.anchor, np.arange(anchors + 1))
        self._sums, self._chances = np.zeros((len(ranges.terms), epochs)), np.zeros(epochs)
        self._gains, self._rated_at = np.zeros(count), np.full(count, -1)
        self._changes, self._has_changed = np.zeros(epochs, int), np.ones(epochs, bool)

        is_screened = np.random.default_rng(0).integers(_SCREEN, size=epochs) == 0
        screened = np.flatnonzero(is_screened[ranges.epoch])
        self._screened = np.split(screened, np.searchsorted(screened, self._starts[1:-1]))
        hears = csr_matrix((np.ones(count), ranges.epoch, self._starts), (anchors, epochs))
        self._neighbours = (hears[:, is_screened] @ hears[:, is_screened].T).tolil().rows
        self._rough, self._is_stale = np.zeros(anchors), np.ones(anchors, bool)

    def change(self, anchor: int, *, is_chosen: bool) -> None:
        own = slice(*self._starts[anchor : anchor + 2])
        epochs = self.ranges.epoch[own]
        self.is_chosen[anchor], self._is_stale[self._neighbours[anchor]] = is_chosen, True
        self._sums[:, epochs] += (1 if is_chosen else -1) * self.ranges.terms[:, own]
        self._has_changed[epochs] = True

    def worth(self) -> float:
        self._refresh()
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

    def _rated(self, sums: Floats, epochs: Indices, extra: Indices | None) -> Floats:
        """The epochs' chances with the chosen anchors, and perhaps an extra one each."""
        self.work += len(epochs) * (extra is not None)
        return self.surrogate.chance(sums, self.places.take(epochs, axis=1))

    def _summed(self, ranges: Indices) -> Floats:
        """These ranges' gains, by anchor."""
        self._refresh()
        epoch, anchor, terms, _ = self.ranges
        stale = ranges[self._rated_at[ranges] != self._changes[epoch[ranges]]]
        for first in range(0, len(stale), _RANGES_AT_ONCE):
            epochs = epoch[part := stale[first : first + _RANGES_AT_ONCE]]
            sums = self._sums.take(epochs, axis=1) + terms.take(part, axis=1)
            self._gains[part] = self._rated(sums, epochs, anchor[part]) - self._chances[epochs]
            self._rated_at[part] = self._changes[epochs]
        return np.bincount(anchor[ranges], self._gains[ranges], len(self.is_chosen)).astype(float)

    def _refresh(self) -> None:
        epochs = np.flatnonzero(self._has_changed)
        self._has_changed[epochs] = False
        self._chances[epochs] = self._rated(self._sums.take(epochs, axis=1), epochs, None)
        self._changes[epochs] += 1
