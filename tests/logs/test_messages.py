"""What cannot be read, or could be read two ways, is said: with the file, the row and the value."""

import numpy as np
import pytest

import firstpath as fp
from log_files import ANCHOR_ROWS, RANGES, long_rows, read

pytestmark = pytest.mark.usefixtures("empty_folder")

AB = "id,x,y\nA1,0,0\nA2,30,0\n"
LONG = "time,anchor,range\n"


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        (
            "Title\n\n" + LONG + "0,A1,5\n\n0,A3,6\n",
            "row 6, column 'anchor': 'A3' must be an anchor of anchors.csv",
        ),
        ("time,A1,A3\n0,5,6\n", "column 3: the heading 'A3' must be an anchor of anchors.csv"),
        (LONG + "0,,5\n", "row 2, column 'anchor': an empty cell must name the anchor"),
        *[
            (LONG + f"0,A1,5\n0,A2,{cell}\n", f"row 3, column 'range': '{cell}' must be a")
            for cell in [
                "timeout",
                "#DIV/0!",
                "inf",
                "1e999",
                "1_0",
                "1.2.3",
                "5 kg",
                "0x10",
                "ca. 5",
            ]
        ],
        (LONG + "0,A1,5,25\n", "row 2: '0,A1,5,25' has 4 cells under 3 headings"),
        (LONG + '0,A1,"5\n0,A2,6\n', "row 2, column 'range': '\"5' must be a number"),
        (LONG + "0,A1," + "1" * 300, "row 2: a cell must have at most 200 bytes"),
        (LONG + "0,A1,5\n0,A2,600 cm\n", "row 2, column 'range': '5' must have a unit"),
        ("time,anchor,range_mm\n0,A1,5 m\n", "'5 m' must have the unit of its heading"),
        ("time;anchor;range_mm\n0;A1;12.345\n", "row 2, .*'12.345' could be read two ways"),
        (LONG + '0,A1,"1,234"\n', "'1,234' could be read two ways"),
        (LONG + "0,A1,5\n,A2,6\n", "row 3, column 'time': an empty cell must be a time"),
        (
            LONG + "01/02/2024 10:00:00,A1,5\n",
            "row 2, .*'01/02/2024 10:00:00' could be read two ways",
        ),
        (LONG + "13/02/2024,A1,5\n02/14/2024,A1,5\n", "row 2, .* day and month"),
        (LONG + "01/02/24 10:00:00,A1,5\n", "must be a time like the others"),
        (LONG + "2023-02-29T10:00:00,A1,5\n", "must be a date that exists"),
        (LONG + "2023-02-28T10:61:00,A1,5\n", "must be a time of day that exists"),
        (LONG + "2024-01-01T10:00Z,A1,5\n2024-01-01T10:01,A1,5\n", "row 3, .* a time zone"),
        (LONG + "45657.5,A1,5\n45657.50001,A1,5\n", "looks like a spreadsheet's date"),
        (LONG + "90240101100000,A1,5\n", "state its unit"),
        (
            LONG + "0,A1,12040\n0,A2,20100\n",
            "row 3, column 'range': '20100' looks like millimetres",
        ),
        (LONG + "0,A1,12040.5\n", "looks like millimetres"),
        (LONG + "0,A1,604\n0,A2,2410\n", "looks like centimetres"),
        ("time,A1 (mm),A2\n0,5000,6\n", "column 'A2': the heading must state a unit"),
        ("time,anchor,tof\n0,A1,50\n", "column 'tof': the heading must state a unit"),
        ("time,anchor,range (ticks)\n0,A1,50\n", "the unit must be one of m, mm, cm"),
        ("time,anchor,range,angle\n0,A1,5,170\n", "row 2, .*'170' looks like degrees"),
        ("time,anchor,range_m,range_mm\n0,A1,5,5000\n", "one column for the range"),
        ("time,A1,range_A1\n0,5,6\n", "one column for the range of anchor 'A1'"),
        ("epoch,anchor,range\n0,A1,5\n0,A1,6\n", "row 3, .* anchor 'A1' in one epoch, after row 2"),
        ("time anchor range\n0 A1\n", "row 2: .* an empty cell must be NaN"),
        ("time,id1,A1,id2,A2\n0,2,5,1,6\n", "not numbered pairs"),
        ("time,anchor,rssi\n0,A1,5\n", "must have columns 'anchor' and 'range'"),
        (LONG, "must have rows below its header"),
        ("", "is empty"),
        (b"PK\x03\x04....", "is a workbook"),
    ],
)
def test_bad_ranges(ranges, message):
    with pytest.raises(ValueError, match=f"^ranges.csv.*{message}"):
        read(ranges, AB)


