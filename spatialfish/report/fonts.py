"""Installed fonts as fallbacks for letters that the usual font lacks, such as Chinese or Thai."""

import functools
import re
import unicodedata
from contextlib import suppress

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text

from spatialfish.errors import listed, warn

# These fonts have boxes, blanks or TeX's symbols in the places of letters.
_FALSE_FONT = re.compile(r"last ?resort|adobe (blank|notdef)|^cm\w+10$", re.IGNORECASE)
# Scripts whose letters join or change places: Hebrew to Sinhala, Tibetan, Myanmar and Khmer.
_NEEDS_SHAPING = re.compile("[\u0590-\u0dff\u0f00-\u109f\u1780-\u17ff]")
_CAN_SHAPE = matplotlib.__version_info__ >= (3, 11)


def add_fallback_fonts(figure: Figure) -> bool:
    """Give a drawn figure's labels the fonts that they need, and say whether any changed.

    It warns of whatever will still be illegible.
    """
    labels = [each for each in figure.findobj(Text) if each.get_visible()]
    changed, boxes = False, set()
    for label in labels:
        font = label.get_fontproperties()
        for letter in sorted(filter(_needs_glyph, set(label.get_text()))):
            if any(_draws(font, family, letter) for family in font.get_family()):
                continue
            if family := next((f for f in _families_with(letter) if _draws(font, f, letter)), None):
                font.set_family([*font.get_family(), family])
                changed = True
            else:
                boxes.add(letter)
    if boxes:
        warn(
            f"No installed font has the letters {listed(map(repr, sorted(boxes)))}, so PNG figures "
            "show boxes for them. Install a font for that script, such as one of the Noto fonts, "
            "and make the figures again. Tables and the report's text are not affected."
        )
    elif not _CAN_SHAPE and any(_NEEDS_SHAPING.search(each.get_text()) for each in labels):
        warn(
            "This matplotlib can't join or order the letters of scripts such as Arabic and Hindi, "
            "so PNG figures may misspell those names. Upgrade to matplotlib 3.11 or later."
        )
    return changed


def _needs_glyph(letter: str) -> bool:
    """Whether a letter may be missing: it is not ASCII, nor an invisible joiner."""
    return not letter.isascii() and unicodedata.category(letter) != "Cf"


def _draws(font: FontProperties, family: str, letter: str) -> bool:
    """Whether the family has the letter in this font's weight and style."""
    trial = font.copy()
    trial.set_family(family)
    return _has(font_manager.findfont(trial), letter)


@functools.cache
def _families_with(letter: str) -> list[str]:
    """The installed families that have a letter, with sans-serif ones first."""
    families = {name for name, path in _installed() if _has(path, letter)}
    return sorted(families, key=lambda name: ("Sans" not in name, len(name), name))


@functools.cache
def _installed() -> list[tuple[str, str]]:
    """Each font's family and file. matplotlib's own list lacks those installed after it was."""
    fonts = font_manager.fontManager
    for path in sorted(set(font_manager.findSystemFonts()) - {f.fname for f in fonts.ttflist}):
        with suppress(Exception):  # damaged, or of a kind that matplotlib can't draw
            fonts.addfont(path)
    return [(font.name, font.fname) for font in fonts.ttflist if not _FALSE_FONT.search(font.name)]


def _has(path: str, letter: str) -> bool:
    try:
        return bool(font_manager.get_font(path).get_char_index(ord(letter)))
    except (OSError, RuntimeError):  # removed since matplotlib listed it
        return False
