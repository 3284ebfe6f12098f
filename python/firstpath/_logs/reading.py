"""From two tables to a log for each receiver."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._scene.scene import Scene
from .._support import checks
from . import places
from .arrays import Arrays
from .columns import checked_columns
from .epochs import find_epochs
from .layout import find_layout, ranges_kind
from .measurements import read_measurements, without_void_rows
from .names import Names, possible_names
from .plausibility import check_units, remove_markers
from .sources import open_table
from .tags import find_tags
from .times import SECOND

if TYPE_CHECKING:
    from collections.abc import Mapping

    from .._support.checks import Floats
    from .epochs import Epochs
    from .layout import Layout
    from .measurements import Measurements
    from .tags import Tags

MAX_CELLS = 250_000_000  # epochs times anchors: 2 GB of ranges
_FAR = 1e5  # metres of light, past which times are on a clock of their own and no times of flight


class Anchors(NamedTuple):
    positions: Floats  # (M, 3)
    given: places.Places
    frame: places.Frame | None
    choices: list[Names]


def read_anchors(source: Any, scene: Scene | None, columns: Mapping[str, str]) -> Anchors:
    if scene is not None and not isinstance(scene, Scene):
        raise checks.wrong_kind("scene", "a Scene, as read_footprints gives", scene)
    table = open_table("anchors", source, places.ANCHORS, columns)
    given = places.read_places(table, prefer_degrees=places.frame_of(scene) is not None)
    positions, frame = places.place_anchors(table, given, scene)
    return Anchors(positions, given, frame, possible_names(table))


def read(
    anchors: Any, ranges: Any, scene: Scene | None, columns: Any, is_one: bool
) -> dict[str, dict[str, Any]]:
    """The attributes of each receiver's `Log`."""
    of_anchors, of_ranges = checked_columns(columns)
    site = read_anchors(anchors, scene, of_anchors)
    table = open_table("ranges", ranges, ranges_kind(site.choices), of_ranges)
    layout = find_layout(table, site.choices)
    measured = without_void_rows(read_measurements(layout))
    tags = find_tags(measured)
    if is_one:
        _check_one(tags)
    epochs = find_epochs(measured, tags)
    _check_size(measured, epochs)
    remove_markers(measured, epochs.of_rows, layout.is_difference)

    arrays = _arrays(Arrays(layout, site.positions), measured, epochs)
    by_epoch, names = arrays["ranges"], layout.names.names
    layout.names.check_last(is_heard=not np.isnan(by_epoch[:, -1]).all())
    if scene is not None:
        places.check_on_map(scene, site.given, site.positions[:, :2], names, by_epoch)
    check_units(layout, measured, site.given, site.positions, by_epoch)

    common = {
        "names": names,
        "anchors": site.positions,
        "angles": None,
        "is_tdoa": is_tdoa(layout, measured),
        "_frame": site.frame,
        "_in_degrees": site.given.in_degrees,
        "_unit": epochs.times and epochs.times.unit,
    }
    logs = {}
    for tag, span in zip(tags.names, pairwise([0, *epochs.ends]), strict=True):
        own = {name: values[slice(*span)] for name, values in arrays.items()}
        logs[tag] = {**common, **own, **_timeline(epochs, slice(*span)), "_tag": tag}
    return logs


def is_tdoa(layout: Layout, measured: Measurements) -> bool:
    if layout.is_difference or measured.seconds is not None:
        return True
    is_time = "ns" in layout.links[0].range.units
    return is_time and bool((np.abs(measured.ranges) > _FAR).sum() > measured.heard().sum() / 10)


def _check_one(tags: Tags) -> None:
    if tags.column and len(tags.names) > 1:
        cause = (
            f"is a second receiver, after {tags.names[0]!r}: a log must be of one, and read_logs "
            "gives one for each"
        )
        raise ValueError(tags.column.say(tags.rows[1][0], cause))


def _check_size(measured: Measurements, epochs: Epochs) -> None:
    count, anchors = len(epochs.first_rows), len(measured.names.names)
    if (cells := count * anchors * (1 if measured.angles is None else 2)) > MAX_CELLS:
        raise ValueError(
            f"{measured.rest.source} has {count:,} epochs of {anchors:,} anchors, which would take "
            f"{8e-9 * cells:.1f} GB, and must take at most {8e-9 * MAX_CELLS:g}: split it by time, "
            "and give each part only the anchors that it hears"
        )


def _arrays(gather: Arrays, measured: Measurements, epochs: Epochs) -> dict[str, Floats]:
    """What a log has for each epoch and anchor, for all receivers' epochs together."""
    firsts = epochs.counts[epochs.first_rows]
    if not epochs.times or ((epochs.counts == firsts[epochs.of_rows]) | (epochs.of_rows < 0)).all():
        return gather(measured, epochs.of_rows, None)
    origins = firsts[[0, *epochs.ends[:-1]]].repeat(np.diff([0, *epochs.ends]))
    arrays = gather(measured, epochs.of_rows, (epochs.counts - origins[epochs.of_rows]) / SECOND)
    # A reference has no row of its own.
    arrays["_own_times"] = np.fmax(arrays.pop("times"), ((firsts - origins) / SECOND)[:, None])
    return arrays


def _timeline(epochs: Epochs, own: slice) -> dict[str, Any]:
    rows, labels, times = epochs.first_rows[own], epochs.labels, epochs.times
    values = labels.values[labels.codes[rows]] if labels else np.arange(len(rows))
    counted = np.arange(len(rows)) if values.dtype.kind == "U" else values
    if times or (labels and values.dtype.kind == "i"):
        counted = epochs.counts[rows]
    cells = {k: v.column.cells[rows] for k, v in (("epoch", labels), ("time", times)) if v}
    return {
        "epochs": values,
        "times": (counted - counted[0]) / (SECOND if times else 1),
        "_start": int(counted[0]) if times else None,
        "_cells": cells,
    }
