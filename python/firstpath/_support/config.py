"""How this copy of firstpath was built, and what it runs on."""

from __future__ import annotations

import os
from typing import Literal, overload

from .. import _core


@overload
def show_config(mode: Literal["stdout"] = ...) -> None: ...
@overload
def show_config(mode: Literal["dicts"]) -> dict[str, str]: ...
def show_config(mode: str = "stdout") -> dict[str, str] | None:
    """Prints the version, the compiler and the vector kernels; with "dicts", returns them.

    To force other kernels, set the environment variable FIRSTPATH_KERNELS before the import.

    Examples
    --------
    >>> fp.show_config("dicts")["kernels"] in ("baseline", "avx2", "avx512")
    True
    """
    config = {
        "version": _core.__version__,
        "compiler": _core.compiler,
        "kernels": _core.kernels,
        "available": ", ".join(_core.available_kernels),
    }
    if not isinstance(mode, str) or mode not in ("stdout", "dicts"):
        raise ValueError(f"mode must be 'stdout' or 'dicts', got {mode!r}")
    if mode == "dicts":
        return config
    for name, value in config.items():
        print(f"{name + ':':11}{value}")
    print("FIRSTPATH_KERNELS in the environment forces one of those available.")
    return None


def get_cmake_dir() -> str:
    """The folder with firstpathConfig.cmake, to pass to CMake as ``firstpath_DIR``.

    Examples
    --------
    >>> from pathlib import Path
    >>> (Path(fp.get_cmake_dir()) / "firstpathConfig.cmake").exists()
    True
    """
    return os.path.join(os.path.dirname(_core.__file__), "lib", "cmake", "firstpath")
