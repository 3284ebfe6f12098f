"""Several receivers in one log, and the tables that go with them."""

import pickle

import numpy as np
import pytest

import firstpath as fp
from firstpath._logs.odometry import read_odometry
from firstpath._logs.truth import read_truths
from log_files import as_text, write
from walks import CELLS, NAMES, OTHER, RANGES, TIMES, anchors, both, from_file, long, only, timed

pytestmark = pytest.mark.usefixtures("empty_folder")
_ = np.nan


def two_tags(header, tags=("C1", "D7"), names=NAMES, lag=0.25):
    rows = [
        [TIMES[e] + k * lag, tags[k], names[m], ranges[e, m]]
        for k, ranges in enumerate((RANGES, OTHER))
        for e, m in CELLS
    ]
    return as_text([[header], *sorted(rows, key=lambda row: row[0])])


def assert_parted(logs, tags=("C1", "D7")):
    assert tuple(logs) == tags
    for log, ranges in zip(logs.values(), (RANGES, OTHER), strict=True):
        np.testing.assert_array_equal(log.ranges, ranges)
        np.testing.assert_array_equal(log.times, TIMES)


@pytest.mark.parametrize("lag", [0, 0.25])
@pytest.mark.parametrize(
    "heading",
    [
        "tag",
        "tag_addr",
        "rx_id",
        "Tag MAC Address",
        "uwb_tag_short_addr",
        "UE",
        "device",
        "src",
        "nodeId",
    ],
)
def test_tags_are_parted(heading, lag):
    logs, said = both(two_tags(f"time,{heading},anchor,range", lag=lag))
    assert_parted(logs)
    assert not said


@pytest.mark.parametrize("header", ["time,from_id,to_id,range", "time,tx_id,rx_id,range"])
def test_tags_whose_numbers_are_anchors_too(header):
    assert_parted(both(two_tags(header, "01", "01234"), anchors("01234"))[0], ("0", "1"))


@pytest.mark.parametrize("heading", ["forklift", "id", "unit"])
def test_ranges_give_away_a_tag_under_any_heading(heading):
    logs, said = both(text := two_tags(f"time,{heading},anchor,range"))
    assert_parted(logs)
    assert f"column {heading!r} is taken for the tag" in said
    assert_parted(both(text, columns={"tag": heading})[0])
    assert list(both(text, columns={"tag": None})[0]) == [""]


def test_other_columns_are_no_tags():
    def row(e, m):
        return [TIMES[e], NAMES[m], RANGES[e, m], 5 + e % 2 * 4, f"D{m}", -70 - e % 3, e]

    only(from_file(long("time,anchor,range,channel,device,rx,id", row)))


@pytest.mark.parametrize("heading", ["tag", "forklift"])
def test_wide_log_of_two_tags(heading):
    rows = [[TIMES[e], tag, *r[e]] for e in range(40) for tag, r in (("C1", RANGES), ("D7", OTHER))]
    assert_parted(both(as_text([["time", heading, *NAMES], *rows]))[0])


def test_one_log_must_be_of_one_tag():
    files = write("a.csv", anchors()), write("r.csv", two_tags("time,tag,anchor,range"))
    with pytest.raises(ValueError, match=r"row 7, .*'D7' is a second receiver.* read_logs"):
        fp.read_log(*files)
    with pytest.raises(ValueError, match="row 4, column 'tag': an empty cell must name the tag"):
        from_file("time,tag,anchor,range\n0,a,A1,5\n0,b,A1,6\n0,,A2,7\n")


def test_many_tags_warn_once():
    rows = [[0, f"T{k}", name, 5] for k in range(50) for name in ("A1", "A2", "A3", "A1")]
    logs, said = from_file([["epoch,tag,anchor,range"], *rows])
    assert len(logs) == 50
    assert said.count("repeats row") == 1


def test_each_range_has_its_time_and_its_line_of_sight():
    text = "time,anchor,range,NLOS\n7,A1,5,0\n7.25,A2,6,true\n7.5,A3,7,\n8,A1,5,LOS\n8.5,A3,,1\n"
    log = both(text)[0][""]
    for each in log, pickle.loads(pickle.dumps(log)):
        np.testing.assert_array_equal(each.range_times, [[0, 0.25, 0.5, _, _], [1, _, _, _, _]])
        np.testing.assert_array_equal(each.los, [[1, 0, _, _, _], [1, _, _, _, _]])
        assert (each.start_time, each.is_tdoa, each.range_times.flags.writeable) == (7, 0, 0)
    wide = both("epoch,A1,A1_los,A2\n3,5,0,6\n5,,,7\n")[0][""]
    np.testing.assert_array_equal(wide.range_times[:, :2], [[0, 0], [_, 2]])
    np.testing.assert_array_equal(wide.los[:, :2], [[0, _], [_, _]])
    assert wide.start_time is None
    logs, said = from_file("time,anchor,range,los\n0,A1,5,0.7\n")
    assert logs[""].los is None
    assert "'0.7' is neither true nor false" in said


