"""Estimates, intervals and tests from cross-fitted nuisance estimates. It knows no learner.

| Estimand                                   | Module           |
| ATE, ATT, ATC and overlap-weighted ATE     | aipw             |
| Each arm's mean potential outcome          | aipw             |
| The ratio of two arms' means               | ratio_of_means   |
| LATE                                       | late             |
| Average slope in a dose                    | average_slope    |
| Dose-response curve                        | dose_response    |
| Potential outcomes' distribution functions | distributions    |
| QTE, and changes in other functionals      | qte, functionals |
| GATES and the TOC curve                    | gates            |
| Best linear projection of the CATE         | projection       |
| Whether groups have the same effect        | same_for_groups  |
| R-score of predicted CATEs on new rows     | r_score          |

`balancing` and `sites` correct the inverse weights of all of them.
`scores` turns any average's scores into a statistic, and `estimates` gives that its interval.
"""
