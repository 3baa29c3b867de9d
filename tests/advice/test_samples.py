"""Advice from dive counts, and from what ``survey`` wrote."""

import pandas as pd
import pytest

from spatialfish import InputError, advise, analyse_survey
from tests import small

pytestmark = pytest.mark.filterwarnings("ignore::spatialfish.InputWarning")

QUOTA = {"rule": "quota", "harvest_rate": 0.1}
RATIO = {"rule": "density-ratio", "first_limit_kg": 900}


@pytest.fixture
def scenario(tmp_path):
    """Four sites of 1 km: two in the west, and in the east one fished and one closed."""

    def make(limit, **more):
        coast = small.sites(tmp_path, 4, area=["west", "west", "east", "east"])
        strategy = {"name": "s", "limit": limit, "reserves": {"segments": [4]}}
        return small.document(coast, {"start_year": 2020, "strategy": [strategy]}, more)

    return make


@pytest.fixture
def counts(tmp_path):
    """Per metre: 4 and 6 in the west, 2 and 4 in the east, and 12 in the reserve."""
    site = pd.Series([0, 1, 2, 2, 3])
    table = {"transect": list("ABCDE"), "year": 2020, "lon": -129 + 0.05 * site, "lat": 53.001}
    table |= {"count": [8, 12, 4, 8, 24], "width_m": 2, "length_m": 20, "mean_mass_g": 250}
    pd.DataFrame(table).to_csv(tmp_path / "counts.csv", index=False)
    return tmp_path / "counts.csv"


def limits(advice):
    return advice.set_index("area")["limit_kg"].to_dict()


def test_counts_go_to_their_units_and_leave_out_the_reserve(scenario, counts, tmp_path):
    expected = {"west": 0.1 * 2000 * 5 * 0.25, "east": 0.1 * 1000 * 3 * 0.25}
    assert limits(advise(scenario(QUOTA), counts)) == pytest.approx(expected)
    analyse_survey(counts, out=tmp_path / "survey")
    for written in ("survey", "survey/density.csv"):
        assert limits(advise(scenario(QUOTA), tmp_path / written)) == pytest.approx(expected)


def test_each_unit_is_set_against_its_reserve_and_its_recorded_limit(scenario, counts, tmp_path):
    (tmp_path / "past.csv").write_text("year,area,limit_kg\n2020,west,500\n2020,east,100\n")
    advice = advise(scenario(RATIO), counts, decisions=tmp_path / "past.csv").set_index("area")
    assert advice["limit_kg"].to_dict() == pytest.approx({"west": 450, "east": 90})
    assert "41.7% of that in the reserves" in advice.loc["west", "reason"]
    assert "25% of that in the reserves" in advice.loc["east", "reason"]


def test_samples_marked_inside_and_outside(tmp_path):
    rows = "year,area,site,cpue 1,Cove,MPA,4 1,Cove,MPA,8 1,Cove,REF,1 1,Cove,REF,5"
    (tmp_path / "a.csv").write_text("\n".join(rows.split()))
    keys = {"strategy.1.limit": RATIO, "strategy.1.reserves": {"share": 0.2}}
    columns = {"density_per_m": "cpue"}
    advice = advise(small.document(keys), tmp_path / "a.csv", columns=columns, year=2)
    assert "density was 50% of that in the reserves" in advice["reason"].item()


def test_densities_per_square_metre_need_the_habitats_width(scenario, tmp_path):
    rows = "area,transect,year,count,mean_mass_g west,1,2020,4,250 west,2,2020,6,250"
    (tmp_path / "plots.csv").write_text("\n".join(rows.split()))
    analyse_survey(tmp_path / "plots.csv", plot_m2=50, out=tmp_path / "survey")
    for written in ("survey/density.csv", "survey"):
        with pytest.raises(InputError, match=r"habitat\.width_m"):
            advise(scenario(QUOTA), tmp_path / written)
        advice = advise(scenario(QUOTA, **{"habitat.width_m": 30}), tmp_path / written)
        assert limits(advice)["west"] == pytest.approx(0.1 * 2000 * 3 * 0.25)


def test_unit_1_point_0_is_unit_1(tmp_path):
    (tmp_path / "a.csv").write_text("year,area,density_per_m,mean_mass_g\n1,1.0,4,250\n1,2.0,8,250")
    keys = {"strategy.1.limit": QUOTA, "strategy.1.units": {"count": 2}}
    assert limits(advise(small.document(keys), tmp_path / "a.csv")) == {"1": 500, "2": 1000}
