"""A link between a base and a mobile in a random city."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from .. import _core
from .._model.link_settings import Settings, default_blocking
from .._model.model import Model, checked_model, core_mixture
from .._scene.arrivals import Arrivals, from_records
from .._simulation.simulate import simulate
from .._support import checks
from .._support.immutable import Immutable, lazy
from .distribution import AngleDistribution, Distribution, Recipe

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import ArrayLike

    from .._support.checks import Seed, Size


class Link(Immutable):
    """The first single-bounce reflection between two points of a random city.

    Parameters
    ----------
    model : BooleanModel or ModelMixture
        The city.
    distance : float
        From the base to the mobile, in metres.
    direction : float
        In radians. The base is at −distance/2 and the mobile at +distance/2 along it.
    blocking : {"none", "independent", "correlated"}, optional
        "independent" gives each leg its own buildings, as the paper does. "correlated" is true
        blocking, with both ends outdoors. The default is "correlated" if `los` needs it or the
        model was fitted to a map, and otherwise "independent".
    los : {"any", "blocked", "clear"}
        What is given about the line of sight.
    max_path_length : float
        Longer paths are not heard.

    Examples
    --------
    >>> town = fp.BooleanModel(60, widths=[10, 20, 30, 40])
    >>> link = fp.Link(town, distance=200, los="blocked")
    >>> print(f"{link.p_reflection:.2f} of such links have a reflection")
    0.61 of such links have a reflection
    >>> print(f"half of those are over {link.bias.median():.0f} m late")
    half of those are over 307 m late
    """

    _model: Model
    _settings: Settings
    _core: _core.Link

    def __init__(
        self,
        model: Model,
        distance: float,
        direction: float = 0.0,
        *,
        blocking: Literal["none", "independent", "correlated"] | None = None,
        los: Literal["any", "blocked", "clear"] = "any",
        max_path_length: float = math.inf,
    ) -> None:
        model = checked_model(model)
        settings = Settings(
            checks.number("distance", distance),
            checks.number("direction", direction),
            default_blocking(model, los) if blocking is None else blocking,
            los,
            checks.number("max_path_length", max_path_length),
        )
        core = _core.Link(core_mixture(model), settings.to_core())
        self._set(_model=model, _settings=settings, _core=core)

    def __repr__(self) -> str:
        return _describe(self._model, self._settings)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Link, **self._settings._asdict()), (self._model,)

    @property
    def model(self) -> Model:
        """The city."""
        return self._model

    @property
    def distance(self) -> float:
        """From the base to the mobile, in metres."""
        return self._settings.distance

    @property
    def direction(self) -> float:
        """From the base to the mobile, in radians."""
        return self._settings.direction

    @property
    def blocking(self) -> str:
        """The blocking in use, also when it was left to the default."""
        return self._settings.blocking

    @property
    def los(self) -> str:
        """What is given about the line of sight."""
        return self._settings.los

    @property
    def max_path_length(self) -> float:
        """The longest path that is heard, in metres."""
        return self._settings.max_path_length

    @lazy
    def bias(self) -> Distribution:
        """The first reflection's length less the distance, in metres, given that one arrives."""
        return Distribution(self._core.bias(), self._recipe("bias"))

    @lazy
    def path_length(self) -> Distribution:
        """The first reflection's length, in metres, given that one arrives."""
        return Distribution(self._core.path_length(), self._recipe("path_length"))

    @lazy
    def toa(self) -> Distribution:
        """The first reflection's time of flight, in seconds, given that one arrives."""
        return Distribution(self._core.toa(), self._recipe("toa"))

    @lazy
    def aoa(self) -> AngleDistribution:
        """The bearing from the mobile to the first reflection, given that one arrives."""
        return AngleDistribution(self._core.aoa(), self._recipe("aoa"), self.direction)

    def aoa_given(self, path_length: float) -> AngleDistribution:
        """That bearing at a given path length. All atoms, unless orientations are uniform."""
        length = checks.number("path_length", path_length)
        recipe = self._recipe("aoa_given", length)
        return AngleDistribution(self._core.aoa_given(length), recipe, self.direction)

    def expected_reflections(
        self, shortest: float | None = None, longest: float | None = None
    ) -> float:
        """The mean number of visible reflections between two path lengths. It may be infinite."""
        return self._core.expected_reflections(
            0.0 if shortest is None else checks.number("shortest", shortest),
            math.inf if longest is None else checks.number("longest", longest),
        )

    def reflection_count(self, shortest: float | None = None, longest: float | None = None) -> Any:
        """A frozen SciPy Poisson of that mean. Exact for one model without correlated blocking."""
        from scipy.stats import poisson

        mean = self.expected_reflections(shortest, longest)
        if math.isinf(mean):
            raise ValueError(
                'longest must be finite with blocking="none", or the mean count is infinite, '
                f"got {longest}"
            )
        return poisson(mean)

    @property
    def p_reflection(self) -> float:
        """The probability that at least one reflection arrives, under the link's conditions."""
        return self._core.p_reflection()

    @property
    def p_los(self) -> float:
        """The probability of a line of sight, whatever `los` is."""
        return self._core.p_los()

    def visibility(self, points: ArrayLike) -> Any:
        """The probability that both legs by way of each point, of shape (..., 2), are clear."""
        array = checks.points("points", points)
        return self._core.visibility(array).reshape(array.shape[:-1])[()]

    def sample(self, size: Size, *, seed: Seed = None) -> Arrivals:
        """Joint draws from the analytical law of the first reflection, given that one arrives.

        With ``los="any"`` the line of sight is drawn independently, with the chance `p_los`.
        """
        shape = checks.shape(size)
        records = self._core.sample(checks.random_key(seed), math.prod(shape))
        return from_records(records.reshape(shape))

    def simulate(
        self,
        size: Size,
        *,
        seed: Seed = None,
        workers: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> Arrivals:
        """Random cities that meet the link's conditions, traced. Some have no reflection.

        Parameters
        ----------
        size : int or tuple of int
            How many cities.
        seed : int or numpy.random.Generator, optional
            A seed gives the same arrays whatever `workers` and `executor` are.
        workers : int, optional
            How many threads to use. By default, one for each core that the process may use, or one
            for each of an executor's tasks.
        executor : concurrent.futures.Executor, optional
            Does the work in short tasks, in other processes or on other machines.
        progress : bool
            Show a progress bar on standard error.
        """
        return simulate(
            self._model,
            self._settings,
            size,
            seed=seed,
            workers=workers,
            executor=executor,
            progress=progress,
        )

    def _recipe(self, name: str, *arguments: float) -> Recipe:
        model, settings = self._model, self._settings  # not self, which would be a cycle
        call = "".join(f"({each})" for each in arguments)
        return Recipe(
            lambda: f"{_describe(model, settings)}.{name}{call}",
            _distribution_of,
            (model, settings._asdict(), name, *arguments),
        )


def _describe(model: Model, settings: Settings) -> str:
    defaults = {"direction": 0.0, "los": "any", "max_path_length": math.inf}
    shown = (f"{k}={v!r}" for k, v in settings._asdict().items() if defaults.get(k) != v)
    return f"Link({model!r}, {', '.join(shown)})"


def _distribution_of(model: Model, settings: dict[str, Any], name: str, *arguments: float) -> Any:
    member = getattr(Link(model, **settings), name)
    return member(*arguments) if arguments else member
