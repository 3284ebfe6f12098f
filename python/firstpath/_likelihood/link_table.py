"""The first reflection on arrays of links."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import _core
from .._analytic.frozen import Frozen, argument_of
from .._model.link_settings import Settings, default_blocking
from .._model.model import Model, checked_model, core_mixture
from .._scene.arrivals import Arrivals, from_records
from .._support import checks
from .._support.immutable import Immutable
from .._support.output import produce

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._support.checks import Floats, Seed, Size


class LinkTable(Immutable):
    """What `Link` gives, for arrays of links that each have their own length and direction.

    The constructor tabulates the first reflection over distance and direction, on every core, so
    that each link is a look-up. In the methods `distance` and `direction` broadcast together, and
    a NaN gives NaN for that link alone. A link that `Link` would refuse is refused here too.

    Parameters
    ----------
    model : BooleanModel or ModelMixture
        The city.
    max_distance : float
        The longest link, in metres. A longer one is an error.
    blocking : {"none", "independent", "correlated"}, optional
    los : {"any", "blocked", "clear"}
    max_path_length : float
        As in `Link`.

    Examples
    --------
    >>> table = fp.LinkTable(fp.BooleanModel(60, widths=[10, 20, 30, 40]), los="blocked")
    >>> table.bias([50, 200]).median().round()
    array([382., 307.])
    >>> table.sample([50, 200, 400], direction=np.pi / 2, seed=1).aoa.shape
    (3,)
    """

    model: Model
    max_distance: float
    blocking: str
    los: str
    max_path_length: float
    _core: _core.LinkTable

    def __init__(
        self,
        model: Model,
        *,
        max_distance: float = 1000.0,
        blocking: Literal["none", "independent", "correlated"] | None = None,
        los: Literal["any", "blocked", "clear"] = "any",
        max_path_length: float = math.inf,
    ) -> None:
        self._set(
            model=checked_model(model),
            max_distance=checks.number("max_distance", max_distance),
            blocking=default_blocking(model, los) if blocking is None else blocking,
            los=los,
            max_path_length=checks.number("max_path_length", max_path_length),
        )
        longest = Settings(self.max_distance, 0.0, self.blocking, los, self.max_path_length)
        self._set(_core=_core.LinkTable(core_mixture(model), longest.to_core()))

    def _options(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("model", "_core")}

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._options().items())
        return f"LinkTable({self.model!r}, {options})"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(LinkTable, **self._options()), (self.model,)

    def bias(self, distance: ArrayLike, direction: ArrayLike = 0.0) -> Biases:
        """Each link's bias in metres, given a reflection, as a frozen SciPy distribution.

        It has `pdf`, `logpdf`, `cdf`, `logcdf`, `sf`, `logsf`, `ppf`, `isf`, `interval`, `rvs`,
        `mean`, `std`, `var`, `median` and `support`. Their arguments broadcast with the links.
        """
        distance, direction = (
            checks.floats("distance", distance),
            checks.floats("direction", direction),
        )
        is_unread = not self._core.is_oriented() and direction.shape == distance.shape
        if is_unread and direction.size > 1 and np.isfinite(direction).all():
            direction = 0.0  # which saves a copy
        return Biases(self, distance, direction)

    def p_los(self, distance: ArrayLike, direction: ArrayLike = 0.0) -> Any:
        """The probability of a line of sight, whatever `los` is."""
        return Biases(self, distance, direction)._summary(_core.Summary.p_los)

    def p_reflection(self, distance: ArrayLike, direction: ArrayLike = 0.0) -> Any:
        """The probability that at least one reflection arrives, under the table's conditions."""
        return Biases(self, distance, direction)._summary(_core.Summary.p_reflection)

    def sample(
        self, distance: ArrayLike, direction: ArrayLike = 0.0, *, seed: Seed = None
    ) -> Arrivals:
        """A joint draw of each link's first reflection, given that one arrives, as `Link.sample`.

        Each `point` is measured from its own link's midpoint.
        """
        shape, links = Biases(self, distance, direction)._broadcast()
        records = self._core.sample(checks.random_key(seed), links, math.prod(shape))
        return from_records(records.reshape(shape))


class Biases(Frozen):
    """The biases of an array of links. See `LinkTable.bias`."""

    _table: LinkTable
    _links: dict[str, Floats]

    def __init__(self, table: LinkTable, distance: ArrayLike, direction: ArrayLike) -> None:
        given = {"distance": distance, "direction": direction}
        # Copies, so that what was checked cannot change.
        links = {name: checks.floats(name, value).copy() for name, value in given.items()}
        self._set(_table=table, _links=links)
        table._core.check(self._broadcast()[1])

    def __repr__(self) -> str:
        links = (
            np.array2string(each, threshold=6, separator=", ") for each in self._links.values()
        )
        return f"{self._table!r}.bias({', '.join(links)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return self._table.bias, tuple(self._links.values())

    def _broadcast(
        self, size: Size | None = None, **arguments: Floats
    ) -> tuple[tuple[int, ...], list[Floats]]:
        shape, arrays = checks.broadcast(arguments | self._links, size)
        return shape, list(arrays.values())

    def _evaluate(self, function: int, x: ArrayLike, out: Floats | None) -> Any:
        name = argument_of(function)
        shape, (values, *links) = self._broadcast(None, **{name: checks.floats(name, x)})
        return produce(partial(self._table._core.fill, function, values, links), shape, out, values)

    def _draw(self, key: int, size: Size | None, out: Floats | None) -> Any:
        shape, links = self._broadcast(getattr(out, "shape", None) if size is None else size)
        return produce(partial(self._table._core.sample_biases, key, links), shape, out)

    def _summary(self, which: _core.Summary) -> Any:
        return self._evaluate(int(which), 0.0, None)

    def mean(self) -> Any:
        """The means."""
        return self._summary(_core.Summary.mean)

    def std(self) -> Any:
        """The standard deviations."""
        return self._summary(_core.Summary.std)

    def var(self) -> Any:
        """The variances."""
        return self.std() ** 2

    def median(self) -> Any:
        """The medians."""
        return self.ppf(0.5)

    def support(self) -> tuple[Any, Any]:
        """The least and the greatest values."""
        return self.ppf(0.0), self.ppf(1.0)
