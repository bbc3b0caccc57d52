"""Problems that the surrogates' tests and benchmarks share."""

# Shang's 23-bar truss, with its midspan deflection in closed form.
TRUSS_VARIABLES = {
    "E1": {"distribution": "lognormal", "mean": 2.1e11, "std": 2.1e10},
    "E2": {"distribution": "lognormal", "mean": 2.1e11, "std": 2.1e10},
    "A1": {"distribution": "lognormal", "mean": 2e-3, "std": 2e-4},
    "A2": {"distribution": "lognormal", "mean": 1e-3, "std": 1e-4},
    **{f"P{load}": {"distribution": "gumbel", "mean": 5e4, "std": 7.5e3} for load in range(1, 7)},
}
TRUSS_DEFLECTION = (
    "(36*P1 + 100*P2 + 140*P3 + 140*P4 + 100*P5 + 36*P6) / (E1*A1)"
    " + sqrt(2) * (2*P1 + 6*P2 + 10*P3 + 10*P4 + 6*P5 + 2*P6) / (E2*A2)"
)
