"""Saving and loading models."""

import itertools
import json
import math
import os
import random
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import firstpath as fp
from native import build_program, run
from strategies import models

DATA = Path(__file__).parents[1] / "data"

# Files of format 1 must load like this for good.
SAMPLES = {
    "plain.json": fp.BooleanModel(
        30, [10, 20, 30], [20, 60], width_weights=[1, 2, 1], orientation_weights=[0.25, 0.75]
    ),
    "fitted.json": fp.ModelMixture(
        [fp.BooleanModel(412.5, 24.25), fp.BooleanModel(35, 61.5, 12)], [0.625, 0.375], fitted=True
    ),
}
PLAIN, FITTED = ((DATA / name).read_text() for name in SAMPLES)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("models") / "city.json"


@pytest.mark.parametrize("name", SAMPLES)
def test_format_1_is_read_and_written(name, path):
    assert fp.load_model(DATA / name) == SAMPLES[name]
    fp.save_model(SAMPLES[name], str(path))
    assert json.loads(path.read_text()) == json.loads((DATA / name).read_text())


@settings(max_examples=25)
@given(models(), models(), st.floats(0, 10), st.booleans())
def test_a_round_trip_is_exact(path, first, second, weight, fitted):
    for model in (first, fp.ModelMixture([first, second], [weight, 0.3], fitted=fitted)):
        fp.save_model(model, path)
        assert fp.load_model(path) == model


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(path, encoding):
    path.write_bytes(PLAIN.replace("\n", "\r\n").encode(encoding))
    assert fp.load_model(path) == SAMPLES["plain.json"]


