"""Pydantic's errors, rewritten as one paragraph that names each key and its fix."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import AliasChoices, BaseModel, ValidationError
from pydantic_core import ErrorDetails

from spatialfish.errors import suggestion
from spatialfish.scenario.document import Document
from spatialfish.scenario.schema import PAST_GEAR

_MOST_SHOWN = 4
_PLAIN_TYPES = {
    "int_type": "a whole number",
    "float_type": "a number, with no quotes",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "list_type": "a list in [ ]",
    "dict_type": "a table in { }",
    "model_type": "a table in { }",
    "model_attributes_type": "a table in { }",
}


def format_errors(error: ValidationError, document: Document, schema: type[BaseModel]) -> str:
    # A misspelt key also shows up as a missing one, so report the misspelling first.
    problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    sentences: dict[str, str] = {}
    for problem in problems:
        if _repeats_a_named_fleet(problem["loc"], document):
            continue
        place = _place(problem, document).replace(PAST_GEAR, "fleet")
        # Strategies inherit [fleet] and [survey], and with them any mistake there.
        inherited = place.partition("': ")[2].startswith(("fleet", "survey"))
        identity = place.partition("': ")[2] if inherited else place
        sentences.setdefault(identity, _sentence(place, problem, schema))
    shown = list(sentences.values())[:_MOST_SHOWN]
    if len(sentences) > _MOST_SHOWN:
        shown.append(f"There are {len(sentences) - _MOST_SHOWN} more problems.")
    return " ".join(shown)


def keys_of(model: type[BaseModel]) -> list[str]:
    """The keys of a table, as they are spelt in the file."""
    keys: list[str] = []
    for name, field in model.model_fields.items():
        alias = field.validation_alias
        if isinstance(alias, str):  # filled in by the loader
            continue
        keys += map(str, alias.choices) if isinstance(alias, AliasChoices) else [name]
    return keys


def _repeats_a_named_fleet(location: tuple[int | str, ...], document: Document) -> bool:
    """The loader copies one of a strategy's ``fleets`` to its ``fleet``, mistakes and all."""
    is_fleet = location[:1] == ("strategy",) and location[2:3] == ("fleet",)
    strategy = document["strategy"][location[1]] if is_fleet else {}
    return is_fleet and strategy.get("fleet") in strategy.get("fleets", {}).values()


def _place(problem: ErrorDetails, document: Document) -> str:
    """The dotted key, leaving out the steps that pydantic adds to say which kind of table it is."""
    node: Any = document
    place = ""
    for position, step in enumerate(problem["loc"], start=1):
        if isinstance(node, list) and isinstance(step, int):
            node = node[step]
            name = node.get("name") if isinstance(node, dict) else None
            place = place.rstrip(".") + (f" '{name}': " if name else f" number {step + 1}: ")
        elif isinstance(node, dict) and step in node:
            node = node[step]
            place += f"{step}."
        elif problem["type"] == "missing" and position == len(problem["loc"]):
            place += f"{step}."
    return place.rstrip(".: ") or "the scenario"


def _sentence(place: str, problem: ErrorDetails, schema: type[BaseModel]) -> str:
    kind, given, context = problem["type"], problem["input"], problem.get("ctx", {})
    if kind == "extra_forbidden":
        keys = _keys_at(schema, problem["loc"][:-1])
        return f"{place} is not a known key. {suggestion(str(problem['loc'][-1]), keys)}"
    if kind == "missing":
        return f"{place} is missing; add it."
    if kind == "union_tag_not_found":
        return f"{place} needs the key {context['discriminator']}; add it."
    if kind in ("union_tag_invalid", "literal_error"):
        word = context.get("tag", given)
        expected = context.get("expected_tags") or context["expected"]
        choices = expected.replace(" or ", ", ").replace("'", "").split(", ")
        return f"{place} can't be '{word}'. {suggestion(str(word), choices)}"
    if kind == "value_error":
        reason = str(context["error"])
        joint = ": " if reason.startswith("there") else " "
        return f"{place}{joint}{reason}{'' if reason.endswith(('.', '?')) else '.'}"
    if kind in _PLAIN_TYPES:
        return f"{place} is {given!r}, but should be {_PLAIN_TYPES[kind]}."
    return f"{place} is {given!r}, but {problem['msg'].replace('Input ', '').lower()}."


def _keys_at(schema: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    models = [schema]
    for step in location:
        fields = [model.model_fields[step] for model in models if step in model.model_fields]
        if fields:
            models = [model for field in fields for model in _models_in(field.annotation)]
        else:
            models = [model for model in models if _is_tagged(model, step)] or models
    return [key for model in models for key in keys_of(model)]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _is_tagged(model: type[BaseModel], tag: int | str) -> bool:
    return any(get_args(field.annotation) == (tag,) for field in model.model_fields.values())
