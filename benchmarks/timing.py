"""What the benchmarks share. Import it before NumPy, so that peers and spanrisk alike get one BLAS thread."""

import os
import time
from contextlib import contextmanager

from spanrisk.parallel import single_threaded_blas

single_threaded_blas()


def best_time(action, repeats=3):
    """The shortest of some runs, after one to warm up, and the last one's result."""
    result, times = action(), []
    for _ in range(repeats):
        started = time.perf_counter()
        result = action()
        times.append(time.perf_counter() - started)
    return min(times), result


@contextmanager
def threads(count):
    before = os.environ.get("SPANRISK_THREADS", "")
    os.environ["SPANRISK_THREADS"] = str(count)
    try:
        yield
    finally:
        os.environ["SPANRISK_THREADS"] = before


def print_table(header, rows):
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
