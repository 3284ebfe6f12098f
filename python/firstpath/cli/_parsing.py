"""Numbers and lists as people type them."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn


class Parser(argparse.ArgumentParser):
    """Raises its mistakes, and takes no abbreviations, which a new option could break."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see '{self.prog} --help')")


class NumberList(argparse.Action):
    """An option whose numbers are separated by commas, spaces or both."""

    def __init__(self, option_strings: Sequence[str], dest: str, **options: Any) -> None:
        super().__init__(option_strings, dest, nargs="+", **options)

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        text = " ".join(values).strip()
        if (parsed := _numbers(text)) is None:
            message = f"must be numbers separated by commas or spaces, got {text!r}"
            raise argparse.ArgumentError(self, message)
        setattr(namespace, self.dest, parsed)


def count(text: str) -> int:
    """A positive whole number, which may be written as 1e6."""
    match _numbers(text.strip()):
        case [value] if value >= 1 and value.is_integer():
            return int(value)
    raise argparse.ArgumentTypeError(f"must be a positive whole number, got {text.strip()!r}")


def between(low: float, high: float) -> Callable[[str], float]:
    """The type of an option that is one number within these limits."""

    def number(text: str) -> float:
        match _numbers(text.strip()):
            case [value] if low <= value <= high:
                return value
        rule = f"must be a number from {low:g} to {high:g}"
        raise argparse.ArgumentTypeError(f"{rule}, got {text.strip()!r}")

    return number


def clock(text: str) -> float | str:
    match _numbers(text.strip()):
        case None if text.lower() == "unknown":
            return "unknown"
        case [value] if abs(value) <= 1e12:
            return value
    raise argparse.ArgumentTypeError(f"must be in metres, or 'unknown', got {text.strip()!r}")


def shield_negative_numbers(argv: Sequence[str]) -> list[str]:
    """Puts a space before "-20,40" and "-1e3", which argparse would take for options."""
    return [" " + a if a.startswith("-") and _numbers(a.split(",")[0]) else a for a in argv]


def _numbers(text: str) -> list[float] | None:
    try:
        return [float(item) for item in re.split(r"\s*,\s*|\s+", text)]
    except ValueError:
        return None
