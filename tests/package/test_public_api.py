"""Public names, signatures and flags are kept for good, so any change to them must be deliberate.

After adding one, record it with ``python tests/test_public_api.py``. No line should ever go.
"""

import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import firstpath as fp
from firstpath import cli

ROOT = Path(__file__).parents[2]
RECORD = ROOT / "tests" / "data" / "public_api.txt"
NOT_CONSTRUCTED_BY_USERS = {"AngleDistribution", "Distribution", "MapScene"}


def public_modules(package=fp):
    yield package
    for found in pkgutil.iter_modules(package.__path__):
        if not found.name.startswith("_"):
            module = importlib.import_module(f"{package.__name__}.{found.name}")
            yield from public_modules(module) if found.ispkg else [module]


def signature(function):
    """Without annotations, whose spelling is no part of a call."""
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name not in ("self", "cls")]
    return str(inspect.Signature(bare))


def describe_class(name, cls):
    yield name + ("" if cls.__name__ in NOT_CONSTRUCTED_BY_USERS else signature(cls))
    ours = [base for base in cls.__mro__ if base.__module__.startswith("firstpath")]
    members = {member for base in ours for member in [*vars(base), *inspect.get_annotations(base)]}
    for member in sorted(members):
        if not member.startswith("_") or member in ("__len__", "__iter__", "__getitem__"):
            value = getattr(cls, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            yield f"{name}.{member}{signature(value) if is_method else ''}"


def python_names():
    for module in public_modules():
        yield module.__name__
        for member in sorted(getattr(module, "__all__", [])):
            name, value = f"{module.__name__}.{member}", getattr(module, member)
            if inspect.isclass(value):
                yield from describe_class(name, value)
            elif not inspect.ismodule(value):
                yield name + (signature(value) if callable(value) else "")


def flags(parser):
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for command in action.choices.values():
                yield from flags(command)
        else:
            choices = " {" + ",".join(action.choices) + "}" if action.choices else ""
            name = " ".join(action.option_strings) or action.dest.upper()
            yield f"$ {parser.prog} {name}{choices}{' (required)' if action.required else ''}"


def headers():
    folder = ROOT / "cpp" / "include"
    return [f"#include <{path.relative_to(folder).as_posix()}>" for path in folder.rglob("*.hpp")]


def interface():
    return [*python_names(), *flags(cli._parser()), *sorted(headers())]


def test_interface_is_as_recorded():
    for package in "gtsam", "stonesoup":
        pytest.importorskip(package)
    recorded, found = set(RECORD.read_text(encoding="utf-8").splitlines()), set(interface())
    assert not sorted(recorded - found), "these are gone or changed, which breaks users"
    assert not sorted(found - recorded), "these are new: record them, or make them private"


def test_package_shows_no_name_outside_all():
    shown = {name for name in dir(fp) if not name.startswith("_")}
    assert {
        name for name in shown - set(fp.__all__) if not inspect.ismodule(getattr(fp, name))
    } == set()


def test_citation_has_this_version():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert re.search(r"^version: (.*)", citation, re.M)[1] == fp.__version__


if __name__ == "__main__":
    RECORD.write_text("\n".join(interface()) + "\n", encoding="utf-8")
