"""A survey gives the same density in whatever shape and units it is kept."""

import warnings

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spatialfish.errors import InputError, InputWarning
from spatialfish.field_data.surveys.transects import totals
from spatialfish.inputs.survey_sizes import Sizes
from spatialfish.inputs.surveys import read_survey
from spatialfish.inputs.tables import read_table

PLOTS = Sizes(plot_m2=10)


def read(folder, table, where=None, sizes=PLOTS, columns=None, **options):
    path = folder / "survey.csv"
    is_text = isinstance(table, str)
    path.write_text("\n".join(table.split()) if is_text else table.to_csv(index=False), "utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        survey = read_survey(read_table(path, columns=columns), where or {}, sizes, **options)
    return survey, " ".join(str(each.message) for each in caught)


def densities(survey, unit="per_m2"):
    size = {"per_m": "width_m", "per_m2": "seabed_m2"}[unit]
    by_year = totals(survey.samples).groupby("year")[["count", size]].sum()
    return (by_year["count"] / by_year[size]).tolist()


COUNTS = st.lists(st.tuples(*[st.sampled_from((0, 0, 1, 7, 40))] * 2), min_size=2, max_size=5)
LENGTHS = st.sampled_from([("m", 1), ("ft", 0.3048), ("km", 1000), ("yd", 0.9144)])


@settings(max_examples=12)
@given(COUNTS.filter(lambda rows: any(map(any, rows))), LENGTHS, st.randoms())
def test_every_form_gives_the_same_density(tmp_path_factory, counts, unit, random):
    folder, (name, metres) = tmp_path_factory.mktemp("survey"), unit
    wide = pd.DataFrame(counts, columns=["2020", "2022"]).rename_axis("transect").reset_index()
    wide = wide.assign(**{f"Length ({name})": 30 / metres, f"belt_width_{name}": 2 / metres})
    long = wide.melt(list(wide.columns.drop(["2020", "2022"])), var_name="year", value_name="count")
    urchins, small = long.assign(species="urchin"), long["count"] // 3
    stars = long.assign(species="star", count=1)
    classes = [
        urchins.assign(size=5, count=small),
        urchins.assign(size=9, count=long["count"] - small),
    ]
    forms = {
        "wide": wide,
        "long": long,
        "with zeros": pd.concat([urchins, stars]),
        "zero-free": pd.concat([urchins, stars]).query("count > 0"),
        "size-classed": pd.concat([*classes, stars.assign(size=1)]).query("count > 0"),
        "visited twice": pd.concat([long.assign(season=each) for each in ("spring", "fall")]),
        "densities": long[["transect", "year"]].assign(**{"No./100 m²": long["count"] / 0.6}),
    }
    expected = [sum(year) / (60 * len(counts)) for year in zip(*counts, strict=True)]
    for form, table in forms.items():
        shuffled = table.iloc[random.sample(range(len(table)), len(table))]
        where = {"species": "urchin"} if "species" in table else {}
        survey, _ = read(folder, shuffled, where, Sizes())
        assert densities(survey) == pytest.approx(expected), form


@pytest.mark.parametrize("header", ["species", "Taxon", "CommonName", "sp_code", "scientific_name"])
def test_a_sample_with_only_other_species_is_a_zero(tmp_path, header):
    rows = f"transect,{header},count A,urchin,30 A,star,2 B,star,5 C,snail,1"
    survey, _ = read(tmp_path, rows, {header: "urchin"})
    assert densities(survey) == [1]
    assert "3 plots, undated, 2 with none" in survey.summary
    with pytest.raises(InputError, match=f"more than one {header}: urchin, star, snail"):
        read(tmp_path, rows)


def test_a_size_class_that_a_sample_lacks_is_a_zero(tmp_path):
    rows = "transect,size_class,count A,legal,30 A,small,2 B,small,5"
    assert densities(read(tmp_path, rows, {"size_class": "legal"})[0]) == [1.5]


def test_transects_of_one_name_at_two_sites_stay_apart(tmp_path):
    rows = "site,transect,species,count Bay,1,urchin,30 Reef,1,star,5"
    assert densities(read(tmp_path, rows, {"species": "urchin"})[0]) == [1.5]
    located = "lon,lat,transect,species,count -128,52,1,urchin,30 -129,52,1,star,5"
    with pytest.raises(InputError, match="puts this transect somewhere else"):
        read(tmp_path, located, {"species": "urchin"})


def test_where_zeros_are_written_a_missing_row_is_not_one(tmp_path):
    rows = "transect,species,count A,urchin,30 A,star,2 B,urchin,0 B,star,5 C,star,1"
    survey, warned = read(tmp_path, rows, {"species": "urchin"})
    assert densities(survey) == [1.5]
    assert "not to have been searched" in warned


def test_a_species_column_with_a_name_of_its_own_is_suspected(tmp_path):
    rows = "transect,beast,count A,urchin,30 B,star,5"
    assert "--column species=beast" in read(tmp_path, rows, {"beast": "urchin"})[1]
    survey, _ = read(tmp_path, rows, {"beast": "urchin"}, columns={"species": "beast"})
    assert densities(survey) == [1.5]


@pytest.mark.parametrize(
    ("columns", "density"),
    [
        ({"size_class": "x"}, 4),
        ({"visit": "x"}, 2),
        ({"quadrat": "x"}, 2),
        ({"transect": "transect+x"}, 2),
    ],
)
def test_rows_that_may_add_or_average_are_refused_with_every_reading(tmp_path, columns, density):
    rows = "transect,x,count A,p,10 A,q,30"
    ((ours, theirs),) = columns.items()
    with pytest.raises(InputError) as refusal:
        read(tmp_path, rows)
    assert f"{ours}={theirs}" in str(refusal.value)
    assert densities(read(tmp_path, rows, columns=columns)[0]) == [density]


def test_a_transect_visited_twice_counts_once(tmp_path):
    rows = "transect,date,count A,2022-05-01,10 A,2022-09-01,30 B,2022-05-01,0"
    assert densities(read(tmp_path, rows)[0]) == [1]


def test_darwin_core(tmp_path):
    rows = """eventID,eventDate,scientificName,organismQuantity,organismQuantityType,occurrenceStatus,sampleSizeValue,sampleSizeUnit
        e1,2021-06-01,Haliotis,12,individuals,present,20,square_metre
        e1,2021-06-01,Ecklonia,40,percentCover,present,20,square_metre
        e2,2021-06-02,Haliotis,,,absent,0.004,ha"""  # noqa: E501
    survey, _ = read(tmp_path, rows, {"scientificName": "Haliotis"}, Sizes())
    assert densities(survey) == pytest.approx([0.2])
    one_species = "\n".join(row for row in rows.split() if "Ecklonia" not in row).replace(
        ",,,", ",6,individuals,"
    )
    assert densities(read(tmp_path, one_species, sizes=Sizes())[0]) == pytest.approx([0.3])
    with pytest.raises(InputError, match="numbers of animals are needed"):
        read(tmp_path, rows, {"scientificName": "Ecklonia"}, Sizes())


def test_reef_life_survey(tmp_path):
    rows = """survey_id,site_code,survey_date,depth,method,block,species_name,size_class,total
        91,T1,2019-02-01,5,2,1,Haliotis,10,4   91,T1,2019-02-01,5,2,1,Haliotis,12.5,6
        91,T1,2019-02-01,5,2,2,Jasus,10,1      92,T1,2019-02-01,9,2,1,Jasus,10,1
        92,T1,2019-02-01,9,2,2,Haliotis,15,10  92,T1,2019-02-01,9,1,1,Notolabrus,20,3"""
    survey, _ = read(tmp_path, rows, {"species_name": "Haliotis", "method": 2}, Sizes())
    assert densities(survey) == [0.1]
    with pytest.raises(InputError, match="--where method=2"):
        read(tmp_path, rows, {"species_name": "Haliotis"}, Sizes())


@pytest.mark.parametrize(
    ("header", "value", "per_m", "per_m2"),
    [
        ("transect_width_m", 2, 20, 0.8),
        ("BeltWidth(cm)", 200, 20, 0.8),
        ("area_m2", 50, 20, 0.8),
        ("note", 2, 10, 0.4),
    ],
)
def test_no_width_is_assumed_in_silence(tmp_path, header, value, per_m, per_m2):
    survey, warned = read(
        tmp_path, f"transect,count,length_m,{header} A,40,25,{value}", sizes=Sizes()
    )
    assert densities(survey, "per_m") + densities(survey) == pytest.approx([per_m, per_m2])
    assert ("taken to be 4 m wide" in warned) == (header == "note")


def test_a_column_is_not_both_a_plot_size_and_an_area(tmp_path):
    survey, _ = read(
        tmp_path, "transect,count,AREA 1,4,20 2,16,80", {}, Sizes(), {"plot_m2": "AREA"}
    )
    assert survey.samples["area"].unique().tolist() == ["all"]
    assert densities(survey) == [0.2]


def test_a_map_adds_size_classes_and_keeps_unnamed_replicates_apart(tmp_path):
    rows = "lon,lat,size_class,count -128,52,5,10 -128,52,9,20 -128,52,5,2 -129,52,9,6"
    assert read(tmp_path, rows, purpose="map")[0].samples["count"].tolist() == [30, 2, 6]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("bay,transect,size,count N,1,51,1 S,1,52,2 N,2,60,3 S,2,61,4", "differ in bay"),
        ("depth_m,transect,sex,count 5,1,f,1 15,1,m,2 5,2,m,3 15,2,f,4", "differ in depth_m"),
        ("transect,size_class,count 1,small,10 1,large,20 1,Total,30", "counted twice"),
        ("transect,count 1,10 2,20 All,30 3,1", "counted twice"),
        ("transect,quadrat,count,transect_area_m2 1,1,10,60 1,2,10,60", "a whole transect"),
        ("site,n,mean,sd A,10,1.2,0.3 B,12,2.4,0.5", "needs a column count"),
    ],
)
def test_a_table_with_two_readings_is_refused(tmp_path, rows, said):
    with pytest.raises(InputError, match=said):
        read(tmp_path, rows, sizes=Sizes(width_m=2))


