"""Heights, parts and courtyards: the buildings beside the blocks."""

import argparse
import json
import pickle

import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import firstpath as fp
import osm_files
import shared_data
from firstpath.cli._map import add_map, read_map
from firstpath.maps import MapScene
from fuzzing import fuzz, junk, reals
from map_checks import areas, refused, warned
from map_files import (
    TOWN,
    collection,
    feature,
    in_degrees,
    kml,
    parquet,
    saved,
    solid_wkb,
    town_esri,
)
from test_walls import SPELLINGS

FOOT, INCH = 0.3048, 0.0254
HOUSE = shapely.box(0, 0, 30, 20)
RING = HOUSE - shapely.box(10, 5, 20, 15)


def read(*features, **options):
    return fp.read_footprints(collection(*features), crs="local", **options)


def roofs(scene):
    """The height in the middle of each block."""
    return scene.roof_height([outline.mean(axis=0) for outline in scene.polygons])


def faces(polygon, foot, top, walls=True):
    def level(z):
        return shapely.force_3d(polygon, z)

    edges = [zip(r.coords, r.coords[1:], strict=False) for r in shapely.get_rings(polygon)]
    sides = [[(*a, foot), (*b, foot), (*b, top), (*a, top)] for each in edges for a, b in each]
    return shapely.MultiPolygon([level(foot), level(top), *map(shapely.Polygon, sides * walls)])


@pytest.mark.parametrize(
    ("tags", "height"),
    [
        ({"height": 12}, 12),
        ({"height": "12 m"}, 12),
        ({"height": "12,5"}, 12.5),
        ({"height": "１２．５"}, 12.5),
        ({"height": "40 ft"}, 40 * FOOT),
        ({"height": "40'"}, 40 * FOOT),
        ({"height": "7'4\""}, 88 * INCH),
        ({"height": "7′ 4″"}, 88 * INCH),
        ({"height": "7 ft 4 in"}, 88 * INCH),
        ({"height": "7'4''"}, 88 * INCH),
        ({"height": "30';40'"}, 40 * FOOT),
        ({"height": "30;40 ft"}, 40 * FOOT),
        ({"height": "50 cm"}, 0.5),
        ({"height": "0.2 km"}, 200),
        ({"height": "0.1 mi"}, 160.9344),
        ({"height": "1,250 ft"}, 381),
        ({"height": "12,250"}, 12.25),
        ({"height": "9;12"}, 12),
        ({"height": "1.25e1"}, 12.5),
        ({"building:height": "12"}, 12),
        ({"height": "12", "building:levels": "2"}, 12),
        ({"building:levels": "4"}, 12),
        ({"building:levels": "4", "roof:levels": "1"}, 15),
        ({"height": "tall", "building:levels": "4"}, 12),
        ({"height": None, "num_floors": 5}, 15),
        ({"HEIGHT_ROOF": 100}, 100 * FOOT),
        ({"heightroof": "100"}, 100 * FOOT),
        ({"height_roof": 14, "height_wall": 11}, 14),
        ({"hauteur": 8.5}, 8.5),
        ({"b3_h_dak_50p": 10, "b3_h_maaiveld": -2}, 12),
        ({"b3_h_dak_50p": 40, "b3_h_dak_70p": 41, "b3_h_maaiveld": 30}, 11),
        ({"b3_h_70p": -1, "b3_h_maaiveld": -5}, 4),
        *(({"height": unknown}, None) for unknown in (-1, 0, 9999, "3.4e+38", "3 floors", "")),
        ({"HEIGHT_ROOF": 0}, None),
        ({"building:levels": 0}, None),
        ({"roof:levels": 1}, None),
    ],
)
def test_tags(tags, height):
    for spell in SPELLINGS[:1] + SPELLINGS[3:5] + SPELLINGS[6:]:
        scene = read(feature(HOUSE, **spell(tags)))
        assert_allclose(roofs(scene), [height or np.inf], err_msg=str(spell(tags)))
        assert (scene.heights_read, scene.has_heights) == (height is not None,) * 2


