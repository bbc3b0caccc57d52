name: A two-span girder in OpenSeesPy
description: Your own solver as the model. It needs `pip install openseespy`, and runs with --allow-code.
seed: 1
parameters:
  span: 20 m
  inertia: 0.6 m^4
variables:
  E: {distribution: lognormal, mean: 36 GPa, cov: 8 %}
  mass: {distribution: lognormal, mean: 15 t/m, cov: 6 %}
  load: {distribution: lognormal, mean: 300 kN, cov: 20 %}
model:
  type: solver
  solver: {python: own-solver/girder.py, function: girder, time_limit: 30 s}
  inputs: {span: span, rigidity: E * inertia, mass: mass, load: load}
  outputs: {sag: m, frequency: Hz}
  nominal_seconds: 0.1
analyses:
  at_the_means: {type: evaluate}
  scatter: {type: moments, method: fosm}
