"""The test that each row's effect is the same at all quantiles."""

import numpy as np

from gente._inference.association import association_p_value
from gente._inference.crossfit import CrossFit

_SQUEEZE = 2.0  # noise SDs; beyond this a residual counts less and less, so no wild one decides
_POWERS = np.arange(2, 5)  # for spread, skew and tails


def _features(standard: np.ndarray) -> np.ndarray:
    """Powers one to four of the squeezed residuals."""
    return np.tanh(standard / _SQUEEZE)[:, None] ** np.append(1, _POWERS)


def same_shape_p_value(rows: CrossFit, spreads: np.ndarray, effect_variance: float) -> float:
    """Test θ(x, q) = θ(x): treatment only shifts the law, so residuals are independent of D.

    `spreads` are each row's in either arm, (2, n), and `effect_variance` a typical row's.
    """
    if not rows.testable:
        return 1.0
    mean, e = rows.sampling.mean, rows.propensity
    spread = e * spreads[1] + (1 - e) * spreads[0]
    spread = np.maximum(spread, mean(spread) / 2) + 1e-9 * rows.y.std()
    features = _features(rows.residual / spread)

    # An error in a fitted mean moves the features. Its first-order part is taken out with the
    # first power. Its second-order part looks like a wider spread, and is allowed for.
    error = np.sqrt(effect_variance) + 1e-6 * mean(spread)
    up, down = (_features((rows.residual + side * error) / spread) for side in (1, -1))
    slopes = mean(up - down)
    contrast = np.vstack([-slopes[1:] / slopes[0], np.eye(len(_POWERS))])
    doubt = ((up + down) / 2 - features) @ contrast
    return association_p_value(rows, features @ contrast, doubt)
