"""How a run was made, gathered from the headers of its jobs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from gente_study.jobs import environment
from gente_study.jobs.config import Config
from gente_study.jobs.fingerprint import digest
from gente_study.jobs.store import read_arrays

FORMAT_VERSION = 1


def wall_seconds(spans: Iterable[Sequence[float]]) -> float:
    """The time in which some job ran, which leaves out the pauses of a resumed run."""
    total, reached = 0.0, -math.inf
    for start, end in sorted(map(tuple, spans)):
        total += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return total


def provenance(config: Config, records: Path, files: Sequence[Path]) -> dict[str, Any]:
    seconds: dict[str, float] = defaultdict(float)
    versions = defaultdict(set, {name: {v} for name, v in environment.versions().items()})
    commits, machines = set(), []
    headers = [read_arrays(file)[1] for file in files]
    for header in headers:
        seconds[header["method"]] += header["cpu_seconds"]
        commits.add(header["commit"])
        for name, version in header["versions"].items():
            versions[name].add(version)
        if header["hardware"] not in machines:
            machines.append(header["hardware"])
    commands = sorted({header.get("command") or "unknown" for header in headers})
    spans = [header.get("span") for header in headers]  # the jobs of release 0.1 have none
    return {
        "format_version": FORMAT_VERSION,
        "command": "; ".join(commands),
        "wall_seconds": round(wall_seconds(filter(None, spans)), 1) if all(spans) else None,
        "commit": environment.commit(),
        "commits_of_fits": sorted(commit or "unknown" for commit in commits),
        "versions": {name: ", ".join(sorted(found)) for name, found in versions.items()},
        "hardware": machines,
        "grf_backend": config["grf"]["used"],
        "cpu_seconds": {method: round(total, 1) for method, total in sorted(seconds.items())},
        "records_sha256": digest(records),
        "config": config,
    }
