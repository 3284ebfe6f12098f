"""The formulas of O'Lone, Dhillon and Buehrer as they print them: plain, slow and in their symbols.

The core works with wall normals and a rate per metre of path. Nothing here does, so the two agree
only if that rewriting is right. Orientations θ are in radians, strictly between 0 and π/2.
"""

from bisect import bisect_right
from functools import cached_property
from itertools import accumulate, pairwise
from math import acos, atan, cos, dist, exp, expm1, fsum, inf, pi, sin, sqrt, tan

QUADRANTS = "I", "II", "III", "IV"


def hyperbola(d, theta, point):
    """Lemma 1: zero at every potential reflection point."""
    x, y = point
    return y**2 - x**2 + 2 / tan(2 * theta) * x * y + d**2 / 4


def boundary_point(q, d, theta, s):
    """Lemma 2."""
    u, v = s / 2, sqrt(s**2 - d**2) / 2
    if q in ("I", "III"):
        z = s**4 / tan(theta) ** 2 / (4 * (s**2 / sin(theta) ** 2 - d**2))
    else:
        z = s**4 * tan(theta) ** 2 / (4 * (s**2 / cos(theta) ** 2 - d**2))
    x, y = sqrt(z), v / u * sqrt(max(u**2 - z, 0))
    return {"I": (x, y), "II": (-x, y), "III": (-x, -y), "IV": (x, -y)}[q]


def minkowski_measure(p, q, w, theta):
    """Lemma 3."""
    if p == q:
        return w**2
    eta = atan((q[1] - p[1]) / (q[0] - p[0])) if q[0] != p[0] else pi / 2
    if 0 <= theta - eta <= pi / 2:
        return sqrt(2) * w * dist(p, q) * sin(pi / 4 + theta - eta) + w**2
    return sqrt(2) * w * dist(p, q) * abs(sin(-pi / 4 + theta - eta)) + w**2


def psi(q, d, theta, s):
    """Lemma 5: the angle of arrival of a path of length s."""
    return {
        "I": acos(-d * sin(theta) / s) + theta - pi / 2,
        "II": acos(-d * cos(theta) / s) + theta,
        "III": acos(d * sin(theta) / s) + theta + pi / 2,
        "IV": acos(d * cos(theta) / s) + theta + pi,
    }[q]


def psi_derivative(q, d, theta, s):
    odd = d * sin(theta) / (s * sqrt(s**2 - d**2 * sin(theta) ** 2))
    even = d * cos(theta) / (s * sqrt(s**2 - d**2 * cos(theta) ** 2))
    return {"I": -odd, "II": -even, "III": odd, "IV": even}[q]


def psi_inverse(q, d, theta, alpha):
    if q in ("I", "III"):
        return d * sin(theta) / sin(alpha - theta)
    return -d * cos(theta) / cos(alpha - theta)


def psi_inverse_derivative(q, d, theta, alpha):
    slope = -1 / tan(alpha - theta) if q in ("I", "III") else tan(alpha - theta)
    return psi_inverse(q, d, theta, alpha) * slope


def beta(q, theta, alpha):
    """Theorem 2: the sign of ψ's slope where α is in its range, and zero elsewhere."""
    return {
        "I": -(theta < alpha <= 2 * theta),
        "II": -(pi / 2 + theta < alpha <= pi),
        "III": +(pi <= alpha < pi + theta),
        "IV": +(pi + 2 * theta <= alpha < 3 * pi / 2 + theta),
    }[q]


def clockwise(theta, point):
    x, y = point
    return cos(theta) * x + sin(theta) * y, -sin(theta) * x + cos(theta) * y


def gauss_legendre(n):
    """Nodes and weights on [−1, 1], by Newton's method on the three-term recurrence."""
    for i in range(n):
        x = cos(pi * (i + 0.75) / (n + 0.5))
        for _ in range(8):
            before, value = 1, x
            for k in range(2, n + 1):
                before, value = value, ((2 * k - 1) * x * value - (k - 1) * before) / k
            slope = n * (x * value - before) / (x**2 - 1)
            x -= value / slope
        yield x, 2 / ((1 - x**2) * slope**2)


RULE = list(gauss_legendre(14))


def nodes(a, b):
    return [((a + b) / 2 + (b - a) / 2 * x, (b - a) / 2 * weight) for x, weight in RULE]


