"""Distributions that behave like SciPy's frozen ones."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._core import Function
from .._support import checks
from .._support.immutable import Immutable, lazy
from .._support.output import produce

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._core import Distribution as CoreDistribution
    from .._support.checks import Floats, Seed, Size

# As integers, which the binding converts much faster than an enum.
_PDF = int(Function.pdf)
_LOGPDF = int(Function.logpdf)
_CDF = int(Function.cdf)
_LOGCDF = int(Function.logcdf)
_SF = int(Function.sf)
_LOGSF = int(Function.logsf)
_PPF = int(Function.ppf)
_ISF = int(Function.isf)


class Recipe(NamedTuple):
    """How a distribution was made, for `repr` and `pickle`."""

    text: Callable[[], str]
    make: Callable[..., Distribution]
    arguments: tuple[Any, ...]


class Distribution(Immutable):
    """A distribution with the methods of a frozen SciPy one.

    Get one from a `Link` or from `baselines`. The elementwise methods take a number or an array of
    any shape, and may write into a float64 array `out` of that shape. Each builds its table on its
    first call.
    """

    _core: CoreDistribution
    _recipe: Recipe

    def __init__(self, core: CoreDistribution, recipe: Recipe) -> None:
        self._set(_core=core, _recipe=recipe)

    def __repr__(self) -> str:
        return self._recipe.text()

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe.make, self._recipe.arguments

    def _apply(self, function: int, x: ArrayLike, out: Floats | None, name: str = "x") -> Any:
        if isinstance(x, float) and out is None:
            return self._core.at(function, x)
        array = checks.floats(name, x)
        return produce(partial(self._core.fill, function, array), array.shape, out, array)

    def pdf(self, x: ArrayLike, *, out: Floats | None = None) -> Any:
        """The probability density."""
        return self._apply(_PDF, x, out)

    def logpdf(self, x: ArrayLike, *, out: Floats | None = None) -> Any:
        """The logarithm of the density, also where that underflows."""
        return self._apply(_LOGPDF, x, out)

    def cdf(self, x: ArrayLike, *, out: Floats | None = None) -> Any:
        """P(X ≤ x)."""
        return self._apply(_CDF, x, out)

    def logcdf(self, x: ArrayLike, *, out: Floats | None = None) -> Any:
        """log P(X ≤ x)."""
        return self._apply(_LOGCDF, x, out)

    def sf(self, x: ArrayLike, *, out: Floats | None = None) -> Any:
        """P(X > x)."""
        return self._apply(_SF, x, out)

    def logsf(self, x: ArrayLike, *, out: Floats | None = None) -> Any:
        """log P(X > x)."""
        return self._apply(_LOGSF, x, out)

    def ppf(self, q: ArrayLike, *, out: Floats | None = None) -> Any:
        """The least x with cdf(x) ≥ q."""
        return self._apply(_PPF, q, out, "q")

    def isf(self, q: ArrayLike, *, out: Floats | None = None) -> Any:
        """The least x with sf(x) ≤ q."""
        return self._apply(_ISF, q, out, "q")

    def rvs(
        self,
        size: Size | None = None,
        random_state: Seed | np.random.RandomState = None,
        *,
        seed: Seed = None,
        out: Floats | None = None,
    ) -> Any:
        """Random draws. `seed` is another name for `random_state`."""
        if seed is None:
            key = checks.random_key(random_state, "random_state")
        elif random_state is None:
            key = checks.random_key(seed)
        else:
            raise TypeError("give either seed or random_state, got both")
        shape = getattr(out, "shape", ()) if size is None else checks.shape(size)
        return produce(partial(self._core.sample, key), shape, out)

    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        return np.float64(self._core.lowest()), np.float64(self._core.highest())

    @lazy
    def _mean_and_variance(self) -> tuple[float, float]:
        return np.float64(self._core.mean()), np.float64(self._core.central_moment(2))

    def mean(self) -> float:
        """The mean."""
        return self._mean_and_variance[0]

    def var(self) -> float:
        """The variance."""
        return self._mean_and_variance[1]

    def std(self) -> float:
        """The standard deviation."""
        return np.float64(math.sqrt(self.var()))

    def median(self) -> float:
        """The median."""
        return np.float64(self.ppf(0.5))

    def moment(self, order: float) -> float:
        """The mean of X to the power `order`."""
        if isinstance(order, float) and order.is_integer():
            order = int(order)
        power = checks.integer("order", order, 0, 100)
        with np.errstate(over="ignore"):
            return self._mean_of(lambda x: x**power) if power else np.float64(1)

    def stats(self, moments: str = "mv") -> Any:
        """Those of the mean, variance, skew and excess kurtosis whose letters "mvsk" are given."""
        if not isinstance(moments, str) or set(moments) - set("mvsk"):
            raise ValueError(f"moments must be letters of 'mvsk', got {moments!r}")

        def standardised(order: int) -> float:
            with np.errstate(invalid="ignore", divide="ignore"):  # NaN for a single atom
                return np.float64(self._core.central_moment(order)) / self.std() ** order

        measures: dict[str, Callable[[], float]] = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: standardised(3),
            "k": lambda: standardised(4) - 3,
        }
        values = tuple(measure() for letter, measure in measures.items() if letter in moments)
        return values[0] if len(values) == 1 else values

    def entropy(self) -> float:
        """The differential entropy, in nats."""
        self._require_density("entropy")
        return np.float64(self._core.entropy())

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The ends of the interval with this probability and equal tails."""
        level = checks.floats("confidence", confidence)
        if np.any((level < 0) | (level > 1)):
            raise ValueError(f"confidence must be between 0 and 1, got {confidence!r}")
        return self.ppf((1 - level) / 2), self.ppf((1 + level) / 2)

    def expect(
        self,
        func: Callable[[float], float] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> float:
        """The integral of `func`, by default x, from `lb` to `ub`; or its mean given that range.

        Of the options that SciPy hands to `quad`, only `epsrel` has an effect.
        """
        if func is not None and not callable(func):
            raise checks.wrong_kind("func", "a function", func)
        low = -math.inf if lb is None else checks.number("lb", lb)
        high = math.inf if ub is None else checks.number("ub", ub)
        tolerance = checks.number("epsrel", kwds.pop("epsrel", 1e-10))
        if unknown := set(kwds) - {"epsabs", "limit", "points"}:
            raise TypeError(f"expect got unknown arguments {sorted(unknown)}")
        if math.isnan(low) or math.isnan(high):
            raise ValueError(f"lb and ub must be numbers, got {lb} and {ub}")

        def values(x: Floats) -> Floats:
            return x if func is None else np.array([func(each) for each in x], dtype=np.float64)

        limits = min(low, high), max(low, high), tolerance if tolerance > 1e-13 else 1e-13
        total = self._core.expect(values, *limits)
        if not conditional:
            return np.float64(total if low <= high else -total)
        probability = self._core.expect(np.ones_like, *limits)
        return np.float64(total / probability if probability else math.nan)

    def to_scipy(self) -> Any:
        """The same distribution in SciPy's newer interface. Needs SciPy 1.16 or later."""
        self._require_density("to_scipy")
        from .scipy_interface import as_random_variable

        return as_random_variable(self)

    def _mean_of(self, f: Callable[[Floats], Floats]) -> float:
        return np.float64(self._core.expect(f, -math.inf, math.inf, 1e-11))

    def _require_density(self, what: str) -> None:
        if atoms := self._core.atoms():
            raise ValueError(
                f"{what} needs a distribution with a density, got one with {len(atoms)} atoms "
                f"that hold {sum(weight for _, weight in atoms):.3g} of the probability"
            )


class AngleDistribution(Distribution):
    """The distribution of a bearing from the mobile, on [0, 2π).

    It may have atoms. `pdf` leaves them out; `cdf`, `ppf`, `rvs` and the moments include them.
    """

    _towards_base: float

    def __init__(self, core: CoreDistribution, recipe: Recipe, direction: float) -> None:
        super().__init__(core, recipe)
        self._set(_towards_base=math.atan2(math.sin(direction), math.cos(direction)) + math.pi)

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        """The angles of positive probability, ascending, and their probabilities."""
        pairs = np.array(self._core.atoms()).reshape(-1, 2)
        return pairs[:, 0].copy(), pairs[:, 1].copy()

    def circmean(self) -> float:
        """The direction of the mean unit vector, in [0, 2π)."""
        angle = math.atan2(self._mean_of(np.sin), self._mean_of(np.cos))
        return np.float64((angle + math.tau) % math.tau)

    def circstd(self) -> float:
        """√(−2 ln R), where R is the length of the mean unit vector."""
        centre = self.circmean()
        spread = self._mean_of(lambda x: 2 * np.sin((x - centre) / 2) ** 2)  # 1 − R, if tiny too
        return np.float64(math.sqrt(-2 * math.log1p(-max(spread, 0))) if spread < 1 else math.inf)
