"""A LinkTable says of each link what a Link does."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import firstpath as fp
from likelihoods import CITIES
from link_tables import LEVELS, cdf_error, link_of, random_links, table, worst_cdf_error

MODES = {
    "none": {"blocking": "none"},
    "independent": {},
    "any": {"blocking": "correlated"},
    "blocked": {"los": "blocked"},
    "clear": {"los": "clear"},
}
UNIFORM = [
    *(pytest.param("dense", options, id=name) for name, options in MODES.items()),
    pytest.param("uniform", MODES["blocked"], id="four widths"),
    pytest.param("mixture", MODES["blocked"], id="mixture"),
    pytest.param("mixture", {"max_path_length": 600}, id="longest path"),
    pytest.param("uniform", {"blocking": "none", "max_path_length": 5000}, id="far longest path"),
]
FUNCTIONS = ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"]


@pytest.mark.parametrize(("city", "options"), UNIFORM)
def test_uniform_orientations(city, options):
    links = table(city, **options)
    for link in random_links(links):
        at = link.distance, link.direction
        bias, x = links.bias(*at), link.bias.ppf(LEVELS)
        assert cdf_error(links, link) < 1e-5
        assert_allclose(link.bias.cdf(bias.ppf(LEVELS)), LEVELS, rtol=0, atol=1e-5)
        assert_allclose(bias.logpdf(x), link.bias.logpdf(x), rtol=0, atol=0.01)
        assert_allclose([bias.mean(), bias.std()], [link.bias.mean(), link.bias.std()], rtol=1e-4)
        chances = links.p_los(*at), links.p_reflection(*at)
        assert_allclose(chances, [link.p_los, link.p_reflection], rtol=0, atol=2e-5)


@pytest.mark.parametrize("options", [MODES["blocked"], MODES["any"] | {"max_distance": 777.7}])
def test_links_about_as_long_as_a_building_is_wide(options):
    links = table("uniform", **options)
    for width in 10, 20, 30, 40:
        for share in 0.985, 1.005, 1.02, 1.41:  # its side, and its diagonal
            assert cdf_error(links, link_of(links, share * width)) < 1e-5


@pytest.mark.parametrize(
    ("city", "options", "degrees"),
    [
        ("grid", MODES["blocked"], (5, 85)),
        ("grid", MODES["blocked"], (-175, -95)),
        ("grid", MODES["independent"], (95, 175)),
        ("grid", MODES["independent"], (0, 0)),
        ("grid", MODES["independent"], (270, 270)),
        ("eight", MODES["independent"], (-5, 5)),
        ("eight", MODES["independent"], (135, 135)),
    ],
)
def test_discrete_orientations(city, options, degrees):
    assert worst_cdf_error(table(city, **options), degrees) < 2e-3


@pytest.mark.parametrize("options", [{}, {"max_path_length": 600}])
def test_the_functions_agree_with_each_other(options):
    bias = table("mixture", **options).bias([[0.01], [35.0], [590.0]])
    x = bias.ppf(LEVELS)
    levels = np.broadcast_to(LEVELS, x.shape)
    assert_allclose(bias.cdf(x), levels, rtol=1e-8)
    assert_allclose(bias.sf(bias.isf(LEVELS)), levels, rtol=1e-7)
    assert_allclose(bias.cdf(x) + bias.sf(x), 1, rtol=1e-12)
    for name in "pdf", "cdf", "sf":
        assert_allclose(np.exp(getattr(bias, "log" + name)(x)), getattr(bias, name)(x), rtol=1e-11)
    step = 1e-7 * x
    assert_allclose((bias.cdf(x + step) - bias.cdf(x - step)) / (2 * step), bias.pdf(x), rtol=1e-3)
    assert_array_equal(bias.median(), bias.ppf(0.5))
    assert_array_equal(bias.var(), bias.std() ** 2)


@pytest.mark.parametrize("city", ["uniform", "mixture"])
def test_a_density_in_single_precision_is_the_slope_of_the_cdf(city):
    random = np.random.default_rng(0)
    distance, direction = 10 ** random.uniform(-3, 3, 5003), random.uniform(0, 7, 5003)
    bias = table(city).bias(distance, direction)
    x = bias.isf(1 / (1 + 10 ** random.uniform(-8, 12, 5003)))
    slope = (bias.logsf(x * (1 - 1e-6)) - bias.logsf(x * (1 + 1e-6))) / (2e-6 * x) * bias.sf(x)
    assert_allclose(bias.pdf(x), slope, rtol=1e-4)
    whole = bias.logpdf(x)
    direction[0] = np.nan
    for size in 1, 3, 9, 17, 300:  # whatever its neighbours are
        some = x[:size].copy()
        table(city).bias(distance[:size], direction[:size]).logpdf(some, out=some)
        assert_array_equal(some, [np.nan, *whole[1:size]])


def test_far_tails_keep_their_order_of_magnitude():
    links = table("uniform")
    bias, exact = links.bias(200), link_of(links, 200).bias
    rare = np.array([1e-10, 1e-30, 1e-300])
    assert_allclose(bias.isf(rare), exact.isf(rare), rtol=5e-3)
    assert_allclose(bias.logsf(exact.isf(rare)), np.log(rare), rtol=5e-3)
    assert_allclose(bias.cdf(exact.ppf(1e-10)), 1e-10, rtol=0.05)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("longest", [math.inf, 600])
def test_outside_the_support_it_is_as_link(name, longest):
    links = table("mixture", max_path_length=longest)
    x = [-math.inf, -1, math.inf, math.nan, *([] if name.endswith("pdf") else [0])]
    x += [1, 2] if name in ("ppf", "isf") else [400.5] if longest < math.inf else []
    exact = link_of(links, 200).bias
    assert_array_equal(getattr(links.bias(200), name)(x), getattr(exact, name)(x))
    assert links.bias(200).support() == exact.support()


def assert_same_law(first, second):
    """Pearson's test on a grid of bias and angle, and a KS test on each."""
    turns = [(each.aoa + 1e-9) % math.tau for each in (first, second)]  # atoms may round apart
    turns = [each.round(7) for each in turns]
    assert stats.ks_2samp(first.bias, second.bias).pvalue > 1e-3
    assert stats.ks_2samp(*turns).pvalue > 1e-3
    edges = [0, *np.quantile(second.bias, np.arange(1, 8) / 8), np.inf], np.linspace(-0.1, 6.3, 18)
    counts = np.array(
        [
            np.histogram2d(each.bias, turn, edges)[0].ravel()
            for each, turn in zip((first, second), turns, strict=True)
        ]
    )
    assert stats.chi2_contingency(counts[:, counts.sum(axis=0) > 100]).pvalue > 1e-3


