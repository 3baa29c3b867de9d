"""Finding a table's column by our name for it, in whatever unit the table gives it."""

import re
from collections.abc import Mapping, Sequence

from spatialfish.errors import InputError, listed, warn
from spatialfish.inputs.headers import name_key
from spatialfish.inputs.units import Unit, may_be_unit, parse_header, stated_unit

_ANIMAL_SIZED = 0.1  # metres: a length in a smaller unit is an animal's, and not a transect's


class ColumnNames:
    """``mapping`` gives the user's name for each of ours. ``a+b`` names several columns."""

    def __init__(
        self, place: str, headers: list[str], units: Sequence[str], mapping: Mapping[str, str]
    ) -> None:
        self.headers, self.units = headers, list(units) or [""] * len(headers)
        self.mapping = {name_key(ours): theirs for ours, theirs in mapping.items()}
        self._place = place
        self._reported: set[str] = set()
        self._by_key: dict[str, list[int]] = {}
        for position, header in enumerate(headers):
            for key in {name_key(header), _key(header)}:
                self._by_key.setdefault(key, []).append(position)
        for ours, theirs in mapping.items():
            if absent := [part for part in self._parts(theirs) if not self.as_written(part)]:
                raise InputError(
                    f"{place} has no column '{absent[0]}', which was given for '{ours}'. "
                    f"Choose from: {self._present()}."
                )
        # A column that was given as a quantity is not also the label that shares its name.
        self._quantities = {
            position
            for ours, theirs in self.mapping.items()
            if ours == "count" or parse_header(ours).unit
            for position in self.as_written(theirs)
        }

    def as_written(self, name: str) -> list[int]:
        alike = self._by_key.get(_key(name)) or self._by_key.get(name_key(name), [])
        return [position for position in alike if self.headers[position] == name] or alike

    def matches(self, name: str) -> list[int]:
        if (theirs := self.mapping.get(name_key(name))) is not None:
            return self.as_written(self._parts(theirs)[0])
        found = self.as_written(name) or self._in_other_units(name)
        return [position for position in found if position not in self._quantities]

    def positions(self, name: str) -> list[int]:
        """One column, or each of those that were joined by ``+``."""
        theirs = self.mapping.get(name_key(name))
        if theirs is None:
            return [self._only(name, self.matches(name) or self.as_written(name))]
        return [self._only(part, self.as_written(part)) for part in self._parts(theirs)]

    def unit(self, position: int) -> Unit | None:
        return stated_unit(self.headers[position], self.units[position])

    def factor(self, name: str, position: int) -> float:
        """Converts the column to the unit in our ``name``. A conversion is reported."""
        (stem, wanted), header = parse_header(name), self.headers[position]
        if wanted is None or (header == name and not self.units[position]):
            return 1.0
        place, stated = f"{self._place}, column '{header}'", self.unit(position)
        if stated is None:
            *start, last = parse_header(header).stem or ("",)
            if tuple(start) == stem and may_be_unit(last):
                self._report(f"{place}: '{last}' is no known unit, so it is read as {wanted.name}.")
            return 1.0
        if f"per {stated.dimension}" == wanted.dimension:  # density_m2
            stated = Unit(wanted.dimension, 1 / stated.size, f"per {stated.name}")
        if stated.dimension != wanted.dimension:
            raise InputError(
                f"{place} is in '{stated.name}', which can't be converted to {wanted.name}. "
                f"Convert its values, or correct its unit, and name it {name}."
            )
        if (factor := stated.size / wanted.size) != 1:
            self._report(
                f"{place} was converted from {stated.name} to {wanted.name} (x {factor:.6g})."
            )
        return factor

    def _parts(self, theirs: str) -> list[str]:
        return [theirs] if self.as_written(theirs) else [p.strip() for p in theirs.split("+")]

    def _in_other_units(self, name: str) -> list[int]:
        """``catch_lb`` for ``catch_kg``, or ``lat (degrees north)`` for ``lat``."""
        stem, wanted = parse_header(name)
        found = []
        for position, header in enumerate(self.headers):
            bare, unit = re.sub(r"\s*[(\[].*[)\]]$", "", header), self.unit(position)
            if wanted is None:
                is_match = name_key(bare) == name_key(name) and not parse_header(header).unit
            else:
                stems = (parse_header(header).stem, parse_header(bare).stem)
                is_match = unit is not None and stem in stems and _may_convert(unit, wanted)
            found += [position] * is_match
        return found

    def _only(self, name: str, found: list[int]) -> int:
        if not found:
            raise InputError(
                f"{self._place} has no column '{name}'. Its columns are: {self._present()}. "
                f"Rename one, or map it with --column {name}=YOURS "
                f'(columns = {{ {name} = "YOURS" }} in a scenario).'
            )
        if len(found) > 1:
            headers = dict.fromkeys(f"'{self.headers[position]}'" for position in found)
            raise InputError(
                f"{self._place} has {len(found)} columns named {' or '.join(headers)}. "
                "Rename or remove all but one."
            )
        return found[0]

    def _present(self) -> str:
        return listed((header[:60] or "(unnamed)" for header in self.headers), most=30)

    def _report(self, message: str) -> None:
        if message not in self._reported:
            self._reported.add(message)
            warn(message)


def _key(name: str) -> str:
    """``SurveyYear`` is ``survey_year``."""
    return name_key(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", "_", name))


def _may_convert(unit: Unit, wanted: Unit) -> bool:
    """A unit that isn't known counts too, so that its column is refused and not passed over."""
    if wanted.dimension == "length" and unit.size < _ANIMAL_SIZED <= wanted.size:
        return False
    return unit.dimension in (wanted.dimension, "unknown")
