"""Runs the same work here and under an earlier release, by turns.

FIRSTPATH_EARLIER_PYTHON names a Python that has that release installed.
"""

import os
import pickle
import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def both_releases():
    """Gives `run(function, *arguments)`, and the earlier release's version or None.

    `run` returns a list: the result here, and then the earlier release's if there is one. The
    function must be of a module in this folder.
    """
    python = os.environ.get("FIRSTPATH_EARLIER_PYTHON")
    if not python:
        yield (lambda function, *arguments: [function(*arguments)]), None
        return
    with subprocess.Popen(
        [python, __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as peer:

        def run(function, *arguments):
            own = function(*arguments)
            pickle.dump((function, arguments), peer.stdin)
            peer.stdin.flush()
            return [own, pickle.load(peer.stdout)]

        yield run, pickle.load(peer.stdout)


def serve():
    import firstpath

    answer = firstpath.__version__
    while True:
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        if not sys.stdin.buffer.peek(1):
            return
        function, arguments = pickle.load(sys.stdin.buffer)
        answer = function(*arguments)


if __name__ == "__main__":
    serve()
