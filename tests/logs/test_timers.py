"""Clocks as radios keep them, and the epochs that they make."""

import datetime as dt

import numpy as np
import pytest

import firstpath as fp
from log_files import as_text, write
from walks import CELLS, NAMES, RANGES, TIMES, anchors, both, from_file, long, only, timed

pytestmark = pytest.mark.usefixtures("empty_folder")


@pytest.mark.parametrize("step", [0, 0.09])
@pytest.mark.parametrize(
    ("heading", "count"),
    [
        ("micros", lambda t: round((t - 9.1) * 1e6) % 2**32),
        ("time_us", lambda t: round((t - 9.1) * 1e6) % 2**32 - 2**31),
        ("millis", lambda t: round((t - 0.7) * 1e3) % 2**16),
        ("time_us", lambda t: round(t * 1e6) % 2**22),
        ("gps_time", lambda t: round((t - 19.2) % 604800, 3)),
        ("time", lambda t: round((t - 9.1) % 86400, 3)),
    ],
)
def test_timer_that_wraps(heading, count, step):
    only(both(timed(heading, lambda e, m: count(TIMES[e] + m * step))), says="wraps round")


@pytest.mark.parametrize("step", [0, 90])
@pytest.mark.parametrize("start", [1200, 500_000])
def test_timer_that_starts_again(start, step):
    text = timed("millis", lambda e, m: (start if e < 14 else 900) + 500 * (e % 14) + m * step)
    log = only(both(text, times=False), times=None, says="have started again")
    np.testing.assert_allclose(np.delete(np.diff(log.times), [13, 27]), 0.5)
    assert np.diff(log.times).min() > 0.49


def test_counter_that_wraps_in_a_log_with_no_times():
    text = as_text([["seq", *NAMES], *([(e + 240) % 256, *RANGES[e]] for e in range(40))])
    log = only(both(text), times=np.arange(40), says="wraps round")
    assert log.epochs[15:17].tolist() == [255, 0]


