"""Prints a deck's acceleration through resonance: coupled to the train, and under moving forces."""

from pathlib import Path

import spanrisk

folder = Path(__file__).parent
forces = spanrisk.load(folder / "moving-forces.yaml")
studies = {
    "interaction": spanrisk.load(folder / "interaction-or-moving-forces.yaml"),
    "moving forces": forces,
    "with added damping": forces.override({"model.additional_damping": "code"}),
}
sweeps = [study.run()["sweep"].document for study in studies.values()]
curves = [next(iter(sweep["curves"].values()))["deck_acceleration"] for sweep in sweeps]

print("Deck acceleration at midspan, in m/s^2")
print("km/h" + "".join(f"{name:>20}" for name in studies))
for speed, *values in zip(sweeps[0]["speeds_kmh"], *curves, strict=True):
    print(f"{speed:4.0f}" + "".join(f"{value:20.3f}" for value in values))
print("peak" + "".join(f"{max(curve):20.3f}" for curve in curves))
