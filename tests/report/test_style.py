from spatialfish.report.style import new_figure, plain_text, save


def test_text_that_is_not_valid_mathematics_is_drawn(tmp_path):
    figure, (axes,) = new_figure()
    axes.set_title(plain_text(r"$\nonsense{$ bay \$5"))
    save(figure, tmp_path / "figures" / "title.png")
    assert (tmp_path / "figures" / "title.png").read_bytes().startswith(b"\x89PNG")


def test_panels_come_in_reading_order():
    _, panels = new_figure(2, 3)
    assert [axes.get_subplotspec().num1 for axes in panels] == list(range(6))
