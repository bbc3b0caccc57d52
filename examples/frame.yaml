# The eight-storey frame of Nogal and Nogal (2021), section 5.2. docs/validation.md compares the ranking with theirs.
# Their figure of the geometry was not at hand. ASSUMED: three bays of 4 m, storeys of 3 m and fixed feet, which makes
# their node 36 the top right corner.
name: An eight-storey frame
description: Which of 40 factors govern the largest sway. The bays, the storeys' height and the fixed feet are assumed.
seed: 1
parameters:
  bay: 4 m      # assumed
  storey: 3 m   # assumed
variables:   # by storey: the modulus and the side of the square columns (v) and beams (h), and the force from the left
  Ev1: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  Ev2: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  Ev3: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  Ev4: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  Ev5: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  Ev6: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  Ev7: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  Ev8: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  bv1: {distribution: lognormal, mean: 0.4 m, std: 0.015 m}
  bv2: {distribution: lognormal, mean: 0.4 m, std: 0.015 m}
  bv3: {distribution: lognormal, mean: 0.4 m, std: 0.015 m}
  bv4: {distribution: lognormal, mean: 0.4 m, std: 0.015 m}
  bv5: {distribution: lognormal, mean: 0.4 m, std: 0.015 m}
  bv6: {distribution: lognormal, mean: 0.4 m, std: 0.015 m}
  bv7: {distribution: lognormal, mean: 0.4 m, std: 0.015 m}
  bv8: {distribution: lognormal, mean: 0.4 m, std: 0.015 m}
  Eh1: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  Eh2: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  Eh3: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  Eh4: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  Eh5: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  Eh6: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  Eh7: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  Eh8: {distribution: lognormal, mean: 30 GPa, std: 2 GPa}
  bh1: {distribution: lognormal, mean: 0.2 m, std: 0.01 m}
  bh2: {distribution: lognormal, mean: 0.2 m, std: 0.01 m}
  bh3: {distribution: lognormal, mean: 0.2 m, std: 0.01 m}
  bh4: {distribution: lognormal, mean: 0.2 m, std: 0.01 m}
  bh5: {distribution: lognormal, mean: 0.2 m, std: 0.01 m}
  bh6: {distribution: lognormal, mean: 0.2 m, std: 0.01 m}
  bh7: {distribution: lognormal, mean: 0.2 m, std: 0.01 m}
  bh8: {distribution: lognormal, mean: 0.2 m, std: 0.01 m}
  P1: {distribution: gumbel_min, mean: 10 kN, std: 3 kN}
  P2: {distribution: gumbel_min, mean: 15 kN, std: 3.5 kN}
  P3: {distribution: gumbel_min, mean: 20 kN, std: 4 kN}
  P4: {distribution: gumbel_min, mean: 20 kN, std: 4 kN}
  P5: {distribution: gumbel_min, mean: 20 kN, std: 4 kN}
  P6: {distribution: gumbel_min, mean: 20 kN, std: 4 kN}
  P7: {distribution: gumbel_min, mean: 20 kN, std: 4 kN}
  P8: {distribution: gumbel_min, mean: 20 kN, std: 4 kN}
