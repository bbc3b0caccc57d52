# Example 2.1 of Allahvirdizadeh's thesis (KTH, 2021): one force crosses a 20 m span. Every number is the thesis's.
# It prints a speed of 300 km/h and an index of 1.872 (1.876 by FORM). Those do not belong together:
#   as_printed      the beam at 300 km/h, which is far safer
#   the others      its equation 2.19 at 300 m/s: undamped, three modes, mid-span, only while the force is on the span
# To see the beam at 300 m/s, where the vibration after the force has left matters: --set 'model.speed=300 m/s'
name: Example 2.1 of the thesis
description: One force crosses a 20 m span, at the printed 300 km/h and at the 300 m/s that gives the printed index.
seed: 1

variables:  # Table 2.1
  limit: {distribution: normal, mean: 2.5 m/s^2, std: 0.1 m/s^2}
  m:     {distribution: lognormal, log_mean: 9.72, log_std: 0.26, truncate: [12900 kg/m, null]}  # 400 L + 4900
  p:     {distribution: weibull, scale: 195 kN, shape: 9.1, truncate: [120 kN, null]}
  E:     {distribution: normal, mean: 29.7 GPa, std: 3.56 GPa}

parameters:
  L: 20 m
  I: 0.15 * m / 1000 - 1.2  # in m^4

  # Equation 2.19 at mid-span, where the second mode has a node. The beam model always includes the free vibration.
  v: 300 m/s
  w: pi**2 / L * sqrt(E * I / m) / v  # the first mode's phase when the force leaves
  S: pi / w                           # the speed parameter; the third mode's is S / 3
  a1: 2 * p / (m * L) * S / (1 - S**2)
  a3: 2 * p / (m * L) * (S / 3) / (1 - (S / 3)**2)
  # The peak over twentieths of the crossing. That is fine enough at 300 m/s, but not for a much slower force.
  peak_while_on_span: >-
    max(
      abs(a1 * (sin(0.05 * w) - S * sin(0.05 * pi)) - a3 * (sin(0.05 * 9 * w) - S / 3 * sin(0.05 * 3 * pi))),
      abs(a1 * (sin(0.10 * w) - S * sin(0.10 * pi)) - a3 * (sin(0.10 * 9 * w) - S / 3 * sin(0.10 * 3 * pi))),
      abs(a1 * (sin(0.15 * w) - S * sin(0.15 * pi)) - a3 * (sin(0.15 * 9 * w) - S / 3 * sin(0.15 * 3 * pi))),
      abs(a1 * (sin(0.20 * w) - S * sin(0.20 * pi)) - a3 * (sin(0.20 * 9 * w) - S / 3 * sin(0.20 * 3 * pi))),
      abs(a1 * (sin(0.25 * w) - S * sin(0.25 * pi)) - a3 * (sin(0.25 * 9 * w) - S / 3 * sin(0.25 * 3 * pi))),
      abs(a1 * (sin(0.30 * w) - S * sin(0.30 * pi)) - a3 * (sin(0.30 * 9 * w) - S / 3 * sin(0.30 * 3 * pi))),
      abs(a1 * (sin(0.35 * w) - S * sin(0.35 * pi)) - a3 * (sin(0.35 * 9 * w) - S / 3 * sin(0.35 * 3 * pi))),
      abs(a1 * (sin(0.40 * w) - S * sin(0.40 * pi)) - a3 * (sin(0.40 * 9 * w) - S / 3 * sin(0.40 * 3 * pi))),
      abs(a1 * (sin(0.45 * w) - S * sin(0.45 * pi)) - a3 * (sin(0.45 * 9 * w) - S / 3 * sin(0.45 * 3 * pi))),
      abs(a1 * (sin(0.50 * w) - S * sin(0.50 * pi)) - a3 * (sin(0.50 * 9 * w) - S / 3 * sin(0.50 * 3 * pi))),
      abs(a1 * (sin(0.55 * w) - S * sin(0.55 * pi)) - a3 * (sin(0.55 * 9 * w) - S / 3 * sin(0.55 * 3 * pi))),
      abs(a1 * (sin(0.60 * w) - S * sin(0.60 * pi)) - a3 * (sin(0.60 * 9 * w) - S / 3 * sin(0.60 * 3 * pi))),
      abs(a1 * (sin(0.65 * w) - S * sin(0.65 * pi)) - a3 * (sin(0.65 * 9 * w) - S / 3 * sin(0.65 * 3 * pi))),
      abs(a1 * (sin(0.70 * w) - S * sin(0.70 * pi)) - a3 * (sin(0.70 * 9 * w) - S / 3 * sin(0.70 * 3 * pi))),
      abs(a1 * (sin(0.75 * w) - S * sin(0.75 * pi)) - a3 * (sin(0.75 * 9 * w) - S / 3 * sin(0.75 * 3 * pi))),
      abs(a1 * (sin(0.80 * w) - S * sin(0.80 * pi)) - a3 * (sin(0.80 * 9 * w) - S / 3 * sin(0.80 * 3 * pi))),
      abs(a1 * (sin(0.85 * w) - S * sin(0.85 * pi)) - a3 * (sin(0.85 * 9 * w) - S / 3 * sin(0.85 * 3 * pi))),
      abs(a1 * (sin(0.90 * w) - S * sin(0.90 * pi)) - a3 * (sin(0.90 * 9 * w) - S / 3 * sin(0.90 * 3 * pi))),
      abs(a1 * (sin(0.95 * w) - S * sin(0.95 * pi)) - a3 * (sin(0.95 * 9 * w) - S / 3 * sin(0.95 * 3 * pi))),
      abs(a1 * (sin(1.00 * w) - S * sin(1.00 * pi)) - a3 * (sin(1.00 * 9 * w) - S / 3 * sin(1.00 * 3 * pi))))

model:
  type: beam
  spans: [L]
  mass_per_length: m
  flexural_rigidity: E * I
  damping: 0
  modes: 3
  sections: [L / 2]
  train: {positions: [0 m], loads: [p]}
  speed: 300 km/h

analyses:
  as_printed:  {type: reliability, failure: deck_acceleration >= limit}
  monte_carlo: {type: reliability, failure: peak_while_on_span >= limit, method: monte_carlo, samples: 1e6}
  form:        {type: reliability, failure: peak_while_on_span >= limit, method: form}
