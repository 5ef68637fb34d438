"""The stored form of a treatment rule."""

from gente._base.schema import INLINE, LIMIT, TUPLE, Schema, Variants, one_of, record
from gente._policy.rules import Branch, Leaf, Rule, Split, Threshold
from gente._policy.terms import Terms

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
