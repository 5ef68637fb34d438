"""Time gente on an idle machine, and record the figures that docs/speed.md shows.

python benchmarks/speed.py [pairs] [scale] && python -m gente_study docs
"""

import json
import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
from joblib import cpu_count

from gente_study.designs.contract import draw
from gente_study.designs.paper import paper, whole
from gente_study.designs.sample import Sample, Units
from gente_study.runner.backend import why_no_grf
from gente_study.runner.environment import hardware

HERE = Path(__file__).resolve().parent
SCHOOLS = Path(os.environ.get("GENTE_DATA", "data/external")) / "schoolrct.csv"
PENSIONS = SCHOOLS.with_name("sipp1991.dta")
LARGE = 100_000, 1_000_000
ROUNDS = 5
PAIR_ROUNDS = 3


def seconds(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    start = time.perf_counter()
    work(*arguments, **keywords)
    return time.perf_counter() - start


def gigabytes() -> float:
    """The peak so far. R runs in a child process, whose peak is known once it has ended."""
    for child in psutil.Process().children():
        child.kill()
        child.wait()
    processes = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    peak = max(resource.getrusage(one).ru_maxrss for one in processes)
    return peak / (1e9 if sys.platform == "darwin" else 1e6)


def one_at_a_time(sample: Sample, **changes: Any) -> None:
    """Train GenTE's members in turn, as the plain module with torch's own optimiser."""
    import torch

    from gente._engine.layers import stack
    from gente._learners.paper import batches
    from gente._learners.paper.module import PlainGenTE
    from gente._learners.paper.settings import PUBLISHED
    from gente._learners.paper.training import start

    settings, train = PUBLISHED.changed(**changes), sample.train
    rows = batches.Sample(train.x, train.d, train.y, seed=42)
    batch = batches.make_batch([rows], settings.changed(members=1))
    members, levels, _ = start(train.x.shape[1], rows.seed, settings)
    for weights, own_levels in zip(members, levels, strict=True):
        module = PlainGenTE(stack([weights]), settings)
        optimiser = torch.optim.Adam(
            module.parameters(), settings.rate, weight_decay=settings.weight_decay
        )
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(
            optimiser, settings.steps, settings.rate * settings.final_rate
        )
        for pair in own_levels:
            optimiser.zero_grad()
            module.loss(batch, pair[None]).backward()
            torch.nn.utils.clip_grad_norm_(module.parameters(), settings.clip)
            optimiser.step()
            schedule.step()


def pairs() -> list[dict[str, Any]]:
    """Each batched method and its reference in turn, on one core; the median round counts."""
    import torch
    from ganite import Ganite

    from gente_study.methods.ganite import ganite
    from gente_study.methods.gente import gente

    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # as the batched methods do
    design = partial(paper, effect="linear", assignment="linear_logit", noise="gaussian", p=4)
    samples = [draw("paper", design, 500, 232 + r) for r in range(25)]
    one = samples[0].train
    Ganite(one.x, one.d, one.y, num_iterations=1)  # torch's optimisers import lazily
    references: dict[str, tuple[Callable[[], Any], Callable[..., Any]]] = {
        "gente": (partial(one_at_a_time, samples[0]), gente),
        "gente, with a sum": (
            partial(one_at_a_time, samples[0], combine="sum"),
            partial(gente, combine="sum"),
        ),
        "ganite": (lambda: Ganite(one.x, one.d, one.y, num_iterations=500), ganite),
    }
    rows = []
    for name, (reference, ours) in references.items():
        rounds = [
            (seconds(reference), seconds(ours, samples) / len(samples)) for _ in range(PAIR_ROUNDS)
        ]
        slow, fast = sorted(rounds, key=lambda pair: pair[0] / pair[1])[PAIR_ROUNDS // 2]
        method, _, variant = name.partition(", ")
        figures = {"reference": slow, "batched": fast, "gigabytes": gigabytes()}
        rows.append({"method": method, "variant": variant} | figures)
    return rows


def simulated(n: int, p: int) -> Sample:
    rng = np.random.default_rng(0)
    drawn = whole(rng, n + 1000, "nonlinear_interaction", "linear_logit", "gaussian", p)
    units = Units(drawn["x"], drawn["d"], drawn["y"], {"effect": drawn["effect"]})
    return Sample(units.take(np.arange(n)), units.take(n + np.arange(1000)), 0)


def schools() -> Sample:
    """Its true effects are unknown, and every row gets an interval."""
    table = pd.read_csv(SCHOOLS).drop(columns="school")
    y, d = (table.pop(name).to_numpy() for name in ("outcome.test.score", "treatment"))
    units = Units(table.to_numpy(float), d, y, {"effect": np.full(len(y), np.nan)})
    return Sample(units, units, 0)


def pensions() -> Sample:
    """The 401(k) file. Its true effects are unknown."""
    table = pd.read_stata(PENSIONS)
    x = table[["age", "inc", "educ", "fsize", "marr", "twoearn", "db", "pira", "hown"]]
    y, d = table.net_tfa.to_numpy(), table.e401.to_numpy()
    units = Units(x.to_numpy(float), d, y, {"effect": np.full(len(y), np.nan)})
    return Sample(units, units, 0)


def one_fit(method: str, draw_sample: Callable[[], Sample]) -> dict[str, Any]:
    """With intervals, on every core."""
    sample = draw_sample()
    train, test = sample.train, sample.test
    if method == "grf":
        from gente_study.methods.grf import causal_forest
        from gente_study.r.session import call_r

        call_r("function() { library(grf); 0 }")
        start = time.perf_counter()
        effect = causal_forest(sample, 0, variance=True, threads=cpu_count())[:, 0]
    elif method == "gente":
        from gente import GenTE

        start = time.perf_counter()
        fitted = GenTE().fit(train.y, train.d, train.x)
        effect, _ = fitted.effect(test.x), fitted.marginal_quantile_effect([0.25, 0.5, 0.75])
    else:
        from gente import AdaptiveGenTE

        start = time.perf_counter()
        model = AdaptiveGenTE().fit(train.y, train.d, train.x)
        effect, _ = model.effect(test.x), model.effect_interval(test.x)
    taken, error = time.perf_counter() - start, float(((effect - test.theta) ** 2).mean())
    return {
        "method": method,
        "n": len(train.x),
        "p": train.x.shape[1],
        "seconds": taken,
        "gigabytes": gigabytes(),
        "mse": None if np.isnan(error) else error,
    }


def in_own_process(work: Callable[..., Any], *arguments: Any) -> Any:
    """So that its peak memory is its own. A child starts from its parent's, which stays small."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def scale() -> list[dict[str, Any]]:
    """The small fit alternates between the methods, and its median counts. Large ones run once."""
    methods = ["adaptive"] if why_no_grf() else ["adaptive", "grf"]
    small = partial(simulated, 1000, 10)
    rounds = [[in_own_process(one_fit, method, small) for method in methods] for _ in range(ROUNDS)]
    rows = [
        sorted(own, key=itemgetter("seconds"))[ROUNDS // 2] for own in zip(*rounds, strict=True)
    ]
    rows += [in_own_process(one_fit, method, schools) for method in methods if SCHOOLS.exists()]
    rows += [in_own_process(one_fit, "gente", pensions)] if PENSIONS.exists() else []
    return rows + [in_own_process(one_fit, "adaptive", partial(simulated, n, 20)) for n in LARGE]


if __name__ == "__main__":
    path = HERE / "speed.json"
    results = json.loads(path.read_text()) if path.exists() else {"format_version": 1}
    measures = {"pairs": partial(in_own_process, pairs), "scale": scale}
    for part in sys.argv[1:] or measures:
        results |= {part: measures[part](), "hardware": hardware()}
        print(*results[part], sep="\n")
        path.write_text(json.dumps(results, indent=1) + "\n")
