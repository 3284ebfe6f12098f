"""Ranges with one unknown offset in each epoch, from time differences and arrival times."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .headings import LIGHT
from .names import NOBODY
from .table import in_all, listed, warn

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats
    from .layout import Layout
    from .table import Indices

_SAMPLE = 20, 1000  # epochs that show differences under a heading of ranges: at least, at most
_MAX_PAIRED = 1000  # anchors in one epoch of pairs, whose equations are solved densely
_BATCH = 2**21  # cells of those equations at a time


def from_arrivals(seconds: Floats, ranges: Floats) -> Floats:
    """(E, M) metres after each epoch's first arrival, from whole seconds and the rest in metres."""
    seconds = np.where(np.isnan(ranges), np.nan, np.nan_to_num(seconds))
    ranges = ranges + LIGHT * (seconds - np.fmin.reduce(seconds, axis=1, keepdims=True))
    return ranges - np.fmin.reduce(ranges, axis=1, keepdims=True)


class References:
    """The reference of time differences that leave theirs out, by the epochs so far."""

    def __init__(self, layout: Layout) -> None:
        self._is_difference, self._names = layout.is_difference, layout.names.names
        self._where = layout.links[0].range.column.where
        self._ever_heard = np.zeros(len(self._names), np.bool_)
        self._epochs = self._with_own = 0
        self._first: list[tuple[Floats, NDArray[np.bool_]]] = []

    def add(self, ranges: Floats, is_listed: NDArray[np.bool_]) -> None:
        """Gives it a 0 in (E, M) ranges. An anchor `is_listed` if it has a cell, even an empty one.

        It is the one anchor that is never heard, though listed; or the one that is never heard; or
        the epoch's one empty cell; or the one anchor that the epoch lacks.
        """
        if not self._is_difference:
            return self._doubt(ranges, is_listed)
        silent = np.isnan(ranges)
        some, has_own = ~silent.all(axis=1), _have_references(ranges)
        self._ever_heard |= ~silent.all(axis=0)
        self._epochs += int(some.sum())
        self._with_own += int(has_own.sum())
        if 2 * self._with_own >= self._epochs or not (lacks := some & ~has_own).any():
            return None
        references, never = np.full(len(ranges), NOBODY), ~self._ever_heard
        for suspects in silent, silent & is_listed, silent & never, is_listed & never:
            references = np.where(suspects.sum(axis=1) == 1, suspects.argmax(axis=1), references)
        rows = np.flatnonzero(some & (references != NOBODY))
        ranges[rows, references[rows]] = 0
        advice = "name it in a column 'reference'"
        if taken := [self._names[each] for each in np.unique(references[lacks]) if each != NOBODY]:
            cause = f"has no 0, so its reference is taken to be the missing {listed(taken, 3)}"
            warn(f"{self._where} {cause}: {advice}")
        if count := int((references[lacks] == NOBODY).sum()):
            cause = f"lacks several anchors in an epoch{in_all(count)}, so its reference is lost"
            warn(f"{self._where} {cause}: {advice}")

    def _doubt(self, ranges: Floats, is_listed: NDArray[np.bool_]) -> None:
        """Differences that are headed as ranges would lose their reference in silence."""
        if self._epochs >= _SAMPLE[0]:
            return
        self._epochs, step = self._epochs + len(ranges), 1 + len(ranges) // _SAMPLE[1]
        self._first.append((ranges[::step], is_listed[::step]))
        ranges, is_listed = map(np.concatenate, zip(*self._first, strict=True))
        empty = is_listed & np.isnan(ranges)
        is_signed = (ranges < -1).sum() > max(np.isfinite(ranges).sum() / 5, 3)
        takes_turns = (empty.sum(axis=1) == 1).all() and not empty.all(axis=0).any()
        is_suspect = is_signed or (takes_turns and self._epochs >= _SAMPLE[0])
        if is_suspect and not _have_references(ranges).any():
            warn(
                f"{self._where} looks like differences whose reference has no row, or an empty "
                "one: if so, head it 'range_difference', or that anchor is lost"
            )


def _have_references(ranges: Floats) -> NDArray[np.bool_]:
    """Whether each of (E, M) differences has a 0, or lacks no anchor."""
    return np.asarray((ranges == 0).any(axis=1) | ~np.isnan(ranges).any(axis=1))


def from_pairs(
    shape: tuple[int, int], epochs: Indices, anchors: Indices, references: Indices, values: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """(E, M) ranges that best fit `values`, each the range to an anchor less that to a reference.

    One reference in each epoch gets 0. Also which values are left out, since no pair joins them to
    the epoch's largest group.
    """
    references = np.where(references == NOBODY, anchors, references)
    ranges, roots = np.full(shape, np.nan), np.full(shape[0], NOBODY)
    roots[epochs[::-1]] = references[::-1]
    ranges[epochs, anchors] = values
    ranges[epochs, references] = 0
    lost = np.zeros(len(values), np.bool_)
    is_mixed = np.bincount(epochs, references != roots[epochs], shape[0]) > 0
    if (rows := np.flatnonzero(is_mixed[epochs])).size:
        rows = rows[np.argsort(epochs[rows], kind="stable")]
        present = ~np.isnan(ranges[is_mixed])
        own = (np.cumsum(is_mixed) - 1)[epochs[rows]]
        places = np.cumsum(present, axis=1, dtype=np.int16) - 1  # among the epoch's own anchors
        if (size := int(places.max()) + 1) > _MAX_PAIRED:
            raise ValueError(f"the pairs of an epoch must have at most {_MAX_PAIRED:,} anchors")
        solved, step = np.empty((len(present), size)), _BATCH // size**2
        for start in range(0, len(present), step):
            part = slice(*np.searchsorted(own, [start, start + step]))
            batch, at = own[part], rows[part]
            ends = places[batch, anchors[at]], places[batch, references[at]]
            solved[start : start + step] = _solved(size, batch - start, *ends, values[at])
        ranges[is_mixed] = np.where(present, np.take_along_axis(solved, places, axis=1), np.nan)
        lost = np.isnan(ranges[epochs, anchors])
    return ranges, lost


def _solved(
    size: int, epochs: Indices, anchors: Indices, references: Indices, values: Floats
) -> Floats:
    """Least squares on each epoch's graph: L r = b, where L is its Laplacian."""
    count = int(epochs[-1]) + 1
    ends = epochs * size + anchors, epochs * size + references
    groups = np.arange(count * size)
    while ((first := groups[ends[0]]) != (second := groups[ends[1]])).any():
        np.minimum.at(groups, np.maximum(first, second), np.minimum(first, second))
        groups = groups[groups]
    sizes = np.bincount(groups, minlength=count * size).reshape(count, size)
    kept = groups.reshape(count, size) % size == sizes.argmax(axis=1)[:, None]

    joined = np.bincount(ends[0] * size + references, minlength=count * size**2)
    joined = joined.reshape(count, size, size)
    joined = joined + joined.transpose(0, 2, 1)
    # Each group's first anchor is held at 0, which makes L regular.
    diagonal = joined.sum(axis=2) + (sizes > 0)
    laplacian = diagonal[:, :, None] * np.eye(size) - joined
    sums = np.bincount(ends[0], values, count * size) - np.bincount(ends[1], values, count * size)
    ranges = np.linalg.solve(laplacian, sums.reshape(count, size, 1))[..., 0]
    ranges -= ranges[np.arange(count), sizes.argmax(axis=1), None]
    return np.where(kept, ranges, np.nan)
