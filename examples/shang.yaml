# The train-track-bridge study of Shang, Nogal, Teixeira and Wolfert (2023), section 4. docs/validation.md compares the
# rankings with theirs. Their Table 3, of the distributions, was not at hand: ALL 16 ARE ASSUMED, from the sources noted.
# "Ferreira" is the table of Ferreira, Montenegro, Adam, Henriques and Calçada, as in canelas-full.yaml.
name: Shang's train, track and bridge
description: >-
  One Manchester benchmark coach crosses a 50 m concrete span at 140 km/h, on rough ballasted track.
  The distributions of all 16 variables are assumed.
seed: 1

variables:
  m_c:    {distribution: uniform, lower: 25 t, upper: 45 t}            # assumed: holds their 27.5 t and 32 t
  k_1:    {distribution: normal, mean: 1220 kN/m, cov: 10 %}           # assumed: about their Table 4; one side
  k_2:    {distribution: normal, mean: 430 kN/m, cov: 10 %}            # assumed: likewise
  k_p:    {distribution: uniform, lower: 100 MN/m, upper: 600 MN/m}    # assumed: Ferreira; one rail
  c_p:    {distribution: uniform, lower: 30 kN*s/m, upper: 75 kN*s/m}  # assumed, and so is its being a variable; one rail
  m_s:    {distribution: uniform, lower: 220 kg, upper: 325 kg}        # assumed: Ferreira
  rho_ba: {distribution: uniform, lower: 1.5 t/m^3, upper: 2.1 t/m^3}  # assumed: Ferreira
  E_ba:   {distribution: uniform, lower: 80 MPa, upper: 160 MPa}       # assumed: Ferreira
  h_ba:   {distribution: uniform, lower: 300 mm, upper: 600 mm}        # assumed: Ferreira
  alpha:  {distribution: uniform, lower: 15 deg, upper: 35 deg}        # assumed: Ferreira
  c_ba:   {distribution: uniform, lower: 30 kN*s/m, upper: 90 kN*s/m}  # assumed; one rail
  E:      {distribution: normal, mean: 35 GPa, cov: 8 %}               # assumed: Ferreira's scatter
  I:      {distribution: normal, mean: 51.3 m^4, cov: 5 %}             # assumed
  mu:     {distribution: normal, mean: 69 t/m, cov: 4 %}               # assumed: Ferreira's scatter
  c:      {distribution: normal, mean: 1 %, cov: 15 %}                 # assumed: Ferreira's scatter
  I_rr:   {distribution: uniform, lower: 4.032e-7 m, upper: 1.08e-6 m} # assumed to be as in their text

parameters:
  runs: 3000

model:
  type: train_track_bridge
  speed: 140 km/h
  sections: [25.05 m]
  vehicles:
    - count: 1                       # assumed
      length: 25 m
      bogie_spacing: 19 m
      wheelbase: 2.56 m
      body_mass: m_c
      body_inertia: 1.97e6 kg*m^2
      bogie_mass: 2615 kg
      bogie_inertia: 1476 kg*m^2
      wheelset_mass: 1813 kg
      primary_stiffness: 2 * k_1     # for an axle
      primary_damping: 8 kN*s/m
      secondary_stiffness: 2 * k_2   # for a bogie
      secondary_damping: 40 kN*s/m
  track:                             # for a sleeper, and both rails together
    rail_rigidity: 13.2476 MN*m^2
    rail_mass_per_length: 121.28 kg/m
    sleeper_spacing: 0.6 m
    sleeper_mass: m_s
    pad_stiffness: 2 * k_p
    pad_damping: 2 * c_p
    ballast_cone: {density: rho_ba, modulus: E_ba, height: h_ba, spread_angle: alpha}
    ballast_damping: 2 * c_ba
    subgrade_stiffness: 155 MN/m       # assumed
    subgrade_damping: 62.3 kN*s/m       # assumed
  deck:
    span: 50.1 m
    mass_per_length: mu
    flexural_rigidity: E * I
    damping: c
  irregularity: {type: german, intensity: I_rr}   # one stretch of track, fixed by the seed

analyses:
  chaos:
    type: surrogate
    method: pce
    output: &criteria [sperling_index, rail_displacement, sleeper_acceleration, deck_displacement]
    samples: runs
    test_samples: 100
    learning_curve: false
  kriging: {type: surrogate, method: kriging, output: *criteria, data: chaos, test_samples: 100, learning_curve: false}
  pc_kriging: {type: surrogate, method: pc_kriging, output: *criteria, data: chaos, test_samples: 100, learning_curve: false}
  extremes:
    type: extreme_sensitivity
    surrogate: chaos
    max_calls: 60e6
    output: *criteria
    thresholds:                      # those that their text gives
      sperling_index: [1, 1.56, 2]
      rail_displacement: [1.5 mm, 2 mm, 2.5 mm]
      sleeper_acceleration: [14.7 m/s^2, 19.6 m/s^2, 24.5 m/s^2]
      deck_displacement: [58 mm]
