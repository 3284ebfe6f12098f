"""Models as JSON files."""

from __future__ import annotations

import os
import reprlib
from typing import Any

from .._support.files import path_text, replacing
from .model import BooleanModel, Model, ModelMixture, checked_model

FORMAT = 1
MAX_BYTES = 10_000_000

_PLAIN_KEYS = (
    {"density_per_km2", "widths"},
    {"orientations_deg", "width_weights", "orientation_weights"},
)
_MIXTURE_KEYS = {"models", "weights"}, {"fitted"}


def encode(model: Model) -> bytes:
    import json

    if isinstance(model, BooleanModel):
        fields = model._arguments()
    else:
        models = [part._arguments() for part in model.models]
        fields = {"models": models, "weights": model.weights, "fitted": model.fitted}
    text = json.dumps({"format": FORMAT, **fields}, indent=2) + "\n"
    if len(text) > MAX_BYTES:
        raise ValueError(f"a model file must be at most 10 MB, got {len(text)} bytes")
    return text.encode()


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Writes a model as JSON. The file is written whole or not at all.

    Examples
    --------
    >>> fp.save_model(fp.BooleanModel(60, widths=[10, 20]), "town.json")
    """
    content = encode(checked_model(model))
    with replacing(path) as stream:
        stream.write(content)


def load_model(path: str | os.PathLike[str]) -> Model:
    """Reads what `save_model` wrote. A fault in the content is a ValueError naming the file.

    Examples
    --------
    >>> town = fp.BooleanModel(60, widths=[10, 20])
    >>> fp.save_model(town, "town.json")
    >>> fp.load_model("town.json") == town
    True
    """
    name = path_text("path", path)
    with open(name, "rb") as stream:
        content = stream.read(MAX_BYTES + 1)
    try:
        return decode(content)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name}: {error}") from None


def decode(content: bytes) -> Model:
    import json

    if len(content) > MAX_BYTES:
        raise ValueError("a model file must be at most 10 MB, and this one is larger")
    if not content.strip():
        raise ValueError("the file is empty")
    try:
        document = json.loads(content, object_pairs_hook=_unique)  # it detects UTF-8, 16 and 32
    except RecursionError:
        raise ValueError("not a model file: it is nested too deeply") from None
    except (UnicodeDecodeError, json.JSONDecodeError) as error:
        raise ValueError(f"not valid JSON: cut short, mistyped or no model ({error})") from None

    if not isinstance(document, dict) or "format" not in document:
        raise ValueError('not a firstpath model file: it lacks "format": 1')
    version = document.pop("format")
    if type(version) not in (int, float) or not version >= 1:
        raise ValueError(f'"format" must be the number 1, got {reprlib.repr(version)}')
    if version != FORMAT:
        raise ValueError(f"its format {version} is newer than this firstpath's {FORMAT}: upgrade")
    if "models" not in document:
        return _plain_model(document)
    _check_keys(document, *_MIXTURE_KEYS)
    if not isinstance(document["models"], list) or type(document.get("fitted", False)) is not bool:
        raise ValueError('"models" must be a list, and "fitted" true or false')
    return ModelMixture(**{**document, "models": [_plain_model(m) for m in document["models"]]})


def _plain_model(fields: Any) -> BooleanModel:
    _check_keys(fields, *_PLAIN_KEYS)
    return BooleanModel(**fields)


def _check_keys(fields: Any, required: set[str], optional: set[str]) -> None:
    if not isinstance(fields, dict):
        raise ValueError(f"a model must be a JSON object, got a {type(fields).__name__}")
    if missing := required - set(fields):
        raise ValueError(f"not a firstpath model: it lacks {', '.join(sorted(missing))}")
    if unknown := set(fields) - required - optional:
        raise ValueError(f"unknown field {min(unknown)[:60]!r}")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise ValueError(f"the field {key[:60]!r} is given twice")
        fields[key] = value
    return fields
