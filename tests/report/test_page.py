"""Pages built from each kind of block, in a real browser."""

import numpy as np
import pandas as pd
import pytest

from spatialfish.report.charts import Chart
from spatialfish.report.colouring import Classes, Values
from spatialfish.report.interactive import InteractiveMap, MapLayer
from spatialfish.report.maps import map_figure
from spatialfish.report.page import (
    Bullets,
    Code,
    Folded,
    PageSection,
    PageTable,
    Picture,
    write_page,
)
from tests.report.reading import HOSTILE, three_in_a_row

CATCH = "Catch (kg per m)"


@pytest.fixture
def page_of(tmp_path):
    def write(*blocks, **more):
        words = {"title": "Title", "answer": "Yes."} | more
        write_page(tmp_path / "page.html", sections=[PageSection("Section", blocks)], **words)
        return tmp_path / "page.html"

    return write


def two_strategies(kind):
    catch = {"A": [[1, 2, 3], [4, 5, 6]], "B": [[0, 0, 0], [7, np.nan, 9]]}
    layers = [
        MapLayer(Values(np.array(values), CATCH, limits=(0, 10), zero="Not fished"), strategy)
        for strategy, values in catch.items()
    ]
    return InteractiveMap(
        three_in_a_row(kind),
        [*layers, MapLayer(Classes(["north", "south", None], "Unit"))],
        frames=[2030, 2031],
        reserves={"B": [False, True, False]},
        details={"Segment": [11, 12, 13]},
    )


@pytest.mark.parametrize("kind", ["lines", "polygons", "points"])
def test_the_map_follows_its_menus_and_slider(read, page_of, kind):
    reader = read(page_of(two_strategies(kind)))
    colours = Values([], "").colours
    assert reader.point_at() == {"Segment": "12", CATCH: "5", "Unit": "south"}
    assert reader.colour_at(0.5) == colours[20]
    assert reader.point_at(0.5, 0.01) == {}

    reader.page.locator("[name=frame]").fill("0")
    assert reader.page.locator("output").text_content() == "2030"
    assert (reader.point_at()[CATCH], reader.colour_at(0.5)) == ("2", colours[8])

    reader.choose("option", "B")
    assert reader.point_at() == {
        "Segment": "12",
        CATCH: "Not fished",
        "Unit": "south",
        "Reserve": "yes",
    }
    reader.page.locator("[name=play]").click()
    reader.page.locator("output", has_text="2031").wait_for()
    assert reader.point_at()[CATCH] == "No value"

    reader.choose("scale", "Unit")
    assert reader.page.locator(".key > span").all_text_contents() == [
        "north",
        "south",
        "None",
        "Reserve",
    ]
    assert not reader.page.locator(".time").is_visible()


def test_the_map_pans_and_zooms_with_a_true_scale_bar(read, page_of):
    reader = read(page_of(two_strategies("lines")))
    page, bar = reader.page, reader.page.locator(".scale-bar")
    width = reader.canvas.bounding_box()["width"]
    assert bar.text_content() == "500 m"
    assert bar.bounding_box()["width"] == pytest.approx(width * 500 / 3180, abs=1)
    assert reader.point_at(0.25)["Segment"] == "11"

    page.locator("[name=in]").click()
    assert bar.text_content() == "200 m"
    assert reader.point_at(0.25)["Segment"] == "12"
    page.mouse.down()
    reader.point_at(0.9)
    page.mouse.up()
    assert reader.point_at(0.5)["Segment"] == "11"

    page.mouse.wheel(0, -500)
    page.locator(".scale-bar", has_text="50 m").wait_for()
    page.locator("[name=whole]").click()
    assert (bar.text_content(), reader.point_at()["Segment"]) == ("500 m", "12")


def test_numbers_reach_the_reader_rounded_and_otherwise_unchanged(read, page_of):
    shown = {
        0: "0",
        0.999: "1",
        1.044: "1.04",
        199.7: "200",
        20: "20",
        76.4: "76",
        -0.0354: "-0.035",
        123456: "123,000",
        3e-9: "3e-9",
    }
    layers = [MapLayer(Values([0, value, 0], str(value))) for value in shown]
    reader = read(page_of(InteractiveMap(three_in_a_row("lines"), layers)))
    assert list(reader.point_at().values()) == list(shown.values())


def test_hostile_text_stays_text_in_every_kind_of_block(read, page_of):
    scene, text = three_in_a_row("lines"), " ".join(HOSTILE)
    traces = [{"x": [1], "y": [np.nan], "name": name} for name in HOSTILE[1:]]
    traces.append(
        {"x": [1], "y": [1], "name": HOSTILE[0], "text": [text], "hovertemplate": "%{text}"}
    )
    blocks = [
        text,
        Bullets([text]),
        PageTable(pd.DataFrame({text: [text]}), text),
        Picture(map_figure(scene, Values([1, 2, 3], "")), text),
        Folded(text, [Code(text)]),
        Chart({text: {"data": traces}}, text, choice=text),
        InteractiveMap(
            scene, [MapLayer(Classes([text] * 3, text), text)], details={"Id": [text] * 3}
        ),
    ]
    reader = read(page_of(*blocks, title=text, answer=text, warnings=[text], credits=[text]))
    page = reader.page
    assert page.title() == text
    for selector in (
        "h1",
        ".answer p",
        "li",
        "th",
        "td",
        "figcaption",
        "pre",
        "option",
        ".key span",
    ):
        assert page.locator(selector).first.text_content().strip() == text
    assert reader.point_at() == {"Id": text, text: text}
    assert sorted(page.locator(".legendtext").all_text_contents()) == sorted(HOSTILE)
    page.evaluate(
        "Plotly.Fx.hover(document.querySelector('.plot'), [{curveNumber: 3, pointNumber: 0}])"
    )
    assert page.locator(".hovertext .nums").text_content() == text
    assert page.locator("img").count() == 1
    assert page.locator(".plot a[*|href]").count() == 0


def test_a_page_without_charts_carries_no_plotly(page_of):
    assert page_of("Only words.").stat().st_size < 20_000


def test_a_table_gives_three_figures_and_keeps_labels():
    frame = pd.DataFrame(
        {"a": ["007", None], "b": [0.012345, 12345.6], "c": [True, False], "d": 2030}
    )
    assert PageTable(frame).rows == [
        ["007", "0.0123", "yes", "2030"],
        ["-", "12,346", "no", "2030"],
    ]
    assert PageTable(frame[:0]).is_prose == [True, False, False, False]
