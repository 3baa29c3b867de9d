"""Every public name documents its parameters and its result, with an example that runs."""

import dataclasses
import doctest
import inspect
import re

import pytest

import spatialfish

NAMES = [name for name in spatialfish.__all__ if name != "__version__"]


def sections(thing):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(section):
    """The names that have a description under them."""
    entries = re.findall(r"^(\*{0,2}\w[\w, *]*?)(?: : .*)?\n    \S", section, flags=re.MULTILINE)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("name", NAMES)
def test_the_docstring_is_complete(name):
    thing = getattr(spatialfish, name)
    found = sections(thing)
    assert ">>>" in found["Examples"]
    if inspect.isfunction(thing) or name == "FisheryModel":
        assert described(found["Parameters"]) == set(inspect.signature(thing).parameters)
    if inspect.isfunction(thing):
        assert found["Returns"].strip()
    if dataclasses.is_dataclass(thing) and name != "Scenario":  # whose fields are not public
        assert described(found["Attributes"]) >= {each.name for each in dataclasses.fields(thing)}


@pytest.mark.filterwarnings("ignore::spatialfish.InputWarning")
@pytest.mark.parametrize("name", NAMES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    """Each is run as a user would paste it: in an empty folder, with nothing imported."""
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(getattr(spatialfish, name), globs={}):
        runner.run(example)
    assert runner.tries
    assert not runner.failures
