"""What gente asks about before a fit, what it settles by itself, and what it leaves alone."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, needs_data, paper_sample, people

from gente import InputError
from gente._attrition.response import loss_notices
from gente._checks.screening import screen
from gente._data import roles
from gente._data.covariates import Hints
from gente._data.inputs import Inputs
from gente._kinds.arms.fit import ArmsKind
from gente._kinds.dose.fit import DoseKind
from gente._kinds.instrument.fit import InstrumentKind

pytestmark = pytest.mark.filterwarnings("error")

N = 600
RNG = np.random.default_rng(0)
BASE = people(N).assign(u=RNG.normal(size=N), v=RNG.normal(size=N))
U, V, D, Y = BASE.u, BASE.v, BASE.d, BASE.y
PANEL = BASE.iloc[np.arange(N) // 4].reset_index(drop=True).assign(y=Y)
FIRST = pd.Series(np.arange(N))


def screened(frame, unused=(), outcome="y", kind="arms", **design):
    """A keyword's value may name a column, which is then no covariate."""
    columns = {key: name for key, name in design.items() if isinstance(name, str) and name in frame}
    x = frame.drop(columns=["y", "d", *unused, *columns.values()])
    design |= {key: frame[name] for key, name in columns.items()}
    hints = Hints(unused=frame[list(unused)])
    return screen(
        Inputs(frame.y.rename(outcome), frame.d, x, hints=hints, **design),
        DoseKind() if kind == "dose" else InstrumentKind() if kind == "instrument" else ArmsKind(),
    )


def case(frame, *words, **keywords):
    return frame, words, keywords


def panel(gap, period=lambda number: number):
    """Half of 80 firms are treated from the fifth period. They are higher by `gap` all along."""
    rng, firm, number = np.random.default_rng(0), np.arange(640) // 8, np.arange(640) % 8
    d = (firm % 2) * (number > 3)
    y = rng.normal(size=80)[firm] + gap * (firm % 2) + 0.3 * number + d + rng.normal(size=640)
    return pd.DataFrame({"y": y, "d": d, "firm": firm, "period": period(number)})


def followed(end):
    """Times that are censored at `end`, with a marker whose name says nothing."""
    time = np.random.default_rng(1).exponential(40 + 20 * D)
    return BASE.assign(y=np.minimum(time, end).round() + 1, k=1 * (time <= end))


