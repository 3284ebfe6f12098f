"""What a release records: objects to store, and expressions for numbers that each one gives.

An expression reads the object as `x`. It is kept with its value, so this file can change freely.
Leave out random draws, which no release promises to repeat.
"""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

import firstpath as fp
from firstpath.filters.stonesoup import RangeMeasurementModel


@dataclass
class Within:
    """An expression that is promised only to an absolute tolerance."""

    expression: str
    tolerance: float


def every_field(instance):
    return instance, *(f"x.{field.name}" for field in fields(instance))


town = fp.BooleanModel(90, [20, 45], [10, 40], width_weights=[3, 1], orientation_weights=[1, 2])
city = fp.ModelMixture(
    [fp.BooleanModel(200, 25), fp.BooleanModel(35, [15, 60])], [5, 3], fitted=True
)
link = fp.Link(town, 150, 0.4, blocking="correlated", los="blocked", max_path_length=900)
street = fp.Scene([[(0, 10), (60, 10), (60, 30), (0, 30)], [(20, -3), (30, -3), (25, 4)]])
block = [[11.57, 48.14], [11.571, 48.14], [11.571, 48.1405], [11.57, 48.1405], [11.57, 48.14]]
likelihood = fp.RangeLikelihood(city, 4.0, max_distance=120, outlier=0.01, outlier_scale=50)
coarse = fp.RangeLikelihood(city.models[0], 100.0, max_distance=1, blocking="independent")
ANCHORS, RANGES = [[60, 0], [0, 60], [-60, 0], [0, -60], [50, 50]], [54, 75, 73, 80, 50]

# At (30, 0), all three are in sight of a receiver 1.5 m up.
POSTS, HEARD = [[45, -12, 4], [50, 5, 6], [28, -20, 5]], [19.87, 21.1, 20.4]
site = fp.Localizer(
    POSTS,
    0.5,
    scene=street,
    model=city.models[0],
    z=1.5,
    bounds=(0, -30, 60, 30),
    reach=30,
    map_error=1,
    bounces=2,
    offsets=[0.5, 0, 0],
    angle_std=0.1,
    penetration=0.1,
    penetration_bias=2,
    shared_error=0.2,
)
tracker = fp.Tracker(site, speed=0.2, particles=300, seed=1)
tracker.update(0, HEARD)
log = fp.read_log(
    pd.DataFrame({"anchor": ["007", "Küche"], "lon": [11.57, 11.571], "lat": [48.14, 48.141]}),
    pd.DataFrame({"time": [0, 0, 2], "anchor": ["007", "Küche", "007"], "range": [60, 75, 61]}),
)

MODEL = "fp.Link(x, 100).p_los", "fp.Link(x, 100).bias.cdf([5, 50])"
DISTRIBUTION = "x.ppf([0.1, 0.5, 0.9])", "x.pdf(x.median())", "x.mean()"
SCENE = "x.polygons[0]", "x.bounds", "x.contains([[25, 0], [90, 90]])"
LOCATE = f"x.locate({ANCHORS}, {RANGES})"
LOCALIZER = (
    "[x.z, x.reach, x.map_error, x.bounces, x.penetration, x.shared_error, *x.bounds]",
    "[x.noise_std, x.offsets, x.angle_std, x.penetration_bias, *x.anchors.T]",
    "x.scene.polygons[1]",
    "x.model.widths",
    # A release with other tables builds them again, and may weigh the paths better.
    Within(f"x.locate({HEARD}).mode", 0.1),
)

# File name: the object, then its expressions. The suffix picks the format from stored.FORMATS.
SAMPLES = {
    "plain.json": (town, *MODEL, "x.widths", "x.orientations_deg"),
    "mixture.json": (city, *MODEL, "x.weights", "x.fitted"),
    "model.pickle.gz": (town, *MODEL),
    "mixture.pickle.gz": (city, *MODEL, "x.fitted"),
    "link.pickle.gz": (link, "x.p_los", "x.p_reflection", "x.bias.mean()", "x.aoa.cdf(3.0)"),
    "bias.pickle.gz": (link.bias, *DISTRIBUTION),
    "path_length.pickle.gz": (link.path_length, *DISTRIBUTION),
    "toa.pickle.gz": (link.toa, *DISTRIBUTION),
    "aoa.pickle.gz": (link.aoa, *DISTRIBUTION, "x.circmean()"),
    "aoa_given.pickle.gz": (link.aoa_given(200), "x.atoms"),
    "exponential.pickle.gz": (fp.baselines.asymptotic_exponential(city), *DISTRIBUTION),
    "elliptical.pickle.gz": (fp.baselines.elliptical_aoa(100, 180, 0.3), *DISTRIBUTION),
    "tr38901.pickle.gz": (fp.baselines.tr38901_bias("UMi"), *DISTRIBUTION),
    "beam_sweep.pickle.gz": every_field(fp.beam_sweep(link.aoa, 4)),
    "scene.pickle.gz": (street, *SCENE, "x.trace([5, 0], [50, 1]).path_length"),
    "map_scene.pickle.gz": (
        fp.read_footprints({"type": "Polygon", "coordinates": [block]}),
        *SCENE,
        "x.footprints_read",
        "len(x.footprints_skipped)",
        "x.to_lonlat([100, 50])",
        "x.to_local(11.572, 48.141)",
    ),
    "arrivals.pickle.gz": (
        *every_field(street.trace([5, 0], [[50, 1], [10, 5], [25, 0]])),
        "len(x)",
    ),
    "comparison.pickle.gz": every_field(
        fp.compare(city.sample_scene((0, 0, 600, 600), seed=1), city, (50, 100))
    ),
    "likelihood.pickle.gz": (
        likelihood,
        "[x.noise_std, x.max_distance, x.outlier, x.outlier_scale]",
        # A release with other tables builds them again, to their stated accuracy.
        Within("x.logpdf([40, 80, 95, 200], 80, height=5)", 1e-3),
        Within("x.p_heard([30, 110])", 1e-3),
        Within(f"x.log_weights([[10, 20], [-30, 5]], {ANCHORS}, {RANGES})", 5e-3),
        # The search promises 3% of the posterior's spread, which is nearly 5 m.
        Within(f"[{LOCATE}.mean, {LOCATE}.mode]", 0.15),
    ),
    "fix.pickle.gz": every_field(likelihood.locate(ANCHORS, RANGES)),
    "link_table.pickle.gz": (
        fp.LinkTable(city.models[0], max_distance=60, blocking="independent"),
        "x.max_distance",
        Within("[x.bias([20, 50]).cdf(30), x.p_los([20, 50]), x.p_reflection([20, 50])]", 1e-4),
    ),
    "site.firstpath": (site, *LOCALIZER),
    "localizer.pickle.gz": (site, *LOCALIZER),
    # One range alone gives this fix only if the tracker remembers the first epoch.
    "tracker.pickle.gz": (tracker, Within(f"x.update(1, [{HEARD[0]}, None, None]).mean", 1.0)),
    "log.pickle.gz": (
        log,
        "[len(name) for name in x.names]",
        "x.anchors",
        "[x.epochs, x.times]",
        "x.ranges",
        "x.to_lonlat([10, 20])",
    ),
    "stonesoup.pickle.gz": (
        RangeMeasurementModel(4, (0, 2), coarse, np.array(ANCHORS), seed=1),
        "x.function(state([10, 0, 20, 0]))",
        "x.function(state([10, 0, 20, 0]), noise=True).shape",
        Within(f"x.logpdf(state({RANGES}), state([10, 0, 20, 0]))", 5e-3),
    ),
}
