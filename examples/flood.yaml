# The dyke of Nogal and Nogal (2021), section 5.1. The river overtops it when F passes zero.
name: Flood risk of a dyke
description: Which factors govern the worst overflow, and which of them can rule out overtopping.
seed: 1
variables:
  Q:  {distribution: uniform, lower: 500 m^3/s, upper: 3000 m^3/s}  # flow
  Zv: {distribution: uniform, lower: 49 m, upper: 51 m}             # bed level downstream
  Zm: {distribution: uniform, lower: 54 m, upper: 56 m}             # and upstream
  Hd: {distribution: uniform, lower: 2 m, upper: 4 m}               # dyke height
  Cb: {distribution: uniform, lower: 55 m, upper: 56 m}             # bank level
  B:  {distribution: uniform, lower: 295 m, upper: 305 m}           # width
  L:  {distribution: uniform, lower: 4990 m, upper: 5010 m}         # length
  Ks: {distribution: normal, mean: 30, std: 8, truncate: [15, null]}  # Strickler's coefficient
model:
  type: expression
  outputs:
    F: Zv + (Q / (Ks * B) * sqrt(L / (Zm - Zv)))**0.6 - Hd - Cb
analyses:
  worst_case:
    type: extreme_sensitivity
    output: F
    thresholds: 0 m
    grid:
      Q: {spacing: log}
      Ks: {lower: 15, upper: 1e10, points: 200, spacing: log}  # it has no upper bound
  variance: {type: sobol, output: F}
