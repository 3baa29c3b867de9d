import geopandas as gpd
import pytest
import shapely
from pyproj import Geod

from spatialfish.errors import InputError

# Each transect's counts in 2000 and 2006, and the distance and years of the dives near it.
TRANSECTS = {
    "last_year": (40, 20, 390, [2005]),
    "often": (40, 12, 10, [2001, 2002, 2004]),
    "too_far": (40, 40, 410, [2005]),
    "too_seldom": (40, 44, 10, [2000, 2003, 2003, 2004]),
    "after_the_survey": (40, 36, 10, [2006]),
}


def write_fishery(path, lon=-129.0, crs=4326, **fields):
    lines, dives = ["transect,year,count,length_m,lon,lat"], []
    for number, (name, (before, after, metres, years)) in enumerate(TRANSECTS.items()):
        lat = 54 + number / 10
        lines += [f"{name},2000,{before},50,{lon},{lat}", f"{name},2006,{after},50,,"]
        east, north, _ = Geod(ellps="WGS84").fwd(lon, lat, 90, metres)
        line = shapely.LineString([(east, north - 0.01), (east, north + 0.01)])
        dives += [{"year": year, "geometry": line} for year in years]
    gpd.GeoDataFrame(dives, crs=4326).assign(**fields).to_crs(crs).to_file(path)
    return " ".join(lines)


@pytest.mark.parametrize(("lon", "crs"), [(-129, 4326), (-129, 3857), (179.999, 4326)])
def test_fished_means_within_400_true_metres_last_year_or_in_three_of_five(
    survey, tmp_path, lon, crs
):
    logbook = tmp_path / "dives.gpkg"
    found = survey(write_fishery(logbook, lon, crs), logbook=logbook)
    assert found["transects"].query("fished")["transect"].tolist() == ["last_year", "often"]
    by_group = found["change"].set_index("group")["change_per_m"]
    assert by_group.to_dict() == {"all": -2.4, "fished": -6, "unfished": 0}
    assert found["contrasts"]["difference"].item() == -6
    assert found["contrasts"]["p_bootstrap"].item() < 0.001
    assert not any("repeat" in warning for warning in found.warnings)  # two dives may be alike


def test_only_the_dives_of_the_transects_own_run_count(survey, tmp_path):
    logbook = tmp_path / "dives.gpkg"
    lines = write_fishery(logbook, replicate=[1] + [0] * 9)
    with pytest.raises(InputError, match="more than one replicate"):
        survey(lines, logbook=logbook)
    header, *rows = lines.split()
    labelled = " ".join([f"replicate,{header}", *(f"0,{row}" for row in rows)])
    found = survey(labelled, logbook=logbook)
    assert found["transects"].query("fished")["transect"].tolist() == ["often"]


def test_a_logbook_of_another_shore_is_pointed_out(survey, tmp_path):
    logbook = tmp_path / "dives.gpkg"
    found = survey(write_fishery(logbook).replace("-129", "129"), logbook=logbook)
    assert "western longitudes are negative" in " ".join(found.warnings)
    assert "contrasts" not in found


def test_a_dive_needs_a_year_and_a_transect_a_position(survey, tmp_path):
    logbook = tmp_path / "dives.gpkg"
    lines = write_fishery(logbook, year=[2005, None, *[2001] * 8])
    with pytest.raises(InputError, match="'year', row 2"):
        survey(lines, logbook=logbook)
    with pytest.raises(InputError, match=r"row 12 .*needs a position"):
        survey(f"{lines} lost,2000,1,50,,", logbook=logbook)
