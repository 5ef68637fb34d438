"""The search for rules by which some columns determine another, exactly or up to rounding."""

from collections.abc import Iterator

import numpy as np
import scipy  # loads its slow parts only when they are used
from scipy.special import expit

from gente._base.arrays import Floats, Integers, Mask

_ROWS = 4000  # so many rows are enough to show a rule that is almost exact
_UNEXPLAINED = 0.005  # of the outcome's variance: what rounding leaves, and nature seldom does
_EXACT = 1e-6  # of it: what nature never leaves
_NEAR_A_CUT = 25  # distinct outcomes on either side
_EXCEPTIONS = 0.04  # of the rows may break a rule, as marks that were changed by hand do
_NAMED = 5


def _standard(x: Floats) -> Floats:
    return (x - x.mean(0)) / np.where(np.ptp(x, axis=0) > 0, x.std(0), 1)


def some_of(n: int) -> Integers:
    return np.random.default_rng(0).choice(n, min(n, _ROWS), replace=False)


def _leading(slopes: Floats, share: float) -> list[int]:
    order = np.argsort(-abs(slopes))[:_NAMED]
    return sorted(order[abs(slopes[order]) > share * abs(slopes).max()].tolist())


def _rounding_step(values: Floats) -> float:
    """The least gap between two of the values, to a power of ten."""
    gaps = np.diff(np.unique(values))
    return float(10 ** np.floor(np.log10(gaps.min()) + 1e-6)) if len(gaps) > 20 else 0.0


def _linear_rule(x: Floats, d: Floats, y: Floats, in_logs: bool) -> list[int]:
    raw = np.column_stack([x, y, d])
    table = _standard(raw)
    x, targets = table[:, :-2], table[:, -2:]
    slopes = np.linalg.solve(x.T @ x + 1e-6 * np.eye(x.shape[1]), x.T @ targets)
    left, d_residual = (targets - x @ slopes).T
    unexplained = left @ left / (len(y) - x.shape[1] - 1)
    if unexplained > _UNEXPLAINED or not slopes[:, 0].any():
        return []
    # If the treatment still explains the residual, the outcome is merely well predicted.
    if (left @ d_residual) ** 2 > 25 * max(unexplained, 1e-10) * (d_residual @ d_residual):
        return []
    # So it may be without an effect, unless rounding explains the residual or an effect is hidden.
    leading = _leading(slopes[:, 0], 0.02)
    factors = np.append(slopes[leading, 0], 1) / raw[:, [*leading, -2]].std(0)
    values = np.exp(raw[:, [*leading, -2]].clip(None, 300)) if in_logs else raw[:, [*leading, -2]]
    steps = np.array([_rounding_step(one.round(9)) for one in values.T])
    rounding = np.mean((steps / values if in_logs else steps[None]) ** 2, 0) @ factors**2 / 12
    hides_an_effect = np.mean(targets[:, 0] * targets[:, 1]) ** 2 * len(y) > 16
    return leading if unexplained < max(_EXACT, 2 * rounding) or hides_an_effect else []


def _forms(x: Floats, y: Floats) -> Iterator[tuple[Floats, Floats, Mask]]:
    """The scales on which a sum and a product are linear, with their rows."""
    yield x, y, np.ones(len(y), bool)
    if (kept := y != 0).mean() > 0.9:
        logs = np.log(abs(x), out=x.copy(), where=kept[:, None] & x[kept].all(0))
        yield logs, np.log(abs(np.where(kept, y, 1))), kept


def _rule_among(x: Floats, d: Floats, y: Floats, seen: Mask, columns: Integers) -> list[int]:
    """Look among the rows that have all of these columns."""
    rows = np.flatnonzero(seen[:, columns].all(1))
    if len(rows) < 2 * len(columns) + 20:
        return []
    rows = rows[some_of(len(rows))]
    forms = _forms(x[np.ix_(rows, columns)], y[rows])
    found = (
        _linear_rule(own[kept], d[rows][kept], target[kept], in_logs=bool(form))
        for form, (own, target, kept) in enumerate(forms)
    )
    return sorted(columns[next(filter(None, found), [])].tolist())


def outcome_rule(x: Floats, d: Floats, y: Floats, seen: Mask) -> list[int]:
    """The columns of which the outcome is a sum or a product; else none.

    `seen` is false where a value was missing. Few rows may be complete, so the columns that lead
    a fit to all rows are then tried by themselves.
    """
    if (found := _rule_among(x, d, y, seen, np.arange(x.shape[1]))) or seen.all():
        return found
    rows = some_of(len(y))
    for own, target, kept in _forms(x[rows], y[rows]):
        slopes = np.linalg.lstsq(_standard(own[kept]), target[kept] - target[kept].mean(), 1e-4)[0]
        leading = np.argsort(-abs(slopes))[:_NAMED]
        for count in range(1, len(leading) + 1):
            if found := _rule_among(x, d, y, seen, leading[:count]):
                return found
    return []


