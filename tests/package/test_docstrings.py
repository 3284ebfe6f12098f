"""Every public class and function has an example in its docstring, and every example runs.

An example starts in an empty folder, with ``np`` and ``fp`` imported and the names of its own
module at hand. A number in its output is compared as printed, so round it.
"""

import doctest
import importlib
import inspect
import pkgutil

import numpy as np
import pytest

import firstpath as fp


def public_names(package=fp):
    """A module whose optional package is missing stands for its names."""
    modules = [package]
    for found in pkgutil.iter_modules(package.__path__):
        if found.name.startswith("_"):
            continue
        name = f"{package.__name__}.{found.name}"
        try:
            module = importlib.import_module(name)
        except ImportError as error:
            yield pytest.param(None, id=name, marks=pytest.mark.skip(reason=str(error)))
            continue
        if found.ispkg:
            yield from public_names(module)
        else:
            modules.append(module)
    for module in modules:
        for member in getattr(module, "__all__", []):
            if callable(value := getattr(module, member)):
                yield pytest.param(value, id=f"{module.__name__}.{member}")


@pytest.mark.parametrize("value", list(public_names()))
def test_has_an_example_that_runs(value, tmp_path, monkeypatch):
    assert ">>>" in (value.__doc__ or ""), "its docstring needs an example"
    monkeypatch.chdir(tmp_path)
    names = vars(inspect.getmodule(value)) | {"np": np, "fp": fp}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    for test in doctest.DocTestFinder().find(value, globs=names):  # a class's methods too
        runner.run(test, out=report.append)
    assert not runner.failures, "".join(report)
