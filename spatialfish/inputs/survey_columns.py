"""What each column of a survey table is for, from the names that surveys usually give them."""

import re
from dataclasses import dataclass
from typing import Self

import pandas as pd

from spatialfish.errors import InputError, listed
from spatialfish.inputs.cells import is_missing
from spatialfish.inputs.tables import Table
from spatialfish.inputs.units import parse_header, words_of

MEASURED = ("count", "density_per_m", "density_per_m2")
COLUMNS = (
    *("area", "transect", "year", "quadrat", "visit", "species", "size_class", "reserve"),
    *(*MEASURED, "se", "length_m", "width_m", "plot_m2", "depth_m", "mean_mass_g", "lon", "lat"),
)

# Each pattern matches a whole header: its words in lower case, with spaces between them.
_ID = r"( (id|no|num|number|name|code))?"
_USUAL_NAMES = {  # the first that fits is used
    "year": (
        "year|(survey|sample) year|yr",
        "(fishing )?season",
        "((survey|sample|sampling|event|dive) )?date( ?time)?( utc)?|time( utc)?",
    ),
    "transect": (f"(transect|tran|line){_ID}", "(event|survey|sample|dive) ?id", f"plot{_ID}"),
    "quadrat": (f"(quadrat|quad){_ID}",),
    "lon": ("(decimal ?|start )?(lon|long|lng|longitude)( dd| deg.*| wgs84)?",),
    "lat": ("(decimal ?|start )?(lat|latitude)( dd| deg.*| wgs84)?",),
    "count": (
        "counts?|individual ?count|total count",
        "total|abundance|individuals|quantity|tally|n|num|number",
    ),
    "se": ("se|std err(or)?|standard error",),
}
_SPECIES = (
    r"(?!(n|no|num|number) )(.* )?(species|spp?|taxon|taxa|organism|especie|espèce)"
    r"(?! richness| quantity| remarks).*"
    r"|(scientific|common|latin|vernacular|accepted|valid|reporting) ?name.*|class ?code|binomial"
)
_HIGHER_TAXA = r"kingdom|phylum|class|order|family|genus|group|classification"
_CLASSES = (
    r"(.* )?(size|length|diameter|age|weight) ?(class|bin|group|category|cat).*|size( [cm]m)?"
    r"|(.* )?(length|diameter|width|height|size|tl|sl) [cm]m|sex|(life ?)?stage|maturity|age"
    r"|fish tl"
)
_VISITS = (
    rf"((survey|sample|sampling|event|dive) )?date.*|time( utc)?|season|month|day|quarter"
    rf"|(visit|occasion|round|pass|trip|cruise){_ID}"
)
_PLACES = (
    rf"(site|station|reef|island|location|locality|side|stratum|zone|depth (zone|stratum)|rep"
    rf"|replicate|segment|block){_ID}"
)
_NOT_THE_SAMPLE = {"habitat", "reef", "site", "stratum", "bed", "kelp", "total", "shore", "count"}
_NOT_THE_DENSITY = {"se", "sd", "cv", "lower", "upper", "reserve", "outside", "cover", "biomass"}
_SIZE_NAMES = {
    "length_m": r"(transect |swim |survey |quadrat )?(length|distance( swum)?)",
    "width_m": r"(transect |belt |swath |strip |search |survey |sample )?(width|swath)",
}
_YEAR_COLUMN = re.compile(r"(.*?)[ _.]?((?:19|20)\d\d(?:[-/]\d\d(?:\d\d)?)?)(?:\.0)?")
_INSIDE = r"in(side)?( .*)?|mpa|(marine )?reserve|closed|no take|smr|protected|sanctuary"
_OUTSIDE = r"out(side)?( .*)?|ref(erence)?|open|fished|unprotected|none|non (mpa|reserve)"
_RESERVE_NAMES = r"((in|inside|is) )?(reserve|mpa|protection)( (status|type|level))?"
_MAY_MARK_RESERVES = r"(site|area|zone|side|location)( (status|type|designation))?|status|treatment"
_MOST_MARKS = 6
_YES, _NO = "yes|y|true|1", "no|n|false|0"


@dataclass(frozen=True, eq=False)
class SurveyColumns:
    """``table`` has our names mapped to the headers that were recognised. The lists are headers."""

    table: Table
    species: list[str]
    taxa: list[str]  # species, and higher taxa
    classes: list[str]  # rows that differ in these add up
    visits: list[str]  # rows that differ in these are averaged
    places: list[str]  # rows that differ in these are different samples
    inferred: dict[str, str]  # our names, for the headers that are not spelt like them

    @classmethod
    def of(cls, table: Table) -> Self:
        inferred = _inferred(table)
        table = table.with_columns(inferred)
        taken = {table.header(name) for name in ("transect", *MEASURED) if table.has(name)}

        def role(name: str | None, pattern: str) -> list[str]:
            own = table.header(name).split("+") if name and table.has(name) else []
            found = (header for header in _fitting(table, pattern) if header not in taken)
            return [header for header in dict.fromkeys([*own, *found]) if header in table.columns]

        species = role("species", _SPECIES)
        classes, visits = role("size_class", _CLASSES), role("visit", _VISITS)
        taxa = [*species, *role(None, _HIGHER_TAXA)]
        given = {*species, *classes, *visits}
        places = [header for header in role(None, _PLACES) if header not in given]
        return cls(table, species, taxa, classes, visits, places, inferred)


