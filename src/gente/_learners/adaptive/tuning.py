"""Every tuned constant of the adaptive learner, with its reason."""

from typing import NamedTuple

import numpy as np

from gente._engine.trainer import Recipe

FULL_BATCH = 1200  # rows; above this, steps use minibatches
LARGE = 30_000  # rows; from here networks are twice as wide, and summaries use a subsample
TEMPER = 0.4  # of the stages' likelihoods: one sample cannot rank near ties

TIP, KNEE = 0.01, 0.05  # of the input penalty: rounded below the tip, linear up to the knee
DECAY = 0.1, 0.4, 0.2  # by layer; it stops later layers from undoing the penalty on the first


class Penalty(NamedTuple):
    """Strengths in units of log-likelihood, so that they mean the same at any noise level."""

    inputs: float  # on each covariate's weights into a network
    slopes: float  # on each covariate's linear coefficient in an arm's part
    shared_slopes: float = 0.5  # mild, since a dropped confounder biases the effect

    def for_size(self, n: int, p: int) -> "Penalty":
        """More rows can afford a higher bar, and more covariates offer more spurious slopes."""
        return self._replace(
            inputs=self.inputs * max(1, n / 250) ** 0.35,
            slopes=self.slopes * (0.4 + 0.5 * np.log(p)),
        )


class Schedule(NamedTuple):
    penalties: tuple[Penalty, ...]
    first_steps: int
    later_steps: int
    width: int
    by_arm: bool
    betas: tuple[float, float] = 0.9, 0.95  # Adam's
    more_steps: float = 1.7  # where minibatches begin, as a multiple of the steps on whole batches
    growth: float = 0.33  # and the power of n by which they grow from there

    def recipe(self, stage: int, n: int) -> Recipe:
        """Minibatches get more steps as the rows grow, and down to a point a lower rate."""
        steps = self.later_steps if stage else self.first_steps
        rate, longer = 0.06, 1.0
        if n > FULL_BATCH:
            rate = 0.05 * (FULL_BATCH / min(n, 100_000)) ** 0.25
            longer = self.more_steps * (n / FULL_BATCH) ** self.growth
        rate = rate / 2 if stage else rate
        return Recipe(round(steps * longer), rate, final_rate=0.02, betas=self.betas)


# The last stage leaves little but a linear effect.
OUTCOME = Schedule(
    (Penalty(3, 1), Penalty(6, 1.3), Penalty(20, 2)),
    first_steps=125,
    later_steps=30,
    width=16,
    by_arm=True,
    betas=(0.85, 0.9),  # short memories, since the stages are short
    more_steps=1.3,
    growth=0.55,
)
PROPENSITY = Schedule(
    (Penalty(1.5, 0), Penalty(6, 0)), first_steps=60, later_steps=30, width=8, by_arm=False
)
SHAPE = Schedule(
    (Penalty(4, 2.5), Penalty(25, 25)),
    first_steps=45,
    later_steps=22,
    width=8,  # a spread is a simpler function than a mean
    by_arm=True,
    more_steps=1.2,
)
# On normal scores the network must find the centre too, which takes longer.
LATENT_SHAPE = SHAPE._replace(first_steps=100, later_steps=30)


def propensity_schedule(arms: int) -> Schedule:
    """Every further arm lets a covariate gain more from noise, so it must pay more.

    The first stage rises too, though by less: later stages do not undo a gross overfit.
    """
    factors = (arms - 1) ** 0.5, arms - 1
    penalties = tuple(
        one._replace(inputs=factor * one.inputs, shared_slopes=factor * one.shared_slopes)
        for one, factor in zip(PROPENSITY.penalties, factors, strict=True)
    )
    return PROPENSITY._replace(penalties=penalties)


