"""Tables, figures and pages. They read the results folder, so they need no names of inputs."""

from importlib import import_module
from pathlib import Path

from gente._base.files import write_atomically, write_together
from gente_study.exhibits.layout import rendered
from gente_study.exhibits.listing import find
from gente_study.exhibits.run import Run
from gente_study.runner.records import write_frame


def verdicts(out: Path, *_: Path, module: str, left_out: list[str]) -> None:
    write_frame(out, import_module(module).judge(Run(out.parent, left_out)))


def table(out: Path, *_: Path, module: str, left_out: list[str]) -> None:
    exhibit = find(out.stem, False, module)
    texts = rendered(exhibit.build(Run(out.parents[1], left_out)), exhibit.name, exhibit.heading)
    write_together({out.with_suffix(f".{kind}"): text for kind, text in texts.items()})


def figure(out: Path, *_: Path, module: str, left_out: list[str]) -> None:
    from gente._base.style import image, styled

    drawn = styled(find(out.stem, True, module).build)(Run(out.parents[1], left_out))
    write_together({out.with_suffix(f".{kind}"): image(drawn, kind) for kind in ("png", "pdf")})


def page(out: Path, *_: Path) -> None:
    from gente_study.studies import added, pages

    run = Run(out.parent)
    write_atomically(out, pages.render(run, out.stem, added.every_exhibit(run.config)))
