"""The second look's verdicts: on claims that the paper tabulates, and on those that it argues."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import scipy  # loads its slow parts only when they are used

from gente_study.designs.rates import exponent
from gente_study.exhibits import names
from gente_study.exhibits.layout import percent
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import published_claims
from gente_study.studies.claims import errors
from gente_study.studies.claims.judging import (
    HOLDS,
    NO_RESULT,
    Claim,
    Look,
    for_every,
    of_parts,
    span,
    tally,
    word,
    worst,
)
from gente_study.studies.second_look import ablations, audit, peers, rates
from gente_study.studies.second_look.comparing import (
    DESCRIBED,
    FRESH,
    PEERS,
    against,
    by_cell,
    means,
    with_se,
)

_MOST = 0.75  # the share of cells in which a method must lead for its lead to count as robust
_POINTS = 0.02  # by which the largest gain may fall short of the published one
ARGUED = {
    "noise": ("§1", "The reduction in error is robust to the distribution of the noise"),
    "assignment": ("§1", "The reduction in error is robust to the assignment mechanism"),
    "tuned": ("§1", "GenTE is consistently more accurate than the benchmarks"),
    "product": ("§3, §6", "The product of ψ and φ does better than a sum or a concatenation"),
    "cosines": ("§1, §3", "The cosine embedding of the level contributes to the gains"),
    "embedding": ("§1, §3.2", "The propensity embedding helps, above all with weak overlap"),
    "rates": ("§3.1, §6", "GenTE's rate depends on the intrinsic dimension, and not on p"),
    "forests": ("§3, §6", "Added covariates cost GenTE less than they cost a forest"),
}


def trained_ganite_gain(run: Run) -> float:
    """In the row of Table 1 that has the largest published gain, with fresh seeds."""
    row = by_cell(against(audit.ganite(run), FRESH, ("ganite_as_described",)))
    return 1 - row.query("effect == 'nonlinear' and n == 1000").ratio.mean()


def _table_1(run: Run) -> Iterator[tuple[str, Look]]:
    """The same criteria again, with fresh seeds in place of the published ones."""
    records = audit.grid(run)
    fresh = records[records.method != "gente"].replace({"method": {FRESH: "gente"}})
    described = against(records, DESCRIBED, PEERS)
    trained, claimed = trained_ganite_gain(run), published_claims()["gain_range_percent"][1] / 100
    for one in errors.about_table_1(fresh):
        verdict, found = one.verdict, f"With fresh seeds: {one.found[0].lower()}{one.found[1:]}"
        if one.key == "lowest":
            found += (
                f". As the text describes it, GenTE leads in {(described.difference < 0).sum()}"
            )
        if one.key == "gains":
            verdict = worst(verdict, word(trained > claimed - _POINTS, trained > 0))
            found += f". Against a fully trained GANITE, the largest one becomes {percent(trained)}"
        yield one.key, Look(verdict, found, "audit")


def _joint_estimation(run: Run) -> Iterator[tuple[str, Look]]:
    gaps = by_cell(against(audit.separate_arms(run), "gente", ("gente_separate_equal",)))
    ahead, gain = (gaps.difference < 0).mean(), (1 - gaps.ratio).mean()
    factors = 1 / gaps.query("effect in ['linear', 'nonlinear'] and n >= 500").ratio
    verdicts = {
        "joint": (word(ahead >= 0.9, ahead > 0.5), f"joint estimation is {tally(gaps.sign)}"),
        "joint_gain": (word(gain > 0.5, gain > 0), f"the mean gain is {percent(gain)}"),
        "joint_factor": (for_every(factors >= 10), f"the factor is {span(factors, 2)}"),
    }
    for key, (verdict, found) in verdicts.items():
        yield key, Look(verdict, f"With equal budgets, {found}", "audit_baselines")


def _order(run: Run) -> Look:
    found = means(audit.ganite(run)).filter(regex="-n500-", axis=0)
    ordered = (found[FRESH] < found.grf) & (found.grf < found.ganite_as_described)
    text = (
        f"With fresh seeds and a fully trained GANITE, in {ordered.sum()} of {len(ordered)} designs"
    )
    return Look(for_every(ordered), text, "audit_baselines")


def lead_in_appendix(run: Run, study: str) -> pd.DataFrame:
    return by_cell(against(peers.in_appendix(run, study), "gente", peers.FORESTS))


def _robustness(run: Run) -> Iterator[tuple[str, Look]]:
    gaps = lead_in_appendix(run, "error_laws")
    leads = (gaps.difference < 0).groupby(gaps.noise, sort=False).agg(["sum", "size", "mean"])
    counts = ", ".join(f"{names.pretty(n)} {row['sum']:.0f}" for n, row in leads.iterrows())
    found = f"Of {leads['size'].max()} cells each, GenTE is ahead of both forests in: {counts}"
    verdict = word((leads["mean"] >= _MOST).all(), (leads["mean"] > 0.5).all())
    yield "noise", Look(verdict, found, "appendix_peers")

    gaps = lead_in_appendix(run, "assignment")
    ahead = (gaps.difference < 0).mean()
    found = (
        f"In Appendix D's {len(gaps)} cells, which have p=20, GenTE is {tally(gaps.sign)}, with "
        f"{span(gaps.ratio)} times the better forest's error"
    )
    yield "assignment", Look(word(ahead >= _MOST, ahead > 0.5), found, "appendix_peers")


def lead_when_tuned(run: Run, with_bcf: bool) -> pd.DataFrame:
    rivals = tuple(m for m in list(peers.UNTUNED)[1:] if with_bcf or m != "bcf_tuned")
    return against(peers.tuned_records(run), "gente_tuned", rivals)


def _tuned(run: Run) -> Look:
    gaps, with_bcf = lead_when_tuned(run, False), lead_when_tuned(run, True)
    found = (
        f"With all methods tuned, against the best of the paper's benchmarks GenTE is "
        f"{tally(gaps.sign)}. With BCF among them, it is {tally(with_bcf.sign)}"
    )
    return Look(
        word((gaps.difference < 0).all(), (gaps.difference < 0).mean() > 0.5), found, "tuned"
    )


def earns_its_place(records: pd.DataFrame, variants: Sequence[str]) -> Look:
    """Whether the error is clearly higher, over these records, in each variant without a part."""
    found = pd.DataFrame([ablations.overall(records, method) for method in variants])
    ratios = " and ".join(with_se(one.ratio, one.ratio_se, digits=2) for one in found.itertuples())
    return Look(of_parts(*found.sign > 0), ratios, "ablations")


def _architecture(run: Run) -> Iterator[tuple[str, Look]]:
    records = run.study("ablations")
    look = earns_its_place(
        records, ["gente_combine-combine_sum", "gente_combine-combine_concatenate"]
    )
    of_sum = ablations.changes(run).xs("gente_combine-combine_sum", level="method").ratio
    found = f"Overall they have {look.found} times the product's error. By cell, the sum has "
    yield "product", look._replace(found=f"{found}{span(of_sum, 2)} times")
    look = earns_its_place(records, ["gente_level"])
    yield "cosines", look._replace(found=f"The level itself gives {look.found} times the error")
    subsets = records, records[records.assignment == "strong_logit"]
    overall, weak = (earns_its_place(own, ["gente_no_embedding"]) for own in subsets)
    found = f"Its absence multiplies the error by {overall.found}; with weak overlap, {weak.found}"
    yield (
        "embedding",
        Look(of_parts(overall.verdict == HOLDS, weak.verdict == HOLDS), found, "ablations"),
    )


def _rates(run: Run) -> Iterator[tuple[str, Look]]:
    curves = rates.by_replication(run)
    slopes = curves.slope.xs(FRESH, level="method")
    by_p, by_dimension = (
        slopes.xs(2, level="dimension").unstack("p"),
        slopes.xs(8, level="p").unstack("dimension"),
    )
    with_p, with_dimension = (
        own[own.columns.max()] - own[own.columns.min()] for own in (by_p, by_dimension)
    )
    margin = scipy.stats.t.ppf(0.975, len(with_p) - 1)
    theory = [exponent(dimension) for dimension in by_dimension]
    found = (
        f"With the published settings and fresh seeds, the slope changes by "
        f"{span(with_p.mean(), 2)} ± {with_p.sem():.2f} as p grows, and by "
        f"{span(with_dimension.mean(), 2)} ± {with_dimension.sem():.2f} as the intrinsic dimension "
        f"grows. The slopes are {span(slopes.groupby(['dimension', 'p']).mean(), 2)}, and the "
        f"propositions' exponents are {span(theory, 2)}"
    )
    no_slower = with_p.mean() <= margin * with_p.sem()
    slower = with_dimension.mean() > margin * with_dimension.sem()
    yield "rates", Look(of_parts(no_slower, slower), found, "rates")

    errors_by_p = curves.error.xs(2, level="dimension").unstack("p")
    fewest, most = (errors_by_p[p] for p in (errors_by_p.columns.min(), errors_by_p.columns.max()))
    # The log of the factor by which noise covariates raise each method's error.
    costs, levels = np.log(most / fewest).unstack("method"), most.groupby("method").mean()
    gap, factors = costs[FRESH] - costs.grf, np.exp(costs.mean())
    found = (
        f"At the largest n, noise covariates multiply the error by {factors[FRESH]:.1f} for GenTE "
        f"as published, {factors.gente_default:.1f} at gente's defaults, and "
        f"{factors.grf:.1f} for GRF. With them, GenTE as published has "
        f"{levels[FRESH] / levels.grf:.1f} times GRF's error"
    )
    yield "forests", Look(word(gap.mean() < -margin * gap.sem(), gap.mean() < 0), found, "rates")


def looks(run: Run) -> dict[str, Look]:
    """By the claims' keys."""
    found = dict([*_table_1(run), *_joint_estimation(run), *_robustness(run)])
    return found | dict([*_architecture(run), *_rates(run)], order=_order(run), tuned=_tuned(run))


def argued() -> Iterator[Claim]:
    """The claims for which the paper shows no comparison of its own."""
    for key, (place, text) in ARGUED.items():
        yield Claim(place, text, "", NO_RESULT, key)
