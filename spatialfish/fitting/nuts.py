"""The latent-productivity model in NumPyro, sampled by NUTS (the No-U-Turn Sampler).

Importing this needs the ``bayes`` extra.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.flatten_util import ravel_pytree
from numpyro import handlers
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from numpyro.distributions.transforms import biject_to
from numpyro.infer import MCMC, NUTS
from numpyro.infer.util import constrain_fn, potential_energy
from scipy import stats

from spatialfish.arrays import Floats
from spatialfish.fitting import surplus_production
from spatialfish.fitting.fishing_experiment import FishingExperiment

PEAK_RANGE = (0.005, 0.5)
_CORRELATED = ("peak", "a", "b", "site_level", "year_effect", "sd_transect")
_REPORTED = (
    *("peak", "a", "b", "x_truncate", "sd_site", "sd_year", "sd_transect", "sd_count"),
    *("unfished_kg", "biomass_fraction", "visit_total", "dispersion"),
)


def sample(
    experiment: FishingExperiment,
    overdispersed: bool,
    chains: int,
    draws: int,
    seed: int,
    advance: Callable[[float], None],
) -> dict[str, Floats]:
    """Posterior draws by name, each ``[chain, draw, ...]``, with ``diverging`` among them."""

    def run(chain: int) -> dict[str, Floats]:
        with jax.enable_x64(True):  # for this thread only, not for the user's own JAX code
            key = jax.random.fold_in(jax.random.PRNGKey(seed), chain)
            drawn = jax.device_get(compiled(key, experiment))
        advance(1)
        return drawn

    with jax.enable_x64(True):
        # NumPyro traces through global state, so trace here and let the threads only run.
        traced = _chain.lower(jax.random.PRNGKey(seed), experiment, overdispersed, draws)
        compiled = traced.compile()
    with ThreadPoolExecutor(min(chains, os.cpu_count() or 1)) as pool:
        results = list(pool.map(run, range(chains)))
    return {name: np.stack([result[name] for result in results]) for name in results[0]}


def convergence(values: Floats) -> tuple[float, float, float]:
    """Rank-normalised split R-hat, and bulk and tail effective sizes (Vehtari et al. 2021)."""
    half = values.shape[1] // 2

    def effective_size(series: Any) -> float:
        halves = np.concatenate([series[:, :half], series[:, -half:]]).astype(float)
        return float(effective_sample_size(halves))

    bulk, folded = _normal_scores(values), _normal_scores(np.abs(values - np.median(values)))
    with np.errstate(invalid="ignore", divide="ignore"):  # a stuck chain gives NaN, not a warning
        r_hat = np.maximum(split_gelman_rubin(bulk), split_gelman_rubin(folded))
        tail = np.min([effective_size(values <= np.quantile(values, q)) for q in (0.05, 0.95)])
        return float(r_hat), effective_size(bulk), float(tail)


def _normal_scores(values: Floats) -> Floats:
    ranks = stats.rankdata(values).reshape(values.shape)
    return stats.norm.ppf((ranks - 3 / 8) / (values.size + 1 / 4))


@partial(jax.jit, static_argnums=(2, 3))
def _chain(
    key: Any, experiment: FishingExperiment, overdispersed: bool, draws: int
) -> dict[str, Any]:
    model = partial(_model, experiment, overdispersed)
    start_key, chain_key = jax.random.split(key)
    kernel = NUTS(
        potential_fn=partial(potential_energy, model, (), {}),
        dense_mass=[_CORRELATED],
        target_accept_prob=0.9,
        max_tree_depth=(7, 9),
    )
    mcmc = MCMC(kernel, num_warmup=draws, num_samples=draws, progress_bar=False)
    mcmc.run(chain_key, init_params=_start(model, start_key))
    constrain = partial(constrain_fn, model, (), {}, return_deterministic=True)
    drawn = jax.vmap(constrain)(mcmc.get_samples())
    reported = {name: value for name, value in drawn.items() if name in _REPORTED}
    return reported | {"diverging": mcmc.get_extra_fields()["diverging"]}


def _start(model: Callable[[], None], key: Any) -> dict[str, Any]:
    """A point near the middle of the priors, different for each chain, on the sampler's scale.

    NumPyro's own search for a start compiles the gradient twice more, which doubles the time.
    """
    sites = handlers.trace(handlers.substitute(model, substitute_fn=_middle)).get_trace()
    middle = {
        name: biject_to(site["fn"].support).inv(site["value"])
        for name, site in sites.items()
        if site["type"] == "sample" and not site["is_observed"]
    }
    flat, unflatten = ravel_pytree(middle)
    return unflatten(flat + jax.random.uniform(key, flat.shape, minval=-0.5, maxval=0.5))


def _middle(site: dict[str, Any]) -> Any:
    return site["fn"].mean if site["type"] == "sample" and not site["is_observed"] else None


def _model(data: FishingExperiment, overdispersed: bool) -> None:
    """``count ~ Poisson(G exp(site + year + transect) x s / W)``, reparameterised to mix well."""
    sd_site = numpyro.sample("sd_site", dist.LogNormal(np.log(0.3), 0.7))
    sd_year = numpyro.sample("sd_year", dist.LogNormal(np.log(0.2), 1.0))
    sd_transect = numpyro.sample("sd_transect", dist.LogNormal(np.log(0.8), 0.7))

    # G has a flat prior, so it absorbs the means of the site and year effects.
    year_effect = numpyro.sample(
        "year_effect", dist.ZeroSumNormal(sd_year, data.survey_years.shape)
    )
    site_level = _site_levels(data, sd_site)
    unfished_kg = numpyro.deterministic(
        "unfished_kg",
        _extent(data) * jnp.exp(site_level + year_effect[data.first_survey] + sd_transect**2 / 2),
    )
    x = _biomass_fraction(data.catches_kg / unfished_kg)[data.elapsed_at_visit, data.site_of_visit]

    mass_error = numpyro.sample("mass_error", dist.Normal().expand(data.mass_kg.shape))
    mass_kg = data.mass_kg * jnp.exp(data.mass_cv * mass_error)
    per_visit = jnp.exp(year_effect[data.survey_of_visit]) * x / mass_kg
    expected = _expected_counts(
        data, per_visit[data.visit_of_count] * data.sizes, site_level, sd_transect
    )
    numpyro.deterministic("visit_total", jax.ops.segment_sum(expected, data.visit_of_count, len(x)))
    _observe(data.counts, expected, overdispersed)


def _site_levels(data: FishingExperiment, sd_site: Any) -> Any:
    """``ln G + site`` for each site, with G integrated out."""
    # The wide normal only gives the sampler somewhere to start: masking it leaves a flat prior.
    kg = data.counts * data.mass_kg[data.visit_of_count]
    start = dist.Normal(jnp.log(kg.sum() / data.sizes.sum()), 0.5).expand(data.extent.shape)
    level = numpyro.sample("site_level", start.mask(False))
    spread = dist.Normal(0, sd_site).log_prob(level - level.mean()).sum()
    numpyro.factor("site_effects", spread + jnp.log(sd_site))
    return level


def _extent(data: FishingExperiment) -> Any:
    """Each site's shore length, or its seabed area within two standard errors of the estimate."""
    position = numpyro.sample("extent_error", dist.Beta(1.5, 1.5).expand(data.extent.shape))
    return data.extent * (1 + 4 * data.extent_cv * (position - 0.5))


