"""Design optimization over many seeds against quadrature, and one span's least mass against a brute-force scan."""

from benchmarks.timing import print_table, threads  # isort: skip

import time

import numpy as np

from tests.reliability import design_problems as problems

METHODS = ("nested_sampling", "reliability_index", "performance_measure", "kriging")
TRAINS = [f"HSLM-A{number}" for number in range(1, 11)]
SPEEDS = range(200, 401, 5)


def timed(action, *arguments, **settings):
    started = time.perf_counter()
    return action(*arguments, **settings), time.perf_counter() - started


def three_constraints(seeds):
    exact, rows = problems.three_constraints_optimum().sum(), []
    for method in METHODS:
        results, seconds = zip(
            *(timed(problems.three_constraints, s, method=method) for s in range(seeds)), strict=True
        )
        indices = np.array([problems.three_constraints_indices(*result["design"].values()) for result in results])
        intervals = np.array([[entry["interval"] for entry in result["constraints"][:2]] for result in results])
        held = np.mean((intervals[..., 0] <= indices) & (indices <= intervals[..., 1]))
        calls = max(result["model_calls"] - result["verification_calls"] for result in results)
        worst = max(abs(result["objective"] / exact - 1) for result in results)
        rows.append(
            (method, f"{calls:,}", f"{worst:.2%}", f"{indices.min():.4f}", f"{held:.0%}", f"{np.median(seconds):.1f}")
        )
    header = ("Method", "Most calls before verification", "Worst objective", "Lowest true index", "Intervals that hold")
    print_table((*header, "Seconds"), rows)


def least_mass(seeds):
    model, masses = problems.deck(), np.geomspace(4e3, 40e3, 2_000)
    with threads(2):
        indices, scan_seconds = timed(problems.scanned_indices, model, TRAINS, SPEEDS, masses)
        exact = masses[np.argmax(indices >= problems.TARGET)]
        rows = [("brute-force scan", f"{exact:,.0f}", "", "", f"{scan_seconds:.0f}")]
        for method in METHODS:
            for seed in range(seeds if method == "nested_sampling" else 1):
                result, seconds = timed(problems.least_mass, model, TRAINS, SPEEDS, seed, method=method)
                mass = result["design"]["mean_mass"]
                rows.append(
                    (method, f"{mass:,.0f}", f"{mass / exact - 1:+.1%}", f"{result['model_calls']:,}", f"{seconds:.0f}")
                )
    print_table(("Method", "Least mass, kg/m", "Difference", "Passages", "Seconds"), rows)


if __name__ == "__main__":
    three_constraints(seeds=20)
    least_mass(seeds=3)
