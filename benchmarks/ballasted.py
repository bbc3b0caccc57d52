"""The ballasted bridge with 14 random variables against OpenSeesPy, in processor time on one core.

Arguments name the searches for the critical speed that are timed. By default both are.
"""

from benchmarks.timing import print_table, threads  # isort: skip

import resource
import sys
import tempfile
import time

import numpy as np

from spanrisk.trains import train_of
from spanrisk.values import Scope
from spanrisk_orchestration.study import load_study
from spanrisk_simulation.simulator import Simulator
from tests.processes import ROOT, peer, spanrisk
from tests.simulation import ballasted_oracle as oracle

STUDY, TRAIN, SPEED_KMH, SAMPLES = ROOT / "examples/canelas-full.yaml", "HSLM-A3", 260, 4000


def processor_time(action):
    started = time.process_time()
    result = action()
    return time.process_time() - started, result


def critical_speed_seconds(search):
    """The whole command, with its start-up, calibration, basis and report."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        options = ["--set", f"analyses.speed_limit.trains={TRAIN}", "--out", f"{folder}/out"]
        options += ["--set", f"analyses.speed_limit.search={search}"]
        spanrisk("run", STUDY, *options, env={"SPANRISK_STORE": f"{folder}/store"})
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main():
    problem = load_study(STUDY, [f"model.train={TRAIN}", f"model.speed={SPEED_KMH} km/h"]).problem
    model, ops = Simulator(problem), peer("openseespy.opensees")
    inputs = problem.joint.from_normal(np.random.default_rng(1).standard_normal((SAMPLES, len(problem.variables))))
    (positions,), (loads,) = train_of(TRAIN, Scope()).axles({})
    with threads(1):
        model.evaluate(inputs.take(slice(1)), [])
        own = min(processor_time(lambda: model.evaluate(inputs, []))[0] for _ in range(2)) / SAMPLES
        theirs, _ = processor_time(lambda: oracle.passage(ops, oracle.CANELAS, positions, loads, SPEED_KMH / 3.6))
        seconds = {search: critical_speed_seconds(search) for search in sys.argv[1:] or ("ferreira", "adaptive")}
    checks = [
        ("passages a second", f"{1 / own:,.0f}", "2,000", 1 / own >= 2000),
        (f"times OpenSeesPy ({theirs:.2f} s a passage)", f"{theirs / own:,.0f}", "1,000", theirs / own >= 1000),
        *(
            (f"one train's critical speed by the {name} search, s", f"{s:.1f}", "20", s <= 20)
            for name, s in seconds.items()
        ),
    ]
    print_table(["Figure", "Measured", "Target", "Met"], [(*row, "yes" if met else "NO") for *row, met in checks])
    return 0 if all(met for *_, met in checks) else 1


if __name__ == "__main__":
    raise SystemExit(main())
