import json
import pickle
import subprocess
import sys
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

import firstpath as fp
import shared_data
from map_checks import areas, assert_is_town, refused, warned
from map_files import GEOD, ORIGIN, TOWN, collection, feature, in_degrees, town_json, write

SUFFIXES = [".geojson", ".geojsonl", ".gpkg", ".shp", ".zip", ".fgb", ".osm", ".pbf"]
SAVED_AS = [
    ("bom.geojson", "utf-8-sig", "\n"),
    ("utf16.geojson", "utf-16", "\n"),
    ("utf16be.geojson", "utf-16-be", "\n"),
    ("legacy.geojson", "cp1252", "\n"),
    ("crlf.geojson", "utf-8", "\r\n"),
    ("cr.geojson", "utf-8", "\r"),
    ("UPPER.GEOJSON", "utf-8", "\n"),
    ("Zürich é (1) #2!.json", "utf-8", "\n"),
]


def read_local(*geometries):
    return fp.read_footprints(collection(*map(feature, geometries)), crs="local")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_each_format(tmp_path, suffix):
    path = write(tmp_path / f"town{suffix}")
    assert_is_town(fp.read_footprints(path))
    for file in list(tmp_path.iterdir()):
        file.rename(tmp_path / f"Città vecchia #1!{file.suffix.upper()}")
    assert_is_town(fp.read_footprints(str(tmp_path / f"Città vecchia #1!{suffix.upper()}")))


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".shp", ".fgb"])
@pytest.mark.parametrize("crs", ["EPSG:32618", "EPSG:3857", "EPSG:2263", "EPSG:4269"])
def test_utm_mercator_and_feet_give_true_metres(tmp_path, suffix, crs):
    assert_is_town(fp.read_footprints(write(tmp_path / f"town{suffix}", crs)))


@pytest.mark.parametrize("origin", [(180, -16.8), (15.6, 78.2), (0, 0)])
def test_anywhere_on_earth(origin):
    town = collection(*map(feature, in_degrees(TOWN, origin)))
    assert_is_town(fp.read_footprints(town), origin)


@pytest.mark.parametrize(("name", "encoding", "newline"), SAVED_AS)
def test_text_as_people_save_it(tmp_path, name, encoding, newline):
    (tmp_path / name).write_text(town_json(), encoding, newline=newline)
    assert_is_town(fp.read_footprints(tmp_path / name))


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("overpass_mixed_kharagpur.geojson", 57),
        ("overpass_holes_saclay.geojson", 41),
        ("gdal_sequence_saclay.geojsonl", 41),
        ("epsg2154_osm_village_brittany.geojson", 152),
        ("ogr_crs84_radboud.geojson", 117),
    ],
)
def test_real_exports(tmp_path, name, count):
    path = shared_data.need(f"maps/exports/{name}")
    scene = fp.read_footprints(path)
    assert scene.footprints_read == count
    for other, encoding, newline in SAVED_AS:
        (tmp_path / other).write_text(path.read_text("utf-8"), encoding, "replace", newline)
        again = fp.read_footprints(tmp_path / other)
        assert (again.footprints_read, again.bounds) == (count, scene.bounds)


def test_munich_needs_crs_local():
    path = shared_data.need("maps/munich_oldtown_local_m.geojson")
    refused(path, 'crs="local"')
    expected = shapely.from_geojson(path.read_text()).bounds
    assert_allclose(fp.read_footprints(path, crs="local").bounds, expected, atol=1e-3)


def test_geo_interface():
    assert areas(fp.read_footprints(shapely.MultiPolygon(TOWN), crs="local")) == [600] * 9
    features = [feature(each, building=np.int64(1), seen=object()) for each in TOWN]
    frame = SimpleNamespace(__geo_interface__=collection(*features), crs="EPSG:2263")
    assert_allclose(areas(fp.read_footprints(frame)), 600 * 0.3048**2, rtol=1e-3)


