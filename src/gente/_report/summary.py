"""An analysis as `summary.json`, and as the lines that `gente fit` prints."""

import json
import math
from collections.abc import Iterator

import pandas as pd

from gente import __version__
from gente._analysis.analysis import Analysis
from gente._base.display import plain
from gente._base.schema import Document

FORMAT_VERSION = 1


def summarise(analysis: Analysis, given: Document, notices: list[str]) -> Document:
    """`given` is what the command was told: the file's name, the estimator and the design."""
    data, effects = analysis.data, analysis.effects
    kind = {} if "ate" in analysis.sections else {"kind": data.kind}
    found = {key: value for one in analysis.sections.values() for key, value in one.summary.items()}
    return {
        "format_version": FORMAT_VERSION,
        "gente_version": __version__,
        **given,
        "outcome": data.outcome_name,
        "treatment": data.treatment.name,
        **kind,
        **found,
        "n_rows": len(effects),
        "n_used": len(data.y),
        "n_clusters": None if data.cluster is None else int(data.cluster.max() + 1),
        "sites": data.sites.name if data.sites else None,
        "n_poor_overlap": int(effects.poor_overlap.sum()),
        "covariates": [column.name for column in data.encoder.columns],
        "set_aside": data.encoder.set_aside,
        "notices": notices,
    }


def _as_json_value(value: object) -> object:
    """A table becomes a list of rows. JSON has no NaN and no infinity, so they become null."""
    value = value.to_dict("records") if isinstance(value, pd.DataFrame) else value
    if isinstance(value, dict):
        return {key: _as_json_value(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_json_value(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(summary: Document) -> str:
    return json.dumps(_as_json_value(summary), indent=1, allow_nan=False) + "\n"


def headlines(summary: Document) -> Iterator[str]:
    def line(what: str, supported: bool, *values: float) -> str:
        estimate, lower, upper = map(plain, values)
        text = f"{what} on {summary['outcome']}: {estimate} (95% interval {lower} to {upper})."
        return text if supported else f"{text} This is extrapolated, and is no finding."

    if (kind := summary.get("kind", "two arms")) == "arms":
        for row in summary["average_effects"].itertuples():
            what = f"Average effect of {row.arm}"
            yield line(what, row.supported, row.estimate, row.lower, row.upper)
    else:
        names = {"dose": "Average effect of one unit", "instrument": "Compliers' average effect"}
        values = (summary[key] for key in ("ate_supported", "ate", "ate_lower", "ate_upper"))
        yield line(names.get(kind, "Average effect"), *values)
