"""One fold's mixed model: the rules as fixed effects, and random effects for all that they leave.

Rules select, so they miss what is spread thinly: many weak slopes, the levels of a large category,
or a baseline that follows the propensity score. Random effects shrink those, and drop none.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from gente._base.arrays import Floats, Integers, chunks
from gente._learners.adaptive import tuning
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.random_effects import (
    FIXED,
    Posterior,
    Regression,
    posterior,
    with_best_penalties,
    worth_their_price,
)
from gente._learners.adaptive.random_terms import RandomTerms, random_terms
from gente._learners.adaptive.rule_fit import RuleRows
from gente._learners.adaptive.rule_search import find_rules, many_slopes, rule_prices, rule_rows
from gente._learners.adaptive.rules import ARM_FACTORS, CONTROL, Rules

_CHUNK = 8192  # rows evaluated at once


class Terms(NamedTuple):
    """The random terms, followed by the rules."""

    rules: Rules
    data: Regression
    prices: Floats  # zero for a random term or a constant

    @property
    def all(self) -> Integers:
        return np.arange(len(self.prices))

    @property
    def first_penalties(self) -> Floats:
        return np.full(self.data.group.max() + 1, tuning.FIRST_PENALTY * self.data.size)

    def cost(self, fit: Posterior) -> float:
        return fit.deviance + tuning.LENIENCE * self.prices[fit.terms].sum()


def _regression(rules: Rules, group: Integers, sample: RuleRows) -> Regression:
    """A product of factors that serves several arms' terms is computed once."""
    factors = np.hstack([rules.column, rules.cut, rules.slope])
    _, first, place = np.unique(factors, axis=0, return_index=True, return_inverse=True)
    distinct, place, y = rules.take(first), place.ravel(), sample.root * sample.y
    gram, cross = np.zeros((len(group), len(group))), np.zeros(len(group))
    for arm in np.unique(sample.d):
        own_gram, own_cross = np.zeros((len(first), len(first))), np.zeros(len(first))
        for rows in chunks(np.flatnonzero(sample.d == arm), _CHUNK):
            products = (distinct.products(sample.x[:, rows]) * sample.root[rows]).astype(float)
            own_gram += products @ products.T
            own_cross += products @ y[rows]
        factor = ARM_FACTORS[rules.arms, arm]
        gram += own_gram[np.ix_(place, place)] * np.outer(factor, factor)
        cross += own_cross[place] * factor
    return Regression(gram, cross, float(y @ y), sample.effective_size, group)


def _terms(random: RandomTerms, found: Rules, sample: RuleRows) -> Terms:
    rules = Rules.of(random.rules + found.listed())
    group = np.append(random.group, np.full(len(found.arms), FIXED))
    prices = np.append(np.zeros(len(random.group)), rule_prices(found, sample.x))
    return Terms(rules, _regression(rules, group, sample), prices)


def _explanations(terms: Terms) -> list[Posterior]:
    """One fit with every rule, and one with the rules that the random effects cannot replace.

    A rule on a single covariate hides how much the slopes vary, so that is first measured without
    such rules.
    """
    data, is_single = terms.data, np.sum(terms.rules.column >= 0, axis=1) == 1
    without = np.flatnonzero(~is_single | (data.group != FIXED))
    penalties = with_best_penalties(data, without, terms.first_penalties).penalties
    needed = worth_their_price(posterior(data, terms.all, penalties), terms.prices)
    dense = with_best_penalties(data, needed, penalties)
    if len(needed) == len(terms.all):
        return [dense]
    return [dense, with_best_penalties(data, terms.all, dense.penalties)]


def _averaged(terms: Terms, fits: list[Posterior], rng: np.random.Generator) -> Rules:
    """Weigh the fits by their tempered likelihood, and draw coefficients from their mixture."""
    shares = softmax([-tuning.FIT_TEMPER * terms.cost(fit) / 2 for fit in fits])
    source = np.searchsorted(shares.cumsum(), (np.arange(tuning.DRAWS) + 0.5) / tuning.DRAWS)
    mean, draws = np.zeros(len(terms.all)), np.zeros((len(terms.all), tuning.DRAWS))
    for i, (share, fit) in enumerate(zip(shares, fits, strict=True)):
        mean[fit.terms] += share * fit.mean
        draws[np.ix_(fit.terms, source == i)] = fit.draws(np.sum(source == i), rng)
    return replace(terms.rules, coefficient=mean, errors=(draws - mean[:, None]).astype("f4"))


def _gain_over_rules(terms: Terms, fits: list[Posterior]) -> float:
    rules = np.flatnonzero(terms.data.group == FIXED)
    alone = posterior(terms.data, rules, terms.first_penalties)
    return terms.cost(alone) - min(map(terms.cost, fits))


def _separate_arms(terms: Terms) -> Rules:
    """A ridge regression within each arm, which borrows nothing from the other arms."""
    is_own_slope = (terms.data.group != FIXED) & (terms.rules.arms >= CONTROL)
    own = np.flatnonzero(is_own_slope | (terms.rules.column[:, 0] < 0))
    fit = with_best_penalties(terms.data, own, terms.first_penalties)
    return replace(terms.rules.take(own), coefficient=fit.mean)


def fit_regressions(
    task: Task, y: Floats, fold: int, log_odds: Floats, groups: Integers, separate_arms: bool
) -> list[Rules]:
    """The mixed model from the fold's training rows; and if asked for, separate arms' models."""
    extended = task._replace(x=np.column_stack([task.x, log_odds]))
    sample = rule_rows(extended, y, fold, tuning.FINAL_ROWS)
    random, rng = random_terms(sample.x[-1], groups, task.arms), np.random.default_rng(fold)
    slopes = many_slopes(task, y, fold)
    unexplained = y if slopes is None else y - task.x @ slopes
    terms = _terms(random, find_rules(task, unexplained, fold), sample)
    model = _averaged(terms, fits := _explanations(terms), rng)
    if _gain_over_rules(terms, fits) > tuning.SECOND_SEARCH:
        # The search spent its rules on what the random effects explain better.
        effects = model.take(np.flatnonzero(terms.data.group != FIXED))
        parts = chunks(np.arange(len(y)), _CHUNK)
        explained = [
            effects.coefficient @ effects.design(extended.x[i].T, task.d[i]) for i in parts
        ]
        terms = _terms(random, find_rules(extended, y - np.concatenate(explained), fold), sample)
        model = _averaged(terms, _explanations(terms), rng)
    return [model, _separate_arms(terms)] if separate_arms else [model]
