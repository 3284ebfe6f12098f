"""Checks of kind and shape. The core checks values."""

from __future__ import annotations

import math
import numbers
import operator
import reprlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

if TYPE_CHECKING:
    from typing import TypeAlias

    from numpy.typing import NDArray

    Floats: TypeAlias = NDArray[np.float64]
    Seed: TypeAlias = int | np.random.Generator | None
    Size: TypeAlias = int | tuple[int, ...]

T = TypeVar("T")

MAX_SIZE = 10**9
_MAX_DIMENSIONS = 64  # NumPy's, which ends the descent into a list that holds itself


def wrong_kind(name: str, kind: str, value: object) -> TypeError:
    return TypeError(f"{name} must be {kind}, got {reprlib.repr(value)}")


def number(name: str, value: object) -> float:
    if type(value) is float:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = np.asarray(_unmasked(value)).item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise wrong_kind(name, "a real number", value)
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} must fit a float, got a larger number") from None


def integer(name: str, value: Any, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise wrong_kind(name, "an integer", value)
    if not low <= (result := operator.index(value)) <= high:
        rule = f"at least {low}" if high == math.inf else f"between {low} and {high}"
        raise ValueError(f"{name} must be {rule}, got {reprlib.repr(result)}")
    return result


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (int, np.bool_)):
        raise wrong_kind(name, "True or False", value)
    return bool(value)


def items(name: str, kind: str, value: Any) -> Iterator[Any]:
    if not isinstance(value, (str, bytes, Mapping)):
        with suppress(TypeError):
            return cast("Iterator[Any]", iter(value))
    raise wrong_kind(name, f"a sequence of {kind}", value)


def _unmasked(value: Any, depth: int = 0) -> Any:
    """With NaN for each masked entry, also in lists of rows: `np.asarray` drops masks."""
    if type(value) is np.ndarray or "numpy.ma" not in sys.modules:
        return value
    if isinstance(value, np.ma.MaskedArray):
        if value.dtype.kind in "fiubO" and np.ma.is_masked(value):
            return np.where(value.mask, np.nan, value.data)
    elif isinstance(value, (list, tuple)):
        if depth > _MAX_DIMENSIONS:
            raise ValueError("too deep for an array")
        nested = (list, tuple, np.ma.MaskedArray)
        if any(issubclass(kind, nested) for kind in set(map(type, value))):
            return [_unmasked(item, depth + 1) for item in value]
    return value


def _array(name: str, value: object) -> NDArray[Any]:
    try:
        return np.asarray(_unmasked(value))
    except ValueError:
        raise ValueError(
            f"{name} must have rows of one length, got {reprlib.repr(value)}"
        ) from None


def floats(name: str, value: object) -> Floats:
    """An aligned, contiguous float64 array of any shape: the same array if it already is one.

    A masked entry becomes NaN, and is refused wherever NaN is.
    """
    array = _array(name, value)
    if array.dtype.kind == "O":
        return np.array([number(name, item) for item in array.flat]).reshape(array.shape)
    if array.dtype.kind not in "fiub":
        raise wrong_kind(name, "real numbers", value)
    array = np.asarray(array, dtype=np.float64, order="C")
    return array if array.flags.aligned else array.copy()


def rows(name: str, value: object) -> Floats:
    """As `floats`, but with any strides: columns of a filter's state need no copy."""
    if type(value) is np.ndarray and value.dtype == np.float64 and value.flags.aligned:
        return value
    return floats(name, value)


def measured(name: str, value: object) -> Floats:
    """As `floats`, where NaN means "not measured": so do None and pandas' NA.

    Flags may be mixed with them, as in `[True, None, False]`.
    """
    array = _array(name, value)
    if array.dtype.kind != "O":
        return floats(name, array if array.dtype.kind in "fiub" else value)
    missing = getattr(sys.modules.get("pandas"), "NA", None)

    def entry(item: object) -> float:
        if item is None or item is missing:
            return math.nan
        return float(item) if isinstance(item, (bool, np.bool_)) else number(name, item)

    return np.array([entry(item) for item in array.flat]).reshape(array.shape)


def number_list(name: str, value: object) -> tuple[float, ...]:
    """A number stands for a list of one."""
    array = floats(name, value)
    if array.ndim > 1:
        raise ValueError(f"{name} must be a flat list of numbers, got shape {array.shape}")
    if {bool, np.bool_} & set(map(type, np.asarray(value, dtype=object).flat)):
        raise wrong_kind(name, "real numbers", value)
    return tuple(array.ravel().tolist())


def points(name: str, value: object) -> Floats:
    array = floats(name, value)
    if array.shape[-1:] != (2,):
        raise ValueError(f"{name} must have shape (..., 2), got {array.shape}")
    return array


def common_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The shape that these broadcast to."""
    try:
        result = np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"shapes must broadcast together, got {listed}") from None
    if math.prod(result) > MAX_SIZE:
        raise ValueError(
            f"{' and '.join(shapes)} must broadcast to at most {MAX_SIZE} elements, "
            f"got shape {result}"
        )
    return result


def broadcast(
    arrays: dict[str, Floats], size: Size | None = None
) -> tuple[tuple[int, ...], dict[str, Floats]]:
    """The common shape, or `size`; and arrays that each have that shape or a single value."""
    shapes = {name: array.shape for name, array in arrays.items() if array.shape}
    common = common_shape(**shapes) if shapes else ()
    if size is not None:
        if common_shape(size=(wanted := shape(size)), **shapes) != wanted:
            raise ValueError(f"size must hold the arguments' shape {common}, got {wanted}")
        common = wanted
    return common, {
        name: array
        if array.size == 1 or array.shape == common
        else np.ascontiguousarray(np.broadcast_to(array, common))
        for name, array in arrays.items()
    }


def choice(name: str, value: object, options: Mapping[str, T]) -> T:
    if isinstance(value, str) and value in options:
        return options[value]
    kind = ValueError if isinstance(value, str) else TypeError
    raise kind(f"{name} must be one of {', '.join(map(repr, options))}, got {reprlib.repr(value)}")


def shape(size: object) -> tuple[int, ...]:
    """The shape that a `size` argument asks for."""
    sizes = size if isinstance(size, (tuple, list)) else (size,)
    result = tuple(integer("size", n, 0, MAX_SIZE) for n in sizes)
    if math.prod(result) > MAX_SIZE:
        raise ValueError(f"size must be at most {MAX_SIZE} in all, got {result}")
    return result


def workers(value: object) -> int:
    """The core's count of threads, in which 0 stands for all that the process may use."""
    return 0 if value is None else integer("workers", value, 1, 4096)


def random_key(seed: object, name: str = "seed") -> int:
    """The 64-bit key of the core's generator. A NumPy generator advances by one draw."""
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**64, dtype=np.uint64))
    if not isinstance(seed, np.random.Generator):
        seed = np.random.default_rng(None if seed is None else integer(name, seed, 0))
    return int(seed.integers(2**64, dtype=np.uint64))
