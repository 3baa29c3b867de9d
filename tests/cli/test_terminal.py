import pandas as pd
import pytest
from rich.text import Text

from spatialfish.cli.terminal import print_table

ROW = {
    "Strategy": "status quo, as one area",
    "Catch, kg a year": "12,758 (12,518-13,066)",
    "Against baseline": "+84.2% ±216.0",
    "Spawning biomass, % unfished": "72 (60-84)",
    "Lowest": "53%",
    "Lowest in any unit": "45%",
    "Mass, g": 7.8,
    "Season, weeks": 10,
    "Meets objectives": "no",
}


@pytest.mark.parametrize("width", [40, 80, 100])
def test_a_narrow_terminal_breaks_no_word_or_number(width, monkeypatch, capsys):
    for name, value in {"TTY_COMPATIBLE": "1", "COLUMNS": str(width), "TERM": "xterm"}.items():
        monkeypatch.setenv(name, value)
    print_table(pd.DataFrame([ROW]))
    shown = Text.from_ansi(capsys.readouterr().out).plain
    assert max(map(len, shown.splitlines())) <= width
    assert set(" ".join(map(str, [*ROW, *ROW.values()])).split()) <= set(shown.split())
