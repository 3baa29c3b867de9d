import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from spatialfish.cli.app import main

# Kernels and coasts are kept between test runs, but apart from the user's own cache.
CACHE = os.environ.get("SPATIALFISH_TEST_CACHE", Path(__file__).parents[1] / ".test_cache")
os.environ["SPATIALFISH_CACHE"] = str(CACHE)

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture
def cli(capsys):
    """Run the program in this process, and return its exit code and what it printed."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return SimpleNamespace(code=stopped.value.code, out=printed.out, err=printed.err)

    return call
