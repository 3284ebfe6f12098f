"""A mixture's link is its models' links, reweighted by Bayes' rule for each condition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import firstpath as fp

DISTANCE, PRIOR = 120, np.array([0.75, 0.25])
DENSITIES, WIDTHS = np.array([40, 300]), np.array([15, 30])
MODELS = [fp.BooleanModel(40, 15, [20, 50]), fp.BooleanModel(300, 30, 35)]
MIXTURE = fp.ModelMixture(MODELS, [3, 1])

# No square covers both ends of so long a link.
P_OUTDOORS = np.exp(-2 * DENSITIES / 1e6 * WIDTHS**2)


def normalised(weights):
    return weights / weights.sum()


@pytest.mark.parametrize(
    ("blocking", "los"),
    [("none", "any"), ("independent", "any")]
    + [("correlated", los) for los in ("any", "clear", "blocked")],
)
def test_every_condition_reweights_the_models(blocking, los):
    options = {"blocking": blocking, "los": los, "max_path_length": 900}
    mixed = fp.Link(MIXTURE, DISTANCE, **options)
    parts = [fp.Link(model, DISTANCE, **options) for model in MODELS]

    def agrees(quantity, weights, rtol=1e-7):
        assert_allclose(quantity(mixed), weights @ [quantity(part) for part in parts], rtol=rtol)

    weights = normalised(PRIOR * (P_OUTDOORS if blocking == "correlated" else 1))
    agrees(lambda link: link.p_los, weights)

    p_los = np.array([part.p_los for part in parts])
    weights = normalised(weights * {"any": 1, "clear": p_los, "blocked": 1 - p_los}[los])
    agrees(lambda link: link.p_reflection, weights)
    agrees(lambda link: link.expected_reflections(150, 400), weights)
    agrees(lambda link: link.visibility([[30, 40], [-200, 10]]), weights)

    weights = normalised(weights * [part.p_reflection for part in parts])
    agrees(lambda link: link.bias.cdf([1, 30, 300]), weights)
    agrees(lambda link: link.bias.pdf([1, 30, 300]), weights)
    agrees(lambda link: link.bias.mean(), weights)
    fitted_to = 1e-5 if blocking == "correlated" else 1e-7  # the accuracy of an angle's density
    agrees(lambda link: link.aoa.pdf([0.65, 2.9, 3.3, 5.0]), weights, fitted_to)

    weights = normalised(weights * [part.path_length.pdf(200) for part in parts])
    agrees(lambda link: link.aoa_given(200).cdf([1.5, 3.0, 4.5]), weights)


def test_a_model_of_no_weight_changes_nothing():
    alone = fp.Link(fp.ModelMixture(MODELS, [0, 2]), DISTANCE)
    assert alone.bias.stats() == fp.Link(MODELS[1], DISTANCE).bias.stats()


def test_a_mixture_of_mixtures_is_spread_out():
    nested = fp.ModelMixture([MIXTURE, MODELS[0]], [4, 1])
    assert nested == fp.ModelMixture([*MODELS, MODELS[0]], [3, 1, 1])


def test_blocking_defaults_to_correlated_for_a_fitted_model_or_a_condition():
    fitted = fp.ModelMixture(MODELS, PRIOR, fitted=True)
    assert fp.Link(MIXTURE, DISTANCE).blocking == "independent"
    assert fp.Link(MIXTURE, DISTANCE, los="clear").blocking == "correlated"
    assert fp.Link(fitted, DISTANCE).blocking == "correlated"
    assert fp.Link(fitted, DISTANCE, blocking="none").blocking == "none"


@pytest.mark.parametrize("blocking", ["independent", "correlated"])
def test_tails_of_models_whose_scales_are_far_apart(blocking):
    models = [fp.BooleanModel(2000, 60), fp.BooleanModel(1, 100, 10)]
    parts = [fp.Link(model, DISTANCE, blocking=blocking) for model in models]
    mixed = fp.Link(fp.ModelMixture(models, [1, 1e-30]), DISTANCE, blocking=blocking)
    outdoors = np.exp([-14.4, -0.02]) if blocking == "correlated" else 1
    weights = normalised(outdoors * np.array([1, 1e-30]) * [part.p_reflection for part in parts])
    bias = np.geomspace(1, 1e6, 60)  # the rare, sparse model takes over on the way
    for name in ("logpdf", "logsf"):
        terms = [getattr(part.bias, name)(bias) for part in parts] + np.log(weights)[:, None]
        assert_allclose(getattr(mixed.bias, name)(bias), np.logaddexp(*terms), rtol=0, atol=1e-7)


def test_rounded_weights_do_not_lift_a_visibility_past_one():
    for weight in range(1, 200):
        link = fp.Link(fp.ModelMixture(MODELS, [1, weight]), DISTANCE, blocking="none")
        assert 1 - 1e-15 <= link.visibility([0, 9]) <= 1
