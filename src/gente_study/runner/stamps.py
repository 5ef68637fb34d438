"""Whether a result is current. Its stamp, in the results folder, says what it was made from.

Snakemake's own records cannot say that. They are keyed by a path's spelling, stay behind when a
folder is copied, and know nothing of imported code.
"""

import json
import os
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from gente._base.files import write_atomically
from gente_study.errors import StudyError
from gente_study.runner import usage
from gente_study.runner.digests import digest

FORMAT_VERSION = 1
# Each run writes this file anew, so Snakemake reruns any job that has it as a plain input.
STARTED = Path(".snakemake", "started")


class Job(NamedTuple):
    """A function of `gente_study.commands`, and what it is called with."""

    command: str
    outputs: list[str]
    inputs: list[str]
    arguments: dict[str, Any]


class Stamps:
    """`conda` identifies the jobs' environment where that is not this process's."""

    def __init__(self, folder: str | Path, conda: str = "") -> None:
        self.folder, self.conda = Path(folder).absolute(), conda
        self._digest = cache(digest)
        self._used = cache(lambda name: digest(usage.located(name)))

    def _name(self, file: str | Path) -> str:
        return os.path.relpath(file, self.folder)

    def _path(self, name: str) -> Path:
        return self.folder / "stamps" / f"{name}.json"

    def _read(self, name: str) -> dict[str, Any]:
        """Without a readable stamp of this format, a result is simply made again."""
        try:
            stamp = json.loads(self._path(name).read_bytes())
        except (OSError, ValueError):
            return {}
        return stamp if stamp["format_version"] == FORMAT_VERSION else {}

    def _content(self, name: str) -> str:
        """Samples may be deleted to save space, and their stamp then speaks for them."""
        if name.startswith("samples/") and not (self.folder / name).exists():
            return self._read(name).get("outputs", {}).get(name, "")
        return self._digest(self.folder / name)

    def _holds(self, stamp: dict[str, Any]) -> bool:
        if not stamp:
            return False
        results = stamp["outputs"] | stamp["inputs"]
        return (
            (bool(stamp["conda"]) or stamp["packages"].items() <= usage.packages().items())
            and all(self._used(name) == then for name, then in stamp["files"].items())
            and all(self._content(name) == then for name, then in results.items())
        )

    def is_current(self, job: Job) -> bool:
        """Whether running the job on its inputs, as they are, would repeat what is there."""
        stamp = self._read(self._name(job.outputs[0]))
        return (
            self._holds(stamp)
            and (stamp["conda"], stamp["command"]) == (self.conda, job.command)
            and json.dumps(stamp["arguments"]) == json.dumps(job.arguments)
            and list(stamp["inputs"]) == list(dict.fromkeys(map(self._name, job.inputs)))
        )

    def is_sound(self, name: str) -> bool:
        """Whether nothing behind this result has changed, however many steps back."""
        waiting, seen = [name], {name}
        while waiting:
            if not self._holds(stamp := self._read(waiting.pop())):
                return False
            behind = {one for one in stamp["inputs"].keys() - seen if self._path(one).exists()}
            waiting += behind
            seen |= behind
        return True

    def write(self, job: Job) -> None:
        """Stamp what this process has just made."""
        code, data = usage.code_files(), usage.data_files(self.folder.resolve())
        started = STARTED.stat().st_ctime_ns
        if edited := [file for file in code if file.exists() and file.stat().st_ctime_ns > started]:
            raise StudyError(f"{edited[0]} changed during the run. Run the same command again.")
        stamp = {
            "format_version": FORMAT_VERSION,
            "command": job.command,
            "arguments": job.arguments,
            "outputs": {self._name(file): digest(Path(file)) for file in job.outputs},
            "inputs": {self._name(file): digest(Path(file)) for file in job.inputs},
            "files": {usage.portable(file): digest(file) for file in sorted(code | data)},
            "packages": usage.loaded_packages(),
            "conda": self.conda,
        }
        write_atomically(self._path(self._name(job.outputs[0])), json.dumps(stamp))
