"""Damaged files, files that claim too much, and files that point elsewhere."""

import gzip
import json
import sqlite3
import struct
import threading
import tracemalloc
import warnings
import zlib
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pyarrow
import pytest
import shapely
from hypothesis import strategies as st

import firstpath as fp
import osm_files
from fuzzing import fuzz
from map_checks import refused
from map_files import (
    TOWN,
    in_degrees,
    kml,
    parquet,
    saved,
    solid_wkb,
    town_csv,
    town_esri,
    town_json,
    town_topology,
    write,
    zipped,
)

ELEMENTS = osm_files.with_relation(osm_files.elements(in_degrees(TOWN[:3])))
DOCUMENTS = {
    "list": json.loads(town_json())["features"][:3],
    "overpass": {"elements": ELEMENTS},
    "overpass geom": {"elements": osm_files.with_geometry(ELEMENTS)},
    "topojson": town_topology(),
    "esri": town_esri(),
}
SAMPLES = {name: json.dumps(document).encode() for name, document in DOCUMENTS.items()} | {
    "xml": osm_files.xml(ELEMENTS),
    "xml geom": osm_files.xml(osm_files.with_geometry(ELEMENTS)),
    "pbf": osm_files.pbf(ELEMENTS, pack=None),
    "sparse pbf": osm_files.pbf(ELEMENTS, dense=False, pack=None),
    "csv": town_csv().encode(),
    "solids": town_csv(spell=lambda polygon: solid_wkb(polygon, 16).hex()).encode(),
    "zip": zipped({"a/town.csv": town_csv(), "notes.txt": "Hello"}),
    "gzip": gzip.compress(town_csv().encode(), mtime=0),
    "parquet": parquet({"outline": shapely.to_wkb(in_degrees(TOWN))}, {}, compression="none"),
}
PIECES = [b"", b"\0", b"\xff" * 9, b"\n", b'"', b",", b"-", b"9" * 30, b"e999", b"nan", b"[", b"ff"]
edits = st.tuples(
    st.integers(0, 10**6), st.integers(0, 8), st.sampled_from(PIECES) | st.binary(max_size=4)
)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "way", "1"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("type"), inner),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "download"


def assert_sound_or_refused(path):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*download ", UserWarning)
        try:
            scene = fp.read_footprints(path)
        except ValueError as error:
            message = str(error)
        else:
            assert len(scene) > 0
            assert np.isfinite(scene.bounds).all()
            return
    assert message.startswith(f"{path} ")


@pytest.mark.parametrize("name", SAMPLES)
@fuzz(25, changes=st.lists(edits, min_size=1, max_size=3))
def test_damaged_bytes(path, name, changes):
    content = bytearray(SAMPLES[name])
    for place, length, piece in changes:
        start = place * 7919 % len(content)
        content[start : start + (length if length < 5 else len(piece))] = piece
    assert_sound_or_refused(saved(path, content))


@pytest.mark.parametrize("name", DOCUMENTS)
@fuzz(25, steps=st.lists(st.integers(0, 99), min_size=1, max_size=6), value=values)
def test_a_wrong_value_anywhere_in_json(path, name, steps, value):
    inner = document = json.loads(SAMPLES[name])
    for step in steps:
        if isinstance(inner, (list, dict)) and inner:
            keys = list(inner) if isinstance(inner, dict) else range(len(inner))
            holder, key = inner, keys[-step % len(keys)]
            inner = holder[key]
    holder[key] = value
    assert_sound_or_refused(saved(path, json.dumps(document)))


def claiming_zip():
    content = bytearray(zipped({"town.json": town_json()}))
    struct.pack_into("<I", content, content.rindex(b"PK\1\2") + 24, 4 * 10**9)
    return content


def one_value_many_times():
    column = pyarrow.DictionaryArray.from_arrays(np.zeros(20_000, "int32"), [bytes(10**6)])
    return parquet({"geometry": column}, store_schema=False, dictionary_pagesize_limit=10**7)


def one_arc_many_times():
    shape = {"type": "Polygon", "arcs": [[0] * 10**4]}
    return json.dumps({"type": "Topology", "objects": {"a": shape}, "arcs": [[[0, 0]] * 10**4]})


def one_way_many_times():
    members = [{"type": "way", "ref": 1, "role": "outer"}] * 10**4
    relation = {"type": "relation", "id": 1, "members": members, "tags": {"building": "yes"}}
    return osm_files.overpass([{"type": "way", "id": 1, "nodes": [1] * 10**4}, relation])


