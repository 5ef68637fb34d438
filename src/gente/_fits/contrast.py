"""One comparison in the population: two arms, the LATE, a dose's slope, or two doses."""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from gente._base.arrays import Floats, Mask
from gente._base.errors import InputError
from gente._fits.rows import Rows
from gente._inference.crossfit import CrossFit
from gente._inference.distributions import DistributionPair
from gente._inference.estimates import Estimate
from gente._inference.ratios import Ratio
from gente._inference.scores import EffectTerms, Estimand, Scores, average, solve


class Contrast:
    """A kind of treatment supplies these, and `_tables` makes every table from them."""

    populations: ClassVar[Sequence[str]] = ("all",)  # the values that `on` may take
    unidentified: ClassVar[str]  # why some groups may get no estimate
    shared_populations: ClassVar[Sequence[str]] = ("all",)  # those that all arms have in common
    unsupported: ClassVar[str] = ""  # why a group may lack support, besides poor overlap

    name: str  # the value of a table's column `arm`
    baseline: str  # what it is compared with
    rows: Rows

    def scores(self, on: str, group: Mask) -> Scores:
        raise NotImplementedError

    def outcome_scores(self, on: str, group: Mask) -> tuple[Scores, Scores]:
        """The scores of the mean potential outcome without treatment, and with it."""
        raise NotImplementedError

    def effect_terms(self) -> EffectTerms:
        """What is needed to project the effect on covariates."""
        raise NotImplementedError

    @property
    def completed_outcome(self) -> Floats:
        """The outcome that the scores are made from, as in `Outcome.completed`."""
        raise NotImplementedError

    def ranked(self) -> CrossFit:
        """The rows with their out-of-fold CATEs, which make the groups of GATES."""
        raise InputError(
            "by='predicted' needs AdaptiveGenTE. Name a covariate, or give a label for each "
            "training row."
        )

    @property
    def largest_effect(self) -> float:
        """The largest size that the effect can have."""
        return self.rows.outcome.largest_effect

    def _distributions(self, on: str, group: Mask) -> DistributionPair:
        raise NotImplementedError

    @cached_property
    def _overall_distributions(self) -> DistributionPair:
        return self._distributions("all", self.everyone)

    def distributions(self, on: str = "all", group: Mask | None = None) -> DistributionPair:
        """The outcome's distributions without and with treatment."""
        if on == "all" and group is None:
            return self._overall_distributions
        return self._distributions(on, self.group_or_all(group))

    @property
    def everyone(self) -> Mask:
        return np.ones(len(self.rows.fold), bool)

    @cached_property
    def overall(self) -> Estimate | Ratio:
        return self.average()

    def average(
        self, on: str = "all", group: Mask | None = None, estimand: Estimand = average
    ) -> Estimate | Ratio:
        return solve(self.scores(on, self.group_or_all(group)), estimand)

    def group_or_all(self, group: Mask | None) -> Mask:
        return self.everyone if group is None else group


def se_from_interval(found: Estimate | Ratio) -> float:
    """Read a standard error off the 95% interval's wider side; zero if that is unbounded."""
    margin = abs(np.subtract(found.interval(0.05), found.value)).max()
    return float(margin / ndtri(0.975)) if np.isfinite(margin) else 0.0
