"""The work of `gente fit`, `gente predict` and `gente example`."""

import json
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

from gente._errors import DataWarning, InputError, warn
from gente._files import write_atomically, write_together
from gente._input.covariates import Categorical
from gente._input.files import Format, Sheet, read_file
from gente._input.names import listed
from gente._input.training import check_training
from gente._spreadsheet import as_text

_OUTPUTS = "effects.csv", "summary.json", "model.gente", "report.html"


@contextmanager
def _notices() -> Iterator[list[str]]:
    """Print each distinct DataWarning as it arises, and keep it for the report."""
    seen: list[str] = []
    usual = warnings.showwarning

    def show(
        message: Warning | str, category: type[Warning], *place: object, **more: object
    ) -> None:
        if not issubclass(category, DataWarning):
            usual(message, category, *place, **more)  # type: ignore[arg-type]
        elif str(message) not in seen:
            seen.append(str(message))
            tqdm.write(f"Notice: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a name in another script
        warnings.showwarning = show  # type: ignore[assignment]
        yield seen


@contextmanager
def _progress(first: str, stages: int) -> Iterator[Callable[[str], None]]:
    """On a terminal, a bar over the stages whose clock keeps running. Yields `begin(stage)`."""
    shape, done = "{desc:<22}{bar} {n}/{total} [{elapsed}]", threading.Event()
    with tqdm(total=stages, desc=first, disable=None, leave=False, bar_format=shape) as bar:

        def tick() -> None:
            while not done.wait(1):
                bar.refresh()

        def begin(stage: str) -> None:
            bar.update()
            bar.set_description_str(stage)

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield begin
        finally:
            done.set()
            clock.join()


def _format(options: Namespace) -> Format:
    return Format(
        options.encoding, {"point": ".", "comma": ","}.get(options.decimal), options.sheet
    )


def _check_destination(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Before any work: the outputs can be placed, and would replace no input."""
    for output in outputs:
        if output.is_dir():
            raise InputError(f"{output} is a folder, where a file is to be written. Change --out.")
        if any(output.exists() and given.exists() and output.samefile(given) for given in inputs):
            raise InputError(f"{output} is an input, and would be overwritten. Change --out.")
        if blocked := [parent for parent in output.parents if parent.is_file()]:
            raise InputError(f"{blocked[0]} is a file, where a folder is needed. Change --out.")


def _csv(table: pd.DataFrame) -> bytes:
    text = as_text(table).to_csv(index=False, lineterminator="\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # the mark is for Excel


def _columns(sheet: Sheet, given: list[str] | None) -> list[str]:
    """Names from a repeatable, comma-separated option. A column's own name may hold a comma."""
    names: list[str] = []
    for text in given or []:
        names += (
            [text] if text in sheet.cells else [name for name in text.split(",") if name.strip()]
        )
    return list(dict.fromkeys(map(sheet.find, names)))


def _read_roles(options: Namespace) -> tuple[Sheet, pd.Series, pd.Series, pd.DataFrame]:
    sheet = read_file(options.file, [options.outcome, options.treatment], _format(options))
    outcome, treatment = sheet.find(options.outcome), sheet.find(options.treatment)
    if outcome == treatment:
        raise InputError(f"{outcome!r} is given as both the outcome and the treatment.")
    covariates = _columns(sheet, options.covariates)
    if options.covariates is None:
        covariates = [name for name in sheet.cells if name not in (outcome, treatment)]
    excluded = _columns(sheet, options.exclude)
    covariates = [name for name in covariates if name not in excluded]
    names = list(dict.fromkeys([outcome, treatment, *covariates]))
    frame = sheet.take(names, [treatment, *_columns(sheet, options.categorical)])
    return sheet, frame[outcome], frame[treatment], frame[covariates]


def fit(options: Namespace) -> None:
    outputs = [options.out / name for name in _OUTPUTS]
    _check_destination(outputs, [options.file])
    with _notices() as notices, _progress("Reading", stages=4) as begin:
        sheet, outcome, treatment, covariates = _read_roles(options)
        data = check_training(outcome, treatment, covariates, options.treated)
        tqdm.write(
            f"Treated: {treatment.name} = {data.arms.treated} ({data.d.sum():,} rows). "
            f"Control: {data.arms.control} ({(1 - data.d).sum():,} rows)."
        )
        if gaps := [column.name for column in data.encoder.columns if column.had_missing]:
            warn(
                f"Some values are missing in {listed(gaps)}. Those rows are kept, with "
                "an indicator."
            )
        begin("Fitting")
        # Imported only now, so that a fault in the file is reported without waiting for torch.
        from gente._analysis.analysis import analyse, effects_table
        from gente._analysis.report import render, summarise
        from gente._saved import model_bytes

        analysis = analyse(data, options.estimator, options.seed)
        begin("Each row's effects")
        effects, used = effects_table(analysis.model, covariates, sheet), data.used.to_numpy()
        effects = effects.assign(used_in_fit=used, effect_out_of_fold=effects.effect)
        effects.loc[used, "effect_out_of_fold"] = analysis.held_out.effect.to_numpy()
        begin("Checks and report")
        names = {"file": options.file.name, "outcome": outcome.name, "treatment": treatment.name}
        summary = summarise(analysis, effects, names)
        summary["notices"] = notices
        page = render(analysis, covariates, effects, summary)
        contents = (
            _csv(effects),
            json.dumps(summary, indent=1) + "\n",
            model_bytes(analysis.model),
            page,
        )
        write_together(dict(zip(outputs, contents, strict=True)))
    from gente._analysis.diagnostics import short

    ate, lower, upper = (
        short(summary[key]).replace("−", "-") for key in ("ate", "ate_lower", "ate_upper")
    )
    print(f"Average effect on {outcome.name}: {ate} (95% interval {lower} to {upper}).")
    print(f"Open {outputs[-1]}. Beside it are {', '.join(_OUTPUTS[:-1])}.")


def predict(options: Namespace) -> None:
    from gente._analysis.analysis import effects_table
    from gente._saved import load

    _check_destination([options.out], [options.file, options.model])
    model = load(options.model)
    columns = model._encoder.columns
    names = [column.name for column in columns]
    with _notices():
        sheet = read_file(options.file, names, _format(options))
        categorical = [sheet.find(c.name) for c in columns if isinstance(c, Categorical)]
        frame = sheet.take([sheet.find(name) for name in names], categorical).set_axis(
            names, axis=1
        )
        effects = effects_table(model, frame.reindex(columns=model._encoder.names), sheet)
    write_atomically(options.out, _csv(effects))
    print(f"Wrote effects for {len(effects):,} rows to {options.out}.")
    if flagged := effects.poor_overlap.sum():
        print(
            f"Notice: {flagged:,} rows have poor overlap, so their effects are extrapolated.",
            file=sys.stderr,
        )


def example(options: Namespace) -> None:
    """A simulated training programme that helps the young most and widens earnings' spread."""
    if options.file.exists():
        raise InputError(f"{options.file} exists already. Name a new file.")
    rng, n = np.random.default_rng(0), 2000
    age, school = rng.integers(20, 61, n), rng.integers(8, 19, n)
    region = rng.choice(["north", "south", "city"], n)
    trained = rng.random(n) < 1 / (1 + np.exp(0.25 * (school - 13)))
    earnings = 8000 + 150 * age + 1200 * school + 3000 * (region == "city")
    earnings = earnings + trained * (6000 - 100 * age) + rng.normal(0, 2000 + 1000 * trained)
    columns = {
        "age": age,
        "school": school,
        "region": region,
        "trained": np.where(trained, "yes", "no"),
    }
    write_atomically(
        options.file, _csv(pd.DataFrame(columns | {"earnings": earnings.round().astype(int)}))
    )
    print(f"Wrote {n:,} simulated rows to {options.file}. The true average effect is 2,000.")
