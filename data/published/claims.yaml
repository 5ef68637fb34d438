# Figures stated in the paper's text. They are compared against, and used for nothing else.
lowest_in_cells: 30
gain_range_percent: [5.4, 93.5]
nonlinear_gain_range_percent: [65, 94]
behind_at_p8: [5, 3] # in all, and in the nonlinear interaction design
joint_gain_percent: 50
quadrature_gap_percent: 1
direct_ahead_in_cells: {gaussian: 7, t3: 7, skewed: 5, mixture: 1}
stars:
  smallest_class: 40
  luminosity_modes: 2
  median_temperature: 5776
  in_uninformative_colour: 232
  in_one_sided_class: 120
  full:
    logistic: {outside_overlap: 120}
    gente: {minimum: 0.06, median: 749}
    grf: {median: -76000}
  radius:
    logistic: {outside_overlap: 0}
    gente: {minimum: 0.70, maximum: 210000, decades: 5.5}
    grf: {minimum: 32000, maximum: 150000, decades: 0.66}
# Statements that a replication cannot test, or that this one does not.
untested:
  - place: §3.1
    claim: Propositions 1 and 2 hold
    reason: They are theorems of other papers, about idealised estimators. The study of rates tests only what this paper infers from them
  - place: §2, §3
    claim: The CATE is identified, and is the integral of the conditional quantile effects
    reason: These are mathematical statements, and need no simulation
  - place: §3, §6
    claim: The covariate network learns a low-dimensional summary of the covariates
    reason: The paper gives no measure of that. The study of rates tests its consequence, that irrelevant covariates cost little
  - place: §3.2
    claim: Supplying the propensity score mitigates regularisation-induced confounding
    reason: The ablations measure the error, and cannot say by which mechanism it changes
  - place: §4.1
    claim: Neural networks can recover latent quantities that are interpretable and generalisable
    reason: The statement is too general for any one study
  - place: §4.1
    claim: All methods are run at their packages' defaults
    reason: This concerns the code. The published DML-XGB has settings of its own, which the manual lists
  - place: §5
    claim: For stars, there is no interference and no unmeasured confounding
    reason: These are assumptions, which no data can settle
  - place: §6
    claim: The generator has a Bayesian interpretation
    reason: This is an interpretation, and predicts no number
  - place: §6
    claim: The model offers a test of conditional independence
    reason: The paper proposes this as future work, and gives no test
