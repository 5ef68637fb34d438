"""Find the rules: add the one that gains most, move the gates, and drop what no longer pays."""

from functools import cache

import numpy as np
import scipy  # loads its slow parts only when they are used
from scipy.special import ndtri

from gente._learners.adaptive import tuning
from gente._learners.adaptive.batches import Task
from gente._learners.adaptive.rule_fit import RuleRows, Solved, least_squares, refine
from gente._learners.adaptive.rules import (
    BOTH,
    CONTRAST,
    CONTROL,
    DEPTH,
    Factor,
    Rule,
    Rules,
)
from gente._learners.folds import FOLDS

_RANKED = len(tuning.CUT_LEVELS) * tuning.SHORTLIST  # enough for a shortlist of distinct kinds


def _always(arms: int) -> list[Rule]:
    """A constant, and a constant effect of each arm but the control."""
    kinds = [BOTH, CONTRAST, *range(CONTROL + 2, CONTROL + arms)]
    return [(kind, ()) for kind in kinds[:arms]]


def _factors(j: int, column: np.ndarray) -> list[Factor]:
    """The covariate itself, and a soft and a sharp gate between its values near each quantile."""
    values = np.unique(column)
    if len(values) == 2:
        return [(j, float(values.mean()), 2 * tuning.SHARP / float(np.ptp(values)))]
    if len(values) == 1:
        return []
    below = np.quantile(column, tuning.CUT_LEVELS, method="lower")
    places = np.unique(np.searchsorted(values, below).clip(max=len(values) - 2))
    cuts = ((values[places] + values[places + 1]) / 2).tolist()
    soft = [(j, cut, tuning.SOFT) for cut in cuts[1::2]]
    return [(j, 0.0, 0.0), *soft, *((j, cut, tuning.SHARP) for cut in cuts)]


def _values(factors: list[Factor], x: np.ndarray) -> np.ndarray:
    return Rules.of([(BOTH, (factor,)) for factor in factors]).products(x)


