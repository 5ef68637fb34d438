"""The quantile levels of training and of Monte Carlo integration."""

from collections.abc import Iterator

DRAWS = 500


def level_pair(stream: Iterator[float], neighbours: bool) -> tuple[float, float]:
    """(q, q′). With `neighbours`, half of the q′ lie close to q, where crossings are likely."""
    q = next(stream)
    if not neighbours or next(stream) >= 0.5:
        return q, next(stream)
    distance = 0.025 * (1 + next(stream))
    if next(stream) < 0.5:
        distance = -distance
    return q, q + distance if 0 < q + distance < 1 else q - distance
