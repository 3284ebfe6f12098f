"""Saving and loading models."""

import json
import os
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import firstpath as fp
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