def long_block():
    block = osm_files.blob(b"OSMData", bytes(2**25 + 1), zlib.compress)
    return osm_files.blob(b"OSMHeader", b"") + block


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: gzip.compress(b" " * 10**6) * 400, "unpacks to over"),
        (claiming_zip, "unpacks to over"),
        (one_value_many_times, "unpacks to over"),
        (one_arc_many_times, "unpacks to over"),
        (one_way_many_times, "unpacks to over"),
        (long_block, "illegal blob size"),
        (lambda: b"\xff\xff\xff\xff\n\tOSMHeader", "invalid BlobHeader size"),
        (lambda: '{"features":' + "[" * 10**5 + "]" * 10**5 + "}", "nested too deeply"),
        (lambda: zipped({"a": zipped({"b": zipped({"c": zipped({"d": zipped({})})})})}), "times"),
    ],
)
def test_a_huge_size_is_refused_before_the_memory_is_taken(tmp_path, content, cause):
    path = saved(tmp_path / "download", content())
    most = max(10**8, pyarrow.default_memory_pool().max_memory())
    tracemalloc.start()
    try:
        refused(path, cause)
        assert tracemalloc.get_traced_memory()[1] < 10**8
    finally:
        tracemalloc.stop()
    assert pyarrow.default_memory_pool().max_memory() <= most


def test_a_count_that_the_file_cannot_hold(tmp_path):
    with closing(sqlite3.connect(path := write(tmp_path / "a.gpkg"))) as database, database:
        database.execute("UPDATE gpkg_ogr_contents SET feature_count = 2000000000")
    refused(path, "claims 2,000,000,000 features")


@pytest.fixture
def server():
    """The address of a server of our own, and the requests that it gets."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def log_message(self, *message):  # which any request leads to
            requests.append(self.path)

    with HTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{listener.server_port}/a", requests
        listener.shutdown()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_nothing_that_a_file_points_to_is_opened(tmp_path, server):
    url, requests = server
    town, link = json.loads(town_json()), {"type": "link", "properties": {"href": url, "url": url}}
    vrt = f"<OGRVRTDataSource><OGRVRTLayer name='a'><SrcDataSource>{url}</SrcDataSource>"
    vrt += "</OGRVRTLayer></OGRVRTDataSource>"
    gml = write(tmp_path / "a.gml", driver="GML").read_text()
    schema = f"{url}?SERVICE=WFS&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=ogr:a"
    pipeline = {"type": "gdal_streamed_alg", "command_line": f"gdal vector pipeline ! read {url}"}
    contents = [
        json.dumps(town | {"crs": link}),
        json.dumps(town | {"crs": link | {"type": "URL"}}),
        json.dumps(town | {"crs": link}).replace("crs", "\\u0063rs"),
        json.dumps(town | {"crs": {"type": "name", "properties": {"name": url}}}),
        json.dumps(town_topology() | {"crs": link}),
        json.dumps(town_esri() | {"spatialReference": {"wkt": url}}),
        json.dumps(pipeline | town),
        json.dumps({"note": vrt} | town),
        zipped({"a.vrt": vrt}),
        kml(town=TOWN).replace("<Document>", f"{vrt}<Document>"),
        kml(town=TOWN).replace("<kml", f'<!DOCTYPE kml SYSTEM "{url}"><kml'),
        kml(town=TOWN).replace(
            "<Folder>", f"<NetworkLink><Link><href>{url}</href></Link></NetworkLink><Folder>"
        ),
        gml.replace("a.xsd", schema),
    ]
    for content in contents:
        with suppress(ValueError):
            assert len(fp.read_footprints(saved(tmp_path / "download", content))) == len(TOWN)
        assert requests == [], content[:300]


def test_entities_and_virtual_tables_are_refused(tmp_path):
    other = write(tmp_path / "other.geojson")
    for root in ("osm", "kml"):
        text = f'<!DOCTYPE {root} [<!ENTITY a SYSTEM "{other}">]><{root}>&a;</{root}>'
        refused(saved(tmp_path / "a.xml", text), "entities")
    with closing(sqlite3.connect(path := write(tmp_path / "a.gpkg"))) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        table = f"CREATE VIRTUAL TABLE b USING VirtualOGR('{other}')"
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'b', 'b', 0, ?)", [table])
    refused(path, "points to other data")
