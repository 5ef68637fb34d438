"""What a fitted estimator holds. The package's own code works on these, and not on estimators."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from gente._base.arrays import Floats, Integers, Mask
from gente._base.errors import InputError
from gente._base.notices import Notice
from gente._data.arms import Arms, Level
from gente._data.context import Context
from gente._data.encoder import Encoder
from gente._data.frames import as_frame
from gente._engine.threads import arithmetic
from gente._inference.estimates import Estimate
from gente._inference.overlap import Overlap
from gente._inference.ratios import Ratio
from gente._kinds.contrast import Contrast
from gente._kinds.rows import Rows
from gente._learners.protocol import EffectModel, Pair

_CHUNK = 4096  # rows evaluated at once
MEDIAN = np.array([0.5])


class NoInference(InputError, AttributeError):
    """It is an `AttributeError` too, so that `hasattr(model, "ate_")` is false."""

    def __init__(self) -> None:
        super().__init__(
            "This GenTE was fitted by gente 0.3 or earlier, so it has predictions for rows alone. "
            "Fit it again for answers about the population."
        )


def by_chunks(function: Callable[..., Floats], *arrays: np.ndarray, axis: int = 0) -> Floats:
    """Apply to a few thousand rows at a time, so that memory does not grow with the data."""
    with arithmetic():
        starts = range(0, len(arrays[0]), _CHUNK)
        parts = [function(*(array[i : i + _CHUNK] for array in arrays)) for i in starts]
    return np.concatenate(parts, axis=axis)


def representative(weight: Floats) -> Integers:
    """A systematic sample of row numbers, in which each row occurs in proportion to its weight."""
    total = weight.cumsum()
    return np.searchsorted(total, (np.arange(_CHUNK) + 0.5) / _CHUNK * total[-1])


def mean_cate(model: EffectModel, x: Floats, pair: Pair, weight: Floats) -> float:
    rows, counts = np.unique(representative(weight), return_counts=True)
    return float(np.average(by_chunks(partial(model.cate, pair=pair), x[rows]), weights=counts))


@dataclass(kw_only=True)
class Fit:
    encoder: Encoder
    n_used: int
    averages: Sequence[Estimate | Ratio] = ()  # one for each contrast, set by `fit_samples`
    largest_effect: float = np.inf
    context: Context = field(default_factory=Context)
    # These describe individuals, so a model's file leaves them out.
    rows: Rows | None = None
    notices: list[Notice] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # as in `Training`

    def training_rows(self) -> Rows:
        if self.rows is None:
            raise InputError(
                "This needs the training rows, which a saved model does not keep by default. Fit "
                "it again, and save it with save(path, rows=True)."
            )
        return self.rows

    def given_columns(self, covariate: str) -> Floats:
        """A covariate's columns of the encoded training rows, as they were given."""
        return self.training_rows().given_x(self.encoder.blocks()[covariate])

    def contrasts(self, baseline: Level = None) -> Sequence[Contrast]:
        """What each row of a table of average effects compares, in the whole population."""
        raise NoInference

    def p_values(self) -> dict[str, float]:
        """The tests that this kind of treatment has, by their null hypotheses."""
        raise NoInference

    def finish(self) -> None:
        """Do now whatever was left for its first use."""

    def try_out(self, x: Floats) -> None:
        """Use every part of the model once, so that parts that do not fit together fail here."""
        raise NotImplementedError

    def encode(self, X: ArrayLike | None) -> Floats:
        if X is None and self.encoder.columns:
            raise InputError("X is needed: this model was fitted with covariates.")
        frame, named = as_frame(np.empty((1, 0)) if X is None else X, self.encoder.names)
        if len(frame) == 0:
            raise InputError("X has no rows.")
        return self.encoder.encode(frame, named)


@dataclass(kw_only=True)
class DiscreteFit(Fit):
    """Predictions for a treatment that has arms. By itself it is a GenTE of 0.3 or earlier."""

    model: EffectModel
    arms: Arms
    overlap: Overlap

    def cate(self, x: Floats, pair: Pair = (0, 1)) -> Floats:
        return by_chunks(partial(self.model.cate, pair=pair), x)

    def cate_se(self, x: Floats, pair: Pair) -> Floats:
        return by_chunks(partial(self.model.cate_se, pair=pair), x)

    def cate_interval(self, x: Floats, cate: Floats, alpha: float, pair: Pair) -> Floats:
        """Lower and upper limits: (n, 2)."""
        margin = -ndtri(alpha / 2) * self.cate_se(x, pair)
        return self.model.clip_effects(np.column_stack([cate - margin, cate + margin]))

    def conditional_qte(self, x: Floats, q: Floats, pair: Pair = (0, 1)) -> Floats:
        return by_chunks(partial(self.model.conditional_qte, q=q, pair=pair), x)

    def conditional_qte_interval(self, x: Floats, q: Floats, alpha: float, pair: Pair) -> Floats:
        """Lower and upper limits: (n, 2, len(q))."""
        z = -ndtri(alpha / 2)
        return by_chunks(partial(self.model.conditional_qte_limits, q=q, z=z, pair=pair), x)

    def propensities(self, x: Floats) -> Floats:
        return by_chunks(self.model.propensities, x, axis=1)

    def poor_overlap(self, x: Floats) -> Mask:
        """For each level of the assignment, the rows that have few counterparts in it."""
        return self.overlap.poor(x, self.propensities(x))

    def try_out(self, x: Floats) -> None:
        self.conditional_qte(x, MEDIAN, (0, len(self.arms) - 1))
        self.poor_overlap(x)
