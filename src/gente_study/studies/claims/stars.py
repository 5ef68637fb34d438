"""The claims about the stars. A single fit depends on its seed, so fresh seeds are judged too."""

from collections.abc import Iterator

import pandas as pd

from gente_study.exhibits.layout import general
from gente_study.exhibits.run import Run
from gente_study.exhibits.summary import published_claims
from gente_study.studies.claims.judging import UNJUDGED, Claim, Look, of_parts, word
from gente_study.studies.stars import NOT_RUN, RESTRICTIONS, by_fit, by_seed

STABLE = 0.9  # the share of fresh seeds in which a statement must pass
_DENSITIES, _FIT = "§5.2, Figure 4", "Appendix H, Figure H.11"
_SETS = {"full": "full covariates", "radius": "radius"}
# For each covariate set: the statistics that the paper quotes, and its words for them.
_QUOTED = {
    "full": (["median"], "median effect is {}"),
    "radius": (["minimum", "maximum", "decades"], "effects run from {} to {}, or {} decades"),
}

Fits = dict[tuple[str, str], pd.Series]
Seeds = dict[tuple[str, str], pd.DataFrame]


def _catalogue(fits: Fits) -> Iterator[Claim]:
    facts, claimed = fits["all", "catalogue"], published_claims()["stars"]
    for name, place, text in (
        ("smallest_class", "§5.1", "Each of the six classes has {} stars"),
        ("median_temperature", "Appendix F, Figure F.8", "The median temperature is {} K"),
        ("luminosity_modes", "§5.1, Figure F.9", "The density of log luminosity has {} modes"),
        ("in_uninformative_colour", "§5.2", "{} stars have a colour that allows no comparison"),
        ("in_one_sided_class", "§5.2", "{} stars are in a class that is all hot or all cool"),
    ):
        verdict = word(facts[name] == claimed[name], False)
        yield Claim(place, text.format(claimed[name]), f"{facts[name]:.0f}", verdict)
    outside = [fits[name, "gente"].outside_overlap for name in _SETS]
    wanted = [claimed[name]["logistic"]["outside_overlap"] for name in _SETS]
    text = "{} held-out propensity scores are extreme with full covariates, and {} with radius"
    found = (
        f"{outside[0]:.0f} and {outside[1]:.0f}. The full set includes spectral class; without it "
        f"the count is {fits['full', 'gente'].outside_overlap_without_class:.0f}"
    )
    agrees = [ours == theirs for ours, theirs in zip(outside, wanted, strict=True)]
    yield Claim("Appendix G, Figure G.10", text.format(*wanted), found, of_parts(*agrees))


def _look(passes: pd.Series, what: str = "True") -> Look:
    found = f"{what} in {passes.sum():.0f} of {len(passes)} fresh seeds"
    return Look(word(passes.mean() >= STABLE, passes.mean() > 0.5), found)


def _seeded(place: str, text: str, passes: object, detail: str, fresh: pd.Series) -> Claim:
    found = f"{'True' if passes else 'False'} at the published seed{detail and f': {detail}'}"
    return Claim(place, text, found, word(passes, False), second=_look(fresh))


def meets_the_law(seeds: Seeds, covariates: str) -> pd.Series:
    return seeds[covariates, "gente"][list(RESTRICTIONS)].all(axis=1)


def _law(fits: Fits, seeds: Seeds) -> Claim:
    """The paper rests this on the radius alone, where the temperature regimes overlap."""
    met = {name: int(fits[name, "gente"][list(RESTRICTIONS)].sum()) for name in _SETS}
    found = (
        f"With radius, on which the paper bases this, {met['radius']} of 3 are met. With the full "
        f"covariates, {met['full']} are"
    )
    second = _look(meets_the_law(seeds, "radius"), "With radius, all three are met")
    more = f"; with the full covariates, in {meets_the_law(seeds, 'full').sum()}"
    second = second._replace(found=second.found + more, table="audit_baselines")
    text = "The stellar effects meet the three restrictions of the Stefan–Boltzmann law"
    return Claim("Abstract, §5.2", text, found, word(met["radius"] == 3, False), "law", second)


def _restrictions(fits: Fits, seeds: Seeds) -> Iterator[Claim]:
    for covariates, test, place, text in (
        ("radius", "positive", _DENSITIES, "every GenTE effect is positive"),
        ("full", "positive", _DENSITIES, "every GenTE effect is positive"),
        ("radius", "spans", _DENSITIES, "effects span several decades, with two modes"),
        ("radius", "ordered", "§5.2, Figure 5", "effects are ordered by size class"),
        ("full", "ordered", "§5.2, Figure 5", "effects are ordered by size class"),
    ):
        fit, fresh = fits[covariates, "gente"], seeds[covariates, "gente"]
        details = {
            "positive": f"minimum {general(fit.minimum)}",
            "spans": f"{fit.decades:.1f} decades",
        }
        text = f"Stars, {_SETS[covariates]}: {text}"
        yield _seeded(place, text, fit[test], details.get(test, ""), fresh[test])