ORDERS = {
    "by anchor": sorted(CELLS, key=lambda c: c[1]),
    "by anchor in batches": sorted(CELLS, key=lambda c: (c[0] // 10, c[1])),
    "newest first": sorted(CELLS, key=lambda c: -c[0]),
    "halves swapped": CELLS[100:] + CELLS[:100],
    "some late": CELLS[:50] + CELLS[70:150] + CELLS[50:70] + CELLS[150:],
    "some early": CELLS[:50] + CELLS[150:170] + CELLS[50:150] + CELLS[170:],
    "last row late": CELLS[:7] + CELLS[8:] + CELLS[7:8],
}


@pytest.mark.parametrize("order", ORDERS.values(), ids=ORDERS)
def test_rows_out_of_order_are_no_restart(order):
    rows = [[TIMES[e], NAMES[m], RANGES[e, m]] for e, m in order]
    only(from_file([["time,anchor,range"], *rows]))


def test_overlapping_exports_are_no_restart():
    rows = [[TIMES[e], NAMES[m], RANGES[e, m]] for e, m in CELLS[:150] + CELLS[100:]]
    only(from_file([["time,anchor,range"], *rows]), says="is counted once")


@pytest.mark.parametrize(
    ("start", "per_second", "name"),
    [(2723620755022, 10**9, "nano"), (81 * 10**6, 10**6, "micro"), (3 * 10**10, 10**3, "milli")],
)
def test_count_from_boot_that_cannot_be_seconds(start, per_second, name):
    text = timed("timestamp", lambda e, m: start + e * per_second // 2)
    only(from_file(text), says=f"is read as {name}seconds")


@pytest.mark.parametrize(("start", "step"), [(625218958, 500), (904429405, 100), (1200, 20)])
def test_count_from_boot_that_could_be_seconds(start, step):
    text = timed("Timestamp", lambda e, m: start + e * step)
    only(both(text), times=2 * step * TIMES, says="state the unit")
    only(both(text, columns={"time_ms": "Timestamp"}), times=step * TIMES / 500)


def at(e, start="2025-03-07T23:59:50"):
    return dt.datetime.fromisoformat(start) + dt.timedelta(seconds=TIMES[e])


def of_day(e):
    return (86390 + TIMES[e]) % 86400


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("date,time_s", lambda e: f"{at(e):%Y-%m-%d},{of_day(e)}"),
        ("date,time_ms", lambda e: f"{at(e):%Y%m%d},{1000 * of_day(e):.0f}"),
        ("Datum,Zeit", lambda e: f"{at(e):%d.%m.%Y},{of_day(e)}"),
        ("date,seconds_of_day", lambda e: f"{at(e):%Y-%m-%d},{of_day(e)}"),
        ("date,elapsed", lambda e: f"{at(e):%Y-%m-%d},{TIMES[e]}"),
        ("date,time", lambda e: f"{at(e):%Y-%m-%d,%H%M%S.%f}"),
        ("date,time", lambda e: f"{at(e):%Y-%m-%d,%H:%M:%S.%f}"),
        ("utc", lambda e: f"{at(e):%H%M%S.%f}"),
        ("time", lambda e: f"{at(e):%H:%M:%S.%f}"),
        ("time", lambda e: f"{at(e, '2025-03-07T09:30:50'):%H%M%S.%f}"),
        ("time", lambda e: f"{at(e, '2025-03-07T12:59:50'):%H%M%S.%f}"),
        ("time", lambda e: f"{at(e):T%H%M%S.%fZ}"),
        ("time", lambda e: f"{at(e):%Y%m%d%H%M%S.%f}"),
        ("logged", lambda e: at(e).isoformat()),
        ("time", lambda e: f"0 days 00:00:{TIMES[e]:09.6f}"),
        ("time", lambda e: 123050 + TIMES[e]),  # seconds, which run on past 60
        ("stamp.sec,stamp.nanosec", lambda e: f"{1714560000 + e // 2},{e % 2 * 5 * 10**8}"),
    ],
)
def test_times_of_day(header, cells):
    only(both(timed(header, lambda e, m: cells(e))))


@pytest.mark.parametrize("cell", ["1.71456E+12", "1714560000000", "2024-05-01 10:40"])
def test_times_that_a_spreadsheet_rounded(cell):
    only(both(timed("time", lambda e, m: cell)), times=0 * TIMES, says="rounded away")


@pytest.mark.parametrize("lags", [(0, 1, 0, 0, 1), (0, 0, 0, 0, 2), (0, 0, 30, 30, 60)])
def test_times_a_tick_apart(lags):
    text = timed("time_ms", lambda e, m: 904429405 + 500 * e + lags[m] * (e % 3 > 0))
    only(both(text))


@pytest.mark.parametrize("header", ["time", "epoch"])
@pytest.mark.parametrize("step", [0, 0.002, 1 / 30])
def test_bursts_give_their_median(header, step):
    rows = [
        [e if header == "epoch" else TIMES[e] + (3 * m + k) * step, NAMES[m], RANGES[e, m] + error]
        for e, m in CELLS
        for k, error in enumerate([0, 7, -0.1])
    ]
    times = np.arange(40) if header == "epoch" else TIMES
    only(both(as_text([[header, "anchor", "range"], *rows])), times=times, says="in a burst")


def test_one_anchor_for_long_is_no_burst():
    rows = [[TIMES[e], NAMES[e // 10], RANGES[e, e // 10]] for e in range(40)]
    logs, said = both(as_text([["time,anchor,range"], *rows]))
    assert np.isfinite(logs[""].ranges).sum() == 40
    assert "twice in a row, as most are" in said


@pytest.mark.parametrize(
    "failed", [["", 1, ""], [0, 1, 0], [0, "FAIL", 65], [None, 1, -1], [0, "timeout", "timeout"]]
)
def test_requests_that_failed(failed):
    def row(e, m):
        time, status, length = [5000 + 500 * e, 0, RANGES[e, m]]
        if (e, m) == (7, 2):
            time, status, length = time if failed[0] is None else failed[0], *failed[1:]
        return [time, NAMES[m], status, length]

    expected = RANGES.copy()
    expected[7, 2] = np.nan
    log = both(long("time_ms,bssid,status,range", row))[0][""]
    np.testing.assert_array_equal(log.ranges, expected)
    np.testing.assert_array_equal(log.times, TIMES)


def test_frames_dates_and_times_are_what_they_are():
    pd, pa = pytest.importorskip("pandas"), pytest.importorskip("pyarrow")
    moments = [at(e) for e, _ in CELLS]
    rest = {"anchor": NAMES * 40, "range": RANGES.ravel()}
    dates, clocks = [m.date() for m in moments], [m.time() for m in moments]
    since = [dt.timedelta(seconds=of_day(e)) for e, _ in CELLS]
    for columns in (
        {"date": dates, "time": clocks},
        {"date": pd.to_datetime(dates), "time": clocks},
        {"date": pd.to_datetime(dates), "time": since},
        {"date": pd.to_datetime(dates), "time": [of_day(e) for e, _ in CELLS]},
        {"time": [dt.timedelta(days=1, seconds=TIMES[e] - 3) for e, _ in CELLS]},
        {"time": moments},
    ):
        for kind in dict, pd.DataFrame, pa.table:
            log = fp.read_log(write("anchors.csv", anchors()), kind(columns | rest))
            only(({"": log}, ""))
