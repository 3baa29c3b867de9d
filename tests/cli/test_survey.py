import pandas as pd
import pytest


@pytest.fixture
def counts(tmp_path):
    lines = ["Site;Line;Year;Cukes;replicate;strategy"] + [
        f"=$bay^$;{line};{year};{line * animals};{replicate};a"
        for replicate in (0, 1)
        for year, animals in ((2001, 4 + replicate), (2005, 2))
        for line in range(1, 16)
    ]
    path = tmp_path / "counts.csv"
    path.write_text("\n".join(lines))
    names = ("area=Site", "transect=Line", "count=Cukes")
    return [
        "survey",
        path,
        "--length-m",
        50,
        "--width-m",
        4,
        *(f"--column={name}" for name in names),
    ]


def test_a_survey_writes_its_tables_and_figures(cli, counts, tmp_path):
    out = tmp_path / "out"
    quota = ["--harvest-rate", 0.042, "--shore-length-km", 10, "--mean-mass-g", 300]
    result = cli(*counts, *quota, "--where", "replicate=0", "--out", out)
    assert (result.code, result.err) == (0, "")
    assert "30 transects in 2 years, 0 with none; 4 m wide" in result.out
    assert "quota_kg" in result.out
    density = pd.read_csv(out / "density.csv")
    assert density[["area", "year", "density_per_m", "density_per_m2"]].values.tolist() == [
        ["'=$bay^$", 2001, 8, 0.16],
        ["'=$bay^$", 2005, 4, 0.08],
    ]
    assert pd.read_csv(out / "quota.csv")["biomass_kg"].tolist() == [24_000, 12_000]
    assert {path.name for path in (out / "figures").iterdir()} == {"density.png", "change.png"}
    assert "--overwrite" in cli(*counts, "--out", out).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "more than one replicate"),
        (["--where", "replicate"], "write a column, '=' and a value"),
        (["--where", "replicate=0", "--where", "replicate=1"], "two values"),
        (["--where", "replicate=7"], "Choose from: 0, 1"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, counts, tmp_path, options, message):
    result = cli(*counts, *options, "--out", tmp_path / "out")
    assert result.code == 2
    assert message in result.err
    assert not (tmp_path / "out").exists()
