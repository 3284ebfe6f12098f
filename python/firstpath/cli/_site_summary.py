"""What a command says of the log that it read, and of what it calibrated."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .. import Localizer, Log
from .._pipeline.site import Site
from ..maps._footprints import MapScene
from ._report import table

_LISTED_ANCHORS = 20


def summary(logs: Mapping[str, Log], site: Site) -> tuple[list[str], dict[str, Any]]:
    """What was read and what was calibrated, as paragraphs and as JSON's fields."""
    localizer, epochs = site.localizer, sum(len(log.epochs) for log in logs.values())
    counts = np.sum([np.isfinite(log.ranges).sum(axis=0) for log in logs.values()], axis=0)
    counts = counts[site.order]
    has_angles = localizer.angle_std is not None and any(
        log.angles is not None for log in logs.values()
    )
    text = (
        f"Read {counts.sum():,} ranges{' with angles' * has_angles} from "
        f"{len(site.names):,} anchors, in {epochs:,} epochs"
        f"{f' of {len(logs):,} tags' * (len(logs) > 1)}"
        f"{'' if localizer.scene is None else f', and a map of {len(localizer.scene):,} blocks'}."
    )
    scene = localizer.scene
    if isinstance(scene, MapScene) and (scene.has_heights or "unused" in scene._height_sources):
        text += f"\n{scene.describe_heights()}"
    if site.clock == "unknown" and any(log.is_tdoa for log in logs.values()):
        text += "\nThey are time differences or arrival times, so the clock is unknown."
    fields: dict[str, Any] = {"epochs": epochs, "calibration": None}
    if not site.is_calibrated:
        return [text], fields

    columns = {"offset": localizer.offsets, "noise": localizer.noise_std}
    if localizer.penetration:
        columns["delay"] = localizer.penetration_bias
    if localizer.sight_distance is not None:
        columns["delay_per_metre"] = localizer.penetration_slope
    moved = np.linalg.norm(localizer.anchors - next(iter(logs.values())).anchors, axis=1)
    if moved.any():
        columns["moved"] = moved
    anchors: list[dict[str, Any]] = [
        {"anchor": name, "ranges": int(counts[i])} | {k: float(v[i]) for k, v in columns.items()}
        for i, name in enumerate(site.names)
    ]
    rows = [["anchor", "ranges", *(key.replace("_", " ") for key in columns)]] + [
        [row["anchor"], f"{row['ranges']:,}", *(f"{row[key]:.2f}" for key in columns)]
        for row in anchors[:_LISTED_ANCHORS]
    ]
    title = "Calibrated from the log, in metres"
    title += "; the delay is the mean through walls." if localizer.penetration else "."
    listing = table(rows, "<>" + ">" * len(columns))
    if (more := len(site.names) - _LISTED_ANCHORS) > 0:
        listing += f"\n  and {more:,} more, which --json lists"
    if remarks := list(_remarks(localizer)):
        listing += "\n\n" + "\n".join(remarks)
    fields["calibration"] = {
        "anchors": anchors,
        "bounds": localizer.bounds,
        "reach": localizer.reach,
        "shared_error": localizer.shared_error,
        "range_scale": localizer.range_scale,
        "clutter": localizer.clutter,
        "map_error": localizer.map_error,
        "map_shift": localizer.map_shift,
    }
    return [f"{text}\n{title}", listing], fields


def _remarks(localizer: Localizer) -> Iterator[str]:
    """What was calibrated of the whole site."""
    if abs(localizer.range_scale - 1) > 0.005:
        yield f"The radios multiply every length by {localizer.range_scale:.3f}."
    if localizer.scene is not None and localizer.sight_distance is not None:
        yield f"The signal passes through walls, {localizer.wall_bias:.2f} m late for each metre."
    elif localizer.clutter is not None:
        yield (
            f"The map leaves {localizer.clutter:.0%} of the ranges unexplained, with "
            f"--reach {localizer.reach:g} and --map-error {localizer.map_error:.2g}."
        )
    if any(localizer.map_shift):
        yield "The map fits the anchors when shifted by {:.1f}, {:.1f}.".format(
            *localizer.map_shift
        )
    if localizer.bounds is not None:
        box = ",".join(f"{edge:.1f}" for edge in localizer.bounds)
        yield f"The receiver is kept within --bounds {box}."