def test_log_from_before_it_had_those():
    old = fp.Log.__new__(fp.Log)
    state = from_file("time,A1,A2\n3,5,\n4,6,7\n")[0][""].__getstate__()
    old.__setstate__({k: v for k, v in state.items() if k not in ("is_tdoa", "_tag", "_unit")})
    np.testing.assert_array_equal(old.range_times[:, :2], [[0, _], [1, 1]])
    assert (old.los, old.is_tdoa, old.start_time) == (None, False, 3)


@pytest.mark.parametrize("heading", ["tag", "name", "who"])
def test_truth_by_tag(heading):
    logs = from_file(two_tags("time,tag,anchor,range"))[0]
    rows = [
        [t, tag, t, k, 100 * t] for t in np.arange(-1.1, 22) for k, tag in enumerate(["c1", "D7"])
    ]
    truths = read_truths(write("truth.csv", [[f"time,{heading},x_m,y_m,z_cm"], *rows]), logs)
    for k, tag in enumerate(logs):
        at = TIMES + k / 4
        np.testing.assert_allclose(truths[tag], np.column_stack([at, 0 * at + k, at]), atol=1e-12)
    with pytest.raises(ValueError, match="must have a column 'tag', since the log has 2 tags"):
        read_truths(write("truth.csv", "time,x,y\n0,1,2\n"), logs)


@pytest.mark.parametrize("step", [0.03, 0.5])
def test_truth_is_for_the_mean_time_of_the_ranges(step):
    logs = from_file(timed("time", lambda e, m: 100 + TIMES[e] + m / 20))[0]
    rows = [[100 + t, t, 0] for t in np.arange(0, 20.1, step)]
    truth = read_truths(write("truth.csv", [["time,x,y"], *rows]), logs)[""]
    np.testing.assert_allclose(truth[:, 0], TIMES + 0.1)
    assert np.isnan(truth[:, 2]).all()


def wheels(header, row, log_time=lambda t: 100 + t, log_header="time"):
    logs = from_file(timed(log_header, lambda e, m: log_time(TIMES[e])))[0]
    rows = [row(k / 10, 0.1 + k % 3 / 100, k % 5 / 100) for k in range(200)]
    return read_odometry(write("wheels.csv", [[header], *rows]), logs)[""]


STEPS = [[k / 10, 0.1 + k % 3 / 100, k % 5 / 100] for k in range(200)]


def test_odometry_in_any_units_is_on_the_clock_of_the_log():
    np.testing.assert_allclose(wheels("time,distance,turn", lambda t, d, a: [100 + t, d, a]), STEPS)
    found = wheels(
        "dtheta (deg),Time (ms),ds_mm", lambda t, d, a: [np.degrees(a), 1e5 + 1e3 * t, 1e3 * d]
    )
    np.testing.assert_allclose(found, STEPS)
    found = wheels(
        "time,distance,turn",
        lambda t, d, a: [f"09:30:{t:04.1f}", d, a],
        lambda t: f"2024-05-01T09:30:{t:04.1f}",
    )
    np.testing.assert_allclose(found, STEPS)
    with pytest.warns(UserWarning, match="is read in that of the log's times"):
        found = wheels(
            "t,distance,turn", lambda t, d, a: [round(1e3 * t), d, a], lambda t: 1e3 * t, "millis"
        )
    np.testing.assert_allclose(found, STEPS)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("time,distance,turn", lambda t, d, a: [100 + t, 1e3 * d, a], "'distance_mm'"),
        ("time,distance,turn", lambda t, d, a: [100 + t, d, np.degrees(a)], "'turn_deg'"),
        ("time,distance,turn", lambda t, d, a: [500 + t, d, a], "on the clock of the log"),
        ("time,distance,turn", lambda t, d, a: [100 + t, d, ""], "have numbers"),
        ("time,speed,yaw_rate", lambda t, d, a: [100 + t, d, a], "since the row before"),
        ("time,distance,bearing", lambda t, d, a: [100 + t, d, a], "since the row before"),
    ],
)
def test_odometry_that_cannot_be_right(header, row, message):
    with pytest.raises(ValueError, match=f"^wheels.csv.*must .*{message}"):
        wheels(header, row)


def test_odometer_that_runs_on():
    with pytest.warns(UserWarning, match="only ever grows"):
        wheels("time,distance_m,turn", lambda t, d, a: [100 + t, t, a])


def test_odometry_by_tag():
    logs = from_file(two_tags("time,tag,anchor,range"))[0]
    file = write("wheels.csv", "time,robot,distance,turn\n2,D7,1,0\n1,D7,2,0.5\n1,D7,1,0\n")
    found = read_odometry(file, logs)
    assert {tag: rows.tolist() for tag, rows in found.items()} == {
        "D7": [[0.75, 3, 0.5], [1.75, 1, 0]]
    }
