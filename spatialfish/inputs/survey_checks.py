"""Refusals and warnings for a survey whose rows could be read in more than one way."""

import difflib
import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Ints
from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.cells import Texts, is_missing, map_cells
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.survey_columns import COLUMNS, SurveyColumns
from spatialfish.inputs.tables import Table
from spatialfish.inputs.units import words_of

_NO_ANIMALS = re.compile(r"no (\w+ )?(species|animals|organisms|catch).*|empty|nothing.*", re.I)
_TOTAL = re.compile(r"(.* )?(sub)?totals?( .*)?|all( \w+)?|both( \w+)?|combined|sum|mean", re.I)
# Words in the headers of columns that describe a row's animals, and of those that describe a place.
_OF_A_ROW = re.compile(r"\b(biomass|mass|weight|wt|notes?|comments?|remarks?|density|occurrence)\b")
_OF_A_PLACE = re.compile(
    r"region|island|status|habitat|depth|method|program|type|treatment|reserve"
)
_SAME_PLACE_DEGREES = 0.01
_MISSPELT = 0.88  # difflib's ratio


def group_codes(parts: Sequence[Texts | Ints | pd.Series], count: int) -> Ints:
    """A number for each distinct combination, in order of appearance."""
    if not parts:
        return np.zeros(count, np.int64)
    frame = pd.DataFrame({position: np.asarray(each) for position, each in enumerate(parts)})
    return frame.groupby(list(frame), sort=False, dropna=False).ngroup().to_numpy()


def varies(values: Texts, within: Ints) -> bool:
    return bool(group_codes([within, values], len(values)).max(initial=0) > within.max(initial=0))


def refuse_several_runs(table: Table) -> None:
    """The runs of a simulation would otherwise be pooled as if they were one survey."""
    for name in filter(table.has, ("strategy", "replicate") if table.has("strategy") else ()):
        if len(values := pd.unique(table.text(name, blank_ok=True))) > 1:
            raise InputError(
                f"{table.path} holds more than one {name} ({listed(values)}). Pick one, as in "
                f'--where "{name}={values[0]}" (where in a scenario).'
            )


def check_species(columns: SurveyColumns, table: Table, is_chosen: Bools, is_picked: bool) -> None:
    """Refuse a mixture that was not asked for, and warn of the chosen name spelt another way."""
    for header in columns.species:
        cells = table.written(header)
        chosen = [c for c in pd.unique(cells[is_chosen]) if not is_missing(c)]
        chosen = [cell for cell in chosen if not _NO_ANIMALS.fullmatch(cell)]
        if len(chosen) > 1 and not is_picked:
            raise InputError(
                f"{table.path} has more than one {header}: {listed(chosen, most=30)}. Choose one, "
                f'as in --where "{header}={chosen[0]}" (where = {{ "{header}" = "{chosen[0]}" }} '
                "in a scenario)."
            )
        others = {" ".join(words_of(c)): c for c in pd.unique(cells[~is_chosen]) if c not in chosen}
        for name in (name for name in chosen if re.search(r"\D{4}", name)):  # codes are all alike
            for alike in difflib.get_close_matches(" ".join(words_of(name)), others, 1, _MISSPELT):
                warn(
                    f"{table.path}: '{others[alike]}' is counted as another species than '{name}'. "
                    "If they are one, spell them alike, or density is too low."
                )


def check_filter(columns: SurveyColumns, conditions: Mapping[str, object]) -> None:
    """Warn if rows were picked by a column that may be the species under a name of its own."""
    table = columns.table
    known = {*map(name_key, [*COLUMNS, *columns.visits, *columns.places, "strategy"])}
    known |= {name_key(table.header(name)) for name in COLUMNS if table.has(name)}
    unknown = [
        n for n in conditions if name_key(n) not in known and not _OF_A_PLACE.search(n.lower())
    ]
    if columns.species or not unknown:
        return
    before = table.where({n: value for n, value in conditions.items() if n not in unknown})
    keys = [name for name in ("area", "transect", "year", "lon", "lat") if table.has(name)]
    sample = group_codes([before.text(name, blank_ok=True) for name in keys], len(before))
    if lost := len(set(sample)) - len(set(sample[before.holds(conditions)])):
        warn(
            f"{table.path}: choosing by '{unknown[0]}' left out {lost:,} samples that have no such "
            f"row. If it names the species or the size class, those are zeros and density is too "
            f"high: add --column species={unknown[0]} or size_class={unknown[0]}."
        )


