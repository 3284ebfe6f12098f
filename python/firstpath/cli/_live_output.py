"""Where a stream's fixes go, one at a time."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import TYPE_CHECKING

from ._fixes_file import csv_text, print_rows

if TYPE_CHECKING:
    from ._fixes_file import Columns


@contextmanager
def row_by_row(path: str | None, *, as_json: bool) -> Iterator[Callable[[Columns], None]]:
    """Standard output, or a CSV file. That keeps its old content until the first fix, and from then
    on has whole rows: a stream has no end at which it could be replaced."""
    rows = count()
    if path is None or path == "-":
        yield lambda row: print_rows(row, as_json=as_json, has_header=not next(rows))
        return

    def write(row: Columns) -> None:
        is_first = not next(rows)
        text = "".join(csv_text(row, has_header=is_first)).encode(errors="replace")
        if is_first and is_regular:
            file.truncate(0)
        size = os.fstat(file.fileno()).st_size
        try:
            while text:
                text = text[file.write(text) :]
        except OSError as error:  # as of a full disk, which may have taken half a row
            with suppress(OSError):
                file.truncate(size)
            raise type(error)(error.errno, error.strerror, path) from None

    is_new = not os.path.lexists(path)
    with open(path, "ab", buffering=0) as file:
        is_regular = os.path.isfile(path)
        try:
            yield write
        finally:
            if is_new and not next(rows):
                os.remove(path)
