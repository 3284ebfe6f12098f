"""What Python knows of a localizer and the core does not: its models as they were given, and where
on Earth its map is. The localizer's file keeps them as JSON."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._model import model_file
from .._model.model import BooleanModel, Model, ModelMixture
from .._scene.scene import Scene, wrap
from ..maps._footprints import MapScene


class Notes(NamedTuple):
    models: list[Model]  # none if the core chose them
    scene: Scene | None

    def encoded(self) -> bytes:
        fields: dict[str, Any] = {"models": [json.loads(model_file.encode(m)) for m in self.models]}
        if isinstance(scene := self.scene, MapScene):
            fields["map"] = scene._provenance()
        return json.dumps(fields).encode()


def decoded(text: bytes, native: _core.Localizer) -> Notes:
    settings = native.plan().settings
    native_scene, cities = settings.scene, settings.models
    scene = None if native_scene is None else wrap(native_scene)
    try:
        fields = json.loads(text or b"{}")
        models = [model_file.decode(json.dumps(each).encode()) for each in fields.get("models", [])]
        if len(models) not in (0, len(cities)):
            raise ValueError(f"they must list {len(cities)} models, got {len(models)}")
        if scene is not None and (place := fields.get("map")):
            scene = MapScene._from_provenance(scene, place)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise ValueError(f"the localizer file's notes are damaged: {error}") from None
    return Notes(models, scene)


def model_from(parts: list[Any]) -> Model:
    """From the core's components: a weight, a density per m², and tables of values and weights."""

    def plain(density: float, widths: Any, turns: Any) -> BooleanModel:
        optional = {}
        if len(widths) > 1:
            optional["width_weights"] = widths[:, 1]
        if len(turns):
            optional["orientations_deg"] = np.degrees(turns[:, 0]).round(10)
            optional["orientation_weights"] = turns[:, 1]
        return BooleanModel(float(f"{1e6 * density:.14g}"), widths[:, 0], **optional)

    models = [plain(*part[1:]) for part in parts]
    return models[0] if len(models) == 1 else ModelMixture(models, [part[0] for part in parts])