def test_a_species_spelt_two_ways_is_named(tmp_path):
    rows = "transect,species,count A,urchin,30 B,urchins,5"
    assert "'urchins' is counted as another" in read(tmp_path, rows, {"species": "urchin"})[1]


def test_a_count_may_pool_several_quadrats(tmp_path):
    rows = "transect,n_quadrats,quadrat_area_m2,count 1,20,1,8 2,20,1,12"
    assert densities(read(tmp_path, rows, sizes=Sizes())[0]) == [0.5]


def test_one_weighed_size_class_does_not_stand_for_all(tmp_path):
    survey, warned = read(tmp_path, "transect,size,count,mean_mass_g 1,small,90, 1,large,10,500")
    assert survey.samples["mean_mass_g"].isna().all()
    assert "only some" in warned


def test_a_season_that_spans_the_new_year_is_one_survey(tmp_path):
    rows = "transect,season,date,count 1,2019/20,2019-12-20,10 1,2019/20,2020-01-10,30"
    assert densities(read(tmp_path, rows)[0]) == [2]


def test_only_a_column_about_reserves_marks_them(tmp_path):
    rows = "exposure,mpa_status,transect,count inside,SMR,1,3 outside,SMR,2,4 inside,none,3,1"
    survey, _ = read(tmp_path, rows)
    assert survey.samples["in_reserve"].tolist() == [True, True, False]
    assert "reserves from 'mpa_status'" in survey.summary
