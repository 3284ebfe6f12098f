"""Files that cannot be written, and executors that are not quite the standard's."""

import errno
import re
from contextlib import contextmanager

import pytest
from numpy.testing import assert_array_equal

import firstpath as fp
from firstpath._support.files import replacing
from processes import dask_executor


@contextmanager
def room_for(size):
    """Stands in for a full disk: no file may grow past `size` bytes."""
    resource = pytest.importorskip("resource")
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))


@pytest.mark.parametrize("size", [200, 10**6])  # within the buffer, and past it
def test_a_write_that_fails_names_its_file_and_keeps_the_old_one(tmp_path, size):
    (large := tmp_path / "large").write_text("old")

    def write():
        with room_for(100), replacing(large) as stream, replacing(tmp_path / "other"):
            stream.write(bytes(size))

    with pytest.raises(OSError, match=re.escape(repr(str(large)))) as caught:
        write()
    assert (caught.value.errno, large.read_text()) == (errno.EFBIG, "old")
    assert not list(tmp_path.glob(".*"))


def test_a_dask_client_is_an_executor():
    link = fp.Link(fp.BooleanModel(60, 25), 100)
    with dask_executor() as executor:
        shared = link.simulate(300, seed=1, executor=executor._client)
    assert_array_equal(shared.bias, link.simulate(300, seed=1).bias)
