"""Every study, table, figure and page, at the smallest size and on a machine without R."""

import pandas as pd
from helpers import DATA, needs_data
from study.forked import snakemake

from gente_study.exhibits import listing

FEW_STEPS = """
replications: 2
methods:
  gente: {settings: {steps: 5}}
  gente_direct: {settings: {steps: 5}}
  gente_quantiles: {settings: {steps: 5}}
  gente_fresh_seeds: {settings: {steps: 5}}
  gente_as_described: {settings: {steps: 5}}
  gente_separate: {settings: {steps: 5}}
  gente_separate_equal: {settings: {steps: 5}}
  gente_default: {settings: {steps: 5}}
  gente_one_member: {settings: {steps: 5}}
  gente_tuned: {settings: {grid: {steps: [5]}}}
  ganite: {settings: {iterations: 5}}
  ganite_as_described: {settings: {iterations: 5}}
grid: {effect: [linear]}
studies:
  full_size_cell: {replications: 2}
  assignment: {cells: [{effect: [nonlinear_interaction], assignment: [rct], n: [500], p: [20]}]}
  appendix_peers: {cells_of: [benchmarks]}
  literature: {n: [200], methods: [adaptive, ridge_r_learner, boosted_t_learner]}
  calibration: {n: [160]}
  applied: {n: [200]}
  random_studies: {designs: {random_study: 0, weak_instrument: 0}, n: [240]}
  untidy_files: {designs: {untidy_file: 1}}
  arms_and_instrument: {designs: {instrument: 0}, n: [120]}
  curved_dose: {n: [120]}
  policy: {designs: {policy_null: 0}, n: [120]}
  conditional_qte: {n: [200]}
stars: {seeds: 1, rounding_refits: 1, steps: 20}
"""


@needs_data("Stars.csv")
@needs_data("ihdp")
@needs_data("sipp1991.dta")
def test_the_target_all_makes_everything_and_says_that_grf_is_left_out(tmp_path):
    (tmp_path / "small.yaml").write_text(FEW_STEPS)
    (tmp_path / "no_r").mkdir()
    (tmp_path / "no_r" / "rpy2.py").write_text("raise ImportError('this machine has no R')")
    places = {"GENTE_R": tmp_path / "r", "PYTHONPATH": tmp_path / "no_r", "GENTE_DATA": DATA}
    arguments = (
        "all",
        "linear",
        "--keep-going",
        "--configfile",
        tmp_path / "small.yaml",
        "--config",
        "preset=quick",
    )
    status, said = snakemake(tmp_path, *arguments, env={k: str(v) for k, v in places.items()})
    assert status == 0, said[-3000:]
    assert "GRF is left out" in said.partition("== Summary ==")[2] and "grf_econml" not in said

    out = tmp_path / "results" / "quick"
    assert all((out / file).stat().st_size for one in listing.EXHIBITS for file in one.files())
    assert "over 2 replications" in (out / "tables" / "linear.md").read_text()
    records = pd.concat(map(pd.read_csv, out.glob("records/*")))
    assert records.failure.isna().all() and {"gente", "adaptive"} < set(records.method)
    assert "GRF is left out" in (out / "report.html").read_text()
    assert "Type I error" in (out / "evidence.html").read_text()
