import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from spatialfish import InputWarning
from spatialfish.report import fonts
from spatialfish.report.page import Picture
from spatialfish.report.style import as_png, new_figure

NAME = "海กक"  # a letter each of Chinese, Thai and Hindi


@pytest.fixture
def installed(monkeypatch):
    """The system's font files, of which there are none at first."""
    paths = []
    own = [each for each in font_manager.fontManager.ttflist if "mpl-data" in each.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    for name in ("_installed", "_families_with"):
        monkeypatch.setattr(fonts, name, getattr(fonts, name).__wrapped__)
    return paths


def font_of_triangles(path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 800))
    pen.lineTo((800, 0))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "triangle"], pen.glyph())
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict.fromkeys(map(ord, NAME), "triangle"))
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (900, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangles", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    return str(path)


def bars(name):
    figure, (axes,) = new_figure(size=(2, 2))
    axes.bar(["Île", name], [1, 2])
    return figure


def test_letters_that_no_font_has_are_warned_of(installed):
    with pytest.warns(InputWarning, match="No installed font has the letters 'क', 'ก', '海'"):
        assert Picture(bars(NAME)).address


def test_a_newly_installed_font_draws_them(installed, tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "_CAN_SHAPE", True)
    installed.append(font_of_triangles(tmp_path / "triangles.ttf"))
    as_png(figure := bars(NAME))
    figure.savefig(tmp_path / "again.png")  # matplotlib would warn here of a missing letter


def test_a_script_that_an_older_matplotlib_would_misspell_is_warned_of(monkeypatch):
    monkeypatch.setattr(fonts, "_CAN_SHAPE", False)
    with pytest.warns(InputWarning, match="Upgrade to matplotlib 3.11"):
        as_png(bars("خليج"))
