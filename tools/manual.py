"""Write ``docs/keys.md`` and ``docs/api.md``, and gather the pages that the site is built from."""

import json
import shutil
from pathlib import Path
from typing import Any

import spatialfish
from spatialfish.scenario.json_schema import json_schema

ROOT = Path(__file__).parents[1]
SITE_PAGES = ROOT / "build" / "pages"
OUTSIDE_DOCS = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "CONTRIBUTING.md",
    "maps/README.md": "maps/README.md",
}

# Each table's heading, its class, and the class whose keys it also takes.
SECTIONS = [
    ("Top level", "Settings", None),
    ("`[coast]`", "CoastSettings", None),
    ("`coast.land`", "LandFile", "LayerFile"),
    ("`coast.patches`", "PatchFile", "TableFile"),
    ("`coast.areas`", "AreaSettings", None),
    ("`[species]`", "SpeciesSettings", None),
    ("`[habitat]`", "HabitatSettings", None),
    ("`habitat.areas`", "AreaHabitat", None),
    ("`[habitat.surveys]`", "DensitySurveys", "TableFile"),
    ("`[habitat.layer]`", "HabitatLayer", "LayerFile"),
    ("`[larvae]`", "LarvaeSettings", None),
    ("`[larvae.matrix]`", "YearlyMatrices", "LarvalMatrix"),
    ("`[larvae.particles]`", "YearlyParticles", "TableFile"),
    ("`[migration]`", "MigrationSettings", None),
    ("`[[event]]`", "EventSettings", None),
    ("`[[trend]]`", "TrendSettings", "TableFile"),
    ("`[survey]`", "SurveySettings", None),
    ("Gear", "CaptureSettings", None),
    ("Fixed-rate fleet", "FixedRateSettings", "CaptureSettings"),
    ("Divers", "DiverSettings", "CaptureSettings"),
    ("`fleet.ports`", "Port", None),
    ("`fleet.access`", "AccessSettings", None),
    ("Traps", "TrapSettings", "CaptureSettings"),
    ("`[[history]]`", "EraSettings", "CaptureSettings"),
    ("`[[observed]]`", "ObservedSettings", "TableFile"),
    ("`[economics]`", "EconomicsSettings", None),
    ("`economics.grades`", "PriceGrade", None),
    ("`[[strategy]]`", "StrategySettings", None),
    ("An area's size limits", "LegalSizes", None),
    ("`units`", "UnitsSettings", None),
    ("`reserves`", "ReservesSettings", None),
    ("`always`", "AlwaysSettings", None),
    ("`never`", "NeverSettings", None),
    ("`rotation`", "RotationSettings", None),
    ("`when-ready`", "WhenReadySettings", None),
    ("`then-adjust`", "ThenAdjustSettings", "WhenReadySettings"),
    ("`quota`", "QuotaSettings", None),
    ("`fixed-catch`", "FixedCatchSettings", "TableFile"),
    ("`fixed-days`", "FixedDaysSettings", None),
    ("`catch-rate`", "CatchRateSettings", None),
    ("`decision-tree`", "DecisionTreeSettings", "CatchRateSettings"),
    ("`density-ratio`", "DensityRatioSettings", "CatchRateSettings"),
    ("`escapement`", "EscapementSettings", None),
    ("`[measures]`", "MeasureSettings", None),
    ("`[[objective]]`", "Objective", None),
    ("`[uncertainty]`", "UncertaintySettings", None),
    ("`[output]`", "OutputSettings", None),
    ("A share at age", "Ogive", None),
    ("A connectivity matrix", "LarvalMatrix", "TableFile"),
    ("A table file", "TableFile", None),
    ("A map file", "LayerFile", None),
]
HEADINGS = {name: heading for heading, name, _ in SECTIONS}
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
TYPES = {"integer": "whole number", "string": "text", "boolean": "`true`, `false`"}
GENERATED = "<!-- `make docs` writes this page from the source. -->"


def generated_pages() -> dict[str, str]:
    return {"keys.md": keys_page(), "api.md": api_page()}


