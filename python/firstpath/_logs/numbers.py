"""Numbers from cells, with either decimal mark, separators of thousands and units."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from .table import rows_of_each, whole_numbers

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats
    from .columns import Quantity
    from .table import Column, Indices

Values = TypeVar("Values", float, "Floats")

NO_VALUE = {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "–", "—"}

# What firmware writes for a failed measurement, in the column's own unit.
_MARKERS = {*map(str, (0, -1, -999, -9999, 999, 9999, 99999, 999999, 100000))}
_MARKERS |= {str(2**bits - 1) for bits in (16, 31, 32)}

_SPACE = "(?:[ ']|\u00a0|\u202f|\u2009|’)"
_NUMBER = re.compile(
    (
        rf"(?:\+|(?P<minus>-|−))?(?=[.,]?9)"
        rf"(?P<whole>9*|9{{1,3}}(?P<between>[.,]|{_SPACE})999(?:(?P=between)999)*)"
        rf"(?:(?P<mark>[.,])(?P<fraction>9*))?(?P<exponent>[eE][+-]?9+)?"
        rf"{_SPACE}*(?P<unit>[^9.,]*)"
    ).encode()
)
FINE = 1e-2  # in a unit as small as this, thousands are common and decimals are rare
_POWERS = np.array([float(10**k) for k in range(21)])


class _Shape(NamedTuple):
    match: re.Match[bytes]
    rows: Indices
    characters: NDArray[np.uint8]


class Numbers(NamedTuple):
    values: Floats  # in metres, seconds or radians; NaN for an empty cell
    unit: float | None  # one that the heading or the cells state

    @property
    def has_unit(self) -> bool:
        return self.unit is not None


def numbers(quantity: Quantity, last_digits: int | None = None) -> Numbers:
    """With `last_digits`, only so many of those before the decimal mark count."""
    column, units, unit, unit_column = quantity
    if unit_column:
        return _with_units(quantity, unit_column, last_digits)
    stated = set() if unit is None else {unit}

    def parse(column: Column) -> Floats:
        shapes = [
            _Shape(_match(column, shape, rows[0]), rows, characters)
            for shape, rows, characters in column.shapes()
            if shape.decode(errors="replace").strip().casefold() not in NO_VALUE
        ]
        own_units = [_unit(column, shape, units, unit) for shape in shapes]
        stated.update(own for own in own_units if own is not None)
        thousands = _thousands_marks(column, shapes, any(0 < own <= FINE for own in stated))
        values = np.full(len(column.cells), np.nan)
        for (match, rows, characters), own in zip(shapes, own_units, strict=True):
            if own is None and stated - {1, -1}:
                raise ValueError(column.say(rows[0], "must have a unit, as other cells have"))
            is_whole = _is_ambiguous(match) and match["mark"] in thousands
            values[rows] = scaled(_values(match, characters, is_whole, last_digits), own)
        return values

    if column.is_text:
        values = column.parsed(parse)
    else:
        cells = column.cells if last_digits is None else np.fmod(column.cells, 10**last_digits)
        values = scaled(cells.astype(float), unit)
    column.refuse(np.abs(values) > 1e300, "must be a finite number, or be empty")
    return Numbers(values, min(map(abs, stated), default=None))


def _with_units(quantity: Quantity, unit_column: Column, last_digits: int | None) -> Numbers:
    """Each row in the unit that another column gives it."""
    labels, codes = unit_column.labels()
    values, found = np.full(len(codes), np.nan), quantity.unit
    for label, rows in zip(labels, rows_of_each(codes), strict=True):
        unit = quantity.units.get(label.casefold(), None if label else quantity.unit)
        own = quantity._replace(column=quantity.column.take(rows), unit=unit, unit_column=None)
        values[rows] = numbers(own, last_digits).values
        if (given := rows[~np.isnan(values[rows])]).size:
            if unit is None or quantity.unit not in (None, unit):
                cause = f"must be the unit of column {quantity.column.heading!r}"
                raise ValueError(unit_column.say(given[0], cause))
            found = unit
    return Numbers(values, found)


def is_marker(cell: str) -> bool:
    return re.sub(r"[.,]0*$", "", cell) in _MARKERS


def is_empty(column: Column) -> NDArray[np.bool_]:
    if not column.is_text:
        return np.isnan(column.cells)  # type: ignore[no-any-return]
    first = column.cells.view(np.uint8)[:: column.cells.itemsize]
    empty: NDArray[np.bool_] = first - np.uint8(ord("0")) > 9
    if (rows := np.flatnonzero(empty)).size:
        labels, codes = column.take(rows).labels()
        empty[rows] = np.array([label.casefold() in NO_VALUE for label in labels])[codes]
    return empty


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


def _shape_of(cell: str) -> re.Match[bytes] | None:
    return _NUMBER.fullmatch(re.sub("[0-9]", "9", cell).encode(errors="replace"))


def is_number(cell: str) -> bool:
    """With any unit."""
    return _shape_of(cell) is not None and ":" not in cell


def looks_numeric(cell: str) -> bool:
    """With no unit."""
    return bool((match := _shape_of(cell)) and not match["unit"])


def scaled(values: Values, unit: float | None) -> Values:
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


def _values(
    match: re.Match[bytes], characters: NDArray[np.uint8], is_whole: bool, last_digits: int | None
) -> Floats:
    whole = [i for i in range(*match.span("whole")) if match.string[i] == ord("9")]
    fraction = list(range(*match.span("fraction")))
    if is_whole:
        whole, fraction = whole + fraction, []
    if last_digits is not None:
        whole = whole[max(len(whole) - last_digits, 0) :]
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
        if (match := _shape_of(cell)) and not match["unit"]:
            marks |= _decimal_marks(match, cell.lstrip("+-").startswith("0"))
    return marks
