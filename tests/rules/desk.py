"""A manager at a desk, who is handed scripted surveys of one unit."""

from typing import NamedTuple

import numpy as np

from spatialfish.engine.experiment import prepare
from spatialfish.monitoring.estimates import INDICES, Estimates
from spatialfish.rules.branches import BRANCHES
from spatialfish.rules.manager import Manager
from tests import small

ROCKFISH = {
    "species": {"preset": "grass-rockfish", "recruitment_sigma": 0},
    "strategy.1.min_size_mm": 300,
    "strategy.1.reserves": {"share": 0.2, "count": 1},
}
PRAWN = {
    "species": {"preset": "spot-prawn", "recruitment_sigma": 0},
    "habitat.density_per_m": 3000,
    "survey": {"index_log_sd": 0},
    "fleet": {
        "model": "traps",
        "catchability": 6.75e-6,
        "effort_intercept": 7.23,
        "effort_exponent": 0.68,
    },
}


class Season(NamedTuple):
    limit_kg: float
    branch: str | None
    reason: str


def seasons(limit, surveys, *changes, first_year=1):
    """What is decided in each year, on 10 km of shore. A survey is a dict of estimates."""
    policy = prepare(small.scenario({"strategy.1.limit": limit}, *changes)).plans[0].policy
    size = np.array([10_000.0])
    manager, decisions = Manager(policy, 1, first_year, size), []
    for year, survey in enumerate(surveys, start=first_year):
        names = ("density", "density_lower", "mean_mass_g", *INDICES)
        density, lower, mass_g, *indices = (np.full((1, 1), survey.get(n, np.nan)) for n in names)
        manager.begin_year(size)
        found = Estimates(density, lower, mass_g, None, dict(zip(INDICES, indices, strict=True)))
        decided = manager.decide(found)
        if year >= policy.first_year:
            branch = None if decided.branch is None else BRANCHES[decided.branch.item()]
            decisions.append(Season(decided.limit_kg.item(), branch, manager.explain(0)))
        manager.end_year(decided, np.zeros((1, 1)))
    return decisions


def limits(*arguments, **options):
    return [season.limit_kg for season in seasons(*arguments, **options)]


def rates(recruit=0.9, prime=0.4, old=0.2, reserve=1.0):
    """By default, a stock that is on target and healthy at every level of the tree."""
    names = ("recruit_index", "prime_index", "old_index", "reserve_prime_index")
    return dict(zip(names, map(float, (recruit, prime, old, reserve)), strict=True))
