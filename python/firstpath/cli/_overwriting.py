"""No command writes over a file that it reads."""

from __future__ import annotations

import argparse
import os

_TABLES = "anchors", "ranges", "truth", "odometry", "candidates", "places"
_INPUTS = *_TABLES, "map", "model", "localizer"
_OUTPUTS = "out", "plot", "anchors_out"


def refuse_overwriting(arguments: argparse.Namespace) -> None:
    given = vars(arguments)
    files = {name: given[name] for name in (*_INPUTS, *_OUTPUTS) if given.get(name) is not None}
    if files.get("ranges") == "-":  # which the shell may have opened on a file
        files["ranges"] = "/dev/stdin"
    for output in filter(files.__contains__, _OUTPUTS):
        flag = f"--{output.replace('_', '-')}"
        if not files[output]:  # as from a shell's variable that is not set
            raise ValueError(f"{flag} must name a file or a folder, got ''")
        for name, path in files.items():
            if name != output and _is_same_file(path, files[output]):
                raise ValueError(
                    f"{flag} would overwrite the {name} file, {path}: they must be different files"
                )


def _is_same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)
