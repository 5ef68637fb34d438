"""The `law` part of a model's document, for each learner."""

import numpy as np
import torch

from gente._engine.layers import Weights
from gente._estimators.stored.container import Document
from gente._learners.adaptive.assignment import Assignment
from gente._learners.adaptive.compliers import ComplierModel, Stages
from gente._learners.adaptive.distribution import Distribution, limits_of
from gente._learners.adaptive.dose import DoseModel
from gente._learners.adaptive.location import Location
from gente._learners.adaptive.model import Model
from gente._learners.adaptive.path import Path
from gente._learners.adaptive.rules import Rules
from gente._learners.adaptive.scaling import Scale
from gente._learners.adaptive.shape import Quantiles, Shape
from gente._learners.adaptive.stacking import Mix, Stack
from gente._learners.adaptive.support import Support
from gente._learners.adaptive.tails import Ranked, Smearing
from gente._learners.paper.ensemble import Ensemble, Settings
from gente._learners.paper.model import PaperModel


def _write_layers(weights: Weights) -> Document:
    return {name: value.numpy() for name, value in weights.items()}


def _read_layers(layers: Document) -> Weights:
    return {name: torch.tensor(value) for name, value in layers.items()}


def write_paper(law: PaperModel) -> Document:
    return {
        "x_centre": law.centre,
        "x_unit": law.spread,
        "specification": law.ensemble.settings.specification,
        "first_frequency": law.ensemble.settings.first_frequency,
        "quadrature": "monte_carlo" if law.monte_carlo else "grid",
        "drawn_levels": law.ensemble.draws.numpy(),
        "layers": _write_layers(law.ensemble.weights),
    }


def read_paper(law: Document) -> PaperModel:
    settings = Settings(
        specification=law["specification"],
        members=len(law["drawn_levels"]),
        first_frequency=law["first_frequency"],
    )
    ensemble = Ensemble(_read_layers(law["layers"]), torch.tensor(law["drawn_levels"]), settings)
    return PaperModel(law["x_centre"], law["x_unit"], ensemble, law["quadrature"] == "monte_carlo")


def _write_networks(path: Path) -> Document:
    return {
        "layers": _write_layers(path.weights),
        "blend": path.blend,
        "fold_blends": path.fold_blends,
    }


def _read_networks(networks: Document) -> Path:
    return Path(_read_layers(networks["layers"]), networks["blend"], networks.get("fold_blends"))


def _write_ranked(ranked: Ranked) -> Document:
    return _write_networks(ranked.path) | {
        "smeared": ranked.smearing.means,
        "share": ranked.smearing.share,
        "by_fold": [{"smeared": one.means, "share": one.share} for one in ranked.fold_smearings],
    }


def _read_ranked(ranked: Document) -> Ranked:
    whole, *folds = (
        Smearing(one["smeared"], one["share"]) for one in (ranked, *ranked.get("by_fold", ()))
    )
    return Ranked(_read_networks(ranked), whole, folds)


def _write_rules(rules: Rules) -> Document:
    return {
        "arms": rules.arms,
        "column": rules.column,
        "cut": rules.cut,
        "slope": rules.slope,
        "coefficient": rules.coefficient,
    }


def _read_rules(rules: Document) -> Rules:
    return Rules(*(rules[key] for key in ("arms", "column", "cut", "slope", "coefficient")))


def _write_mix(mix: Mix) -> Document:
    return {"pooled_weights": mix.pooled, "effect_weights": mix.effect}


def _read_mix(mix: Document) -> Mix:
    return Mix(mix["pooled_weights"], mix["effect_weights"])


def _write_stack(stack: Stack) -> Document:
    return {
        "rules": [_write_rules(rules) for rules in stack.rules],
        "averages": stack.averages,
        "typical_jackknife": stack.typical_jackknife,
        "by_fold": [_write_mix(mix) for mix in stack.fold_mixes],
    } | _write_mix(stack.mix)