def refuse_totals(columns: SurveyColumns, table: Table) -> None:
    """A row of totals would be added to its own parts, or taken for one more sample."""
    own = [table.header(name) for name in ("transect", "quadrat") if table.has(name)]
    for header in "+".join([*columns.classes, *columns.places, *own]).split("+"):
        if header in table.columns:
            is_total = map_cells(table.written(header), lambda c: bool(_TOTAL.fullmatch(c)), bool)
            if is_total.any() and not is_total.all():
                raise table.error(
                    is_total,
                    header,
                    "this looks like a total of other rows, which would be counted twice. Remove "
                    "it or keep only the totals. If it is no total, give it another name.",
                )


def check_repeats(table: Table, alike: Ints, shared: str, *, is_refused: bool) -> None:
    """Rows that no recognised column tells apart may add up, or average, or be copies.

    ``shared`` describes the first such rows.
    """
    is_first = alike == alike[pd.Series(alike).duplicated().to_numpy().argmax()]
    differing = [h for h in _unread(table, ()) if len(set(table.written(h)[is_first])) > 1]
    # Labels that tell rows apart come round again and again, unlike measurements and notes.
    differing.sort(key=lambda header: len(set(table.written(header))))
    advice = "Give each sample its own name, or remove the copies."
    if differing:
        advice = _how_to_tell(table, differing)
    if is_refused:
        rows = listed(table.rows[is_first])
        raise InputError(f"{table.path}, rows {rows}: these all have {shared}. {advice}")
    if differing and len(set(table.written(differing[0]))) < len(table):
        warn(f"{table.path}: rows that differ in '{differing[0]}' are separate samples. {advice}")


def check_added_rows(
    columns: SurveyColumns, table: Table, visit: Ints, *, is_refused: bool
) -> None:
    """The rows of one visit should differ only in their animals, and not in a place or a diver."""
    keys = (columns.species, columns.classes, columns.species + columns.classes)
    animals = [group_codes([*map(table.written, headers)], len(table)) for headers in keys]
    recurring = [codes for codes in animals if codes.max() + 1 <= len(table) / 2]
    suspects = []
    for header in _unread(table, columns.taxa + columns.classes + columns.visits):
        cells = table.written(header)
        is_label = len(set(cells)) <= len(table) / 2 and cells.all()
        if is_label and not _OF_A_ROW.search(" ".join(words_of(header))) and varies(cells, visit):
            suspects += [header] * all(varies(cells, codes) for codes in recurring)
    if suspects:
        problem = f"{table.path}: rows of one sample differ in {listed(suspects)}"
        if is_refused:
            raise InputError(f"{problem}. {_how_to_tell(table, suspects)}")
        warn(f"{problem}, and were added up. {_how_to_tell(table, suspects)}")


def check_one_place(table: Table, visit: Ints) -> None:
    if not (table.has("lon") and table.has("lat")):
        return
    is_given = ~map_cells(table.text("lon", blank_ok=True), is_missing, bool)
    located = table.take(is_given)
    degrees = pd.DataFrame({"lon": located.longitudes("lon"), "lat": located.latitudes("lat")})
    away = (degrees - degrees.groupby(visit[is_given]).transform("first")).abs().max(axis=1)
    if (far := (away > _SAME_PLACE_DEGREES).to_numpy()).any():
        raise located.error(
            far,
            "lon",
            "an earlier row puts this transect somewhere else. If two share a name, add the column "
            f"that tells them apart, as in --column transect=SITE+{table.header('transect')}.",
        )


def _unread(table: Table, recognised: Sequence[str]) -> list[str]:
    """The headers that play no part in making samples."""
    ours = {table.header(name) for name in COLUMNS if name != "depth_m" and table.has(name)}
    used = {*"+".join(ours).split("+"), *ours, *recognised, ""}
    darwin_core = ("organism quantity", "sample size")
    return [
        h
        for h in table.columns
        if h not in used and not " ".join(words_of(h)).startswith(darwin_core)
    ]


def _how_to_tell(table: Table, headers: list[str]) -> str:
    own, *others = headers
    transect = f"{table.header('transect')}+" if table.has("transect") else ""
    return (
        f"Say what '{own}'{f' (or {listed(others, 4)})' * bool(others)} is with --column (columns "
        f"in a scenario): size_class={own} adds such rows up, visit={own} averages them, "
        f"quadrat={own} makes them parts of a transect, species={own} keeps them apart, and "
        f"transect={transect}{own} makes each a transect."
    )