def test_the_rest_are_guessed_and_counted():
    tags = [{"height": 12}] * 3 + [{"building:levels": 4}] * 2 + [{"height": -1}] * 4
    scene = read(*(feature(each, **own) for each, own in zip(TOWN, tags, strict=True)))
    assert_allclose(roofs(scene), 12)
    assert scene._buildings.guessed.sum() == 4
    assert (scene.heights_read, scene.height_sources) == (5, {"stated": 3, "levels": 2})
    assert repr(scene).endswith("heights known for 5 of 9 footprints>")
    assert scene.describe_heights() == (
        "Heights are known for 5 of 9 footprints (3 as stated, 2 by their levels); the rest are "
        "guessed from their neighbours."
    )
    assert "endlessly" in read(feature(HOUSE)).describe_heights()


@pytest.mark.parametrize(
    ("count", "known", "is_used"),
    [(100, 1, True), (101, 1, False), (801, 7, False), (801, 8, True)],
)
def test_a_few_landmarks_do_not_set_a_whole_map(count, known, is_used):
    houses = [
        feature(shapely.affinity.translate(HOUSE, 40 * i), height=50 if i < known else None)
        for i in range(count)
    ]
    scene = pickle.loads(pickle.dumps(read(*houses)))
    assert_allclose(roofs(scene), 50 if is_used else np.inf)
    assert scene.heights_read == known * is_used
    if not is_used:
        assert f"only {known} of {count} footprints, too few" in scene.describe_heights()
        assert_allclose(roofs(read(*houses, heights="height")), 50)


@fuzz(
    100,
    heights=st.sampled_from(["auto", None, "z", "height", "TOP", "levels", "building", "tags", ""])
    | st.text(max_size=4)
    | reals
    | junk,
    unit=st.sampled_from([None, "m", "ft", "mm"]) | st.none() | junk,
    tag=st.text("0123456789.,;e-' \"ftm", max_size=9) | reals,
    z=reals,
)
def test_any_choice_gives_sane_heights_or_is_refused(heights, unit, tag, z):
    tags = {"height": tag, "top": tag, "building:levels": tag, "building": "yes"}
    house = feature(HOUSE, **tags) | {
        "geometry": shapely.force_3d(HOUSE, np.nan_to_num(z)).__geo_interface__
    }
    try:
        scene = read(house, heights=heights, height_unit=unit)
    except (ValueError, TypeError) as error:
        assert "height" in str(error)  # noqa: PT017
    else:
        assert 0 < roofs(scene)[0] < 999 if scene.heights_read else roofs(scene)[0] == np.inf


@pytest.mark.parametrize(
    ("options", "height"),
    [
        ({"heights": None}, np.inf),
        ({"heights": 7}, 7),
        ({"heights": 10, "height_unit": "ft"}, 10 * FOOT),
        ({"height_unit": "ft"}, 12 * FOOT),
        ({"heights": "Höhe"}, 20),
        ({"heights": "höhe", "height_unit": "dm"}, 2),
        ({"heights": "eaves (ft)"}, 30 * FOOT),
        ({"heights": "HEIGHT_ROOF"}, 50 * FOOT),
        ({"heights": "HEIGHT_ROOF", "height_unit": "m"}, 50),
        ({"heights": "num_floors"}, 6),
        ({"heights": "z"}, 9),
    ],
)
def test_choices(options, height):
    tags = {"height": 12, "Höhe": 20, "eaves (ft)": 30, "HEIGHT_ROOF": 50, "num_floors": 2}
    assert_allclose(roofs(read(feature(shapely.force_3d(HOUSE, 9), **tags), **options)), [height])


