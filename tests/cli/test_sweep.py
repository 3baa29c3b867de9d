import pandas as pd
import tomli_w

from tests.small import document


def test_a_sweep_prints_its_answer_and_writes_its_tables(cli, tmp_path):
    strategies = [{"name": "light", "fleet": {"local_harvest_rate": 0.1}}, {"name": "=heavy"}]
    path, out = tmp_path / "scenario.toml", tmp_path / "sweep"
    path.write_text(tomli_w.dumps(document({"format": 1, "strategy": strategies})))
    ran = cli("sweep", path, "--vary", "species.growth_k=0.2,0.3", "--out", out, "--no-report")
    assert ran.code == 0
    assert "“=heavy” lands the most in all 2 cases" in " ".join(ran.out.split())
    cases = pd.read_csv(out / "sweep.csv")
    assert cases["species.growth_k"].tolist() == [0.2, 0.2, 0.3, 0.3]
    assert cases["strategy"][1] == "'=heavy"  # text, and not a formula

    again = cli("sweep", path, "--vary", "migration", "--out", out)
    assert (again.code, "already exists" in again.err) == (2, True)
    nothing = cli("sweep", path, "--out", tmp_path / "other")
    assert (nothing.code, "Say what to vary" in nothing.err) == (2, True)
