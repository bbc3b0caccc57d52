from benchmarks import timing  # noqa: F401  (it must come before NumPy)
