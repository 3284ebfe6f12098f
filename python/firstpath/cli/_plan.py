"""Predict how well a network will locate, and choose where its next anchors go.

It needs no log: only --noise with --map or --model, or else --localizer.

examples:
  firstpath plan --anchors sites.csv --map downtown.geojson --noise 1.5 --z 1.5 --plot plan.png
  firstpath plan --anchors sites.csv --map downtown.geojson --noise 1.5 --z 1.5 --within 3 \\
      --candidates poles.csv --add 5 --anchors-out network.csv
  firstpath plan --anchors hall.csv --localizer hall.firstpath --places desks.csv --out errors.csv
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import Accuracy, Localizer, choose_anchors, predict_accuracy
from .._planning.accuracy import pooled
from .._planning.area import Area, outline_of
from .._planning.network import extended, masts_of, subset
from .._support.files import replacing
from ..maps import MapScene
from . import _plan_figure, _site, _site_options
from ._figure import figure_file
from ._options import wants_progress
from ._parsing import between, count
from ._plan_files import Points, Tables, writer
from ._report import Report, table
from ._warnings import Warnings

if TYPE_CHECKING:
    from .._support.checks import Floats

_PLACES = 2500  # of a grid, by default
_PROPOSALS, _PROPOSALS_AN_ANCHOR = 60, 10  # at least; each is traced
_LAMP_POST = 6.0  # metres: the height of a new anchor, where none stands to tell it
_EPOCHS_A_ROW = 10_000  # of the table, which tell a share to 0.005
_FEWEST_DRAWS, _MOST_DRAWS = 16, 256  # at a place that is drawn or written, by default
_USUAL_REACH = 300.0
_PERCENTILES = {"median": 50, "percentile_80": 80, "percentile_90": 90}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _site_options.add_arguments(parser, may_be_stored=True, has_log=False)
    aim = parser.add_argument_group("the aim")
    aim.add_argument(
        "--within",
        type=between(1e-3, 1e4),
        default=3.0,
        metavar="M",
        help="the error that will do (default: 3)",
    )
    where = aim.add_mutually_exclusive_group()
    where.add_argument(
        "--places", metavar="FILE", help="CSV of x,y[,z] or lon,lat[,z] (default: a grid outdoors)"
    )
    where.add_argument(
        "--spacing",
        type=between(0.01, 1e4),
        metavar="M",
        help=f"of the grid (default: for about {_PLACES:,} places)",
    )
    aim.add_argument(
        "--draws",
        type=count,
        metavar="N",
        help="epochs at each place (default: 16, or more at few places)",
    )

    new = parser.add_argument_group("new anchors")
    new.add_argument("--add", type=count, default=0, metavar="N", help="how many to choose")
    among = new.add_mutually_exclusive_group()
    among.add_argument(
        "--candidates", metavar="FILE", help="CSV, as for --anchors (default: along the walls)"
    )
    among.add_argument(
        "--proposals",
        type=count,
        metavar="N",
        help=f"along the walls (default: {_PROPOSALS_AN_ANCHOR} for each, at least {_PROPOSALS})",
    )
    new.add_argument(
        "--anchor-z",
        type=between(-1e6, 1e6),
        metavar="M",
        help=f"their height, if no file has it (default: the anchors' median, or {_LAMP_POST:g})",
    )

    results = parser.add_argument_group("the results")
    results.add_argument("--out", metavar="FILE", help="write the places, as .csv or .geojson")
    results.add_argument(
        "--anchors-out",
        metavar="FILE",
        help="write all anchors, old and new, as .csv for --anchors",
    )
    results.add_argument("--plot", metavar="FILE", help="draw the errors, as .png, .pdf or .svg")
    results.add_argument("--workers", type=count, metavar="N", help="threads (default: all cores)")


def run(arguments: argparse.Namespace) -> Report:
    """Every file is opened or read first, so that a mistake in one costs no wait."""
    _check(arguments)
    warnings, outputs = Warnings(), {}
    with warnings.shown(), ExitStack() as files:
        for name, kinds in ("out", (".csv", ".geojson")), ("anchors_out", (".csv",)):
            if (path := getattr(arguments, name)) is not None:
                write = writer(f"--{name.replace('_', '-')}", path, kinds)
                outputs[name] = write, files.enter_context(replacing(path))
        figure = arguments.plot and files.enter_context(figure_file(arguments.plot))
        known = _site.read_known(arguments)
        tables = Tables(_site.scene_of(known))
        standing, listed, own = (
            tables.read(arguments, o) for o in ("anchors", "candidates", "places")
        )
        _site_options.check_bounds(arguments, tables.frame)
        area = _area(arguments, known, np.vstack([standing.positions, listed.positions]))
        places, spacing = _places(arguments, area, own, warnings)
        candidates = _candidates(arguments, area, standing, listed)

        names, anchors = standing if standing.names else candidates
        site = _site.described(arguments, names, anchors, known, warnings)
        options: dict[str, Any] = {"clock": site.clock, "seed": arguments.seed}
        options |= {"workers": arguments.workers, "progress": wants_progress()}
        localizer, old = site.localizer, len(standing.names)
        if old and candidates.names:
            localizer = extended(localizer, candidates.positions, progress=wants_progress())
        chosen = choose_anchors(
            localizer,
            arguments.add,
            places.positions,
            within=arguments.within,
            keep=range(old),
            **options,
        )
        order = np.r_[:old, chosen]
        network = Points(site.names[:old] + candidates.names, localizer.anchors).taken(order)
        steps = [subset(localizer, order[:n]) for n in range(max(old, 1), len(order) + 1)]
        accuracies = _predicted(steps, places.positions, arguments.draws, options)

        ends = [0, -1] if old and arguments.add else [-1]
        before = accuracies[0] if len(ends) > 1 else None
        columns = {
            "out": tables.of_places(places, arguments.within, accuracies[-1], before),
            "anchors_out": tables.of_anchors(network, old),
        }
        for name, (write, stream) in outputs.items():
            write(stream, columns[name])
        if figure:
            shown = [
                _plan_figure.Network(steps[i], network.names[:old], accuracies[i]) for i in ends
            ]
            _plan_figure.draw(figure, shown, places.positions[:, :2], arguments.within, spacing)

    fields = {"places": len(places.positions), "spacing": spacing, "within": arguments.within}
    fields |= {"anchors": old, "candidates": len(candidates.names)}
    fields["steps"] = _steps(accuracies, columns["anchors_out"], arguments.within)
    fields["files"] = [p for p in (arguments.out, arguments.anchors_out, arguments.plot) if p]
    fields["warnings"] = warnings.messages
    heights = ""
    if isinstance(area.scene, MapScene) and not area.is_floor_plan:
        heights = f"\n{area.scene.describe_heights()}"
    return Report(_text(fields, heights, is_proposed=arguments.candidates is None), fields)


def _check(arguments: argparse.Namespace) -> None:
    _site_options.check(arguments)
    if not _site.is_described(arguments):
        raise ValueError(
            "with no log to learn from, plan needs --noise with --map or --model, or --localizer"
        )
    for name in "candidates", "proposals", "anchor_z":
        if getattr(arguments, name) is not None and not arguments.add:
            raise ValueError(f"--{name.replace('_', '-')} needs --add, the number to choose")
    if arguments.anchors is None:
        if arguments.localizer is not None or not arguments.add:
            raise ValueError(
                "plan needs --anchors, unless it is to --add all to a --map or --model"
            )
        if not (arguments.candidates or arguments.map or arguments.bounds):
            raise ValueError("without --anchors, plan needs --candidates, --map or --bounds")
    if (arguments.draws or 0) > 10_000:
        raise ValueError(f"--draws must be at most 10,000, got {arguments.draws:,}")


def _area(arguments: argparse.Namespace, known: _site.Known, anchors: Floats) -> Area:
    def setting(name: str, usual: Any) -> Any:
        stored = getattr(known, name) if isinstance(known, Localizer) else usual
        return stored if getattr(arguments, name, None) is None else getattr(arguments, name)

    scene, bounds = _site.scene_of(known), setting("bounds", None)
    if bounds is not None and not (
        len(bounds) == 4 and np.isfinite(bounds).all() and np.less(bounds[:2], bounds[2:]).all()
    ):
        raise ValueError(f"--bounds must be xmin,ymin,xmax,ymax, got {', '.join(map(str, bounds))}")
    outline = outline_of(anchors[:, :2], scene, setting("reach", _USUAL_REACH), bounds)
    is_floor_plan = setting("sight_distance", None) is not None
    return Area(
        outline, scene, np.mean(setting("z", 0)), is_floor_plan, setting("map_shift", (0, 0))
    )


def _places(
    arguments: argparse.Namespace, area: Area, own: Points, warnings: Warnings
) -> tuple[Points, float | None]:
    """The user's own; or a grid, and its spacing."""
    if own.names:
        own = own.at_height(area.z)
        if (indoors := np.flatnonzero(~area.is_open(own.positions))).size:
            warnings.add(
                f"{arguments.places} puts {len(indoors):,} of its {len(own.names):,} places inside "
                f"buildings, where no fix is expected: the first is {own.names[indoors[0]]!r}"
            )
        return own, None
    spacing = arguments.spacing or area.spacing(_PLACES)
    if not len(grid := area.grid(spacing)):
        raise ValueError(
            f"a grid of {spacing:g} m has no place outdoors: give a finer --spacing, other "
            "--bounds, or --places"
        )
    return Points([], np.pad(grid, ((0, 0), (0, 1)), constant_values=area.z)), spacing