@pytest.mark.parametrize(
    ("city", "options", "distance", "degrees"),
    [
        ("dense", MODES["blocked"], 173, 40),
        ("dense", MODES["clear"], 90, -100),
        ("mixture", {"max_path_length": 600}, 411, 0),
        ("grid", MODES["blocked"], 63, 117),
        ("grid", MODES["blocked"], 120, 0),
        ("grid", MODES["independent"], 230, -90),
        ("eight", MODES["independent"], 310, 254),
        ("eight", MODES["independent"], 47, 1e7),
    ],
)
def test_draws_follow_the_joint_law(city, options, distance, degrees):
    links, direction = table(city, **options), math.radians(degrees)
    link = link_of(links, distance, direction)
    drawn = links.sample(np.full(200_000, distance), direction, seed=1)
    exact = link.sample(50_000, seed=2)
    assert_same_law(drawn, exact)
    assert drawn.los.mean() == pytest.approx(exact.los.mean(), abs=0.01)


def test_draws_in_a_mixture_of_a_grid_and_a_jumble():
    city = fp.ModelMixture([fp.BooleanModel(150, 20, 25), fp.BooleanModel(40, 30)], [1, 1])
    links = fp.LinkTable(city, max_distance=200)
    drawn = links.sample(np.full(200_000, 140), 2.0, seed=1)
    assert_same_law(drawn, link_of(links, 140, 2.0).sample(50_000, seed=2))


def test_each_draw_is_a_path_on_its_own_link():
    random = np.random.default_rng(0)
    distance, direction = random.uniform(20, 400, 20_000), random.uniform(-7, 7, 20_000)
    links = table("grid", los="blocked")
    drawn = links.sample(distance, direction, seed=3)
    mobile, point = distance / 2 * np.exp(1j * direction), drawn.point @ [1, 1j]
    assert_allclose(abs(point + mobile) + abs(point - mobile), drawn.path_length, rtol=1e-12)
    assert_allclose(drawn.path_length, distance + drawn.bias, rtol=1e-15)
    assert_allclose(np.exp(1j * drawn.aoa) * abs(point - mobile), point - mobile, atol=1e-9)
    # The bisector of the two legs is the normal of one of the grid's walls.
    normal = sum(leg / abs(leg) for leg in (point + mobile, point - mobile))
    assert_allclose(np.sin(2 * np.angle(normal)), 0, atol=1e-5)
    assert not drawn.los.any()
    assert stats.kstest(links.bias(distance, direction).cdf(drawn.bias), "uniform").pvalue > 1e-3
    assert_array_equal(links.bias(distance, direction).rvs(seed=3), drawn.bias)


