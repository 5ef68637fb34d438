"""Learn a treatment rule from a fit with arms, and learn it again without each fold."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from gente._base.arrays import Floats, Mask
from gente._data.columns import Categorical, Numeric
from gente._data.encoder import Encoder
from gente._engine.memory import remembering
from gente._engine.threads import arithmetic
from gente._fits.fit import DiscreteFit, by_chunks
from gente._inference.distributions import DistributionPair
from gente._kinds.arms.fit import ArmsFit
from gente._learners.folds import FOLDS
from gente._policy.rules import Offer, Rule, Split, Threshold, Tree, best_threshold, offer_by_tree
from gente._policy.splits import Binned, binned
from gente._policy.terms import Terms
from gente._policy.tree_learning import learn_tree
from gente._policy.value import PolicyValue, inverse_propensities


def _values(column: Numeric | Categorical, block: Floats) -> Floats:
    """Undo the encoding. A category that was not seen in training counts as the most common one."""
    has_one_indicator = isinstance(column, Categorical) and block.shape[1] == 1
    return column.decode(block.round() if has_one_indicator else block)


def predicted_effects(fit: DiscreteFit, x: Floats) -> Floats:
    """Each arm's CATE against the control, (arms, n), with zeros for the control itself."""

    def of_rows(rows: Floats) -> Floats:
        with remembering():
            effects = [fit.model.cate(rows, (0, arm)) for arm in range(1, len(fit.arms))]
        return np.array([np.zeros(len(rows)), *effects])

    return by_chunks(of_rows, x, axis=1)


def offer(rule: Rule, encoder: Encoder, x: Floats, effects: Callable[[], Floats]) -> Offer:
    """A tree does not call for the rows' predicted `effects`."""
    if isinstance(rule.decision, Threshold):
        return rule.decision.offer(rule.terms.net_gains(effects()))

    blocks = encoder.blocks()

    def goes_left(split: Split) -> Mask:
        column = encoder.columns[split.covariate]
        return split.goes_left(_values(column, x[:, blocks[column.name]]))

    return offer_by_tree(rule.decision, goes_left, len(x))


@dataclass
class PolicyLearner:
    """It keeps the predictions that rules with different terms have in common."""

    fit: ArmsFit

    @cached_property
    def _x(self) -> Floats:
        """The covariates as they were given, so that the budget holds for the user's own rows."""
        rows, encoder = self.fit.training_rows(), self.fit.encoder
        if encoder.columns:  # a fit that did not keep its covariates says so here
            self.fit.given_columns(encoder.columns[0].name)
        return rows.given_x(slice(0, encoder.width))

    @cached_property
    def _effects(self) -> Floats:
        return predicted_effects(self.fit, self._x)

    @cached_property
    def _covariates(self) -> list[Binned]:
        found, encoder = [], self.fit.encoder
        for column, block in zip(encoder.columns, encoder.blocks().values(), strict=True):
            categories = len(column.keys) if isinstance(column, Categorical) else 0
            found.append(binned(_values(column, self._x[:, block]), categories))
        return found

    def _means_without(self, fold: int) -> Floats:
        """Each arm's outcome regression at all rows, from the models that held out this fold.

        The other folds' cross-fitted estimates would not do, since those models trained on it.
        """
        rows = self.fit.training_rows()
        means = self.fit.model.out_of_fold(self._x, np.full(len(rows.fold), fold), rows.known).means
        if rows.sampling.site is None:
            return means
        # As for the whole fit, the CATEs move to the average that compares within sites.
        seen, indicators = rows.fold != fold, np.eye(len(means))[rows.assignment, 1:]
        sampling = rows.sampling.of(seen)
        within = sampling.partial_out(
            (indicators - self.fit.nuisances.cross_fit.propensities[1:].T)[seen]
        )
        weighted, residual = (
            within.T * sampling.weight,
            self.fit.nuisances.cross_fit.y - np.choose(rows.assignment, means),
        )
        gaps = np.linalg.lstsq(weighted @ indicators[seen], weighted @ residual[seen])[0]
        return means + np.append(0, gaps)[:, None]

    @cached_property
    def _fold_means(self) -> list[Floats]:
        return [self._means_without(fold) for fold in range(FOLDS)]

    def _tree(self, terms: Terms, means: Floats, seen: Mask) -> Tree:
        """From the AIPW scores of the rows `seen`."""
        rows = self.fit.nuisances.cross_fit
        sampling, d, means = rows.sampling.of(seen), rows.d[seen], means[:, seen]
        residual = sampling.partial_out(rows.y[seen] - np.choose(d, means))
        correction = np.eye(len(means))[d].T * inverse_propensities(rows)[seen] * residual
        covariates = [one.of(seen) for one in self._covariates]
        with arithmetic():
            return learn_tree(covariates, means, correction, sampling, terms)

    def rule(self, terms: Terms) -> Rule:
        """The rule from all rows. One without a budget or a depth needs no training rows."""
        if terms.depth is not None:
            everyone = np.ones(len(self._x), bool)
            return Rule(terms, self._tree(terms, self.fit.nuisances.cross_fit.means, everyone))
        if terms.budget is None:
            return Rule(terms, Threshold())
        weight = self.fit.training_rows().sampling.weight
        return Rule(terms, best_threshold(terms.net_gains(self._effects), weight, terms.budget))

    def probabilities(self, rule: Rule) -> Floats:
        """The probability that each training row gets each arm: (arms, n)."""
        found = offer(rule, self.fit.encoder, self._x, lambda: self._effects)
        return found.probabilities(len(self.fit.arms))

    def _probabilities_without(self, fold: int, terms: Terms) -> Floats:
        rows, means = self.fit.training_rows(), self._fold_means[fold]
        if terms.depth is not None:
            return self.probabilities(Rule(terms, self._tree(terms, means, rows.fold != fold)))
        gains = terms.net_gains(means)
        threshold = best_threshold(gains, rows.sampling.weight, terms.budget)
        return threshold.offer(gains).probabilities(len(means))

    def value(self, rule: Rule) -> PolicyValue:
        by_fold = [self._probabilities_without(fold, rule.terms) for fold in range(FOLDS)]
        final = self.probabilities(rule)
        return PolicyValue(self.fit.nuisances.cross_fit, rule.terms, final, by_fold)

    def distributions(self, value: PolicyValue) -> DistributionPair:
        conditional = self.fit.nuisances.conditional
        with arithmetic():
            return value.distributions(
                [partial(conditional.cdf, a) for a in range(len(self.fit.arms))]
            )
