"""Each kind of workbook gives the same cells, and any other format is named."""

import datetime as dt
import gzip
import lzma
import zipfile

import openpyxl
import pytest
import xlwt

from spatialfish.errors import InputError
from spatialfish.inputs import files, workbooks
from spatialfish.inputs.sheets import xlsx_sheets
from spatialfish.inputs.tables import read_table

DAY = dt.date(2024, 6, 10)
HEADER = ["area", "length", "date", "size"]
ROW = [(7, "000"), (1.234, "0.0"), (DAY, "dd/mm/yy"), (DAY, "d-mmm")]


def xlsx(path):
    book = openpyxl.Workbook()
    book.create_sheet("Old").sheet_state = "hidden"
    for column, (value, shown) in enumerate(ROW, 1):
        book["Old"].cell(1, column, 1)
        book.active.cell(1, column, HEADER[column - 1])
        for row in (4, 5):
            book.active.cell(row, column, value).number_format = shown
    book.active["XFD4"].number_format = "0.0"
    book.save(path)
    return path


def xls(path):
    book = xlwt.Workbook()
    sheet, old = book.add_sheet("Sheet"), book.add_sheet("Old")
    old.visibility = 1
    for column, (value, shown) in enumerate(ROW):
        old.write(0, column, 1)
        sheet.write(0, column, HEADER[column])
        for row in (3, 4):
            sheet.write(row, column, value, xlwt.easyxf(num_format_str=shown))
    book.save(path)
    return path


def ods(path, repeats=2):
    def cell(shown, kind="string", value=""):
        note = "<office:annotation><text:p>checked</text:p></office:annotation>"
        start = f'<table:table-cell office:value-type="{kind}" {value}>'
        return f"{start}{note}<text:p>{shown}</text:p></table:table-cell>"

    def row(cells, times=1):
        blanks = '<table:table-cell table:number-columns-repeated="16380"/>'
        start = f'<table:table-row table:number-rows-repeated="{times}">'
        return f"{start}{cells}{blanks}</table:table-row>"

    numbers = cell("007", "float", 'office:value="7"') + cell(
        "1,2", "float", 'office:value="1.234"'
    )
    dates = "".join(cell(x, "date", f'office:date-value="{DAY}"') for x in ("10/06/24", "10-Jun"))
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text")
    )
    content = f"""<office:document-content {spaces}><style:style style:name="h">
        <style:table-properties table:display="false"/></style:style>
        <table:table table:name="Old" table:style-name="h">{row(numbers)}</table:table>
        <table:table table:name="Sheet">{row("".join(map(cell, HEADER)))}{row("", 2)}
        {row(numbers + dates, repeats)}{row("", 1_048_000)}</table:table>
        </office:document-content>"""
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", content)
    return path


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_every_workbook_keeps_labels_numbers_dates_and_row_numbers(tmp_path, save):
    table = read_table(save(tmp_path / "book"))
    assert list(table.rows) == [4, 5]
    assert list(table.text("area")) == ["007"] * 2
    assert list(table.numbers("length")) == [1.234] * 2
    assert list(table.text("date")) == ["2024-06-10"] * 2
    with pytest.raises(InputError, match="turned a label"):
        table.text("size")
    assert len(read_table(table.path, sheet="sheet")) == 2
    with pytest.raises(InputError, match="Did you mean 'Sheet'"):
        read_table(table.path, sheet="Sheat")


def test_formatted_blanks_are_never_laid_out(tmp_path):
    with xlsx(tmp_path / "a.xlsx").open("rb") as file:
        assert [len(cells) for _, cells in next(xlsx_sheets(file)).rows] == [4, 4, 4]


def test_a_slow_workbook_shows_progress_and_a_bloated_one_is_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(workbooks, "_SLOW_BYTES", 1000)
    read_table(path := xlsx(tmp_path / "a.xlsx"))
    assert "Reading a.xlsx" in capsys.readouterr().err
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", "<row/>" * files.MB)
    with pytest.raises(InputError, match="unpacks to 6 MB, over 100 times"):
        read_table(path)


def test_repeated_rows_are_counted_before_they_are_laid_out(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "memory_limit", lambda: 100 * files.MB)
    with pytest.raises(InputError, match=r"needs about 320 MB.* 100 MB"):
        read_table(ods(tmp_path / "a.ods", repeats=1_000_000))


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"CDF\1\0\0", "NetCDF"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
        (b"II*\0", "TIFF"),
        (b"%PDF-1.7\n", "PDF"),
        (b"PAR1\x15\4", "Parquet"),
        (b"\0\1\0\0Standard ACE DB", "Access"),
        (b"\xd0\xcf\x11\xe0" + "WordDocument\0".encode("utf-16-le"), "Word"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage\0".encode("utf-16-le"), "with a password"),
        (b"<html>\n<table>", "web page"),
        (gzip.compress(b"a,b\n1,2\n"), "gzip.*Unpack"),
        (lzma.compress(b"RDX3\nX\n\0\0"), r"R workspace.*load\("),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named(tmp_path, start, name):
    (tmp_path / "a.csv").write_bytes(start)
    with pytest.raises(InputError, match=f"a.csv is .*{name}"):
        read_table(tmp_path / "a.csv")


@pytest.mark.parametrize("text", ["PAR1,PAR2\n", "CDF,x\n", "BM,x\n", "X\n2\n", "<?xml?><kml>", ""])
def test_text_is_not_taken_for_another_format(text):
    for encoding in ("utf-8", "utf-16-le", "utf-16-be"):
        assert files.describe_format(text.encode(encoding)) is None
