import re
from codecs import BOM_UTF8

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatialfish.inputs.tables import read_table
from spatialfish.storage.spreadsheets import (
    escape_formula,
    safe_name,
    unescape_formula,
    unique_safe_names,
    write_csv,
)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_formulas_become_text_and_read_back_as_they_were(tmp_path, dtype):
    names = ["=1+1", "@north", "-5", "+a", "6-10"]
    frame = pd.DataFrame({"=name": pd.Series(names, dtype=dtype), "change": -1.5})
    write_csv(frame, tmp_path / "a.csv")
    lines = (tmp_path / "a.csv").read_text().splitlines()
    assert lines == [
        "'=name,change",
        "'=1+1,-1.5",
        "'@north,-1.5",
        "-5,-1.5",
        "'+a,-1.5",
        "6-10,-1.5",
    ]
    assert list(read_table(tmp_path / "a.csv").text("=name")) == names == list(frame["=name"])


def test_a_line_break_does_not_start_a_cell_of_its_own(tmp_path):
    write_csv(pd.DataFrame({"name": ["a\r=1+1", "b\n=1+1", None], "n": 1}), tmp_path / "a.csv")
    assert list(pd.read_csv(tmp_path / "a.csv")["n"]) == [1, 1, 1]


@given(st.text("='+-@\t 1a", max_size=5))
def test_defusing_can_be_undone(text):
    assert unescape_formula(escape_formula(text)) == text
    assert not escape_formula(text).lstrip().startswith(("=", "@"))


@pytest.mark.parametrize(
    ("text", "name"), [("../../a b", "a_b"), ("NUL", "x_NUL"), ("..", "unnamed"), ("C:\\a", "C_a")]
)
def test_a_name_cannot_steer_a_path(text, name):
    assert safe_name(text) == name


@given(st.lists(st.text(max_size=100) | st.sampled_from(["a", "A", "a_2", "a?"]), max_size=8))
def test_safe_names_are_plain_short_and_distinct(texts):
    names = unique_safe_names(texts)
    assert len({name.casefold() for name in names}) == len(texts)
    assert all(re.fullmatch(r"[\w-]+", name) and len(name.encode()) < 100 for name in names)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize(
    ("header", "name", "start"),
    [("area", "Nord", b"area,n\n"), ("area", "Île 海", BOM_UTF8), ("région", "Nord", BOM_UTF8)],
)
def test_only_a_file_that_is_not_ascii_is_marked_for_excel(tmp_path, dtype, header, name, start):
    path = tmp_path / "a.csv"
    write_csv(pd.DataFrame({header: pd.Series([name], dtype=dtype), "n": 1}), path)
    assert path.read_bytes().startswith(start)
    assert list(read_table(path).text(header)) == list(pd.read_csv(path)[header]) == [name]
