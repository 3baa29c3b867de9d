"""Humble (2005): adaptive rotation and insurance areas for the giant red sea cucumber.

Start with ``trials``, which runs the simulations. ``rows`` compares them with the values in
``published``.

The independent values were computed by a separate program, written from the same equations, that
this project does not hold and a reader can't rerun. The exception is the rows on live insurance
areas, which are compared with spatialfish's bootstrap.
"""

from spatialfish.running.evaluator import Evaluator
from spatialfish.studies.humble_2005 import figures, rows, trials
from spatialfish.studies.study import Rerun, Study


def rerun(evaluator: Evaluator) -> Rerun:
    curves, noise_free = trials.yield_curves(evaluator), trials.deterministic(evaluator)
    runs = trials.stochastic(evaluator)
    summary = trials.summarised(runs)
    insurance, risks = trials.insurance(runs)
    live = trials.live_insurance(evaluator)
    return Rerun(
        rows=[
            *rows.deterministic(noise_free),
            *rows.optima(curves),
            *rows.stochastic(summary),
            *rows.insurance(insurance),
            *rows.live_insurance(live, insurance),
        ],
        figures={
            "yield-curves": figures.yield_curves(curves),
            "yields": figures.distributions(
                runs, "yield_kg", "Yield in the last cycle (kg a year)"
            ),
            "masses": figures.distributions(runs, "mean_mass_g", "Mean mass (g)"),
            "spawning": figures.distributions(
                runs, "spawning_fraction", "Spawning biomass (share of unfished)"
            ),
            "insurance": figures.insurance_risks(risks),
        },
        tables={
            "yield-curves": curves,
            "deterministic": noise_free,
            "stochastic": summary,
            "insurance": insurance,
            "insurance-risk": risks,
        },
    )


STUDY = Study(
    citation=(
        "Humble (2005). An adaptive, rotational harvest strategy for data-poor fisheries on "
        "sedentary species. M.R.M. project 375, Simon Fraser University."
    ),
    topics=("sea-cucumber", "cucumber", "sea-cucumber-rotation", "rotation", "insurance"),
    rerun=rerun,
)
