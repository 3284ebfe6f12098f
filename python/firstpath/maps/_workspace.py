"""What the readers of one map share: a scratch folder, a budget of bytes, and the warnings."""

from __future__ import annotations

import json
import re
import shutil
import tempfile
from pathlib import Path
from typing import TextIO

from ._errors import MapError
from ._tags import is_wanted

MAX_BYTES = 2 * 10**9
# Real maps pack by a factor of 5 to 30. A small file may unpack to this much whatever its factor.
_MAX_PACKING, _ALWAYS_ALLOWED = 200, 10**8


class Workspace:
    def __init__(self, scratch: Path, column: str | None = None) -> None:
        self.column = column  # of heights, if the user has named one
        self.seen: dict[str, None] = {}  # every column's name, in order
        self.warnings: list[str] = []
        self._scratch = scratch
        self.budget = self._left = MAX_BYTES

    def wants(self, name: str) -> bool:
        """Whether a column is to be read."""
        self.seen[name] = None
        return is_wanted(name, self.column)

    def admit(self, size: int) -> None:
        """Takes on a map of `size` bytes, which sets how much it may unpack to."""
        if size > MAX_BYTES:
            raise MapError(f"holds {size:,} bytes, past the limit of 2 GB: export a smaller area")
        self.budget = self._left = min(MAX_BYTES, max(_ALWAYS_ALLOWED, _MAX_PACKING * size))

    def spend(self, size: int) -> None:
        """To be called before `size` bytes are unpacked."""
        self._left -= max(size, 0)
        if self._left < 0:
            raise MapError(
                f"unpacks to over {self.budget:,} bytes, and the limit is {_MAX_PACKING} times a "
                "file's size or 2 GB: unpack it first, or export a smaller area"
            )

    def path(self, name: str) -> Path:
        """A place in a new, empty folder, so that GDAL finds no other file beside it."""
        return Path(tempfile.mkdtemp(dir=self._scratch), plain_name(name))


def plain_name(name: str) -> str:
    """Without what pyogrio takes for part of a URL, or the system for part of a path."""
    return re.sub(r'[!#?;:"/\\\0-\x1f]', "_", name)[-60:].lstrip(".") or "_"


def link(source: Path, target: Path) -> None:
    try:
        target.symlink_to(source)
    except OSError:
        shutil.copyfile(source, target)


def open_text(file: Path) -> TextIO:
    """Only coordinates and ASCII tags matter, so a legacy code page needs no guess."""
    with file.open("rb") as stream:
        encoding = json.detect_encoding(stream.read(4))
    return file.open(encoding=encoding, errors="replace")
