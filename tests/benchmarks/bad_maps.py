"""How the error of four ranges grows as the map gets worse."""

import numpy as np
from city_data import CITIES, MISSING, epochs, is_available, localizer_on, peer_errors, scene
from tuned_peer import outcome

import firstpath as fp


def spoilt(polygons):
    random = np.random.default_rng(0)
    for deviation in (2, 4):  # each building on its own, along each axis
        moved = [ring + random.normal(0, deviation, 2) for ring in polygons]
        yield f"walls off by {deviation} m", moved
    for label, share in (("a tenth", 1 / 10), ("a third", 1 / 3)):
        yield f"{label} missing", [ring for ring in polygons if random.random() > share]
    yield "all shifted by 5 m", [ring + np.array([3, 4]) for ring in polygons]


def rows():
    if not is_available():
        yield MISSING
        return
    for name in CITIES:
        truth, ranges, _ = epochs(name, "exact")
        polygons = scene(name, "buildings").polygons
        for label, rings in [("exact", polygons), *spoilt(polygons)]:
            fixes = localizer_on(name, fp.Scene(rings)).locate(ranges)
            errors, held = outcome(truth, fixes.mean, fixes.covariance)
            yield f"{name}, {label}", f"{errors.mean():.1f} m; ellipse holds {held.mean():.0%}"
        yield f"{name}, the tuned mixture", f"{peer_errors(name, 'exact').mean():.1f} m"
