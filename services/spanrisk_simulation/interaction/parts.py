"""Vehicles, track and deck as an engineer describes them. Every value is for both rails together."""

from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from spanrisk.arrays import Floats
from spanrisk.settings import Length, Ratio, count
from spanrisk.values import Value
from spanrisk_simulation.ballast import cone
from spanrisk_simulation.batch import Batch
from spanrisk_simulation.parts import (
    DampedPart,
    Dashpot,
    Density,
    LineMass,
    Mass,
    Modulus,
    Part,
    Rigidity,
    RotaryInertia,
    Stiffness,
    damping_ratio,
    refuse_bare_percentage,
)

Count = Annotated[int, count(1, 100)]


class Vehicle(DampedPart):
    """A body on two bogies, each on two wheelsets. It is symmetric about its middle."""

    count: Count = 1
    length: Length
    """Over the couplers."""
    bogie_spacing: Length
    """Between the bogies' centres."""
    wheelbase: Length
    """Between a bogie's axles."""
    body_mass: Mass
    body_inertia: RotaryInertia
    """In pitch."""
    bogie_mass: Mass
    bogie_inertia: RotaryInertia
    wheelset_mass: Mass
    primary_stiffness: Stiffness
    """For one axle."""
    primary_damping: Dashpot
    secondary_stiffness: Stiffness
    """For one bogie."""
    secondary_damping: Dashpot

    def numbers(self, batch: Batch, place: str) -> dict[str, Floats]:
        own, lengths = super().numbers(batch, place), (self.length, self.bogie_spacing, self.wheelbase)
        apart = own["wheelbase"] + 0.5 <= own["bogie_spacing"]
        batch.require(apart, f"{place}.bogie_spacing", "must exceed the wheelbase by 0.5 m", *lengths)
        batch.require(own["wheelbase"] >= 0.5, f"{place}.wheelbase", "is under 0.5 m", self.wheelbase)
        inside = own["bogie_spacing"] + own["wheelbase"] + 0.5 <= own["length"]
        batch.require(inside, f"{place}.length", "must exceed bogie_spacing plus wheelbase by 0.5 m", *lengths)
        return own


class BallastCone(Part):
    """The ballast's mass and stiffness from its material, by the cone of Zhai, Wang and Lin (2004)."""

    density: Density
    modulus: Modulus
    height: Length
    """Under the sleepers."""
    spread_angle: Ratio
    """From the vertical."""
    sleeper_width: Length = Value.of(0.3)
    """Of the underside."""
    support_length: Length = Value.of(0.95)
    """The length on which half a sleeper bears."""


class Track(DampedPart):
    """Masses, springs and dashpots are those of one whole sleeper."""

    rail_rigidity: Rigidity
    rail_mass_per_length: LineMass
    sleeper_spacing: Length
    sleeper_mass: Mass
    pad_stiffness: Stiffness
    pad_damping: Dashpot
    ballast_mass: Mass | None = None
    ballast_stiffness: Stiffness | None = None
    ballast_cone: BallastCone | None = None
    ballast_damping: Dashpot
    subgrade_stiffness: Stiffness
    subgrade_damping: Dashpot

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.one_of(["ballast_mass", "ballast_stiffness"], ["ballast_cone"])
        return self

    def numbers(self, batch: Batch, place: str) -> dict[str, Floats]:
        own = super().numbers(batch, place)
        spacing = own["sleeper_spacing"]
        usual = (spacing >= 0.3) & (spacing <= 1.2)
        batch.require(usual, f"{place}.sleeper_spacing", "is not between 0.3 and 1.2 m", self.sleeper_spacing)
        if given := self.ballast_cone:
            place = f"{place}.ballast_cone"
            ballast = given.numbers(batch, place)
            angle, width = ballast["spread_angle"], ballast["sleeper_width"]
            cause = "is 90° or more (an angle in degrees needs its deg)"
            batch.require(angle < np.pi / 2, f"{place}.spread_angle", cause, given.spread_angle)
            cause = "is more than the sleepers' spacing"
            batch.require(width < spacing, f"{place}.sleeper_width", cause, given.sleeper_width, self.sleeper_spacing)
            half = cone(ballast["height"], angle, ballast["support_length"], width, spacing)
            own["ballast_mass"] = 2 * ballast["density"] * half.volume
            own["ballast_stiffness"] = 2 * ballast["modulus"] * half.stiffness_per_modulus
        return own


class Deck(DampedPart):
    """A simply supported beam."""

    span: Length
    mass_per_length: LineMass
    """Without the rails, the sleepers and the track's ballast masses."""
    flexural_rigidity: Rigidity
    damping: Ratio
    """The share of critical damping in the first two modes of the bare deck."""

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        refuse_bare_percentage(self.damping)
        return self

    def numbers(self, batch: Batch, place: str) -> dict[str, Floats]:
        own = super().numbers(batch, place)
        return own | {"damping": damping_ratio(batch, self.damping, f"{place}.damping")}
