"""The units of measurement that a column's header, or a row of units, states."""

import re
import unicodedata
from functools import cache
from typing import NamedTuple

_LB, _FT = 0.45359237, 0.3048
# In kilograms, metres and square metres.
_SIZES = {
    "mass": {
        "kg kgs kilo kilos kilogram kilograms kilogramme kilogrammes": 1.0,
        "g gm gr gram grams gramme grammes": 1e-3,
        "mg": 1e-6,
        "t mt tonne tonnes toneladas": 1e3,
        "kt": 1e6,
        "lb lbs pound pounds": _LB,
        "klb klbs": 1e3 * _LB,
        "oz ounce ounces": _LB / 16,
        "shortton": 2000 * _LB,
    },
    "length": {
        "m metre metres meter meters": 1.0,
        "km kilometre kilometres kilometer kilometers": 1e3,
        "cm centimetre centimetres centimeter centimeters": 1e-2,
        "mm millimetre millimetres millimeter millimeters": 1e-3,
        "ft foot feet": _FT,
        "inch inches": _FT / 12,
        "yd yds yard yards": 3 * _FT,
        "fm fathom fathoms": 6 * _FT,
        "mi mile miles": 5280 * _FT,
        "nm nmi": 1852.0,
    },
    "area": {"ha hectare hectares": 1e4, "acre acres": 43_560 * _FT**2},
}
_UNITS = {
    word: (dimension, size)
    for dimension, sizes in _SIZES.items()
    for words, size in sizes.items()
    for word in words.split()
}
_UNITS |= {f"{w}2": ("area", size**2) for w, (d, size) in dict(_UNITS).items() if d == "length"}
# Their size is not fixed: a ton is 907, 1,000 or 1,016 kg.
_VAGUE = re.compile(
    r"tons?|bushels?|bu|bags?|sacks?|box(es)?|baskets?|crates?|bins?|totes?|pieces|pcs|dozens?"
    r"|cwt|quintals?|stones?|usd|dollars|percent|pct|%"
)
_MULTIPLES = re.compile(r"x?(10+)s?|(000)s?|(thousand|million)s?")
_QUALIFIERS = re.compile(
    r"round|split|whole|live|wet|green|meat|total|landed|net|gross|mean|est|estimated|approx|all"
)
_SPELLINGS = {
    r"[\u2212\u2013]": "-",
    r"(?<=[a-z])\.": " ",
    r"(?<![\w.])(\d[\d.,]* ?)?(k?m|ft)\^?-2\b": r"per \1\g<2>2",
    r"(?<![\w.])(\d[\d.,]* ?)?(k?m2?|ha)\)?\^?-1\b": r"per \1\2",
    r"\b(?:square|sq)[\s.]*([a-z]+)\b": r"\g<1>2",
    r"\bmetric tons?\b": "tonnes",
    r"\b(short|us) tons?\b": "shortton",
    r"\bnautical miles?\b": "nmi",
    r"(?<=\d),(?=000)|\^": "",
    r"/": " per ",
    r"(?<=\d)(?=(k?m|ft)2?\b|ha\b|kg\b|lbs?\b)": " ",
    r"\bin\W*$": "inch",
}
_SYNONYMS = {
    **dict.fromkeys(("weight", "wt"), "mass"),
    **dict.fromkeys(("landings", "landed", "harvest", "catches"), "catch"),
    **dict.fromkeys(("tac", "quota"), "limit"),
    **dict.fromkeys(("avg", "average"), "mean"),
}
_FILLERS = {"in", "of", "ind", "individuals", "animals", "no", "n"}
_OTHER_UNITS = re.compile(
    r"utc|deg(rees?)?( [a-z]+)?|counts?|numbers?|no|n|ind(ividuals)?|1|years?|yyyy.*|dd .*|days?"
    r"|hours?|h|min(utes)?|s(econds)?|unitless|dimensionless|none"
)


class Unit(NamedTuple):
    dimension: str  # "mass", "length", "area", "per length", "mass per area", "unknown" ...
    size: float
    name: str


class Header(NamedTuple):
    stem: tuple[str, ...]  # its words, less the unit
    unit: Unit | None


@cache
def words_of(text: str) -> tuple[str, ...]:
    """``CatchLbs`` and ``Catch (lbs)`` both give ``catch`` and ``lbs``."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", unicodedata.normalize("NFKC", text)).casefold()
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    return tuple(re.findall(r"\d+\.\d+|\w+|%", text))


@cache
def parse_header(text: str) -> Header:
    stem: list[str] = []
    dimensions: list[str] = []
    named: list[str] = []
    size, is_divisor, words = 1.0, False, words_of(text)
    for word, following in zip(words, (*words[1:], ""), strict=False):
        if word in _UNITS and not (len(word) == 1 and word == words[0] and following):
            dimension, factor = _UNITS[word]
            dimensions.append(dimension)
        elif word == "per":
            dimensions.append(word)
            is_divisor, factor = True, 1.0
        elif is_divisor and re.fullmatch(r"[\d.]+", word) and float(word):
            factor = float(word)
        elif multiple := _MULTIPLES.fullmatch(word):
            factor = float(multiple[1] or (1e6 if multiple[3] == "million" else 1e3))
        elif _VAGUE.fullmatch(word) or dimensions[-1:] == ["per"]:
            dimensions.append("unknown")
            factor = 1.0
        else:
            stem += [_SYNONYMS.get(word, word)] * (word not in _FILLERS)
            continue
        size *= 1 / factor if is_divisor else factor
        named.append(word)
    if not dimensions:
        return Header((*stem, *named), None)
    return Header(tuple(stem), Unit(" ".join(dict.fromkeys(dimensions)), size, " ".join(named)))


def stated_unit(header: str, units_cell: str) -> Unit | None:
    """The unit in the row of units, or else in the header. One in brackets may be unknown."""
    if unit := parse_header(units_cell).unit or parse_header(header).unit:
        return unit
    bracketed = re.search(r"[(\[](.+)[)\]]\s*$", header)
    words = words_of(units_cell or (bracketed[1] if bracketed else ""))
    if all(map(_QUALIFIERS.fullmatch, words)):
        return None
    return Unit("unknown", 1.0, " ".join(words))


def may_be_unit(word: str) -> bool:
    """Whether a header's last word could be a unit that is not known."""
    return word.isalpha() and not _QUALIFIERS.fullmatch(word) and word != "mass"


def looks_like_unit(cell: str) -> bool:
    stem, unit = parse_header(cell)
    return (
        (unit is not None and not stem)
        or bool(_OTHER_UNITS.fullmatch(" ".join(words_of(cell))))
        or bool(re.fullmatch(r"\(.+\)|\[.+\]", cell))
    )
