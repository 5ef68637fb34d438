"""Check the reference run, or promote a run to it."""

import json
from pathlib import Path

from gente._base.files import write_atomically
from gente_study.reference import promotion
from gente_study.reference.check import check as compare
from gente_study.reference.check import without_fits
from gente_study.runner.cells import Config


def witness(out: Path, *_: Path, config: Config) -> None:
    write_atomically(out, json.dumps(without_fits(config, out.stem)))


def check(*_: Path, config: Config) -> int:
    held, text = compare(config)
    print(text, flush=True)
    return 0 if held else 1


def promote(*, folder: str, reference: str, parts: list[str]) -> None:
    promotion.promote(Path(folder), Path(reference), parts)
    print(f"{reference} now holds this run. `python -m gente_study docs` updates the docs.")
