"""Where the table starts in a text, how its cells are separated, and whether it is one at all."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from .headings import is_unit
from .numbers import looks_numeric
from .table import listed, text, warn

MAX_PREAMBLE = 200  # lines above the header
PERFECT = 2  # the fit of headings that leave nothing to guess

_SEPARATORS = [b"\t", b";", b",", b"|"], [b" "]  # spaces come last, since a title has them too
_FORMATS = {
    "JSON": rb'\s*(?:\[\s*)*(?:\{\s*"|\[)',
    "XML": rb"\s*<(?:[?!]|\w[^>]*>\s*<)",
    "YAML": rb"(?:\s*(?:#.*|---)\n)*(?:\s*(?:- )?[\w'\"]+:(?: .*)?\n|\s*- .*\n){3}",
}


class Kind(NamedTuple):
    """What a table is wanted for."""

    fit: Callable[[Sequence[str]], int]  # how well headings serve: 0, 1 or PERFECT
    example: str  # of a header
    guess: Callable[[list[list[str]]], list[str] | None] = lambda _: None  # for rows with none


class Header(NamedTuple):
    headings: list[str]
    separator: bytes
    row: int  # from 0; that of the first data, if the headings are guessed
    line: bytes  # as it is written, or empty
    preamble: str = ""

    def no_data(self) -> re.Pattern[bytes]:
        """The pattern of empty rows, comments, code fences, and the header wherever it stands."""
        between = re.escape(self.separator)
        return re.compile(
            rb'(?:[ \t"%b]*|# .*|#[^%b\n]*|```|%b)\n' % (between, between, re.escape(self.line))
        )


def quoted(separator: bytes) -> bytes:
    """The pattern of a cell in quotes. A quote anywhere else is a character like any other."""
    return rb'(?<![^\n%b]) *"[^"]*(?:""[^"]*)*"' % re.escape(separator)


def split(line: bytes, separator: bytes) -> list[str]:
    if separator == b" ":
        line = b" ".join(line.lstrip(b"#% \t").split())
    if b'"' not in line:
        return [text(cell) for cell in line.split(separator)]
    escaped = re.escape(separator)
    pattern = rb"%b((?:%b)?[^%b]*)" % (escaped, quoted(separator), escaped)
    cells = [cell.strip() for cell in re.findall(pattern, separator + line)]
    return [text(cell[1:-1] if cell[:1] == cell[-1:] == b'"' else cell) for cell in cells]


def with_units(headings: Sequence[str], below: Sequence[str]) -> list[str] | None:
    """The headings with the row below them, if that is one of units."""
    is_units = any(map(is_unit, below)) or set(below) <= {"-", "[-]", ""}
    if not is_units or re.search(r"\d", "".join(below)):
        return None
    units = [f" ({unit})" if unit.strip("-[]()") else "" for unit in below]
    return [heading + "".join(units[i : i + 1]) for i, heading in enumerate(headings)]


def find_header(source: str, lines: Sequence[bytes], kind: Kind) -> Header:
    """The first that fits best. One that does not fit at all is the caller's to refuse."""
    if not any(line.strip() for line in lines):
        raise ValueError(f"{source} must have a header and rows, but is empty or one endless line")
    if header := fitting_header(lines, kind):
        for row, line in enumerate(lines[: header.row], 1):
            cells = split(line, header.separator)
            if len(cells) == len(header.headings) > 2 and all(re.search(r"\d", c) for c in cells):
                warn(f"{source}, row {row}: {listed(cells)} is above the header, and is not read")
                break
        return header
    start = b"\n".join([*lines[:20], b""])
    form = next((name for name, pattern in _FORMATS.items() if re.match(pattern, start)), None)
    if not form and (header := _any_header(lines) or guessed_header(source, lines, kind)):
        return header
    raise ValueError(
        f"{source} is not a table{f', but looks like {form}' if form else ' with a header'}: it "
        f"must have a line of headings such as {kind.example!r}, and rows of cells under them. "
        "Write it so with a few lines of your own, or pass a data frame"
    )


def fitting_header(lines: Sequence[bytes], kind: Kind) -> Header | None:
    best, found = 0, None
    for header in _possible_headers(lines):
        if (fit := kind.fit(header.headings)) > best and not _is_labelled(lines, header.row):
            best, found = fit, header
            if fit == PERFECT:
                break
    return found and found._replace(preamble=text(b" ".join(lines[: found.row])))


def guessed_header(source: str, lines: Sequence[bytes], kind: Kind) -> Header | None:
    """For rows that have none."""
    filled = [i for i, line in enumerate(lines) if line.strip() and not line.startswith(b"#")]
    for separator in (each for group in _SEPARATORS for each in group) if filled else ():
        rows = [split(lines[i], separator) for i in filled]
        if len(set(map(len, rows))) == 1 and (headings := kind.guess(rows)):
            warn(f"{source} has no header, so its columns are taken for {listed(headings)}")
            return Header(headings, separator, filled[0], b"")
    return None


def _possible_headers(lines: Sequence[bytes]) -> Iterator[Header]:
    for separators in _SEPARATORS:
        for row, line in enumerate(lines):
            if re.search(rb'\w"\s*:|\w="', line):  # JSON's keys, and XML's attributes
                continue
            for more in lines[row + 1 : row + 20]:  # a heading that is wrapped within its cell
                if not line.count(b'"') % 2 or not re.search(rb'(?:^|[\t;,|])"[^"]*\Z', line):
                    break
                line += b"\n" + more
            line = lines[row] if line.count(b'"') % 2 else line
            for separator in separators:
                if separator in line:
                    written = b" ".join(line.lstrip(b"#% \t").split())
                    yield Header(
                        split(line, separator),
                        separator,
                        row,
                        written if separator == b" " else line,
                    )


def skeleton(line: bytes) -> bytes:
    """What is left when each word with a digit in it is written as 9."""
    return re.sub(rb"[-+.\w]+", lambda m: b"9" if re.search(rb"\d", m[0]) else m[0], line)


def _is_labelled(lines: Sequence[bytes], row: int) -> bool:
    """Whether its words stand beside other numbers nearby, as in "anchor: 3, range: 4.2"."""
    own = skeleton(lines[row])
    return bool(re.search(rb"[A-Za-z]{2}", own)) and any(
        line != lines[row] and skeleton(line) == own for line in lines[max(row - 9, 0) : row + 10]
    )


def _any_header(lines: Sequence[bytes]) -> Header | None:
    """A line with a word above a column of numbers, whatever the word."""
    filled = [line for line in lines if line.strip()]
    for separator in (each for group in _SEPARATORS for each in group):
        rows = [split(line, separator) for line in filled]
        width, count = Counter(map(len, rows)).most_common(1)[0]
        if width < 2 or 2 * count < len(rows):
            continue
        first, *below = (row for row in rows if len(row) == width)
        for i, heading in enumerate(first):
            numeric = sum(looks_numeric(row[i]) or not row[i] for row in below)
            if re.match(r"\W*[^\W\d][^:=]*$", heading) and numeric >= 0.95 * len(below):
                return Header(first, separator, 0, b"")
    return None
