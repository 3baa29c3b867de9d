"""Latent productivity, after Hand et al. (2009), DFO Research Document 2008/065.

With ``x`` biomass over unfished biomass and ``E`` the yearly catch in the same units::

    dx/dt = LP(x) - E
    LP(x) = Fmax (x / xmax)^a ((1 - x) / (1 - xmax))^b,    xmax = a / (a + b)

``ProductionCurve.productivity`` and ``step`` use only arithmetic, so they run on NumPy and JAX.
"""

from typing import Any, NamedTuple

import numpy as np

from spatialfish.arrays import Floats

STEPS_A_YEAR = 6
_TINY = 1e-9
_FLOOR = 1e-3


class ProductionCurve(NamedTuple):
    """Productivity against relative biomass. Each field is a number, or an array of draws."""

    peak: Any
    a: Any
    b: Any

    @property
    def x_peak(self) -> Any:
        return self.a / (self.a + self.b)

    def productivity(self, x: Any) -> Any:
        return self.peak * (x / self.x_peak) ** self.a * ((1 - x) / (1 - self.x_peak)) ** self.b

    def sustainable_rate(self, x_truncate: Floats, heaviest_catch: Floats) -> Floats:
        """The peak of the curve once productivity below ``x_truncate`` is taken to be zero.

        A stock only falls where catch exceeds productivity, so that peak can't be above the
        heaviest yearly catch. That cap matters where the curve is almost vertical at ``x = 1``:
        there a step's error of 0.001 in ``x_truncate`` would double the answer.
        """
        peak = self.productivity(np.clip(x_truncate, self.x_peak, 1 - _TINY))
        return np.minimum(peak, heaviest_catch)


def above_zero(x: Any) -> Any:
    """``max(x, 0)`` with its corner rounded, so that a collapsed stock still has a gradient."""
    return (x + (x * x + _FLOOR**2) ** 0.5) / 2


def step(curve: ProductionCurve, deficit: Any, catch: Any) -> Any:
    """The deficit ``1 - x`` after one step of fishing at the yearly rate ``catch``.

    The curve is infinitely steep at ``x = 1``, where an explicit method overshoots. This is a
    second-order Patankar scheme (Burchard et al. 2003): regrowth is taken in proportion to the
    new deficit, which therefore stays positive and depends smoothly on the parameters.
    """
    dt = 1 / STEPS_A_YEAR
    scale = curve.peak / (curve.x_peak**curve.a * (1 - curve.x_peak) ** curve.b)

    def regrowth(gap: Any) -> Any:
        return scale * above_zero(1 - gap) ** curve.a * gap**curve.b

    fished = deficit + dt * catch / 2 + _TINY
    midway = fished / (1 + dt / 2 * regrowth(fished) / fished)
    lost = dt * regrowth(midway)
    without_regrowth = deficit + dt * catch + _TINY
    guess = without_regrowth / (1 + lost / midway)
    return without_regrowth / (1 + lost / guess)


def project(curve: ProductionCurve, x_truncate: Floats, catches: Floats) -> Floats:
    """Relative biomass ``[year, draw]`` from unfished, with no regrowth below ``x_truncate``."""
    deficit = np.zeros_like(x_truncate)
    path = [1 - deficit]
    for catch in catches:
        for _ in range(STEPS_A_YEAR):
            unproductive = np.minimum(deficit + catch / STEPS_A_YEAR, 1)
            productive = np.minimum(step(curve, deficit, catch), 1)
            deficit = np.where(1 - deficit < x_truncate, unproductive, productive)
        path.append(1 - deficit)
    return np.array(path)
