"""Values that were computed without firstpath, by Gauss–Legendre quadrature between the kinks."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import firstpath as fp

CASES = json.loads((Path(__file__).parents[1] / "data" / "independent.json").read_text())

pytestmark = pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))


def link_of(case):
    return fp.Link(fp.BooleanModel(**case["model"]), **case["link"])


def test_bias(case):
    bias, x, cdf = link_of(case).bias, case["bias"], np.array(case["cdf"])
    assert_allclose(bias.cdf(x), cdf, rtol=0, atol=1e-9)
    assert_allclose(bias.sf(x), 1 - cdf, rtol=0, atol=1e-9)
    assert_allclose(bias.pdf(x), case["pdf"], rtol=1e-7)
    assert_allclose(bias.logpdf(x), np.log(case["pdf"]), rtol=0, atol=1e-7)
    for quantiles in (bias.ppf(cdf), bias.isf(1 - cdf)):
        assert_allclose((quantiles - x) * case["pdf"], 0, atol=1e-9)  # the error in probability


def test_moments_and_count(case):
    link = link_of(case)
    assert_allclose(link.bias.stats(), (case["mean"], case["var"]), rtol=1e-8)
    count = case.get("expected_reflections", math.inf)
    assert_allclose(link.expected_reflections(), count, rtol=1e-8)


def test_aoa(case):
    density = link_of(case).aoa.pdf(case["aoa"])
    assert density == pytest.approx(case["aoa_pdf"], rel=1e-7, abs=1e-13)
