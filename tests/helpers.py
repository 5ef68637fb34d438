import json
import os
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from gente._estimators.base import fitted
from gente._kinds.instrument.quantity import QuantityFit
from gente_study.designs.contract import draw
from gente_study.designs.paper import paper
from gente_study.exhibits.run import Run
from gente_study.runner.config import planned
from gente_study.runner.job import fit_samples
from gente_study.runner.plan import job_spec
from gente_study.scoring import score

ROOT = Path(__file__).resolve().parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
REFERENCE = ROOT / "results" / "reference"
DATA = Path(os.environ.get("GENTE_DATA", ROOT / "data" / "external")).resolve()


def needs_data(name):
    return pytest.mark.skipif(not (DATA / name).exists(), reason=f"{name} is not in GENTE_DATA")


def paper_sample(
    effect="linear", n=200, p=2, seed=232, assignment="linear_logit", noise="gaussian"
):
    design = partial(paper, effect=effect, assignment=assignment, noise=noise, p=p)
    return draw("paper", design, n, seed)


def scores(method, design, n, seed=0, **settings):
    """The scores of one fit of one of our methods, named as in the config."""
    sample = draw("design", design, n, seed)
    spec = job_spec(planned({}), method) | {"settings": settings}
    return score(fit_samples(spec, [sample])[0].answers, sample)


def fake_run(**studies):
    """A run that holds these records."""
    run = Run(REFERENCE)
    run.study = lambda name: studies.get(name, pd.DataFrame(columns=["design", "method"]))
    return run


def people(n=300, seed=0):
    """The effect is 2 + age / 20, and 1 more in the north."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "age": rng.integers(20, 60, n),
            "income": rng.uniform(500, 90_000, n).round(2),
            "region": rng.choice(["north", "south", "Zürich"], n),
            "d": rng.binomial(1, 0.5, n),
        }
    )
    y = frame.income / 30_000 + frame.d * true_effect(frame) + rng.normal(0, 0.3, n)
    return frame.assign(y=y.round(4))


def true_effect(frame):
    return 2 + frame.age / 20 + (frame.region == "north")


def confounded(n, seed=0, strength=0.5):
    """Covariates, a treatment that follows the first, and standard normal noise."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((n, 3))
    return x, rng.binomial(1, expit(strength * x[:, 0])), rng.standard_normal(n)


def everything(model, x):
    """A model's answers for these rows, side by side."""
    if hasattr(model, "support_"):
        found = [model.effect(x), model.marginal_effect(1, x), model.quantile_effect(x, [0.2, 0.7])]
        return np.column_stack([*found, model.supports(x, 2)])
    if isinstance(fitted(model), QuantityFit):
        return np.column_stack([model.effect(x), *model.effect_interval(x)])
    if len(model.arms_) > 2:
        found = [model.const_marginal_effect(x), model.propensity(x)]
        found += model.quantile_effect_interval(x, [0.2, 0.7], T0=2, T1=1)
        return np.column_stack([*found, model.sample(x, 2, size=2, random_state=0)])
    found = [model.effect(x), model.propensity(x), model.quantile_effect(x, [0.2, 0.7])]
    found.append(model.sample(x, size=2, random_state=0))
    intervals = model.effect_interval(x) if hasattr(model, "effect_interval") else []
    return np.column_stack([*found, *intervals])


OWN_METHODS = """
import time
import numpy as np

def fragile(sample):
    if sample.seed == 234:
        raise ArithmeticError("no luck")
    return np.full(len(sample.test.y), np.nan if sample.seed == 233 else 1.0)

def slow(sample):
    time.sleep(0.4)
    return sample.test.x[:, 0]
"""


def configure(folder, methods=("constant", "gente"), **more):
    settings = {
        "results_dir": "out",
        "replications": 3,
        "grf": {"backend": "econml"},
        "grid": {"effect": ["linear"], "n": [80], "p": [2]},
        "methods": {"gente": {"settings": {"steps": 15}}}
        | {name: {"function": f"mine:{name}"} for name in ("fragile", "slow")},
        "studies": {"benchmarks": {"methods": list(methods)}},
    }
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(OWN_METHODS)
    (folder / "own.yaml").write_text(json.dumps(settings | more))
    return "benchmarks", "--configfile", folder / "own.yaml"


def read(path, *options):
    """The training data that `gente fit` takes from a file."""
    from gente._commands import fit, main
    from gente._data.inputs import Inputs
    from gente._data.training import check_training
    from gente._kinds.arms.fit import ArmsKind

    arguments = ["fit", str(path), "--outcome=y", "--treatment=d", "--out=unused", *options]
    return check_training(Inputs(**fit.read(main._parser().parse_args(arguments), "y")), ArmsKind())
