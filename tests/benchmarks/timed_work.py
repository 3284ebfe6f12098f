"""What the localizer's benchmark times. It takes plain data, so an earlier release can run it."""

import pickle
import time
import warnings
from functools import partial

import numpy as np
from scipy import optimize, stats
from timing import cpu_seconds, keep_temporaries, side_by_side

import firstpath as fp

NOISE, Z, ANGLE_STD = 1.5, 1.5, np.radians(5)
UNIFORM = fp.BooleanModel(60, [10, 20, 30, 40])
ORIENTED = fp.BooleanModel(60, [10, 20, 30, 40], range(10, 90, 10))
built = {}
by_turns = partial(side_by_side, clock=time.thread_time)  # all of it runs on one thread


def build(anchors, polygons=None, options=None):
    """Makes the localizer that the rest use. Returns its seconds of CPU and its megabytes."""
    keep_temporaries()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a rough map swallows some anchors
        options = options or ({"scene": fp.Scene(polygons)} if polygons else {"model": ORIENTED})
        built["site"], seconds = cpu_seconds(
            fp.Localizer, anchors, NOISE, z=Z, angle_std=ANGLE_STD, **options
        )
    return seconds, len(pickle.dumps(built["site"])) / 1e6


def gaussian(particles, anchors, ranges):
    dx, dy = particles[:, :1] - anchors[:, 0], particles[:, 1:] - anchors[:, 1]
    error = ranges - np.sqrt(dx * dx + dy * dy + (Z - anchors[:, 2]) ** 2)
    return np.einsum("ij,ij->i", error, error) * (-0.5 / NOISE**2)


def updates(epochs, count, spread):
    """Seconds for the Gaussian, `log_weights`, that with angles, and `gradient` if there is one."""
    site, random, times = built["site"], np.random.default_rng(0), []
    for truth, ranges, angles in epochs:
        particles, heard = random.normal(truth, spread, (count, 2)), np.isfinite(ranges)
        ours = partial(site.log_weights, particles, ranges)
        calls = [partial(gaussian, particles, site.anchors[heard], ranges[heard]), ours]
        calls.append(partial(ours, angles=angles))
        if hasattr(site, "gradient"):
            calls.append(partial(site.gradient, particles, ranges))
        times.append(by_turns(*calls, repeat=12))
    return np.mean(times, axis=0)


def least_squares(anchors, ranges):
    for epoch in ranges:
        heard = np.isfinite(epoch)
        places, lengths = anchors[heard], epoch[heard]
        optimize.least_squares(
            lambda p, a=places, r=lengths: np.linalg.norm(a - (*p, Z), axis=1) - r,
            places[:, :2].mean(axis=0),
            loss="cauchy",
            f_scale=NOISE,
        )


def fixes(four, five):
    """Seconds a fix: of four ranges, of SciPy's, and of five with a known clock and without."""
    locate = partial(built["site"].locate, workers=1)
    calls = [partial(locate, four), partial(least_squares, built["site"].anchors, four)]
    calls += [partial(locate, five), partial(locate, five, clock="unknown")]
    return np.divide(by_turns(*calls, repeat=2), len(four))


def steps(site, walks, clock=0.0):
    """The seconds of CPU of every update but each walk's first."""
    times = []
    for walk in walks:
        tracker, ticks = fp.Tracker(site, particles=2000, clock=clock, seed=0), []
        for second, ranges in enumerate(walk):
            tracker.update(second, ranges)
            ticks.append(time.thread_time())
        times.extend(np.diff(ticks))
    return times


def tracks(walks):
    """The median update, with a known clock and without."""
    return [np.median(steps(built["site"], walks, clock)) for clock in (0.0, "unknown")]


def crowds():
    """The median update with 40 anchors and with 10,000, of which the same eight are heard."""
    random = np.random.default_rng(0)
    anchors = np.vstack([random.uniform(-100, 100, (40, 2)), random.uniform(-5e3, 5e3, (9960, 2))])
    heard = random.normal(np.hypot(*anchors[:8].T), NOISE, (300, 8))
    medians = []
    for count in 40, 10_000:
        walk = [dict(enumerate(ranges)) for ranges in heard]
        if not hasattr(fp.Tracker, "predict"):  # 0.2.0 takes no mapping
            walk = np.pad(heard, ((0, 0), (0, count - 8)), constant_values=np.nan)
        medians.append(
            np.median(steps(fp.Localizer(anchors[:count], NOISE, model=UNIFORM), [walk]))
        )
    return medians


def link_table(count=1_000_000):
    """Seconds a link for `logpdf`, freezing included, and for SciPy's gamma."""
    random, table = np.random.default_rng(0), fp.LinkTable(UNIFORM, los="blocked")
    links = random.uniform(20, 400, count), random.uniform(0, 2 * np.pi, count)
    bias = table.bias(*links)
    x, shapes, scales = (
        bias.rvs(seed=random),
        bias.mean() ** 2 / bias.var(),
        bias.var() / bias.mean(),
    )
    calls = (
        lambda: table.bias(*links).logpdf(x),
        lambda: stats.gamma(shapes, scale=scales).logpdf(x),
    )
    return np.divide(by_turns(*calls), count)


def range_likelihood():
    """Seconds a pair for an oriented update, with particles spread by 10 m and by 200 m."""
    likelihood, random = fp.RangeLikelihood(ORIENTED, NOISE), np.random.default_rng(0)
    anchors = random.uniform(-300, 300, (8, 2))
    ranges = likelihood.sample(np.hypot(*anchors.T), seed=random)
    clouds = [random.normal(0, spread, (10_000, 2)) for spread in (10, 200)]
    calls = [partial(likelihood.log_weights, cloud, anchors, ranges) for cloud in clouds]
    return np.divide(by_turns(*calls, repeat=100), 80_000)
