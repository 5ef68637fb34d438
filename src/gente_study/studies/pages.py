"""A run's two pages, and the few sentences with which the report and the README open."""

from collections.abc import Sequence
from typing import NamedTuple

from gente_study.designs.cell import PAPER_CELL
from gente_study.exhibits import listing, page
from gente_study.exhibits.layout import TICK, percent
from gente_study.exhibits.listing import Exhibit
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import published_claims
from gente_study.studies import verdict
from gente_study.studies.claims import has_second_look, judged, revisited
from gente_study.studies.claims.judging import FAILS, HOLDS, IN_PART, SIGNS, span
from gente_study.studies.claims.stars import meets_the_law
from gente_study.studies.second_look import ablations, audit, rates
from gente_study.studies.second_look.comparing import DESCRIBED, FRESH, PEERS, against
from gente_study.studies.stars import by_seed

_SURVIVES = {HOLDS: "survives", IN_PART: "survives in part", FAILS: "does not survive"}


class Finding(NamedTuple):
    lead: str  # is marked with a cross
    text: str


def _reproduction(run: Run) -> Finding:
    data = verdict.compare(run)
    agrees = (data.verdict == "agrees").all()
    lead = f"{TICK} The paper's numbers reproduce." if agrees else "The published means."
    plotted = data.table.isin(["assignment", "snr"]).sum()
    source = f"The paper only plots {plotted} of them, whose values are in the authors' files."
    return Finding(lead, f"{verdict.headline(data)} {source}")


def findings(run: Run) -> list[Finding]:
    if not has_second_look(run):
        return [_reproduction(run)]
    verdicts = judged(run).set_index("key").second_verdict

    def lead(subject: str, *keys: str) -> str:
        own = set(verdicts[list(keys)])
        overall = own.pop() if len(own) == 1 else IN_PART
        return f"{SIGNS[overall]} {subject} {_SURVIVES[overall]}."

    published, fresh = published_claims(), against(audit.grid(run), FRESH, PEERS)
    described = against(audit.grid(run), DESCRIBED, PEERS)
    tuned, with_bcf = (revisited.lead_when_tuned(run, bcf) for bcf in (False, True))
    decay = ablations.changes(run).ratio["mse"]["gente_decay-weight_decay_0.0001"]
    is_the_papers = decay.index.str.match(PAPER_CELL.pattern)
    noise = revisited.lead_in_appendix(run, "error_laws")
    wide = revisited.lead_in_appendix(run, "assignment")
    arms = against(audit.separate_arms(run), "gente_separate_equal", ("gente",))
    slopes = rates.by_replication(run).slope.groupby("method").mean()
    helping = ("neither", "one", "each")[(verdicts[["product", "embedding"]] == HOLDS).sum()]
    found = [
        _reproduction(run),
        Finding(
            lead("GenTE's lead over the benchmarks", "lowest", "gains"),
            "The published runs reuse one set of network seeds. With new ones, GenTE has the "
            "lowest error in "
            f"{(fresh.difference < 0).sum()} of the {len(fresh)} main simulations, against the "
            f"published {published['lowest_in_cells']}. With the published seeds and the training "
            f"that the text describes, the count is {(described.difference < 0).sum()}. GenTE's "
            f"{published['gain_range_percent'][1]}% lower error than GANITE's becomes "
            f"{percent(revisited.trained_ganite_gain(run), 0)} once GANITE is fully trained.",
        ),
        Finding(
            lead("The claim that this lead is robust", "noise", "assignment"),
            f"GenTE beats both forests in {(noise.difference < 0).sum()} of the {len(noise)} "
            f"simulations that vary the noise, and in {(wide.difference < 0).sum()} of the "
            f"{len(wide)} that vary who is treated, which have 20 covariates.",
        ),
        Finding(
            lead(
                "The claim that the architecture explains it", "joint_gain", "product", "embedding"
            ),
            f"A separate network for each arm, trained as long as GenTE, has {span(arms.ratio)} "
            "times its error. Of the network's two special parts, the product of embeddings and "
            f"the propensity embedding, {helping} clearly lowers the error overall. A tenfold "
            "sample divides the error "
            f"by {10 ** -slopes[FRESH]:.1f} for GenTE and by {10**-slopes.grf:.1f} for GRF.",
        ),
        Finding(
            lead("In a small study with every method tuned, GenTE's lead", "tuned"),
            f"Of {len(tuned)} simulations, it is ahead of the paper's benchmarks "
            f"in {(tuned.difference < 0).sum()}, clearly so in {(tuned.sign < 0).sum()}, and "
            f"clearly ahead of a Bayesian causal forest too in {(with_bcf.sign < 0).sum()}. A "
            f"tenth of the published weight decay gives {span(decay[is_the_papers])} times its "
            f"error in the paper's designs, and {span(decay[~is_the_papers])} times in two others.",
        ),
    ]
    if verdicts["law"] in _SURVIVES:
        met = {name: meets_the_law(by_seed(run), name) for name in ("radius", "full")}
        text = (
            "Temperature's estimated effects on luminosity are positive, ordered by size and "
            f"widely spread, as the Stefan–Boltzmann law implies, for {met['radius'].sum()} of "
            f"{len(met['radius'])} new seeds; that falls to {met['full'].sum()} in the paper's "
            "other analysis, which adds colour and class to the radius."
        )
        found.append(Finding(lead("The paper's main stellar result", "law"), text))
    return found


PAGES = "report", "evidence"


def shown_on(name: str, exhibits: Sequence[Exhibit]) -> list[Exhibit]:
    of_evidence = listing.PARTS["evidence"]
    return [one for one in exhibits if (one.section in of_evidence) == (name == "evidence")]


def render(run: Run, name: str, exhibits: Sequence[Exhibit]) -> str:
    if name == "evidence":
        return page.render(run, shown_on(name, exhibits), "The evidence for gente's estimators", [])
    return page.render(run, shown_on(name, exhibits), "A replication of GenTE", findings(run))
