"""Which column is which and in what unit, where the headings leave that open."""

import json
from decimal import Decimal

import numpy as np
import pytest

import firstpath as fp
from log_files import as_text, write
from walks import (
    NAMES,
    PLACES,
    RANGES,
    TIMES,
    anchors,
    both,
    from_file,
    from_stream,
    long,
    only,
    path,
    timed,
)

pytestmark = pytest.mark.usefixtures("empty_folder")

PLAIN = timed("time", lambda e, m: TIMES[e])


def in_feet(header, more=()):
    return long(header, lambda e, m: [TIMES[e], NAMES[m], RANGES[e, m] / 0.3048, *more])


@pytest.mark.parametrize(
    "text",
    [
        in_feet("time,anchor,range,Units", ["ft"]),
        in_feet("time,anchor,range,rssi,range_unit,rssi_unit", [-70, "feet", "dBm"]),
        in_feet("time,anchor,range,kind", ["ft"]),
        in_feet('time,anchor,"Distance\n(ft)"'),
        in_feet('"Time\r\n[s]","Anchor\r\nID","Distance\r\nin feet"'),
        in_feet("time,anchor,range\n,,(in feet)"),
        long(
            "time,anchor,range,unit",
            lambda e, m: [TIMES[e], NAMES[m], RANGES[e, m] * 100 ** (m % 2), ["m", "cm"][m % 2]],
        ),
    ],
    ids=range(7),
)
def test_unit_is_not_lost(text):
    only(both(text))


def test_unit_that_cannot_be_honoured_is_said():
    assert "'ft.' is no unit" in from_file(in_feet("time,anchor,range,unit", ["ft."]))[1]
    assert "'in feet' above its header" in from_file("All distances in feet\n" + PLAIN)[1]
    with pytest.raises(ValueError, match="row 3, column 'unit': 'tick' must be the unit of"):
        from_file("time,anchor,range,unit\n0,A1,5,m\n0,A2,6,tick\n")
    with pytest.raises(ValueError, match="'cm' must be the unit of column 'range_mm'"):
        from_file("time,anchor,range_mm,unit\n0,A1,5,cm\n")


@pytest.mark.parametrize(
    ("header", "scales", "more", "says"),
    [
        ("id,x_cm,y_cm,z", [100] * 3, [], "has no unit"),
        ("id,x_mm,y_mm,height", [1000, 1000, 1], [], "has no unit"),
        ("id,x_ft,y_ft,z", [1 / 0.3048] * 3, [], "has no unit"),
        ("id,x,y,z,unit", [100] * 3, ["cm"], None),
        ("id,posx,posy,posz", 1, [], None),
        ("id,gNB_x,gNB_y,gNB_z", 1, [], None),
        ("Point,BS x [mm],BS y [mm],BS z [mm]", 1000, [], None),
        (None, 1, [], "has no header"),
        (None, 1, ["pillar"], "has no header"),
    ],
)
def test_anchors_tables(header, scales, more, says):
    rows = [[name, *place * scales, *more] for name, place in zip(NAMES, PLACES, strict=True)]
    log = only(from_file(PLAIN, [[header]] * bool(header) + rows), says=says)
    np.testing.assert_allclose(log.anchors, PLACES)


@pytest.mark.parametrize(
    ("in_table", "in_log", "says"),
    [
        ("{:#06x}", "{:04X}", None),
        ("{:04X}", "{:#x}", None),
        ("{:#x}", "{:04x}", None),
        ("{:#06x}", "{:d}", "is taken for the log's"),
        ("{:d}", "{:X}", "is taken for the log's"),
        ("02:00:00:ab:{0:.2}:01", "020000AB{0:.2}01", None),
    ],
)
def test_addresses_in_two_spellings(in_table, in_log, says):
    numbers = [0x7891, 0x30C7, 0x8ED, 0x0123, 0xE3C6]
    values = [f"{n:x}" for n in numbers] if ":ab" in in_table else numbers
    text = long(
        "time,anchor,range", lambda e, m: [TIMES[e], in_log.format(values[m]), RANGES[e, m]]
    )
    names = [in_table.format(value) for value in values]
    assert list(only(both(text, anchors(names)), says=says).names) == names


def test_anchor_is_the_column_that_names_anchors():
    for header in "time,AP MAC Address,range,Device", "time,Gegenstelle,range,Device":
        only(both(long(header, lambda e, m: [TIMES[e], NAMES[m], RANGES[e, m], "Tablet"])))


@pytest.mark.parametrize(("form", "says"), [("field.dis_arr{}", None), ("uwb{}", "are taken for")])
def test_arrays_with_unused_slots(form, says):
    header = ["%time", "field.local_time", "field.id", *map(form.format, range(8))]
    rows = [
        [1603355855 * 10**9 + e * 5 * 10**8, 2, 0, *RANGES[e], 0.0, 0.0, 0.0] for e in range(40)
    ]
    only(both(as_text([header, *rows]), anchors("01234")), says=says)


def test_logs_with_no_time_or_no_header():
    wide = [["", *(f"{name} RTT(m)" for name in NAMES)], *([e, *RANGES[e]] for e in range(40))]
    assert only(both(as_text(wide)), times=np.arange(40)).start_time is None
    numbered = as_text([["", *"12345"], *wide[1:]])
    only(both(numbered, anchors("12345")), times=np.arange(40))
    text = long("anchor,range", lambda e, m: [NAMES[m], RANGES[e, m]])
    only(both(text), times=np.arange(40), says="has no column 'time'")
    only(both(PLAIN.split("\n", 1)[1]), says="has no header")


