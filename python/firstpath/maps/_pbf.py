"""OpenStreetMap's binary format, which osmium decodes."""

from __future__ import annotations

from array import array
from pathlib import Path
from typing import Any

from .._support.optional import extra
from ._errors import MapError, damaged
from ._features import Features
from ._osm import MALFORMED, Elements
from ._workspace import Workspace

_BYTES_EACH = 8  # about what an element, a tag or a member takes in an unpacked block


def read(file: Path, workspace: Workspace) -> Features:
    with extra("maps"):
        import osmium

    elements = Elements()
    try:
        for each in osmium.FileProcessor(osmium.io.File(str(file), "pbf")):
            workspace.spend(_BYTES_EACH * (1 + _add(each, elements)))
    except MapError:
        raise
    except (*MALFORMED, RuntimeError) as error:
        raise damaged(error) from None
    return elements.features(workspace)


def _add(element: Any, elements: Elements) -> int:
    """Returns how many tags and members it has."""
    if element.is_node():
        elements.add_node(element.id, *_degrees(element.location))
        return 0
    kind = "way" if element.is_way() else "relation"
    if not elements.revise(kind, element.id, element.version, element.deleted):
        return 0
    tags = {tag.k: tag.v for tag in element.tags}
    if kind == "relation":
        ways = [(each.ref, each.role) for each in element.members if each.type == "w"]
        elements.add_relation(element.id, ways, tags)
        return len(tags) + len(element.members)
    nodes = list(element.nodes)
    if nodes and nodes[0].location.valid():  # the way carries its nodes' places
        for node in nodes:
            elements.add_node(node.ref, *_degrees(node.location))
    elements.add_way(element.id, array("q", [node.ref for node in nodes]), tags)
    return len(tags) + len(nodes)


def _degrees(location: Any) -> tuple[float, float]:
    return (location.lon, location.lat) if location.valid() else (float("nan"),) * 2
