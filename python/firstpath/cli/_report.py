"""What a command prints: text for a person, or JSON for a program."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._analytic.link import Link

# What a terminal would obey: control characters but the newline, and those that reorder text.
_CONTROLS = re.compile("[\\0-\\t\\v-\\x1f\\x7f-\\x9f\\u202a-\\u202e\\u2066-\\u2069]")


class Report(NamedTuple):
    text: str
    fields: dict[str, Any]
    is_aside: bool = False  # standard output has the results themselves

    def json(self) -> str:
        return json.dumps(_strict(self.fields), indent=2, allow_nan=False)


class Quantity(NamedTuple):
    """One line of a table, and one field of the JSON object."""

    key: str
    label: str
    value: float
    unit: str = ""


def printable(text: str) -> str:
    """With control characters spelt out, since names in it come from the user's files."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def link_report(
    subject: str, link: Link, quantities: Sequence[Quantity], *tables: str, **fields: Any
) -> Report:
    """A title, the quantities and further `tables`; or the quantities, `fields` and settings."""
    rows = [(q.label, _digits(q.value), q.unit * math.isfinite(q.value)) for q in quantities]
    settings = {
        "distance": link.distance,
        "direction_deg": round(math.degrees(link.direction), 12),
        "blocking": link.blocking,
        "los": link.los,
        "max_path_length": link.max_path_length,
    }
    return Report(
        "\n\n".join([title(subject, link), table(rows, "<><"), *tables]),
        {q.key: q.value for q in quantities} | fields | settings,
    )


def title(subject: str, link: Link) -> str:
    blocking = "no" if link.blocking == "none" else link.blocking
    los = "" if link.los == "any" else f", line of sight {link.los}"
    return f"{subject}: {link.distance:.7g} m link, {blocking} blocking{los}"


def chances(p_reflection: float, p_los: float) -> list[Quantity]:
    return [
        Quantity("p_reflection", "P(a reflection arrives)", p_reflection),
        Quantity("p_los", "P(line of sight)", p_los),
    ]


def bias_statistics(mean: float, std: float, median: float, p90: float) -> list[Quantity]:
    return [
        Quantity("mean", "mean bias", mean, "m"),
        Quantity("std", "standard deviation", std, "m"),
        Quantity("median", "median", median, "m"),
        Quantity("percentile_90", "90th percentile", p90, "m"),
    ]


def table(rows: Iterable[Sequence[str]], alignments: str) -> str:
    """Indented columns, each aligned as its character says: "<" or ">"."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    line = "".join(f"  {{:{a}{width}}}" for a, width in zip(alignments, widths, strict=True))
    return "\n".join(line.format(*row).rstrip() for row in rows)


def _digits(value: float) -> str:
    if isinstance(value, int):
        return str(value)
    if math.isnan(value):
        return "none"
    return f"{value:.4f}" if value == 0 or 0.01 <= abs(value) < 1e7 else f"{value:.3e}"


def _strict(value: Any) -> Any:
    """Plain containers, with null for the numbers that JSON lacks."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, np.ndarray)):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