model:
  type: frame
  nodes:
    n1: [0, 0]
    n2: [bay, 0]
    n3: [2 * bay, 0]
    n4: [3 * bay, 0]
    n5: [0, storey]
    n6: [bay, storey]
    n7: [2 * bay, storey]
    n8: [3 * bay, storey]
    n9: [0, 2 * storey]
    n10: [bay, 2 * storey]
    n11: [2 * bay, 2 * storey]
    n12: [3 * bay, 2 * storey]
    n13: [0, 3 * storey]
    n14: [bay, 3 * storey]
    n15: [2 * bay, 3 * storey]
    n16: [3 * bay, 3 * storey]
    n17: [0, 4 * storey]
    n18: [bay, 4 * storey]
    n19: [2 * bay, 4 * storey]
    n20: [3 * bay, 4 * storey]
    n21: [0, 5 * storey]
    n22: [bay, 5 * storey]
    n23: [2 * bay, 5 * storey]
    n24: [3 * bay, 5 * storey]
    n25: [0, 6 * storey]
    n26: [bay, 6 * storey]
    n27: [2 * bay, 6 * storey]
    n28: [3 * bay, 6 * storey]
    n29: [0, 7 * storey]
    n30: [bay, 7 * storey]
    n31: [2 * bay, 7 * storey]
    n32: [3 * bay, 7 * storey]
    n33: [0, 8 * storey]
    n34: [bay, 8 * storey]
    n35: [2 * bay, 8 * storey]
    n36: [3 * bay, 8 * storey]
  sections:
    columns1: {modulus: Ev1, area: bv1**2, inertia: (bv1**2)**2 / 12}
    columns2: {modulus: Ev2, area: bv2**2, inertia: (bv2**2)**2 / 12}
    columns3: {modulus: Ev3, area: bv3**2, inertia: (bv3**2)**2 / 12}
    columns4: {modulus: Ev4, area: bv4**2, inertia: (bv4**2)**2 / 12}
    columns5: {modulus: Ev5, area: bv5**2, inertia: (bv5**2)**2 / 12}
    columns6: {modulus: Ev6, area: bv6**2, inertia: (bv6**2)**2 / 12}
    columns7: {modulus: Ev7, area: bv7**2, inertia: (bv7**2)**2 / 12}
    columns8: {modulus: Ev8, area: bv8**2, inertia: (bv8**2)**2 / 12}
    beams1: {modulus: Eh1, area: bh1**2, inertia: (bh1**2)**2 / 12}
    beams2: {modulus: Eh2, area: bh2**2, inertia: (bh2**2)**2 / 12}
    beams3: {modulus: Eh3, area: bh3**2, inertia: (bh3**2)**2 / 12}
    beams4: {modulus: Eh4, area: bh4**2, inertia: (bh4**2)**2 / 12}
    beams5: {modulus: Eh5, area: bh5**2, inertia: (bh5**2)**2 / 12}
    beams6: {modulus: Eh6, area: bh6**2, inertia: (bh6**2)**2 / 12}
    beams7: {modulus: Eh7, area: bh7**2, inertia: (bh7**2)**2 / 12}
    beams8: {modulus: Eh8, area: bh8**2, inertia: (bh8**2)**2 / 12}
  members:
    column1a: {nodes: [n1, n5], section: columns1}
    column1b: {nodes: [n2, n6], section: columns1}
    column1c: {nodes: [n3, n7], section: columns1}
    column1d: {nodes: [n4, n8], section: columns1}
    beam1a: {nodes: [n5, n6], section: beams1}
    beam1b: {nodes: [n6, n7], section: beams1}
    beam1c: {nodes: [n7, n8], section: beams1}
    column2a: {nodes: [n5, n9], section: columns2}
    column2b: {nodes: [n6, n10], section: columns2}
    column2c: {nodes: [n7, n11], section: columns2}
    column2d: {nodes: [n8, n12], section: columns2}
    beam2a: {nodes: [n9, n10], section: beams2}
    beam2b: {nodes: [n10, n11], section: beams2}
    beam2c: {nodes: [n11, n12], section: beams2}
    column3a: {nodes: [n9, n13], section: columns3}
    column3b: {nodes: [n10, n14], section: columns3}
    column3c: {nodes: [n11, n15], section: columns3}
    column3d: {nodes: [n12, n16], section: columns3}
    beam3a: {nodes: [n13, n14], section: beams3}
    beam3b: {nodes: [n14, n15], section: beams3}
    beam3c: {nodes: [n15, n16], section: beams3}
    column4a: {nodes: [n13, n17], section: columns4}
    column4b: {nodes: [n14, n18], section: columns4}
    column4c: {nodes: [n15, n19], section: columns4}
    column4d: {nodes: [n16, n20], section: columns4}
    beam4a: {nodes: [n17, n18], section: beams4}
    beam4b: {nodes: [n18, n19], section: beams4}
    beam4c: {nodes: [n19, n20], section: beams4}
    column5a: {nodes: [n17, n21], section: columns5}
    column5b: {nodes: [n18, n22], section: columns5}
    column5c: {nodes: [n19, n23], section: columns5}
    column5d: {nodes: [n20, n24], section: columns5}
    beam5a: {nodes: [n21, n22], section: beams5}
    beam5b: {nodes: [n22, n23], section: beams5}
    beam5c: {nodes: [n23, n24], section: beams5}
    column6a: {nodes: [n21, n25], section: columns6}
    column6b: {nodes: [n22, n26], section: columns6}
    column6c: {nodes: [n23, n27], section: columns6}
    column6d: {nodes: [n24, n28], section: columns6}
    beam6a: {nodes: [n25, n26], section: beams6}
    beam6b: {nodes: [n26, n27], section: beams6}
    beam6c: {nodes: [n27, n28], section: beams6}
    column7a: {nodes: [n25, n29], section: columns7}
    column7b: {nodes: [n26, n30], section: columns7}
    column7c: {nodes: [n27, n31], section: columns7}
    column7d: {nodes: [n28, n32], section: columns7}
    beam7a: {nodes: [n29, n30], section: beams7}
    beam7b: {nodes: [n30, n31], section: beams7}
    beam7c: {nodes: [n31, n32], section: beams7}
    column8a: {nodes: [n29, n33], section: columns8}
    column8b: {nodes: [n30, n34], section: columns8}
    column8c: {nodes: [n31, n35], section: columns8}
    column8d: {nodes: [n32, n36], section: columns8}
    beam8a: {nodes: [n33, n34], section: beams8}
    beam8b: {nodes: [n34, n35], section: beams8}
    beam8c: {nodes: [n35, n36], section: beams8}
  supports: {n1: fixed, n2: fixed, n3: fixed, n4: fixed}   # assumed
  loads:
    n5: {x: P1}
    n9: {x: P2}
    n13: {x: P3}
    n17: {x: P4}
    n21: {x: P5}
    n25: {x: P6}
    n29: {x: P7}
    n33: {x: P8}
  outputs:
    sway: {node: n36, direction: x, absolute: true}
    foot_moment: {member: column1a, force: start_moment}
