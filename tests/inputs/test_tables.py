import csv
import datetime as dt
import io
import warnings
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spatialfish.cli.options import column_mapping
from spatialfish.errors import InputError, InputWarning
from spatialfish.inputs.files import read_text
from spatialfish.inputs.tables import read_table

CLEAN = "area,count,length_m\n007,1200,2.5\n6-10,0,30\n\u00cele,7,0.125\n"
HEADER, *ROWS = CLEAN.splitlines(keepends=True)


@pytest.fixture
def table(tmp_path):
    def read(content, **options):
        path = tmp_path / "counts.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


@pytest.fixture
def column(table):
    def read(*cells, delimiter=",", **options):
        rows = "".join(f'a{delimiter}"{cell.replace(chr(34), chr(34) * 2)}"\n' for cell in cells)
        return table(f"site{delimiter}x\n{rows}", **options)

    return read


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


CELLS = [HEADER.split(","), ["007", 1200, 2.5], ["6-10", 0, "30"], ["\u00cele", 7, 0.125]]
SAME_IN_SILENCE = {
    "clean": CLEAN,
    "marked": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-be"),
    "old mac": CLEAN.replace("\n", "\r"),
    "split accents": CLEAN.replace("\u00ce", "I\u0302"),
    "european": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "stated delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "spaced thousands": CLEAN.replace("1200", "1\u202f200"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": "".join(f",{line.strip()},,\n" for line in [HEADER, *ROWS]),
    "case and spaces": " AREA , Count,Length (m) \n" + "".join(ROWS).replace(",", " ,\xa0"),
    "guarded label": CLEAN.replace("007", '="007"'),
    "workbook": workbook(Counts=CELLS, Sheet2=[]),
}
SAME_WITH_A_WARNING = {
    "Windows-1252": CLEAN.encode("cp1252"),
    "took row 4 as the header": "Dive survey, 2024\nBoat:,Kestrel\n\n" + CLEAN,
    "row 5": CLEAN + "Total,1207,32.625\n",
    "row 6": CLEAN + "\nCounted by two divers\n",
    "row 3": HEADER + ROWS[0] + HEADER + "".join(ROWS[1:]),
    "not the notes in About": workbook(About=[["Read me"]], Counts=CELLS),
}


def assert_is_clean(read):
    assert list(read.text("area")) == ["007", "6-10", "\u00cele"]
    assert list(read.integers("count")) == [1200, 0, 7]
    assert list(read.numbers("length_m")) == [2.5, 30, 0.125]


@pytest.mark.parametrize("form", SAME_IN_SILENCE)
def test_an_ordinary_file_reads_as_the_clean_one(table, form):
    assert_is_clean(table(SAME_IN_SILENCE[form]))


@pytest.mark.parametrize("remark", SAME_WITH_A_WARNING)
def test_what_was_assumed_or_skipped_is_reported(table, remark):
    with pytest.warns(InputWarning, match=remark):
        assert_is_clean(table(SAME_WITH_A_WARNING[remark]))


def test_options_settle_encoding_sheet_and_names(table):
    assert_is_clean(table(CLEAN.encode("mac-roman"), encoding="mac-roman"))
    two = workbook(Old=CELLS[:2], New=CELLS)
    with pytest.raises(InputError, match=r"Old, New.*--sheet"):
        table(two)
    assert_is_clean(table(two, sheet="new"))
    theirs = CLEAN.replace("count", "Cukes")
    with pytest.raises(InputError, match="--column count=YOURS"):
        table(theirs).numbers("count")
    assert_is_clean(table(theirs, columns=column_mapping(["count = cukes"])))


