"""The localizer file. `cpp/tests/localizer_file.cpp` fuzzes its parser."""

import contextlib
import os
import pickle
import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

import firstpath as fp
from sites import BLOCKS, CITY, LAMPS, RING, assert_same_fix, distances, open_site, town

ARGUMENTS = [name for name in fp.Localizer.__annotations__ if name != "scene" and name[0] != "_"]
ONE_MODEL = b'{"models": [{"format": 1, "density_per_km2": 300, "widths": 20}]}'
THROUGH_WALLS = fp.Localizer(
    np.add(RING, (690e3, 5335e3)),
    [1, 2, 3, 4, 5],
    model=[CITY] * 4 + [fp.ModelMixture([CITY, fp.BooleanModel(77.7, [9, 31])], [1, 2])],
    bounds=(689e3, 5334e3, 691e3, 5336e3),
    offsets=[0, -1, 0.1, 7, 3],
    angle_std=[0.1, None, 0.1, 0.2, 0.1],
    angles_at="anchor",
    penetration=1,
    penetration_bias=2.5,
    shared_error=0.3,
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "site.firstpath"


def content_of(site, path):
    fp.save_localizer(site, path)
    return path.read_bytes()


def loaded(content, path):
    path.write_bytes(content)
    return fp.load_localizer(path)


def sealed(body):
    total = len(body)
    for (word,) in struct.iter_unpack("<I", body):
        total = (total ^ word) * 0x100000001B3 % 2**64
    return body + struct.pack("<Q", total)


def arguments_in(content):
    """All that comes before the notes."""
    return content[: content.index(b'{"models"') - 8]


def with_notes(content, notes):
    """And without tables."""
    notes = struct.pack("<Q", len(notes)) + notes + bytes(-len(notes) % 4)
    return sealed(arguments_in(content) + notes + struct.pack("<I", 0))


def assert_same_site(site, other):
    for name in ARGUMENTS:
        assert_equal(getattr(other, name), getattr(site, name), err_msg=name)
    assert_equal(*(each.scene and each.scene.polygons for each in (site, other)))
    places = np.random.default_rng(0).normal(site.anchors[0, :2], 80, (500, 2))
    ranges = distances(site, places[0]) + 3
    assert_array_equal(other.log_weights(places, ranges), site.log_weights(places, ranges))
    assert_array_equal(other.sample(places, seed=1), site.sample(places, seed=1))
    assert_same_fix(other.locate(ranges), site.locate(ranges))


@pytest.mark.parametrize("site", [town, open_site, lambda: THROUGH_WALLS])
def test_it_comes_back_the_same(site, path):
    content = content_of(site(), path)
    assert_same_site(site(), fp.load_localizer(str(path)))
    assert_same_site(site(), pickle.loads(pickle.dumps(site())))
    assert content_of(fp.load_localizer(path), path) == content
    assert os.listdir(path.parent) == [path.name]


def test_tables_of_another_layout_are_built_again(path):
    """Nor does the core write notes."""
    assert_same_site(town(), loaded(with_notes(content_of(town(), path), b""), path))


@pytest.mark.parametrize("site", [town, lambda: THROUGH_WALLS])
def test_a_file_that_is_changed_or_cut_is_refused(site, path):
    content = content_of(site(), path)
    for place in np.unique(np.geomspace(24, len(content) - 1, 25).astype(int)):
        changed = content[:place] + bytes([content[place] ^ 0x10]) + content[place + 1 :]
        for damaged in changed, content[:place], content[:place] + content[place + 4 :]:
            with pytest.raises(ValueError, match=r"site\.firstpath: .* damaged or cut short"):
                loaded(damaged, path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda content: b"", "no localizer file"),
        (lambda content: b'{"format": 1}', "no localizer file"),
        (lambda content: content.replace(b"\n", b"\r\n"), "no localizer file"),
        (lambda content: content + b"\0\0\0\0", "damaged"),
        (lambda content: content[:20] + b"\3" + content[21:], "format 3.* upgrade firstpath"),
        (lambda content: sealed(content[:24] + struct.pack("<Q", 2**60)), "damaged"),
        (lambda content: with_notes(content, b"[1"), "notes are damaged"),
        (lambda content: with_notes(content, b'{"models": [7]}'), "notes are damaged"),
        (lambda content: with_notes(content, ONE_MODEL), "notes are damaged"),
    ],
)
def test_other_faults_are_named(change, message, path):
    with pytest.raises(ValueError, match=message):
        loaded(change(content_of(THROUGH_WALLS, path)), path)


def test_any_number_in_a_sealed_file_gives_a_sound_localizer_or_a_refusal(path):
    """With roofs, a range of heights and a calibration; as a floor plan, so with no tables."""
    options = {"z": (0, 9), "sight_distance": 30, "penetration": 1, "wall_bias": 0.5, "reach": 40}
    options |= {"scene": fp.Scene(BLOCKS[:2], heights=[8, None]), "map_shift": (1, 2)}
    site = fp.Localizer(LAMPS[:3], 1, calibration_errors=np.ones((2, 3, 4)), **options)
    body, random, accepted = content_of(site, path)[:-8], np.random.default_rng(0), 0
    numbers = [struct.pack("<d", x) for x in (0, -1, 1e-300, 1e9, 1e300, np.inf, np.nan)]
    numbers += [struct.pack("<Q", n) for n in (1, 3, 2**31, 2**64 - 1)]
    for place in range(24, len(body) - 8, 4):
        changed = body[:place] + numbers[random.integers(len(numbers))] + body[place + 8 :]
        with contextlib.suppress(ValueError):
            other = loaded(sealed(changed), path)
            assert np.isfinite(other.log_weights(LAMPS[:, :2], [30, 40, 50])).all()
            accepted += 1
    assert 0 < accepted < len(body) / 4 - 8


def test_a_map_keeps_its_place_on_earth(path):
    ring = [[11.57, 48.14], [11.5703, 48.14], [11.5703, 48.1402], [11.57, 48.14]]
    path.with_suffix(".geojson").write_text(f'{{"type": "Polygon", "coordinates": [{ring}]}}')
    scene = fp.read_footprints(path.with_suffix(".geojson"))
    site = fp.Localizer([(0, -25)], 3.0, scene=scene, reach=40)
    again = loaded(content_of(site, path), path)
    assert_array_equal(
        again.scene.to_local(*np.transpose(ring)), scene.to_local(*np.transpose(ring))
    )


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    content = content_of(THROUGH_WALLS, path)

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(fp.Localizer, "__getstate__", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fp.save_localizer(open_site(), path)
    assert os.listdir(path.parent) == [path.name]
    assert path.read_bytes() == content


def test_without_notes_the_models_are_the_cores(path):
    turned = fp.BooleanModel(60, [10, 30], [25], width_weights=[3, 1])
    site = fp.Localizer([(0, 0)], 30.0, model=turned, sight_distance=30, penetration=1)
    model = loaded(with_notes(content_of(site, path), b""), path).model
    assert (model.density_per_km2, model.widths, model.orientations_deg) == (60, (10, 30), (25,))
    assert model.width_weights == pytest.approx((0.75, 0.25))
