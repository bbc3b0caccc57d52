# Study II of Allahvirdizadeh's thesis (KTH, 2021): which governs, running safety or passenger comfort?
# The thesis only summarises the study. The distributions marked "thesis" are those of its Table 2.1, for a 20 m span.
# ALL ELSE IS ASSUMED. docs/validation.md compares the conclusions.
name: Running safety against passenger comfort
description: >-
  Generic concrete spans of 10, 20 and 30 m under a conventional train. The mass at 20 m, the modulus and the axle load
  are the thesis's. All other inputs are assumed, the scatter of both limits included.
seed: 1

sweep:
  span: [10 m, 20 m, 30 m]

variables:
  mass_20:    {distribution: lognormal, log_mean: 9.72, log_std: 0.26, truncate: [12900 kg/m, null]}  # thesis
  E:          {distribution: normal, mean: 29.7 GPa, std: 3.56 GPa, truncate: [10 GPa, null]}         # thesis; the cut is ours
  load:       {distribution: weibull, scale: 195 kN, shape: 9.1, truncate: [120 kN, null]}            # thesis
  inertia_20: {distribution: lognormal, mean: 1.55 m^4, cov: 40 %}    # assumed: the moments of the thesis's 0.15 m / 1000 - 1.2
  xi:         {distribution: lognormal, mean: 1.3 * least_damping, cov: 15 %}  # assumed: about 5 % lie under the code's bound
  coach:      {distribution: uniform, lower: 24 m, upper: 27 m}       # assumed: usual for coaches on two bogies
  roughness:  {distribution: lognormal, mean: 1.1, cov: 10 %}         # assumed: the code's factor understates accelerations
  a_limit:    {distribution: normal, mean: 7 m/s^2, cov: 10 %}        # the thesis's mean and type; the scatter is assumed
  u_limit:    {distribution: normal, mean: span / comfort, cov: 10 %} # assumed

dependence:
  - {variables: [mass_20, inertia_20], copula: gaussian, kendall_tau: 0.7}  # assumed: close, since the thesis fits a line

parameters:
  span: 20 m
  comfort: 1000  # assumed: span over deflection for very good comfort, stricter than the code's general 600
  # Assumed: the mass grows with the span like the thesis's least mass, and the first frequency falls as 1 / span.
  heavier: (400 * span + 4900) / 12900
  mass: mass_20 * heavier
  least_damping: 0.015 + 0.0007 * max(20 - span, 0)  # the code's, for reinforced concrete
  coach_mass: 40 t                                   # assumed

model:
  type: beam
  spans: [span]
  mass_per_length: mass
  flexural_rigidity: E * inertia_20 * heavier * (span / 20)**2
  damping: xi
  modes: 3
  sections: [span / 2]
  irregularity: careful
  additional_damping: {mass_ratio: coach_mass / (mass * span / 2), coach_frequency: 1 Hz, coach_damping: 10 %}  # assumed
  train: {type: conventional, coaches: 12, coach_length: coach, bogie_spacing: 0.7 * coach, axle_spacing: 2.5 m, axle_load: load}  # assumed
  speed: 240 km/h  # of the thesis's comparison of methods

analyses:
  over_speeds:
    type: speed_reliability
    failure: &both
      safety: &unsafe roughness * deck_acceleration >= a_limit
      comfort: &uncomfortable deck_displacement >= u_limit
    speeds: {from: 200 km/h, to: 300 km/h, step: 20 km/h}
    target_cov: 10 %
    on_invalid: fail  # far in the tails, a 30 m deck is slower than the coach, and the additional damping is undefined

  # The three methods at 240 km/h, with the thesis's sizes. Both limit states share the million plain samples.
  monte_carlo:    {type: speed_reliability, failure: *both, speeds: [240 km/h], method: monte_carlo, samples: 1e6}
  safety_subset:  {type: reliability, failure: *unsafe, method: subset, samples: 4000, level_probability: 0.1}
  comfort_subset: {type: reliability, failure: *uncomfortable, method: subset, samples: 4000, level_probability: 0.1}
  chaos:
    type: surrogate
    method: pce
    solver: lar
    output: [deck_acceleration, deck_displacement]
    samples: 2000  # assumed
    learning_curve: false
  safety_chaos:   {type: reliability, failure: *unsafe, method: monte_carlo, samples: 1e6, surrogate: chaos}
  comfort_chaos:  {type: reliability, failure: *uncomfortable, method: monte_carlo, samples: 1e6, surrogate: chaos}
