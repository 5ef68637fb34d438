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
