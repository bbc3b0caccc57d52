import numpy as np
import pytest
from scipy import stats

from benchmarks.critical_speed import BRIDGES, by_quadrature, search
from spanrisk.errors import InputError
from spanrisk_reliability.methods.ferreira_search import walk
from spanrisk_reliability.methods.speed_search import SpeedSearch, is_sharp
from tests.helpers import SHORT_SPAN_VARIABLES

KMH = np.arange(140.0, 301.0)
BETA = stats.norm.isf(1e-4)
RISING = BETA + (260.4 - KMH) * 0.06
SPIKE = np.where(KMH == 177, 3.2, RISING)


def searched(margin, seed, dimension=6):
    curves = SpeedSearch(margin, 1, KMH / 3.6, dimension, 1e-4, 2 / 3.6, np.random.default_rng(seed)).run()
    return curves, curves.crossing(0, 1e-4)


@pytest.mark.parametrize(
    ("margin", "expected"),
    [
        (lambda u, i: RISING[i] - u[:, 0], 261),
        (lambda u, i: SPIKE[i] - u[:, 0], 177),
        (lambda u, i: 3.3 + np.abs(KMH[i] - 200.5) / 10 - u.sum(axis=1) / 6**0.5, 197),
        # The slope leads away from the failure region, which lies behind a valley.
        (lambda u, i: np.minimum(3 - 0.3 * u[:, 1], 20 * (RISING[i] - u[:, 0])), 261),
    ],
    ids=["rising", "one speed wide", "falling again", "deceptive"],
)
def test_the_lowest_crossing_is_found_on_every_seed(margin, expected):
    crossings = [searched(margin, seed)[1] for seed in range(8)]
    assert all(is_sharp(crossing, KMH, 2) and abs(KMH[crossing.estimate] - expected) <= 1 for crossing in crossings)
    assert all(KMH[crossing.lower] <= expected <= KMH[crossing.upper] for crossing in crossings)


def test_bounds_are_bounds():
    curves, _ = searched(lambda u, i: RISING[i] - u[:, 0], 1)
    assert np.mean((curves.lower[0] <= stats.norm.sf(RISING)) & (stats.norm.sf(RISING) <= curves.upper[0])) >= 0.9


def test_a_probability_that_stays_at_the_target_is_not_called_sharp():
    _, crossing = searched(lambda u, i: np.where(np.abs(KMH[i] - 205) < 5, BETA, 7) - u[:, 0], 1, dimension=1)
    assert not is_sharp(crossing, KMH, 2)
    assert KMH[crossing.lower] in (201, 202)


@pytest.mark.parametrize("name", BRIDGES)
def test_a_beam_matches_quadrature(name):
    result, exact = search(name, 5), by_quadrature(name, points=8)
    assert result["converged"]
    assert abs(result["critical_speed_kmh"] - exact) <= 1


def test_ferreiras_walk_follows_the_papers_example():
    steps, visited = walk(np.arange(140.0, 421.0), 20), []
    gated = {280: True, 264: True}
    index, may_discard = next(steps)
    with pytest.raises(StopIteration):
        while True:
            visited.append(speed := 140 + index)
            index, may_discard = steps.send(gated.get(speed) if may_discard else speed >= 263)
    assert visited == [*range(140, 281, 20), 261, 262, 263, 264, 263, 262]


def test_ferreiras_search_is_rough_and_says_so():
    results = [search("ordinary scatter", seed, search="ferreira", threshold=1) for seed in range(10)]
    assert np.median([result["critical_speed_kmh"] for result in results]) == pytest.approx(251, abs=8)
    assert max(result["model_calls"] for result in results) < 15_000
    # The paper's threshold suits its own bridge. On this one it discards the speeds at which the target is first met.
    assert search("ordinary scatter", 1, search="ferreira")["by_train"]["HSLM-A3"]["kind"][251 - 140] == "skipped"
    assert "can miss a resonance" in results[0]["warnings"][0]


def test_a_negative_stiffness_stops_the_run_and_names_the_variable():
    variables = SHORT_SPAN_VARIABLES | {"E": {"distribution": "normal", "mean": "36 GPa", "cov": 0.4}}
    with pytest.raises(InputError, match=r"variables.E: .* flexural_rigidity .* Truncate 'E' with `truncate: \[low"):
        search("ordinary scatter", 1, variables)
    counted = search("ordinary scatter", 1, variables, on_invalid="fail", speeds=["100 km/h"])
    assert counted["invalid_samples"] > 0
    assert counted["by_train"]["HSLM-A3"]["upper"][0] > stats.norm.sf(2.5)


@pytest.mark.parametrize(("betas", "expected"), [(RISING, 261), (SPIKE, 177)])
def test_a_frugal_search_skips_only_speeds_beyond_the_crossing(betas, expected):
    for rng in map(np.random.default_rng, range(8)):
        curves = SpeedSearch(lambda u, i: betas[i] - u[:, 0], 1, KMH / 3.6, 6, 1e-4, 2 / 3.6, rng, frugal=True).run()
        crossing = curves.crossing(0, 1e-4)
        assert KMH[crossing.lower] <= expected <= KMH[crossing.upper] <= expected + 2
        assert np.isfinite(curves.upper[0, : crossing.upper]).all()
        assert np.isnan(curves.upper[0, -1])
