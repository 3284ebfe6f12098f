import math

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import firstpath as fp
from firstpath._scene.buildings import Buildings
from firstpath.plot._plan import draw_site
from scenes import box


def drawn(scene, *ends):
    """The axes, and the brightness of the picture at a place."""
    canvas = FigureCanvasAgg(Figure())
    fp.plot.scene(ax := canvas.figure.add_subplot(), scene, *ends)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3].mean(axis=-1).T
    return ax, lambda *place: pixels[tuple(ax.transData.transform(place).astype(int))]


def test_taller_is_darker_and_on_top_and_a_courtyard_is_open():
    block = box(0, 0, 30, 30)
    parts = [[box(0, 0, 8, 8)], [block, box(10, 10, 20, 20)], [box(22, 22, 30, 30)]]
    scene = fp.Scene([block])._with_buildings(Buildings.of(parts, [25, 10, math.inf]))
    ax, brightness = drawn(scene)
    assert 255 == brightness(15, 15) > brightness(25, 5) > brightness(4, 4) > brightness(26, 26)
    (key,) = ax.child_axes
    assert (key.get_xlim(), key.get_ylabel()) == ((10, 25), "height (m)")


@pytest.mark.parametrize("heights", [None, 12])
def test_one_height_needs_no_key(heights):
    ax, brightness = drawn(fp.Scene([box(0, 0, 4, 4), box(6, 0, 9, 4)], heights=heights))
    assert not ax.child_axes
    assert brightness(2, 2) == brightness(8, 2) < brightness(5, 2)


def test_a_link_in_3d_is_drawn_from_above():
    scene = fp.Scene([box(-10, 4, 10, 6), box(-1, -1, 1, 1)], heights=[20, 3])
    ax, _ = drawn(scene, (-3, 0, 25), (3, 0, 1))
    lines = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert lines["first reflection"] == [[-3, 0], [0, 4], [3, 0]]
    assert lines["direct path, clear"] == [[-3, 0], [3, 0]]


def test_a_localizers_buildings_are_drawn_in_the_anchors_frame():
    scene, ax = fp.Scene([box(0, 0, 4, 4)]), Figure().add_subplot()
    site = fp.Localizer([(-9, 0)], 0.5, scene=scene, reach=30, map_shift=(2, -1))
    draw_site(ax, site, None, (-10, -10, 10, 10))
    assert ax.collections[0].get_paths()[0].get_extents().bounds == (2, -1, 4, 4)
