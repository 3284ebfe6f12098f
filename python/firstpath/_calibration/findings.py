"""What can be amiss with a log or its site, each with its cause and its way out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """Something that `diagnose` found amiss. `str` gives the cause and the way out.

    Attributes
    ----------
    kind : str
        "units", "clock", "height", "misplaced", "swapped", "stuck", "unexplained", "collinear",
        "bounds", "map", "reflections", "calibration" or "misfit".
    anchors : tuple of int
        The indices of those that it concerns; empty if it concerns the whole site.
    message : str

    Examples
    --------
    >>> anchors = np.array([(0, 0), (10, 0), (20, 0), (30, 0)])
    >>> site = fp.Localizer(anchors, 0.1, sight_distance=100, penetration=1)
    >>> ranges = site.sample(np.linspace((0, 5), (30, 8), 50), seed=0)
    >>> [(finding.kind, finding.anchors) for finding in fp.diagnose(site, ranges)]
    [('collinear', (0, 1, 2, 3))]
    """

    kind: str
    anchors: tuple[int, ...]
    message: str

    def __str__(self) -> str:
        return self.message


def about(kind: str, anchors: Iterable[int], predicate: str) -> Finding:
    """The command line puts names for the numbers that stand between "anchor" and "is"."""
    indices = tuple(sorted(int(i) for i in anchors))
    listed = ", ".join(map(str, indices))
    subject = f"anchor {listed} is" if len(indices) == 1 else f"anchors {listed} are"
    return Finding(kind, indices, f"{subject} {predicate}")


# What the numbers are over the metres that they stand for, and the usual reason.
UNITS = {
    1e-3: "in kilometres, or the anchors are in millimetres",
    1e-2: "in metres while the anchors are in centimetres",
    0.3048: "in metres while the anchors are in feet",
    0.5: "halved once too often",
    2.0: "for the way there and back",
    1 / 0.3048: "in feet, or in nanoseconds",
    10.0: "in decimetres",
    1 / 0.0254: "in inches",
    100.0: "in centimetres",
    1000.0: "in millimetres",
}


def units(factor: float) -> Finding:
    nearest = min(UNITS, key=lambda known: max(known / factor, factor / known))
    return Finding(
        "units",
        (),
        f"the ranges are {factor:.3g} times the distances, as if they were {UNITS[nearest]}: "
        "convert them to metres, or name the unit in their heading",
    )


def clock() -> Finding:
    return Finding(
        "clock",
        (),
        "the ranges fit only with an offset that changes from epoch to epoch, as time differences "
        'do: give clock="unknown" (--clock unknown)',
    )


def height(given: tuple[float, float], low: float, high: float, varies: bool) -> Finding:
    told = f"{given[0]:g} m" if given[0] == given[1] else f"{given[0]:g} to {given[1]:g} m"
    middle = (low + high) / 2
    found = f"heights from {low:.1f} to {high:.1f} m" if varies else f"a height of {middle:.1f} m"
    advice = (
        f"z=({low:.1f}, {high:.1f}) (--z {low:.1f}:{high:.1f})" if varies else "that as z (--z)"
    )
    return Finding(
        "height",
        (),
        f"the ranges fit {found} far better than the receiver's {told}: give {advice}, and check "
        "that the anchors' heights are right and count from the same level",
    )


def misplaced(anchors: Iterable[int], x: float, y: float) -> Finding:
    return about(
        "misplaced",
        anchors,
        f"misplaced, as the ranges fit a place {x:+.1f} m along x and {y:+.1f} m along y from the "
        "one given: survey it again, or calibrate with anchor_error (--anchor-error)",
    )


def swapped(anchors: Iterable[int]) -> Finding:
    return about(
        "swapped",
        anchors,
        "swapped, as each one's ranges fit the other's place: exchange their names",
    )


def stuck(anchor: int, count: int) -> Finding:
    return about(
        "stuck",
        [anchor],
        f"stuck: in {count:,} epochs it repeats its last range while the receiver moves. Leave "
        "those ranges out",
    )


def coded(anchors: Iterable[int], count: int, value: float) -> Finding:
    return about(
        "stuck",
        anchors,
        f"stuck at {value:g} in {count:,} ranges, as if that stood for a failure. Leave those "
        "ranges out"
        + ', or give clock="unknown" (--clock unknown) for time differences'
        * (value == 0),
    )


def unexplained(anchors: Iterable[int]) -> Finding:
    return about(
        "unexplained",
        anchors,
        "mostly unexplained, with ranges that fit no path: check the place, the name and the "
        "radio, or leave those ranges out",
    )


def collinear(anchors: Iterable[int]) -> Finding:
    return Finding(
        "collinear",
        tuple(int(i) for i in anchors),
        "the anchors stand in a line, so a position and its mirror image fit alike: give bounds "
        "(--bounds) on one side, or add an anchor off the line",
    )


def bounds(share: float) -> Finding:
    return Finding(
        "bounds",
        (),
        f"{share:.0%} of the epochs fit places outside the bounds, so their fixes lie against the "
        "edge: widen the bounds (--bounds)",
    )


def map_misfit() -> Finding:
    return Finding(
        "map",
        (),
        "the map does not fit the ranges, which its walls do little to explain: check that it is "
        "in the anchors' frame, calibrate with map_shift_error (--map-shift-error), or leave "
        "it out",
    )


def reflections() -> Finding:
    return Finding(
        "reflections",
        (),
        "the walk is too short to tell reflections that last from the anchors' offsets or a fault "
        "of the site, so fixes may be far off: give a map that fits (--map), or log a longer walk",
    )


def stale(what: str) -> Finding:
    return Finding(
        "calibration", (), f"the ranges do not fit the localizer's {what}: calibrate it on this log"
    )


def misfit() -> Finding:
    return Finding(
        "misfit",
        (),
        "the numbers fit no position, hardly better than if they were shuffled: check that they "
        "are ranges, and that they are those of these anchors",
    )
