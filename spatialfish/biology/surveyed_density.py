"""An unfished map that agrees with surveys where there are some, and follows exposure elsewhere.

Density is ``level x exposure factor x exp(sd x - sd^2 / 2)``, for the correlated field ``x``. The
level is the ratio estimator over the sites, and ``x`` is kriged from them.
"""

import numpy as np

from spatialfish.arrays import Floats
from spatialfish.biology.density_sites import Sites
from spatialfish.biology.fields import Field
from spatialfish.randomness import Streams

_LEAST_LOG_SD = 0.1
_EMPTY_SITE_VARIANCE = 0.5  # of the log of the few animals that an empty site is taken to hold


def surveyed_density(
    sites: Sites, factor: Floats, field: Field, log_sd: float | None, streams: Streams | None
) -> Floats:
    """One map that the surveys allow; with no ``streams``, the mean of all such maps.

    With no ``log_sd``, it is what the spread between sites leaves after their sampling error.
    """
    usable = factor[sites.segment] > 0
    segment = sites.segment[usable]
    density, variance, unnoticed = (values[usable] for values in sites[1:])
    if not density.any():
        return np.zeros(len(factor))
    level = density.sum() / factor[segment].sum()
    found = density > 0
    error = np.where(found, np.maximum(np.log1p(variance), 1e-6), _EMPTY_SITE_VARIANCE)
    logs = np.log(np.where(found, density, unnoticed) / factor[segment]) + found * error / 2
    if log_sd is None:
        bounded = np.maximum(logs, logs[found].min() - 1)  # an empty site's log is only a guess
        between = bounded.var(ddof=1) - error.mean() if len(logs) > 1 else 0.0
        log_sd = float(np.sqrt(max(between, _LEAST_LOG_SD**2)))
    if streams is not None:
        spread = _level_log_sd(density / (level * factor[segment]), variance)
        level *= streams.lognormals(0, "density level", 1, spread)[0, 0]
    if log_sd == 0:
        return level * factor

    seen = (logs - np.log(level) + log_sd**2 / 2) / log_sd
    known = field.given(segment, seen, error / log_sd**2)
    if streams is None:
        log_pattern = log_sd * known.mean + log_sd**2 * known.variance / 2
    else:
        log_pattern = log_sd * known.draw(streams, "habitat")
    return level * factor * np.exp(log_pattern - log_sd**2 / 2)


def _level_log_sd(relative: Floats, variance: Floats) -> float:
    """From the scatter between sites, and never less than their own sampling errors give."""
    scatter = relative.var(ddof=1) if len(relative) > 1 else 0.0
    return float(np.sqrt(np.log1p(max(scatter, (variance * relative**2).mean()) / len(relative))))
