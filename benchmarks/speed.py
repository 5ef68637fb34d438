"""Time gente on an idle machine, and record the figures that docs/speed.md shows.

python benchmarks/speed.py [pairs] [scale] && python -m gente_study docs
"""

import json
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gente_study.designs.cell import Cell
from gente_study.designs.sample import Sample, draw, draw_units
from gente_study.jobs.backend import why_no_grf
from gente_study.jobs.environment import hardware

HERE = Path(__file__).resolve().parent
SIZES = (1000, 10), (100_000, 20), (1_000_000, 20)
GRF_PATIENCE = 120  # seconds
ROUNDS = 3


def seconds(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    start = time.perf_counter()
    work(*arguments, **keywords)
    return time.perf_counter() - start


def gigabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e9 if sys.platform == "darwin" else 1e6)


def pairs() -> list[dict[str, Any]]:
    """Each batched method and its reference in turn, on one core; the median round counts."""
    import torch
    from ganite import Ganite

    from gente_study.methods.ganite import ganite
    from gente_study.methods.gente import gente

    sys.path.insert(0, str(HERE.parent / "tests"))
    from plain_network import fit_plain

    torch.set_num_threads(1)
    samples = [draw(Cell("linear", "linear_logit", "gaussian", 500, 4), 232 + r) for r in range(25)]
    one = samples[0].train
    Ganite(one.x, one.d, one.y, num_iterations=1)  # torch's optimisers import lazily
    references: dict[str, tuple[Callable[[], Any], Callable[..., Any]]] = {
        "gente": (lambda: fit_plain(one.x, one.d, one.y), gente),
        "ganite": (lambda: Ganite(one.x, one.d, one.y, num_iterations=500), ganite),
    }
    rows = []
    for name, (reference, ours) in references.items():
        rounds = [
            (seconds(reference), seconds(ours, samples) / len(samples)) for _ in range(ROUNDS)
        ]
        slow, fast = sorted(rounds, key=lambda pair: pair[0] / pair[1])[ROUNDS // 2]
        rows.append({"method": name, "reference": slow, "batched": fast, "gigabytes": gigabytes()})
    return rows


def one_fit(method: str, n: int, p: int) -> dict[str, float]:
    units = draw_units(Cell("nonlinear_interaction", "linear_logit", "gaussian", n + 1000, p), 0)
    train, test = units.take(slice(n)), units.take(slice(n, None))  # type: ignore[arg-type]
    if method == "grf":
        from gente_study.methods.grf import call_r, causal_forest

        call_r("function() { library(grf); 0 }")
        start = time.perf_counter()
        effect = causal_forest(Sample(train, test, 0), 0, variance=False, threads=2)[:, 0]
    else:
        from gente import AdaptiveGenTE

        start = time.perf_counter()
        effect = AdaptiveGenTE().fit(train.y, train.d, train.x).effect(test.x)
    error = float(((effect - test.theta) ** 2).mean())
    return {"seconds": time.perf_counter() - start, "gigabytes": gigabytes(), "mse": error}


def scale() -> list[dict[str, Any]]:
    """Each fit in a process of its own, so that its peak memory is its own."""
    rows, methods = [], ["adaptive"] if why_no_grf() else ["adaptive", "grf"]
    for n, p in SIZES:
        for method in list(methods):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                job = pool.apply_async(one_fit, (method, n, p))
                try:
                    found = job.get(GRF_PATIENCE if method == "grf" else None)
                except multiprocessing.TimeoutError:
                    found = {"stopped_after": GRF_PATIENCE}
                    methods.remove(method)
            rows.append({"method": method, "n": n, "p": p} | found)
    return rows


if __name__ == "__main__":
    path = HERE / "speed.json"
    results = json.loads(path.read_text()) if path.exists() else {"format_version": 1}
    for part in sys.argv[1:] or ["pairs", "scale"]:
        results |= {part: {"pairs": pairs, "scale": scale}[part](), "hardware": hardware()}
        print(*results[part], sep="\n")
        path.write_text(json.dumps(results, indent=1) + "\n")
