"""`locate` and `track` on standard input."""

import io
import json
import os
import select
import signal
import subprocess
import sys
import threading
import time
import weakref
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import firstpath as fp
import user_files
from commands import fields, mistake, run, text
from firstpath._pipeline import diagnosis
from firstpath.cli import main
from user_files import STORED, tagged_rows

pytestmark = pytest.mark.usefixtures("files")
both = pytest.mark.parametrize("command", ["locate", "track"])
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
LIVE = "--anchors anchors.csv --localizer hall.firstpath --ranges -"
HEADER = "time_s,tag,anchor,range\n"


def lines(tags, epochs):
    return [",".join(map(str, row)) + "\n" for row in tagged_rows(tags, epochs)]


@pytest.fixture
def feed(monkeypatch):
    def set_input(*rows):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("".join(rows).encode())))

    return set_input


def start(command, **options):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    words = [sys.executable, "-m", "firstpath", *command.split()]
    return subprocess.Popen(words, bufsize=0, **pipes | options)


@both
def test_a_stream_gives_the_fixes_of_its_file(command, feed):
    user_files.write_tags(["cart", "7"], epochs=12)
    text(f"{command} {STORED} --out fixes.csv")
    expected = pd.read_csv("fixes.csv").sort_values("time", ignore_index=True)
    feed(Path("ranges.csv").read_text(encoding="utf-8"))
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(text(f"{command} {LIVE}"))), expected)
    feed(Path("ranges.csv").read_text(encoding="utf-8"))
    rows = map(json.loads, text(f"{command} {LIVE} --out - --json").splitlines())
    pd.testing.assert_frame_equal(pd.DataFrame(rows), expected)


def test_a_garbled_row_and_a_late_one_are_reported_and_skipped(feed):
    rows = lines(["cart"], 12)
    feed(HEADER, *rows)
    clean = text(f"track {LIVE}")
    feed(HEADER, *rows[:20], "3.0,cart,007,4\x1b[2J1\n", *rows[20:50], rows[6], *rows[50:])
    status, out, errors = run(f"track {LIVE}")
    assert (status, out, "\x1b" in errors) == (0, clean, False)
    garbled, late = errors.splitlines()
    assert "row 22" in garbled
    assert "row 53" in late


def test_a_stream_that_fits_no_place_is_doubted_once(feed):
    feed(HEADER, *lines(["cart", "7"], 40))
    assert run(f"locate {LIVE} --z 150")[2].count("most ranges are unexplained") == 1


def swapped(rows):
    first, second = (f",{name}," for name in user_files.NAMES[::3])
    return [r.replace(first, "\0").replace(second, first).replace("\0", second) for r in rows]


@both
def test_a_short_stream_is_diagnosed_at_its_end(command, feed):
    feed(HEADER, *swapped(lines(["cart", "7"], 40)))
    assert run(f"{command} {LIVE}")[2].count("anchors '007', '=1+1' are swapped") == 1


def test_a_stream_is_diagnosed_while_it_runs_and_each_finding_is_told_once(monkeypatch, capsys):
    rows, interval = [HEADER, *swapped(lines(["cart", "7", "dog"], 40))], sys.getswitchinterval()
    errors = []

    def port():
        yield from (row.encode() for row in rows)
        deadline = time.monotonic() + 60
        while "are swapped" not in "".join(errors):
            assert time.monotonic() < deadline
            time.sleep(0.01)
            errors.append(capsys.readouterr().err)

    pieces = port()
    source = SimpleNamespace(readline=lambda _: next(pieces, b""))
    monkeypatch.setattr(diagnosis, "_FIRST_LOOK", 100)
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=source))
    assert main(f"locate {LIVE}".split()) == 0
    assert "".join([*errors, capsys.readouterr().err]).count("are swapped") == 1
    assert sys.getswitchinterval() == interval


def test_a_look_that_is_under_way_does_not_hold_up_the_end(feed, monkeypatch):
    looks = []

    def endless(*_, **__):
        looks.append(deadline := time.monotonic() + 60)
        while threading.current_thread() is not threading.main_thread():
            time.sleep(0.001)
            if time.monotonic() > deadline:
                return ["never stopped"]
        raise ValueError("of this")

    monkeypatch.setattr(diagnosis, "diagnose", endless)
    monkeypatch.setattr(diagnosis, "_FIRST_LOOK", 1)
    feed(HEADER, *lines(["cart"], 30))
    status, _, errors = run(f"locate {LIVE}")
    assert (status, len(looks), time.monotonic() < looks[0]) == (0, 2, True)
    assert errors == "firstpath: warning: the stream could not be diagnosed: of this\n"


def test_tags_under_an_unknown_heading_are_parted(feed):
    feed(HEADER, *(rows := lines(["cart", *"123456"], 6)))
    expected = text(f"track {LIVE}")
    feed(HEADER.replace("tag", "carrier"), *rows)
    status, out, errors = run(f"track {LIVE}")
    assert (status, out) == (0, expected)
    assert "column 'carrier' is taken for the tag" in errors


