"""The list of tables and figures. A study adds to it with the decorators here."""

from collections.abc import Callable, Iterable
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple, TypeVar

from gente_study.exhibits.run import Run

Function = TypeVar("Function", bound=Callable[..., Any])

# The report's sections in order, each with the part of the reference that it belongs to.
VERDICT, PAPER, SECOND_LOOK = "Findings", "The paper's exhibits", "A second look"
AIMS, EVIDENCE = "Our estimators against their targets", "The evidence for our estimators"
APPENDIX, ADDED = "Appendix", "Added studies"
PARTS = {
    "paper": (VERDICT, PAPER, APPENDIX),
    "second_look": (SECOND_LOOK,),
    "evidence": (AIMS, EVIDENCE),
}
ADDED_MODULE = "gente_study.studies.added"
SECTIONS = VERDICT, PAPER, SECOND_LOOK, AIMS, EVIDENCE, ADDED, APPENDIX
_PAPER_ORDER = (
    *("", "Figure 1", "Table 1", "Figure 2", "Figure 3", "Figure 4", "Figure 5", "§5.2"),
    *("Figure B.6", "Table C.2", "Figure D.7a", "Figure D.7b", "Table E.3"),
    *("Figures F.8 and F.9", "Figure G.10", "Figure H.11"),
)


class Exhibit(NamedTuple):
    build: Callable[[Run], Any]
    is_figure: bool
    name: str  # of its files
    caption: str
    title: str
    targets: tuple[str, ...]
    section: str
    place: str = ""  # its number in the paper
    studies: tuple[str, ...] = ()  # whose records it reads
    products: tuple[str, ...] = ()
    cites_second_look: bool = False  # if so, it also reads those studies once they have been run
    aims: Callable[..., Any] | None = None  # gives the aims that are read off its table

    @property
    def heading(self) -> str:
        return f"{self.place}. {self.title}" if self.place else self.title

    @property
    def module(self) -> str:
        return ADDED_MODULE if self.section == ADDED else self.build.__module__

    def files(self) -> list[str]:
        if self.is_figure:
            return [f"figures/{self.name}.{suffix}" for suffix in ("png", "pdf")]
        return [f"tables/{self.name}.{suffix}" for suffix in ("csv", "md", "tex")]


class Product(NamedTuple):
    """A table that is made of a study's answers themselves, for a figure that shows them."""

    build: Callable[..., Any]
    study: str
    digits: int


EXHIBITS: list[Exhibit] = []
PRODUCTS: dict[str, Product] = {}


def _listed(
    is_figure: bool, title: str, *targets: str, **more: Any
) -> Callable[[Function], Function]:
    def add(build: Function) -> Function:
        name = build.__name__.removesuffix("_figure")
        caption = " ".join((build.__doc__ or "").split())
        more.setdefault("studies", () if "products" in more else (name,))
        more.setdefault("section", PAPER if "place" in more else EVIDENCE)
        EXHIBITS.append(Exhibit(build, is_figure, name, caption, title, targets or (name,), **more))
        EXHIBITS.sort(key=_position)
        return build

    return add


def _position(one: Exhibit) -> tuple[Any, ...]:
    place = _PAPER_ORDER.index(one.place)
    is_later = one.targets[0] != "audit"  # which opens the second look
    return SECTIONS.index(one.section), place, is_later, one.targets[0], not one.is_figure, one.name


# `@table(title, *targets, studies=…)`. The function's name is the file's, and its docstring is the
# caption. A figure that shares a table's name ends in `_figure`. The name is also the default
# target and, unless the exhibit reads products, the default study.
table = partial(_listed, False)
figure = partial(_listed, True)


def product(study: str, digits: int = 9) -> Callable[[Function], Function]:
    def add(build: Function) -> Function:
        PRODUCTS[build.__name__] = Product(build, study, digits)
        return build

    return add


def find(name: str, is_figure: bool, module: str = ADDED_MODULE) -> Exhibit:
    """The listed table or figure of this name, or else the usual one for the study of this name.

    A job names the module that lists it, and so is spared the imports of the other studies.
    """
    listed_by = import_module(module)
    known = [one for one in EXHIBITS if (one.name, one.is_figure) == (name, is_figure)]
    return (known or [one for one in listed_by.exhibits(name) if one.is_figure == is_figure])[0]


def in_sections(*sections: str) -> list[Exhibit]:
    return [one for one in EXHIBITS if one.section in sections]


def studies_behind(exhibits: Iterable[Exhibit]) -> list[str]:
    names: list[str] = []
    for one in exhibits:
        names += one.studies
        names += [PRODUCTS[name].study for name in one.products if name in PRODUCTS]
    return list(dict.fromkeys(names))


def products_behind(exhibits: Iterable[Exhibit]) -> list[str]:
    return list(dict.fromkeys(name for one in exhibits for name in one.products))


def of_part(behind: Callable[[Iterable[Exhibit]], list[str]], part: str) -> list[str]:
    """The studies or products of a part. Those that the paper's part has too belong to that one."""
    papers = [] if part == "paper" else behind(in_sections(*PARTS["paper"]))
    return [name for name in behind(in_sections(*PARTS[part])) if name not in papers]
