"""What a heading says: the role of its column, and the unit."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from .table import Column, Table, listed, warn

_LIGHT = 299_792_458.0  # m/s


def _spellings(units: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in units.items() for name in names.split()}


LENGTHS = _spellings(
    {
        "m meter meters metre metres": 1.0,
        "mm millimeter millimeters millimetre millimetres": 1e-3,
        "cm centimeter centimeters centimetre centimetres": 1e-2,
        "dm": 0.1,
        "km": 1e3,
        "ft foot feet": 0.3048,
        "in inch inches": 0.0254,
        "yd yard yards": 0.9144,
    }
)
DURATIONS = _spellings(
    {
        "s sec secs second seconds": 1.0,
        "ms msec millis millisecond milliseconds": 1e-3,
        "us μs usec micros microsecond microseconds": 1e-6,
        "ns nsec nanos nanosec nanosecond nanoseconds": 1e-9,
        "ps picoseconds": 1e-12,
        "min minutes": 60.0,
        "h hours": 3600.0,
        "days": 86400.0,
    }
)
ANGLES = _spellings({"rad radian radians": 1.0, "deg degree degrees °": math.pi / 180})
_DEGREES = _spellings({"deg degree degrees ° dd": 1.0, "e7": 1e-7})


def _flight(legs: int) -> dict[str, float]:
    return LENGTHS | {unit: s * _LIGHT / legs for unit, s in DURATIONS.items() if s <= 1}


# For each role: its headings without their spaces, the most telling first, and their units.
_ROLES: dict[str, list[tuple[str, dict[str, float]]]] = {
    "anchor": [
        ("anchor anchorid anchorname anchorno anchornumber anchoraddress anchoraddr anchormac", {}),
        ("ap apid apname apmac accesspoint bssid responder responderid beacon beaconid", {}),
        ("basestation basestationid bs bsid gnb gnbid trp trpid pci cellid cell", {}),
        ("station stationid transmitter txid mac macaddress address addr ssid", {}),
        ("name id label node nodeid device deviceid sensor sensorid tx source from to", {}),
    ],
    "receiver": [("tag tagid tagname receiver receiverid ue ueid mobile initiator", {})],
    "epoch": [
        ("epoch epochid epochno epochnumber epochindex", {}),
        ("round scan scanid cycle frame frameid step timestep", {}),
    ],
    "counter": [("seq seqno sequence sequencenumber sample sampleid point pointid", {})],
    "time": [
        ("time timestamp datetime t ts stamp unixtime unixtimestamp epochtime unix", DURATIONS),
        ("elapsed elapsedtime systemtime gpstime utc timeofday zeit zeitstempel", DURATIONS),
    ],
    "date": [("date datum", DURATIONS)],
    "range": [
        ("range measuredrange measureddistance distance dist ranges distances", LENGTHS),
        ("pseudorange rangedifference rttdistance ftmdistance entfernung abstand distanz", LENGTHS),
        ("tof timeofflight toa tdoa", _flight(1)),
        ("rtt roundtriptime", _flight(2)),
        ("rng d r", LENGTHS),
    ],
    "angle": [("angle aoa angleofarrival aod angleofdeparture azimuth bearing", ANGLES)],
    "los": [("los islos lineofsight", {})],
    "x": [("x easting east", LENGTHS)],
    "y": [("y northing north", LENGTHS)],
    "z": [("z height h up altitude alt elevation elev höhe", LENGTHS)],
    "lon": [("lon longitude lng long", _DEGREES | _spellings({"e °e dege": 1, "w °w degw": -1}))],
    "lat": [("lat latitude", _DEGREES | _spellings({"n °n degn": 1, "s °s degs": -1}))],
}
_NAMES = {
    name: (role, rank, units)
    for role, groups in _ROLES.items()
    for rank, (name, units) in enumerate((n, u) for names, u in groups for n in names.split())
}
_UNITS = {*LENGTHS, *DURATIONS, *ANGLES, *_DEGREES}
_FILLERS = {"field", "value", "local", "decimal", "wgs84", "agl"}
_FILLERS |= {"utc", "gmt", "iso", "iso8601", "8601"}
# These may stand beside a coordinate's name, as in "pos_x" and "Anchor Latitude".
_OF_A_PLACE = {"pos", "position", "pose", "coord", "coordinate", "loc", "location", "anchor", "ap"}
_OF_A_PLACE |= {"true", "truth", "gt", "ground", "ref", "gps", "antenna"}
# A heading with one of these is about a measurement, and is not the measurement.
ASIDES = {"std", "stddev", "dev", "sd", "sigma", "var", "variance", "error", "err", "accuracy"}
ASIDES |= {"true", "truth", "gt", "real", "actual", "ref", "bias", "offset", "rate", "max", "count"}
ASIDES |= {"rssi", "rss", "rsrp", "snr", "power", "quality", "status", "los", "nlos", "zone"}
ASIDES |= {"response", "processing", "latency", "delay", "duration"}
_GUESSED = {"range", "distance", "dist", "time", "timestamp", "stamp", "angle", "aoa"}
_GUESSED |= {"z", "height", "alt", "altitude", "elevation"}
_GUESS = 1000  # the rank of a heading that only contains a known word


class Heading(NamedTuple):
    role: str
    rank: int
    units: dict[str, float]
    unit: float | None  # in metres, seconds or radians; NaN if it is stated but unknown

    @property
    def is_certain(self) -> bool:
        return self.rank < _GUESS


def words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading))
    return re.findall(r"[^\W_]+|°", spaced.casefold())


def is_unit(cell: str) -> bool:
    return "".join(words(cell)) in _UNITS


@lru_cache(maxsize=2**15)
def meaning(heading: str) -> Heading | None:
    parts = words(heading)
    parts = [word for word in parts if word not in _FILLERS] or parts
    if len(parts) > 2 and parts[-2] == "in":
        del parts[-2]
    if found := _named("".join(parts)):
        return found
    place = _named("".join(word for word in parts if word not in _OF_A_PLACE))
    if place and place.role in ("x", "y", "z", "lon", "lat"):
        return place._replace(rank=place.rank + 100)
    if ASIDES.intersection(parts):
        return None
    if (aside := re.fullmatch(r"([^(\[]+)[(\[].*[)\]]", heading)) and (found := meaning(aside[1])):
        if not found.units or re.search(r"(?i)hh?:mm|yyyy", heading) or found.unit is not None:
            return found
        if not _UNITS.intersection(parts[1:]) & found.units.keys():
            return found._replace(rank=_GUESS, unit=math.nan)
    if known := [word for word in parts if word in _GUESSED]:
        role, _, units = _NAMES[known[0]]
        stated = [units[word] for word in parts if word in units and word not in ("in", "min")]
        return Heading(role, _GUESS, units, stated[-1] if stated else None)
    return None


def _named(name: str) -> Heading | None:
    if name in _NAMES:
        return Heading(*_NAMES[name], None)
    if (unit := name.removeprefix("epoch")) in DURATIONS and unit not in ("min", "days"):
        return Heading("time", 100, DURATIONS, DURATIONS[unit])  # "epoch_ms", "millis"
    for cut in range(min(len(name), 24) - 1, 0, -1):
        if name[:cut] in _NAMES and name[cut:] in _NAMES[name[:cut]][2]:
            role, rank, units = _NAMES[name[:cut]]
            return Heading(role, rank, units, units[name[cut:]])
    return None


def roles(headings: Sequence[str]) -> set[str]:
    return {found.role for heading in headings if (found := meaning(heading))}


def candidates(table: Table, role: str) -> list[tuple[int, Heading]]:
    """The columns that may have this role, the likeliest first."""
    for key, index in table.chosen.items():
        if (said := meaning(key)) and said.role == role:
            if index is None:
                return []
            stated = [said.units[w] for w in words(table.headings[index]) if w in said.units]
            return [(index, said._replace(unit=said.unit or (stated[-1] if stated else None)))]
    found = [(i, m) for i, h in enumerate(table.headings) if (m := meaning(h)) and m.role == role]
    found = [(i, m) for i, m in found if i not in table.chosen.values()]
    return sorted(found, key=lambda each: each[1].rank)


class Quantity(NamedTuple):
    column: Column
    units: dict[str, float]
    unit: float | None  # the heading's


def find(table: Table, role: str) -> Quantity | None:
    """The column that has this role, if there is one."""
    if not (found := candidates(table, role)):
        return None
    index, best = found[0]
    if len(tied := [table.headings[i] for i, other in found if other.rank == best.rank]) > 1:
        raise ValueError(
            f"{table.source} must have one column for the {role}, but has {listed(tied)}: "
            "rename or remove all but one"
        )
    where = f"{table.source}, column {table.headings[index]!r}"
    if best.unit is not None and math.isnan(best.unit):
        shortest = {size: unit for unit, size in reversed(best.units.items())}
        raise ValueError(
            f"{where}: the unit must be one of {', '.join(reversed(shortest.values()))}"
        )
    if best.rank == _GUESS:
        warn(f"{where} is taken for the {role}: head it {role!r}, with its unit, to confirm that")
    return Quantity(table.column(index), best.units, best.unit)
