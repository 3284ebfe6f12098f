"""Links at the limits, against closed forms in high precision."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import firstpath as fp

LEVELS = [1e-300, 1e-30, 1e-8, 0.01, 0.5]


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(700):  # enough for a bias of 1e-300 beside the distance
        yield


class ClosedForm:
    """Without blocking, or with one orientation, each wall's count is elementary in its offset x.

    One orientation's legs have the mean extent 2x + d sin φ along the buildings' axes.
    """

    def __init__(self, link):
        self.d, (self.w,) = mp.mpf(link.distance), link.model.widths
        self.walls = mp.mpf(link.model.density_per_km2) / 10**6 * self.w
        angles = [mp.radians(degrees) for degrees in link.model.orientations_deg]
        self.normals = [(mp.sin(a), mp.cos(a)) for a in angles] + [
            (mp.cos(a), mp.sin(a)) for a in angles
        ]
        self.blocked = link.blocking != "none"

    def offset(self, b, sine):
        return mp.sqrt((self.d + b) ** 2 - (self.d * sine) ** 2) / 2

    def visibility(self, b, sine):
        extent = 2 * self.w + 2 * self.offset(b, sine) + self.d * sine
        return mp.exp(-self.walls * extent) if self.blocked else 1

    def rate(self, b, sine):
        rate = self.walls * self.visibility(b, sine) * (self.d + b) / (4 * self.offset(b, sine))
        return rate * 2 / len(self.normals)

    def count(self, low, high):
        if self.blocked:
            return sum(self.visibility(low, s) - self.visibility(high, s) for s, _ in self.normals)
        gains = [self.offset(high, s) - self.offset(low, s) for s, _ in self.normals]
        return 4 * self.walls * sum(gains) / len(gains)

    def log_survival(self, b):
        return -self.count(0, b) - mp.log(-mp.expm1(-self.count(0, mp.inf)))

    def logpdf(self, b):
        return float(
            mp.log(2 * sum(self.rate(b, s) for s, _ in self.normals)) + self.log_survival(b)
        )

    def logsf(self, b):
        return float(mp.log(-mp.expm1(-self.count(b, mp.inf))) + self.log_survival(b))

    def logcdf(self, b):
        return float(mp.log(mp.expm1(-self.count(0, b)) / mp.expm1(-self.count(0, mp.inf))))


def link(density, width, orientations, distance, blocking="independent"):
    return fp.Link(fp.BooleanModel(density, width, orientations), distance, blocking=blocking)


LINKS = {
    "walls along the link": link(100, 25, 0, 200),
    "walls nearly along it": link(100, 25, 1e-9, 200),
    "1 mm": link(30, 25, 60, 1e-3),
    "1 mm in an empty city": link(1e-3, 0.01, 60, 1e-3),
    "1000 km": link(30, 25, 60, 1e6),
    "the count underflows": link(1e7, 1.4, 20, 1e6),
    "it underflows along the walls": link(1e7, 1.4, 0, 1e6),
    "1000 km, not blocked": link(1e4, 25, [0, 33], 1e6, "none"),
    "180 orientations, not blocked": link(40, 60, np.arange(180) / 2, 200, "none"),
}


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_bias(link):
    exact, bias = ClosedForm(link), link.bias
    for level, b in zip(LEVELS, bias.isf(LEVELS), strict=True):
        assert exact.logsf(b) == pytest.approx(math.log(level), rel=1e-9)
        assert bias.logsf(b) == pytest.approx(math.log(level), rel=1e-9)
        assert bias.logpdf(b) == pytest.approx(exact.logpdf(b), abs=1e-7)
    for level, b in zip(LEVELS[1:], bias.ppf(LEVELS[1:]), strict=True):
        assert exact.logcdf(b) == pytest.approx(math.log(level), abs=1e-9)
        assert bias.cdf(b) == pytest.approx(level, rel=1e-9)
        assert bias.logpdf(b) == pytest.approx(exact.logpdf(b), abs=1e-7)
    far = 1e6 * bias.isf(1e-300)
    assert_allclose(
        [bias.logpdf(far), bias.logsf(far)], [exact.logpdf(far), exact.logsf(far)], 1e-9
    )
    assert link.expected_reflections() == pytest.approx(float(exact.count(0, mp.inf)), rel=1e-8)


@pytest.mark.parametrize("name", list(LINKS)[:-1])
def test_mean_and_variance(name):
    link = LINKS[name]
    mp.mp.dps = 50
    exact, (nodes, weights) = ClosedForm(link), np.polynomial.legendre.leggauss(12)
    edges = np.concatenate([[0], np.geomspace(link.bias.ppf(1e-7), link.bias.isf(1e-15), 50)])
    b = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    mass = np.exp(np.vectorize(exact.logsf)(b)) * np.diff(edges)[:, None] * weights / 2
    mean, square = mass.sum(), 2 * (mass * b).sum()
    assert_allclose(link.bias.stats(), [mean, square - mean**2], 1e-8)


@pytest.mark.parametrize("name", ["1 mm", "1000 km", "the count underflows"])
def test_angle_density_where_it_is_concentrated(name):
    link, exact = LINKS[name], ClosedForm(LINKS[name])
    sine, normal = exact.normals[0][0], mp.radians(link.model.orientations_deg[0])

    def density(angle):
        s = exact.d * sine / mp.sin(angle - normal)
        b = s - exact.d
        return float(
            exact.rate(b, sine) * mp.exp(exact.log_survival(b)) * s / mp.tan(angle - normal)
        )

    for b in link.bias.ppf([0.1, 0.5, 0.9]):
        angle = float(normal + mp.asin(exact.d * sine / (exact.d + b)))
        low, high = sorted(density(angle + ulps * math.ulp(angle)) for ulps in (-4, 4))
        assert low * (1 - 1e-7) <= link.aoa.pdf(angle) <= high * (1 + 1e-7)


def test_walls_along_the_link_give_atoms():
    # Each wall across the link has a quarter of the count. In a dense city, it is seldom second.
    angles, masses = LINKS["it underflows along the walls"].aoa.atoms
    assert_allclose(angles, [0, math.pi])
    assert_allclose(masses, 0.25, 1e-8)
    turned = fp.Link(fp.BooleanModel(100, 25, 30), 200, math.radians(30))
    assert_allclose(turned.aoa.atoms[1], LINKS["walls along the link"].aoa.atoms[1], 1e-10)


@pytest.mark.parametrize(("density", "distance"), [(30, 1e-3), (30, 350), (30, 1e6), (2e4, 1e6)])
def test_uniform_orientations(density, distance):
    mp.mp.dps = 40
    bias, walls = link(density, 25, None, distance).bias, mp.mpf(density) / 10**6 * 25
    scale = 4 / mp.pi * walls * mp.exp(-walls * (50 + 4 / mp.pi * distance))

    def shape(b):
        complement = mp.sqrt(b * (b + 2 * distance)) / (b + distance)
        return mp.pi / 2 / mp.agm(1, complement) * mp.exp(-4 / mp.pi * walls * b)

    def count(high):
        return scale * mp.quad(
            shape, [b for b in (0, 1e-3, 1, 1 / walls, 30 / walls) if b < high] + [high]
        )

    total = -mp.expm1(-count(mp.inf))
    for b in map(mp.mpf, bias.ppf([1e-12, 0.3, 0.999])):
        below = count(b)
        assert bias.cdf(float(b)) == pytest.approx(float(-mp.expm1(-below) / total), rel=1e-9)
        assert bias.logpdf(float(b)) == pytest.approx(
            float(mp.log(scale * shape(b) / total) - below), abs=1e-7
        )


def test_180_orientations():
    degrees, d, walls = np.random.default_rng(0).uniform(0, 90, 180), 200.0, 40e-6 * 60
    many, axes = link(40, 60, degrees, d), np.radians(np.concatenate([degrees, degrees + 90]))

    def rates(normals, s):
        incidence = np.arcsin(d * np.sin(normals) / s)
        offset, extent = s * np.cos(incidence) / 2, 0
        for sign in (1, -1):
            leg = (offset + sign * d * np.cos(normals) / 2) / np.cos(incidence)
            extent += 2 * leg * np.abs(np.cos((normals - sign * incidence)[:, None] - axes)).mean(1)
        return walls / 180 * np.exp(-walls * (120 + extent)) * s / (4 * offset)

    def hazard(b):
        return 2 * rates(axes, d + b).sum()

    normals = np.concatenate([axes, axes + np.pi])
    for angle in np.random.default_rng(1).uniform(0, math.tau, 200):
        lengths = d * np.sin(normals) / np.sin(angle - normals)
        seen = (lengths > d) & (np.cos(angle - normals) > 0)
        normal, s = normals[seen], lengths[seen]
        survival = 1 / many.p_reflection - many.bias.cdf(s - d)
        density = np.sum(rates(normal, s) * survival * s / np.abs(np.tan(angle - normal)))
        assert many.aoa.pdf(angle) == pytest.approx(density, rel=1e-7)

    # The density is the hazard times the chance of nothing so far.
    for b in many.bias.ppf(np.linspace(0.001, 0.999, 40)):
        expected = math.log(hazard(b) / many.p_reflection) - many.expected_reflections(None, d + b)
        assert many.bias.logpdf(b) == pytest.approx(expected, abs=1e-7)
    b = np.linspace(50, 150, 401)
    simpson = np.array([1, *[4, 2] * 199, 4, 1]) @ np.vectorize(hazard)(b) / 12
    assert many.expected_reflections(d + 50, d + 150) == pytest.approx(simpson, rel=1e-8)


@pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)
def test_cdf_never_falls(link):
    centres = np.geomspace(link.bias.ppf(1e-8), link.bias.isf(1e-20), 3000)
    x = np.sort((centres[:, None] * (1 + 2.3e-16 * np.arange(8))).ravel())
    cdf = link.bias.cdf(x)
    assert np.all(np.diff(cdf) >= 0)
    assert cdf[0] > 0
    assert cdf[-1] == 1


def test_a_short_interval_keeps_its_digits():
    link = LINKS["walls along the link"]
    expected = ClosedForm(link).count(100, 100 + mp.mpf(2) ** -30)
    assert link.expected_reflections(300, 300 + 2**-30) == pytest.approx(float(expected), rel=1e-8)


def test_a_tail_that_falls_off_a_cliff():
    city = fp.BooleanModel(1820, [42, 21.2], [53.7, 4.93], orientation_weights=[0.0018, 1])
    bias = fp.Link(city, 147_090, math.pi / 6).bias
    nodes, weights = np.polynomial.legendre.leggauss(40)
    for level in np.geomspace(1e-120, 1e-4, 30):
        b = bias.isf(level) + 100 * (np.arange(60)[:, None] + (nodes + 1) / 2)
        rest = bias.sf(bias.isf(level) + 6000)
        assert 50 * (bias.pdf(b) @ weights).sum() + rest == pytest.approx(level, rel=1e-4, abs=0)


def test_angles_given_a_path_that_is_all_but_impossible():
    # Independent blocking hides all bearings alike, which leaves 1 / |s + d e^(i angle)|.
    d, s, angles = 1e6, 1e9, np.linspace(0, math.tau, 64, endpoint=False)
    shape = 1 / abs(s + d * np.exp(1j * angles))
    aoa = link(8e5, 1.25, None, d).aoa_given(s)
    assert_allclose(aoa.pdf(angles), shape / shape.mean() / math.tau, 1e-7)


@pytest.mark.parametrize(
    ("density", "width", "distance", "bias", "los"),
    [(8e4, 7.7, 8.6e5, 2900, "blocked"), (1.5e6, 0.39, 1250, 4e6, "clear")],
)
def test_true_blocking_leaves_a_narrow_peak_behind_each_end(density, width, distance, bias, los):
    # By symmetry half the reflections lie beyond the mobile, at a bearing near zero.
    given = fp.Link(fp.BooleanModel(density, width), distance, los=los).aoa_given(distance + bias)
    assert_allclose(given.cdf([1, math.pi - 1, math.pi + 1]), [0.25, 0.25, 0.75], atol=1e-4)


def test_peaks_too_narrow_for_an_angle_are_refused():
    with pytest.raises(ValueError, match=r"path_length must be shorter .* got 1e\+09"):
        fp.Link(fp.BooleanModel(8e4, 7.7), 1e6, los="clear").aoa_given(1e9)


def test_the_far_tail_of_a_truly_blocked_mixture():
    # The rate has few digits out there. The tail is exponential: sf = pdf / |d logpdf / db|.
    models = [fp.BooleanModel(2648969.287610526, 0.01), fp.BooleanModel(7996.20975547372, 5, 1e-11)]
    city, distance = fp.ModelMixture(models, [1, 1000]), 53459.14123875395
    bias = fp.Link(city, distance, los="blocked", max_path_length=53459141292213.09).bias
    b = np.array([1e7, 1e10 - distance, 1e12])
    decay = (bias.logpdf(0.999 * b) - bias.logpdf(1.001 * b)) / (0.002 * b)
    assert_allclose(bias.logsf(b), bias.logpdf(b) - np.log(decay), 0, 1e-2)


def test_the_least_quantiles_of_an_angle_follow_its_density_at_zero():
    city = fp.BooleanModel(24.691751216488417, 0.6079708877388176, 25.09805260981099)
    aoa = fp.Link(city, 5.878016072274916, math.pi / 2, blocking="none").aoa
    levels = np.geomspace(1e-300, 1e-12, 289)
    assert_allclose(aoa.ppf(levels), levels / aoa.pdf(0.0), 1e-3)


def test_the_cdf_never_falls_after_an_atom_beside_zero():
    city = fp.BooleanModel(16.94030768212336, [0.01, 0.01, 76.66822074546224], 0)
    cdf = fp.Link(city, 1e-3, 1e-296, blocking="none").aoa.cdf(np.geomspace(1e-295, 1, 296))
    assert np.all(np.diff(cdf) >= 0)
    assert_allclose(cdf, 0.25, 1e-6)  # one of the four walls
