"""Which rows make an epoch, and what a Log is."""

import pickle
import random

import numpy as np
import pytest

import firstpath as fp
from firstpath._logs.table import distinct
from log_files import HEARD, NAMES, RANGES, TIMES, assert_clean, long_rows, read, read_truth
from shared_data import need

pytestmark = pytest.mark.usefixtures("empty_folder")

ABC = "id,x,y\nA,0,0\nB,9,0\nC,0,9\n"
_ = np.nan


def polled(times, anchors):
    """The ranges count the rows."""
    rows = zip(times, anchors, range(1, 99), strict=False)
    return read([["time", "anchor", "range"], *rows], ABC)


def test_new_epoch_starts_when_an_anchor_repeats():
    log = polled(np.arange(9) / 8, "ABCACBBCA")
    np.testing.assert_array_equal(log.ranges, [[1, 2, 3], [4, 6, 5], [9, 7, 8]])
    assert log.times.tolist() == [0, 3 / 8, 6 / 8]
    assert log.epochs.tolist() == [0, 1, 2]
    assert log._written("epoch") is None


def test_pause_ends_a_round_whose_first_anchor_was_missed():
    log = polled([0.01, 0.02, 1, 1.01, 1.02, 2, 2.01, 2.02], "BCABCABC")
    np.testing.assert_array_equal(log.ranges, [[_, 1, 2], [3, 4, 5], [6, 7, 8]])


def test_rounds_run_across_the_ticks_of_a_coarse_clock():
    log = polled([0, 0, 0, 0, 0, 1, 1, 1, 1], "ABCABCABC")
    np.testing.assert_array_equal(log.ranges, [[1, 2, 3], [4, 5, 6], [7, 8, 9]])


def test_shared_times_are_epochs_though_no_anchor_repeats():
    log = polled([0, 0, 1, 2, 2], "ABCAB")
    np.testing.assert_array_equal(log.ranges, [[1, 2, _], [_, _, 3], [4, 5, _]])


def test_wide_log_that_was_polled():
    log = read("time,A,B,C\n0,1,,\n.1,,2,\n.2,,,3\n.3,4,,\n.4,,,5\n", ABC)
    np.testing.assert_array_equal(log.ranges, [[1, 2, 3], [4, _, 5]])


def test_epoch_in_which_nothing_was_heard_is_kept():
    for rows in "time,anchor,range\n0,A,1\n0,B,2\n1,,\n2,A,\n2,B,\n", "time,A,B\n0,1,2\n1,,\n2,,\n":
        np.testing.assert_array_equal(read(rows, ABC).ranges, [[1, 2, _], [_] * 3, [_] * 3])


@pytest.mark.parametrize(
    ("labels", "values", "seconds"),
    [
        (["008", "009", "010", "012"], [8, 9, 10, 12], [0, 1, 2, 4]),
        (["0.5", "1", "1.5", "2"], [0.5, 1, 1.5, 2], [0, 0.5, 1, 1.5]),
        (["P1", "P2", "P10", "P11"], ["P1", "P2", "P10", "P11"], [0, 1, 2, 3]),
    ],
)
def test_labels(labels, values, seconds):
    rows = [[labels[e], NAMES[m], RANGES[e, m], TIMES[e] + m / 64] for e, m in HEARD]
    random.Random(0).shuffle(rows)
    for last, times in ("time", TIMES), ("rssi", seconds):
        log = read([["epoch", "anchor", "range", last], *rows])
        assert_clean(log, times)
        assert (log.epochs.tolist(), log._written("epoch")) == (values, labels)


def test_counter_that_starts_again():
    rows = [[e % 2, TIMES[e], NAMES[m], RANGES[e, m]] for e, m in HEARD]
    with pytest.warns(UserWarning, match="row 7, column 'epoch': '0' was an earlier epoch's"):
        log = read([["epoch", "time", "anchor", "range"], *rows])
    assert_clean(log)
    assert log.epochs.tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize("first", ["time", "epoch"])
def test_copied_rows_count_once(first):
    rows = long_rows((first, "anchor", "range"))
    with pytest.warns(UserWarning, match=r"row 12, .* repeats row 2 \(10 in all\)") as caught:
        assert_clean(read(rows + rows[1:]))
    assert caught[0].filename.endswith("log_files.py")


def test_log_is_immutable_and_picklable():
    log = read(long_rows())
    for each in log, pickle.loads(pickle.dumps(log)):
        assert_clean(each)
        assert repr(each) == "<Log of 10 ranges from 3 anchors, in 4 epochs over 2 s>"
        assert not any(
            a.flags.writeable for a in (each.anchors, each.epochs, each.times, each.ranges)
        )
        with pytest.raises(AttributeError, match="immutable"):
            each.ranges = None


def test_texts_that_share_a_hash_stay_apart():
    factor = 0x9E3779B97F4A7C15
    cells = np.array([[1, 0], [0, factor], [1, 0]], np.uint64).view("S16").ravel()
    assert distinct(cells)[1].tolist() == [0, 1, 0]


@pytest.mark.parametrize("site", ["intel-80mhz", "hymn-uwb", "yu-library"])
def test_real_logs_read_as_pandas_reads_them(site):
    pd = pytest.importorskip("pandas")
    files = [need(f"radio/{site}/{name}.csv") for name in ("anchors", "ranges", "truth")]
    anchors, ranges, truth = (pd.read_csv(file) for file in files)
    log = fp.read_log(*files[:2])
    wide = ranges.pivot(index="epoch", columns="anchor", values="range")
    np.testing.assert_array_equal(log.ranges, wide[anchors.anchor])
    np.testing.assert_array_equal(log.times, ranges.groupby("epoch").time.min())
    np.testing.assert_array_equal(log.anchors, anchors[["x", "y", "z"]])
    np.testing.assert_array_equal(read_truth(files[2], log), truth[["x", "y"]])
    np.testing.assert_array_equal(
        fp.read_log(anchors, ranges.drop(columns="epoch")).ranges, log.ranges
    )
