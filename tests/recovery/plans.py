"""Try `plan` on coasts that its search was not developed on, for docs/validation/plan.md.

python -m tests.recovery.plans FOLDER [COAST ...]

It needs the `world` extra. The shores are real, and the dives are simulated from a random map.
"""

import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import spatialfish
from spatialfish.engine.workers import open_workers
from spatialfish.planning.choices import Drafter, Fixed
from spatialfish.planning.curves import gain
from spatialfish.planning.search import Search
from spatialfish.planning.start import begin, box_scenario
from spatialfish.running.evaluator import Evaluator

COASTS = {
    "sognefjord": ([5.2, 60.95, 6.9, 61.45], "green-sea-urchin", 100),
    "galapagos": ([-91.7, -1.45, -90.1, 0.2], "brown-sea-cucumber", 5),
    "west-tasmania": ([144.55, -42.9, 145.5, -40.9], "blacklip-abalone", 20),
    "faroes": ([-7.8, 61.35, -6.2, 62.45], "green-sea-urchin", 100),
}
DIVES, WIDTH_M = 24, 4


def simulate_dives(coast, species, density, path):
    results = spatialfish.run(
        {
            "format": 2,
            "years": 1,
            "replicates": 1,
            "coast": coast,
            "species": {"preset": species, "growth_cv": 0},
            "habitat": {"density_per_m": density, "log_sd": 0.7, "seed": 3},
            "fleet": {"model": "fixed-rate", "local_harvest_rate": 0},
            "strategy": [{"name": "unfished"}],
        }
    )
    rng, shore = np.random.default_rng(3), results.segments
    sites = shore.sample(DIVES, weights="length_m", random_state=rng)
    places = sites.geometry.interpolate(0.5, normalized=True).to_crs(4326)
    expected = WIDTH_M * sites["unfished_density_per_m"] * rng.lognormal(-0.08, 0.4, DIVES)
    columns = {"year": 2026, "lon": places.x.round(4), "lat": places.y.round(4), "width_m": WIDTH_M}
    pd.DataFrame(columns | {"count": rng.poisson(expected)}).to_csv(path, index=False)
    return shore["length_m"].sum() / 1000


def on_other_seeds(folder):
    """The share of 600 more futures, with other maps too, in which the plan meets its objective."""
    changes = {"seed": 11, "habitat.seed": 11, "replicates": 600}
    scenario = spatialfish.load_scenario(folder / "scenario.toml", changes=changes).only(["plan"])
    return spatialfish.run(scenario).objectives["achieved"].item()


def against_plain_zones(bbox, species, dives, folder):
    """A fifth closed and a three-year rotation: as planned, and as even stretches of shore."""
    with open_workers() as workers:
        evaluator, scenario = Evaluator(workers), box_scenario(bbox, species, dives, None)
        options = {"from_box": True, "catches": None, "given": frozenset(), "replicates": 200}
        start = begin(scenario, evaluator, work=folder, **options)
        search = Search(Drafter(start, 1, folder), Fixed(0.2, 3, 6), evaluator, 200)
        search.run()
        best = search.best
        plain = replace(best, is_free=True, placement="spread", floor=0.0, spares=0)
        search.score(plain, search.rates[best])
        over_plain = gain(search.curves[best], search.curves[plain])
    return best, search.gains[best].words("%"), over_plain.words("%")


def main(folder, *names):
    warnings.simplefilter("ignore", spatialfish.InputWarning)
    for name in names or COASTS:
        (bbox, species, density), home = COASTS[name], Path(folder) / name
        home.mkdir(parents=True)
        coast = {"bbox": bbox, "segment_length_m": 2000}
        km = simulate_dives(coast, species, density, dives := home / "dives.csv")
        started = time.perf_counter()
        found = spatialfish.plan(bbox=bbox, species=species, surveys=dives, out=home / "plan")
        print(f"{name}, {km:,.0f} km, {time.perf_counter() - started:.0f} s:", *found.answer[:2])
        claimed = found["objectives"]["achieved"].item()
        print(f"  claimed {claimed:.1%}, and on other seeds {on_other_seeds(home / 'plan'):.1%}")
        print("  zoned, over one quota and over plain zones:", end=" ")
        print(*against_plain_zones(bbox, species, dives, home), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
