"""The stored form of what a report needs: the columns' names, and the notices.

Earlier releases stored neither the names nor a notice's consequence, so both are optional.
"""

from gente._base.notices import Consequence, Notice
from gente._base.schema import Document, record
from gente._data.context import Context
from gente._kinds.fit import Fit

_CONTEXT = record(
    Context,
    outcome="outcome",
    treatment="treatment",
    instrument="instrument",
    cluster="cluster",
    strata="strata",
    sites="sites",
    weights="weights",
    propensity="propensity",
)


def write_context(fit: Fit) -> Document:
    return {"names": _CONTEXT.write(fit.context)}


def read_context(document: Document) -> Context:
    return _CONTEXT.read(document["names"]) if "names" in document else Context()


def write_notices(fit: Fit) -> Document:
    """They describe the rows, and are stored only beside them."""
    return {
        "notices": [notice.text for notice in fit.notices],
        "consequences": [notice.consequence.name.lower() for notice in fit.notices],
        "remarks": list(fit.remarks),
    }


def read_notices(rows: Document) -> tuple[list[Notice], list[str]]:
    """The notices and the remarks. A notice of unknown consequence may mean a bias."""
    texts = rows["notices"]
    names = rows.get("consequences", ["biased"] * len(texts))
    each = zip(texts, names, strict=True)
    return [Notice(text, Consequence[name.upper()]) for text, name in each], rows.get("remarks", [])
