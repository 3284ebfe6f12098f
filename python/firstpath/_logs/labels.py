"""The epochs' labels, in a log that has them."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .columns import Quantity, find
from .numbers import numbers
from .table import Column, changes

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .table import Indices, Table


class Labels(NamedTuple):
    column: Column
    values: NDArray[Any]  # the distinct ones, in order: integers, floats or text
    codes: Indices  # each row's, among them


def read_labels(table: Table, is_timed: bool) -> Labels | None:
    """A "seq" or a "sample" may count rows or epochs, so it serves only where there is no time."""
    quantity = find(table, "epoch") or (None if is_timed else find(table, "counter"))
    if quantity is None:
        return None
    column = quantity.column
    try:
        values: NDArray[Any] = numbers(Quantity(column, {}, None)).values
    except ValueError:
        return _text_labels(column)
    column.refuse(np.isnan(values), "must be an epoch")
    if np.abs(values).max() >= 2**53:  # doubles would run neighbours together
        return _text_labels(column)
    if (values == np.rint(values)).all():
        values = values.astype(np.int64)
    return Labels(column, *_ranked(values))


def _text_labels(column: Column) -> Labels:
    labels, codes = column.labels()
    column.refuse(np.array([not label for label in labels])[codes], "must be an epoch")
    order = list(dict.fromkeys(labels))
    if len({re.sub("[0-9]+", "0", label) for label in order}) == 1:  # "P2" before "P10"
        order.sort(key=lambda label: [int(digits) for digits in re.findall("[0-9]+", label)])
    rank = {label: i for i, label in enumerate(order)}
    return Labels(column, np.array(order), np.array([rank[label] for label in labels])[codes])


def _ranked(values: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    """As `np.unique` with its inverse, but in linear time where the values are in order."""
    order = np.argsort(values, kind="stable")
    is_new = changes(values[order])
    codes = np.empty(len(values), np.intp)
    codes[order] = np.cumsum(is_new) - 1
    return values[order[is_new]], codes
