"""How a run was made, gathered from the headers of its jobs."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gente_study.jobs import environment
from gente_study.jobs.config import Config
from gente_study.jobs.store import read_arrays
from gente_study.jobs.tasks import digest

FORMAT_VERSION = 1


def provenance(config: Config, records: Path, files: Sequence[Path]) -> dict[str, Any]:
    seconds: dict[str, float] = defaultdict(float)
    versions = defaultdict(set, {name: {v} for name, v in environment.versions().items()})
    commits, machines = set(), []
    for file in files:
        header = read_arrays(file)[1]
        seconds[header["method"]] += header["cpu_seconds"]
        commits.add(header["commit"])
        for name, version in header["versions"].items():
            versions[name].add(version)
        if header["hardware"] not in machines:
            machines.append(header["hardware"])
    return {
        "format_version": FORMAT_VERSION,
        "commit": environment.commit(),
        "commits_of_fits": sorted(filter(None, commits)),
        "versions": {name: ", ".join(sorted(found)) for name, found in versions.items()},
        "hardware": machines,
        "grf_backend": config["grf"]["used"],
        "cpu_seconds": {method: round(total, 1) for method, total in sorted(seconds.items())},
        "records_sha256": digest(records),
        "config": config,
    }
