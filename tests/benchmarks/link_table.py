"""A million links of 20 to 400 m, beside SciPy's gamma with an array of shapes."""

import pickle
from functools import partial

import numpy as np
from scipy import stats
from timing import cpu_seconds, side_by_side

import firstpath as fp
from link_tables import worst_cdf_error

N, LOOPED = 1_000_000, 20
MODELS = {
    "uniform": fp.BooleanModel(60, [10, 20, 30, 40]),
    "oriented": fp.BooleanModel(60, [10, 20, 30, 40], range(10, 90, 10)),
}
GRID = fp.BooleanModel(400, 20, 0)  # dense, with one orientation: the hardest case
CLEARANCES = [(5, 10), (1, 5), (0.1, 1), (0.001, 0.1)]  # in degrees, below the first wall


def speed_rows(name, table):
    random = np.random.default_rng(0)
    links = random.uniform(20, 400, N), random.uniform(0, 2 * np.pi, N)
    bias = table.bias(*links)
    x, q = bias.rvs(seed=random), random.random(N)
    shapes, scales = bias.mean() ** 2 / bias.var(), bias.var() / bias.mean()  # the same moments
    for method, arguments in ("logpdf", [x]), ("cdf", [x]), ("ppf", [q]), ("rvs", []):
        own, peer = side_by_side(
            lambda m=method, a=arguments: getattr(table.bias(*links), m)(*a),
            lambda m=method, a=arguments: getattr(stats.gamma(shapes, scale=scales), m)(*a),
            repeat=5,
        )
        measured = f"{peer / own:.1f}× SciPy; {own / N * 1e9:.0f} ns a link"
        yield f"{name}: `{method}`, freezing included", measured

    def loop():
        for i in range(LOOPED):
            fp.Link(table.model, links[0][i], links[1][i], los="blocked").sample(1)

    own, peer = side_by_side(lambda: table.sample(*links), loop, repeat=5)
    measured = f"{peer / LOOPED / (own / N):,.0f}× a loop of `Link`s; {own / N * 1e9:.0f} ns a link"
    yield f"{name}: `sample`", measured


def accuracy_rows(name, table):
    walls = table.model.orientations_deg
    if walls is None:
        yield f"{name}: worst error in `cdf`", f"{worst_cdf_error(table, links=400):.0e}"
        return
    for low, high in CLEARANCES:
        error = worst_cdf_error(table, (walls[0] - high, walls[0] - low), links=100)
        yield f"{name}: worst error in `cdf`, {low}° to {high}° from a wall", f"{error:.0e}"


def rows():
    for name, model in MODELS.items():
        table, own = cpu_seconds(partial(fp.LinkTable, model, los="blocked"))
        likelihood, peer = cpu_seconds(partial(fp.RangeLikelihood, model, 1.5))
        sizes = table._core.bytes() / 1e6, len(pickle.dumps(likelihood)) / 1e6
        yield (
            f"{name}: build",
            f"{own:.2f} s of CPU and {sizes[0]:.2f} MB; "
            f"a `RangeLikelihood` takes {peer:.2f} s and {sizes[1]:.2f} MB",
        )
        yield from speed_rows(name, table)
        yield from accuracy_rows(name, table)
    yield from accuracy_rows("dense grid", fp.LinkTable(GRID, los="blocked"))
