"""Cities as random squares."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from .. import _core
from .._scene.scene import Scene, sample_scene
from .._support import checks
from .._support.immutable import Immutable

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .._support.checks import Seed


def _optional_list(name: str, value: object) -> tuple[float, ...] | None:
    return None if value is None else checks.number_list(name, value)


@dataclass(init=False, repr=False, unsafe_hash=True)
class BooleanModel(Immutable):
    """A city of squares whose centres are a Poisson process.

    Parameters
    ----------
    density_per_km2 : float
        Buildings per square kilometre.
    widths : float or sequence of float
        The widths that a building may have, in metres.
    orientations_deg : float or sequence of float, optional
        The angles that its walls may have, in degrees modulo 90. By default any, uniformly.
    width_weights, orientation_weights : sequence of float, optional
        Relative frequencies of the widths and of the orientations. By default equal.

    Examples
    --------
    >>> grid = fp.BooleanModel(200, widths=[15, 40], orientations_deg=0, width_weights=[3, 1])
    >>> print(f"{fp.Link(grid, 100).p_los:.2f}")
    0.58
    """

    density_per_km2: float
    widths: tuple[float, ...]
    orientations_deg: tuple[float, ...] | None
    width_weights: tuple[float, ...] | None
    orientation_weights: tuple[float, ...] | None

    def __init__(
        self,
        density_per_km2: float,
        widths: ArrayLike,
        orientations_deg: ArrayLike | None = None,
        *,
        width_weights: ArrayLike | None = None,
        orientation_weights: ArrayLike | None = None,
    ) -> None:
        self._set(
            density_per_km2=checks.number("density_per_km2", density_per_km2),
            widths=checks.number_list("widths", widths),
            orientations_deg=_optional_list("orientations_deg", orientations_deg),
            width_weights=_optional_list("width_weights", width_weights),
            orientation_weights=_optional_list("orientation_weights", orientation_weights),
        )
        self._to_core()  # which checks the values

    def sample_scene(self, bounds: ArrayLike, *, seed: Seed = None) -> Scene:
        """One random city within `bounds` = (xmin, ymin, xmax, ymax).

        It holds every square that reaches into the bounds, so there are no edge effects.
        """
        return sample_scene(core_mixture(self), bounds, seed)

    def _to_core(self) -> _core.BooleanModel:
        return _core.BooleanModel(
            self.density_per_km2,
            self.widths,
            self.orientations_deg,
            self.width_weights,
            self.orientation_weights,
        )

    def _arguments(self) -> dict[str, Any]:
        """The constructor's arguments, but for those left at None."""
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in vars(self).items()
            if value is not None
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(BooleanModel, **self._arguments()), ()

    def __repr__(self) -> str:
        return f"BooleanModel({', '.join(f'{k}={v}' for k, v in self._arguments().items())})"


@dataclass(init=False, repr=False, unsafe_hash=True)
class ModelMixture(Immutable):
    """A city in which each link lies in one of several models.

    Every condition on a link (ends outdoors, the line of sight, that a reflection arrives)
    reweights the models.

    Parameters
    ----------
    models : sequence of BooleanModel or ModelMixture
        A mixture among them is spread into its own models.
    weights : sequence of float
        Their relative frequencies.
    fitted : bool
        Marks a model that was fitted to a map. Its links have correlated blocking by default.

    Examples
    --------
    >>> park, centre = fp.BooleanModel(10, widths=15), fp.BooleanModel(300, widths=30)
    >>> city = fp.ModelMixture([park, centre], weights=[1, 3])
    >>> print(f"{fp.Link(city, 100).p_los:.2f}")
    0.43
    """

    models: tuple[BooleanModel, ...]
    weights: tuple[float, ...]
    fitted: bool

    def __init__(self, models: Iterable[Model], weights: ArrayLike, *, fitted: bool = False):
        models = checks.items("models", "models", models)
        parts = [checked_model(model, "each of models") for model in models]
        shares = checks.number_list("weights", weights)
        if len(parts) == len(shares):  # else the core says what is wrong
            spread = [
                (model, share * fraction)
                for part, share in zip(parts, shares, strict=True)
                for model, fraction in components(part)
            ]
            flat, shares = [model for model, _ in spread], tuple(share for _, share in spread)
        else:
            flat = [components(part)[0][0] for part in parts]
        self._set(models=tuple(flat), weights=shares, fitted=checks.flag("fitted", fitted))
        core_mixture(self)

    def sample_scene(self, bounds: ArrayLike, *, seed: Seed = None) -> Scene:
        """`BooleanModel.sample_scene` of one of the models, drawn by weight."""
        return sample_scene(core_mixture(self), bounds, seed)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(ModelMixture, fitted=self.fitted), (self.models, self.weights)

    def __repr__(self) -> str:
        fitted = ", fitted=True" if self.fitted else ""
        return f"ModelMixture({list(self.models)}, weights={list(self.weights)}{fitted})"


Model = BooleanModel | ModelMixture


def checked_model(model: object, name: str = "model") -> Model:
    if not isinstance(model, Model):
        raise checks.wrong_kind(name, "a BooleanModel or a ModelMixture", model)
    return model


def components(model: Model) -> list[tuple[BooleanModel, float]]:
    """Each plain model in `model`, with its probability."""
    if isinstance(model, BooleanModel):
        return [(model, 1.0)]
    scaled = [weight / max(model.weights) for weight in model.weights]
    total = math.fsum(scaled)
    return [(part, weight / total) for part, weight in zip(model.models, scaled, strict=True)]


def core_mixture(model: Model) -> _core.ModelMixture:
    if isinstance(model, BooleanModel):
        return _core.ModelMixture([model._to_core()], [1.0])
    return _core.ModelMixture([part._to_core() for part in model.models], model.weights)
