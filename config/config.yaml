# The paper's grid. A preset overrides this file; --configfile and --config override the preset.
# docs/running.md describes every key.
preset: paper
replications: 100
batch: 100 # replications in one job
results_dir: null # results/<preset>
reference_dir: null # results/reference
data_dir: null # else $GENTE_DATA, else data/external

grf:
  backend: auto # auto, r or econml

# A study's cells take from here every axis that they do not set.
grid:
  effect: [linear, nonlinear, interaction, nonlinear_interaction]
  assignment: [linear_logit]
  noise: [gaussian]
  n: [200, 500, 1000]
  p: [2, 4, 8]

# A function without a package is looked for in gente_study.methods.
methods:
  gente: {label: GenTE, function: "gente:gente", batched: true}
  gente_mc: {label: GenTE (MC), fit: gente, output: effect_mc}
  gente_direct: {label: GenTE (direct), function: "gente:direct", batched: true}
  gente_separate: {label: GenTE (separate), function: "separate:separate", batched: true}
  grf: {label: GRF, function: "grf:grf", stand_in: grf_econml}
  grf_econml: {function: "grf_econml:grf_econml"}
  dml_xgb: {label: DML-XGB, function: "dml:dml_xgb"}
  ganite: {label: GANITE, function: "ganite:ganite", batched: true}

  gente_fresh_seeds:
    label: GenTE, fresh seeds
    function: "gente:gente"
    batched: true
    settings: {fresh_seeds: true}
  gente_as_described:
    label: GenTE, as the text describes it
    function: "gente:gente"
    batched: true
    output: effect_mc
    settings: {first_frequency: 0, neighbours: false, final_rate: 1.0, clip: null}
  gente_separate_equal:
    label: Separate arms, equal budget
    function: "separate:separate"
    batched: true
    settings: {half: train, steps: 500, rate: 0.01}
  ganite_as_described:
    label: GANITE, fully trained
    function: "ganite_described:ganite_described"
    batched: true
  constant: {label: Constant effect, function: "baselines:constant"}
  least_squares: {label: Least-squares floor, function: "baselines:least_squares"}

  adaptive: {label: AdaptiveGenTE, function: "adaptive:adaptive", batched: true}
  adaptive_average: {label: AdaptiveGenTE, function: "adaptive:average", batched: true}
  adaptive_tested: {label: AdaptiveGenTE, function: "adaptive:tested", batched: true}
  grf_intervals: {label: GRF, function: "grf:grf_intervals", stand_in: grf_econml_intervals}
  grf_econml_intervals: {label: grf_econml, function: "grf_econml:grf_econml", settings: {intervals: true}}

studies:
  benchmarks:
    methods: [grf, dml_xgb, ganite, gente]
  separate_vs_joint:
    methods: [gente_separate, gente, gente_mc]
  error_laws:
    methods: [gente, gente_mc, gente_direct]
    cells:
      - {effect: [linear], noise: [gaussian, t3, skewed, mixture]}
  assignment:
    methods: [gente]
    cells:
      - effect: [nonlinear_interaction]
        assignment: [rct, linear_logit, nonlinear_logit, trigonometric]
        n: [500]
        p: [20]
  snr:
    methods: [gente]
    cells:
      - effect: [nonlinear_interaction]
        noise: [snr_0.1, snr_0.5, snr_1, snr_2, snr_3]
        n: [500]
        p: [20]
  distributions:
    methods: [grf, ganite, gente]
    cells:
      - {n: [500], p: [4]}

  audit:
    methods: [gente, gente_fresh_seeds, gente_as_described, gente_separate, gente_separate_equal,
              ganite, ganite_as_described, constant, least_squares]
    cells:
      - {effect: [linear], n: [200], p: [2]}
      - {n: [500], p: [4]}
  audit_p20:
    methods: [gente, constant]
    cells_of: [assignment, snr]

  adaptive:
    methods: [adaptive, gente, least_squares]
    cells_of: [benchmarks, error_laws, assignment, snr]
  intervals:
    methods: [adaptive]
    cells:
      - {n: [1000], p: [4]}
  forest_intervals:
    methods: [grf_intervals]
    times: 0.2 # × replications; the forest's variances are slow
    cells_of: [intervals]
  average_effect:
    methods: [adaptive_average]
    times: 4
    cells:
      - {effect: [linear], assignment: [linear_logit, strong_logit], n: [1000], p: [4]}
  test_size:
    methods: [adaptive_tested]
    times: 4
    cells:
      - {effect: [zero], n: [1000], p: [4]}
  test_power:
    methods: [adaptive_tested]
    cells:
      - {effect: [zero], noise: [doubled_spread], n: [1000], p: [4]}

regimes:
  samples: 20

literature:
  samples: 8 # of each design
  methods: [adaptive, grf_intervals, dml_xgb, gente]
  designs: [nie_wager_a, nie_wager_b, nie_wager_c, nie_wager_d, wager_athey_1, wager_athey_3, hahn, rules]

false_findings:
  samples: 200 # of each design; the one that only shows power gets half
  designs: [rare_events, clusters, skewed_noise, heaped_outcome, unequal_noise, unequal_weights,
            constant_effect, nie_wager_b, clustered_arms, weighted_dose, clustered_instrument]

distributions: # samples of each law
  population: {lognormal: 200, spread: 200, split: 200, spending: 200, count: 50, rating: 50}
  conditional: {lognormal: 20, spread: 20, split: 20, spending: 20}

treatments: # samples of each design
  three_arms: 100
  curved_dose: 100
  instrument: 100
  weak_instrument: 100

stars:
  url: https://raw.githubusercontent.com/YBIFoundation/Dataset/3474d607bd2bca1aa1a54cf44b99df4ce8ba2073/Stars.csv
  sha256: e26584e4be5dbec3a6aba1cca27e38ebc17df85ddc7a5c34ecd5244f92693f7e
  seeds: 50

datasets:
  methods: [adaptive, gente, grf, dml_xgb]
  files: {ihdp: 10, acic: 5}

check:
  # Recomputed whole.
  headlines:
    gente: linear-linear_logit-gaussian-n200-p2
    gente_mc: linear-linear_logit-gaussian-n200-p2
    gente_direct: linear-linear_logit-mixture-n200-p4
    gente_separate: linear-linear_logit-gaussian-n200-p2
    grf: linear-linear_logit-gaussian-n200-p2
    dml_xgb: linear-linear_logit-gaussian-n200-p2
    ganite: linear-linear_logit-gaussian-n200-p2
    adaptive: linear-linear_logit-gaussian-n200-p2
  # Of each method's other cells, this many are drawn, and this many replications of each refitted.
  sampled_cells: 2
  sampled_replications: 5
  # The other studies' jobs, as named under results/paper/tasks/, and how many samples of each.
  tasks:
    literature: [adaptive_0]
    false_findings: [clusters_0, nie_wager_b_0]
    population_laws: [spending_0]
    conditional_laws: [split_0]
    treatments: [three_arms_0, curved_dose_0, instrument_0]
  sampled_seeds: 2
