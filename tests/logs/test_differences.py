"""Time differences and arrival times, as they are logged."""

from decimal import Decimal
from itertools import combinations

import numpy as np
import pytest

import firstpath as fp
from firstpath._logs.differences import from_pairs
from log_files import as_text, write
from walks import NAMES, NANOSECOND, RANGES, TIMES, anchors, both, from_file, long, only

pytestmark = pytest.mark.usefixtures("empty_folder")


def less(e, m, reference):
    return round(RANGES[e, m] - RANGES[e, reference], 3)


@pytest.mark.parametrize("reference", [lambda e: 1, lambda e: e // 7 % 5], ids=["one", "changes"])
class TestReference:
    @pytest.mark.parametrize("own_row", [None, 0, ""])
    @pytest.mark.parametrize("header", ["trp_id,ref_trp_id,rstd_ns", "cell,Serving Cell,TDOA (ns)"])
    def test_in_a_column(self, reference, own_row, header):
        def row(e, m):
            value = own_row if m == reference(e) else less(e, m, reference(e)) / NANOSECOND
            return value is not None and [TIMES[e], NAMES[m], NAMES[reference(e)], value]

        assert only(both(long(f"time,{header}", row))).is_tdoa

    @pytest.mark.parametrize("own_row", [None, "", "NaN"])
    def test_unstated(self, reference, own_row):
        def row(e, m):
            value = own_row if m == reference(e) else less(e, m, reference(e))
            return value is not None and [TIMES[e], NAMES[m], value]

        only(both(long("time,bs,range_difference", row)), says="its reference is taken to be")

    def test_wide(self, reference):
        header = ["time", *(f"tdoa_{name}_m" for name in NAMES)]
        rows = [[TIMES[e], *(less(e, m, reference(e)) or "" for m in range(5))] for e in range(40)]
        only(both(as_text([header, *rows])), says="reference")
        named = [[*row, NAMES[reference(e)]] for e, row in enumerate(rows)]
        only(both(as_text([[*header, "ref"], *named])))


def test_missing_anchor_is_no_reference_where_there_is_one_or_none_is_needed():
    for offset in 0, 0.0005:
        text = long(
            "time,anchor,tdoa_m",
            lambda e, m, o=offset: (e, m) != (9, 3) and [TIMES[e], NAMES[m], less(e, m, 0) + o],
        )
        logs, said = both(text)
        assert (np.argwhere(np.isnan(logs[""].ranges)).tolist(), said) == ([[9, 3]], "")


def test_reference_that_cannot_be_told():
    def row(e, m):
        return m > 1 and [TIMES[e], NAMES[m], less(e, m, 0)]

    assert "its reference is lost" in both(long("time,anchor,tdoa_m", row))[1]
    assert "whose reference has no row" in from_file(long("time,anchor,range", row))[1]
    after_first = RANGES - RANGES.min(axis=1, keepdims=True)
    text = long("time,anchor,range", lambda e, m: [TIMES[e], NAMES[m], after_first[e, m] or ""])
    assert "whose reference has no row, or an empty one" in from_file(text)[1]


PAIRS = {
    "round": [(4, 0), (0, 1), (1, 2), (2, 3), (3, 4)],
    "chain": [(0, 1), (1, 2), (2, 3), (3, 4)],
    "all": list(combinations(range(5), 2)),
}


@pytest.mark.parametrize("pairs", PAIRS.values(), ids=PAIRS)
@pytest.mark.parametrize("step", [0, 0.002, None])
def test_pairs(pairs, step):
    step = 0.5 / len(pairs) if step is None else step

    def text(header, sign):
        rows = [
            [TIMES[e] + k * step, NAMES[a], NAMES[b], sign * less(e, b, a)]
            for e in range(40)
            for k, (a, b) in enumerate(pairs)
        ]
        return as_text([[header], *rows])

    only(both(text("time,idA,idB,tdoa_meas", 1)), says="has no unit, and is read as metres")
    only(both(text("time,anchor_i,anchor_j,tdoa_m", -1)))  # the geometry tells the sign
    only(from_file(text("time,a,b,range", 1)))  # and the signs that they are no ranges


@pytest.mark.parametrize("form", ["{} - {}", "tdoa_{}_{}_m"])
def test_pairs_in_headings(form):
    header = ["time", *(form.format(name, "A1") for name in NAMES[1:])]
    rows = [[TIMES[e], *(less(e, m, 0) for m in range(1, 5))] for e in range(40)]
    assert only(both(as_text([header, *rows]))).is_tdoa


def test_pairs_are_fitted_by_least_squares_on_the_largest_group():
    rng = np.random.default_rng(0)
    pairs = np.array([(2, 5), (5, 3), (3, 2), (6, 3), (6, 5), (0, 1)])
    values = rng.normal(size=(2, 6))
    ranges, lost = from_pairs((3, 8), np.repeat([2, 0], 6), *np.tile(pairs.T, 2), values.ravel())
    assert lost.tolist() == [0, 0, 0, 0, 0, 1] * 2
    design = (np.eye(8)[pairs[:5, 0]] - np.eye(8)[pairs[:5, 1]])[:, [3, 5, 6]]
    for epoch, own in zip((2, 0), values, strict=True):
        expected = np.full(8, np.nan)
        expected[[2, 3, 5, 6]] = 0, *np.linalg.lstsq(design, own[:5], rcond=None)[0]
        np.testing.assert_allclose(ranges[epoch], expected, atol=1e-12)
    assert np.isnan(ranges[1]).all()


def test_differences_with_no_unit_that_are_not_metres():
    text = long("time,anchor,rstd", lambda e, m: [TIMES[e], NAMES[m], less(e, m, 0) / NANOSECOND])
    with pytest.raises(ValueError, match="'rstd' is not in metres"):
        from_file(text)


# Picoseconds since 1970. A second ends in the midst of every other epoch.
FLIGHTS = np.rint(1000 * RANGES / NANOSECOND).astype(int)
EXACT = FLIGHTS * NANOSECOND / 1000


def arrival(e, m, digits):
    whole = 1656103919 * 10**12 + e * 5 * 10**11 - 30_000 + int(FLIGHTS[e, m])
    return f"{Decimal(whole).scaleb(digits - 12):f}"


@pytest.mark.parametrize(
    ("heading", "digits"), [("TOA (ns)", 9), ("toa_ps", 12), ("toa_s", 0), ("rx_time_ns", 9)]
)
@pytest.mark.parametrize("has_epochs", [True, False])
def test_arrival_times_keep_every_digit(heading, digits, has_epochs):
    text = long(
        f"{'epoch,' * has_epochs}station,{heading}",
        lambda e, m: [*[e] * has_epochs, NAMES[m], arrival(e, m, digits)],
    )
    assert only(both(text), EXACT).is_tdoa


def test_arrival_times_under_a_plain_heading():
    text = long("seq,anchor,timestamp_ps", lambda e, m: [e, NAMES[m], arrival(e, m, 12)])
    assert only(both(text), EXACT).is_tdoa


def test_arrival_times_in_frames():
    pd = pytest.importorskip("pandas")
    whole = 1656103919 * 10**9 + np.arange(40)[:, None] * 10**8 + FLIGHTS // 1000
    frame = pd.DataFrame(
        {"epoch": np.arange(200) // 5, "anchor": NAMES * 40, "toa_ns": whole.ravel()}
    )
    expected = (whole - whole.min(axis=1, keepdims=True)) * NANOSECOND
    file = write("anchors.csv", anchors())
    with_null = frame.astype({"toa_ns": "Int64"}).iloc[[*range(200), 195]].reset_index(drop=True)
    with_null.loc[200, "toa_ns"] = pd.NA
    for each in (
        frame,
        with_null,
        frame.assign(toa_ns=[Decimal(int(t)) for t in frame.toa_ns]),
        frame.assign(toa_ns=pd.to_datetime(frame.toa_ns)),
    ):
        np.testing.assert_allclose(fp.read_log(file, each).ranges, expected, atol=1e-6)
    for each in frame.astype({"toa_ns": float}), frame.assign(toa_ns="1.6561E+18"):
        with pytest.raises(ValueError, match="has lost the last digits"):
            fp.read_log(file, each)
