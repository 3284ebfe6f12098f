"""Writing a file whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from . import checks


def path_text(name: str, path: object) -> str:
    if not isinstance(path, (str, os.PathLike)):
        raise checks.wrong_kind(name, "a path", path)
    return os.fsdecode(path)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` when the block ends without an exception.

    Enter it before long work, so that a path which cannot be written fails at once.
    """
    name = path_text("path", path)
    if os.path.exists(name) and not os.path.isfile(name):  # a device or a pipe has no old content
        with open(name, "wb") as stream:
            yield stream
        return
    target = os.path.realpath(name)
    draft = os.path.join(os.path.dirname(target), f".firstpath-{os.urandom(6).hex()}.part")
    try:
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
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
