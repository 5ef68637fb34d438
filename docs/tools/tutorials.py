"""Run the tutorials, and rewrite the output and the figures that they show.

    python docs/tools/tutorials.py [replicate] [paper] [monte-carlo] [analysis] [survival]

A code block whose first line is a comment such as `# mine.py` is saved under that name. Any other
block of Python or shell is run, unless `<!-- not run -->` precedes it. A block of text shows what
the block before it printed, and `<!-- file: PATH -->` … `<!-- end -->` shows a file that was made.
"""

import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
TUTORIALS = ROOT / "docs" / "tutorials"
DATA = Path(os.environ.get("GENTE_DATA", ROOT / "data" / "external")).resolve()
_PIECE = re.compile(
    r"(?P<skipped><!-- not run -->\n)?```(?P<language>\w+)\n(?P<code>.*?)```"
    r"|<!-- file: (?P<path>\S+) -->\n.*?<!-- end -->",
    re.S,
)


def _shell(code: str) -> str:
    """What the commands print. Outside the clone, Snakemake has to be told of its workflow."""
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONUNBUFFERED": "1",  # so that notices keep their place among the other lines
        "SNAKEFILE": str(ROOT / "Snakefile"),
    }
    script = f'snakemake() {{ command snakemake -s "$SNAKEFILE" -d . "$@"; }}\n{code}'
    command = ["bash", "-ec", f"exec 2>&1\n{script}"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{code}failed:\n{done.stdout}")
    return done.stdout


def _python(code: str, names: dict[str, Any]) -> str:
    with redirect_stdout(io.StringIO()) as printed:
        exec(code, names)
    return printed.getvalue()


def followed(text: str, folder: Path) -> str:
    """Follow a tutorial inside `folder`, and return its text with the output that it gave."""
    names: dict[str, Any] = {}
    printed = ""

    def follow(piece: re.Match[str]) -> str:
        nonlocal printed
        language, code = piece["language"], piece["code"]
        if path := piece["path"]:
            return f"<!-- file: {path} -->\n{Path(path).read_text(encoding='utf-8')}<!-- end -->"
        if language == "text":
            return f"```text\n{printed}```"
        if file := re.match(r"# (\w+\.\w+)\n", code):
            Path(file[1]).write_text(code, encoding="utf-8")
        elif language == "python" and not piece["skipped"]:
            printed = _python(code, names)
        elif language == "sh" and not piece["skipped"]:
            printed = _shell(code)
        return piece[0]

    for skipped in re.findall(r"<!-- not run -->\n```sh\ncurl (.*?)```", text, re.S):
        for name in re.findall(r"\w+\.(?:csv|dta)\b", skipped):
            shutil.copy(DATA / name, folder)
    with chdir(folder):
        return _PIECE.sub(follow, text)


def figures(text: str, folder: Path) -> dict[str, Path]:
    """The file that following the tutorial made, for each figure that the tutorial shows."""
    return {name: next(folder.rglob(name)) for name in re.findall(r"\(\.\./images/(\S+)\)", text)}


if __name__ == "__main__":
    for page in [TUTORIALS / f"{name}.md" for name in sys.argv[1:]] or TUTORIALS.glob("*.md"):
        with tempfile.TemporaryDirectory() as scratch:
            rewritten = followed(page.read_text(encoding="utf-8"), Path(scratch))
            page.write_text(rewritten, encoding="utf-8")
            for name, file in figures(rewritten, Path(scratch)).items():
                shutil.copy(file, ROOT / "docs" / "images" / name)
