"""`Localizer.paths`, against images and closed forms."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import firstpath as fp
from scenes import box
from sites import CITY

WALL = fp.Scene([box(-200, 40, 200, 50), box(-30, 0, -20, 20)])
ANCHOR, HIDDEN = (-80, 10, 9), (0.3, 10.2)


def site(**options):
    return fp.Localizer([ANCHOR], 0.5, **{"scene": WALL, "map_error": 0, "z": 1} | options)


@pytest.mark.parametrize("z", [None, 30.0])
@pytest.mark.parametrize("shift", [(0, 0), (1.5, -2)])
def test_a_reflection_comes_from_the_image(z, shift):
    found = site(map_shift=shift, offsets=3, range_scale=1.1).paths([*HIDDEN, z][: 2 + bool(z)], 0)
    x, y, height = np.subtract((-80, 70 + 2 * shift[1], 9), (*HIDDEN, z or 1))
    assert_allclose(
        found.length[:2], [math.dist(ANCHOR, (*HIDDEN, z or 1)), math.hypot(x, y, height)]
    )
    assert_allclose(found.aoa[1], math.atan2(y, x), atol=1e-6)
    assert_allclose(found.aod[1], math.atan2(y, -x), atol=1e-6)
    assert_allclose(found.elevation[1], math.atan2(height, math.hypot(x, y)), atol=1e-6)
    assert_allclose(found.last_stretch[:2], found.length[:2])
    assert_allclose(found.std[:2], [0, 0.2], atol=1e-6)
    assert found.chance[0] < 0.01 < 0.85 < found.chance[1]
    assert len(pickle.loads(pickle.dumps(found))) == len(found)


@pytest.mark.parametrize("options", [{}, {"scene": None, "model": CITY}, {"clutter": 0.3}])
@pytest.mark.parametrize("penetration", [0, 0.4])
def test_the_chances_are_those_of_the_samples(options, penetration):
    localizer = site(penetration=penetration, **options)
    found = localizer.paths(HIDDEN, 0)
    heard = found.chance.sum() + found.background + found.through_walls
    assert heard + found.silence == pytest.approx(1)
    draws = localizer.sample(np.tile(HIDDEN, (20_000, 1)), seed=0)
    assert np.isnan(draws).mean() == pytest.approx(found.silence, abs=0.01)


def test_clutter_moves_weight_from_the_paths_to_the_background():
    usual = site()
    cluttered = usual.replace(clutter=0.4)
    before, after = usual.paths(HIDDEN, 0), cluttered.paths(HIDDEN, 0)
    assert_allclose(after.chance, before.chance * 0.6 / 0.975, rtol=1e-6)
    assert after.silence == pytest.approx(before.silence, abs=1e-6)
    assert after.background == pytest.approx(0.4, abs=0.03)
    late, echo = [[before.length[1] + 30]], [[before.length[1]]]
    for ranges, ratio in (late, after.background / before.background), (echo, 0.6 / 0.975):
        gain = cluttered.log_weights([HIDDEN], *ranges) - usual.log_weights([HIDDEN], *ranges)
        assert gain == pytest.approx(math.log(ratio), abs=0.05)


def test_endless_walls_are_traced_once_for_every_height():
    localizer = site()
    assert localizer._native.has_paths_for(
        localizer.replace(z=(0, 9), anchors=[(-80, 10, 3)])._native.plan()
    )


@pytest.mark.parametrize(
    ("position", "anchor", "message"),
    [((0, 0), 1, "anchor must"), ([(0, 0)], 0, "position must"), ((0, np.nan), 0, "position must")],
)
def test_bad_arguments(position, anchor, message):
    with pytest.raises(ValueError, match=message):
        site().paths(position, anchor)
