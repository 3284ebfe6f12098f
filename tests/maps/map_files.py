"""Writes a small town in each format that `read_footprints` takes."""

import json
import zipfile

import numpy as np
import pyogrio
import pyproj
import shapely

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
        rings = [shapely.get_coordinates(each)[:-1] for each in in_degrees(buildings)]
        path.write_bytes((_osm_xml if path.suffix == ".osm" else _osm_pbf)(rings, **options))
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


def _osm_xml(rings, key="building"):
    nodes = [
        f'<node id="{i + 1}" lon="{lon:.7f}" lat="{lat:.7f}"/>'
        for i, (lon, lat) in enumerate(np.concatenate(rings))
    ]
    ways = [
        f'<way id="{k + 1}">'
        + "".join(f'<nd ref="{4 * k + 1 + i % 4}"/>' for i in range(5))
        + f'<tag k="{key}" v="yes"/></way>'
        for k in range(len(rings))
    ]
    lines = ['<?xml version="1.0"?>', '<osm version="0.6">', *nodes, *ways, "</osm>"]
    return "\n".join(lines).encode()


def _osm_pbf(rings):
    def varint(n):
        return bytes([n]) if n < 128 else bytes([n % 128 + 128]) + varint(n // 128)

    def signed(n):
        return 2 * n if n >= 0 else -2 * n - 1

    def message(*fields):
        return b"".join(
            varint(8 * tag) + varint(value)
            if isinstance(value, int)
            else varint(8 * tag + 2) + varint(len(value)) + value
            for tag, value in fields
        )

    def blob(kind, content):
        body = message((1, content))
        header = message((1, kind), (3, len(body)))
        return len(header).to_bytes(4, "big") + header + body

    nodes = [
        (1, message((1, signed(i + 1)), (8, signed(lat)), (9, signed(lon))))
        for i, (lon, lat) in enumerate(np.rint(np.concatenate(rings) * 1e7).astype(int).tolist())
    ]
    ways = []
    for k in range(len(rings)):
        steps = b"".join(varint(signed(step)) for step in (4 * k + 1, 1, 1, 1, -3))
        ways.append((3, message((1, k + 1), (2, b"\1"), (3, b"\2"), (8, steps))))
    strings = message((1, b""), (1, b"building"), (1, b"yes"))
    data = message((1, strings), (2, message(*nodes)), (2, message(*ways)))
    return blob(b"OSMHeader", message((4, b"OsmSchema-V0.6"))) + blob(b"OSMData", data)
