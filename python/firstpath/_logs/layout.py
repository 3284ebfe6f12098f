"""What each column of a table of ranges is. Where a heading does not tell, the cells do."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .columns import Quantity, candidates, find, heading_of, is_settled, quantity
from .header import PERFECT, Kind
from .headings import ASIDES, Heading, is_difference, meaning, roles, words
from .names import Names
from .numbers import NO_VALUE, is_marker, looks_numeric
from .table import Column, Table, listed, warn

_CLOCKS = {"time", "date", "epoch", "counter"}
_SLOTS = {"id", "name", "mac", "address", "addr"}  # as in "id1,range1,id2,range2"
_OTHER_COLUMNS = ASIDES | {"index", "unnamed", "row", "battery", "temperature", "note", "comment"}
_OTHER_COLUMNS |= {"unit", "units", "role"}
_ARRIVAL = re.compile("arriv|rx|recei")  # in the heading of a time


class Link(NamedTuple):
    """The columns of one measurement. An anchor is named in each row, or by the heading."""

    anchor: Column | int
    range: Quantity
    reference: Column | int | None = None  # whose range was taken from the anchor's
    angle: Quantity | None = None
    los: Quantity | None = None


class Layout(NamedTuple):
    """A long table has one link a row, and says whose. A wide one has columns for each anchor."""

    names: Names
    links: list[Link]
    rest: Table  # in which to look for tags, epochs and times
    is_sign_known: bool = True  # which of a pair is the reference
    has_rival: bool = False  # whether another column names the anchors as well, in these rows

    @property
    def is_long(self) -> bool:
        return isinstance(self.links[0].anchor, Column)

    @property
    def is_difference(self) -> bool:
        return any(
            link.reference is not None or is_difference(heading_of(link.range.column))
            for link in self.links
        )


def ranges_kind(choices: Sequence[Names]) -> Kind:
    def fit(headings: Sequence[str]) -> int:
        found = roles(headings)
        if found & _CLOCKS and (
            ("range" in found and found & {"anchor", "end"})
            or any(_wide_columns(headings, names) for names in choices)
        ):
            return PERFECT
        if ("range" in found and found & _CLOCKS) or _arrival_column(headings) is not None:
            return 1
        if any(re.fullmatch(r"-?\d+[.,]\d+", heading) for heading in headings):
            return 0
        if any((own := meaning(h)) and own.role == "range" and own.is_certain for h in headings):
            return 1
        cells = {heading for heading in headings if heading}
        are_names = len(cells) > 2 and any(cells <= {*names.names} for names in choices)
        is_data = all(map(looks_numeric, cells)) and not are_names
        return not is_data and any(
            len(_wide_columns(headings, names) or _family(headings, names)) > 1 for names in choices
        )

    def guess(rows: list[list[str]]) -> list[str] | None:
        is_long = len(rows[0]) == 3 and all(looks_numeric(row[2]) or not row[2] for row in rows)
        if is_long and any(all(n.index(row[1]) is not None for row in rows) for n in choices):
            return ["time", "anchor", "range"]
        return None

    return Kind(fit, "time,anchor,range", guess)


def find_layout(table: Table, choices: Sequence[Names]) -> Layout:
    lacking = table.lacks(
        "columns 'anchor' and 'range', or else a column for each anchor "
        f"({listed(choices[0].names, 3)})"
    )
    if not len(table.rows):
        raise lacking
    free = ["" if i in table.chosen.values() else h for i, h in enumerate(table.headings)]
    names = max(choices, key=lambda each: len(_wide_columns(free, each)))
    wide = {} if is_settled(table, "range") else _wide_columns(free, names)
    if not wide and not candidates(table, "range"):
        names = max(choices, key=lambda each: len(_family(free, each)))
        if wide := _family(free, names):
            first = table.headings[min(wide)]
            warn(f"{table.source}, column {first!r} and the like are taken for the anchors' ranges")
        elif (index := _arrival_column(free)) is not None:
            table = replace(table, chosen={**table.chosen, "toa": index})
    found = candidates(table, "range")
    is_named = candidates(table, "anchor") or candidates(table, "end")
    may_be_long = found and (not wide or (found[0][1].is_certain and is_named))
    if may_be_long and (layout := _long(table, choices)):
        return layout
    if not wide:
        raise lacking
    return _wide(table, names, wide)


def _arrival_column(headings: Sequence[str]) -> int | None:
    """Where there are no ranges: a time that says so, or a fine one beside an epoch alone."""
    found = [meaning(heading) for heading in headings]
    is_bare = all(found) and len(headings) == 3 and roles(headings) & {"epoch", "counter"}
    for index, own in enumerate(found):
        is_fine = own and is_bare and (own.unit or 1) <= 1e-9
        if own and own.role == "time" and (is_fine or _ARRIVAL.search(headings[index].casefold())):
            return index
    return None


def _long(table: Table, choices: Sequence[Names]) -> Layout | None:
    index = candidates(table, "range")[0][0]
    found = _naming_columns(table, choices, but=index)
    if not found:
        return None
    (score, names, anchor), *others = found
    names.check()
    measured = find(table, "range")
    assert measured
    others = [each for each in others if each[1] is names and each[0][0] > 0.5]
    reference, is_sign_known = _reference_column(table, names, measured.column), True
    if reference is None and _holds_differences(table, measured.column):
        rivals = [i for _, _, i in others if _differ(table.head[i], table.head[anchor], names)]
        if rivals and not is_settled(table, "reference"):
            reference, is_sign_known = rivals[0], False
            if not is_settled(table, "anchor"):  # the second less the first, as Loco logs them
                reference, anchor = sorted([anchor, reference])
    link = Link(
        table.column(anchor),
        measured,
        None if reference is None else table.column(reference),
        find(table, "angle"),
        _los(table),
    )
    used = {anchor, reference, index, link.angle and link.angle.column.index}
    has_rival = reference is None and any(other == score for other, _, _ in others)
    return Layout(names, [link], _without(table, used), is_sign_known, has_rival)


def _los(table: Table) -> Quantity | None:
    found = candidates(table, "los")
    return Quantity(table.column(found[0][0]), {}, None) if found else None


def _naming_columns(
    table: Table, choices: Sequence[Names], but: int
) -> list[tuple[tuple[float, ...], Names, int]]:
    """The columns that may name the anchor, by how many rows and anchors they do that for."""
    headed = [i for role in ("anchor", "end") for i, _ in candidates(table, role)]
    # A bare "id" may well count the rows, so it is not tried beside an "anchor".
    sure = [i for i in headed if "anchor" in table.headings[i].casefold()]
    if is_settled(table, "anchor"):
        sure = [i for i, _ in candidates(table, "anchor")]
    unheaded = [
        i
        for i, heading in enumerate(table.headings)
        if i != but and i not in table.chosen.values() and roles([heading]) <= {"tag"}
        if heading and not _OTHER_COLUMNS.intersection(words(heading))
    ]
    found = []
    for index in dict.fromkeys([*sure, *headed, *unheaded]):
        if index not in table.head and index not in headed:
            continue
        labels, codes = (table.head.get(index) or table.column(index)).labels()
        counts = np.bincount(codes) * [bool(label) for label in labels]
        for names in choices:
            known = np.array([names.index(label) is not None for label in labels])
            share = round(counts[known].sum() / max(counts.sum(), 1), 1)
            if index in headed or share > 0.5:
                is_unique = len(set(names.names)) == len(names.names)
                found.append(((share, index in sure, is_unique, known.sum()), names, index))
    # What is headed as the anchor is so, if it names any: the others are then its mistakes.
    firm = is_settled(table, "anchor") or any(i in sure and s[0] for s, _, i in found)
    return sorted(found, key=lambda each: (firm and each[2] in sure, each[0]), reverse=True)


def _differ(first: Column, second: Column, names: Names) -> bool:
    anchors = [
        np.array(list(map(names.index, labels)))[codes]
        for labels, codes in (first.labels(), second.labels())
    ]
    return bool((anchors[0] != anchors[1]).mean() > 0.5)


def _reference_column(table: Table, names: Names, measured: Column) -> int | None:
    """A "ref" may also be the true range, and a "serving" cell stand beside plain ranges."""
    for index, _ in candidates(table, "reference"):
        if is_settled(table, "reference"):
            return index
        labels = table.head[index].labels()[0] if index in table.head else []
        known = [names.index(label) is not None for label in labels if label]
        if is_difference(heading_of(measured)):
            if any(known) or not all(map(looks_numeric, labels)):
                return index
        elif known and all(known) and _holds_differences(table, measured):
            return index
    return None


def _holds_differences(table: Table, measured: Column) -> bool:
    """By its heading, or since it is often negative."""
    head = table.head.get(measured.index)
    signs = [cell.startswith("-") for cell in head.labels()[0]] if head else [False]
    return is_difference(heading_of(measured)) or bool(np.mean(signs) > 0.2)


def _without(table: Table, used: set[int | None] | set[int]) -> Table:
    return replace(table, headings=["" if i in used else h for i, h in enumerate(table.headings)])


# The anchor, its reference if it has one, and what the column holds.
_Wide = dict[int, tuple[int, int | None, Heading]]


def _wide_columns(headings: Sequence[str], names: Names) -> _Wide:
    found: _Wide = {}
    for index, heading in enumerate(headings):
        if heading not in ("time", "epoch") and (own := names.of_heading(heading)):
            if own[1]:
                found[index] = own[0], None, own[1]
            elif pair := names.of_pair(heading):
                found[index] = pair
    return found if any(each[2].role != "los" for each in found.values()) else {}


def _family(headings: Sequence[str], names: Names) -> _Wide:
    """Columns that differ in their anchor alone, as "uwb0" and "uwb1", if there is one such set."""
    families: dict[tuple[str, str], _Wide] = {}
    for index, heading in enumerate(headings):
        for anchor, before, after in names.within(heading)[:1]:
            parts = words(f"{before} {after}")
            found = meaning(f"range {before} {after}")
            is_other = (_OTHER_COLUMNS | _SLOTS).intersection(parts) or roles([" ".join(parts)]) - {
                "range"
            }
            if found and not is_other and found.unit == found.unit and not looks_numeric(heading):
                families.setdefault((before, after), {})[index] = anchor, None, found
    large = [each for each in families.values() if len(each) > 2]
    return large[0] if len(large) == 1 else {}


def _wide(table: Table, names: Names, columns: _Wide) -> Layout:
    names.check()
    found: dict[str, dict[tuple[int, int | None], Quantity]] = {"range": {}, "angle": {}, "los": {}}
    for index, (anchor, reference, heading) in columns.items():
        if other := found[heading.role].get((anchor, reference)):
            raise ValueError(
                f"{table.source} must have one column for the {heading.role} of anchor "
                f"{names.names[anchor]!r}, but has {other.column.heading!r} and "
                f"{table.headings[index]!r}"
            )
        found[heading.role][anchor, reference] = quantity(table, index, heading)
    if not found["range"] or found["angle"].keys() - found["range"].keys():
        raise table.lacks("a column of ranges for each anchor that has one of angles")
    rest = _without(table, set(columns))
    _check_unused(rest, names, {_shape(table.headings[i]) for i in columns})

    first = next(iter(found["range"].values())).column
    named = _reference_column(rest, names, first)
    common = None if named is None else table.column(named)
    links = [
        Link(
            key[0],
            measured,
            common if key[1] is None else key[1],
            found["angle"].get(key),
            found["los"].get(key),
        )
        for key, measured in found["range"].items()
    ]
    if len({link.reference is None for link in links}) > 1:
        raise table.lacks("ranges or differences between pairs, and not both")
    is_sign_known = not isinstance(links[0].reference, int) or bool(
        re.search("-|−|minus", first.heading)
    )
    return Layout(names, links, rest, is_sign_known)


def _shape(heading: str) -> str:
    return re.sub(r"[^\W_]", "a", re.sub(r"\d+", "9", heading))


def _check_unused(table: Table, names: Names, shapes: set[str]) -> None:
    """A column of numbers that is not known to be something else may be an anchor's."""
    for index, heading in enumerate(table.headings):
        parts = words(stem := re.sub(r"\d+", " ", heading))
        is_known = roles([heading]) - {"range", "angle"} or index in table.chosen.values()
        if not heading or is_known or _OTHER_COLUMNS.intersection(parts):
            continue
        if stem != heading and parts and parts[-1] in _SLOTS:
            raise table.lacks(
                "a column for each anchor or a row for each range, not numbered pairs"
            )
        labels = table.column(index).labels()[0][:9] if index in table.head else []
        if not any(looks_numeric(label.split(" ")[0]) for label in labels):
            continue
        where = f"{table.source}, column {index + 1}: the heading {heading!r}"
        if _shape(heading) in shapes:
            if all(is_marker(label) or label.casefold() in NO_VALUE for label in labels):
                continue  # a slot that the firmware has, and no anchor fills
            raise ValueError(f"{where} {names.unknown(heading)}")
        warn(f"{where} is no anchor of {names.column.table.source}, so its column is not read")
