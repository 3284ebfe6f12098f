"""The picture of a posterior whose height is open, or whose anchors share a mast."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import firstpath as fp


def test_the_height_is_integrated_out():
    """The receiver is far from the middle of its range of heights."""
    anchors, place = np.array([(0, 0, 9), (8, 0, 0), (8, 6, 9), (0, 6, 0), (4, 9, 4)]), (2, 3, 1)
    site = fp.Localizer(anchors, 0.1, model=fp.BooleanModel(60, [20]), z=(0, 12), reach=40)
    ranges = np.linalg.norm(anchors - place, axis=1)
    image = fp.plot.posterior(Figure().add_subplot(), site, ranges, bounds=(1, 2.9, 3, 3.1))
    drawn = image.get_array()[30, ::20]

    x, z = np.meshgrid(1 + (np.arange(0, 600, 20) + 0.5) / 300, np.linspace(0, 12, 1201))
    points = np.column_stack([x.ravel(), np.full(x.size, 3 + 0.5 / 300), z.ravel()])
    summed = np.exp(site.log_weights(points, ranges)).reshape(x.shape).sum(axis=0)
    assert_allclose(drawn / drawn.max(), summed / summed.max(), atol=0.01)
    assert drawn.max() > 0.9


def test_a_masts_sectors_share_one_label():
    anchors = [(0, 0, 9), (0, 0, 9), (8, 6, 9), (0, 0, 8)]
    site = fp.Localizer(anchors, 0.1, model=fp.BooleanModel(60, [20]), reach=40)
    fp.plot.posterior(ax := Figure().add_subplot(), site, [10, 10, 12, 9], names="abcd")
    assert [label.get_text() for label in ax.texts] == ["a (+2)", "c"]
    with pytest.raises(TypeError, match="a fix's clock"):
        fp.plot.posterior(ax, site, [10, 10, 12, 9], clock="unknown")
