import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from spanrisk.errors import InputError
from spanrisk.fitting.copulas import fit_copula
from spanrisk.fitting.marginals import rank_marginals
from spanrisk.fitting.measurements import Measured, read_measurements, variable_name
from spanrisk.sheets import read_sheet
from spanrisk_orchestration.fit import dependence_entry, fit_table, variable_entry
from spanrisk_orchestration.study import load_study
from tests.processes import spanrisk

VALUES = np.random.default_rng(1).normal(30, 2, 12).round(2).tolist()


def table(columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    Path("data.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    return Path("data.csv")


def problem_of(block, output):
    rest = f"model: {{type: expression, outputs: {{g: {output}}}}}\n"
    Path("study.yaml").write_text(block + rest + "analyses: {a: {type: reliability, failure: g < 0}}\n", "utf-8")
    return load_study(Path("study.yaml")).problem


def test_the_command_prints_a_block_that_loads_and_writes_a_report():
    z = np.random.default_rng(2).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 60).T
    path = table({"Core": [f"C{i}" for i in range(60)], "E <b> [GPa]": 36 + 3 * z[0], "lambda": np.exp(z[1])})
    done = spanrisk("fit", path, "--out", "here")
    result = json.loads(Path("here/results.json").read_text())
    assert result["yaml"] in done.stdout
    assert "extrapolation" in done.stderr and "'Core' holds text" in done.stderr
    assert result["dependence"][0]["variables"] == ["E_b", "lambda_"]
    assert problem_of(result["yaml"], "E_b * lambda_").means["E_b"] == pytest.approx(36e9, rel=0.03)
    page = Path("here/report.html").read_text()
    assert page.count("data:image/svg") == 8 and "<b>" not in page
    assert "too few values: 4" in spanrisk("fit", table({"x": VALUES[:4]}), "--json", expect=2).stderr


@pytest.mark.parametrize(("unit", "factor", "whole", "mean"), [("%", 0.01, 100, 4), ("kN*m^2", 1e3, None, 3e3)])
def test_every_family_comes_back_from_a_study_as_it_was_fitted(unit, factor, whole, mean):
    values, z = np.random.default_rng(0).normal(mean, 0.8, 50), np.linspace(-4, 4, 9)
    ranked = rank_marginals(values, np.random.default_rng(0), whole, replicates=1)
    assert len(ranked) == (11 if whole else 10)
    for fit in ranked:
        entry = variable_entry(Measured("x", "x", unit, values, whole), fit)
        loaded = problem_of(f"variables:\n  x: {entry}\n", "x").variables["x"].marginal.from_normal(z) / factor
        assert loaded == pytest.approx(fit.law.ppf(stats.norm.cdf(z)), abs=1e-3 * fit.law.std()), entry


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("family", ["gaussian", "student", "clayton", "gumbel", "frank"])
def test_every_copula_comes_back_from_a_study_as_it_was_fitted(family, size):
    rng, names = np.random.default_rng(0), ["a", "b", "c"][:size]
    fit = fit_copula(family, rng.standard_t(3, (100, size)).cumsum(axis=1), rng, 0)
    block = "variables:\n" + "".join(f"  {name}: {{distribution: normal, mean: 0, std: 1}}\n" for name in names)
    joint = problem_of(f"{block}dependence:\n  - {dependence_entry(names, fit)}\n", " + ".join(names)).joint
    drawn = joint.from_normal(rng.standard_normal((3000, size)))
    again = fit_copula(family, np.column_stack([drawn.numbers[name] for name in names]), rng, 0)
    assert np.array(again.settings["kendall_tau"]) == pytest.approx(np.array(fit.settings["kendall_tau"]), abs=0.03)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"x": [*VALUES[:5], "broken", *VALUES[5:]]}, "row 7: 'broken' in column 'x' is not a number"),
        ({"x": [*VALUES, "<0.1"]}, "row 14: '<0.1'"),
        ({"x": [*VALUES, 1e200]}, "row 14: .* out of range"),
        ({"x": [2.5] * 12}, "constant at 2.5"),
        ({"x": [1, 2, 3] * 4}, "only 3 different values"),
        ({"x [furlong]": VALUES}, "unknown unit 'furlong'"),
        ({"core": [*"abcdefghijkl", "Mean"], "x": [*VALUES, 30]}, "row 14: the row 'Mean' sums up"),
        ({"x": VALUES, "y": np.square(VALUES)}, "'x' and 'y' move in step"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(columns, message):
    with pytest.raises(InputError, match=message):
        fit_table(table(columns))


def test_labels_constants_and_gaps_are_left_out_by_name():
    columns = {"test": range(12), "day": ["01.02.2024"] * 12, "L": [3] * 12, "x": [*VALUES[:10], "n/a", ""]}
    sheet = read_sheet(table(columns))
    (found,), warnings = read_measurements(sheet)
    assert found.values.tolist() == VALUES[:10]
    causes = ("counts the rows", "text or dates", "constant at 3", "no value in row 12, 13")
    assert all(cause in warning for cause, warning in zip(causes, warnings, strict=True))
    with pytest.raises(InputError, match="'L' is constant"):
        read_measurements(sheet, ["x", "L"])


def test_a_mixed_population_is_rejected_aloud():
    values = np.random.default_rng(0).normal([10, 20], 1, (40, 2)).ravel()
    assert any("even the best fit" in warning for warning in fit_table(table({"x": values})).warnings)


def test_headers_become_distinct_legal_names():
    names = []
    for header in ("1st mode", "a-b", "a b", "not", "ξ", "m²", "%", "True"):
        names.append(variable_name(header, names))
    assert names == ["x_1st_mode", "a_b", "a_b_2", "not_", "ξ", "m2", "x", "True_"]
