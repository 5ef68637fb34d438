"""A MkDocs hook that puts the reference run's tables and figures into the site.

The pages link to `../results/reference/`, which is right on GitHub. In the site that folder lies
beside the pages, so those links lose one step.
"""

import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parents[2]
SHOWN = "*.html", "tables/*.md", "figures/*.png"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for pattern in SHOWN:
        for path in sorted((ROOT / "results" / "reference").glob(pattern)):
            files.append(
                File.generated(
                    config,
                    path.relative_to(ROOT).as_posix(),
                    abs_src_path=str(path),
                    inclusion=InclusionLevel.NOT_IN_NAV,
                )
            )
    return files


def on_page_markdown(markdown: str, **context: Any) -> str:
    return re.sub(r"\]\(((?:\.\./)*)\.\./results/", r"](\1results/", markdown)
