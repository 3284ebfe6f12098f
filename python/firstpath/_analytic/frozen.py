"""The methods of a frozen SciPy distribution that take arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import Function
from .._support import checks
from .._support.immutable import Immutable

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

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


def argument_of(function: int) -> str:
    return "q" if function in (_PPF, _ISF) else "x"


class Frozen(Immutable):
    """A subclass provides the first two."""

    if TYPE_CHECKING:

        def _evaluate(self, function: int, x: ArrayLike, out: Floats | None, /) -> Any: ...
        def _draw(self, key: int, size: Size | None, out: Floats | None, /) -> Any: ...

    def pdf(self, x: ArrayLike, *, out: Floats | None = None) -> Any:
        """The probability density."""
        return self._evaluate(_PDF, x, out)

    def logpdf(self, x: ArrayLike, *, out: Floats | None = None) -> Any:
        """The logarithm of the density, also where that underflows."""
        return self._evaluate(_LOGPDF, x, out)

    def cdf(self, x: ArrayLike, *, out: Floats | None = None) -> Any:
        """P(X ≤ x)."""
        return self._evaluate(_CDF, x, out)

    def logcdf(self, x: ArrayLike, *, out: Floats | None = None) -> Any:
        """log P(X ≤ x)."""
        return self._evaluate(_LOGCDF, x, out)

    def sf(self, x: ArrayLike, *, out: Floats | None = None) -> Any:
        """P(X > x)."""
        return self._evaluate(_SF, x, out)

    def logsf(self, x: ArrayLike, *, out: Floats | None = None) -> Any:
        """log P(X > x)."""
        return self._evaluate(_LOGSF, x, out)

    def ppf(self, q: ArrayLike, *, out: Floats | None = None) -> Any:
        """The least x with cdf(x) ≥ q."""
        return self._evaluate(_PPF, q, out)

    def isf(self, q: ArrayLike, *, out: Floats | None = None) -> Any:
        """The least x with sf(x) ≤ q."""
        return self._evaluate(_ISF, q, out)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The ends of the interval with this probability and equal tails."""
        level = checks.floats("confidence", confidence)
        if np.any((level < 0) | (level > 1)):
            raise ValueError(f"confidence must be between 0 and 1, got {confidence!r}")
        return self.ppf((1 - level) / 2), self.ppf((1 + level) / 2)

    def rvs(
        self,
        size: Size | None = None,
        random_state: Seed | np.random.RandomState = None,
        *,
        seed: Seed = None,
        out: Floats | None = None,
    ) -> Any:
        """Random draws. `seed` is another name for `random_state`.

        With neither, they follow `numpy.random.seed`, as SciPy's do.
        """
        if seed is not None and random_state is not None:
            raise TypeError("give either seed or random_state, got both")
        if seed is not None:
            key = checks.random_key(seed)
        elif random_state is not None:
            key = checks.random_key(random_state, "random_state")
        else:
            key = int(np.random.randint(2**64, dtype=np.uint64))  # noqa: NPY002
        return self._draw(key, size, out)
