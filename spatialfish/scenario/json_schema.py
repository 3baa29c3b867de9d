"""The JSON Schema of a scenario file, with which an editor completes and checks its keys.

It describes the file as people write it. That is looser than ``Settings``, which is validated
after the preset and the shared ``[fleet]`` have filled in their keys.
"""

import math
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from spatialfish.scenario.formats import FORMAT
from spatialfish.scenario.schema import PAST_GEAR, Settings
from spatialfish.scenario.shipped import preset_names

SCHEMA_FILE = "spatialfish.schema.json"

_FILLED_IN = ("SpeciesSettings", "Ogive", "FixedRateSettings", "DiverSettings", "TrapSettings")


class _ForToml(GenerateJsonSchema):
    """TOML has no null, so an optional key is simply left out."""

    def nullable_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tagged_union_schema(self, schema: Any) -> Any:
        """A strategy's fleet may leave out ``model``, and so fit several kinds."""
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}


def json_schema() -> dict[str, Any]:
    schema = Settings.model_json_schema(schema_generator=_ForToml)
    tables = schema["$defs"]
    del schema["properties"][PAST_GEAR]
    schema["properties"]["format"]["enum"] = list(range(1, FORMAT + 1))
    tables["SpeciesSettings"]["properties"]["preset"]["enum"] = preset_names()
    for name in _FILLED_IN:
        tables[name].pop("required", None)
    tables["StrategySettings"]["required"].remove("fleet")
    for table in (schema, *tables.values()):
        table["description"] = " ".join(table["description"].split())
        keys = {}
        for name, key in table["properties"].items():
            key["description"] = " ".join(key["description"].split())
            if key.get("default") in (None, math.inf) or isinstance(key["default"], dict):
                key.pop("default", None)
            keys[name] = key
            if name.endswith("_per_m"):
                keys[f"{name}2"] = key
        table["properties"] = keys
    return {"$schema": "http://json-schema.org/draft-07/schema#", **schema, "title": "spatialfish"}
