"""What a heading says: the role of its column, and the unit."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

LIGHT = 299_792_458.0  # m/s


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
    return LENGTHS | {unit: s * LIGHT / legs for unit, s in DURATIONS.items() if s <= 1}


# For each role: its headings without their spaces, the most telling first, and their units.
_ROLES: dict[str, list[tuple[str, dict[str, float]]]] = {
    "anchor": [
        ("anchor ap accesspoint bssid responder beacon basestation bs gnb trp pci cell", {}),
        ("station mac address addr ssid name id label", {}),
    ],
    "end": [  # the anchor in one log, and the receiver in another
        ("transmitter tx rx node device sensor source src dst dest destination from to target", {})
    ],
    "tag": [("tag receiver ue mobile initiator rover robot vehicle imsi", {})],
    "reference": [("reference ref master serving", {})],
    "epoch": [
        ("epoch epochid epochno epochnumber epochindex", {}),
        ("round scan scanid cycle frame frameid step timestep", {}),
    ],
    "counter": [("seq seqno sequence sequencenumber sample sampleid point pointid", {})],
    "time": [
        ("time timestamp datetime t ts stamp unixtime unixtimestamp epochtime unix", DURATIONS),
        ("elapsed elapsedtime systemtime gpstime utc timeofday zeit zeitstempel", DURATIONS),
        ("secondsofday sod timeofweek tow uptime", DURATIONS),
    ],
    "date": [("date datum", DURATIONS)],
    "range": [
        ("range measuredrange measureddistance distance dist ranges distances", LENGTHS),
        ("pseudorange rttdistance ftmdistance entfernung abstand distanz", LENGTHS),
        ("tof timeofflight toa rtoa", _flight(1)),
        ("rangedifference rangediff distancedifference distancediff", LENGTHS),
        ("tdoa rstd timedifference timedifferenceofarrival", _flight(1)),
        ("rtt roundtriptime", _flight(2)),
        ("rng dis d r diff difference", LENGTHS),
    ],
    "angle": [
        ("angle aoa angleofarrival aod angleofdeparture azimuth bearing", ANGLES),
        ("compassbearing compass", ANGLES),
    ],
    "los": [("los islos lineofsight nlos isnlos", {})],
    "status": [("status valid isvalid success ok", {})],
    "travel": [("forward travel deltadistance deltadist deltad deltas ds", LENGTHS)],
    "turn": [("turn rotation dtheta deltatheta dyaw deltayaw dheading deltaheading", ANGLES)],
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
# What may follow the word for a radio, as in "tag_addr" and "AP MAC Address".
_IDENTIFIER = re.compile("(?<=.)(?:idx?|index|name|no|number|addr(?:ess)?|mac|eui|uuid|serial)+$")
_RADIOS = "anchor", "end", "tag", "reference"
_UNITS = {*LENGTHS, *DURATIONS, *ANGLES, *_DEGREES}
_FILLERS = {"field", "value", "local", "decimal", "wgs84", "agl", "meas", "arr", "array", "flag"}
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
_GUESSED |= {"tdoa", "rstd", "toa", "rtoa"}
_AXES = {"x", "y", "lon", "lat", "longitude", "latitude", "easting", "northing"}
_PLACED = 500  # the rank of a coordinate or a tag beside any other word
GUESS = 1000  # the rank of a heading that only contains a known word


class Heading(NamedTuple):
    role: str
    rank: int
    units: dict[str, float]
    unit: float | None  # in metres, seconds or radians; NaN if it is stated but unknown

    @property
    def is_certain(self) -> bool:
        return self.rank < GUESS


def words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading))
    return re.findall(r"[^\W_]+|°", spaced.casefold())


def is_unit(cell: str) -> bool:
    return "".join(words(re.sub(r"^\W*in (?=\w)", "", cell))) in _UNITS


@lru_cache(maxsize=2**15)
def meaning(heading: str) -> Heading | None:
    parts = words(heading)
    parts = [word for word in parts if word not in _FILLERS] or parts
    if len(parts) > 2 and parts[-2] == "in":
        del parts[-2]
    for units in (LENGTHS, DURATIONS, ANGLES) if len(parts) > 2 else ():
        if {*parts[-2:]} <= units.keys() and (found := meaning(" ".join(parts[:-1]))):
            if units[parts[-1]] == units[parts[-2]]:  # stated twice, and "m (m)" is no "mm"
                return found
            if units is LENGTHS:
                return found._replace(unit=math.nan)
    if found := _named("".join(parts)):
        return found._replace(
            rank=found.rank + (found.role == "time" and "local" in words(heading))
        )
    if parts and parts[0] in ("ref", "reference", "master", "serving"):  # "ref_trp_id"
        of = _named("".join(parts[1:]))
        if of and of.role in _RADIOS:
            return _named("reference")
    place = _named("".join(word for word in parts if word not in _OF_A_PLACE))
    if place and place.role in ("x", "y", "z", "lon", "lat"):
        return place._replace(rank=place.rank + 100)
    if ASIDES.intersection(parts):
        return None
    if (aside := re.fullmatch(r"([^(\[]+)[(\[].*[)\]]", heading)) and (found := meaning(aside[1])):
        if not found.units or re.search(r"(?i)hh?:mm|yyyy", heading) or found.unit is not None:
            return found
        if not _UNITS.intersection(parts[1:]) & found.units.keys():
            return found._replace(rank=GUESS, unit=math.nan)
    if known := [word for word in parts if word in _GUESSED]:
        role, _, units = _NAMES["t" if parts[0] == "t" else known[0]]  # "t_tdoa" is a time
        rank = _PLACED if known == ["z"] else GUESS
        return Heading(role, rank, units, stated_unit(parts, units))
    if {"tag", "receiver", "ue"}.intersection(parts) and (
        parts[-1] == "tag" or _IDENTIFIER.fullmatch("_" + parts[-1], 1)
    ):  # "uwb_tag_short_addr"
        return Heading("tag", _PLACED, {}, None)
    if len(axes := _AXES.intersection(parts)) == 1:  # "gNB_x"
        role, _, units = _NAMES[min(axes)]
        return Heading(role, _PLACED, units, stated_unit(parts[1:], units))
    return None


def _named(name: str) -> Heading | None:
    if name in _NAMES:
        return Heading(*_NAMES[name], None)
    if (radio := _NAMES.get(_IDENTIFIER.sub("", name[:60]))) and radio[0] in _RADIOS:
        return Heading(*radio, None)
    if name[-1:] in ("x", "y", "z") and (name[:-1] in _OF_A_PLACE or name[:-1] in ("bs", "gnb")):
        return Heading(name[-1], _PLACED, LENGTHS, None)  # "posx"
    if (unit := name.removeprefix("epoch")) in DURATIONS and unit not in ("min", "days"):
        return Heading("time", 100, DURATIONS, DURATIONS[unit])  # "epoch_ms", "millis"
    for cut in range(min(len(name), 24) - 1, 0, -1):
        if name[:cut] in _NAMES and name[cut:] in _NAMES[name[:cut]][2]:
            role, rank, units = _NAMES[name[:cut]]
            return Heading(role, rank, units, units[name[cut:]])
    return None


def roles(headings: Iterable[str]) -> set[str]:
    return {found.role for heading in headings if (found := meaning(heading))}


def stated_unit(parts: Sequence[str], units: dict[str, float]) -> float | None:
    """The last unit among a heading's words."""
    stated = [units[word] for word in parts if word in units and word not in ("in", "min")]
    return stated[-1] if stated else None


def is_difference(heading: str) -> bool:
    return bool(re.search("tdoa|rstd|diff", heading.casefold()))
