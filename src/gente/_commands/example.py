"""`gente example`: a simulated file to try."""

from argparse import Namespace

import numpy as np
import pandas as pd

from gente._base.errors import InputError
from gente._base.files import write_atomically
from gente._base.spreadsheet import csv_bytes


def example(options: Namespace) -> None:
    """A simulated training programme that helps the young most and widens earnings' spread."""
    if options.file.exists():
        raise InputError(f"{options.file} exists already. Name a new file.")
    rng, n = np.random.default_rng(0), 2000
    age, school = rng.integers(20, 61, n), rng.integers(8, 19, n)
    region = rng.choice(["north", "south", "city"], n)
    trained = rng.random(n) < 1 / (1 + np.exp(0.25 * (school - 13)))
    earnings = 8000 + 150 * age + 1200 * school + 3000 * (region == "city")
    earnings = earnings + trained * (6000 - 100 * age) + rng.normal(0, 2000 + 1000 * trained)
    columns = {
        "age": age,
        "school": school,
        "region": region,
        "trained": np.where(trained, "yes", "no"),
    }
    write_atomically(
        options.file, csv_bytes(pd.DataFrame(columns | {"earnings": earnings.round().astype(int)}))
    )
    print(f"Wrote {n:,} simulated rows to {options.file}. The true average effect is 2,000.")
