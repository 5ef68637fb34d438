"""The training rows as a document. A pickle keeps them, and a model's file does not."""

import pandas as pd

from gente._estimators.distributions import Distributions, Learnt
from gente._estimators.fits import AdaptiveFit, Fitted
from gente._estimators.kinds.arms import ArmsFit, Comparisons
from gente._estimators.kinds.compliers import ComplierFit, Compliers
from gente._estimators.kinds.dose import DoseFit, DosePopulation
from gente._estimators.kinds.kept import Kept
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


def _write_two_arms(population: Population) -> Document:
    rows, distributions = population.rows, population.distributions
    return {
        "index": population.used.index,
        "used": population.used.to_numpy(),
        "outcome": rows.y,
        "arm": rows.d,
        "fold": rows.fold,
        "propensity": rows.propensity,
        "known": rows.known,
        "means": rows.means,
        "weight": rows.sampling.weight,
        "cluster": rows.sampling.cluster,
        "ranks": population.ranks,
        "learnt": _write_learnt(distributions.learnt) if distributions else None,
    }


def _read_two_arms(stored: Document, fit: AdaptiveFit) -> None:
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


def _write_kept(kept: Kept) -> Document:
    return {
        "index": kept.used.index,
        "used": kept.used.to_numpy(),
        "covariates": kept.x,
        "arm": kept.d,
        "treatment": kept.treatment,
        "outcome": kept.y,
        "fold": kept.fold,
        "weight": kept.sampling.weight,
        "cluster": kept.sampling.cluster,
        "chances": kept.chances,
        "seed": kept.seed,
    }


def _read_kept(stored: Document) -> Kept:
    return Kept(
        used=pd.Series(stored["used"], stored["index"]),
        x=stored["covariates"],
        d=stored["arm"],
        treatment=stored["treatment"],
        y=stored["outcome"],
        fold=stored["fold"],
        sampling=Sampling(stored["weight"], stored["cluster"]),
        chances=stored["chances"],
        seed=stored["seed"],
    )


def write_rows(fit: Fitted) -> Document | None:
    rows = fit.comparisons if isinstance(fit, ArmsFit) else getattr(fit, "population", None)
    if rows is None:
        return None
    own = _write_two_arms(rows) if isinstance(rows, Population) else _write_kept(rows.kept)
    return own | {"notices": fit.notices}


def read_rows(stored: Document | None, fit: Fitted) -> None:
    if stored is None:
        return
    fit.notices = stored["notices"]
    if isinstance(fit, ArmsFit):
        fit.comparisons = Comparisons(fit.law, fit.arms, fit.scarcity, _read_kept(stored))
    elif isinstance(fit, DoseFit):
        fit.population = DosePopulation(fit.law, fit.ranges, _read_kept(stored))
    elif isinstance(fit, ComplierFit):
        kept, arm = _read_kept(stored), fit.arms.treated
        fit.population = Compliers(fit.law.stages, fit.overlap, kept, arm, fit.reach)
    elif isinstance(fit, AdaptiveFit):
        _read_two_arms(stored, fit)
