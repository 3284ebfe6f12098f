"""Several receivers in one log."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

import firstpath as fp
import user_files
from commands import fields, mistake, run, text
from firstpath._pipeline.measurements import Measurements, joined
from user_files import HALL, NOISE, OFFSET, STORED, TIMES, walk_of

pytestmark = pytest.mark.usefixtures("files")
both = pytest.mark.parametrize("command", ["locate", "track"])
TAGS = ["_cart", "007", "$x^$"]


def read(path):
    return pd.read_csv(path, dtype={"tag": str})


@both
def test_each_tag_has_its_fixes_and_its_errors(command):
    user_files.write_tags(TAGS)
    result = fields(f"{command} {STORED} --truth truth.csv --out fixes.csv")
    table = read("fixes.csv")
    assert (list(table)[-1], list(result["tags"])) == ("tag", TAGS)
    for k, tag in enumerate(TAGS):
        own, (times, walk) = table[table.tag == tag], walk_of(k)
        assert_allclose(own.seconds, times)
        errors = np.linalg.norm(own[["x", "y"]] - walk, axis=1)
        assert errors.mean() < 2 * NOISE
        assert_allclose(result["tags"][tag]["error"]["mean"], errors.mean(), atol=1e-4)
    assert (result["epochs"], result["fixes"], result["error"]["epochs"]) == (120, 120, 120)


@both
def test_a_tags_fixes_do_not_depend_on_the_others(command):
    user_files.write_tags(TAGS, epochs=10)
    text(f"{command} {STORED} --out all.csv")
    text(f"{command} {STORED} --tag 007 --out one.csv")
    pd.testing.assert_frame_equal(read("all.csv")[10:20].reset_index(drop=True), read("one.csv"))


def test_the_site_is_calibrated_from_tags_that_each_tell_too_little():
    user_files.write_tags([f"t{k}" for k in range(12)], epochs=10)
    anchors = fields(f"calibrate {HALL} --z 1.5")["calibration"]["anchors"]
    assert [row["ranges"] for row in anchors] == [120] * 5
    assert_allclose([row["offset"] for row in anchors], OFFSET, atol=2 * NOISE)


def test_tags_are_joined_as_walks_that_are_a_day_apart():
    times = [np.array([[-50.0, -49], [-48, np.nan]]), np.array([[7.0, 8]])]
    walks = joined([Measurements(own, own * 0, None, None) for own in times])
    assert_allclose(walks.times, [[0, 1], [2, np.nan], [86402, 86403]])


def test_a_tum_file_is_of_one_tag():
    user_files.write_tags(TAGS, epochs=3)
    assert "choose a --tag of '_cart', '007'" in mistake(f"track {STORED} --out track.tum")
    assert "got '7': it has '_cart', '007'" in mistake(f"track {STORED} --tag 7")
    text(f"track {STORED} --tag 007 --out track.tum")
    assert_allclose(np.loadtxt("track.tum")[:, 0], TIMES[:3] + 0.25)


def test_one_faulty_tag_among_sound_ones_is_named():
    user_files.write_tags(TAGS, epochs=10)
    log = read("ranges.csv")
    log.loc[log.tag == "007", "range"] = np.tile([3.0, 5, 4, 7, 6], 10)
    log.to_csv("ranges.csv", index=False)
    assert "most ranges of '007' are unexplained" in run(f"locate {STORED}")[2]


def legend_of(figure):
    return [label.get_text().strip() for label in figure.legends[0].get_texts()]


def test_a_few_tags_have_a_colour_each(figures):
    user_files.write_tags(TAGS, epochs=10)
    text(f"track {STORED} --truth truth.csv --out track.csv --plot track.svg")
    assert legend_of(figures[0])[:3] == TAGS
    lines, table = figures[0].axes[0].lines[:3], read("track.csv")
    assert len({line.get_color() for line in lines}) == 3
    assert_allclose(np.vstack([line.get_xydata() for line in lines]), table[["x", "y"]], atol=1e-4)


def test_of_many_tags_the_worst_are_listed_and_drawn(figures):
    user_files.write_tags([f"t{k}" for k in range(30)], epochs=2)
    report = text(f"locate {STORED} --truth truth.csv --out fixes.csv --plot fixes.svg")
    errors = read("fixes.csv").groupby("tag").error.mean()
    rows = report.split("\n\n")[2].splitlines()
    worst = [row.split()[0] for row in rows[1:-1]]
    assert_allclose(errors[worst], errors.nlargest(20), atol=1e-4)  # the file's are rounded
    assert "and 10 more" in rows[-1]
    assert legend_of(figures[0])[:6] == [*worst[:5], "25 better tags"]


def test_the_share_of_truths_that_the_ellipses_hold():
    user_files.write_tags(TAGS, epochs=20)
    truth = read("truth.csv")
    truth[["x", "y"]] += np.random.default_rng(0).normal(0, 1.5 * NOISE, (len(truth), 2))
    truth.to_csv("truth.csv", index=False)
    result = fields(f"locate {STORED} --truth truth.csv")
    site, held = fp.load_localizer("hall.firstpath"), []
    for tag, log in fp.read_logs("anchors.csv", "ranges.csv").items():
        fixes = site.locate(log.ranges)
        miss = truth[truth.tag == tag][["x", "y"]].to_numpy()[:20] - fixes.mean
        squares = np.einsum("ei,eij,ej->e", miss, np.linalg.inv(fixes.covariance), miss)
        held.append(np.mean(squares < chi2.ppf(0.9, 2)))
        assert_allclose(result["tags"][tag]["within_ellipse"], held[-1])
    assert_allclose(result["within_ellipse"], np.mean(held))
    assert 0.2 < np.mean(held) < 0.9


def test_python_puts_odometry_on_a_logs_clock_as_the_command_does():
    user_files.write_tags(TAGS, epochs=10)
    times = np.arange(0.5, 7, 0.25)
    wheels = pd.DataFrame({"time": times, "tag": "007", "distance": 0.26, "turn": -0.004})
    wheels.to_csv("wheels.csv", index=False)
    text(f"track {STORED} --tag 007 --odometry wheels.csv --out track.csv")
    log = fp.read_logs("anchors.csv", "ranges.csv")["007"]
    odometry = np.column_stack([times - log.start_time, wheels.distance, wheels.turn])
    site = fp.load_localizer("hall.firstpath")
    walk = fp.track(site, log.range_times, log.ranges, odometry=odometry, seed=0)
    assert_allclose(read("track.csv")[["x", "y"]], walk.mean, atol=1e-4)
