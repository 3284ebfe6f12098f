"""One filter update of 10,000 particles by 8 anchors, beside hand-written NumPy."""

import pickle
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from peers import exponential_mixture
from timing import keep_temporaries, side_by_side

import firstpath as fp
from native import build_examples, run

NOISE, PARTICLES, FEW, ANCHORS = 1.5, 10_000, 300, 8
MODELS = {
    "uniform": fp.BooleanModel(60, [10, 20, 30, 40]),
    "oriented": fp.BooleanModel(60, [10, 20, 30, 40], range(10, 90, 10)),
}


def errors(particles, anchors, ranges):
    dx, dy = particles[:, :1] - anchors[:, 0], particles[:, 1:] - anchors[:, 1]
    return ranges - np.sqrt(dx * dx + dy * dy)


def gaussian(*epoch):
    error = errors(*epoch)
    return np.einsum("ij,ij->i", error, error) * (-0.5 / NOISE**2)


def mixture(*epoch):
    return exponential_mixture(errors(*epoch), NOISE, 0.7, 150.0).sum(axis=1)


def epoch_of(likelihood, particles, spread):
    """A user at the origin, with anchors up to 300 m off in x and y."""
    random = np.random.default_rng(0)
    anchors = random.uniform(-300, 300, (ANCHORS, 2))
    ranges = likelihood.sample(np.hypot(*anchors.T), seed=random)
    return random.normal(0, spread, (particles, 2)), anchors, ranges


def small_clouds(name, likelihood):
    """Beside a Localizer, which reads the same table in single precision."""
    particles, *level = epoch_of(likelihood, FEW, 10)
    heights = np.linspace(5, 30, ANCHORS)
    raised = np.column_stack([level[0], heights]), np.hypot(level[1], heights)
    for label, (anchors, ranges) in ("", level), (" with heights", raised):
        site = fp.Localizer(anchors, NOISE, model=likelihood.model, reach=1000)
        own, single = side_by_side(
            partial(likelihood.log_weights, particles, anchors, ranges),
            partial(site.log_weights, particles, ranges),
            repeat=300,
        )
        own, single = (each / FEW / ANCHORS * 1e9 for each in (own, single))
        measured = f"{own:.1f} ns a pair; a `Localizer` takes {single:.1f} ns"
        yield f"{name}: {FEW} particles{label}", measured


def latencies(update, count=10_000):
    clock = np.empty(count + 1)
    for i in range(count):
        clock[i] = time.perf_counter()
        update()
    clock[count] = time.perf_counter()
    return np.quantile(np.diff(clock), [0.5, 0.999]) * 1e3


def native_latency():
    """That of the C++ example, which also has 10,000 particles and 8 anchors."""
    with tempfile.TemporaryDirectory() as folder:
        return (
            run(build_examples(Path(folder), fp.get_cmake_dir()) / "particle_filter", "10000")
            .split("latency: ")[1]
            .strip()
        )


def rows():
    keep_temporaries()
    for name, model in MODELS.items():
        wall, processor = time.perf_counter(), time.process_time()
        likelihood = fp.RangeLikelihood(model, NOISE)
        wall, processor = time.perf_counter() - wall, time.process_time() - processor
        size = len(pickle.dumps(likelihood)) / 1e6
        yield f"{name}: build", f"{wall:.2f} s ({processor:.2f} s of CPU), {size:.1f} MB"

        for cloud, spread in (("tracking", 10), ("lost", 200)):
            epoch = epoch_of(likelihood, PARTICLES, spread)
            calls = (likelihood.log_weights, gaussian, mixture)
            own, plain, mixed = side_by_side(*(partial(c, *epoch) for c in calls), repeat=100)
            yield (
                f"{name}: {cloud}, particles spread by {spread} m",
                f"{own / PARTICLES / ANCHORS * 1e9:.1f} ns a pair; {mixed / own:.1f}× as fast as "
                f"the mixture, {own / plain:.2f}× the Gaussian's time",
            )

        yield from small_clouds(name, likelihood)

        small, large = (epoch_of(likelihood, n, 10) for n in (PARTICLES, 10 * PARTICLES))
        median, worst = latencies(partial(likelihood.log_weights, *small, out=np.empty(PARTICLES)))
        yield f"{name}: latency", f"median {median:.2f} ms, 99.9th percentile {worst:.2f} ms"
        once, tenfold = side_by_side(*(partial(likelihood.log_weights, *e) for e in (small, large)))
        tracemalloc.start()
        result = likelihood.log_weights(*large)
        extra = tracemalloc.get_traced_memory()[1] - result.nbytes
        tracemalloc.stop()
        measured = f"{tenfold / once:.1f}× the time, {extra} bytes beyond the result"
        yield f"{name}: ten times the particles", measured
    yield "uniform: latency from C++", native_latency()
