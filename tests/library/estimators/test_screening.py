"""What is noticed before a fit, and that clean data get no notice."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, needs_data, paper_sample, people

from gente._analysis.notices.screening import screen
from gente._data.training import Inputs, check_training

pytestmark = pytest.mark.filterwarnings("ignore::gente.DataWarning")

N = 600
RNG = np.random.default_rng(0)
BASE = people(N).assign(u=RNG.normal(size=N), v=RNG.normal(size=N))
U, V, D, Y = BASE.u, BASE.v, BASE.d, BASE.y
PANEL = BASE.iloc[np.arange(N) // 4].reset_index(drop=True).assign(y=Y)
FIRST = pd.Series(np.arange(N))


def screened(frame, **design):
    inputs = Inputs(frame.y, frame.d, frame.drop(columns=["y", "d"]), **design)
    return screen(check_training(inputs))


CASES = {
    "an identifier": (BASE.assign(person_id=FIRST // 3), "'person_id'", "200 values", "--cluster"),
    "a text identifier": (BASE.assign(key=[f"k{i // 2}" for i in FIRST]), "'key'", "--cluster"),
    "a long panel": (BASE.assign(firm_id=FIRST // 20), "'firm_id' has 30 values", "--cluster"),
    "clinics in order": (
        BASE.assign(clinic=[f"c{i // 30}" for i in FIRST], d=FIRST >= 300),
        "'clinic'",
        "--cluster",
    ),
    "a panel without one": (PANEL.assign(d=D), "450 rows repeat", "--cluster"),
    "duplicates": (pd.concat([BASE, BASE.head(40)]), "40 rows repeat an earlier row exactly"),
    "groups treated whole": (
        BASE.assign(size=U[FIRST // 20].array, d=D[FIRST // 20].array),
        "'size'",
        "--cluster",
    ),
    "a difference": (
        BASE.assign(a=70 + 9 * U, b=(70 + 9 * U + Y).round(1)).drop(columns="u"),
        "'y' follows",
        "'a', 'b'",
    ),
    "a ratio": (BASE.assign(total=Y * BASE.income), "'y' follows", "'income', 'total'"),
    "a logarithm": (BASE.assign(log=np.log(Y + 1)), "'y' follows", "from 'log'."),
    "a pass mark": (BASE.assign(mark=Y, y=Y > 4), "'y' follows", "from 'mark'."),
    "zero if untreated": (BASE.assign(hours=D * np.exp(U)), "'d' follows", "from 'hours'"),
    "missing if untreated": (
        BASE.assign(rating=np.exp(V).where(D == 1)),
        "'d' follows",
        "'rating'",
    ),
    "two thresholds": (BASE.assign(d=(U > 0) & (BASE.age > 30)), "'d' follows", "'age', 'u'"),
    "an index": (BASE.assign(d=U > V), "'d' follows", "'u', 'v'"),
    "two indicators": (BASE.assign(a=D * (U > 0), b=D * (U <= 0)), "'d' follows", "'a', 'b'"),
    "some no-shows": (
        BASE.assign(hours=D * np.exp(U) * (V > -1)),
        "Every row is treated where 'hours'",
    ),
    "a slip": (
        BASE.assign(y=Y.mask(FIRST == 7, 412.5)),
        "'y' has '412.5'",
        "index 7",
        "typing error",
    ),
    "a slip in a covariate": (BASE.assign(age=BASE.age.mask(FIRST == 7, 1987)), "'age' has '1987'"),
    "many codes": (BASE.assign(y=Y.mask(U > 1, -99)), "'y' has '-99'", "a code"),
    "a near code": (BASE.assign(age=BASE.age.mask(U > 2, 99)), "'age' has '99'", "a code"),
    "a negative code": (BASE.assign(income=BASE.income.mask(U > 2, -9)), "'income' has '-9'"),
    "codes on a scale": (
        BASE.assign(mood=(FIRST % 5 + 1).mask(U > 2, 8).mask(U < -2, 9)),
        "'8', '9'",
    ),
    "a code for yes or no": (BASE.assign(y=(1 * (Y > 4)).mask(U > 2, 9)), "'y' has '9'"),
    "a district": (
        BASE.assign(d=D * (U < 1.6), region=BASE.region.mask(U >= 1.6, "Yew")),
        "No row is treated where 'region' is 'Yew'",
    ),
    "a coded district": (
        BASE.assign(zone=FIRST % 9, d=D | (FIRST % 9 == 4)),
        "Every row",
        "'zone' is 4 (67 rows)",
    ),
    "an age limit": (
        BASE.assign(d=D * (BASE.age < 50)),
        "No row is treated where 'age' is 50 or more",
    ),
    "missing in one arm": (
        BASE.assign(k=(FIRST % 5).mask((D == 0) & (U > 1))),
        "where 'k' is missing (",
    ),
    "a leak beside sparse columns": (
        BASE.assign(a=U.where(U > 0), b=V.where(U <= 0), after=V + Y).drop(columns="u"),
        "'y' follows",
        "'v', 'after'",
    ),
    "a stray full stop": (BASE.assign(region=BASE.region.mask(FIRST == 0, "north.")), "'north.'"),
    "a column of censoring": (BASE.assign(isCensored=U > 0), "'isCensored'", "censoring"),
    "a column of events": (BASE.assign(y=np.exp(V + U), event=1 * (U > 0)), "'event'", "censoring"),
    "a group and a time": (
        BASE.assign(state=U > 0, post=V > 0, d=(U > 0) & (V > 0)).drop(columns=["u", "v"]),
        "difference-in-differences",
    ),
    "uneven loss": (BASE.assign(y=Y.mask(D.cumsum() * D > D.sum() - 60)), "in 60 of", "in 0 of"),
}


@pytest.mark.parametrize("case", CASES)
def test_it_is_noticed_and_named(case):
    frame, *words = CASES[case]
    notices = screened(frame).notices
    assert any(all(word in notice for word in words) for notice in notices), notices


CLEAN = {
    "plain": BASE,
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


def test_clusters_answer_the_notice_only_if_they_hold_the_units_whole():
    frame = PANEL.assign(person_id=FIRST // 4)
    assert screened(frame, groups=FIRST // 8).notices == []
    assert "'person_id'" in screened(frame, groups=FIRST % 50).notices[0]


def test_chances_that_the_data_belie_are_noticed():
    assert screened(BASE, propensity=0.5).notices == []
    assert "averages 20%" in screened(BASE, propensity=0.2).notices[0]


@pytest.mark.parametrize("noise", ["gaussian", "t3", "skewed", "mixture"])
def test_the_papers_designs_get_no_notice(noise):
    for seed in range(232, 242):
        units = paper_sample("nonlinear_interaction", 500, 8, seed, "nonlinear_logit", noise).train
        assert screen(check_training(Inputs(units.y, units.d, units.x))).notices == []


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


def panel(gap, period=lambda number: number):
    """Half of 80 firms are treated from the fifth period. They are higher by `gap` all along."""
    rng, firm, number = np.random.default_rng(0), np.arange(640) // 8, np.arange(640) % 8
    d = (firm % 2) * (number > 3)
    y = rng.normal(size=80)[firm] + gap * (firm % 2) + 0.3 * number + d + rng.normal(size=640)
    return screened(pd.DataFrame({"y": y, "d": d, "period": period(number)}), groups=firm).notices


@pytest.mark.parametrize(
    "period",
    [
        lambda number: 2010 + number,
        lambda number: np.where(number > 3, "after", "before"),
        lambda number: np.datetime64("2020-01-01") + 30 * number,
    ],
)
def test_a_before_and_after_panel_is_named_and_a_trial_that_starts_midway_is_not(period):
    assert "difference-in-differences" in panel(2, period)[0]
    assert not any("differences" in one or "almost exactly" in one for one in panel(0, period))


def test_times_that_stop_with_follow_up_are_named():
    days = pd.Series(np.minimum(100 * np.exp(U), 180), name="days_to_relapse")
    assert "censoring" in screen(check_training(Inputs(days, D))).notices[0]
    assert screen(check_training(Inputs(days.rename("score"), D))).notices == []
