"""Draw a cell's data and split it as the published runs did."""

from dataclasses import dataclass, replace

import numpy as np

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
    """The rows of scikit-learn's `train_test_split(test_size=0.5, stratify=d)`, as a test confirms.

    Importing scikit-learn would double the time of a small job.
    """
    state, arms = np.random.RandomState(seed), [np.flatnonzero(d == arm) for arm in (0, 1)]
    counts = np.array([len(arm) for arm in arms])
    shares = counts / len(d) * (len(d) // 2)
    sizes = np.floor(shares).astype(int)
    if sizes.sum() < len(d) // 2:  # the larger remainder gets the last row; a tie is drawn
        remainders = shares - sizes
        sizes[state.choice(np.flatnonzero(remainders == remainders.max()), 1, replace=False)] += 1
    shuffled = [arm[state.permutation(len(arm))] for arm in arms]
    parts = [np.split(arm, [size]) for arm, size in zip(shuffled, sizes, strict=True)]
    return [state.permutation(np.concatenate(half)) for half in zip(*parts, strict=True)]


def standardised(train: Units, test: Units, seed: int) -> Sample:
    """X is scaled by the training rows alone; Y keeps its units."""
    centre, spread = train.x.mean(0), np.where(np.ptp(train.x, axis=0) > 0, train.x.std(0), 1)
    train, test = (replace(units, x=(units.x - centre) / spread) for units in (train, test))
    return Sample(train, test, seed)


def draw(cell: Cell, seed: int) -> Sample:
    units = draw_units(cell, seed)
    train, test = halves(units.d, seed)
    return standardised(units.take(train), units.take(test), seed)
