"""Packages that are imported on first use."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def extra(*names: str) -> Iterator[None]:
    """Wraps the imports of extras, so that a missing one says how to install it."""
    try:
        yield
    except ModuleNotFoundError as error:
        wanted = " and ".join(map(repr, names)) + " extra" + "s" * (len(names) > 1)
        raise ModuleNotFoundError(
            f"{error.name} is not installed. Install firstpath's {wanted}: "
            f'in a clone of firstpath, run  pip install ".[{",".join(names)}]"',
            name=error.name,
        ) from error


def progress_bar(show: bool, total: int, description: str, unit: str = "step") -> Any:
    """A tqdm bar on standard error, to use in a `with` block."""
    from tqdm import tqdm

    return tqdm(total=total, desc=description, unit=unit, disable=not show, leave=False)
