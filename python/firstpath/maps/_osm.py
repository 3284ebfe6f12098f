"""OpenStreetMap's nodes, ways and relations, from XML or Overpass's JSON, made into outlines.

GDAL needs them sorted, keeps what JOSM has deleted, and draws a way without the nodes it lacks.
"""

from __future__ import annotations

import json
from array import array
from collections import Counter
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.parsers import expat

import numpy as np
import shapely

from . import _downloads
from ._errors import MapError, damaged
from ._features import DEGREES, MISSING_NODES, UNTAGGED, Features
from ._workspace import Workspace, open_text

if TYPE_CHECKING:
    from numpy.typing import NDArray

Tags = dict[str, str]
MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError)

_CHUNK = 2**20


class Elements:
    """Takes elements in any order. Of two with one id the later counts."""

    def __init__(self) -> None:
        self.node_ids, self.lon, self.lat = array("q"), array("d"), array("d")
        self.ways: dict[int, Sequence[int]] = {}
        self.way_tags: dict[int, Tags] = {}
        self.relations: dict[int, tuple[Tags, list[int], list[int]]] = {}  # outer and inner ways
        self.versions: dict[tuple[str, int], int] = {}
        self.unused_ids = count(-(2**62))  # for what is written in place, without an id

    def add_node(self, id: int | None, lon: Any, lat: Any) -> int:
        id = next(self.unused_ids) if id is None else id
        if lon is not None:
            self.node_ids.append(id)
            self.lon.append(float(lon))
            self.lat.append(float(lat))
        return id

    def add_way(self, id: int, nodes: Sequence[int], tags: Tags) -> None:
        """Overpass may give a way twice, once without its tags or without its nodes."""
        if len(nodes) or id not in self.ways:
            self.ways[id] = nodes
        if tags:
            self.way_tags[id] = tags if _is_building(tags) else {}

    def add_relation(self, id: int, ways: Sequence[tuple[int, str]], tags: Tags) -> None:
        if tags.get("type", "multipolygon") == "multipolygon" and tags:
            inner = [way for way, role in ways if role == "inner"]
            self.relations[id] = tags, [way for way, role in ways if role != "inner"], inner
        elif "building" in tags and (outline := [way for way, role in ways if role == "outline"]):
            self.relations[id] = tags, outline, []

    def revise(self, kind: str, id: int, version: Any, is_deleted: bool) -> bool:
        """Forgets what a new version replaces, and tells whether that version is to be added."""
        version, known = int(version or 0), self.versions.get((kind, id), 0)
        if 0 < version < known:
            return False
        if version:
            self.versions[kind, id] = version
        if is_deleted or version > known > 0:
            if kind == "way":
                self.ways.pop(id, None)
                self.way_tags.pop(id, None)
            elif kind == "relation":
                self.relations.pop(id, None)
        return not is_deleted

    def features(self, workspace: Workspace) -> Features:
        relations = [each for each in self.relations.values() if _is_building(each[0])]
        # A way that repeats its relation's tag is the same building.
        repeated = {way for tags, ways, _ in relations if "building" in tags for way in ways}
        single = [id for id, tags in self.way_tags.items() if tags and id not in repeated]
        others = (self.ways[id] for id, tags in self.way_tags.items() if not tags)
        untagged = sum(len(nodes) > 3 and nodes[0] == nodes[-1] for nodes in others)
        skipped = Counter({UNTAGGED: int(untagged) + len(self.relations) - len(relations)})

        members = [way for _, outer, inner in relations for way in outer + inner]
        lines, complete = self._lines(single + members, workspace)
        geometries = _enclosed(lines[: len(single)]).tolist()
        tags = [self.way_tags[id] for id in single]
        is_whole, at = complete[: len(single)].tolist(), len(single)
        holes = [None] * len(single)
        for relation_tags, ways, inner in relations:
            part = slice(at, at := at + len(ways))
            is_whole.append(len(ways) > 0 and complete[part].all())
            geometries.append(_assembled(lines[part]) if is_whole[-1] else None)
            holes.append(_courtyards(lines[at : (at := at + len(inner))]))
            tags.append(relation_tags)

        kept = np.flatnonzero(is_whole).tolist()
        skipped[MISSING_NODES] = len(tags) - len(kept)
        keys = filter(workspace.wants, sorted({key for each in tags for key in each}))
        columns = {key: [tags[i].get(key) for i in kept] for key in keys}
        features = Features(np.array(geometries, dtype=object)[kept], columns, DEGREES, skipped)
        features.holes = np.array(holes, dtype=object)[kept]
        return features

    def _lines(self, ids: list[int], workspace: Workspace) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each way as a line, or None; and whether it and all its nodes are there."""
        ways = [self.ways.get(id, ()) for id in ids]
        sizes = np.array([len(way) for way in ways], dtype=np.intp)
        workspace.spend(16 * int(sizes.sum()))  # relations may use one way many times over
        lines = np.full(len(ids), None)
        if not (self.node_ids and sizes.any()):
            return lines, np.zeros(len(ids), dtype=bool)
        wanted = np.concatenate([way for way in ways if len(way)])
        owners = np.repeat(np.arange(len(ids)), sizes)
        known = np.asarray(self.node_ids)
        order = np.argsort(known, kind="stable")
        found = order[np.searchsorted(known[order], wanted, side="right") - 1]
        points = np.column_stack([np.asarray(self.lon)[found], np.asarray(self.lat)[found]])
        lacking = (known[found] != wanted) | ~np.isfinite(points).all(axis=1)
        complete = (sizes > 0) & (np.bincount(owners[lacking], minlength=len(ids)) == 0)
        if (used := (complete & (sizes > 1))[owners]).any():
            shapely.linestrings(points[used], indices=owners[used], out=lines)
        return lines, complete


def _is_building(tags: Tags) -> bool:
    return "building" in tags or "building:part" in tags


def _enclosed(lines: NDArray[Any]) -> NDArray[Any]:
    """The polygon within each line, or None where it is not closed."""
    closed = shapely.is_closed(lines) & (shapely.get_num_points(lines) > 3)
    polygons = np.full(len(lines), None)
    if closed.any():
        points, owners = shapely.get_coordinates(lines[closed], return_index=True)
        polygons[closed] = shapely.polygons(shapely.linearrings(points, indices=owners))
    return polygons


def _assembled(lines: NDArray[Any]) -> Any:
    """A relation's outline, whose ways join in any order and direction."""
    if shapely.is_missing(lines).any():
        return None
    if not shapely.is_closed(lines).all():
        polygons, _, dangles, invalid = shapely.polygonize_full(lines)
        if shapely.is_empty(dangles) and shapely.is_empty(invalid):
            return polygons
        lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
    rings = _enclosed(lines)
    return None if shapely.is_missing(rings).any() else shapely.multipolygons(rings)


