"""The forest's effects of the hot regime on luminosity, for the held-out half of a catalogue."""

import pandas as pd

from gente_study.errors import StudyError
from gente_study.runner.cells import Config
from gente_study.runner.job import fit_samples
from gente_study.stars.samples import samples


def forest_effects(
    seeds: list[int], method: str, spec: Config, source: str | None = None
) -> pd.DataFrame:
    frames = []
    for sample, stars in samples(source):
        for seed in seeds:
            settings = spec.get("settings", {}) | {"seed": seed}
            (fit,) = fit_samples(spec | {"settings": settings}, [sample])
            if fit.failure:
                raise StudyError(f"{method} failed on the stars, at seed {seed}: {fit.failure}")
            frames.append(stars.assign(method=method, seed=seed, effect=fit.answers["effect"]))
    return pd.concat(frames or [pd.DataFrame()])