def stack_years(table: Table) -> Table | None:
    """A table with a column for each year, as a long one. None if it has no such columns."""
    found = {header: m for header in table.columns if (m := _YEAR_COLUMN.fullmatch(header))}
    if not found or any(map(table.has, ("year", *MEASURED))):
        return None
    stems = {re.sub(r"^(x|y|yr|year)$", "", m[1], flags=re.IGNORECASE) for m in found.values()}
    if len(stems) > 1:
        raise InputError(
            f"{table.path} has columns for each year of more than one thing: "
            f"{listed(found, most=30)}. Keep those of the counts or the densities."
        )
    labels = {header: match[2] for header, match in found.items()}
    return table.stacked(labels, "year", stems.pop() or "count")


def reserve_status(table: Table) -> tuple[str, pd.Series] | None:
    """The column that marks rows as inside or outside reserves, and whether each is inside."""
    is_mapped = table.is_mapped("reserve")
    named = [table.header("reserve")] if is_mapped else _fitting(table, _RESERVE_NAMES)
    found = []
    for header in named or _fitting(table, _MAY_MARK_RESERVES):
        cells = table.written(header)
        if len(distinct := pd.unique(cells)) > _MOST_MARKS and not is_mapped:
            continue
        words = pd.Series(cells).map({cell: " ".join(words_of(cell)) for cell in distinct})
        is_inside, is_outside = (
            words.str.fullmatch(f"{marks}|{answers}" if named else marks).astype(bool)
            for marks, answers in ((_INSIDE, _YES), (_OUTSIDE, _NO))
        )
        unread = ~(is_inside | is_outside)
        if is_mapped and unread.any():
            raise table.error(unread.to_numpy(), header, "inside or outside is needed. Correct it.")
        if not unread.any() and (named or 0 < is_inside.sum() < len(cells)):
            found.append((header, is_inside))
    if any(not inside.equals(found[0][1]) for _, inside in found):
        raise InputError(
            f"{table.path}: the columns {listed(header for header, _ in found)} disagree on which "
            "rows are in reserves. Choose one with --column reserve=YOURS."
        )
    return found[0] if found else None


def _inferred(table: Table) -> dict[str, str]:
    found: dict[str, list[str]] = {}
    for name, patterns in _USUAL_NAMES.items():
        fitting = [_fitting(table, each) for each in patterns]
        if name == "year":
            fitting = [[h for h in headers if _holds_years(table, h)][:1] for headers in fitting]
        found[name] = next(filter(None, fitting), [])
    found["transect"] = found["transect"][:1]
    for header in table.columns:
        stem, unit = parse_header(header).stem, table.unit(header)
        dimension = unit.dimension if unit else None
        if "density" in stem and dimension in ("length", "area"):  # density_m2
            dimension = f"per {dimension}"
        if dimension in ("per length", "per area") and not _NOT_THE_DENSITY & set(stem):
            found.setdefault(MEASURED[1 + (dimension == "per area")], []).append(header)
        elif dimension == "area" and not _NOT_THE_SAMPLE & set(stem):
            found.setdefault("plot_m2", []).append(header)
        elif unit is not None and (unit.size > 0.1 or len(stem) > 1):
            for name, pattern in _SIZE_NAMES.items():
                if re.fullmatch(pattern, " ".join(stem)) or re.fullmatch(pattern, _bare(header)):
                    found.setdefault(name, []).append(header)
    has_means = _fitting(table, r"(mean|sd|se|density)( (count|density|number))?|mean .*density.*")
    if has_means or any(table.has(name) or found.get(name) for name in MEASURED[1:]):
        found["count"] = []  # beside a mean, n is more likely the number of samples
    mapped = {table.header(name) for name in COLUMNS if table.is_mapped(name)}
    inferred = {}
    for name, headers in found.items():
        free = [header for header in headers if header not in mapped]
        if table.has(name) or not free:
            continue
        if len(free) > 1 and name not in ("lon", "lat"):
            raise InputError(
                f"{table.path}: its {name} could be any of the columns {listed(free)}. Choose "
                f'with --column {name}=YOURS (columns = {{ {name} = "YOURS" }} in a scenario).'
            )
        inferred[name] = free[0]
    return inferred


def _holds_years(table: Table, header: str) -> bool:
    """A column `season` may hold spring and fall, and `time` the time of day."""
    cells = table.written(header)[:20]
    not_a_year = r"\D*|\d{1,2}(:\d\d)*\D*"
    return any(not is_missing(cell) and not re.fullmatch(not_a_year, cell) for cell in cells)


def _fitting(table: Table, pattern: str) -> list[str]:
    return [each for each in table.columns if re.fullmatch(pattern, " ".join(words_of(each)))]


def _bare(header: str) -> str:
    return " ".join(words_of(re.sub(r"[(\[].*", "", header)))
