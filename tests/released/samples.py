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
log = fp.read_log(
    pd.DataFrame({"anchor": ["007", "Küche"], "lon": [11.57, 11.571], "lat": [48.14, 48.141]}),
    pd.DataFrame({"time": [0, 0, 2], "anchor": ["007", "Küche", "007"], "range": [60, 75, 61]}),
)
timed_log = fp.read_log(
    {"anchor": ["A", "B"], "x": [0, 30], "y": [0, 0], "z": [3, 4]},
    {
        "epoch": [1, 1, 2, 2],
        "time": [7.0, 7.25, 8.0, 8.25],
        "anchor": ["A", "B", "A", "B"],
        "range": [12.0, 20.1, 12.4, 19.8],
        "los": [True, False, None, True],
    },
)
differences = fp.read_log(
    {"anchor": ["A", "B", "C"], "x": [0, 30, 0], "y": [0, 0, 40]},
    {"time": [0, 0], "anchor": ["B", "C"], "reference": ["A", "A"], "tdoa_m": [8.0, 20.5]},
)

# One height is guessed, and one is endless.
roofs = fp.Scene([*street.polygons, [(70, 0), (80, 0), (80, 9)]], heights=[12, np.nan, np.inf])
yard = [[11.5704, 48.1402], [11.5706, 48.1402], [11.5706, 48.1403], [11.5704, 48.1402]]
courtyard = fp.read_footprints(
    {
        "type": "Feature",
        "properties": {"building": "yes", "height": "18"},
        "geometry": {"type": "Polygon", "coordinates": [block, yard]},
    }
)


def ranges_to(anchors, *place):
    return np.linalg.norm(np.subtract(anchors, place), axis=-1).round(2).tolist()


# All are in sight of (40, 0). The last stands on the roof.
MASTS = [*POSTS, [38, -9, 15], [40, 11, 16]]
rooftop = fp.Localizer(
    MASTS,
    0.5,
    scene=roofs,
    model=city.models[0],
    z=1.5,
    bounds=(20, -25, 60, 15),
    reach=30,
    map_error=2,
    bounces=2,
    clutter=0.03,
    map_shift=(0.25, -0.5),
    frequency=3.5e9,
    margin_db=30,
    range_scale=1.001,
    offset_error=[0.1, 0.2, 0.1, 0.1, 0.1],
)
aerial = rooftop.replace(z=(1, 9))

# Radios that pass through walls need no tables, so these are small.
HALL = [[0, 0, 3], [20, 0, 0.5], [20, 15, 3], [0, 15, 0.5], [10, -5, 2]]
indoors = fp.Localizer(
    HALL,
    0.1,
    scene=fp.Scene([[(15, 3), (16, 3), (16, 7), (15, 7)]]),
    z=1.0,
    reach=40,
    penetration=1,
    penetration_bias=0.3,
    sight_distance=[50, 60, 70, 80, 90],
    penetration_slope=0.01,
    wall_bias=0.4,
    wall_opacity=1.5,
)
random = np.random.default_rng(1)
spots = random.uniform((0, 0), (20, 15), (300, 2))
truth = indoors.replace(scene=None, wall_bias=0, wall_opacity=0, offsets=0.4)
calibrated = fp.calibrate(HALL, truth.sample(spots, seed=1), z=1.0, anchor_error=0.1)

# Eastwards at 1 m/s, and at (10, 10) after 8 s.
mower = fp.Tracker(indoors, speed=1, start=(2, 10), acceleration=0.3, error_memory=0.5, seed=1)
for second in range(9):
    mower.move(second, 1.0, 0.0)
    mower.update(second, ranges_to(HALL, 2 + second, 10, 1))
