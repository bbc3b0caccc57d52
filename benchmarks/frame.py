"""The example truss and frame against OpenSeesPy, and Nogal's study, in processor time on one core."""

from benchmarks.timing import print_table, threads  # isort: skip

import resource
import tempfile
import time

import numpy as np

from spanrisk_orchestration.study import load_study
from spanrisk_simulation.simulator import Simulator
from tests.processes import ROOT, peer, spanrisk
from tests.simulation import frame_oracle as oracle

SAMPLES, PEER_SAMPLES = 65_536, 100


def processor_time(action):
    started = time.process_time()
    result = action()
    return time.process_time() - started, result


def against_opensees(name):
    """OpenSeesPy builds and solves each sample. Its formulas are evaluated beforehand, and ours are timed."""
    problem = load_study(ROOT / f"examples/{name}.yaml").problem
    model, ops = Simulator(problem), peer("openseespy.opensees")
    inputs = problem.joint.from_normal(np.random.default_rng(1).standard_normal((SAMPLES, len(problem.variables))))
    samples = [oracle.at_sample(problem, inputs, row) for row in range(PEER_SAMPLES)]
    found = model.evaluate(inputs, []).outputs
    own = min(processor_time(lambda: model.evaluate(inputs, []))[0] for _ in range(3)) / SAMPLES
    runs = [processor_time(lambda: [oracle.solve(ops, sample) for sample in samples]) for _ in range(3)]
    theirs = min(seconds for seconds, _ in runs) / PEER_SAMPLES
    error = max(abs(found[key][row] / value - 1) for row, one in enumerate(runs[0][1]) for key, value in one.items())
    speeds = f"{1 / own:,.0f} against {1 / theirs:,.0f} a second"
    return [
        (f"{name}, times OpenSeesPy ({speeds})", f"{theirs / own:,.0f}", "100", theirs / own >= 100),
        (f"{name}, largest relative difference", f"{error:.0e}", "1e-3", error <= 1e-3),
    ]


def study_seconds():
    """The whole command, with its start-up and report."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        spanrisk("run", ROOT / "examples/frame.yaml", "--out", f"{folder}/out", env={"SPANRISK_STORE": f"{folder}/s"})
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main():
    with threads(1):
        checks = [*against_opensees("truss"), *against_opensees("frame")]
        seconds = study_seconds()
    checks.append(("Nogal's study, s", f"{seconds:.1f}", "30", seconds <= 30))
    print_table(["Figure", "Measured", "Target", "Met"], [(*row, "yes" if met else "NO") for *row, met in checks])
    return 0 if all(met for *_, met in checks) else 1


if __name__ == "__main__":
    raise SystemExit(main())
