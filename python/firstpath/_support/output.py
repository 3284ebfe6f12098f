"""The `out=` argument."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from . import checks

if TYPE_CHECKING:
    from .checks import Floats


def produce(
    fill: Callable[[Floats], None],
    shape: tuple[int, ...],
    out: object,
    *inputs: Floats,
    elementwise: bool = True,
) -> Any:
    """The result that `fill` writes into a contiguous array: in `out` itself wherever it can be.

    An elementwise `fill` may overwrite an input that is exactly `out`.
    """
    if out is None:
        result = np.empty(shape)
        fill(result)
        return result if shape else result[()]
    if not isinstance(out, np.ndarray) or out.dtype != np.float64:
        raise checks.wrong_kind("out", "a float64 array", getattr(out, "dtype", out))
    if out.shape != shape:
        raise ValueError(f"out must have the result's shape {shape}, got {out.shape}")
    if not out.flags.writeable:
        raise ValueError("out must be writable, got a read-only array")
    overlaps = any(np.may_share_memory(x, out) for x in inputs if not (elementwise and x is out))
    if out.flags.c_contiguous and out.flags.aligned and not overlaps:
        fill(out)
    else:
        out[...] = produce(fill, shape, None)
    return out
