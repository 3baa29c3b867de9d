"""Figures, maps and self-contained HTML reports.

Start with ``page``. Any command can build a report from these parts::

    scene = Scene.of(coast)                                     # scene.py
    density = Values(per_m, "Density (animals per m)")          # colouring.py; or Classes
    figure = map_figure(scene, density, reserves=closed)        # maps.py; or map_panels
    save(figure, folder / "figures" / "density.png")            # style.py
    write_page(                                                 # page.py
        folder / "report.html",
        title="A reserve network",
        answer=["The first sentence is the headline.", "The others follow it."],
        sections=[
            PageSection("Where", [
                "A string is a paragraph.",
                InteractiveMap(scene, [MapLayer(density)]),     # interactive.py
                Picture(folder / "figures" / "density.png", "A caption."),
                PageTable(frame),
                Chart({"data": [{"x": years, "y": catch}]}),    # charts.py; Plotly's own form
            ]),
        ],
        credits=[scene.credit],
    )

Pass names from users' files as they are: all text is escaped. ``run/`` builds a run's report this
way. Importing a module here may load matplotlib, so do it only when a report is wanted.
"""
