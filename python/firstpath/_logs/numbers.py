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
_FINE = 1e-2  # in a unit as small as this, thousands are common and decimals are rare
_POWERS = np.array([float(10**k) for k in range(21)])


class _Shape(NamedTuple):
    match: re.Match[bytes]
    rows: Indices
    characters: NDArray[np.uint8]


class Numbers(NamedTuple):
    values: Floats  # in metres, seconds or radians; NaN for an empty cell
    has_unit: bool  # whether the heading or the cells state one


def numbers(quantity: Quantity) -> Numbers:
    column, units, unit = quantity
    stated = set() if unit is None else {unit}

    def parse(column: Column) -> Floats:
        shapes = [
            _Shape(_match(column, shape, rows[0]), rows, characters)
            for shape, rows, characters in column.shapes()
            if shape.decode(errors="replace").strip().casefold() not in NO_VALUE
        ]
        own_units = [_unit(column, shape, units, unit) for shape in shapes]
        stated.update(own for own in own_units if own is not None)
        thousands = _thousands_marks(column, shapes, any(0 < own <= _FINE for own in stated))
        values = np.full(len(column.cells), np.nan)
        for (match, rows, characters), own in zip(shapes, own_units, strict=True):
            if own is None and stated - {1, -1}:
                raise ValueError(column.say(rows[0], "must have a unit, as other cells have"))
            is_whole = _is_ambiguous(match) and match["mark"] in thousands
            values[rows] = _scaled(_values(match, characters, is_whole), own)
        return values

    values = column.parsed(parse) if column.is_text else _scaled(column.cells.astype(float), unit)
    column.refuse(np.abs(values) > 1e300, "must be a finite number, or be empty")
    return Numbers(values, bool(stated))


def _unit(
    column: Column, shape: _Shape, units: dict[str, float], of_heading: float | None
) -> float | None:
    if not (name := shape.match["unit"].decode(errors="replace").strip().casefold()):
        return of_heading
    if name not in units:
        raise ValueError(column.say(shape.rows[0], "must be a number, or be empty"))
    if of_heading not in (None, abs(units[name])):  # south and west are negative units
        raise ValueError(column.say(shape.rows[0], "must have the unit of its heading"))
    return units[name]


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
    exponent = [i for i in range(*match.span("exponent")) if match.string[i] == ord("9")]
    decimals = np.array([len(fraction)])
    if exponent:
        sign = -1 if b"-" in match["exponent"] else 1
        decimals = decimals - sign * whole_numbers(characters, exponent)
    digits = len(whole + fraction)
    if digits < 20 and len(exponent) < 4 and 0 <= decimals.min() <= decimals.max() < len(_POWERS):
        mantissas = whole_numbers(characters, whole + fraction).view(np.uint64)
        # 15 digits fit a double, so that one division rounds rightly.
        values = (np.divide if digits <= 15 else _quotients)(mantissas, _POWERS[decimals])
    else:
        plain = characters.take([*whole, 0, *fraction, *range(*match.span("exponent"))], axis=1)
        plain[:, len(whole)] = ord(".")
        with np.errstate(over="ignore"):
            values = plain.view(f"S{plain.shape[1]}").ravel().astype(np.float64)
    return -values if match["minus"] else values


def _quotients(mantissas: NDArray[np.uint64], powers: Floats) -> Floats:
    """The doubles nearest to mantissa / power: a first quotient, corrected by its remainder.

    Dekker's product makes the remainder exact. The correction is then good to 2⁻⁵⁰ of a last
    place, and a quotient by 10ᵏ that is no tie is 5⁻ᵏ / 2 of one away from it: enough for k ≤ 20.
    """

    def halves(values: Floats) -> tuple[Floats, Floats]:
        scaled = values * (2**27 + 1)
        high = scaled - (scaled - values)
        return high, values - high

    rounded = mantissas.astype(np.float64)
    lost = (mantissas - rounded.astype(np.uint64)).view(np.int64)
    quotients = rounded / powers
    (a, b), (c, d), product = halves(quotients), halves(powers), quotients * powers
    error = a * c - product + a * d + b * c + b * d
    result: Floats = quotients + (rounded - product + lost - error) / powers
    return result


def _is_ambiguous(match: re.Match[bytes]) -> bool:
    """Whether it has the shape of 1,234 or 1.234."""
    return match["fraction"] == b"999" and 0 < len(match["whole"]) < 4 and not match["exponent"]


def _decimal_marks(match: re.Match[bytes], leading_zero: bool) -> set[bytes]:
    """The decimal mark that a number gives away, if it does."""
    if match["mark"]:
        return set() if _is_ambiguous(match) and not leading_zero else {match["mark"]}
    return {b".": {b","}, b",": {b"."}}.get(match["between"], set())


def _thousands_marks(column: Column, shapes: list[_Shape], is_fine: bool) -> set[bytes]:
    """The marks that separate thousands where a cell alone does not tell, as in 1,234.

    The column's other cells decide. If they cannot, a mark is a decimal one unless something
    speaks against that, and then the other columns decide.
    """
    doubtful: dict[bytes, np.intp] = {}
    decimal: set[bytes] = set()
    for match, rows, characters in shapes:
        leading_zero = bool((characters[:, match.start("whole")] == ord("0")).any())
        decimal |= _decimal_marks(match, leading_zero)
        if _is_ambiguous(match):
            doubtful.setdefault(match["mark"], rows[0])
    matches = [shape.match for shape in shapes]
    has_hundreds = max((len(m["whole"]) for m in matches if not m["mark"]), default=0) == 3
    is_alone = not decimal and len(doubtful) == 1
    result = set()
    for mark in sorted(doubtful.keys() - decimal):
        # Between commas it is the comma that is suspect. Elsewhere, either is, beside 999.
        is_suspect = is_fine or (mark == b"," if column.table.separator == "," else has_hundreds)
        if is_alone and (not is_suspect or _marks_in_sample(column) == {mark}):
            continue
        others = decimal | _marks_in_sample(column)
        is_grouping = any(match["between"] == mark for match in matches)
        if not is_grouping and not (is_suspect and others and mark not in others):
            cause = (
                f"could be read two ways, as {mark.decode()!r} may mark decimals or thousands: "
                "numbers must have no separator of thousands, or other than three decimals"
            )
            raise ValueError(column.say(doubtful[mark], cause))
        result.add(mark)
    return result


def _marks_in_sample(column: Column) -> set[bytes]:
    marks: set[bytes] = set()
    for cell in column.table.sample:
        match = _NUMBER.fullmatch(re.sub("[0-9]", "9", cell).encode())
        if match and not match["unit"]:
            marks |= _decimal_marks(match, cell.lstrip("+-").startswith("0"))
    return marks
