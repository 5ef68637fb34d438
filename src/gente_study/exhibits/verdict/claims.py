"""The claims in the paper's text, each computed from the records.

Methods are compared by paired differences. Within two standard errors, they are tied.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from gente_study.designs.cell import split_noise
from gente_study.exhibits import names
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import (
    Paired,
    cell_means,
    errors,
    paired,
    published_claims,
    published_gains,
)
from gente_study.exhibits.tables.audit import seed_counts
from gente_study.exhibits.tables.layout import Marked, Panel, Table, general, number, percent
from gente_study.exhibits.tables.simulations import gains
from gente_study.exhibits.tables.stars import NOT_RUN, by_fit
from gente_study.exhibits.verdict.means import compare, published_records

HOLDS, IN_PART, FAILS, UNJUDGED = "holds", "holds in part", "does not hold", "not judged"
_RIVALS = ["grf", "dml_xgb", "ganite"]
_STABLE = 0.9  # the share of fresh seeds in which a stellar restriction must pass


class Claim(NamedTuple):
    claim: str
    found: str
    verdict: str


def _word(whole: object, part: object) -> str:
    return HOLDS if whole else IN_PART if part else FAILS


def count_claim(text: str, claimed: int, gap: Paired) -> Claim:
    """That `claimed` of the differences are negative. Near ties may fall either way."""
    ahead, sign = int((gap.difference < 0).sum()), gap.sign()
    clear, ties, behind = (int((sign == s).sum()) for s in (-1, 0, 1))
    found = (
        f"{ahead} of {len(sign)}: clearly ahead in {clear}, tied in {ties}, clearly "
        f"behind in {behind}"
    )
    same_side = (2 * ahead > len(sign)) == (2 * claimed > len(sign))
    return Claim(text, found, _word(clear <= claimed <= clear + ties, same_side))


def _lowest(run: Run) -> Iterator[Claim]:
    records, claimed = published_records(run, "benchmarks"), published_claims()["lowest_in_cells"]
    rivals = np.stack([errors(records, method) for method in _RIVALS])  # rival, replication, cell
    best = np.take_along_axis(rivals, rivals.mean(1).argmin(0)[None, None], axis=0)[0]
    text = f"GenTE has the lowest error in {claimed} of 36 cells"
    yield count_claim(text, claimed, paired(errors(records, "gente"), best))


def _bootstrap(statistic: Callable[[np.ndarray], np.ndarray], count: int) -> np.ndarray:
    """A statistic's SE, resampling whole replications so that methods stay paired."""
    draws = np.random.default_rng(0).integers(count, size=(500, count))
    return np.std([statistic(rows) for rows in draws], axis=0)


def _gain_range(run: Run) -> Iterator[Claim]:
    records, claimed = (
        published_records(run, "benchmarks"),
        np.array(published_claims()["gain_range_percent"]),
    )
    each = np.stack([errors(records, method) for method in ("gente", *_RIVALS)])
    rows = errors(records, "gente").columns.droplevel("p").factorize()[0]
    average = np.eye(rows.max() + 1)[rows] / np.bincount(rows)

    def extremes(replications: np.ndarray) -> np.ndarray:
        means = each[:, replications].mean(1)
        by_row = 100 * (1 - means[0] / means[1:]) @ average
        return np.array([by_row.min(), by_row.max()])

    ours, se = extremes(np.arange(each.shape[1])), _bootstrap(extremes, each.shape[1])
    table = (100 * gains(cell_means(records), _RIVALS)).reset_index().merge(published_gains())
    furthest = max(abs(table[rival] - table[f"gain_vs_{rival}"]).max() for rival in _RIVALS)
    found = (
        f"From {number(ours[0], 1)}% (SE {se[0]:.1f}) to {number(ours[1], 1)}% (SE {se[1]:.1f}); "
        f"every gain is within {furthest:.1f} points of the published one"
    )
    text = f"Row gains run from {claimed[0]}% to {claimed[1]}%"
    yield Claim(text, found, _word(np.all(abs(ours - claimed) <= 2 * se + 0.05), ours[0] > 0))


def _joint(run: Run) -> Iterator[Claim]:
    records, claimed = (
        published_records(run, "separate_vs_joint"),
        published_claims()["joint_gain_percent"],
    )
    joint, separate = (errors(records, method).to_numpy() for method in ("gente", "gente_separate"))

    def gain(rows: np.ndarray) -> np.ndarray:
        return 100 * np.mean(1 - joint[rows].mean(0) / separate[rows].mean(0))

    ours, se = gain(np.arange(len(joint))), _bootstrap(gain, len(joint))
    text = f"Joint estimation lowers the error of separate arms by more than {claimed}% on average"
    found = f"{ours:.1f}% (SE {se:.1f}) with the published budgets; the audit has equal ones"
    yield Claim(text, found, _word(ours - 2 * se > claimed, ours > 0))


def _quadratures(run: Run) -> Iterator[Claim]:
    claimed = published_claims()["quadrature_gap_percent"]
    for study, where in {"separate_vs_joint": "main", "error_laws": "error-law"}.items():
        grid, drawn = (
            errors(published_records(run, study), method) for method in ("gente", "gente_mc")
        )
        gap, scale = paired(drawn, grid), grid.mean().to_numpy() / 100
        size, worst = abs(gap.difference) / scale, np.argmax(abs(gap.difference) / scale)
        found = (
            f"In {(size < claimed).sum()} of {len(size)}; the largest gap is {size[worst]:.1f}% "
            f"(SE {gap.se[worst] / scale[worst]:.1f})"
        )
        text = f"The two quadratures differ by under {claimed}% in every {where} cell"
        yield Claim(text, found, _word(np.all(size < claimed), np.mean(size < claimed) > 0.5))


