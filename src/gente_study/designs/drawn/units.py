"""A random study before treatment: its factors, and its units with their covariates and groups.

Each level of a factor is equally likely, unless it is listed twice.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit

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

# A complication is not drawn. It is a setting of the design, and it may fix other factors.
NONE = "none"
COMPLICATIONS: dict[str, dict[str, str]] = {
    NONE: {},
    "weak_instrument": {"treatment": "instrument"},
    "instrumented_quantity": {"treatment": "instrument"},
    "varying_scale": {"treatment": "skewed dose", "assignment": "strong", "effect": "constant"},
    "missing_outcomes": {},
    "censored_times": {"outcome": "time"},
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
    complication: str

    @property
    def is_blocked(self) -> bool:
        return self.structure in ("strata", "pairs")


def draw_factors(rng: Generator, most_rows: int, complication: str = NONE, **fixed: str) -> Factors:
    """The factors are independent, but strata and pairs make a study a trial."""
    drawn = {name: str(rng.choice(levels)) for name, levels in LEVELS.items()} | fixed
    drawn["rows"] = str(min(int(drawn["rows"]), most_rows))
    if complication == "censored_times" and not drawn["treatment"].endswith("arms"):
        drawn["treatment"] = "two arms"
    factors = Factors(**drawn | COMPLICATIONS[complication], complication=complication)
    return factors._replace(assignment="trial") if factors.is_blocked else factors


MODIFIER = 2  # the covariate that the effect varies with. It is never a category
PROJECTED_ON = [0, MODIFIER]  # the first is a confounder
SUBGROUP_ABOVE = 0.4  # in the modifier, which leaves about 30% of the rows
HORIZON = 5.0  # of a time's restricted mean
SITE_SD, CLUSTER_SD = 0.8, 0.6
_GROUP_SIZES = {"sites": 20, "small sites": 8, "clusters": 5, "strata": 20}
_CATEGORY_CUTS, _CATEGORY_VALUES = [-0.7, 0, 0.7], np.array([0.4, -1.4, 1.3, -0.3])
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


class Outcome(NamedTuple):
    mean: Callable[[np.ndarray], np.ndarray]  # from the linear predictor
    draw: Callable[[Generator, np.ndarray, np.ndarray], np.ndarray]  # from the mean and a covariate
    scale: Callable[[np.ndarray], np.ndarray] | None = None  # if given, `draw` takes this instead

    def expected(self, predictor: np.ndarray, hidden_sd: float) -> np.ndarray:
        """The mean over a normal term that no analyst sees."""
        if not hidden_sd:
            return self.mean(predictor)
        return (
            self.mean(predictor[..., None] + hidden_sd * _NODES)
            @ _NODE_WEIGHTS
            / _NODE_WEIGHTS.sum()
        )


def _growing(predictor: np.ndarray) -> np.ndarray:
    return np.exp(0.4 * predictor)


def _lifetime(predictor: np.ndarray) -> np.ndarray:
    return HORIZON * _growing(predictor)


OUTCOMES = {
    "time": Outcome(
        lambda predictor: -_lifetime(predictor) * np.expm1(-HORIZON / _lifetime(predictor)),
        lambda rng, scale, z: rng.exponential(scale),
        _lifetime,
    ),
    "normal": Outcome(np.asarray, lambda rng, mean, z: rng.normal(mean)),
    "unequal noise": Outcome(
        np.asarray,
        lambda rng, mean, z: mean + np.exp(0.4 * z.clip(-3, 3)) * rng.standard_t(5, len(z)),
    ),
    "skewed": Outcome(_growing, lambda rng, mean, z: mean * rng.lognormal(-0.32, 0.8, len(z))),
    "many zeros": Outcome(
        _growing, lambda rng, mean, z: rng.binomial(1, 0.3, len(z)) * rng.gamma(2, mean / 0.6)
    ),
    "count": Outcome(_growing, lambda rng, mean, z: rng.poisson(mean)),
    "binary": Outcome(expit, lambda rng, mean, z: rng.binomial(1, mean)),
    "rare": Outcome(
        lambda predictor: expit(predictor - 3.5), lambda rng, mean, z: rng.binomial(1, mean)
    ),
}


# The other outcomes are never negative, and their effects are not sums.
ADDITIVE = "normal", "unequal noise"
BINARY = "binary", "rare"


class Units(NamedTuple):
    x: np.ndarray  # as the analyst sees them
    z: np.ndarray  # the same in standard units, with each category's own value
    group: np.ndarray  # each row's site, cluster, stratum or pair; or else its own number
    site_level: np.ndarray  # zero where there are no sites
    hidden: np.ndarray  # the noise that a cluster shares


def category_columns(factors: Factors) -> list[int]:
    return list(range(1, int(factors.number_of_covariates), 4)) * (factors.covariates == "mixed")


def _covariates(factors: Factors, normal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if factors.covariates == "correlated":
        for j in range(1, normal.shape[1]):
            normal[:, j] = 0.6 * normal[:, j - 1] + 0.8 * normal[:, j]
    if factors.covariates == "skewed":  # lognormal, with a mean of 0 and an SD of 1
        normal = (np.exp(0.5 * normal - 0.125) - 1) / np.sqrt(np.expm1(0.25))
    x, z, categories = normal.copy(), normal.copy(), category_columns(factors)
    x[:, categories] = np.digitize(normal[:, categories], _CATEGORY_CUTS)
    z[:, categories] = _CATEGORY_VALUES[x[:, categories].astype(int)]
    if factors.covariates == "mixed":
        x[:, 3::4] = normal[:, 3::4] > 0.8
        z[:, 3::4] = (x[:, 3::4] - 0.21) / 0.41
    return x, z


def draw_units(rng: Generator, factors: Factors, n: int, arms: int, site_seed: int) -> Units:
    """Strata and small sites are the same in the population as in the sample; others are new."""
    size = arms if factors.structure == "pairs" else _GROUP_SIZES.get(factors.structure, 1)
    group, normal = (
        np.arange(n) // size,
        rng.standard_normal((n, int(factors.number_of_covariates))),
    )
    level, hidden = rng.standard_normal(group[-1] + 1)[group], np.zeros(n)
    if factors.structure in ("strata", "small sites"):
        fixed = np.random.default_rng(site_seed).standard_normal(-(-int(factors.rows) // size))
        level = fixed[group % len(fixed)]
    if factors.structure == "clusters":  # they share the two covariates that decide the treatment
        normal[:, :2] = normal[group * size, :2]
        level, hidden = hidden, CLUSTER_SD * level
    return Units(*_covariates(factors, normal), group, level * (size > 1), hidden)


def confounder(factors: Factors, z: np.ndarray) -> np.ndarray:
    """The index, with an SD of about 1, that both the treatment and the outcome depend on."""
    if factors.baseline != "dense" or factors.structure == "clusters":
        return 0.8 * z[:, 0] + 0.4 * z[:, 1]
    return z.sum(1) / np.sqrt(z.shape[1] * (3 if factors.covariates == "correlated" else 1))


def baseline(factors: Factors, units: Units) -> np.ndarray:
    """The linear predictor without treatment."""
    z = units.z
    if factors.baseline == "nonlinear":
        further = np.sin(2 * z[:, 0]) / 2 + abs(z[:, 2]) - 0.8 + np.tanh(z[:, 0] * z[:, 1]) / 2
    elif factors.baseline == "dense":
        further = z @ np.resize([0.5, 0.5, -0.5], z.shape[1]) / np.sqrt(z.shape[1])
    else:
        further = 0.5 * z[:, 2]
    return 0.7 * confounder(factors, z) + further + SITE_SD * units.site_level


def effect(factors: Factors, units: Units) -> np.ndarray:
    """What a unit of treatment adds to the linear predictor."""
    modifier = units.z[:, MODIFIER]
    shapes = {"none": 0, "constant": 0.5, "linear": 0.5 + 0.4 * modifier, "step": modifier > 0}
    return np.zeros(len(modifier)) + shapes[factors.effect]
