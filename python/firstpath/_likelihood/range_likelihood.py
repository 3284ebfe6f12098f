"""The density of a measured range, for localization filters."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import _core
from .._model.link_settings import BLOCKINGS
from .._model.model import Model, checked_model, core_mixture
from .._support import checks
from .._support.immutable import Immutable
from .._support.output import produce
from .fix import Fix, from_records, new_records

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._support.checks import Floats, Seed, Size

_ABSENT = np.empty(0)
_TABLE_LAYOUT = 2  # a pickle with another layout is rebuilt from its arguments


class RangeLikelihood(Immutable):
    """The density of a measured range: line of sight, reflection, noise and outliers.

    With e the measured less the true range, N the noise density, P the chance of a line of sight,
    and R and f the reflection probability and bias density of a blocked link::

        heard   = P + (1 − P) R
        density = (1 − outlier) (P N(e) + (1 − P) R (f ∗ N)(e)) / heard + outlier Cauchy(e)

    The constructor tabulates it, on every core, so that each call is a look-up. In the methods,
    `distance` is horizontal, `direction` is in radians or None for the mean over all, and `height`
    is the ends' difference in height. `los` is True or False for a range that the receiver has
    classified, and NaN, None or masked for one that it has not. All of them broadcast.

    Parameters
    ----------
    model : BooleanModel or ModelMixture
        The city.
    noise_std : float
        The standard deviation of the ranging noise, in metres.
    max_distance : float
        The stated accuracy holds up to this distance. Longer ones still work.
    blocking : {"correlated", "independent"}
        See `Link`.
    max_path_length : float
        Longer reflections are not heard.
    outlier, outlier_scale : float
        The probability of a Cauchy error, and its half width in metres.

    Examples
    --------
    >>> town = fp.BooleanModel(60, widths=[10, 20, 30, 40])
    >>> likelihood = fp.RangeLikelihood(town, noise_std=1.5)
    >>> likelihood.logpdf([100, 130], distance=100).round(1)
    array([-1.4, -8.7])
    >>> particles, anchors = [[0, 0], [20, 0]], [[100, 0], [0, 80]]
    >>> likelihood.log_weights(particles, anchors, ranges=[101, 79]).round(1)
    array([ -3.3, -13.2])
    """

    model: Model
    noise_std: float
    max_distance: float
    blocking: str
    max_path_length: float
    outlier: float
    outlier_scale: float
    _tables: _core.RangeLikelihood
    _logpdf: Callable[..., Any]
    _gradient: Callable[..., Any]
    _los_posterior: Callable[..., Any]
    _p_heard: Callable[..., Any]
    _log_weights: Callable[..., Floats]

    def __init__(
        self,
        model: Model,
        noise_std: float,
        *,
        max_distance: float = 1000.0,
        blocking: Literal["correlated", "independent"] = "correlated",
        max_path_length: float = math.inf,
        outlier: float = 1e-3,
        outlier_scale: float = 100.0,
    ) -> None:
        self._set(
            model=checked_model(model),
            noise_std=checks.number("noise_std", noise_std),
            max_distance=checks.number("max_distance", max_distance),
            blocking=blocking,
            max_path_length=checks.number("max_path_length", max_path_length),
            outlier=checks.number("outlier", outlier),
            outlier_scale=checks.number("outlier_scale", outlier_scale),
        )
        tables = _core.RangeLikelihood(
            core_mixture(model),
            self.noise_std,
            self.max_distance,
            checks.choice("blocking", blocking, BLOCKINGS),
            self.max_path_length,
            self.outlier,
            self.outlier_scale,
        )
        self._adopt(tables)

    def _adopt(self, tables: _core.RangeLikelihood) -> None:
        """The binding answers plain arguments itself, and hands the rest to the checks here."""
        self._set(
            _tables=tables,
            _logpdf=tables.logpdf_evaluator(partial(_evaluate, tables.logpdf)),
            _gradient=tables.gradient_evaluator(partial(_evaluate, tables.gradient)),
            _los_posterior=tables.los_posterior_evaluator(partial(_evaluate, tables.los_posterior)),
            _p_heard=tables.p_heard_evaluator(partial(_evaluate, tables.p_heard)),
            _log_weights=tables.weigher(partial(_weigh, tables)),
        )

    def _arguments(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __repr__(self) -> str:
        return f"RangeLikelihood({', '.join(f'{k}={v!r}' for k, v in self._arguments().items())})"

    def __getstate__(self) -> tuple[dict[str, Any], int, bytes]:
        return self._arguments(), _TABLE_LAYOUT, self._tables.to_bytes()

    def __setstate__(self, state: tuple[dict[str, Any], int, bytes]) -> None:
        arguments, layout, content = state
        if layout == _TABLE_LAYOUT:
            self._set(**arguments)
            self._adopt(_core.RangeLikelihood.from_bytes(content))
        else:
            self._set(**vars(RangeLikelihood(**arguments)))

    def logpdf(
        self,
        measured: ArrayLike,
        distance: ArrayLike,
        direction: ArrayLike | None = None,
        *,
        height: ArrayLike = 0.0,
        los: ArrayLike | None = None,
        out: Floats | None = None,
    ) -> Any:
        """The log-density of a measured range, given that the anchor was heard."""
        return self._logpdf(measured, distance, direction, height, los, out)

    def gradient(
        self,
        measured: ArrayLike,
        distance: ArrayLike,
        direction: ArrayLike | None = None,
        *,
        height: ArrayLike = 0.0,
        los: ArrayLike | None = None,
    ) -> Any:
        """The derivative of `logpdf` by the distance, per metre."""
        return self._gradient(measured, distance, direction, height, los, None)

    def log_weights(
        self,
        positions: ArrayLike,
        anchors: ArrayLike,
        ranges: ArrayLike,
        *,
        los: ArrayLike | None = None,
        with_p_heard: bool = False,
        out: Floats | None = None,
    ) -> Floats:
        """For each position, the sum of `logpdf` over the anchors that were heard.

        Parameters
        ----------
        positions : array, shape (N, 2) or (N, 3)
            One that is not finite gets −inf. A missing third coordinate is zero.
        anchors : array, shape (M, 2) or (M, 3)
        ranges : array, shape (M,)
            NaN, None or a masked entry for an anchor that was not heard.
        los : array, shape (M,), optional
        with_p_heard : bool
            Adds log `p_heard` for each range: that an anchor was heard is evidence too.
        out : array, shape (N,), optional
        """
        return self._log_weights(positions, anchors, ranges, los, with_p_heard, out)

    def los_posterior(
        self,
        measured: ArrayLike,
        distance: ArrayLike,
        direction: ArrayLike | None = None,
        *,
        height: ArrayLike = 0.0,
    ) -> Any:
        """The probability of a line of sight, given the range. An outlier keeps the prior."""
        return self._los_posterior(measured, distance, direction, height, None, None)

    def p_heard(self, distance: ArrayLike, direction: ArrayLike | None = None) -> Any:
        """The probability that the direct path or a reflection arrives."""
        return self._p_heard(0.0, distance, direction, 0.0, None, None)

    def moments(
        self, distance: ArrayLike, direction: ArrayLike | None = None, *, height: ArrayLike = 0.0
    ) -> tuple[Any, Any]:
        """The mean and the variance of the range error, outliers aside."""
        shape, links = _links(0.0, distance, direction, height)
        mean, variance = np.empty(shape), np.empty(shape)
        self._tables.moments(links, mean, variance)
        return mean[()], variance[()]

    def fisher_information(
        self,
        distance: ArrayLike,
        direction: ArrayLike | None = None,
        *,
        height: ArrayLike = 0.0,
        los: ArrayLike | None = None,
    ) -> Any:
        """What one range tells about the horizontal distance, per square metre: bias and all.

        It is the mean of `gradient` squared, over the ranges of a link that is heard. So it is
        1 / `noise_std`² for a level link that is always clear and has no outliers, and its inverse
        is the Cramér–Rao bound on the distance's variance. With `los`, the receiver knows that the
        path is direct, or that it is not.
        """
        arguments = 0.0, distance, direction, height, los, None
        return _evaluate(self._tables.fisher_information, *arguments)

    def sample(
        self,
        distance: ArrayLike,
        direction: ArrayLike | None = None,
        *,
        height: ArrayLike = 0.0,
        size: Size | None = None,
        seed: Seed = None,
    ) -> Any:
        """Measured ranges, outliers included."""
        shape, links = _links(0.0, distance, direction, height, size=size)
        return produce(partial(self._tables.sample, links, checks.random_key(seed)), shape, None)

    def locate(
        self,
        anchors: ArrayLike,
        ranges: ArrayLike,
        *,
        z: float | None = None,
        los: ArrayLike | None = None,
        with_p_heard: bool = False,
    ) -> Fix:
        """One epoch's posterior in the plane, by a global search that needs no starting guess.

        The prior is flat over a square that holds every range's circle. `z` is the receiver's
        height, by default zero. The other arguments are those of `log_weights`. It warns if the
        ranges or the anchors seem not to be in metres.
        """
        anchors, ranges, states = _epoch(anchors, ranges, los)
        self.log_weights(np.empty((0, 2)), anchors, ranges, los=los)  # which checks the values
        level = 0.0 if z is None else checks.number("z", z)
        if not math.isfinite(level):
            raise ValueError(f"z must be finite, got {level}")
        heard = ~np.isnan(ranges)
        if not heard.any():
            raise ValueError(f"ranges must hold at least one that is not NaN, got {ranges}")
        heights = (anchors[heard, 2] if anchors.shape[1] == 3 else np.zeros(heard.sum())) - level
        self._tables.locate(
            np.column_stack([anchors[heard, :2], heights]),
            ranges[heard],
            states[heard] if states.size else states,
            checks.flag("with_p_heard", with_p_heard),
            record := new_records(),
        )
        return from_records(record)


def _evaluate(fill: Callable[[list[Floats], Floats], None], *arguments: Any) -> Any:
    """The arguments are those of `_links`, up to `los`, and then `out`."""
    shape, links = _links(*arguments[:-1])
    return produce(partial(fill, links), shape, arguments[-1], *links)


def _weigh(
    tables: _core.RangeLikelihood,
    positions: ArrayLike,
    anchors: ArrayLike,
    ranges: ArrayLike,
    los: ArrayLike | None,
    with_p_heard: bool,
    out: Floats | None,
) -> Floats:
    particles = checks.rows("positions", positions)
    anchors, ranges, states = _epoch(anchors, ranges, los)
    if particles.ndim != 2 or particles.shape[1] not in (2, 3):
        raise ValueError(
            f"positions must have shape (N, 2) or (N, 3), got {particles.shape} "
            f"beside anchors of shape {anchors.shape}"
        )
    arrays = particles, anchors, ranges, states
    fill = partial(tables.log_weights, *arrays, checks.flag("with_p_heard", with_p_heard))
    weights: Floats = produce(fill, particles.shape[:1], out, *arrays, elementwise=False)
    return weights


def _links(
    measured: ArrayLike,
    distance: ArrayLike,
    direction: ArrayLike | None,
    height: ArrayLike,
    los: ArrayLike | None = None,
    size: Size | None = None,
) -> tuple[tuple[int, ...], list[Floats]]:
    """The common shape, and arrays for the core that each have that shape or a single value."""
    named = {
        "measured": measured,
        "distance": distance,
        "direction": direction,
        "height": height,
        "los": los,
    }
    arrays = {
        name: (checks.measured if name in ("measured", "los") else checks.floats)(name, value)
        for name, value in named.items()
        if value is not None or name not in ("direction", "los")
    }
    shape, arrays = checks.broadcast(arrays, size)
    return shape, [arrays.get(name, _ABSENT) for name in named]


def _epoch(
    anchors: ArrayLike, ranges: ArrayLike, los: ArrayLike | None
) -> tuple[Floats, Floats, Floats]:
    places, lengths = checks.rows("anchors", anchors), checks.measured("ranges", ranges)
    if places.shape == (0,):
        places = places.reshape(0, 2)
    if places.ndim != 2 or places.shape[1] not in (2, 3) or lengths.shape != places.shape[:1]:
        raise ValueError(
            "anchors must have shape (M, 2) or (M, 3) and ranges shape (M,), "
            f"got {places.shape} and {lengths.shape}"
        )
    if los is None:
        return places, lengths, _ABSENT
    states = checks.measured("los", los)
    if states.shape not in ((), lengths.shape):
        raise ValueError(f"los must have the ranges' shape {lengths.shape}, got {states.shape}")
    return places, lengths, np.full(lengths.shape, states)