def _direct(run: Run) -> Iterator[Claim]:
    records = published_records(run, "error_laws")
    for noise, claimed in published_claims()["direct_ahead_in_cells"].items():
        own = records[records.noise == noise]
        text = f"{names.pretty(noise)} errors: squared loss is ahead in {claimed} of 9 cells"
        yield count_claim(text, claimed, paired(errors(own, "gente_direct"), errors(own, "gente")))


def _assignment(run: Run) -> Iterator[Claim]:
    each = errors(published_records(run, "assignment"), "gente").to_numpy()
    first, second = np.triu_indices(each.shape[1], 1)
    gap, means = paired(each[:, first], each[:, second]), each.mean(0)
    clear, spread = np.count_nonzero(gap.sign()), means.max() / means.min() - 1
    found = (
        f"Means from {means.min():.2f} to {means.max():.2f}, {percent(spread)} apart; "
        f"{clear} of {len(first)} pairs differ clearly"
    )
    text = "The error is essentially the same under the four assignment mechanisms"
    yield Claim(text, found, _word(spread < 0.1 or not clear, spread < 0.25))


def _snr(run: Run) -> Iterator[Claim]:
    frame = errors(published_records(run, "snr"), "gente")
    ratios = np.array(
        [split_noise(noise)[1][0] for noise in frame.columns.get_level_values("noise")]
    )
    each, ratios = frame.to_numpy()[:, np.argsort(ratios)], np.sort(ratios)
    steps, means, sds = paired(each[:, 1:], each[:, :-1]), each.mean(0), each.std(0)
    falling = np.all(steps.sign() < 0)
    flattening = np.all(np.diff(steps.difference / np.diff(ratios)) > 0) and np.all(
        np.diff(sds) < 0
    )
    found = f"Means {', '.join(map(general, means))}; SDs {', '.join(map(general, sds))}"
    text = "As the signal-to-noise ratio rises, the error and its SD fall and then flatten"
    yield Claim(text, found, _word(falling and flattening, means[-1] < means[0]))


def _stars(run: Run) -> Iterator[Claim]:
    data = run.product("star_statistics")
    if data.empty:
        yield Claim("The stellar effects meet the law's restrictions", NOT_RUN, UNJUDGED)
        return
    fits, seeds = by_fit(data), seed_counts(run).set_index(["covariates", "statistic"])
    texts = {
        ("radius", "positive"): "Stars, radius: every GenTE effect is positive",
        ("radius", "ordered"): "Stars, radius: effects are ordered by size class",
        ("radius", "spans"): "Stars, radius: effects span several decades, with two modes",
        ("full", "positive"): "Stars, full covariates: every GenTE effect is positive",
    }
    for (covariates, test), text in texts.items():
        fit, (passed, count) = fits[covariates, "gente"], seeds.loc[covariates, test]
        detail = {
            "positive": f" (minimum {general(fit.minimum)})",
            "spans": f" ({fit.decades:.1f} decades)",
        }.get(test, "")
        found = f"{'Passes' if fit[test] else 'Fails'} at the published seed{detail}; "
        found += f"passes in {passed} of {count} fresh seeds"
        word = _word(fit[test] and passed >= _STABLE * count, fit[test] or 2 * passed > count)
        yield Claim(text, found, UNJUDGED if run.small else word)
    if ("full", "grf") in fits:
        full, radius = fits["full", "grf"], fits["radius", "grf"]
        found = (
            f"At most {general(full.maximum)} with full; at least "
            f"{general(radius.minimum)} with radius"
        )
        signs = full.maximum < 0, radius.minimum > 0
        text = (
            "Stars: GRF's effects are all negative with full covariates, all positive with radius"
        )
        yield Claim(text, found, _word(all(signs), any(signs)))


_BY_STUDY = {
    "benchmarks": [_lowest, _gain_range],
    "separate_vs_joint": [_joint],
    "error_laws": [_quadratures, _direct],
    "assignment": [_assignment],
    "snr": [_snr],
}


def judge(run: Run) -> pd.DataFrame:
    """A study's claims are judged only if it holds every published cell, whole and unfailed."""
    means, found = compare(run), []
    for study, functions in _BY_STUDY.items():
        own = means[means.table == study]
        if own.verdict.isin(["agrees", "differs"]).all():
            found += [claim for function in functions for claim in function(run)]
        else:
            reasons = sorted(set(own.verdict) - {"agrees", "differs"})
            found.append(Claim(f"Claims on {study}", f"Some cells: {', '.join(reasons)}", UNJUDGED))
    return pd.DataFrame([*found, *_stars(run)])


def claims(run: Run) -> Table:
    data = judge(run)
    rows: list[list[str] | str] = [[c.claim, c.found, Marked(c.verdict)] for c in data.itertuples()]
    note = (
        "Methods are compared on the same samples; a difference within two of its standard errors "
        "is a tie. A stellar restriction holds if it passes at the published seed and in "
        f"{percent(_STABLE, 0)} of fresh seeds."
    )
    return Table(data, [Panel(["The paper says", "We find", "Verdict"], rows, prose=True)], note)
