"""A log of ranges, from its two tables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support import checks
from .._support.immutable import Immutable, lazy

if TYPE_CHECKING:
    import os

    from numpy.typing import ArrayLike, NDArray

    from .._scene.scene import Scene
    from .._support.checks import Floats
    from .places import Frame


class Log(Immutable):
    """What `read_log` gives: M anchors, and their ranges in E epochs. Its arrays are read-only.

    Attributes
    ----------
    names : tuple of M str
        The anchors' names, as written and in the order of their table.
    anchors : ndarray, shape (M, 3)
        In metres. Where the table has no height, it is 0.
    epochs : ndarray, shape (E,)
        The epochs' labels in order of time: numbers if all are, or else text. Where the log has
        none, 0 to E − 1.
    times : ndarray, shape (E,)
        Seconds from the first epoch, to each one's earliest row. In a log with no times, epochs
        count as seconds.
    ranges : ndarray, shape (E, M)
        In metres, and NaN where an anchor was not heard.
    angles : ndarray of shape (E, M), or None
        In radians.
    range_times : ndarray, shape (E, M)
        Each measurement's own time, on the clock of `times`, and NaN where there is none.
    los : ndarray of shape (E, M), or None
        1 where the log says that there is a line of sight, 0 where it says not, and else NaN.
    start_time : float or None
        The first epoch's time in seconds on the log's own clock, which for dates is Unix time.
        Subtract it from the times of odometry, to put them on `times`. None if it has no times.
    is_tdoa : bool
        Whether the log says that it holds time differences or arrival times. Each epoch's ranges
        then share an offset, so locate them with ``clock="unknown"``.

    Examples
    --------
    >>> import firstpath as fp
    >>> anchors = {"id": ["A", "B"], "x": [0, 30], "y": [0, 0]}
    >>> log = fp.read_log(anchors, {"time": [7.0, 7.5], "A": [12.0, 12.4], "B": [20.1, None]})
    >>> log
    <Log of 3 ranges from 2 anchors, in 2 epochs over 0.5 s>
    >>> log.start_time, log.times.tolist()
    (7.0, [0.0, 0.5])
    """

    names: tuple[str, ...]
    anchors: Floats
    epochs: NDArray[Any]
    times: Floats
    ranges: Floats
    angles: Floats | None
    _frame: Frame | None
    _in_degrees: bool  # whether the anchors were given so
    _start: int | None  # the first epoch's time in nanoseconds, on the log's own clock
    _cells: dict[str, NDArray[Any]]  # each epoch's "epoch" and "time", if the log has them
    # Older pickles lack these, and so have the defaults.
    los: Floats | None = None
    is_tdoa: bool = False
    _tag: str = ""
    _unit: float | None = None  # of its times, in seconds, if they were counts
    _own_times: Floats | None = None  # (E, M), unless every range has its epoch's time

    def __init__(self) -> None:
        raise TypeError("a Log must come from read_log, which also takes dicts of arrays")

    @property
    def start_time(self) -> float | None:
        return None if self._start is None else self._start / 10**9

    @lazy
    def range_times(self) -> Floats:
        heard = ~np.isnan(self.ranges if self.angles is None else np.fmax(self.ranges, self.angles))
        own = self.times[:, None] if self._own_times is None else self._own_times
        times = np.where(heard, own, np.nan)
        times.flags.writeable = False
        return times

    def to_lonlat(self, points: ArrayLike) -> tuple[Floats, Floats] | None:
        """The longitudes and the latitudes of points of shape (..., 2), in the anchors' metres.

        Returns None unless the anchors or the scene were given in degrees or a map projection.

        Examples
        --------
        >>> import firstpath as fp
        >>> anchors = {"id": ["A"], "lon": [24.94], "lat": [60.17]}
        >>> log = fp.read_log(anchors, {"time": [0], "A": [12.0]})
        >>> [round(float(degrees), 5) for degrees in log.to_lonlat([0, 100])]
        [24.94, 60.1709]
        """
        points = checks.points("points", points)
        return None if self._frame is None else self._frame.to_lonlat(points)

    def _written(self, role: str) -> list[str] | None:
        """Each epoch's "epoch" or "time" as the user wrote it, or None if the log has none."""
        from .table import text

        return [text(cell) for cell in self._cells[role].tolist()] if role in self._cells else None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "range_times"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self._set(**state)

    def __repr__(self) -> str:
        def some(count: int, noun: str) -> str:
            return f"{count:,} {noun}{'s' * (count != 1)}"

        ranges = some(int(np.isfinite(self.ranges).sum()), "range")
        return (
            f"<Log of {ranges}{'' if self.angles is None else ' with angles'} from "
            f"{some(len(self.names), 'anchor')}, in {some(len(self.epochs), 'epoch')}"
            f"{'' if self._start is None else f' over {self.times[-1]:g} s'}>"
        )