def _candidates(
    arguments: argparse.Namespace, area: Area, standing: Points, listed: Points
) -> Points:
    """Less those that stand already, and named apart from them."""
    if arguments.add and not listed.names:
        wanted = arguments.proposals or max(_PROPOSALS, _PROPOSALS_AN_ANCHOR * arguments.add)
        if wanted > 10_000:
            raise ValueError(f"--proposals must be at most 10,000, got {wanted:,}")
        mounts = np.pad(area.mounts(wanted), ((0, 0), (0, 1)), constant_values=np.nan)
        listed = Points([f"wall-{i + 1}" for i in range(len(mounts))], mounts)
    usual = np.median(standing.positions[:, 2]) if standing.names else _LAMP_POST
    listed = listed.at_height(usual if arguments.anchor_z is None else arguments.anchor_z)
    masts = masts_of(np.vstack([standing.positions, listed.positions]))[len(standing.names) :]
    listed = listed.taken(np.flatnonzero(masts >= len(standing.names)))
    if len(listed.names) < arguments.add:
        raise ValueError(
            f"--add must be at most the {len(listed.names):,} candidates where no anchor stands, "
            f"got {arguments.add:,}"
        )
    old, prefix = {name.casefold() for name in standing.names}, ""
    while any((prefix + name).casefold() in old for name in listed.names):
        prefix += "new-"
    return listed._replace(names=[prefix + name for name in listed.names])


