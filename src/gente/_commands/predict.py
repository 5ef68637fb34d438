"""`gente predict`: a saved model's effects for the rows of a file."""

import sys
from argparse import Namespace

from gente._base.files import write_atomically
from gente._commands.console import notices_shown
from gente._commands.files import check_destination, csv_bytes, file_format
from gente._data.roles import identifiers, read_covariates


def predict(options: Namespace) -> None:
    from gente._analysis.effects import effects_table
    from gente._estimators.base import fitted
    from gente._estimators.loading import load

    check_destination([options.out], [options.file, options.model])
    fit = fitted(load(options.model))
    with notices_shown():
        sheet, covariates = read_covariates(options.file, fit.encoder, file_format(options))
        effects = effects_table(fit, fit.encode(covariates), identifiers(sheet, fit.encoder))
    write_atomically(options.out, csv_bytes(effects))
    print(f"Wrote effects for {len(effects):,} rows to {options.out}.")
    if flagged := effects.poor_overlap.sum():
        print(
            f"Notice: {flagged:,} rows have poor overlap, so their effects are extrapolated.",
            file=sys.stderr,
        )