def _read_stack(stack: Document) -> Stack:
    return Stack(
        rules=[_read_rules(rules) for rules in stack["rules"]],
        averages=stack["averages"],
        mix=_read_mix(stack),
        fold_mixes=[_read_mix(mix) for mix in stack["by_fold"]],
        typical_jackknife=stack["typical_jackknife"],
    )


def _write_distribution(law: Distribution) -> Document:
    return _write_networks(law.shape.path) | {
        "rises": law.shape.family.rises,
        "exact": law.shape.exact,
        "whole_numbers": law.support.whole,
        "latent_knots": law.support.latent,
        "outcome_knots": law.support.values,
        "arm_rows": law.arm_rows,
    }


def _read_distribution(law: Document, location: Location) -> Distribution:
    shape = Shape(Quantiles(law["rises"], location.bounds), _read_networks(law), law["exact"])
    knots = law["latent_knots"], law["outcome_knots"]
    support = Support(limits_of(location), law["whole_numbers"], *knots)
    return Distribution(location, shape, support, law["arm_rows"])


def _write_assignment(assignment: Assignment) -> Document | np.ndarray:
    return _write_networks(assignment) if isinstance(assignment, Path) else assignment


def _read_assignment(assignment: Document | np.ndarray) -> Assignment:
    return _read_networks(assignment) if isinstance(assignment, dict) else assignment


def write_adaptive(law: Model) -> Document:
    location = law.location
    return {
        "x_centre": location.x_scale.centre,
        "x_unit": location.x_scale.unit,
        "y_centre": location.y_scale.centre,
        "y_unit": location.y_scale.unit,
        "y_range": location.extent,
        "bounds": np.array(location.bounds),
        "two_valued": location.binary,
        "mean": _write_networks(location.outcome),
        "normal_scores": _write_ranked(location.ranked) if location.ranked else None,
        "propensity": _write_assignment(location.assignment),
        "stack": _write_stack(location.stack) if location.stack else None,
        "shifts": location.shifts,
        "shift_variances": location.shift_variances,
        "fold_shifts": location.fold_shifts,
        "shape": _write_distribution(law.distribution) if law.distribution else None,
    }


def read_adaptive(law: Document) -> Model:
    low, high = map(float, law["bounds"])
    location = Location(
        x_scale=Scale(law["x_centre"], law["x_unit"]),
        y_scale=Scale(law["y_centre"], law["y_unit"]),
        extent=tuple(law["y_range"]),
        bounds=(low, high),
        binary=law["two_valued"],
        outcome=_read_networks(law["mean"]),
        ranked=_read_ranked(law["normal_scores"]) if law["normal_scores"] else None,
        assignment=_read_assignment(law["propensity"]),
        stack=_read_stack(law["stack"]) if law["stack"] else None,
        shifts=law["shifts"],
        shift_variances=law["shift_variances"],
        fold_shifts=law["fold_shifts"],
    )
    distribution = _read_distribution(law["shape"], location) if law["shape"] else None
    return Model(location, lambda: distribution)


def write_dose(law: DoseModel) -> Document:
    ranges = _write_assignment(law.ranges)
    return {"outcome": write_adaptive(law.outcome), "ranges": ranges, "heap": law.heap}


def read_dose(law: Document) -> DoseModel:
    return DoseModel(read_adaptive(law["outcome"]), _read_assignment(law["ranges"]), law["heap"])


def write_compliers(law: ComplierModel) -> Document:
    """Nothing asks for the departure's quantiles, so they are never fitted."""
    return {
        "uptake": write_adaptive(law.stages.uptake),
        "outcome": write_adaptive(law.stages.outcome),
        "departure": write_adaptive(Model(law.departure.location, lambda: None)),
        "average": law.average,
        "share": law.share,
    }


def read_compliers(law: Document) -> ComplierModel:
    stages = Stages(read_adaptive(law["uptake"]), read_adaptive(law["outcome"]))
    return ComplierModel(stages, read_adaptive(law["departure"]), law["average"], law["share"])
