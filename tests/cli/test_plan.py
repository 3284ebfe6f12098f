"""`firstpath plan`, on a user's files."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import firstpath as fp
from commands import fields, mistake, run, text
from user_files import ANCHORS, BLOCKS, NAMES, degrees, numbers, read, write

pytestmark = pytest.mark.usefixtures("files")

HALL = "plan --anchors anchors.csv --localizer hall.firstpath --draws 4"
STREET = "plan --anchors degrees.csv --localizer street.firstpath --draws 4"
DESKS = np.array([(0, 10), (10, 5), (20, 15)])


@pytest.fixture(autouse=True)
def _fewer_epochs(monkeypatch):
    monkeypatch.setattr("firstpath._planning.choice._EPOCHS", 1000)
    monkeypatch.setattr("firstpath._planning.choice._SEARCHES", 100)


def test_it_prints_and_writes_what_python_predicts():
    write("desks.csv", ["name", "x", "y"], ["a", "b", "=c"], *DESKS.T)
    command = f"{HALL} --places desks.csv --within 0.1 --out errors.csv --plot plan.svg"
    (step,) = fields(command)["steps"]
    expected = fp.predict_accuracy(fp.load_localizer("hall.firstpath"), DESKS, draws=4, seed=0)
    assert 0 < step["share_within"] == expected.within(0.1).mean() < 1
    assert_allclose(step["percentile_90"], np.percentile(expected.errors, 90))
    assert read("errors.csv")["place"] == ["a", "b", "'=c"]
    written = numbers("errors.csv", "within", "median", "bound").T
    assert_allclose(
        written, [expected.within(0.1), expected.percentile(50), expected.bound], atol=1e-4
    )
    assert f"5 anchors         {step['share_within']:.1%}" in text(command)
    assert "With 5 anchors" in Path("plan.svg").read_text(encoding="utf-8")


def test_the_candidate_off_the_line_is_chosen_and_can_be_read_again():
    write("line.csv", ["id", "x", "y", "z"], "ABC", [-30, 0, 30], [0] * 3, [3] * 3)
    write("poles.csv", ["pole", "x", "y"], "ABC", [-30, 15, 0], [0, 0, 40])
    write("desks.csv", ["x", "y"], *DESKS.T)
    fp.save_model(fp.BooleanModel(1, [5]), "field.json")
    site = "plan --model field.json --noise 0.2 --places desks.csv --within 1 --draws 16"
    found = fields(
        f"{site} --anchors line.csv --candidates poles.csv --add 1 --anchors-out new.csv"
    )
    before, after = found["steps"]
    assert found["candidates"] == 2  # the first stands already
    assert after["added"] == {"anchor": "new-C", "x": 0, "y": 40, "z": 3, "added": 1}
    assert before["share_within"] < 0.1 < 0.9 < after["share_within"]
    assert fields(f"{site} --anchors new.csv")["steps"] == [after | {"added": None}]


def test_a_grid_keeps_outdoors_and_new_anchors_to_the_walls():
    files = "--out grid.geojson --anchors-out new.csv --plot plan.png"
    found = fields(f"{STREET} --spacing 8 --add 2 --proposals 4 --anchor-z 4 {files}")
    scene = fp.load_localizer("street.firstpath").scene
    points = json.loads(Path("grid.geojson").read_text())["features"]
    lonlat = np.array([point["geometry"]["coordinates"] for point in points])
    assert len(points) == found["places"] > 30
    assert not scene.contains(scene.to_local(*lonlat.T)).any()
    shares = [[p["properties"][key] for p in points] for key in ("within_before", "within")]
    assert_allclose(np.mean(shares, axis=1), [s["share_within"] for s in found["steps"][::2]])

    assert numbers("new.csv", "z", "added")[-3:].tolist() == [[3, 0], [4, 1], [4, 2]]
    new = scene.to_local(*numbers("new.csv", "lon", "lat")[-2:].T)
    around = 0.8 * np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)])
    assert not scene.contains(new).any()
    assert scene.contains(new[:, None] + around).any(axis=1).all()
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")


def test_tables_in_degrees_share_one_plane_without_a_map():
    fp.save_model(fp.BooleanModel(1, [5]), "field.json")
    write("desks.csv", ["lon", "lat"], *degrees(DESKS).T)
    fields(
        "plan --anchors degrees.csv --model field.json --noise 1 --places desks.csv --draws 1",
        "--out",
        "e.csv",
    )
    site = fp.Localizer(ANCHORS, 1, model=fp.BooleanModel(1, [5]))
    assert_allclose(
        numbers("e.csv", "bound")[:, 0], fp.predict_accuracy(site, DESKS, draws=1).bound, rtol=1e-3
    )
    assert_allclose(numbers("e.csv", "lon", "lat"), degrees(DESKS), atol=1e-8)


def test_places_out_of_reach_have_no_fix_and_those_indoors_a_warning():
    kiosk = np.reshape(BLOCKS[0], (2, 2)).mean(axis=0)
    write("desks.csv", ["lon", "lat"], *degrees(np.array([kiosk, (900, 0), (0, 900)])).T)
    status, out, errors = run(f"{STREET} --places desks.csv --out e.csv --plot plan.pdf")
    assert status == 0
    assert "no fix" in out
    assert "every wall is endlessly high" in out
    assert "1 of its 3 places inside buildings" in errors
    assert read("e.csv")["median"][1:] == ["", ""]


def test_a_calibrated_hall_takes_anchors_on_its_edge():
    found = fields(f"{HALL} --spacing 15 --add 1 --proposals 4 --z 1:2 --clock unknown")
    box = np.reshape(fp.load_localizer("hall.firstpath").bounds, (2, 2))
    added = found["steps"][1]["added"]
    assert_allclose(np.abs(box - (added["x"], added["y"])).min(axis=0), 0.5, atol=1e-3)
    assert added["z"] == np.median(ANCHORS[:, 2])
    assert added["anchor"] not in NAMES


def test_with_no_anchors_yet_it_chooses_them_all():
    fp.save_model(fp.BooleanModel(1, [5]), "field.json")
    site = "plan --model field.json --noise 0.2 --bounds 0,0,40,40 --spacing 10 --draws 4"
    steps = fields(f"{site} --add 3 --proposals 4 --within 1 --plot plan.svg")["steps"]
    assert [step["added"]["added"] for step in steps] == [1, 2, 3]
    assert steps[0]["share_within"] < 0.2 < 0.9 < steps[2]["share_within"]
    assert "With 3 anchors" in Path("plan.svg").read_text(encoding="utf-8")


def test_a_spreadsheets_total_is_no_place():
    write("desks.csv", ["x", "y", "desk"], [1, 2, 3], [4, 5, 9], ["a", "b", "Total"])
    assert "summary" in mistake(f"{HALL} --places desks.csv")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("plan --anchors anchors.csv --noise 1", "needs --noise with --map or --model"),
        ("plan --localizer hall.firstpath", "plan needs --anchors"),
        (f"{HALL} --candidates anchors.csv", "--candidates needs --add"),
        (f"{HALL} --candidates anchors.csv --add 1", "at most the 0 candidates"),
        (f"{HALL} --candidates degrees.csv --add 1", "is in degrees, but the anchors are not"),
        (f"{HALL} --places ranges.csv", "'x' and 'y'"),
        (f"{HALL} --places truth.csv --spacing 2", "not allowed with"),
        (f"{HALL} --places truth.csv --out truth.csv", "would overwrite"),
        (f"{HALL} --out plan.txt", "--out must end in .csv or .geojson"),
        (f"{HALL} --anchors-out new.geojson", "--anchors-out must end in .csv"),
        (f"{HALL} --spacing 0.01", "take a wider spacing"),
        (f"{HALL} --bounds 0,0,-1,5", "--bounds must be xmin,ymin,xmax,ymax"),
        (f"{HALL} --column range=r", "--column must be one of the anchors'"),
        (f"{HALL} --draws 1e6", "--draws must be at most 10,000"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(command, message):
    assert message in mistake(f"{command} --plot plan.png")
    assert not Path("plan.png").exists()
