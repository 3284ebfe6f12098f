"""A selection that locates the epochs of which the surrogate is unsure.

The surrogate cannot see which places on a map look alike, only how often some do. That ranks sets
well enough to come near the best, but not to tell the last few apart.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._localization.arguments import ABSENT
from .selection import Selection

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._localization.localizer import Localizer
    from .._support.checks import Floats
    from .network import Indices

_EPOCHS = 6000  # which tell two sets apart to about 0.004
_LIKELY, _WANTED = 4, 6  # rivals for each anchor's place
_DOUBT = 0.03  # a chance this near to 0 or 1 is worth no search
_ROWS_AT_ONCE = 512  # each as wide as the anchors are many


class SearchedSelection(Selection):
    """On a part of the epochs of a `guide`, which names the rivals. `work` counts searches."""

    def __init__(self, guide: Selection, site: Localizer, columns: Indices, threads: int) -> None:
        """`columns` has, for each of the site's anchors, the guide's anchor that has its ranges."""
        from scipy.sparse import csr_matrix

        self._guide, self._site, self._columns, self._threads = guide, site, columns, threads
        random, count = np.random.default_rng(0), guide.places.shape[1]
        self._truths = random.normal(guide.places.T, site.shared_error)
        self._outcomes: dict[float, bool] = {}
        is_taken = random.random(count) < _EPOCHS / count
        ranges = guide.ranges.taken(np.flatnonzero(is_taken[guide.ranges.epoch]))
        # Sums of these integers are exact, and each names one epoch with one set of its ranges.
        keys = random.integers(2**43, size=len(ranges.epoch))
        ranges = ranges._replace(terms=np.vstack([ranges.terms, keys]))
        numbers = np.arange(1, len(keys) + 1), (ranges.epoch, ranges.anchor)
        self._numbers = csr_matrix(numbers, (count, len(columns)))
        self._measured = np.pad(ranges.measured, ((0, 0), (1, 0)), constant_values=np.nan)
        super().__init__(guide.surrogate, guide.places, ranges, len(columns))
        for anchor in np.flatnonzero(guide.is_chosen).tolist():
            super().change(anchor, is_chosen=True)

    def change(self, anchor: int, *, is_chosen: bool) -> None:
        self._guide.change(anchor, is_chosen=is_chosen)
        super().change(anchor, is_chosen=is_chosen)

    def shortlist(self, anchors: Indices) -> Indices:
        """The guide's best, and those that are heard most where the chosen ones do not suffice."""
        self._refresh()
        wants = ((1 - self._chances) * (self._sums[-1] > 0))[self.ranges.epoch]
        wanted = np.bincount(self.ranges.anchor, wants, len(self.is_chosen))
        free, likely = anchors[~self.is_chosen[anchors]], self._guide.shortlist(anchors)
        return np.union1d(
            likely[np.argsort(-self._guide.gains(likely), kind="stable")[:_LIKELY]],
            free[np.argsort(-wanted[free], kind="stable")[:_WANTED]],
        )

    def _rated(self, sums: Floats, epochs: Indices, extra: Indices | None) -> Floats:
        is_precise, is_unique = self.surrogate.factors(sums[:-1], self.places.take(epochs, axis=1))
        chances: Floats = is_precise * is_unique
        unsure = np.flatnonzero((is_precise > _DOUBT) & (is_unique < 1 - _DOUBT))
        keys = sums[-1, unsure].tolist()
        new = unsure[[key not in self._outcomes for key in keys]]
        for first in range(0, len(new), _ROWS_AT_ONCE):
            rows = new[first : first + _ROWS_AT_ONCE]
            is_used = np.tile(self.is_chosen, (len(rows), 1))
            if extra is not None:
                is_used[np.arange(len(rows)), extra[rows]] = True
            outcomes = self._errors(epochs[rows], is_used) <= self.surrogate.within
            self._outcomes.update(zip(sums[-1, rows].tolist(), outcomes.tolist(), strict=True))
        self.work += len(new)
        chances[unsure] = [self._outcomes[key] for key in keys]
        return chances

    def _errors(self, epochs: Indices, is_used: NDArray[np.bool_]) -> Floats:
        numbers = (self._numbers[epochs].toarray() * is_used)[:, self._columns]
        ranges, angles, *_ = *self._measured.take(numbers, axis=1), ABSENT
        means, seeks_clock = np.empty((len(epochs), 2)), self.surrogate.seeks_clock
        self._site._native.rough_means(ranges, angles, seeks_clock, self._threads, means)
        errors: Floats = np.hypot(*(means - self._truths[epochs]).T)
        return errors
