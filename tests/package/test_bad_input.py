"""Every limit, from both sides. An error names the argument, the rule and the value."""

import inspect
import pickle
from math import inf, nan

import numpy as np
import pytest
from scipy import stats

import firstpath as fp
from firstpath import baselines, geometry

CITY = fp.BooleanModel(30, [10, 20], [20, 40])
LINK = fp.Link(CITY, 100)

VALID = {
    fp.BooleanModel: {"density_per_km2": 30, "widths": [10, 20], "orientations_deg": [20, 40]},
    fp.ModelMixture: {"models": [CITY, CITY], "weights": [1, 2]},
    fp.Link: {"model": CITY, "distance": 100, "blocking": "independent"},
    fp.RangeLikelihood: {"model": CITY},
    LINK.aoa_given: {},
    LINK.expected_reflections: {"shortest": 150},
    LINK.bias.cdf: {"x": [1.0, 2.0]},
    fp.beam_sweep: {"aoa": LINK.aoa, "beams": 8},
    fp.moment_match: {"distribution": LINK.bias, "family": "gamma"},
    fp.kl_divergence: {"p": LINK.bias, "q": LINK.bias},
    baselines.elliptical_aoa: {"distance": 100, "max_path_length": 200},
    geometry.aoa: {"distance": [100, 110], "normal": 1, "path_length": 200},
    geometry.minkowski_area: {"p": [0, 0], "q": [1, 1], "width": 1, "orientation": 0},
}

# The function, the argument, its value, and the rule and value in the message.
SENSELESS = [
    *[
        (fp.BooleanModel, "density_per_km2", value, f"between 0.001 and .* got {shown}")
        for value, shown in [(0, 0), (-1, -1), (nan, nan), (inf, inf), (1.1e7, r"1.1e\+07")]
    ],
    (fp.BooleanModel, "density_per_km2", 3e-5, "density per m².* got 3e-05"),
    (fp.BooleanModel, "density_per_km2", 81_000, "wrong unit"),
    (fp.BooleanModel, "density_per_km2", 10**400, "fit a float"),
    *[
        (fp.BooleanModel, "widths", [10, value], f"between 0.01 and 10000 m, got {value}")
        for value in (0.009, 10_001, -5, nan, inf)
    ],
    (fp.BooleanModel, "widths", [], "not be empty"),
    (fp.BooleanModel, "widths", [[10, 20]], r"flat list .* got shape \(1, 2\)"),
    (fp.BooleanModel, "widths", [[10], 20], "rows of one length"),
    (fp.BooleanModel, "widths", np.linspace(1, 2, 1001), "at most 1000 .* got 1001"),
    (fp.BooleanModel, "orientations_deg", [], "not be empty"),
    (fp.BooleanModel, "orientations_deg", [10, nan], "finite, got nan"),
    (fp.BooleanModel, "orientations_deg", np.arange(181) / 3, "at most 180 .*None.* got 181"),
    *[
        (function, name, value, message)
        for function, name in [
            (fp.BooleanModel, "width_weights"),
            (fp.BooleanModel, "orientation_weights"),
            (fp.ModelMixture, "weights"),
        ]
        for value, message in [
            ([1, 2, 3], "one entry for each of the 2 .* got 3"),
            ([0, 0], "positive sum, got 0"),
            ([1, -1], "not negative, got -1"),
            ([1, nan], "finite .* got nan"),
            ([1, inf], "finite .* got inf"),
        ]
    ],
    (fp.ModelMixture, "models", [], "not be empty"),
    (fp.ModelMixture, "models", [CITY] * 101, "at most 100 entries, got 101"),
    *[
        (fp.Link, "distance", value, f"between 0.001 and .* m, got {value}")
        for value in (0.00099, 1_000_001, 0, -1, nan, inf)
    ],
    (fp.Link, "direction", inf, "finite, got inf"),
    (fp.Link, "max_path_length", 100, "exceed the distance of 100 m, got 100"),
    (fp.Link, "max_path_length", nan, "exceed .* got nan"),
    (fp.Link, "blocking", "true", "one of 'none', .* got 'true'"),
    (fp.Link, "los", "nlos", "one of 'any', .* got 'nlos'"),
    (fp.Link, "los", "blocked", 'needs blocking="correlated", got "independent"'),
    (LINK.aoa_given, "path_length", 99, "between 100 and .* got 99"),
    (LINK.aoa_given, "path_length", nan, "between .* got nan"),
    (LINK.expected_reflections, "shortest", -1, "not be negative, got -1"),
    (LINK.expected_reflections, "longest", 120, "at least 150 m, got 120"),
    (fp.Link(CITY, 100, blocking="none").reflection_count, "longest", None, "finite .* got None"),
    (LINK.visibility, "points", [1, 2, 3], r"shape \(..., 2\), got \(3,\)"),
    (LINK.sample, "size", -1, "between 0 and .* got -1"),
    (LINK.sample, "size", (10**6, 10**6), r"at most .* got \(1000000, 1000000\)"),
    (LINK.bias.rvs, "size", 10**12, "between 0 and .* got 1000000000000"),
    (LINK.bias.rvs, "seed", -1, "at least 0, got -1"),
    (LINK.bias.cdf, "out", np.empty(3), r"shape \(2,\), got \(3,\)"),
    (LINK.bias.cdf, "out", np.broadcast_to(0.0, 2), "writable"),
    (LINK.bias.moment, "order", -1, "between 0 and 100, got -1"),
    (LINK.bias.stats, "moments", "mx", "letters of 'mvsk', got 'mx'"),
    (LINK.bias.interval, "confidence", 95, "between 0 and 1, got 95"),
    (LINK.bias.expect, "lb", nan, "numbers, got nan"),
    (fp.beam_sweep, "beams", 0, "between 1 and .* got 0"),
    (fp.moment_match, "family", "weibull", "one of 'gamma', .* got 'weibull'"),
    (fp.moment_match, "distribution", stats.norm(-1), "positive, .* got mean -1"),
    (baselines.tr38901_bias, "scenario", "umi", "one of 'UMi', .* got 'umi'"),
    (baselines.elliptical_aoa, "max_path_length", inf, "finite, got inf"),
    (baselines.elliptical_aoa, "max_path_length", 50, "exceed .* got 50"),
    (geometry.aoa, "path_length", 50, "at least the distance of 100 m, got 50"),
    (geometry.aoa, "normal", [1, 2, 3], r"\(3,\)"),
    (geometry.minkowski_area, "width", -1, "between .* got -1"),
    (fp.RangeLikelihood, "noise_std", 0, "between .* got 0"),
    (fp.show_config, "mode", "json", "'stdout' or 'dicts', got 'json'"),
]

