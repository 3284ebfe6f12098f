"""What `locate`, `track` and `calibrate` find, and what they say of it."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import firstpath as fp
import shared_data
import user_files
from commands import fields, mistake, run, text
from user_files import (
    ANCHORS,
    HALL,
    NAMES,
    NOISE,
    OFFSET,
    STORED,
    STREET,
    TIMES,
    WALK,
    misses,
    numbers,
)

pytestmark = pytest.mark.usefixtures("files")
both = pytest.mark.parametrize("command", ["locate", "track"])


def warned(command):
    """The JSON object, whose warnings are those of standard error."""
    status, out, errors = run(f"{command} --json")
    assert status == 0, errors
    result = json.loads(out)
    assert errors.splitlines() == [f"firstpath: warning: {line}" for line in result["warnings"]]
    return result


@both
def test_told_only_the_files_and_the_height_it_calibrates_and_says_so(command):
    lines = text(f"{command} {HALL} --z 1.5 --out fixes.csv").splitlines()
    assert lines[0] == "Read 200 ranges from 5 anchors, in 40 epochs."
    assert lines[1].startswith("Calibrated from the log")
    assert lines[3].split()[:5] == ["anchor", "ranges", "offset", "noise", "delay"]
    rows = np.array([line.split() for line in lines[4:9]])
    assert rows[:, 0].tolist() == NAMES
    assert_allclose(rows[:, 2].astype(float), OFFSET, atol=2 * NOISE)
    assert_allclose(rows[:, 3].astype(float), NOISE, rtol=0.5)
    assert misses("fixes.csv").mean() < 2 * NOISE

    assert fields(f"{command} {STORED} --out again.csv")["calibration"] is None
    assert user_files.read("again.csv") == user_files.read("fixes.csv")


def test_the_commands_give_the_librarys_numbers():
    site, log = fp.load_localizer("hall.firstpath"), fp.read_log("anchors.csv", "ranges.csv")
    text(f"locate {STORED} --out fixes.csv")
    assert_allclose(numbers("fixes.csv", "x", "y"), site.locate(log.ranges).mean, atol=5e-5)
    text(f"track {STORED} --speed 3 --seed 7 --out track.csv")
    tracker = fp.Tracker(site, speed=3, seed=7)
    track = [tracker.update(*epoch).mean for epoch in zip(TIMES, log.ranges, strict=True)]
    assert_allclose(numbers("track.csv", "x", "y"), track, atol=5e-5)


def test_polled_ranges_odometry_and_smoothing_give_the_librarys_track():
    times = (TIMES[:, np.newaxis] + 0.1 * np.arange(5)).round(2)
    places = np.stack([times - 5, 10 + 2 * np.sin(times / 5), 1.5 + 0 * times], axis=-1)
    errors = np.random.default_rng(1).normal(OFFSET, NOISE, times.shape)
    lengths = (np.linalg.norm(places - ANCHORS, axis=-1) + errors).round(3)
    header = ["time", "anchor", "range"]
    user_files.write("ranges.csv", header, times.ravel(), NAMES * 40, lengths.ravel())
    steps = np.diff(WALK, axis=0)
    turns = np.diff(np.arctan2(steps[:, 1], steps[:, 0]), prepend=np.arctan2(*steps[0, ::-1]))
    odometry = np.column_stack([TIMES[1:], np.hypot(*steps.T), turns])
    user_files.write("wheels.csv", ["time", "distance", "turn"], *odometry.T)

    text(f"track {STORED} --odometry wheels.csv --smooth --out track.csv")
    site = fp.load_localizer("hall.firstpath")
    expected = fp.track(site, times, lengths, odometry=odometry, smooth=True, seed=0)
    assert_allclose(numbers("track.csv", "x", "y"), expected.mean, atol=5e-5)
    assert np.linalg.norm(expected.mean - places[:, 2, :2], axis=1).mean() < NOISE


def test_a_straggling_range_does_not_stop_a_track():
    times, lengths = TIMES.repeat(5).reshape(40, 5), user_files.ranges() + OFFSET
    times[10, 4], lengths[10, 4] = TIMES[17], lengths[17, 4]
    columns = np.arange(40).repeat(5), times.ravel(), NAMES * 40, lengths.ravel()
    user_files.write("ranges.csv", ["epoch", "time", "anchor", "range"], *columns)
    assert run(f"track {STORED} --out track.csv")[0] == 0
    assert numbers("track.csv", "epoch")[:, 0].tolist() == list(range(40))
    assert np.delete(misses("track.csv"), 10).mean() < 3 * NOISE


@both
def test_a_column_of_lines_of_sight_is_used(command):
    los = np.tile([1, 1, 1, 0, 0], (40, 1))
    lengths = user_files.ranges() + OFFSET
    columns = TIMES.repeat(5), NAMES * 40, lengths.ravel(), los.ravel()
    user_files.write("ranges.csv", ["time", "anchor", "range", "los"], *columns)
    site = fp.load_localizer("hall.firstpath").replace(penetration_bias=1)
    fp.save_localizer(site, "hall.firstpath")
    text(f"{command} {STORED} --out fixes.csv")
    solve = site.locate if command == "locate" else partial(fp.track, site, TIMES, seed=0)
    assert_allclose(numbers("fixes.csv", "x", "y"), solve(lengths, los=los).mean, atol=5e-5)
    assert abs(numbers("fixes.csv", "x", "y") - solve(lengths).mean).mean() > 0.01


def test_a_column_is_named_where_its_heading_does_not_tell():
    millimetres = (1000 * (user_files.ranges() + OFFSET)).round().ravel()
    columns = TIMES.repeat(5), NAMES * 40, millimetres[::-1], millimetres
    user_files.write("ranges.csv", ["time", "anchor", "D0", "D1"], *columns)
    text(f"locate {STORED} --column range_mm=D1 --out fixes.csv")
    assert misses("fixes.csv").mean() < 2 * NOISE


@pytest.mark.parametrize("frequency", ["3.5GHz", "3500 mhz", "3.5e9"])
def test_the_radios_settings_reach_the_localizer(frequency, monkeypatch):
    used, locate = [], fp.Localizer.locate
    monkeypatch.setattr(
        fp.Localizer, "locate", lambda *a, **k: used.append(a[0]) or locate(*a, **k)
    )
    fp.save_model(fp.BooleanModel(60, [20]), "city.json")
    site = f"{HALL} --model city.json --noise 0.1 --z 1.5 --reach 80 --clock {OFFSET}"
    text(f"locate {site} --frequency '{frequency}' --margin-db 30 --penetration 0.5")
    assert (used[0].frequency, used[0].margin_db, used[0].penetration) == (3.5e9, 30, 0.5)


def test_calibrate_reports_what_it_stores():
    result = fields(f"calibrate {HALL} --z 1.5 --bounds -20,0,40,20 --out new.firstpath")
    site, anchors = fp.load_localizer("new.firstpath"), result["calibration"]["anchors"]
    assert [(row["anchor"], row["ranges"]) for row in anchors] == [(name, 40) for name in NAMES]
    assert [row["offset"] for row in anchors] == site.offsets.tolist()
    assert (site.z, site.bounds, result["files"]) == (1.5, (-20, 0, 40, 20), ["new.firstpath"])


@both
@pytest.mark.parametrize("site", ["--map map.geojson --noise 0.1", "--localizer street.firstpath"])
def test_a_map_explains_the_reflection_that_misleads_least_squares(command, site):
    result = fields(f"{command} {STREET} {site} --z 1.5 --truth truth_degrees.csv --out fixes.csv")
    assert (result["calibration"], result["unexplained"]) == (None, 0)
    assert user_files.misses_on_earth(numbers("fixes.csv", "lon", "lat")).mean() < 2 * NOISE
    assert result["error"]["mean"] < 2 * NOISE
    assert result["least_squares_error"]["mean"] > 5


def test_anchors_and_a_map_in_the_same_projected_metres():
    corner = np.array([386_000, 6_672_000])
    user_files.write("anchors.csv", ["id", "x", "y", "z"], NAMES, *np.add(ANCHORS, [*corner, 0]).T)
    collection = json.loads(Path("local.geojson").read_text())
    for feature in collection["features"]:
        feature["geometry"]["coordinates"] = (feature["geometry"]["coordinates"] + corner).tolist()
    collection["crs"] = {"type": "name", "properties": {"name": "EPSG:3067"}}
    Path("grid.geojson").write_text(json.dumps(collection))

    command = "locate --anchors anchors.csv --ranges street.csv --map grid.geojson --noise 0.1"
    assert "read it with the crs 'local'" in mistake(command)
    text(f"{command} --z 1.5 --crs local --out fixes.csv")
    assert_allclose(numbers("fixes.csv", "x", "y") - corner, WALK, atol=5 * NOISE)
    assert "lon" not in user_files.read("fixes.csv")


def test_a_noise_with_a_model_needs_no_calibration():
    fp.save_model(fp.BooleanModel(60, [20]), "city.json")
    site = f"--model city.json --noise 0.1 --z 1.5 --reach 80 --clock {OFFSET}"
    assert fields(f"locate {HALL} {site} --out fixes.csv")["calibration"] is None
    assert misses("fixes.csv").mean() < 2 * NOISE


def test_options_overrule_a_stored_localizer():
    text(f"locate {STORED} --out narrow.csv")
    text(f"locate {STORED} --noise 2 --out wide.csv")
    assert (numbers("wide.csv", "semi_minor") > 4 * numbers("narrow.csv", "semi_minor")).all()


def test_a_stored_localizer_finds_its_anchors_in_any_order():
    text(f"locate {STORED} --out fixes.csv")
    order = [2, 0, 4, 1, 3]
    user_files.write("anchors.csv", ["id", "x", "y", "z"], np.take(NAMES, order), *ANCHORS[order].T)
    text(f"locate {STORED} --out again.csv")
    assert user_files.read("again.csv") == user_files.read("fixes.csv")


@pytest.mark.parametrize("command", [f"locate {STORED}", f"track {STORED}", f"locate {HALL}"])
def test_an_unknown_clock_is_found(command):
    clocks = 900 + 0.4 * TIMES
    user_files.write_log("ranges.csv", user_files.ranges() + OFFSET + clocks[:, np.newaxis])
    result = fields(f"{command} --z 1.5 --clock unknown --truth truth.csv --out fixes.csv")
    assert misses("fixes.csv").mean() < 3 * NOISE
    assert result["least_squares_error"]["mean"] < 3 * NOISE
    assert np.std(numbers("fixes.csv", "clock")[:, 0] - clocks) < 2 * NOISE


def test_tdoa_is_an_unknown_clock():
    user_files.write_log("ranges.csv", user_files.ranges() - user_files.ranges()[:, :1])
    text(f"locate {STORED} --clock unknown --out fixes.csv")
    assert misses("fixes.csv").mean() < 3 * NOISE


@both
def test_a_log_that_says_it_is_tdoa_needs_no_flag(command):
    differences = (user_files.ranges() - user_files.ranges()[:, :1])[:, 1:].ravel().round(3)
    columns = TIMES.repeat(4), NAMES[1:] * 40, NAMES[:1] * 160, differences
    user_files.write("ranges.csv", ["time", "anchor", "reference", "tdoa_m"], *columns)
    assert "the clock is unknown" in text(f"{command} {STORED} --out fixes.csv")
    assert misses("fixes.csv").mean() < 3 * NOISE
    run(f"{command} {STORED} --clock 0 --out stated.csv")
    assert "clock" not in user_files.read("stated.csv")


@pytest.mark.parametrize(("side", "sign"), [("receiver", 1), ("anchor", -1)])
def test_one_range_and_its_angle_make_a_fix(side, sign):
    east, north = sign * (ANCHORS[4, :2] - WALK).T
    header, lengths = ["time", "anchor", "range", "angle_deg"], user_files.ranges()[:, 4] + OFFSET
    bearings = np.degrees(np.arctan2(north, east))
    user_files.write("ranges.csv", header, TIMES, [NAMES[4]] * 40, lengths, bearings)
    text(f"locate {STORED} --angle-noise-deg 1 --angles-at {side} --out fixes.csv")
    assert misses("fixes.csv").mean() < 1.5
    assert "not used without --angle-noise-deg" in warned(f"locate {STORED}")["warnings"][0]


def test_the_errors_stand_beside_those_of_scipys_least_squares():
    lengths = user_files.ranges(user_files.MIRRORED) + OFFSET
    lengths[3, 2:] = np.nan  # too few for least squares
    user_files.write_log("ranges.csv", lengths)

    def miss(measured, truth):
        def residuals(place):
            return np.linalg.norm(ANCHORS - (*place, 1.5), axis=1) - measured

        return np.linalg.norm(least_squares(residuals, truth, ftol=1e-14).x - truth)

    command = f"locate {STORED} --truth truth.csv --out fixes.csv"
    result, ours = warned(command), misses("fixes.csv")
    assert_allclose(numbers("fixes.csv", "error")[:, 0], ours, atol=2e-4)
    expected = {
        "error": ours,
        "error_where_compared": np.delete(ours, 3),
        "least_squares_error": np.array([miss(lengths[i], WALK[i]) for i in range(40) if i != 3]),
    }
    table = [line.split()[-7:] for line in run(command)[1].splitlines()[-7:-4]]
    for row, (key, errors) in zip(table, expected.items(), strict=True):
        values = [len(errors), errors.mean(), *np.percentile(errors, [50, 67, 80, 90, 95])]
        keys = ["epochs", "mean", "median", *(f"percentile_{q}" for q in (67, 80, 90, 95))]
        assert list(result[key])[:4] == ["epochs", "mean", "median", "percentile_90"]
        assert_allclose([result[key][name] for name in keys], values, atol=1e-3)
        assert_allclose(np.array(row, dtype=float), values, atol=6e-3)


def test_least_squares_does_not_share_a_localizers_faults():
    command = f"locate {STORED} --truth truth.csv"
    sound = fields(command)["least_squares_error"]
    faulty = fp.load_localizer("hall.firstpath").replace(offsets=-10, bounds=(0, 20, 30, 40))
    fp.save_localizer(faulty, "hall.firstpath")
    result = warned(command)
    assert result["least_squares_error"] == sound
    assert result["error"]["mean"] > 5 * sound["mean"]


def test_a_warning_has_the_anchors_name():
    lengths = user_files.ranges()
    lengths[:, 2] = np.nan
    user_files.write_log("ranges.csv", lengths)
    assert "anchors 'Küche' are never heard" in warned(f"calibrate {HALL} --z 1.5")["warnings"][0]


def test_a_stored_localizer_is_diagnosed_with_the_anchors_names():
    user_files.write_log("ranges.csv", (user_files.ranges() + OFFSET)[:, [2, 1, 0, 3, 4]])
    assert "anchors '007', 'Küche' are swapped" in warned(f"locate {STORED}")["warnings"][0]


@both
def test_fixes_that_explain_little_are_doubted(command):
    assert "most ranges are unexplained" in warned(f"{command} {STORED} --z 150")["warnings"][-1]


def test_a_name_that_the_font_lacks_gets_a_plain_warning():
    for path in map(Path, ["anchors.csv", "ranges.csv"]):
        path.write_bytes(path.read_bytes().replace(b"007", "\ue123".encode()))  # for private use
    assert "missing from" in warned(f"locate {STORED} --plot fixes.png")["warnings"][0]


def test_a_track_with_no_times_says_what_it_assumes():
    user_files.write_log("ranges.csv", user_files.ranges() + OFFSET, range(40), "epoch")
    assert warned(f"track {STORED}")["warnings"] == [
        "ranges.csv has no times, so epochs count as seconds"
    ]


@pytest.mark.parametrize(
    ("command", "name", "z"),
    [("track", "intel-80mhz", 1.4), ("locate", "hymn-uwb", 3.3), ("locate", "yu-library", 0)],
)
def test_measured_logs_as_they_are(command, name, z):
    folder = shared_data.need(f"radio/{name}")
    paths = [
        word for f in ("anchors", "ranges", "truth") for word in (f"--{f}", folder / f"{f}.csv")
    ]
    result = fields(f"{command} --z {z}", *paths)
    assert result["fixes"] == result["epochs"] == result["error"]["epochs"]
    assert result["calibration"]["anchors"]
    assert result["error"]["mean"] < 0.6 * result["least_squares_error"]["mean"]
