"""The factors of a random study. Each level is equally likely, unless it is listed twice."""

from typing import NamedTuple

from numpy.random import Generator

LEVELS: dict[str, tuple[str, ...]] = {
    "rows": ("300", "800", "2000"),
    "number_of_covariates": ("3", "10", "40"),
    "covariates": ("independent", "correlated", "skewed", "mixed"),
    "baseline": ("sparse", "dense", "nonlinear"),
    "assignment": ("trial", "one in four", "linear", "nonlinear", "strong"),
    "outcome": ("normal", "unequal noise", "skewed", "many zeros", "count", "binary", "rare"),
    "structure": ("plain", "sites", "small sites", "clusters", "strata", "pairs", "weights"),
    "effect": ("none", "constant", "linear", "step"),
    "treatment": (
        *["two arms"] * 5,
        "three arms",
        "instrument",
        "dose",
        "skewed dose",
        "few doses",
    ),
}


class Factors(NamedTuple):
    rows: str
    number_of_covariates: str
    covariates: str
    baseline: str
    assignment: str
    outcome: str
    structure: str
    effect: str
    treatment: str

    @property
    def is_blocked(self) -> bool:
        return self.structure in ("strata", "pairs")


def draw_factors(rng: Generator) -> Factors:
    """The factors are independent, but strata and pairs make a study a trial."""
    factors = Factors(**{name: str(rng.choice(levels)) for name, levels in LEVELS.items()})
    return factors._replace(assignment="trial") if factors.is_blocked else factors
