"""What every format is read into, and the choice among a map's layers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ._errors import MapError, NoMapError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ._workspace import Workspace

BROKEN, MISSING_NODES, UNTAGGED = "broken geometry", "missing nodes", "no building tag"
DEGREES = "OGC:CRS84"

_BUILDINGS = re.compile(r"building(?!.?part)|bldg|footprint|b[aâ]timent|geb(ä|ae)ude|edifici", re.I)


@dataclass
class Features:
    geometries: NDArray[Any]  # None where one is missing or cannot be read
    columns: dict[str, list[Any]]  # those that `Workspace.wants`
    crs: Any
    skipped: Counter[str] = field(default_factory=Counter)  # besides `geometries`

    def __post_init__(self) -> None:
        count = len(self.geometries)
        self.holes = np.full(count, None)  # courtyards that `geometries` does not show
        self.feet, self.tops = np.full((2, count), np.nan)  # z, where a feature has them

    def has_outlines(self) -> bool:
        polygons = shapely.get_dimensions(self.geometries) == 2
        return bool(polygons.any() or shapely.is_closed(self.geometries).any())


def read_layers(
    layers: Mapping[str, Callable[[], Features]],
    layer: str | None,
    workspace: Workspace,
    *,
    belong_together: bool = False,
) -> Features:
    """The layer that was asked for, or else the buildings': by its name, or as the only one with
    outlines. Layers whose names differ in digits alone are the tiles of one."""
    if layer is not None:
        if layer not in layers:
            raise NoMapError(f"has no layer {layer!r}: choose one of {listed(list(layers))}")
        return layers[layer]()
    if len(layers) == 1:
        return next(iter(layers.values()))()

    named = [name for name in layers if _BUILDINGS.search(name.rpartition("/")[2])]
    others = [name for name in layers if name not in named]
    found = _with_outlines(layers, named)
    unread = others if found else []
    found = found or _with_outlines(layers, others)
    if not found:
        raise NoMapError("has no buildings (no layer of polygons): export the buildings' outlines")
    parts, names = list(found.values()), listed(list(found))
    are_tiles = belong_together or len({re.sub(r"\d+", "", name) for name in found}) == 1
    if not are_tiles or any(part.crs != parts[0].crs for part in parts):
        raise MapError(
            f"has several layers that may hold buildings ({names}): choose one with layer= "
            "(--layer)"
        )
    if unread or len(parts) > 1:
        left = f", without {listed(unread)}" if unread else ""
        workspace.warnings.append(
            f"has several layers, and the buildings were taken from {names}{left}: choose "
            "otherwise with layer= (--layer)"
        )
    return _joined(parts)


def _with_outlines(
    layers: Mapping[str, Callable[[], Features]], names: Sequence[str]
) -> dict[str, Features]:
    found = {}
    for name in names:
        try:
            features = layers[name]()
        except NoMapError:
            continue
        if features.has_outlines():
            found[name] = features
    return found


def _joined(parts: Sequence[Features]) -> Features:
    columns: dict[str, list[Any]] = {name: [] for part in parts for name in part.columns}
    for part in parts:
        for name, values in columns.items():
            values += part.columns.get(name, [None] * len(part.geometries))
    geometries = np.concatenate([part.geometries for part in parts])
    whole = Features(geometries, columns, parts[0].crs, sum((p.skipped for p in parts), Counter()))
    for name in ("holes", "feet", "tops"):
        setattr(whole, name, np.concatenate([getattr(part, name) for part in parts]))
    return whole


def listed(names: Sequence[str], most: int = 20) -> str:
    return ", ".join(map(repr, names[:most])) + (", ..." if len(names) > most else "")
