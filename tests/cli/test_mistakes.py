"""What `locate`, `track` and `calibrate` refuse. A refusal leaves every file as it was."""

import errno
import io
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import firstpath as fp
import user_files
from commands import mistake, run
from fuzzing import fuzz
from user_files import ANCHORS, HALL, NAMES, STORED, STREET

pytestmark = pytest.mark.usefixtures("files")


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("locate --anchors anchors.csv", "required: --ranges"),
        ("locate --anchors anchors.csv --ranges log.csv", "log.csv: No such file"),
        ("track --anchors ranges.csv --ranges anchors.csv", "ranges.csv"),
        (f"locate {HALL} --z 1,5", "--z: must be a number from"),
        (f"locate {HALL} --z 8:0", "--z: must be LOW:HIGH in that order, got '8:0'"),
        (f"locate {HALL} --frequency 3.5", "written as 3.5GHz or 3.5e9, got '3.5'"),
        (f"locate {HALL} --column range", "--column: must be ROLE=NAME"),
        (f"locate {HALL} --tag cart", "got 'cart': it has no column of tags"),
        (f"locate {HALL} --heights 9", "--heights describes a map, so it needs --map"),
        (f"track {HALL} --odometry truth.csv", "'distance' and 'turn'"),
        (f"track {HALL} --odometry truth.csv --out truth.csv", "would overwrite the odometry file"),
        ("track --anchors anchors.csv --ranges -", "--ranges - needs --localizer"),
        (f"track {STORED} --ranges - --smooth", "--smooth needs a whole log"),
        (f"locate {STORED} --ranges - --plot fixes.png", "--plot needs a whole log"),
        (f"locate {STORED} --ranges - --out fixes.tum", "--out of a stream must end in .csv"),
        (f"locate {HALL} --noise 0", "--noise: must be a number from 0.001 to 1000, got '0'"),
        (f"locate {HALL} --clock drifting", "must be in metres, or 'unknown', got 'drifting'"),
        (f"track {HALL} --speed nan", "--speed: must be a number"),
        (f"track {HALL} --seed -1", "--seed must be at least 0"),
        (f"locate {HALL} --bounds 0,0,5", "bounds must"),
        (f"locate {HALL} --crs local", "--crs describes a map, so it needs --map"),
        (f"locate {STORED} --map-error 2", "--map-error describes a map"),
        (f"locate {STORED} --map map.geojson", "leave out --map"),
        (f"locate {HALL} --localizer ranges.csv", "ranges.csv"),
        (f"locate {HALL} --model hall.firstpath", "hall.firstpath"),
        (f"locate {STORED} --truth truth_degrees.csv", "is in degrees, but the anchors are not"),
        (f"locate {STORED} --out fixes.xlsx", "--out must end in .csv, .geojson or .tum"),
        (f"locate {STORED} --out fixes.csv --plot fixes.bmp", "must end in .png"),
        (f"track {STORED} --out track.csv --plot no/track.png", "no/track.png: No such file"),
        (f"calibrate {HALL} --out .", ".: "),
        (f"calibrate {HALL} --out ''", "--out must name a file"),
        (f"locate {HALL} --out ./ranges.csv", "--out would overwrite the ranges file, ranges.csv"),
        (f"track {HALL} --truth truth.csv --out truth.csv", "would overwrite the truth file"),
        (f"track {STREET} --map map.geojson --out map.geojson", "would overwrite the map file"),
        (f"calibrate {HALL} --out anchors.csv", "would overwrite the anchors file"),
        (f"locate {STORED} --out hall.firstpath", "would overwrite the localizer file"),
        (f"locate {HALL} --out both.svg --plot both.svg", "must be different files"),
        ("simulate --distance 80 --model truth.csv --out truth.csv", "would overwrite the model"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(command, cause):
    before = contents()
    assert cause in mistake(command)
    assert contents() == before


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_known_under_another_name(link):
    link("ranges.csv", "fixes.csv")
    assert "would overwrite the ranges file" in mistake(f"locate {STORED} --out fixes.csv")


def test_a_bad_cell_is_named_with_its_file_and_row():
    user_files.write("ranges.csv", ["time", "anchor", "range"], [0, 0], ["007", "7"], [30, 31])
    assert "ranges.csv, row 3, column 'anchor': '7' must be" in mistake(f"track {STORED}")


def test_a_truth_that_says_nothing_of_the_log():
    user_files.write("truth.csv", ["time", "x", "y"], [0], [5], [""])
    assert "must have a row with both coordinates" in mistake(f"track {STORED} --truth truth.csv")
    user_files.write("truth.csv", ["time", "x", "y"], [900], [5], [5])
    assert "must belong to one of the log's epochs" in mistake(f"track {STORED} --truth truth.csv")
    user_files.write_log("ranges.csv", user_files.ranges(), range(40), "epoch")
    assert "since the log has no times" in mistake(f"locate {STORED} --truth truth.csv")


def test_escape_codes_never_reach_the_terminal():
    name = "\x1b]0;title\x07\x9b2J"
    user_files.write_tags([name, "cart"], epochs=3)
    for command in (f"locate {STORED} --out '{name}.csv'", f"locate {STORED} --truth '{name}'"):
        said = "".join(run(command)[1:])
        assert "]0;title" in said
        assert said.replace("\n", "").isprintable()


def test_a_log_with_nothing_heard():
    user_files.write_log("ranges.csv", user_files.ranges() * np.nan)
    assert "ranges.csv must have a range, but no anchor is" in mistake(f"locate {STORED}")


def test_a_log_too_sparse_to_calibrate_gets_the_way_out():
    user_files.write_log("ranges.csv", user_files.ranges() * [1, 1, np.nan, np.nan, np.nan])
    assert "(--noise)" in mistake(f"locate {HALL}")
    assert run(f"locate {HALL} --noise 0.1")[0] == 0


def test_a_localizer_of_other_anchors():
    moved = ANCHORS + np.outer([0, 0, 1, 0, 0], (3, 4, 0))
    user_files.write("anchors.csv", ["id", "x", "y", "z"], NAMES, *moved.T)
    assert "anchor 'Küche' 5.00 m from the nearest of hall" in mistake(f"locate {STORED}")
    user_files.write(
        "anchors.csv", ["id", "x", "y", "z"], [*NAMES, "new"], *np.vstack([ANCHORS, 3 * [1]]).T
    )
    assert "has 6 anchors, but hall.firstpath has 5" in mistake(f"locate {STORED}")


def test_only_a_picture_needs_the_extra(monkeypatch):
    for name in ("matplotlib", "shapely", "pyproj", "pyogrio"):
        monkeypatch.setitem(sys.modules, name, None)
    assert run("track --anchors degrees.csv --ranges ranges.csv --out track.geojson")[0] == 0
    assert 'pip install ".[plot]"' in mistake(f"track {STORED} --plot track.png")
    assert 'pip install ".[plot,maps]"' in mistake("demo")


def test_a_full_disk_leaves_the_old_files(monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    for name in ("track.csv", "track.png"):
        Path(name).write_text("old")
    before = contents()
    monkeypatch.setattr(os, "fsync", fail)
    assert "No space left" in mistake(f"track {STORED} --out track.csv --plot track.png")
    assert contents() == before


# For each flag, values that it takes and values that it may not.
FLAGS = {
    "--z": ["1.5", "-3", "1e6", "nan", "-1:3", "2:"],
    "--frequency": ["3.5GHz", "1e12", "3|g"],
    "--penetration": ["0", "1", "2"],
    "--margin-db": ["0", "60", "61"],
    "--anchor-error": ["1e-300", "100", "101"],
    "--map-shift-error": ["100", "-1"],
    "--heights": ["none", "12", "-1", "nan", "storeys"],
    "--height-unit": ["ft", "s"],
    "--tag": ["", "cart"],
    "--odometry": ["truth.csv"],
    "--column": ["tag=", "range=007", "no=time"],
    "--clock": ["0.8", "unknown", "-1e12", "inf"],
    "--noise": ["0.3", "0.001", "1000", "-1"],
    "--reach": ["60", "1", "5000", "5001"],
    "--bounds": ["-20,0,40,20", "900,900,901,901", "0,0,1e-9,1e-9", "-inf,0,inf,9", "5,5,0,0", "1"],
    "--angle-noise-deg": ["5", "0.01", "0"],
    "--angles-at": ["anchor", "receiver", "both"],
    "--map-error": ["0", "20", "x"],
    "--speed": ["10", "0.001", "1000", "0"],
    "--seed": ["3", str(2**70), "0.5"],
    "--localizer": ["hall.firstpath", "street.firstpath", "city.json"],
    "--map": ["map.geojson", "local.geojson", "truth.csv"],
    "--model": ["city.json", "map.geojson"],
    "--crs": ["local", "EPSG:3067", "nowhere"],
    "--layer": ["map", ""],
    "--truth": ["truth.csv", "truth_degrees.csv", "anchors.csv"],
    "--anchors": ["degrees.csv", "truth.csv", "."],
    "--ranges": ["street.csv", "hall.firstpath", ""],
    "--out": ["new.csv", "new.geojson", "new.tum", "ranges.csv", "no/new.csv", ""],
    "--plot": ["new.svg", "new"],
}
options = st.sampled_from([(flag, value) for flag, values in FLAGS.items() for value in values])


@fuzz(60, st.sampled_from(["locate", "track", "calibrate"]), st.lists(options, max_size=4))
def test_any_flags_give_a_result_or_one_message(command, chosen):
    fp.save_model(fp.BooleanModel(60, [20]), "city.json")
    user_files.write_log("ranges.csv", user_files.ranges()[:3], user_files.TIMES[:3])
    before = contents()
    status, out, errors = run(f"{command} {HALL} --json", *(w for pair in chosen for w in pair))
    lines = errors.splitlines()
    if status == 0:
        result = json.loads(out, parse_constant=pytest.fail)
        assert result.get("fixes", result["epochs"]) == result["epochs"]
        for path in result["files"]:
            os.remove(path)
    else:
        assert (status, out) == (2, "")
        assert lines.pop().startswith("firstpath: error: ")
    assert all(line.startswith("firstpath: warning: ") for line in lines)
    assert contents() == before


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "command",
    [
        f"calibrate {STREET}",
        f"locate {STREET} --localizer street.firstpath",
        "track --anchors degrees.csv --localizer street.firstpath --ranges -",
        "plan --anchors degrees.csv --map map.geojson --noise 1",
    ],
)
def test_bounds_in_degrees_are_refused_with_their_metres(command, order, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO()))
    corners = user_files.degrees([(-20, -10), (30, 25)])[:, ::order]
    said = mistake(f"{command} --bounds {','.join(map(str, corners.flat))}")
    assert "must be in local metres" in said
    box = np.array(said.split()[-1].split(","), dtype=float).reshape(2, 2)
    scene = None if "calibrate" in command else fp.read_footprints("map.geojson")
    lonlat = np.transpose(fp.read_log("degrees.csv", "street.csv", scene=scene).to_lonlat(box))
    assert abs(lonlat - corners[:, ::order]).max() < 1e-6  # the 0.05 m of rounding
