"""The public names, signatures, flags and headers, and which changes to them break a user."""

import ast
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import firstpath as fp
from firstpath import cli

NOT_CONSTRUCTED_BY_USERS = {"AngleDistribution", "Distribution", "Log", "MapScene"}
PROTOCOLS = {"__call__", "__getitem__", "__iter__", "__len__"}


def describe():
    """For each name: a signature as text, a flag's settings, or None if it only has to exist."""
    return dict([*_python_names(), *flags(cli._parser()), *((name, None) for name in headers())])


def public_classes():
    return {value for _, value in _exported() if inspect.isclass(value)}


def headers():
    folder = Path(fp.get_cmake_dir()).parents[2] / "include"
    return sorted(f"<{path.relative_to(folder).as_posix()}>" for path in folder.rglob("*.hpp"))


def _exported(module=fp):
    yield module.__name__, module
    for member in sorted(getattr(module, "__all__", [])):
        yield f"{module.__name__}.{member}", getattr(module, member)
    for found in pkgutil.iter_modules(getattr(module, "__path__", [])):
        if not found.name.startswith("_"):
            yield from _exported(importlib.import_module(f"{module.__name__}.{found.name}"))


def _python_names():
    for name, value in _exported():
        if inspect.isclass(value):
            yield from describe_class(name, value)
        else:
            yield name, signature(value) if callable(value) else None


def describe_class(name, cls):
    yield name, None if cls.__name__ in NOT_CONSTRUCTED_BY_USERS else signature(cls)
    package = cls.__module__.partition(".")[0]
    ours = [base for base in cls.__mro__ if base.__module__.partition(".")[0] == package]
    members = {member for base in ours for member in [*vars(base), *inspect.get_annotations(base)]}
    for member in sorted(members):
        if not member.startswith("_") or member in PROTOCOLS:
            value = getattr(cls, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            yield f"{name}.{member}", signature(value) if is_method else None


def signature(function):
    """Without annotations, whose spelling is no part of a call. A default like <x> becomes ..."""
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name not in ("self", "cls")]
    return re.sub(r"=<[^>]*>", "=...", str(inspect.Signature(bare)))


def flags(parser):
    """A positional argument is named by its place."""
    yield f"$ {parser.prog}", None
    positional = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for command in action.choices.values():
                yield from flags(command)
            continue
        settings = {
            "required": action.required,
            "default": repr(action.default),
            "values": action.nargs,
            "choices": action.choices and list(action.choices),
        }
        for name in action.option_strings or [f"#{positional.index(action) + 1}"]:
            yield f"$ {parser.prog} {name}", settings


def breaks(old, new):
    """Each way in which a program written for the description `old` could fail with `new`."""
    for name, was in old.items():
        if name not in new:
            yield f"{name}: is gone"
        elif type(was) is not type(new[name]):
            yield f"{name}: was {was or 'not called'}, and is {new[name] or 'not called'}"
        elif was is not None:
            compare = _call_breaks if isinstance(was, str) else _flag_breaks
            yield from (f"{name}: {fault}" for fault in compare(was, new[name]))
    for name, now in new.items():
        is_new_flag = isinstance(now, dict) and name not in old
        if is_new_flag and now["required"] and name.rpartition(" ")[0] in old:
            yield f"{name}: is new and required"


def _parameters(text):
    """For each: the ways to pass it (by its place, by "name"), and its default as text."""
    arguments = ast.parse(f"def f{text}: ...").body[0].args
    ordered = arguments.posonlyargs + arguments.args
    defaults = [None] * (len(ordered) - len(arguments.defaults)) + arguments.defaults
    found = {}
    for place, (each, default) in enumerate(
        zip(ordered + arguments.kwonlyargs, defaults + arguments.kw_defaults, strict=True)
    ):
        ways = {place} if each in ordered else set()
        if each not in arguments.posonlyargs:
            ways.add("name")
        found[each.arg] = ways, default and ast.unparse(default)
    if arguments.vararg:
        found["*"] = {len(ordered)}, "()"
    if arguments.kwarg:
        found["**"] = set(), "{}"
    return found


def _call_breaks(was, now):
    old, new = _parameters(was), _parameters(now)
    for name, (ways, default) in old.items():
        if name not in new:
            yield f"{name} is gone"
        elif not ways <= new[name][0]:
            yield f"{name} has moved"
        elif default not in (None, new[name][1]):
            yield f"{name} had the default {default}"
    yield from (
        f"{name} is new and required" for name in new if name not in old and not new[name][1]
    )


def _flag_breaks(was, now):
    if now["required"] and not was["required"]:
        yield "is now required"
    if not was["required"] and now["default"] != was["default"]:
        yield f"had the default {was['default']}"
    if now["values"] != was["values"]:
        yield "takes another number of values"
    if now["choices"] and not (was["choices"] and set(was["choices"]) <= set(now["choices"])):
        yield "has fewer choices"