tracker = fp.Tracker(indoors.replace(z=(0.5, 1.5)), speed=0.2, clock="unknown", seed=1)
tracker.update(0, np.add(ranges_to(HALL, 6, 10, 1), 70))
walk = fp.track(indoors, range(4), [ranges_to(HALL, 2 + t, 10, 1) for t in range(4)], seed=1)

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
RADIOS = (
    "[*np.ravel(x.z), x.reach, x.range_scale, x.frequency, x.margin_db, *x.map_shift]",
    "[x.noise_std, x.offsets, x.offset_error, x.penetration_bias, *x.anchors.T]",
)
ROOFS = "x.has_heights", "x.roof_height([[30, 20], [25, 0], [79, 2], [0, 0]])"
ROOFTOP = *RADIOS, "x.clutter", *(each.replace("x.", "x.scene.") for each in ROOFS)
WALLS = *RADIOS, "[x.sight_distance, x.penetration_slope]", "[x.wall_bias, x.wall_opacity]"
FROM_ABOVE = f"x.locate({ranges_to(MASTS, 40, 0, 6)})"
CALIBRATED = (
    *WALLS,
    "x.calibration_errors.shape",
    "np.sqrt((x.calibration_errors**2).sum(axis=0))",
    Within(f"x.locate(np.add({ranges_to(HALL, 6, 10, 1)}, 0.4)).mode", 0.1),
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
    "roofs.pickle.gz": (roofs, *SCENE, *ROOFS),
    "courtyard.pickle.gz": (
        courtyard,
        *SCENE,
        "x.heights_read",
        "sum(x.height_sources.values())",
        "x.roof_height([x.to_local(11.5701, 48.1401), x.to_local(11.57055, 48.14022)])",
    ),
    "arrivals_3d.pickle.gz": every_field(roofs.trace([5, 0, 8], [[10, 5, 1.5], [10, 5, 40]])),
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
    "rooftop.firstpath": (
        rooftop,
        *ROOFTOP,
        "x.paths([40, 0], 0).length[0]",
        Within(f"x.locate({ranges_to(MASTS, 40, 0, 1.5)}).mode", 0.15),
    ),
    "aerial.firstpath": (
        aerial,
        *ROOFTOP,
        Within(f"[*{FROM_ABOVE}.mode, {FROM_ABOVE}.z]", 0.4),
    ),
    "indoors.firstpath": (
        indoors,
        *WALLS,
        "x.scene.polygons[0]",
        Within(f"x.locate({ranges_to(HALL, 6, 10, 1)}).mode", 0.05),
    ),
    "calibrated.firstpath": (calibrated, *CALIBRATED),
    "calibrated.pickle.gz": (calibrated, *CALIBRATED),
    # Two ranges give this fix only if the tracker remembers the first epoch.
    "tracker.pickle.gz": (tracker, Within("x.update(1, {0: 101.83, 1: 107.21}).mean", 1.0)),
    "mower.pickle.gz": (
        mower,
        Within("[*x.predict(8).mean, *x.predict(8).velocity]", 0.3),
        # With nothing heard, only a heading that was kept can take it 2 m on.
        Within("x.move(9, 2.0, 0.0) or x.predict(9).mean", 0.4),
    ),
    "walk.pickle.gz": every_field(walk),
    "paths.pickle.gz": (*every_field(rooftop.paths((40, 0), 0)), "len(x)"),
    "finding.pickle.gz": (
        fp.Finding("swapped", (1, 3), "anchors 1, 3 are swapped"),
        "x.anchors",
        "[x.kind == 'swapped', str(x) == x.message == 'anchors 1, 3 are swapped']",
    ),
    "accuracy.pickle.gz": (
        fp.predict_accuracy(indoors, [(6, 10), (18, 5)], draws=8, seed=1, workers=1),
        "x.errors",
        "[x.heard, x.bound, x.within(0.1), x.percentile(90)]",
    ),
    "timed_log.pickle.gz": (
        timed_log,
        "[x.ranges, x.range_times, x.los]",
        "[*x.times, x.start_time, x.is_tdoa]",
    ),
    "differences.pickle.gz": (differences, "x.ranges - x.ranges[:, :1]", "x.is_tdoa"),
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