CELLS = pd.DataFrame({"band": FIRST % 5, "d": D, "y": U > 0}).value_counts().reset_index(name="n")
ON_AND_OFF = panel(0).assign(d=lambda f: 1 * (RNG.random(640) < 0.1 + 0.11 * f.period))
DID = "difference-in-differences"
ASKED = {
    "a difference": case(BASE.assign(u=70 + 9 * U, b=(70 + 9 * U + Y).round(1)), "'u', 'b'"),
    "a rounded difference without an effect": case(BASE.assign(y=V, v=(U + V).round(1)), "'v'"),
    "a ratio": case(BASE.assign(total=Y * BASE.income), "'income', 'total'"),
    "a logarithm": case(BASE.assign(log=np.log(Y + 1)), "'log'", "--exclude"),
    "a mark": case(BASE.assign(mark=Y, y=Y > 4), "'mark'"),
    "a pass": case(BASE.assign(passed=Y > 5), "'passed'"),
    "a pass before rounding": case(BASE.assign(passed=Y > 5, y=Y.round(1)), "'passed'"),
    "a pass with exceptions": case(BASE.assign(passed=(Y > 4) ^ (FIRST % 100 == 0)), "'passed'"),
    "a normal range": case(BASE.assign(normal=Y.between(2, 5)), "'normal'"),
    "an improvement": case(BASE.assign(y=U + V, v=V > 0), "'v'"),
    "revenue": case(BASE.assign(d=BASE.age, age=BASE.age * Y), "'age' follows", kind="dose"),
    "an unknown arm": case(
        BASE.assign(d=D.map({0: "none", 1: "drug"}).mask(U > 1, "Unknown")), "--missing unknown"
    ),
    "a rare third level": case(BASE.assign(d=D.mask(FIRST % 20 == 0, -1)), "'d' has -1"),
    "a code for most": case(BASE.assign(y=Y.mask(FIRST % 3 > 0, -99)), "'y' has -99"),
    "grades": case(BASE.assign(grade=pd.qcut(Y, 5, [*"FDCBA"]).astype(str)), "'grade'"),
    "any spending": case(BASE.assign(y=np.exp(U) * (V > 0), buyer=V > 0, v=0), "'buyer'"),
    "a mark only for failures": case(BASE.assign(resit=(FIRST % 7).where(Y < 2)), "'resit'"),
    "a leak beside sparse columns": case(
        BASE.assign(u=U.where(U > 0), b=V.where(U <= 0), after=V + Y), "'v', 'after'"
    ),
    "zero if untreated": case(BASE.assign(hours=D * np.exp(U)), "'d' follows", "'hours'"),
    "some no-shows": case(BASE.assign(hours=D * np.exp(U) * (V > -1)), "'hours'"),
    "missing if untreated": case(BASE.assign(rating=np.exp(V).where(D == 1)), "'rating'"),
    "two thresholds": case(BASE.assign(d=(U > 0) & (BASE.age > 30)), "'age', 'u'"),
    "an index": case(BASE.assign(d=U > V), "'u', 'v'"),
    "one of three arms": case(BASE.assign(d=FIRST % 3, k=np.exp(U) * (FIRST % 3 == 2)), "'k'"),
    "a result of taking part": case(
        BASE.assign(d=D * (V > 0), v=0, k=D * (V > 0) * np.exp(U), z=D),
        "'k'",
        kind="instrument",
        Z="z",
    ),
    "a covariate made from the dose": case(BASE.assign(d=U + V), "'u', 'v'", kind="dose"),
    "a dose cut in two": case(BASE.assign(d=U, u=U > 0), "dose 'd' and 'u'", kind="dose"),
    "a slip": case(BASE.assign(y=Y.mask(FIRST == 7, 412.5)), "412.5", "index 7", "--missing 412.5"),
    "a slip in a dose": case(
        BASE.assign(d=BASE.age.mask(FIRST == 7, 412), age=0), "412", kind="dose"
    ),
    "many codes": case(BASE.assign(y=Y.mask(U > 1, -99)), "'y' has -99", "--missing -99", "none"),
    "a code for yes or no": case(BASE.assign(y=(1 * (Y > 4)).mask(U > 2, 9)), "'y' has 9"),
    "codes beside a scale": case(
        BASE.assign(y=(FIRST % 7 + 1).mask(U > 2, -4).mask(V > 2, -1)), "-4,-1"
    ),
    "a code amid debts": case(BASE.assign(y=(900 * U).round(2).mask(V > 1.5, -99), u=0), "-99"),
    "a code in the treatment": case(BASE.assign(d=D.mask(U > 1.5, 999)), "'d' has 999"),
    "a code in the instrument": case(
        BASE.assign(z=D.mask(U > 1.5, 9)), "'z' has 9", kind="instrument", Z="z"
    ),
    "a code in the weights": case(
        BASE.assign(w=(2 + np.sin(U)).mask(V > 1, 99)), "'w' has 99", sample_weight="w"
    ),
    "a code that is real elsewhere": case(
        BASE.assign(y=FIRST % 101, d=D.mask(U > 1.5, 99)), "--missing d=99"
    ),
    "counts": case(CELLS, "'n'", "--assume counts", sample_weight="n"),
    "a wrong propensity": case(BASE, "averages 20%", propensity=0.2),
    "classes in schools": case(
        BASE.assign(k=FIRST // 10, school=FIRST // 20, d=D[FIRST // 20].array),
        "'school'",
        groups="k",
        unused=["school"],
    ),
    "eight clinics": case(
        BASE.assign(size=U[FIRST // 75].array, d=FIRST // 75 % 2), "'size'", "8 groups"
    ),
    "a panel": case(panel(2), DID, "'period'", groups="firm"),
    "a panel without clusters": case(panel(2), DID, unused=["firm"]),
    "a panel in words": case(panel(2, lambda n: np.where(n > 3, "after", "before")), DID),
    "a panel in dates": case(panel(2, lambda n: np.datetime64("2020-01-01") + 30 * n), DID),
    "a panel without its time": case(panel(0), DID, "not adjusted for", unused=["period"]),
    "a randomised one": case(panel(0), "not adjusted for", unused=["period"], propensity=0.25),
    "a treatment that can end": case(ON_AND_OFF, "not adjusted", unused=["period"], groups="firm"),
    "a group and a time": case(BASE.assign(u=U > 0, v=V > 0, d=(U > 0) & (V > 0)), DID),
    "one end of follow-up": case(followed(52), "'k'", "censored"),
    "one end, and drop-out": case(
        followed(np.minimum(52, 1 + FIRST / 3)), "'k'", "censored", unused=["k"]
    ),
    "staggered entry": case(followed(40 + FIRST % 30), "'k'", "censored", outcome="days"),
    "a named marker": case(BASE.assign(y=np.exp(U), u=0, isCensored=V > 0), "'isCensored'"),
}


@pytest.mark.parametrize("name", ASKED)
def test_it_is_asked_about_and_the_flags_that_are_named_let_the_fit_go_on(name):
    frame, words, keywords = ASKED[name]
    with pytest.raises(InputError) as stop:
        screened(frame, **keywords)
    assert all(word in str(stop.value) for word in words), stop.value
    assume = []
    while len(assume) < 4:  # one flaw can make another, as a marker of censoring leaks the time
        assume.append([*re.findall(r"--assume ([\w-]+)", str(stop.value)), "real-values"][0])
        try:
            remarks = screened(frame, assume=assume, **keywords).remarks
        except InputError as again:
            if "exactly two" in str(again):  # a real third level is no instrument
                return
            stop = SimpleNamespace(value=again)
        else:
            assert "The analyst stated" in remarks[-1]
            return
    pytest.fail(str(stop.value))


OWN_LEVEL = BASE.assign(y=Y + 3 * U[FIRST // 4].array, u=0)
WHOLE = OWN_LEVEL.assign(d=D[FIRST // 4].array)
SCHOOLS = BASE.assign(d=D[FIRST // 20].array)
CLUSTERED = {
    "an identifier": case(OWN_LEVEL.assign(person_id=FIRST // 4), 150),
    "a category": case(WHOLE.assign(who=[f"k{i // 4}" for i in FIRST]), 150),
    "a number": case(WHOLE.assign(who=FIRST // 4), 150),
    "an unused column": case(WHOLE.assign(who=FIRST // 4), 150, unused=["who"]),
    "a dose for each": case(WHOLE.assign(who=FIRST // 4, d=V[FIRST // 4].array), 150, kind="dose"),
    "an offer to each": case(
        WHOLE.assign(who=FIRST // 4, z=WHOLE.d, d=WHOLE.d * (V > -1), v=0),
        150,
        kind="instrument",
        Z="z",
    ),
    "a trial that starts midway": case(panel(0), 80),
    "pupils within schools": case(SCHOOLS.assign(pupil=FIRST // 2, school=FIRST // 20), 30),
    "a school's size": case(SCHOOLS.assign(size=U[FIRST // 20].array), 30),
    "a panel without an identifier": case(PANEL.assign(d=D), 150),
    "duplicates": case(pd.concat([BASE, BASE.head(40)]), 600),
    "villages within districts": case(
        BASE.assign(k=FIRST // 10 % 4, s=FIRST // 40, d=(FIRST // 10 + FIRST // 40) % 2),
        60,
        groups="k",
        strata="s",
    ),
    "many villages within a covariate": case(
        BASE.assign(k=FIRST // 10 % 12, s=FIRST // 120, d=D[FIRST // 10].array), 60, groups="k"
    ),
    "schools over the years": case(
        panel(0).assign(y=lambda f: f.y + f.firm // 4), 80, groups="firm"
    ),
}


@pytest.mark.parametrize("name", CLUSTERED)
def test_the_units_become_clusters(name):
    frame, (count,), keywords = CLUSTERED[name]
    found = screened(frame, **keywords)
    assert found.cluster.max() + 1 == count
    assert "who: k1" not in found.encoder.headings
    if "groups" not in keywords:
        assert any(f"{count} clusters" in notice.text for notice in found.notices)
        assert (
            screened(frame, assume=["independent-rows", "pre-treatment"], **keywords).cluster
            is None
        )


NOTICED = {
    "a slip in a covariate": case(BASE.assign(age=BASE.age.mask(FIRST == 7, 1987)), "has 1987"),
    "a near code": case(BASE.assign(age=BASE.age.mask(U > 2, 99)), "'age', 99 is taken as a code"),
    "a negative code": case(BASE.assign(income=BASE.income.mask(U > 2, -9)), "'income', -9 is"),
    "codes on a scale": case(BASE.assign(k=(FIRST % 5 + 1).mask(U > 2, 8).mask(U < -2, 9)), "8, 9"),
    "a district": case(
        BASE.assign(d=D * (U < 1.6), region=BASE.region.mask(U >= 1.6, "Yew")),
        "No row is treated where 'region' is 'Yew'",
    ),
    "a coded district": case(
        BASE.assign(zone=FIRST % 9, d=D | (FIRST % 9 == 4)), "Every row", "'zone' is 4 (67 rows)"
    ),
    "an age limit": case(BASE.assign(d=D * (BASE.age < 50)), "where 'age' is 50 or more"),
    "missing in one arm": case(BASE.assign(k=(FIRST % 5).mask((D == 0) & (U > 1))), "is missing ("),
}


@pytest.mark.parametrize("name", NOTICED)
def test_it_is_named_and_stops_nothing(name):
    frame, words, keywords = NOTICED[name]
    notices = screened(frame, **keywords).notices
    assert any(all(word in notice.in_full for word in words) for notice in notices), notices


def test_uneven_loss_is_named_and_stops_nothing():
    frame = BASE.assign(y=Y.mask(D.cumsum() * D > D.sum() - 200))
    (notice,) = loss_notices(screened(frame, propensity=0.5))
    assert "in 200 of" in notice.in_full and "in 0 of" in notice.in_full


@pytest.mark.parametrize("summary", ["sum", "mean"])
def test_a_row_of_totals_is_left_out(summary):
    numbers = BASE.drop(columns="region")
    found = screened(pd.concat([BASE, numbers.agg([summary]).round(3)], ignore_index=True))
    np.testing.assert_array_equal(found.y, Y)


@pytest.mark.parametrize("missing", [[-99, 999], {"y": -99, "D": [999], "w": "999"}])
def test_stated_codes_give_what_empty_cells_give(missing):
    coded = BASE.assign(
        y=Y.mask(U > 1, -99), d=D.mask(FIRST % 20 == 0, 999), w=np.where(V > 2, 999, 1.5)
    )
    found = screened(coded, missing=missing, sample_weight="w")
    np.testing.assert_array_equal(found.y, Y.mask(U > 1)[(FIRST % 20 > 0) & (V <= 2)])
    assert screened(coded, missing=[], sample_weight="w").y.min() == -99
    with pytest.raises(InputError, match=r"'d' has 999.*--assume real-values"):
        screened(coded, missing=-99)


def test_a_covariates_code_is_missing_in_new_rows_too():
    coded, empty = (BASE.assign(age=BASE.age.mask(U > 2, code)) for code in (-99, np.nan))
    np.testing.assert_array_equal(screened(coded).encoder.encode(coded), screened(empty).x)


def test_counts_give_the_rows_that_they_stand_for():
    found = screened(CELLS, sample_weight="n", assume="counts")
    assert (len(found.y), found.y.sum(), found.cluster) == (N, np.sum(U > 0), None)
    np.testing.assert_array_equal(np.bincount(found.source), CELLS.n)


def test_an_unknown_assumption_is_refused():
    with pytest.raises(InputError, match=r"takes 'real-values'.*not 'all'"):
        screened(BASE, assume="all")


CLEAN = {
    "plain": BASE,
    "a ladder of prices": BASE.assign(y=RNG.choice([9, 19, 29, 49, 99], N)),
    "an outcome from -1": BASE.assign(y=FIRST % 6 - 1),
    "a percentage": BASE.assign(y=(100 * RNG.beta(1 + 2 * (U > 0), 2)).round(), u=U > 0),
    "changes from -2": BASE.assign(y=FIRST % 40 - 2),
    "doses of 0, 1 and 9": BASE.assign(d=np.array([0, 1, 9])[FIRST % 3]),
    "doses up to 99": BASE.assign(d=FIRST % 4 * 33),
    "a strong baseline without an effect": BASE.assign(y=(30 * U + V).round(2), v=0),
    "two kinds of customer": BASE.assign(y=V + 7 * (U > 0), u=U > 0, v=0),
    "people who never spend": BASE.assign(y=np.exp(U) * (U > 0) * (V > -1), u=0, v=V > -1),
    "weeks worked": BASE.assign(y=(30 + 15 * U + 20 * (V > 0)).clip(1, 52).round(), u=0, v=V > 0),
    "pupils numbered in each class": BASE.assign(pupil_id=FIRST % 30),
    "derived columns": BASE[["age", "d", "y"]].assign(square=BASE.age**2, log=np.log(BASE.age)),
    "coarse columns": BASE[["region", "d"]].assign(kids=FIRST % 4, y=Y > 4),
    "a heavy tail": BASE.assign(y=np.exp(1.2 * RNG.normal(size=N))),
    "rare spending": BASE.assign(y=np.exp(3 + U) * (RNG.random(N) < 0.02)),
    "a top code": BASE.assign(score=(80 + 12 * U + V).round().clip(None, 99)),
    "a scale from -1": BASE.assign(lean=FIRST % 3 - 1),
    "a strong baseline": BASE.assign(y=100 * U + Y),
    "a small arm": BASE.assign(d=RNG.random(N) < 0.04),
    "even loss": BASE.assign(y=Y.mask(RNG.random(N) < 0.3)),
    "price tiers": BASE.assign(y=RNG.choice([0, 4.99, 9.99], N, p=[0.7, 0.2, 0.1])),
    "doubling doses": BASE.assign(dose=2 ** (FIRST % 4)),
    "missing together": BASE[["d", "y"]].join(BASE[["u", "v", "income"]].mask(FIRST < 90, axis=0)),
    "a status and an earlier event": BASE.assign(y=np.exp(Y), status=U > 0, prior_event=V > 0),
    "grades": BASE.assign(grade=RNG.choice(["A+", "A-", "A", "<5", ">5"], N)),
    "no covariates": BASE[["d", "y"]],
    "twenty rows": BASE.groupby("d").head(10),
}


@pytest.mark.parametrize("case", CLEAN)
def test_clean_data_get_no_notice(case):
    assert screened(CLEAN[case]).notices == []


UNUSED = {
    "cens": V > 0,
    "event": Y > 4,
    "mark": Y.round(1),
    "hours": D * (FIRST % 30 + 1),
    "notes": [[1], None, "12/13/14", "", {"a": 1}, np.inf] * 100,
    "when": ["01/02/2024", "31/01/2024", "01/31/2024"] * 200,
    "empty": None,
}


@pytest.mark.parametrize("design", [{}, {"strata": FIRST // 20}, {"groups": FIRST // 2}])
def test_columns_that_are_not_in_use_affect_nothing(design):
    frame = BASE.assign(y=np.exp(Y), **UNUSED).sort_values("y" if not design else "u")
    found = screened(frame.reset_index(drop=True), list(UNUSED), **design)
    assert found.notices == [] and found.names.cluster == ("groups" if "groups" in design else None)


@pytest.mark.parametrize("weights", [FIRST % 9 + 1, (FIRST == 0) * 998 + 1, 1 + 98 * (Y > 4)])
def test_whole_weights_of_a_sample_and_a_dominant_weight_stop_nothing(weights):
    assert screened(BASE[["region", "d"]].assign(y=Y > 4), sample_weight=weights).notices == []


def test_firms_that_spend_far_more_than_consumers_are_no_cut_in_the_outcome():
    for rng in map(np.random.default_rng, range(20)):
        firm = rng.random(N) < 0.2
        y = np.where(firm, rng.choice([30, 100]), 1) * rng.lognormal(0, 0.7, N)
        assert screened(BASE[["d"]].assign(firm=firm, y=y)).notices == []


def test_an_outlier_at_the_end_of_a_long_tail_stops_nothing():
    y = np.exp(2 * U)
    (notice,) = screened(BASE.assign(y=y.mask(FIRST == 0, 20 * y.max()), u=0)).notices
    assert "rests on very few rows" in notice.text and "index 0" in notice.private


@pytest.mark.parametrize("noise", ["gaussian", "t3", "skewed", "mixture"])
def test_the_papers_designs_get_no_notice(noise):
    for seed in range(232, 242):
        units = paper_sample("nonlinear_interaction", 500, 8, seed, "nonlinear_logit", noise).train
        assert screen(Inputs(units.y, units.d, units.x), ArmsKind()).notices == []


@needs_data("schoolrct.csv")
@needs_data("sipp1991.dta")
@needs_data("ihdp")
def test_the_real_files_get_no_notice():
    school = pd.read_csv(DATA / "schoolrct.csv").rename(
        columns={"outcome.test.score": "y", "treatment": "d"}
    )
    assert screened(school.drop(columns="school"), groups=school.school).notices == []
    sipp = pd.read_stata(DATA / "sipp1991.dta").rename(columns={"net_tfa": "y", "e401": "d"})
    names = ["age", "inc", "educ", "fsize", "marr", "twoearn", "db", "pira", "hown"]
    assert screened(sipp[["y", "d", *names]]).notices == []
    for file in (DATA / "ihdp").glob("*.csv"):
        ihdp = pd.read_csv(file, header=None).drop(columns=[2, 3, 4])
        assert screened(ihdp.rename(columns={0: "d", 1: "y"})).notices == []


@needs_data("actg175.csv")
def test_a_real_trials_times_are_asked_about_and_its_other_outcomes_are_not():
    def inputs(outcome):
        chosen = roles.Roles(outcome, "arms", covariates=["age,wtkg,karnof,cd40"])
        return Inputs(**roles.read_training(DATA / "actg175.csv", chosen, roles.Format())[0])

    with pytest.raises(InputError, match="'days' looks like a censored time: 'cens'"):
        screen(inputs("days"), ArmsKind())
    assert screen(inputs("cd420"), ArmsKind()).notices == []
