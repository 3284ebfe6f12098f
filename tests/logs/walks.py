"""A walk among five anchors with exact ranges, to be logged in many ways and read both ways."""

import io
import warnings

import numpy as np

from firstpath._logs.log import read_logs
from firstpath._logs.stream import Stream
from log_files import as_text, write

NAMES = ["A1", "A2", "A3", "A4", "A5"]
PLACES = np.array([[0, 0, 2], [18, 1, 3], [19, 14, 2], [-1, 13, 3], [9, 16, 2]], float)
TIMES = np.arange(40) / 2
NANOSECOND = 0.299792458  # metres


def path(phase=0.0):
    turn = TIMES / 4 + phase
    return np.column_stack([9 + 5 * np.cos(turn), 7 + 4 * np.sin(turn), np.ones(len(turn))])


def ranges_of(phase=0.0):
    return np.linalg.norm(path(phase)[:, None] - PLACES, axis=2).round(3)


RANGES, OTHER = ranges_of(), ranges_of(2.5)
CELLS = list(np.ndindex(RANGES.shape))


def anchors(names=NAMES):
    return [["anchor", "x", "y", "z"], *([n, *p] for n, p in zip(names, PLACES, strict=True))]


def long(header, row):
    """`row(e, m)` gives the cells for an epoch and an anchor, or None."""
    return as_text([[header], *filter(None, (row(e, m) for e, m in CELLS))])


def timed(header, time):
    return long(f"{header},anchor,range", lambda e, m: [time(e, m), NAMES[m], RANGES[e, m]])


def from_file(text, places=None, **options):
    """The logs, and the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        files = write("anchors.csv", places or anchors()), write("ranges.csv", text)
        logs = read_logs(*files, **options)
    return logs, "\n".join(str(each.message) for each in caught)


def from_stream(text, places=None, **options):
    """The epochs, and the reports."""
    said, source = [], io.BytesIO(text.encode() if isinstance(text, str) else text)
    file = write("anchors.csv", places or anchors())
    return list(Stream(file, source, report=said.append, **options)), said


def both(text, places=None, times=True, **options):
    """As `from_file`, having checked that a stream gives the same epochs."""
    logs, said = from_file(text, places, **options)
    epochs, _ = from_stream(text, places, **options)
    for tag, log in logs.items():
        own = [epoch for epoch in epochs if epoch.tag == tag or not tag]
        assert [epoch.index for epoch in own] == list(range(len(log.times)))
        for name in "ranges", "angles", "los":
            if (expected := getattr(log, name)) is not None:
                np.testing.assert_allclose([getattr(e, name) for e in own], expected, atol=1e-6)
        if times:
            found = np.array([epoch.range_times for epoch in own]) - own[0].time
            np.testing.assert_allclose(found, log.range_times, rtol=0, atol=1e-6)
    return logs, said


def only(result, ranges=RANGES, times=TIMES, says=None):
    """Checks the one log, and that it warns of this or else of nothing."""
    (log,), said = result[0].values(), result[1]
    assert says in said if says else not said
    found = log.ranges - (log.ranges - ranges)[:, :1] if log.is_tdoa else log.ranges
    np.testing.assert_allclose(found, ranges, rtol=0, atol=1e-6)
    if times is not None:
        np.testing.assert_allclose(log.times, times, rtol=0, atol=1e-6)
    return log
