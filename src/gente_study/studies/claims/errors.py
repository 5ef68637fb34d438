"""The claims about the tables of errors: Table 1, Table C.2, and Appendices D and E."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy  # loads its slow parts only when they are used

from gente_study.designs.cell import split_noise
from gente_study.exhibits import names
from gente_study.exhibits.layout import general, number, percent
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import (
    cell_means,
    errors,
    paired,
    published_claims,
    published_gains,
)
from gente_study.studies.claims.judging import (
    Claim,
    bootstrap_se,
    count_claim,
    for_every,
    of_parts,
    span,
    word,
)
from gente_study.studies.simulations import gains
from gente_study.studies.verdict import published_records

_RIVALS = ["grf", "dml_xgb", "ganite"]
_MAIN, _JOINT = "§4.1, Table 1", "§3.2, Table C.2"


def _best_rival(records: pd.DataFrame) -> pd.DataFrame:
    """In each cell, the errors of the benchmark with the lowest mean."""
    rivals = np.stack([errors(records, method) for method in _RIVALS])  # rival, replication, cell
    best = np.take_along_axis(rivals, rivals.mean(1).argmin(0)[None, None], axis=0)[0]
    return pd.DataFrame(best, columns=errors(records, "gente").columns)


def _lowest(records: pd.DataFrame) -> Iterator[Claim]:
    ours, best, published = errors(records, "gente"), _best_rival(records), published_claims()
    leads, claimed = ours.mean() < best.mean(), published["lowest_in_cells"]
    text = f"GenTE has the lowest error in {claimed} of 36 cells"
    yield count_claim(_MAIN, text, claimed, paired(ours, best))._replace(key="lowest")

    behind, claimed = leads[~leads].reset_index().query("p == 8"), published["behind_at_p8"]
    counts = [len(behind), (behind.effect == "nonlinear_interaction").sum()]
    text = (
        "Of the cells where GenTE does not lead, {} have p=8, {} of them with nonlinear interaction"
    )
    found = f"{counts[0]} of {(~leads).sum()} have p=8, {counts[1]} of them in that design"
    verdict = word(counts == claimed, 2 * counts[0] > (~leads).sum())
    yield Claim(_MAIN, text.format(*claimed), found, verdict, "behind")


def _gain_range(records: pd.DataFrame, text: str, claimed: list[float], rounding: float) -> Claim:
    each = np.stack([errors(records, method) for method in ("gente", *_RIVALS)])
    rows = errors(records, "gente").columns.droplevel("p").factorize()[0]
    average = np.eye(rows.max() + 1)[rows] / np.bincount(rows)

    def extremes(replications: np.ndarray) -> np.ndarray:
        means = each[:, replications].mean(1)
        by_row = 100 * (1 - means[0] / means[1:]) @ average
        return np.array([by_row.min(), by_row.max()])

    ours, se = extremes(np.arange(each.shape[1])), bootstrap_se(extremes, each.shape[1])
    table = (100 * gains(cell_means(records), _RIVALS)).reset_index().merge(published_gains())
    furthest = max(abs(table[rival] - table[f"gain_vs_{rival}"]).max() for rival in _RIVALS)
    found = (
        f"From {number(ours[0], 1)}% (SE {se[0]:.1f}) to {number(ours[1], 1)}% (SE {se[1]:.1f}); "
        f"every gain is within {furthest:.1f} points of the published one"
    )
    agrees = np.all(abs(ours - claimed) <= 2 * se + rounding)
    return Claim(_MAIN, text.format(*claimed), found, word(agrees, ours[0] > 0))


def about_table_1(records: pd.DataFrame) -> Iterator[Claim]:
    published = published_claims()
    yield from _lowest(records)
    text = "GenTE's gains over the benchmarks run from {}% to {}%"
    yield _gain_range(records, text, published["gain_range_percent"], 0.05)._replace(key="gains")

    rows = 100 * gains(cell_means(records), _RIVALS)
    text = "The reduction in error is robust to the sample size and the effect's design"
    found = f"{(rows > 0).sum().sum()} of the {rows.size} row gains are positive"
    yield Claim("§1", text, found, for_every(rows > 0), "robust")

    own = records[records.effect == "nonlinear"]
    text = "In the nonlinear design GenTE leads in all 9 cells"
    gap = paired(errors(own, "gente"), _best_rival(own))
    yield count_claim(_MAIN, text, 9, gap)._replace(key="nonlinear")
    text = "In the nonlinear design row gains run from {}% to {}%"
    claim = _gain_range(own, text, published["nonlinear_gain_range_percent"], 0.5)
    yield claim._replace(key="nonlinear_gains")

    margins = rows.mean(axis=1).groupby("effect").mean()
    text = "The margin is widest in the nonlinear design, and narrowest with nonlinear interaction"
    found = ", ".join(f"{names.pretty(name).lower()} {gain:.0f}%" for name, gain in margins.items())
    ends = margins.idxmax() == "nonlinear", margins.idxmin() == "nonlinear_interaction"
    yield Claim(_MAIN, text, f"Mean gains: {found}", of_parts(*ends), "margins")


def main_table(run: Run) -> Iterator[Claim]:
    return about_table_1(published_records(run, "benchmarks"))


def _by_p(ratios: pd.Series) -> str:
    return ", ".join(f"{span(own)} at p={p}" for p, own in ratios.groupby("p"))


def joint_estimation(run: Run) -> Iterator[Claim]:
    records, published = published_records(run, "separate_vs_joint"), published_claims()
    joint, separate = (errors(records, method) for method in ("gente", "gente_separate"))
    ahead = joint.mean() < separate.mean()
    text = "Joint estimation has a lower error than separate arms in almost every design"
    found = f"In {ahead.sum()} of {len(ahead)} cells"
    yield Claim(_JOINT, text, found, word(ahead.mean() >= 0.9, ahead.mean() > 0.5), "joint")

    def gain(rows: np.ndarray) -> np.ndarray:
        return 100 * np.mean(1 - joint.to_numpy()[rows].mean(0) / separate.to_numpy()[rows].mean(0))

    ours, se = gain(np.arange(len(joint))), bootstrap_se(gain, len(joint))
    claimed, found = published["joint_gain_percent"], f"{ours:.1f}% (SE {se:.1f})"
    text = f"Joint estimation lowers the error of separate arms by more than {claimed}% on average"
    yield Claim(_JOINT, text, found, word(ours - 2 * se > claimed, ours > 0), "joint_gain")

    larger = pd.DataFrame(
        {"error": separate.mean() / joint.mean(), "sd": separate.std() / joint.std()}
    )
    larger = larger.query("effect in ['linear', 'nonlinear'] and n >= 500")
    text = "In the additive designs with larger samples, the error falls by an order of magnitude"
    found = f"With n of 500 or more it falls by a factor of {_by_p(larger.error)}"
    yield Claim(_JOINT, text, found, for_every(larger.error >= 10), "joint_factor")
    text = "In those designs the error's SD declines in parallel"
    found = f"The separate arms' SD over the joint model's is {_by_p(larger.sd)}"
    yield Claim(_JOINT, text, found, for_every(larger.sd >= larger.error / 2))

    gap, scale = paired(errors(records, "gente_mc"), joint), joint.mean().to_numpy() / 100
    size, claimed = abs(gap.difference) / scale, published["quadrature_gap_percent"]
    found = (
        f"In {(size < claimed).sum()} of {len(size)}; the largest gap is {size.max():.1f}% "
        f"(SE {(gap.se / scale)[size.argmax()]:.1f})"
    )
    text = f"The two quadratures' errors differ by under {claimed}% in every cell"
    yield Claim(_JOINT, text, found, for_every(size < claimed))


_ERRORS = "Appendix E, Table E.3"
_LITTLE = 1.25  # a ratio of errors that still counts as a small cost


def assignment(run: Run) -> Iterator[Claim]:
    frame, place = errors(published_records(run, "assignment"), "gente"), "Appendix D, Figure D.7a"
    each = frame.to_numpy()
    first, second = np.triu_indices(each.shape[1], 1)
    gap, means = paired(each[:, first], each[:, second]), each.mean(0)
    clear, spread = np.count_nonzero(gap.sign()), means.max() / means.min() - 1
    found = (
        f"Means from {means.min():.2f} to {means.max():.2f}, {percent(spread)} apart; "
        f"{clear} of {len(first)} pairs differ clearly"
    )
    text = "The error is essentially the same under the four assignment mechanisms"
    verdict = word(spread < 0.1 or not clear, spread < 0.25)
    yield Claim(place, text, found, verdict)

    def boxes(rows: np.ndarray) -> np.ndarray:
        low, median, high, tail = np.quantile(each[rows], [0.25, 0.5, 0.75, 0.9], axis=0)
        return np.array([median, high - low, tail])

    ours = boxes(np.arange(len(each)))
    se = bootstrap_se(lambda rows: boxes(rows)[:, first] - boxes(rows)[:, second], len(each))
    unclear = (abs(ours[:, first] - ours[:, second]) <= 2 * se).all(1)
    text = "The errors have nearly the same median, interquartile range and upper tail"
    found = "Medians {}, interquartile ranges {}, 90th percentiles {}".format(*map(span, ours))
    yield Claim(place, text, found, of_parts(*unclear | (ours.max(1) < 1.1 * ours.min(1))))


def snr(run: Run) -> Iterator[Claim]:
    frame = errors(published_records(run, "snr"), "gente")
    ratios = np.array([split_noise(name)[1][0] for name in frame.columns.get_level_values("noise")])
    each, ratios = frame.to_numpy()[:, np.argsort(ratios)], np.sort(ratios)
    steps, means, sds = paired(each[:, 1:], each[:, :-1]), each.mean(0), each.std(0)
    falling = np.all(steps.sign() < 0) and np.all(np.diff(sds) < 0)
    flattening = np.all(np.diff(steps.difference / np.diff(ratios)) > 0)
    found = f"Means {', '.join(map(general, means))}; SDs {', '.join(map(general, sds))}"
    text = "As the signal-to-noise ratio rises, the error and its SD fall and then flatten"
    verdict = word(falling and flattening, means[-1] < means[0])
    yield Claim("Appendix D, Figure D.7b", text, found, verdict)


def error_distributions(run: Run) -> Iterator[Claim]:
    records = published_records(run, "error_laws")
    grid, drawn, direct = (errors(records, one) for one in ("gente", "gente_mc", "gente_direct"))
    for noise, claimed in published_claims()["direct_ahead_in_cells"].items():
        text = f"{names.pretty(noise)} errors: squared loss is ahead in {claimed} of 9 cells"
        own = grid.columns.get_level_values("noise") == noise
        yield count_claim(_ERRORS, text, claimed, paired(direct.loc[:, own], grid.loc[:, own]))

    cells = (grid.mean() / direct.mean()).rename("ratio").reset_index()
    leads = (cells.ratio < 1).groupby(cells.noise).sum()[["skewed", "mixture"]]
    text = "The quantile loss leads with a skewed arm, marginally, and clearly with a mixture"
    found = (
        f"It leads in {leads.skewed} of 9 skewed cells, and in {leads.mixture} of 9 with a mixture"
    )
    yield Claim(f"§4.1, {_ERRORS}", text, found, of_parts(*leads > 9 / 2))

    by_p, by_n = (cells.pivot_table("ratio", "noise", axis, scipy.stats.gmean) for axis in "pn")
    text = "In every block, the quantile loss does relatively better at p=2 and at smaller n"
    found = (
        f"Its error over that of squared loss is {span(by_p[2], 2)} at p=2 and {span(by_p[8], 2)} "
        f"at p=8; {span(by_n[200], 2)} at n=200 and {span(by_n[1000], 2)} at n=1000"
    )
    yield Claim(_ERRORS, text, found, of_parts(by_p[2] < by_p[8], by_n[200] < by_n[1000]))

    costs = cells.ratio[cells.noise.isin(["gaussian", "t3"])]
    text = "The quantile loss costs little where errors are symmetric with one mode"
    found = (
        f"Its error is {span(costs, 2)} times that of squared loss, and over {_LITTLE} times in "
        f"{(costs > _LITTLE).sum()} of {len(costs)} cells"
    )
    yield Claim(_ERRORS, text, found, for_every(costs <= _LITTLE))

    gaps = abs(drawn.mean() - grid.mean())
    text = "The two quadratures give indistinguishable results throughout"
    found = (
        f"The largest gap is {(gaps / grid.sem()).max():.2f} of the cell mean's Monte Carlo SE, "
        f"and the largest relative gap is {percent((gaps / grid.mean()).max())}"
    )
    yield Claim(_ERRORS, text, found, for_every(gaps < grid.sem()))
