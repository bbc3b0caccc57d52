# Eight coaches on a short span, through the resonance near 228 km/h, with their suspension and the track in the model.
# moving-forces.yaml has the same bridge under constant forces. This prints them side by side:
#     python examples/interaction-or-moving-forces.py
name: Interaction
description: Eight sprung coaches cross a 15.6 m span on smooth track, through its third resonance.

model:
  type: train_track_bridge
  speed: 228 km/h
  sections: [7.8 m]
  lowpass: 30 Hz
  vehicles:
    - count: 8
      length: 24.775 m
      bogie_spacing: 17.375 m
      wheelbase: 2.5 m
      body_mass: 47800 kg
      body_inertia: 1.95789e6 kg*m^2
      bogie_mass: 3500 kg
      bogie_inertia: 1715 kg*m^2
      wheelset_mass: 1800 kg
      primary_stiffness: 2400 kN/m  # per axle
      primary_damping: 20 kN*s/m
      secondary_stiffness: 700 kN/m  # per bogie
      secondary_damping: 40 kN*s/m
  track:  # for a sleeper, and both rails together
    rail_rigidity: 13.2476 MN*m^2
    rail_mass_per_length: 121.28 kg/m
    sleeper_spacing: 0.6 m
    sleeper_mass: 251 kg
    pad_stiffness: 65 MN/m
    pad_damping: 75 kN*s/m
    ballast_mass: 531.4 kg
    ballast_stiffness: 137.75 MN/m
    ballast_damping: 58.8 kN*s/m
    subgrade_stiffness: 77.5 MN/m
    subgrade_damping: 31.15 kN*s/m
  deck:
    span: 15.6 m
    mass_per_length: 15000 kg/m
    flexural_rigidity: 23.1 GN*m^2
    damping: 1.5 %

analyses:
  sweep:
    type: envelope
    speeds: {from: 210 km/h, to: 246 km/h, step: 2 km/h}
    outputs: [deck_acceleration, deck_displacement]
