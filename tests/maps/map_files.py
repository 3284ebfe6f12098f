"""Writes a small town in each format that `read_footprints` takes."""

import csv
import io
import json
import struct
import zipfile
from itertools import pairwise

import numpy as np
import pyarrow.parquet
import pyogrio
import pyproj
import shapely

import osm_files

ORIGIN = (-73.97, 40.78)
GEOD = pyproj.Geod(ellps="WGS84")
TOWN = [shapely.box(x, y, x + 30, y + 20) for x in (-400, 0, 300) for y in (-250, 0, 500)]


def in_degrees(geometry, origin=ORIGIN):
    """Places metres east and north of the origin on the Earth, by geodesics."""

    def place(points):
        x, y = points.T
        start = [np.full(len(points), value) for value in origin]
        return np.column_stack(GEOD.fwd(*start, np.degrees(np.arctan2(x, y)), np.hypot(x, y))[:2])

    return shapely.transform(geometry, place)


def feature(geometry, **properties):
    mapping = getattr(geometry, "__geo_interface__", geometry)
    return {"type": "Feature", "properties": properties, "geometry": mapping}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


def town_json():
    features = [feature(each, building="yes", name="Café") for each in in_degrees(TOWN)]
    return json.dumps(collection(*features), ensure_ascii=False, indent=1)


def write(path, crs="EPSG:4326", buildings=TOWN, **options):
    """In the format that the suffix stands for."""
    if path.suffix == ".zip":
        return _write_zip(path, crs)
    if path.suffix in (".osm", ".pbf"):
        content = osm_files.elements(in_degrees(buildings), **options)
        path.write_bytes((osm_files.xml if path.suffix == ".osm" else osm_files.pbf)(content))
        return path
    convert = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    placed = shapely.transform(in_degrees(buildings), lambda p: np.column_stack(convert(*p.T)))
    tags = np.full(len(placed), "yes", dtype=object)
    options |= {"geometry_type": placed[0].geom_type, "crs": crs}
    pyogrio.raw.write(str(path), shapely.to_wkb(placed), [tags], ["building"], **options)
    return path


def _write_zip(path, crs):
    write(path.with_suffix(".shp"), crs)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/export/._town.shp", "not a map")
        for suffix in (".shp", ".shx", ".dbf", ".prj"):
            archive.write(path.with_suffix(suffix), f"export/town{suffix}")
    return path


def saved(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def town_csv(delimiter=",", spell=lambda polygon: polygon.wkt, header=("name", "Building", "geom")):
    stream = io.StringIO()
    rows = [("Café, 1", "yes", spell(each)) for each in in_degrees(TOWN)]
    csv.writer(stream, delimiter=delimiter).writerows([header, *rows])
    return stream.getvalue()


def kml(**folders):
    def placemark(polygon):
        ring = " ".join(f"{x},{y},0" for x, y in polygon.exterior.coords)
        boundary = f"<LinearRing><coordinates>{ring}</coordinates></LinearRing>"
        shape = f"<Polygon><outerBoundaryIs>{boundary}</outerBoundaryIs></Polygon>"
        return f"<Placemark><name>Café</name>{shape}</Placemark>"

    body = "".join(
        f"<Folder><name>{name}</name>{''.join(map(placemark, in_degrees(polygons)))}</Folder>"
        for name, polygons in folders.items()
    )
    root = '<kml xmlns="http://www.opengis.net/kml/2.2">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}<Document>{body}</Document></kml>'


def town_topology():
    arcs = [shapely.get_coordinates(each).tolist() for each in in_degrees(TOWN)]
    shapes = [{"type": "Polygon", "arcs": [[i]]} for i in range(len(arcs))]
    objects = {"town": {"type": "GeometryCollection", "geometries": shapes}}
    return {"type": "Topology", "objects": objects, "arcs": arcs}


def town_esri(wkid=4326):
    rings = [shapely.get_coordinates(each)[::-1].tolist() for each in in_degrees(TOWN)]
    records = [{"attributes": {"building": "yes"}, "geometry": {"rings": [r]}} for r in rings]
    return {"spatialReference": {"wkid": wkid}, "features": records}


def solid_wkb(polygon, kind=15, order="<", floor=True):
    """A polyhedral surface (15) or a TIN (16), 10 high."""
    ring = list(polygon.exterior.coords)
    faces = [[(*a, 0), (*b, 0), (*b, 10), (*a, 10)] for a, b in pairwise(ring)]
    faces += [[(*point, z) for point in ring[:-1]] for z in (0, 10) if floor]
    if kind == 16:
        faces = [half for face in faces for half in (face[:3], [*face[2:], face[0]])]
    record = struct.pack(f"{order}BII", order == "<", 1000 + kind, len(faces))
    for face in faces:
        code, points = 1017 if kind == 16 else 1003, np.array([*face, face[0]], f"{order}f8")
        record += struct.pack(f"{order}BIII", order == "<", code, 1, len(points)) + points.tobytes()
    return record


def parquet(columns, geo=None, **options):
    table, stream = pyarrow.table(columns), io.BytesIO()
    if geo is not None:
        metadata = {"primary_column": "outline", "columns": {"outline": {"encoding": "WKB"} | geo}}
        table = table.replace_schema_metadata({"geo": json.dumps(metadata)})
    pyarrow.parquet.write_table(table, stream, **options)
    return stream.getvalue()
