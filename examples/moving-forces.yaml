# The bridge and the train of interaction-or-moving-forces.yaml, as a beam under constant forces.
name: Moving forces
description: The axle loads of eight coaches cross a 15.6 m span, through its third resonance.

parameters:
  deck: 15000 kg/m
  rails: 121.28 kg/m
  sleeper_and_ballast: 782.4 kg
  spacing: 0.6 m
  coach: 62000 kg             # the body, two bogies and four wheelsets
  gravity: 9.81 m/s^2

model:
  type: beam
  spans: [15.6 m]
  mass_per_length: deck + rails + sleeper_and_ballast / spacing
  flexural_rigidity: 23.1 GN*m^2
  damping: 1.5 %
  cutoff_frequency: 30 Hz
  sections: [7.8 m]
  load_spreading: true        # as the track does in the other model
  train:
    {type: conventional, coaches: 8, coach_length: 24.775 m, bogie_spacing: 17.375 m, axle_spacing: 2.5 m,
     axle_load: coach * gravity / 4}

analyses:
  sweep:
    type: envelope
    speeds: {from: 210 km/h, to: 246 km/h, step: 2 km/h}
    outputs: [deck_acceleration, deck_displacement]
