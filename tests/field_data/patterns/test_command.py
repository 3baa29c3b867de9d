import pandas as pd

from tests.field_data.patterns.island import dive, write
from tests.report.reading import HOSTILE


def test_the_command_writes_tables_maps_and_a_page(cli, coast, tmp_path):
    dives = dive(0, 18), dive(9, 27, 2002), dive(5, 5, vessel=HOSTILE[1]), dive(6, 6, vessel="=1+1")
    arguments = "patterns", write(tmp_path, *dives), "--coast", coast, "--out", tmp_path / "out"
    done = cli(*arguments)
    assert done.code == 0
    assert "From 2001 to 2002 the fleet fished 5.0% of 36 km of open shore" in done.out
    assert "rows 4, 5: the dive starts and ends at the same point" in done.err
    assert {path.name for path in (tmp_path / "out").rglob("[a-z]*.*")} == {
        *("patterns.csv", "yearly.csv", "areas.csv", "revisits.csv", "exposure.csv"),
        *("unplaced.csv", "doubtful.csv", "in_closures.csv", "report.html", "warnings.txt"),
        *("dives.gpkg", "fished.gpkg", "years_fished.gpkg", "yearly.png", "revisits.png"),
    }
    assert pd.read_csv(tmp_path / "out/unplaced.csv")["vessel"].tolist() == [HOSTILE[1], "'=1+1"]
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "&lt;img src=x" in page
    assert HOSTILE[1] not in page
    again = cli(*arguments)
    assert (again.code, "--overwrite" in again.err) == (2, True)