def _figures(fits: Fits, seeds: Seeds, covariates: str, method: str, label: str) -> Iterator[Claim]:
    """A published figure reproduces within 10%, and survives within a factor of two."""
    claimed = published_claims()["stars"][covariates][method]
    fit, fresh = fits[covariates, method], seeds[covariates, method]
    names, text = _QUOTED[covariates]
    found = "At the published seed: " + "; ".join(f"{name} {general(fit[name])}" for name in names)
    ratios = fresh[names] / [claimed[name] for name in names]
    second = _look(((ratios >= 0.5) & (ratios <= 2)).all(axis=1), "Within a factor of two")
    ranges = (
        f"{name} {' to '.join(map(general, fresh[name].agg(['min', 'max'])))}" for name in names
    )
    second = second._replace(found=f"{second.found}: {'; '.join(ranges)}")
    close = [abs(fit[name] / claimed[name] - 1) <= 0.1 for name in names]
    text = text.format(*(general(claimed[name]) for name in names))
    text = f"Stars, {_SETS[covariates]}: {label}'s {text}"
    yield Claim(_DENSITIES, text, found, of_parts(*close), second=second)


def _predictions(fits: Fits, seeds: Seeds) -> Iterator[Claim]:
    for covariates, name in _SETS.items():
        fit, fresh = fits[covariates, "gente"], seeds[covariates, "gente"]
        text = f"Stars, {name}: predicted luminosity tracks that of the luminous stars"
        detail = f"the median giant is off by a factor of {fit.giants_factor:.1f}"
        yield _seeded(_FIT, text, fit.giants_factor <= 2, detail, fresh.giants_factor <= 2)
        text = f"Stars, {name}: predictions for the dwarfs settle near 1"
        detail = (
            f"{fit.dwarfs_near_one:.0%} of the dwarfs' predictions are between 0.1 and 10, and "
            f"{fit.nonpositive_predictions:.0f} of all {fit.held_out:.0f} stars' predictions are "
            "at or below zero"
        )
        yield _seeded(_FIT, text, fit.dwarfs_near_one >= 0.9, detail, fresh.dwarfs_near_one >= 0.9)
    full, radius = (fits[covariates, "gente"].dwarfs_spread for covariates in _SETS)
    fresh = seeds["radius", "gente"].dwarfs_spread < seeds["full", "gente"].dwarfs_spread
    text = "Stars: the dwarfs' predictions are tighter with radius than with full covariates"
    detail = (
        f"interquartile range {general(radius)} with radius, {general(full)} with full covariates"
    )
    yield _seeded(_FIT, text, radius < full, detail, fresh)


def _forest(fits: Fits, seeds: Seeds) -> Iterator[Claim]:
    full, radius = fits["full", "grf"], fits["radius", "grf"]
    fresh = (seeds["full", "grf"].maximum < 0) & (seeds["radius", "grf"].minimum > 0)
    text = "Stars: GRF's effects are all negative with full covariates, all positive with radius"
    found = (
        f"At most {general(full.maximum)} with full; at least {general(radius.minimum)} with radius"
    )
    yield Claim(
        _DENSITIES, text, found, of_parts(full.maximum < 0, radius.minimum > 0), second=_look(fresh)
    )
    for covariates in _SETS:
        yield from _figures(fits, seeds, covariates, "grf", "GRF")


def stars(run: Run) -> Iterator[Claim]:
    fits, seeds = by_fit(run.product("star_statistics")), by_seed(run)
    if "dwarfs_near_one" not in fits.get(("full", "gente"), ()):
        reason = "The run is older than these claims" if fits else NOT_RUN
        text = "The stellar effects meet the law's restrictions"
        yield Claim("§5", text, reason, UNJUDGED, "law")
        return
    yield from _catalogue(fits)
    seeded = [_law(fits, seeds), *_restrictions(fits, seeds)]
    seeded += [one for name in _SETS for one in _figures(fits, seeds, name, "gente", "GenTE")]
    if ("full", "grf") in fits:
        seeded += _forest(fits, seeds)
    seeded += _predictions(fits, seeds)
    yield from (claim._replace(second=Look(UNJUDGED)) if run.small else claim for claim in seeded)
