"""Smith (2013): in-season closures of the spot prawn fishery in Howe Sound.

Start with ``cases``, which builds and runs the scenarios. ``comparison`` holds the thesis's values.

The independent values were computed by a separate program, written from the same equations, that
this project does not hold and a reader can't rerun.
"""

from spatialfish.running.evaluator import Evaluator
from spatialfish.studies.smith_2013 import figures
from spatialfish.studies.smith_2013.cases import CASES, SCENARIOS, outcomes, scenario_of
from spatialfish.studies.smith_2013.comparison import conclusions, reference_rows, table_rows
from spatialfish.studies.study import Rerun, Study


def rerun(evaluator: Evaluator) -> Rerun:
    table = outcomes(evaluator, [(case, number) for case in CASES for number in SCENARIOS])
    (seasons,) = evaluator.results([scenario_of("base", 3)])
    closures = [plan.policy.closure for plan in evaluator.prepare(scenario_of("base", 3)).plans]
    return Rerun(
        [*reference_rows(), *table_rows(table), *conclusions(table)],
        {"trade-off": figures.trade_off(table), "in-season": figures.in_season(seasons, closures)},
        {"outcomes": table},
    )


STUDY = Study(
    citation="Smith (2013), Trapped by uncertainty? M.R.M. project 543, Simon Fraser University",
    topics=("prawn", "spot-prawn", "escapement", "prawn-escapement"),
    rerun=rerun,
)
