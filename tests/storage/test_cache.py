import os
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from spatialfish.errors import InputWarning, warn
from spatialfish.storage.cache import cache_folder, cached, fingerprint, write_atomically


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SPATIALFISH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "cache"


def test_a_value_is_built_once_for_each_key():
    assert cached("coast", "a", lambda: 1) == 1
    assert cached("coast", "a", lambda: 2) == 1
    assert cached("coast", "b", lambda: 3) == 3


def test_warnings_are_repeated_with_the_value():
    for build in (lambda: warn("3 repairs"), lambda: None):
        with pytest.warns(InputWarning, match="3 repairs"):
            cached("coast", "a", build)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-4], lambda b: b.replace(b"old", b"odd")]
)
def test_a_damaged_entry_is_rebuilt(folder, damage):
    cached("coast", "a", lambda: "old")
    (entry,) = folder.rglob("*.pickle")
    entry.write_bytes(damage(entry.read_bytes()))
    assert cached("coast", "a", lambda: "new") == "new"
    assert cached("coast", "a", lambda: "newer") == "new"


def test_an_entry_that_cannot_be_written_costs_only_time(folder):
    folder.mkdir()
    (folder / "coast").write_text("in the way")
    assert [cached("coast", "a", lambda n=n: n) for n in (1, 2)] == [1, 2]


def test_writers_can_share_an_entry(folder):
    contents = [bytes([n]) * 100_000 for n in range(8)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda content: write_atomically(folder / "entry", content), contents))
    assert [file.read_bytes() in contents for file in folder.iterdir()] == [True]


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX owners")
def test_the_fallback_is_used_only_while_it_is_private(folder, tmp_path):
    folder.write_text("in the way")
    fallback = cache_folder()
    assert fallback.parent == tmp_path
    fallback.chmod(0o777)
    assert cache_folder() is None
    assert cached("coast", "a", lambda: 1) == 1


def test_a_fingerprint_tells_where_parts_divide():
    assert fingerprint(b"ab", b"c") == fingerprint(b"ab", b"c") != fingerprint(b"a", b"bc")