WRONG_KINDS = [
    *[(fp.BooleanModel, "density_per_km2", value) for value in ("30", None, True, [30], 3j)],
    *[(fp.BooleanModel, "widths", value) for value in ("10", None, [10, None], [True], {10: 1})],
    (fp.BooleanModel, "widths", [10, True]),
    (fp.BooleanModel, "orientations_deg", "uniform"),
    *[(fp.ModelMixture, "models", value) for value in (CITY, np.array(3.0))],
    (fp.ModelMixture, "fitted", "no"),
    (fp.Scene, "polygons", np.array(3.0)),
    (fp.ModelMixture, "models", [CITY, "city"]),
    (fp.Link, "model", "city.json"),
    (fp.Link, "distance", [100, 200]),
    (fp.Link, "blocking", True),
    (LINK.sample, "size", 2.5),
    (LINK.bias.rvs, "seed", "7"),
    *[(LINK.bias.cdf, "x", value) for value in ("1", None, [1j])],
    *[(LINK.bias.cdf, "out", value) for value in ([0.0, 0.0], np.empty(2, np.float32))],
    (LINK.bias.moment, "order", 1.5),
    (fp.beam_sweep, "aoa", LINK.bias),
    (fp.beam_sweep, "beams", 8.0),
    (LINK.bias.expect, "func", 3),
    *[(fp.moment_match, "distribution", value) for value in (3, np.ones(2))],
    (fp.kl_divergence, "q", stats.poisson(3)),
    (baselines.asymptotic_exponential, "model", LINK),
]


def call(function, name, value):
    function(**{**VALID.get(function, {}), name: value})


@pytest.mark.parametrize(("function", "name", "value", "message"), SENSELESS)
def test_senseless_values(function, name, value, message):
    with pytest.raises(ValueError, match=f"{name}.*{message}"):
        call(function, name, value)


@pytest.mark.parametrize(("function", "name", "value"), WRONG_KINDS)
def test_wrong_kinds(function, name, value):
    with pytest.raises(TypeError, match=f"{name} must be .+, got .+"):
        call(function, name, value)


def test_tables_past_their_budget_are_refused():
    with pytest.raises(ValueError, match=r"at most 95 MB, got \d+: use a larger noise_std"):
        fp.RangeLikelihood(CITY, 1e-6, max_distance=1e6, max_path_length=1e6)


def test_orientation_weights_need_orientations():
    with pytest.raises(ValueError, match="orientation_weights must come with orientations_deg"):
        fp.BooleanModel(30, 10, orientation_weights=[1])


@pytest.mark.parametrize(
    ("arguments", "distance"),
    [
        ((1e-3, 1e4), 1e6),
        ((1e7, 0.01), 1e-3),
        ((2000, 100), 10),
        ((30, np.linspace(1, 2, 1000), np.arange(360) / 2), 100),  # 180 distinct, modulo 90
    ],
)
def test_the_limits_themselves_are_accepted(arguments, distance):
    assert 0 < fp.Link(fp.BooleanModel(*arguments), distance).p_los < 1


def test_a_nan_among_points_spoils_only_itself():
    for values in (
        LINK.visibility([[nan, 1], [0, 50]]),
        geometry.aoa(100, 1, [nan, 200]),
        geometry.reflection_point(100, [nan, 1], 200)[:, 0],
        geometry.minkowski_area([[0, nan], [0, 1]], [5, 5], 1, 0),
    ):
        assert np.isnan(values).tolist() == [True, False]


@pytest.mark.parametrize(
    "original",
    [
        CITY,
        fp.ModelMixture([CITY, fp.BooleanModel(5, 8)], [1, 2], fitted=True),
        fp.Link(CITY, 100, 0.5, los="clear", max_path_length=900),
    ],
)
def test_models_and_links_cannot_be_changed_but_can_be_copied(original):
    for name in vars(original):
        with pytest.raises(AttributeError, match="immutable"):
            setattr(original, name, 1)
    for copy in (
        pickle.loads(pickle.dumps(original)),
        eval(repr(original), dict(inspect.getmembers(fp))),
    ):
        assert repr(copy) == repr(original)