def keys_page() -> str:
    schema = json_schema()
    tables = schema["$defs"] | {"Settings": schema}
    lines = [
        f"# Scenario keys\n\n{GENERATED}\n",
        "Every key of a [scenario file](scenario.md), with the defaults of format 2. A preset may",
        "replace a default. A key that ends in `_per_m` ends in `_per_m2` on polygons.",
    ]
    for heading, name, parent in SECTIONS:
        table, shared = tables[name], tables[parent]["properties"] if parent else {}
        keys = table["properties"]
        inherited = [key for key in keys if shared.get(key) == keys[key] and key[-3:] != "_m2"]
        lines += [f"\n## {heading}\n", table["description"]]
        if parent:
            also = ", ".join(f"`{key}`" for key in inherited)
            lines.append(f"It also takes these keys of {link(parent)}: {also}.")
        lines += ["\n| Key | Takes | Default | Meaning |", "|---|---|---|---|"]
        for key, each in keys.items():
            if key not in inherited and not key.endswith("_per_m2"):
                default = f"`{json.dumps(each['default'])}`" if "default" in each else ""
                default = "needed" if key in table.get("required", ()) else default
                lines.append(f"| `{key}` | {takes(each)} | {default} | {each['description']} |")
    return "\n".join(lines) + "\n"


def takes(value: dict[str, Any]) -> str:
    if "$ref" in value:
        return link(value["$ref"].rpartition("/")[2])
    if "anyOf" in value:
        return "; ".join(dict.fromkeys(map(takes, value["anyOf"])))
    if "const" in value or "enum" in value:
        return ", ".join(f"`{json.dumps(each)}`" for each in value.get("enum") or [value["const"]])
    if value.get("format") == "path":
        return "file"
    if isinstance(value["type"], list):  # a label
        return "text"
    if value["type"] == "array":
        return f"list of {takes(value['items'])}"
    if value["type"] == "object":
        inner = value.get("additionalProperties")
        return (
            f"table of {takes(inner)}" if isinstance(inner, dict) and "$ref" in inner else "table"
        )
    bounds = [f"{sign} {value[key]:,}" for key, sign in BOUNDS.items() if value.get(key, 1e9) < 1e9]
    return " ".join([TYPES.get(value["type"], value["type"]), ", ".join(bounds)]).strip()


def link(name: str) -> str:
    slug = "".join(c for c in HEADINGS[name].lower().replace(" ", "-") if c.isalnum() or c in "-_")
    return f"[{HEADINGS[name].replace('[', '').replace(']', '')}](#{slug})"


def api_page() -> str:
    lines = [
        f"# API reference\n\n{GENERATED}\n",
        "Each of these is imported from `spatialfish`. [From Python](python.md) introduces them.",
        "Their docstrings are shown here once `make docs` has built the site, and by `help()`.",
    ]
    for name in spatialfish.__all__[1:]:
        lines.append(f"\n::: {getattr(spatialfish, name).__module__}.{name}")
        if name == "Scenario":  # its other members are internal
            lines.append("    options: { members: [with_changes, to_toml] }")
    return "\n".join(lines) + "\n"


def gather_site_pages() -> None:
    """Copy the manual to one folder, with the README as its home page."""
    shutil.rmtree(SITE_PAGES, ignore_errors=True)
    shutil.copytree(ROOT / "docs", SITE_PAGES)
    for source, copy in OUTSIDE_DOCS.items():
        (SITE_PAGES / copy).parent.mkdir(exist_ok=True)
        text = (ROOT / source).read_text(encoding="utf-8")
        text = text.replace("](docs/", "](").replace('src="docs/', 'src="')
        (SITE_PAGES / copy).write_text(text, encoding="utf-8")
    for page in SITE_PAGES.glob("*.md"):
        text = page.read_text(encoding="utf-8")
        for source, copy in OUTSIDE_DOCS.items():
            text = text.replace(f"](../{source}", f"]({copy}")
        page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for file, text in generated_pages().items():
        (ROOT / "docs" / file).write_text(text, encoding="utf-8")
    gather_site_pages()
