"""Any file gives a sound log or a message about it, and what Python's csv writes comes back."""

import csv
import datetime as dt
import io
import warnings
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import strategies as st

import firstpath as fp
from firstpath._logs.log import read_logs
from firstpath._logs.odometry import read_odometry
from fuzzing import fuzz, junk
from log_files import ANCHOR_ROWS, NAMES, as_text, long_rows, read, read_truth, write
from walks import from_stream

pytestmark = pytest.mark.usefixtures("empty_folder")

HEADINGS = [
    *[
        "time",
        "time_ms",
        "time_days",
        "date",
        "epoch",
        "seq",
        "anchor",
        "id",
        "tag",
        "range",
        "range_mm",
    ],
    *[
        "tof_ps",
        "my range",
        "angle",
        "angle_deg",
        "x",
        "y",
        "z",
        "lon",
        "lat",
        "",
        "007_aoa",
        *["ref", "tdoa", "toa_ns", "los", "status", "unit", "device", "compass_deg", "turn"],
        *NAMES,
    ],
]
CELLS = [
    *[
        "",
        " ",
        '"',
        '""',
        "0",
        "1",
        "-1",
        "2.5",
        "1,234",
        "1.234",
        "1 234,5",
        "1e308",
        "1e-400",
        "9" * 25,
    ],
    *[
        "nan",
        "inf",
        "5 mm",
        "3 km",
        "mm",
        "°",
        "60 S",
        "1700000000000",
        "45657.5",
        "23:59:59",
        "0:00:01",
    ],
    *[
        "2024-02-29T10:00:00Z",
        "2024-02-29",
        "13/01/2024",
        "1 Foo 2024",
        "9999-99-99",
        "P1",
        *["093059.00", "1656103919003888148", "4294967295", "true", "\x1b[2J", "ft"],
        "#",
        *NAMES,
    ],
]
TABLES = [
    long_rows(),
    [
        ["epoch", "time", "anchor", "range", "angle"],
        *([i // 3, *row, 1] for i, row in enumerate(long_rows()[1:])),
    ],
    [
        ["millis", "tag", "anchor", "ref", "tdoa_ns", "los"],
        *([i // 4 * 500, i % 2, NAMES[i % 3], NAMES[i // 5 % 3], i, 1] for i in range(16)),
    ],
    [["station", "toa_ns"], *([NAMES[i % 3], 2**60 + i // 3 * 10**8 + i] for i in range(9))],
    [["time", *NAMES], ["2024-02-29 10:00:00", 1, 2, 3], ["2024-02-29 10:00:01", 4, "", 6]],
]
PLACES = [
    ANCHOR_ROWS,
    [["id", "lon", "lat"], *([n, 10 + i / 1e4, 50] for i, n in enumerate(NAMES))],
]
TRUTHS = [
    [[key, *pair], [0, 10, 50], [1, 10, 50]]
    for key in ("epoch", "time")
    for pair in ("xy", ("lon", "lat"))
]


@st.composite
def spoiled_rows(draw, tables):
    rows = [list(row) for row in draw(st.sampled_from(tables))]
    for _ in range(draw(st.integers(0, 3))):
        i, k = draw(st.integers(0, len(rows) - 1)), draw(st.integers(0, len(rows[0]) - 1))
        cell = draw(st.sampled_from(CELLS if i else HEADINGS) | st.text(max_size=4))
        for row in rows[i:] if i and draw(st.booleans()) else [rows[i]]:
            row[k] = cell
    return rows


@st.composite
def spoiled(draw, tables):
    text = as_text(draw(spoiled_rows(tables)), draw(st.sampled_from(",;\t ")))
    data = text.encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"])), "replace")
    start, length = (
        draw(st.integers(0, len(data))),
        draw(st.sampled_from([None, None, 0, 1, 9, 999])),
    )
    return (
        data
        if length is None
        else data[:start] + draw(st.binary(max_size=3)) + data[start + length :]
    )


@contextmanager
def clearly():
    """A message starts with its file, and states a rule."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            yield
        except ValueError as error:
            if not str(error).startswith(
                ("anchors.csv", "ranges.csv", "truth.csv", "the ", "standard input")
            ) or "must" not in str(error):
                raise


def assert_sound(log):
    assert log.anchors.shape == (len(set(log.names)), 3)
    assert np.isfinite(log.anchors).all()
    assert log.ranges.shape == (len(log.epochs), len(log.names))
    assert not np.isinf(log.ranges).any()
    assert log.times[0] == 0
    assert (np.diff(log.times) >= 0).all()
    assert (log.range_times >= log.times[:, None])[~np.isnan(log.ranges)].all()
    assert repr(log).startswith("<Log of")


@fuzz(300, spoiled(TABLES))
def test_spoiled_ranges(ranges):
    with clearly():
        for log in read_logs(
            write("anchors.csv", ANCHOR_ROWS), write("ranges.csv", ranges)
        ).values():
            assert_sound(log)


def assert_sound_stream(content):
    epochs, said = from_stream(content, ANCHOR_ROWS)
    assert all(message.isprintable() for message in said)
    for tag in {epoch.tag for epoch in epochs}:
        own = [epoch for epoch in epochs if epoch.tag == tag]
        assert [epoch.index for epoch in own] == list(range(len(own)))
        assert (np.diff([epoch.time for epoch in own]) >= 0).all()
        for epoch in own:
            assert not np.isinf(epoch.ranges).any()
            assert (epoch.range_times >= epoch.time)[~np.isnan(epoch.ranges)].all()


@fuzz(300, spoiled(TABLES))
def test_spoiled_stream(content):
    with clearly():
        assert_sound_stream(content)


STEPS = st.sampled_from([0, 0, 1, 1, 90, 500, 500, -1, -700, -5000, 10**6, -(2**16), 10**12])


@fuzz(
    100,
    st.sampled_from(["millis", "time", "epoch"]),
    st.lists(
        st.tuples(STEPS, st.sampled_from("aaab"), st.sampled_from(NAMES)), min_size=1, max_size=60
    ),
)
def test_times_that_go_any_way(heading, steps):
    times = 60_000 + np.cumsum([step for step, *_ in steps])
    rows = [
        [t, *rest, 5 + i / 64] for i, (t, (_, *rest)) in enumerate(zip(times, steps, strict=True))
    ]
    text = as_text([[heading, "tag", "anchor", "range"], *rows])
    with clearly():
        assert_sound_stream(text)
    with clearly():
        for log in read_logs(write("anchors.csv", ANCHOR_ROWS), write("ranges.csv", text)).values():
            assert_sound(log)


@fuzz(60, spoiled([[["time", "distance", "turn"], *([k / 8, 0.1, 0.01] for k in range(24))]]))
def test_spoiled_odometry(content):
    with clearly():
        for rows in read_odometry(write("truth.csv", content), {"": read(long_rows())}).values():
            assert np.isfinite(rows).all()
            assert (np.diff(rows[:, 0]) > 0).all()


@fuzz(150, spoiled(PLACES))
def test_spoiled_anchors(anchors):
    with clearly():
        assert_sound(read(long_rows(), anchors))


@fuzz(100, spoiled(TRUTHS), st.sampled_from(TABLES), st.sampled_from(PLACES))
def test_spoiled_truth(content, ranges, anchors):
    with clearly():
        log = read(ranges, anchors)
        truth = read_truth(write("truth.csv", content), log)
        assert truth.shape == (len(log.epochs), 2)
        assert not np.isinf(truth).any()


@fuzz(150, spoiled_rows(TABLES), junk, st.integers(0, 9))
def test_spoiled_frames(rows, value, where):
    frame = {column[0]: list(column[1:]) for column in zip(*rows, strict=True)}
    if where < len(frame):
        frame[list(frame)[where]] = value
    with clearly():
        assert_sound(fp.read_log(write("anchors.csv", ANCHOR_ROWS), frame))


@fuzz(
    100,
    st.lists(
        st.text('abÜ01,;" ', max_size=6).map(lambda name: f"k{name}7".replace('""', '"')),
        min_size=2,
        max_size=4,
        unique=True,
    ),
    st.lists(
        st.datetimes(dt.datetime(1970, 1, 1), dt.datetime(2060, 1, 1)),
        min_size=1,
        max_size=5,
        unique=True,
    ),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    st.data(),
)
def test_what_csv_writes_comes_back(names, times, separator, quoting, data):
    def saved(rows):
        csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting).writerows(rows)
        return text.getvalue()

    times.sort()
    values = st.floats(1e-9, 900)
    ranges = [[data.draw(values) for _ in names] for _ in times]
    rows = [
        [t, n, r]
        for t, row in zip(times, ranges, strict=True)
        for n, r in zip(names, row, strict=True)
    ]
    log = read(
        saved([["time", "anchor", "range_m"], *data.draw(st.permutations(rows))]),
        saved([["id", "x_m", "y_m"], *([name, 1000 * i, 0] for i, name in enumerate(names))]),
    )
    assert log.names == tuple(names)
    assert log.ranges.tolist() == ranges
    assert log.times == pytest.approx([(t - times[0]).total_seconds() for t in times], rel=1e-15)
