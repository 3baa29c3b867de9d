import importlib
import sys

import llvmlite
import numba
import pytest

from spatialfish import version

SOURCES = {
    "shop_constants": """
from enum import IntEnum
from typing import NamedTuple
import numpy as np

RATE = 2
OFFSET = 100
TABLE = np.array([0, 1000])
UNUSED = 7
class Grade(IntEnum):
    LARGE = 10000
class Pair(NamedTuple):
    first: int; second: int
""",
    "shop_callee": """
from shop_constants import RATE
from spatialfish.kernels.decorators import inlined

@inlined
def scaled(x):
    return RATE * x
""",
    "shop_kernel": """
import shop_constants
from shop_callee import scaled
from shop_constants import TABLE, Grade
from spatialfish.kernels.decorators import kernel

@kernel
def price(pair):
    return scaled(pair.first) + shop_constants.OFFSET + TABLE[1] + Grade.LARGE.value
""",
}


@pytest.fixture
def price(tmp_path, monkeypatch):
    """Import the kernel afresh after an edit, and return its answer and whether it was cached."""
    monkeypatch.setenv("SPATIALFISH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def call(old="", new=""):
        for name, source in SOURCES.items():
            (tmp_path / f"{name}.py").write_text(source.replace(old, new))
        importlib.invalidate_caches()
        try:
            module = importlib.import_module("shop_kernel")
            answer = module.price(module.shop_constants.Pair(3, 4))
            return answer, bool(module.price.stats.cache_hits)
        finally:
            for name in SOURCES:
                sys.modules.pop(name, None)

    assert call() == (11106, False)
    return call


def test_a_kernel_is_compiled_again_only_if_what_it_uses_changes(price):
    assert price("UNUSED = 7", "UNUSED = 8") == (11106, True)
    assert price("RATE = 2", "RATE = 3") == (11109, False)
    assert price("RATE * x", "RATE + x") == (11105, False)
    assert price("OFFSET = 100", "OFFSET = 200") == (11206, False)
    assert price("[0, 1000]", "[0, 2000]") == (12106, False)
    assert price("LARGE = 1", "LARGE = 2") == (21106, False)
    assert price("first: int; second", "second: int; first") == (11108, False)


def test_each_version_has_its_own_kernels(price, monkeypatch):
    for package in (version, numba, llvmlite):
        monkeypatch.setattr(package, "__version__", f"{package.__version__}.1")
        assert price() == (11106, False)


def test_damaged_machine_code_is_rebuilt(price, tmp_path):
    (entry,) = (tmp_path / "cache" / "kernels").iterdir()
    content = entry.read_bytes()
    entry.write_bytes(content[:500] + bytes(4096) + content[4596:])
    assert [price(), price()] == [(11106, False), (11106, True)]
