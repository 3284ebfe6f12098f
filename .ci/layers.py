"""Checks that each folder, in C++ and in Python, uses only those below it, and that no Python
modules import each other in a circle. Imports for types count."""

import ast
import graphlib
import re
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]

# From the bottom up. Folders on one line do not use each other.
CORE = """
    simd support
    numerics
    geometry
    model
    scene
    analytic simulation
    likelihood propagation
    measurement
    estimation
"""
# A model draws scenes and a link simulates, which in C++ are free functions of `simulation`.
FACADE = """
    _core
    _support
    _scene geometry
    _model maps
    _simulation
    _analytic
    _likelihood baselines
    _localization
    _calibration _evaluation _planning
    _logs _pickles filters plot
    _pipeline
    __init__
    cli
    __main__
"""
# The topic of each installed header that is not named after its own.
HEADERS = {
    "arrival": "geometry",
    "distribution": "analytic",
    "fix": "likelihood",
    "link": "analytic",
    "link_table": "likelihood",
    "localizer": "measurement",
    "model_file": "model",
    "paths": "propagation",
    "tracker": "estimation",
}


def core_uses():
    """(file, its folder, a folder that it uses)"""
    for path in [*ROOT.glob("cpp/src/**/*.[ch]pp"), *ROOT.glob("cpp/include/*/*.hpp")]:
        own = core_folder(Path(*path.relative_to(ROOT).parts[2:]))
        yield path, own, own
        for included in re.findall(r'#include "(.+)"', path.read_text(encoding="utf-8")):
            yield path, own, core_folder(Path(included))


def core_folder(path):
    return HEADERS.get(path.stem, path.stem) if path.parts[0] == "firstpath" else path.parts[0]


def facade_imports():
    """For each module, those that it imports. A module is its path, without the suffix."""
    package = ROOT / "python" / "firstpath"
    modules = {p.relative_to(package).with_suffix("").parts: p for p in package.rglob("*.py*")}
    graph = {}
    for module, path in modules.items():
        if path.suffix != ".py":
            continue
        graph[module] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = (*module[: -node.level], *filter(None, (node.module or "").split(".")))
                for name in (alias.name for alias in node.names):
                    guesses = [(*source, name), (*source, name, "__init__"), source]
                    found = (guess for guess in guesses if guess in modules)
                    graph[module].add(next(found, (*source, "__init__")))
    return graph


def faults(layers, uses):
    level = {name: i for i, line in enumerate(layers.splitlines()) for name in line.split()}
    for where, own, used in uses:
        if own not in level or used not in level:
            yield f"{where}: {used if own in level else own} is in no layer"
        elif own != used and level[used] >= level[own]:
            yield f"{where}: {own} uses {used}, which is not below it"


def main():
    graph = facade_imports()
    uses = [
        ("/".join(m), m[0], used[0]) for m, imported in graph.items() for used in {m, *imported}
    ]
    found = [*faults(CORE, core_uses()), *faults(FACADE, uses)]
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        found.append("a circle: " + " -> ".join(map("/".join, error.args[1])))
    sys.exit("\n".join(found) or None)


if __name__ == "__main__":
    main()
