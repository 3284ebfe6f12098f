"""What a command says of the log that it read, and of what it calibrated."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import Log
from ._report import table
from ._site import Site

_LISTED_ANCHORS = 20


def summary(log: Log, site: Site) -> tuple[list[str], dict[str, Any]]:
    """What was read and what was calibrated, as paragraphs and as JSON's fields."""
    localizer, counts = site.localizer, np.isfinite(site.ranges).sum(axis=0)
    text = (
        f"Read {counts.sum():,} ranges{'' if site.angles is None else ' with angles'} from "
        f"{len(site.names):,} anchors, in {len(log.epochs):,} epochs"
        f"{'' if localizer.scene is None else f', and a map of {len(localizer.scene):,} blocks'}."
    )
    fields: dict[str, Any] = {"epochs": len(log.epochs), "calibration": None}
    if not site.is_calibrated:
        return [text], fields

    columns = {"offset": localizer.offsets, "noise": localizer.noise_std}
    if localizer.penetration:
        columns["delay"] = localizer.penetration_bias
    anchors: list[dict[str, Any]] = [
        {"anchor": name, "ranges": int(counts[i])} | {k: float(v[i]) for k, v in columns.items()}
        for i, name in enumerate(site.names)
    ]
    rows = [["anchor", "ranges", *columns]] + [
        [row["anchor"], f"{row['ranges']:,}", *(f"{row[key]:.2f}" for key in columns)]
        for row in anchors[:_LISTED_ANCHORS]
    ]
    title = "Calibrated from the log, in metres"
    title += "; the delay is the mean through walls." if localizer.penetration else "."
    listing = table(rows, "<>" + ">" * len(columns))
    if (more := len(site.names) - _LISTED_ANCHORS) > 0:
        listing += f"\n  and {more:,} more, which --json lists"
    if localizer.bounds is not None:
        box = ",".join(f"{edge:.1f}" for edge in localizer.bounds)
        listing += f"\n\nThe receiver is kept within --bounds {box}."
    fields["calibration"] = {
        "anchors": anchors,
        "bounds": localizer.bounds,
        "reach": localizer.reach,
        "shared_error": localizer.shared_error,
    }
    return [f"{text}\n{title}", listing], fields
