import numpy as np
import pytest
from scipy import stats

from spanrisk.errors import InputError
from spanrisk.model import SPEED, Table
from spanrisk_reliability.speed_reliability import SpeedReliability
from tests.helpers import SHORT_SPAN, analyse, simulator

MODEL = SHORT_SPAN | {
    "flexural_rigidity": "E * 0.27",
    "mass_per_length": "15 t/m",
    "damping": "2 %",
    "train": "HSLM-A3",
}
VARIABLES = {"E": {"distribution": "lognormal", "mean": "36 GPa", "cov": 0.06}}
SPEEDS = np.arange(220, 271, 5)
LIMITS = {"deck_acceleration": 3.5, "deck_displacement": 0.0025}


def run(seed=1, **settings):
    failures = {name: f"{name} >= {limit}" for name, limit in LIMITS.items()}
    defaults = {"type": "speed_reliability", "failure": failures, "speeds": [f"{speed} km/h" for speed in SPEEDS]}
    return analyse(SpeedReliability, simulator(MODEL, VARIABLES), seed, **defaults | settings)


@pytest.fixture(scope="module")
def by_quadrature():
    """Each limit state's failures by modulus and speed, and the moduli's weights."""
    model, z = simulator(MODEL, VARIABLES), np.linspace(-7, 7, 2801)
    rows = model.problem.joint.from_normal(z.repeat(len(SPEEDS))[:, None])
    outputs = model.evaluate(rows | Table(rows.rows, {SPEED: np.tile(SPEEDS / 3.6, len(z))}), list(LIMITS)).outputs
    weights = stats.norm.pdf(z) / stats.norm.pdf(z).sum()
    return {name: outputs[name].reshape(len(z), -1) >= limit for name, limit in LIMITS.items()}, weights


@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
def test_four_measures_of_two_limit_states(by_quadrature, method):
    failed, weights = by_quadrature
    result = run(method=method, speed_distribution={"distribution": "normal", "mean": "265 km/h", "std": "10 km/h"})
    shares = np.diff(stats.norm.cdf(np.clip([*(SPEEDS - 2.5), 270], 220, 270), 265, 10))
    assert result["converged"]
    assert "outside the listed speeds" in result["warnings"][0]
    for name, state in result["limit_states"].items():
        each = weights @ failed[name]
        assert state["any_speed"]["probability"] == pytest.approx(weights @ failed[name].any(axis=1), rel=0.15)
        assert state["worst_speed"]["probability"] == pytest.approx(each.max(), rel=0.15)
        assert state["weighted"]["probability"] == pytest.approx(each @ shares, rel=0.15)
        curve = state["at_speed"]
        assert np.mean((curve["lower"] <= each) & (each <= np.array(curve["upper"]))) > 0.7


def test_limit_states_share_their_simulations():
    assert run(method="monte_carlo", samples=300)["model_calls"] == 300 * len(SPEEDS)


def test_impossible_failure_ends_with_a_bound():
    result = run(failure="deck_acceleration >= 1e4")
    overall = result["limit_states"]["failure"]["any_speed"]
    assert (result["converged"], overall["probability"]) == (False, 0)
    assert 0 < overall["interval"][1] < 0.01


def test_a_speed_distribution_needs_units():
    with pytest.raises(InputError, match="speeds"):
        run(speed_distribution={"distribution": "normal", "mean": 250, "std": 10})
