"""Predictions and choices of anchors, against what another tracer's simulated paths then give."""

import numpy as np
from city_data import CITIES, MISSING, Z, city, is_available, localizer, measured
from heights import ROUGH, built
from planning_peers import by_dilution, spread_evenly
from scipy.stats import spearmanr

import firstpath as fp
from firstpath._planning.network import subset

POINTS, WITHIN, DRAWS, SET_DRAWS, RANDOM_SETS = 400, 5.0, 12, 3, 4


def seen(site, data, anchors, draws):
    """By point and draw of the noise: the error with every range that these anchors give."""
    lengths = np.repeat(data.lengths[:POINTS, anchors], draws, axis=0)
    fixes = subset(site, anchors).locate(measured(lengths, np.random.default_rng(0)))
    misses = fixes.mean.reshape(POINTS, draws, 2) - data.truth[:POINTS, np.newaxis]
    return np.nan_to_num(np.linalg.norm(misses, axis=-1), nan=np.inf)


def predictions(site, data):
    count = len(site.anchors)
    for label, step in (f"{count} anchors", 1), ("every third anchor", 3):
        anchors = np.arange(0, count, step)
        accuracy = fp.predict_accuracy(subset(site, anchors), data.truth[:POINTS], seed=0)
        errors = seen(site, data, anchors, DRAWS)
        ours, theirs = accuracy.within(WITHIN).mean(), (errors <= WITHIN).mean()
        yield f"{label}, share within 5 m", f"{ours:.3f} less {theirs:.3f}: {ours - theirs:+.3f}"
        heard = np.isfinite(data.lengths[:POINTS, anchors]).sum(axis=1).mean()
        yield f"{label}, anchors heard", f"{accuracy.heard.mean():.2f} predicted, {heard:.2f} seen"
        ranks = [
            spearmanr(each, np.median(errors, axis=1))[0]
            for each in (accuracy.percentile(50), accuracy.bound)
        ]
        yield f"{label}, rank correlation", "{:.2f}; of the bound, {:.2f}".format(*ranks)


def choices(site, data, count, seeds):
    places, random = data.truth[:POINTS], np.random.default_rng(0)

    def share(anchors, draws=SET_DRAWS):
        return (seen(site, data, anchors, draws) <= WITHIN).mean()

    receivers = np.c_[places, np.full(POINTS, Z)][:, np.newaxis]
    in_reach = np.linalg.norm(places[:, np.newaxis] - site.anchors[:, :2], axis=-1) <= site.reach
    in_sight = in_reach & site.scene.trace(site.anchors, receivers).los
    ours = [share(fp.choose_anchors(site, count, places, within=WITHIN, seed=s)) for s in seeds]
    each = ", ".join(f"{value:.3f}" for value in ours)
    yield f"share within 5 m, {count} chosen", f"{np.mean(ours):.3f}; by seed, {each}"
    sets = {
        "by dilution of precision": by_dilution(site.anchors, receivers, in_reach, count),
        "by dilution, of links in sight": by_dilution(site.anchors, receivers, in_sight, count),
        "spread evenly": spread_evenly(site.anchors, count),
    }
    for label, anchors in sets.items():
        yield f"share within 5 m, {count} {label}", f"{share(anchors):.3f}"
    lots = [random.choice(len(site.anchors), count, replace=False) for _ in range(RANDOM_SETS)]
    yield f"share within 5 m, {count} at random", f"{np.mean([share(k, 1) for k in lots]):.3f}"


def rows():
    if not is_available():
        yield MISSING
        return
    for name in CITIES:
        street = localizer(name, "buildings_rough").replace(angle_std=None), city(name)
        for label, figure in (*predictions(*street), *choices(*street, 12, range(3))):
            yield f"{name}, {label}", figure
        rooftop = built(name, "rooftop", ROUGH)[0], city(name, "rooftop")
        for label, figure in (*predictions(*rooftop), *choices(*rooftop, 7, [0])):
            yield f"{name}, rooftop, {label}", figure
