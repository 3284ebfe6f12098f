"""The same town, as each kind of export has it."""

import bz2
import gzip
import io
import json
import lzma
import sqlite3
import tarfile
import warnings
from contextlib import closing

import numpy as np
import pyarrow.parquet
import pyogrio
import pyproj
import pytest
import shapely

import firstpath as fp
import shared_data
from map_checks import assert_is_town, refused, warned
from map_files import (
    GEOD,
    TOWN,
    collection,
    feature,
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

PLACED = in_degrees(TOWN)
FEATURES = json.loads(town_json())["features"]
RINGS = [each["geometry"]["coordinates"][0] for each in FEATURES]
TO_UTM = pyproj.Transformer.from_crs(4326, 32618, always_xy=True).transform
IN_UTM = shapely.transform(PLACED, lambda points: np.column_stack(TO_UTM(*points.T)))


def lines(values, separator="\n", **options):
    return separator.join(json.dumps(value, **options) for value in values)


def with_coordinates(spell):
    shapes = [{"type": "Polygon", "coordinates": spell(ring)} for ring in RINGS]
    return json.dumps(collection(*map(feature, shapes)))


def tarred(content):
    stream, member = io.BytesIO(), tarfile.TarInfo("../export/town")
    member.size = len(content)
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return stream.getvalue()


def solid_wkt(polygon):
    ring = ", ".join(f"{x} {y} 5" for x, y in polygon.exterior.coords)
    return f"POLYHEDRALSURFACE Z ((({ring})), (({ring})))"


def typed_parquet(polygons, crs):
    """pyarrow writes GeoArrow's type as Parquet's GEOMETRY."""

    class Wkb(pyarrow.ExtensionType):
        def __arrow_ext_serialize__(self):
            return json.dumps({"crs": crs}).encode()

        @classmethod
        def __arrow_ext_deserialize__(cls, storage, description):
            return cls(storage, "geoarrow.wkb")

    cells = Wkb(pyarrow.binary(), "geoarrow.wkb").wrap_array(
        pyarrow.array(shapely.to_wkb(polygons))
    )
    table = pyarrow.table({"geom_source": ["survey"] * len(polygons), "outline": cells})
    stream = io.BytesIO()
    with pyarrow.parquet.ParquetWriter(stream, table.schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"system": pyproj.CRS(32618).to_json()})
    return stream.getvalue()


PAGES = [collection(*FEATURES[:4]), collection(*FEATURES[4:])]
CONTENTS = {
    "a list": json.dumps(FEATURES, indent=2),
    "a list of pages": json.dumps(PAGES),
    "pages by line": lines([PAGES[0] | {"exceededTransferLimit": True}, PAGES[1]]),
    "pages run together": lines(PAGES, "", indent=1),
    "lines with commas": lines(FEATURES, ",\r\n\r\n"),
    "lines of geometries": lines(each["geometry"] for each in FEATURES),
    "an envelope": json.dumps({"status": 200, "data": collection(*FEATURES)}),
    "a script": f"// The town\nvar town = {town_json()};\n",
    "a fence": f"```json\n{town_json()}\n```\n",
    "csv with hard spaces": "# The town\n" + town_csv().replace(" ", "\xa0"),
    "records": json.dumps([{"building": "yes", "geometry": f["geometry"]} for f in FEATURES]),
    "quoted numbers": with_coordinates(lambda ring: [[[str(x), str(y)] for x, y in ring]]),
    "quoted rings": with_coordinates(lambda ring: json.dumps([ring])),
    "null heights": with_coordinates(lambda ring: [[[x, y, None] for x, y in ring]]),
    "too shallow": with_coordinates(lambda ring: ring),
    "too deep": with_coordinates(lambda ring: [[ring]]),
    "topojson": json.dumps(town_topology()),
    "esri": json.dumps(town_esri()),
    "csv": town_csv(),
    "csv from a spreadsheet": ("Buildings;;\n;;\n" + town_csv(";") + ";;\n").encode("cp1252"),
    "csv in utf-16": town_csv("\t").encode("utf-16"),
    "csv without a header": town_csv("|", header=()),
    "csv of one column": "\n".join(["WKT", *shapely.to_wkt(PLACED, rounding_precision=-1)]),
    "csv of geojson": town_csv(spell=shapely.to_geojson),
    "csv of ewkt": town_csv(spell=lambda p: f"SRID=4269;{p.wkt}"),
    "csv of hex": town_csv(spell=lambda p: p.wkb_hex),
    "csv from postgis": "\n".join(
        ["the_geom", *shapely.to_wkb(shapely.set_srid(IN_UTM, 32618), True, include_srid=True)]
    ),
    "csv of solids": town_csv(spell=solid_wkt),
    "kml": kml(town=TOWN),
    "kml in utf-16": kml(town=TOWN).encode("utf-16"),
    "kml in a code page": kml(town=TOWN).encode("cp1252"),
    "kmz": zipped({"doc.kml": kml(town=TOWN), "files/pin.png": b"\x89PNG"}),
    "geoparquet": parquet({"outline": shapely.to_wkb(PLACED)}, {}),
    "geoparquet in utm": parquet(
        {"outline": shapely.to_wkb(IN_UTM)}, {"crs": pyproj.CRS(32618).to_json_dict()}
    ),
    "geoarrow": parquet(
        {"outline": [[[{"x": x, "y": y} for x, y in ring]] for ring in RINGS]},
        {"encoding": "polygon"},
    ),
    "plain parquet": parquet({"geometry_wkt": [each.wkt for each in PLACED]}, row_group_size=2),
    "parquet that speaks of its geometry": parquet(
        {"geom_source": ["survey"] * 9, "the_geom": shapely.to_wkb(PLACED), "geom_area": [6.0] * 9}
    ),
    "parquet's own type": typed_parquet(PLACED, "OGC:CRS84"),
    "parquet's own type, by code": typed_parquet(IN_UTM, "EPSG:32618"),
    "parquet's own type, by srid": typed_parquet(IN_UTM, "srid:32618"),
    "parquet's own type, by key": typed_parquet(IN_UTM, "projjson:system"),
    "parquet's own type, in full": typed_parquet(IN_UTM, pyproj.CRS(32618).to_json_dict()),
    "walls alone": parquet({"geom": [solid_wkb(p, order=">", floor=False) for p in PLACED]}),
}


