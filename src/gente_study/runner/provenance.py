"""How a run was made, gathered from the headers of its jobs."""

import json
import math
from collections import ChainMap, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from gente_study.runner import environment
from gente_study.runner.cells import Config
from gente_study.runner.digests import digest
from gente_study.runner.store import read_arrays

FORMAT_VERSION = 1


def wall_seconds(spans: Iterable[Sequence[float]]) -> float:
    """The time in which some job ran, which leaves out the pauses of a resumed run."""
    total, reached = 0.0, -math.inf
    for start, end in sorted(map(tuple, spans)):
        total += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return total


def _merged_versions(described: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    found = defaultdict(set)
    for one in described:
        for name, version in one["versions"].items():
            found[name].update(version.split(", "))
    return {name: ", ".join(sorted(own)) for name, own in found.items()}


def _distinct(values: Iterable[Any]) -> list[Any]:
    return list({json.dumps(value): value for value in values}.values())


def of_jobs(files: Iterable[str | Path]) -> dict[str, Any]:
    headers = [read_arrays(Path(file))[1] for file in files]
    seconds: dict[str, float] = defaultdict(float)
    for header in headers:
        seconds[header["method"]] += header["cpu_seconds"]
    return {
        "command": "; ".join(sorted({header["command"] or "unknown" for header in headers})),
        "wall_seconds": round(wall_seconds(header["span"] for header in headers), 1),
        "commit": environment.commit(),
        "commits_of_fits": sorted({header["commit"] or "unknown" for header in headers}),
        "versions": _merged_versions(headers),
        "hardware": _distinct(header["hardware"] for header in headers),
        "cpu_seconds": {method: round(total, 1) for method, total in sorted(seconds.items())},
    }


def of_parts(parts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The same keys for parts that were run apart. A method's time is that of its first part."""
    return {
        "command": "; ".join(_distinct(part["command"] for part in parts)),
        "wall_seconds": sum(_distinct(part["wall_seconds"] or 0 for part in parts)),
        "commit": environment.commit(),
        "commits_of_fits": sorted({one for part in parts for one in part["commits_of_fits"]}),
        "versions": _merged_versions(parts),
        "hardware": _distinct(machine for part in parts for machine in part["hardware"]),
        "cpu_seconds": dict(sorted(ChainMap(*(part["cpu_seconds"] for part in parts)).items())),
    }


def provenance(
    whole: Mapping[str, Any], parts: Mapping[str, Any], config: Config, records: Path
) -> str:
    """The text of `provenance.json`."""
    more = {"grf_backend": config["grf"]["used"], "records_sha256": digest(records)}
    content = {"format_version": FORMAT_VERSION, **whole, **more, "parts": parts, "config": config}
    return json.dumps(content, indent=1) + "\n"