def _is_cut_through(y: Floats, cut: float) -> bool:
    """Whether the outcomes are as dense at the cut as beside it, unlike two kinds of customer."""
    values = np.unique(y)
    place = int(np.searchsorted(values, cut, side="right"))
    near = min(_NEAR_A_CUT, place // 4, (len(values) - place) // 4)
    if near < 2:
        return True
    # Between two skewed groups, the thin stretch shows only on the logarithmic scale.
    for scale in [values, np.log(values)] if values[0] > 0 else [values]:
        below = scale[place - near] - scale[place - 2 * near]
        above = scale[place + 2 * near - 1] - scale[place + near - 1]
        for reach in (near, near // 2, near // 4 + 1):
            spacing = (scale[place + reach - 1] - scale[place - reach]) / (2 * reach - 1)
            if spacing > (1 + 3.5 / np.sqrt(reach)) * (below + above) / (2 * near):
                return False
    return True


def is_function_of(levels: Floats, y: Floats, is_ordered: bool, has_gap: bool = False) -> bool:
    """Whether each of the levels has a range of outcomes to itself, as a grade or a rank has.

    With `has_gap`, the treatment parts the outcomes in two, so a cut may lie where few do.
    """
    distinct, codes, sizes = np.unique(levels, return_inverse=True, return_counts=True)
    if (others := len(y) - sizes.max()) < 10 or (not is_ordered and len(sizes) > len(y) / 5):
        return False
    means = np.bincount(codes, y) / sizes
    rank = np.argsort(np.argsort(means))[codes]
    if is_ordered:
        rank = codes if means[-1] > means[0] else -codes
    order = np.lexsort([y, rank])
    steps, is_edge = np.diff(y[order]), np.diff(rank[order]) != 0
    if np.any(steps < 0):
        return False
    if len(distinct) > 20 and is_ordered:
        return bool(abs(scipy.stats.spearmanr(levels, y).statistic) > 0.9)
    # An outcome that was rounded afterwards can lie on both sides of a cut, but few do.
    tied = (np.bincount(codes[y == value]) for value in np.unique(y[order][:-1][is_edge]))
    if sum(counts.sum() - counts.max() for counts in tied) > 0.2 * others:
        return False
    return has_gap or len(sizes) > 3 or _is_cut_through(y, y[order][:-1][is_edge][0])


def switches_sharply(marked: Mask, y: Floats, has_gap: bool = False) -> bool:
    """Whether a mark follows from a range of outcomes, or from a cut but for a few exceptions.

    A mere cause of the outcome is mixed near any cut, where such a mark changes at once.
    """
    order, near = np.argsort(y), _NEAR_A_CUT
    marked, y = marked[order], y[order]
    if min(marked.sum(), (~marked).sum()) < near:
        return False
    edges = np.flatnonzero(np.diff(marked))
    if len(edges) == 2:
        return all(y[i] < y[i + 1] and _is_cut_through(y, y[i]) for i in edges)
    upper = marked if y[marked].mean() > y.mean() else ~marked
    cut = int(np.argmin(np.cumsum(2 * upper - 1))) + 1
    is_wrong = upper != (np.arange(len(y)) >= cut)
    if not near <= cut <= len(y) - near or y[cut - 1] == y[cut] or is_wrong.mean() > _EXCEPTIONS:
        return False
    is_sharp = is_wrong[cut - near : cut + near].sum() <= min(1, is_wrong.sum() // 4)
    return bool(is_sharp) and (has_gap or _is_cut_through(y, y[cut - 1]))


def _box_rule(x: Floats, d: Integers) -> list[int]:
    """Up to three columns whose ranges in one arm leave out nearly all of the other."""
    most = 3 if min(d.sum(), (1 - d).sum()) >= 30 + x.shape[1] / 2 else 1
    for arm in (0, 1):
        own, other = x[d == arm], x[d != arm]
        outside, chosen = (other < own.min(0)) | (other > own.max(0)), []
        for _ in range(most):
            chosen.append(int(outside.sum(0).argmax()))
            outside = outside[~outside[:, chosen[-1]]]
            if len(outside) <= 0.01 * len(other):
                return sorted(chosen)
    return []


def _plane_rule(x: Floats, d: Integers) -> list[int]:
    """A logistic fit to half of the rows that all but separates the arms in the other half."""
    order = np.argsort(d, kind="stable")
    x, d = np.column_stack([_standard(x), np.ones(len(d))])[order], d[order]
    fit, slopes, ridge = x[::2], np.zeros(x.shape[1]), 0.01 * np.eye(x.shape[1])
    for step in range(10):
        e = expit(fit @ slopes)
        curvature = (fit.T * e * (1 - e)) @ fit + ridge
        slopes += np.linalg.solve(curvature, fit.T @ (d[::2] - e) - ridge @ slopes)
        ranks, treated = scipy.stats.rankdata(x[1::2] @ slopes), d[1::2] == 1
        area = (ranks[treated].mean() - (treated.sum() + 1) / 2) / np.sum(~treated)
        if step == 0 and area < 0.9:
            return []
    return _leading(slopes[:-1], 0.2) if area > 0.997 else []


def two_valued_rule(x: Floats, d: Integers) -> list[int]:
    """The columns that determine a 0/1 variable, by thresholds or by an index; else none."""
    rows = some_of(len(d))
    x, d = x[rows], d[rows]
    if (fewest := min(d.sum(), (1 - d).sum())) < 10:
        return []
    return _box_rule(x, d) or (_plane_rule(x, d) if fewest >= 30 else [])
