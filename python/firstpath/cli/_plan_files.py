"""The tables that `plan` reads and writes, in one frame."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import numpy as np

from ._fixes_file import write_csv, write_geojson

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .. import Accuracy, Scene
    from .._logs.places import Frame
    from .._logs.table import Table
    from .._support.checks import Floats

    Columns = dict[str, NDArray[Any]]


class Points(NamedTuple):
    names: list[str]
    positions: Floats  # (n, 3), with NaN for heights that are not stated

    def taken(self, indices: Any) -> Points:
        return Points([self.names[i] for i in indices], self.positions[indices])

    def at_height(self, z: float) -> Points:
        """Where none is stated."""
        return self._replace(positions=np.where(np.isnan(self.positions), z, self.positions))


NO_POINTS = Points([], np.empty((0, 3)))


class Tables:
    """Degrees are placed on the map, or else on a plane around the first table."""

    def __init__(self, scene: Scene | None) -> None:
        from .._logs.places import frame_of

        self.scene, self._is_first = scene, True
        self.frame: Frame | None = frame_of(scene)

    def read(self, arguments: argparse.Namespace, option: str) -> Points:
        from .._logs import columns, places, sources

        if (path := getattr(arguments, option)) is None:
            return NO_POINTS
        said, others = columns.checked_columns(dict(arguments.column or ()))
        if others:
            raise ValueError(f"--column must be one of the anchors', got {next(iter(others))!r}")
        table = sources.open_table(option, path, places.ANCHORS, said if self._is_first else {})
        given = places.read_places(table, prefer_degrees=self.frame is not None)
        if self.scene is None and given.in_degrees and not self._is_first:
            if self.frame is None:
                cause = "is in degrees, but the anchors are not: it must have 'x' and 'y'"
                raise ValueError(given.columns[0].say(0, cause))
            plan = self.frame.to_local(*given.pairs.T)
            given.columns[0].refuse(
                np.isnan(plan[:, 0]), "must be near the anchors, with its latitude"
            )
            positions = np.column_stack([plan, places.read_heights(table, given)])
        else:
            positions, frame = places.place_anchors(table, given, self.scene)
            self.frame = frame if self._is_first else self.frame
            if option != "anchors" and not positions[:, 2].any():
                positions[:, 2] = places.read_heights(table, given)
        self._is_first = False

        labels = _names(table, option)
        if self.scene is not None and len(self.scene) and option != "places":
            unheard = np.full((1, len(labels)), np.nan)
            places.check_on_map(self.scene, given, positions[:, :2], labels, unheard)
        return Points(labels, positions)

    def coordinates(self, positions: Floats) -> Columns:
        """Lengths are rounded to 0.1 mm, and degrees on the Earth about as finely."""
        columns = dict(zip("xyz", positions.T.round(4) + 0.0, strict=True))
        if self.frame is not None:
            lon, lat = self.frame.to_lonlat(positions[:, :2])
            columns |= {"lon": lon.round(9), "lat": lat.round(9)}
        return columns

    def of_anchors(self, anchors: Points, standing: int) -> Columns:
        """`added` is 0 for those that stand, and numbers the others."""
        columns = self.coordinates(anchors.positions)
        if self.frame is not None and self.scene is None:  # the plane moves with the anchors
            del columns["x"], columns["y"]
        added = np.maximum(np.arange(len(anchors.names)) + 1 - standing, 0)
        return {"anchor": np.array(anchors.names, dtype=object), **columns, "added": added}

    def of_places(
        self, places: Points, within: float, after: Accuracy, before: Accuracy | None
    ) -> Columns:
        """With the new anchors, and without them."""

        def figures(accuracy: Accuracy) -> Columns:
            values = {"within": accuracy.within(within), "median": accuracy.percentile(50)}
            values |= {"percentile_90": accuracy.percentile(90), "bound": accuracy.bound}
            values |= {"heard": accuracy.heard}
            return {k: np.where(np.isfinite(v), v, np.nan).round(4) for k, v in values.items()}

        columns: Columns = {"place": np.array(places.names, dtype=object)} if places.names else {}
        columns |= self.coordinates(places.positions) | figures(after)
        if before is not None:
            columns |= {f"{name}_before": values for name, values in figures(before).items()}
        return columns


def _names(table: Table, option: str) -> list[str]:
    """Anchors must have them. Other rows may be numbered instead, and places may share one."""
    from .._logs.columns import candidates
    from .._logs.headings import roles
    from .._logs.names import Names, possible_names

    headed = [index for index, _ in candidates(table, "anchor")]
    others = [index for index, heading in enumerate(table.headings) if not roles([heading])]
    texts = [i for i in others if i == 0 or (i in table.head and table.head[i].is_text)]
    numbers = [str(row + 1) for row in range(len(table.rows))]
    if option == "anchors":
        names = possible_names(table)[0]
    elif headed or texts:
        names = Names(table.column([*headed, *texts][0]))
    else:
        return numbers
    names.check_last(is_heard=False)
    if option == "anchors" or (headed and option == "candidates"):
        names.check()
    are_distinct = len(set(names.names) - {""}) == len(numbers)
    return list(names.names) if are_distinct or option == "places" else numbers


def writer(flag: str, path: str, kinds: Sequence[str]) -> Callable[[BinaryIO, Columns], None]:
    if (kind := os.path.splitext(path)[1].lower()) not in kinds:
        raise ValueError(f"{flag} must end in {' or '.join(kinds)}, got {path!r}")
    return write_csv if kind == ".csv" else write_geojson
