"""Simpler models of the first reflection, to compare with."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from . import _core
from ._analytic.distribution import AngleDistribution, Distribution, Recipe
from ._model.model import Model, checked_model, core_mixture
from ._support import checks

__all__ = ["asymptotic_exponential", "elliptical_aoa", "tr38901_bias"]

# The mean and standard deviation of log10(excess delay in seconds): 3GPP TR 38.901 v19, 7.6.9.
_TR38901 = {
    "UMi": (-7.5, 0.5),
    "UMa": (-7.4, 0.2),
    "SMa": (-7.702, 0.4),
    "RMa": (-8.33, 0.26),
    "InH": (-8.6, 0.1),
    "InF": (-7.5, 0.4),
}


def _recipe(make: Callable[..., Distribution], *arguments: Any) -> Recipe:
    listed = ", ".join(map(repr, arguments))
    return Recipe(lambda: f"baselines.{make.__name__}({listed})", make, arguments)


def asymptotic_exponential(model: Model) -> Distribution:
    """The paper's exponential bias without blocking, of rate 2 λ E[W], in metres.

    For a mixture, the mixture of its models' exponentials.

    Examples
    --------
    >>> bias = fp.baselines.asymptotic_exponential(fp.BooleanModel(100, widths=20))
    >>> print(f"{bias.mean():.1f} m")
    250.0 m
    """
    core = _core.asymptotic_exponential(core_mixture(checked_model(model)))
    return Distribution(core, _recipe(asymptotic_exponential, model))


def elliptical_aoa(
    distance: float, max_path_length: float, direction: float = 0.0
) -> AngleDistribution:
    """The bearing of one scatterer that is uniform in the ellipse of the longest path.

    Examples
    --------
    >>> aoa = fp.baselines.elliptical_aoa(distance=200, max_path_length=300)
    >>> print(f"{np.degrees(aoa.circmean()):.1f}")  # towards the base
    180.0
    """
    arguments = (
        checks.number("distance", distance),
        checks.number("max_path_length", max_path_length),
        checks.number("direction", direction),
    )
    core = _core.elliptical_aoa(*arguments)
    return AngleDistribution(core, _recipe(elliptical_aoa, *arguments), arguments[2])


def tr38901_bias(scenario: str) -> Distribution:
    """3GPP's lognormal bias, in metres, for "UMi", "UMa", "SMa", "RMa", "InH" or "InF".

    Examples
    --------
    >>> bias = fp.baselines.tr38901_bias("UMi")
    >>> print(f"{bias.median():.2f} m")
    9.48 m
    """
    mean, deviation = checks.choice("scenario", scenario, _TR38901)
    ln10 = math.log(10)
    core = _core.lognormal(mean * ln10 + math.log(_core.SPEED_OF_LIGHT), deviation * ln10)
    return Distribution(core, _recipe(tr38901_bias, scenario))
