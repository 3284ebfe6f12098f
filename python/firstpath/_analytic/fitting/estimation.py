"""A mixture of models, by maximum likelihood on what traced links show."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import _core
from ..._model.model import BooleanModel, ModelMixture
from ..._scene.scene import Scene
from ..._support.optional import progress_bar
from .survey import Survey

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..._support.checks import Floats, Seed

DISTANCES = (25.0, 50.0, 100.0, 150.0, 200.0, 300.0)
LINKS = 40_000  # at each distance
COMPONENTS = 4
WIDTHS = np.round(np.geomspace(4, 512, 11), 1)
EDGES = np.append(2.0 ** np.arange(-2, 12, 0.5), [4096, 6000, 9000, 14000, 20000])  # of the bias

_STARTS = 4
_PER_UNIT = 0.01 / WIDTHS  # the search counts walls per 100 m, as densities vary too widely
_COVERAGE = _PER_UNIT * WIDTHS**2
_MAX_COVERAGE = 1.8  # of each width, so that all together stay within the models' limit


def fit(
    scene: Scene, *, region: ArrayLike | None = None, seed: Seed = 0, progress: bool = False
) -> ModelMixture:
    """The model that best explains links traced among these buildings.

    It traces outdoor links of 25 to 300 m, and fits a mixture of up to four models with uniform
    orientations and correlated blocking to their outcomes: a line of sight, a reflection of some
    bias, or nothing. `compare` shows how well that worked.

    Parameters
    ----------
    scene : Scene
    region : array_like, optional
        Where links lie: (xmin, ymin, xmax, ymax) or an (n, 2) outline. By default the buildings'
        convex hull less 150 m, or less on a small map.
    seed : int, numpy.random.Generator or None
    progress : bool
        Show a bar on standard error.

    Examples
    --------
    >>> scene = fp.BooleanModel(200, widths=20).sample_scene((0, 0, 800, 800), seed=1)
    >>> model = fp.fit(scene)
    >>> print(f"{fp.Link(model, 100).p_los:.1f}")
    0.6
    """
    survey = Survey(scene, region, seed)
    with progress_bar(progress, len(DISTANCES) + _STARTS + 1, "fitting") as bar:
        tallies = {}
        for distance in DISTANCES:
            if (tally := _tally(survey, distance)) is not None:
                tallies[distance] = tally
            bar.update()
        if len(tallies) < 2 or not any(tally[1:].any() for tally in tallies.values()):
            raise ValueError(
                "the region is too small or too open: outdoor links of 50 m must fit into it, and "
                "some must be blocked. Choose a larger region among the buildings"
            )
        parameters = _maximise(_Objective(tallies), bar.update)
    return _mixture(parameters)


def _tally(survey: Survey, distance: float) -> Floats | None:
    """Counts of links that are clear, reflected with a bias in each bin, and not heard."""
    bases, mobiles = survey.links(distance, LINKS)
    if len(bases) < LINKS // 20:
        return None
    arrivals = survey.scene.trace(bases, mobiles)
    outcome = np.where(arrivals.los, 0, 1 + np.searchsorted(EDGES, arrivals.bias))
    return np.bincount(outcome, minlength=EDGES.size + 2).astype(np.float64)


class _Objective:
    """The mean negative log-likelihood of the tallies, with its gradient.

    A component's row of parameters is the log of its share of the outdoor area, and then each
    width's walls per 100 m.
    """

    def __init__(self, tallies: dict[float, Floats]) -> None:
        self._tables = [_core.OutcomeTable(distance, EDGES, WIDTHS) for distance in tallies]
        counts = np.array(list(tallies.values()))
        counts /= counts.sum()
        # Dividing by the chance of being outdoors is one more outcome, with a negative count.
        self._counts = np.column_stack([-counts.sum(axis=1), counts])

    def __call__(self, flat: Floats) -> tuple[float, Floats]:
        rows = flat.reshape(-1, 1 + WIDTHS.size)
        weights = _weights(rows)
        # Axes: component, distance, outcome, and the chance followed by its derivatives.
        table = np.array([[t.chances(row[1:] * _PER_UNIT) for t in self._tables] for row in rows])
        table[:, :, 2:-1] = -np.diff(table[:, :, 2:], axis=2)  # from survivals to bins
        table *= weights[:, np.newaxis, np.newaxis, np.newaxis]
        table += 1e-7 * table[:, :, :1]  # so that no outcome is impossible
        chances = table[..., 0].sum(axis=0)
        gradient = -np.einsum("do,cdok->ck", self._counts / chances, table)
        gradient[:, 1:] = gradient[:, 1:] * _PER_UNIT + gradient[:, :1] * _COVERAGE
        return -np.sum(self._counts * np.log(chances)), gradient.ravel()


def _weights(rows: Floats) -> Floats:
    logs = rows[:, 0] + rows[:, 1:] @ _COVERAGE
    weights: Floats = np.exp(logs - logs.max())
    return weights


def _maximise(objective: _Objective, step_done: Callable[[], Any]) -> Floats:
    """A short search from each of several starts, and a long one from the best."""
    from scipy.optimize import minimize

    bounds = [(-12.0, 12.0), *((0.0, _MAX_COVERAGE / each) for each in _COVERAGE)] * COMPONENTS

    def search(start: Floats, steps: int) -> Any:
        options: Any = {"maxiter": steps, "maxcor": 30, "ftol": 1e-10, "gtol": 1e-7}
        result = minimize(
            objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        step_done()
        return result

    results = []
    for shift in range(_STARTS):  # from sparse to dense, with every pairing of density and size
        start = np.zeros((COMPONENTS, 1 + WIDTHS.size))
        for i, walls in enumerate(np.geomspace(0.1, 1.5, COMPONENTS)):
            first = 2 + (i + shift) % 4 * 2
            start[i, first : first + 2] = walls / 2
        results.append(search(start.ravel(), 100))
    best = min(results, key=lambda result: result.fun)
    parameters: Floats = search(best.x, 500).x.reshape(COMPONENTS, -1)
    return parameters


def _mixture(rows: Floats) -> ModelMixture:
    """Leaves out what is too slight to matter, as each width costs time in every link."""
    rows = rows[rows[:, 0] > rows[:, 0].max() + math.log(1e-3)]
    models = []
    for walls in rows[:, 1:]:
        walls[np.argmax(walls)] += 1e-4  # open ground still needs a building
        kept = walls > 2e-3 * walls.sum()
        densities = 1e6 * (walls * _PER_UNIT)[kept]
        shares = _rounded(densities / densities.sum())
        models.append(
            BooleanModel(_rounded(densities.sum())[0], WIDTHS[kept], width_weights=shares)
        )
    weights = _weights(rows)
    return ModelMixture(models, _rounded(weights / weights.sum()), fitted=True)


def _rounded(values: ArrayLike) -> list[float]:
    return [float(f"{value:.5g}") for value in np.atleast_1d(values)]
