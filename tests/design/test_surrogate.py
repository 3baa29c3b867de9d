import numpy as np
import pytest

from spatialfish import load_scenario, run
from spatialfish.design.reserves.surrogate import Surrogate, mean_logs
from spatialfish.engine.experiment import prepare
from tests.design.coasts import shore

CLOSED = np.arange(120) // 10 % 4 == 1


def surrogate_of(scenario):
    return Surrogate.of(prepare(load_scenario(scenario)))


@pytest.mark.parametrize("keys", [{}, {"migration.deep_share": 0.3}])
def test_the_surrogate_reaches_the_simulator_s_equilibrium(keys):
    scenario = shore(
        keys,
        {"fleet.preferred_mass_g": 0},
        {"fleet.local_harvest_rate": 0.4, "years": 300, "replicates": 1},
    )
    surrogate, ids = surrogate_of(scenario), np.flatnonzero(CLOSED)
    last = run(scenario, changes={"strategy.1.reserves.segments": ids}).yearly.iloc[-1]
    (catch_kg,), (spawning_kg,) = surrogate.outcome(CLOSED[None])
    assert catch_kg == pytest.approx(last["catch_kg"], rel=0.002)
    assert spawning_kg / surrogate.spawning_kg[1].sum() == pytest.approx(
        last["spawning_fraction"], 0.002
    )


def test_a_segment_s_marginal_value_is_the_gain_from_closing_it():
    drift = {"larvae.drift_km": 5, "larvae.drift_towards_deg": 90, "years": 40}
    surrogate = surrogate_of(
        shore(drift, {"fleet.local_harvest_rate": 0.4, "coast.segment_length_m": 100})
    )
    closed = CLOSED.repeat(5)
    tried = np.flatnonzero(~closed)[::30]
    networks = np.vstack([closed, closed | (np.arange(len(closed)) == tried[:, None])])
    merit = [0.7, 0.3] @ mean_logs([surrogate], networks)
    marginal_value = surrogate.marginal_value(closed[None], np.array([0.3]))[0, tried]
    np.testing.assert_allclose(
        marginal_value, merit[1:] - merit[0], atol=0.05 * np.abs(marginal_value).max()
    )
