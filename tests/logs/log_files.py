"""One small log, and the means to write it in other ways."""

from pathlib import Path

import numpy as np

import firstpath as fp
from firstpath._logs.truth import read_truths

NAMES = ("007", "0x6A1", "Küche")
ANCHORS = np.array([[0, 0, 2.5], [30.25, 0, 3], [12.125, -20, 2]])
TIMES = np.array([0, 0.5, 1.25, 2])
RANGES = np.array(
    [[12.04, 20.1, 7.333], [12.4, np.nan, 7.5], [-0.25, 19.875, 8.0], [13.1, 19.002, np.nan]]
)
ANCHOR_ROWS = [["anchor", "x", "y", "z"], *([n, *a] for n, a in zip(NAMES, ANCHORS, strict=True))]
HEARD = list(zip(*np.nonzero(~np.isnan(RANGES)), strict=True))


def long_rows(header=("time", "anchor", "range"), time=lambda t: t, value=lambda r: r):
    return [list(header), *([time(TIMES[e]), NAMES[m], value(RANGES[e, m])] for e, m in HEARD)]


def as_text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def write(name, content):
    """Rows, text or bytes, in the working directory."""
    content = as_text(content) if isinstance(content, list) else content
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def read(ranges, anchors=ANCHOR_ROWS, **options):
    return fp.read_log(write("anchors.csv", anchors), write("ranges.csv", ranges), **options)


def assert_clean(log, times=TIMES):
    assert log.names == NAMES
    np.testing.assert_array_equal(log.anchors, ANCHORS)
    np.testing.assert_array_equal(log.times, times)
    np.testing.assert_array_equal(log.ranges, RANGES)


def read_truth(source, log):
    """In the plane, for one log."""
    return read_truths(source, {"": log})[""][:, :2]