def _courtyards(lines: NDArray[Any]) -> Any:
    """What a relation's inner ways enclose, as far as they are there."""
    enclosed = shapely.polygonize(lines)
    return None if shapely.is_empty(enclosed) else enclosed


def read_json(documents: list[dict[str, Any]], workspace: Workspace) -> Features:
    elements = Elements()

    def nodes_of(way: dict[str, Any]) -> Sequence[int]:
        if "geometry" not in way:
            return array("q", way.get("nodes", ()))
        points = (point or {} for point in way["geometry"])  # null outside Overpass's box
        return [elements.add_node(None, point.get("lon"), point.get("lat")) for point in points]

    try:
        for document in documents:
            for element in document["elements"]:
                kind, id, tags = element["type"], element.get("id"), dict(element.get("tags") or {})
                is_deleted = element.get("visible") is False
                if not elements.revise(kind, id, element.get("version"), is_deleted):
                    continue
                if kind == "node":
                    elements.add_node(id, element.get("lon"), element.get("lat"))
                elif kind == "way":
                    elements.add_way(id, nodes_of(element), tags)
                elif kind == "relation":
                    ways = [each for each in element.get("members", ()) if each["type"] == "way"]
                    for way in ways:
                        elements.add_way(way["ref"], nodes_of(way), {})
                    elements.add_relation(id, [(w["ref"], w.get("role")) for w in ways], tags)
                elif kind != "area" and _is_building(tags):
                    raise ValueError(f"a building of type {kind}")
    except MALFORMED as error:
        raise damaged(f"an element is malformed: {error!r}") from None
    remarks = [{"remark": document.get("remark")} for document in documents]
    _downloads.check(json.dumps(remarks).lower(), None, workspace)
    return elements.features(workspace)