@pytest.mark.parametrize("pairs", [["count"], ["=a"], ["count=a", "count=b"]])
def test_a_bad_mapping_is_refused(pairs):
    with pytest.raises(InputError, match="--column"):
        column_mapping(pairs)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        (CLEAN.replace("1200", "1,200"), "row 2: there are more cells"),
        (CLEAN.replace("6-10", '"6-10'), "row 3: a quotation mark"),
        (CLEAN.replace(",0,", ",NA,"), r"column 'count', row 3 \('NA'\).*Fill it in"),
        (CLEAN.replace(",0,", ",>5,"), r"row 3 \('>5'\): a number"),
        (CLEAN.replace(",0,", ",inf,"), "row 3"),
        (CLEAN.replace(",0,", ",1_0,"), "row 3"),
        (CLEAN.replace(",0,", ",0.5,"), "whole number"),
        (CLEAN.replace("length_m", "count"), "2 columns named 'count'"),
        (CLEAN.replace("2.5", '"2,5"'), "both decimal points"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old Excel"),
        (workbook(Counts=CELLS)[:-99], "damaged"),
        (workbook(Counts=[*CELLS, [dt.date(2024, 6, 10), 1, 1]]), "turned a label"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_fault_is_named_with_its_row(table, content, message):
    with pytest.raises(InputError, match=message):
        assert_is_clean(table(content))


def test_an_unclear_decimal_mark_is_never_guessed_in_silence(column):
    with pytest.raises(InputError, match="--decimal"):
        column("1,234", delimiter="\t").numbers("x")
    with pytest.warns(InputWarning, match="read as 1234"):
        assert column("1,234").numbers("x") == [1234]
    assert column("1,234", decimal=",").numbers("x") == [1.234]
    assert column("1,234", decimal=".").numbers("x") == [1234]


def test_blanks_bounds_and_filters(table):
    assert np.isnan(table(CLEAN.replace(",0,", ",,")).numbers("count", blank_ok=True)[1])
    with pytest.raises(InputError, match=r"row 3 .*least allowed is 1"):
        table(CLEAN).numbers("count", minimum=1)
    assert list(table(CLEAN).where({"count": "7.0", "area": "\u00eele"}).rows) == [4]
    with pytest.raises(InputError, match="Choose from: 007"):
        table(CLEAN).where({"area": "7"})


def test_a_matrix_has_numbers_for_its_header(table):
    matrix = table(",1,2\n1,0.5,0.25\n2,0,1\n")
    assert matrix.columns == ["", "1", "2"]
    assert list(matrix.numbers("2")) == [0.25, 1]


@pytest.mark.parametrize(
    "spelling",
    [
        *("2024-06-30", "2024/6/30", "20240630", "30/06/2024", "6/30/2024 2:05 PM", "30.6.2024"),
        *("30-Jun-2024", "Sunday, June 30th, 2024", "30 juin 2024", "2024-06-30T23:59:00-07:00"),
    ],
)
def test_dates_in_any_usual_spelling(column, spelling):
    assert column(spelling).dates("x") == [np.datetime64("2024-06-30")]
    assert column(spelling).years("x") == [2024]


def test_the_order_of_day_and_month_comes_from_the_column_or_the_user(column):
    with pytest.raises(InputError, match="--date-order"):
        column("01/02/2024").dates("x")
    with pytest.raises(InputError, match="one way"):
        column("01/02/2024", "13/02/2024", "02/13/2024").dates("x")
    with pytest.raises(InputError, match="a date"):
        column("2023-02-29").dates("x")
    assert str(column("01/02/2024").dates("x", order="mdy")[0]) == "2024-01-02"
    assert str(column("01/02/2024", "13/02/2024").dates("x")[0]) == "2024-02-01"
    with pytest.warns(InputWarning, match="count of days"):
        assert str(column("45473").dates("x")[0]) == "2024-06-30"


@pytest.mark.parametrize(
    "spelling", ["-128.51", "231.49", "128,51 W", "128 30.6 W", "W128\u00b030'36\"", "-128:30:36"]
)
def test_positions_in_any_usual_spelling(column, spelling):
    assert column(spelling).longitudes("x") == pytest.approx([-128.51])


@pytest.mark.parametrize("spelling", ["-128.5", "52 15 W", "52 75 N", "-52 N", "5800000"])
def test_an_impossible_latitude_is_refused(column, spelling):
    with pytest.raises(InputError, match="row 2"):
        column(spelling).latitudes("x")


def test_text_loses_its_mark_and_windows_line_ends(tmp_path):
    (tmp_path / "a.toml").write_bytes(b"\xef\xbb\xbfa = 1\r\nb = 2\r\n")
    assert read_text(tmp_path / "a.toml") == "a = 1\nb = 2\n"


labels = st.text('ab07-,;" \u00e9', min_size=1, max_size=6).map(str.strip).filter(bool)
records = st.tuples(
    labels, st.integers(-(10**9), 10**9), st.dates(dt.date(1950, 1, 1), dt.date(2060, 1, 1))
)


@given(
    rows=st.lists(records, min_size=1, max_size=6),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    marks=st.sampled_from([",.", ".,", " ,", "'."]),
    spelling=st.sampled_from(["%Y-%m-%d", "%d %b %Y", "%B %d, %Y"]),
)
def test_any_table_survives_any_dialect(
    tmp_path_factory, rows, delimiter, encoding, marks, spelling
):
    path = tmp_path_factory.mktemp("table") / "a.csv"
    local = str.maketrans(",.", marks)
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, delimiter=delimiter)
        writer.writerow(["area", "catch", "day"])
        for label, cents, day in rows:
            writer.writerow([label, f"{cents / 100:,.2f}".translate(local), day.strftime(spelling)])
    read = read_table(path)
    found = zip(read.text("area"), read.numbers("catch"), read.dates("day").tolist(), strict=True)
    assert list(found) == [(label, cents / 100, day) for label, cents, day in rows]


@given(st.binary(max_size=60) | st.text('a1.,;"\n\t -', max_size=60).map(str.encode))
def test_any_bytes_give_a_table_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.mktemp("table") / "a.csv"
    path.write_bytes(content)
    with warnings.catch_warnings(action="ignore", category=InputWarning), suppress(InputError):
        read = read_table(path)
        for accessor in (read.text, read.numbers, read.dates, read.years, read.latitudes):
            with suppress(InputError):
                assert len(accessor(read.columns[0])) == len(read) > 0