@pytest.mark.parametrize(
    ("anchors", "message"),
    [
        (AB + "A1,5,5\n", "row 4, column 'id': 'A1' is there twice, first in row 2"),
        (AB + "Total,30,0\n", "row 4, .* looks like a spreadsheet's summary"),
        (AB + ",5,5\n", "row 4, .* must be the anchor's name"),
        (AB + "A3,5,\n", "row 4, column 'y': an empty cell must be the anchor's coordinate"),
        ("id,x,y,z\nA1,0,0,2\nA2,9,0,\n", "row 3, column 'z': .* must be a height"),
        ("id,x_mm,y\nA1,0,0\nA2,9000,9000\n", "a unit for both of x and y"),
        ("id,x,y\nA1,24.94,60.17\nA2,24.941,60.17\n", "'24.94' looks like degrees"),
        ("id,lon,lat\nA1,24.94,160.17\n", "'160.17' must be within ±90°"),
        ("id,lon,lat\nA1,24.94,60.17\nA2,24.941,60.17\nA3,0,0\n", "row 4, .* within 100 km"),
        ("id,x\nA1,0\n", "must have columns 'x' and 'y', or 'lon' and 'lat'"),
        ("x,y\n0,0\n", "must have a column 'anchor'"),
    ],
)
def test_bad_anchors(anchors, message):
    with pytest.raises(ValueError, match=f"^anchors.csv.*{message}"):
        read(LONG + "0,A1,5\n", anchors)


@pytest.mark.parametrize(
    ("ranges", "message", "expected"),
    [
        (
            "time,device,anchor,range\n0,T1,A1,5\n1,T2,A1,6\n",
            "'T2' may be a second receiver",
            [[5, np.nan], [6, np.nan]],
        ),
        ("anchor,range\nA1,5\n", "has no column 'time' or 'epoch'", [[5, np.nan]]),
        ("time,A1,Ghost\n0,5,6\n", "'Ghost' is no anchor", [[5, np.nan]]),
        ("time,A1,A2\n0,5,6\n1,7\n", "row 3: '1,7' has 2 cells", [[5, 6], [7, np.nan]]),
        ("time,anchor,uwb_range_mm\n0,A1,5000\n", "is taken for the range", [[5, np.nan]]),
        ("9,A1,4\n" + LONG + "0,A1,5\n", "row 1: .* is above the header", [[5, np.nan]]),
        ("time,A1,A2\n0,5,6\n100,5,6\n200,5,6\n", "'100' is read as seconds", [[5, 6]] * 3),
        ("time,A1_m,A2_m\n0,500,6000\n", "'6000' is too long for anchors", [[500, 6000]]),
        *[
            (
                f"time,A1_mm,A2_mm\n0,5000,{m}\n1,5000,{m}\n2,5000,{m}\n3,5000,6000\n",
                f"row 2, column 'A2_mm': '{m}' is taken to mean not heard",
                [[5, np.nan]] * 3 + [[5, 6]],
            )
            for m in (0, -1, 65535)
        ],
    ],
)
def test_doubts_are_warnings(ranges, message, expected):
    with pytest.warns(UserWarning, match=f"^ranges.csv.*{message}"):
        np.testing.assert_array_equal(read(ranges, AB).ranges, expected)


@pytest.mark.parametrize(
    ("anchors", "message"),
    [
        ("id,x,y\nA1,0,0\nA2,9000,0\n", "row 3, column 'x': '9000' is read as metres"),
        ("id,x,y,alt_msl\nA1,0,0,20\nA2,9,0,21\n", "'alt_msl' is taken for the z"),
        ("id,x,y,altitude\nA1,0,0,520\nA2,9,0,521\n", "'520' is read as metres above the level"),
    ],
)
def test_doubts_about_anchors(anchors, message):
    with pytest.warns(UserWarning, match=f"^anchors.csv.*{message}"):
        read("time,A1,A2\n0,5,6\n", anchors)


@pytest.mark.parametrize("clock", [-12.04, 3000.5, 3e6])
def test_clock_offset_is_not_taken_for_a_unit(clock):
    np.testing.assert_array_equal(read(long_rows(value=lambda r: r + clock)).ranges, RANGES + clock)


def test_differences_keep_their_zeros():
    ranges = read("time,A1,A2\n0,0,4.5\n1,0,5.5\n2,0,6.5\n", AB).ranges
    assert ranges.tolist() == [[0, 4.5], [0, 5.5], [0, 6.5]]


def test_frame_that_lost_leading_zeros():
    anchors = {column[0]: column[1:] for column in zip(*ANCHOR_ROWS, strict=True)}
    with pytest.raises(ValueError, match=r"the ranges frame, row 0, .*'7' must be .*dtype=str"):
        fp.read_log(anchors, {"time": [0], "anchor": np.array([7]), "range": [5]})


def test_log_too_large_for_memory_is_refused():
    count = np.arange(30_000)
    anchors = {"id": count[:10_000], "x": count[:10_000], "y": count[:10_000]}
    with pytest.raises(ValueError, match=r"30,000 epochs of 10,000 anchors.* 2.4 GB.* split it"):
        fp.read_log(anchors, {"epoch": count, "anchor": count % 9, "range": count + 0.5})
    with pytest.raises(ValueError, match="at most 10,000 anchors"):
        fp.read_log({"id": count, "x": count, "y": count}, {})


def test_wrong_kinds():
    with pytest.raises(TypeError, match="anchors must be the path of a CSV file, or a data frame"):
        fp.read_log(np.zeros((3, 2)), "ranges.csv")
    with pytest.raises(TypeError, match="scene must be a Scene"):
        fp.read_log("anchors.csv", "ranges.csv", scene="map.geojson")
    with pytest.raises(FileNotFoundError, match=r"anchors\.csv"):
        fp.read_log("anchors.csv", "ranges.csv")
