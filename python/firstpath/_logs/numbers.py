"""Numbers from cells, with either decimal mark, separators of thousands and units."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .table import whole_numbers

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats
    from .headings import Quantity
    from .table import Column, Indices

NO_VALUE = {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "–", "—"}

_SPACE = "(?:[ ']|\u00a0|\u202f|\u2009|’)"
_NUMBER = re.compile(
    (
        rf"(?:\+|(?P<minus>-|−))?(?=[.,]?9)"
        rf"(?P<whole>9*|9{{1,3}}(?P<between>[.,]|{_SPACE})999(?:(?P=between)999)*)"
        rf"(?:(?P<mark>[.,])(?P<fraction>9*))?(?P<exponent>[eE][+-]?9+)?"
        rf"{_SPACE}*(?P<unit>[^9.,]*)"
    ).encode()
)
_EXACT_DIGITS = 15  # so many fit a double, and one division by a power of ten then rounds rightly


class Numbers(NamedTuple):
    values: Floats  # in metres, seconds or radians; NaN for an empty cell
    has_unit: bool  # whether the heading or the cells state one


def numbers(quantity: Quantity) -> Numbers:
    column, units, unit = quantity
    if not column.is_text:
        values, has_unit = _scaled(column.cells.astype(np.float64), unit), unit is not None
    else:
        values, has_unit = np.full(len(column.cells), np.nan), unit is not None
        parsed = [
            (_match(column, shape, rows[0]), rows, characters)
            for shape, rows, characters in column.shapes()
            if shape.decode(errors="replace").strip().casefold() not in NO_VALUE
        ]
        thousands = _thousands_marks(quantity, parsed)
        bare = None
        for match, rows, characters in parsed:
            own = unit
            if name := match["unit"].decode(errors="replace").strip().casefold():
                own, has_unit = units.get(name), True
                if own is None:
                    raise ValueError(column.say(rows[0], "must be a number, or be empty"))
                if unit not in (None, abs(own)):
                    raise ValueError(column.say(rows[0], "must have the unit of its heading"))
            elif unit is None and bare is None:
                bare = rows[0]
            is_whole = _is_ambiguous(match) and match["mark"] in thousands
            values[rows] = _scaled(_values(match, characters, is_whole), own)
        if bare is not None and any(
            abs(units.get(m["unit"].decode().casefold(), 1)) != 1 for m, *_ in parsed
        ):
            raise ValueError(column.say(bare, "must have a unit, as other cells of its column do"))
    column.refuse(np.abs(values) > 1e300, "must be a finite number, or be empty")
    return Numbers(values, has_unit)


def is_number(shape: bytes) -> bool:
    return _NUMBER.fullmatch(shape) is not None


def _scaled(values: Floats, unit: float | None) -> Floats:
    if unit is None:
        return values
    with np.errstate(over="ignore"):  # 1234 / 1000 is the double nearest 1.234; 1234 × 0.001 is not
        return (
            values / round(1 / unit) if 0 < unit == 1 / max(round(1 / unit), 1) else values * unit
        )


def _match(column: Column, shape: bytes, row: np.intp) -> re.Match[bytes]:
    match = _NUMBER.fullmatch(shape)
    if not match or (match["mark"] and match["mark"] == match["between"]):
        raise ValueError(column.say(row, "must be a number, or be empty"))
    return match


def _values(match: re.Match[bytes], characters: NDArray[np.uint8], is_whole: bool) -> Floats:
    whole = [i for i in range(*match.span("whole")) if match.string[i] == ord("9")]
    fraction = list(range(*match.span("fraction")))
    if is_whole:
        whole, fraction = whole + fraction, []
    if match["exponent"] or len(whole + fraction) > _EXACT_DIGITS:
        plain = characters.take([*whole, 0, *fraction, *range(*match.span("exponent"))], axis=1)
        plain[:, len(whole)] = ord(".")
        with np.errstate(over="ignore"):
            values = plain.view(f"S{plain.shape[1]}").ravel().astype(np.float64)
    else:
        values = whole_numbers(characters, whole + fraction) / 10.0 ** len(fraction)
    return -values if match["minus"] else values


def _is_ambiguous(match: re.Match[bytes]) -> bool:
    """Whether it has the shape of 1,234 or 1.234."""
    return match["fraction"] == b"999" and 0 < len(match["whole"]) < 4 and not match["exponent"]


def _decimal_marks(match: re.Match[bytes], leading_zero: bool) -> set[bytes]:
    """The decimal mark that a number gives away, if it does."""
    if match["mark"]:
        return set() if _is_ambiguous(match) and not leading_zero else {match["mark"]}
    return {b".": {b","}, b",": {b"."}}.get(match["between"], set())


def _thousands_marks(
    quantity: Quantity, parsed: list[tuple[re.Match[bytes], Indices, NDArray[np.uint8]]]
) -> set[bytes]:
    """The marks that separate thousands where a cell alone does not tell, as in 1,234."""
    column, _, unit = quantity
    doubtful: dict[bytes, np.intp] = {}
    decimal: set[bytes] = set()
    for match, rows, characters in parsed:
        leading_zero = bool((characters[:, match.start("whole")] == ord("0")).any())
        decimal |= _decimal_marks(match, leading_zero)
        if _is_ambiguous(match):
            doubtful.setdefault(match["mark"], rows[0])
    plain_lengths = {len(match["whole"]) for match, *_ in parsed if not match["mark"]}
    grouping = {match["between"] for match, *_ in parsed}
    is_fine = (unit is not None and unit <= 1e-2) or any(
        m["unit"] in (b"mm", b"ms") for m, *_ in parsed
    )
    result = set()
    for mark in sorted(doubtful.keys() - decimal):
        is_usual = mark == b"." or column.table.separator != ","
        is_alone = not decimal and len(doubtful) == 1
        beside_hundreds = max(plain_lengths, default=0) == 3 and (mark, column.table.separator) != (
            b".",
            ",",
        )
        if is_alone and is_usual and not is_fine and not beside_hundreds:
            continue
        elsewhere = _marks_in_sample(column)
        if is_alone and elsewhere == {mark}:
            continue
        if not (
            mark in grouping
            or (
                len(decimal | elsewhere) == 1
                and mark not in elsewhere
                and (is_fine or not is_usual)
            )
        ):
            raise ValueError(
                column.say(
                    doubtful[mark],
                    f"could be read two ways, as {mark.decode()!r} may mark decimals or thousands: "
                    "numbers must have no separator of thousands, or other than three decimals",
                )
            )
        result.add(mark)
    return result


def _marks_in_sample(column: Column) -> set[bytes]:
    marks: set[bytes] = set()
    for cell in column.table.sample:
        match = _NUMBER.fullmatch(re.sub("[0-9]", "9", cell).encode())
        if match and not match["unit"]:
            marks |= _decimal_marks(match, cell.lstrip("+-").startswith("0"))
    return marks
