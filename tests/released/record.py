"""Records the installed firstpath as a release: ``python tests/released/record.py NAME``.

The folder NAME gets the interface, the samples with their numbers, and what its program.cpp prints.
Write that program first, if the release has headers that no earlier one includes. A recorded folder
never changes.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE.parent), str(HERE.parent / "helpers")]

from native import build_program, run  # noqa: E402
from released import interface, stored  # noqa: E402


def gaps(samples, programs):
    """What a recording of these would leave unguarded."""
    pickled = {type(each[0]) for name, each in samples.items() if name.endswith(".pickle.gz")}
    for cls in interface.public_classes() - pickled:
        yield f"{cls.__name__} has no pickle in samples.py"
    yield from (f"{name} has no expression" for name, each in samples.items() if len(each) < 2)
    sources = "".join(path.read_text(encoding="utf-8") for path in programs)
    for header in interface.headers():
        if f"#include {header}" not in sources:
            yield f"no program.cpp includes {header}"


def write_json(path, entries):
    """With a line for each entry."""
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def record(folder, samples):
    if (folder / "interface.json").exists():
        sys.exit(f"{folder} is recorded already")
    if found := sorted(gaps(samples, folder.parent.glob("*/program.cpp"))):
        sys.exit("\n".join(found))
    with tempfile.TemporaryDirectory() as scratch:
        draft, numbers = Path(scratch, "draft"), {}
        (draft / "samples").mkdir(parents=True)
        for name, (sample, *expressions) in samples.items():
            stored.save(sample, draft / "samples" / name)
            for each in expressions:
                text = getattr(each, "expression", each)
                value = stored.evaluate(text, sample).tolist()
                numbers[f"{name}: {text}"] = value, getattr(each, "tolerance", 0)
        write_json(draft / "numbers.json", numbers)
        write_json(draft / "interface.json", interface.describe())
        if (folder / "program.cpp").exists():
            output = run(build_program(folder / "program.cpp", scratch), draft / "samples")
            (draft / "program.txt").write_text(output, encoding="utf-8")
        shutil.copytree(draft, folder, dirs_exist_ok=True)


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    from released.samples import SAMPLES

    record(HERE / sys.argv[1], SAMPLES)
