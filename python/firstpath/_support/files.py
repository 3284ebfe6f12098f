"""Writing a file whole or not at all."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

from . import checks


def path_text(name: str, path: object) -> str:
    if not isinstance(path, (str, os.PathLike)):
        raise checks.wrong_kind(name, "a path", path)
    return os.fsdecode(path)


class _File(io.FileIO):
    """Names itself when a write fails, as on a full disk."""

    def write(self, data: Any) -> int:
        with _naming(self.name):
            return super().write(data)


@contextmanager
def _naming(name: Any) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise type(error)(error.errno, error.strerror or str(error), name) from None


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` when the block ends without an exception.

    Enter it before long work, so that a path which cannot be written fails at once.
    """
    name = path_text("path", path)
    if os.path.exists(name) and not os.path.isfile(name):  # a device or a pipe has no old content
        with io.BufferedWriter(_File(name, "w")) as stream:
            yield stream
        return
    target = os.path.realpath(name)
    draft = os.path.join(os.path.dirname(target), f".firstpath-{os.urandom(6).hex()}.part")
    try:
        with io.BufferedWriter(_File(draft, "x")) as stream:
            yield stream
            stream.flush()
            with _naming(draft):
                os.fsync(stream.fileno())
        with suppress(FileNotFoundError):
            os.chmod(draft, os.stat(target).st_mode)
        os.replace(draft, target)
    except OSError as error:
        if error.filename != draft:
            raise
        raise type(error)(error.errno, error.strerror, name) from None
    finally:
        with suppress(OSError):
            os.unlink(draft)
