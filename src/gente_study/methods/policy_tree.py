"""EconML's doubly robust policy tree."""

import numpy as np
from econml.policy import DRPolicyTree

from gente_study.designs.sample import Sample


def policy_tree(sample: Sample) -> dict[str, np.ndarray]:
    """At its defaults and a depth of 2. It takes no cost, so that is taken off the outcomes."""
    train, tree = sample.train, DRPolicyTree(max_depth=2, random_state=sample.seed)
    net = train.y - sample.question["cost"] * (train.d > 0)
    tree.fit(net, train.d, X=train.x, sample_weight=train.sample_weight, groups=train.groups)
    return {"tree_assigned": tree.predict(sample.test.x)}
