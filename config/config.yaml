# The paper's grid. A preset overrides this file; --configfile and --config override the preset.
# docs/running.md describes the keys.
preset: paper
replications: 100
batch: 100 # replications in one job
results_dir: null # results/<preset>
reference_dir: null # results/reference
data_dir: null # else $GENTE_DATA, else data/external

grf:
  backend: auto # r if it can be had; or r, which is then required; or econml, for a stand-in

r_packages: [] # further R packages, which are installed from conda-forge

# A study's cells take from here every axis that they do not set.
grid:
  effect: [linear, nonlinear, interaction, nonlinear_interaction]
  assignment: [linear_logit]
  noise: [gaussian]
  n: [200, 500, 1000]
  p: [2, 4, 8]

# A function without a package is looked for in gente_study.designs. In a study that has a
# first_seed, a design's seed_offset is added to it, so that designs have independent samples.
designs:
  no_heterogeneity: {function: "regimes:no_heterogeneity"}
  covariate_heterogeneity: {function: "regimes:covariate_heterogeneity"}
  quantile_heterogeneity: {function: "regimes:quantile_heterogeneity"}

  more_covariates: {function: "rates:field", settings: {dimension: 2, p: [2, 8, 16]}}
  more_dimensions: {function: "rates:field", settings: {dimension: [1, 4], p: 8}}

  nie_wager_a: {function: "literature:nie_wager_a", label: "Nie–Wager A: weak, confounded"}
  nie_wager_b: {function: "literature:nie_wager_b", label: "Nie–Wager B: a trial"}
  nie_wager_c: {function: "literature:nie_wager_c", label: "Nie–Wager C: constant, confounded"}
  nie_wager_d: {function: "literature:nie_wager_d", label: "Nie–Wager D: unrelated arms"}
  wager_athey_1: {function: "literature:wager_athey_1", label: "Wager–Athey 1: none, confounded"}
  wager_athey_3: {function: "literature:wager_athey_3", label: "Wager–Athey 3: a sharp rise"}
  hahn: {function: "literature:hahn", label: "Hahn et al.: targeted selection"}
  rules: {function: "literature:rules", label: Thresholds}

  stores: {function: "applied:stores", label: A hundred stores}
  weak_modifiers: {function: "applied:weak_modifiers", label: Forty weak modifiers}
  targeted_strong: {function: "applied:targeted_strong", label: "Targeted treatment: strong effects, little noise"}
  targeted_weak: {function: "applied:targeted_weak", label: "Targeted treatment: weak effects"}
  earnings: {function: "applied:earnings", label: Earnings with many zeros}

  random_study: &random {function: "gente_study.designs.drawn.study:random_study", n: [2000]}
  weak_instrument: {<<: *random, settings: {complication: weak_instrument}, seed_offset: 10000}
  varying_scale: {<<: *random, settings: {complication: varying_scale}, seed_offset: 20000}
  missing_outcomes: {<<: *random, settings: {complication: missing_outcomes}, seed_offset: 30000}
  censored_times: {<<: *random, settings: {complication: censored_times}, seed_offset: 40000}
  instrumented_quantity: {<<: *random, settings: {complication: instrumented_quantity}, seed_offset: 50000}
  two_arms: {<<: *random, settings: {treatment: two arms}, seed_offset: 60000}
  cui_1: {function: "survival:cui_1", label: "Cui et al. 1: lognormal times"}
  cui_2: {function: "survival:cui_2", label: "Cui et al. 2: proportional hazards", seed_offset: 10000}
  cui_3: {function: "survival:cui_3", label: "Cui et al. 3: Poisson times", seed_offset: 20000}
  cui_4: {function: "survival:cui_4", label: "Cui et al. 4: no effect for some", seed_offset: 30000}
  untidy_file: {function: "untidy:untidy_file", n: [600]}

  ihdp: {function: "semisynthetic:ihdp", label: IHDP, n: [747]}
  acic: {function: "semisynthetic:acic", label: ACIC, n: [4802]}

  pensions: {function: "semisynthetic:pensions", label: 401(k) assets, n: [9915]}
  lognormal: {function: "distributions:lognormal"}
  spread: {function: "distributions:spread", seed_offset: 10000}
  split: {function: "distributions:split", seed_offset: 20000}
  spending: {function: "distributions:spending", seed_offset: 30000}
  three_arms: {function: "treatments:three_arms", n: [1200]}
  curved_dose: {function: "treatments:curved_dose", label: A dose, n: [1200], seed_offset: 10000}
  instrument: {function: "treatments:instrument", label: An instrument, n: [2000], seed_offset: 20000}
  policy_thresholds: {function: "policies:thresholds", label: Thresholds, n: [1500]}
  policy_smooth: {function: "policies:smooth", label: "Smooth, confounded", n: [1500], seed_offset: 10000}
  policy_arms: {function: "policies:three_arms", label: "Three arms, confounded", n: [1500], seed_offset: 20000}
  policy_sites: {function: "policies:sites", label: "Sites, weights, skew", n: [1500], seed_offset: 30000}
  policy_uplift: {function: "policies:uplift", label: "Binary, weak", n: [2000], seed_offset: 40000}
  policy_null: {function: "policies:no_effect", label: No effect, n: [500], seed_offset: 50000}
  policy_null_clusters: {function: "policies:no_effect_in_clusters", label: "No effect, three arms in clusters", n: [600], seed_offset: 60000}
  policy_break_even: {function: "policies:break_even", label: The effect equals the cost, n: [500], seed_offset: 70000}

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

  gente_fresh_seeds: &fresh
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
  gente_default: {label: GenTE at gente's defaults, function: "gente:default", batched: true}
  constant: {label: Constant effect, function: "baselines:constant"}
  least_squares: {label: Least-squares floor, function: "baselines:least_squares", oracle: true}

  # GenTE with fresh seeds and one further change.
  gente_combine: {<<: *fresh, label: "GenTE", settings: {fresh_seeds: true, combine: [sum, concatenate]}}
  gente_level: {<<: *fresh, label: The level itself for the cosines, settings: {fresh_seeds: true, basis: level}}
  gente_no_embedding: {<<: *fresh, label: No propensity embedding, settings: {fresh_seeds: true, propensity_embedding: false}}
  gente_no_entropy: {<<: *fresh, label: No cross-entropy term, settings: {fresh_seeds: true, propensity_weight: 0}}
  gente_no_crossing: {<<: *fresh, label: No crossing term, settings: {fresh_seeds: true, crossing_weight: 0}}
  gente_pinball: {<<: *fresh, label: A pinball weight of 1.2, settings: {fresh_seeds: true, pinball_weight: 1.2}}
  gente_wide: {<<: *fresh, label: Hidden layers of 32, settings: {fresh_seeds: true, width: 32}}
  gente_narrow_embedding: {<<: *fresh, label: ψ and φ of 16, settings: {fresh_seeds: true, embedding_width: 16}}
  gente_decay: {<<: *fresh, label: "GenTE", settings: {fresh_seeds: true, weight_decay: [0.0001, 0]}}
  gente_one_member: {<<: *fresh, label: One member, settings: {fresh_seeds: true, members: 1}}

  # Each is tuned over four candidates, of which the first is its untuned form.
  bcf: {label: BCF, function: "bcf:bcf", requires: stochtree}
  gente_tuned: &tuned
    label: GenTE
    function: "tuning:tuned"
    batched: true
    settings:
      function: "gente:gente"
      batched: true
      grid: {weight_decay: [0.001, 0.0001], rate: [0.01, 0.003], fresh_seeds: [true]}
  grf_tuned:
    <<: *tuned
    label: GRF
    requires: grf
    settings: {function: "grf:grf", batched: false, grid: {min.node.size: [5, 1], honesty: [true, false]}}
  dml_xgb_tuned:
    <<: *tuned
    label: DML-XGB
    settings: {function: "dml:dml_xgb", batched: false, grid: {leaf: [5, 2], depth: [4, 2]}}
  ganite_tuned:
    <<: *tuned
    label: GANITE, fully trained
    settings:
      function: "ganite_described:ganite_described"
      batched: true
      grid: {iterations: [500, 125, 250, 1000]}
  bcf_tuned:
    <<: *tuned
    label: BCF
    requires: stochtree
    settings: {function: "bcf:bcf", batched: false, grid: {alpha: [0.25, 0.95], beta: [3.0, 1.0]}}

  adaptive: {label: AdaptiveGenTE, function: "adaptive:adaptive", batched: true, least_n: 60}
  grf_intervals: {label: GRF, function: "grf:grf_intervals", stand_in: grf_econml_intervals}
  grf_econml_intervals: {label: grf_econml, function: "grf_econml:grf_econml", settings: {intervals: true}}

  ridge_r_learner: {label: Ridge R-learner, function: "metalearners:ridge_r_learner"}
  boosted_t_learner: {label: Boosted T-learner, function: "metalearners:boosted_t_learner"}

  gente_quantiles: {label: GenTE, function: "gente:quantiles", batched: true}
  adaptive_quantiles: {label: AdaptiveGenTE, function: "adaptive:quantiles", batched: true, least_n: 60}
  linear_quantiles: {label: Linear quantile regression, function: "quantiles:linear"}
  forest_quantiles: {label: Quantile forest, function: "quantiles:forest"}
  adaptive_own: {label: AdaptiveGenTE, function: "adaptive:own_quantiles", batched: true, least_n: 60}
  forest_own: {label: Quantile forest, function: "quantiles:own_quantiles", settings: {trees: forest}}
  boosted_own: {label: Boosted quantile trees, function: "quantiles:own_quantiles", settings: {trees: boosted}}
  averages: {label: gente, function: "averages:gente", least_n: 60}
  gente_intervals: {label: GenTE, function: "averages:gente", settings: {paper: true}, least_n: 60}
  gente_fit: {label: gente fit, function: "command:gente_fit"}
  oracle: {label: Oracle, function: "averages:oracle", oracle: true}
  any_treatment: {label: gente, function: "adaptive:adaptive", batched: true, least_n: 60}
  grf_treatments: {label: GRF, function: "treatment_peers:grf", requires: grf}
  grf_survival: {label: Causal survival forest, function: "treatment_peers:survival_forest", requires: grf}
  boosted_dose: {label: Boosted trees, function: "treatment_peers:boosted"}
  policies: {label: gente, function: "adaptive:policies", batched: true, least_n: 60}
  policy_tree: {label: DRPolicyTree, function: "policy_tree:policy_tree"}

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
  regimes:
    designs: [no_heterogeneity, covariate_heterogeneity, quantile_heterogeneity]
    methods: [gente_quantiles]
    n: [2000]
    replications: 1
    first_seed: 7

  # The second look. Its tables take the published methods' records from the studies above.
  audit:
    methods: [gente_fresh_seeds, gente_as_described]
    cells_of: [benchmarks]
  equal_budgets:
    methods: [gente_separate_equal, constant, least_squares]
    cells:
      - {effect: [linear], n: [200], p: [2]}
      - {n: [500], p: [4]}
  trained_ganite: # in the row of Table 1 that gives the abstract's 93.5%, and in Figure B.6's cells
    methods: [ganite_as_described]
    times: 0.5
    cells:
      - {effect: [nonlinear], n: [1000]}
      - {n: [500], p: [4]}
  appendix_peers:
    methods: [grf, dml_xgb, constant]
    times: 0.3
    cells_of: [assignment, snr, error_laws]
  ablations:
    methods: [gente_fresh_seeds, gente_combine, gente_level, gente_no_embedding, gente_no_entropy,
              gente_no_crossing, gente_pinball, gente_wide, gente_narrow_embedding, gente_decay,
              gente_one_member]
    times: 0.2
    first_seed: 600000
    cells:
      - {effect: [linear], n: [500], p: [4]}
      - {effect: [nonlinear], assignment: [linear_logit, strong_logit], n: [500], p: [4]}
    designs: [quantile_heterogeneity, spread]
    n: [250] # these designs count their training rows
  rates:
    designs: [more_covariates, more_dimensions]
    methods: [grf, gente_fresh_seeds, gente_default]
    n: [250, 800, 2500, 8000]
    times: 0.05
    first_seed: 700000
  tuned:
    methods: [gente_tuned, grf_tuned, dml_xgb_tuned, ganite_tuned, bcf_tuned, bcf]
    times: 0.08
    cells:
      - {effect: [linear, nonlinear_interaction], n: [500], p: [8]}
      - {effect: [nonlinear], n: [500], p: [4]}

  adaptive:
    methods: [adaptive, least_squares]
    times: 0.4
    cells_of: [benchmarks, error_laws, assignment, snr]
  literature:
    designs: [nie_wager_a, nie_wager_b, nie_wager_c, nie_wager_d, wager_athey_1, wager_athey_3, hahn, rules]
    methods: [adaptive, grf_intervals, dml_xgb, gente, ridge_r_learner, boosted_t_learner, bcf]
    n: [2000]
    replications: 24
    first_seed: 7000
  applied:
    designs: [stores, weak_modifiers, targeted_strong, targeted_weak, earnings]
    methods: [adaptive, ridge_r_learner, boosted_t_learner]
    n: [8000]
    replications: 10
    first_seed: 8000
    batch: 5
  datasets:
    designs: {ihdp: 10, acic: 5} # each with its number of replications, which here are files
    methods: [adaptive, gente, grf, dml_xgb]
    first_seed: 1
  random_studies:
    designs: {random_study: 700, weak_instrument: 100, varying_scale: 100,
              missing_outcomes: 150, censored_times: 150, instrumented_quantity: 60}
    methods: [averages, oracle]
    first_seed: 400000
    batch: 50
  intervals_of_gente:
    designs: {two_arms: 100}
    methods: [gente_intervals, oracle]
    first_seed: 400000
    batch: 25
  untidy_files:
    designs: {untidy_file: 320}
    methods: [gente_fit]
    first_seed: 900000
    batch: 40
  conditional_qte:
    designs: {lognormal: 20, spread: 20, split: 20, spending: 20}
    methods: [adaptive_quantiles, gente_quantiles, linear_quantiles, forest_quantiles]
    n: [2000]
    first_seed: 200000
    batch: 10
  calibration:
    designs: {pensions: 4}
    methods: [adaptive_own, forest_own, boosted_own]
  arms_and_instrument:
    designs: {three_arms: 50, instrument: 50}
    methods: [any_treatment, grf_treatments]
    first_seed: 300000
    batch: 25
  curved_dose:
    designs: {curved_dose: 50}
    methods: [any_treatment, boosted_dose]
    first_seed: 300000
    batch: 25
  survival:
    designs: [cui_1, cui_2, cui_3, cui_4]
    methods: [adaptive, grf_survival]
    n: [2000]
    replications: 10
    first_seed: 800000
    batch: 5
  policy:
    designs: {policy_thresholds: 20, policy_smooth: 20, policy_arms: 20, policy_sites: 20,
              policy_uplift: 20, policy_null: 80, policy_null_clusters: 40, policy_break_even: 20}
    methods: [policies]
    first_seed: 500000
    batch: 20
  policy_peer: # on the first samples of policy; choosing its nuisance models is slow
    designs: {policy_thresholds: 10, policy_smooth: 10, policy_arms: 10, policy_sites: 10,
              policy_uplift: 10}
    methods: [policy_tree]
    first_seed: 500000
    batch: 20

stars:
  url: https://raw.githubusercontent.com/YBIFoundation/Dataset/3474d607bd2bca1aa1a54cf44b99df4ce8ba2073/Stars.csv
  sha256: e26584e4be5dbec3a6aba1cca27e38ebc17df85ddc7a5c34ecd5244f92693f7e
  steps: 3000
  seeds: 50
  rounding_refits: 20

# The files behind each design on real covariates. {} in a name is the replication's seed.
outside_data:
  ihdp:
    folder: ihdp
    files: ["ihdp_npci_{}.csv"]
    url: https://raw.githubusercontent.com/AMLab-Amsterdam/CEVAE/9081f863e24ce21bd34c8d6a41bf0edc7d1b65dd/datasets/IHDP/csv
    sha256:
      ihdp_npci_1.csv: 2bdc8b94fdf2f669b1d3d49325fd9359d88418566545003867841312a1653411
      ihdp_npci_2.csv: 36db2f3d002250bc95e5214477718c939fbe7dfe8df573c4050d8b246d314042
      ihdp_npci_3.csv: bd792ce0642468195b2c3f0cd4c521378d7d52d044f153e844d151a87e067518
      ihdp_npci_4.csv: ac04602a2f052af1211347bcaff87f7bab356a4a7f42f8c6a81edede51549006
      ihdp_npci_5.csv: 8f9b3ef4b66e8f9dd240c9851233f4fb483c73c25b6d23c6459c666edb9cd691
      ihdp_npci_6.csv: e05192794201c8a8fe1e4a88f12d3367d3d6b568eadb46365557661bff00712e
      ihdp_npci_7.csv: 246684bfc9e1258e5bdc59c3d1c13c0694a331d1f13026ff79f6c4605e6d3678
      ihdp_npci_8.csv: 6e88b890ee4ed6274b8ea4285500dd0865ab71e17010ee505f7e2a2d507c4511
      ihdp_npci_9.csv: fe959d86a37be9278ef195fbf139b2b8af1b8246b3518208cd00b295d906a98f
      ihdp_npci_10.csv: b9bce7e081f245b7689a3c2b5e4ed37162dca8cd596e0998b73ddc0ac92a4919
  acic:
    folder: acic2016
    files: [x.csv, "zymu_{}.csv"]
    url: https://raw.githubusercontent.com/BiomedSciAI/causallib/803a4d34eaf09980258b498631d6af15017528dc/causallib/datasets/data/acic_challenge_2016
    sha256:
      x.csv: 0d6387ad45d23e54b11cbf967248fb68ad5e578db80d193208b8b4c98b1ed0c1
      zymu_1.csv: 002fad96bb55d54edec08a0af46ef4f8ad69e0cfe6294ab48f351f22976a6e76
      zymu_2.csv: bc3a03bb461bb1629add09c01dfc77053cf36e8faf8e48a7645b35ddb4005d1c
      zymu_3.csv: 8090562d3fcf5a3b02ff5493592a2880b95b106e1c12e2c3a6e6c28ae8468ff6
      zymu_4.csv: 61b405c545a451b7e2ce31614150834f94aa4b27069e2755876ed6e11cfee5fd
      zymu_5.csv: e350ac76d0b8e83f45f7f04a4b76b9a32a0d53098452075617e61ce62ad0463a
  pensions:
    folder: .
    files: [sipp1991.dta]
    url: https://raw.githubusercontent.com/aahrens1/ddml/6313ba3e1b9fb595325cf0336e86d3f7434373c6/data
    sha256:
      sipp1991.dta: b4ffced51115afb69baf441f08c877f5af8a621b3df2d616bd6c172a2a9537d5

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
  # Every other method of the reference is refitted to the first sampled_seeds samples of one cell.
  # So are the designs and methods listed here. With no design listed that is every design of the
  # study, and with no method its first.
  studies:
    regimes: [gente_quantiles]
    literature: [rules, hahn]
    applied: [earnings]
    arms_and_instrument: [three_arms, instrument]
    curved_dose: [curved_dose]
  sampled_seeds: 2
  # No training amplifies another processor's rounding in these methods, so one sample must agree
  # closely.
  without_networks: [grf, grf_intervals, grf_treatments, grf_survival, dml_xgb, constant, least_squares, oracle,
                     ridge_r_learner, boosted_t_learner, boosted_dose, linear_quantiles,
                     forest_quantiles, forest_own, boosted_own, policy_tree,
                     grf_tuned, dml_xgb_tuned, bcf, bcf_tuned]
