"""A stream gives each epoch as soon as it can, skips what is garbled, and keeps nothing."""

import gc
import io
import sys
import tracemalloc
from itertools import count, islice

import numpy as np
import pytest

from drawn_logs import FORMS, drawn_log
from firstpath._logs.stream import Stream, stream
from log_files import ANCHOR_ROWS, long_rows, write
from log_files import RANGES as FEW
from test_dialects import CLOCKS, SAVED, as_text
from walks import NAMES, OTHER, RANGES, TIMES, anchors, both, from_stream, long, timed

pytestmark = pytest.mark.usefixtures("empty_folder")

PLAIN = timed("time", lambda e, m: TIMES[e])


class Port:
    """Gives one piece at a time, and counts them."""

    def __init__(self, pieces):
        self.pieces, self.given = iter(pieces), 0

    def readline(self, size):
        self.given += 1
        return next(self.pieces, b"")


def opened(pieces, places=None):
    port = Port(piece.encode() if isinstance(piece, str) else piece for piece in pieces)
    return port, Stream(write("anchors.csv", places or anchors()), port, report=lambda _: None)


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_saved_in_any_way_and_sent_a_byte_at_a_time(save):
    content = save(long_rows())
    content = as_text(content) if isinstance(content, list) else content
    content = content.encode() if isinstance(content, str) else content
    for pieces in [content], [bytes([byte]) for byte in content]:
        np.testing.assert_array_equal([e.ranges for e in opened(pieces, ANCHOR_ROWS)[1]], FEW)


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
def test_times_in_any_form(clock):
    assert both(as_text(long_rows(time=clock), ";"), ANCHOR_ROWS)[0][""].times[-1] == 2


@pytest.mark.parametrize("spell", ["{:.0f}mm", "{:,.0f} mm", "{:.4E} mm"])
def test_numbers_in_any_form(spell):
    text = as_text(long_rows(value=lambda r: spell.format(1000 * r)), ";")
    np.testing.assert_allclose(both(text, ANCHOR_ROWS)[0][""].ranges, FEW)


@pytest.mark.parametrize(("heard", "lag"), [(5, 0), (4, 1)])
def test_epoch_comes_with_its_last_anchor_or_else_with_the_next_row(heard, lag):
    text = long("time,anchor,range", lambda e, m: m < heard and [TIMES[e], NAMES[m], RANGES[e, m]])
    port, epochs = opened(text.splitlines(True))
    assert [port.given for _ in islice(epochs, 39)] == [1 + heard * e + lag for e in range(1, 40)]


def test_tag_that_falls_silent_is_not_waited_for():
    rows = (f"{1000 + k},b,A1,5\n" for k in count())
    port, epochs = opened(["time_s,tag,anchor,range\n", "7,a,A1,5\n", *islice(rows, 100)])
    assert next(epoch for epoch in epochs if epoch.tag == "a").ranges[0] == 5
    assert port.given < 10


@pytest.mark.parametrize("place", [1, 2, 63, 66])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("6.0,A", "must have 3 cells"),
        ("6.0,A1,5,6.0,A2,7", "must have 3 cells"),
        ("6.0,A9,5", "'A9' must be an anchor"),
        ("6.0,A1,5.5.5", "'5.5.5' must be a number"),
        ("6.x,A1,5", "'6.x' must be"),
        ('6.0,"A1,5', "must be an anchor"),
        ("\0\xff\x1b[2J,\0,", "must"),
        ("x" * 200_000, "must have 3 cells"),
    ],
    ids=range(8),
)
def test_garbled_row_is_reported_and_skipped(line, message, place):
    lines = PLAIN.splitlines()
    epochs, said = from_stream("\n".join([*lines[:place], line, *lines[place:]]))
    np.testing.assert_array_equal([epoch.ranges for epoch in epochs], RANGES)
    (report,) = said
    assert report.startswith(f"standard input, row {place + 1}")
    assert message in report
    assert report.isprintable()