def test_arguments_broadcast_as_in_scipy():
    links = table("eight")
    distance, direction = np.array([[50.0], [120.0], [300.0]]), np.array([0.1, 0.7, 2.0, -4.0])
    bias, x = links.bias(distance, direction), np.array([0.2, 0.9]).reshape(2, 1, 1)
    for name in FUNCTIONS:
        singly = np.vectorize(lambda x, *at, name=name: getattr(links.bias(*at), name)(x))
        assert_array_equal(getattr(bias, name)(x), singly(x, distance, direction))
    assert type(links.bias(50).cdf(3)) is type(links.p_los(50)) is np.float64
    assert bias.mean().shape == bias.rvs().shape == links.sample(distance, direction).los.shape
    assert bias.rvs((5, 3, 4)).shape == (5, 3, 4)
    assert links.bias([]).cdf(1).shape == links.sample([]).bias.shape == (0,)
    out = np.full((3, 4), 0.5)
    assert bias.ppf(out, out=out) is out
    assert_array_equal(out, bias.median())
    with pytest.raises(ValueError, match="size must hold"):
        bias.rvs(4)
    with pytest.raises(ValueError, match=r"broadcast together, got q \(3,\)"):
        bias.ppf([0.1, 0.2, 0.3])


@pytest.mark.parametrize("city", ["uniform", "grid"])
def test_a_nan_stays_in_its_place(city):
    links = table(city)
    clean = np.linspace(20, 400, 300), np.linspace(0, 9, 300)
    spoilt = clean[0].copy(), np.ma.masked_array(clean[1], np.arange(300) == 290)
    spoilt[0][5] = math.nan
    for call in [
        *(lambda *at, name=name: getattr(links.bias(*at), name)(0.3) for name in FUNCTIONS),
        lambda *at: links.bias(*at).mean(),
        lambda *at: links.bias(*at).rvs(seed=1),
        lambda *at: links.sample(*at, seed=1).aoa,
        lambda *at: links.sample(*at, seed=1).path_length,
        links.p_los,
        links.p_reflection,
    ]:
        expected = call(*clean)
        expected[[5, 290]] = math.nan
        assert_array_equal(call(*spoilt), expected)


@pytest.mark.parametrize("method", ["bias", "p_los", "p_reflection", "sample"])
def test_links_past_the_limits_are_refused(method):
    for links, arguments, message in [
        (table(), ([5, 1000.5],), "distance must be at most the table's max_distance of 1000 m"),
        (table(), ([math.nan, math.inf],), "max_distance of 1000 m, got inf"),
        (table(), (0,), "distance must be between 0.001"),
        (table(), (5, [0, -math.inf]), "direction must be finite, got -inf"),
        (table("mixture", max_path_length=600), (600,), "max_path_length must exceed the distance"),
        (table("grid", los="blocked"), ([50, 8], math.pi / 2), "impossible: a link of 8 m"),
    ]:
        with pytest.raises(ValueError, match=message):
            getattr(links, method)(*arguments)
    with pytest.raises(TypeError, match="distance must be real numbers"):
        getattr(table(), method)("far")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_distance": 0}, "max_distance must be between"),
        ({"max_path_length": math.nan}, "max_path_length must exceed"),
        ({"blocking": "none", "los": "clear"}, 'needs blocking="correlated"'),
        ({"los": "open"}, "los must be one of"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fp.LinkTable(CITIES["uniform"], **options)


def test_a_table_past_its_budget_is_refused_at_once():
    model = fp.BooleanModel(60, [10, 20], np.linspace(0, 89, 100))
    with pytest.raises(ValueError, match=r"a link table must take at most .* use fewer"):
        fp.LinkTable(model, los="blocked")


def test_it_is_immutable_and_can_be_pickled_and_shared():
    links, distance = table("mixture", max_path_length=600), np.array([30.0, 300.0])
    bias = links.bias(distance, 1.0)
    expected = bias.rvs((1000, 2), seed=1)
    distance[:] = 5000
    copy = pickle.loads(pickle.dumps(bias))
    with ThreadPoolExecutor(4) as pool:
        for draws in pool.map(lambda each: each.rvs((1000, 2), seed=1), [bias, copy] * 4):
            assert_array_equal(draws, expected)
    assert_array_equal(eval(repr(bias), vars(fp)).mean(), bias.mean())
    with pytest.raises(AttributeError, match="immutable"):
        links.max_distance = 2000


def test_defaults_are_those_of_link_and_scipy():
    fitted = fp.ModelMixture([CITIES["dense"]], [1], fitted=True)
    assert fp.LinkTable(fitted, max_distance=1).blocking == "correlated"
    assert table().blocking == "independent"
    draws = []
    for _ in range(2):
        np.random.seed(1)  # noqa: NPY002
        draws.append(table().bias([10, 20]).rvs())
    assert_array_equal(*draws)
