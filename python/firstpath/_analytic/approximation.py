"""Familiar distributions matched to ours, and how far apart two distributions are."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._support import checks
from .distribution import AngleDistribution, Distribution

if TYPE_CHECKING:
    from .._support.checks import Floats

_RAREST = 34.0  # the log-odds of the last quantile that a divergence looks at: 2e-15


def _require_methods(name: str, value: object, *methods: str) -> None:
    if not all(callable(getattr(value, method, None)) for method in methods):
        raise checks.wrong_kind(name, "a continuous distribution, firstpath's or SciPy's", value)


def _method(distribution: Any, frozen_name: str, newer_name: str) -> Any:
    """SciPy's two interfaces name some methods differently."""
    return getattr(distribution, frozen_name, None) or getattr(distribution, newer_name)


def moment_match(distribution: Any, family: str) -> Any:
    """The member of a family with the same moments, as a frozen SciPy distribution.

    Parameters
    ----------
    distribution
        Ours or SciPy's, with a positive mean.
    family : {"gamma", "exponential", "halfnormal", "rayleigh"}
        The gamma matches the mean and the variance. The others match the mean.

    Examples
    --------
    >>> town = fp.BooleanModel(60, widths=[10, 20, 30, 40])
    >>> bias = fp.Link(town, 200).bias
    >>> gamma = fp.moment_match(bias, "gamma")
    >>> print(f"{bias.std():.1f} m, {gamma.std():.1f} m")
    438.4 m, 438.4 m
    """
    from scipy import stats

    _require_methods("distribution", distribution, "mean", "support")
    mean, variance = float(distribution.mean()), float(_method(distribution, "var", "variance")())
    families: dict[str, Callable[[], Any]] = {
        "gamma": lambda: stats.gamma(mean * mean / variance, scale=variance / mean),
        "exponential": lambda: stats.expon(scale=mean),
        "halfnormal": lambda: stats.halfnorm(scale=mean * math.sqrt(math.pi / 2)),
        "rayleigh": lambda: stats.rayleigh(scale=mean * math.sqrt(2 / math.pi)),
    }
    make = checks.choice("family", family, families)
    if not (0 < mean < math.inf and (family != "gamma" or 0 < variance < math.inf)):
        raise ValueError(
            f"distribution must have positive, finite moments, got mean {mean}, variance {variance}"
        )
    return make()


def _meets_a_gap(p: Any, q: AngleDistribution) -> bool:
    """Whether `p` has probability between the arcs of `q`, where a quadrature could miss it."""
    edges = np.array(q._core.breaks())
    middles, is_wide = (edges[:-1] + edges[1:]) / 2, np.diff(edges) > 1e-12  # else it is rounding
    gaps = middles[is_wide & np.isneginf(q.logpdf(middles))]
    with np.errstate(all="ignore"):
        return bool(np.any(p.logpdf(gaps) > math.log(1e-300)))


def kl_divergence(p: Any, q: Any) -> float:
    """The Kullback–Leibler divergence D(p ‖ q), in nats. Either may be ours or SciPy's.

    It is infinite where `p` has probability and `q` has none.

    Examples
    --------
    >>> from scipy import stats
    >>> print(f"{fp.kl_divergence(stats.norm(0, 1), stats.norm(1, 1)):.6f}")
    0.500000
    """
    for name, distribution in (("p", p), ("q", q)):
        _require_methods(name, distribution, "logpdf", "support")
        if isinstance(distribution, Distribution):
            distribution._require_density("kl_divergence")
    (low, high), (q_low, q_high) = p.support(), q.support()
    if p.cdf(q_low) > 0 or _method(p, "sf", "ccdf")(q_high) > 0:
        return math.inf
    if isinstance(q, AngleDistribution) and _meets_a_gap(p, q):
        return math.inf
    ppf, isf = _method(p, "ppf", "icdf"), _method(p, "isf", "iccdf")
    inside = np.nextafter(max(low, q_low), math.inf), np.nextafter(min(high, q_high), -math.inf)

    def log_ratio(x: Floats) -> Floats:
        x = np.clip(x, *inside)
        with np.errstate(all="ignore"):
            own = p.logpdf(x)
            return np.where(np.isfinite(own), own - q.logpdf(x), 0.0)

    if isinstance(p, AngleDistribution):
        # Its density jumps, and its own integral knows where. The 1 makes the tolerance absolute.
        return max(p._core.expect(lambda x: 1 + log_ratio(x), low, high, 1e-8) - 1, 0.0)

    # Over the log-odds of p's quantiles, no scale or singular end needs to be known.
    def integrand(odds: Floats) -> Any:
        tail = 1 / (1 + np.exp(np.abs(odds)))
        return log_ratio(ppf(tail) if odds[0] < 0 else isf(tail)) * tail * (1 - tail)

    breaks = [-_RAREST, -16, -8, -4, -2, -1, 0, 1, 2, 4, 8, 16, _RAREST]
    return max(_core.integrate(integrand, breaks, 1e-8, 1e-9), 0.0)