FAULTS = {
    "empty": (" \n", "empty"),
    "cut short": (PLAIN[:70], "cut short"),
    "an image": ("\x89PNG\r\n\x1a\n", "not valid JSON"),
    "a map": ('{"type": "FeatureCollection", "features": []}', "not a firstpath model file"),
    "a list": ("[1, 2]", "not a firstpath model file"),
    "nested": ("[" * 1_000_000, "nested too deeply"),
    "newer": (PLAIN.replace('"format": 1', '"format": 2'), "format 2 is newer"),
    "quoted": (PLAIN.replace('"format": 1', '"format": "1"'), "must be the number 1, got '1'"),
    "large": (PLAIN + " " * 10_000_000, "at most 10 MB"),
    "misspelt": (PLAIN.replace("orientations_deg", "orientations"), "unknown field 'orientations'"),
    "incomplete": ('{"format": 1, "widths": 10}', "lacks density_per_km2"),
    "repeated": (PLAIN.replace("width_weights", "widths"), "'widths' is given twice"),
    "text": (PLAIN.replace("30.0,", '"30",'), "density_per_km2 must be a real number, got '30'"),
    "nan": (PLAIN.replace("10.0", "NaN"), "widths must be between .* got nan"),
    "flag": (FITTED.replace("true", '"no"'), "true or false"),
    "weights": (FITTED.replace("0.625, ", ""), "weights must have one entry for each"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_file_is_named_with_the_cause(path, fault):
    content, cause = FAULTS[fault]
    path.write_bytes(content.encode("latin-1"))
    with pytest.raises(ValueError, match=rf"city\.json: .*{cause}"):
        fp.load_model(path)


FIELDS = st.sampled_from(sorted({*json.loads(PLAIN), *json.loads(FITTED), "self"}))
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(FIELDS, inner, max_size=3),
    max_leaves=6,
)


@st.composite
def damaged_files(draw):
    """A good file with a field replaced, or with some bytes overwritten."""
    text = draw(st.sampled_from([PLAIN, FITTED]))
    if draw(st.booleans()):
        return json.dumps({**json.loads(text), draw(FIELDS): draw(json_values)}).encode()
    at = draw(st.integers(0, len(text)))
    return text[:at].encode() + draw(st.binary(max_size=4)) + text[at + 2 :].encode()


@settings(max_examples=150)
@given(damaged_files())
@example(PLAIN.replace("10.0", "9" * 5000).encode())
@example(PLAIN.replace("10.0", "[" * 100 + "]" * 100).encode())
def test_any_content_gives_a_sound_model_or_a_value_error(path, content):
    path.write_bytes(content)
    try:
        outcome = fp.load_model(path)
    except ValueError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert outcome.startswith(f"{path}: ")
    else:
        assert 0 <= fp.Link(outcome, 100).p_los <= 1


ENCODINGS = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
# fmt: off
VALUES = [
    "null", "true", "0", "-0", "1", "1.0", "1E+0", "2", "0.5", "-1", "25", "1e-999", "1e999",
    "4e-324", "NaN", "-Infinity", "01", "1.", '"1"', "[]", "{}", "[1]", "[[1]]", "[null]",
    "[true,1]", "[1,2]", "[1,2,]", "[1,2,3]", "[0,0]", "[0,1e308]", "[-1,9223372036854775809]",
    "[1,123456789012345678901234567890]", '[{"density_per_km2":1,"widths":1}]',
]
# fmt: on


def awkward_files():
    """Good files and bad ones, with many near the line between them."""
    yield from (content.encode("latin-1") for content, _ in FAULTS.values())
    yield from (PLAIN.ljust(size).encode() for size in (10_000_000, 10_000_001))
    for marks, encoding in itertools.product(range(3), ENCODINGS):
        for text in PLAIN, PLAIN.replace("w", "\\u0077"), PLAIN.replace("w", "\u0177"), "":
            content = ("\ufeff" * marks + text).encode(encoding)
            yield from (content, content[:-1], content + b"\0")
    plain, fitted = json.loads(PLAIN), json.loads(FITTED)
    for name in sorted({*plain, *fitted}):
        inner = {**fitted, "models": [fitted["models"][0], {**fitted["models"][1], name: "?"}]}
        for document in {**plain, name: "?"}, {**fitted, name: "?"}, inner:
            yield from (json.dumps(document).replace('"?"', value).encode() for value in VALUES)
    draw = random.Random(0)
    for text in [PLAIN, FITTED] * 500:
        at, patch = draw.randrange(len(text)), draw.choice('0123456789.eE+-,:"\\[]{} \t\f\0é')
        yield (text[:at] + patch + text[at + draw.randrange(3) :]).encode()


def numbers_of(model):
    """As print_models.cpp lists them, by the rules in model.hpp."""

    def distinct(values, weights):
        weights, merged = weights or [1] * len(values), {}
        for value, weight in zip(values, weights, strict=True):
            if share := weight / max(weights):
                merged[value] = merged.get(value, 0) + share
        return [(value, share / sum(merged.values())) for value, share in merged.items()]

    parts = getattr(model, "models", [model])
    for index, share in distinct(range(len(parts)), getattr(model, "weights", None)):
        part = parts[index]
        angles = [math.remainder(angle, 90) for angle in part.orientations_deg or []]
        angles = [math.radians(45 if angle == -45 else angle) for angle in angles]
        yield from (share, part.density_per_km2 / 1e6)
        for listed in (part.widths, part.width_weights), (angles, part.orientation_weights):
            pairs = sorted(distinct(*listed))
            yield from (len(pairs), *itertools.chain(*pairs))


def test_cpp_takes_the_same_files_and_gives_the_same_numbers(tmp_path):
    program, paths = build_program(Path(__file__).with_name("print_models.cpp"), tmp_path), []
    for index, content in enumerate(awkward_files()):
        paths.append(tmp_path / str(index))
        paths[-1].write_bytes(content)
    taken = 0
    for path, line in zip(paths, run(program, *paths).split("\n")[:-1], strict=True):
        if line.startswith(f"refused: {path}: "):
            with pytest.raises(ValueError, match=path.name):
                fp.load_model(path)
        else:
            numbers = [float.fromhex(word) for word in line.split()]
            expected = list(numbers_of(fp.load_model(path)))
            assert numbers == pytest.approx(expected, rel=1e-15, abs=1e-300), path
            taken += 1
    assert 100 < taken < len(paths) - 100


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("No space left on device")

    target = tmp_path / "city.json"
    target.write_text(PLAIN)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        fp.save_model(SAMPLES["fitted.json"], target)
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == PLAIN


def test_a_missing_file_or_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"city\.json"):
        fp.load_model(tmp_path / "city.json")
    with pytest.raises(FileNotFoundError, match=r"nowhere.+city\.json"):
        fp.save_model(SAMPLES["plain.json"], tmp_path / "nowhere" / "city.json")
