"""How anchors are chosen without a law of the first path."""

import numpy as np

WORST_DILUTION = 10.0  # past which a place is not served, however much worse it gets


def by_dilution(anchors, receivers, is_heard, count):
    """The least mean horizontal dilution of precision: greedily, and then by exchanges."""
    apart = receivers - anchors
    ways = (apart / np.linalg.norm(apart, axis=-1, keepdims=True))[..., :2] * is_heard[..., None]
    each = ways[..., :, None] * ways[..., None, :]

    def best_with(others):
        normal = each + each[:, others].sum(axis=1, keepdims=True) + 1e-6 * np.eye(2)
        dilution = np.sqrt(np.trace(np.linalg.inv(normal), axis1=-2, axis2=-1))
        # Among sets that serve nobody yet, the one that is heard most.
        costs = np.minimum(dilution, WORST_DILUTION).mean(axis=0) - 1e-6 * is_heard.mean(axis=0)
        costs[others] = np.inf
        return int(costs.argmin())

    chosen = []
    for _ in range(count):
        chosen.append(best_with(chosen))
    for _ in range(4 * count):
        chosen = [*chosen[1:], best_with(chosen[1:])]
    return chosen


def spread_evenly(anchors, count):
    """From the middle, each the farthest from those before it."""
    gaps = np.linalg.norm(anchors[:, np.newaxis, :2] - anchors[:, :2], axis=-1)
    chosen = [int(gaps.sum(axis=1).argmin())]
    while len(chosen) < count:
        chosen.append(int(gaps[chosen].min(axis=0).argmax()))
    return chosen
