"""A user's method that is written in R, as `function(train, test)` in a file."""

from pathlib import Path
from typing import Any

from gente_study.designs.sample import Sample
from gente_study.r.session import call_r

_CALL = """function(file, name, train, test, seed, settings) {
  own <- new.env()
  source(file, local = own, chdir = TRUE)
  colnames(train$x) <- colnames(test$x) <- paste0("x", seq_len(ncol(train$x)))
  set.seed(seed)
  answer <- do.call(name, c(list(quote(train), quote(test)), settings),
                    envir = list2env(list(train = train, test = test), parent = own))
  if (is.list(answer)) lapply(answer, drop) else drop(answer)
}"""


def r_method(file: Path, name: str, sample: Sample, /, **settings: Any) -> Any:
    train, test = ({**rows.truth, **rows.observed} for rows in (sample.train, sample.test))
    answer = call_r(_CALL, str(file), name, train, test, sample.seed, settings)
    if not isinstance(answer, dict):
        return answer
    # R has no single numbers, only vectors of length one.
    return {key: value[0] if len(value) == 1 else value for key, value in answer.items()}
