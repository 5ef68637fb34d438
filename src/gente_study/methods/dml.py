"""DML-XGB: EconML's causal forest on cross-fitted XGBoost and random-forest residuals."""

from functools import cache

import numpy as np
import sklearn
from econml.dml import CausalForestDML
from econml.grf._base_grftree import GRFTree
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier
from xgboost import XGBRegressor

from gente_study.designs.sample import Sample
from gente_study.methods.shared import shared

# A forest clones each tree from a template. scikit-learn then inspects the constructor five times
# and copies every setting, which is a third of a small fit's time.
for _tree in (GRFTree, DecisionTreeClassifier):
    _tree._get_param_names = staticmethod(cache(_tree._get_param_names))  # noqa: SLF001
GRFTree.__sklearn_clone__ = lambda tree: GRFTree(**tree.get_params(deep=False))


def _probabilities(x: np.ndarray, d: np.ndarray, new: np.ndarray, seed: int) -> np.ndarray:
    forest = RandomForestClassifier(200, min_samples_leaf=5, random_state=seed, n_jobs=1)
    return forest.fit(x, d).predict_proba(new)


class _TreatmentForest(ClassifierMixin, BaseEstimator):
    """Defers the forest until its predictions are asked for, so that they can be shared."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def fit(self, x: np.ndarray, d: np.ndarray) -> "_TreatmentForest":
        self.x_, self.d_, self.classes_ = x, d, np.unique(d)
        return self

    def predict_proba(self, x: np.ndarray) -> np.ndarray:
        return shared(_probabilities, self.x_, self.d_, x, self.seed)

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(x).argmax(axis=1)]


def dml_xgb(sample: Sample, depth: int = 4, leaf: int = 5) -> np.ndarray:
    """`depth` is that of the outcome's trees, and `leaf` the causal forest's least leaf."""
    outcome_model = XGBRegressor(
        n_estimators=300,
        max_depth=depth,
        learning_rate=0.05,
        subsample=0.8,
        colsample_bytree=0.8,
        random_state=sample.seed,
        n_jobs=1,
    )
    model = CausalForestDML(
        model_y=outcome_model,
        model_t=_TreatmentForest(sample.seed),
        discrete_treatment=True,
        n_estimators=500,
        min_samples_leaf=leaf,
        drate=False,  # the average effect is not used, and costs a pass over every tree
        random_state=sample.seed,
        n_jobs=1,
    )
    with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
        model.fit(sample.train.y, sample.train.d, X=sample.train.x, inference=None)
        return model.effect(sample.test.x)
