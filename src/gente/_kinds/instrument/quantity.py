"""A quantity as the treatment, with a binary instrument.

The ratio of the reduced form to the first stage is then the average causal response: the mean
effect of one more unit, over the units that the instrument adds (Angrist and Imbens, 1995). Its
score is the LATE's, with a regression for the treatment. The treatment has no arms, so the outcome
is modelled at the instrument's levels, and there are no compliers' means or quantiles.
"""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from gente._base.arrays import Floats, Integers, Mask
from gente._base.errors import InputError
from gente._checks.stray_values import looks_like_a_code
from gente._data.inputs import Inputs, aligned
from gente._data.treatments import Variable, read_quantity
from gente._fits.fit import Columns
from gente._fits.rows import Rows
from gente._inference.outcome import Outcome
from gente._kinds.instrument.contrast import ComplierContrast
from gente._kinds.instrument.fit import InstrumentFit, InstrumentKind
from gente._kinds.instrument.model import ComplierModel, OutOfFoldStages, Stages
from gente._learners.protocol import Learner, Pair, Problem
from gente._readers.numbers import is_number_type

_ONLY_THE_EFFECT = (
    "With an instrument, a treatment that is a quantity has an effect for each added unit, and no "
    "arms whose means or quantiles could be compared. Ask average_effect or effect."
)


class _OutOfFold(OutOfFoldStages):
    def means(self) -> Floats:
        return self.outcomes[0].means


class QuantityStages(Stages):
    def out_of_fold(self, x: Floats, fold: Integers, known: Floats | None) -> OutOfFoldStages:
        first, outcome = (model.out_of_fold(x, fold, known) for model in self)
        return _OutOfFold(first.propensities, first.means, [outcome])


class ResponseModel(ComplierModel):
    @property
    def binary_values(self) -> None:
        """An effect for each unit has no limit, whatever the outcome."""

    def _both_arms(self, x: Floats, q: Floats) -> NoReturn:
        raise InputError(_ONLY_THE_EFFECT)


class _Contrast(ComplierContrast):
    @property
    def largest_effect(self) -> float:
        return np.inf

    def completed(self, outcome: Outcome) -> Floats:
        """Loss may follow the treatment, so what completes the outcome is linear in that too."""
        rows, found, seen = self.rows, self._out_of_fold, outcome.seen
        z, root = rows.assignment, np.sqrt(rows.sampling.weight * seen)
        fitted = np.choose(z, found.means())
        terms = np.column_stack([np.eye(2)[z], rows.treatment - np.choose(z, found.take_up)])
        residual = np.nan_to_num(outcome.values - fitted)
        slopes = np.linalg.lstsq(terms * root[:, None], residual * root)[0]
        return outcome.completed(fitted + terms @ slopes, rows.sampling)

    def outcome_scores(self, on: str, group: Mask) -> NoReturn:
        raise InputError(_ONLY_THE_EFFECT)

    def _distributions(self, on: str, group: Mask) -> NoReturn:
        raise InputError(_ONLY_THE_EFFECT)


class QuantityFit(InstrumentFit):
    """Its arms, 0 and 1, stand for any amount and for one unit more."""

    average_name = "average causal response"
    largest_first_stage = np.inf
    contrast_type = _Contrast

    @property
    def treatment_levels(self) -> list[str]:
        return []

    def quantile_columns(self, x: Floats, pair: Pair = (0, 1)) -> Columns:
        return {}

    def try_out(self, x: Floats) -> None:
        self.cate(x)
        self.poor_overlap(x)


class QuantityKind(InstrumentKind):
    takes_a_quantity = True
    fit_type, model_type = QuantityFit, ResponseModel

    def _treatment(self, inputs: Inputs) -> Variable:
        return read_quantity(inputs.columns()["T"])

    def _stages(
        self, learner: Learner, problems: Sequence[Problem], rows: Sequence[Rows]
    ) -> list[Stages]:
        problems = [one._replace(needs_quantiles=False) for one in problems]
        each = zip(problems, rows, strict=True)
        first = [one._replace(y=own.treatment, offset=np.zeros(1)) for one, own in each]
        models = learner.fit([*first, *(one.with_outcomes() for one in problems)])
        return list(map(QuantityStages, models, models[len(problems) :]))


def is_quantity(inputs: Inputs) -> bool:
    """As the command was told. In Python, numbers with over two values are, codes aside."""
    given = aligned(inputs)
    if given.hints.is_dose is not None:
        return given.hints.is_dose
    column = given.columns()["T"]
    if not is_number_type(column) or given.treated is not None or given.control is not None:
        return False
    values = column.dropna().unique()
    return len(values) > 2 and sum(not looks_like_a_code(one) for one in values[:20]) > 2
