"""Which anchors to install, of many candidates."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from .._support import checks
from .._support.optional import progress_bar
from .accuracy import is_clock_unknown
from .blocks import Block, blocks_of, checked_positions, mapped
from .epochs import Epochs
from .exchange import best_of_starts, exchanged, greedy
from .links import Links
from .network import masts_of
from .searched_selection import SearchedSelection
from .selection import Ranges, Selection
from .surrogate import Surrogate, terms

if TYPE_CHECKING:
    from collections.abc import Iterable

    from numpy.typing import ArrayLike

    from .._localization.localizer import Localizer
    from .._support.checks import Floats, Seed
    from .network import Indices

_EPOCHS = 16_000  # in all, which tell a share to 0.004
_FEWEST_DRAWS, _MOST_DRAWS = 2, 2000  # at a position
_SEARCHES = 2000  # that the surrogate is fitted to
_MOST_SEARCHED_RANGES = 8  # with more, no place looks alike
_EXCHANGE_SEARCHES = 100_000  # some ten seconds, after which no exchange is tried
_DEARER = 4  # a search, with each unknown besides x and y
_MOST_RANGES = 3 * 10**7  # that might be heard, at about a hundred bytes each


class _Drawn(NamedTuple):
    """A block's ranges, and a few of its epochs as they are located from some of those."""

    epoch: Indices  # of each range, among all positions' epochs
    anchor: Indices
    terms: Floats
    measured: Floats
    searched_sums: Floats
    searched_positions: Floats
    searched_errors: Floats


