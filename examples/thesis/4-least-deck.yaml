# Study IV of Allahvirdizadeh's thesis (KTH, 2021): how light and how soft may a deck be, for an index of 3.1?
# The thesis only summarises the study. The distributions marked "thesis" are those of its Table 2.1.
# ALL ELSE IS ASSUMED, the objective too. docs/validation.md compares the conclusions.
name: Least mass and stiffness against span
description: >-
  Generic concrete spans of 5 to 30 m under an articulated train at 200 to 400 km/h. The modulus and the axle load are
  the thesis's. All other inputs are assumed, so these curves are not for design.
seed: 1

sweep:
  span: {from: 5 m, to: 30 m, step: 5 m}

variables:
  E:       {distribution: normal, mean: 29.7 GPa, std: 3.56 GPa, truncate: [10 GPa, null]}   # thesis; the cut is ours
  load:    {distribution: weibull, scale: 195 kN, shape: 9.1, truncate: [120 kN, null]}      # thesis
  mass:    {distribution: lognormal, mean: mean_mass, cov: 6 %}              # assumed: one deck as built
  inertia: {distribution: lognormal, mean: mean_inertia, cov: 6 %}           # assumed
  xi:      {distribution: lognormal, mean: 1.3 * least_damping, cov: 15 %}   # assumed, as in study I
  coach:   {distribution: uniform, lower: 18 m, upper: 27 m}                 # assumed: the range of HSLM-A
  limit:   {distribution: normal, mean: 7 m/s^2, cov: 10 %}                  # the thesis's mean and type

parameters:
  span: 20 m
  mean_mass: 18 t/m
  mean_inertia: (0.15 * mean_mass / heavier / 1000 - 1.2) * heavier * (span / 20)**2   # in m^4, as in study I
  mean_modulus: 29.7 GPa
  frequency: pi / (2 * span**2) * sqrt(mean_modulus * mean_inertia / mean_mass)   # reported at the optimum
  least_damping: 0.015 + 0.0007 * max(20 - span, 0)                               # the code's, for reinforced concrete
  # Study I's mean deck, which scales the bounds and the objective.
  heavier: (400 * span + 4900) / 12900
  usual_mass: 18360 * heavier
  usual_inertia: 1.55 * heavier * (span / 20)**2

model:
  type: beam
  spans: [span]
  mass_per_length: mass
  flexural_rigidity: E * inertia
  damping: xi
  modes: 1  # assumed: the first mode's resonances decide. The third, far above 30 Hz, would take ten times as long
  sections: [span / 2]
  train: {type: articulated, coaches: 15, coach_length: coach, axle_spacing: 2.5 m, axle_load: load}  # assumed

analyses:
  # A usual deck: its inertia follows its mass, by the thesis's regression.
  least_mass: &usual
    type: design_optimization
    design:
      mean_mass: &masses {lower: 400 * span + 4900, upper: 12 * usual_mass}   # the thesis's least mass that can be built
    minimize: mean_mass
    constraints:
      - {failure: deck_acceleration >= limit, beta: 3.1}
    speeds: {from: 200 km/h, to: 400 km/h, step: 8 km/h}
    target_cov: 5 %

  # Mass and inertia chosen apart, at the same price for a tenth more of either.
  least_deck:
    <<: *usual
    design:
      mean_mass: *masses
      mean_inertia: {lower: usual_inertia / 2, upper: 12 * usual_inertia}
    minimize: mean_mass / usual_mass + mean_inertia / usual_inertia
