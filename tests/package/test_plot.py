"""What the plots draw, read back from the axes."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import firstpath as fp
from firstpath import plot


@pytest.fixture
def ax():
    return Figure().subplots()


def labelled(ax):
    return dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))


def test_scene_with_its_rays(ax):
    # A wall at y = 3 and one at y = −5, with a small building between the ends.
    scene = fp.Scene.from_squares([[0, 5], [0, -7], [0, 0]], [4, 4, 1], 0)
    plot.scene(ax, scene, (-4, 0), (4, 0))
    lines = labelled(ax)
    assert_allclose(lines["first reflection"].get_xydata(), [[-4, 0], [0, 3], [4, 0]], atol=1e-12)
    assert_allclose(lines["later ones"].get_xydata()[1], [0, -5], atol=1e-12)
    assert "direct path, blocked" in lines
    assert len(ax.collections[0].get_paths()) == 3
    assert ax.get_ylim()[0] <= -9


def test_an_empty_scene_has_only_the_direct_path(ax):
    plot.scene(ax, fp.Scene([]), (0, 0), (1, 1))
    assert list(labelled(ax)) == ["direct path, clear", "base", "mobile"]


@pytest.mark.parametrize(
    "bias", [fp.baselines.asymptotic_exponential(fp.BooleanModel(500, 10)), stats.expon(scale=100)]
)
def test_bias_of_a_distribution(ax, bias):
    x, y = plot.bias(ax, bias).get_data()
    assert_allclose(x[-1], 100 * math.log(100))
    assert_allclose(y, np.exp(-x / 100) / 100)
    x, y = plot.bias(ax, bias, cumulative=True, upto=50, label="cdf").get_data()
    assert_allclose(y, -np.expm1(-x / 100))
    assert (x[-1], list(labelled(ax))) == (50, ["cdf"])


def test_bias_of_samples_leaves_out_missing_paths(ax):
    samples = np.append(np.arange(0.5, 1200), [math.inf] * 500)
    assert_allclose(plot.bias(ax, samples, upto=600).get_ydata(), 1 / 1200)
    x, y = plot.bias(ax, samples, cumulative=True, upto=500).get_data()
    assert_allclose(y, x / 1200)


@pytest.mark.parametrize(("projection", "turn"), [(None, 360), ("polar", math.tau)])
def test_aoa_of_a_distribution_with_its_beams(projection, turn):
    ax, aoa = Figure().add_subplot(projection=projection), fp.baselines.elliptical_aoa(300, 500)
    x, y = plot.aoa(ax, aoa, sweep=fp.beam_sweep(aoa, 4)).get_data()
    assert_allclose(y, 0.8**3 / math.tau / (1 + 0.6 * np.cos(x / turn * math.tau)) ** 2)
    best = next(shade for label, shade in labelled(ax).items() if label.startswith("beam 1"))
    edges = best.get_paths()[0].vertices[:, 0]
    assert_allclose([edges.min(), edges.max()], [3 / 8 * turn, 5 / 8 * turn])


def test_aoa_of_samples(ax):
    samples = np.append((np.arange(1200) + 0.5) * math.tau / 1200 - math.pi, math.nan)
    assert_allclose(plot.aoa(ax, samples).get_ydata(), 1 / math.tau)


def test_atoms_are_stems_with_their_probability(ax):
    plot.aoa(ax, fp.Link(fp.BooleanModel(100, 20, 0), 200, blocking="none").aoa_given(400))
    assert_allclose([text.xy[0] for text in ax.texts], [0, 120, 180, 240])
    assert [text.get_text() for text in ax.texts] == ["23%", "27%", "23%", "27%"]  # √3 to 2


def test_bad_input(ax):
    with pytest.raises(TypeError, match="ax must be Matplotlib axes"):
        plot.bias(stats.expon(), ax)
    with pytest.raises(ValueError, match="bias must have a finite sample, got none among 1"):
        plot.bias(ax, [math.inf])
    with pytest.raises(ValueError, match="upto must be positive and finite, got -1"):
        plot.bias(ax, stats.expon(), upto=-1)
    with pytest.raises(TypeError, match=r"sweep must be .* got 16"):
        plot.aoa(ax, [1.0], sweep=16)
    with pytest.raises(TypeError, match="scene must be a Scene"):
        plot.scene(ax, [])
    with pytest.raises(TypeError, match="both base and mobile"):
        plot.scene(ax, fp.Scene([]), (0, 0))
