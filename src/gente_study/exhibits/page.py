"""`report.html`: every exhibit on one page that needs no other file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gente._base.html import embedded, page
from gente_study.exhibits.layout import Marked
from gente_study.exhibits.listing import VERDICT, Exhibit, studies_behind
from gente_study.exhibits.run import Run
from gente_study.runner.records import failures

TEMPLATE = Path(__file__).with_name("report.html.j2")
_BACKENDS = {"r": "R's grf through rpy2", "econml": "grf_econml", "none": "GRF was left out"}


def _entry(run: Run, exhibit: Exhibit) -> dict[str, Any]:
    if not exhibit.is_figure:
        return {"exhibit": exhibit, "table": exhibit.build(run)}
    png = (run.folder / "figures" / f"{exhibit.name}.png").read_bytes()
    pixels = int.from_bytes(png[16:20])  # the width, from the PNG header
    return {"exhibit": exhibit, "image": embedded(png), "width": round(0.7 * pixels)}


def _facts(run: Run, cells: int) -> dict[str, str]:
    made = run.provenance
    machines = [f"{m['processor']}, {m['cores']} cores, {m['system']}" for m in made["hardware"]]
    size = f"{run.config['replications']} replications, {cells} cells, {len(run.records):,} records"
    return {
        "Size": f"Preset {run.config['preset']}: {size}",
        "GRF backend": _BACKENDS[made["grf_backend"]],
        "Commits of the fits": ", ".join(made["commits_of_fits"]),
        "Commit of this page": made["commit"] or "not run from a checkout",
        "Versions": ", ".join(f"{name} {version}" for name, version in made["versions"].items()),
        "Hardware": "; ".join(machines),
        "CPU minutes": ", ".join(f"{m} {s / 60:.1f}" for m, s in made["cpu_seconds"].items()),
    }


def render(
    run: Run, exhibits: Sequence[Exhibit], title: str, findings: Sequence[tuple[str, str]]
) -> str:
    sections: dict[str, list[dict[str, Any]]] = {}
    for exhibit in exhibits:
        sections.setdefault(exhibit.section, []).append(_entry(run, exhibit))
    studies = filter(run.has_study, studies_behind(exhibits))
    failed = [line for study in studies for line in failures(run.study(study))]
    cells = run.records.cell.nunique()
    return page(
        TEMPLATE,
        title=title,
        sections=sections,
        provenance=run.provenance,
        facts=_facts(run, cells),
        findings=findings,
        failures=list(dict.fromkeys(failed)),
        small=run.small,
        replications=run.config["replications"],
        cells=cells,
        findings_section=VERDICT,
        is_marked=lambda text: isinstance(text, Marked),
    )