analyses:
  worst_case:
    type: extreme_sensitivity
    output: sway
    thresholds: 0.25 m
    grid:   # their Table 3 as printed, though the range of P3 to P8 does not fit those loads' distribution
      Ev1: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      Ev2: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      Ev3: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      Ev4: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      Ev5: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      Ev6: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      Ev7: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      Ev8: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      bv1: {lower: 0.36 m, upper: 0.45 m, points: 10}
      bv2: {lower: 0.36 m, upper: 0.45 m, points: 10}
      bv3: {lower: 0.36 m, upper: 0.45 m, points: 10}
      bv4: {lower: 0.36 m, upper: 0.45 m, points: 10}
      bv5: {lower: 0.36 m, upper: 0.45 m, points: 10}
      bv6: {lower: 0.36 m, upper: 0.45 m, points: 10}
      bv7: {lower: 0.36 m, upper: 0.45 m, points: 10}
      bv8: {lower: 0.36 m, upper: 0.45 m, points: 10}
      Eh1: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      Eh2: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      Eh3: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      Eh4: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      Eh5: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      Eh6: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      Eh7: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      Eh8: {lower: 24.4 GPa, upper: 37 GPa, points: 10, spacing: log}
      bh1: {lower: 0.17 m, upper: 0.23 m, points: 10}
      bh2: {lower: 0.17 m, upper: 0.23 m, points: 10}
      bh3: {lower: 0.17 m, upper: 0.23 m, points: 10}
      bh4: {lower: 0.17 m, upper: 0.23 m, points: 10}
      bh5: {lower: 0.17 m, upper: 0.23 m, points: 10}
      bh6: {lower: 0.17 m, upper: 0.23 m, points: 10}
      bh7: {lower: 0.17 m, upper: 0.23 m, points: 10}
      bh8: {lower: 0.17 m, upper: 0.23 m, points: 10}
      P1: {lower: -4.8 kN, upper: 15.9 kN, points: 50}
      P2: {lower: -2.3 kN, upper: 21.8 kN, points: 50}
      P3: {lower: -2.18 kN, upper: 21.8 kN, points: 50}
      P4: {lower: -2.18 kN, upper: 21.8 kN, points: 50}
      P5: {lower: -2.18 kN, upper: 21.8 kN, points: 50}
      P6: {lower: -2.18 kN, upper: 21.8 kN, points: 50}
      P7: {lower: -2.18 kN, upper: 21.8 kN, points: 50}
      P8: {lower: -2.18 kN, upper: 21.8 kN, points: 50}
  variance: {type: sobol, output: sway, samples: 4096}
