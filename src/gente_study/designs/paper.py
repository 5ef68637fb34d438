"""The paper's design: an effect, an assignment and a noise on standard normal covariates."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from gente_study.designs import assignments, effects, noises
from gente_study.designs.cell import split_noise
from gente_study.designs.sample import Draw
from gente_study.designs.splits import halves, seed_of, standardised

Part = Callable[[np.ndarray], Any]


def effect_terms(effect: Part, x: np.ndarray) -> np.ndarray:
    terms = effect(x)
    terms = terms if isinstance(terms, tuple) else (terms,)
    return np.column_stack([np.broadcast_to(term, len(x)) for term in terms]).astype(float)


def signal(rng: Generator, n: int, p: int, effect: Part, assignment: Part) -> Draw:
    """Everything but the errors, so X and D are the same for every effect and every noise."""
    x = rng.standard_normal((n, p))
    beta = 0.5 * rng.standard_normal(p)
    d = rng.binomial(1, assignment(x))
    terms = effect_terms(effect, x)
    theta = terms.sum(axis=1)
    return {"x": x, "d": d, "y": x @ beta + theta * d, "effect": theta, "terms": terms}


def whole(rng: Generator, n: int, effect: str, assignment: str, noise: str, p: int) -> Draw:
    """The rows before they are split."""
    drawn = signal(rng, n, p, getattr(effects, effect), getattr(assignments, assignment))
    name, arguments = split_noise(noise)
    errors = getattr(noises, name)(rng, drawn["d"], drawn["y"], *arguments)
    return drawn | {"y": drawn["y"] + errors}


def paper(rng: Generator, n: int, **settings: Any) -> Draw:
    """Split and standardised as in the published runs."""
    drawn = whole(rng, n, **settings)
    return standardised(*halves(drawn["d"], seed_of(rng)), **drawn)
