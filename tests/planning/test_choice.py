"""Choices whose answer geometry gives, and against trying every set."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import firstpath as fp
from firstpath._planning.area import Area, outline_of
from firstpath._planning.network import extended
from scenes import box
from sites import BLOCKS, town

PLACES = [(30, 20), (70, 25), (50, 35)]


def clear(anchors, noise=0.5, **options):
    return fp.Localizer(anchors, noise, penetration=1, sight_distance=1e6, **options)


def chosen(site, count, places=PLACES, **options):
    return fp.choose_anchors(site, count, places, **{"within": 2, "seed": 0} | options).tolist()


@pytest.fixture(autouse=True)
def _fewer_epochs(monkeypatch):
    monkeypatch.setattr("firstpath._planning.choice._EPOCHS", 1500)
    monkeypatch.setattr("firstpath._planning.choice._SEARCHES", 300)
    monkeypatch.setattr("firstpath._planning.searched_selection._EPOCHS", 500)


def test_a_mirror_image_outweighs_a_precise_range():
    anchors = [(0, 0), (50, 0), (100, 0), (45, 0), (50, 150)]
    site = clear(anchors, [0.5, 0.5, 0.5, 0.05, 3])
    assert chosen(site, 1, keep=[0, 1, 2], within=0.7) == [4]
    one_side = site.replace(bounds=(0, 0, 100, 50))
    assert chosen(one_side, 1, keep=[0, 1, 2], within=0.7) == [3]


def test_it_minds_the_geometry():
    """All are heard everywhere. Those in the west add nothing across the line of sight."""
    west = [(-200, y) for y in np.linspace(-20, 20, 30)]
    site = clear([*west, (50, -200)], bounds=(0, 0, 100, 50))
    assert chosen(site, 1, keep=[0, 29], within=1) == [30]


def test_an_unknown_clock_wants_anchors_all_round():
    """The receiver is off the anchors' hull, which costs little while the clock is known."""
    anchors = [(-100, 0), (-70, 70), (-70, -70), (0, 100), (100, 0)]
    site = clear(anchors, [0.5, 0.5, 0.5, 0.3, 1.0], bounds=(-30, -30, 30, 30))
    assert chosen(site, 1, [(0, 0)], keep=[0, 1, 2], within=0.7) == [3]
    for seed in range(3):
        options = {"within": 1.5, "clock": "unknown", "seed": seed}
        assert chosen(site, 1, [(0, 0)], keep=[0, 1, 2], **options) == [4]


def test_a_few_anchors_serve_one_site_rather_than_cover_two():
    triangle = np.array([(0, 0), (100, 0), (50, 80)])
    site = clear(np.vstack([triangle, np.add(triangle, (5000, 0))]), reach=150)
    places = np.vstack([PLACES[:2], np.add(PLACES, (5000, 0))])
    assert sorted(chosen(site, 3, places)) == [3, 4, 5]
    assert sorted(chosen(site, 6, places)[:3]) == [3, 4, 5]


def test_a_second_sector_is_worth_nothing():
    site = clear([(0, 0), (0, 0), (0, 0), (100, 0), (50, 80)], [0.1, 0.1, 0.1, 1, 1])
    assert sorted(chosen(site, 2, keep=[1])) == [3, 4]
    assert sorted(chosen(site, 4, keep=[1])[2:]) == [0, 2]


def test_with_angles_one_near_anchor_will_do():
    assert chosen(clear([(250, 0), (50, 0), (-150, 0)], angle_std=0.03), 1) == [1]


def test_among_buildings_it_is_about_the_best_of_all_sets():
    site = town(angle_std=None)
    places = [(x, y) for x in (0, 50) for y in range(-30, 100, 10)]

    def share(anchors):
        some = site.replace(anchors=site.anchors[list(anchors)])
        return fp.predict_accuracy(some, places, draws=8, seed=0).within(3).mean()

    shares = {anchors: share(anchors) for anchors in combinations(range(6), 3)}
    ours = shares[tuple(sorted(chosen(site, 3, places, within=3)))]
    assert ours > max(shares.values()) - 0.05 > np.median(list(shares.values()))


