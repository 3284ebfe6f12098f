"""A guard of accuracy that needs no outside data: errors in a small town must stay as recorded.

The truth is simulated by the exact tracer, which knows the line of sight and two reflections, and
the localizer has a map whose buildings are shifted and whose heights are wrong.
"""

import numpy as np
import pytest

import firstpath as fp
from scenes import box

NOISE = 1.0
# The mean error in metres of four ranges, and of all. A change may make neither a tenth worse.
RECORDED = {"endless": (1.94, 1.53), "heights": (1.95, 1.12)}


def town(random):
    corners = 44 * np.array(list(np.ndindex(5, 5))) + random.uniform(4, 10, (25, 2))
    blocks = [np.array(box(*low, *(low + random.uniform(18, 30, 2)))) for low in corners]
    crossings = random.permutation(list(np.ndindex(6, 6)))[:14]
    return blocks, random.uniform(6, 24, 25), 44 * crossings + random.uniform(-3, 3, (14, 2))


@pytest.mark.parametrize("kind", RECORDED)
def test_errors_stay_as_recorded(kind):
    random = np.random.default_rng(0)
    blocks, heights, places = town(random)
    heights = heights + (np.inf if kind == "endless" else 0)
    anchors = np.c_[places, random.uniform(5, 35, len(places))]
    scene = fp.Scene(blocks, heights=heights)
    truth = np.c_[random.uniform(0, 220, (400, 2)), np.full(400, 1.5)]
    truth = truth[~scene.contains(truth), np.newaxis]
    traced, straight = (
        scene.trace(anchors, truth, bounces=2),
        np.linalg.norm(anchors - truth, axis=-1),
    )
    lengths = np.where(traced.los, straight, traced.path_length)
    ranges = np.where((lengths < 300) & (straight < 150), random.normal(lengths, NOISE), np.nan)
    is_heard = np.isfinite(ranges).sum(axis=1) >= 4
    truth, ranges = truth[is_heard, 0, :2], ranges[is_heard]

    shifted = [block + random.normal(0, 0.5, 2) for block in blocks]
    rough = fp.Scene(shifted, heights=heights + random.normal(0, 1, 25))
    site = fp.Localizer(anchors, NOISE, scene=rough, z=1.5, reach=150, bounces=2)
    four = np.where(np.isfinite(ranges).cumsum(axis=1) <= 4, ranges, np.nan)
    errors = [np.linalg.norm(site.locate(r).mean - truth, axis=1).mean() for r in (four, ranges)]
    assert len(truth) > 80
    assert (errors < 1.1 * np.array(RECORDED[kind])).all(), errors