@pytest.mark.parametrize("place", [63, 66])
@pytest.mark.parametrize(
    ("time", "message"),
    [(0.5, "is earlier"), (5.5, "is earlier"), (16.0, "is far later"), (6000.0, "is far later")],
)
def test_late_row_is_reported_and_skipped(time, message, place):
    lines = PLAIN.splitlines()
    epochs, said = from_stream("\n".join([*lines[:place], f"{time},A1,9", *lines[place:]]))
    np.testing.assert_array_equal([epoch.ranges for epoch in epochs], RANGES)
    np.testing.assert_array_equal([epoch.time for epoch in epochs], TIMES)
    assert [f"row {place + 1}," in each and message in each for each in said] == [True]


def test_row_a_tick_early_starts_no_epoch():
    epochs, said = from_stream("millis,anchor,range\n0,A1,5\n500,A1,6\n499,A1,7\n")
    assert ([epoch.time for epoch in epochs], len(said)) == ([0, 0.5], 1)


def test_long_pause_is_kept():
    assert both(timed("time", lambda e, m: TIMES[e] + 9000 * (e > 20)))[0][""].times[-1] == 9019.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("time,anchor,range\n", "must have rows"),
        ("time,anchor,rssi\n0,A1,-70\n", "must have columns 'anchor' and 'range'"),
        ("time,anchor,tof\n" + "0,A1,5\n" * 50, "must state a unit"),
        (long("time,anchor,range", lambda e, m: [e, NAMES[m], 1000 * RANGES[e, m]]), "millimetres"),
    ],
    ids=range(5),
)
def test_stream_that_can_never_be_read(text, message):
    with pytest.raises(ValueError, match=f"^standard input.*{message}"):
        from_stream(text)


def test_warns_where_nobody_listens():
    source = io.BytesIO(b"time,anchor,range\n0,A1,5\n0,A9,5\n")
    with pytest.warns(UserWarning, match="row 3, .* the row is skipped"):
        assert len(list(Stream(write("anchors.csv", anchors()), source))) == 1


def test_memory_is_flat(monkeypatch):
    monkeypatch.setattr(stream, "MAX_TAGS", 20)

    def lines():
        yield "time,tag,anchor,range\n"
        for k in count():
            yield f"{k / 10},cart,A{k % 3 + 1},5\n{k / 10},T{k},A1,5\n0,cart,A1,{k}\nnoise {k}\n"

    epochs, sizes = iter(opened(lines())[1]), []
    tracemalloc.start()
    for _ in range(3):  # the first fills NumPy's caches
        assert sum(1 for _ in islice(epochs, 200)) == 200
        gc.collect()
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[2] - sizes[1] < 4000  # 10 bytes a row


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("pace", ["at once", "a tick apart", "quickly", "in bursts"])
def test_drawn_logs_read_as_their_files_do(pace, form):
    for seed in 0, 4, 9:
        text, truths = drawn_log(seed, pace, form)
        for tag, log in both(text)[0].items():
            errors = log.ranges - truths[tag]
            errors -= np.nanmean(errors, axis=1, keepdims=True) * log.is_tdoa
            assert np.nanmax(np.abs(errors)) < 0.005


@pytest.mark.parametrize("pace", ["evenly", "coarsely"])
def test_rounds_that_could_start_anywhere_lose_no_range(pace):
    for seed in range(6):
        text, _ = drawn_log(seed, pace, "long")
        ranges = np.array([epoch.ranges for epoch in from_stream(text)[0]])
        written = [float(line.rpartition(",")[2]) for line in text.split()[1:]]
        assert sorted(ranges[~np.isnan(ranges)]) == sorted(written)


def test_shared_times_are_epochs_though_no_anchor_repeats():
    text = long("time,anchor,range", lambda e, m: m % 2 == e % 2 and [e, NAMES[m], RANGES[e, m]])
    assert len(both(text)[0][""].times) == 40


