"""Anchors that stand oddly to the map, and maps that are hard on beams."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import firstpath as fp
from scenes import box
from sites import BLOCKS, LAMPS, distances, first_paths, grid, town

HOUSE, ACROSS = box(0, 0, 30, 20), box(-40, -30, 70, -20)


def chance_direct(site, places):
    """The weight of its one anchor's direct path, from the density's peak."""
    peaks = site.log_weights(places, [0], los=[True], clock=-distances(site, places)[:, 0])
    return np.exp(peaks) * site.noise_std * math.sqrt(math.tau)


def lone(anchor, polygons, **options):
    return fp.Localizer([anchor], 1.0, scene=fp.Scene(polygons), **{"reach": 100} | options)


@pytest.mark.parametrize("map_error", [0, 0.5])
@pytest.mark.parametrize("anchor", [(15, 0.05), (15, 0.6), (15, 0), (0, 0), (0.03, 0.02)], ids=str)
def test_an_anchor_on_a_wall_sees_the_street_but_not_the_back(anchor, map_error):
    site = lone(anchor, [HOUSE, ACROSS], map_error=map_error)
    street = grid((0, -18, 50, -10), 2) if anchor[0] else grid((-30, -18, 0, -10), 2)
    assert chance_direct(site, street).min() > 0.85
    assert chance_direct(site, [(20, 35), (25, 24)]).max() < 0.01


def test_an_anchor_on_a_roof_is_named_and_sees_past_its_building():
    with pytest.warns(
        UserWarning, match="anchor 0 is deep inside a building, as on a roof"
    ) as caught:
        site = lone((15, 10), [HOUSE, ACROSS])
    assert caught[0].filename == __file__
    assert chance_direct(site, [(15, -10), (20, 35)]).min() > 0.85
    assert chance_direct(site, [(15, -40)]) < 0.01


def test_anchors_off_the_map_are_named():
    anchors = [(15, -5), (690e3, 5335e3), (690e3, 5336e3)]
    with pytest.warns(UserWarning, match="anchors 1, 2 is off the map.* same frame"):
        fp.Localizer(anchors, 1.0, scene=fp.Scene([HOUSE]), reach=50, map_error=0)


def test_on_an_empty_map_every_path_is_direct():
    site = fp.Localizer(LAMPS, 1.0, scene=fp.Scene([]), reach=160)
    fix = site.locate(distances(site, (25, 25)))
    assert_allclose(fix.mean, (25, 25), atol=0.2)
    assert fix.unexplained == 0


def test_indoors_and_out_of_reach_are_unlikely_but_possible():
    site = lone((15, -10), [HOUSE])
    places = np.array([(15, 10), (15, 30), (15, 150)])  # indoors, in the shadow, out of reach
    weights = site.log_weights(places, [0], clock=-distances(site, places)[:, 0] - 15)
    assert -14 < weights[2] < weights[1] - 1
    assert -14 < weights[0] < weights[1] - 1


def test_a_building_that_is_gone_costs_little():
    """The ranges are direct, though on the map most are not."""
    fix = town().locate(distances(town(), (-2, 20)))
    assert math.dist(fix.mode, (-2, 20)) < 2


@pytest.mark.parametrize("off", [0.5, 2.0])
def test_walls_that_are_off_by_the_map_error(off):
    random = np.random.default_rng(0)
    wrong = fp.Scene([block + random.normal(0, off, 2) for block in BLOCKS])
    site = fp.Localizer(LAMPS, 1.0, scene=wrong, z=1.5, reach=160, map_error=off)
    places = grid((-50, -50, 100, 100), 17)
    places = places[~town().scene.contains(places)]
    log = np.array([first_paths(town(), place) for place in places])
    heard = np.isfinite(log).sum(axis=1) >= 4
    misses = np.linalg.norm(site.locate(log[heard]).mean - places[heard], axis=1)
    assert len(misses) > 20
    assert np.quantile(misses, 0.8) < 1 + off


def tower(count):
    turns = np.arange(count) * math.tau / count
    return (20, 40) + 15 * np.column_stack([np.cos(turns), np.sin(turns)])


HARD = {
    "collinear": [box(x, 25, x + 5, 55) for x in range(0, 40, 5)],
    "overlapping": [box(0, 25, 40, 55)] * 3 + [box(10, 25, 30, 40)],
    "checkered": [box(0, 25, 20, 40), box(20, 40, 40, 55), box(20, 25, 40, 40 - 1e-9)],
    "slivers": [[(0, y), (40, y), (40, y + 1e-6)] for y in (25, 25.001, 30, 55)],
    "tower": [tower(1000)],
}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("map_error", [0, 0.5])
def test_hard_walls_block_and_reflect(name, map_error):
    """All have a wall through (20, 25) that faces the anchor."""
    site = lone((20, 5), HARD[name], map_error=map_error, reach=80, bounces=5)
    assert chance_direct(site, [(22, 70)]) < 0.01
    assert chance_direct(site, [(22, 12), (-20, 10)]).min() > 0.85
    echo, nothing = (site.log_weights([(20.3, 12)], [r], los=[False]) for r in (33, 26))
    assert echo > nothing + 1
    assert np.isfinite(site.log_weights(grid((-70, -80, 110, 90), 1), [40])).all()


def test_a_long_corridor_of_mirrors():
    corridor = [box(-5000, 2, 5000, 3), box(-5000, -3, 5000, -2)]
    site = lone((0, 0.3), corridor, reach=1000, bounces=5, map_error=0.1)
    assert chance_direct(site, [(x, 0) for x in (-900, -30, 200, 700)]).min() > 0.3
    assert chance_direct(site, [(300, 40)]) < 0.01


def test_a_map_error_widens_a_beam_as_a_lever_would():
    """The end of a mirror 8 m from the anchor casts an edge along y = 16 − x."""
    places = np.array([(70, -54 + aside) for aside in (-12, 6, 45)])
    lengths = np.linalg.norm(places - (0, 16), axis=1)

    def echoes(map_error):
        site = lone((0, 0), [box(-30, 8, 8, 12)], map_error=map_error, reach=150)
        return site.log_weights(places, [0], los=[False], clock=-lengths)

    inside, beside, far = echoes(0.5) - echoes(0)
    assert -1 < inside < 0 < 1 < beside
    assert far == pytest.approx(0, abs=0.05)
