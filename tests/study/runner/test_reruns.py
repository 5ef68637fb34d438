"""Whatever has happened to a results folder, a rerun gives what a fresh folder would give."""

import os
import random
import shutil
import time

import pandas as pd
from study.forked import snakemake

DESIGN = """import numpy as np
def flat(rng, n):
    x, d = np.random.normal(size=(n, 2)), np.arange(n) % 2
    return {{"x": x, "d": d, "y": d, "effect": {effect} + x[:, 0]}}
"""
METHOD = """import pyarrow.csv
from tools import *
def guess(sample, more):
    1 / (sample.seed - 235)
    declared = pyarrow.csv.read_csv("k.csv")["k"][0].as_py()
    return sample.test.x[:, 0] + RULES["first"]() + declared + more
"""
TOOLS = """RULES = {{}}
@lambda function: RULES.update(first=function)
def first():
    return {constant}
"""
CONFIG = """grf: {{backend: econml}}
replications: {replications}
designs: {{flat: {{function: "design:flat"}}}}
methods: {{guess: {{function: "guess:guess", inputs: [k.csv], settings: {{more: {more}e0}}}}}}
studies: {{mine: {{designs: [flat], methods: [guess], n: [40]}}}}
"""
FILES = {"design.py": DESIGN, "guess.py": METHOD, "tools.py": TOOLS, "mine.yaml": CONFIG}


class Study:
    def __init__(self, folder):
        self.folder, self.out = folder, "out"
        self.values = {"effect": 1, "constant": 2, "k": 3, "more": 4, "replications": 3}

    def table(self, out):
        for name, text in (FILES | {"k.csv": "k\n{k}\n"}).items():
            file, text = self.folder / name, text.format(**self.values)
            if not file.exists() or file.read_text() != text:
                file.write_text(text)
        arguments = "--configfile", self.folder / "mine.yaml", "--config", f"results_dir={out}"
        status, said = snakemake(self.folder, f"{out}/tables/mine.csv", *arguments)
        assert status == 0, said
        return pd.read_csv(self.folder / out / "tables" / "mine.csv").drop(columns="seconds")

    def edit(self, name):
        self.values[name] += 1

    def delete(self, name):
        shutil.rmtree(self.folder / self.out / name, ignore_errors=True)

    def move(self, how):
        old = self.folder / self.out
        if how == "absolute":
            self.out = str(old)
            return
        self.out = f"{old.name}_{how}"
        shutil.copytree(old, self.folder / self.out, copy_function=shutil.copy)
        for file in (self.folder / self.out).rglob("*") if how == "clock" else ():
            os.utime(file, (time.time() + 3600,) * 2)


def test_random_edits_deletions_and_moves_leave_no_stale_table(tmp_path):
    study, rng = Study(tmp_path), random.Random(0)
    study.table(study.out)
    edits, deletions = list(study.values), ["samples", "fits", "records", "stamps/fits", None]
    moves = ["absolute", "copy", "clock", None, None]
    for edit, deletion, move in zip(*(rng.sample(one, 5) for one in (edits, deletions, moves))):  # noqa: B905
        steps = [(study.edit, edit), (study.delete, deletion), (study.move, move)]
        for step, what in rng.sample(steps, 3):
            if what:
                step(what)
        table, now = study.table(study.out), study.values
        assert table.mse.item() == (now["constant"] + now["k"] + now["more"] - now["effect"]) ** 2
        assert table.replications.item() - table.failures.item() == 3
    pd.testing.assert_frame_equal(table, study.table("fresh"), atol=1e-9)