def test_copies_count_once():
    lines = PLAIN.splitlines(True)
    epochs, said = from_stream("".join([*lines[:51], *lines[46:53], *lines[52:], lines[-1]]))
    np.testing.assert_array_equal([epoch.ranges for epoch in epochs], RANGES)
    assert "row 52, column 'time': '4.5' repeats row 47" in said[0]


def test_second_measurement_in_a_labelled_epoch_is_skipped():
    lines = long("epoch,anchor,range", lambda e, m: [e, NAMES[m], RANGES[e, m]]).splitlines(True)
    epochs, said = from_stream("".join([*lines[:53], "10,A2,9\n", "10,A1,9\n", *lines[53:]]))
    np.testing.assert_array_equal([epoch.ranges for epoch in epochs], RANGES)
    assert sorted(each.split(", ")[1] for each in said) == ["row 54", "row 55"]


def test_sign_that_the_first_epoch_cannot_tell_is_told_by_the_next():
    def row(e, m):
        return 0 < m <= (4 if e else 1) and [e, "A1", NAMES[m], RANGES[e, 0] - RANGES[e, m]]

    ranges = np.array([e.ranges for e in from_stream(long("time,idA,idB,tdoa_m", row))[0]])
    np.testing.assert_allclose(ranges[1:], (RANGES - RANGES[:, :1])[1:], atol=1e-9)


def test_pairs_come_with_the_last_of_them():
    text = long("time,ref,anchor,tdoa_m", lambda e, m: [TIMES[e], NAMES[m - 1], NAMES[m], m - 2])
    port, epochs = opened(text.splitlines(True))
    assert [port.given for _ in islice(epochs, 39)][4:] == [1 + 5 * e for e in range(5, 40)]


def test_column_that_could_hold_tags_and_stays_the_same_holds_up_one_round():
    text = long("time,anchor,range,channel", lambda e, m: [TIMES[e], NAMES[m], RANGES[e, m], 5])
    port, epochs = opened(text.splitlines(True))
    assert [port.given for _ in islice(epochs, 3)] == [7, 11, 16]


def test_second_tag_that_comes_late_under_an_unknown_heading_is_told_of():
    rows = [
        [e / 2, tag, NAMES[m], ranges[e % 40, m]]
        for e in range(250)
        for tag, ranges in [("cart", RANGES), ("dog", OTHER)][: 1 + (e > 30)]
        for m in range(5)
    ]
    text = as_text([["time,carrier,anchor,range"], *rows])
    (report,) = from_stream(text)[1]
    assert report.endswith("start again with --column tag='carrier'")
    assert not from_stream(text, columns={"tag": None})[1]


def test_differences_that_are_headed_as_ranges_are_doubted():
    text = long("time,anchor,range", lambda e, m: m and [e, NAMES[m], RANGES[e, m] - RANGES[e, 0]])
    assert "looks like differences" in from_stream(text)[1][0]


@pytest.mark.parametrize("seed", range(4))
def test_damage_costs_only_the_rows_around_it(seed):
    """Lines that are cut, joined, endless, mutated or long past, in a stream that goes on."""
    random, lines = np.random.default_rng(seed), PLAIN.encode().splitlines(True)
    for _ in range(10):
        damaged = lines.copy()
        for at in (places := random.integers(11, len(lines) - 10, 3)):
            line, k = lines[at], random.integers(len(lines[at]))
            damaged[at] = [
                line[:k],
                line[k:],
                line[:k] + random.bytes(1) + line[k + 1 :],
                line[:k] + random.bytes(1) * 70_000 + line[k:],
                lines[random.integers(1, at)],
            ][random.integers(5)]
        found = {epoch.time: epoch.ranges for epoch in from_stream(b"".join(damaged))[0]}
        for e in set(range(40)).difference(
            *((places + k) // 5 for k in range(-6, 25))
        ):  # a time may be 2.5 s early
            np.testing.assert_array_equal(found[TIMES[e]], RANGES[e])
