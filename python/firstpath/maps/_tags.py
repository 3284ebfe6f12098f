"""OpenStreetMap's and Overture's tags, however an export has spelled and packed them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .._support.checks import Floats

# The keys of areas that are something else than a building.
OTHER_AREAS = (
    *("aeroway", "amenity", "area_highway", "barrier", "boundary", "highway", "historic"),
    *("landcover", "landuse", "leisure", "man_made", "military", "natural", "parking", "place"),
    *("power", "public_transport", "railway", "sport", "tourism", "water", "waterway"),
)

_AS_SPELLED = "altitude_mode confidence hauteur height height_ft layer level location wall"
# Each key with its other spellings. A Shapefile cuts names to ten letters.
_SPELLINGS = {
    "building": "",
    "part": "building_part building_p",
    "class": "class type building_type",
    "levels": "building_levels building_l levels num_floors",
    "levels_below": "building_levels_underground num_floors_underground",
    "min_level": "building_min_level building_m min_level min_floor",
    "min_height": "building_min_height min_height",
    "is_underground": "is_underground is_undergr",
    "height_m": "building_height building_h height_m",
    "height_roof": "height_roof height_roo",
    "height_wall": "height_wall height_wal",
    "roof_levels": "roof_levels roof_level",
    "roof_50p": "b3_h_dak_50p b3_h_dak_5 b3_h_50p h_dak_50p",
    "roof_70p": "b3_h_dak_70p b3_h_dak_7 b3_h_70p h_dak_70p",
    "ground": "b3_h_maaiveld b3_h_maaiv h_maaiveld",
} | dict.fromkeys([*_AS_SPELLED.split(), *OTHER_AREAS], "")
_KEYS = {
    spelling.replace("_", ""): key
    for key, spellings in _SPELLINGS.items()
    for spelling in (spellings or key).split()
}
_PACKED = ("tags", "othertags", "alltags", "osmtags", "sourcetags", "hstore", "properties")
_NO_VALUE = frozenset(
    ["", "nan", "none", "null", "<na>", "<null>", "na", "n/a", "#n/a", "\\n", "-"]
)

# A pair in hstore, JSON or a printed dictionary; in a list of pairs; or as key=value.
_TEXT = r"""(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|([^,;|}\])]*))"""
_PAIR = re.compile(
    rf"""["'](?:key|k)["']\s*:\s*["']([\w:]+)["']\s*,\s*["'](?:value|v)["']\s*:\s*{_TEXT}"""
    rf"""|[\[(]\s*["']([\w:]+)["']\s*,\s*{_TEXT}"""
    rf"""|(?<![\w:])([\w:]+)(?:["']\s*:|["']?\s*=>?)\s*(?![\s{{\[]){_TEXT}"""
)

FOOT = 0.3048
UNITS = {
    word: metres
    for words, metres in {
        "m metre metres meter meters": 1.0,
        "km kilometre kilometres kilometer kilometers": 1000.0,
        "dm": 0.1,
        "cm": 0.01,
        "mm": 0.001,
        "ft foot feet ' ′ ’": FOOT,
        "in inch inches \" '' ″ ”": FOOT / 12,
        "yd": 3 * FOOT,
        "mi mile miles": 5280 * FOOT,
        "nmi": 1852.0,
    }.items()
    for word in words.split()
}
# A number, its unit, and the inches that may follow feet.
_QUANTITY = re.compile(
    r"([-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?)\s*"
    r"""(?:(ft|feet|['′’])[\s.-]*(\d+(?:\.\d+)?)(?![\d.]*\s*(?:ft|feet|[′’]|'(?!')))"""
    r"""|(''|["'′’″”]|[^\W\d]+))?"""
)
_PLAIN = str.maketrans("−．，", "-.,", "\\")  # a packed tag escapes its quotes
_THOUSANDS = re.compile(r"(?<=\d),(?=\d{3}\s*(?:ft|feet|['′’]))")  # elsewhere a comma is a point
_STOREYS = re.compile("floor|stor|level|[eé]tage")


@lru_cache(maxsize=4096)
def _spelling(name: str) -> str:
    return re.sub(r"^(tags?|properties)[._:]|[\W_]", "", name.lower())


def key_of(name: str) -> str:
    """A column that is no known tag is a key of its own."""
    return _KEYS.get(_spelling(name), _spelling(name))


def _wanted_key(name: str, chosen: str | None) -> str | None:
    is_chosen = chosen is not None and _spelling(name) == _spelling(chosen)
    return key_of(name) if is_chosen else _KEYS.get(_spelling(name))


def is_wanted(name: str, chosen: str | None) -> bool:
    """`chosen` is a column that the user has named."""
    return _wanted_key(name, chosen) is not None or _spelling(name) in _PACKED


class Tags:
    """For each key, every feature's value in lower case, or "" where it has none."""

    def __init__(self, columns: Mapping[str, list[Any]], count: int, chosen: str | None) -> None:
        self.count, self._chosen = count, chosen
        self.names: dict[str, str] = {}  # of each key's column, as the map spells it
        self._values: dict[str, NDArray[Any]] = {}
        # Where both are there, `building` is the tag and `BUILDING` something else.
        for name in sorted(columns, key=lambda name: not name.islower()):
            key = _wanted_key(name, chosen)
            if key and not (key == "building" and self.has(key).any()):
                self._fill(key, name, columns[name])
        for name in columns:
            if _spelling(name) in _PACKED:
                self._unpack(columns[name])

    def values(self, key: str) -> NDArray[Any]:
        return self._values[key] if key in self._values else np.full(self.count, "", dtype=object)

    def has(self, *keys: str) -> NDArray[np.bool_]:
        found = np.zeros(self.count, dtype=bool)
        for key in self._values.keys() & keys:
            found |= self._values[key] != ""
        return found

    def among(self, key: str, words: str) -> NDArray[np.bool_]:
        return self._mapped(key, frozenset(words.split()).__contains__, bool)

    def numbers(self, key: str) -> Floats:
        """The greatest of several, and NaN where there is none."""
        return self._mapped(key, _number, float)

    def lengths(self, key: str, unit: float = 1.0) -> Floats:
        """The same in metres. `unit` is that of a bare number."""
        return self._mapped(key, lambda text: _length(text, unit), float)

    def _mapped(self, key: str, function: Callable[[str], Any], kind: type) -> NDArray[Any]:
        if key not in self._values:
            return np.full(self.count, function(""), kind)
        return np.fromiter(map(function, self._values[key]), kind, self.count)

    def _fill(self, key: str, name: str, column: list[Any]) -> None:
        texts = np.array([_text(_decoded(value)) for value in column], object)
        self._values[key] = np.where(self.has(key), self.values(key), texts)
        self.names.setdefault(key, name)

    def _unpack(self, column: list[Any]) -> None:
        unpacked: dict[str, tuple[str, list[Any]]] = {}
        for i, packed in enumerate(column):
            for name, value in _pairs(packed):
                if key := _wanted_key(name, self._chosen):
                    if key not in unpacked:
                        unpacked[key] = name, [None] * self.count
                    unpacked[key][1][i] = value
        for key, (name, values) in unpacked.items():
            self._fill(key, name, values)


def _pairs(packed: object) -> Iterator[tuple[str, str]]:
    for match in _PAIR.finditer(str(packed)) if packed is not None else ():
        name, value = (group for group in match.groups() if group is not None)
        yield name, value


def _decoded(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


@lru_cache(maxsize=4096)
def _text(value: str) -> str:
    value = value.strip(' \t\n\xa0"').lower()
    return "" if value in _NO_VALUE else value


def _quantities(text: str) -> Iterator[tuple[float, str]]:
    """Each number with its unit, if the text starts with one."""
    if re.match(r"[-−+~.\d]", text):
        plain = _THOUSANDS.sub("", text.translate(_PLAIN))
        for digits, feet, inches, unit in _QUANTITY.findall(plain):
            yield float(digits.replace(",", ".")) + float(inches or 0) / 12, feet or unit


@lru_cache(maxsize=4096)
def _number(text: str) -> float:
    return max((number for number, _ in _quantities(text)), default=math.nan)


@lru_cache(maxsize=4096)
def _length(text: str, unit: float) -> float:
    found = [(number, word) for number, word in _quantities(text) if not _STOREYS.match(word)]
    if found:  # in "30;40 ft" the last unit is that of both
        unit = UNITS.get(found[-1][1], unit)
    return max((number * UNITS.get(word, unit) for number, word in found), default=math.nan)
