"""What a run says at its end: the verdict, anything skipped or replaced, and where to look."""

import pandas as pd

from gente_study.designs.download import why_missing
from gente_study.exhibits import names
from gente_study.exhibits.run import FULL_SIZE
from gente_study.runner import backend
from gente_study.runner.cells import Config
from gente_study.runner.stamps import Stamps
from gente_study.studies.verdict import headline

_FEW_MEANS = 12  # are shown one by one


def replacements(config: Config) -> list[str]:
    """What is known to be left out or replaced before any job runs."""
    lines = [
        f"The methods that need {name} are left out. `pip install {name}` brings them in."
        for name in config["missing"]
        if name != "grf"
    ]
    if config["grf"]["used"] == "econml":
        lines.append(
            "EconML's forest stands in for R's grf, under the name grf_econml. That is a different "
            "estimator."
        )
    if reason := config["why_no_grf"]:
        lines.append(f"GRF is left out: R's grf cannot be used ({reason}). {backend.ADVICE}")
    return lines


def _means(config: Config, data: pd.DataFrame) -> list[str]:
    judged = data[data.verdict.isin(["agrees", "differs"])]
    if not 0 < len(judged) <= _FEW_MEANS:
        return [headline(data)]
    lines = []
    for row in judged.itertuples():
        label = config["methods"][row.method].get("label", row.method)
        values = f"{row.ours:.3f}, published {row.published:.3f}: {row.verdict}"
        lines.append(f"  {label:<8} {names.cell(row)}   {values}")
    agreeing = (judged.verdict == "agrees").sum()
    lead = (
        f"{agreeing} of the {len(judged)} published means that were run with {FULL_SIZE} "
        f"replications agree with ours. The paper has {len(data)}; `./run paper` judges them all."
    )
    return [lead, *lines]


def _verdict(config: Config, stamps: Stamps) -> list[str]:
    """A narrower target can leave the verdict of an earlier run behind."""
    lines = []
    if stamps.is_sound("tables/verdict.csv"):
        lines += _means(config, pd.read_csv(stamps.folder / "tables" / "verdict.csv"))
    if config["replications"] >= FULL_SIZE and stamps.is_sound("tables/claims.csv"):
        claims = pd.read_csv(stamps.folder / "tables" / "claims.csv").query("main")
        counts = claims.second_verdict.value_counts()
        found = "; ".join(f"{verdict}: {count}" for verdict, count in counts.items())
        lines.append(f"The second look at the paper's {len(claims)} main claims gives {found}.")
    return lines


def summary(config: Config) -> str:
    stamps, lines = Stamps(config["results_dir"]), replacements(config)
    folder = stamps.folder.resolve()
    statuses = [*folder.glob("data/*/status.json"), *folder.glob("stars/catalogue.json")]
    lines += filter(None, map(why_missing, statuses))
    if not stamps.is_sound("report.html"):
        lines.append(f"The results are in {folder}")
    elif stamps.is_sound("evidence.html"):
        lines.append(f"The report is {folder / 'report.html'}, and evidence.html is beside it.")
    else:
        lines.append("The targets `all` and `evidence_part` make the evidence for our estimators.")
        lines.append(f"The report is {folder / 'report.html'}")
    return "\n".join(["", "== Summary ==", *lines, *_verdict(config, stamps), ""])
