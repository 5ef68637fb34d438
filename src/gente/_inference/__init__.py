"""Scores, variances and intervals, from cross-fitted nuisance estimates. It knows no learner.

`aipw` makes the scores of an average, and `distributions` those of a distribution function.
`balancing` and `sites` correct their inverse weights. `scores` turns any average's scores into a
statistic, and `estimates` gives that its interval.
"""
