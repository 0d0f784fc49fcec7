from functools import cache

import pytest

from . import stored, uses


@pytest.fixture(scope="session")
def kept(tmp_path_factory):
    """The release's files, for tests that only read them."""
    return stored.unpack(tmp_path_factory.mktemp("kept"))


@pytest.fixture(scope="session")
def returned(kept):
    """What a public function returns today, computed once."""
    return cache(lambda function: uses.call(function, kept))
