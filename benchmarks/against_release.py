"""Time a user's tasks in this checkout and in an earlier release, in alternating rounds.

Each round is a new process, with one of the two versions of gente on its path. `speed.py` calls
this; its tasks use only what both versions have.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from io import BytesIO
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
RELEASE, COMMIT = "0.2", "a68c56f"
ROUNDS = 3


def _fit(file: str) -> None:
    from gente import AdaptiveGenTE

    rows, start = np.load(file), time.perf_counter()
    model = AdaptiveGenTE().fit(rows["y"], rows["d"], rows["x"])
    model.effect(rows["new"]), model.effect_interval(rows["new"])
    print(time.perf_counter() - start)


def _read(file: str) -> None:
    """As `gente fit` reads it, without the command's imports."""
    from gente import InputError
    from gente._commands import fit, main

    arguments = ["fit", file, "--outcome", "y", "--treatment", "d", "--out", "unused"]
    options, start = main._parser().parse_args(arguments), time.perf_counter()  # noqa: SLF001
    with suppress(InputError):
        fit.read(options)
    print(time.perf_counter() - start)


def _python(source: Path, *arguments: object) -> str:
    environment = os.environ | {"PYTHONPATH": str(source)}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, check=True).stdout.decode()


def _inside(task: str, file: Path, source: Path) -> float:
    return float(_python(source, __file__, task, file))


def _whole_command(arguments: list[object], source: Path) -> float:
    start = time.perf_counter()
    _python(source, "-m", "gente._commands.main", *arguments)
    return time.perf_counter() - start


def _table(n: int, p: int, arms: int) -> pd.DataFrame:
    rng = np.random.default_rng(n)
    x, d = rng.standard_normal((n, p)).round(4), rng.integers(arms, size=n)
    y = x[:, 0] + d / (arms - 1) * (1 + x[:, 1]) + rng.standard_normal(n)
    return pd.DataFrame(x).add_prefix("x").assign(d=d, y=y)


def _predict(folder: Path, sources: list[Path], n: int, arms: int) -> Callable[[Path], float]:
    """Each version predicts with a model that it has fitted itself."""
    train, new = folder / f"train{arms}.csv", folder / f"new{arms}.csv"
    _table(2000, 10, arms).to_csv(train, index=False)
    _table(n, 10, arms).to_csv(new, index=False)
    models = {source: folder / f"model{arms}-{i}" for i, source in enumerate(sources)}
    roles = ["--outcome", "y", "--treatment", "d", *(["--control", 0] if arms > 2 else [])]
    for source, out in models.items():
        _whole_command(["fit", train, *roles, "--out", out], source)
    return lambda source: _whole_command(
        ["predict", models[source] / "model.gente", new, "--out", folder / "effects.csv"], source
    )


def _tasks(
    folder: Path, sources: list[Path], samples: list[dict[str, np.ndarray]]
) -> dict[str, Callable[[Path], float]]:
    tasks: dict[str, Callable[[Path], float]] = {}
    for sample in samples:
        np.savez(file := folder / f"{len(sample['y'])}.npz", **sample)
        tasks[f"A fit with intervals, {len(sample['y']):,} rows"] = partial(_inside, "fit", file)
    tasks["gente predict, 50,000 rows"] = _predict(folder, sources, 50_000, 2)
    tasks["gente predict, 20,000 rows and ten arms"] = _predict(folder, sources, 20_000, 10)
    _table(30, 498, 2).to_csv(wide := folder / "wide.csv", index=False)
    tasks["Reading a CSV of 30 rows and 500 columns"] = partial(_inside, "read", wide)
    header, rows = _table(1000, 3, 2).to_csv(index=False).split("\n", 1)
    (long := folder / "long.csv").write_text(f"{header}\n{rows * 5001}")
    return tasks | {"Refusing a CSV of over 5 million rows": partial(_inside, "read", long)}


def compare(samples: list[dict[str, np.ndarray]]) -> list[dict[str, Any]]:
    """Median seconds for each task. A sample to fit has `y`, `d`, `x` and the `new` rows' x."""
    archive = subprocess.check_output(["git", "archive", COMMIT, "src/gente"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(scratch, filter="data")
        sources, rows = [Path(scratch, "src"), ROOT / "src"], []
        for name, task in _tasks(Path(scratch), sources, samples).items():
            rounds = [list(map(task, sources)) for _ in range(ROUNDS)]
            before, now = map(median, zip(*rounds, strict=True))
            rows.append({"task": name, "release": RELEASE, "before": before, "now": now})
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"fit": _fit, "read": _read}[sys.argv[1]](sys.argv[2])
