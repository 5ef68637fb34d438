"""The stored form of a treatment rule, and of the levels that it recommends."""

from gente._base.schema import INLINE, TUPLE, Document, Schema, Variants, one_of, record
from gente._inference.policy_rules import Branch, Leaf, Rule, Split, Threshold
from gente._inference.policy_terms import Terms
from gente._kinds.fit import DiscreteFit, Fit
from gente._storage.schema import LIMIT

_DECISIONS: Variants = {}
_DECISION: Schema = one_of("form", _DECISIONS)
_SPLIT = record(
    Split,
    covariate="covariate",
    cut=("cut", LIMIT),
    missing_left="missing_left",
    categories=("categories", TUPLE),
    values=("values", TUPLE),
)
_THRESHOLD = record(Threshold, gain=("gain", LIMIT), tolerance="tolerance", tied_share="tied_share")
_BRANCH = record(
    Branch, split=(INLINE, _SPLIT), left=("left", _DECISION), right=("right", _DECISION)
)
_DECISIONS["threshold"] = Threshold, _THRESHOLD
_DECISIONS["leaf"] = Leaf, record(Leaf, arm="arm", share="share")
_DECISIONS["branch"] = Branch, _BRANCH
_TERMS = record(
    Terms, cost="cost", budget="budget", depth="depth", lower_is_better="lower_is_better"
)
RULE = record(Rule, terms=(INLINE, _TERMS), decision=("decision", _DECISION))


def write_levels(fit: Fit) -> Document:
    return {"written_arms": fit.arms.written} if isinstance(fit, DiscreteFit) else {}


def read_levels(fit: Fit, document: Document) -> None:
    """Earlier releases stored the levels as text alone."""
    if isinstance(fit, DiscreteFit) and "written_arms" in document:
        fit.arms.written = document["written_arms"]
