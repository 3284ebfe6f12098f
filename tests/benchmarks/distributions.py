"""The bias and the angle of arrival, beside SciPy's gamma and von Mises."""

import subprocess
import sys
import tracemalloc
from functools import partial

import numpy as np
from scipy import stats
from timing import best, resident_bytes, side_by_side

import firstpath as fp

N = 1_000_000
WIDTHS, ORIENTATIONS = [20, 40, 60, 80, 100], range(10, 90, 10)
CITY = fp.BooleanModel(40, WIDTHS, ORIENTATIONS)
TOWN = fp.BooleanModel(60, [10, 20, 30, 40], ORIENTATIONS)


def array_rows(label, ours, theirs, names):
    x, q = ours.rvs(N, seed=0), np.random.default_rng(0).random(N)
    for name in names:
        argument = {"ppf": q, "rvs": N}.get(name, x)
        calls = [partial(getattr(each, name), argument) for each in (ours, theirs)]
        own, peer, floor = side_by_side(*calls, partial(np.exp, q), repeat=5)
        measured = f"{peer / own:.0f}× SciPy; {own / N * 1e9:.1f} ns, {own / floor:.2f} of `exp`"
        yield f"`{label}.{name}`", measured


def first_call(model, distance, **options):
    return lambda: fp.Link(model, distance, **options).bias.cdf(100.0)


def first_angle(orientations):
    model = fp.BooleanModel(40, WIDTHS, np.linspace(10, 80, orientations))
    return lambda: fp.Link(model, 200).aoa.pdf(1.0)


def import_seconds():
    code = "import numpy, time; t = time.time(); import firstpath; print(time.time() - t)"
    return min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(7))


def memory_rows(link):
    before = resident_bytes()
    links = [fp.Link(CITY, 200 + i / 100) for i in range(300)]
    for each in links:
        for name in ("pdf", "logpdf", "cdf", "sf", "ppf"):
            getattr(each.bias, name)(0.5)
    size = (resident_bytes() - before) / len(links)
    yield "a link with five of its bias's tables", f"{size / 1e6:.2f} MB"

    x = link.bias.rvs(N, seed=0)
    for label, out in (("", None), (" with `out=`", np.empty(N))):
        tracemalloc.start()
        link.bias.cdf(x, out=out)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"allocated by `cdf`{label}", f"{peak / 1e6:.3f} MB"


def rows():
    link = fp.Link(CITY, 200)
    yield from memory_rows(link)
    gamma = fp.moment_match(link.bias, "gamma")
    yield from array_rows("bias", link.bias, gamma, ["pdf", "logpdf", "cdf", "sf", "ppf", "rvs"])
    yield from array_rows("aoa", link.aoa, stats.vonmises(1.0), ["pdf", "rvs"])
    blocked = fp.Link(TOWN, 350, los="blocked").bias
    yield from array_rows("blocked.bias", blocked, gamma, ["logpdf"])

    freeze = partial(stats.gamma, *gamma.args, **gamma.kwds)
    for label, call in (
        ("a new link", first_call(CITY, 200)),
        ("a new blocked link", first_call(TOWN, 350, los="blocked")),
    ):
        own, peer = side_by_side(call, freeze, repeat=50)
        measured = f"{own / peer:.1f} frozen gammas; {own * 1e3:.2f} ms"
        yield f"{label} and its first `cdf`", measured
    few = best(first_call(CITY, 200), 20)
    many = best(first_call(fp.BooleanModel(40, WIDTHS, np.linspace(10, 80, 80)), 200))
    yield "a new link of 80 orientations", f"{many / few:.0f}× that of 8; {many * 1e3:.0f} ms"
    few, many = side_by_side(first_angle(8), first_angle(180), repeat=3)
    measured = f"{few * 1e3:.0f} ms with 8 orientations, {many:.1f} s with 180"
    yield "a new link and its first `aoa.pdf`", measured
    yield "`import firstpath` after NumPy", f"{import_seconds() * 1e3:.0f} ms"