@pytest.mark.parametrize("options", [{}, {"angle_std": 1.0}], ids=["ranges", "angles"])
def test_searches_overrule_the_surrogate(monkeypatch, options):
    """Here it is blind to the mirror image. The sector that stands has an offset of its own."""

    def blind(self, *_):
        self.coefficients = np.zeros(7)

    monkeypatch.setattr("firstpath._planning.surrogate.Surrogate.fit", blind)
    monkeypatch.setattr("firstpath._planning.choice._EPOCHS", 300)
    anchors = [(0, 0), (0, 0), (100, 0), (45, 0), (50, 150)]
    site = clear(anchors, [0.5, 0.5, 0.5, 0.05, 3], offsets=[0, 40, 0, 0, 0], **options)
    assert chosen(site, 1, [(30, 10), (70, 10)], keep=[1, 2], within=3) == [4]


def test_a_seed_fixes_the_choice(capsys):
    site = clear(np.random.default_rng(0).uniform(0, 100, (20, 2)))
    assert chosen(site, 4, workers=1) == chosen(site, 4, workers=3, progress=True)
    assert "choosing" in capsys.readouterr().err
    assert chosen(site, 0) == []


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"count": 3, "keep": [0]}, ValueError, "count must be between 0 and 2, got 3"),
        ({"keep": [3]}, ValueError, "keep must be between 0 and 2, got 3"),
        ({"keep": [True, False]}, TypeError, "keep must be an integer"),
        ({"keep": 1}, TypeError, "keep must be a sequence"),
        ({"within": 0}, ValueError, "within must be .* got 0"),
        ({"places": np.empty((0, 2))}, ValueError, "at least one place"),
        ({"places": [(1e6, 0)]}, ValueError, "are they in one frame"),
    ],
)
def test_bad_arguments_are_named(options, kind, message):
    with pytest.raises(kind, match=message):
        chosen(clear([(0, 0), (100, 0), (50, 80)]), **{"count": 1} | options)


def test_a_new_anchor_is_like_the_median_one():
    site = clear([(0, 0), (9, 0), (0, 9)], [3, 1, 2], calibration_errors=np.ones((1, 3, 4)))
    more = extended(site, np.array([(9.0, 9, 2)]))
    assert_array_equal(more.noise_std, [3, 1, 2, 2])
    assert_array_equal(more.anchors[3], (9, 9, 2))
    assert_array_equal(more.calibration_errors[0, :, 0], [1, 1, 1, 0])


def area_of(scene, bounds=None, shift=(0, 0)):
    return Area(outline_of(np.empty((0, 2)), scene, 300, bounds), scene, 1.5, False, shift)


def test_a_grid_covers_the_outdoors():
    area = area_of(fp.Scene([box(10, 10, 30, 40)]), (0, 0, 100, 50), shift=(50, 0))
    grid = area.grid(2)
    assert len(grid) == (100 * 50 - 20 * 30) / 4
    assert not (np.abs(grid - (70, 25)) < (10, 15)).all(axis=1).any()
    assert area.spacing(1100) == 2


def test_mounts_hang_just_off_the_walls_and_apart():
    scene = fp.Scene(BLOCKS)
    mounts = area_of(scene).mounts(40)
    boxes = np.array([(block.min(axis=0), block.max(axis=0)) for block in BLOCKS])
    gaps = np.abs(mounts[:, None] - mounts[:, None].clip(boxes[:, 0], boxes[:, 1])).max(axis=-1)
    assert_allclose(gaps.min(axis=1), [0.5] * 40)
    assert (
        np.sort(np.linalg.norm(mounts[:, None] - mounts, axis=-1))[:, 1].min() > 8
    )  # half a block
