"""A localizer's arguments by name, to and from the core's plan of a site."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._model.model import BooleanModel, Model, ModelMixture, checked_model, core_mixture
from .._support import checks
from . import arguments

if TYPE_CHECKING:
    from .._support.checks import Floats

# Arguments with a value for each anchor, and the fields of the core's anchors that hold them.
FOR_EACH = {
    "noise_std": "noise_std",
    "offsets": "offset",
    "angle_std": "angle_std",
    "penetration_bias": "penetration_bias",
    "offset_error": "offset_error",
    "sight_distance": "sight_distance",
    "penetration_slope": "penetration_slope",
}
_NUMBERS = (
    "reach",
    "map_error",
    "penetration",
    "shared_error",
    "range_scale",
    "frequency",
    "margin_db",
    "wall_bias",
    "wall_opacity",
)
_ANGLES_AT = {"receiver": _core.AnglesAt.receiver, "anchor": _core.AnglesAt.anchor}


def to_core(given: dict[str, Any]) -> tuple[_core.SitePlan, list[Model]]:
    """The plan, and the distinct models that its anchors number."""
    places, scene = arguments.anchor_places(given["anchors"]), arguments.scene(given["scene"])
    anchors = np.empty(len(places), _core.ANCHOR)
    anchors["x"], anchors["y"], anchors["z"] = places.T
    models, anchors["model"] = _distinct_models(given.get("model"), len(places))
    for name, field in FOR_EACH.items():
        anchors[field] = _for_each(name, given[name], len(places))

    settings = _core.LocalizerSettings()
    settings.scene = None if scene is None else scene._native
    settings.models = [core_mixture(each) for each in models]
    for name in _NUMBERS:
        setattr(settings, name, checks.number(name, given[name]))
    if given["clutter"] is not None:
        settings.clutter = checks.number("clutter", given["clutter"])
    settings.z, settings.highest_z = arguments.heights(given["z"])
    settings.map_shift = arguments.shift(given["map_shift"])
    settings.calibration_errors = _calibration_errors(given["calibration_errors"], len(places))
    settings.bounds = arguments.box(given["bounds"])
    settings.bounces = checks.integer("bounces", given["bounces"], 0, 5)
    settings.angles_at = checks.choice("angles_at", given["angles_at"], _ANGLES_AT)
    return _core.SitePlan(anchors, settings), models


def from_core(plan: _core.SitePlan) -> dict[str, Any]:
    """All arguments but the scene and the model. Arrays are read-only."""
    anchors, settings = plan.anchors, plan.settings
    arrays: dict[str, Any] = {name: anchors[field].copy() for name, field in FOR_EACH.items()}
    arrays["anchors"] = np.column_stack([anchors[axis] for axis in "xyz"])
    arrays["calibration_errors"] = settings.calibration_errors.reshape(-1, len(anchors), 4)
    for array in arrays.values():
        array.flags.writeable = False
    for name in "angle_std", "sight_distance", "calibration_errors":
        if np.isnan(arrays[name]).all():
            arrays[name] = None
    return {
        **arrays,
        **{
            name: getattr(settings, name) for name in (*_NUMBERS, "clutter", "bounces", "map_shift")
        },
        "z": settings.z if settings.highest_z is None else (settings.z, settings.highest_z),
        "bounds": settings.bounds and tuple(settings.bounds),
        "angles_at": settings.angles_at.name,
    }


def selected(given: dict[str, Any], anchors: Any) -> dict[str, Any]:
    """A localizer's attributes, for the anchors that this index picks."""
    names = [name for name in ("anchors", *FOR_EACH) if given[name] is not None]
    some = {name: given[name][anchors] for name in names}
    if given["calibration_errors"] is not None:
        some["calibration_errors"] = given["calibration_errors"][:, anchors]
    if isinstance(models := given.get("model"), tuple):
        some["model"] = [models[i] for i in np.arange(len(models))[anchors]]
    return given | some


def _for_each(name: str, value: object, count: int) -> Floats:
    if isinstance(value, (bool, np.bool_)):
        raise checks.wrong_kind(name, "real numbers", value)
    array = checks.measured(name, value)
    if array.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must be one number, or one for each of the {count} anchors, "
            f"got shape {array.shape}"
        )
    return np.broadcast_to(array, count)


def _calibration_errors(value: object, count: int) -> Floats:
    if value is None:
        return arguments.ABSENT
    array = checks.floats("calibration_errors", value)
    if array.shape[1:] != (count, 4):
        raise ValueError(f"calibration_errors must have shape (K, {count}, 4), got {array.shape}")
    return array


def _distinct_models(model: object, count: int) -> tuple[list[Model], list[int]]:
    """The models, and which of them each anchor has."""
    if model is None:
        return [], [0] * count
    if isinstance(model, (BooleanModel, ModelMixture)):
        return [model], [0] * count
    given = [checked_model(each) for each in checks.items("model", "models, or one", model)]
    if len(given) != count:
        raise ValueError(
            f"model must be one, or one for each of the {count} anchors, got {len(given)}"
        )
    numbers = {each: k for k, each in enumerate(dict.fromkeys(given))}
    return list(numbers), [numbers[each] for each in given]
