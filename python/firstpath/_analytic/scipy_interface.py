"""Our distributions in SciPy's random-variable interface."""

from __future__ import annotations

from typing import Any

import scipy
import scipy.stats


class _Description:
    """What `scipy.stats.make_distribution` reads."""

    __make_distribution_version__ = "1.16.0"
    parameters = ()

    def __init__(self, source: Any) -> None:
        self.support = {"endpoints": source.support(), "inclusive": (True, True)}
        self.pdf, self.logpdf = source.pdf, source.logpdf
        self.cdf, self.logcdf = source.cdf, source.logcdf
        self.ccdf, self.logccdf = source.sf, source.logsf
        self.icdf, self.iccdf = source.ppf, source.isf
        self._source = source

    def entropy(self) -> float:
        return float(self._source.entropy())

    def moment(self, order: int, kind: str = "raw") -> float | None:
        if kind == "central":
            return float(self._source._core.central_moment(int(order)))
        return float(self._source.moment(int(order))) if kind == "raw" else None


def as_random_variable(source: Any) -> Any:
    if tuple(map(int, scipy.__version__.split(".")[:2])) < (1, 16):
        raise ImportError(f"to_scipy needs SciPy 1.16 or later, got {scipy.__version__}")
    description: Any = _Description(source)
    kind: Any = scipy.stats.make_distribution(description)
    # SciPy makes that class inside a function, where pickle cannot find it by its name.
    kind.__reduce__ = lambda self: (source.to_scipy, (), (None, _options(self)))
    return kind()


def _options(variable: Any) -> dict[str, Any]:
    return {name: getattr(variable, name) for name in ("tol", "validation_policy", "cache_policy")}