def _predicted(
    steps: Sequence[Localizer], positions: Floats, draws: int | None, options: dict[str, Any]
) -> list[Accuracy]:
    """Between the first and the last, only all places together matter, so fewer draws do."""
    enough = -(-_EPOCHS_A_ROW // len(positions))
    draws = draws or min(max(enough, _FEWEST_DRAWS), _MOST_DRAWS)
    few = min(draws, enough)
    return [
        predict_accuracy(step, positions, draws=few if 0 < i < len(steps) - 1 else draws, **options)
        for i, step in enumerate(steps)
    ]


def _steps(
    accuracies: Sequence[Accuracy], anchors: dict[str, Any], within: float
) -> list[dict[str, Any]]:
    """Each network's figures over all places together, and the anchor that it adds."""
    rows = []
    for last, accuracy in enumerate(accuracies, -len(accuracies)):
        whole = pooled(accuracy)
        anchor = {name: cells.tolist()[last] for name, cells in anchors.items()}
        row = {"added": anchor if anchor["added"] else None, "share_within": whole.within(within)}
        row |= {name: whole.percentile(q) for name, q in _PERCENTILES.items()}
        rows.append(row | {"no_fix": 1 - whole.within(np.inf), "heard": whole.heard})
    return rows


def _text(fields: dict[str, Any], heights: str, *, is_proposed: bool) -> str:
    def some(number: int, noun: str) -> str:
        return f"{number:,} {noun}{'s' * (number != 1)}"

    head = f"Predicted at {some(fields['places'], 'place')}"
    head += f", {fields['spacing']:g} m apart." if fields["spacing"] else "."
    if fields["candidates"]:
        head += f" Chose among {some(fields['candidates'], 'candidate')}"
        head += " along the walls." if is_proposed else "."
    levels = [name if q == 50 else f"{q}%" for name, q in _PERCENTILES.items()]
    rows = [["", f"within {fields['within']:g} m", *levels, "heard"]]
    for step in fields["steps"]:
        added = step["added"]
        label = (
            f"{added['added']}. + {added['anchor']}" if added else some(fields["anchors"], "anchor")
        )
        errors = [f"{e:,.2f} m" if e < np.inf else "no fix" for e in map(step.get, _PERCENTILES)]
        rows.append([label, f"{step['share_within']:.1%}", *errors, f"{step['heard']:.1f}"])
    end = "Add --plot, --out or --anchors-out to keep more."
    if fields["files"]:
        end = f"Wrote {', '.join(fields['files'])}."
    return "\n\n".join([head + heights, table(rows, "<>>>>>"), end])
