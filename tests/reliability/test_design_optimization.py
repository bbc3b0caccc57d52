import numpy as np
import pytest

from spanrisk_reliability.design_optimization import DesignOptimization
from tests.helpers import analyse, simulator


def optimum(margin, upper):
    variables = {"x": {"distribution": "normal", "mean": 0, "std": 1}}
    model = simulator({"type": "expression", "outputs": {"g": margin}}, variables, parameters={"d": 1})
    settings = {"design": {"d": {"lower": 0, "upper": upper}}, "constraints": [{"failure": "g <= 0", "beta": 3}]}
    return analyse(DesignOptimization, model, type="design_optimization", minimize="d", **settings)


def test_finds_the_first_of_several_feasible_islands():
    result = optimum("4 * sin(d) - x", 16)
    assert result["feasible"]
    assert result["design"]["d"] == pytest.approx(np.arcsin(0.75), rel=0.01)


def test_gives_the_nearest_design_if_none_is_feasible():
    result = optimum("d - x", 2)
    assert not result["feasible"]
    assert result["constraints"][0]["beta"] == pytest.approx(2, abs=0.04)
