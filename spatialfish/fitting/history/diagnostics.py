"""What can be wrong with a fit: convergence, catches, misfit, conflict and bounds."""

from collections.abc import Iterator

import numpy as np

from spatialfish.errors import InputError, listed
from spatialfish.fitting.history.ensemble import FEWEST_MEMBERS
from spatialfish.fitting.history.fitted import Fitted
from spatialfish.fitting.history.smoother import gain
from spatialfish.results.caveats import Caveat
from spatialfish.wording import percent, quoted

_ENOUGH_MEMBERS = 100
_NOTABLE_SHARE = 0.1
_MOST_STRAYS = 0.15
_MOST_SCATTER = 1.5  # of the members' residuals about their mean, which is under 1 if converged
_POOR_FIT = 1.5  # in stated errors
_CONFLICT = 1.5  # a pull on the final stock, in its standard deviations
_LEAST_HELD = 0.7


def check_some_are_kept(fitted: Fitted) -> None:
    verdicts = fitted.verdicts
    if verdicts.kept.sum() >= FEWEST_MEMBERS:
        return
    members, landed = len(verdicts.kept), verdicts.landed.sum()
    if not fitted.prior.lands_the_catches:
        raise InputError(
            f"only {landed} of {members:,} members could land the recorded catches, so there is no "
            "posterior. Check the catches' units. Then raise the range of density in "
            "[uncertainty.ranges], or the history's harvest rate, which caps the catch."
        )
    if fitted.ensemble.guess is None or (landed < FEWEST_MEMBERS and fitted.ensemble.series):
        names = listed(quoted(each.name) for each in fitted.ensemble.series)
        raise InputError(
            f"the priors can land the recorded catches, but the observations ({names}) point to a "
            f"stock too small for them, so only {verdicts.kept.sum()} of {members:,} members are "
            "left. Check each series' units, and that its places are read."
        )
    low, high = np.quantile(fitted.prior.spawning_fraction[:, -1, -1], [0.05, 0.95])
    raise InputError(
        f"only {verdicts.kept.sum()} of {members:,} members land the catches and end within the "
        f"range of start_spawning_fraction. The priors and catches give {percent(low)} to "
        f"{percent(high)} of unfished. Widen that range or the others, or give more --members."
    )


def caveats(fitted: Fitted) -> list[Caveat]:
    checks = _convergence, _catches, _misfit, _conflict, _bounds, _hindcast, _lean
    return [caveat for check in checks for caveat in check(fitted)]


def _convergence(fitted: Fitted) -> Iterator[Caveat]:
    verdicts = fitted.verdicts
    strays = (~verdicts.near_the_rest)[verdicts.landed].mean()
    residuals = np.hstack(
        [np.zeros((verdicts.kept.sum(), 0)), *(each.standardised() for each in fitted.residuals)]
    )
    count = residuals.shape[1]
    if strays > _MOST_STRAYS or (count and residuals.var(axis=0).mean() > _MOST_SCATTER):
        clause = "the fit did not converge, as many members fit the data far worse than the best"
        advice = "Don't use it as it is. Narrow the widest ranges, or raise the series' cv."
        yield Caveat("convergence", None, clause, advice)
    if verdicts.kept.sum() < _ENOUGH_MEMBERS:
        clause = f"only {verdicts.kept.sum()} members were kept, so the intervals are rough"
        yield Caveat("few members", None, clause, "Give more --members.")
    elif count > len(verdicts.kept):
        clause = (
            f"{len(verdicts.kept):,} members are few for {count:,} observations, so the intervals "
            "may be too narrow"
        )
        yield Caveat("few members", None, clause, "Give more --members than observations.")


def _lean(fitted: Fitted) -> Iterator[Caveat]:
    if {each.series.settings.observes for each in fitted.residuals} == {"catch-rate"}:
        clause = "with catch rates alone, this method leans towards a low stock"
        yield Caveat("lean", None, clause)


def _catches(fitted: Fitted) -> Iterator[Caveat]:
    if (share := 1 - fitted.verdicts.landed.mean()) > _NOTABLE_SHARE:
        yield Caveat(
            "unlanded",
            None,
            f"{percent(share)} of the members could not land the recorded catches, and were "
            "dropped",
            "The stock may be near the least that could give those catches, and then the history's "
            "harvest rate, which caps them, shapes the answer. Try another cap.",
        )


def _misfit(fitted: Fitted) -> Iterator[Caveat]:
    for residuals, row in zip(fitted.residuals, fitted.skill.itertuples(), strict=True):
        middle = np.median(residuals.standardised(), axis=0)
        # A few observations miss by this much by chance.
        if len(middle) and np.sqrt((middle**2).mean()) > max(
            _POOR_FIT, 1 + 2.5 / np.sqrt(len(middle))
        ):
            yield Caveat(
                f"misfit {row.series}",
                None,
                f"the series {quoted(row.series)} is missed by {np.sqrt((middle**2).mean()):.1f} "
                "times its stated error",
                "Its cv is too low, or it conflicts with other data, or the model can't follow it. "
                "Until that is mended, the intervals are too narrow.",
            )


def _conflict(fitted: Fitted) -> Iterator[Caveat]:
    """Whether two series, each counted once more, would move the final stock opposite ways."""
    final = fitted.kept.final_fraction[:, None]
    pulls = {
        each.series.name: float(-misfit.mean(axis=0) @ gain(final, misfit, 1.0)[:, 0] / final.std())
        for each in fitted.residuals
        if (misfit := each.standardised()).size and final.std()
    }
    up, down = (pick(pulls, key=pulls.__getitem__, default="") for pick in (max, min))
    if pulls and pulls[up] > 0 > pulls[down] and pulls[up] - pulls[down] > 2 * _CONFLICT:
        yield Caveat(
            "conflict",
            None,
            f"the series conflict: {quoted(up)} points to a higher stock, and {quoted(down)} to a "
            "lower",
            "The fit is a compromise that neither supports. Fit each alone, and plan for both.",
        )


def _bounds(fitted: Fitted) -> Iterator[Caveat]:
    if piled := [f"{key} at {end:g}" for key, end in fitted.piled.items()]:
        advice = (
            "The data point beyond it, so the range, and not the data, sets that value. Widen it "
            "if you can."
        )
        yield Caveat(
            "bound", None, f"the posterior is piled on a bound, for {listed(piled, 4)}", advice
        )


def _hindcast(fitted: Fitted) -> Iterator[Caveat]:
    for row in fitted.skill.itertuples() if "held" in fitted.skill else ():
        if row.held < _LEAST_HELD:
            clause = (
                f"the 90% intervals held only {percent(row.held)} of the hidden "
                f"{quoted(row.series)}"
            )
            yield Caveat(
                f"hindcast {row.series}", None, clause, "So projections are overconfident too."
            )
