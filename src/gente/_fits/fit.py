"""What a fitted estimator holds. The package's own code works on these, and not on estimators."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from gente._base.arrays import Floats, Integers, Mask
from gente._base.errors import InputError, collected
from gente._base.notices import Notice
from gente._data.arms import Arms, Level
from gente._data.encoder import Encoder
from gente._data.frames import as_frame
from gente._data.role_names import RoleNames
from gente._engine.threads import arithmetic
from gente._fits.contrast import Contrast
from gente._fits.rows import Rows
from gente._inference.estimates import Estimate
from gente._inference.overlap import Overlap, is_poor
from gente._inference.ratios import Ratio
from gente._learners.protocol import EffectModel, Pair

_CHUNK = 4096  # rows evaluated at once
MEDIAN = np.array([0.5])
ALPHA = 0.05  # of every interval and test in the commands' outputs
REPORTED_LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
QUANTILE_COLUMNS = [f"effect_q{100 * q:.0f}" for q in REPORTED_LEVELS]

Columns = dict[str, ArrayLike]  # of effects.csv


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


def by_level(effects: Floats) -> Columns:
    return dict(zip(QUANTILE_COLUMNS, effects.T, strict=True))


@dataclass(kw_only=True)
class Fit:
    average_name: ClassVar[str] = "average effect over everyone"

    encoder: Encoder
    n_used: int = 0  # the rows with an outcome
    averages: Sequence[Estimate | Ratio] = ()  # one for each contrast, set by `fit_samples`
    largest_effect: float = np.inf
    lower_is_better: bool = False  # for the best of several arms, in effects.csv
    names: RoleNames = field(default_factory=RoleNames)
    # These describe individuals, so a model's file leaves them out.
    rows: Rows | None = None
    notices: list[Notice] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # as in `Training`
    source: Integers | None = None  # likewise

    def training_rows(self) -> Rows:
        if self.rows is None:
            raise InputError(
                "This needs the training rows, which a saved model does not keep by default. Fit "
                "it again, and save it with save(path, rows=True)."
            )
        return self.rows

    @property
    def is_randomised(self) -> bool:
        """Whether the user said so. No analysis can tell."""
        is_known = self.rows is not None and self.rows.known is not None
        return bool(self.names.propensity or self.names.strata) or is_known

    @property
    def compared(self) -> list[str]:
        """What each of the `averages` is the effect of."""
        raise NotImplementedError

    @property
    def treatment_levels(self) -> list[str]:
        """None for a quantity."""
        return []

    def given_columns(self, covariate: str) -> Floats:
        """A covariate's columns of the encoded training rows, as they were given."""
        return self.training_rows().given_x(self.encoder.blocks()[covariate])

    def given_x(self, X: ArrayLike | None) -> Floats:
        """The encoded covariates of all rows that `fit` was given, from the same X."""
        rows = self.training_rows()
        if rows.used.all():
            return rows.given_x(slice(0, self.encoder.width))
        with collected():  # only rows that were left out can hold what the fit did not meet
            x = self.encode(X) if self.encoder.columns else np.zeros((len(rows.used), 1))
        x = x if self.source is None or not self.encoder.columns else x[self.source]
        if len(x) != len(rows.used):
            raise InputError(f"X must hold the {len(rows.used):,} rows that fit was given.")
        return x

    def contrasts(self, baseline: Level = None) -> Sequence[Contrast]:
        """What each row of a table of average effects compares, in the whole population."""
        raise NoInference

    def p_values(self) -> dict[str, float]:
        """The tests that this kind of treatment has, by their null hypotheses."""
        raise NoInference

    def compare(self, doses: Floats) -> None:
        """Make these the two doses that the report and effects.csv compare."""
        raise InputError("--doses (in Python, doses=) is for a treatment that is a dose.")

    def finish(self) -> None:
        """Do now whatever was left for its first use."""

    def try_out(self, x: Floats) -> None:
        """Use every part of the model once, so that parts that do not fit together fail here."""
        raise NotImplementedError

    def columns(self, x: Floats, further: Columns) -> Columns:
        """The predictions that effects.csv holds, with the `further` columns in their place."""
        raise NotImplementedError

    def of_training_rows(self) -> dict[str, tuple[str, Floats]]:
        """Columns of effects.csv with other values in the fit's rows, and what the rest hold."""
        return {}

    def lack_of_overlap(self, x: Floats) -> str:
        """What the fitted propensity scores of these training rows show; empty if it is nothing."""
        raise NotImplementedError

    def imprecision(self) -> list[str]:
        """This kind's own reasons for wide intervals."""
        return []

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

    @property
    def compared(self) -> list[str]:
        return list(self.arms[1:])

    @property
    def treatment_levels(self) -> list[str]:
        return list(self.arms)

    @property
    def quantile_model(self) -> Any:
        """What predicts the outcome's conditional quantiles, as an `EffectModel` does."""
        return self.model

    def cate(self, x: Floats, pair: Pair = (0, 1)) -> Floats:
        return by_chunks(partial(self.model.cate, pair=pair), x)

    def cate_se(self, x: Floats, pair: Pair) -> Floats:
        return by_chunks(partial(self.model.cate_se, pair=pair), x)

    def cate_interval(self, x: Floats, cate: Floats, alpha: float, pair: Pair) -> Floats:
        """Lower and upper limits: (n, 2)."""
        margin = -ndtri(alpha / 2) * self.cate_se(x, pair)
        return self.model.clip_effects(np.column_stack([cate - margin, cate + margin]))

    def conditional_qte(self, x: Floats, q: Floats, pair: Pair = (0, 1)) -> Floats:
        return by_chunks(partial(self.quantile_model.conditional_qte, q=q, pair=pair), x)

    def conditional_qte_interval(self, x: Floats, q: Floats, alpha: float, pair: Pair) -> Floats:
        """Lower and upper limits: (n, 2, len(q))."""
        z = -ndtri(alpha / 2)
        return by_chunks(partial(self.model.conditional_qte_limits, q=q, z=z, pair=pair), x)

    def propensities(self, x: Floats) -> Floats:
        return by_chunks(self.model.propensities, x, axis=1)

    def poor_overlap(self, x: Floats) -> Mask:
        """For each level of the assignment, the rows that have few counterparts in it."""
        return self.overlap.poor(x, self.propensities(x))

    def beyond_the_gaps(self, x: Floats) -> tuple[Mask, Mask]:
        """Each level's flagged rows, and whether they are many apart from the gaps' own rows."""
        flags = self.overlap.poor(x, self.propensities(x))
        untold = self.overlap.possible(x).all(0)
        if len(flags) == 2:
            flags = flags[:1] | flags[1:]
        sampling = self.training_rows().sampling
        return flags, np.array([is_poor(flagged & untold, sampling) for flagged in flags])

    def cate_columns(self, x: Floats, pair: Pair = (0, 1)) -> Columns:
        cate = self.cate(x, pair)
        lower, upper = self.cate_interval(x, cate, ALPHA, pair).T
        return {"effect": cate, "lower": lower, "upper": upper}

    def quantile_columns(self, x: Floats, pair: Pair = (0, 1)) -> Columns:
        return by_level(self.conditional_qte(x, REPORTED_LEVELS, pair))

    def quantile_limit_columns(self, x: Floats) -> Columns:
        limits = self.conditional_qte_interval(x, REPORTED_LEVELS, ALPHA, (0, 1))
        return {
            f"{name}_{side}": limits[:, i, j]
            for j, name in enumerate(QUANTILE_COLUMNS)
            for i, side in enumerate(("lower", "upper"))
        }

    def columns(self, x: Floats, further: Columns) -> Columns:
        columns = self.cate_columns(x) | {"propensity": self.propensities(x)[1]}
        columns |= self.quantile_columns(x) | {"poor_overlap": self.poor_overlap(x).any(0)}
        return columns | further | self.quantile_limit_columns(x)

    def try_out(self, x: Floats) -> None:
        self.conditional_qte(x, MEDIAN, (0, len(self.arms) - 1))
        self.poor_overlap(x)
