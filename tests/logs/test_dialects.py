"""However a log is saved, it reads as the clean file does, to the last bit."""

import datetime as dt
import random

import numpy as np
import pytest

import firstpath as fp
from firstpath._logs.columns import find
from firstpath._logs.numbers import numbers
from firstpath._logs.places import TRUTH
from firstpath._logs.sources import open_table
from log_files import (
    ANCHOR_ROWS,
    NAMES,
    RANGES,
    TIMES,
    as_text,
    assert_clean,
    long_rows,
    read,
    write,
)

pytestmark = pytest.mark.usefixtures("empty_folder")


def each_line(change):
    return lambda rows: "".join(
        change(i, line) for i, line in enumerate(as_text(rows).splitlines(True))
    )


SAVED = {
    "semicolons": lambda rows: as_text(rows, ";").replace(".", ","),
    "tabs": lambda rows: as_text(rows, "\t"),
    "bars": lambda rows: as_text(rows, " | "),
    "aligned with spaces": lambda rows: "# " + as_text(rows, "   ").replace("\n", "\n  "),
    "spaces after commas": lambda rows: as_text(rows, ", "),
    "all quoted": lambda rows: [[f'"{cell}"' for cell in row] for row in rows],
    "quoted decimal commas": lambda rows: as_text(
        [[f'"{c}"' for c in r] for r in rows], ", "
    ).replace(".", ","),
    "CR LF": lambda rows: as_text(rows).replace("\n", "\r\n"),
    "CR": lambda rows: as_text(rows).replace("\n", "\r"),
    "no last line end": lambda rows: as_text(rows).rstrip(),
    "padded with zeros": lambda rows: as_text(rows) + "\0" * 40,
    "title": lambda rows: "Time, anchor and x y test\nsite:,Hall 3\n\n" + as_text(rows),
    "sep line": lambda rows: "sep=;\n" + as_text(rows, ";"),
    "empty rows": each_line(lambda i, line: line + ["\n", ",,\n", "  \n", "# a, b, c, d\n"][i % 4]),
    "header again": lambda rows: [*rows[:2], rows[0], *rows[2:]],
    "index": each_line(lambda i, line: f"{i - 1 if i else ''},{line}"),
    "trailing separator": each_line(lambda i, line: line.replace("\n", ",\n")),
    "notes": each_line(
        lambda i, line: ["note", '"a,\n""b"""', "", '"c"'][i and i % 3 + 1] + "," + line
    ),
    "stray quotes": each_line(
        lambda i, line: ["note", '5" up', '"a,b"'][i and i % 2 + 1] + "," + line
    ),
    "columns reversed": lambda rows: [row[::-1] for row in rows],
    "capitals": lambda rows: [[f" {cell.upper()} " for cell in rows[0]], *rows[1:]],
    "kept as text": lambda rows: as_text(rows).replace("007", '"=""007"""'),
    **{
        encoding: lambda rows, encoding=encoding: as_text(rows).encode(encoding)
        for encoding in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    },
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_saved_in_any_way(save):
    assert_clean(read(save(long_rows())))
    assert_clean(read(long_rows(), save(ANCHOR_ROWS)))


@pytest.mark.parametrize(
    ("header", "per_second", "per_metre"),
    [
        (("timestamp", "Anchor ID", "Distance (mm)"), 1, 1000),
        (("Time_ms", "anchorId", "distanceMm"), 1000, 1000),
        (("t [µs]", "BSSID", "Range in cm"), 10**6, 100),
        (("millis", "AP", "dist/m"), 1000, 1),
        (("epoch_ms", "id", "RANGEMM"), 1000, 1000),
        (("Time (ISO 8601)", "responder", "measured range [m]"), 1, 1),
        (("%time", "field.id", "field.range"), 1, 1),
    ],
)
def test_headings_and_units(header, per_second, per_metre):
    rows = long_rows(header, lambda t: f"{t * per_second:.9g}", lambda r: f"{r * per_metre:.9g}")
    np.testing.assert_allclose(read(rows).ranges, RANGES, rtol=1e-15)
    np.testing.assert_array_equal(read(rows).times, TIMES)


@pytest.mark.parametrize(
    ("heading", "metres"),
    [("range_ft", 0.3048), ("tof_ns", 0.299792458), ("RTT (ns)", 0.149896229)],
)
def test_other_measures_of_length(heading, metres):
    log = read(long_rows(("time", "anchor", heading), value=lambda r: r / metres))
    np.testing.assert_allclose(log.ranges, RANGES, rtol=1e-15)


@pytest.mark.parametrize(
    ("heading", "spell"),
    [
        ("range", lambda r: f"{r:.6E}"),
        ("range", lambda r: f"{r:+.20f}"),
        ("range", lambda r: f"{r} m".replace("-", "−")),
        ("range", lambda r: f"{r * 1000:.0f}mm"),
        ("range_mm", lambda r: f"{r * 1000:,.0f}"),
        ("range_mm", lambda r: f"{r * 1000:,.1f}"),
        ("range_mm", lambda r: f"{r * 1000:_.1f}".replace(".", ",").replace("_", ".")),
        ("range_mm", lambda r: f"{r * 1000:_.0f}".replace("_", "\u00a0")),
    ],
)
def test_spellings_of_numbers(heading, spell):
    assert_clean(read(as_text(long_rows(("time", "anchor", heading), value=spell), ";")))


@pytest.mark.parametrize("form", ["{!r}", "{:.16f}", "{:.18e}", "{:.3e}", "{:.30f}"])
def test_every_digit_counts_as_it_does_for_float(form):
    rng = np.random.default_rng(0)
    cells = [form.format(x) for x in (10 ** rng.uniform(-2, 3, 20_000)).tolist()]
    ties = [f"{2**53 + 1}", f"{2**52 + 1}.5", f"{2**52}.5", f"{2**51}.25", "9" * 19]
    table = open_table("numbers", write("n.csv", "x,y\n" + ",\n".join([*cells, *ties, ""])), TRUTH)
    assert numbers(find(table, "x")).values.tolist() == list(map(float, cells + ties))


def test_unit_that_is_stated_twice():
    anchors = [["anchor", "X (m)", "y_m", "Z_m (metres)"], ["", "m", "m", ""], *ANCHOR_ROWS[1:]]
    assert_clean(read(long_rows(("time_s (s)", "anchor", "range_m [m]")), anchors))
    for text in "time,anchor,range_m\ns,,cm\n0,007,5\n", "time,007 (m)\ns,cm\n0,5\n":
        with pytest.raises(ValueError, match=r"\(cm\)': the unit must be one of m, mm"):
            read(text)


def test_row_of_units():
    assert_clean(read([long_rows()[0], "---", *long_rows()[1:]]))
    header, *rows = long_rows(time=lambda t: 1000 * t, value=lambda r: round(1000 * r))
    assert_clean(read([header, ["[ms]", "-", "[mm]"], *rows]))


def test_other_columns_are_not_taken_for_the_range():
    header, *rows = long_rows()
    more = ["RSSI (dBm)", "range_std", "true_range", "id", "tag"]
    assert_clean(read([more + header, *([-70, 0.1, 5, i, "T1", *r] for i, r in enumerate(rows))]))


def at(seconds, hours=0):
    """Across a midnight that ends a year."""
    start = dt.datetime(2024, 12, 31, 23, 59, 59, tzinfo=dt.timezone.utc)
    return (start + dt.timedelta(seconds=seconds)).astimezone(
        dt.timezone(dt.timedelta(hours=hours))
    )


CLOCKS = {
    "ISO": lambda t: at(t).isoformat(),
    "zones": lambda t: at(t, 5.5 if t < 1 else -8).isoformat().replace("T", " "),
    "Unix": lambda t: at(t).timestamp(),
    "Unix ms": lambda t: round(at(t).timestamp() * 1000),
    "Unix ns": lambda t: round(at(t).timestamp() * 1000) * 10**6,
    **{
        form: lambda t, form=form: at(t).strftime(form)
        for form in [
            "%Y-%m-%dT%H:%M:%S,%fZ",
            "%Y%m%dT%H%M%S.%f%z",
            "%Y/%m/%d %H:%M:%S.%f UTC",
            "%d.%m.%Y %H:%M:%S.%f",
            "%d/%m/%Y %H:%M:%S.%f",
            "%m/%d/%Y %I:%M:%S.%f %p",
            "%d %b %Y %H:%M:%S.%f",
            "%H:%M:%S.%f",
        ]
    },
}


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
def test_times_in_any_form_and_order(clock):
    header, *rows = long_rows(time=clock)
    for _ in range(2):
        log = read(as_text([header, *rows], ";"))
        assert_clean(log)
        assert log._written("time") == [str(clock(t)) for t in TIMES]
        random.Random(1).shuffle(rows)


def test_date_and_time_in_two_columns():
    assert_clean(
        read(long_rows(("date,time", "anchor", "range"), lambda t: f"{at(t):%Y-%m-%d,%H:%M:%S.%f}"))
    )


def test_spreadsheet_dates_with_their_unit():
    assert_clean(read(long_rows(("time_days", "anchor", "range"), lambda t: 45657.5 + t / 86400)))


@pytest.mark.parametrize(
    ("form", "factor"),
    [
        ("{}", 1),
        ("{} (mm)", 1000),
        ("range_{}", 1),
        ("Distance to {} [mm]", 1000),
        ("{}_dist_mm", 1000),
    ],
)
@pytest.mark.parametrize("missing", ["", "NaN", "n/a"])
def test_wide(form, factor, missing):
    header = ["", "time", *map(form.format, NAMES[::-1]), "rssi007", "remark"]
    cells = [[missing if r != r else f"{r * factor:.9g}" for r in row[::-1]] for row in RANGES]
    rows = [[e, TIMES[e], *cells[e], -60, "ok"] for e in (2, 0, 3, 1)]
    assert_clean(read([header, *rows]))


def test_angles_long_and_wide():
    long = read("time,anchor,range,angle_deg\n0,007,5,90\n0,Küche,,-45\n1,007,6,\n")
    wide = read("time,007,007_aoa_deg,Küche,angle Küche (°)\n0,5,90,,-45\n1,6,,,\n")
    for log in long, wide:
        np.testing.assert_array_equal(log.ranges, [[5, np.nan, np.nan], [6, np.nan, np.nan]])
        np.testing.assert_allclose(log.angles, [[np.pi / 2, np.nan, -np.pi / 4], [np.nan] * 3])
    assert read(long_rows()).angles is None


def test_log_may_use_any_of_the_anchors_names():
    anchors = "name,MAC,x,y\nDoor,AA:01,0,0\nDesk,AA:02,9,0\n"
    log = read("time,ssid,bssid,range\n0,lab,aa:02,4\n0,lab,aa:01,6\n", anchors)
    assert log.names == ("AA:01", "AA:02")
    assert log.ranges.tolist() == [[6, 4]]
    assert log.anchors.tolist() == [[0, 0, 0], [9, 0, 0]]


@pytest.mark.parametrize(
    "names", [("1", "01", "1.0"), ("NA", "nan", "None"), ("a", "A", "d"), ("1e3", "1000", "=1+1")]
)
def test_names_stay_apart(names):
    anchors = [["id", "x", "y"], *([name, i, 0] for i, name in enumerate(names))]
    long = [["time", "id", "range"], *([0, name, i + 1] for i, name in enumerate(names))]
    for log in read(long, anchors), read([["time", *names], [0, 1, 2, 3]], anchors):
        assert log.names == names
        assert log.ranges.tolist() == [[1, 2, 3]]


def test_data_frames():
    pd = pytest.importorskip("pandas")
    anchors = pd.DataFrame(ANCHOR_ROWS[1:], columns=ANCHOR_ROWS[0])
    long = pd.DataFrame(long_rows()[1:], columns=long_rows()[0])
    dated = long.assign(time=pd.to_datetime([at(t) for t in long.time]).tz_convert("Asia/Tokyo"))
    wide = dated.pivot(index="time", columns="anchor", values="range")
    for frame in [
        *[long, dated, wide, wide.rename_axis(None), long.convert_dtypes(), long.astype(str)],
        *[
            wide.astype("Float64"),
            long.astype({"anchor": "category"}),
            long.sample(frac=1, random_state=1),
        ],
        *[long.assign(time=pd.to_timedelta(long.time, unit="s")), long.reindex(range(20))],
        *[long.set_index(["time", "anchor"]), long.to_dict("list"), long.to_records(index=False)],
    ]:
        assert_clean(fp.read_log(anchors, frame))
    for frame in anchors.set_index("anchor"), anchors.set_index("anchor").rename_axis(None):
        assert_clean(fp.read_log(frame, long))


def test_arrow_tables_and_masks():
    pa = pytest.importorskip("pyarrow")
    anchors = pa.table({column[0]: column[1:] for column in zip(*ANCHOR_ROWS, strict=True)})
    masked = np.ma.array(np.nan_to_num(RANGES), mask=np.isnan(RANGES))
    assert_clean(fp.read_log(anchors, {"time": TIMES, **dict(zip(NAMES, masked.T, strict=True))}))
