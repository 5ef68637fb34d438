"""Learn a policy tree from AIPW scores.

    Γᵢ(a) = μₐ(Xᵢ) + 1{Dᵢ = a} / eₐ(Xᵢ) × (Yᵢ − μₐ(Xᵢ))

The best tree for these scores is doubly robust (Athey and Wager, 2021), but many trees are within
noise of it, and it is the one that fits the noise best. So the search runs twice: on the scores,
and on the scores with their second term shrunk, which leans on the outcome regressions. The second
tree is kept unless the full scores show that the first gains clearly more.
"""

from collections.abc import Sequence

import numpy as np

from gente._base.arrays import Floats, Mask
from gente._inference.sampling import Sampling
from gente._policy.rules import Split, Tree, offer_by_tree, splits_of
from gente._policy.splits import Binned
from gente._policy.terms import Terms
from gente._policy.tree_search import best_tree

# In simulations, trees gained more with this share of the second term than with all of it.
# With none of it they missed interactions that the outcome regressions had smoothed over.
_SHRINKAGE = 0.25
_SPLIT_PENALTY = 0.1  # standard errors of the ATE: a split that gains less is not worth a sentence
# Through noise alone, the best tree of three splits leads by about three standard errors. The
# square of a clear lead is this much for each split, plus the splits' freedom: 3.9² for that tree.
_LEAD_OF_A_SPLIT = 4


def learn_tree(
    covariates: Sequence[Binned],
    means: Floats,
    correction: Floats,
    sampling: Sampling,
    terms: Terms,
) -> Tree:
    """`means` and `correction` are the two terms of the scores, each of shape (arms, n)."""
    share = sampling.weight / sampling.weight.sum()

    def standard_error(values: Floats) -> float:
        return sampling.variance(share * (values - share @ values)) ** 0.5

    def goes_left(split: Split) -> Mask:
        return covariates[split.covariate].goes_left(split)

    penalty = _SPLIT_PENALTY * min(standard_error(one - correction[0]) for one in correction[1:])
    scores, shrunk = (terms.net_gains(means + kept * correction) for kept in (1, _SHRINKAGE))
    trees = [best_tree(covariates, one, share, terms, penalty) for one in (scores, shrunk)]
    first, second = (offer_by_tree(one, goes_left, len(share)) for one in trees)
    lead = np.sum((first.probabilities(len(means)) - second.probabilities(len(means))) * scores, 0)
    freedom = [covariates[split.covariate].freedom for split in splits_of(trees[0])]
    clear = np.sqrt(_LEAD_OF_A_SPLIT * max(3, len(freedom)) + sum(freedom))
    return trees[0] if share @ lead > clear * standard_error(lead) else trees[1]
