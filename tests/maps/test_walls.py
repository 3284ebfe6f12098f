"""Which polygons are buildings."""

import json

import pyarrow
import pytest
import shapely

import firstpath as fp
from firstpath.cli import main
from map_checks import areas, warned
from map_files import TOWN, collection, feature, parquet, saved

EXTRA = shapely.box(100, 100, 110, 110)
TAGS = [
    ({"building": "roof"}, "no walls"),
    ({"building": " Carport"}, "no walls"),
    ({"building": "yes", "wall": "no"}, "no walls"),
    ({"building:part": "roof"}, "no walls"),
    ({"building": "garage", "roof:shape": "flat"}, None),
    ({"building": "demolished"}, "building=no"),
    ({"building": "yes", "location": "underground", "building:levels": "2"}, "underground"),
    ({"building": "yes", "layer": "-1"}, "underground"),
    ({"building": "yes", "level": "-2;-1"}, "underground"),
    ({"building": "yes", "level": "-1;0"}, None),
    ({"building": "yes", "layer": "-1", "building:levels": "3"}, None),
    ({"building": "yes", "layer": "-1", "height": "9"}, None),
    ({"building": "yes", "building:levels": 0, "building:levels:underground": 2}, "underground"),
    ({"building": "yes", "building:levels:underground": "2"}, None),
    ({"building": "parking", "parking": "underground"}, "underground"),
    ({"building": "yes", "layer": "1"}, None),
    ({"building": "yes", "min_height": "4,5 m"}, "above the ground"),
    ({"building": "yes", "min_height": "12 ft"}, "above the ground"),
    ({"building": "yes", "min_height": "3 ft"}, None),
    ({"building": "yes", "min_height": "50 cm"}, None),
    ({"building": "yes", "min_height": "5'4\""}, None),
    ({"building": "yes", "min_height": "6'8\""}, "above the ground"),
    ({"building": "bridge", "layer": "1"}, "above the ground"),
    ({"building": "yes", "bridge": "yes"}, None),
    ({"building:part": "yes", "building:min_level": "1"}, "above the ground"),
    ({"building:part": "yes", "building:min_level": "-1"}, None),
    ({"building": "<NA>", "leisure": "park", "name": "building=yes"}, "no building tag"),
    ({"building:part": "no", "landuse": "grass"}, "no building tag"),
]
SPELLINGS = [
    lambda tags: tags,
    lambda tags: {key.upper().replace(":", "_"): value for key, value in tags.items()},
    lambda tags: {f"tags.{key}": value for key, value in tags.items()},
    lambda tags: {"tags": tags},
    lambda tags: {"tags": repr(tags)},
    lambda tags: {"all_tags": [{"key": key, "value": value} for key, value in tags.items()]},
    lambda tags: {
        "other_tags": ",".join(
            f'"{k}"=>{json.dumps(str(v), ensure_ascii=False)}' for k, v in tags.items()
        )
    },
]


def town(*more, **tags):
    return collection(*(feature(each, **tags) for each in TOWN), *more)


@pytest.mark.parametrize(("tags", "reason"), TAGS)
def test_tags_however_they_are_spelled(tags, reason):
    for spell in SPELLINGS:
        source = town(feature(EXTRA, **spell(tags)), **spell({"building": "yes"}))
        scene = fp.read_footprints(source, crs="local")
        assert scene.footprints_skipped == ({reason: 1} if reason else {}), spell(tags)
        assert len(scene) == 9 + (reason is None)


@pytest.mark.parametrize(
    ("column", "usual", "odd", "reason"),
    [
        ("is_underground", False, True, "underground"),
        ("class", None, "carport", "no walls"),
        ("class", None, "bridge_structure", "above the ground"),
        ("min_floor", None, 2, "above the ground"),
        ("tags", [("building", "yes")], [("building", "roof")], "no walls"),
        ("building", b"house", b"roof", "no walls"),
    ],
)
def test_typed_columns(tmp_path, column, usual, odd, reason):
    kind = pyarrow.map_(pyarrow.string(), pyarrow.string()) if column == "tags" else None
    values = pyarrow.array([usual] * 9 + [odd], kind)
    content = parquet({"geometry": shapely.to_wkb([*TOWN, EXTRA]), column: values})
    scene = fp.read_footprints(saved(tmp_path / "a.parquet", content), crs="local")
    assert scene.footprints_skipped == {reason: 1}


def test_a_part_counts_unless_an_outline_covers_it():
    parts = [TOWN[0], TOWN[1].buffer(-2), EXTRA]
    source = town(*(feature(each, **{"building:part": "yes"}) for each in parts), building="yes")
    scene = fp.read_footprints(source, crs="local")
    assert (scene.footprints_read, scene.footprints_skipped) == (10, {"part of a building": 2})


@pytest.mark.parametrize("column", ["BUILDING", "Building", "building"])
@pytest.mark.parametrize("values", [["North Hall", "Library"], [0, 17], ["A", "B"], ["B1", "C2"]])
def test_a_column_of_names_or_numbers_is_no_tag(column, values):
    source = town()
    for each, value in zip(source["features"], values, strict=False):
        each["properties"][column] = value
    assert len(warned(source, f"column {column} .* no building tag", crs="local")) == 9


def test_untagged_polygons_among_tagged_ones():
    assert len(warned(town(feature(EXTRA, confidence=0.8), building="yes"), crs="local")) == 10
    assert len(warned(town(feature(EXTRA), building="yes"), "no building tag", crs="local")) == 9


def test_a_column_of_altitudes_raises_nothing():
    assert len(warned(town(MIN_HEIGHT=312.5), "column MIN_HEIGHT .* ignored", crs="local")) == 9


def test_areas_around_buildings():
    whole = shapely.box(-500, -500, 600, 600)
    half = shapely.box(-450, -450, 50, 550)
    for around in ([whole], [whole, half], [whole.buffer(50), whole]):
        scene = warned(town(*map(feature, around)), "enclosing", crs="local")
        assert (len(scene), scene.footprints_skipped) == (9, {"encloses buildings": len(around)})
    plots = [feature(each.buffer(20)) for each in TOWN]
    warned(town(*plots), "9 footprints that are enclosed", crs="local")
    warned(town(feature(whole, building="yes"), building="yes"), "enclosed", crs="local")


def test_a_building_around_its_rooms_or_its_courtyard_stays():
    hall = shapely.box(0, 0, 50, 10)
    rooms = [shapely.box(x, 0, x + 10, 10) for x in range(0, 50, 10)]
    assert areas(warned(collection(*map(feature, [hall, *rooms])), crs="local")) == [500]
    ring = shapely.box(-500, -500, 600, 600) - shapely.box(-490, -490, 590, 590)
    assert areas(warned(town(feature(ring)), "enclosed", crs="local")) == [1100**2]


def test_closed_lines_stand_in_where_there_is_no_polygon():
    source = collection(*(feature(shapely.LineString(each.exterior)) for each in TOWN))
    assert areas(warned(source, "closed lines", crs="local")) == [600] * 9


def test_the_command_shows_a_warning_as_a_plain_message(tmp_path, capsys):
    path = saved(tmp_path / "page.json", json.dumps(town() | {"exceededTransferLimit": True}))
    assert main(["fit", str(path), "--crs", "local"]) == 2  # nine blocks are too few
    warning, error = capsys.readouterr().err.splitlines()
    assert warning.startswith(f"firstpath: warning: {path} is a download that was cut short")
    assert error.startswith("firstpath: error:")