@pytest.mark.parametrize("name", CONTENTS)
def test_told_from_the_content(tmp_path, name):
    assert_is_town(fp.read_footprints(saved(tmp_path / "download", CONTENTS[name])))


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        tarred,
        lambda content: pyarrow.compress(content, "zstd", asbytes=True),
        lambda content: zipped({"a\\b.zip": zipped({"c.gz": gzip.compress(content)})}),
    ],
)
@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".osm"])
def test_packed(tmp_path, pack, suffix):
    packed = pack(write(tmp_path / f"town{suffix}").read_bytes())
    assert_is_town(fp.read_footprints(saved(tmp_path / "download", packed)))
    refused(saved(tmp_path / "download", packed[: len(packed) // 2]), "cut short")


def test_an_archive_with_other_things_in_it(tmp_path):
    extent = json.dumps(feature(shapely.envelope(shapely.union_all(PLACED))))
    others = {
        "metadata.json": extent,
        "style.json": "{}",
        "notes.txt": "Hello",
        "a.csv": "a,b\n1,2",
    }
    others["trees.geojson"] = json.dumps(feature(shapely.Point(1, 2)))
    path = saved(tmp_path / "a.zip", zipped(others | {"data/town.json": town_json()}))
    assert_is_town(fp.read_footprints(path))
    refused(path, "no layer 'roads': choose one of .*'town'", layer="roads")
    package = write(write(tmp_path / "a.gpkg", layer="new"), buildings=TOWN[:2], layer="old")
    saved(path, zipped(others | {"city.gpkg": package.read_bytes()}))
    assert_is_town(fp.read_footprints(path, layer="new"))


def test_tiles_and_folders_are_joined_and_a_name_decides(tmp_path):
    path = tmp_path / "download"
    tiles = {f"part-{i}.json": json.dumps(page) for i, page in enumerate(PAGES)}
    assert_is_town(warned(saved(path, zipped(tiles)), "from 'part-0', 'part-1'"))
    assert_is_town(warned(saved(path, kml(north=TOWN[:4], south=TOWN[4:])), "'north', 'south'"))
    themes = {"osm_buildings_a.json": town_json(), "osm_water_a.json": json.dumps(PAGES[0])}
    assert_is_town(warned(saved(path, zipped(themes)), "without 'osm_water_a'"))


def test_a_geodatabase_as_a_folder_and_zipped(tmp_path):
    folder = write(tmp_path / "town.gdb", "EPSG:32618", driver="OpenFileGDB")
    assert_is_town(fp.read_footprints(folder))
    members = {f"export/town.gdb/{file.name}": file.read_bytes() for file in folder.iterdir()}
    assert_is_town(fp.read_footprints(saved(tmp_path / "a.zip", zipped(members))))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32618"])
@pytest.mark.parametrize(("name", "driver"), [("a.gml", "GML"), ("a.sqlite", "SQLite")])
def test_gml_and_sqlite(tmp_path, name, driver, crs):
    assert_is_town(fp.read_footprints(write(tmp_path / name, crs, driver=driver)))


@pytest.mark.parametrize(("kind", "name"), [(15, "POLYHEDRALSURFACE"), (16, "TIN")])
@pytest.mark.parametrize("is_declared", [False, True])
def test_solids_in_a_geopackage(tmp_path, kind, name, is_declared):
    path = write(tmp_path / "a.gpkg", "EPSG:32618", layer_options={"SPATIAL_INDEX": "NO"})
    header = b"GP\0\1" + (32618).to_bytes(4, "little")
    rows = [(header + solid_wkb(polygon, kind), i + 1) for i, polygon in enumerate(IN_UTM)]
    with closing(sqlite3.connect(path)) as database, database:
        database.executemany("UPDATE a SET geom = ? WHERE fid = ?", rows)
        declaration = "UPDATE gpkg_geometry_columns SET geometry_type_name = ?, z = 1"
        database.execute(declaration, [name if is_declared else "GEOMETRY"])
    assert_is_town(fp.read_footprints(path))


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".fgb"])
@pytest.mark.parametrize(
    ("crs", "origin"), [("EPSG:3067+3900", (25, 62)), ("EPSG:7415", (5.4, 52.2))]
)
def test_compound_systems(tmp_path, suffix, crs, origin):
    convert = pyproj.Transformer.from_crs(4326, pyproj.CRS(crs).sub_crs_list[0], always_xy=True)
    placed = shapely.transform(
        in_degrees(TOWN, origin), lambda points: np.column_stack(convert.transform(*points.T))
    )
    path, options = tmp_path / f"a{suffix}", {"geometry_type": "Polygon", "crs": crs}
    pyogrio.raw.write(str(path), shapely.to_wkb(placed), [], [], **options)
    assert_is_town(fp.read_footprints(path), origin)


def placed_in(crs, origin):
    convert = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    town = shapely.transform(in_degrees(TOWN, origin), lambda p: np.column_stack(convert(*p.T)))
    return collection(*map(feature, town))


def test_a_datum_that_cannot_be_shifted_well():
    london, grid = (
        (-0.1, 51.5),
        "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=4e5 +y_0=-1e5",
    )
    town = placed_in(27700, london)
    scene = warned(town, "datum .* 100 m or more: name", crs=f"{grid} +ellps=airy")
    assert 100 < GEOD.inv(*map(float, scene.to_lonlat(scene.polygons[4].min(0))), *london)[2] < 150
    warned(town, "datum .* a few metres", crs=f"{grid} +ellps=GRS80")
    warned(town, crs=f"{grid} +ellps=WGS84")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        has_grid = pyproj.transformer.TransformerGroup(27700, 4326).best_available
    causes = ["datum .* off by 2 m.* grid uk_os_OSTN15"] * (not has_grid)
    assert_is_town(warned(town, *causes, crs=27700), london)


def swapped(polygons):
    return collection(*map(feature, shapely.transform(polygons, lambda points: points[:, ::-1])))


def test_swapped_axes():
    for origin in [(140, 36), (-122, 37)]:
        assert_is_town(warned(swapped(in_degrees(TOWN, origin)), "swapped"), origin)
    assert_is_town(warned(swapped(IN_UTM), "swapped", crs=32618))
    turned = [shapely.affinity.rotate(each, 30) for each in TOWN]
    turned = in_degrees(
        turned + [shapely.affinity.translate(each, 99) for each in turned], (11, 48)
    )
    warned(swapped(turned), "may have latitude and longitude swapped")
    warned(collection(*map(feature, turned)))


@pytest.mark.parametrize(
    "content",
    [
        collection(*FEATURES) | {"exceededTransferLimit": True},
        collection(*FEATURES) | {"properties": {"exceededTransferLimit": True}},
        collection(*FEATURES) | {"numberMatched": 10},
        collection(*FEATURES) | {"totalFeatures": 500},
        collection(*FEATURES) | {"links": [{"rel": "next"}]},
        town_esri() | {"exceededTransferLimit": True},
    ],
)
def test_a_first_page(content):
    assert_is_town(warned(content, "cut short"))


def test_esri_attributes_are_tags():
    content = town_esri()
    content["features"][0]["attributes"] |= {"layer": -1, "height": None}
    assert fp.read_footprints(content).footprints_skipped == {"underground": 1}


def test_a_whole_download_and_a_cut_one(tmp_path):
    warned(collection(*FEATURES) | {"exceededTransferLimit": False, "numberMatched": 9})
    for name in ("csv", "kml", "geoparquet", "a list", "topojson"):
        refused(saved(tmp_path / "download", CONTENTS[name][:-30]), "cut short")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_exports_modelled_on_real_ones():
    listing = shared_data.need("maps/cases/expected.json")
    for name, case in json.loads(listing.read_text("utf-8")).items():
        scene = fp.read_footprints(listing.with_name(name))
        middle = scene.to_lonlat(np.reshape(scene.bounds, (2, 2)).mean(axis=0))
        assert (scene.footprints_read, len(scene)) == (case["footprints_read"], case["blocks"]), (
            name
        )
        assert GEOD.inv(*map(float, middle), *case["origin_lon_lat"])[2] < 50, name
