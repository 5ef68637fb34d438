"""Look at the data before the fit."""

from gente._analysis.notices.assignment import assignment_notices, outcome_leakage
from gente._analysis.notices.dependence import dependence_notices
from gente._analysis.notices.designs import censoring_notices, panel_notices
from gente._analysis.notices.outliers import tame_outliers
from gente._analysis.notices.spelling import spelling_notices
from gente._base.errors import warn
from gente._base.notices import by_consequence
from gente._data.training import Training
from gente._kinds.rows import Screened


def screen(data: Training) -> Screened:
    """Warn of each notice, and keep outliers from bending the learner."""
    x, y, notices = tame_outliers(data)
    notices += [*panel_notices(data), *censoring_notices(data), *spelling_notices(data)]
    notices += [*dependence_notices(data), *outcome_leakage(data, x, y)]
    about_assignment, overlap = assignment_notices(data, x)
    notices = by_consequence(notices + about_assignment)
    for notice in notices:
        warn(notice)
    return Screened(data, x, y, overlap, notices)
