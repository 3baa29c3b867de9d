"""The manual's code runs, its links lead somewhere, and it names all that is public.

A page's ``sh`` and ``python`` blocks run in order in one empty folder. Other blocks are only shown.
"""

import json
import re
import shlex
import subprocess
from pathlib import Path

import pytest

import spatialfish
from tools.manual import generated_pages

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def code_of(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, code) for language, code in blocks if language in ("sh", "python")]


def prose_of(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.filterwarnings("ignore::spatialfish.InputWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page)], ids=name_of)
def test_the_code_runs(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "manual"}
    for language, code in code_of(page):
        if language == "python":
            exec(compile(code, name_of(page), "exec"), names)
            continue
        # The program runs in this process, which saves loading its libraries for each command.
        for part in re.split(r"^(spatialfish .*)$", code.replace("\\\n", ""), flags=re.MULTILINE):
            if part.startswith("spatialfish "):
                ran = cli(*shlex.split(part, comments=True)[1:])
                assert ran.code == 0, f"{part}\n{ran.err}"
            elif part.strip():
                subprocess.run(["bash", "-ec", part], check=True)


@pytest.mark.filterwarnings("ignore::spatialfish.InputWarning")
def test_the_notebook_was_executed_and_still_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = json.loads((ROOT / "docs" / "notebook.ipynb").read_text(encoding="utf-8"))["cells"]
    code, names = [cell for cell in cells if cell["cell_type"] == "code"], {}
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    for cell in code:
        exec("".join(cell["source"]), names)
    assert names["tuned"]["tuned"]["strategy"].tolist() == ["annual quota", "rotation"]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", prose_of(target), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{path}#{anchor}"


def test_the_generated_pages_are_up_to_date():
    for file, text in generated_pages().items():
        assert (ROOT / "docs" / file).read_text(encoding="utf-8") == text, "Run make docs."


def test_every_public_name_exists_and_is_in_the_manual():
    listed = prose_of(ROOT / "docs" / "python.md")
    for name in spatialfish.__all__:
        assert getattr(spatialfish, name)
        assert f"`{name}`" in listed
