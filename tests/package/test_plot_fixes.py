"""What `plot.posterior` and `plot.paths` draw, read back from the axes."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import firstpath as fp
from firstpath import plot


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


# A block hides the receiver at (0, 10) from the first anchor, between walls at y = 40 and y = −35.
SCENE = fp.Scene([box(-30, 0, -20, 20), box(-90, 40, 40, 50), box(-90, -45, 40, -35)])
ANCHORS = [(-80, 10), (30, -30), (40, 10), (-12, 26), (-15, -26)]
DIRECT = [50, 40, 20, 39]


@pytest.fixture(scope="module")
def site():
    return fp.Localizer(ANCHORS, 0.2, scene=SCENE, reach=200)


@pytest.fixture
def ax():
    return Figure().subplots()


def labelled(ax):
    return dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))


def pixels(image):
    """Each one's centre, and its value."""
    values, (left, right, bottom, top) = np.asarray(image.get_array()), image.get_extent()
    rows, columns = (np.indices(values.shape).reshape(2, -1).T + 0.5).T / np.c_[list(values.shape)]
    assert image.origin == "lower"
    return np.c_[left + columns * (right - left), bottom + rows * (top - bottom)], values.ravel()


def test_the_posterior_is_the_likelihood_over_its_peak(ax, site):
    ranges = [103, *np.add(DIRECT, 3)]
    image = plot.posterior(ax, site, ranges, clock=3, bounds=(-3, 8, 5, 12), names="abcde")
    places, values = pixels(image)
    logs = site.log_weights(places, ranges, clock=3)
    assert_allclose(values, np.exp(logs - logs.max()), rtol=0.01)
    assert_allclose(places[values.argmax()], (0, 10), atol=0.05)
    assert_allclose(labelled(ax)["fix"].get_xydata(), [(0, 10)], atol=0.05)
    assert (ax.get_xlim(), ax.get_ylim(), ax.get_aspect()) == ((-3, 5), (8, 12), 1)


@pytest.mark.parametrize(("bounds", "peaks"), [(None, [-40, 40]), ((-99, 0, 99, 99), [40])])
def test_both_modes_show_unless_the_bounds_rule_one_out(ax, bounds, peaks):
    model = fp.BooleanModel(60, [20])
    site = fp.Localizer([(0, 0), (60, 0)], 0.5, model=model, reach=80, bounds=bounds)
    places, values = pixels(plot.posterior(ax, site, [50, 50]))
    assert np.unique(places[values > 0.9].round(-1), axis=0).tolist() == [[30, y] for y in peaks]


@pytest.mark.parametrize(("length", "y"), [(100, 40), (math.hypot(80, 90), -35)])
def test_a_range_is_drawn_along_the_reflection_of_its_length(ax, site, length, y):
    found = plot.paths(ax, site, [length, *DIRECT])
    assert_allclose(found[0], [ANCHORS[0], (-40, y), (0, 10)], atol=0.1)
    assert_allclose(labelled(ax)["reflected"].get_xydata(), found[0])
    for index in range(1, 5):
        assert_allclose(found[index], [ANCHORS[index], (0, 10)], atol=0.1)


def test_two_bounces_along_a_street(ax):
    # The anchor's image in y = 40 and then in y = −35 is at (−80, −140).
    scene = fp.Scene([box(-60, 5, -56, 15), box(-90, 40, -50, 50), box(-30, -45, -20, -35)])
    site = fp.Localizer(ANCHORS, 0.2, scene=scene, reach=200)
    found = plot.paths(ax, site, [math.hypot(80, 150), *DIRECT])
    assert_allclose(found[0], [ANCHORS[0], (-64, 40), (-24, -35), (0, 10)], atol=0.1)


@pytest.mark.parametrize(
    ("length", "penetration", "kind", "turns"),
    [
        (math.hypot(50, 5) + math.hypot(30, 5), 0, "round a corner", [(-30, 15)]),
        (83, 1, "through walls", []),
    ],
)
def test_past_a_lone_building(ax, length, penetration, kind, turns):
    scene = fp.Scene([[(-30, 15), (-40, -30), (-25, -30)]])
    site = fp.Localizer(ANCHORS, 0.2, scene=scene, reach=100, penetration=penetration)
    found = plot.paths(ax, site, [length, *DIRECT])
    assert_allclose(found[0], [ANCHORS[0], *turns, (0, 10)], atol=0.1)
    assert kind in labelled(ax)


def test_a_range_with_no_path_is_marked_with_its_excess(ax, site):
    ranges = np.add([90, *DIRECT[:3], np.nan], 7)
    fix = site.locate(ranges, clock=7)
    assert (list(plot.paths(ax, site, ranges, fix)), fix.unexplained) == ([1, 2, 3], 1)
    assert_allclose(labelled(ax)["unexplained"].get_xydata(), [ANCHORS[0], (0, 10)], atol=0.1)
    assert ax.texts[0].get_text() == "+10.0 m"


def test_both_on_one_plan_draw_the_site_once(ax, site):
    plot.posterior(ax, site, [100, *DIRECT], names=["a", "b", "c", "d", "$e^$"])
    plot.paths(ax, site, [100, *DIRECT])
    assert sorted(ax.get_legend_handles_labels()[1]) == ["anchor", "direct", "fix", "reflected"]
    assert [name.get_text() for name in ax.texts] == ["a", "b", "c", "d", "$e^$"]
    assert [len(each.get_paths()) for each in ax.collections] == [3]
    ax.figure.draw_without_rendering()  # a name is no formula


def test_bad_input(ax, site):
    ranges, nothing = [100, *DIRECT], [None] * 5
    with pytest.raises(TypeError, match="localizer must be a Localizer"):
        plot.posterior(ax, SCENE, ranges)
    with pytest.raises(ValueError, match="names must be one for each of the 5 anchors, got 2"):
        plot.paths(ax, site, ranges, names=["a", "b"])
    with pytest.raises(ValueError, match="must have a measurement, got none"):
        plot.posterior(ax, site, nothing)
    with pytest.raises(ValueError, match="bounds must be finite, with xmin < xmax"):
        plot.posterior(ax, site, ranges, bounds=(0, 0, -1, 1))
    with pytest.raises(ValueError, match="fix must be of one epoch"):
        plot.paths(ax, site, ranges, site.locate([ranges, ranges]))
    with pytest.raises(ValueError, match="fix must be of one epoch in which something was heard"):
        plot.paths(ax, site, nothing)
    with pytest.raises(ValueError, match="localizer must have a scene"):
        plot.paths(ax, fp.Localizer(ANCHORS, 1, model=fp.BooleanModel(60, 20), reach=9), ranges)
