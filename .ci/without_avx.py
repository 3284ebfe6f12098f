"""Reaches every part of the core, for an emulated processor on which AVX would crash."""

import numpy as np

import firstpath as fp

assert fp.show_config("dicts")["available"] == "baseline"

city = fp.BooleanModel(40, [20, 40, 60, 80, 100], range(10, 90, 10))
link = fp.Link(city, 200)
assert abs(link.bias.mean() - 250.9402) < 1e-4
for distribution in link.bias, link.aoa:
    x = distribution.rvs(1000, seed=0)
    assert np.allclose(distribution.ppf(distribution.cdf(x)), x)
    assert np.isfinite(distribution.logpdf(x)).all()

blocked = fp.Link(fp.BooleanModel(100, 20, 30), 100, los="blocked")
assert 0 < blocked.p_reflection < 1
assert not blocked.simulate(100, seed=0).los.any()

particles = np.random.default_rng(0).uniform(-50, 50, (5000, 2))
scene = city.sample_scene((-999, -999, 999, 999), seed=0)
assert np.isfinite(scene.trace(10 * particles[:100], 10 * particles[100:200]).bias).any()

likelihood = fp.RangeLikelihood(
    fp.BooleanModel(100, 20), 5, max_distance=100, blocking="independent"
)
for some in particles, particles[:10]:  # many particles take another path than few
    assert np.isfinite(likelihood.log_weights(some, [(0, 0), (30, 40)], [20, 60])).all()
assert np.isfinite(likelihood.gradient(60, [10, 50, 500])).all()

table = fp.LinkTable(likelihood.model, max_distance=100, blocking="independent")
assert np.allclose(table.bias([20, 60]).cdf(table.bias([20, 60]).ppf(0.3)), 0.3)
assert (table.sample([20, 60], seed=0).bias > 0).all()

street = fp.Scene([[(-50, 20), (50, 20), (50, 30), (-50, 30)]])
anchors = np.array([(-20, 0), (20, 5), (0, -20)])
ranges = np.linalg.norm(anchors, axis=1)
site = fp.Localizer(anchors, 1, scene=street, reach=50, angle_std=0.1)
assert np.isfinite(site.log_weights(particles, ranges, angles=[3, 0, -1])).all()
for fix in site.locate(ranges), fp.Tracker(site, seed=0).update(0, ranges):
    assert np.linalg.norm(fix.mean) < 2
assert np.isfinite(site.gradient(particles, ranges)).all()
assert np.isfinite(site.locate(ranges + 70, angles=[np.pi, 0.25, -1.57], clock="unknown").clock)

roof = fp.Scene(street.polygons, heights=[12])
masts = np.array([(-20, 0, 3), (20, 5, 8), (0, -20, 4), (0, 21, 15)])
ranges = np.linalg.norm(masts - (0, 0, 2), axis=1)
aerial = fp.Localizer(masts, 1, scene=roof, z=(1, 4), reach=40, map_error=2)
indoors = aerial.replace(scene=street, z=2, penetration=1, sight_distance=50, wall_bias=1)
for each in aerial, indoors:
    assert np.linalg.norm(fp.track(each, [0, 1], [ranges, ranges], smooth=True, seed=0).mean) < 3
print("The baseline kernels ran.")
