# The two-span bridge of Ni, Xia, Li and Hao (2019), section 3; docs/validation.md compares the rankings.
# Their figures were not at hand, so the dimensions marked below are ASSUMED. The ground motion is synthetic. For a
# record, such as their El Centro, add: --set model.ground_motion.file=/path/to/record.AT2
name: Ni's bridge on a concrete pier
description: >-
  A two-span box girder on one reinforced-concrete pier is shaken across its axis at 0.8 g.
  The spans and the pier's dimensions are assumed.
seed: 1

variables:                             # their Table 2, converted from ksi
  fc_core:     {distribution: lognormal, mean: 34.47 MPa, cov: 20 %}
  eps_core:    {distribution: lognormal, mean: 0.005, cov: 20 %}
  fc_cover:    {distribution: lognormal, mean: 27.58 MPa, cov: 20 %}
  eps_cover:   {distribution: lognormal, mean: 0.002, cov: 20 %}
  eps_u_cover: {distribution: lognormal, mean: 0.006, cov: 20 %}
  fy:          {distribution: lognormal, mean: 307.5 MPa, cov: 10 %}
  E0:          {distribution: lognormal, mean: 201 GPa, cov: 3.3 %}
  b:           {distribution: lognormal, mean: 0.02, cov: 20 %}

parameters:
  E_deck: 28323 MPa
  I_lateral: 68.558 m^4
  I_vertical: 4.287 m^4
  J: 12.912 m^4

model:
  type: pier
  deck:
    span: 45 m                         # assumed
    mass_per_length: 14.45 t/m         # their 5.781 m^2, at an assumed 2.5 t/m^3
    lateral_rigidity: E_deck * I_lateral
    vertical_rigidity: E_deck * I_vertical
    torsional_rigidity: E_deck / 2.4 * J   # Poisson's ratio of 0.2 assumed
  column: {height: 7.5 m, diameter: 1.8 m, cover_depth: 80 mm, bars: 24, bar_area: 1452 mm^2}   # all assumed
  core:
    strength: fc_core
    peak_strain: eps_core
    residual_strength: 0.8 * fc_core   # assumed
    crushing_strain: 0.02              # assumed
  cover:
    strength: fc_cover
    peak_strain: eps_cover
    residual_strength: 0 MPa           # assumed
    crushing_strain: eps_u_cover
  steel: {yield_strength: fy, modulus: E0, hardening: b}
  damping: 5 %                         # assumed
  ground_motion: {peak: 0.8 gn}
  duration: 30 s

analyses:
  chaos:
    type: surrogate
    method: pce
    output: &sway [peak_displacement, displacement_history]
    samples: 200
    test_samples: 30
    learning_curve: false
  scatter: {type: moments, surrogate: chaos, output: *sway}
  drivers: {type: sobol, surrogate: chaos, output: *sway}
