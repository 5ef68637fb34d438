"""The models that can be saved, by their names in the model file."""

from gente._base.schema import Variants
from gente._learners.adaptive import stored as adaptive
from gente._learners.adaptive.model import AdaptiveModel, AdaptivePropensity
from gente._learners.paper import stored as paper
from gente._learners.paper.cross_fitting import CrossFittedPaperModel
from gente._learners.paper.model import PaperModel

MODELS: Variants = {
    "paper": (PaperModel, paper.MODEL),
    "cross-fitted paper": (CrossFittedPaperModel, paper.CROSS_FITTED_MODEL),
    "adaptive": (AdaptiveModel, adaptive.MODEL),
    "adaptive propensity": (AdaptivePropensity, adaptive.PROPENSITY_MODEL),
}
