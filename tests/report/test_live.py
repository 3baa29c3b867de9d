import sys

import pytest

import spatialfish
from spatialfish.errors import InputError
from tests import small

DIVERS = {
    "fleet": {"model": "divers", "vessels": 3},
    "strategy": [{"name": "shut", "opening": {"rule": "never"}}, {"name": "open"}],
}


@pytest.mark.filterwarnings("ignore")  # Mesa's visualisation and its widgets give many of their own
def test_the_step_button_moves_the_harvesters_and_redraws_the_maps():
    import ipyvuetify
    import ipywidgets
    import solara

    years = []

    class Watched(spatialfish.Harvester):
        def choose_segment(self):
            years.append(self.model.year)
            return super().choose_segment()

    page = spatialfish.live_view(small.document(DIVERS), harvester=Watched)
    _, shown = solara.render(solara.AppLayout(children=[page]), handle_error=False)

    def press(label):
        shown.find(ipyvuetify.Btn, children=[label]).widget.click()
        return [bytes(image.value) for image in shown.find(ipywidgets.Image).widgets[:2]]

    first, second = press("Step"), press("Step")
    assert set(years) == {1, 2}
    assert first[0] != second[0]
    assert first[1] != second[1]
    press("Reset")
    assert press("Step") == first
    shown.close()


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "solara", None)
    with pytest.raises(InputError, match="'live' extra"):
        spatialfish.live_view("north-coast")
