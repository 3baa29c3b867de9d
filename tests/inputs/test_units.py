import numpy as np
import pytest

from spatialfish.errors import InputError, InputWarning
from spatialfish.inputs.tables import read_table


@pytest.fixture
def table(tmp_path):
    def read(*lines, **columns):
        (tmp_path / "a.csv").write_text("\n".join(lines), encoding="utf-8")
        return read_table(tmp_path / "a.csv", columns=columns)

    return read


@pytest.mark.parametrize("is_mapped", [False, True])
@pytest.mark.parametrize(
    ("ours", "header", "one"),
    [
        ("catch_kg", "catch_lb", 0.45359237),
        ("catch_kg", "CatchLbs", 0.45359237),
        ("catch_kg", "Landings (metric tons)", 1000),
        ("catch_kg", "catch_t", 1000),
        ("catch_kg", "Catch ('000 lb)", 453.59237),
        ("mean_mass_g", "mean weight [kg]", 1000),
        ("length_m", "Length in feet", 0.3048),
        ("depth_m", "depth_fathoms", 1.8288),
        ("min_size_mm", "min_size_in", 25.4),
        ("plot_m2", "plot (sq. ft)", 0.09290304),
        ("density_per_m2", "Density (ind. 100 m-2)", 0.01),
        ("density_per_m2", "density (ind.10m\u207b\u00b2)", 0.1),
        ("density_per_m2", "density ind (60 m2)-1", 1 / 60),
        ("limit_kg", "TAC (t)", 1000),
        ("density_per_m2", "Density (ind/ha)", 1e-4),
        ("density_per_m2", "density (no. per 100 m²)", 0.01),
    ],
)
def test_a_stated_unit_is_converted_and_reported(table, ours, header, one, is_mapped):
    read = table(f"year,{header}", "2020,1", **({ours: header} if is_mapped else {}))
    with pytest.warns(InputWarning, match="was converted"):
        assert read.numbers(ours) == pytest.approx([one])


@pytest.mark.parametrize("header", ["catch_tons", "Catch (bushels)", "Catch (firkins)", "catch_m2"])
def test_a_unit_that_cannot_be_converted_is_refused(table, header):
    with pytest.raises(InputError, match="can't be converted to kg"):
        table(f"year,{header}", "2020,1", catch_kg=header).numbers("catch_kg")


def test_a_column_of_units(table):
    with pytest.warns(InputWarning, match="by the column 'units'"):
        kg = table("value,units", "2,t", "100,lb", catch_kg="value").numbers("catch_kg")
    assert kg == pytest.approx([2000, 45.359237])
    with pytest.raises(InputError, match="states another unit"):
        table("catch_kg,units", "2,lb").numbers("catch_kg")
    assert table("catch_kg,unit", "2,M", "3,North").numbers("catch_kg").tolist() == [2, 3]


def test_an_animals_length_is_not_a_transects(table):
    assert not table("transect,length_mm", "A,120").has("length_m")


@pytest.mark.parametrize("units", ["UTC,,lb", ",,lb", "(date),(name),(lb)"])
def test_a_row_of_units(table, units):
    read = table("time,area,catch", units, "2020-06-01T00:00:00Z,A,100", "2021-06-01,B,200")
    with pytest.warns(InputWarning, match="from lb to kg"):
        assert read.numbers("catch_kg") == pytest.approx([45.359237, 90.718474])
    assert read.years("time").tolist() == [2020, 2021]


def test_a_season_is_labelled_by_its_first_year(table):
    read = table("season,catch_kg", "1999/00,1", "2019-2020,2", "2020\u201321,3")
    with pytest.warns(InputWarning, match="1999/00 is 1999"):
        assert read.years("year").tolist() == [1999, 2019, 2020]


@pytest.mark.parametrize("mark", ["confidential", "*", "(C)", "<3 vessels"])
def test_a_withheld_value_is_unknown(table, mark):
    read = table("year,catch_kg", f"2019,{mark}", "2020,5", "2021,6")
    with pytest.raises(InputError, match="unknown and not zero"):
        read.numbers("catch_kg")
    with pytest.warns(InputWarning, match="withheld"):
        assert np.isnan(read.numbers("catch_kg", blank_ok=True)[0])


def test_columns_joined_by_a_plus_add_up(table):
    assert table("small,large", "1,2", count="small+large").numbers("count").tolist() == [3]
