"""OpenStreetMap's binary format: blocks of Protocol Buffers, each compressed on its own."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import MapError, damaged
from ._features import Features
from ._osm import MALFORMED, Elements, Tags
from ._workspace import Workspace

if TYPE_CHECKING:
    from numpy.typing import NDArray

_MAX_HEADER, _MAX_BLOCK = 2**16, 2**25  # the format's own limits
_WAY = 1  # among the kinds of a relation's members


def read(file: Path, workspace: Workspace) -> Features:
    elements = Elements()
    try:
        for block in _blocks(file, workspace):
            _Block(block, elements).read()
    except MapError:
        raise
    except (*MALFORMED, zlib.error):
        raise damaged("a block is malformed") from None
    return elements.features(workspace)


def _blocks(file: Path, workspace: Workspace) -> Iterator[bytes]:
    with file.open("rb") as stream:

        def message(size: int, limit: int) -> dict[int, Any]:
            if size > limit or len(content := stream.read(size)) < size:
                raise damaged("a block is shorter than its header says")
            return dict(_fields(content))

        while length := stream.read(4):
            header = message(int.from_bytes(length, "big"), _MAX_HEADER)
            blob = message(header[3], _MAX_BLOCK)
            if header[1] != b"OSMData":
                continue
            if 1 in blob:
                yield blob[1]
            elif 3 in blob:
                inflater = zlib.decompressobj()
                block = inflater.decompress(blob[3], _MAX_BLOCK)
                if not inflater.eof:
                    raise damaged("a block does not end within 32 MB")
                workspace.spend(len(block))
                yield block
            else:
                raise MapError("is compressed with other than zlib: convert it with osmium cat")


class _Block:
    def __init__(self, content: bytes, elements: Elements) -> None:
        fields = list(_fields(content))
        header = dict(fields)
        self._groups = [value for number, value in fields if number == 2]
        self._strings = [text.decode(errors="replace") for _, text in _fields(header[1])]
        self._step = float(header.get(17, 100))  # in nanodegrees, as the offsets are
        self._offsets = _signed(header.get(20, 0)), _signed(header.get(19, 0))
        self._elements = elements

    def read(self) -> None:
        for group in self._groups:
            ways = []
            for kind, content in _fields(group):
                fields = dict(_fields(content))
                if kind == 1:
                    id, lon, lat = _unzigzag(fields[1]), _unzigzag(fields[9]), _unzigzag(fields[8])
                    self._elements.add_node(id, *self._degrees(lon, lat))
                elif kind == 2 and fields:
                    self._add_nodes(*_sums([fields[1], fields[9], fields[8]]))
                elif kind == 3:
                    ways.append(fields)
                elif kind == 4:
                    self._add_relation(fields)
            for way, nodes in zip(ways, _sums([way.get(8, b"") for way in ways]), strict=True):
                if 10 in way:  # the way carries its nodes' places
                    self._add_nodes(nodes, *_sums([way[10], way[9]]))
                self._elements.add_way(_signed(way[1]), nodes, self._tags(way))  # type: ignore[arg-type]

    def _degrees(self, lon: Any, lat: Any) -> tuple[Any, Any]:
        east, north = self._offsets
        return (east + self._step * lon) / 1e9, (north + self._step * lat) / 1e9

    def _add_nodes(self, *columns: NDArray[np.int64]) -> None:
        ids, *steps = np.stack(columns)
        lon, lat = self._degrees(*steps)
        self._elements.node_ids.frombytes(ids.tobytes())
        self._elements.lon.frombytes(lon.tobytes())
        self._elements.lat.frombytes(lat.tobytes())

    def _add_relation(self, fields: dict[int, Any]) -> None:
        roles, kinds = _integers(fields.get(8, b"")), _integers(fields.get(10, b""))
        members = zip(_sums([fields.get(9, b"")])[0].tolist(), roles, kinds, strict=True)
        ways = [(id, self._strings[role]) for id, role, kind in members if kind == _WAY]
        self._elements.add_relation(_signed(fields[1]), ways, self._tags(fields))

    def _tags(self, fields: dict[int, Any]) -> Tags:
        pairs = zip(_integers(fields.get(2, b"")), _integers(fields.get(3, b"")), strict=True)
        return {self._strings[key]: self._strings[value] for key, value in pairs}


def _fields(message: bytes) -> Iterator[tuple[int, Any]]:
    """The number and the value of each field: an integer, or bytes."""
    at, end = 0, len(message)
    while at < end:
        key, value = message[at], message[at + 1]
        if key | value < 128:  # as most are
            at += 2
        else:
            key, at = _varint(message, at)
            value, at = _varint(message, at)
        if key & 7 == 0:
            yield key >> 3, value
        elif key & 7 == 2 and at + value <= end:
            yield key >> 3, message[at : (at := at + value)]
        else:
            raise ValueError("not a field of this format")


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    for byte in data[at : at + 10]:
        at += 1
        if byte < 128:
            return value | byte << shift, at
        value |= (byte - 128) << shift
        shift += 7
    raise ValueError("an integer does not end")


def _integers(packed: bytes) -> Sequence[int]:
    if packed.isascii():
        return packed
    values, at = [], 0
    while at < len(packed):
        value, at = _varint(packed, at)
        values.append(value)
    return values


def _sums(lists: list[bytes]) -> list[NDArray[np.int64]]:
    """The running sums of each packed list of signed differences, decoded all at once."""
    data = np.frombuffer(b"".join(lists), np.uint8)
    ends = np.flatnonzero(data < 128) + 1
    starts = np.concatenate([[0], ends])[:-1]
    sizes = ends - starts
    if sizes.sum() != len(data) or sizes.max(initial=0) > 10:
        raise ValueError("an integer does not end")
    values = (data[starts] & 127).astype(np.uint64)
    for i in range(1, sizes.max(initial=0)):
        longer = np.flatnonzero(sizes > i)
        values[longer] |= (data[starts[longer] + i] & 127).astype(np.uint64) << np.uint64(7 * i)
    steps = (values >> np.uint64(1)).astype(np.int64) ^ -(values & np.uint64(1)).astype(np.int64)
    bounds = np.searchsorted(ends, np.cumsum([0, *map(len, lists)]), side="right")
    sums = np.cumsum(steps)
    sums -= np.repeat(np.concatenate([[0], sums])[bounds[:-1]], np.diff(bounds))
    return [sums[start:end] for start, end in pairwise(bounds.tolist())]


def _unzigzag(value: int) -> int:
    return (value >> 1) ^ -(value & 1)


def _signed(value: int) -> int:
    return value - 2**64 if value >= 2**63 else value
