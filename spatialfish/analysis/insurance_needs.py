"""How many spare units each year needs: in live populations, or by Humble's (2005) bootstrap."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialfish.arrays import Bools, Floats, Ints
from spatialfish.randomness import Streams
from spatialfish.results.comparison import wilson_interval


@dataclass(frozen=True, eq=False)
class Needs:
    """``spares`` is [trial, year]: how far down the list of spare units each year had to go.

    It is 0 where a primary unit opened, and infinite where nothing did. A run with fewer spares is
    the same until it first needs one that it lacks, so one run gives the risk for every count.
    """

    spares: Floats
    most: int  # the largest count of spare units that the trials speak for

    @property
    def by_trial(self) -> Floats:
        return self.spares.max(axis=1)

    def use(self) -> dict[str, float]:
        """The spare units that trials needed, and the share of years with no primary unit open.

        A count is NaN where it is more than the trials had.
        """
        counts = np.quantile(self.by_trial, [0.5, 0.95, 1], method="inverted_cdf")
        median, q95, most = np.where(np.isfinite(counts), counts, np.nan)
        years = (self.spares > 0).mean()
        return {"used_median": median, "used_q95": q95, "used_most": most, "year_fraction": years}

    def risks(self) -> pd.DataFrame:
        """For each count, the chance of ever having a year with nothing open."""
        counts = np.arange(self.most + 1)
        risk = (self.by_trial > counts[:, None]).mean(axis=1)
        lower, upper = np.transpose([wilson_interval(each, len(self.spares)) for each in risk])
        shut = [(self.spares > count).mean() for count in counts]
        return pd.DataFrame(
            {
                "insurance_units": counts,
                "risk": risk,
                "risk_lower": lower,
                "risk_upper": upper,
                "years_nothing_open_fraction": shut,
            }
        )


def live_needs(opened: Bools, insurance: Ints) -> Needs:
    """``opened`` is [replicate, year, unit], and ``insurance`` lists the spare units in order."""
    place = np.zeros(opened.shape[2])
    place[insurance] = np.arange(1, len(insurance) + 1)
    return Needs(np.where(opened, place, np.inf).min(axis=2), len(insurance))


def last_two_openings(opened: Bools) -> tuple[Ints, Ints]:
    """Their positions along the last axis, which is years; -1 where there is no such opening."""
    years = np.arange(opened.shape[-1])
    last = np.where(opened, years, -1).max(axis=-1)
    return np.where(opened & (years < last[..., None]), years, -1).max(axis=-1), last


def last_cycles(opened: Bools) -> Ints:
    """The years between the last two openings, or the whole run if a unit never reopened."""
    before, last = last_two_openings(opened)
    return np.where(before < 0, opened.shape[-1], last - before)


def bootstrap_needs(
    cycles: Ints, first_years: Ints, *, years: int, seed: int, trials: int = 1000
) -> Needs:
    """Units have no populations: after each opening, a unit draws its rest from ``cycles``.

    The primary units first open in ``first_years``, counted from 1. Spare units never run out.
    """
    streams, rows = Streams(seed, range(1, trials + 1)), np.arange(trials)
    due = np.tile(first_years, (trials, 1))
    ready = np.zeros((trials, cycles.max()), np.int64)  # no more than this can be resting at once
    spares = np.zeros((trials, years))
    for year in range(1, years + 1):
        draws = streams.uniforms(year, "cycle lengths", len(first_years) + 1)
        rested = year + cycles[(draws * len(cycles)).astype(np.int64)]
        opens = due == year
        due = np.where(opens, rested[:, 1:], due)
        short = rows[~opens.any(axis=1)]
        spare = (ready[short] <= year).argmax(axis=1)
        ready[short, spare] = rested[short, 0]
        spares[short, year - 1] = spare + 1
    return Needs(spares, int(spares.max()))
