"""What predicting and choosing cost once the tables are built, and how that grows with the site."""

import numpy as np
from city_data import CITIES, NOISE, Z, city, is_available, localizer
from timing import cpu_seconds

import firstpath as fp
from firstpath._planning.area import Area, outline_of
from planning import WITHIN

HOW = {"seed": 0, "workers": 1}


def area_of(scene, bounds):
    return Area(outline_of(np.empty((0, 2)), scene, 0, bounds), scene, Z, False, (0, 0))


def places_in(area, count):
    return np.random.default_rng(0).permutation(area.grid(area.spacing(1.2 * count)))[:count]


def on_walls(area, count, **options):
    anchors = np.pad(area.mounts(count), ((0, 0), (0, 1)), constant_values=6)
    return fp.Localizer(anchors, NOISE, scene=area.scene, z=Z, **options)


def timings(name):
    site, truth = localizer(name, "buildings_rough").replace(angle_std=None), city(name).truth
    bounds = (*truth.min(axis=0), *truth.max(axis=0))
    places = places_in(area_of(site.scene, bounds), 10_000)
    _, seconds = cpu_seconds(fp.predict_accuracy, site, places, **HOW)
    yield f"predicting at {len(places):,} places", f"{seconds:.0f} s of CPU"
    if name == CITIES[0]:  # with endless walls, whose tables are five times as quick to build
        site = on_walls(area_of(fp.Scene(site.scene.polygons), bounds), 200)
        _, seconds = cpu_seconds(fp.choose_anchors, site, 20, places, within=WITHIN, **HOW)
        yield "choosing 20 anchors of 200 for them, endless walls", f"{seconds:.0f} s of CPU"


def scaling():
    """Of a random city, wide enough that few places see its edge."""
    times = []
    for factor in 1, 10:
        bounds = np.array([-200, -200, 200, 200]) * np.sqrt(factor)
        area = area_of(fp.BooleanModel(500, [30]).sample_scene(bounds, seed=0), bounds)
        site, places = on_walls(area, 25 * factor, reach=100), places_in(area, 8000 * factor)
        _, predicting = cpu_seconds(fp.predict_accuracy, site, places[: 300 * factor], **HOW)
        _, choosing = cpu_seconds(fp.choose_anchors, site, 8 * factor, places, within=WITHIN, **HOW)
        times.append((predicting, choosing))
    for label, small, large in zip(("predicting", "choosing"), *times, strict=True):
        yield f"{label}, ten times the area and anchors", f"{large / small:.1f} times {small:.1f} s"


def rows():
    yield from scaling()
    for name in CITIES if is_available() else ():
        for label, figure in timings(name):
            yield f"{name}, {label}", figure
