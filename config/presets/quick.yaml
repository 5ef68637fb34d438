# Every table and figure in a few minutes: too small to judge the paper by.
replications: 3
grid:
  n: [200]
  p: [2]
studies:
  distributions:
    cells:
      - {}
  audit:
    cells:
      - {effect: [linear]}
  audit_p20:
    cells_of: [snr]
  adaptive:
    cells_of: [benchmarks]
  intervals:
    cells:
      - {effect: [linear]}
  average_effect:
    cells:
      - {effect: [linear]}
  test_size:
    times: 1
    cells:
      - {effect: [zero]}
  test_power:
    cells:
      - {effect: [zero], noise: [doubled_spread]}
regimes:
  samples: 1
literature:
  samples: 1
  designs: [rules]
false_findings:
  samples: 2
  designs: [clusters, constant_effect]
distributions:
  population: {lognormal: 0, spread: 2, split: 0, spending: 0, count: 0, rating: 0}
  conditional: {lognormal: 0, spread: 0, split: 1, spending: 0}
treatments: {three_arms: 0, curved_dose: 1, instrument: 0, weak_instrument: 0}
stars:
  seeds: 2
datasets:
  files: {ihdp: 1, acic: 0}
