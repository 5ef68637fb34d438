"""The few sentences with which the report and the README open."""

from typing import NamedTuple

import numpy as np

from gente_study.exhibits.layout import TICK, percent
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import published_claims
from gente_study.studies import verdict
from gente_study.studies.claims import has_second_look, judge, revisited
from gente_study.studies.claims.judging import FAILS, HOLDS, IN_PART, SIGNS, span
from gente_study.studies.claims.stars import meets_the_law
from gente_study.studies.second_look import ablations, audit
from gente_study.studies.second_look.comparing import FRESH, PEERS, against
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
    source = f"The paper only plots {plotted} of them, which come from the authors' result files."
    return Finding(lead, f"{verdict.headline(data)} {source}")


def findings(run: Run) -> list[Finding]:
    if not has_second_look(run):
        return [_reproduction(run)]
    verdicts = judge(run).set_index("key").second_verdict

    def lead(subject: str, *keys: str) -> str:
        own = set(verdicts[list(keys)])
        overall = own.pop() if len(own) == 1 else IN_PART
        return f"{SIGNS[overall]} {subject} {_SURVIVES[overall]}."

    published, fresh = published_claims(), against(audit.grid(run), FRESH, PEERS)
    untuned, with_bcf = (revisited.lead_when_tuned(run, bcf) for bcf in (False, True))
    decay = ablations.overall(run.study("ablations"), "gente_decay-weight_decay_0.0001").ratio
    noise = revisited.lead_in_appendix(run, "error_laws")
    wide = revisited.lead_in_appendix(run, "assignment")
    arms = against(audit.separate_arms(run), "gente_separate_equal", ("gente",))
    factors = np.exp(revisited.cost_of_covariates(run).mean())
    found = [
        _reproduction(run),
        Finding(
            lead("GenTE's lead over the benchmarks", "lowest", "gains"),
            f"With new network seeds in each replication, GenTE has the lowest error in "
            f"{(fresh.difference < 0).sum()} of Table 1's {len(fresh)} simulations, against the "
            f"published {published['lowest_in_cells']}, and the largest gain, "
            f"{published['gain_range_percent'][1]}%, is "
            f"{percent(revisited.trained_ganite_gain(run), 0)} "
            "once GANITE is fully trained.",
        ),
        Finding(
            lead("The robustness of that lead", "noise", "assignment"),
            f"GenTE beats both forests in {(noise.difference < 0).sum()} of the {len(noise)} "
            f"simulations that vary the noise, and in {(wide.difference < 0).sum()} of the "
            f"{len(wide)} that vary the assignment, which have 20 covariates.",
        ),
        Finding(
            lead("The explanation by the architecture", "joint_gain", "product", "embedding"),
            f"A network for each arm, trained as long as GenTE, has {span(arms.ratio)} times its "
            f"error; the case for the product of embeddings {_SURVIVES[verdicts['product']]}, that "
            f"for the propensity embedding {_SURVIVES[verdicts['embedding']]}, and irrelevant "
            f"covariates multiply GenTE's error by {factors[FRESH]:.1f} and GRF's by "
            f"{factors.grf:.1f}.",
        ),
        Finding(
            lead("GenTE's lead under tuning", "tuned"),
            f"A tenth of the published weight decay multiplies GenTE's error by {decay:.2f}, and "
            f"with every method tuned it leads the paper's benchmarks in "
            f"{(untuned.difference < 0).sum()} of {len(untuned)} simulations, or in "
            f"{(with_bcf.difference < 0).sum()} if a Bayesian causal forest joins them.",
        ),
    ]
    if verdicts["law"] in _SURVIVES:
        met = {name: meets_the_law(by_seed(run), name) for name in ("radius", "full")}
        text = (
            f"The effects meet the Stefan–Boltzmann law's three restrictions in "
            f"{met['radius'].sum()} of {len(met['radius'])} new seeds given the radius, which is "
            f"the paper's main analysis, and in {met['full'].sum()} given all covariates."
        )
        found.append(Finding(lead("The stellar result", "law"), text))
    return found
