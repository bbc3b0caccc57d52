# The D-function, as in Nogal and Nogal (2021). Its extremes jump from one branch to another.
name: D-function
description: The minimum and the maximum of a function with several peaks and a kink.
seed: 1
variables:
  x1: {distribution: uniform, lower: -1, upper: 1}
  x2: {distribution: uniform, lower: -1, upper: 1}
model:
  type: expression
  outputs:
    y: 0.2 * exp(x1 - 3) + 2.2 * abs(x2) + 1.3 * x2**6 - 2 * x2**2 - 0.5 * x2**4 - 0.5 * x1**4 + 2.5 * x1**2
      + 0.7 * x1**3 + 3 / ((8 * x1 - 2)**2 + (5 * x2 - 3)**2 + 1) + sin(5 * x1) * cos(3 * x1**2)
analyses:
  lowest: {type: extreme_sensitivity, extreme: min, grid: {x1: {points: 50}, x2: {points: 50}}}
  highest:
    type: extreme_sensitivity
    grid: {x1: {points: 50}, x2: {points: 50}}
    thresholds: 3
    check_refinement: true
  variance: {type: sobol, output: y}
