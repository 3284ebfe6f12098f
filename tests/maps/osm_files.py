"""Writes OpenStreetMap's elements, given as in Overpass's JSON, in each of its formats."""

import json
import zlib
from itertools import groupby

import numpy as np
import shapely


def elements(polygons, key="building"):
    nodes, ways = [], []
    for polygon in polygons:
        ring = shapely.get_coordinates(polygon)[:-1].round(7).tolist()
        ids = [10**10 + len(nodes) + i for i in range(len(ring))]
        for id, (lon, lat) in zip(ids, ring, strict=True):
            nodes.append({"type": "node", "id": id, "lon": lon, "lat": lat})
        way = {"type": "way", "id": len(ways) + 1, "nodes": [*ids, ids[0]], "tags": {key: "yes"}}
        ways.append(way)
    return nodes + ways


def with_relation(content):
    """The last way becomes a relation of two halves, which run against each other."""
    *rest, way = content
    halves = way["nodes"][:3], way["nodes"][:1:-1]
    ways = [{"type": "way", "id": 900 + i, "nodes": half} for i, half in enumerate(halves)]
    members = [{"type": "way", "ref": each["id"], "role": "outer"} for each in ways]
    members.append({"type": "way", "ref": 999, "role": "inner"})  # absent, and not needed
    members.append({"type": "node", "ref": 900, "role": "label"})
    tags = way["tags"] | {"type": "multipolygon"}
    return [*rest, *ways, {"type": "relation", "id": 1, "members": members, "tags": tags}]


def with_geometry(content):
    """As after `out geom`."""
    places = {e["id"]: {"lon": e["lon"], "lat": e["lat"]} for e in content if e["type"] == "node"}
    lines = {e["id"]: [*map(places.get, e["nodes"])] for e in content if e["type"] == "way"}
    result = [e | {"geometry": lines[e["id"]]} for e in content if "nodes" in e and "tags" in e]
    for relation in (e for e in content if e["type"] == "relation"):
        members = [m | {"geometry": lines.get(m["ref"], [])} for m in relation["members"]]
        result.append(relation | {"members": members})
    return result


def overpass(content, **more):
    return json.dumps({"version": 0.6, "elements": content} | more, indent=1).encode()


def xml(content, remark=None):
    def tag(name, values, inner=""):
        plain = (f'{k}="{v}"' for k, v in values.items() if not isinstance(v, (list, dict)))
        if "geometry" in values:
            inner += "".join(tag("nd", point or {}) for point in values["geometry"])
        else:
            inner += "".join(tag("nd", {"ref": id}) for id in values.get("nodes", []))
        inner += "".join(tag("member", member) for member in values.get("members", []))
        inner += "".join(tag("tag", {"k": k, "v": v}) for k, v in values.get("tags", {}).items())
        return f"<{name} {' '.join(plain)}>{inner}</{name}>"

    body = [tag(each["type"], each) for each in content]
    body += [f"<remark> {remark} </remark>"] if remark else []
    return "\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *body, "</osm>"]).encode()


def pbf(content, dense=True, pack=zlib.compress):
    strings = [""]

    def indices(texts):
        strings.extend(text for text in dict.fromkeys(texts) if text not in strings)
        return b"".join(_varint(strings.index(text)) for text in texts)

    def head(each):
        tags = each.get("tags", {})
        return (1, each["id"] % 2**64), (2, indices(list(tags))), (3, indices(list(tags.values())))

    def group(kind, run):
        if kind == "way":
            return [(3, _message(*head(e), (8, _steps(e["nodes"])))) for e in run]
        if kind == "relation":
            return [(4, _message(*head(e), *members(e["members"]))) for e in run]
        rows = [(e["id"], round(e["lat"] * 1e7), round(e["lon"] * 1e7)) for e in run]
        if dense:
            return [(2, _message(*zip((1, 8, 9), map(_steps, np.transpose(rows)), strict=True)))]
        return [(1, _message(*zip((1, 8, 9), map(_zigzag, row), strict=True))) for row in rows]

    def members(some):
        yield 8, indices([each["role"] for each in some])
        yield 9, _steps([each["ref"] for each in some])
        yield 10, bytes(["node", "way"].index(each["type"]) for each in some)

    groups = [(2, _message(*group(*run))) for run in groupby(content, lambda e: e["type"])]
    data = _message((1, _message(*((1, text.encode()) for text in strings))), *groups)
    return blob(b"OSMHeader", _message((4, b"OsmSchema-V0.6"))) + blob(b"OSMData", data, pack)


def blob(kind, content, pack=None):
    body = _message((2, len(content)), (3, pack(content))) if pack else _message((1, content))
    header = _message((1, kind), (3, len(body)))
    return len(header).to_bytes(4, "big") + header + body


def _varint(n):
    return bytes([n]) if n < 128 else bytes([n % 128 + 128]) + _varint(n // 128)


def _zigzag(n):
    return 2 * n if n >= 0 else -2 * n - 1


def _steps(values):
    return b"".join(_varint(_zigzag(step)) for step in np.diff(values, prepend=0).tolist())


def _message(*fields):
    return b"".join(
        _varint(8 * tag) + _varint(value)
        if isinstance(value, int)
        else _varint(8 * tag + 2) + _varint(len(value)) + value
        for tag, value in fields
    )