def read_xml(file: Path, workspace: Workspace) -> Features:
    reader = _XmlReader()
    try:
        with open_text(file) as stream:
            chunk = stream.read(_CHUNK).lstrip()
            while chunk:
                reader.parser.Parse(chunk)
                chunk = stream.read(_CHUNK)
        reader.parser.Parse("", True)
        reader.finish_element()
    except MapError:
        raise
    except expat.ExpatError as error:
        raise damaged(error) from None
    except MALFORMED as error:
        raise damaged(f"line {reader.parser.CurrentLineNumber} is malformed: {error!r}") from None
    _downloads.check("remark>" + "".join(reader.remark).lower(), None, workspace)
    return reader.elements.features(workspace)


class _XmlReader:
    """Sees only start tags, which halves the calls: an element ends where the next one starts."""

    def __init__(self) -> None:
        self.elements = Elements()
        self.remark: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EntityDeclHandler = self._refuse_entity
        self._open: tuple[str, Tags] | None = None  # the way or the relation being read
        self._tags: Tags = {}
        self._nodes = array("q")
        self._members: list[tuple[int, str, Sequence[int]]] = []

    def _start(self, name: str, attributes: Tags) -> None:
        if name == "nd":
            if "lon" in attributes or "ref" not in attributes:
                place = attributes.get("lon"), attributes.get("lat")
                self._nodes.append(self.elements.add_node(None, *place))
            else:
                self._nodes.append(int(attributes["ref"]))
        elif name == "node":
            if self._open:
                self.finish_element()
            if "lon" in attributes and not _is_deleted(attributes):
                self.elements.add_node(int(attributes["id"]), attributes["lon"], attributes["lat"])
        elif name == "tag":
            self._tags[attributes["k"]] = attributes.get("v", "")
        elif name == "member":
            self._nodes = array("q")
            if attributes["type"] == "way":
                role = attributes.get("role", "")
                self._members.append((int(attributes["ref"]), role, self._nodes))
        elif name in ("way", "relation", "area", "count", "changeset"):
            self.finish_element()
            self._open = name, attributes
            self._tags, self._nodes, self._members = {}, array("q"), []
        elif name == "remark":
            self.parser.CharacterDataHandler = self.remark.append

    def finish_element(self) -> None:
        if self._open is None:
            return
        (kind, attributes), self._open = self._open, None
        id = int(attributes.get("id", 0))
        is_kept = self.elements.revise(kind, id, attributes.get("version"), _is_deleted(attributes))
        if is_kept and kind == "way":
            self.elements.add_way(id, self._nodes, self._tags)
        elif is_kept and kind == "relation":
            for way, _, nodes in self._members:
                self.elements.add_way(way, nodes, {})
            self.elements.add_relation(id, [member[:2] for member in self._members], self._tags)
        self._tags, self._nodes = {}, array("q")

    def _refuse_entity(self, *declaration: object) -> None:
        raise MapError("declares XML entities, which are not expanded: export it again")


def _is_deleted(attributes: Tags) -> bool:
    return attributes.get("action") == "delete" or attributes.get("visible") == "false"
