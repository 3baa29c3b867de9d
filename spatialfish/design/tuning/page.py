"""The ``report.html`` and ``figures/`` of ``tune``."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from spatialfish.design.tuning.stages import Tuner
from spatialfish.report.page import Block, Code, Folded, PageSection, PageTable, Picture, write_page
from spatialfish.report.run.assumptions import subtitle_of
from spatialfish.report.run.looks import looks
from spatialfish.report.run.page import all_measures, run_sections
from spatialfish.report.scene import credits_of
from spatialfish.report.style import GREY, legend_below, new_figure, plain_text, save
from spatialfish.results.findings import Findings
from spatialfish.results.quantities import Quantity

_STOCK = "long_run_spawning_fraction"


def add_report(found: Findings, tuner: Tuner, folder: Path) -> None:
    results, picture = tuner.results, folder / "figures" / "frontier.png"
    save(_frontier_figure(tuner), picture)
    caption = (
        f"Means of {tuner.replicates:,} validation replicates (simulated futures), which were not "
        "used in tuning. ± and the brackets are 95% intervals. Spawning biomass is a share of "
        "unfished in the second half of the run. The lowest is a replicate's worst unit and year."
    )
    if tuner.with_shared_years is not None:
        caption += " The last column assumes coast-wide good and bad recruitment years."
    frontier = (
        "Each line is one strategy, from lighter to harder fishing, in "
        f"{tuner.frontier['replicates'].iloc[0]:,} of those replicates. Large marks are the tuned "
        "values. Compare strategies at the same risk: on catch, the higher line is the better one."
    )
    compared: list[Block] = [
        PageTable(found.overview, caption),
        Picture(picture, frontier),
        Folded("All performance measures", [all_measures(results)]),
        "scenario.toml holds the tuned values. To run it, from this folder:",
        Code("spatialfish run scenario.toml --out scored"),
    ]
    write_page(
        folder / "report.html",
        title=f"{results.dataset.attrs['title']}: tuned to its objectives",
        subtitle=subtitle_of(results),
        answer=found.answer,
        sections=[PageSection("At equal risk", compared), *run_sections(results, folder)],
        warnings=found.warnings,
        credits=credits_of(results),
    )


def _frontier_figure(tuner: Tuner) -> Figure:
    results, quantity = tuner.results, Quantity.of(tuner.results.measures[tuner.measure])
    figure, (by_risk, by_stock) = new_figure(1, 2, size=(9.5, 4.6), sharey=True)
    styles, marks = dict(zip(results.strategies, looks(results), strict=True)), []
    for name, rows in tuner.frontier.groupby("strategy", sort=False):
        look, y, tuned = styles[str(name)], rows[tuner.measure] * quantity.scale, rows["is_tuned"]
        for axes, x in ((by_risk, rows["risk"]), (by_stock, rows[_STOCK])):
            (line,) = axes.plot(x, y, marker=look.marker, ms=4, color=look.colour, lw=1.4)
            axes.plot(x[tuned], y[tuned], look.marker, ms=11, color=look.colour, mec="white")
        marks.append(line)
    for risk in (1 - tuner.objectives["probability"]).unique():
        by_risk.axvline(risk, color=GREY, linewidth=1, linestyle=":")
        at_top = by_risk.get_xaxis_transform()
        by_risk.text(
            risk, 0.02, f" {100 * risk:.3g}% allowed", size=9, color=GREY, transform=at_top
        )
    by_risk.set(
        xlabel="Risk: the share of replicates that miss the objective",
        ylabel=plain_text(quantity.label),
    )
    by_stock.set(xlabel="Long-run spawning biomass (% of unfished)")
    by_stock.invert_xaxis()  # so that harder fishing is to the right in both
    for axes in (by_risk, by_stock):
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    legend_below(figure, marks, [styles[name].name for name in tuner.searches], "")
    return figure
