"""A study's model as the code check needs it: its spans and mass, and copies with another mass, damping and cut-off."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, cast

import numpy as np

from spanrisk.arrays import Floats
from spanrisk.errors import InputError
from spanrisk.faults import stop_on_faults
from spanrisk.model import Table
from spanrisk.problem import Problem
from spanrisk.settings import Document
from spanrisk.values import Value
from spanrisk_simulation.ballasted import response
from spanrisk_simulation.ballasted.model import BallastedBridge
from spanrisk_simulation.batch import Batch, ModelSettings
from spanrisk_simulation.beam.model import Beam
from spanrisk_simulation.beam.modes import beam_modes
from spanrisk_simulation.eurocode.coefficients import cutoff_frequency
from spanrisk_simulation.simulator import Simulator


@dataclass(frozen=True)
class Structure:
    """A subclass for each model that can be checked, and a line in `_STRUCTURES`."""

    model: Simulator
    point: Mapping[str, float]
    inputs: Table
    """A few passages at the point."""
    ballasted: ClassVar[bool] = False
    replaced: ClassVar[tuple[str, ...]] = ()
    """The model's settings that the check decides. None of them may act a second time."""

    @property
    def spans(self) -> Floats:
        raise NotImplementedError

    def mass(self, inputs: Table) -> float:
        """Per length, with the track, for the first row."""
        raise NotImplementedError

    def third_frequency(self, variant: Simulator) -> float:
        raise NotImplementedError

    def warnings(self) -> list[str]:
        return []

    def _changes(self, mass: float, cutoff: float | None) -> Document:
        raise NotImplementedError

    @property
    def problem(self) -> Problem:
        return self.model.problem

    @property
    def settings(self) -> ModelSettings:
        return self.model.settings

    @property
    def set_aside(self) -> list[str]:
        return self.settings.given(*self.replaced)

    def variant(self, mass: float, damping: float, cutoff: float | None) -> Simulator:
        """The model with this mass at unchanged stiffness. It keeps its calibration, which is not done again."""
        kept = {k: v for k, v in self.settings.document().items() if k not in (*self.replaced, "calibrate")}
        model = kept | self._changes(mass, cutoff) | {"damping": f"{damping!r} ratio"}
        # With the point as constants, a model that reduces itself does so for this one design.
        scope = self.model.scope
        fixed = {name: Value.of(value, scope.dimensions[name]) for name, value in self.point.items()}
        parameters = fixed | {name: value for name, value in scope.parameters.items() if name not in fixed}
        return Simulator(Problem(replace(scope, parameters=parameters), {}, model))

    def _batch(self, inputs: Table | None = None) -> Batch:
        inputs = inputs or self.inputs
        if (screened := self.model.screen(inputs)).faults:
            stop_on_faults(self.problem, inputs, screened)
        return Batch(inputs, self.model.scope)


class BeamStructure(Structure):
    replaced = ("damping", "additional_damping", "irregularity", "modes", "cutoff_frequency", "sections")

    @property
    def settings(self) -> Beam:
        return cast(Beam, self.model.settings)

    @cached_property
    def spans(self) -> Floats:
        return np.asarray(self._batch().positive("spans", *self.settings.spans)[0])

    def mass(self, inputs: Table) -> float:
        return float(self._batch(inputs).number(self.settings.mass_per_length)[0])

    def third_frequency(self, variant: Simulator) -> float:
        beams = cast(Beam, variant.settings).screen(Batch(self.inputs.take(slice(1)), variant.scope))[0]
        springs = None if beams.springs is None else beams.springs * (beams.length**3 / beams.rigidity)[:, None]
        eigenvalues = beam_modes(beams.spans / beams.length[:, None], springs, 3, 3).eigenvalues
        return float(np.sqrt(eigenvalues[0, 2]) * beams.frequency_scale[0] / (2 * np.pi))

    def warnings(self) -> list[str]:
        if self.settings.support_stiffness and not self.settings.spreads_loads:
            return ["Point loads step onto elastic supports, so the acceleration grows with the cut-off frequency."]
        if self.settings.soil:
            return ["The soil adds damping to the code's lower bound, which may already include some of it."]
        return []

    def _changes(self, mass: float, cutoff: float | None) -> Document:
        # Without a cut-off, the beam's own rule for its modes is the code's.
        rigidity = float(self.settings.screen(self._batch())[0].rigidity[0])
        stiffness = {"flexural_rigidity": rigidity, "first_frequency": None}
        return {"mass_per_length": mass, "cutoff_frequency": cutoff, **stiffness}


class BallastedStructure(Structure):
    ballasted = True
    replaced = ("damping", "lowpass", "sections")

    @property
    def settings(self) -> BallastedBridge:
        return cast(BallastedBridge, self.model.settings)

    @cached_property
    def spans(self) -> Floats:
        return self._batch().number(self.settings.span)[:1]

    def mass(self, inputs: Table) -> float:
        bridges = self.settings.screen(self._batch(inputs))[0]
        terms, spacing = bridges.coefficients, bridges.geometry[:, 1]
        return float((terms["deck_mass"] + terms["rail_mass"] + terms["sleeper_mass"] / spacing)[0])

    def third_frequency(self, variant: Simulator) -> float:
        return self._first_and_third(cast(BallastedBridge, variant.settings))[1]

    def _changes(self, mass: float, cutoff: float | None) -> Document:
        section = self.settings.deck.section(self._batch())
        own = float(section.mass[0]) + mass - self.mass(self.inputs)
        if own <= 0:
            raise InputError(f"{mass:.5g} kg/m is less than the track alone", "Include the deck.", ("mass",))
        deck = {
            "depth": float(section.depth[0]),
            "mass_per_length": own,
            "flexural_rigidity": float(section.bending[0]),
            "axial_rigidity": float(section.axial[0]),
            "centroid": float(section.centroid[0]),
        }
        if cutoff is None:
            changed = self.settings.document() | {"deck": deck, "sections": None}
            cutoff = cutoff_frequency(*self._first_and_third(BallastedBridge.read(changed, self.model.scope)))
        # The filter must pass the cut-off frequency whole.
        return {"deck": deck, "lowpass": cutoff / response.PASS_BAND}

    def _first_and_third(self, settings: BallastedBridge) -> tuple[float, float]:
        """The third is the mode above the second that gives most under three half sine waves."""
        bridges = settings.screen(self._batch())[0]
        mesh = bridges.mesh(0)
        modes = response.full_modes(mesh, bridges.coefficients, 0)
        readings, flexibility = mesh.readings @ modes.shapes, modes.flexibility[0]
        first, second = response.vertical_frequencies(modes.flexibility, readings)[0]
        share = np.sin(3 * np.pi * mesh.sections / mesh.geometry.span) @ readings[0, 2 : 2 + len(mesh.sections)]
        third = flexibility[np.argmax(np.abs(share) * (flexibility * second**2 < 1 - 1e-9))] ** -0.5
        return float(first / (2 * np.pi)), float(third / (2 * np.pi))


_STRUCTURES: dict[str, type[Structure]] = {"beam": BeamStructure, "ballasted_bridge": BallastedStructure}


def structure_of(problem: Problem, point: Mapping[str, float], inputs: Table) -> Structure:
    model = Simulator(problem)
    if model.settings.type not in _STRUCTURES:
        cause = f"the code check cannot change the mass and damping of a {model.settings.type} model"
        raise InputError(cause, f"Use one of: {', '.join(_STRUCTURES)}.")
    return _STRUCTURES[model.settings.type](model, point, inputs)
