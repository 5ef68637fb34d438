"""A treatment rule as sentences, in the user's column names, labels and units."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from gente._base.display import joined, plain
from gente._data.arms import evident_yes
from gente._data.columns import Categorical, Numeric, Time
from gente._kinds.arms.fit import ArmsFit
from gente._policy.rules import Leaf, Rule, Split, Threshold, Tree
from gente._policy.terms import Terms
from gente._readers.names import label_key

_LONGEST_DURATION = 2000  # days; a column of times with none further from zero holds no dates
Answer = tuple[Split, bool]  # a split on the way to a leaf, and whether the way goes left


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _written(value: float, column: Numeric) -> str:
    """In full, so that the sentence is the rule itself."""
    digits = f"{value:,.15g}" if abs(value) >= 10_000 else f"{value:.15g}"
    if not isinstance(column, Time) or column.extent is None:
        return digits
    moment = pd.Timestamp(value, unit="D").round("s")
    if 0 <= column.extent[0] <= column.extent[1] < 1:
        return f"{moment:%H:%M:%S}"
    if max(map(abs, column.extent)) < _LONGEST_DURATION:
        return f"{digits} days"
    are_dates = all(float(end).is_integer() for end in column.extent)
    return f"{moment:%Y-%m-%d}" if are_dates else f"{moment:%Y-%m-%d %H:%M:%S}"


def _number_condition(column: Numeric, answers: Sequence[Answer]) -> str:
    low = max((split.cut for split, left in answers if not left), default=-np.inf)
    high = min((split.cut for split, left in answers if left), default=np.inf)
    may_be_missing = all(split.missing_left == left for split, left in answers)
    if low >= high:
        return "missing"
    above, at_most = (
        ("after", "no later than") if isinstance(column, Time) else ("above", "at most")
    )
    limits = [(above, low), (at_most, high)]
    parts = [f"{word} {_written(cut, column)}" for word, cut in limits if np.isfinite(cut)]
    if not parts:
        return "not missing"
    if values := [one for split, _ in answers for one in split.values if low < one <= high]:
        parts = [_written(values[0], column)]
    return " but ".join(parts) + (" or missing" if column.had_missing and may_be_missing else "")


def _category_condition(column: Categorical, answers: Sequence[Answer]) -> str:
    kept: list[str] = []
    others: list[str] = []
    for place, label in enumerate(column.spellings):
        is_kept = all((place in split.categories) == left for split, left in answers)
        (kept if is_kept else others).append(f'"{label}"' if column.keys[place] else label)
    if len(kept) <= max(3, len(others)):
        return joined(sorted(kept), "or")
    opening, last = {1: ("not", ""), 2: ("neither", "nor")}.get(len(others), ("none of", "or"))
    return f"{opening} {joined(sorted(others), last)}"


def _conditions(fit: ArmsFit, answers: Sequence[Answer]) -> str:
    """One condition for each covariate, however often the tree asks about it."""
    parts = []
    for index in dict.fromkeys(split.covariate for split, _ in answers):
        column = fit.encoder.columns[index]
        own = [(split, left) for split, left in answers if split.covariate == index]
        if isinstance(column, Categorical):
            parts.append(f"{column.name} is {_category_condition(column, own)}")
        else:
            parts.append(f"{column.name} is {_number_condition(column, own)}")
    has_a_list = any(word in part for part in parts for word in (" or ", " nor "))
    return (", and " if has_a_list else " and ").join(parts)


def _level(fit: ArmsFit, arm: int) -> str:
    """Nothing for a treatment such as 0/1, where "treat" says it all."""
    if evident_yes(map(label_key, fit.arms)) == label_key(fit.arms.treated):
        return ""
    return f" ({fit.names.treatment} = {fit.arms[arm]})"


def _action(fit: ArmsFit, leaf: Leaf, whom: str = "") -> str:
    if leaf.arm == 0:
        return ("treat nobody" if whom else "do not treat") + _level(fit, 0)
    if leaf.share < 1:
        return f"treat {_percent(leaf.share)}{_level(fit, leaf.arm)}, chosen by lottery"
    return f"treat {whom}".strip() + _level(fit, leaf.arm)


def _tree_sentences(fit: ArmsFit, tree: Tree, answers: Sequence[Answer]) -> Iterator[str]:
    if not isinstance(tree, Leaf):
        yield from _tree_sentences(fit, tree.left, [*answers, (tree.split, True)])
        yield from _tree_sentences(fit, tree.right, [*answers, (tree.split, False)])
    elif answers:
        yield f"If {_conditions(fit, answers)}, {_action(fit, tree)}."
    else:
        action = _action(fit, tree, "everybody")
        yield f"{action[0].upper()}{action[1:]}."


def _threshold_sentences(fit: ArmsFit, threshold: Threshold, terms: Terms) -> Iterator[str]:
    if np.isinf(threshold.gain):
        yield from _tree_sentences(fit, Leaf(0), [])
        return
    side, best = ("below", "lowest") if terms.lower_is_better else ("above", "highest")
    digits = 3 if threshold.gain else 12  # a cost is repeated as it was given
    limit = plain(terms.sign * (threshold.gain + terms.cost), digits)
    if fit.model.binary_values == (0, 1) and (threshold.gain or terms.cost):
        limit += f" ({plain(100 * terms.sign * (threshold.gain + terms.cost), digits)} points)"
    why = ", which covers the cost" if terms.cost else ""
    if threshold.gain and terms.budget:
        why = f", which fills the budget of {_percent(terms.budget)}"
    effect, whom = (
        f"predicted effect on {fit.names.outcome}",
        f"Treat{_level(fit, 1)} those whose",
    )
    if len(fit.arms) > 2:
        yield f"For each row, find the treatment with the {best} {effect}."
        yield f"Give that treatment if its effect is {side} {limit}{why}."
    else:
        yield f"{whom} {effect} is {side} {limit}{why}."
    if threshold.tied_share:
        share = _percent(threshold.tied_share)
        yield f"Of those whose predicted effect equals {limit}, treat {share}, chosen by lottery."
    yield f"Do not treat the others{_level(fit, 0)}."


def rule_sentences(rule: Rule, fit: ArmsFit) -> list[str]:
    if isinstance(rule.decision, Threshold):
        return list(_threshold_sentences(fit, rule.decision, rule.terms))
    return list(_tree_sentences(fit, rule.decision, []))
