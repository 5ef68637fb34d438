"""Every table and figure, in the report's order, with what it is made from."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from gente_study.exhibits.figures import architecture, catalogue, star_doses
from gente_study.exhibits.figures import simulations as simulation_figures
from gente_study.exhibits.figures import stars as star_figures
from gente_study.exhibits.figures import verdict as verdict_figures
from gente_study.exhibits.run import Run
from gente_study.exhibits.tables import (
    adaptive,
    audit,
    distributions,
    false_findings,
    literature,
    promises,
    treatments,
)
from gente_study.exhibits.tables import simulations as simulation_tables
from gente_study.exhibits.tables import stars as star_tables
from gente_study.exhibits.tables.layout import Table
from gente_study.exhibits.verdict import claims, means
from gente_study.exhibits.verdict.means import PAPER_STUDIES


class Exhibit(NamedTuple):
    is_figure: bool
    build: Callable[..., Any]  # of a run; its name is the file's
    target: str
    title: str
    caption: str
    studies: tuple[str, ...] = ()  # whose records it reads
    products: tuple[str, ...] = ()
    config_key: str = ""  # a run whose config lacks it is older than this exhibit

    def is_in(self, run: Run) -> bool:
        return not self.config_key or self.config_key in run.config

    @property
    def name(self) -> str:
        return self.build.__name__


_figure = partial(Exhibit, True)
_table = partial(Exhibit, False)

SECTIONS = {
    "Does the paper replicate?": [
        _figure(
            verdict_figures.replication,
            "verdict",
            "Every published mean against ours",
            "Points on the diagonal, and inside the shaded band, reproduce the published value.",
            studies=PAPER_STUDIES,
        ),
        _table(
            claims.claims,
            "verdict",
            "The paper's claims",
            "Each statement in the text, what the records say, and a verdict.",
            studies=PAPER_STUDIES,
            products=("star_statistics", "seeded_star_statistics"),
        ),
    ],
    "The paper's exhibits": [
        _figure(
            architecture.architecture,
            "architecture",
            "Architecture",
            "The propensity embedding feeds the baseline; one level embedding multiplies both "
            "the baseline's and the effect's features.",
        ),
        _table(
            simulation_tables.benchmarks,
            "benchmarks",
            "GenTE against three benchmarks",
            "Lower is better. Read across p to see what added covariates cost each method.",
            studies=("benchmarks",),
        ),
        _figure(
            simulation_figures.cate_distributions,
            "distributions",
            "Distributions of estimated effects",
            "Held-out units of all replications, pooled. A good estimator's density follows the "
            "shaded true one; a narrow peak means that it misses heterogeneity.",
            products=("estimates",),
        ),
        _figure(
            simulation_figures.quantile_regimes,
            "regimes",
            "Covariate and quantile heterogeneity",
            "One sample of 2000. Gaps between lines are heterogeneity across covariates; slope is "
            "heterogeneity across the outcome's distribution.",
            products=("regime_curves",),
        ),
        _figure(
            star_figures.stars_effects,
            "stars",
            "Stars: the effect of temperature on luminosity",
            "The law makes every effect positive and spreads them over decades. With the full "
            "covariates there is almost no overlap, so both methods extrapolate.",
            products=("star_effects",),
        ),
        _figure(
            star_figures.stars_hr,
            "stars",
            "Stars: Hertzsprung–Russell diagrams",
            "Held-out stars. By the law, effects rise from dwarfs through the main "
            "sequence to giants.",
            products=("star_effects",),
        ),
        _table(
            star_tables.stars,
            "stars",
            "Stars: overlap and the law's restrictions",
            "The counts behind the overlap argument, and each restriction as a test.",
            products=("star_statistics",),
        ),
        _figure(
            simulation_figures.cate_scatter,
            "distributions",
            "Estimated against true effects",
            "A sample of the pooled held-out units. Points on the dashed line are exact; a flat "
            "cloud ignores the covariates.",
            products=("estimates",),
        ),
        _table(
            simulation_tables.separate_vs_joint,
            "separate_vs_joint",
            "Separate arms against joint estimation",
            "As published, the separate arms get 100 steps at a tenth of the rate; the audit "
            "gives them the joint model's budget. The last two blocks differ only in "
            "the quadrature.",
            studies=("separate_vs_joint",),
        ),
        _figure(
            simulation_figures.assignment,
            "assignment",
            "Assignment mechanisms",
            "Boxes at one height mean that the mechanism does not matter to the error.",
            studies=("assignment",),
        ),
        _table(
            simulation_tables.assignment,
            "assignment",
            "Assignment mechanisms: values",
            "The audit sets these errors beside that of predicting one constant.",
            studies=("assignment",),
        ),
        _figure(
            simulation_figures.snr,
            "snr",
            "Signal-to-noise ratios",
            "See how far the error, and its spread over replications, fall as noise does. "
            "Both axes are logarithmic.",
            studies=("snr",),
        ),
        _table(
            simulation_tables.snr,
            "snr",
            "Signal-to-noise ratios: values",
            "The effect's scale is the same in every row; only the noise changes.",
            studies=("snr",),
        ),
        _table(
            simulation_tables.error_laws,
            "error_laws",
            "Quantile against squared loss",
            "Bold cells are those where squared loss is ahead; compare their count between laws.",
            studies=("error_laws",),
        ),
        _figure(
            catalogue.stars_characteristics,
            "stars",
            "Stars: the catalogue",
            "Radius and luminosity fall into dwarf and giant groups. The dashed line is the median "
            "temperature, which defines the treatment.",
            products=("star_effects",),
        ),
        _figure(
            star_figures.stars_propensity,
            "stars",
            "Stars: propensity scores",
            "From a penalised logistic regression. A star in a shaded strip has almost no "
            "counterpart in the other temperature regime.",
            products=("star_effects",),
        ),
        _figure(
            star_figures.stars_fit,
            "stars",
            "Stars: predicted against observed luminosity",
            "Compare the bright end with the faint: a fit on the raw scale is ruled by the giants.",
            products=("star_effects",),
        ),
    ],
    "Beyond the paper": [
        _table(
            audit.audit,
            "audit",
            "The audit",
            "Each row changes one choice of the published runs, or adds a yardstick.",
            studies=("audit", "audit_p20"),
            products=("seeded_star_statistics",),
        ),
        _figure(
            star_figures.stars_simulated,
            "stars_simulated",
            "Simulated stars, where the effect is known",
            "The law puts the effect on a line of slope 2. See over how many decades each "
            "method follows it.",
            products=("simulated_star_effects",),
        ),
        _table(
            star_tables.stars_simulated,
            "stars_simulated",
            "Simulated stars: errors",
            "Meeting the law's restrictions is weaker than recovering it; this measures the gap.",
            products=("simulated_star_statistics",),
        ),
        _figure(
            star_doses.stars_response,
            "stars_dose",
            "Stars: temperature as a dose",
            "The mean log luminosity if every star had one temperature and kept its radius.",
            products=("star_doses",),
            config_key="treatments",
        ),
        _table(
            star_tables.stars_slopes,
            "stars_dose",
            "Stars: the slope in temperature",
            "The Stefan–Boltzmann law puts it at 4.",
            products=("star_doses",),
            config_key="treatments",
        ),
    ],
    "AdaptiveGenTE": [
        _table(
            promises.promises,
            "promises",
            "What we promise, and what was measured",
            "The worst figure over each study's designs. The studies' own tables follow.",
            studies=("adaptive",),
            products=(
                "false_findings",
                "literature",
                "population_laws",
                "conditional_laws",
                "treatments",
                "star_doses",
            ),
            config_key="treatments",
        ),
        _figure(
            verdict_figures.adaptive,
            "adaptive",
            "AdaptiveGenTE in every cell",
            "Points below the diagonal beat the best published method in that cell.",
            studies=("adaptive",),
        ),
        _table(
            adaptive.adaptive,
            "adaptive",
            "AdaptiveGenTE: errors",
            "The floor knows the effect's form, so it shows how much room is left.",
            studies=("adaptive",),
        ),
        _table(
            literature.literature,
            "literature",
            "AdaptiveGenTE: designs from other papers",
            "Smooth, stepped and constant effects. Read coverage together with the score.",
            products=("literature",),
            config_key="literature",
        ),
        _table(
            adaptive.adaptive_regimes,
            "adaptive",
            "AdaptiveGenTE: quantile effects",
            "A ratio below 1 is a smaller error than GenTE's.",
            products=("regime_errors",),
        ),
        _table(
            adaptive.adaptive_datasets,
            "adaptive",
            "AdaptiveGenTE: IHDP and ACIC",
            "Real covariates with simulated outcomes. ACIC 2 and 3 have a constant effect.",
            products=("dataset_errors",),
        ),
        _table(
            adaptive.adaptive_inference,
            "adaptive",
            "AdaptiveGenTE: intervals and the test",
            "Read coverage together with width: a narrow interval that misses is no use.",
            studies=("intervals", "forest_intervals", "average_effect", "test_size", "test_power"),
        ),
        _table(
            distributions.distributions,
            "distributions",
            "AdaptiveGenTE: effects on the distribution",
            "Population quantiles, other features of the law, and θ(x, q), against known laws.",
            products=("population_laws", "conditional_laws"),
            config_key="distributions",
        ),
        _table(
            treatments.treatments,
            "treatments",
            "Several arms, a dose and an instrument",
            "Each design is confounded, and its truth is known.",
            products=("treatments",),
            config_key="treatments",
        ),
        _table(
            false_findings.false_findings,
            "false_findings",
            "AdaptiveGenTE: false findings",
            "Data that tempt an analysis to a finding, where there is none to make.",
            products=("false_findings",),
            config_key="false_findings",
        ),
    ],
    "Appendix": [
        _table(
            means.verdict,
            "verdict",
            "Every published mean",
            "The values behind the first figure.",
            studies=PAPER_STUDIES,
        ),
    ],
}
EXHIBITS = [exhibit for section in SECTIONS.values() for exhibit in section]
TABLES = {exhibit.name: exhibit for exhibit in EXHIBITS if not exhibit.is_figure}
FIGURES = {exhibit.name: exhibit for exhibit in EXHIBITS if exhibit.is_figure}


def table_exhibit(name: str) -> Exhibit:
    """A listed table, or else the main table's layout for the study of that name."""
    return TABLES.get(name) or TABLES["benchmarks"]._replace(studies=(name,), title=name)


def build_table(name: str, run: Run) -> Table:
    return TABLES[name].build(run) if name in TABLES else simulation_tables.benchmarks(run, name)