@pytest.mark.parametrize("kind", ["csv", "parquet", "shp", "gpkg", "list", "esri", "osm", "pbf"])
@pytest.mark.parametrize(
    ("column", "choice", "height"),
    [("top", "top", 25), ("height", "auto", 25), ("HEIGHT_ROOF", "auto", 25 * FOOT)],
)
@pytest.mark.filterwarnings("ignore:Normalized/laundered")
def test_a_column_in_each_format(tmp_path, kind, column, choice, height):
    path, town = tmp_path / f"a.{kind}", in_degrees(TOWN)
    if kind == "csv":
        saved(path, "\n".join([f"{column};wkt", *(f"25,0;{each.wkt}" for each in town)]))
    elif kind == "parquet":
        saved(path, parquet({"geometry": shapely.to_wkb(town), column: [25] * 9}))
    elif kind == "list":
        saved(path, json.dumps([feature(each, **{column: 25}) for each in town]))
    elif kind == "esri":
        content = town_esri()
        for record in content["features"]:
            record["attributes"][column] = 25
        saved(path, json.dumps(content))
    elif kind in ("osm", "pbf"):
        content = osm_files.elements(town)
        for way in content[-9:]:
            way["tags"][column] = "25"
        saved(path, (osm_files.xml if kind == "osm" else osm_files.pbf)(content))
    else:
        options = {"geometry_type": "Polygon", "crs": "EPSG:4326"}
        pyogrio.raw.write(str(path), shapely.to_wkb(town), [np.full(9, 25.0)], [column], **options)
    assert_allclose(roofs(fp.read_footprints(path, heights=choice)), [height] * 9)


def test_choices_that_make_no_sense(tmp_path):
    path = saved(tmp_path / "a.json", json.dumps(feature(HOUSE, name="Hall", top=12)))
    refused(path, "no column 'tip' .* 'name', 'top'", crs="local", heights="tip")
    refused(path, "no height .* in 'name'", crs="local", heights="name")
    for options, error, message in [
        ({"heights": 0}, ValueError, "heights must be above 0 .* got 0"),
        ({"heights": 1e4}, ValueError, "heights must be .* below 999 m, got 10000"),
        ({"heights": np.nan}, ValueError, "heights must be above 0 .* got nan"),
        ({"heights": True}, TypeError, 'heights must be "auto", None'),
        ({"height_unit": "ell"}, ValueError, "height_unit must be .*'ft'"),
    ]:
        with pytest.raises(error, match=message):
            fp.read_footprints(path, crs="local", **options)


def test_heights_above_the_sea():
    town = [shapely.affinity.translate(HOUSE, 40 * i) for i in range(20)]
    warned(
        collection(*(feature(each, HEIGHT=530) for each in town)), "530 m by HEIGHT", crs="local"
    )
    assert not warned(feature(HOUSE, b3_h_70p=14), "b3_h_maaiveld", crs="local").has_heights


@pytest.mark.parametrize("walls", [False, True])
def test_faces_give_their_top_less_their_foot(walls):
    for source in (
        body := feature(faces(RING, 500, 512, walls)),
        json.loads(json.dumps([body]))[0],
    ):
        scene = fp.read_footprints(source, crs="local")
        assert_allclose(scene.roof_height([(5, 5), (15, 10)]), [12, 0])
        assert (areas(scene), len(scene._buildings.rings)) == ([600], 1)
        assert scene.height_sources == {"geometry": 1}
    assert_allclose(roofs(read(feature(faces(HOUSE, 500, 512, walls), height=9))), [9])


def test_solids(tmp_path):
    text = faces(RING, -3, 9).wkt.replace("MULTIPOLYGON", "POLYHEDRALSURFACE")
    scene = fp.read_footprints(saved(tmp_path / "a.csv", f"wkt\n{text}"), crs="local")
    assert_allclose(scene.roof_height([(5, 5), (15, 10)]), [12, 0])
    cells = [solid_wkb(TOWN[0]), solid_wkb(TOWN[1], 16), solid_wkb(TOWN[2], floor=False)]
    path = saved(tmp_path / "a.parquet", parquet({"geom": cells}))
    assert_allclose(fp.read_footprints(path, crs="local")._buildings.heights, [10] * 3)
    assert fp.read_footprints(path, crs="local").heights_read == 3