def choose_anchors(
    localizer: Localizer,
    count: int,
    positions: ArrayLike,
    *,
    within: float,
    keep: Iterable[int] = (),
    clock: float | Literal["unknown"] = 0.0,
    seed: Seed = None,
    workers: int | None = None,
    progress: bool = False,
) -> Indices:
    """Which of the localizer's anchors put the most positions within some distance of their fixes.

    It minds what is heard, the geometry, and places that look alike. It adds the best anchor in
    turn, and exchanges one at a time while that gains; then likewise from partly random sets,
    unless the site is large. The last exchanges are judged by locating drawn epochs. So the choice
    is a good one, and need not be the best of all.

    Parameters
    ----------
    localizer : Localizer
        Of all the candidates, and of the anchors that stand already.
    count : int
        How many to choose, besides `keep`.
    positions : array_like, shape (..., 2) or (..., 3)
        Where receivers will be. List a place twice to count it twice.
    within : float
        The horizontal error that will do, in metres.
    keep : sequence of int
        The indices of the anchors that stand already.
    clock, seed, workers, progress
        As in `predict_accuracy`.

    Returns
    -------
    ndarray of int, shape (count,)
        Indices in order of worth: each adds the most to those before it.

    Examples
    --------
    Three anchors stand in a line. A fourth is better off it, however far, than on it.

    >>> anchors = [(0, 0), (50, 0), (100, 0), (25, 0), (50, 150)]
    >>> site = fp.Localizer(anchors, 0.5, model=fp.BooleanModel(1, [5]))
    >>> fp.choose_anchors(site, 1, [(30, 20), (70, 25)], within=2, keep=[0, 1, 2], seed=0)
    array([4])
    """
    points = checked_positions(localizer, positions).reshape(-1, 3)
    total, seeks_clock = len(localizer.anchors), is_clock_unknown(clock)
    listed = checks.items("keep", "indices", keep)
    kept = sorted({checks.integer("keep", index, 0, total - 1) for index in listed})
    count = checks.integer("count", count, 0, total - len(kept))
    if not 1e-6 <= (within := checks.number("within", within)) <= 1e6:
        raise ValueError(f"within must be a distance from 1e-06 to 1e+06 m, got {within}")
    if not len(points):
        raise ValueError("positions must have at least one place, got none")
    threads, shows = checks.workers(workers), checks.flag("progress", progress)
    key = checks.random_key(seed)
    if count == 0:
        return np.empty(0, np.intp)

    draws = min(max(_EPOCHS // len(points), _FEWEST_DRAWS), _MOST_DRAWS)
    _check_size(localizer, points, draws)
    share, most = _SEARCHES / (draws * len(points)), min(count + len(kept), _MOST_SEARCHED_RANGES)
    work = partial(_draw, draws, seeks_clock, share, most)
    blocks = blocks_of(localizer, points, draws, key)
    parts = mapped(work, blocks, "drawing", threads=threads, progress=shows)
    drawn = _Drawn(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))
    del parts

    prior = Links(localizer, points[:1], seeks_clock).prior(localizer.reach)
    surrogate = Surrogate(within, prior, seeks_clock, localizer.shared_error, localizer.bounds)
    surrogate.fit(drawn.searched_sums, drawn.searched_positions, drawn.searched_errors)
    sectors = np.arange(total)  # one that stands takes the ranges of its mast's first
    for first, anchor in dict(zip(masts_of(localizer.anchors)[kept], kept, strict=True)).items():
        sectors[[anchor, first]] = first, anchor
    ranges = Ranges(drawn.epoch, sectors[drawn.anchor], drawn.terms, drawn.measured)
    selection = Selection(surrogate, np.repeat(points[:, :2].T, draws, axis=1), ranges, total)
    del drawn, ranges
    for anchor in kept:
        selection.change(anchor, is_chosen=True)
    with progress_bar(shows, 2 * count, "choosing") as bar:
        chosen = best_of_starts(selection, count, bar)
        searched = SearchedSelection(selection, localizer, sectors, threads)
        _, chosen = exchanged(
            searched, chosen, bar, _EXCHANGE_SEARCHES / _DEARER ** (len(prior) - 2)
        )
        return np.array(greedy(selection, np.sort(chosen), count, bar), np.intp)


def _check_size(site: Localizer, points: Floats, draws: int) -> None:
    from scipy.spatial import KDTree

    links = int(KDTree(points[:, :2]).count_neighbors(KDTree(site.anchors[:, :2]), site.reach))
    if links == 0:
        raise ValueError(
            f"positions must come within the reach of an anchor, {site.reach:g} m, but none does: "
            "are they in one frame?"
        )
    if links * draws > _MOST_RANGES:
        raise ValueError(
            f"positions must make at most {_MOST_RANGES // draws:,} links with the anchors in "
            f"reach, got {links:,}: take one in {math.ceil(links * draws / _MOST_RANGES)} of them"
        )


def _draw(draws: int, seeks_clock: bool, share: float, most: int, block: Block) -> _Drawn:
    """It searches this `share` of the epochs, each with one to `most` of its ranges."""
    links = Links(block.site, block.positions, seeks_clock)
    random = np.random.default_rng(block.seed)
    epochs = Epochs(links, draws, random)
    anchor, own_terms = links.anchor[epochs.link], terms(links, epochs)

    is_heard = np.isfinite(epochs.ranges)
    rows = np.flatnonzero((random.random(len(is_heard)) < share) & is_heard.any(axis=1))
    ranks = np.argsort(np.argsort(random.random(is_heard[rows].shape) - is_heard[rows]))
    is_used = np.zeros_like(is_heard)
    is_used[rows] = ranks < random.integers(1, most + 1, (len(rows), 1))
    truths = epochs.positions[rows, :2]
    misses = epochs.located(rows, is_used[rows]) - truths
    misses += random.normal(0, block.site.shared_error, misses.shape)
    used = own_terms * is_used[epochs.epoch, anchor]
    sums = np.array([np.bincount(epochs.epoch, row, len(is_heard))[rows] for row in used], float)

    epoch = draws * block.places[epochs.epoch // draws] + epochs.epoch % draws
    measured = np.array(
        [each[epochs.epoch, anchor] for each in (epochs.ranges, epochs.angles) if each.size]
    )
    return _Drawn(
        epoch, block.anchors[anchor], own_terms, measured, sums, truths.T, np.hypot(*misses.T)
    )