def test_a_stream_is_not_calibrated_from():
    assert "needs a whole log" in mistake("calibrate --anchors anchors.csv --ranges -")


def test_a_tag_is_picked_from_a_stream(feed):
    feed(HEADER, *lines(["cart", "7"], 3))
    rows = text(f"track {LIVE} --tag 7 --json").splitlines()
    assert [json.loads(row)["tag"] for row in rows] == ["7"] * 3


def test_a_file_is_left_alone_until_the_first_fix(feed):
    Path("old.csv").write_text("old")
    for name in ("old.csv", "new.csv"):
        feed(HEADER)
        assert "standard input must have rows" in mistake(f"track {LIVE} --out {name}")
    assert (Path("old.csv").read_text(), Path("new.csv").exists()) == ("old", False)
    feed(HEADER, *lines(["cart"], 3))
    assert fields(f"track {LIVE} --out old.csv")["fixes"] == 3
    assert user_files.read("old.csv")["epoch"] == ["0", "1", "2"]


def test_the_manuals_serial_port(feed, monkeypatch, capsys):
    page = Path(__file__).parents[2].joinpath("docs", "cli.md").read_text(encoding="utf-8")
    names, lengths = [f"A{k}" for k in range(1, 6)], user_files.ranges()[:3] + user_files.OFFSET
    port = [b"boot\xff\r\n", *(b"A1:%.2f A2:%.2f A3:%.2f A4:%.2f\r\n" % (*r[:4],) for r in lengths)]
    monkeypatch.setitem(sys.modules, "serial", SimpleNamespace(Serial=lambda *_: port))
    exec(page.partition("```py\n")[2].partition("```")[0], {})
    user_files.write("anchors.csv", ["anchor", "x", "y", "z"], names, *user_files.ANCHORS.T)
    feed(capsys.readouterr().out)
    fixes = pd.read_csv(io.StringIO(text(f"locate {LIVE}")))
    assert_allclose(fixes[["x", "y"]][1:], user_files.WALK[:3], atol=0.5)


def test_the_trackers_of_idle_tags_are_let_go(feed, monkeypatch):
    """A new tag every 100 s, beside one that stays."""
    alive, update = [], fp.Tracker.update

    def counting(self, *arguments, **options):
        trackers.add(self)
        alive.append(len(trackers))
        return update(self, *arguments, **options)

    trackers = weakref.WeakSet()
    monkeypatch.setattr(fp.Tracker, "update", counting)
    epoch = [row.split(",", 2)[2] for row in lines(["cart"], 1)]
    feed(HEADER, *(f"{100 * k},{t},{row}" for k in range(30) for t in ("cart", k) for row in epoch))
    assert len(run(f"track {LIVE} --json")[1].splitlines()) == 60
    assert max(alive[30:]) == max(alive[:30]) <= 9


@posix
@pytest.mark.parametrize("end", ["Ctrl-C", "closed pipe"])
def test_each_fix_comes_at_once_and_the_end_is_quiet(end):
    rows = lines(["cart"], 4)
    with start(f"track {LIVE} --out - --json") as process:
        process.stdin.write(HEADER.encode())
        for k in range(3):
            process.stdin.write("".join(rows[5 * k : 5 * k + 5]).encode())
            assert select.select([process.stdout], [], [], 60)[0]
            place = [json.loads(line := process.stdout.readline())["x"], json.loads(line)["y"]]
            assert np.linalg.norm(place - user_files.WALK[k]) < 1
        if end == "Ctrl-C":
            process.send_signal(signal.SIGINT)
        else:
            process.stdout.close()
            process.stdin.write("".join(rows[15:]).encode())
        assert process.wait(60) in ((130, -signal.SIGINT) if end == "Ctrl-C" else (141,))
        assert process.stderr.read() == b""


@posix
def test_a_file_that_can_grow_no_more_is_named_and_has_whole_rows():
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    with start(f"locate {LIVE} --out fixes.csv", preexec_fn=limit) as process:
        errors = process.communicate("".join([HEADER, *lines(["cart"], 20)]).encode())[1]
    assert (process.returncode, b"fixes.csv: File too large" in errors) == (2, True)
    assert set(user_files.read("fixes.csv")["tag"]) == {"cart"}


def test_a_pipe_gets_utf_8_in_any_locale():
    with start(f"locate {LIVE}", env=os.environ | {"PYTHONIOENCODING": "ascii"}) as process:
        out = process.communicate("".join([HEADER, *lines(["Zoë"], 1)]).encode())[0]
    assert out.decode().split()[-1].endswith(",Zoë")


@posix
def test_the_file_behind_standard_input_is_not_overwritten():
    with open("ranges.csv") as log, start(f"locate {LIVE} --out ranges.csv", stdin=log) as process:
        assert b"would overwrite the ranges file" in process.communicate()[1]