@pytest.mark.parametrize(
    ("crs", "unit"), [("EPSG:2263", 1200 / 3937), ("EPSG:2263+5703", 1), ("EPSG:32618", 1)]
)
def test_z_is_in_the_unit_of_its_system(crs, unit):
    body = faces(shapely.affinity.translate(HOUSE, 7e5, 2e5), 30, 70)
    assert_allclose(roofs(fp.read_footprints(body, crs=crs)), [40 * unit])


def test_the_z_of_a_mere_outline_is_no_height():
    slope = shapely.Polygon([(0, 0, 500), (30, 0, 503), (30, 20, 503), (0, 20, 500)])
    steps = [shapely.force_3d(shapely.box(x, 0, x + 10, 10), 500 + x) for x in (0, 10)]
    for shape in (slope, shapely.force_3d(HOUSE, 500), shapely.MultiPolygon(steps)):
        assert not read(feature(shape)).has_heights


@pytest.mark.skipif("LIBKML" not in pyogrio.list_drivers(), reason="this GDAL drops altitudeMode")
@pytest.mark.parametrize(("mode", "height"), [("relativeToGround", 15), ("absolute", np.inf)])
def test_kml_above_the_ground(tmp_path, mode, height):
    text = kml(town=TOWN).replace(",0 ", ",15 ").replace(",0<", ",15<")
    text = text.replace(
        "<Polygon>", f"<Polygon><extrude>1</extrude><altitudeMode>{mode}</altitudeMode>"
    )
    assert_allclose(roofs(fp.read_footprints(saved(tmp_path / "a.kml", text))), height)


def part(box, **tags):
    return feature(shapely.box(*box), **{"building:part": "yes"}, **tags)


@pytest.mark.parametrize(("outline", "rest"), [({"height": 40}, 40), ({}, None)])
def test_parts(outline, rest):
    scene = read(
        feature(HOUSE, building="yes", **outline),
        part((-0.2, 0, 10, 20), height=8),
        part((2, 2, 6, 6), height=30, min_height=8),  # a tower on it
        part((-5, 10, 5, 15), height=12, min_height=9),  # which overhangs
        part((0, 16, 5, 20), height=4, min_height=3),  # a balcony
        part((10, 0, 20, 20)),
    )
    places = [(8, 8), (4, 4), (2, 12), (-0.1, 12), (2, 18)]
    assert_allclose(scene.roof_height(places), [8, 30, 12, 0, 8])
    assert_allclose(scene.roof_height([(15, 10), (25, 10)]), rest or np.median([8, 30, 12, 4]))
    assert (areas(scene), scene.height_sources) == ([600], {"stated" if rest else "parts": 1})


def test_a_hut_on_a_roof_tells_nothing_of_what_it_stands_on():
    hut = feature(shapely.box(2, 2, 6, 6), building="yes", location="roof", height=3)
    assert not read(feature(HOUSE, building="yes"), hut).has_heights


def test_a_raised_part_is_placed_with_the_rest():
    tower = in_degrees(shapely.box(2, 2, 6, 6))
    features = [feature(each, height=10) for each in in_degrees(TOWN)]
    scene = fp.read_footprints(collection(*features, feature(tower, height=30, min_height=10)))
    assert scene.bounds == fp.read_footprints(collection(*features)).bounds
    assert scene.roof_height(scene.to_local(*tower.centroid.coords[0])) == 30


def test_a_block_keeps_its_buildings_and_its_courtyard():
    sides = [(0, 0, 50, 10), (0, 40, 50, 50), (0, 10, 10, 40), (40, 10, 50, 40), (20, 20, 25, 25)]
    houses = [feature(shapely.box(*side), height=10 + i) for i, side in enumerate(sides)]
    places = [(25, 5), (25, 45), (5, 25), (45, 25), (22, 22), (15, 15)]
    scene, flat = read(*houses), read(*houses, heights=None)
    assert_array_equal(scene.polygons, flat.polygons)
    assert areas(scene) == [2500]
    assert scene.contains(places).all()
    assert_array_equal(scene.roof_height(places), [10, 11, 12, 13, 14, 0])
    assert_array_equal(flat.roof_height(places), [np.inf] * 5 + [0])
    assert sorted(flat._buildings.rings) == [1, 2]


