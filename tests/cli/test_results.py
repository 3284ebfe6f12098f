"""The files that `locate` and `track` write, read back by other programs."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import firstpath as fp
import user_files
from commands import fields, run, text
from user_files import ANCHORS, NAMES, OFFSET, STORED, STREET, TIMES, WALK, numbers

pytestmark = pytest.mark.usefixtures("files")
HEADINGS = ["epoch", "time", "seconds", "x", "y", "semi_major", "semi_minor", "orientation_deg"]
HEADINGS += ["heard", "unexplained"]


def read_by_gdal(path):
    meta, _, shapes, columns = pyogrio.raw.read(path)
    points = None if shapes is None else shapely.from_wkb(shapes)
    return meta["crs"], points, dict(zip(meta["fields"], columns, strict=True))


@pytest.fixture
def _awkward_log(files):
    """Epoch 5 hears nothing, epoch 6 lacks an anchor, and epoch 7 has a range far too short."""
    lengths = user_files.ranges() + OFFSET
    lengths[5], lengths[6, 0], lengths[7, 0] = np.nan, np.nan, 11
    user_files.write_log("ranges.csv", lengths)


@pytest.mark.usefixtures("_awkward_log")
@pytest.mark.parametrize(("command", "empty"), [("locate", [5]), ("track", [])])
def test_a_row_for_each_epoch(command, empty):
    result = fields(f"{command} {STORED} --out fixes.csv")
    table = pd.read_csv("fixes.csv")
    assert list(table) == HEADINGS + ["vx", "vy"] * (command == "track")
    assert_array_equal(table[["epoch", "time", "seconds"]].T, [range(40), TIMES, TIMES])
    assert table.heard[4:8].tolist() == [5, 0, 4, 5]
    assert table.unexplained[4:8].tolist() == [0, 0, 0, 1]
    assert np.flatnonzero(table.x.isna()).tolist() == empty
    assert (result["fixes"], result["unexplained"]) == (40 - len(empty), 1)


def test_a_track_has_its_velocity():
    text(f"track {STORED} --smooth --out track.csv")
    velocity = np.column_stack([np.ones(40), 0.4 * np.cos(TIMES / 5)])
    assert abs(numbers("track.csv", "vx", "vy") - velocity).mean() < 0.1


@pytest.mark.parametrize("command", ["locate", "track"])
def test_an_open_height_has_its_columns_and_its_error(command):
    anchors = np.column_stack([ANCHORS[:, :2], [20, 0, 25, 0, 18]])
    user_files.write("anchors.csv", ["id", "x", "y", "z"], NAMES, *anchors.T)
    user_files.write_log("ranges.csv", user_files.ranges(anchors))
    user_files.write("truth.csv", ["time", "x", "y", "z"], TIMES, *WALK.T, [1.5] * 40)
    fp.save_model(fp.BooleanModel(60, [20]), "city.json")
    site = f"{user_files.HALL} --model city.json --noise 0.1 --reach 90 --z -2:8"
    result = fields(f"{command} {site} --truth truth.csv --out fixes.csv")
    z, z_std = numbers("fixes.csv", "z", "z_std").T
    assert_allclose(result["height_error"]["mean"], abs(z - 1.5).mean(), atol=1e-4)
    assert abs(z - 1.5).mean() < 0.3
    assert 0.05 < np.median(z_std) < 0.6
    assert result["least_squares_error"]["mean"] < 2 * user_files.NOISE


@pytest.mark.usefixtures("_awkward_log")
def test_a_tum_file_has_a_pose_for_each_fix():
    text(f"locate {STORED} --out fixes.csv")
    text(f"locate {STORED} --out fixes.tum")
    expected = [(*row, 1.5, 0, 0, 0, 1) for row in numbers("fixes.csv", "time", "x", "y")]
    assert_allclose(np.loadtxt("fixes.tum", delimiter=" "), np.delete(expected, 5, axis=0))


def test_a_pose_is_at_the_mean_time_of_its_ranges_on_the_logs_clock():
    times = (1_714_560_000 + TIMES[:, np.newaxis] + 0.02 * np.arange(5)).round(2)
    lengths = (user_files.ranges() + OFFSET).ravel()
    user_files.write("ranges.csv", ["time", "anchor", "range"], times.ravel(), NAMES * 40, lengths)
    text(f"track {STORED} --out track.tum")
    assert_allclose(np.loadtxt("track.tum")[:, 0], times[:, 2], rtol=0, atol=2e-6)


@pytest.mark.usefixtures("_awkward_log")
def test_the_fixes_go_to_standard_output_and_the_report_aside():
    text(f"locate {STORED} --out fixes.csv")
    status, out, errors = run(f"locate {STORED} --out -")
    assert (status, out) == (0, Path("fixes.csv").read_text())
    assert "Located 39 epochs" in errors
    rows = [json.loads(line) for line in run(f"locate {STORED} --out - --json")[1].splitlines()]
    assert rows[5]["x"] is None
    pd.testing.assert_frame_equal(pd.DataFrame(rows), pd.read_csv("fixes.csv"))


def test_the_ellipse_holds_nine_tenths_of_the_covariance():
    text(f"locate {STORED} --noise 2 --out fixes.csv")
    table = pd.read_csv("fixes.csv")
    wide = fp.load_localizer("hall.firstpath").replace(noise_std=2)
    log = fp.read_log("anchors.csv", "ranges.csv")
    variances, axes = np.linalg.eigh(wide.locate(log.ranges).covariance)
    expected = np.sqrt(stats.chi2(2).ppf(0.9) * variances)
    assert_allclose(table[["semi_minor", "semi_major"]], expected, atol=1e-4)
    slopes = np.degrees(np.arctan(axes[:, 1, 1] / axes[:, 0, 1]))
    assert_allclose(table.orientation_deg, slopes, atol=1e-4)


def test_times_stay_as_they_were_written():
    times = [f"2024-05-01T23:59:{second:02}+02:00" for second in range(20, 60)]
    user_files.write_log("ranges.csv", user_files.ranges() + OFFSET, times)
    text(f"locate {STORED} --out fixes.csv")
    assert user_files.read("fixes.csv")["time"] == times
    assert numbers("fixes.csv", "seconds")[:, 0].tolist() == list(range(40))


def test_a_label_never_becomes_a_formula():
    formulas = ["=1+1", "+A1", "-A1", "@SUM(A1)", "-1+1", '=HYPERLINK("a","b")']
    plain = ["007", "-3", "a,=1", 'a"b', "Küche"]
    labels = formulas + plain
    header, count = ["epoch", "time", *NAMES], len(labels)
    user_files.write(
        "ranges.csv", header, labels, TIMES[:count], *user_files.ranges()[:count].T + OFFSET
    )
    text(f"locate {STORED} --out fixes.csv")
    assert user_files.read("fixes.csv")["epoch"] == [f"'{label}" for label in formulas] + plain
    assert Path("fixes.csv").read_bytes().startswith(b"\xef\xbb\xbfepoch,")  # for Excel's ü
    assert read_by_gdal("fixes.csv")[2]["epoch"][-1] == "Küche"
    text(f"locate {STORED} --out fixes.geojson")
    assert read_by_gdal("fixes.geojson")[2]["epoch"].tolist() == labels


@pytest.mark.usefixtures("_awkward_log")
def test_gdal_reads_geojson_in_degrees():
    command = "locate --anchors degrees.csv --ranges ranges.csv --z 1.5"
    text(f"{command} --out fixes.GeoJSON")
    text(f"{command} --out fixes.csv")
    crs, points, columns = read_by_gdal("fixes.GeoJSON")
    assert (crs, list(columns)) == ("EPSG:4326", [*HEADINGS, "lon", "lat"])
    assert_array_equal(np.transpose(list(columns.values())), pd.read_csv("fixes.csv"))
    assert np.flatnonzero(shapely.is_missing(points)).tolist() == [5]
    lonlat = np.column_stack([shapely.get_x(points), shapely.get_y(points)])
    assert np.nanmean(user_files.misses_on_earth(lonlat)) < 2 * user_files.NOISE
    json.loads(Path("fixes.GeoJSON").read_text(), parse_constant=pytest.fail)


def test_gdal_does_not_take_plain_metres_for_degrees():
    text(f"track {STORED} --out track.geojson")
    crs, points, _ = read_by_gdal("track.geojson")
    assert pyproj.CRS(crs).is_engineering
    assert_allclose(shapely.get_coordinates(points), WALK, atol=0.5)


def lines_of(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_the_picture_is_to_scale_and_has_everything(figures):
    site = "--anchors anchors.csv --ranges street.csv --map local.geojson --crs local --noise 0.1"
    text(f"track {site} --z 1.5 --truth truth.csv --out track.csv --plot track.png")
    assert Path("track.png").read_bytes().startswith(b"\x89PNG")
    plan, errors, _ = figures[0].axes
    corner, across = plan.transData.transform([(0, 0), (1, 1)])
    assert_allclose(*(across - corner))
    assert len(plan.collections[0].get_paths()) == len(user_files.BLOCKS)
    named = {label.get_text(): tuple(label.xy) for label in plan.texts}
    assert named == dict(zip(NAMES, map(tuple, ANCHORS[:, :2]), strict=True))

    lines, table = lines_of(plan), pd.read_csv("track.csv")
    assert_allclose(lines["firstpath"], table[["x", "y"]], atol=1e-4)
    assert_allclose(lines["truth"], WALK)
    assert np.linalg.norm(lines["least squares"] - WALK, axis=1).mean() > 5
    assert np.isclose(lines["one epoch's paths"][:, 1], 35).sum() == 1  # the bounce
    assert len(plan.patches) >= 10
    rows = table[["x", "y", "semi_major", "semi_minor", "orientation_deg"]].to_numpy()
    for ellipse in plan.patches:
        drawn = (*ellipse.center, ellipse.width / 2, ellipse.height / 2, ellipse.angle)
        assert abs(rows - drawn).max(axis=1).min() < 1e-4
    assert_allclose(errors.lines[1].get_xydata(), table[["seconds", "error"]], atol=1e-4)


def test_the_errors_distributions_are_of_the_same_epochs(figures):
    lengths = user_files.ranges() + OFFSET
    lengths[10:20, 2:] = np.nan  # too few for least squares
    user_files.write_log("ranges.csv", lengths)
    result = fields(f"track {STORED} --truth truth.csv --plot track.svg")
    ax = figures[0].axes[2]
    assert "the 30 epochs that both fix" in ax.get_xlabel()
    for line, key in zip(
        ax.lines, ["error_where_compared", "least_squares_error", "error"], strict=True
    ):
        errors, levels = line.get_data()
        assert line.get_label().endswith(f"mean {result[key]['mean']:.2f} m")
        assert_allclose(np.interp(67, levels, errors), result[key]["percentile_67"])


def test_no_line_crosses_a_pause(figures):
    user_files.write_log("ranges.csv", user_files.ranges() + OFFSET, TIMES + 600 * (TIMES >= 15))
    text(f"track {STORED} --plot track.svg")
    (plan,) = figures[0].axes
    assert np.flatnonzero(np.isnan(lines_of(plan)["firstpath"][:, 0])).tolist() == [20]
    assert "truth" not in lines_of(plan)


@pytest.mark.parametrize("command", ["locate", "track"])
def test_a_picture_of_one_epoch_with_one_range(command, figures):
    user_files.write_log("street.csv", [[np.nan, np.nan, 40, np.nan, np.nan]], [0])
    site = f"{STREET} --localizer street.firstpath --truth truth_degrees.csv"
    assert fields(f"{command} {site} --plot one.pdf")["least_squares_error"]["mean"] is None
    assert np.isfinite(lines_of(figures[0].axes[0])["firstpath"]).all()
    assert Path("one.pdf").read_bytes().startswith(b"%PDF")