def read_log(
    anchors: str | os.PathLike[str] | Any,
    ranges: str | os.PathLike[str] | Any,
    *,
    scene: Scene | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> Log:
    """Reads anchors and their ranges, as spreadsheets, loggers and pandas save them.

    The separator, the decimal mark, the encoding and the header are found by themselves. Headings
    go by their usual names, and a unit in one (``range_mm``, ``Time (ms)``) is honoured.

    Parameters
    ----------
    anchors : path of a CSV file, or a data frame
        A name (``anchor``, ``id``, ``name``), then ``x``, ``y`` and perhaps ``z`` in metres, or
        ``lon``, ``lat`` and perhaps ``height``. A data frame is one of pandas, Polars or Arrow, a
        structured array, or a dict of columns.
    ranges : path of a CSV file, or a data frame
        ``time`` (seconds or ISO 8601) or ``epoch`` or both. Then ``anchor``, ``range`` and perhaps
        ``angle``, or else a column for each anchor. Rows come in any order, and an empty cell is
        not heard. If anchors are polled in turn and there is no ``epoch``, a new one starts when
        an anchor repeats. Time differences are headed ``tdoa`` or ``range_difference``, perhaps
        beside a ``reference``. For several receivers, see `read_logs`.
    scene : Scene, optional
        The map. Degrees are placed on it, or without one on a plane around the anchors.
    columns : dict, optional
        Which column is which, where the headings do not tell: ``{"range": "D1"}``, or with a unit
        ``{"range_mm": "D1"}``. ``{"tag": None}`` says that there is no such column.

    Raises
    ------
    FileNotFoundError, ValueError
        With the file, the row, the value and the cause. A data frame's rows count from 0.

    Warns
    -----
    UserWarning
        Where something is left out, or is read in one of two ways.

    Examples
    --------
    >>> from pathlib import Path
    >>> import firstpath as fp
    >>> _ = Path("anchors.csv").write_text("id,x,y\\n007,0,0\\n0x6A1,30,0\\n")
    >>> _ = Path("ranges.csv").write_text(
    ...     "Time;Anchor ID;Distance (mm)\\n0,5;007;12040\\n0,5;0x6A1;20100\\n1,5;007;12400\\n"
    ... )
    >>> log = fp.read_log("anchors.csv", "ranges.csv")
    >>> log.names
    ('007', '0x6A1')
    >>> log.ranges.tolist()
    [[12.04, 20.1], [12.4, nan]]
    """
    (log,) = _read(anchors, ranges, scene, columns, is_one=True).values()
    return log


def read_logs(
    anchors: str | os.PathLike[str] | Any,
    ranges: str | os.PathLike[str] | Any,
    *,
    scene: Scene | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> dict[str, Log]:
    """Reads the ranges of several receivers, as `read_log` does those of one.

    Returns
    -------
    dict of str to Log
        By the receivers' names, in order of appearance. The names are in a column such as ``tag``,
        ``tag_addr`` or ``rx_id``; where there is none, the one name is ``""``. Each `Log` has every
        anchor, and its times count from its own first epoch.

    Examples
    --------
    >>> import firstpath as fp
    >>> anchors = {"id": ["A", "B"], "x": [0, 30], "y": [0, 0]}
    >>> ranges = {"time": [0, 0, 1], "tag": ["cart", "dog", "cart"], "A": [12.0, 3.5, 12.4]}
    >>> {tag: log.ranges[:, 0].tolist() for tag, log in fp.read_logs(anchors, ranges).items()}
    {'cart': [12.0, 12.4], 'dog': [3.5]}
    """
    return _read(anchors, ranges, scene, columns, is_one=False)


def _read(
    anchors: Any, ranges: Any, scene: Scene | None, columns: Any, is_one: bool
) -> dict[str, Log]:
    # Imported on use, so that `import firstpath` does not pay for its tables and patterns.
    from .reading import read

    logs = {}
    for tag, state in read(anchors, ranges, scene, columns, is_one).items():
        logs[tag] = Log.__new__(Log)
        logs[tag].__setstate__(state)
    return logs
