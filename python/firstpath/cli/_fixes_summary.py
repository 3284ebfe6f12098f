"""What `locate` and `track` say of their fixes: how many, how far off, and for which tag."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._evaluation.scores import PERCENTILES, comparison, statistics
from .._pipeline.receivers import Receiver, all_errors
from .._pipeline.site import Site
from ._report import table

_LISTED_TAGS = 20
_STATISTICS = {"mean": "mean"} | {
    key: f"{PERCENTILES[key]}%" for key in sorted(PERCENTILES, key=PERCENTILES.__getitem__)
}


def summary(
    receivers: Sequence[Receiver], site: Site, *, is_track: bool
) -> tuple[list[str], dict[str, Any]]:
    """As paragraphs, and as JSON's fields."""
    fields = _fields(receivers, site)
    text = [
        f"{'Tracked' if is_track else 'Located'} {fields['fixes']:,} epochs, which leave "
        f"{fields['unexplained']:,} range{'s' * (fields['unexplained'] != 1)} unexplained."
    ]
    if any(receiver.tag for receiver in receivers):
        fields["tags"] = {r.tag: {"epochs": len(r.seconds)} | _fields([r], site) for r in receivers}
    if len(receivers) > 1:
        text.append(_tag_table(receivers, fields["tags"]))
    if "error" in fields:
        text.append(_error_table(fields))
        if fields["error"]["epochs"]:
            share = fields["within_ellipse"]
            text.append(f"The 90% ellipses hold the truth in {share:.0%} of the epochs.")
    return text, fields


def _fields(receivers: Sequence[Receiver], site: Site) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "fixes": sum(int(np.isfinite(r.fixes.mean[:, 0]).sum()) for r in receivers),
        "unexplained": sum(int(r.fixes.unexplained.sum()) for r in receivers),
    }
    if heights := [abs(r.fixes.z - r.truth[:, 2]) for r in receivers if r.truth is not None]:
        fields |= comparison(*all_errors(receivers))
        held = np.concatenate([r.are_held() for r in receivers])
        fields["within_ellipse"] = float(held.mean()) if held.size else np.nan
        if isinstance(site.localizer.z, tuple):
            fields["height_error"] = statistics(np.concatenate(heights))
    return fields


def _error_table(fields: Mapping[str, Any]) -> str:
    shown = {"firstpath": fields["error"]}
    if fields.get("height_error", {}).get("epochs"):
        shown["  in height"] = fields["height_error"]
    if 0 < fields["error_where_compared"]["epochs"] < fields["error"]["epochs"]:
        shown["  where least squares has a fix"] = fields["error_where_compared"]
    shown["least squares"] = fields["least_squares_error"]
    rows = [[name, f"{own['epochs']:,}", *_cells(own)] for name, own in shown.items()]
    return table([["error (m)", "epochs", *_STATISTICS.values()], *rows], "<" + 7 * ">")


def _tag_table(receivers: Sequence[Receiver], fields: Mapping[str, Any]) -> str:
    """In the log's order; of too many to list, the worst."""
    has_truth, rest = receivers[0].truth is not None, ""
    if (more := len(receivers) - _LISTED_TAGS) > 0:
        receivers = sorted(receivers, key=Receiver.doubt, reverse=True)[:_LISTED_TAGS]
        less = "errors" if has_truth else "ellipses"
        rest = f"\n  and {more:,} more with smaller {less}, which --json lists"
    rows = [["tag", "fixes", "unexplained"]]
    rows[0] += ["mean error (m)", *list(_STATISTICS.values())[1:]] * has_truth
    for tag in (receiver.tag for receiver in receivers):
        own = fields[tag]
        rows.append([tag, f"{own['fixes']:,}", f"{own['unexplained']:,}"])
        rows[-1] += _cells(own["error"]) if has_truth else []
    return table(rows, "<".ljust(len(rows[0]), ">")) + rest


def _cells(errors: Mapping[str, float]) -> list[str]:
    return [f"{errors[key]:.2f}" if errors["epochs"] else "none" for key in _STATISTICS]
