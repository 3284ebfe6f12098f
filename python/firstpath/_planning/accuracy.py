"""How well a localizer will locate, before anything is installed."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._localization import arguments
from .._support import checks
from .._support.executors import checked_executor
from .._support.immutable import Immutable
from .blocks import Block, blocks_of, checked_positions, mapped
from .epochs import Epochs
from .fixes import posterior_means
from .information import bound, information
from .links import Links

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import ArrayLike

    from .._localization.localizer import Localizer
    from .._support.checks import Floats, Seed

_MOST_DRAWS = 10_000
_MOST_EPOCHS = 10**8  # 800 MB of errors, and hours of work


class Accuracy(Immutable):
    """The horizontal errors that `predict_accuracy` foresees, for each of its positions.

    Attributes
    ----------
    errors : ndarray, shape (..., draws)
        Of the posterior mean in each draw, ascending, with inf where nothing is heard.
    heard : ndarray
        The mean number of anchors that are heard. A mast's sectors count once.
    bound : ndarray
        The Cramér–Rao bound on the RMS error of an unbiased fix, or inf if it is beyond the reach.
        It knows the law of the bias, but cannot see places that look alike.

    Examples
    --------
    >>> accuracy = fp.Accuracy([[0.4, 1.0, 2.5, np.inf]], heard=[2.2], bound=[0.9])
    >>> accuracy.within(3), accuracy.percentile(50), accuracy.percentile(90)
    (array([0.75]), array([1.75]), array([inf]))
    """

    errors: Floats
    heard: Floats
    bound: Floats

    def __init__(self, errors: ArrayLike, heard: ArrayLike, bound: ArrayLike) -> None:
        drawn = checks.floats("errors", errors)
        if drawn.shape[-1:] in ((), (0,)) or not (drawn >= 0).all():
            raise ValueError(f"errors must have a last axis of draws, none negative, got {drawn!r}")
        self._set(errors=np.sort(drawn))
        self.errors.flags.writeable = False
        for name, value in ("heard", heard), ("bound", bound):
            if (array := checks.floats(name, value).copy()).shape != drawn.shape[:-1]:
                raise ValueError(f"{name} must have shape {drawn.shape[:-1]}, got {array.shape}")
            array.flags.writeable = False
            self._set(**{name: array[()]})

    def within(self, metres: float) -> Any:
        """The chance of a fix that is off by no more than this."""
        if not (limit := checks.number("metres", metres)) >= 0:
            raise ValueError(f"metres must be at least 0, got {limit}")
        return ((self.errors <= limit) & (self.errors < np.inf)).mean(axis=-1)

    def percentile(self, q: float) -> Any:
        """The error that `q` in 100 epochs keep within; inf where there is no fix that often."""
        if not 0 <= (level := checks.number("q", q)) <= 100:
            raise ValueError(f"q must be from 0 to 100, got {level}")
        whole, part = divmod(level * (self.errors.shape[-1] - 1) / 100, 1)
        if (below := self.errors[..., int(whole)]).size == 0 or part == 0:
            return below.copy()[()]
        above = self.errors[..., int(whole) + 1]
        return np.clip((1 - part) * below + part * above, below, above)

    def __reduce__(self) -> tuple[Any, ...]:
        return Accuracy, (self.errors, self.heard, self.bound)

    def __repr__(self) -> str:
        count, draws = np.size(self.heard), self.errors.shape[-1]
        median = f": median error {pooled(self).percentile(50):.3g} m" if count else ""
        return f"<Accuracy at {count:,} position{'s' * (count != 1)}, of {draws:,} draws{median}>"


def pooled(accuracy: Accuracy) -> Accuracy:
    """Of all its positions together."""
    return Accuracy(accuracy.errors.ravel(), np.mean(accuracy.heard), np.nan)


def predict_accuracy(
    localizer: Localizer,
    positions: ArrayLike,
    *,
    clock: float | Literal["unknown"] = 0.0,
    draws: int = 32,
    seed: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Accuracy:
    """How far off `localizer.locate` will be at each position.

    It draws epochs from the localizer's own density and locates them, so it allows for anchors that
    are not heard, for reflections and for places that look alike. The epochs have angles if the
    localizer has an `angle_std`, and the errors that it declares as lasting.

    Parameters
    ----------
    positions : array_like, shape (..., 2) or (..., 3)
        Without a third coordinate, the height is the localizer's `z`, or the middle of its pair.
    clock : float or "unknown"
        Unknown for TDOA too. A known one changes nothing.
    draws : int
        Epochs at each position, up to 10,000.
    workers : int, optional
        How many threads share the positions. By default, one for each core.
    executor : concurrent.futures.Executor, optional
        Does the work there instead, with the same result.
    progress : bool
        Whether to show a bar.

    Examples
    --------
    Anchors in a line cannot tell its two sides apart, and the bound does not know that.

    >>> field = fp.BooleanModel(1, [5])
    >>> site = fp.Localizer([(0, 0), (50, 0), (100, 0)], 0.5, model=field)
    >>> accuracy = fp.predict_accuracy(site, [(40, 30)], seed=0)
    >>> accuracy.percentile(50).round(), accuracy.bound.round(1), accuracy.heard.round()
    (array([30.]), array([0.6]), array([3.]))
    """
    points = checked_positions(localizer, positions)
    shape, points = points.shape[:-1], points.reshape(-1, 3)
    draws = checks.integer("draws", draws, 1, _MOST_DRAWS)
    if len(points) * draws > _MOST_EPOCHS:
        raise ValueError(
            f"positions times draws must be at most {_MOST_EPOCHS:,}, got {len(points):,} times "
            f"{draws:,}: take fewer of either"
        )
    work = partial(_predict, draws, is_clock_unknown(clock))
    threads, shows = checks.workers(workers), checks.flag("progress", progress)
    executor = checked_executor(executor)

    blocks = blocks_of(localizer, points, draws, checks.random_key(seed))
    errors, (heard, bounds) = np.empty((len(points), draws)), np.empty((2, len(points)))
    results = mapped(work, blocks, "predicting", threads=threads, executor=executor, progress=shows)
    for block, result in zip(blocks, results, strict=True):
        errors[block.places], heard[block.places], bounds[block.places] = result
    return Accuracy(errors.reshape(*shape, draws), heard.reshape(shape), bounds.reshape(shape))


def is_clock_unknown(clock: object) -> bool:
    if not arguments.is_unknown(clock) and not np.isfinite(checks.number("clock", clock)):
        raise ValueError(f'clock must be finite, or "unknown", got {clock}')
    return isinstance(clock, str)


def _predict(draws: int, seeks_clock: bool, block: Block) -> tuple[Any, Any, Any]:
    """The errors, the anchors heard and the bound."""
    links = Links(block.site, block.positions, seeks_clock)
    random = np.random.default_rng(block.seed)
    if not links.anchor.size:
        return np.inf, 0.0, np.inf
    fisher = information(links)
    misses = posterior_means(links, Epochs(links, draws, random), fisher)
    misses += random.normal(0, block.site.shared_error, misses.shape)
    errors = np.linalg.norm(misses - block.positions[:, np.newaxis, :2], axis=-1)
    heard = np.bincount(links.place, links.heard, len(block.positions))
    return np.where(np.isnan(errors), np.inf, errors), heard, bound(links, fisher)
