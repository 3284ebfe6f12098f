"""The guard itself: it passes what only adds, and fails what would break a user."""

import argparse
from dataclasses import field, make_dataclass

import pytest

import firstpath as fp
from released import interface, record


def breaks(old, new):
    return "; ".join(interface.breaks(dict(old), dict(new)))


@pytest.mark.parametrize(
    ("now", "fault"),
    [
        (lambda a, b=1, *, c=None, d: 0, ""),
        (lambda a, b=1, e=2, *, f=3, d, c=None: 0, ""),
        (lambda a=0, b=1, c=None, *, d=5, **more: 0, ""),
        (lambda a, *, c=None, d: 0, "f: b is gone"),
        (lambda a, e=2, b=1, *, c=None, d: 0, "f: b has moved"),
        (lambda a, *, b=1, c=None, d: 0, "f: b has moved"),
        (lambda a, /, b=1, *, c=None, d: 0, "f: a has moved"),
        (lambda a, b=1.0, *, c=None, d: 0, "f: b had the default 1"),
        (lambda a, b=1, *, c, d: 0, "f: c had the default None"),
        (lambda a, b=1, *, c=None, d, e: 0, "f: e is new and required"),
        (lambda z, b=1, *, c=None, d: 0, "f: a is gone; f: z is new and required"),
    ],
)
def test_signatures(now, fault):
    was = interface.signature(lambda a, b=1, *, c=None, d: 0)
    assert breaks({"f": was}, {"f": interface.signature(now)}) == fault


def test_names_and_variable_arguments():
    assert breaks({"f": None}, {"f": None, "g": "(a)"}) == ""
    assert breaks({"f": None}, {"g": None}) == "f: is gone"
    assert breaks({"f": None}, {"f": "()"}) == "f: was not called, and is ()"
    assert breaks({"f": "(*a, **k)"}, {"f": "(b=1, *a)"}) == "f: * has moved; f: ** is gone"


def test_a_dataclass_may_gain_a_last_field():
    def described(*fields):
        return interface.describe_class("C", make_dataclass("C", fields))

    new = "new", list, field(default_factory=list)
    assert breaks(described("a", "b"), described("a", "b", new)) == ""
    assert breaks(described("a", "b"), described("b", "a")) == "C: a has moved; C: b has moved"
    assert breaks(described("a", "b"), described("a")) == "C: b is gone; C.b: is gone"


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"--new": {}}, ""),
        ({"--kind": {"choices": "abc", "default": "a"}}, ""),
        ({"--out": {"default": "x"}}, ""),
        ({"--new": {"required": True}}, "--new: is new and required"),
        ({"second": {}}, "#2: is new and required"),
        ({"--size": None}, "--size: is gone"),
        ({"--size": {"default": 2}}, "--size: had the default 1"),
        ({"--size": {"default": 1, "required": True}}, "--size: is now required"),
        ({"--size": {"default": 1, "nargs": 2}}, "--size: takes another number of values"),
        ({"--size": {"default": 1, "choices": [1]}}, "--size: has fewer choices"),
        ({"--kind": {"choices": "a", "default": "a"}}, "--kind: has fewer choices"),
    ],
)
def test_flags(change, fault):
    def described(**commands):
        parser = argparse.ArgumentParser("p")
        subparsers = parser.add_subparsers()
        for name, arguments in commands.items():
            command = subparsers.add_parser(name)
            for flag, settings in arguments.items():
                if settings is not None:
                    command.add_argument(flag, **settings)
        return interface.flags(parser)

    was = {
        "first": {},
        "--size": {"default": 1},
        "--kind": {"choices": "ab", "default": "a"},
        "--out": {"required": True},
    }
    found = breaks(described(run=was), described(run=was | change, another=was))
    assert found == (fault and f"$ p run {fault}")


def test_a_recording_with_a_gap_is_refused(tmp_path):
    pytest.importorskip("gtsam")  # a recording has a sample of every class
    samples = {"model.pickle.gz": (fp.BooleanModel(30, 20), "x.widths"), "bare.json": (None,)}
    with pytest.raises(SystemExit) as refusal:
        record.record(tmp_path / "9.9", samples)
    for gap in "Link has no pickle", "bare.json has no expression", "<firstpath/link.hpp>":
        assert gap in str(refusal.value)
    assert "BooleanModel" not in str(refusal.value)
    assert not list(tmp_path.iterdir())
    with pytest.raises(SystemExit, match="recorded already"):
        record.record(record.HERE / "0.1.0", samples)
