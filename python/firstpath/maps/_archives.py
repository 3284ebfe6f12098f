"""Compressed files and archives, unpacked into the scratch folder within its budget."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from .._support.optional import extra
from ._errors import MapError, NoMapError, damaged
from ._workspace import Workspace, plain_name

SIDECARS = (".shx", ".dbf", ".prj")

_CHUNK = 2**20
_MAX_MEMBERS = 10_000
_NO_MAP = re.compile(
    r"(^|/)(\.[^/]*$|__MACOSX/)|(meta_?data|readme|licen[cs]e|manifest)[^/]*\.(json|xml|txt|csv)$"
    r"|\.(shx|dbf|prj|cpg|sb[nx]|qix|qm[ld]|xsd|gfs|pdf|png|jpe?g|tiff?|html?|md|docx?|xlsx?)$",
    re.IGNORECASE,
)


class _Member(NamedTuple):
    size: int
    open: Callable[[], Any]


def decompressed(file: Path, codec: str, workspace: Workspace) -> Path:
    target = workspace.path(file.stem)
    with _unpacking(), _decompressor(file, codec) as source, target.open("wb") as sink:
        while chunk := source.read(_CHUNK):
            workspace.spend(len(chunk))
            sink.write(chunk)
    return target


@contextmanager
def maps_in(file: Path, kind: str, workspace: Workspace) -> Iterator[dict[str, Callable[[], Path]]]:
    """The name of each member that may be a map, with a function that unpacks it."""
    with _unpacking():
        archive = zipfile.ZipFile(file) if kind == "zip" else tarfile.open(file, "r:")  # noqa: SIM115
    with archive:
        with _unpacking():
            members = _members(archive)
        maps = _grouped(members)
        if not maps:
            raise NoMapError("is an archive with no map in it: zip a Shapefile's files together")
        is_unique = len({path.stem for path in maps}) == len(maps)
        yield {
            path.stem if is_unique else str(path): partial(_extracted, path, parts, workspace)
            for path, parts in maps.items()
        }


def _decompressor(file: Path, codec: str) -> Any:
    openers: dict[str, Callable[[Path], Any]] = {"gz": gzip.open, "bz2": bz2.open, "xz": lzma.open}
    if codec in openers:
        return openers[codec](file)
    with extra("maps"):
        import pyarrow

    return pyarrow.input_stream(str(file), compression=codec)


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except MapError:
        raise
    except RuntimeError as error:  # a password, or a rare kind of compression
        raise MapError(f"cannot be unpacked ({error}): unpack it first") from None
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError) as error:
        raise damaged(error) from None
    except (EOFError, ValueError, OverflowError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in (None, 22):  # such as a full disk
            raise
        raise damaged(error) from None


def _members(archive: zipfile.ZipFile | tarfile.TarFile) -> dict[PurePosixPath, _Member]:
    """The regular files. A link in a tar file is not followed."""
    if isinstance(archive, zipfile.ZipFile):
        files = [each for each in archive.infolist() if not each.filename.endswith(("/", "\\"))]
        found = {f.filename: _Member(f.file_size, partial(archive.open, f)) for f in files}
    else:
        entries = [each for each in archive if each.isfile()]
        found = {f.name: _Member(f.size, partial(archive.extractfile, f)) for f in entries}
    if len(found) > _MAX_MEMBERS:
        raise MapError(f"is an archive of over {_MAX_MEMBERS:,} files: unpack the map first")
    return {PurePosixPath(name.replace("\\", "/")): member for name, member in found.items()}


def _grouped(members: dict[PurePosixPath, _Member]) -> dict[PurePosixPath, dict[str, _Member]]:
    """Each map's files by their names: a Shapefile has several, and a geodatabase is a folder."""
    databases = {path.parent for path in members if path.suffix == ".gdbtable"}
    by_case = {str(path).lower(): member for path, member in members.items()}
    maps: dict[PurePosixPath, dict[str, _Member]] = defaultdict(dict)
    for path, member in members.items():
        if path.parent in databases and "__MACOSX" not in path.parts:
            maps[path.parent][path.name] = member
        elif path.name and not _NO_MAP.search(str(path)):
            maps[path][path.name] = member
            for suffix in SIDECARS if path.suffix.lower() == ".shp" else ():
                if sidecar := by_case.get(str(path.with_suffix(suffix)).lower()):
                    maps[path][path.stem + suffix] = sidecar
    return maps


def _extracted(path: PurePosixPath, parts: dict[str, _Member], workspace: Workspace) -> Path:
    workspace.spend(sum(member.size for member in parts.values()))
    target = workspace.path(path.name)
    for name, member in parts.items():
        with _unpacking(), member.open() as source:
            _copy(source, target.with_name(plain_name(name)), member.size)
    return target if path.name in parts else target.parent


def _copy(source: IO[bytes], target: Path, size: int) -> None:
    with target.open("wb") as sink:
        while size > 0 and (chunk := source.read(min(size, _CHUNK))):
            size -= sink.write(chunk)
