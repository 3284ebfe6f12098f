"""What a radio adds to the paths: its scale, its way through walls, its sectors and its doubts."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import firstpath as fp
from drawn_sites import Z, drawn
from sites import BLOCKS, LAMPS

CROSS = np.array([(10, 0), (-10, 0), (0, 10), (0, -10)])
CLEAR = {"sight_distance": 1e6, "penetration": 1}
WALLS = {"sight_distance": 30, "penetration": 1, "penetration_bias": 0.5, "penetration_slope": 0.1}
PLAN = {"wall_bias": 0.7, "wall_opacity": 0.4, **WALLS}
SLAB = fp.Scene([[(4, -9), (6, -9), (6, 9), (4, 9)]])


def late_density(error, distance, solid):
    clear, delay = np.exp(-distance / 30 - 0.4 * solid), 0.5 + 0.1 * distance + 0.7 * solid
    late = stats.exponnorm.pdf(error, delay / 0.2, scale=0.2)
    inliers = clear * stats.norm.pdf(error, scale=0.2) + (1 - clear) * late
    return 0.999 * inliers + 0.001 * stats.cauchy.pdf(error, scale=100)


@pytest.mark.parametrize(("place", "solid"), [((3, 0), 0), ((8, 0), 2), ((8, 6), 2.5)])
@pytest.mark.parametrize("scale", [1, 1.3])
def test_the_density_through_a_floor_plan(place, solid, scale):
    """The depth is read at the nearest node of a grid of 0.14 m, which costs up to 0.03 nats."""
    site = fp.Localizer([(0, 0)], 0.2, scene=SLAB, offsets=2, range_scale=scale, **PLAN)
    distance, errors = np.hypot(*place), np.array([-0.3, 0, 0.4, 3, 12])
    ours = [site.log_weights([place], [2 + scale * (distance + e)])[0] for e in errors]
    assert_allclose(ours, np.log(late_density(errors, distance, solid) / scale), atol=0.03)
    clear = np.exp(-distance / 30 - 0.4 * solid)
    assert site.paths(place, 0).chance[0] == pytest.approx(clear, rel=0.02)
    drawn_errors = (site.sample(np.tile(place, (20_000, 1)), seed=0) - 2) / scale - distance
    late = (1 - clear) * np.exp(-2 / (0.5 + 0.1 * distance + 0.7 * solid))
    assert (drawn_errors > 2).mean() == pytest.approx(late, abs=0.01)


def test_walls_round_a_hall_leave_it_open():
    outer, inner = (np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * w for w in (12, 11))
    ring = {"type": "Polygon", "coordinates": [outer.tolist(), inner.tolist()]}
    hall = fp.read_footprints(ring, crs="local")
    inside, bare = (fp.Localizer(CROSS, 0.2, scene=each, **PLAN) for each in (hall, None))
    places = np.random.default_rng(0).uniform(-10, 10, (50, 2))
    assert_allclose(inside.log_weights(places, [9] * 4), bare.log_weights(places, [9] * 4))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sight_distance": 30}, "penetration must be 1 with a sight_distance"),
        ({"scene": SLAB, "wall_bias": 1}, "need a sight_distance"),
        ({**CLEAR, "sight_distance": [30, None, 30, 30]}, "sight_distance must"),
        ({**CLEAR, "range_scale": 0}, "range_scale must"),
        ({**CLEAR, "z": (3, 1)}, "z must be"),
        ({**CLEAR, "calibration_errors": np.zeros((2, 3, 4))}, r"shape \(K, 4, 4\)"),
    ],
)
def test_settings_that_make_no_sense(settings, message):
    with pytest.raises(ValueError, match=message):
        fp.Localizer(CROSS, 0.2, **settings)


def test_a_masts_sectors_share_their_bias():
    log, random = drawn(0, epochs=300, noise=0.2, blocked=0.5), np.random.default_rng(1)
    sectors = log.ranges.repeat(3, axis=1) + random.normal(0, 0.05, (300, 18))
    law = {"sight_distance": 18, "penetration": 1, "penetration_bias": 3}
    site = fp.Localizer(log.anchors.repeat(3, axis=0), 0.2, z=Z, reach=60, **law)
    assert log.outcome(site.locate(sectors))[1] > 0.85


def test_a_calibrations_errors_widen_a_fix_as_least_squares_would():
    """Between two opposite anchors, a fix moves by half the difference of their errors."""
    plain = fp.Localizer(CROSS, 0.1, **CLEAR)
    errors = np.zeros((3, 4, 4))
    errors[0, :, 0] = 5  # a common offset, which moves nothing in the middle
    errors[1, 0, 0] = 0.6
    errors[2, :, 3] = 0.4  # all the anchors along y
    doubtful = plain.replace(calibration_errors=errors, offset_error=[0, 0, 0.2, 0.2])
    before, after = (each.locate([10] * 4).covariance for each in (plain, doubtful))
    assert_allclose(after - before, np.diag([0.3**2, 0.4**2 + 2 * 0.1**2]), atol=2e-3)


def test_replace_gives_what_a_new_localizer_does():
    scene, ranges = fp.Scene(BLOCKS), [60, 70, 80, 50, 90, 40]
    places = np.random.default_rng(0).uniform(-50, 100, (200, 2))
    site = fp.Localizer(LAMPS, 1.0, scene=scene, reach=80)
    for change in {"offsets": 2.0, "clutter": 0.2}, {"map_error": 1.0}, {"anchors": LAMPS[::-1]}:
        new = fp.Localizer(
            **{"anchors": LAMPS, "noise_std": 1.0, "reach": 80} | change, scene=scene
        )
        assert_array_equal(*(s.log_weights(places, ranges) for s in (site.replace(**change), new)))
    with pytest.raises(TypeError, match="got 'noise'"):
        site.replace(noise=1)


def test_a_shift_moves_the_map_and_not_the_fixes():
    shift, scene = np.array([7.0, -3.0]), fp.Scene(BLOCKS)
    moved = fp.Scene([ring - shift for ring in scene.polygons])
    true = fp.Localizer(LAMPS, 1.0, scene=scene, reach=80)
    ranges = true.sample([25, 25], seed=0)
    site = fp.Localizer(LAMPS, 1.0, scene=moved, reach=80, map_shift=shift)
    assert_allclose(site.locate(ranges).mean, true.locate(ranges).mean, atol=0.02)


def test_the_file_keeps_every_setting():
    given = {"z": (0, 3), "range_scale": 1.02, "map_shift": (1, 2), "frequency": 6.5e9, **PLAN}
    given |= {"margin_db": 30, "clutter": 0.1, "offset_error": 0.2}
    given["calibration_errors"] = np.arange(32.0).reshape(2, 4, 4) / 100
    site = pickle.loads(pickle.dumps(fp.Localizer(CROSS, 0.2, scene=SLAB, **given)))
    for name, value in given.items():
        assert_array_equal(getattr(site, name), value)


def test_a_floor_plan_is_not_traced_under_a_progress_bar(capsys):
    fp.Localizer(CROSS, 0.2, scene=SLAB, progress=True, **PLAN)
    assert "tracing" not in capsys.readouterr().err
    fp.Localizer(CROSS, 0.2, scene=SLAB, reach=30, progress=True)
    assert "tracing" in capsys.readouterr().err
