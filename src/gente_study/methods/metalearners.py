"""Two simple peers: a ridge R-learner (Nie and Wager, 2021), and a T-learner of boosted trees."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.model_selection import KFold, cross_val_predict

from gente_study.designs.sample import Sample

_PENALTIES = np.logspace(-2, 5, 29)
_FREE = 1000.0  # a column this much larger than the others is as good as unpenalised


def _standardised(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Indicators keep their own scale, so that a rare level is shrunk more than a common one."""
    x = sample.train.x
    is_indicator = np.all((x == x.min(0)) | (x == x.max(0)), axis=0)
    unit = np.where(is_indicator, 1, x.std(0))
    return (x - x.mean(0)) / unit, (sample.test.x - x.mean(0)) / unit


def ridge_r_learner(sample: Sample) -> np.ndarray:
    """Linear nuisances, cross-fitted; then a linear CATE, with a penalty set by leave-one-out."""
    (x, new), d, y = _standardised(sample), sample.train.d, sample.train.y
    folds = KFold(5, shuffle=True, random_state=sample.seed)
    mean = cross_val_predict(RidgeCV(_PENALTIES), x, y, cv=folds)
    classifier = LogisticRegression(max_iter=1000)
    propensity = cross_val_predict(classifier, x, d, cv=folds, method="predict_proba")[:, 1]
    terms, new_terms = (np.column_stack([np.full(len(one), _FREE), one]) for one in (x, new))
    final = RidgeCV(_PENALTIES, fit_intercept=False)
    return final.fit((d - propensity)[:, None] * terms, y - mean).predict(new_terms)


def boosted_t_learner(sample: Sample) -> np.ndarray:
    """Each arm's trees stop once they no longer improve on a fifth of its rows."""
    train, means = sample.train, []
    for arm in (0, 1):
        trees = HistGradientBoostingRegressor(
            max_iter=500, early_stopping=True, validation_fraction=0.2, random_state=sample.seed
        )
        trees.fit(train.x[train.d == arm], train.y[train.d == arm])
        means.append(trees.predict(sample.test.x))
    return means[1] - means[0]
