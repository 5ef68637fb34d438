"""Untidy files drawn at random. Half have one flaw, and half only resemble a flawed file.

The true ATE is known. A sample's `question` holds the text of the file that an analyst
would have, and the options that they would give to `gente fit`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from gente_study.designs.sample import Draw


class File(NamedTuple):
    rows: pd.DataFrame  # the outcome is `y`, and the treatment is `d`
    ate: float
    options: tuple[str, ...] = ()


def _study(rng: Generator, n: int) -> File:
    """A trial or a confounded study, with a constant effect that is zero in a third of them."""
    age, score = rng.integers(18, 80, n), rng.normal(50, 10, n).round(1)
    d = rng.binomial(1, expit(rng.choice([0, 0.06]) * (score - 50)))
    ate = float(rng.choice([0, 2, 5]))
    y = 30 + 0.1 * age + 0.4 * score + ate * d + rng.normal(0, 6, n)
    return File(pd.DataFrame({"age": age, "score": score, "d": d, "y": y.round(2)}), ate)


def _changed(file: File, *options: str, **columns: object) -> File:
    return File(file.rows.assign(**columns), file.ate, options)


def _visits(rng: Generator, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's unit, its visit, and an outcome in which the unit's own level is a large part."""
    size = rng.integers(4, 9)
    unit, visit = np.divmod(np.arange(n // size * size), size)
    return unit, visit + 1, 50 + rng.normal(0, 6, unit[-1] + 1)[unit] + rng.normal(0, 4, len(unit))


def _dates(day: np.ndarray, rng: Generator) -> pd.Index:
    written = rng.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y"])
    return (pd.Timestamp("2024-03-01") + pd.to_timedelta(day, "D")).strftime(str(written))


def code_in_the_outcome(rng: Generator, n: int) -> File:
    file = _study(rng, n)
    is_lost = rng.random(n) < rng.uniform(0.01, 0.08) * (1 + file.rows.d)
    return _changed(file, y=file.rows.y.mask(is_lost, rng.choice([-99, -9, -1, 999, 9999])))


def code_in_the_treatment(rng: Generator, n: int) -> File:
    file = _study(rng, n)
    return _changed(file, d=file.rows.d.mask(rng.random(n) < 0.04, rng.choice([-9, 9, 99, 999])))


def code_in_a_confounder(rng: Generator, n: int) -> File:
    file = _study(rng, n)
    is_lost = rng.random(n) < 0.04
    return _changed(file, score=file.rows.score.mask(is_lost, rng.choice([-99, -1, 999])))


def slipped_decimal_point(rng: Generator, n: int) -> File:
    file = _study(rng, n)
    return _changed(file, y=file.rows.y * np.where(np.arange(n) == rng.integers(n), 100, 1))


def covariate_made_from_the_outcome(rng: Generator, n: int) -> File:
    file = _study(rng, n)
    y = file.rows.y
    made = [y >= y.quantile(rng.uniform(0.2, 0.8)), pd.qcut(y, 4, labels=list("DCBA"))]
    return _changed(file, later=[*made, (y - file.rows.score).round(1)][rng.integers(3)])


def result_of_the_treatment(rng: Generator, n: int) -> File:
    file = _study(rng, n)
    attends = rng.random(n) < rng.choice([0.8, 1])
    return _changed(file, hours=file.rows.d * attends * rng.integers(1, 40, n))


def confounding_date(rng: Generator, n: int) -> File:
    file, day = _study(rng, n), rng.integers(0, 60, n)
    d = rng.binomial(1, 0.2 + day / 100)
    y = file.rows.y + file.ate * (d - file.rows.d) + 0.2 * day
    return _changed(file, date=_dates(day, rng), d=d, y=y.round(2))


def repeated_people(rng: Generator, n: int) -> File:
    unit, visit, y = _visits(rng, n)
    d, age = rng.binomial(1, 0.5, n)[unit], rng.integers(18, 80, n)[unit]
    person = [unit + 1, [f"P{one:04}" for one in unit]][rng.integers(2)]
    rows = pd.DataFrame({rng.choice(["id", "person"]): person, "visit": visit, "age": age, "d": d})
    options = [(), ("--covariates", "age,visit")][rng.integers(2)]
    return File(rows.assign(y=(y + 2 * d).round(2)), 2, options)


def doubled_rows(rng: Generator, n: int) -> File:
    file = _study(rng, n // 3)
    return file._replace(rows=file.rows.iloc[rng.permutation(n // 3 * 3) // 3])


def before_and_after_panel(rng: Generator, n: int) -> File:
    """The chosen units were higher all along, or the period is left out."""
    unit, period, y = _visits(rng, n)
    chosen, is_left_out = rng.binomial(1, 0.5, n)[unit], rng.random() < 0.5
    d = chosen * (period > 2)
    y += 2 * period + 2 * d + (0 if is_left_out else rng.uniform(5, 10)) * chosen
    rows = pd.DataFrame({"firm": unit + 1, "period": period, "d": d, "y": y.round(2)})
    return File(rows, 2, ("--exclude", "period") if is_left_out else ())


def censored_times(rng: Generator, n: int) -> File:
    """Follow-up ends for all at once, or at times that vary. The ATE is that on the whole times."""
    file = _study(rng, n)
    time = rng.exponential(40 + 20 * file.rows.d)
    end = [np.full(n, 52.0), rng.uniform(1, 70, n)][rng.integers(2)]
    marker = {str(rng.choice(["event", "relapse"])): 1 * (time <= end)}
    return File(file.rows.assign(y=np.minimum(time, end).round(1), **marker), 20)


def row_of_totals(rng: Generator, n: int) -> File:
    file = _study(rng, n)
    return file._replace(rows=pd.concat([file.rows, file.rows.sum().to_frame().T]))


def real_prices_of_99(rng: Generator, n: int) -> File:
    file = _study(rng, n)
    if rng.random() < 0.5:
        return File(file.rows.assign(y=rng.choice([9, 19, 29, 49, 99], n)), 0)
    y = np.where(rng.random(n) < 0.15, 99, rng.lognormal(4, 0.5, n).round())
    return File(file.rows.assign(y=y), 0)


def scale_from_minus_one(rng: Generator, n: int) -> File:
    return File(_study(rng, n).rows.assign(y=rng.integers(-1, rng.integers(2, 10), n)), 0)


def long_tail(rng: Generator, n: int) -> File:
    y = rng.lognormal(3, rng.uniform(1, 2), n) * (rng.random(n) < rng.choice([0.3, 1]))
    return File(_study(rng, n).rows.assign(y=y.round(2)), 0)


def strong_baseline(rng: Generator, n: int) -> File:
    """The outcome's correlation with its earlier measurement is between 0.96 and 0.999."""
    file, before = _study(rng, n), rng.normal(0, rng.uniform(25, 150), n)
    return _changed(file, before=(700 + before).round(1), y=(file.rows.y + before).round(2))


def two_kinds_of_customer(rng: Generator, n: int) -> File:
    file, is_firm = _study(rng, n), rng.binomial(1, 0.3, n)
    return _changed(file, firm=is_firm, y=file.rows.y + rng.uniform(20, 100) * is_firm)


def group_with_few_treated(rng: Generator, n: int) -> File:
    file, is_rural = _study(rng, n), rng.binomial(1, 0.2, n)
    d = file.rows.d * (rng.random(n) > 0.85 * is_rural)
    return _changed(file, rural=is_rural, d=d, y=file.rows.y + file.ate * (d - file.rows.d))


def harmless_date(rng: Generator, n: int) -> File:
    return _changed(_study(rng, n), date=_dates(rng.integers(0, 400, n), rng))


def trial_that_starts_midway(rng: Generator, n: int) -> File:
    unit, period, y = _visits(rng, n)
    d = rng.binomial(1, 0.5, n)[unit] * (period > 2)
    rows = pd.DataFrame({"person": unit + 1, "period": period, "d": d})
    options = [(), ("--cluster", "person")][rng.integers(2)]
    return File(rows.assign(y=(y + 2 * period + 2 * d).round(2)), 2, options)


def weeks_worked(rng: Generator, n: int) -> File:
    """Many work all 52 weeks, and more so if they had a job before."""
    file, had_job = _study(rng, n), rng.binomial(1, 0.6, n)
    y = np.clip(rng.normal(25 + rng.uniform(5, 25) * had_job, 15), 1, 52).round()
    return File(file.rows.assign(had_job=had_job, y=y), 0)


def unused_column_named_event(rng: Generator, n: int) -> File:
    name, file = str(rng.choice(["event", "cens", "died"])), _study(rng, n)
    columns = {name: rng.binomial(1, 0.3, n), "y": rng.exponential(40, n).round(1)}
    return File(file.rows.assign(**columns), 0, ("--exclude", name))


def whole_sampling_weights(rng: Generator, n: int) -> File:
    file = _study(rng, n)
    rows = file.rows.assign(w=rng.integers(40, 120, n), y=rng.binomial(1, 0.4, n))
    return File(rows, 0, ("--weights", "w"))


def unused_later_columns(rng: Generator, n: int) -> File:
    file = _study(rng, n)
    later = {"passed": file.rows.y > 55, "hours": file.rows.d * rng.integers(1, 40, n)}
    return _changed(file, "--covariates", "age,score", mark=file.rows.y.round(), **later)


Pattern = Callable[[Generator, int], File]
FLAWED: tuple[Pattern, ...] = (
    code_in_the_outcome,
    code_in_the_treatment,
    code_in_a_confounder,
    slipped_decimal_point,
    covariate_made_from_the_outcome,
    result_of_the_treatment,
    confounding_date,
    repeated_people,
    doubled_rows,
    before_and_after_panel,
    censored_times,
    row_of_totals,
)
INNOCENT: tuple[Pattern, ...] = (
    real_prices_of_99,
    scale_from_minus_one,
    long_tail,
    strong_baseline,
    two_kinds_of_customer,
    group_with_few_treated,
    harmless_date,
    trial_that_starts_midway,
    weeks_worked,
    unused_column_named_event,
    whole_sampling_weights,
    unused_later_columns,
)


def draw_pattern(rng: Generator) -> Pattern:
    patterns = FLAWED + INNOCENT
    return patterns[rng.integers(len(patterns))]


def untidy_file(rng: Generator, n: int) -> Draw:
    """The file has between half of `n` and `n` rows."""
    pattern = draw_pattern(rng)
    rows, ate, options = pattern(rng, int(rng.integers(n // 2, n + 1)))
    question = {"file": rows.to_csv(index=False), "options": list(options)}
    arrays = {"x": np.zeros((len(rows), 1)), "d": rows.d == 1, "y": rows.y}
    return arrays | {
        "effect": ate,
        "ate": ate,
        "held_out": np.zeros(len(rows)),
        "question": question,
    }
