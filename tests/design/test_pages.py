"""Each page opens in a browser with no errors or requests, and keeps users' names as text."""

import pytest

from spatialfish import design_reserves, design_rotation, sweep
from tests.design.coasts import row_of_sites
from tests.report.conftest import browser, read  # noqa: F401
from tests.report.reading import HOSTILE

MAKERS = {
    "sweep": (sweep, {"vary": {"migration.deep_share": [0, 0.5]}}, ["effects"]),
    "rotation": (design_rotation, {"units": 2, "period": 2}, ["units", "years", "zones"]),
    "reserves": (
        design_reserves,
        {"share": 0.25, "min_length_km": 0, "frontier": [0.5], "effort": 0.05},
        ["frequency", "frontier", "reserves", "zones"],
    ),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_a_page(kind, read, tmp_path):  # noqa: F811
    make, options, figures = MAKERS[kind]
    names = {"name": HOSTILE[0], "strategy": [{"name": each} for each in HOSTILE[1:]]}
    found = make(row_of_sites(tmp_path, 4, names, area=HOSTILE), **options, out=tmp_path / kind)
    assert sorted(path.stem for path in (tmp_path / kind / "figures").iterdir()) == figures
    page = read(tmp_path / kind / "report.html").page
    assert page.title().startswith(HOSTILE[0])
    assert found.answer[0] in page.inner_text("body")
