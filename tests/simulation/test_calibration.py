import numpy as np
import pytest

from spanrisk.errors import InputError
from spanrisk.model import Table
from spanrisk.rpc.messages import encode_problem
from spanrisk.rpc.simulated import SimulatedModel
from spanrisk_simulation.service import SimulationServicer
from tests.helpers import SHORT_SPAN, SHORT_SPAN_VARIABLES, simulator

PARAMETERS = {
    "k": 1,
    "inertia": "k * 0.27",
    "extra": "1 t/m",
    "idle": 2,
    "zero": 0,
    "derived": "2 * E",
    "k_s": "1 GN/m",
}
BEAM = SHORT_SPAN | {"flexural_rigidity": "E * inertia", "mass_per_length": "mass + extra"}
UNCALIBRATED = np.pi / (2 * 12**2) * np.sqrt(36e9 * 0.27 / 16e3)


def calibrated(adjust, frequency="9 Hz", **changes):
    model = BEAM | changes | {"calibrate": {"first_frequency": frequency, "adjust": adjust}}
    return simulator(model, SHORT_SPAN_VARIABLES, PARAMETERS)


def test_the_parameter_takes_the_closed_form_value():
    stiffer, heavier = calibrated("k").scope, calibrated("extra", "7 Hz").scope
    assert stiffer.constant(stiffer.parameters["k"]) == pytest.approx((9 / UNCALIBRATED) ** 2, rel=1e-7)
    assert heavier.constant(heavier.parameters["extra"]) == pytest.approx(16e3 * (UNCALIBRATED / 7) ** 2 - 15e3)


def test_a_service_agrees_and_samples_still_scatter():
    model = calibrated("k", train="HSLM-A1", speed="200 km/h")
    served = SimulatedModel(SimulationServicer(None), encode_problem(model.problem))
    inputs = Table.repeating(model.problem.means, 2)
    inputs.numbers["E"][1] *= 1.21
    found = served.evaluate(inputs, []).outputs
    np.testing.assert_equal(found, model.evaluate(inputs, []).outputs)
    assert found["first_frequency"] == pytest.approx([9, 9.9], rel=1e-7)
    assert "from 1 to 1.1205 (+12.1 %)" in served.description.assumptions[-1]
    assert f"from {UNCALIBRATED:.3f} to 9.000 Hz" in served.description.assumptions[-1]


@pytest.mark.parametrize(
    ("adjust", "changes", "cause"),
    [
        ("idle", {}, "no effect"),
        ("k_s", {"support_stiffness": "k_s"}, "out of reach"),
        ("extra", {}, "out of reach"),
        ("E", {}, "random variable"),
        ("derived", {}, "not constant"),
        ("zero", {}, "is zero"),
        ("inertai", {}, "Did you mean 'inertia'"),
    ],
)
def test_what_cannot_be_calibrated_is_refused(adjust, changes, cause):
    with pytest.raises(InputError, match=cause) as caught:
        calibrated(adjust, **changes)
    assert caught.value.field[:2] == ("model", "calibrate")


def test_any_model_with_a_first_frequency_can_be_calibrated():
    model = {"type": "expression", "calibrate": {"first_frequency": 3, "adjust": "k"}}
    root = simulator(model | {"outputs": {"first_frequency": "sqrt(10 - k)", "y": "k"}}, {}, {"k": 9.5})
    assert root.evaluate(Table(1), ["y"]).outputs["y"] == pytest.approx(1)
    with pytest.raises(InputError, match="no output first_frequency"):
        simulator(model | {"outputs": {"y": "k"}}, {}, {"k": 1})
