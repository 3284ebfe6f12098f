"""Ranges with one unknown offset in each epoch, from time differences and arrival times."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .headings import LIGHT
from .names import NOBODY, Names
from .table import Column, in_all, listed, warn

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats
    from .table import Indices

UNJOINED = "is of a pair that no other joins to the rest of its epoch, and is not read"
_MAX_PAIRED = 1000  # anchors in one epoch of pairs, whose equations are solved densely
_BATCH = 2**21  # cells of those equations at a time


def from_arrivals(seconds: Floats, ranges: Floats) -> Floats:
    """(E, M) metres after each epoch's first arrival, from whole seconds and the rest in metres."""
    seconds = np.where(np.isnan(ranges), np.nan, np.nan_to_num(seconds))
    ranges = ranges + LIGHT * (seconds - np.fmin.reduce(seconds, axis=1, keepdims=True))
    return ranges - np.fmin.reduce(ranges, axis=1, keepdims=True)


def have_references(ranges: Floats) -> NDArray[np.bool_]:
    """Whether each of (E, M) differences has a 0, or lacks no anchor."""
    return np.asarray((ranges == 0).any(axis=1) | ~np.isnan(ranges).any(axis=1))


def warn_of_references(column: Column, names: Names, references: Indices) -> None:
    advice = "name it in a column 'reference'"
    if taken := [names.names[each] for each in np.unique(references) if each != NOBODY]:
        cause = f"has no 0, so its reference is taken to be the missing {listed(taken, 3)}"
        warn(f"{column.where} {cause}: {advice}")
    if count := int((references == NOBODY).sum()):
        cause = f"lacks several anchors in an epoch{in_all(count)}, so its reference is lost"
        warn(f"{column.where} {cause}: {advice}")


def unstated_references(
    ranges: Floats, listed: NDArray[np.bool_], ever_heard: NDArray[np.bool_]
) -> Indices:
    """The reference of each of (E, M) differences that leave theirs out, or NOBODY.

    It is the one anchor that is never heard, though `listed` with an empty cell; or the one that is
    never heard; or the epoch's one empty cell; or the one anchor that the epoch lacks.
    """
    silent = np.isnan(ranges)
    references = np.full(len(ranges), NOBODY)
    for suspects in silent, silent & listed, silent & ~ever_heard, listed & ~ever_heard:
        references = np.where(suspects.sum(axis=1) == 1, suspects.argmax(axis=1), references)
    return np.where(silent.all(axis=1), NOBODY, references)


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
