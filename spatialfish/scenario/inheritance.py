"""What strategies and eras inherit from the top-level fleets and survey.

A fleet's keys come from ``[fleet]``, ``[fleets.NAME]``, a strategy's ``fleet`` and its
``fleets.NAME``, and the later wins. The document is not validated yet, so a table may be anything.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

from spatialfish.errors import InputError, suggestion
from spatialfish.scenario.document import Document, laid_over
from spatialfish.scenario.fleet import CaptureSettings, GearSettings
from spatialfish.scenario.schema import PAST_GEAR
from spatialfish.scenario.strategy import by_allocation
from spatialfish.scenario.validation_errors import keys_of


def as_table(value: Any) -> Document:
    return value if isinstance(value, dict) else {}


def as_tables(value: Any) -> list[Document]:
    return [as_table(each) for each in value] if isinstance(value, list) else []


def with_inheritance(document: Document) -> Document:
    """Merge the top-level fleets and survey into each strategy, and the gear into each era."""
    strategies = document.get("strategy")
    if not isinstance(strategies, list) or not all(isinstance(each, dict) for each in strategies):
        return document
    _check_fleets(document)
    whole = {**document, "strategy": [_inheriting(document, each) for each in strategies]}
    fleet, eras = whole.get("fleet"), whole.get("history")
    if gear := common_gear(document):
        whole[PAST_GEAR] = gear
        if isinstance(eras, list):
            whole["history"] = [laid_over(gear, e) if isinstance(e, dict) else e for e in eras]
    # Mere defaults are checked in the strategies that complete them.
    if isinstance(fleet, dict) and ("model" not in fleet or whole.get("fleets")):
        del whole["fleet"]
    whole.pop("fleets", None)
    return whole


def common_gear(document: Document) -> Document:
    """The gear of ``[fleet]``, with any on which all of ``[fleets]`` agree."""
    shared = as_table(document.get("fleet"))
    first, *others = [as_table(each) for each in as_table(document.get("fleets")).values()] or [{}]
    agreed = {
        key: value for key, value in first.items() if all(o.get(key) == value for o in others)
    }
    both = laid_over(shared, agreed)
    return {key: both[key] for key in keys_of(CaptureSettings) if key in both}


def with_fleet_defaults(document: Document, model: str, defaults: Document) -> Document:
    """Give these keys to each fleet of this ``model`` that lacks them. Others would refuse them."""

    def filled(fleet: Any, above: Sequence[Any]) -> Any:
        inherited = reduce(_fleet_over, map(as_table, above), as_table({}))
        if as_table(fleet).get("model") != model or inherited.get("model") == model:
            return fleet
        given = {key: inherited[key] for key in defaults if key in inherited}
        return laid_over(laid_over(defaults, given), fleet)

    def with_filled(holder: Document, top: Document) -> Document:
        shared, named, own = top.get("fleet"), as_table(top.get("fleets")), holder.get("fleet")
        changes: Document = {} if own is None else {"fleet": filled(own, [shared])}
        if fleets := as_table(holder.get("fleets")):
            changes["fleets"] = {
                name: filled(each, [shared, named.get(name), own]) for name, each in fleets.items()
            }
        return holder | changes

    document = with_filled(document, {})
    if isinstance(strategies := document.get("strategy"), list):
        filled_in = [with_filled(s, document) if isinstance(s, dict) else s for s in strategies]
        document["strategy"] = filled_in
    return document


def _inheriting(document: Document, strategy: Document) -> Document:
    survey = {"survey": document["survey"]} if "survey" in document else {}
    whole, own = laid_over(survey, strategy), strategy.get("fleet", {})
    shared, named = document.get("fleet", {}), as_table(document.get("fleets"))
    if not isinstance(own, dict) or not isinstance(shared, dict):
        return {"fleet": shared} | whole
    if not named or "model" in own:  # a strategy that names a model has just that fleet
        fleet = _fleet_over(laid_over(shared, common_gear(document)) if named else shared, own)
        return whole | ({"fleet": fleet} if fleet or "fleet" in document else {})
    changes = as_table(strategy.get("fleets"))
    fleets = {
        name: reduce(_fleet_over, [shared, each, own, changes.get(name, {})])
        for name, each in named.items()
    }
    lead = by_allocation(fleets, as_table(strategy.get("allocation")))[0]
    return whole | {"fleets": fleets, "fleet": fleets[lead]}


def _fleet_over(under: Document, over: Document) -> Document:
    models = {table["model"] for table in (under, over) if isinstance(table.get("model"), str)}
    if len(models) > 1:  # another kind of fleet shares only the gear
        under = {key: under[key] for key in keys_of(GearSettings) if key in under}
    return laid_over(under, over)


def _check_fleets(document: Document) -> None:
    named = document.get("fleets", {})
    for holder in (document, *document["strategy"]):
        fleets = holder.get("fleets", {})
        if not isinstance(fleets, dict) or not all(isinstance(f, dict) for f in fleets.values()):
            raise InputError("fleets should hold a table for each fleet, written [fleets.NAME].")
        if holder is document:
            continue
        for name in fleets:
            if name not in named:
                raise InputError(
                    f"strategy '{holder.get('name')}' changes fleets.{name}, but there is no "
                    f"[fleets.{name}]. {suggestion(name, named) if named else 'Add it.'}"
                )
        if fleets and "model" in as_table(holder.get("fleet")):
            raise InputError(
                f"strategy '{holder.get('name')}' has a fleet with a model, which replaces all of "
                "[fleets], and also changes fleets. Keep one of the two."
            )
    if "" in named:
        raise InputError("one of [fleets] has a blank name. Name it.")
    is_used = len(named) > 1 and not all("model" in each for each in named.values())
    if named and "model" in as_table(document.get("fleet")) and not is_used:
        raise InputError(
            "it has a [fleet] beside [fleets]. There, [fleet] only holds keys that all the fleets "
            "share, and does not fish. Rename it [fleets.NAME], or remove its model."
        )
