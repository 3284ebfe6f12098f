"""The program as a process: signals, pipes and terminals."""

import os
import select
import signal
import struct
import subprocess
import sys
import time
import weakref
from contextlib import suppress

import numpy as np
import pytest

import firstpath as fp
import user_files
from firstpath.cli import main

TOWN = ["--density", "60", "--widths", "10,30", "--distance", "80"]

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


def start(*arguments, **options):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-m", "firstpath", *arguments], **streams | options)


class Screen:
    def __init__(self):
        import fcntl
        import termios

        self.reader, self.terminal = os.openpty()
        fcntl.ioctl(self.terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))

    def shows(self, word, process):
        """Waits for it, or for the process to end."""
        shown = b""
        while word not in shown:
            has_ended = process.poll() is not None
            if select.select([self.reader], [], [], 0.1)[0]:
                shown += os.read(self.reader, 10_000)
            elif has_ended:
                return False
        return True


@pytest.fixture
def screen():
    yield (screen := Screen())
    os.close(screen.reader)
    os.close(screen.terminal)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_is_quiet_and_leaves_the_old_file(tmp_path, number):
    out = tmp_path / "links.csv"
    out.write_text("old")
    with start("simulate", *TOWN, "--size", "5e6", "--workers", "1", "--out", out) as process:
        while len(list(tmp_path.iterdir())) < 2 and process.poll() is None:  # the draft
            time.sleep(0.01)
        process.send_signal(number)
        assert process.communicate() == (b"", b"")
    # Python ends by the signal itself once `exec` has been interrupted. A shell shows 130 for both.
    assert process.returncode in (130, -signal.SIGINT)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(("command", "bar"), [("locate", b"locating"), ("track", b"tracking")])
def test_long_work_shows_progress_and_ctrl_c_stops_it(tmp_path, screen, command, bar):
    user_files.write_log("ranges.csv", np.tile(user_files.ranges(), (2500, 1)), range(100_000))
    (tmp_path / "fixes.csv").write_text("old")
    before = sorted(tmp_path.iterdir())
    words = f"{command} {user_files.STORED} --clock unknown --out fixes.csv".split()
    with start(*words, stderr=screen.terminal) as process:
        assert screen.shows(bar, process)
        process.send_signal(signal.SIGINT)
        assert process.communicate()[0] == b""
    assert process.returncode in (130, -signal.SIGINT)
    assert (sorted(tmp_path.iterdir()), (tmp_path / "fixes.csv").read_text()) == (before, "old")


def interrupt():
    signal.raise_signal(signal.SIGTERM)


def dropped():
    with suppress(KeyboardInterrupt):
        interrupt()


def in_a_finaliser():
    weakref.finalize(set(), interrupt)


def disguised():
    try:
        interrupt()
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None


@pytest.mark.parametrize("lose", [dropped, in_a_finaliser, disguised])
def test_an_interrupt_that_a_library_loses_still_stops_the_command(lose, monkeypatch, capsys):
    steps = []

    def simulate(*_, **__):
        try:
            lose()
            for _ in range(3000):
                time.sleep(0.01)
            steps.append("went on")
        finally:
            interrupt()  # an impatient user's second one
            steps.append("cleaned up")

    monkeypatch.setattr(fp.Link, "simulate", simulate)
    assert main(["simulate", *TOWN]) == 130
    assert steps == ["cleaned up"]
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("arguments", [["bias", *TOWN], ["--help"]])
def test_a_closed_pipe_is_quiet(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    with start(*arguments, stdout=writer) as process:
        os.close(writer)
        assert process.communicate()[1] == b""


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("words", "bar"),
    [
        (["simulate", *TOWN, "--size", "1000"], b"simulating"),
        (["calibrate", *user_files.HALL.split()], b"calibrating"),
    ],
)
def test_progress_shows_on_a_terminal(screen, words, bar):
    with start(*words, stderr=screen.terminal) as process:
        assert screen.shows(bar, process)
        assert bar not in process.communicate()[0]
    assert process.returncode == 0


def test_an_ascii_terminal_gets_its_help():
    with start("bias", "--help", env=os.environ | {"PYTHONIOENCODING": "ascii"}) as process:
        assert b"buildings per km?" in process.communicate()[0]
    assert process.returncode == 0
