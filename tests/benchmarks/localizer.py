"""The speed of a Localizer and a Tracker on one thread, beside an earlier release's."""

from functools import partial

import city_data
import numpy as np
import timed_work as work
from city_data import CITIES
from earlier import both_releases

import firstpath as fp

CLOUDS = ((10_000, 10), (500, 10), (10_000, 150))  # particles, and their spread
ROOFTOP = {"frequency": 3.5e9, "margin_db": 43, "reach": 500}
WITH_HEIGHTS = (
    ("streets with heights", ".", "buildings_rough", {}),
    ("from roofs", "rooftop", "buildings_3d_rough", ROOFTOP),
)


class Releases:
    """Rows of a ratio and its two times, here and in the earlier release."""

    def __init__(self, run, version):
        self.run, self.version = run, version

    def row(self, label, results, top, bottom, unit="ms", scale=1e3):
        texts = [
            f"{times[top] / times[bottom]:.2f}× "
            f"({times[top] * scale:.3g} {unit} over {times[bottom] * scale:.3g} {unit})"
            for times in results
            if top < len(times)
        ]
        return label, f"; {self.version}: ".join(texts)


def cut_to_eight(lengths):
    return np.where(np.isfinite(lengths).cumsum(axis=-1) <= 8, lengths, np.nan)


def epochs_of_eight(data, count=10):
    """The truth, ranges and angles of the first epochs that hear eight anchors, cut to eight."""
    chosen = np.flatnonzero(np.isfinite(data.lengths).sum(axis=1) >= 8)[:count]
    ranges = cut_to_eight(data.lengths[chosen])
    return list(zip(data.truth[chosen, :2], ranges, data.angles[chosen] + 0 * ranges, strict=True))


def weighing(releases, name, data):
    for count, spread in CLOUDS:
        results = releases.run(work.updates, epochs_of_eight(data), count, spread)
        row = partial(releases.row, results=results, unit="ns a pair", scale=1e9 / count / 8)
        cloud = f"{count:,} particles spread by {spread} m"
        yield row(f"{name}: `log_weights` over the Gaussian, {cloud}", top=1, bottom=0)
        if (count, spread) == CLOUDS[0]:
            yield row(f"{name}: with angles over without", top=2, bottom=1)
            yield row(f"{name}: `gradient` over `log_weights`", top=3, bottom=1)


def locating(releases, name):
    four = city_data.epochs(name, "rough")[1][:100]
    five = city_data.epochs(name, "clock", greatest_clock=0)[1][:100]
    results = releases.run(work.fixes, four, five)
    yield releases.row(f"{name}: `locate` of four ranges over `least_squares`", results, 0, 1)
    yield releases.row(f"{name}: `locate` of five, an unknown clock over a known", results, 3, 2)


def tracking(releases, name, data):
    measured = city_data.measured(cut_to_eight(data.lengths), np.random.default_rng(0))
    full = [measured[data.walk == number] for number in range(data.walk.max() + 1)]
    label = f"{name}: `Tracker.update`, an unknown clock over a known"
    yield releases.row(label, releases.run(work.tracks, full), 1, 0)


def building(releases, name, anchors, *surroundings):
    texts = [
        f"{seconds / len(anchors):.2f} s of CPU, {size / len(anchors):.1f} MB"
        for seconds, size in releases.run(work.build, anchors, *surroundings)
    ]
    return f"{name}: building an anchor", f"; {releases.version}: ".join(texts)


def growing(name, data, scene):
    truth, ranges, _ = epochs_of_eight(data)[0]
    heard = np.flatnonzero(np.isfinite(ranges))[:4]
    shifts = np.subtract(scene.bounds[2:], scene.bounds[:2]) * list(np.ndindex(5, 2))
    particles, costs, calls = np.random.default_rng(0).normal(truth, 10, (10_000, 2)), [], []
    for tiles in shifts[:1], shifts:
        anchors = np.vstack([data.anchors[heard] + np.append(shift, 0) for shift in tiles])
        costs.append(work.build(anchors, [p + shift for shift in tiles for p in scene.polygons]))
        padded = np.pad(ranges[heard], (0, len(anchors) - len(heard)), constant_values=np.nan)
        calls.append(partial(work.built["site"].log_weights, particles, padded))
    (longer, larger), (once, tenfold) = np.divide(*costs[::-1]), work.by_turns(*calls, repeat=50)
    return (
        f"{name}: ten times the anchors on ten times the map",
        f"{longer:.1f}× the build, {larger:.1f}× the file, {tenfold / once:.2f}× the update",
    )


def in_cities(releases):
    for name in CITIES:
        data, scene = city_data.city(name), city_data.scene(name, "buildings_rough")
        yield building(releases, name, data.anchors, list(scene.polygons))
        yield from weighing(releases, name, data)
        yield from locating(releases, name)
        yield from tracking(releases, name, data)
    releases.run(work.build, data.anchors)
    yield from weighing(releases, "an oriented model", data)

    name = CITIES[0]
    yield growing(name, city_data.city(name), city_data.scene(name, "buildings_rough"))
    alone = Releases(lambda function, *arguments: [function(*arguments)], None)  # it needs heights
    for name in CITIES:
        for label, folder, file, radio in WITH_HEIGHTS:
            data, options = city_data.city(name, folder), {"scene": city_data.scene(name, file)}
            yield building(alone, f"{name}, {label}", data.anchors, None, radio | options)
            yield from weighing(alone, f"{name}, {label}", data)


def elsewhere(releases):
    town = fp.BooleanModel(200, [15, 25, 35]).sample_scene((-700, -700, 700, 700), seed=0)
    places = np.random.default_rng(0).uniform(-100, 100, (4, 2))
    yield building(releases, "detached houses", places[~town.contains(places)], list(town.polygons))
    label = "`Tracker.update` of eight ranges, with 10,000 anchors over 40"
    yield releases.row(label, releases.run(work.crowds), 1, 0)
    label = "SciPy's gamma over a uniform `LinkTable`, `logpdf`"
    yield releases.row(label, releases.run(work.link_table), 1, 0, "ns a link", 1e9)
    own, *earlier = releases.run(work.range_likelihood)
    for k, spread in enumerate((10, 200)):
        text = f"{own[k] * 1e9:.1f} ns a pair"
        for times in earlier:
            text += f"; {own[k] / times[k]:.2f}× the {times[k] * 1e9:.1f} ns of {releases.version}"
        yield f"an oriented `RangeLikelihood`, particles spread by {spread} m", text


def rows():
    with both_releases() as (run, version):
        releases = Releases(run, version)
        yield from in_cities(releases) if city_data.is_available() else [city_data.MISSING]
        yield from elsewhere(releases)
