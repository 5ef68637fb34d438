# Every table and figure at a small size, and one cell of Table 1 at its full size.
replications: 3
grid:
  n: [200]
  p: [2]
studies:
  full_size_cell:
    methods: [grf, dml_xgb, ganite, gente]
    cells:
      - {effect: [linear], assignment: [linear_logit], noise: [gaussian], n: [200], p: [2]}
    replications: 100
  error_laws:
    cells:
      - {effect: [linear], noise: [gaussian, skewed]}
  assignment:
    cells:
      - {effect: [nonlinear_interaction], assignment: [rct, trigonometric], n: [500], p: [20]}
  snr:
    cells:
      - {effect: [nonlinear_interaction], noise: [snr_0.1, snr_3], n: [500], p: [20]}
  distributions:
    cells:
      - {}
  audit:
    cells_of: [equal_budgets]
  equal_budgets:
    cells:
      - {effect: [linear]}
  trained_ganite:
    cells:
      - {effect: [linear]}
  appendix_peers:
    methods: [dml_xgb, constant]
    cells_of: [snr]
    replications: 1
  ablations:
    methods: [gente_fresh_seeds, gente_one_member]
    cells:
      - {effect: [linear], n: [200]}
    designs: {quantile_heterogeneity: 0}
  rates:
    designs: [more_dimensions]
    methods: [gente_default]
    n: [100, 200]
    replications: 1
  tuned:
    methods: [gente_tuned, grf_tuned]
    replications: 1
    cells:
      - {effect: [linear]}
  adaptive:
    cells_of: [benchmarks]
  literature:
    designs: [rules]
    replications: 1
  applied:
    designs: [weak_modifiers]
    n: [400]
    replications: 1
  datasets:
    designs: {ihdp: 1, acic: 0}
    methods: [adaptive, grf]
  random_studies:
    designs: {random_study: 3, weak_instrument: 1, varying_scale: 0,
              missing_outcomes: 1, censored_times: 1, instrumented_quantity: 0}
    n: [300]
  intervals_of_gente:
    designs: {two_arms: 1}
    n: [300]
  untidy_files:
    designs: {untidy_file: 2}
    n: [300]
  conditional_qte:
    designs: {lognormal: 0, spread: 0, split: 1, spending: 0}
  calibration:
    designs: {pensions: 1}
    n: [300]
  arms_and_instrument:
    designs: {three_arms: 1, instrument: 1}
    n: [300]
  curved_dose:
    designs: {curved_dose: 1}
    n: [300]
  survival:
    designs: [cui_2]
    n: [300]
    replications: 1
  policy:
    designs: {policy_thresholds: 1, policy_smooth: 0, policy_arms: 0, policy_sites: 0,
              policy_uplift: 0, policy_null: 1, policy_null_clusters: 0, policy_break_even: 0}
    n: [300]
  policy_peer:
    designs: {policy_thresholds: 1, policy_smooth: 0, policy_arms: 0, policy_sites: 0,
              policy_uplift: 0}
    n: [300]
stars:
  seeds: 2
  rounding_refits: 2
