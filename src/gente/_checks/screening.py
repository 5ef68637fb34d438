"""Run the checks in their order, from the inputs to the rows that are fitted.

Where the data have one sensible reading, a check takes it and returns a notice. Where they have
two, which give different answers, it raises an error that names the flag for each.
"""

import numpy as np

from gente._base.notices import by_consequence
from gente._checks import censoring, codes, counts, leakage, panels, shares
from gente._checks.assumptions import stated, statement
from gente._checks.columns import discrete_columns
from gente._checks.drop_out import ask_about_drop_out
from gente._checks.gaps import find_overlap
from gente._checks.nesting import with_distinct_clusters
from gente._checks.outliers import tame_outliers
from gente._checks.totals import without_totals
from gente._checks.units import with_units
from gente._data.inputs import Inputs, aligned
from gente._data.training import Reader, Training, check_training


def screen(inputs: Inputs, reader: Reader) -> Training:
    assumed, source = stated(inputs.assume), None
    are_real = "real-values" in assumed or codes.all_are_real(inputs.missing)
    inputs, of_totals = without_totals(aligned(inputs))
    inputs, of_codes = codes.without_codes(inputs, reader, are_real)
    if "counts" in assumed:
        inputs, source = counts.expanded(inputs)
    elif "sampling-weights" not in assumed:
        counts.ask_about_counts(inputs)
    inputs, of_nesting = with_distinct_clusters(inputs)
    notices = [*of_totals, *of_codes, *of_nesting]

    data = check_training(inputs, reader)
    columns = discrete_columns(data)
    if "independent-rows" not in assumed:
        changed, of_units = with_units(inputs, data, columns, may_repeat=source is not None)
        data = check_training(changed, reader) if changed else data
        notices += of_units
    if (with_outcomes := data.with_outcomes()) is not data:
        columns = discrete_columns(with_outcomes)
    if "no-panel" not in assumed:
        panels.ask_about_panels(with_outcomes, columns)
    if "uncensored" not in assumed and inputs.event is None:
        censoring.ask_about_censoring(with_outcomes, columns)
    if "known-propensity" not in assumed:
        shares.ask_about_propensities(data)
    notices += ask_about_drop_out(data, came_first="pre-treatment" in assumed)
    x, y, of_outliers = tame_outliers(data, are_real)
    overlap, of_overlap = find_overlap(data)
    if "pre-treatment" in assumed:
        of_overlap = leakage.separation(data, x) or of_overlap
    else:
        seen = slice(None) if with_outcomes is data else ~np.isnan(y)
        leakage.ask_about_leaks(with_outcomes, x[seen], y[seen])

    notices += [*of_outliers, *of_overlap]
    remarks = [*data.remarks, *map(statement, assumed)]
    notices = by_consequence(notices)
    return data._replace(
        tame_x=x, tame_y=y, overlap=overlap, remarks=remarks, notices=notices, source=source
    )
