"""The test that the conditional QTE is the same at all quantiles: θ(x, q) = θ(x).

Treatment then only shifts the conditional distribution, so the standardised residuals are
independent of D. `association` tests that on their spread, skew and tails.
"""

import numpy as np

from gente._base.arrays import Floats
from gente._estimands.association import association_p_value
from gente._inference.crossfit import CrossFit

_SQUEEZE = 2.0  # noise SDs; beyond this a residual counts less and less, so no outlier decides
_POWERS = np.arange(2, 5)  # for spread, skew and tails


def _features(standard: Floats) -> Floats:
    """Powers one to four of the squeezed residuals."""
    return np.tanh(standard / _SQUEEZE)[:, None] ** np.append(1, _POWERS)


def same_shape_p_value(rows: CrossFit, spreads: Floats, cate_variance: float) -> float:
    """`spreads` are each row's in either arm, (2, n); `cate_variance` is that of a typical τ̂(x)."""
    if not rows.testable:
        return 1.0
    rows, spreads = rows.with_outcomes, spreads[:, rows.outcome.seen]
    mean, e = rows.sampling.mean, rows.propensity
    spread = e * spreads[1] + (1 - e) * spreads[0]
    spread = np.maximum(spread, mean(spread) / 2) + 1e-9 * rows.y.std()
    features = _features(rows.residual / spread)

    # An error in a fitted mean moves the features. Its first-order part is taken out with the
    # first power. Its second-order part looks like a wider spread, and is allowed for.
    error = np.sqrt(cate_variance) + 1e-6 * mean(spread)
    up, down = (_features((rows.residual + side * error) / spread) for side in (1, -1))
    slopes = mean(up - down)
    contrast = np.vstack([-slopes[1:] / slopes[0], np.eye(len(_POWERS))])
    bias_bound = ((up + down) / 2 - features) @ contrast
    return association_p_value(rows, features @ contrast, bias_bound)
