"""The `gente` command. Nothing heavy is imported until the arguments are parsed."""

import argparse
import io
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from gente import InputError, __version__
from gente._base.display import printable


def _count(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
        return int(text)

    return whole_number


def _add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file (detected unless ambiguous)")
    group.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")
    group.add_argument(
        "--encoding", help="the encoding of text, or of an old Stata file, such as cp1251"
    )
    group.add_argument("--sheet", help="the sheet of an Excel file")


def _add_questions(fit: argparse.ArgumentParser) -> None:
    asked = fit.add_argument_group("further questions")
    asked.add_argument(
        "--by",
        metavar="A,B",
        action="append",
        help="covariates, each of which gets a table of its groups' effects",
    )
    asked.add_argument(
        "--on",
        choices=["all", "treated", "control", "overlap"],
        default="all",
        help="whom the analysis is about: all (default; the ATE), the treated (the ATT), the "
        "controls, or the rows that could have been in either arm",
    )
    asked.add_argument(
        "--scale",
        choices=["difference", "ratio"],
        default="difference",
        help="with ratio, the answer also gives the ratio of the means, such as a relative risk",
    )
    asked.add_argument(
        "--doses",
        metavar="FROM,TO",
        help="the two doses to compare (default: a low and a high one)",
    )
    rule = fit.add_argument_group("whom to treat (any of the first three asks for a rule)")
    rule.add_argument(
        "--cost",
        metavar="NUMBER",
        help="the cost of treating one row, in the outcome's units (default: 0)",
    )
    rule.add_argument(
        "--budget", metavar="SHARE", help="the largest share of rows to treat, such as 0.2 or 20%%"
    )
    rule.add_argument(
        "--depth",
        type=_count(1),
        metavar="N",
        help="make the rule a tree with at most N levels of conditions, which prints as sentences",
    )
    rule.add_argument(
        "--lower-is-better",
        action="store_true",
        help="the rule, and the best of several arms, aim at a low outcome",
    )


def _add_fit(fit: argparse.ArgumentParser) -> None:
    names = {"metavar": "A,B", "action": "append"}
    fit.add_argument(
        "file",
        type=Path,
        help="the data, as CSV or other text, Excel, Stata, SPSS, SAS, Parquet or Feather",
    )
    fit.add_argument(
        "--outcome",
        required=True,
        metavar="Y",
        help="the outcome's column, or several as A,B,C, each of which gets a folder",
    )
    fit.add_argument(
        "--treatment",
        required=True,
        metavar="D",
        help="the treatment's column, which has 2 to 20 arms or is a dose",
    )
    fit.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder to write")
    for flag, text in {
        "--covariates": "columns measured before treatment (default: all the others)",
        "--exclude": "columns to leave out of the covariates",
        "--categorical": "columns whose numbers are codes for categories",
    }.items():
        fit.add_argument(flag, help=text, **names)  # type: ignore[arg-type]
    fit.add_argument(
        "--treated", metavar="LEVEL", help="the treated level, unless it is 1, true or yes"
    )
    fit.add_argument(
        "--estimator",
        choices=["adaptive", "paper"],
        default="adaptive",
        help="AdaptiveGenTE (default), or the paper's GenTE, which has no CATE intervals",
    )
    fit.add_argument(
        "--seed",
        type=_count(0),
        help="the random seed (default: 0, or 42 for the paper's estimator)",
    )
    _add_questions(fit)
    kind = fit.add_argument_group("beyond two arms")
    kind.add_argument("--control", metavar="LEVEL", help="the arm that others are compared with")
    kind.add_argument("--dose", action="store_true", help="the treatment is a quantity")
    kind.add_argument(
        "--instrument",
        metavar="COLUMN",
        help="a two-level instrument, for a treatment with two levels or with --dose",
    )
    times = fit.add_argument_group("censored times (the outcome is the time)")
    events = times.add_mutually_exclusive_group()
    events.add_argument(
        "--event",
        metavar="COLUMN",
        help="it is 1 where the event was seen; COLUMN=VALUE names another value",
    )
    events.add_argument(
        "--censored",
        metavar="COLUMN",
        help="it is 1 where the time is censored; COLUMN=VALUE names another value",
    )
    times.add_argument(
        "--horizon",
        metavar="TIME",
        help="the time up to which mean times are compared (default: as far as follow-up supports)",
    )
    design = fit.add_argument_group("the study's design")
    design.add_argument(
        "--cluster", metavar="COLUMN", help="the clusters, within which rows are not independent"
    )
    design.add_argument(
        "--strata",
        metavar="COLUMN",
        help="the blocks or pairs within which treatment was randomised",
    )
    design.add_argument("--weights", metavar="COLUMN", help="sampling weights, at any scale")
    design.add_argument(
        "--propensity",
        metavar="NUMBER_OR_COLUMN",
        help="the known probability of treatment in an experiment",
    )
    answers = fit.add_argument_group("answers, if gente stops and asks")
    answers.add_argument(
        "--missing",
        metavar="CODES",
        action="append",
        help="codes for missing values, such as -99,999, or COLUMN=-99 for one column; none says "
        "that every value is real",
    )
    answers.add_argument(
        "--assume",
        metavar="A,B",
        action="append",
        help="what you know to hold, under the name that the question gave, such as uncensored",
    )
    _add_reading(fit)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gente",
        description="Estimate how a treatment's effect varies across covariates and across "
        "the outcome's distribution.",
        epilog="To try it: gente example jobs.csv && gente fit jobs.csv --outcome earnings "
        "--treatment trained --out jobs",
    )
    parser.add_argument("--version", action="version", version=f"gente {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, short: str, more: str = "") -> argparse.ArgumentParser:
        description = f"{short[0].upper()}{short[1:]}. {more}"
        return commands.add_parser(name, help=short, description=description, allow_abbrev=False)

    _add_fit(
        command(
            "fit",
            "estimate effects from a file",
            "It writes report.html, effects.csv, summary.json and model.gente.",
        )
    )

    predict = command(
        "predict", "give effects for new rows", "Columns are matched by name, in any order."
    )
    predict.add_argument("model", type=Path, help="a model.gente from `gente fit`")
    predict.add_argument("file", type=Path, help="a file with the model's covariates")
    predict.add_argument("--out", required=True, type=Path, metavar="CSV", help="the file to write")
    _add_reading(predict)

    command("example", "write a simulated data set to try").add_argument(
        "file", type=Path, help="the CSV file to write, which must not exist yet"
    )

    replicate = command(
        "replicate",
        "make the paper's tables and figures",
        "Other arguments, such as a target's name, go to Snakemake.",
    )
    replicate.add_argument(
        "--preset",
        default="quick",
        help="the size of the run: quick, the default, takes minutes, and paper takes hours",
    )
    replicate.add_argument(
        "--cores", type=_count(1), metavar="N", help="the number of cores to use (default: all)"
    )
    replicate.add_argument(
        "--out", type=Path, metavar="DIR", help="the folder to write (default: results/PRESET)"
    )
    return parser


def _run(options: argparse.Namespace, rest: Sequence[str]) -> int:
    if options.command == "replicate":
        from gente._commands.replicate import replicate

        return replicate(options.preset, options.cores, options.out, rest)
    if options.command == "fit":
        from gente._commands.fit import fit as work
    elif options.command == "predict":
        from gente._commands.predict import predict as work
    else:
        from gente._commands.example import example as work
    work(options)
    return 0


def _with_codes_attached(arguments: Sequence[str] | None) -> list[str]:
    """argparse would take the codes in `--missing -99,999` for a flag."""
    found: list[str] = []
    for argument in sys.argv[1:] if arguments is None else arguments:
        if found[-1:] in (["--missing"], ["--doses"]) and not argument.startswith("--"):
            found[-1] += f"={argument}"
        else:
            found.append(argument)
    return found


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, rest = parser.parse_known_args(_with_codes_attached(arguments))
    if rest and options.command != "replicate":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label that the console cannot show
    try:
        return _run(options, rest)
    except (InputError, OSError) as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        return 2
    except MemoryError:
        print("Error: there is not enough memory. Use fewer rows or covariates.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