def minibatch_rows(arms: int) -> int:
    """From each arm. For the same time, more steps gain more than longer minibatches do."""
    return max(128, 1024 // arms)


def huber_limit(n: int) -> float:
    """The residual, in noise SDs, beyond which a row pulls no harder.

    Under squared error a network bends to one outlier, and held-out rows are too few near
    it to object. The limit grows with n, so that in a large sample the target is the mean.
    """
    return 1.75 * (n / 250) ** 0.35


# The rules. Their covariates and outcome are in standard units.
FINAL_ROWS = 100_000  # of a fold's training rows, to fit the rules once they are found
CUT_LEVELS = np.linspace(0.05, 0.95, 13)  # the quantiles at which a new gate may start
SOFT, SHARP = 2.5, 10.0  # and its slopes there; the fit then moves both
SHORTLIST = 16  # new factors that get an exact score in each round
SCREENED_FACTORS = 120  # that get a quick score, where the covariates offer over twice as many
MOST_RULES = 40  # rounds of the search
MANY_SLOPES = 15  # so many clear ones are left to the random effects, and take up no rounds
RIDGE = 0.02  # only keeps nearly equal rules from cancelling each other with huge coefficients
# A rule's price, in χ², is about what the best of its many rivals would gain from noise.
FACTOR_PRICE = 2.0  # for any factor
CHOICE_PRICE = 2.0  # times the log of the number of covariates
GATE_PRICE = 4.0  # for a cut and a slope
DEEPER_PRICE = 0.5  # the share that a rule's further factors pay
EFFECT_PRICE = 2.0  # so that a doubtful rule goes to the baseline, and not to the effect
LENIENCE = 0.7  # the share of its price that a rule pays in the search, and in comparing fits


def search_rows(p: int) -> int:
    """Rows to find the rules on. Every candidate factor is held in memory at each of them."""
    return min(8000, max(2000, 800_000 // p))


def gate_slopes(n: float) -> tuple[float, float]:
    """From a ramp that is nearly straight, to a step that still has a few rows within it."""
    return 0.7, max(20.0, n / 15)


# The random effects.
MANY_LEVELS = 8  # indicators; a category with fewer says too little about a variance of its own
KNOTS = 20  # of the spline of the propensity score
LEAST_PROPENSITY = 1e-6  # keeps its log-odds finite
FIRST_PENALTY = 0.1  # for each row; it leaves most of a slope, so that no signal starts out hidden
CAUTION = 1.0  # a group of k terms gets a variance once its χ² passes k + CAUTION × √k
PENALTY_ROUNDS = 15
PENALTY_TOLERANCE = 0.05  # on a log penalty, in about its standard errors
EXACT_FIT = 1e-9  # the least share of the outcome's variance that counts as noise
FIT_TEMPER = 0.5  # of the likelihoods of the fits with all rules and with the needed ones
SECOND_SEARCH = 25.0  # the χ² that the random effects must gain for the rules to be sought again
DRAWS = 16  # from each fold's posterior; five folds' draws give a standard error to within 8%


def penalty_range(n: float) -> tuple[float, float]:
    """From a random effect that is as good as fixed, to one that is as good as absent."""
    return 0.1, 1000 * n


def most_terms(n: int) -> int:
    """The time to fit the random effects grows with the cube of their number."""
    return min(2100, 3 * n)


# Where an arm is all but absent, its predictions rest on what it borrows from the other arms. If
# that is so for this share of the rows, a model that borrows nothing joins the stack.
SCARCE_ROWS = 0.2
SCARCE_PROPENSITY = 0.1  # times that of a trial with equal arms

# Dirichlet priors on the weights of the networks, the mixed model and the separate arms.
CANDIDATE_PRIOR = 0.5, 0.5, 0.25
CONSTANT_PRIOR = 0.0  # on a constant effect, which gets the least since the others can be constant
# A normal prior on the weights of the propensity network and of the logistic regression. The
# regression is favoured, because it changes less with the seed.
PROPENSITY_PRIOR, PROPENSITY_PRIOR_SD = np.array([0.2, 0.8]), 0.4

# The parts of a CATE's variance. These weights gave the lowest interval score that kept coverage
# above 90% in every tuning design.
POSTERIOR_WEIGHT, JACKKNIFE_WEIGHT = 1.2, 0.3
TYPICAL_JACKKNIFE = 0.4  # without it, several arms and deep thresholds are covered in 81% to 87%


def undetected_weight(arm_sizes: np.ndarray) -> float:
    """It is doubled if each of the two arms has 200 rows, and stops rising below about 70."""
    return 2.2 * min(1 + 100 * float(np.sum(1 / arm_sizes)), 4)


# The variance of a row's quantile effect, in the same way: these kept coverage near 95%.
MEAN_WEIGHT = 0.6  # the variance of the row's mean effect
SHAPE_JACKKNIFE_WEIGHT = 0.75  # the shape networks' jackknife over folds
POOLED_WEIGHT = 1.5  # a sample quantile's variance in each arm, had all its rows been alike
UNDETECTED_SPREAD = 2.2  # times √p and the variance of each arm's SD, as for the CATE
TAIL_ROWS = 4  # with fewer expected beyond a level, an arm may have none, and gives no limit

# Held-out rows choose the quantiles' scale, and whether the quantiles keep to the fitted mean.
JUDGING_ROWS = 8000
# The map to normal scores adds noise of its own, so the scores must save this share of the loss.
SCORES_GAIN = 0.05
SKEWED, SKEWED_SCORES_GAIN = 1.4, 0.01  # less will do if the residuals have this skewness
FREE_LEAD = 1.0  # standard errors by which free curves must beat those that keep to the mean
