"""`gente predict`: a saved model's effects for the rows of a file.

It does without the estimators' classes, which would import scikit-learn.
"""

import sys
from argparse import Namespace

from gente._base.errors import warn
from gente._base.files import write_atomically
from gente._base.spreadsheet import csv_bytes
from gente._commands.console import notices_shown
from gente._commands.files import check_destination, file_format
from gente._data.covariates import identifiers
from gente._data.roles import read_covariates
from gente._policy.tables import stored_policy
from gente._storage.model_file import opened
from gente._tables.effects import effects_table


def predict(options: Namespace) -> None:
    check_destination([options.out], [options.file, options.model])
    with opened(options.model) as saved:
        fit, policy = saved.fit, stored_policy(saved.fit, saved.rule) if saved.rule else None
    with notices_shown():
        sheet, covariates = read_covariates(options.file, fit.encoder, file_format(options))
        for note in sheet.table.notes:
            warn(note)
        x = fit.encode(covariates)
        effects = effects_table(
            fit,
            x,
            identifiers(sheet.table.cells, fit.encoder),
            policy.recommended(x) if policy else None,
        )
    write_atomically(options.out, csv_bytes(effects))
    print(f"Wrote effects for {len(effects):,} rows to {options.out}.")
    if policy:
        treated = effects.recommended != (
            0 if len(policy.fit.arms) == 2 else policy.fit.arms.control
        )
        budget = policy.rule.terms.budget
        made_for = "" if budget is None else f" It was made for a budget of {100 * budget:.3g}%."
        print(f"The rule treats {treated.sum():,} of them ({treated.mean():.1%}).{made_for}")
    if flagged := effects.poor_overlap.sum():
        print(
            f"Notice: {flagged:,} rows have poor overlap, so their effects are extrapolated.",
            file=sys.stderr,
        )