class TestLink:
    """The link from (−d/2, 0) to (d/2, 0), with `density` per m².

    `widths` and `orientations` are lists of (value, probability), in place of the paper's 1/n.
    """

    __test__ = False

    def __init__(self, density, widths, orientations, d, blocking=True, s_max=inf):
        self.density, self.widths, self.orientations = density, widths, orientations
        self.d, self.blocking = d, blocking
        self.mean_width = fsum(w * p for w, p in widths)
        # What lies beyond this length has a probability below 1e-17.
        self.s_max = min(s_max, 2 * d + 40 / (density * self.mean_width))

    def rho(self, r):
        """Lemma 3."""
        if not self.blocking:
            return 1.0
        b, m = (-self.d / 2, 0), (self.d / 2, 0)
        area = fsum(
            p_w * p * (minkowski_measure(b, r, w, theta) + minkowski_measure(r, m, w, theta))
            for w, p_w in self.widths
            for theta, p in self.orientations
        )
        return exp(-self.density * area)

    def _smooth_count(self, s1, s2):
        """Lemma 4, between two lengths that have no kink between them."""
        total = 0
        for theta, p in self.orientations:
            c = -(self.d**2) * sin(2 * theta) / 8
            for q, axis in (("I", 0), ("II", 1)):
                ends = (clockwise(theta, boundary_point(q, self.d, theta, s)) for s in (s1, s2))
                for t, weight in nodes(*(end[axis] for end in ends)):
                    snapped = (t, c / t) if q == "I" else (c / t, t)
                    total += p * weight * self.rho(clockwise(-theta, snapped))
        return 2 * self.density * self.mean_width * total

    @cached_property
    def _breaks(self):
        """Lengths at which a leg is parallel to a wall, and a geometric ladder between them."""
        thetas = [theta for theta, _ in self.orientations]
        kinks = {
            psi_inverse(q, self.d, theta, alpha)
            for alpha in (other + k * pi / 2 for other in thetas for k in range(4))
            for theta in thetas
            for q in QUADRANTS
            if beta(q, theta, alpha) and abs(sin(2 * (alpha - theta))) > 1e-12
        }
        ladder = {self.d * (1 + 3.0**k) for k in range(-9, 20)}
        return [self.d, *sorted(s for s in kinks | ladder if self.d < s < self.s_max), self.s_max]

    @cached_property
    def _counts(self):
        return list(accumulate((self._smooth_count(*p) for p in pairwise(self._breaks)), initial=0))

    def count(self, s=inf):
        """Lemma 4: the mean number of visible reflections no longer than s."""
        if s >= self.s_max:
            return self._counts[-1]
        i = bisect_right(self._breaks, s) - 1
        return self._counts[i] + self._smooth_count(self._breaks[i], s)

    def cdf(self, s):
        """Theorem 1."""
        return expm1(-self.count(s)) / expm1(-self.count())

    def pdf(self, s):
        """Theorem 1."""
        d = self.d
        total = fsum(
            p * self.rho(boundary_point(q, d, theta, s)) / sqrt(s**2 - d**2 * f(theta) ** 2)
            for theta, p in self.orientations
            for q, f in (("I", sin), ("II", cos))
        )
        survival = exp(-self.count(s)) / -expm1(-self.count())
        return self.density * self.mean_width * s * survival * total

    def cdf_without_blocking(self, s):
        """Corollary 2."""
        d = self.d
        total = fsum(
            p * (sqrt(s**2 - d**2 * f(theta) ** 2) - d * f(theta))
            for theta, p in self.orientations
            for f in (sin, cos)
        )
        return -expm1(-self.density * self.mean_width * total)

    def bias_moments(self):
        """Approximation 2: the mean and the variance, from the density."""
        rule = [node for ends in pairwise(self._breaks) for node in nodes(*ends)]
        masses = [(s - self.d, weight * self.pdf(s)) for s, weight in rule]
        mean = fsum(b * mass for b, mass in masses)
        return mean, fsum((b - mean) ** 2 * mass for b, mass in masses)

    def omega(self, q, theta, s):
        """Lemma 6."""
        d, f = self.d, sin if q in ("I", "III") else cos
        slopes = psi_inverse_derivative(q, d, theta, psi(q, d, theta, s))
        slopes *= psi_derivative(q, d, theta, s)
        root = sqrt(s**2 - d**2 * f(theta) ** 2)
        return self.rho(boundary_point(q, d, theta, s)) * s * slopes / (2 * root)

    def _omega_sum(self, s):
        return fsum(p * self.omega(q, t, s) for t, p in self.orientations for q in QUADRANTS)

    def aoa_atoms(self, s):
        """Lemma 6: each angle that a path of length s may have, with its probability."""
        return [
            (psi(q, self.d, theta, s), p * self.omega(q, theta, s) / self._omega_sum(s))
            for theta, p in self.orientations
            for q in QUADRANTS
        ]

    def aoa_pdf(self, alpha):
        """Theorem 2."""
        total = 0
        for theta, p in self.orientations:
            for q in QUADRANTS:
                sign = beta(q, theta, alpha)
                if sign and (s := psi_inverse(q, self.d, theta, alpha)) < self.s_max:
                    share = p * self.omega(q, theta, s) / self._omega_sum(s)
                    slope = psi_inverse_derivative(q, self.d, theta, alpha)
                    total += sign * slope * share * self.pdf(s)
        return total