def _biomass_fraction(catches: Any) -> Any:
    """``x[year, site]`` at the start of each year, given catches over unfished biomass."""
    curve = surplus_production.ProductionCurve(
        peak=numpyro.sample("peak", dist.LogUniform(*PEAK_RANGE)),
        a=numpyro.sample("a", dist.Uniform(0.01, 1)),
        b=numpyro.sample("b", dist.Uniform(0.01, 1)),
    )

    def advance(deficit: Any, catch: Any) -> tuple[Any, Any]:
        deficit = surplus_production.step(curve, deficit, catch)
        return deficit, deficit

    steps, start = surplus_production.STEPS_A_YEAR, jnp.zeros(catches.shape[1])
    _, deficits = jax.lax.scan(advance, start, jnp.repeat(catches, steps, axis=0))
    x = surplus_production.above_zero(1 - jnp.vstack([start, deficits[steps - 1 :: steps]]))
    numpyro.deterministic("x_truncate", x.min())
    return numpyro.deterministic("biomass_fraction", x)


def _expected_counts(
    data: FishingExperiment, exposure: Any, site_level: Any, sd_transect: Any
) -> Any:
    """Multiply ``exposure``, which is each count's ``exp(year) x s / W``, by the transect effects.

    The sampled parameter is each transect's expected total over all years, not its effect. The data
    fix that total whatever the other parameters are, whereas the effect is correlated with all
    of them.
    """
    transects = len(data.site_of_transect)
    observed = jax.ops.segment_sum(data.counts, data.transect_of_count, transects) + 1
    total_exposure = jax.ops.segment_sum(exposure, data.transect_of_count, transects)
    residual = numpyro.sample("transect_total", dist.Normal().expand([transects]).mask(False))
    level = jnp.log(observed / total_exposure) + residual / jnp.sqrt(observed)
    effects = dist.Normal(site_level[data.site_of_transect], sd_transect)
    numpyro.factor("transect_effects", effects.log_prob(level).sum())
    return jnp.exp(level)[data.transect_of_count] * exposure


def _observe(counts: Any, expected: Any, overdispersed: bool) -> None:
    variance = expected
    if overdispersed:
        sd_count = numpyro.sample("sd_count", dist.LogNormal(np.log(0.3), 1.0))
        numpyro.sample("counts", dist.NegativeBinomial2(expected, sd_count**-2), obs=counts)
        variance = expected + (sd_count * expected) ** 2
    else:
        numpyro.sample("counts", dist.Poisson(expected), obs=counts)
    numpyro.deterministic("dispersion", jnp.mean((counts - expected) ** 2 / variance))
