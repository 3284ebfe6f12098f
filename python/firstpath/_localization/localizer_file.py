"""A localizer in a file, which C++ opens too."""

from __future__ import annotations

import os

from .._support import checks
from .._support.files import path_text, replacing
from .localizer import Localizer

_MAGIC = b"firstpath localizer\n"
_MAX_BYTES = 9e9  # no localizer's file is larger


def save_localizer(localizer: Localizer, path: str | os.PathLike[str]) -> None:
    """Writes a localizer, with its map and its tables, whole or not at all.

    Examples
    --------
    >>> site = fp.Localizer([(0, 0), (60, 0)], 0.5, model=fp.BooleanModel(60, [20]))
    >>> fp.save_localizer(site, "site.firstpath")
    """
    if not isinstance(localizer, Localizer):
        raise checks.wrong_kind("localizer", "a Localizer", localizer)
    with replacing(path) as stream:
        stream.write(localizer.__getstate__())


def load_localizer(path: str | os.PathLike[str]) -> Localizer:
    """Reads what `save_localizer` wrote, in this release or an earlier one.

    Raises
    ------
    ValueError
        If the file is no localizer's, is damaged, or is of a later format.

    Examples
    --------
    >>> site = fp.Localizer([(0, 0), (60, 0)], 0.5, model=fp.BooleanModel(60, [20]))
    >>> fp.save_localizer(site, "site.firstpath")
    >>> fp.load_localizer("site.firstpath").noise_std
    array([0.5, 0.5])
    """
    name = path_text("path", path)
    with open(name, "rb") as stream:
        content = stream.read(len(_MAGIC))
        if content == _MAGIC and os.fstat(stream.fileno()).st_size <= _MAX_BYTES:
            content += stream.read()
    localizer = Localizer.__new__(Localizer)
    try:
        localizer.__setstate__(content)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return localizer
