"""Distributions that behave like SciPy's frozen ones."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.immutable import lazy
from .._support.output import produce
from .frozen import Frozen, argument_of

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._core import Distribution as CoreDistribution
    from .._support.checks import Floats, Size


class Recipe(NamedTuple):
    """How a distribution was made, for `repr` and `pickle`."""

    text: Callable[[], str]
    make: Callable[..., Distribution]
    arguments: tuple[Any, ...]


def _evaluate(core: CoreDistribution, function: int, x: ArrayLike, out: Floats | None) -> Any:
    array = checks.floats(argument_of(function), x)
    return produce(partial(core.fill, function, array), array.shape, out, array)


class Distribution(Frozen):
    """A distribution with the methods of a frozen SciPy one.

    Get one from a `Link` or from `baselines`. The elementwise methods take a number or an array of
    any shape, and may write into a float64 array `out` of that shape. Each builds its table on its
    first call.

    Examples
    --------
    >>> town = fp.BooleanModel(60, widths=[10, 20, 30, 40])
    >>> bias = fp.Link(town, 200).bias
    >>> bias.cdf([10, 100, 1000]).round(3)
    array([0.054, 0.316, 0.919])
    >>> print(f"{bias.median():.0f} m")
    207 m
    """

    _core: CoreDistribution
    _recipe: Recipe

    def __init__(self, core: CoreDistribution, recipe: Recipe) -> None:
        self._set(_core=core, _recipe=recipe, _evaluate=core.evaluator(partial(_evaluate, core)))

    def __repr__(self) -> str:
        return self._recipe.text()

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe.make, self._recipe.arguments

    def _draw(self, key: int, size: Size | None, out: Floats | None) -> Any:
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

    Examples
    --------
    >>> grid = fp.BooleanModel(100, widths=20, orientations_deg=0)
    >>> angles, probabilities = fp.Link(grid, 200).aoa.atoms
    >>> np.degrees(angles), probabilities.round(3)
    (array([  0., 180.]), array([0.231, 0.231]))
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
