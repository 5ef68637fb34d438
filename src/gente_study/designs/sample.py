"""Draw a cell's data and split it as the published runs did."""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import StandardScaler

from gente_study.designs import assignments, effects, noises
from gente_study.designs.cell import Cell, split_noise


@dataclass(frozen=True)
class Units:
    x: np.ndarray  # (rows, p)
    d: np.ndarray  # (rows,) of 0 and 1
    y: np.ndarray  # (rows,)
    terms: np.ndarray  # (rows, k): the true effect's terms, for scoring and the floor alone

    @property
    def theta(self) -> np.ndarray:
        return self.terms.sum(axis=1)

    def take(self, rows: np.ndarray) -> "Units":
        return Units(self.x[rows], self.d[rows], self.y[rows], self.terms[rows])


@dataclass(frozen=True)
class Sample:
    train: Units
    test: Units
    seed: int


def effect_terms(effect: str, x: np.ndarray) -> np.ndarray:
    terms = getattr(effects, effect)(x)
    terms = terms if isinstance(terms, tuple) else (terms,)
    return np.column_stack([np.broadcast_to(term, len(x)) for term in terms]).astype(float)


def draw_signal(cell: Cell, rng: np.random.Generator) -> Units:
    """Everything but the errors, so X and D are the same for every effect and error law."""
    x = rng.standard_normal((cell.n, cell.p))
    beta = 0.5 * rng.standard_normal(cell.p)
    d = rng.binomial(1, getattr(assignments, cell.assignment)(x))
    terms = effect_terms(cell.effect, x)
    return Units(x, d, x @ beta + terms.sum(axis=1) * d, terms)


def draw_units(cell: Cell, seed: int) -> Units:
    rng = np.random.default_rng(seed)
    units = draw_signal(cell, rng)
    law, arguments = split_noise(cell.noise)
    return replace(units, y=units.y + getattr(noises, law)(rng, units.d, units.y, *arguments))


def halves(d: np.ndarray, seed: int) -> list[np.ndarray]:
    return train_test_split(np.arange(len(d)), test_size=0.5, random_state=seed, stratify=d)


def standardised(train: Units, test: Units, seed: int) -> Sample:
    """X is scaled by the training rows alone; Y keeps its units."""
    scale = StandardScaler().fit(train.x).transform
    return Sample(replace(train, x=scale(train.x)), replace(test, x=scale(test.x)), seed)


def draw(cell: Cell, seed: int) -> Sample:
    units = draw_units(cell, seed)
    train, test = halves(units.d, seed)
    return standardised(units.take(train), units.take(test), seed)
