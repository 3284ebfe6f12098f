"""Running the program in this process."""

import io
import json
import shlex
from contextlib import redirect_stderr, redirect_stdout

import pytest

from firstpath.cli import main


def run(command, *verbatim):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
        status = main([*shlex.split(command), *map(str, verbatim)])
    return status, out.getvalue(), errors.getvalue()


def text(command, *verbatim):
    status, out, errors = run(command, *verbatim)
    assert (status, errors) == (0, "")
    return out


def fields(command, *verbatim):
    return json.loads(text(command, *verbatim, "--json"), parse_constant=pytest.fail)


def mistake(command, *verbatim):
    """The one line that a mistake gets."""
    status, out, errors = run(command, *verbatim)
    assert (status, out, errors.count("\n")) == (2, "", 1), errors
    assert errors.startswith("firstpath: error: ")
    return errors
