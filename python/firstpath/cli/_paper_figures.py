"""The paper's figures, and one of ours. Each function fills an empty figure."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import Arrivals, BooleanModel, Link, baselines, moment_match, plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FAMILIES = "gamma", "exponential", "halfnormal", "rayleigh"
WIDE_DENSITIES = 10, 40, 70

_EIGHT_ORIENTATIONS = range(10, 81, 10)
_DISTANCES = 80, 200, 350
_BIAS_SCENES, _AOA_SCENES = 100_000, 500_000

# The paper's three simulations: a legend entry, the link's conditions and a marker.
_SIMULATIONS: list[tuple[str, dict[str, Any], dict[str, Any]]] = [
    ("independent blocking", {}, {"marker": "o", "color": "C0", "markerfacecolor": "w"}),
    ("correlated blocking", {"blocking": "correlated"}, {"marker": "x", "color": "C2"}),
    ("correlated, line of sight blocked", {"los": "blocked"}, {"marker": "s", "color": "C1"}),
]


def wide_link(density: float, **conditions: Any) -> Link:
    """The link of the approximations, among buildings of 20 to 100 m."""
    return Link(BooleanModel(density, range(20, 101, 20), _EIGHT_ORIENTATIONS), 200, **conditions)


def _town(density: float, orientations: Sequence[float] = _EIGHT_ORIENTATIONS) -> BooleanModel:
    return BooleanModel(density, [10, 20, 30, 40], orientations)


@dataclass
class Experiments:
    """Simulations, each run once however many figures show it."""

    scale: float
    seed: int
    workers: int | None
    progress: bool
    _done: dict[str, Arrivals] = field(default_factory=dict)

    def run(self, link: Link, scenes: int) -> Arrivals:
        if (key := f"{scenes} of {link}") not in self._done:
            self._done[key] = link.simulate(
                round(scenes * self.scale),
                seed=np.random.default_rng([self.seed, len(self._done)]),
                workers=self.workers,
                progress=self.progress,
            )
        return self._done[key]


def _scene(figure: Figure, experiments: Experiments) -> None:
    base, mobile, view = (-175, 0), (175, 0), np.array([480, 270])
    for seed in itertools.count(experiments.seed):  # until a scene has all there is to show
        scene = _town(90).sample_scene((*-view, *view), seed=seed)
        paths = scene.reflections(base, mobile)
        in_view = len(paths) >= 3 and np.all(np.abs(paths.point) < 0.9 * view)
        if in_view and not paths.los[0] and abs(paths.point[0, 1]) > 80 and paths.bias[0] < 200:
            break
    figure.set_size_inches(9, 6)
    ax = figure.subplots()
    plot.scene(ax, scene, base, mobile)
    length, turn = paths.path_length[0], np.linspace(0, math.tau, 200)
    ellipse = length / 2 * np.cos(turn), math.sqrt(length**2 - 350**2) / 2 * np.sin(turn)
    ax.plot(*ellipse, "--", color="C1", linewidth=0.9, label="paths as long as the first")
    ax.set(xlim=(-view[0], view[0]), ylim=(-view[1], view[1]))
    ax.grid(False)
    ax.spines[:].set_visible(True)
    ax.set_title(
        f"A random city of 90 buildings per km²: a bias of {paths.bias[0]:.0f} m, "
        f"from {math.degrees(paths.aoa[0]):.0f}°"
    )
    figure.legend(loc="outside lower center", ncols=3)


def _exponential_approximation(figure: Figure, _: Experiments) -> None:
    ax = figure.subplots()
    draw = partial(plot.bias, ax, cumulative=True, upto=2000)
    for density in WIDE_DENSITIES:
        link = wide_link(density, blocking="none")
        line = draw(link.bias, label=f"Corollary 2, {density} per km²")
        draw(baselines.asymptotic_exponential(link.model), color=line.get_color(), linestyle="--")
    ax.plot([], [], "--", color="0.3", label="Approximation 1")
    ax.set_title("Without blocking, the bias is nearly exponential: 200 m link")
    ax.legend(loc="lower right")


def _moment_matching(figure: Figure, _: Experiments) -> None:
    ax, bias = figure.subplots(), wide_link(40).bias
    plot.bias(ax, bias, upto=1000, color="0.15", linewidth=2.4, label="Theorem 1")
    for i, (family, dashes) in enumerate(zip(FAMILIES, ["--", "--", "-.", ":"], strict=True)):
        fitted = moment_match(bias, family)
        plot.bias(ax, fitted, upto=1000, color=f"C{(i + 1) % 4}", linestyle=dashes, label=family)
    ax.set_ylim(0, 1.1 * bias.pdf(0))
    ax.set_title("With blocking, a gamma fits best: 200 m link, 40 buildings per km²")
    ax.legend()


def _bias_panels(cases: list[tuple[int, int]], figure: Figure, experiments: Experiments) -> None:
    figure.set_size_inches(11, 4.2)
    for ax, (density, distance) in zip(figure.subplots(1, 3, sharey=True), cases, strict=True):
        draw = partial(plot.bias, ax, cumulative=True, upto=2000)
        draw(Link(_town(density), distance).bias, color="0.15", label="Theorem 1")
        for i, (name, conditions, marker) in enumerate(_SIMULATIONS):
            biases = experiments.run(
                Link(_town(density), distance, **conditions), _BIAS_SCENES
            ).bias
            draw(
                biases, label=name, linestyle="", markevery=(2 + 6 * i, 18), markersize=4, **marker
            )
        ax.set_title(f"{distance} m link, {density} buildings per km²")
        ax.label_outer()
    figure.suptitle("Theorem 1 beside three simulations")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _aoa(orientations: Sequence[int], figure: Figure, experiments: Experiments) -> None:
    figure.set_size_inches(9.6, 4)
    ax, link = figure.subplots(), Link(_town(30, orientations), 350)
    plot.aoa(ax, link.aoa, color="0.15", linewidth=1.2, label="Theorem 2")
    for name, conditions, marker in _SIMULATIONS[:2]:
        angles = experiments.run(Link(link.model, 350, **conditions), _AOA_SCENES).aoa
        plot.aoa(ax, angles, label=f"simulated, {name}", linestyle="", markersize=4, **marker)
    listed = [f"{angle}°" for angle in orientations]
    if len(orientations) > 3:  # nearly isotropic, as the elliptical model is
        ellipse = baselines.elliptical_aoa(350, link.path_length.ppf(0.75))
        plot.aoa(ax, ellipse, color="C1", linestyle="--", label="elliptical model")
        listed[2:-1] = ["…"]
    ax.set_title(f"Walls at {', '.join(listed)}: 350 m link, 30 buildings per km²")
    figure.legend(loc="outside lower center", ncols=4)


def _blocked_links(figure: Figure, experiments: Experiments) -> None:
    from scipy.stats import kstest

    figure.set_size_inches(11, 4.2)
    for ax, distance in zip(figure.subplots(1, 3, sharey=True), _DISTANCES, strict=True):
        blocked = Link(_town(60), distance, los="blocked")
        biases = experiments.run(blocked, _BIAS_SCENES).bias
        draw = partial(plot.bias, ax, cumulative=True, upto=2000)
        draw(biases, color="0.8", linewidth=6, label="simulated")
        for name, link, color in (
            ("Theorem 1", Link(blocked.model, distance), "C1"),
            ("correlated", blocked, "C0"),
        ):
            gap = kstest(biases[np.isfinite(biases)], link.bias.cdf, method="asymp").statistic
            draw(link.bias, color=color, label=f"{name}, KS {gap:.3f}")
        ax.set_title(f"{distance} m link")
        ax.legend(loc="lower right")
        ax.label_outer()
    figure.suptitle("Links whose line of sight is blocked, among 60 buildings per km²")


FIGURES: dict[str, Callable[[Figure, Experiments], None]] = {
    "scene": _scene,
    "exponential_approximation": _exponential_approximation,
    "moment_matching": _moment_matching,
    "bias_by_density": partial(_bias_panels, [(density, 350) for density in (30, 60, 90)]),
    "bias_by_distance": partial(_bias_panels, [(60, distance) for distance in _DISTANCES]),
    "aoa_one_orientation": partial(_aoa, [60]),
    "aoa_three_orientations": partial(_aoa, [20, 40, 60]),
    "aoa_many_orientations": partial(_aoa, range(1, 90, 4)),
    "blocked_links": _blocked_links,
}
