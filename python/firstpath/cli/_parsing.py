"""Numbers and lists as people type them."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}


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


def heights(text: str) -> float | tuple[float, float]:
    """One height, or the lowest and the highest as LOW:HIGH."""
    low, colon, high = text.partition(":")
    height = between(-1e6, 1e6)
    if not colon:
        return height(low)
    if height(low) > height(high):
        raise argparse.ArgumentTypeError(f"must be LOW:HIGH in that order, got {text.strip()!r}")
    return height(low), height(high)


def frequency(text: str) -> float:
    """In hertz, from a number with perhaps a unit."""
    number, prefix = re.sub(r"\s*([kmgt]?)hz$", r"|\1", text.strip().lower()).partition("|")[::2]
    match _numbers(number):
        case [value] if 1e8 <= (hertz := value * _PREFIXES.get(prefix, 0)) <= 1e12:
            return hertz
    rule = "must be from 100MHz to 1THz, written as 3.5GHz or 3.5e9"
    raise argparse.ArgumentTypeError(f"{rule}, got {text.strip()!r}")


def assignment(text: str) -> tuple[str, str]:
    role, equals, name = text.partition("=")
    if not (equals and role.strip()):
        raise argparse.ArgumentTypeError(f"must be ROLE=NAME, such as range=D1, got {text!r}")
    return role.strip(), name.strip()


def shield_negative_numbers(argv: Sequence[str]) -> list[str]:
    """Puts a space before "-20,40", "-2:8" and "-1e3", which argparse would take for options."""
    return [" " + a if a.startswith("-") and _numbers(re.split("[,:]", a)[0]) else a for a in argv]


def _numbers(text: str) -> list[float] | None:
    try:
        return [float(item) for item in re.split(r"\s*,\s*|\s+", text)]
    except ValueError:
        return None
