"""A self-contained HTML report: an answer in plain words, then sections of blocks.

A block is a string (a paragraph), one of the classes here, a ``charts.Chart`` or an
``interactive.InteractiveMap``. All text is escaped, so it can't carry markup.
"""

import base64
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, ClassVar, Protocol

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.figure import Figure

from spatialfish.report.style import as_png
from spatialfish.version import __version__


class MacroBlock(Protocol):
    macro: ClassVar[str]  # the Jinja macro in assets/blocks.html that renders it


Block = str | MacroBlock


@dataclass(frozen=True)
class PageSection:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    macro: ClassVar[str] = "bullets"


@dataclass(frozen=True)
class Entry:
    """Paragraphs under a small heading."""

    title: str
    paragraphs: Sequence[str]
    macro: ClassVar[str] = "entry"


@dataclass(frozen=True)
class Code:
    """Preformatted text, such as a scenario file."""

    text: str
    macro: ClassVar[str] = "code"


@dataclass(frozen=True)
class Folded:
    """Blocks that are collapsed under a title until the reader opens it."""

    title: str
    blocks: Sequence[Block]
    macro: ClassVar[str] = "folded"


@dataclass(frozen=True, eq=False)
class PageTable:
    """A frame's columns, without its index. Floats get three figures, and booleans yes or no.

    Text after a line break in a cell is set in small type, which suits an interval.
    """

    frame: pd.DataFrame
    caption: str = ""
    macro: ClassVar[str] = "table"

    @property
    def rows(self) -> list[list[str]]:
        return [[_cell(value) for value in row] for row in self.frame.itertuples(index=False)]

    @property
    def is_prose(self) -> list[bool]:
        """For each column, whether it holds words, and so is aligned left."""
        starts_with_letter = [[cell[:1].isalpha() for cell in row] for row in self.rows]
        counts = np.reshape(starts_with_letter, self.frame.shape).sum(axis=0)
        return [True, *(2 * counts[1:] > len(self.frame))]


@dataclass(frozen=True, eq=False)
class Picture:
    """A PNG file, or a matplotlib figure. Give the file if there is one, to draw it only once."""

    source: Path | Figure
    caption: str = ""
    macro: ClassVar[str] = "picture"

    @property
    def address(self) -> str:
        png = self.source.read_bytes() if isinstance(self.source, Path) else as_png(self.source)
        return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def write_page(
    path: Path,
    *,
    title: str,
    answer: str | Sequence[str],
    sections: Sequence[PageSection],
    subtitle: str = "",
    warnings: Sequence[str] = (),
    credits: Iterable[str | None] = (),
) -> None:
    """Write the page. The first sentence of ``answer`` is its headline.

    ``warnings`` get a section at the end and a pointer under the answer. Blank credits are skipped.
    """
    macros = {block.macro for section in sections for block in _macro_blocks(section.blocks)}
    scripts = [Markup(script) for script in _scripts(macros)]
    if warnings:
        sections = [*sections, PageSection("Warnings", [Bullets(warnings)])]
    html = template("page.html").render(
        title=title,
        subtitle=subtitle,
        answer=[answer] if isinstance(answer, str) else answer,
        sections=sections,
        warnings=len(warnings),
        credits=list(dict.fromkeys(filter(None, credits))),
        version=__version__,
        style=Markup(_asset("page.css")),
        scripts=scripts,
        # The Content Security Policy allows only these scripts, so an injected one can't run.
        allowed=" ".join(f"'sha256-{_digest(script)}'" for script in scripts) or "'none'",
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(html.encode(errors="replace"))


@cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(name)


def _macro_blocks(blocks: Sequence[Block]) -> Iterator[MacroBlock]:
    for block in blocks:
        if isinstance(block, Folded):
            yield from _macro_blocks(block.blocks)
        elif not isinstance(block, str):
            yield block


def _scripts(macros: set[str]) -> Iterator[str]:
    if "map" in macros:
        yield "\n".join(_asset(name) for name in ("map_data.js", "map_canvas.js", "map.js"))
    if "chart" in macros:
        yield (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
        yield _asset("charts.js")


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _digest(script: str) -> str:
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value):
        return "-"
    if not isinstance(value, float | np.floating):
        return str(value)
    if abs(float(value)) >= 100:
        return f"{value:,.0f}"
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")
