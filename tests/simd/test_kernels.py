"""Every set of vector kernels that this processor has meets the same tests."""

from pathlib import Path

import pytest

from processes import OTHER_KERNELS, python


@pytest.mark.parametrize("kernels", OTHER_KERNELS)
def test_contract_and_reference_values(kernels):
    shown = python(kernels, "-c", "import firstpath; firstpath.show_config()")
    assert f"kernels:   {kernels}\n" in shown.stdout
    names = "contract", "reference_values", "log_weights", "gradient", "link_table"
    files = [next(Path(__file__).parents[1].glob(f"*/test_{name}.py")) for name in names]
    # Those left out spend their time on building tables again.
    selection = "not (repr or threads or log_weights) or sum_of_logpdf and options0 or odd_part"
    selection = f"({selection}) and (not test_gradient or slope_of or skew or shapes)"
    selection += " and (not test_link_table or single_precision and uniform)"
    options = ["-qx", "-n0", "-p", "no:cacheprovider", "-k", selection]
    run = python(kernels, "-m", "pytest", *options, *files)
    assert run.returncode == 0, run.stdout


def test_unknown_kernels_are_refused_with_the_choices():
    refused = python("sse9", "-c", "import firstpath")
    assert refused.returncode == 1
    assert "FIRSTPATH_KERNELS must be one that this processor has (baseline" in refused.stderr


def test_import_loads_numpy_alone():
    loaded = python("", "-c", "import sys, firstpath; print(*sys.modules)").stdout.split()
    assert "numpy" in loaded
    assert not {"scipy", "matplotlib", "tqdm", "shapely", "argparse"} & set(loaded)
    assert not {"firstpath._localization", "firstpath._logs", "firstpath.plot"} & set(loaded)
