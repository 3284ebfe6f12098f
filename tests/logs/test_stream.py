"""A stream gives each epoch as soon as it can, skips what is garbled, and keeps nothing."""

import gc
import io
import tracemalloc
from itertools import count, islice

import numpy as np
import pytest

from firstpath._logs.stream import Stream, stream
from log_files import ANCHOR_ROWS, long_rows, write
from log_files import RANGES as FEW
from test_dialects import CLOCKS, SAVED, as_text
from walks import NAMES, RANGES, TIMES, anchors, both, from_stream, long, timed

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
    ("time", "message"), [(0.5, "is earlier"), (5.5, "is earlier"), (6000.0, "is far later")]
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
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[2] - sizes[1] < 4000  # 10 bytes a row