def test_buildings_are_picked_by_their_tag_and_the_rest_counted():
    ring = {"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [2, 2], [0, 0]]]}
    not_a_number = {"type": "Polygon", "coordinates": [[[0, 0], [np.nan, 1], [2, 0], [0, 0]]]}
    features = collection(
        feature(TOWN[0], building="house"),
        feature(TOWN[1], tags={"building": "yes"}),
        feature(TOWN[2], building="No"),
        feature(TOWN[3], building=None),
        feature(TOWN[4], landuse="grass"),
        feature(shapely.LineString(TOWN[5].exterior), building="yes"),
        feature(shapely.Point(1, 2), building="yes"),
        *(feature(geometry, building="yes") for geometry in (None, not_a_number, ring)),
    )
    scene = warned(features, "no building tag", "2 .* as broken", "1 .* no area", crs="local")
    assert (scene.footprints_read, len(scene)) == (2, 2)
    assert scene.footprints_skipped == {
        "building=no": 1,
        "no building tag": 2,
        "point or line": 2,
        "broken geometry": 2,
        "no area": 1,
    }


def test_without_tags_every_polygon_counts():
    scene = fp.read_footprints(collection(*(feature(b, building=None) for b in TOWN)), crs="local")
    assert (scene.footprints_read, scene.footprints_skipped) == (9, {})
    assert scene.bounds == (-400, -250, 330, 520)


def test_strays_are_skipped_and_a_continent_is_refused():
    town, stray = list(in_degrees(TOWN)), in_degrees(TOWN[0], (0, 0))
    off_earth = shapely.box(10, 95, 10.001, 95.001)
    scene = warned(collection(*map(feature, [stray, off_earth, *town])), "broken", "far from")
    assert scene.footprints_skipped == {"far from the rest": 1, "broken geometry": 1}
    assert_is_town(scene)
    with pytest.raises(ValueError, match="400 km"):
        fp.read_footprints(collection(*map(feature, [stray] * 5 + town)))


def test_repairs():
    bow_tie = shapely.Polygon([(0, 0), (10, 10), (10, 0), (0, 10)])
    assert sum(areas(read_local(bow_tie))) == pytest.approx(50, abs=0.01)
    spike = shapely.Polygon([(0, 0), (10, 0), (20, 0), (10, 0), (10, 10), (0, 10)])
    assert areas(read_local(spike)) == [100]
    assert areas(read_local(shapely.force_3d(TOWN[0], 12))) == [600]
    nested = shapely.GeometryCollection([shapely.MultiPolygon(TOWN[:2]), shapely.Point(0, 0)])
    scene = read_local(nested)
    assert (scene.footprints_read, areas(scene)) == (1, [600, 600])


@pytest.mark.parametrize("slit", [-1, 0, 0.02])
def test_a_ring_of_houses_becomes_one_block(slit):
    sides = [(0, 0, 50, 10), (0, 40, 50, 50), (0, 10 + slit, 10, 40), (40, 10, 50, 40 - slit)]
    shed, neighbour = shapely.box(20, 20, 25, 25), shapely.box(50.5, 0, 60.5, 10)
    scene = read_local(*(shapely.box(*side) for side in sides), shed, neighbour)
    assert scene.footprints_read == 6
    assert_allclose(areas(scene), [100, 2500])
    assert [len(outline) for outline in scene.polygons] == [4, 4]


def test_a_hole_is_filled():
    assert areas(read_local(shapely.box(0, 0, 9, 9) - shapely.box(3, 3, 6, 6))) == [81]


def test_to_local_and_back_also_after_pickling():
    original = fp.read_footprints(json.loads(town_json()))
    scene = pickle.loads(pickle.dumps(original))
    assert (scene.bounds, scene.footprints_read) == (original.bounds, 9)
    lon, lat = np.array([[-73.98], [-73.95]]), np.array([40.77, 40.78, 40.8])
    points = scene.to_local(lon, lat)
    assert_array_equal(points, original.to_local(lon, lat))
    assert_allclose(scene.to_lonlat(points), np.broadcast_arrays(lon, lat), rtol=0, atol=1e-11)
    distance = GEOD.inv(-73.98, 40.77, -73.95, 40.8)[2]
    assert np.linalg.norm(points[0, 0] - points[1, 2]) == pytest.approx(distance, rel=1e-6)
    assert scene.to_local(*ORIGIN).shape == (2,)
    assert_array_equal(np.isnan(scene.to_local([np.nan, -74], 40)), [[True] * 2, [False] * 2])
    with pytest.raises(ValueError, match="lat must be between -90 and 90 degrees, got 91"):
        scene.to_local(0, 91)
    with pytest.raises(ValueError, match="no longitude"):
        read_local(*TOWN).to_lonlat([0, 0])


def test_layers(tmp_path):
    path = write(tmp_path / "city.gpkg", layer="houses")
    write(path, buildings=shapely.points([(0, 0), (5, 5)]), layer="trees")
    assert_is_town(fp.read_footprints(path))
    write(path, buildings=TOWN[:2], layer="parks")
    refused(path, "several layers .*'houses', 'parks'.*layer=")
    refused(path, "no layer 'roads'.*'houses'", layer="roads")
    assert len(fp.read_footprints(path, layer="parks")) == 2

    with zipfile.ZipFile(path := tmp_path / "both.zip", "w") as archive:
        archive.writestr("houses.geojson", town_json())
        archive.writestr("parks.geojson", town_json())
    refused(path, "several layers .*'houses', 'parks'")
    assert_is_town(fp.read_footprints(path, layer="houses"))


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("share", [0.3, 0.6, 0.95])
def test_a_file_cut_short(tmp_path, suffix, share):
    path = write(tmp_path / f"town{suffix}")
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    refused(path, "cut short")


@pytest.mark.parametrize("separator", ["", "\x1e"])
def test_a_sequence_with_a_broken_line(tmp_path, separator):
    path = write(tmp_path / "town.geojsonl")
    lines = [separator + line for line in path.read_text().splitlines()]
    path.write_text("\n".join([*lines[:4], lines[4][:80], *lines[4:], lines[0][:-1]]))
    scene = warned(path, "2 of its footprints left out as broken")
    assert (scene.footprints_read, scene.footprints_skipped) == (9, {"broken geometry": 2})


def test_a_malformed_feature_is_counted():
    features = collection(feature(TOWN[0]), feature(TOWN[1]) | {"type": "feature."}, "text")
    scene = warned(features, "broken", crs="local")
    assert (scene.footprints_read, scene.footprints_skipped) == (2, {"broken geometry": 1})


@pytest.mark.parametrize("suffix", [".shx", ".dbf"])
def test_a_shapefile_with_a_part_cut_or_missing(tmp_path, suffix):
    path = write(tmp_path / "town.shp")
    part = path.with_suffix(suffix)
    part.write_bytes(part.read_bytes()[: part.stat().st_size * 3 // 4])
    refused(path, "cut short")
    part.unlink()
    assert_is_town(warned(path, *["lacks its .dbf"] * (suffix == ".dbf")))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\x89PNG\r\n", "not in a known format"),
        (b"<OGRVRTDataSource></OGRVRTDataSource>", "not in a known format"),
        (b'{"format": 1}', "not GeoJSON"),
        (json.dumps(collection()).encode(), "no buildings"),
        (json.dumps(collection(feature(shapely.Point(1, 2)))).encode(), "no buildings"),
        (json.dumps(feature(TOWN[0], building="no")).encode(), r"no buildings \(building=no: 1"),
        (json.dumps(feature(TOWN[0])).encode(), 'crs="local"'),
        (json.dumps(feature(TOWN[4])).encode(), 'crs="local"'),
        (json.dumps(feature(TOWN[0])).encode()[:-1], "cut short"),
        (b'{"crs": {"type": "link", "properties": {"href": "a.wkt"}}}', "links are not followed"),
    ],
)
def test_files_that_are_no_map(tmp_path, content, cause):
    (path := tmp_path / "map.geojson").write_bytes(content)
    refused(path, cause)


def test_an_extract_without_buildings(tmp_path):
    refused(write(tmp_path / "fields.osm", key="landuse"), "no building tag: 9")


def test_coordinate_systems_that_are_missing_or_wrong(tmp_path):
    path = write(tmp_path / "town.shp", "EPSG:32618")
    path.with_suffix(".prj").unlink()
    refused(path, r"\.prj.*crs=")
    refused(path, "crs must be .*'metres'", crs="metres")
    assert_is_town(fp.read_footprints(path, crs=32618))
    refused(write(tmp_path / "town.geojson"), "cannot be metres", crs="local")
    with pytest.raises(ValueError, match="out of range"):
        fp.read_footprints(shapely.box(400, 400, 400.001, 400.001))
    write(path).with_suffix(".prj").unlink()
    assert_is_town(warned(path, "taken for WGS 84"))


def test_sources_that_are_not_read(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"nowhere\.gpkg does not exist"):
        fp.read_footprints(tmp_path / "nowhere.gpkg")
    refused(tmp_path, "is not a file")
    refused(tmp_path.as_uri(), "is a URL")
    refused(f"/vsizip/{tmp_path}/town.zip", "only local files")
    with (path := tmp_path / "huge.geojson").open("wb") as stream:
        stream.truncate(2 * 10**9 + 1)
    refused(path, "limit of 2 GB")
    with pytest.raises(TypeError, match="source must be"):
        fp.read_footprints(5)


def test_a_missing_extra_says_how_to_install_it():
    code = "import sys, firstpath; sys.modules['pyogrio'] = None; firstpath.read_footprints('a')"
    errors = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "pyogrio is not installed. Install firstpath's 'maps' extra" in errors
