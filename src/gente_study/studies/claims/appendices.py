"""The claims about assignment mechanisms, signal-to-noise ratios and error distributions."""

from collections.abc import Iterator

import numpy as np
import scipy  # loads its slow parts only when they are used

from gente_study.designs.cell import split_noise
from gente_study.exhibits import names
from gente_study.exhibits.layout import general, percent
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import errors, paired, published_claims
from gente_study.studies.claims.judging import (
    Claim,
    bootstrap_se,
    count_claim,
    for_every,
    of_parts,
    span,
    word,
)
from gente_study.studies.verdict import published_records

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
