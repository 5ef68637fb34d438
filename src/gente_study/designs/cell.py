"""A cell of the paper's design: the five values that name it."""

import re
from typing import NamedTuple

FIRST_SEED = 232
PAPER_CELL = re.compile(r"\w+-\w+-[\w.]+-n\d+-p\d+")


class Cell(NamedTuple):
    effect: str
    assignment: str
    noise: str
    n: int
    p: int

    def __str__(self) -> str:
        return f"{self.effect}-{self.assignment}-{self.noise}-n{self.n}-p{self.p}"

    @classmethod
    def parse(cls, name: str) -> "Cell":
        effect, assignment, noise, n, p = name.split("-")[:5]  # a seed may follow
        return cls(effect, assignment, noise, int(n[1:]), int(p[1:]))


def split_noise(name: str) -> tuple[str, list[float]]:
    """A distribution's function and its argument: `snr_0.5` is `snr` at 0.5."""
    match = re.fullmatch(r"(\w+)_(\d+(?:\.\d+)?)", name)
    return (match[1], [float(match[2])]) if match else (name, [])
