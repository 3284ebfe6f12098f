"""Warnings as plain lines on standard error."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ._report import printable

_NUMBERED_ANCHORS = re.compile(r"\b(anchors? )\[?(\d+(?:, \d+)*)\]?(?= (?:is|are|and)\b)")


def print_warning(message: str) -> None:
    print(printable(f"firstpath: warning: {message}\n"), end="", file=sys.stderr)  # in one write


class Warnings:
    """Prints each message once, at once, and keeps it for the JSON object."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    def add(self, message: str, names: Sequence[str] = ()) -> None:
        """With these names for the anchors that it numbers."""

        def named(match: re.Match[str]) -> str:
            return match[1] + ", ".join(repr(names[int(i)]) for i in match[2].split(", "))

        message = _NUMBERED_ANCHORS.sub(named, message) if names else message
        if message not in self.messages:
            self.messages.append(message)
            print_warning(message)

    @contextmanager
    def shown(self, names: Sequence[str] = ()) -> Iterator[None]:
        """Adds the block's `UserWarning`s."""

        def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            if not issubclass(category, UserWarning):
                return show_other(message, category, *place, **more)
            self.add(str(message), names)

        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            show_other, warnings.showwarning = warnings.showwarning, show
            yield
