"""A treatment rule in words: whom it treats, and what it gains."""

from collections.abc import Iterator
from typing import Any

from gente._base.blocks import Block, Line, Points, Table, cells, sign, with_interval
from gente._base.display import joined, percent, short
from gente._base.schema import Document
from gente._sections.study import Analysis
from gente._sections.words import Words

_CLAIMS = {
    1: "and does better than",
    0: "but these data do not show that it does better than",
    -1: "but it does worse than",
}


def _against(policy: Document, what: str) -> list[Any]:
    return [row for row in policy["value"].itertuples() if row.against == what]


def _is_the_rule(row: Any) -> bool:
    return bool(row.estimate == 0 and row.se == 0)


def _treated(policy: Document, words: Words) -> str:
    _, *treated = policy["shares"].itertuples()
    if len(treated) == 1 and treated[0].share:
        return f"treats {percent(treated[0].share)} of the rows"
    each = [f"{words.arm(str(one.arm))} to {percent(one.share)}" for one in treated if one.share]
    return f"gives {joined(each)} of the rows" if each else "treats nobody"


def gain_line(analysis: Analysis, words: Words) -> Line:
    """The rule's place in the answer. It is worth having only if it beats a random pick."""
    policy = analysis.summary["policy"]
    (gain,), rule = _against(policy, "nobody"), f"The rule below {_treated(policy, words)}"
    if _is_the_rule(gain):
        return Line(f"{rule}.", "So it neither gains nor loses.")
    if analysis.is_void or not gain.supported:
        return Line(f"{rule}, but these data cannot measure what it gains.")
    direction = "fall" if policy["lower_is_better"] else "rise"
    cost = ", less the cost" if policy["cost"] else ""
    rest = (
        f"Against treating nobody, its gain, the {direction} in {words.outcome}{cost}, is "
        f"{with_interval(gain, words.unit)} per row, counting treated and untreated rows alike."
    )
    (random,) = _against(policy, "random")
    if _is_the_rule(random) or not random.supported or not analysis.study.fit.encoder.columns:
        return Line(f"{rule}, {_CLAIMS[sign(gain)]} treating nobody.", rest)
    return Line(
        f"{rule}, {_CLAIMS[sign(random)]} picking as many rows at random.",
        f"It gains {with_interval(random, words.unit)} per row over such a pick. {rest}",
    )


def _terms(policy: Document, words: Words) -> str:
    aim = f"{'lowest' if policy['lower_is_better'] else 'highest'} mean of {words.outcome}"
    amount = short(policy["cost"] * (100 if words.is_yes_or_no else 1), 6) + words.unit
    cost = f"counts a cost of {amount} for each treated row, in the same units"
    terms = [cost if policy["cost"] else "counts no cost of treatment"]
    if policy["budget"] is not None:
        terms.append(f"may treat at most {short(100 * policy['budget'], 4)}% of the rows")
    return f"The rule aims at the {aim}. It {joined(terms)}."


def _to_everybody(rows: list[Any], policy: Document, words: Words) -> str:
    if len(policy["shares"]) == 2:
        return "Treating everybody"
    return f"Giving everybody {joined([words.arm(row.arm) for row in rows], 'or')}"


def _alternative(row: Any, policy: Document, words: Words) -> str:
    if row.against == "everybody":
        is_over = policy["budget"] is not None and policy["budget"] < 1
        return _to_everybody([row], policy, words) + " (over budget)" * is_over
    if row.against == "nobody":
        return "Treating nobody"
    if len(policy["shares"]) == 2:
        return "Treating as many rows, picked at random"
    return "Giving each treatment to as many rows as the rule does, picked at random"


def _comparisons(policy: Document, words: Words) -> Iterator[Line]:
    if better := [row for row in _against(policy, "everybody") if sign(row) < 0]:
        is_over = policy["budget"] is not None and policy["budget"] < 1
        but = ", but the budget does not allow it" if is_over else ""
        yield Line(rest=f"{_to_everybody(better, policy, words)} would gain more{but}.")


def _budgets(policy: Document, words: Words) -> Block:
    """Once the budget is no longer spent in full, a larger one would repeat the same line."""
    table = policy["gain_by_budget"].drop_duplicates(["share", "estimate"])
    title = "What another budget would gain"
    if not table.share.any():
        return Block(title, [Line(rest="Nothing: no row is predicted to gain from treatment.")])
    text = (
        "The table gives the gain over treating nobody at each budget, if the rows with the best "
        "predicted effects are treated first"
        + (
            ", each with the arm that is predicted best for it."
            if len(policy["shares"]) > 2
            else "."
        )
    )
    if policy["depth"]:
        text += (
            " That is another rule than the one above, so its gain can differ. It cannot be "
            "written as a few sentences, but the analyst can list the rows that it treats."
        )
    text += " Each gain is a separate, noisy estimate, so a small peak or dip means nothing."
    if len(table) < len(policy["gain_by_budget"]):
        text += " A larger budget than the last adds nothing: no other row is predicted to gain."
    budgets = [f"{short(100 * budget, 4)}%" for budget in table.budget]
    rows = [
        (
            budget if budget == (used := percent(row.share)) else f"{budget} ({used} used)",
            *cells(row),
        )
        for budget, row in zip(budgets, table.itertuples(), strict=True)
    ]
    header = "Budget", f"Gain per row{words.in_units}", "95% interval"
    return Block(title, [Line(rest=text), Table(header, rows)], "budgets")


def rule_blocks(analysis: Analysis, words: Words) -> Iterator[Block]:
    if not (policy := analysis.summary["policy"]):
        return
    parts: list[Line | Points | Table] = [Line(rest=_terms(policy, words)), Points(policy["rule"])]
    if "value" in policy:
        if not analysis.is_void:
            parts += _comparisons(policy, words)
        rows = [
            (_alternative(row, policy, words), *cells(row))
            for row in policy["value"].itertuples()
            if not _is_the_rule(row)
        ]
        parts.append(
            Table(
                ("Compared with", f"The rule's gain per row{words.in_units}", "95% interval"), rows
            )
        )
        parts.append(
            Line(
                rest="A positive number favours the rule, and a negative one the alternative. The "
                "rule was learnt again several times, each time without some of the rows, and "
                "measured on the rows that were left out. So these numbers estimate what a rule "
                "made in this way gains on new rows. Those other rules can differ from the one "
                "above, so the numbers need not match the average effects in the answer exactly."
            )
        )
    yield Block("Whom to treat", parts)
    if "gain_by_budget" in policy and not analysis.is_void:
        yield _budgets(policy, words)
