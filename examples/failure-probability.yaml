name: Failure probability of a short span
description: The chance that a 12 m deck passes its acceleration limit, at one speed and over a range of speeds.
seed: 1
parameters:
  span: 12 m
  inertia: 0.27 m^4
  limit: 7 m/s^2
variables:
  mass: {distribution: lognormal, mean: 15 t/m, cov: 6 %}
  E: {distribution: lognormal, mean: 36 GPa, cov: 8 %}
  xi: {distribution: uniform, lower: 1.5 %, upper: 2.5 %}
dependence:
  # A deck that was cast thicker is both heavier and stiffer.
  - {variables: [mass, E], copula: gaussian, kendall_tau: 0.2}
model:
  type: beam
  spans: [span]
  mass_per_length: mass
  flexural_rigidity: E * inertia
  damping: xi
  train: HSLM-A3
  speed: 255 km/h
analyses:
  at_line_speed:
    type: reliability
    failure: deck_acceleration >= limit
  by_form:
    type: reliability
    failure: deck_acceleration >= limit
    method: form
    characteristic: {E: 5 %}  # its partial factor refers to this quantile, the others to their means
  over_speeds:
    type: speed_reliability
    failure:
      ballast: deck_acceleration >= limit
      deflection: deck_displacement >= span / 3000
    speeds: {from: 200 km/h, to: 270 km/h, step: 2 km/h}
    speed_distribution: {distribution: normal, mean: 235 km/h, std: 10 km/h}
