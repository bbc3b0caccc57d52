"""The beam on soil against a directly integrated finite-element beam. Run `python -m benchmarks.beam_soil`."""

from benchmarks.timing import best_time, print_table, threads

# isort: split
import numpy as np

from tests.helpers import SHORT_SPAN_VARIABLES, once, simulator
from tests.simulation.test_beam_refinements import BEAM, PEAKS, SOIL, cut_off, footing, integrated_directly

ROWS = 2000


def main():
    errors, speeds, cuts = [], [], []
    for name, depth in (("stratum", 4), ("half-space", 40)):
        beam = BEAM | {"soil": SOIL | {"depth": depth}}
        peer_time, (_, histories) = best_time(lambda d=depth: integrated_directly(*footing(d), np.array([6, 12])), 1)
        for modes in (None, 6, 12):
            found = once(beam | {"modes": modes, "sections": [3, 6]})
            shares = [found[peak] / np.abs(history).max() - 1 for peak, history in zip(PEAKS, histories, strict=True)]
            errors.append([name, modes or "default", *(f"{share:+.2%}" for share in shares)])
        alike = np.abs(cut_off(*footing(depth), np.array([6, 12]))).max()
        share = once(beam | {"sections": [3, 6]})["deck_acceleration"] / alike - 1
        cuts.append([name, f"{share:+.2%}", f"{_lost_to_the_cut_off(beam):+.1%}"])
        random = beam | {"mass_per_length": "mass", "flexural_rigidity": "E * 0.27", "damping": "xi"}
        own, long = (_passage_time(model) for model in (random, random | {"train": "HSLM-A1"}))
        speeds.append([name, f"{1 / long:,.0f}", f"{1 / own:,.0f}", f"{peer_time / own:,.0f}"])
    print_table(["Soil", "Modes", "Acceleration", "Displacement"], errors)
    cuts.append(["rigid", "", f"{_lost_to_the_cut_off(BEAM | {'load_spreading': True}):+.1%}"])
    print_table(["Default modes", "Against the same cut-off", "Against 12 modes, HSLM-A1, worst speed"], cuts)
    print_table(["Soil", "HSLM-A1, passages/s", "8 axles, passages/s", "8 axles, times direct integration"], speeds)


def _lost_to_the_cut_off(beam):
    passages = [beam | {"train": "HSLM-A1", "speed": f"{speed} km/h"} for speed in range(150, 351, 10)]
    return min(once(p)["deck_acceleration"] / once(p | {"modes": 12})["deck_acceleration"] - 1 for p in passages)


def _passage_time(settings):
    model = simulator(settings, SHORT_SPAN_VARIABLES)
    inputs = model.problem.joint.from_normal(np.random.default_rng(1).standard_normal((ROWS, 3)))
    with threads(1):
        seconds, evaluation = best_time(lambda: model.evaluate(inputs, ["deck_acceleration"]), 2)
    assert not evaluation.faults
    return seconds / ROWS


if __name__ == "__main__":
    main()
