"""Hand et al. (2009): where sea cucumber divers fished in British Columbia, and the effect.

``patterns`` compares harvest patterns, ``area_7`` replays one area's landings, and ``experiment``
repeats the experimental fisheries. The one independent value, in ``patterns``, was computed by a
separate program that this project does not hold and a reader can't rerun.
"""

from spatialfish.running.evaluator import Evaluator
from spatialfish.studies.hand_2009 import area_7, experiment, patterns
from spatialfish.studies.study import Rerun, Study


def rerun(evaluator: Evaluator) -> Rerun:
    parts = [part.rerun(evaluator) for part in (patterns, area_7, experiment)]
    return Rerun(
        [row for part in parts for row in part.rows],
        {name: figure for part in parts for name, figure in part.figures.items()},
        {name: table for part in parts for name, table in part.tables.items()},
    )


STUDY = Study(
    citation=(
        "Hand, Hajas, Duprey, Lochead, Deault and Caldwell (2009). An evaluation of fishery and "
        "research data collected during the Phase 1 sea cucumber fishery in British Columbia, 1998 "
        "to 2007. DFO CSAS Research Document 2008/065."
    ),
    topics=("harvest-patterns", "patterns", "shoreline-fishery"),
    rerun=rerun,
)
