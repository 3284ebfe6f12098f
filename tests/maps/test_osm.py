import random

import osmium
import pyogrio
import pytest
import shapely

import firstpath as fp
from map_checks import assert_is_town, refused, warned
from map_files import TOWN, in_degrees, saved
from osm_files import elements, overpass, pbf, with_geometry, with_relation, xml

CONTENT = with_relation(elements(in_degrees(TOWN)))
WITH_ONE_MORE = elements(in_degrees([*TOWN, TOWN[0].buffer(9, join_style="mitre")]))
WRITERS = [xml, overpass, pbf, lambda content: pbf(content, dense=False, pack=None)]


@pytest.mark.parametrize("writer", WRITERS)
def test_any_order_and_ways_given_twice(tmp_path, writer):
    skeletons = [each | {"tags": {}} for each in CONTENT if each["type"] == "way"]
    content = random.Random(0).sample(CONTENT + skeletons, len(CONTENT + skeletons))
    assert_is_town(fp.read_footprints(saved(tmp_path / "map", writer(content))))


@pytest.mark.parametrize("writer", [xml, overpass])
def test_coordinates_within_the_ways(tmp_path, writer):
    path = saved(tmp_path / "map", writer(with_geometry(CONTENT)))
    assert_is_town(fp.read_footprints(path, layer="multipolygons"))
    clipped = with_geometry([e for e in WITH_ONE_MORE if e["id"] != 10**10 + 37])
    assert_is_town(warned(saved(path, writer(clipped)), "1 .* missing nodes"))


@pytest.mark.parametrize("writer", WRITERS)
def test_a_building_that_lacks_a_node_or_a_way_is_not_guessed(tmp_path, writer):
    content = [e for e in WITH_ONE_MORE if e["id"] != 10**10 + 37]
    scene = warned(saved(tmp_path / "map", writer(content)), "1 .* missing nodes")
    assert_is_town(scene)
    assert scene.footprints_skipped == {"missing nodes": 1}
    content = [e for e in with_relation(WITH_ONE_MORE) if e["id"] != 901]
    assert_is_town(warned(saved(tmp_path / "map", writer(content)), "missing nodes or ways"))
    refused(saved(tmp_path / "map", writer(WITH_ONE_MORE[40:])), "missing nodes: 10")


@pytest.mark.parametrize("mark", [{"action": "delete"}, {"visible": "false"}])
@pytest.mark.parametrize("content", [WITH_ONE_MORE, with_relation(WITH_ONE_MORE)])
def test_deleted_in_josm(tmp_path, mark, content):
    text = xml([*content[:-1], content[-1] | mark]).replace(b'id="', b'id="-')
    assert_is_town(fp.read_footprints(saved(tmp_path / "a.osm", text.replace(b'ref="', b'ref="-'))))


def by_osmium(source, kind, locations=False):
    """The XML file in another format, as the osmium tool writes it."""
    target, elements = source.with_name("converted"), osmium.FileProcessor(str(source))
    with osmium.SimpleWriter(osmium.io.File(str(target), kind)) as writer:
        for each in elements.with_locations() if locations else elements:
            if not (locations and each.is_node()):
                writer.add(each)
    return target


@pytest.mark.parametrize("option", ["pbf_compression=lz4", "locations_on_ways=true"])
def test_options_of_pbf(tmp_path, option):
    source = saved(tmp_path / "a.osm", xml(CONTENT))
    assert_is_town(fp.read_footprints(by_osmium(source, f"pbf,{option}", "locations" in option)))


@pytest.mark.parametrize("is_binary", [False, True])
@pytest.mark.parametrize("content", [WITH_ONE_MORE, with_relation(WITH_ONE_MORE)])
@pytest.mark.parametrize("fate", [{"visible": "false"}, {"tags": {}}, {"tags": {"landuse": "a"}}])
def test_a_history_gives_the_last_version_of_everything(tmp_path, is_binary, content, fate):
    moved = content[0] | {"lon": round(content[0]["lon"] + 1e-4, 7), "version": 1}
    history = [moved, *(each | {"version": 2} for each in content)]
    path = saved(tmp_path / "a.osm", xml([*history, content[-1] | {"version": 3} | fate]))
    assert_is_town(fp.read_footprints(by_osmium(path, "osh.pbf") if is_binary else path))


def test_a_way_that_repeats_its_relations_tag_counts_once(tmp_path):
    members = [{"type": "way", "ref": 1, "role": "outer"}]
    relation = {"type": "relation", "id": 1, "members": members, "tags": {"building": "yes"}}
    content = [*elements(in_degrees(TOWN)), relation]
    assert_is_town(fp.read_footprints(saved(tmp_path / "a.osm", xml(content))))


@pytest.mark.parametrize("writer", [xml, overpass])
def test_a_query_that_timed_out(tmp_path, writer):
    remark = "runtime error: Query timed out"
    assert_is_town(warned(saved(tmp_path / "map", writer(CONTENT, remark=remark)), "cut short"))
    refused(saved(tmp_path / "map", writer([], remark=remark)), "no buildings.*cut short")


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_xml_saved_by_an_editor(tmp_path, encoding):
    text = "\r\n" + xml(CONTENT).decode().replace("<osm", "<!-- <Café> --><osm")
    assert_is_town(fp.read_footprints(saved(tmp_path / "a.xml", text.encode(encoding))))


def test_a_building_of_an_unknown_type(tmp_path):
    content = [*CONTENT, {"type": "item", "tags": {"building": "yes"}}]
    refused(saved(tmp_path / "map", overpass(content)), "building of type item")


def test_gdal_reads_our_test_files_alike(tmp_path):
    """So the writers above, and with them the readers, follow the formats."""
    for name, writer in (("a.osm", xml), ("a.pbf", pbf)):
        path = saved(tmp_path / name, writer(elements(in_degrees(TOWN))))
        found = shapely.from_wkb(pyogrio.raw.read(str(path), layer="multipolygons")[2])
        assert shapely.hausdorff_distance(found, in_degrees(TOWN)).max() < 1e-7
