"""Any argument of any function or command may be senseless: it is taken, or refused by a rule."""

import contextlib
import io
import json
from functools import cache

from hypothesis import strategies as st

import firstpath as fp
import fuzzing
from firstpath import baselines, geometry
from firstpath.cli import main
from fuzzing import attempt, fuzz, spanning
from likelihoods import likelihood


@cache
def calls():
    """Each function, with good values for its arguments."""
    city = fp.BooleanModel(30, [10, 20], [20, 40])
    link, like = (
        fp.Link(city, 100),
        likelihood(blocking="independent", max_path_length=float("inf")),
    )
    squares = {"centers": [[0, 30]], "widths": 10, "orientations": 0}
    scene, ends = fp.Scene.from_squares(**squares), {"base": [-9, 0], "mobile": [9, 0]}
    low = fp.Scene(scene.polygons, heights=5)
    wall, draws = {"distance": 100, "normal": 1}, {"size": 2, "seed": 0}
    where = {"distance": 50, "direction": 1, "height": 2}
    epoch = {"anchors": [[0, 0]], "ranges": [9], "los": None, "with_p_heard": False}
    return [
        (fp.BooleanModel, vars(city)),
        (fp.ModelMixture, {"models": [city], "weights": [1]}),
        (city.sample_scene, {"bounds": [0, 0, 9, 9], "seed": 0}),
        (fp.Link, {"model": city, **link._settings._asdict()}),
        (link.aoa_given, {"path_length": 150}),
        (link.expected_reflections, {"shortest": 0, "longest": 200}),
        (link.reflection_count, {"shortest": 0, "longest": 200}),
        (link.visibility, {"points": [1, 2]}),
        (link.sample, draws),
        (link.simulate, {**draws, "workers": 1, "executor": None}),
        (link.bias.logsf, {"x": 1, "out": None}),
        (link.aoa.isf, {"q": [0.1], "out": None}),
        (link.toa.rvs, {"size": 2, "random_state": 0, "out": None}),
        (link.bias.moment, {"order": 1}),
        (link.bias.stats, {"moments": "m"}),
        (link.bias.interval, {"confidence": 0.5}),
        (link.bias.expect, {"func": None, "lb": 1, "ub": 2, "epsrel": 1e-3}),
        (fp.moment_match, {"distribution": link.bias, "family": "gamma"}),
        (fp.kl_divergence, {"p": link.bias, "q": link.bias}),
        (fp.beam_sweep, {"aoa": link.aoa, "beams": 4}),
        (baselines.asymptotic_exponential, {"model": city}),
        (baselines.elliptical_aoa, {"distance": 1, "max_path_length": 2, "direction": 0}),
        (baselines.tr38901_bias, {"scenario": "UMi"}),
        (geometry.minkowski_area, {"p": [0, 0], "q": [1, 1], "width": 1, "orientation": 0}),
        (geometry.reflection_point, {**wall, "path_length": 200}),
        (geometry.aoa_derivative, {**wall, "path_length": 200}),
        (geometry.path_length_at, {**wall, "aoa": 1.5}),
        (fp.Scene, {"polygons": scene.polygons, "heights": 5}),
        (low.roof_height, {"points": [0, 30]}),
        (low.trace, {"base": [-9, 0, 2], "mobile": [9, 0, 3], "bounces": 2}),
        (low.reflections, {"base": [-9, 0, 2], "mobile": [9, 0, 3], "bounces": 2}),
        (fp.Scene.from_squares, squares),
        (scene.contains, {"points": [0, 0]}),
        (scene.trace, {**ends, "workers": 1}),
        (scene.reflections, ends),
        (like.logpdf, {"measured": 60, **where, "los": None, "out": None}),
        (like.gradient, {"measured": 60, **where, "los": None}),
        (like.los_posterior, {"measured": 60, **where}),
        (like.fisher_information, where | {"los": None}),
        (like.moments, where),
        (like.sample, where | draws),
        (like.log_weights, {"positions": [[1, 2]], **epoch, "out": None}),
        (fp.fit, {"scene": scene, "region": None, "seed": 0}),
        (fp.compare, {"scene": scene, "model": city, "distances": 5, "region": None, "seed": 0}),
        (fp.RangeLikelihood, like._arguments() | {"max_distance": 0}),
        (fp.show_config, {"mode": "dicts"}),
    ]


@fuzz(1000, st.integers(0, 10**4), fuzzing.junk | fuzzing.reals)
def test_one_senseless_argument(index, value):
    name_index, call_index = divmod(index, len(calls()))
    function, arguments = calls()[call_index]
    name = list(arguments)[name_index % len(arguments)]
    attempt(function, **{**arguments, name: value})


@st.composite
def command_lines(draw):
    model, command = draw(fuzzing.models()), draw(st.sampled_from(["bias", "aoa", "simulate"]))
    options = {
        "density": model.density_per_km2,
        "widths": ",".join(map(str, model.widths)),
        "orientations": ",".join(map(str, model.orientations_deg or [0])),
        "distance": draw(spanning(1e-3, 1e6)),
        "direction": draw(fuzzing.finite),
        "max-path-length": "inf",
        "blocking": draw(st.sampled_from(["independent", "none"])),
        **{"bias": {}, "aoa": {"beams": 3}, "simulate": {"size": 1, "seed": 0}}[command],
    }
    if draw(st.booleans()):
        odd = fuzzing.specials | st.sampled_from(["", " ", "-", "1,", "1e999", "1e30", "٣", "x"])
        options[draw(st.sampled_from(list(options)))] = draw(odd)
    return [command, *(f"--{name}={value}" for name, value in options.items())]


@fuzz(30, command_lines(), st.booleans())
def test_commands(argv, as_json):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(argv + ["--json"] * as_json)
    if status == 0:
        assert 0 <= json.loads(out.getvalue())["p_los"] <= 1 if as_json else out.getvalue()
        assert not err.getvalue()
    else:
        assert (status, out.getvalue(), err.getvalue().count("\n")) == (2, "", 1), err.getvalue()
