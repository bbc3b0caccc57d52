# The box girder of Ni and others (2019), section 3.1. docs/validation.md compares the results with theirs.
# Their figures and their Table 1 were not at hand, so the section, the mean thicknesses and the truck are ASSUMED.
# This is their high uncertainty. For their low one: spanrisk run examples/box-girder.yaml --set parameters.scatter=0.1
name: Ni's box girder under a truck
description: >-
  A two-axle truck crosses a 30 m concrete box girder at 10 m/s, on a class C road. Third-order chaos, FOSM and
  Monte Carlo give the scatter of ten frequencies and of the deflection. The section and the truck are assumed.
seed: 1

parameters:
  scatter: 1                         # multiplies every coefficient of variation

variables:                           # the mean thicknesses and the truncation are assumed
  t_top:   {distribution: lognormal, mean: 0.25 m, cov: 0.15 * scatter}
  t_web:   {distribution: lognormal, mean: 0.30 m, cov: 0.15 * scatter}
  t_bot:   {distribution: lognormal, mean: 0.20 m, cov: 0.15 * scatter}
  E_top:   &modulus {distribution: normal, mean: 26 GPa, cov: 0.2 * scatter, truncate: [5.2 GPa, 46.8 GPa]}
  E_web:   *modulus
  E_bot:   *modulus
  rho_top: &density {distribution: lognormal, mean: 2500 kg/m^3, cov: 0.2 * scatter}
  rho_web: *density
  rho_bot: *density

model:
  type: box_girder
  span: 30 m
  top_width: 8 m                     # assumed
  bottom_width: 4 m                  # assumed
  depth: 1.8 m                       # assumed
  top: {thickness: t_top, modulus: E_top, density: rho_top}
  web: {thickness: t_web, modulus: E_web, density: rho_web}
  bottom: {thickness: t_bot, modulus: E_bot, density: rho_bot}
  damping: 2 %                       # assumed
  speed: 10 m/s
  road: C
  time_step: 0.005 s
  truck:                             # assumed but for the wheelbase: of the size of an H20-44
    wheelbase: 4.73 m
    centre_of_mass: 3.15 m
    track_width: 2 m
    offset: 1 m
    body_mass: 17 t
    pitch_inertia: 9e4 kg*m^2
    roll_inertia: 1.3e4 kg*m^2
    front: {mass: 600 kg, roll_inertia: 550 kg*m^2, suspension_stiffness: 116 kN/m, suspension_damping: 25 kN*s/m,
            tyre_stiffness: 785 kN/m, tyre_damping: 100 N*s/m}
    rear:  {mass: 1000 kg, roll_inertia: 600 kg*m^2, suspension_stiffness: 373 kN/m, suspension_damping: 35 kN*s/m,
            tyre_stiffness: 1570 kN/m, tyre_damping: 200 N*s/m}

analyses:
  chaos:
    type: surrogate
    method: pce
    solver: least_squares
    degree: 3
    samples: 657
    learning_curve: false
    output: &numbers [deck_displacement, frequency_1, frequency_2, frequency_3, frequency_4, frequency_5, frequency_6,
                      frequency_7, frequency_8, frequency_9, frequency_10]
  history_chaos:
    {type: surrogate, method: pce, degree: 3, samples: 657, learning_curve: false, output: deck_displacement_history}
  by_chaos: {type: moments, surrogate: chaos, output: *numbers}
  history_by_chaos: {type: moments, surrogate: history_chaos, output: deck_displacement_history}
  by_fosm:
    type: moments
    method: fosm
    output: &all [deck_displacement, deck_displacement_history, frequency_1, frequency_2, frequency_3, frequency_4,
                  frequency_5, frequency_6, frequency_7, frequency_8, frequency_9, frequency_10]
  by_monte_carlo: {type: moments, method: monte_carlo, samples: 2048, output: *all}
  drivers: {type: sobol, surrogate: chaos, output: [deck_displacement, frequency_1]}
