"""Every table and figure, in the report's order, with what it is made from."""

import importlib
from typing import Any, NamedTuple


class Exhibit(NamedTuple):
    function: str  # below gente_study; its name is the file's
    target: str
    needs: str  # studies and products
    title: str
    caption: str

    @property
    def name(self) -> str:
        return self.function.split(":")[1]

    @property
    def is_figure(self) -> bool:
        return self.function.startswith("figures.")


_PAPER = "benchmarks separate_vs_joint error_laws assignment snr"
_STARS = "star_effects"

SECTIONS = {
    "Does the paper replicate?": [
        Exhibit(
            "figures.verdict:replication",
            "verdict",
            _PAPER,
            "Every published mean against ours",
            "Points on the diagonal, and inside the shaded band, reproduce the published value.",
        ),
        Exhibit(
            "verdict.claims:claims",
            "verdict",
            f"{_PAPER} star_statistics seeded_star_statistics",
            "The paper's claims",
            "Each statement in the text, what the records say, and a verdict.",
        ),
    ],
    "The paper's exhibits": [
        Exhibit(
            "figures.architecture:architecture",
            "architecture",
            "",
            "Architecture",
            "The propensity embedding feeds the baseline; one level embedding multiplies both "
            "the baseline's and the effect's features.",
        ),
        Exhibit(
            "tables.simulations:benchmarks",
            "benchmarks",
            "benchmarks",
            "GenTE against three benchmarks",
            "Lower is better. Read across p to see what added covariates cost each method.",
        ),
        Exhibit(
            "figures.simulations:cate_distributions",
            "distributions",
            "estimates",
            "Distributions of estimated effects",
            "Held-out units of all replications, pooled. A good estimator's density follows the "
            "shaded true one; a narrow peak means that it misses heterogeneity.",
        ),
        Exhibit(
            "figures.simulations:quantile_regimes",
            "regimes",
            "regime_curves",
            "Covariate and quantile heterogeneity",
            "One sample of 2000. Gaps between lines are heterogeneity across covariates; slope is "
            "heterogeneity across the outcome's distribution.",
        ),
        Exhibit(
            "figures.stars:stars_effects",
            "stars",
            _STARS,
            "Stars: the effect of temperature on luminosity",
            "The law makes every effect positive and spreads them over decades. With the full "
            "covariates there is almost no overlap, so both methods extrapolate.",
        ),
        Exhibit(
            "figures.stars:stars_hr",
            "stars",
            _STARS,
            "Stars: Hertzsprung–Russell diagrams",
            "Held-out stars. By the law, effects rise from dwarfs through the main "
            "sequence to giants.",
        ),
        Exhibit(
            "tables.stars:stars",
            "stars",
            "star_statistics",
            "Stars: overlap and the law's restrictions",
            "The counts behind the overlap argument, and each restriction as a test.",
        ),
        Exhibit(
            "figures.simulations:cate_scatter",
            "distributions",
            "estimates",
            "Estimated against true effects",
            "A sample of the pooled held-out units. Points on the dashed line are exact; a flat "
            "cloud ignores the covariates.",
        ),
        Exhibit(
            "tables.simulations:separate_vs_joint",
            "separate_vs_joint",
            "separate_vs_joint",
            "Separate arms against joint estimation",
            "As published, the separate arms get 100 steps at a tenth of the rate; the audit "
            "gives them the joint model's budget. The last two blocks differ only in "
            "the quadrature.",
        ),
        Exhibit(
            "figures.simulations:assignment",
            "assignment",
            "assignment",
            "Assignment mechanisms",
            "Boxes at one height mean that the mechanism does not matter to the error.",
        ),
        Exhibit(
            "tables.simulations:assignment",
            "assignment",
            "assignment",
            "Assignment mechanisms: values",
            "The audit sets these errors beside that of predicting one constant.",
        ),
        Exhibit(
            "figures.simulations:snr",
            "snr",
            "snr",
            "Signal-to-noise ratios",
            "See how far the error, and its spread over replications, fall as noise does. "
            "Both axes are logarithmic.",
        ),
        Exhibit(
            "tables.simulations:snr",
            "snr",
            "snr",
            "Signal-to-noise ratios: values",
            "The effect's scale is the same in every row; only the noise changes.",
        ),
        Exhibit(
            "tables.simulations:error_laws",
            "error_laws",
            "error_laws",
            "Quantile against squared loss",
            "Bold cells are those where squared loss is ahead; compare their count between laws.",
        ),
        Exhibit(
            "figures.catalogue:stars_characteristics",
            "stars",
            _STARS,
            "Stars: the catalogue",
            "Radius and luminosity fall into dwarf and giant groups. The dashed line is the median "
            "temperature, which defines the treatment.",
        ),
        Exhibit(
            "figures.stars:stars_propensity",
            "stars",
            _STARS,
            "Stars: propensity scores",
            "From a penalised logistic regression. A star in a shaded strip has almost no "
            "counterpart in the other temperature regime.",
        ),
        Exhibit(
            "figures.stars:stars_fit",
            "stars",
            _STARS,
            "Stars: predicted against observed luminosity",
            "Compare the bright end with the faint: a fit on the raw scale is ruled by the giants.",
        ),
    ],
    "Beyond the paper": [
        Exhibit(
            "tables.audit:audit",
            "audit",
            "audit audit_p20 seeded_star_statistics",
            "The audit",
            "Each row changes one choice of the published runs, or adds a yardstick.",
        ),
        Exhibit(
            "figures.stars:stars_simulated",
            "stars_simulated",
            "simulated_star_effects",
            "Simulated stars, where the effect is known",
            "The law puts the effect on a line of slope 2. See over how many decades each "
            "method follows it.",
        ),
        Exhibit(
            "tables.stars:stars_simulated",
            "stars_simulated",
            "simulated_star_statistics",
            "Simulated stars: errors",
            "Meeting the law's restrictions is weaker than recovering it; this measures the gap.",
        ),
    ],
    "AdaptiveGenTE": [
        Exhibit(
            "figures.verdict:adaptive",
            "adaptive",
            "adaptive",
            "AdaptiveGenTE in every cell",
            "Points below the diagonal beat the best published method in that cell.",
        ),
        Exhibit(
            "tables.adaptive:adaptive",
            "adaptive",
            "adaptive",
            "AdaptiveGenTE: errors",
            "The floor knows the effect's form, so it shows how much room is left.",
        ),
        Exhibit(
            "tables.adaptive:adaptive_regimes",
            "adaptive",
            "regime_errors",
            "AdaptiveGenTE: quantile effects",
            "A ratio below 1 is a smaller error than GenTE's.",
        ),
        Exhibit(
            "tables.adaptive:adaptive_datasets",
            "adaptive",
            "dataset_errors",
            "AdaptiveGenTE: IHDP and ACIC",
            "Real covariates with simulated outcomes. ACIC 2 and 3 have a constant effect.",
        ),
        Exhibit(
            "tables.adaptive:adaptive_inference",
            "adaptive",
            "intervals forest_intervals average_effect test_size test_power",
            "AdaptiveGenTE: intervals and the test",
            "Read coverage together with width: a narrow interval that misses is no use.",
        ),
    ],
    "Appendix": [
        Exhibit(
            "verdict.means:verdict",
            "verdict",
            _PAPER,
            "Every published mean",
            "The values behind the first figure.",
        ),
    ],
}
EXHIBITS = [exhibit for section in SECTIONS.values() for exhibit in section]
TABLES = {exhibit.name: exhibit for exhibit in EXHIBITS if not exhibit.is_figure}
FIGURES = {exhibit.name: exhibit for exhibit in EXHIBITS if exhibit.is_figure}


def table_exhibit(name: str) -> Exhibit:
    """A listed table, or else the main table's layout for the study of that name."""
    return TABLES.get(name) or TABLES["benchmarks"]._replace(needs=name, title=name)


def build(exhibit: Exhibit, *arguments: Any) -> Any:
    module = importlib.import_module(f"gente_study.{exhibit.function.split(':')[0]}")
    return getattr(module, exhibit.name)(*arguments)


def build_table(name: str, run: Any) -> Any:
    return build(table_exhibit(name), run, *([] if name in TABLES else [name]))