def _scores(design: np.ndarray, residual: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A quick χ² of each factor with each parent. As in a tree, it adjusts for the parent alone."""
    pull, mass = design * residual.astype(np.float32), design**2
    total = mass.sum(1, keepdims=True) + 1e-6
    mean = mass @ values.T / total
    spread = (mass @ (values**2).T - total * mean**2).clip(0) + 1e-3 * total + 0.1
    return (pull @ values.T - pull.sum(1, keepdims=True) * mean) ** 2 / spread


class _Dictionary:
    """The factors that a rule can gain. Of many covariates, a few factors each screen the rest."""

    def __init__(self, x: np.ndarray) -> None:
        self.prices = _factor_prices(x)
        self._factors = [own for j, column in enumerate(x) if (own := _factors(j, column))]
        self._values = cache(lambda i: _values(self._factors[i], x))
        self._sizes = np.array([len(own) for own in self._factors])
        self._screens = self._sizes.sum() > 2 * tuning.SCREENED_FACTORS
        scouts = [_scouts(own) for own in self._factors] if self._screens else self._factors
        self._first = [factor for own in scouts for factor in own]
        self._first_values = _values(self._first, x)
        self._starts = np.cumsum([0, *map(len, scouts[:-1])])

    def scores(self, design: np.ndarray, residual: np.ndarray) -> tuple[list[Factor], np.ndarray]:
        """The promising factors, and their scores with these parents."""
        scores = _scores(design, residual, self._first_values)
        if not self._screens:
            return self._first, scores
        order = np.argsort(-np.maximum.reduceat(scores.max(0), self._starts), kind="stable")
        best = order[self._sizes[order].cumsum() <= tuning.SCREENED_FACTORS].tolist()
        values = np.vstack([self._values(i) for i in best])
        return [one for i in best for one in self._factors[i]], _scores(design, residual, values)


def _scouts(factors: list[Factor]) -> list[Factor]:
    """The covariate itself and two gates, which between them see a trend, a bend or a step."""
    gates = [factor for factor in factors if factor[2] == tuning.SHARP]
    return (
        factors
        if len(gates) < 3
        else [factors[0], gates[len(gates) // 5], gates[~(len(gates) // 5)]]
    )


def _factor_prices(x: np.ndarray) -> np.ndarray:
    """(p, 2): of each covariate itself, and of a gate on it. A two-valued one offers no cuts."""
    low, high = x.min(1, keepdims=True), x.max(1, keepdims=True)
    choice = tuning.FACTOR_PRICE + tuning.CHOICE_PRICE * np.log(max(1, np.sum(low < high)))
    offers_cuts = np.any((low < x) & (x < high), axis=1)
    return choice + np.outer(offers_cuts, [0, tuning.GATE_PRICE])


def _prices(rules: Rules, factor_prices: np.ndarray) -> np.ndarray:
    each = factor_prices[rules.column, (rules.slope != 0).astype(int)] * (rules.column >= 0)
    dearest = each.max(1)
    prices = dearest + tuning.DEEPER_PRICE * (each.sum(1) - dearest)
    return prices + tuning.EFFECT_PRICE * (rules.arms != BOTH)


def rule_prices(rules: Rules, x: np.ndarray) -> np.ndarray:
    """The χ² that each rule must gain: the more ways there were to pick it, the more."""
    return _prices(rules, _factor_prices(x)) * (rules.column[:, 0] >= 0)


def _flipped(factor: Factor) -> Factor:
    column, cut, slope = factor
    return column, cut, -slope


def _parents(rules: list[Rule], count: int) -> list[Rule]:
    """What a new factor may multiply: a rule, also without one factor or on a gate's other side."""
    found: list[Rule] = [(arms, ()) for arms in range(CONTROL + count)]
    for arms, factors in rules:
        found.append((arms, factors))
        found.append((BOTH if arms != BOTH else CONTRAST, factors))
        for i, factor in enumerate(factors):
            rest = factors[:i] + factors[i + 1 :]
            found += [(arms, rest), (arms, (*rest, _flipped(factor)))]
    return list(dict.fromkeys((arms, tuple(sorted(own))) for arms, own in found))


def _shortlist(fit: Solved, sample: RuleRows, dictionary: _Dictionary) -> list[Rule]:
    """The parents, and their products with the best new factors."""
    relatives = _parents(fit.rules.listed(), sample.arms)
    parents = [rule for rule in relatives if len(rule[1]) < DEPTH]
    design = Rules.of(parents).design(sample.x, sample.d) * sample.root
    offered, score = dictionary.scores(design, fit.residual)

    found, seen = relatives, set[tuple[int, int, float]]()
    flat = score.ravel()
    best = np.argpartition(-flat, min(len(flat) - 1, _RANKED))[:_RANKED]
    best = best[np.lexsort([best, -flat[best]])]
    for i, m in zip(*(part.tolist() for part in np.unravel_index(best, score.shape)), strict=True):
        (arms, factors), factor = parents[i], offered[m]
        if len(seen) == tuning.SHORTLIST:
            break
        if (kind := (i, factor[0], factor[2])) not in seen:  # one cut of a kind is enough
            seen.add(kind)
            found += [(arms, (*factors, one)) for one in dict.fromkeys([factor, _flipped(factor)])]
    return found


def _interactions(fit: Solved, sample: RuleRows) -> list[Rule]:
    """The best products of two covariates, which can matter where neither does alone."""
    found: list[Rule] = []
    pulled = sample.x * (sample.root * fit.residual).astype(np.float32)
    controls = np.count_nonzero(sample.d == 0)  # their rows come first
    control, others = (pulled[:, own] @ sample.x[:, own].T for own in np.s_[:controls, controls:])
    for arms, sums in ((BOTH, others + control), (CONTRAST, others - control)):
        score = np.triu(abs(sums))
        pair = np.unravel_index(score.argmax(), score.shape)
        found.append((arms, tuple((int(j), 0.0, 0.0) for j in pair)))
    return found


def _gains(design: np.ndarray, fit: Solved) -> np.ndarray:
    """The χ² of adding each candidate.

    It is the lesser of the usual one and the sandwich's, so that a few noisy rows earn no rule.
    """
    held, residual = fit.design.astype(np.float32), fit.residual.astype(np.float32)
    apart = design - (design @ held.T @ fit.inverse).astype(np.float32) @ held
    along = apart @ residual
    squares = np.square(apart, out=apart)
    size = squares.sum(1) + tuning.RIDGE + 1e-4 * np.einsum("kn,kn->k", design, design)
    unequal = squares @ (residual**2 / np.mean(residual**2 + 1e-30))
    return along**2 / np.maximum(size, unequal) / fit.variance


def _pruned(fit: Solved, sample: RuleRows, dictionary: _Dictionary, share: float) -> Solved:
    """Drop, one at a time, the rules that do not earn this share of their price."""
    kept = len(_always(sample.arms))
    while len(fit.design) > kept:
        earned = fit.rules.coefficient**2 / fit.inverse.diagonal() / fit.variance
        surplus = (earned - share * _prices(fit.rules, dictionary.prices))[kept:]
        if surplus.min() >= 0:
            break
        rules = fit.rules.listed()
        del rules[kept + surplus.argmin()]
        fit = least_squares(Rules.of(rules), sample)
    return fit


def _cost(fit: Solved, sample: RuleRows, dictionary: _Dictionary, share: float) -> float:
    deviance = sample.effective_size * np.log(fit.residual @ fit.residual + 1e-12)
    return float(deviance + share * _prices(fit.rules, dictionary.prices).sum())


def _grown(fit: Solved, sample: RuleRows, dictionary: _Dictionary, share: float) -> Solved:
    for _ in range(tuning.MOST_RULES):
        candidates = _shortlist(fit, sample, dictionary) + _interactions(fit, sample)
        rules = Rules.of(candidates)
        gains = _gains(rules.design(sample.x, sample.d) * sample.root, fit)
        best = candidates[np.argmax(gains - share * _prices(rules, dictionary.prices))]
        is_new = bool(best[1])  # if no rule is worth its price, a constant is the best
        larger = least_squares(Rules.of([*fit.rules.listed(), best]), sample) if is_new else fit
        steps = 3 if not is_new or any(slope for *_, slope in best[1]) else 1
        larger = _pruned(refine(larger, sample, steps), sample, dictionary, share)
        if _cost(larger, sample, dictionary, share) > _cost(fit, sample, dictionary, share) - 0.5:
            break
        fit = larger
    return fit


def rule_rows(task: Task, y: np.ndarray, fold: int, most: int) -> RuleRows:
    """At most so many of the fold's training rows."""
    rows = task.training_rows(fold, most)
    root = np.sqrt(task.weight[rows]).astype(np.float32)
    return RuleRows(task.x[rows].T.copy(), task.d[rows].astype(int), y[rows], root)


def many_slopes(task: Task, y: np.ndarray, fold: int) -> np.ndarray | None:
    """The slopes that all arms share, if the search would spend many of its rounds on them."""
    sample, p = rule_rows(task, y, fold, tuning.search_rows(task.x.shape[1])), task.x.shape[1]
    if not tuning.MANY_SLOPES <= p < sample.effective_size / 2:
        return None
    slopes: list[Rule] = [(BOTH, ((j, 0.0, 0.0),)) for j in range(p)]
    fit = least_squares(Rules.of(slopes + _always(sample.arms)), sample)
    earned = fit.rules.coefficient**2 / fit.inverse.diagonal() / fit.variance
    clear = np.count_nonzero((earned > rule_prices(fit.rules, sample.x))[:p])
    return fit.rules.coefficient[:p] if clear >= tuning.MANY_SLOPES else None


def find_rules(task: Task, y: np.ndarray, fold: int) -> Rules:
    """From the fold's training rows. The search is lenient, since one rule can lead to another."""
    sample = rule_rows(task, y, fold, tuning.search_rows(task.x.shape[1]))
    fit = least_squares(Rules.of(_always(sample.arms)), sample)
    if np.ptp(sample.x, axis=1).any():
        dictionary = _Dictionary(sample.x)
        fit = refine(_grown(fit, sample, dictionary, tuning.LENIENCE), sample, steps=6)
        fit = _pruned(fit, sample, dictionary, 1.0)
    sample = rule_rows(task, y, fold, tuning.FINAL_ROWS)
    return refine(least_squares(fit.rules, sample), sample, steps=6).rules


def pooled_residuals(x: np.ndarray, y: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """From rules that never see the treatment, fitted to the outcome's normal scores.

    A randomization test needs such residuals. `x` is in standard units.
    """
    scores = ndtri(scipy.stats.rankdata(y) / (len(y) + 1))
    scores = (scores - scores.mean()) / scores.std()
    sham = np.random.default_rng(0).permutation(len(y)) % 2  # the rules expect two arms
    effective = weight * weight.sum() / (weight @ weight)
    task = Task(x, sham, scores[:, None], fold=np.zeros(len(y), int), weight=effective, seed=0)
    return scores - find_rules(task, scores, FOLDS).means(x).mean(0)
