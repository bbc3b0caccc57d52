# The 23-bar truss of Shang, Nogal, Teixeira and Wolfert (2023), section 3, with the distributions usual for it.
name: A truss of 23 bars
description: The midspan deflection of a 24 m Warren truss under six loads, and how likely it is to pass 0.11 m.
seed: 1
variables:
  E1: {distribution: lognormal, mean: 210 GPa, cov: 10 %}   # chords
  A1: {distribution: lognormal, mean: 20 cm^2, cov: 10 %}
  E2: {distribution: lognormal, mean: 210 GPa, cov: 10 %}   # diagonals
  A2: {distribution: lognormal, mean: 10 cm^2, cov: 10 %}
  P1: {distribution: gumbel, mean: 50 kN, std: 7.5 kN}
  P2: {distribution: gumbel, mean: 50 kN, std: 7.5 kN}
  P3: {distribution: gumbel, mean: 50 kN, std: 7.5 kN}
  P4: {distribution: gumbel, mean: 50 kN, std: 7.5 kN}
  P5: {distribution: gumbel, mean: 50 kN, std: 7.5 kN}
  P6: {distribution: gumbel, mean: 50 kN, std: 7.5 kN}
model:
  type: truss
  nodes:   # [x, y] in m
    B0: [0, 0]
    T1: [2, 2]
    B1: [4, 0]
    T2: [6, 2]
    B2: [8, 0]
    T3: [10, 2]
    B3: [12, 0]
    T4: [14, 2]
    B4: [16, 0]
    T5: [18, 2]
    B5: [20, 0]
    T6: [22, 2]
    B6: [24, 0]
  sections:
    chord: {modulus: E1, area: A1}
    diagonal: {modulus: E2, area: A2}
  members:
    bottom1: {nodes: [B0, B1], section: chord}
    bottom2: {nodes: [B1, B2], section: chord}
    bottom3: {nodes: [B2, B3], section: chord}
    bottom4: {nodes: [B3, B4], section: chord}
    bottom5: {nodes: [B4, B5], section: chord}
    bottom6: {nodes: [B5, B6], section: chord}
    top1: {nodes: [T1, T2], section: chord}
    top2: {nodes: [T2, T3], section: chord}
    top3: {nodes: [T3, T4], section: chord}
    top4: {nodes: [T4, T5], section: chord}
    top5: {nodes: [T5, T6], section: chord}
    up1: {nodes: [B0, T1], section: diagonal}
    down1: {nodes: [T1, B1], section: diagonal}
    up2: {nodes: [B1, T2], section: diagonal}
    down2: {nodes: [T2, B2], section: diagonal}
    up3: {nodes: [B2, T3], section: diagonal}
    down3: {nodes: [T3, B3], section: diagonal}
    up4: {nodes: [B3, T4], section: diagonal}
    down4: {nodes: [T4, B4], section: diagonal}
    up5: {nodes: [B4, T5], section: diagonal}
    down5: {nodes: [T5, B5], section: diagonal}
    up6: {nodes: [B5, T6], section: diagonal}
    down6: {nodes: [T6, B6], section: diagonal}
  supports: {B0: pinned, B6: roller}
  loads:
    T1: {y: -P1}
    T2: {y: -P2}
    T3: {y: -P3}
    T4: {y: -P4}
    T5: {y: -P5}
    T6: {y: -P6}
  outputs:
    deflection: {node: B3, direction: y, absolute: true}
    top_chord_force: {member: top3}
analyses:
  scatter: {type: moments}
  drivers: {type: sobol, output: deflection}
  too_flexible: {type: reliability, failure: deflection >= 0.11}
  worst_case: {type: extreme_sensitivity, output: deflection}
