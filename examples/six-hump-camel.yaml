# Shang and others (2023), appendix A.3: the extreme curves of a function, and of three surrogates of 100 samples.
name: Six-hump camel
description: How well polynomial chaos, Kriging and PC-Kriging keep a function's extremes.
seed: 1
variables:
  x1: {distribution: uniform, lower: -2, upper: 2}
  x2: {distribution: uniform, lower: -1, upper: 1}
model:
  type: expression
  outputs:
    f: (4 - 2.1 * x1**2 + x1**4 / 3) * x1**2 + x1 * x2 + (4 * x2**2 - 4) * x2**2
analyses:
  minimum: {type: extreme_sensitivity, extreme: min}
  maximum: {type: extreme_sensitivity, extreme: max}
  variance: {type: sobol, output: f}
  pce: {type: surrogate, method: pce, samples: 100}
  minimum_on_pce: {type: extreme_sensitivity, extreme: min, surrogate: pce}
  maximum_on_pce: {type: extreme_sensitivity, extreme: max, surrogate: pce}
  kriging: {type: surrogate, method: kriging, samples: 100}
  minimum_on_kriging: {type: extreme_sensitivity, extreme: min, surrogate: kriging}
  maximum_on_kriging: {type: extreme_sensitivity, extreme: max, surrogate: kriging}
  pc_kriging: {type: surrogate, method: pc_kriging, samples: 100}
  minimum_on_pc_kriging: {type: extreme_sensitivity, extreme: min, surrogate: pc_kriging}
  maximum_on_pc_kriging: {type: extreme_sensitivity, extreme: max, surrogate: pc_kriging}
