"""AdaptiveGenTE's effects of the hot regime on luminosity, in the simulated catalogue."""

import pandas as pd

from gente_study.methods.adaptive import adaptive
from gente_study.stars.samples import samples


def adaptive_effects() -> pd.DataFrame:
    ((sample, stars),) = samples(None)
    return stars.assign(method="adaptive", seed=sample.seed, effect=adaptive([sample])[0]["effect"])
