"""The training rows as a document. A pickle keeps them, and a model's file does not."""

import pandas as pd

from gente._estimators.distributions import Distributions, Learnt
from gente._estimators.fits import AdaptiveFit, Fit
from gente._estimators.population import Population
from gente._estimators.stored.container import Document
from gente._inference.crossfit import CrossFit
from gente._inference.sampling import Sampling
from gente._learners.adaptive.distribution import HeldOutLaws


def _write_learnt(learnt: Learnt) -> Document:
    return {
        "curves": learnt.laws.curves if learnt.laws else None,
        "centre": learnt.laws.centre if learnt.laws else None,
        "covariates": learnt.x,
        "effect_variance": learnt.effect_variance,
        "seed": learnt.seed,
    }


def _read_distributions(stored: Document, rows: CrossFit, fit: AdaptiveFit) -> Distributions:
    own = fit.law.distribution
    laws = HeldOutLaws(stored["curves"], stored["centre"], own.support) if own else None
    learnt = Learnt(laws, stored["covariates"], stored["effect_variance"], stored["seed"])
    return Distributions(rows, lambda: learnt, fit.arms.treated, fit.reach)


def write_rows(fit: Fit) -> Document | None:
    if not isinstance(fit, AdaptiveFit) or fit.population is None:
        return None
    rows, distributions = fit.population.rows, fit.population.distributions
    return {
        "index": fit.population.used.index,
        "used": fit.population.used.to_numpy(),
        "outcome": rows.y,
        "arm": rows.d,
        "fold": rows.fold,
        "propensity": rows.propensity,
        "known": rows.known,
        "means": rows.means,
        "weight": rows.sampling.weight,
        "cluster": rows.sampling.cluster,
        "ranks": fit.population.ranks,
        "learnt": _write_learnt(distributions.learnt) if distributions else None,
        "notices": fit.notices,
    }


def read_rows(stored: Document | None, fit: Fit) -> None:
    if stored is None or not isinstance(fit, AdaptiveFit):
        return
    rows = CrossFit(
        y=stored["outcome"],
        d=stored["arm"],
        fold=stored["fold"],
        propensity=stored["propensity"],
        means=stored["means"],
        sampling=Sampling(stored["weight"], stored["cluster"]),
        known=stored["known"],
    )
    used = pd.Series(stored["used"], stored["index"])
    distributions = _read_distributions(stored["learnt"], rows, fit) if stored["learnt"] else None
    fit.population = Population(
        used, rows, lambda: stored["ranks"], fit.arms.treated, fit.reach, distributions
    )
    fit.population.no_effect_p_value = fit.saved_p_value
    fit.notices = stored["notices"]
