"""A treatment rule for a fit, and the tables of what it gains."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from gente._base.arrays import Floats, Integers
from gente._base.errors import warn
from gente._estimands.qte import qte
from gente._fits.fit import Fit
from gente._inference.distributions import DistributionPair
from gente._inference.estimates import Estimate
from gente._kinds.arms.fit import ArmsFit
from gente._kinds.requirements import for_a_rule
from gente._policy.learner import PolicyLearner, offer, predicted_effects
from gente._policy.rules import Rule
from gente._policy.sentences import rule_sentences
from gente._policy.terms import Terms
from gente._policy.value import PolicyValue
from gente._tables.causes import explanations
from gente._tables.layout import clipped, unexplained_table

_BUDGETS = np.arange(1, 11) / 10


@dataclass
class LearntPolicy:
    """A rule, with the fit that it came from. Its value is measured when it is first asked for."""

    learner: PolicyLearner
    rule: Rule

    @property
    def fit(self) -> ArmsFit:
        return self.learner.fit

    @cached_property
    def value(self) -> PolicyValue:
        return self.learner.value(self.rule)

    @cached_property
    def distributions(self) -> DistributionPair:
        return self.learner.distributions(self.value)

    def assign(self, x: Floats) -> Integers:
        effects = partial(predicted_effects, self.fit, x)
        return offer(self.rule, self.fit.encoder, x, effects).drawn()

    def recommended(self, x: Floats) -> np.ndarray:
        """For effects.csv: 0 or 1 for two arms, and else the level."""
        arms, levels = self.assign(x), self.fit.arms
        return arms if len(levels) == 2 else np.array(levels, dtype=object)[arms]


def learn_policy(fit: Fit, terms: Terms) -> LearntPolicy:
    learner = PolicyLearner(for_a_rule(fit))
    return LearntPolicy(learner, learner.rule(terms))


def stored_policy(fit: Fit, rule: Rule) -> LearntPolicy:
    return LearntPolicy(PolicyLearner(for_a_rule(fit)), rule)


def sentences(policy: LearntPolicy) -> list[str]:
    return rule_sentences(policy.rule, policy.fit)


def share_table(policy: LearntPolicy) -> pd.DataFrame:
    """The share of the population that the rule gives each level."""
    sampling, probabilities = (
        policy.fit.training_rows().sampling,
        policy.learner.probabilities(policy.rule),
    )
    return pd.DataFrame({"arm": list(policy.fit.arms), "share": sampling.mean(probabilities.T)})


def _gains(estimates: list[Estimate], alpha: float, **keys: object) -> pd.DataFrame:
    for explanation in explanations(estimates, "The interval of the rule's gain"):
        warn(explanation)
    return pd.concat([pd.DataFrame(keys), unexplained_table(estimates, alpha)], axis=1)


def value_table(policy: LearntPolicy, alpha: float) -> pd.DataFrame:
    """The rule's net gain over treating nobody, everybody, and the same shares at random."""
    arms = policy.fit.arms
    estimates = [policy.value.gain(against) for against in (*range(len(arms)), None)]
    against = ["nobody", *["everybody"] * (len(arms) - 1), "random"]
    return _gains(estimates, alpha, against=against, arm=[*arms, None])


def budget_table(policy: LearntPolicy, alpha: float) -> pd.DataFrame:
    """The net gain over treating nobody at each budget, of the rule that ranks the rows."""
    terms, learner = policy.rule.terms._replace(depth=None), policy.learner
    budgets = np.union1d(_BUDGETS, [terms.budget] if terms.budget else [])
    values = [learner.value(learner.rule(terms._replace(budget=one))) for one in budgets]
    shares = [float(one.rows.sampling.mean(1 - one.final[0])) for one in values]
    return _gains([one.gain() for one in values], alpha, budget=budgets, share=shares)


def quantile_table(policy: LearntPolicy, q: Floats, alpha: float) -> pd.DataFrame:
    """The outcome's quantiles under the rule, less those if nobody is treated."""
    found = qte(policy.distributions, q, alpha)
    if not policy.value.final[1:].any():  # the rule treats nobody
        found = dict.fromkeys(found, np.zeros(len(q)))
    table = pd.DataFrame({"q": q} | found).assign(
        supported=policy.value.supports_quantiles & ~np.isnan(found["estimate"])
    )
    return clipped(table, -policy.fit.largest_effect, policy.fit.largest_effect)
