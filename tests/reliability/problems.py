"""Reliability problems with known answers.

The named ones are from TNO's black-box reliability challenge, as collected in otbenchmark. Their probabilities were
recomputed by long sampling runs, unless a closed form is given. The others have closed forms.
"""

from dataclasses import dataclass

from scipy.stats import norm

from tests.helpers import STANDARD, simulator


@dataclass(frozen=True)
class Known:
    probability: float
    margin: str
    variables: dict
    dependence: tuple = ()

    def model(self):
        return simulator(
            {"type": "expression", "outputs": {"g": self.margin}}, self.variables, dependence=self.dependence
        )


def standard(count):
    return {f"x{i + 1}": STANDARD for i in range(count)}


def given(distribution, *moments):
    return {f"x{i + 1}": {"distribution": distribution, "mean": m, "std": s} for i, (m, s) in enumerate(moments)}


def uniform(lower, upper):
    return {name: {"distribution": "uniform", "lower": lower, "upper": upper} for name in ("x1", "x2")}


_BOWL, _QUARTIC = "3 + 0.1*(x1 - x2)**2", "0.2 + 0.6*(x1 - x2)**4"
PROBLEMS = {
    "axial beam": Known(
        0.029200, "x1 - x2/(pi*100)", given("normal", (0, 1), (75000, 5000)) | given("lognormal", (300, 30))
    ),
    "R - S": Known(norm.sf(2**0.5), "x1 - x2", given("normal", (4, 1), (2, 1))),
    "four branch": Known(0.002225, f"min({_BOWL} - abs(x1 + x2)/sqrt(2), 7/sqrt(2) - abs(x1 - x2))", standard(2)),
    "RP8": Known(
        0.000791, "x1 + 2*x2 + 2*x3 + x4 - 5*x5 - 5*x6", given("lognormal", *[(120, 12)] * 4, (50, 10), (40, 8))
    ),
    "RP22": Known(0.004207, "2.5 - (x1 + x2)/sqrt(2) + 0.1*(x1 - x2)**2", standard(2)),
    "RP28": Known(1.453e-7, "x1*x2 - 146.14", given("normal", (78064, 11710), (0.0104, 0.00156))),
    "RP31": Known(0.003227, "2 - x2 + 256*x1**4", standard(2)),
    "RP53": Known(0.03132, "sin(5*x1/2) + 2 - (x1**2 + 4)*(x2 - 1)/20", given("normal", (1.5, 1), (2.5, 1))),
    "RP55": Known(0.56, f"min({_QUARTIC} - abs(x1 - x2)/sqrt(2), 5/sqrt(2) - 2.2 - abs(x1 - x2))", uniform(-1, 1)),
    "RP60": Known(
        0.04491,
        "min(x1 - x5, max(min(min(x2, x3), x4) - x5/2, max(x4, min(x2, x3)) - x5))",
        given("lognormal", (2200, 220), (2100, 210), (2300, 230), (2000, 200), (1200, 480)),
    ),
    "RP63": Known(0.0003769, f"0.1*({' + '.join(f'x{i}**2' for i in range(2, 101))}) - x1 - 4.5", standard(100)),
    "RP75": Known(0.009819, "3 - x1*x2", standard(2)),
    "RP107": Known(norm.sf(5), f"5*sqrt(10) - ({' + '.join(standard(10))})", standard(10)),
    "RP110": Known(
        3.196e-5, "min(where(x1 <= 3.5, 0.85 - 0.1*x1, 4 - x1), where(x2 <= 2, 2.3 - x2, 0.5 - 0.1*x2))", standard(2)
    ),
    "plateau": Known(norm.sf(3), "min(1, 3 - x1)", standard(1)),
    "Clayton tail": Known(
        (2 * 0.01 ** (-4 / 3) - 1) ** -0.75,
        "max(x1, x2) - 0.01",
        uniform(0, 1),
        ({"variables": ["x1", "x2"], "copula": "clayton", "kendall_tau": 0.4},),
    ),
    "far truncation": Known(norm.sf(9.5) / norm.sf(9), "9.5 - x1", {"x1": STANDARD | {"truncate": [9, 40]}}),
    "steps": Known(norm.sf(4), "ceil(4 - (x1 + x2 + x3)/sqrt(3))", standard(3)),
    "pass or fail": Known(norm.sf(3.7), "where(x1 + x2 > 3.7*sqrt(2), -1, 1)", standard(4)),
    "eight regions": Known(
        1 - (1 - 2 * norm.sf(4.2)) ** 4, "4.2 - max(max(abs(x1), abs(x2)), max(abs(x3), abs(x4)))", standard(4)
    ),
    "plane in 100": Known(norm.sf(4), f"40 - ({' + '.join(standard(100))})", standard(100)),
    "two sides in 50": Known(2 * norm.sf(4), f"4*sqrt(50) - abs({' + '.join(standard(50))})", standard(50)),
    "parallel": Known(norm.sf(2) ** 4, "2 - min(min(x1, x2), min(x3, x4))", standard(4)),
}
