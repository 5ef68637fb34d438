"""Correlated covariates, which make it harder to tell which of them modifies the effect."""

import numpy as np
from matplotlib.figure import Figure
from numpy.random import Generator

from gente_study.designs import assignments, effects, noises
from gente_study.designs.paper import effect_terms
from gente_study.designs.sample import Draw
from gente_study.exhibits import leaderboard, listing
from gente_study.exhibits.layout import Table
from gente_study.exhibits.run import Run

P = 8


def design(rng: Generator, n: int, correlation: float) -> Draw:
    """The paper's nonlinear design, with one correlation between every two covariates."""
    shared, own = rng.standard_normal((n, 1)), rng.standard_normal((n, P))
    x = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own
    d = rng.binomial(1, assignments.linear_logit(x))
    effect = effect_terms(effects.nonlinear, x).sum(axis=1)
    signal = x @ (0.5 * rng.standard_normal(P)) + effect * d
    return {"x": x, "d": d, "y": signal + noises.gaussian(rng, d, signal), "effect": effect}


@listing.table("Correlated covariates: errors")
def correlated(run: Run) -> Table:
    """The paper's covariates are independent. Here every two of them are correlated."""
    return leaderboard.table(run, "correlated")


@listing.figure("Correlated covariates")
def correlated_figure(run: Run) -> Figure:
    """Each method's error against the correlation."""
    return leaderboard.figure(run, "correlated")
