"""A model beside links that are traced on a map."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from ..._model.model import Model, checked_model, components
from ..._scene.scene import Scene
from ..._support import checks
from ..link import Link
from .survey import Survey

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..._support.checks import Floats, Seed
    from ..distribution import Distribution

LINKS = 40_000  # at each distance
_DIRECTIONS = 16  # over which a model with discrete orientations is averaged


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Columns with one entry for each distance. It prints as a table.

    All but the line of sight are of the blocked links. What the map has no example of is NaN.

    Attributes
    ----------
    distance : ndarray
    p_los_model, p_los_map : ndarray
    p_reflection_model, p_reflection_map : ndarray
    median_bias_model, median_bias_map : ndarray
        In metres.
    ks : ndarray
        The Kolmogorov–Smirnov distance between the model's bias and the map's.
    reflections : ndarray
        How many traced biases that rests on.

    Examples
    --------
    >>> town = fp.BooleanModel(200, widths=20)
    >>> scene = town.sample_scene((0, 0, 800, 800), seed=1)
    >>> table = fp.compare(scene, town, distances=[50, 100])
    >>> table.distance, table.p_los_model.round(2)
    (array([ 50., 100.]), array([0.84, 0.65]))
    """

    distance: Floats
    p_los_model: Floats
    p_los_map: Floats
    p_reflection_model: Floats
    p_reflection_map: Floats
    median_bias_model: Floats
    median_bias_map: Floats
    ks: Floats
    reflections: Floats

    def __repr__(self) -> str:
        row = "{:8.0f}{:9.3f}{:7.3f}{:9.3f}{:7.3f}{:10.1f}{:8.1f}{:8.3f}{:9.0f}"
        columns = (getattr(self, field.name) for field in fields(self))
        return "\n".join(
            [
                "distance          P(LOS)   P(reflection)   median bias (m)      KS   traced",
                "     (m)    model    map    model    map     model     map           biases",
                *(row.format(*values) for values in zip(*columns, strict=True)),
            ]
        )


def compare(
    scene: Scene,
    model: Model,
    distances: ArrayLike = (50, 100, 200),
    *,
    region: ArrayLike | None = None,
    seed: Seed = 1,
) -> Comparison:
    """Traces fresh outdoor links in all directions, and sets the model's figures beside theirs.

    The model has correlated blocking, as the map does. `region` is that of `fit`.

    Examples
    --------
    >>> town = fp.BooleanModel(200, widths=20)
    >>> scene = town.sample_scene((0, 0, 800, 800), seed=1)
    >>> table = fp.compare(scene, town, distances=100)
    >>> abs(table.p_los_model - table.p_los_map) < 0.1
    array([ True])
    """
    lengths = checks.number_list("distances", distances)
    if not 1 <= len(lengths) <= 1000:
        raise ValueError(f"distances must have 1 to 1000 values, got {len(lengths)}")
    turns = (
        1
        if all(m.orientations_deg is None for m, _ in components(checked_model(model)))
        else _DIRECTIONS
    )
    directions = (np.arange(turns) + 0.382) * math.pi / 2 / turns  # off the round angles
    links = [
        [Link(model, d, direction, los="blocked") for direction in directions] for d in lengths
    ]
    survey = Survey(scene, region, seed)
    return Comparison(*np.transpose([_row(survey, each) for each in links]))


def _row(survey: Survey, links: list[Link]) -> list[float]:
    from scipy.optimize import brentq

    distance = links[0].distance
    blocked = np.array([1 - link.p_los for link in links]) + 1e-300
    reflected = blocked * [link.p_reflection for link in links] + 1e-300
    biases: list[Distribution] = [link.bias for link in links]

    def cdf(x: ArrayLike) -> Floats:
        return np.average([bias.cdf(x) for bias in biases], axis=0, weights=reflected)

    median = brentq(lambda x: float(cdf(x)) - 0.5, 0, max(bias.ppf(0.6) for bias in biases))
    arrivals = survey.scene.trace(*survey.links(distance, LINKS))
    without_los = arrivals.bias[~arrivals.los]
    traced = np.sort(without_los[np.isfinite(without_los)])
    gaps = cdf(traced) * traced.size - np.arange(traced.size)
    return [
        distance,
        1 - blocked.mean(),
        arrivals.los.mean() if len(arrivals) else math.nan,
        reflected.sum() / blocked.sum(),
        traced.size / without_los.size if without_los.size else math.nan,
        median,
        np.median(traced) if traced.size else math.nan,
        max(gaps.max(), 1 - gaps.min()) / traced.size if traced.size else math.nan,
        traced.size,
    ]