def test_columns_settle_the_rest():
    text = long(
        "tick,peer,range,D1 (cm)", lambda e, m: [500 * e, NAMES[m], 0.1, 100 * RANGES[e, m]]
    )
    places = [["Nr", "id", "O", "N", "H"], *([row[0], "?", *row[1:]] for row in anchors()[1:])]
    columns = {"time_ms": "tick", "range": "d1 (cm)", "name": "Nr", "x": "O", "y": "N"}
    np.testing.assert_array_equal(only(both(text, places, columns=columns)).anchors, PLACES)
    with pytest.raises(ValueError, match="must have one column 'D2', for the range"):
        from_file(PLAIN, columns={"range": "D2"})
    with pytest.raises(ValueError, match=r"a column's role must be .* got 'size'"):
        from_file(PLAIN, columns={"size": "range"})
    with pytest.raises(ValueError, match="must give 'time' one role"):
        from_file(PLAIN, columns={"time": "time", "tag": "time"})
    with pytest.raises(TypeError, match="columns must be a dict"):
        from_file(PLAIN, columns=["range"])


@pytest.mark.parametrize("sign", [1, -1], ids=["at the anchor", "at the receiver"])
@pytest.mark.parametrize(
    ("heading", "is_compass", "says"),
    [
        ("Bearing (deg)", True, "clockwise from north"),
        ("aoa_deg", True, "clockwise from north"),
        ("compass_deg", True, None),
        ("azimuth_deg", False, None),
    ],
)
def test_compass_bearings(heading, is_compass, says, sign):
    east, north, _ = np.moveaxis(sign * (path()[:, None] - PLACES), 2, 0)
    given = np.degrees(np.arctan2(east, north) if is_compass else np.arctan2(north, east)) % 360
    text = long(
        f"time,anchor,range,{heading}", lambda e, m: [TIMES[e], NAMES[m], RANGES[e, m], given[e, m]]
    )
    log = only(both(text), says=says)
    np.testing.assert_allclose(np.exp(1j * (log.angles - np.arctan2(north, east))), 1)


def test_bearings_that_the_ranges_cannot_check():
    text = "time,anchor,range,bearing_deg\n0,A1,5,90\n"
    assert "'compass_deg' if it runs clockwise" in both(text)[1]
    assert "'compass_deg' if it runs clockwise" in from_stream(text)[1][0]


@pytest.mark.parametrize(
    "line",
    [
        "DIST,2,AN0,A1,0.00,0.00,2.00,{0},AN1,A2,18.00,1.00,3.00,{1}",
        "A1[0.00,0.00,2.00]={0} A2[18.00,1.00,3.00]={1} le_us=3{2}",
        "from: A1, Range: {0}m\t RX power: -7{2} dBm",
        "time: {2}, anchor: A1, range: {0}",
        "TIME,{2},ANCHOR,A1,RANGE,{0}",
        "mc 0f {2:08x} 0000335a {2:02x} t0:0",
        "AT+RANGE=tid:6,seq:{2},range:({0},{1}),ancid:(0,1)",
        '{{"time": {2}, "anchor": "A1", "range": {0}}}',
        "---\nheader:\n  seq: {2}\nrange: {0}",
        "$PUWB,{2},{0},{1}*4F",
    ],
)
def test_serial_captures_are_not_tables(line):
    text = "booting...\n" + "".join(line.format(*RANGES[e, :2], e) + "\n" for e in range(40))
    for reader in from_file, from_stream:
        with pytest.raises(ValueError, match=r"is not a table.* such as 'time,anchor,range'"):
            reader(text)


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("0:\n  x: 1\n  y: 2\n1:\n  x: 3\n  y: 4\n", "YAML"),
        ("anchors:\n  - {id: A1, x: 1, y: 2}\n  - {id: A2, x: 3, y: 4}\n", "YAML"),
        (json.dumps([{"id": "A1", "x": 1, "y": 2}]), "JSON"),
        (json.dumps({"A1": {"x": 1, "y": 2}}, indent=2), "JSON"),
        ('<?xml version="1.0"?>\n<anchor id="A1" x="1" y="2"/>\n', "XML"),
    ],
)
def test_other_formats_are_not_tables(text, form):
    with pytest.raises(ValueError, match=f"^anchors.csv is not a table, but looks like {form}"):
        from_file(PLAIN, text)


def test_escape_codes_are_spelled_out():
    names = ["\x1b[2JA", "B\x9b1m", "C\x07", "\u202eD", "E\x1b]0;x\x07"]
    text = long("time,tag,anchor,range", lambda e, m: [TIMES[e], "\x1b[H", names[m], RANGES[e, m]])
    logs = both(text, anchors(names))[0]
    assert list(logs) == ["\\x1b[H"]
    assert all(name.isprintable() for name in logs["\\x1b[H"].names)
    with pytest.raises(ValueError, match="must be an anchor") as caught:
        from_file("time,anchor,range\n0,\x1b[31m,5\n", anchors(names))
    assert str(caught.value).isprintable()


def test_decimals_in_a_frame_have_no_thousands():
    for kind in Decimal, float:
        frame = {"time": [0], "A1 (mm)": [kind("912.345")], "A2 (mm)": [kind("1.2E+4")]}
        assert fp.read_log(write("a.csv", anchors()), frame).ranges[0, :2] == pytest.approx(
            [0.912345, 12]
        )