@pytest.mark.parametrize("writer", [osm_files.xml, osm_files.overpass, osm_files.pbf])
def test_a_relations_courtyard(tmp_path, writer):
    content = osm_files.elements(in_degrees([HOUSE, shapely.box(10, 5, 20, 15)]))
    content[-2:] = [way | {"tags": {}} for way in content[-2:]]
    members = [
        {"type": "way", "ref": 1, "role": "outer"},
        {"type": "way", "ref": 2, "role": "inner"},
    ]
    tags = {"type": "multipolygon", "building": "yes", "height": "9"}
    content.append({"type": "relation", "id": 1, "members": members, "tags": tags})
    scene = fp.read_footprints(saved(tmp_path / "a", writer(content)))
    assert_allclose(
        scene.roof_height(scene.polygons[0].min(0) + np.array([(5, 5), (15, 10)])), [9, 0]
    )


@pytest.mark.filterwarnings("ignore:.*has no polygons")
@pytest.mark.parametrize("kind", ["a ring", "a keyhole", "strips", "a closed line", "lines"])
def test_walls_round_a_hall_leave_it_open(kind):
    corners = shapely.get_coordinates(HOUSE)
    lines = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1))
    outer, inner = (
        shapely.get_coordinates(HOUSE.buffer(d, join_style="mitre")) for d in (0.1, -0.1)
    )
    walls = {
        "a ring": [shapely.Polygon(outer, [inner])],
        "a keyhole": [shapely.Polygon([*outer, *inner[::-1]])],
        "strips": shapely.buffer(lines, 0.1, cap_style="square"),
        "a closed line": [shapely.LineString(corners)],
        "lines": lines,
    }[kind]
    scene = read(*map(feature, walls))
    assert (len(scene), scene.contains((15, 10)), scene.has_heights) == (1, True, False)
    assert_array_equal(scene.roof_height([(15, 10), (15, 0), (15, 0.2)]), [0, np.inf, 0])


def test_pickles_and_notes_keep_everything():
    scene = read(feature(RING, height=9), feature(TOWN[0]), feature(TOWN[1].centroid))
    fields = json.loads(json.dumps(scene._provenance()))
    for again in (pickle.loads(pickle.dumps(scene)), MapScene._from_provenance(scene, fields)):
        assert (repr(again), again.describe_heights()) == (repr(scene), scene.describe_heights())
        assert again.footprints_skipped == {"point or line": 1}
        for found, expected in zip(again._buildings, scene._buildings, strict=True):
            assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("flags", "height"),
    [
        ("", 12),
        ("--heights none", np.inf),
        ("--heights 5", 5),
        ("--heights top --height-unit ft", 3.048),
    ],
)
def test_flags(tmp_path, flags, height):
    path = saved(tmp_path / "a.json", json.dumps(feature(HOUSE, height=12, top=10)))
    add_map(parser := argparse.ArgumentParser(), "map")
    arguments = parser.parse_args([str(path), "--crs", "local", *flags.split()])
    assert_allclose(roofs(read_map(arguments)), [height])


@pytest.mark.parametrize("city", ["munich", "etoile"])
def test_a_citys_roofs_are_those_of_its_file(city):
    path = shared_data.need(f"cities/{city}/buildings_3d.geojson")
    scene, features = (
        fp.read_footprints(path, crs="local"),
        json.loads(path.read_text())["features"],
    )
    shapes = shapely.make_valid([shapely.geometry.shape(each["geometry"]) for each in features])
    heights = np.array([each["properties"]["height"] for each in features])
    places = np.random.default_rng(0).uniform(scene.bounds[:2], scene.bounds[2:], (20_000, 2))
    place, shape = shapely.STRtree(shapes).query(shapely.points(places), "intersects")
    np.maximum.at(expected := np.zeros(len(places)), place, heights[shape])
    assert_allclose(scene.roof_height(places), expected)
