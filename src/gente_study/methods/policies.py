"""Treatment rules from gente. The answer `NAME_assigned` is the arm of each held-out row."""

from gente import AdaptiveGenTE
from gente_study.designs.sample import Sample
from gente_study.methods.adaptive import Answers, fitted, limits


@fitted
def gente(model: AdaptiveGenTE, sample: Sample) -> Answers:
    """Each rule that the design asks for, with its value and its quantile effects."""
    question, answers = sample.question, Answers()
    for name, terms in question["rules"].items():
        policy = model.policy(question["cost"], **terms)
        answers[f"{name}_assigned"] = policy.assign(sample.test.x)
        tables = dict(iter(policy.value().groupby("against")))
        for against, table in tables.items():
            answers[f"{name}_{against}_shows_gain"] = (table.lower > 0).mean()
        if len(question["quantiles"]):
            tables["quantiles"] = policy.quantile_effect(question["quantiles"])
        for part, table in tables.items():
            answers |= {f"{name}_{part}": table.estimate} | limits(f"{name}_{part}", table)
    return answers
