"""The process that holds R. It answers pickled calls from standard input, until that closes.

R starts before NumPy is imported. In the other order NumPy loads the system's C++ library, which
can be too old for R's packages, and they then fail on a missing `CXXABI`.
"""

import os
import pickle
import sys
from functools import cache
from typing import Any

_NOTE_OPENED_FILES = """
.gente_opened <- list2env(list(files = character()))
for (opener in c("file", "gzfile")) suppressMessages(trace(opener, print = FALSE, quote(
  if (!grepl("[wa]", open) && file.exists(description))
    .gente_opened$files <- union(.gente_opened$files, normalizePath(description))
), where = baseenv()))
"""


def _to_r(value: Any) -> Any:
    import numpy as np
    from rpy2 import rinterface as r

    if value is None:
        return r.NULL
    if isinstance(value, dict):
        return r.baseenv["list"](**{name: _to_r(one) for name, one in value.items()})
    array = np.asarray(value)
    kinds = {"b": r.BoolSexpVector, "i": r.IntSexpVector, "f": r.FloatSexpVector}
    vector = kinds.get(array.dtype.kind, r.StrSexpVector)(array.ravel(order="F").tolist())
    return r.baseenv["array"](vector, r.IntSexpVector(array.shape)) if array.ndim > 1 else vector


def _from_r(value: Any) -> Any:
    import numpy as np
    from rpy2 import rinterface as r

    if isinstance(value, r.ListSexpVector):
        names = r.baseenv["names"](value) or range(len(value))
        return {name: _from_r(one) for name, one in zip(names, value, strict=True)}
    if isinstance(value, r.StrSexpVector):
        return list(value)
    numbers = np.array(list(r.baseenv["as.double"](value)))
    return numbers.reshape(tuple(r.baseenv["dim"](value) or [-1]), order="F")


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what R prints goes to the job's log

    def answer(error: str, value: Any = None) -> None:
        answers.write(pickle.dumps((error, value)))
        answers.flush()

    try:
        from importlib.metadata import version

        from rpy2 import rinterface

        rinterface.initr()
        rinterface.evalr(_NOTE_OPENED_FILES)
    except Exception as error:
        return answer(f"{type(error).__name__}: {error}")
    answer("", version("rpy2"))
    compiled = cache(rinterface.evalr)
    while True:
        try:
            source, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:
            return None
        try:
            answer("", _from_r(compiled(source)(*map(_to_r, arguments))))
        except Exception as error:
            answer(str(error).strip() or repr(error))


if __name__ == "__main__":
    main()
